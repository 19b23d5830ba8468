// SPDX-License-Identifier: GPL-2.0

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "channels.h"
#include "naming.h"
#include "util.h"

void channels_add(struct channels *all, struct hart_chan *chan)
{
	all->chans = xgrow(all->chans, all->count + 1, sizeof(void *));
	all->chans[all->count++] = chan;
}

void channels_close(struct channels *all)
{
	while (all->count)
		hart_close(all->chans[--all->count]);
	free(all->chans);
	all->chans = NULL;
}

/*
 * Open new channels, and keep those that are still there open. Return: 0, or why a channel could
 * not be opened.
 */
int channels_refresh(struct channels *all, unsigned int flags)
{
	struct channels old = *all;
	unsigned int *numbers;
	int count = hart_list(&numbers), failure = count < 0 ? count : 0;
	size_t next = 0;

	*all = (struct channels){};
	for (int i = 0; i < count; i++) {
		struct hart_chan *chan = NULL;
		struct hart_status status;
		int err = 0;

		while (next < old.count && hart_minor(old.chans[next]) < numbers[i])
			next++;
		if (next < old.count && hart_minor(old.chans[next]) == numbers[i] &&
		    !hart_get_status(old.chans[next], &status)) {
			chan = old.chans[next];
			old.chans[next++] = NULL;
		} else {
			err = open_minor(&chan, numbers[i], flags);
		}
		if (!err)
			channels_add(all, chan);
		else if (err != -ENOENT && err != -ENODEV && err != -ENXIO)
			failure = err;
	}
	free(numbers);
	channels_close(&old);
	return failure;
}

/*
 * Read a device's identity and its values. Another device may take its index at any moment, so make
 * sure that both belong to the same one.
 */
int get_device(struct hart_chan *chan, unsigned int index, struct hart_identity *id,
	       struct hart_variables *values)
{
	struct hart_identity before;
	int err = hart_get_identity(chan, index, &before);

	if (!err)
		err = hart_get_variables(chan, index, values);
	if (!err)
		err = hart_get_identity(chan, index, id);
	if (!err && memcmp(before.address, id->address, HART_ADDRESS_SIZE) != 0)
		return -ENODATA;
	return err;
}

enum hart_quality analog_quality(const struct hart_status *status)
{
	if (status->flags & (HART_STATUS_ANALOG_INVALID | HART_STATUS_ANALOG_BAD))
		return HART_QUALITY_BAD;
	return HART_QUALITY_GOOD;
}

bool has_several_devices(const struct hart_status *status)
{
	return __builtin_popcount(status->devices) > 1;
}

bool is_voltage(const struct hart_config *config)
{
	return config->setting[HART_SET_RANGE] >= HART_RANGE_BIPOLAR_10_V;
}

/* By enum hart_variable_index, which has gaps. */
const char *variable_name(size_t index)
{
	static const char *const names[HART_VARIABLES_MAX] = {
		"pv",	 "sv",	  "tv",	   "qv",    "current", "percent", NULL,	   NULL,
		"slot0", "slot1", "slot2", "slot3", "slot4",   "slot5",	  "slot6", "slot7",
	};

	return names[index];
}

/* Valid until the next call. */
const char *unit_text(unsigned int code)
{
	static char text[16];

	snprintf(text, sizeof(text), "unit-%u", code);
	return hart_unit_name(code) ?: text;
}
