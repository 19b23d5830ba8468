// SPDX-License-Identifier: GPL-2.0

#include <string.h>

#include "parse.h"
#include "target.h"

const char *const target_kinds[KINDS] = {
	"rack", "slot", "device", "line", "chip", "loop", "server"
};

/* Return: whether the name starts with the word for this kind. */
bool target_is(const char *name, int kind)
{
	return !strncasecmp(name, target_kinds[kind], strlen(target_kinds[kind]));
}

/* @numbers is what follows "chip". */
static bool resolve_chip(struct plant *plant, char *numbers, struct target *t, struct cause *why)
{
	long number;

	if (!parse_integer(strsep(&numbers, "."), 0, CHIPS - 1, &number, why))
		return refuse(why, "chip number: %s", why->text);
	t->depth = CHIP;
	t->chip = &plant->chips[number];
	if (!t->chip->present && (numbers || !plant->path))
		return refuse(why, "there is no [chip %ld] before this", number);
	if (!numbers)
		return true;

	if (!parse_integer(strsep(&numbers, "."), 0, CHIP_CHANNELS - 1, &t->numbers[SLOT], why))
		return refuse(why, "channel number: %s", why->text);
	if (numbers && !parse_integer(numbers, 0, LINE_DEVICES - 1, &t->numbers[DEVICE], why))
		return refuse(why, "device number: %s", why->text);
	/* These numbers make the ids of devices, so they follow those of the racks and lines. */
	t->numbers[RACK] = RACKS + LINES / 16 + number;
	t->depth = numbers ? DEVICE : LOOP;
	t->line = &t->chip->channels[t->numbers[SLOT]].line;
	t->device = &t->line->devices[t->numbers[DEVICE]];
	return true;
}

/* @numbers is what follows "line". */
static bool resolve_line(struct plant *plant, char *numbers, struct target *t, struct cause *why)
{
	if (!parse_integer(strsep(&numbers, "."), 0, LINES - 1, &t->numbers[SLOT], why))
		return refuse(why, "line number: %s", why->text);
	if (numbers && !parse_integer(numbers, 0, LINE_DEVICES - 1, &t->numbers[DEVICE], why))
		return refuse(why, "device number: %s", why->text);

	t->numbers[RACK] = RACKS + t->numbers[SLOT] / 16;
	t->depth = numbers ? DEVICE : LINE;
	t->line = &plant->lines[t->numbers[SLOT]];
	t->device = &t->line->devices[t->numbers[DEVICE]];
	if (!t->line->present && (numbers || !plant->path))
		return refuse(why, "there is no [line %ld] before this", t->numbers[SLOT]);
	t->numbers[SLOT] %= 16;
	return true;
}

/* @numbers is what follows "server". */
static bool resolve_server(struct plant *plant, char *numbers, struct target *t, struct cause *why)
{
	long number;

	if (!parse_integer(strsep(&numbers, "."), 0, SERVERS - 1, &number, why))
		return refuse(why, "server number: %s", why->text);
	t->depth = SERVER;
	t->server = &plant->servers[number];
	if (!t->server->present && (numbers || !plant->path))
		return refuse(why, "there is no [server %ld] before this", number);
	if (!numbers)
		return true;

	if (!parse_integer(numbers, 0, SERVER_MEMBERS - 1, &number, why))
		return refuse(why, "device number: %s", why->text);
	if (number && t->server->kind != SERVER_GATEWAY)
		return refuse(why, "server %ld is no gateway, so it has only device 0",
			      t->server->number);
	t->depth = DEVICE;
	t->member = server_member(t->server, number);
	t->device = &t->member->device;
	return true;
}

bool target_resolve(struct plant *plant, const char *name, struct target *t, struct cause *why)
{
	static const long counts[DEPTHS] = { RACKS, RACK_SLOTS, SLOT_LOOPS };
	char copy[64], *rest = copy;

	snprintf(copy, sizeof(copy), "%s", name);
	*t = (struct target){ .depth = -1 };
	if (target_is(copy, CHIP))
		return resolve_chip(plant, copy + strlen(target_kinds[CHIP]), t, why);
	if (target_is(copy, LINE))
		return resolve_line(plant, copy + strlen(target_kinds[LINE]), t, why);
	if (target_is(copy, SERVER))
		return resolve_server(plant, copy + strlen(target_kinds[SERVER]), t, why);
	while (rest) {
		if (t->depth == DEVICE) {
			if (!parse_integer(rest, 0, LOOP_DEVICES - 1, &t->drop, why))
				return refuse(why, "multidrop number: %s", why->text);
			break;
		}
		t->depth++;
		if (!parse_integer(strsep(&rest, "."), 0, counts[t->depth] - 1,
				   &t->numbers[t->depth], why))
			return refuse(why, "%s number: %s", target_kinds[t->depth], why->text);
	}

	t->rack = &plant->racks[t->numbers[RACK]];
	t->slot = &t->rack->slots[t->numbers[SLOT]];
	t->device = &t->slot->loops[t->numbers[DEVICE]].devices[t->drop];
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
