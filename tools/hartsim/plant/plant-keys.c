// SPDX-License-Identifier: GPL-2.0
/* The keys of racks, slots, lines and loops. Documentation/simulator.rst explains each. */

#include <stdlib.h>
#include <string.h>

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
	history_print(&((struct slot *)slot)->history[channel], value, VALUE_SIZE);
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
	KEY_COUNT("heartbeat-gap-us", SLOT(heartbeat_gap)),
	{},
};

static const char *const ports[] = {
	[PORT_UART] = "uart",
	[PORT_USB] = "usb",
	[PORT_BOARD] = "board",
	[PORT_PTY] = "pty",
};
static const char *const handhelds[] = { "none", "secondary", "primary" };

static const char *const parities[] = { [PARITY_ODD] = "odd", [PARITY_NONE] = "none" };

static bool set_baud(void *object, const char *text, struct cause *why)
{
	struct line *line = object;
	long baud = 0;

	if (!same_word(text, "0") && !parse_integer(text, 1200, 115200, &baud, why))
		return false;
	line->host_port.baud = baud;
	return true;
}

static bool set_efficiency(void *object, const char *text, struct cause *why)
{
	struct line *line = object;

	if (!same_word(text, "0"))
		return refuse(why, "can only be set to 0");
	line->ideal = 0;
	line->allowed = 0;
	line->spent = 0;
	return true;
}

static bool print_share(char *value, int64_t part, int64_t whole)
{
	snprintf(value, VALUE_SIZE, "%.3f", whole ? 100.0 * (double)part / (double)whole : 0);
	return true;
}

static bool get_efficiency(void *object, long index, char *value, struct cause *why)
{
	const struct line *line = object;

	return print_share(value, line->ideal, line->spent);
}

static bool get_port_limit(void *object, long index, char *value, struct cause *why)
{
	const struct line *line = object;

	return print_share(value, line->ideal, line->allowed);
}

#define LINE(member) offsetof(struct line, member)

/* The keys of the wire and of those on it. A serial line and a chip's loop both have them. */
/* clang-format off */
#define WIRE_KEYS \
	KEY_BOOL("sole-master", LINE(sole_master)), \
	KEY_BOOL("junk", LINE(junk)), \
	KEY_WORD("handheld", LINE(handheld), handhelds), \
	KEY_LONG("noise", LINE(noise), 0, 1000), \
	KEY_LONG("slack-ms", LINE(slack_ms), 0, 2000), \
	KEY_COUNT("collisions", LINE(collisions)), \
	KEY_COUNT("violations", LINE(violations)), \
	KEY_COUNT("requests", LINE(requests)), \
	KEY_COUNT("handheld-requests", LINE(handheld_requests)), \
	KEY_COUNT("bursts", LINE(bursts)), \
	KEY_COUNT("damaged", LINE(damaged)), \
	KEY_COUNT("request-preambles", LINE(request_preambles)), \
	{ "efficiency", .max = 1, .set = set_efficiency, .get = get_efficiency }
/* clang-format on */

const struct key line_keys[] = {
	KEY_WORD("port", LINE(port), ports),
	KEY_BOOL("attach", LINE(attach)),
	{ "baud", TYPE_LONG, LINE(host_port.baud), .set = set_baud },
	KEY_WORD("parity", LINE(host_port.parity), parities),
	KEY_BOOL("echo", LINE(echo)),
	KEY_BOOL("half-duplex", LINE(half_duplex)),
	KEY_LONG("fifo", LINE(host_port.fifo), 1, 256),
	KEY_LONG("batch-ms", LINE(host_port.batch_ms), 0, 50),
	KEY_BOOL("flags-batches", LINE(host_port.flags_batches)),
	KEY_REAL("current", LINE(current)),
	WIRE_KEYS,
	{ "port-limit", .max = 1, .get = get_port_limit },
	{},
};

/* A chip's loop is a line without a serial port, and the chip sets its current. */
const struct key loop_keys[] = {
	WIRE_KEYS,
	{},
};
