// SPDX-License-Identifier: GPL-2.0
/* The keys of field devices. Documentation/simulator.rst explains each. */

#include <string.h>
#include <time.h>

#include "hartsim/device/call.h"
#include "parse.h"
#include "plant.h"

static bool set_pv(void *object, const char *text, struct cause *why)
{
	static const struct key value = KEY_REAL("pv", offsetof(struct device, variables[0].value));
	struct device *device = object;

	if (!same_word(text, "loop") && !key_set(&value, device, text, why))
		return false;
	device->follows_loop = same_word(text, "loop");
	return true;
}

static bool get_pv(void *object, long index, char *value, struct cause *why)
{
	const struct device *device = object;

	if (device->follows_loop)
		snprintf(value, VALUE_SIZE, "loop");
	else
		snprintf(value, VALUE_SIZE, "%g", device->variables[0].value);
	return true;
}

static bool set_date(void *device, const char *text, struct cause *why)
{
	struct tm date = {};
	const char *end = strptime(text, "%Y-%m-%d", &date);

	if (same_word(text, "none")) {
		memset(((struct device *)device)->date, 0xff, 3);
		return true;
	}
	if (!end || *end || date.tm_year < 0 || date.tm_year > 255)
		return refuse(why, "\"%s\" is not YYYY-MM-DD, from 1900 to 2155", text);
	memcpy(((struct device *)device)->date,
	       (const uint8_t[]){ date.tm_mday, date.tm_mon + 1, date.tm_year }, 3);
	return true;
}

static bool get_date(void *device, long index, char *value, struct cause *why)
{
	const uint8_t *date = ((struct device *)device)->date;

	if (!memcmp(date, "\xff\xff\xff", 3))
		snprintf(value, VALUE_SIZE, "none");
	else
		snprintf(value, VALUE_SIZE, "%d-%02d-%02d", 1900 + date[2], date[1], date[0]);
	return true;
}

static bool set_more_status(void *object, const char *text, struct cause *why)
{
	struct device *device = object;
	uint8_t bytes[sizeof(device->more_status)] = {};
	size_t length;

	if (!parse_hex(text, bytes, sizeof(bytes), &length, why))
		return false;
	memcpy(device->more_status, bytes, sizeof(bytes));
	return true;
}

static bool get_more_status(void *object, long index, char *value, struct cause *why)
{
	const struct device *device = object;

	return format_hex(value, device->more_status, sizeof(device->more_status));
}

static bool set_replay(void *device, const char *path, struct cause *why)
{
	return replay_load(device, path, why);
}

static bool set_heard(void *object, const char *text, struct cause *why)
{
	struct device *device = object;

	if (!same_word(text, "0"))
		return refuse(why, "can only be set to 0");
	memset(device->heard, 0, sizeof(device->heard));
	return true;
}

static bool get_heard(void *device, long command, char *value, struct cause *why)
{
	snprintf(value, VALUE_SIZE, "%ld", ((struct device *)device)->heard[command]);
	return true;
}

static bool set_power_cycle(void *device, const char *text, struct cause *why)
{
	bool yes;

	if (!parse_bool(text, &yes, why))
		return false;
	if (yes)
		device_power_cycle(device);
	return true;
}

/* "33:5 108" gives command 33 the code 5, and 108 the code for "not implemented". */
static bool parse_commands(const char *text, uint8_t *codes, struct cause *why)
{
	char copy[VALUE_SIZE], *state;

	snprintf(copy, sizeof(copy), "%s", same_word(text, "none") ? "" : text);
	for (char *word = strtok_r(copy, " ,\t", &state); word;
	     word = strtok_r(NULL, " ,\t", &state)) {
		long command, code = CODE_NOT_IMPLEMENTED;
		const char *number = strsep(&word, ":");

		if (!parse_integer(number, 0, 255, &command, why) ||
		    (word && !parse_integer(word, 1, 255, &code, why)))
			return false;
		codes[command] = code;
	}
	return true;
}

static bool set_refusals(void *device, const char *text, struct cause *why)
{
	uint8_t codes[256] = {};

	if (!parse_commands(text, codes, why))
		return false;
	memcpy(((struct device *)device)->habits.refusals, codes, sizeof(codes));
	return true;
}

static bool set_ignored(void *device, const char *text, struct cause *why)
{
	uint8_t codes[256] = {};

	if (strchr(text, ':'))
		return refuse(why, "takes commands, without response codes");
	if (!parse_commands(text, codes, why))
		return false;
	for (size_t i = 0; i < sizeof(codes); i++)
		((struct device *)device)->habits.ignored[i] = codes[i];
	return true;
}

/* Add a command to the list in @value, with its response code unless that is 0. */
static void list_command(char *value, int command, int code)
{
	size_t length = strcmp(value, "none") ? strlen(value) : 0;

	snprintf(value + length, VALUE_SIZE - length, length ? " %d" : "%d", command);
	length = strlen(value);
	if (code)
		snprintf(value + length, VALUE_SIZE - length, ":%d", code);
}

static bool get_refusals(void *device, long index, char *value, struct cause *why)
{
	const uint8_t *codes = ((struct device *)device)->habits.refusals;

	snprintf(value, VALUE_SIZE, "none");
	for (int command = 0; command < 256; command++) {
		if (codes[command])
			list_command(value, command, codes[command]);
	}
	return true;
}

static bool get_ignored(void *device, long index, char *value, struct cause *why)
{
	snprintf(value, VALUE_SIZE, "none");
	for (int command = 0; command < 256; command++) {
		if (((struct device *)device)->habits.ignored[command])
			list_command(value, command, 0);
	}
	return true;
}

static bool set_known(void *object, const char *text, struct cause *why)
{
	struct device *device = object;
	bool all = same_word(text, "all");
	uint8_t codes[256] = {};

	if (strchr(text, ':'))
		return refuse(why, "takes commands, without response codes");
	if (!all && !parse_commands(text, codes, why))
		return false;
	for (size_t i = 0; i < sizeof(codes); i++)
		device->habits.unknown[i] = !all && !codes[i];
	return true;
}

static bool get_known(void *device, long index, char *value, struct cause *why)
{
	const bool *unknown = ((struct device *)device)->habits.unknown;
	int known = 0;

	snprintf(value, VALUE_SIZE, "none");
	for (int command = 0; command < 256; command++) {
		if (!unknown[command])
			list_command(value, command, 0);
		known += !unknown[command];
	}
	if (known == 256)
		snprintf(value, VALUE_SIZE, "all");
	return true;
}

static const char *const device_models[] = {
	[MODEL_GENERIC] = "generic",
	[MODEL_BROOKS] = "brooks",
	[MODEL_BUERKERT] = "buerkert",
	[MODEL_MULTIPLEXER] = "multiplexer",
};

static bool set_device_model(void *device, const char *text, struct cause *why)
{
	int model;

	if (!parse_word(text, device_models, ARRAY_SIZE(device_models), &model, why))
		return false;
	device_set_model(device, model);
	return true;
}

static bool set_behind(void *device, const char *text, struct cause *why)
{
	long number = NOT_BEHIND;

	if (!same_word(text, "none") && !parse_integer(text, 0, LINE_DEVICES - 1, &number, why))
		return false;
	((struct device *)device)->behind = number;
	return true;
}

static bool get_behind(void *object, long index, char *value, struct cause *why)
{
	const struct device *device = object;

	if (device->behind == NOT_BEHIND)
		snprintf(value, VALUE_SIZE, "none");
	else
		snprintf(value, VALUE_SIZE, "%ld", device->behind);
	return true;
}

static const char *const framings[] = {
	[FRAMES_STANDARD] = "standard",
	[FRAMES_SHORT] = "short",
	[FRAMES_BOTH] = "both",
};

static const char *const device_faults[] = {
	[DEVICE_WORKS] = "none",      [DEVICE_SILENT] = "silent", [DEVICE_MUTE] = "mute",
	[DEVICE_GARBLED] = "garbled", [DEVICE_BUSY] = "busy",
};

static const char *const wirings[] = { "good", "open", "short" };

#define DEVICE(member) offsetof(struct device, member)
#define VARIABLE(name, n)                                                  \
	KEY_REAL(name, DEVICE(variables[n].value)),                        \
		KEY_LONG(name "-unit", DEVICE(variables[n].unit), 0, 255), \
		KEY_LONG(name "-status", DEVICE(variables[n].status), 0, 255)

const struct key device_keys[] = {
	{ "model", TYPE_WORD, DEVICE(model), .words = device_models, .set = set_device_model },
	KEY_BOOL("present", DEVICE(present)),
	KEY_BOOL("external-power", DEVICE(external_power)),
	KEY_WORD("fault", DEVICE(fault), device_faults),
	KEY_WORD("wiring", DEVICE(wiring), wirings),
	KEY_REAL("signal", DEVICE(signal)),
	KEY_REAL("fixed-current", DEVICE(fixed_current)),
	KEY_REAL("damping", DEVICE(variables[0].damping)),
	KEY_REAL("misreport", DEVICE(misreport)),
	KEY_LONG("revision", DEVICE(revision), 4, 7),
	KEY_LONG("manufacturer", DEVICE(manufacturer), 0, 0xffff),
	KEY_LONG("type", DEVICE(type), 0, 0xffff),
	KEY_LONG("id", DEVICE(id), 0, 0xffffff),
	KEY_LONG("poll-address", DEVICE(poll_address), 0, 63),
	KEY_LONG("preambles", DEVICE(preambles), 2, 20),
	KEY_LONG("reply-preambles", DEVICE(reply_preambles), 2, 20),
	KEY_LONG("turnaround-ms", DEVICE(turnaround_ms), 0, 5000),
	KEY_WORD("frames", DEVICE(frames), framings),
	KEY_BOOL("short-identity-only", DEVICE(short_identity_only)),
	KEY_BOOL("bursting", DEVICE(bursting)),
	KEY_BOOL("bursting-1", DEVICE(later_messages[0])),
	KEY_BOOL("bursting-2", DEVICE(later_messages[1])),
	KEY_LONG("burst-command", DEVICE(burst_command), 1, 3),
	KEY_COUNT("drop", DEVICE(drop)),
	KEY_COUNT("busy", DEVICE(busy)),
	KEY_COUNT("delay", DEVICE(delay)),
	KEY_COUNT("config-changes", DEVICE(config_changes)),
	KEY_LONG("status", DEVICE(status), 0, 0xff),
	{ "more-status", .set = set_more_status, .get = get_more_status },
	KEY_TEXT("tag", DEVICE(tag), TYPE_PACKED, 8),
	KEY_TEXT("descriptor", DEVICE(descriptor), TYPE_PACKED, 16),
	KEY_TEXT("message", DEVICE(message), TYPE_PACKED, 32),
	KEY_TEXT("long-tag", DEVICE(long_tag), TYPE_LATIN1, 32),
	{ "date", .set = set_date, .get = get_date },
	KEY_LONG("final-assembly", DEVICE(final_assembly), 0, 0xffffff),
	KEY_REAL("range-low", DEVICE(range_low)),
	KEY_REAL("range-high", DEVICE(range_high)),
	KEY_LONG("variables", DEVICE(dynamic), 1, 4),
	{ "pv", .set = set_pv, .get = get_pv },
	KEY_LONG("pv-unit", DEVICE(variables[0].unit), 1, 255),
	KEY_LONG("pv-class", DEVICE(variables[0].classification), 0, 255),
	KEY_LONG("pv-status", DEVICE(variables[0].status), 0, 255),
	VARIABLE("sv", 1),
	VARIABLE("tv", 2),
	VARIABLE("qv", 3),
	VARIABLE("v4", 4),
	VARIABLE("v5", 5),
	VARIABLE("v6", 6),
	VARIABLE("v7", 7),
	KEY_LONG("flags", DEVICE(flags), 0, 0xff),
	{ "power-cycle", .set = set_power_cycle },
	{ "refuses", .set = set_refusals, .get = get_refusals },
	{ "ignores", .set = set_ignored, .get = get_ignored },
	{ "knows", .set = set_known, .get = get_known },
	KEY_BOOL("ignores-unknown", DEVICE(habits.ignores_unknown)),
	KEY_BOOL("keeps-unit", DEVICE(habits.keeps_unit)),
	KEY_BOOL("checks-date", DEVICE(habits.checks_date)),
	KEY_BOOL("hides-changes", DEVICE(habits.hides_changes)),
	KEY_BOOL("switches-revision", DEVICE(habits.switches_revision)),
	KEY_REAL("round-to", DEVICE(habits.round_to)),
	KEY_LONG("identity-bytes", DEVICE(habits.identity_bytes), 0, 64),
	KEY_LONG("burst-pv", DEVICE(habits.burst_pv), 0, DEVICE_VARIABLES - 1),
	KEY_REAL("set-point", DEVICE(set_point)),
	KEY_REAL("highest-set-point", DEVICE(highest_set_point)),
	KEY_LONG("flow-reference", DEVICE(flow_reference), 0, 2),
	KEY_BOOL("forwards-delayed", DEVICE(forwards_delayed)),
	{ "behind", .set = set_behind, .get = get_behind },
	{ "replay", .set = set_replay },
	{ "heard", .max = 255, .set = set_heard, .get = get_heard },
	{},
};
