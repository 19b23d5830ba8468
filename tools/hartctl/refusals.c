// SPDX-License-Identifier: GPL-2.0
/* Some settings of a channel are asked of its devices, and a device may refuse them. */

#include <err.h>
#include <stdio.h>
#include <unistd.h>

#include "hartctl.h"

#define ANSWER_WAIT_MS 30000
#define LOOK_US	       50000

void warn_of_refusals(const struct hart_chan *chan, const struct hart_identity *id)
{
	char name[DEVICE_NAME_SIZE];
	struct cause why;

	for (size_t i = 0; i < DEVICE_SETTINGS; i++) {
		if (setting_is_refused(id, i, &why))
			warnx("%s: %s is refused, so %s: %s", device_name(name, chan, id),
			      device_settings[i].name, device_settings[i].consequence, why.text);
	}
}

/* Return: false once there are no more. @index starts at 0. */
static bool next_online(struct hart_chan *chan, unsigned int *index, struct hart_identity *id)
{
	while (*index < hart_info(chan)->max_devices) {
		if (!hart_get_identity(chan, (*index)++, id) && id->quality == HART_QUALITY_GOOD)
			return true;
	}
	return false;
}

void warn_of_all_refusals(struct hart_chan *chan)
{
	struct hart_identity id;

	for (unsigned int index = 0; next_online(chan, &index, &id);)
		warn_of_refusals(chan, &id);
}

static bool any_pending(struct hart_chan *chan)
{
	struct hart_identity id;

	for (unsigned int index = 0; next_online(chan, &index, &id);) {
		for (size_t i = 0; i < DEVICE_SETTINGS; i++) {
			if (id.settings[i].state == HART_SETTING_PENDING)
				return true;
		}
	}
	return false;
}

/* Return: whether every device that answers has been asked. */
bool await_settings(struct hart_chan *chan)
{
	unsigned int wait_ms = options.timeout_ms ? options.timeout_ms : ANSWER_WAIT_MS;
	int64_t deadline = now_us() + wait_ms * 1000LL;

	while (any_pending(chan)) {
		if (now_us() >= deadline)
			return false;
		usleep(LOOK_US);
	}
	return true;
}

/* After await_settings(). */
bool burst_was_taken(struct hart_chan *chan, struct cause *why)
{
	char name[DEVICE_NAME_SIZE];
	struct hart_identity id;

	for (unsigned int index = 0; next_online(chan, &index, &id);) {
		device_name(name, chan, &id);
		if (setting_is_refused(&id, HART_DEVICE_SET_BURST, why))
			return refuse(why, "%s: burst is refused: %s", name, why->text);
		if (id.settings[HART_DEVICE_SET_BURST].state == HART_SETTING_PENDING)
			return refuse(why, "%s: burst: the device has not answered yet", name);
	}
	return true;
}
