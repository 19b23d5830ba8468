// SPDX-License-Identifier: GPL-2.0
/* hartsim: racks, cards, SPI chips and field devices for a QEMU guest. */

#include <err.h>
#include <getopt.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "hartsim/chip/sockets.h"
#include "hartsim/plant/plant.h"
#include "parse.h"

#define CLIENTS	 8
#define STORM_US 20
#define POLLS	 (2 + RACKS + CLIENTS + LINES + CHIP_BUSES * BUS_POLLS + SERVERS * SERVER_POLLS)

static const char help[] =
	"Usage: hartsim --check PLANT\n"
	"       hartsim --dir DIR [--ram FILE --offset N] PLANT\n"
	"\n"
	"Play the racks, serial loops, SPI chips, HART-IP servers and field devices of a\n"
	"plant file. A server listens on 127.0.0.1.\n"
	"selftests/vm/run starts this and QEMU together.\n"
	"\n"
	"Options:\n"
	"  --check       print the plant with every default, or what is wrong with it\n"
	"  --dir DIR     where to make the sockets, the links to ptys, and each PCI rack's memory\n"
	"  --ram FILE    put the racks into a board's RAM, and not on PCI\n"
	"  --offset N    where in that file the first rack is\n"
	"  -h, --help, --version\n"
	"\n"
	"DIR/control takes lines such as \"set 0.0.1 fault silent\" and \"get 0.0 current[1]\".\n"
	"\n"
	"Examples:\n"
	"  hartsim --check selftests/vm/plants/default.plant";

static struct {
	bool check;
	const char *dir;
	const char *ram;
	long offset;
} options;

static struct plant plant;
static struct chip_bus buses[CHIP_BUSES];
static struct client clients[CLIENTS];

static void parse_options(int argc, char **argv)
{
	static const struct option longs[] = {
		{ "check", no_argument, NULL, 'c' },
		{ "dir", required_argument, NULL, 'd' },
		{ "ram", required_argument, NULL, 'r' },
		{ "offset", required_argument, NULL, 'o' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{},
	};
	struct cause why;
	int option;

	while ((option = getopt_long(argc, argv, "h", longs, NULL)) != -1) {
		switch (option) {
		case 'c':
			options.check = true;
			break;
		case 'd':
			options.dir = optarg;
			break;
		case 'r':
			options.ram = optarg;
			break;
		case 'o':
			if (!parse_integer(optarg, 0, LONG_MAX / 2, &options.offset, &why))
				usage_error("--offset: %s", why.text);
			break;
		case 'h':
		case 'V':
			puts(option == 'h' ? help : "hartsim " HART_VERSION);
			exit(finish_output(EXIT_SUCCESS));
		default:
			usage_hint();
		}
	}
	if (optind != argc - 1 || options.check == !!options.dir)
		usage_error("give one plant file, and either --check or --dir");
}

/* Return: when an ALERT line may next change, or @latest. */
static int64_t run_chips(int64_t now, int64_t latest)
{
	for (struct chip_bus *bus = buses; bus < buses + CHIP_BUSES; bus++) {
		int64_t next = chip_bus_run(bus, now);

		if (next < latest)
			latest = next;
	}
	return latest;
}

/* Return: when a server next has something to do, or @latest. */
static int64_t run_servers(int64_t now, int64_t latest)
{
	for (size_t i = 0; i < SERVERS; i++) {
		int64_t next = server_run(&plant.servers[i], now);

		if (next < latest)
			latest = next;
	}
	return latest;
}

/* Scan every card, and send every byte, that is due. Return: when the next one is. */
static int64_t scan(int64_t now)
{
	int64_t next = now + 1000000;

	for (struct rack *rack = plant.racks; rack < plant.racks + RACKS; rack++) {
		bool changed = false;

		for (long i = 0; rack->present && i < rack->num_slots; i++) {
			struct slot *slot = &rack->slots[i];
			int64_t period = slot->scan_ms * 1000;

			if (now >= slot->next_scan) {
				changed |= slot_scan(slot, now);
				/* After a late scan, the host still gets most of a period. */
				slot->next_scan = now - slot->next_scan < period / 4 ?
							  slot->next_scan + period :
							  now + period;
			}
			if (slot->next_scan < next)
				next = slot->next_scan;
		}
		if ((changed || rack->storm) && rack->interrupt)
			guest_interrupt(&plant, rack);
		if (rack->storm)
			next = now + STORM_US;
	}

	for (struct line *line = plant.lines; line < plant.lines + LINES; line++) {
		if (!line->present)
			continue;
		serial_write(line, now);
		if (line_next(line) < next)
			next = line_next(line);
	}
	return run_servers(now, run_chips(now, next));
}

static void admit(int listener)
{
	int fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC);

	for (size_t i = 0; i < CLIENTS && fd >= 0; i++) {
		if (clients[i].fd < 0) {
			clients[i] = (struct client){ .fd = fd };
			return;
		}
	}
	if (fd >= 0)
		close(fd);
}

/* A key is read or set at the present time, so the chips catch up first. */
static void serve(struct client *client)
{
	run_chips(now_us(), 0);
	if (!control_serve(&plant, client)) {
		close(client->fd);
		client->fd = -1;
	}
}

static void wait_until(int64_t when, int control, int qtest)
{
	struct pollfd fds[POLLS] = { { control, POLLIN }, { qtest, POLLIN } };
	struct pollfd *racks = fds + 2, *talkers = racks + RACKS, *lines = talkers + CLIENTS;
	struct pollfd *selects = lines + LINES, *servers = selects + (size_t)CHIP_BUSES * BUS_POLLS;
	int64_t left = when > now_us() ? when - now_us() : 0;
	struct timespec timeout = { left / 1000000, left > 0 ? left % 1000000 * 1000 : 0 };

	for (size_t i = 0; i < RACKS; i++)
		racks[i] = (struct pollfd){ plant.racks[i].listener, POLLIN };
	for (size_t i = 0; i < CLIENTS; i++)
		talkers[i] = (struct pollfd){ clients[i].fd, POLLIN };
	for (size_t i = 0; i < LINES; i++) {
		const struct line *line = &plant.lines[i];

		lines[i] = (struct pollfd){ line->fd >= 0 ? line->fd : line->listener, POLLIN };
	}
	for (size_t i = 0; i < CHIP_BUSES; i++)
		chip_bus_watch(&buses[i], selects + i * BUS_POLLS);
	for (size_t i = 0; i < SERVERS; i++)
		server_watch(&plant.servers[i], servers + i * SERVER_POLLS);
	if (ppoll(fds, ARRAY_SIZE(fds), &timeout, NULL) <= 0)
		return;

	for (size_t i = 0; i < LINES; i++) {
		if (lines[i].revents)
			serial_read(&plant.lines[i]);
	}
	for (size_t i = 0; i < CHIP_BUSES; i++)
		chip_bus_serve(&buses[i], selects + i * BUS_POLLS);
	for (size_t i = 0; i < SERVERS; i++)
		server_serve(&plant.servers[i], servers + i * SERVER_POLLS);

	for (size_t i = 0; i < RACKS; i++) {
		if (racks[i].revents)
			guest_accept(&plant.racks[i]);
	}
	for (size_t i = 0; i < CLIENTS; i++) {
		if (talkers[i].revents)
			serve(&clients[i]);
	}
	if (fds[0].revents)
		admit(control);
	if (fds[1].revents)
		plant.qtest = accept4(qtest, NULL, NULL, SOCK_CLOEXEC);
}

int main(int argc, char **argv)
{
	int control, qtest = -1;
	struct cause why;

	parse_options(argc, argv);
	plant_init(&plant);
	if (!plant_read(&plant, argv[optind], &why))
		errx(EXIT_FAILURE, "%s", why.text);
	if (options.check) {
		plant_print(&plant, stdout);
		return finish_output(EXIT_SUCCESS);
	}

	if (options.ram) {
		guest_share_ram(&plant, options.ram, options.offset);
		qtest = listen_at(options.dir, "qtest");
	} else {
		guest_share_pci(&plant, options.dir);
	}
	for (size_t i = 0; i < CLIENTS; i++)
		clients[i].fd = -1;
	serial_open(&plant, options.dir);
	for (long i = 0; i < CHIP_BUSES; i++)
		chip_bus_open(&buses[i], plant.chips, i, options.dir);
	run_servers(now_us(), 0);
	signal(SIGPIPE, SIG_IGN);
	prctl(PR_SET_TIMERSLACK, 1);

	/* The rig starts the guest once this socket exists, so it is made last. */
	control = listen_at(options.dir, "control");
	for (;;)
		wait_until(scan(now_us()), control, qtest);
}
