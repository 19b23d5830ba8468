// SPDX-License-Identifier: GPL-2.0
/* A channel as several commands print it. */

#include <stdio.h>
#include <string.h>

#include "hartctl.h"

/* The output or input of what describe_channel() made. Valid until the next call. */
const char *analog_text(json_object *channel)
{
	json_object *analog = json_object_object_get(channel, "output") ?:
				      json_object_object_get(channel, "input");
	json_object *on = json_object_object_get(analog, "on"),
		    *value = json_object_object_get(analog, "value");
	const char *quality = json_text(analog, "quality");
	static char text[32];

	if (json_object_object_get(analog, "unconfirmed"))
		return "may be live";
	if (on && !json_object_get_boolean(on))
		return "off";
	if (!value)
		return analog ? "invalid" : "-";
	snprintf(text, sizeof(text), "%.3f %s%s", json_object_get_double(value),
		 json_text(analog, "unit"),
		 quality && strcmp(quality, "good") != 0 ? " (bad)" : "");
	return text;
}

/* What a command that has changed a channel prints with --json. */
void print_channel(struct hart_chan *chan, const struct hart_status *status)
{
	json_object *object = json_object_new_object();

	describe_channel(object, chan, status);
	json_print(object);
}
