// SPDX-License-Identifier: GPL-2.0
/* What each setting is called, what it may be, and how counts map to current. */

#include <linux/errno.h>
#include <linux/export.h>
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/string.h>

#include "settings.h"

#define HART_CURRENT_MAX 25000
#define HART_VOLTAGE_MAX 10500000

const struct hart_range_desc hart_ranges[] = {
	[HART_RANGE_4_20_MA] = { 4000, 20000 },
	[HART_RANGE_0_20_MA] = { 0, 20000 },
};

static const char *const hart_range_words[] = {
	[HART_RANGE_4_20_MA] = "4-20mA",
	[HART_RANGE_0_20_MA] = "0-20mA",
};

static const char *const hart_format_words[] = {
	[HART_FORMAT_ENGINEERING] = "engineering",
	[HART_FORMAT_PROPORTIONAL] = "proportional",
	[HART_FORMAT_PID] = "pid",
	[HART_FORMAT_PERCENT] = "percent",
};

static const char *const hart_safe_words[] = {
	[HART_SAFE_HOLD] = "hold",
	[HART_SAFE_VALUE] = "value",
};

static const char *const hart_scheme_words[] = {
	[HART_SCHEME_TWO_CHANNELS] = "two-channels",
	[HART_SCHEME_MODULE_SCAN] = "module-scan",
	[HART_SCHEME_EVERY_CHANNEL] = "every-channel",
};

static const char *const hart_burst_words[] = {
	[HART_BURST_AS_FOUND] = "as-found",
	[HART_BURST_OFF] = "off",
	[HART_BURST_ON] = "on",
};

static const char *const hart_keying_words[] = {
	[HART_KEYING_TIMED] = "timed",
	[HART_KEYING_MODEM] = "modem",
	[HART_KEYING_RS485] = "rs485",
};

#define FLAG(n) .name = n, .property = "hart," n, .type = HART_PROP_FLAG, .max = 1
#define NUMBER(n, unit, lo, hi) \
	.name = n, .property = "hart," n "-" unit, .type = HART_PROP_NUMBER, .min = lo, .max = hi
#define COUNT(n, lo, hi) \
	.name = n, .property = "hart," n, .type = HART_PROP_NUMBER, .min = lo, .max = hi
#define LEVEL(n, lo)                                                                       \
	.name = n, .property = "hart," n "-microamp", .type = HART_PROP_NUMBER, .min = lo, \
	.max = HART_VOLTAGE_MAX
#define CURRENT(n) NUMBER(n, "microamp", 0, HART_CURRENT_MAX)
#define WORDS(n, w)                                                           \
	.name = n, .property = "hart," n, .type = HART_PROP_WORD, .words = w, \
	.max = ARRAY_SIZE(w) - 1
#define SLOT_CODE(i)           \
	[HART_SET_SLOT_CODE0 + \
		i] = { .name = "slot-code" #i, .property = "hart,slot-codes", .max = 255 }

const struct hart_setting_desc hart_setting_table[HART_SETTING_COUNT] = {
	[HART_SET_POWERDOWN] = { .name = "powerdown",
				 .property = "hart,output-enable",
				 .type = HART_PROP_NOT_FLAG,
				 .max = 1,
				 .initial = 1 },
	[HART_SET_ANALOG_ONLY] = { FLAG("analog-only") },
	[HART_SET_RANGE] = { .name = "range",
			     .property = "output-range-microamp",
			     .words = hart_range_words,
			     .max = ARRAY_SIZE(hart_range_words) - 1 },
	[HART_SET_FORMAT] = { WORDS("format", hart_format_words) },
	[HART_SET_CLAMP_LOW] = { CURRENT("clamp-low") },
	[HART_SET_CLAMP_HIGH] = { CURRENT("clamp-high") },
	[HART_SET_RAMP] = { NUMBER("ramp", "microamp-per-sec", 0, 1000000) },
	[HART_SET_FAULT_MODE] = { WORDS("fault-mode", hart_safe_words) },
	[HART_SET_FAULT_VALUE] = { CURRENT("fault-value"), .initial = 4000 },
	[HART_SET_IDLE_MODE] = { WORDS("idle-mode", hart_safe_words) },
	[HART_SET_IDLE_VALUE] = { CURRENT("idle-value"), .initial = 4000 },
	[HART_SET_IDLE_TO_FAULT] = { FLAG("idle-to-fault") },
	[HART_SET_HOLD_FOR_INIT] = { FLAG("hold-for-init") },
	[HART_SET_LATCH_ALARMS] = { FLAG("latch-alarms") },
	[HART_SET_INTERRUPT_LOW] = { FLAG("interrupt-low") },
	[HART_SET_INTERRUPT_HIGH] = { FLAG("interrupt-high") },
	[HART_SET_APP_WATCHDOG] = { NUMBER("app-watchdog", "ms", HART_WATCHDOG_MIN_MS, 3600000),
				    .zero_is_off = true, .core_only = true },
	[HART_SET_CARD_WATCHDOG] = { NUMBER("card-watchdog", "ms", HART_WATCHDOG_MIN_MS, 65535),
				     .initial = 1000, .zero_is_off = true },
	[HART_SET_HANDLE_TIMEOUT] = { NUMBER("handle-timeout", "sec", 1, 255), .initial = 10 },
	[HART_SET_SCHEME] = { WORDS("pass-through-scheme", hart_scheme_words) },
	[HART_SET_SLOT_COUNT] = { .name = "slot-count",
				  .property = "hart,slot-codes",
				  .max = HART_SLOT_CODES },
	SLOT_CODE(0),
	SLOT_CODE(1),
	SLOT_CODE(2),
	SLOT_CODE(3),
	SLOT_CODE(4),
	SLOT_CODE(5),
	SLOT_CODE(6),
	SLOT_CODE(7),
	[HART_SET_SCAN_COMMAND] = { COUNT("scan-command", 0, 33), .initial = 3, .core_only = true },
	[HART_SET_SCAN_PERIOD] = { NUMBER("scan-period", "ms", 0, 3600000), .core_only = true },
	[HART_SET_LAST_POLL_ADDRESS] = { COUNT("last-poll-address", 0, 63), .initial = 15,
					 .core_only = true },
	[HART_SET_ACKNOWLEDGE_CHANGES] = { FLAG("acknowledge-changes"), .core_only = true },
	[HART_SET_BURST] = { WORDS("burst", hart_burst_words), .core_only = true },
	[HART_SET_BURST_COMMAND] = { COUNT("burst-command", 1, 33), .initial = 3,
				     .core_only = true },
	[HART_SET_SECONDARY_MASTER] = { FLAG("secondary-master") },
	[HART_SET_SOLE_MASTER] = { FLAG("sole-master") },
	[HART_SET_PREAMBLES] = { COUNT("preambles", HART_PREAMBLES_MIN, HART_PREAMBLES_MAX),
				 .zero_is_off = true },
	[HART_SET_RETRIES] = { COUNT("retries", 0, 11), .initial = 3 },
	[HART_SET_BUSY_RETRIES] = { COUNT("busy-retries", 0, 100), .initial = 10 },
	[HART_SET_RETRY_WRITES] = { FLAG("retry-writes") },
	[HART_SET_KEYING] = { WORDS("keying", hart_keying_words) },
	[HART_SET_KEY_INVERTED] = { FLAG("key-inverted") },
	[HART_SET_KEY_MARGIN] = { NUMBER("key-margin", "us", 0, 50000), .initial = 1000 },
	[HART_SET_LOW_ALARM] = { .name = "low-alarm", .max = 1 },
	[HART_SET_LOW_LIMIT] = { LEVEL("low-limit", -HART_VOLTAGE_MAX) },
	[HART_SET_HIGH_ALARM] = { .name = "high-alarm", .max = 1 },
	[HART_SET_HIGH_LIMIT] = { LEVEL("high-limit", -HART_VOLTAGE_MAX) },
	[HART_SET_DEADBAND] = { LEVEL("deadband", 0) },
	[HART_SET_MISMATCH] = { CURRENT("mismatch") },
};

const char *hart_field_name(int field)
{
	switch (field) {
	case HART_FIELD_NONE:
		return "configuration";
	case HART_FIELD_LABEL:
		return "label";
	case HART_FIELD_FLAGS:
		return "flags";
	case HART_FIELD_RESERVED:
		return "reserved";
	default:
		return field < HART_SETTING_COUNT ? hart_setting_table[field].name : "setting";
	}
}

/* Record which field is at fault and why. Return: @err. */
int hart_refuse(struct hart_refusal *why, int err, int field, const char *fmt, ...)
{
	va_list args;

	why->field = field;
	va_start(args, fmt);
	vsnprintf(why->cause, sizeof(why->cause), fmt, args);
	va_end(args);
	return err;
}
EXPORT_SYMBOL_GPL(hart_refuse);

/* The point @x of the line through (@x0, @y0) and (@x1, @y1), to the nearest integer. */
static s32 hart_interpolate(s32 x, s32 x0, s32 x1, s32 y0, s32 y1)
{
	s64 product = ((s64)x - x0) * (y1 - y0);
	s32 half = (x1 - x0) / 2;

	return y0 + (s32)div_s64(product < 0 ? product - half : product + half, x1 - x0);
}

s32 hart_scaling_to_raw(const struct hart_scaling *s, s32 value)
{
	return hart_interpolate(value, s->low, s->high, s->raw_low, s->raw_high);
}
EXPORT_SYMBOL_GPL(hart_scaling_to_raw);

s32 hart_scaling_from_raw(const struct hart_scaling *s, s32 raw)
{
	return hart_interpolate(raw, s->raw_low, s->raw_high, s->low, s->high);
}
EXPORT_SYMBOL_GPL(hart_scaling_from_raw);

const struct hart_model_setting *hart_model_setting(const struct hart_model *model, unsigned int id)
{
	for (unsigned int i = 0; i < model->num_settings; i++) {
		if (model->settings[i].id == id)
			return &model->settings[i];
	}
	return NULL;
}

void hart_settings_default(const struct hart_model *model, struct hart_settings *settings)
{
	for (unsigned int id = 0; id < HART_SETTING_COUNT; id++)
		settings->value[id] = hart_model_setting(model, id) ?
					      hart_setting_table[id].initial :
					      0;
}

static int hart_check_inside(const s32 *value, int id, s32 low, s32 high, struct hart_refusal *why)
{
	if (value[id] >= low && value[id] <= high)
		return 0;
	return hart_refuse(why, -ERANGE, id, "%d is outside %d to %d", value[id], low, high);
}

static int hart_check_output(const struct hart_model *model, const struct hart_settings *settings,
			     struct hart_refusal *why)
{
	const s32 *value = settings->value;
	struct hart_scaling scaling;
	s32 low, high;
	int err = 0;

	model->ops->scaling(settings, &scaling);
	low = scaling.low;
	high = scaling.high;

	if (value[HART_SET_CLAMP_LOW] || value[HART_SET_CLAMP_HIGH]) {
		err = hart_check_inside(value, HART_SET_CLAMP_LOW, low, high, why) ?:
			      hart_check_inside(value, HART_SET_CLAMP_HIGH, low, high, why);
		if (err)
			return err;
		low = value[HART_SET_CLAMP_LOW];
		high = value[HART_SET_CLAMP_HIGH];
		if (hart_scaling_to_raw(&scaling, low) >= hart_scaling_to_raw(&scaling, high))
			return hart_refuse(why, -ERANGE, HART_SET_CLAMP_LOW,
					   "must be at least one count below clamp-high");
	}

	if (value[HART_SET_FAULT_MODE] == HART_SAFE_VALUE)
		err = hart_check_inside(value, HART_SET_FAULT_VALUE, low, high, why);
	if (!err && value[HART_SET_IDLE_MODE] == HART_SAFE_VALUE)
		err = hart_check_inside(value, HART_SET_IDLE_VALUE, low, high, why);
	return err;
}

static int hart_check_input(const struct hart_settings *settings, struct hart_refusal *why)
{
	const s32 *value = settings->value;
	int err = 0;

	for (int id = HART_SET_LOW_LIMIT; id <= HART_SET_DEADBAND && !err; id++)
		err = hart_check_inside(value, id, 0, HART_CURRENT_MAX, why);
	if (!err && value[HART_SET_LOW_ALARM] && value[HART_SET_HIGH_ALARM] &&
	    value[HART_SET_LOW_LIMIT] >= value[HART_SET_HIGH_LIMIT])
		return hart_refuse(why, -ERANGE, HART_SET_LOW_LIMIT, "must be below high-limit");
	return err;
}

static int hart_check_scan(const struct hart_settings *settings, struct hart_refusal *why)
{
	static const int ids[] = { HART_SET_SCAN_COMMAND, HART_SET_BURST_COMMAND };

	for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
		s32 command = settings->value[ids[i]];

		if (command > 3 && command != 9 && command != 33)
			return hart_refuse(why, -ERANGE, ids[i], "%d is not 1, 2, 3, 9 or 33",
					   command);
		if (command == 33 && !settings->value[HART_SET_SLOT_COUNT])
			return hart_refuse(why, -EINVAL, ids[i], "command 33 needs slot codes");
	}
	return 0;
}

int hart_settings_check(const struct hart_model *model, const struct hart_settings *settings,
			struct hart_refusal *why)
{
	int err;

	for (int id = 0; id < HART_SETTING_COUNT; id++) {
		const struct hart_setting_desc *desc = &hart_setting_table[id];
		bool has = hart_model_setting(model, id);

		if (!settings->value[id] && (!has || desc->zero_is_off))
			continue;
		if (!has)
			return hart_refuse(why, -EOPNOTSUPP, id, "a %s has no such setting",
					   model->name);
		err = hart_check_inside(settings->value, id, desc->min, desc->max, why);
		if (err)
			return err;
	}

	err = hart_check_scan(settings, why);
	if (!err && model->type == HART_TYPE_OUTPUT)
		err = hart_check_output(model, settings, why);
	if (!err && model->type == HART_TYPE_INPUT)
		err = hart_check_input(settings, why);
	if (!err && model->ops->check)
		err = model->ops->check(settings, why);
	return err;
}

/* A label ends up in uevents, link names and terminals, so it is kept plain. */
int hart_label_check(const char *label, struct hart_refusal *why)
{
	size_t length = strnlen(label, HART_LABEL_SIZE);

	if (length == HART_LABEL_SIZE)
		return hart_refuse(why, -EINVAL, HART_FIELD_LABEL, "longer than %d characters",
				   HART_LABEL_SIZE - 1);

	for (size_t i = 0; i < length; i++) {
		if (label[i] < ' ' || label[i] > '~' || label[i] == '/')
			return hart_refuse(why, -EINVAL, HART_FIELD_LABEL,
					   "character %zu is a slash or not printable ASCII",
					   i + 1);
	}
	return 0;
}
