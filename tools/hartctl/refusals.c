// SPDX-License-Identifier: GPL-2.0
/* Some settings of a channel are asked of its devices, and a device may refuse them. */

#include <err.h>
#include <stdio.h>
#include <unistd.h>

#include "hartctl.h"

#define ANSWER_WAIT_MS 30000
#define LOOK_US	       50000

static const struct {
	const char *name;
	const char *consequence;
} settings[] = {
	[HART_DEVICE_SET_BURST] = { "burst", "its burst mode is as it was" },
	[HART_DEVICE_SET_SCAN_COMMAND] = { "scan-command", "its values come by another command" },
	[HART_DEVICE_SET_VARIABLE_CODES] = { "variable-codes", "it gives no slots" },
};

/* Return: false unless the setting was refused or ignored. */
static bool refusal_of(const struct hart_identity *id, size_t setting, struct cause *why)
{
	const struct hart_setting_status *status = &id->settings[setting];

	if (status->state == HART_SETTING_TAKEN || status->state == HART_SETTING_PENDING)
		return false;
	if (status->state == HART_SETTING_REFUSED && !hart_response_is_error(status->response_code))
		refuse(why, "the device answers command %u, but does not obey it", status->command);
	else if (status->state == HART_SETTING_REFUSED)
		refuse(why, "command %u: %s (code %u)", status->command,
		       hart_response_text(status->command, status->response_code),
		       status->response_code);
	else if (status->state == HART_SETTING_UNANSWERED)
		refuse(why, "the device does not answer command %u", status->command);
	else
		refuse(why, "the card would not do it");
	return true;
}

void describe_refusals(json_object *object, const struct hart_identity *id)
{
	json_object *list = NULL, *entry;
	struct cause why;

	for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
		if (!refusal_of(id, i, &why))
			continue;
		if (!list)
			list = json_add_array(object, "refused");
		entry = json_append_object(list);
		json_add_string(entry, "setting", settings[i].name);
		json_add_string(entry, "cause", why.text);
	}
}

void warn_of_refusals(const struct hart_chan *chan, const struct hart_identity *id)
{
	char name[DEVICE_NAME_SIZE];
	struct cause why;

	for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
		if (refusal_of(id, i, &why))
			warnx("%s: %s is refused, so %s: %s", device_name(name, chan, id),
			      settings[i].name, settings[i].consequence, why.text);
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
		for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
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
		if (refusal_of(&id, HART_DEVICE_SET_BURST, why))
			return refuse(why, "%s: burst is refused: %s", name, why->text);
		if (id.settings[HART_DEVICE_SET_BURST].state == HART_SETTING_PENDING)
			return refuse(why, "%s: burst: the device has not answered yet", name);
	}
	return true;
}
