// SPDX-License-Identifier: GPL-2.0
/* The plant file, and the keys of whatever it names. */

#include <stdlib.h>
#include <string.h>

#include "inifile.h"
#include "parse.h"
#include "plant.h"
#include "target.h"

#define KIND_END " \t0123456789"

/* Until a guest shares them, the windows are ordinary memory. */
void plant_init(struct plant *plant)
{
	plant->qtest = -1;
	for (size_t i = 0; i < LINES; i++)
		line_init(&plant->lines[i]);
	for (long i = 0; i < CHIPS; i++)
		chip_init(&plant->chips[i], i);
	for (long i = 0; i < SERVERS; i++)
		server_init(&plant->servers[i], i);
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

/* A device that is named for the first time is a HART 7 valve with an id of its own. */
static void provide_device(const struct target *t, bool present)
{
	if (t->depth != DEVICE || t->device->revision)
		return;
	device_init(t->device, (1 + t->drop) << 16 | t->numbers[RACK] << 12 |
				       t->numbers[SLOT] << 8 | t->numbers[DEVICE]);
	t->device->present = present;
	t->device->poll_address = t->line ? t->numbers[DEVICE] : t->drop;
}

static const struct key *look_up(const struct target *t, const char *name, void **object)
{
	const struct key *const tables[KINDS] = { rack_keys, slot_keys, device_keys, line_keys,
						  chip_keys, loop_keys, server_keys };
	void *const objects[KINDS] = { t->rack, t->slot, t->device, t->line,
				       t->chip, t->line, t->server };
	const struct key *key = key_find(tables[t->depth], name);

	*object = objects[t->depth];
	if (!key && t->member) {
		*object = t->member;
		return key_find(member_keys, name);
	}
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

	if (!target_resolve(plant, target, &t, why))
		return NULL;
	provide_device(&t, false);
	key = look_up(&t, name, object);
	if (!key)
		refuse(why, "not a key of a %s", target_kinds[t.depth]);
	return key;
}

/* The guest's hardware is built from these keys before it starts. */
static bool is_fixed(const struct key *key)
{
	static const struct {
		const struct key *keys;
		const char *name;
	} fixed[] = {
		{ rack_keys, "slots" },	    { rack_keys, "interrupt" }, { line_keys, "port" },
		{ chip_keys, "bus" },	    { chip_keys, "address" },	{ chip_keys, "interrupt" },
		{ chip_keys, "reference" }, { chip_keys, "functions" }, { server_keys, "kind" },
		{ server_keys, "port" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(fixed); i++) {
		if (key == key_find(fixed[i].keys, fixed[i].name))
			return true;
	}
	return false;
}

bool plant_set(struct plant *plant, const char *target, const char *name, const char *value,
	       struct cause *why)
{
	const struct key *key;
	void *object;

	key = find_key(plant, target, name, &object, why);
	if (!key)
		return false;
	if (!plant->path && is_fixed(key))
		return refuse(why, "cannot change while the plant runs");
	for (size_t i = 0; i < CHIPS; i++)
		plant->chips[i].changed = true;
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

static bool already_given(const struct target *t)
{
	switch (t->depth) {
	case RACK:
		return t->rack->present;
	case SLOT:
		return t->slot->code;
	case CHIP:
		return t->chip->present;
	case LINE:
	case LOOP:
		return t->line->present;
	case SERVER:
		return t->server->present;
	default:
		return t->member ? t->member->has_section : t->device->revision;
	}
}

/* A server has its own device even if the file gives that no section. */
static void start_server_section(const struct target *t)
{
	struct member *member = t->member ? t->member : server_member(t->server, 0);

	t->server->present = true;
	member->has_section = t->member != NULL;
	member->device.present = true;
}

static bool start_section(struct plant *plant, const char *section, const char *name,
			  struct cause *why)
{
	char kind[16];
	struct target t;
	int depth;

	snprintf(kind, sizeof(kind), "%.*s", (int)strcspn(section, KIND_END), section);
	if (!parse_word(kind, target_kinds, KINDS, &depth, why) ||
	    !target_resolve(plant, name, &t, why))
		return false;
	if (t.depth != depth)
		return refuse(why, "\"%s\" names a %s, not a %s", name, target_kinds[t.depth],
			      target_kinds[depth]);
	if (already_given(&t))
		return refuse(why, "[%s] is given twice", section);

	if (depth == RACK)
		t.rack->present = true;
	else if (depth == CHIP)
		t.chip->present = true;
	else if (t.server)
		start_server_section(&t);
	else if (depth != DEVICE && t.line)
		t.line->present = true;
	provide_device(&t, true);
	return true;
}

/* What a section names: "0.1" in [slot 0.1], and "line 0" in [line 0]. */
static const char *name_in(const char *section)
{
	const char *name = section + strcspn(section, KIND_END);

	if (target_is(section, LINE) || target_is(section, CHIP) || target_is(section, SERVER))
		return section;
	return name + strspn(name, " \t");
}

static bool take(void *data, const char *section, const char *key, const char *value,
		 struct cause *why)
{
	const char *name = name_in(section);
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

/* The chips of a bus share its select and its ALERT line. */
static bool check_buses(const struct plant *plant, const char *path, struct cause *why)
{
	for (const struct chip *a = plant->chips; a < plant->chips + CHIPS; a++) {
		for (const struct chip *b = a + 1; a->present && b < plant->chips + CHIPS; b++) {
			if (!b->present || a->bus != b->bus)
				continue;
			if (a->address == b->address)
				return refuse(why, "%s: chips %ld and %ld have one bus and address",
					      path, a->number, b->number);
			if (a->interrupt != b->interrupt)
				return refuse(
					why,
					"%s: chips %ld and %ld have one bus, but only one has an interrupt",
					path, a->number, b->number);
		}
	}
	return true;
}

bool plant_read(struct plant *plant, const char *path, struct cause *why)
{
	bool good;

	plant->path = path;
	good = inifile_read(path, take, plant, why);
	plant->path = NULL;
	if (!good || !check_buses(plant, path, why))
		return false;

	for (size_t i = 0; i < CHIPS; i++) {
		if (plant->chips[i].present)
			return true;
	}
	for (size_t i = 0; i < SERVERS; i++) {
		if (plant->servers[i].present)
			return true;
	}
	for (size_t i = 0; i < LINES; i++) {
		if (plant->lines[i].present || (i < RACKS && plant->racks[i].present))
			return true;
	}
	return refuse(why, "%s: there is no [rack N], [line N], [chip N] or [server N] in it",
		      path);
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

static void print_device(FILE *to, const char *parent, long number, struct device *device)
{
	if (!device->revision)
		return;
	fprintf(to, "[device %s.%ld]\n", parent, number);
	if (device->recordings)
		fprintf(to, "# replays %zu requests\n", device->num_recordings);
	print_keys(to, device_keys, device);
}

static void print_loop(FILE *to, const char *slot, long channel, struct loop *loop)
{
	char name[72];

	print_device(to, slot, channel, loop->devices);
	snprintf(name, sizeof(name), "%s.%ld", slot, channel);
	for (long d = 1; d < LOOP_DEVICES; d++)
		print_device(to, name, d, &loop->devices[d]);
}

static void print_chip(FILE *to, struct chip *chip)
{
	char name[48];

	fprintf(to, "[chip %ld]\n", chip->number);
	print_keys(to, chip_keys, chip);
	for (int c = 0; c < CHIP_CHANNELS; c++) {
		struct line *line = &chip->channels[c].line;

		snprintf(name, sizeof(name), "chip%ld.%d", chip->number, c);
		fprintf(to, "[loop %s]\n", name);
		print_keys(to, loop_keys, line);
		for (long d = 0; d < LINE_DEVICES; d++)
			print_device(to, name, d, &line->devices[d]);
	}
}

static void print_server(FILE *to, struct server *server)
{
	char name[48];

	fprintf(to, "[server %ld]\n", server->number);
	print_keys(to, server_keys, server);
	snprintf(name, sizeof(name), "server%ld", server->number);
	for (long n = 0; n < server->num_members; n++) {
		if (!server->members[n])
			continue;
		print_device(to, name, n, &server->members[n]->device);
		if (n)
			print_keys(to, member_keys, server->members[n]);
	}
}

/* The plant as a file, with every default spelled out. */
void plant_print(struct plant *plant, FILE *to)
{
	char name[48];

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
			snprintf(name, sizeof(name), "%ld.%ld", r, s);
			for (long c = 0; c < SLOT_LOOPS; c++)
				print_loop(to, name, c, &slot->loops[c]);
		}
	}

	for (long n = 0; n < LINES; n++) {
		if (!plant->lines[n].present)
			continue;
		fprintf(to, "[line %ld]\n", n);
		print_keys(to, line_keys, &plant->lines[n]);
		snprintf(name, sizeof(name), "line%ld", n);
		for (long d = 0; d < LINE_DEVICES; d++)
			print_device(to, name, d, &plant->lines[n].devices[d]);
	}

	for (struct chip *chip = plant->chips; chip < plant->chips + CHIPS; chip++) {
		if (chip->present)
			print_chip(to, chip);
	}
	for (size_t i = 0; i < SERVERS; i++) {
		if (plant->servers[i].present)
			print_server(to, &plant->servers[i]);
	}
}
