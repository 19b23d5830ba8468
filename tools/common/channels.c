// SPDX-License-Identifier: GPL-2.0

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "channels.h"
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

/* Those that are still there stay open. Return: 0, or why one that exists could not be opened. */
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
		char name[16];
		int err = 0;

		while (next < old.count && hart_minor(old.chans[next]) < numbers[i])
			next++;
		snprintf(name, sizeof(name), "hart%u", numbers[i]);
		if (next < old.count && hart_minor(old.chans[next]) == numbers[i] &&
		    !hart_get_status(old.chans[next], &status)) {
			chan = old.chans[next];
			old.chans[next++] = NULL;
		} else {
			err = hart_open(&chan, name, flags);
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
