// SPDX-License-Identifier: LGPL-2.1-or-later
/* Taking the snapshot. */

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "roster.h"

struct hart_roster *hart_roster_new(void)
{
	return calloc(1, sizeof(struct hart_roster));
}

static void forget_channels(struct hart_roster *roster)
{
	for_each_channel(roster, channel) {
		free(channel->usb_names);
		free(channel->devices);
	}
	free(roster->channels);
}

void hart_roster_free(struct hart_roster *roster)
{
	if (roster)
		forget_channels(roster);
	free(roster);
}

/* Anyone may read a label in sysfs, even a user who may not open the channel. */
static void read_label(struct roster_channel *channel)
{
	char path[64], text[HART_LABEL_SIZE + 1] = "";
	struct stat st;
	int fd;

	snprintf(path, sizeof(path), CLASS_FOLDER "/hart%u/label", channel->minor);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return;
	if (!fstat(fd, &st))
		channel->inode = st.st_ino;
	if (read(fd, text, sizeof(text) - 1) > 0)
		snprintf(channel->label, sizeof(channel->label), "%.*s", (int)strcspn(text, "\n"),
			 text);
	close(fd);
}

static int read_devices(struct roster_channel *channel, struct hart_chan *chan)
{
	struct hart_status status;
	int err = hart_get_status(chan, &status);

	if (err)
		return err;
	channel->settled = status.state != HART_STATE_SEARCHING &&
			   !(status.flags & HART_STATUS_SWEEPING);
	channel->devices = calloc(__builtin_popcount(status.devices) + 1,
				  sizeof(*channel->devices));
	if (!channel->devices)
		return -ENOMEM;

	for (uint32_t left = status.devices; left; left &= left - 1) {
		struct roster_device *device = &channel->devices[channel->num_devices];
		struct hart_identity *id = &device->id;

		if (hart_get_identity(chan, __builtin_ctz(left), id))
			continue;
		hart_text(device->tags[0], id->tag, sizeof(id->tag));
		hart_text(device->tags[1], id->long_tag,
			  strnlen((const char *)id->long_tag, sizeof(id->long_tag)));
		if (id->quality == HART_QUALITY_GOOD && !(id->valid & HART_ID_COMPLETE))
			channel->settled = false;
		channel->num_devices++;
	}
	return 0;
}

static int read_channel(struct roster_channel *channel)
{
	const struct hart_info *info;
	struct hart_chan *chan;
	char name[16];
	int err;

	read_label(channel);
	snprintf(name, sizeof(name), "hart%u", channel->minor);
	err = hart_open(&chan, name, 0);
	if (err)
		return err;

	info = hart_info(chan);
	channel->is_modem = place_is_modem(info);
	place_name(info, channel->place);
	err = read_devices(channel, chan);
	hart_close(chan);
	return err;
}

static void inherit_usb_names(struct roster_channel *channel, const struct hart_roster *old)
{
	for_each_channel(old, earlier) {
		if (earlier->minor != channel->minor || earlier->inode != channel->inode)
			continue;
		channel->usb_names = earlier->usb_names;
		earlier->usb_names = NULL;
	}
}

int hart_roster_refresh(struct hart_roster *roster)
{
	struct hart_roster new = {};
	unsigned int *numbers;
	int count = hart_list(&numbers);

	if (count < 0)
		return count;
	new.channels = calloc(count + 1, sizeof(*new.channels));
	if (!new.channels) {
		free(numbers);
		return -ENOMEM;
	}

	for (int i = 0; i < count; i++) {
		struct roster_channel *channel = &new.channels[new.count];
		int err;

		*channel = (struct roster_channel){ .minor = numbers[i], .settled = true };
		err = read_channel(channel);
		/* A channel may go away while we look. */
		if (err == -ENOENT || err == -ENODEV || err == -ENXIO)
			continue;
		channel->open_error = err;
		inherit_usb_names(channel, roster);
		new.count++;
	}
	free(numbers);
	forget_channels(roster);
	*roster = new;
	return 0;
}

bool hart_roster_settled(const struct hart_roster *roster)
{
	for_each_channel(roster, channel) {
		if (!channel->settled)
			return false;
	}
	return true;
}
