// SPDX-License-Identifier: GPL-2.0

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "hartsim/plant/plant.h"
#include "sockets.h"

/* Bus N is DIR/spiN.sock, and its ALERT line DIR/alertN.sock. A bus without a chip has neither. */
void chip_bus_open(struct chip_bus *bus, struct chip *chips, long number, const char *dir)
{
	char name[32];

	bus->chips = chips;
	bus->number = number;
	bus->listener = -1;
	bus->fd = -1;
	bus->alert_listener = -1;
	bus->alert_fd = -1;

	for (struct chip *chip = chips; chip < chips + CHIPS; chip++) {
		if (!chip->present || chip->bus != number)
			continue;
		snprintf(name, sizeof(name), "spi%ld.sock", number);
		bus->listener = listen_at(dir, name);
		snprintf(name, sizeof(name), "alert%ld.sock", number);
		if (chip->interrupt)
			bus->alert_listener = listen_at(dir, name);
		return;
	}
}

static void hang_up(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

/*
 * Bring the bus's chips up to @now, and pass on a change of the ALERT line. Chips catch up
 * whenever they are asked, so only that line needs hartsim to wake. Return: when it must.
 */
int64_t chip_bus_run(struct chip_bus *bus, int64_t now)
{
	char level = chip_bus_alert(bus->chips, bus->number, now) ? '1' : '0';

	if (bus->alert_fd < 0)
		return CHIP_NEVER;
	if (level != bus->told) {
		if (send(bus->alert_fd, &level, 1, MSG_NOSIGNAL) == 1)
			bus->told = level;
		else if (errno != EAGAIN)
			hang_up(&bus->alert_fd);
	}
	return chip_bus_next(bus->chips, bus->number);
}

/* Answer each whole request of the input. Return: whether the host has taken the replies. */
static bool transfer(struct chip_bus *bus)
{
	static uint8_t replies[BUS_REQUEST_MAX];
	size_t used = 0, replied = 0;

	while (bus->length - used >= BUS_LENGTH_BYTES) {
		const uint8_t *request = bus->input + used;
		size_t length = request[0] << 8 | request[1];
		int64_t now = now_us();

		if (bus->length - used < BUS_LENGTH_BYTES + length)
			break;
		chip_bus_transfer(bus->chips, bus->number, request + BUS_LENGTH_BYTES,
				  replies + replied, length, now);
		chip_bus_run(bus, now);
		used += BUS_LENGTH_BYTES + length;
		replied += length;
	}
	bus->length -= used;
	memmove(bus->input, bus->input + used, bus->length);
	return !replied || send(bus->fd, replies, replied, MSG_NOSIGNAL) == (ssize_t)replied;
}

static void read_requests(struct chip_bus *bus)
{
	ssize_t count = read(bus->fd, bus->input + bus->length, sizeof(bus->input) - bus->length);

	if (count < 0 && errno == EAGAIN)
		return;
	if (count > 0)
		bus->length += count;
	if (count <= 0 || !transfer(bus))
		hang_up(&bus->fd);
}

/* A new connection takes the place of the old one. */
static void admit(int listener, int *fd)
{
	hang_up(fd);
	*fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
}

/* Fill BUS_POLLS entries for poll(). */
void chip_bus_watch(const struct chip_bus *bus, struct pollfd *fds)
{
	fds[0] = (struct pollfd){ bus->fd, POLLIN };
	fds[1] = (struct pollfd){ bus->listener, POLLIN };
	fds[2] = (struct pollfd){ bus->alert_listener, POLLIN };
}

void chip_bus_serve(struct chip_bus *bus, const struct pollfd *fds)
{
	if (fds[0].revents)
		read_requests(bus);
	if (fds[1].revents) {
		admit(bus->listener, &bus->fd);
		bus->length = 0;
	}
	if (fds[2].revents) {
		admit(bus->alert_listener, &bus->alert_fd);
		bus->told = 0;
	}
}
