/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A snapshot of the channels and their devices. It keeps no file open, so the driver can unload. */
#ifndef LIBHART_ROSTER_H
#define LIBHART_ROSTER_H

#include <sys/types.h>

#include "internal.h"
#include "port-name.h"

#define TAG_TEXT_SIZE HART_TEXT_SIZE(32)

struct roster_device {
	struct hart_identity id;
	char tags[2][TAG_TEXT_SIZE]; /* the tag, and the long tag */
};

/**
 * struct roster_channel - a channel, as a roster last saw it
 * @minor: the N of hartN
 * @inode: of its folder in sysfs, which tells it from an earlier channel with the same minor
 * @label: its label, or empty
 * @place: as place_name() gives it
 * @is_modem: whether @place is a serial port
 * @usb_names: the port's other names; they are slow to get, so NULL until they are needed
 * @open_error: why @place and @devices are not known, or 0
 * @settled: the driver has finished searching the loop and reading tags
 * @num_devices: how many @devices there are
 * @devices: its field devices
 */
struct roster_channel {
	unsigned int minor;
	ino_t inode;
	char label[HART_LABEL_SIZE];
	char place[PORT_NAME_SIZE];
	bool is_modem;
	struct usb_names *usb_names;
	int open_error;
	bool settled;
	size_t num_devices;
	struct roster_device *devices;
};

struct hart_roster {
	size_t count;
	struct roster_channel *channels;
};

#define for_each_channel(roster, channel)                            \
	for (struct roster_channel * (channel) = (roster)->channels; \
	     (channel) != (roster)->channels + (roster)->count; (channel)++)

#define for_each_device(channel, device)                                \
	for (const struct roster_device *(device) = (channel)->devices; \
	     (device) != (channel)->devices + (channel)->num_devices; (device)++)

/* What hart_open() needs to open the same again. */
struct match {
	unsigned int minor;
	char selector[SELECTOR_SIZE];
};

/* As hart_roster_find(). */
int hart_roster_match(const struct hart_roster *roster, const char *name, struct match *match,
		      struct hart_identity *device);
bool hart_has_tag(const struct roster_device *device, const char *name);
const char *hart_no_such_name(const char *name);

#endif /* LIBHART_ROSTER_H */
