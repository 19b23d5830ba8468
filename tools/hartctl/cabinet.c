// SPDX-License-Identifier: GPL-2.0
/* The settings of every device, for backup --all and diff --all. */

#include <errno.h>
#include <string.h>

#include "folder.h"
#include "naming.h"

/* The word "all" stands for every device, unless a channel or a device has that name. */
static bool means_all(const char *name)
{
	struct hart_identity device;
	struct hart_roster *roster;
	unsigned int minor;
	int found;

	if (strcmp(name, "all") != 0)
		return false;
	roster = take_roster();
	found = await_name(roster, name, search_wait_ms(), &minor, &device);
	hart_roster_free(roster);
	return found == -ENOENT;
}

/* Return: the folder if the operands of backup or diff ask for every device, or else NULL. */
const char *folder_for_all(char **args)
{
	if (options.all && args[1])
		usage_error("--all takes a folder, and no DEV");
	if (options.all)
		return args[0];
	if (!means_all(args[0]))
		return NULL;
	if (!args[1])
		usage_error("the backups of all devices need a folder");
	return args[1];
}

void survey_settings(struct survey *survey)
{
	survey_open(survey, (char *[]){ NULL }, false);
	for_each_surveyed(survey, device) {
		for (size_t i = 0; i < ITEMS; i++) {
			if (!is_newer_than_device(&device->peer.id, items[i].read))
				plan_question(device, items[i].read);
		}
	}
	survey_ask(survey);
}

/* Return: another device that answers and has the long address of @device, or NULL. */
static const struct surveyed *twin_of(const struct survey *survey, const struct surveyed *device)
{
	for_each_surveyed(survey, other) {
		if (other != device && !other->is_lost &&
		    !memcmp(other->peer.id.address, device->peer.id.address, HART_ADDRESS_SIZE))
			return other;
	}
	return NULL;
}

/* A device that was wired to another loop stays in its old channel's cache, as a lost one. */
bool has_moved(const struct survey *survey, const struct surveyed *device)
{
	return device->is_lost && twin_of(survey, device);
}

/* Return: whether @s has all the settings of @device. It has the identity in any case. */
bool take_snapshot(const struct survey *survey, const struct surveyed *device, struct snapshot *s,
		   struct cause *why)
{
	static const struct answer not_asked;
	const struct surveyed *twin = twin_of(survey, device);

	begin_snapshot(&device->peer, s);
	if (device->is_lost)
		return refuse(why, "%s", why_lost(device));
	if (twin)
		return refuse(why, "%s has the same long address, so no file can tell them apart",
			      twin->peer.name);

	for (size_t i = 0; i < ITEMS; i++) {
		const struct answer *answer = answer_to(device, items[i].read);

		if (!take_items(&device->peer, items[i].read, answer ? answer : &not_asked, s, why))
			return false;
	}
	/* Every device since HART 5 has these, so a backup without them must not replace a whole one. */
	if (device->peer.id.revision >= 5 &&
	    (!s->has[ITEM_TAG][0] || !s->has[ITEM_RANGE][PART_LOWER]))
		return refuse(why, "the device does not give its tag or its range");
	return true;
}

void describe_surveyed(json_object *object, const struct surveyed *device)
{
	const struct hart_identity *id = &device->peer.id;
	char tag[HART_TEXT_SIZE(sizeof(id->tag))];

	json_add_string(object, "device", hart_name(device->peer.chan));
	describe_address(object, id);
	json_add_string(object, "tag", hart_text(tag, id->tag, sizeof(id->tag)));
}
