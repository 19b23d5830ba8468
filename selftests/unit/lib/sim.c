// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "hartsim/plant/plant.h"
#include "sim.h"

static struct plant *plant;
static struct cause why;

void *sim_start(void)
{
	plant = xcalloc(1, sizeof(*plant));
	plant_init(plant);
	if (!plant_read(plant, "selftests/vm/plants/default.plant", &why))
		errx(EXIT_FAILURE, "%s", why.text);
	return plant->racks[0].slots[0].memory;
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

long sim_get(const char *target, const char *key)
{
	char value[VALUE_SIZE];

	if (!plant_get(plant, target, key, value, &why))
		errx(EXIT_FAILURE, "%s", why.text);
	return strtol(value, NULL, 10);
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
