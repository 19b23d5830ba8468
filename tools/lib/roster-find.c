// SPDX-License-Identifier: LGPL-2.1-or-later
/* The one way from a name to a channel or a device. */

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "roster.h"

typedef bool channel_test(struct roster_channel *channel, const char *name);

/* What a name has been found to stand for. @device is NULL for a whole channel. */
struct found {
	const struct roster_channel *channel;
	const struct roster_device *device;
};

static bool has_number(struct roster_channel *channel, const char *name)
{
	return hart_number_in(name) == (long)channel->minor;
}

static bool has_path(struct roster_channel *channel, const char *name)
{
	struct stat named, node;
	char path[32];

	if (!strchr(name, '/') || stat(name, &named) || !S_ISCHR(named.st_mode))
		return false;
	snprintf(path, sizeof(path), "/dev/hart%u", channel->minor);
	return !stat(path, &node) && node.st_rdev == named.st_rdev;
}

static bool has_label(struct roster_channel *channel, const char *name)
{
	return !strcmp(channel->label, name);
}

static bool has_place(struct roster_channel *channel, const char *name)
{
	return !strcasecmp(channel->place, name);
}

static bool has_usb_name(struct roster_channel *channel, const char *name)
{
	if (!channel->is_modem)
		return false;
	if (!channel->usb_names) {
		channel->usb_names = malloc(sizeof(*channel->usb_names));
		if (!channel->usb_names)
			return false;
		*channel->usb_names = port_usb_names(channel->place);
	}
	return usb_names_include(channel->usb_names, name);
}

static int find_channel(const struct hart_roster *roster, channel_test *has, const char *name,
			struct found *found)
{
	int err = -ENOENT;

	for_each_channel(roster, channel) {
		if (!has(channel, name))
			continue;
		if (!err)
			return -ENOTUNIQ;
		*found = (struct found){ channel };
		err = 0;
	}
	return err;
}

static int find_by_own_name(const struct hart_roster *roster, const char *name, struct found *found)
{
	if (strchr(name, '/'))
		return find_channel(roster, has_path, name, found);
	return find_channel(roster, hart_number_in(name) < 0 ? has_label : has_number, name, found);
}

static int find_by_place(const struct hart_roster *roster, const char *name, struct found *found)
{
	char port[PORT_NAME_SIZE];
	int err = find_channel(roster, is_usb_name(name) ? has_usb_name : has_place, name, found);

	if (err == -ENOENT && port_at_link(name, port))
		return find_channel(roster, has_place, port, found);
	return err;
}

bool hart_has_tag(const struct roster_device *device, const char *name)
{
	return hart_same_text(device->tags[0], name, false) ||
	       hart_same_text(device->tags[1], name, false);
}

static bool answers(const struct roster_device *device)
{
	return device->id.quality == HART_QUALITY_GOOD;
}

/* After a swap, two devices may have the same tag. Prefer the one that answers to the lost one. */
static int find_by_tag(const struct hart_roster *roster, const char *name, struct found *found)
{
	unsigned int online = 0, lost = 0;

	for_each_channel(roster, channel) {
		for_each_device(channel, device) {
			if (!hart_has_tag(device, name))
				continue;
			if (answers(device) || !online)
				*found = (struct found){ channel, device };
			online += answers(device);
			lost += !answers(device);
		}
	}
	if (!online && !lost)
		return -ENOENT;
	return online == 1 || (!online && lost == 1) ? 0 : -ENOTUNIQ;
}

/* If a channel's label is also the tag of one device on its loop, the name means that device. */
static void narrow_to_tag(const char *name, struct found *found)
{
	const struct hart_roster own_loop = { 1, (struct roster_channel *)found->channel };
	struct found tagged;

	if (found->channel->num_devices > 1 && !find_by_tag(&own_loop, name, &tagged))
		*found = tagged;
}

static int select_device(const char *selector, struct found *found)
{
	for_each_device(found->channel, device) {
		if (hart_selects(selector, &device->id) &&
		    (!found->device || (answers(device) && !answers(found->device))))
			found->device = device;
	}
	return found->device ? 0 : -ENODATA;
}

/* @name ends in "@" and @selector. */
static int find_with_selector(const struct hart_roster *roster, const char *name,
			      const char *selector, struct found *found)
{
	char bare[PATH_MAX];
	int err;

	if (selector - 1 == name)
		return -ENOENT;
	snprintf(bare, sizeof(bare), "%.*s", (int)(selector - 1 - name), name);
	err = find_by_own_name(roster, bare, found);
	if (err == -ENOENT)
		err = find_by_place(roster, bare, found);
	if (err)
		return err;
	if (found->channel->open_error)
		return found->channel->open_error;
	return select_device(selector, found);
}

/* If a channel could not be read, the tag or place that was not found may belong to it. */
static int why_not_found(const struct hart_roster *roster, const char *name)
{
	for_each_channel(roster, channel) {
		if (channel->open_error && hart_number_in(name) < 0)
			return channel->open_error;
	}
	return hart_missing(hart_no_such_name(name));
}

int hart_roster_match(const struct hart_roster *roster, const char *name, struct match *match,
		      struct hart_identity *device)
{
	const char *selector = hart_selector_in(name);
	struct found found = {};
	int err;

	*match = (struct match){};
	if (!name[strspn(name, " ")])
		return hart_missing(hart_no_such_name(name));

	err = find_by_own_name(roster, name, &found);
	if (!err)
		narrow_to_tag(name, &found);
	if (err == -ENOENT && selector) {
		err = find_with_selector(roster, name, selector, &found);
		if (err != -ENOENT)
			snprintf(match->selector, sizeof(match->selector), "%s", selector);
	}
	if (err == -ENOENT)
		err = find_by_tag(roster, name, &found);
	if (err == -ENOENT)
		err = find_by_place(roster, name, &found);
	if (err == -ENOENT)
		return why_not_found(roster, name);

	if (found.channel)
		match->minor = found.channel->minor;
	if (err || !found.device)
		return err;
	*device = found.device->id;
	if (!match->selector[0])
		snprintf(match->selector, sizeof(match->selector), "%02x%08x", device->address[0],
			 get_big(device->address + 1, 4));
	return 1;
}

int hart_roster_find(const struct hart_roster *roster, const char *name, unsigned int *minor,
		     struct hart_identity *device)
{
	struct match match;
	int found = hart_roster_match(roster, name, &match, device);

	*minor = match.minor;
	return found;
}
