// SPDX-License-Identifier: GPL-2.0
/* The plant file, and the names of things: rack R, slot R.S, and device R.S.C on a channel. */

#include <stdlib.h>
#include <string.h>

#include "inifile.h"
#include "parse.h"
#include "plant.h"

enum {
	RACK,
	SLOT,
	DEVICE,
	DEPTHS
};

static const char *const kinds[DEPTHS] = { "rack", "slot", "device" };

struct target {
	int depth;
	long numbers[DEPTHS];
	struct rack *rack;
	struct slot *slot;
	struct device *device;
};

/* Until a guest shares them, the windows are ordinary memory. */
void plant_init(struct plant *plant)
{
	plant->qtest = -1;
	for (struct rack *rack = plant->racks; rack < plant->racks + RACKS; rack++) {
		char *memory = xcalloc(1, RACK_BYTES);

		rack->num_slots = 4;
		rack->interrupt = true;
		rack->listener = -1;
		rack->doorbell = -1;
		for (size_t i = 0; i < RACK_SLOTS; i++)
			slot_init(&rack->slots[i], memory + i * SLOT_BYTES);
	}
}

static bool resolve(struct plant *plant, const char *name, struct target *t, struct cause *why)
{
	static const long counts[DEPTHS] = { RACKS, RACK_SLOTS, SLOT_LOOPS };
	char copy[64], *rest = copy;

	snprintf(copy, sizeof(copy), "%s", name);
	*t = (struct target){ .depth = -1 };
	while (rest) {
		if (++t->depth == DEPTHS)
			return refuse(why, "\"%s\" is not RACK, RACK.SLOT or RACK.SLOT.CHANNEL",
				      name);
		if (!parse_integer(strsep(&rest, "."), 0, counts[t->depth] - 1,
				   &t->numbers[t->depth], why))
			return refuse(why, "%s number: %s", kinds[t->depth], why->text);
	}

	t->rack = &plant->racks[t->numbers[RACK]];
	t->slot = &t->rack->slots[t->numbers[SLOT]];
	t->device = &t->slot->loops[t->numbers[DEVICE]].device;
	if (!t->rack->present && (t->depth > RACK || !plant->path))
		return refuse(why, "there is no [rack %ld] before this", t->numbers[RACK]);
	if (t->depth >= SLOT && t->numbers[SLOT] >= t->rack->num_slots)
		return refuse(why, "rack %ld has %ld slots", t->numbers[RACK], t->rack->num_slots);
	if (t->depth == DEVICE &&
	    (!t->slot->model || t->numbers[DEVICE] >= (long)t->slot->model->channels))
		return refuse(why, "slot %ld.%ld has no card with a channel %ld", t->numbers[RACK],
			      t->numbers[SLOT], t->numbers[DEVICE]);
	return true;
}

/* A device that is named for the first time is a HART 7 valve with an id of its own. */
static void provide_device(const struct target *t, bool present)
{
	if (t->depth != DEVICE || t->device->revision)
		return;
	device_init(t->device,
		    0x10000 | t->numbers[RACK] << 12 | t->numbers[SLOT] << 8 | t->numbers[DEVICE]);
	t->device->present = present;
}

static const struct key *look_up(const struct target *t, const char *name, void **object)
{
	const struct key *const tables[DEPTHS] = { rack_keys, slot_keys, device_keys };
	void *const objects[DEPTHS] = { t->rack, t->slot, t->device };
	const struct key *key = key_find(tables[t->depth], name);

	*object = objects[t->depth];
	if (key || t->depth != SLOT || !t->slot->model)
		return key;
	*object = t->slot->state;
	return key_find(t->slot->model->keys, name);
}

static const struct key *find_key(struct plant *plant, const char *target, const char *name,
				  void **object, struct cause *why)
{
	const struct key *key;
	struct target t;

	if (!resolve(plant, target, &t, why))
		return NULL;
	provide_device(&t, false);
	key = look_up(&t, name, object);
	if (!key)
		refuse(why, "not a key of a %s", kinds[t.depth]);
	return key;
}

bool plant_set(struct plant *plant, const char *target, const char *name, const char *value,
	       struct cause *why)
{
	const struct key *key;
	void *object;

	key = find_key(plant, target, name, &object, why);
	if (!key)
		return false;
	if (!plant->path && !strchr(target, '.') && key != key_find(rack_keys, "interrupts"))
		return refuse(why, "a rack cannot change while it runs");
	return key_set(key, object, value, why);
}

bool plant_get(struct plant *plant, const char *target, const char *name, char *value,
	       struct cause *why)
{
	const struct key *key;
	void *object;

	key = find_key(plant, target, name, &object, why);
	return key && key_get(key, object, name, value, why);
}

static bool start_section(struct plant *plant, const char *section, const char *name,
			  struct cause *why)
{
	char kind[16];
	struct target t;
	int depth;

	snprintf(kind, sizeof(kind), "%.*s", (int)(name - section), section);
	if (!parse_word(trim(kind), kinds, DEPTHS, &depth, why) || !resolve(plant, name, &t, why))
		return false;
	if (t.depth != depth)
		return refuse(why, "a %s is named by %d numbers", kinds[depth], depth + 1);
	if (depth == RACK ? t.rack->present : depth == SLOT ? t.slot->code : t.device->revision)
		return refuse(why, "[%s] is given twice", section);

	t.rack->present = true;
	provide_device(&t, true);
	return true;
}

static bool take(void *data, const char *section, const char *key, const char *value,
		 struct cause *why)
{
	const char *name = section + strcspn(section, "0123456789");
	struct plant *plant = data;
	const char *slash = strrchr(plant->path, '/');
	char path[PATH_MAX];

	if (!key)
		return start_section(plant, section, name, why);

	/* A table is looked for beside the file that names it. */
	if (same_word(key, "replay") && slash && *value != '/') {
		snprintf(path, sizeof(path), "%.*s/%s", (int)(slash - plant->path), plant->path,
			 value);
		value = path;
	}
	return plant_set(plant, name, key, value, why);
}

bool plant_read(struct plant *plant, const char *path, struct cause *why)
{
	bool good;

	plant->path = path;
	good = inifile_read(path, take, plant, why);
	plant->path = NULL;
	if (!good)
		return false;

	for (size_t i = 0; i < RACKS; i++) {
		if (plant->racks[i].present)
			return true;
	}
	return refuse(why, "%s: there is no [rack N] in it", path);
}

static void print_keys(FILE *to, const struct key *keys, void *object)
{
	char value[VALUE_SIZE];
	struct cause why;

	for (; keys->name; keys++) {
		bool setting = keys->type == TYPE_CUSTOM ? keys->set && !keys->max :
							   keys->max != LONG_MAX;

		if (setting && key_get(keys, object, keys->name, value, &why))
			fprintf(to, "%s = %s\n", keys->name, value);
	}
}

/* The plant as a file, with every default spelled out. */
void plant_print(struct plant *plant, FILE *to)
{
	for (long r = 0; r < RACKS; r++) {
		struct rack *rack = &plant->racks[r];

		if (!rack->present)
			continue;
		fprintf(to, "[rack %ld]\n", r);
		print_keys(to, rack_keys, rack);

		for (long s = 0; s < rack->num_slots; s++) {
			struct slot *slot = &rack->slots[s];

			if (!slot->code)
				continue;
			fprintf(to, "[slot %ld.%ld]\n", r, s);
			print_keys(to, slot_keys, slot);

			for (long c = 0; c < SLOT_LOOPS; c++) {
				struct device *device = &slot->loops[c].device;

				if (!device->revision)
					continue;
				fprintf(to, "[device %ld.%ld.%ld]\n", r, s, c);
				if (device->recordings)
					fprintf(to, "# replays %zu requests\n",
						device->num_recordings);
				print_keys(to, device_keys, device);
			}
		}
	}
}
