// SPDX-License-Identifier: GPL-2.0
/*
 * Settings between their text and the kernel's numbers. The limits here are the
 * widest of any card, so that a file can be checked without one.
 */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "channels.h"
#include "parse.h"
#include "settings.h"

struct unit {
	const char *name;
	double factor; /* to the kernel's number */
	char kind;
};

/* The first of each list is the one that is printed. */
static const struct unit amps[] = { { "mA", 1000, 'A' }, { "uA", 1, 'A' }, {} };
static const struct unit levels[] = { { "mA", 1000, 'A' },
				      { "V", 1e6, 'V' },
				      { "uA", 1, 'A' },
				      { "mV", 1000, 'V' },
				      {} };
static const struct unit rates[] = { { "mA/s", 1000 }, { "uA/s", 1 }, {} };
static const struct unit millis[] = { { "ms", 1 }, { "s", 1000 }, { "min", 60000 }, {} };
static const struct unit micros[] = { { "us", 1 }, { "ms", 1000 }, {} };
static const struct unit seconds[] = { { "s", 1 }, { "min", 60 }, {} };
static const struct unit millihertz[] = { { "Hz", 1000 }, {} };
static const struct unit hertz[] = { { "Hz", 1 }, {} };
static const struct unit percent[] = { { "%", 1 }, {} };

static const char *const ranges[] = { "4-20mA", "0-20mA", "+-10V", "0-10V", "0-5V", "1-5V" };
static const char *const formats[] = { "engineering",  "proportional", "pid",	    "percent",
				       "square-root",  "unsigned",     "converter", "percent-namur",
				       "percent-3-21", "percent-2-22", "ib-il",	    "pio" };
static const char *const fault_modes[] = { "hold", "value", "minimum", "maximum", "off" };
static const char *const idle_modes[] = { "hold", "value", "minimum", "maximum" };
static const char *const schemes[] = { "two-channels", "module-scan", "every-channel" };
static const char *const bursts[] = { "as-found", "off", "on" };
static const char *const keyings[] = { "timed", "modem", "rs485" };
static const char *const parities[] = { "odd", "none" };

/* clang-format off */
#define FLAG(n)			{ n, .max = 1, .is_flag = true }
#define WORDS(n, w)		{ n, .max = ARRAY_SIZE(w) - 1, .words = (w) }
#define NUMBER(n, lo, hi, u)	{ n, lo, hi, u }
#define OR_OFF(n, lo, hi, u)	{ n, lo, hi, u, .zero = "off" }
#define LEVEL_MAX		10500000

static const struct setting {
	const char *name;
	long min;
	long max;
	const struct unit *units;
	const char *const *words;
	const char *zero; /* a word for 0 */
	bool is_flag;
} settings[HART_SETTINGS_MAX] = {
	[HART_SET_POWERDOWN]		= FLAG("powerdown"),
	[HART_SET_ANALOG_ONLY]		= FLAG("analog-only"),
	[HART_SET_RANGE]		= WORDS("range", ranges),
	[HART_SET_FORMAT]		= WORDS("format", formats),
	[HART_SET_CLAMP_LOW]		= NUMBER("clamp-low", 0, 25000, amps),
	[HART_SET_CLAMP_HIGH]		= NUMBER("clamp-high", 0, 25000, amps),
	[HART_SET_RAMP]			= OR_OFF("ramp", 1, 1000000, rates),
	[HART_SET_FAULT_MODE]		= WORDS("fault-mode", fault_modes),
	[HART_SET_FAULT_VALUE]		= NUMBER("fault-value", -LEVEL_MAX, LEVEL_MAX, levels),
	[HART_SET_IDLE_MODE]		= WORDS("idle-mode", idle_modes),
	[HART_SET_IDLE_VALUE]		= NUMBER("idle-value", 0, 25000, amps),
	[HART_SET_IDLE_TO_FAULT]	= FLAG("idle-to-fault"),
	[HART_SET_HOLD_FOR_INIT]	= FLAG("hold-for-init"),
	[HART_SET_LATCH_ALARMS]		= FLAG("latch-alarms"),
	[HART_SET_INTERRUPT_LOW]	= FLAG("interrupt-low"),
	[HART_SET_INTERRUPT_HIGH]	= FLAG("interrupt-high"),
	[HART_SET_APP_WATCHDOG]		= OR_OFF("app-watchdog", 100, 3600000, millis),
	[HART_SET_CARD_WATCHDOG]	= OR_OFF("card-watchdog", 100, 65535, millis),
	[HART_SET_HANDLE_TIMEOUT]	= NUMBER("handle-timeout", 1, 255, seconds),
	[HART_SET_PASS_THROUGH_SCHEME]	= WORDS("pass-through-scheme", schemes),
	[HART_SET_VARIABLE_COUNT]	= { "variable-codes" },
	[HART_SET_SCAN_COMMAND]		= OR_OFF("scan-command", 1, 33, NULL),
	[HART_SET_SCAN_PERIOD]		= NUMBER("scan-period", 0, 3600000, millis),
	[HART_SET_LAST_POLL_ADDRESS]	= NUMBER("last-poll-address", 0, 63, NULL),
	[HART_SET_ACKNOWLEDGE_CHANGES]	= FLAG("acknowledge-changes"),
	[HART_SET_BURST]		= WORDS("burst", bursts),
	[HART_SET_BURST_COMMAND]	= NUMBER("burst-command", 1, 33, NULL),
	[HART_SET_SECONDARY_MASTER]	= FLAG("secondary-master"),
	[HART_SET_SOLE_MASTER]		= FLAG("sole-master"),
	[HART_SET_PREAMBLES]		= { "preambles", 2, 50, .zero = "auto" },
	[HART_SET_RETRIES]		= NUMBER("retries", 0, 11, NULL),
	[HART_SET_BUSY_RETRIES]		= NUMBER("busy-retries", 0, 100, NULL),
	[HART_SET_RETRY_WRITES]		= FLAG("retry-writes"),
	[HART_SET_KEYING]		= WORDS("keying", keyings),
	[HART_SET_KEY_INVERTED]		= FLAG("key-inverted"),
	[HART_SET_KEY_MARGIN]		= NUMBER("key-margin", 0, 50000, micros),
	[HART_SET_LOW_LIMIT]		= NUMBER("low-limit", -LEVEL_MAX, LEVEL_MAX, levels),
	[HART_SET_HIGH_LIMIT]		= NUMBER("high-limit", -LEVEL_MAX, LEVEL_MAX, levels),
	[HART_SET_DEADBAND]		= NUMBER("deadband", 0, LEVEL_MAX, levels),
	[HART_SET_MISMATCH]		= OR_OFF("mismatch", 1, 25000, amps),
	[HART_SET_FILTER]		= NUMBER("filter", 500, 360000, millihertz),
	[HART_SET_OVERSAMPLING]		= NUMBER("oversampling", 1, 32, NULL),
	[HART_SET_SAMPLE_PERIOD]	= OR_OFF("sample-period", 1, 5000, millis),
	[HART_SET_TIME_STAMP]		= FLAG("time-stamp"),
	[HART_SET_LOOP_FAULTS]		= FLAG("loop-faults"),
	[HART_SET_REMOTE_FAULT]		= OR_OFF("remote-fault", 2000, 22000, amps),
	[HART_SET_ROOT_THRESHOLD]	= NUMBER("root-threshold", 0, 10, percent),
	[HART_SET_DIGITAL]		= FLAG("digital"),
	[HART_SET_DIGITAL_HOLD]		= FLAG("digital-hold"),
	[HART_SET_LOCAL_FAULTS]		= FLAG("local-faults"),
	[HART_SET_ALLOW_SECONDARY]	= FLAG("allow-secondary"),
	[HART_SET_CARD_MISMATCH]	= OR_OFF("card-mismatch", 5, 31, percent),
	[HART_SET_MAINS]		= NUMBER("mains", 50, 60, hertz),
	[HART_SET_HART_INDICATORS]	= FLAG("hart-indicators"),
	[HART_SET_STATUS_INHIBIT]	= FLAG("status-inhibit"),
	[HART_SET_ACCESS_GROUP]		= { "access-group", 1, 2, .zero = "auto" },
	[HART_SET_LOCK]			= FLAG("lock"),
	[HART_SET_OPEN_LIMIT]		= NUMBER("open-limit", 0, 25000, amps),
	[HART_SET_OVERRANGE_LIMIT]	= NUMBER("overrange-limit", 0, 25000, amps),
	[HART_SET_CARD_POLLING]		= FLAG("card-polling"),
	[HART_SET_BURST_ADDRESS]	= { "burst-address", 0, 63, .zero = "any" },
	[HART_SET_REPLY_TIMEOUT]	= { "reply-timeout", 5, 100000, millis, .zero = "auto" },
	[HART_SET_BAUD]			= NUMBER("baud", HART_BAUD_FSK, HART_BAUD_MAX, NULL),
	[HART_SET_PARITY]		= WORDS("parity", parities),
	[HART_SET_TAGS]			= { "tags" },
};

/* clang-format on */

/* A limit's alarm switch is the setting before it. */
static bool is_limit(unsigned int id)
{
	return id == HART_SET_LOW_LIMIT || id == HART_SET_HIGH_LIMIT;
}

/* NULL for one that has no key of its own. */
const char *setting_name(unsigned int id)
{
	return settings[id].name;
}

/* Return: its id, or -1. */
int setting_named(const char *name, struct cause *why)
{
	for (int id = 0; id < HART_SETTINGS_MAX; id++) {
		if (settings[id].name && same_word(name, settings[id].name))
			return id;
	}
	refuse(why, "not a setting; 'hartctl config get DEV' shows those of a channel");
	return -1;
}

static void give(struct wishes *w, unsigned int id, long value, int line)
{
	w->given[id] = true;
	w->lines[id] = line;
	w->config.setting[id] = (int32_t)value;
}

static bool refuse_unit(const struct unit *units, const char *text, const char *given,
			struct cause *why)
{
	if (*given)
		refuse(why, "\"%s\" is not a unit of this setting, which takes %s", given,
		       units->name);
	else
		refuse(why, "\"%s\" needs a unit: %s", text, units->name);
	while ((++units)->name)
		refuse(why, "%s%s%s", why->text, units[1].name ? ", " : " or ", units->name);
	return false;
}

static bool parse_quantity(const struct setting *s, const char *text, long *value, char *kind,
			   struct cause *why)
{
	const struct unit *unit = s->units;
	double number, min = (double)s->min, max = (double)s->max;
	const char *rest;

	if (!parse_real(text, &number, &rest, why))
		return false;
	/* A number needs no unit if the setting has only one. */
	if (*rest || (number && unit[1].name)) {
		while (unit->name && !same_unit(rest, unit->name))
			unit++;
	}
	if (!unit->name)
		return refuse_unit(s->units, text, rest, why);

	if (number || *rest)
		*kind = unit->kind;
	if (s->units == levels && unit->kind == 'A') {
		min = 0;
		max = 25000;
	}
	number *= unit->factor;
	if ((number < min || number > max) && !(s->zero && !number))
		return refuse(why, "%s is outside %g to %g %s", text, min / unit->factor,
			      max / unit->factor, unit->name);
	*value = lround(number);
	return fabs(number - (double)*value) < 1e-3 ||
	       refuse(why, "%s is finer than the step of %g %s", text, 1 / unit->factor,
		      unit->name);
}

/* "4 - 20 mA" and "4-20mA" are the same. */
static bool parse_choice(const struct setting *s, const char *text, long *value, struct cause *why)
{
	char tight[64] = "";
	int index;

	for (size_t i = 0, n = 0; text[i] && n + 1 < sizeof(tight); i++) {
		if (text[i] != ' ' || s->words != ranges)
			tight[n++] = text[i];
	}
	if (!parse_word(tight, s->words, s->max + 1, &index, why))
		return false;
	*value = index;
	return true;
}

static bool wish_slot_codes(struct wishes *w, const char *text, int line, struct cause *why)
{
	char copy[256], *state;
	long count = 0, code;

	if (strlen(text) >= sizeof(copy))
		return refuse(why, "longer than %zu characters", sizeof(copy) - 1);
	snprintf(copy, sizeof(copy), "%s", same_word(text, "none") ? "" : text);
	for (char *word = strtok_r(copy, " ,;\t", &state); word;
	     word = strtok_r(NULL, " ,;\t", &state)) {
		if (count == HART_VARIABLE_CODES)
			return refuse(why, "more than %d codes", HART_VARIABLE_CODES);
		if (!parse_integer(word, 0, UINT8_MAX, &code, why))
			return false;
		give(w, HART_SET_VARIABLE_CODE0 + count++, code, line);
	}
	give(w, HART_SET_VARIABLE_COUNT, count, line);
	return true;
}

static bool wish_tags(struct wishes *w, const char *text, int line, struct cause *why)
{
	if (!parse_tags(&w->config, text, why))
		return false;
	for_each_tag_setting(id)
		give(w, id, w->config.setting[id], line);
	return true;
}

static bool wish_label(struct wishes *w, const char *text, struct cause *why)
{
	for (const char *c = text; *c; c++) {
		if (*c < ' ' || *c > '~' || *c == '/')
			return refuse(why, "may have only printable ASCII, and no slash");
	}
	w->has_label = true;
	return snprintf(w->config.label, HART_LABEL_SIZE, "%s", text) < HART_LABEL_SIZE ||
	       refuse(why, "longer than %d characters", HART_LABEL_SIZE - 1);
}

/* The kernel's number is one more than the poll address, and 0 for any. */
static bool parse_burst_address(const struct setting *s, const char *text, long *value,
				struct cause *why)
{
	if (same_word(text, s->zero))
		return true;
	if (!parse_integer(text, s->min, s->max, value, why))
		return refuse(why, "\"%s\" is not a poll address from %ld to %ld, or \"%s\"", text,
			      s->min, s->max, s->zero);
	(*value)++;
	return true;
}

static bool parse_value(unsigned int id, const char *text, long *value, char *kind,
			struct cause *why)
{
	const struct setting *s = &settings[id];
	bool flag;

	if (id == HART_SET_BURST_ADDRESS)
		return parse_burst_address(s, text, value, why);
	if (s->zero && (same_word(text, s->zero) || same_word(text, "0")))
		return true;
	if (s->words)
		return parse_choice(s, text, value, why);
	if (s->units)
		return parse_quantity(s, text, value, kind, why);
	if (s->is_flag) {
		if (!parse_bool(text, &flag, why))
			return false;
		*value = flag;
		return true;
	}
	if (!parse_integer(text, s->min, s->max, value, why))
		return false;
	if ((id == HART_SET_SCAN_COMMAND || id == HART_SET_BURST_COMMAND) && *value > 3 &&
	    *value != 9 && *value != 33)
		return refuse(why, "%s is not 1, 2, 3, 9 or 33", text);
	return true;
}

bool wish(struct wishes *w, const char *key, const char *text, int line, struct cause *why)
{
	long value = 0;
	int id;

	if (same_word(key, "label"))
		return wish_label(w, text, why);
	id = setting_named(key, why);
	if (id < 0)
		return false;
	if (id == HART_SET_VARIABLE_COUNT)
		return wish_slot_codes(w, text, line, why);
	if (id == HART_SET_TAGS)
		return wish_tags(w, text, line, why);

	if (is_limit(id))
		give(w, id - 1, !same_word(text, "off"), line);
	if (is_limit(id) && same_word(text, "off"))
		return true;
	if (!parse_value(id, text, &value, &w->unit[id], why))
		return false;
	give(w, id, value, line);

	/*
	 * As in the device tree, giving a value without a mode selects the mode that uses the
	 * value.
	 */
	if ((id == HART_SET_FAULT_VALUE || id == HART_SET_IDLE_VALUE) && !w->given[id - 1])
		give(w, id - 1, HART_SAFE_VALUE, line);
	return true;
}

/* Is a level given as a current where the range is in volts, or the other way round? */
static bool has_wrong_unit(const struct wishes *w, int id, const struct hart_config *config)
{
	if (settings[id].units != levels || !w->unit[id])
		return false;
	/* A bare 0 is printed as 0 mA, and must be read back on a voltage output too. */
	if (id == HART_SET_FAULT_VALUE && !w->config.setting[id])
		return false;
	return (w->unit[id] == 'V') != is_voltage(config);
}

/*
 * @config is the channel's with the wishes in it, or NULL if there is no channel to ask.
 * Return: a setting that contradicts another, or -1.
 */
int wishes_conflict(const struct wishes *w, const struct hart_config *config, struct cause *why)
{
	static const int pairs[][2] = { { HART_SET_LOW_LIMIT, HART_SET_HIGH_LIMIT },
					{ HART_SET_CLAMP_LOW, HART_SET_CLAMP_HIGH },
					{ HART_SET_OPEN_LIMIT, HART_SET_OVERRANGE_LIMIT } };
	const int32_t *value = w->config.setting;

	if (!config && w->given[HART_SET_RANGE])
		config = &w->config;
	for (int id = 0; config && id < HART_SETTINGS_MAX; id++) {
		if (has_wrong_unit(w, id, config)) {
			refuse(why, "is not in the unit of the channel's range");
			return id;
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		int low = pairs[i][0], high = pairs[i][1];

		if (w->given[low] && w->given[high] && value[low] >= value[high] &&
		    (value[low] || value[high])) {
			refuse(why, "must be below %s", settings[high].name);
			return low;
		}
	}
	return -1;
}

/* Return: NULL if there is no wish under this name. Valid until the next call. */
const char *setting_text(const struct wishes *w, unsigned int id)
{
	const struct setting *s = &settings[id];
	const struct unit *unit = s->units == levels && w->unit[id] == 'V' ? levels + 1 : s->units;
	const int32_t *value = &w->config.setting[id];
	static char text[64];

	if (is_limit(id) && w->given[id - 1] && !value[-1])
		return "off";
	if (!s->name || !w->given[id])
		return NULL;
	if (id == HART_SET_TAGS)
		return tags_text(&w->config);
	if (s->is_flag)
		return *value ? "yes" : "no";
	if (s->words && *value <= s->max)
		return s->words[*value];
	if (s->zero && !*value)
		return s->zero;

	/* A limit's bare 0 is in whichever unit the range has. */
	if (unit && (s->units != levels || w->unit[id] || id == HART_SET_FAULT_VALUE))
		snprintf(text, sizeof(text), "%.9g %s", *value / unit->factor, unit->name);
	else if (id == HART_SET_BURST_ADDRESS)
		snprintf(text, sizeof(text), "%d", *value - 1);
	else
		snprintf(text, sizeof(text), id == HART_SET_VARIABLE_COUNT ? "none" : "%d", *value);
	for (int i = 0, n = 0; id == HART_SET_VARIABLE_COUNT && i < *value; i++)
		n += snprintf(text + n, sizeof(text) - n, i ? " %d" : "%d", value[1 + i]);
	return text;
}
