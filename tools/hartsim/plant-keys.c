// SPDX-License-Identifier: GPL-2.0
/* The keys of racks, slots, lines and devices. Documentation/simulator.rst explains each. */

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "parse.h"
#include "plant.h"

const struct key rack_keys[] = {
	KEY_LONG("slots", offsetof(struct rack, num_slots), 1, RACK_SLOTS),
	KEY_BOOL("interrupt", offsetof(struct rack, interrupt)),
	KEY_BOOL("storm", offsetof(struct rack, storm)),
	KEY_COUNT("interrupts", offsetof(struct rack, interrupts)),
	{},
};

static const struct model *const models[] = { &of4ih_model, &if4ih_model, &ie8h_model, &oe8h_model,
					      &inline_model };

static bool set_model(void *slot, const char *text, struct cause *why)
{
	const char *names[ARRAY_SIZE(models) + 1] = { "none" };
	struct cause unused;
	long code;
	int index;

	if (parse_integer(text, 6, 0xfffe, &code, &unused)) {
		slot_insert(slot, NULL, code);
		return true;
	}

	for (size_t i = 0; i < ARRAY_SIZE(models); i++)
		names[i + 1] = models[i]->name;
	if (!parse_word(text, names, ARRAY_SIZE(names), &index, why))
		return false;
	slot_insert(slot, index ? models[index - 1] : NULL, index ? models[index - 1]->code : 0);
	return true;
}

static bool get_model(void *object, long index, char *value, struct cause *why)
{
	const struct slot *slot = object;

	if (slot->model || !slot->code)
		snprintf(value, VALUE_SIZE, "%s", slot->model ? slot->model->name : "none");
	else
		snprintf(value, VALUE_SIZE, "%ld", slot->code);
	return true;
}

static const char *const slot_faults[] = {
	[SLOT_WORKS] = "none",	  [SLOT_PULLED] = "pulled", [SLOT_ONES] = "ones",
	[SLOT_FROZEN] = "frozen", [SLOT_NOISE] = "noise",   [SLOT_GARBAGE] = "garbage",
	[SLOT_TORN] = "torn",	  [SLOT_DEAF] = "deaf",	    [SLOT_UNREACHABLE] = "unreachable",
};

static bool set_slot_fault(void *slot, const char *text, struct cause *why)
{
	int fault;

	if (!parse_word(text, slot_faults, ARRAY_SIZE(slot_faults), &fault, why))
		return false;
	slot_set_fault(slot, fault);
	return true;
}

static bool set_restart(void *slot, const char *text, struct cause *why)
{
	bool yes;

	if (!parse_bool(text, &yes, why))
		return false;
	if (yes)
		slot_restart(slot);
	return true;
}

static bool get_mode(void *slot, long index, char *value, struct cause *why)
{
	static const char *const modes[] = { "idle", "run", "fault" };

	snprintf(value, VALUE_SIZE, "%s", modes[((struct slot *)slot)->mode]);
	return true;
}

static bool get_word(void *slot, long offset, char *value, struct cause *why)
{
	snprintf(value, VALUE_SIZE, "%u", slot_peek(slot, offset));
	return true;
}

static bool get_config(void *slot, long index, char *value, struct cause *why)
{
	snprintf(value, VALUE_SIZE, "%u", ((struct slot *)slot)->config[index]);
	return true;
}

static bool get_current(void *slot, long channel, char *value, struct cause *why)
{
	snprintf(value, VALUE_SIZE, "%.0f", ((struct slot *)slot)->loops[channel].current * 1000);
	return true;
}

static bool get_history(void *slot, long channel, char *value, struct cause *why)
{
	const struct history *history = &((struct slot *)slot)->history[channel];
	int length = 0;

	*value = '\0';
	for (size_t i = 0; i < history->count; i++)
		length += snprintf(value + length, VALUE_SIZE - length, i ? " %ld" : "%ld",
				   history->values[i]);
	return true;
}

static bool set_history(void *object, const char *text, struct cause *why)
{
	struct slot *slot = object;

	if (!same_word(text, "clear"))
		return refuse(why, "can only be set to \"clear\"");
	for (size_t i = 0; i < SLOT_LOOPS; i++) {
		slot->history[i].count = 0;
		slot_drive(slot, i, slot->loops[i].current);
	}
	return true;
}

/* A default device on each channel, for plants with hundreds. */
static bool set_devices(void *object, const char *text, struct cause *why)
{
	static long last_id = 0x100000;
	struct slot *slot = object;

	if (!same_word(text, "all") || !slot->model)
		return refuse(why, "can only be set to \"all\", after the model");
	for (size_t i = 0; i < slot->model->channels; i++) {
		if (!slot->loops[i].devices[0].revision)
			device_init(slot->loops[i].devices, ++last_id);
	}
	return true;
}

#define SLOT(member) offsetof(struct slot, member)

const struct key slot_keys[] = {
	{ "model", .set = set_model, .get = get_model },
	KEY_LONG("scan-ms", SLOT(scan_ms), 1, 500),
	{ "fault", TYPE_WORD, SLOT(fault), .words = slot_faults, .set = set_slot_fault },
	KEY_COUNT("freeze-after", SLOT(freeze_after)),
	KEY_LONG("handshake-word", SLOT(handshake_word), 0, IMAGE_WORDS - 1),
	{ "restart", .set = set_restart },
	KEY_LONG("error", SLOT(hardware_error), 0, 0xffff),
	KEY_LONG("reject-next", SLOT(reject_next), 0, 0xffff),
	{ "mode", .get = get_mode },
	{ "word", .max = SLOT_BYTES - 2, .get = get_word },
	{ "config", .max = IMAGE_WORDS - 1, .get = get_config },
	{ "current", .max = SLOT_LOOPS - 1, .get = get_current },
	{ "history", .max = SLOT_LOOPS - 1, .set = set_history, .get = get_history },
	{ "devices", .set = set_devices },
	KEY_COUNT("scans", SLOT(scans)),
	KEY_COUNT("configs", SLOT(configs)),
	KEY_COUNT("watchdog-trips", SLOT(watchdog_trips)),
	{},
};

static const char *const ports[] = {
	[PORT_UART] = "uart",
	[PORT_USB] = "usb",
	[PORT_BOARD] = "board",
	[PORT_PTY] = "pty",
};
static const char *const handhelds[] = { "none", "secondary", "primary" };

static bool set_efficiency(void *object, const char *text, struct cause *why)
{
	struct line *line = object;

	if (!same_word(text, "0"))
		return refuse(why, "can only be set to 0");
	line->ideal = 0;
	line->spent = 0;
	return true;
}

static bool get_efficiency(void *object, long index, char *value, struct cause *why)
{
	const struct line *line = object;

	snprintf(value, VALUE_SIZE, "%.3f",
		 line->spent ? 100.0 * (double)line->ideal / (double)line->spent : 0);
	return true;
}

#define LINE(member) offsetof(struct line, member)

const struct key line_keys[] = {
	KEY_WORD("port", LINE(port), ports),
	KEY_BOOL("attach", LINE(attach)),
	KEY_BOOL("sole-master", LINE(sole_master)),
	KEY_BOOL("echo", LINE(echo)),
	KEY_BOOL("junk", LINE(junk)),
	KEY_WORD("handheld", LINE(handheld), handhelds),
	KEY_LONG("noise", LINE(noise), 0, 1000),
	KEY_LONG("batch-ms", LINE(batch_ms), 0, 50),
	KEY_LONG("slack-ms", LINE(slack_ms), 0, 200),
	KEY_REAL("current", LINE(current)),
	KEY_COUNT("collisions", LINE(collisions)),
	KEY_COUNT("violations", LINE(violations)),
	KEY_COUNT("requests", LINE(requests)),
	KEY_COUNT("handheld-requests", LINE(handheld_requests)),
	KEY_COUNT("bursts", LINE(bursts)),
	KEY_COUNT("damaged", LINE(damaged)),
	KEY_COUNT("request-preambles", LINE(request_preambles)),
	{ "efficiency", .max = 1, .set = set_efficiency, .get = get_efficiency },
	{},
};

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

	if (!end || *end || date.tm_year < 0 || date.tm_year > 255)
		return refuse(why, "\"%s\" is not YYYY-MM-DD, from 1900 to 2155", text);
	memcpy(((struct device *)device)->date,
	       (const uint8_t[]){ date.tm_mday, date.tm_mon + 1, date.tm_year }, 3);
	return true;
}

static bool get_date(void *device, long index, char *value, struct cause *why)
{
	const uint8_t *date = ((struct device *)device)->date;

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

static const char *const device_faults[] = {
	[DEVICE_WORKS] = "none",      [DEVICE_SILENT] = "silent", [DEVICE_MUTE] = "mute",
	[DEVICE_GARBLED] = "garbled", [DEVICE_BUSY] = "busy",
};

static const char *const wirings[] = { "good", "open", "short" };

#define DEVICE(member) offsetof(struct device, member)
#define VARIABLE(name, n)                           \
	KEY_REAL(name, DEVICE(variables[n].value)), \
		KEY_LONG(name "-unit", DEVICE(variables[n].unit), 0, 255)

const struct key device_keys[] = {
	KEY_BOOL("present", DEVICE(present)),
	KEY_BOOL("external-power", DEVICE(external_power)),
	KEY_WORD("fault", DEVICE(fault), device_faults),
	KEY_WORD("wiring", DEVICE(wiring), wirings),
	KEY_REAL("signal", DEVICE(signal)),
	KEY_REAL("fixed-current", DEVICE(fixed_current)),
	KEY_REAL("damping", DEVICE(variables[0].damping)),
	KEY_REAL("misreport", DEVICE(misreport)),
	KEY_LONG("revision", DEVICE(revision), 5, 7),
	KEY_LONG("manufacturer", DEVICE(manufacturer), 0, 0xffff),
	KEY_LONG("type", DEVICE(type), 0, 0xffff),
	KEY_LONG("id", DEVICE(id), 0, 0xffffff),
	KEY_LONG("poll-address", DEVICE(poll_address), 0, 63),
	KEY_LONG("preambles", DEVICE(preambles), 2, 20),
	KEY_LONG("reply-preambles", DEVICE(reply_preambles), 2, 20),
	KEY_LONG("turnaround-ms", DEVICE(turnaround_ms), 0, 256),
	KEY_BOOL("short-identity-only", DEVICE(short_identity_only)),
	KEY_BOOL("bursting", DEVICE(bursting)),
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
	VARIABLE("sv", 1),
	VARIABLE("tv", 2),
	VARIABLE("qv", 3),
	VARIABLE("v4", 4),
	VARIABLE("v5", 5),
	VARIABLE("v6", 6),
	VARIABLE("v7", 7),
	{ "replay", .set = set_replay },
	{ "heard", .max = 255, .set = set_heard, .get = get_heard },
	{},
};
