// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "hartsim/plant/plant.h"
#include "sim.h"

static struct plant *plant;
static struct cause why;

static void read_plant(const char *path)
{
	plant = xcalloc(1, sizeof(*plant));
	plant_init(plant);
	if (!plant_read(plant, path, &why))
		errx(EXIT_FAILURE, "%s", why.text);
}

void *sim_start(void)
{
	read_plant("selftests/vm/plants/default.plant");
	return plant->racks[0].slots[0].memory;
}

void sim_start_plant(const char *text)
{
	int fd = memfd_create("plant", MFD_CLOEXEC);
	char path[32];

	if (fd < 0 || write(fd, text, strlen(text)) < 0)
		err(EXIT_FAILURE, "cannot write the plant");
	for (size_t i = 0; plant && i < RACKS; i++)
		free(plant->racks[i].slots[0].memory);
	free(plant);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	read_plant(path);
	close(fd);
}

void sim_scan(int64_t now_us)
{
	slot_scan(&plant->racks[0].slots[0], now_us);
}

void sim_set(const char *target, const char *key, const char *value)
{
	if (!plant_set(plant, target, key, value, &why))
		errx(EXIT_FAILURE, "%s", why.text);
}

const char *sim_text(const char *target, const char *key)
{
	static char value[VALUE_SIZE];

	if (!plant_get(plant, target, key, value, &why))
		errx(EXIT_FAILURE, "%s", why.text);
	return value;
}

long sim_get(const char *target, const char *key)
{
	return strtol(sim_text(target, key), NULL, 10);
}

void sim_spi(const uint8_t *request, uint8_t *reply, size_t length, int64_t now_us)
{
	chip_bus_transfer(plant->chips, 0, request, reply, length, now_us);
}

bool sim_alert(int64_t now_us)
{
	return chip_bus_alert(plant->chips, 0, now_us);
}

int64_t sim_alert_next(void)
{
	return chip_bus_next(plant->chips, 0);
}

void sim_line_put(uint8_t byte, int64_t now_us)
{
	line_put(plant->lines, byte, now_us);
}

size_t sim_line_get(uint8_t *bytes, bool *bad_parity, int64_t now_us)
{
	static struct character batch[PORT_QUEUE];
	size_t count = line_get(plant->lines, batch, now_us);

	_Static_assert(SIM_BATCH_MAX == PORT_QUEUE, "room for a whole batch");
	for (size_t i = 0; i < count; i++) {
		bytes[i] = batch[i].byte;
		bad_parity[i] = batch[i].bad_parity;
	}
	return count;
}

bool sim_line_has_bytes(int64_t now_us)
{
	line_run(plant->lines, now_us);
	return port_next(&plant->lines[0].host_port) <= now_us;
}

int64_t sim_line_next(void)
{
	return line_next(plant->lines);
}

bool sim_frame_sound(const uint8_t *bytes, size_t length)
{
	struct frame frame = { length };

	memcpy(frame.bytes, bytes, length);
	return frame_valid(&frame);
}

size_t sim_frame_request(uint8_t *bytes, const uint8_t *address, size_t address_size,
			 uint8_t command, const uint8_t *data, size_t count)
{
	struct frame frame;

	frame_request(&frame, address, address_size, command, data, count);
	memcpy(bytes, frame.bytes, frame.length);
	return frame.length;
}
