// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <stdlib.h>

#include "hartsim/plant/plant.h"
#include "sim-card.h"

static struct slot *slot;
static struct cause why;

void *sim_card_start(unsigned int model)
{
	static const struct model *const models[] = { &of4ih_model, &if4ih_model, &ie8h_model,
						      &oe8h_model, &inline_model };

	slot = xcalloc(1, sizeof(*slot));
	slot_init(slot, xcalloc(1, SLOT_BYTES));
	slot_insert(slot, models[model - 1], model);
	for (long i = 0; i < 2; i++) {
		struct device *device = slot->loops[i].devices;

		device_init(device, 0x10000 + i);
		device->external_power = true;
		device->revision = i ? 5 : 7;
	}
	return slot->memory;
}

void sim_card_stop(void)
{
	free(slot->state);
	free(slot->memory);
	free(slot);
}

void sim_card_scan(int64_t now_us)
{
	slot_scan(slot, now_us);
}

static const struct key *find(int channel, const char *name, void **object)
{
	if (channel != SIM_SLOT) {
		*object = slot->loops[channel].devices;
		return key_find(device_keys, name);
	}
	*object = key_find(slot_keys, name) ? slot : slot->state;
	return key_find(slot_keys, name) ?: key_find(slot->model->keys, name);
}

bool sim_card_set(int channel, const char *name, const char *value)
{
	void *object;
	const struct key *key = find(channel, name, &object);

	return key && key_set(key, object, value, &why);
}

long sim_card_get(int channel, const char *name)
{
	char value[VALUE_SIZE];
	void *object;
	const struct key *key = find(channel, name, &object);

	if (!key || !key_get(key, object, name, value, &why))
		errx(EXIT_FAILURE, "%s: %s", name, key ? why.text : "no such key");
	return strtol(value, NULL, 10);
}
