// SPDX-License-Identifier: GPL-2.0
/* What several commands share. */

#include <err.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "channels.h"
#include "hartctl.h"

#define SEARCH_WAIT_MS 10000
#define SILENT_WAIT_MS 3000
#define LOOK_US	       20000

struct hart_chan *open_channel(const char *name, unsigned int flags)
{
	struct hart_chan *chan;
	int err = hart_open(&chan, name, flags);

	if (err)
		errx(EXIT_FAILURE, "%s: %s", name, hart_strerror(err));
	return chan;
}

/* Without write access, the commands that only read still work. */
struct hart_chan *open_for_commands(const char *name)
{
	struct hart_chan *chan;

	return hart_open(&chan, name, HART_OPEN_WRITE) ? open_channel(name, 0) : chan;
}

int get_identity(struct hart_chan *chan, struct hart_identity *id)
{
	int device = hart_device(chan);

	return device < 0 ? device : hart_get_identity(chan, device, id);
}

/* Unless @always, only someone at a terminal is asked. Any answer but yes ends the program. */
void confirm(const struct hart_chan *chan, bool always, const char *fmt, ...)
{
	char answer[16], *warning;
	va_list args;
	int length;

	if (options.yes || (!always && !isatty(STDIN_FILENO)))
		return;
	va_start(args, fmt);
	length = vasprintf(&warning, fmt, args);
	va_end(args);
	if (length < 0)
		errx(EXIT_FAILURE, "out of memory");

	fflush(stdout);
	fprintf(stderr, "%s: %s. Go on? [y/N] ", hart_name(chan), warning);
	free(warning);
	if (!fgets(answer, sizeof(answer), stdin) || (answer[0] | 0x20) != 'y')
		errx(EXIT_FAILURE, "%s: not changed; --yes does it without asking",
		     hart_name(chan));
}

void check(const struct hart_chan *chan, int err)
{
	if (err < 0)
		errx(EXIT_FAILURE, "%s: %s", hart_name(chan), hart_strerror(err));
}

/* The words with spaces between, to be freed. */
char *join(char **words)
{
	size_t size = 1;
	char *text, *end;

	for (char **word = words; *word; word++)
		size += strlen(*word) + 1;
	text = xcalloc(size, 1);
	for (end = text; *words; words++)
		end = stpcpy(stpcpy(end, end == text ? "" : " "), *words);
	return text;
}

/* Wait until @ready, for as long as the channel's state gives hope. Return: that state. */
enum hart_state await_device(struct hart_chan *chan, bool (*ready)(struct hart_chan *chan))
{
	int64_t start = now_us();
	struct hart_status status;

	for (;;) {
		bool done = ready(chan);
		int64_t limit = 0;

		check(chan, hart_get_status(chan, &status));
		if (status.state == HART_STATE_SEARCHING || status.state == HART_STATE_ONLINE)
			limit = options.timeout_ms ?: SEARCH_WAIT_MS;
		else if (status.state == HART_STATE_NO_DEVICE ||
			 status.state == HART_STATE_POWERED_DOWN)
			limit = options.timeout_ms ?: SILENT_WAIT_MS;

		if (done || now_us() - start >= limit * 1000)
			return status.state;
		usleep(LOOK_US);
	}
}

/* Why a channel in this state has nothing fresh, and what to do. */
const char *state_advice(enum hart_state state)
{
	switch (state) {
	case HART_STATE_OFF:
		return "HART is switched off on this channel";
	case HART_STATE_POWERED_DOWN:
		return "the output is off, so the loop has no power; 'hartctl set-output' switches it on";
	case HART_STATE_SEARCHING:
		return "still searching for a device; try again, or give a longer --timeout";
	case HART_STATE_ONLINE:
		return "that device is not on the loop, or has given no values";
	case HART_STATE_SUSPENDED:
		return "acquisition is suspended";
	case HART_STATE_CARD_LOST:
		return hart_result_text(HART_RESULT_CARD_LOST);
	default:
		return hart_result_text(HART_RESULT_NO_REPLY);
	}
}

/* An error code is never a value. */
static void describe_input(json_object *input, const struct hart_config *config,
			   const struct hart_status *status)
{
	bool known = !(status->flags & HART_NO_READBACK);

	json_add_float(input, "value",
		       known ? (float)status->readback / (is_voltage(config) ? 1e6F : 1e3F) : NAN);
	json_add_string(input, "unit", is_voltage(config) ? "V" : "mA");
}

/* The keys that "list" and "info" both have. */
void describe_channel(json_object *object, struct hart_chan *chan, const struct hart_status *status)
{
	const struct hart_info *info = hart_info(chan);
	struct hart_config config = {};
	json_object *alarms;

	hart_get_config(chan, &config);
	json_add_string(object, "device", hart_name(chan));
	json_add_string(object, "label", config.label);
	json_add_string(object, "model", info->model);
	if (info->slot != HART_SLOT_NONE) {
		json_add_string(object, "rack", info->rack);
		json_add_int(object, "slot", info->slot);
	} else {
		json_add_string(object, "port", info->rack);
	}
	json_add_int(object, "channel", info->channel);
	json_add_string(object, "state", hart_state_name(status->state) ?: "unknown");
	if (info->type == HART_TYPE_OUTPUT) {
		json_object *output = json_add_object(object, "output");

		json_add_bool(output, "on", !config.setting[HART_SET_POWERDOWN]);
		json_add_float(output, "value", (float)status->output / 1000);
		json_add_string(output, "unit", "mA");
	} else if (info->type == HART_TYPE_INPUT) {
		describe_input(json_add_object(object, "input"), &config, status);
	}

	alarms = json_add_array(object, "alarms");
	for (unsigned int kind = 0; kind < 64; kind++) {
		if (status->alarms >> kind & 1)
			json_object_array_add(alarms, json_object_new_string(
							      hart_alarm_name(kind) ?: "unknown"));
	}
}

/* The output or input of what describe_channel() made. Valid until the next call. */
const char *analog_text(json_object *channel)
{
	json_object *analog = json_object_object_get(channel, "output") ?:
				      json_object_object_get(channel, "input");
	json_object *on = json_object_object_get(analog, "on"),
		    *value = json_object_object_get(analog, "value");
	static char text[32];

	if (on && !json_object_get_boolean(on))
		return "off";
	if (!value)
		return analog ? "invalid" : "-";
	snprintf(text, sizeof(text), "%.3f %s", json_object_get_double(value),
		 json_object_get_string(json_object_object_get(analog, "unit")));
	return text;
}
