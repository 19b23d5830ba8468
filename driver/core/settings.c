// SPDX-License-Identifier: GPL-2.0
/* What each setting is called, and what it may be. */

#include <linux/errno.h>
#include <linux/export.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "settings.h"

#define HART_CURRENT_MAX 25000
#define HART_DIGITAL_ON	 22000
#define HART_VOLTAGE_MAX 10500000

const struct hart_range_desc hart_ranges[] = {
	[HART_RANGE_4_20_MA] = { 4000, 20000 },
	[HART_RANGE_0_20_MA] = { 0, 20000 },
	[HART_RANGE_BIPOLAR_10_V] = { -10000000, 10000000, true },
	[HART_RANGE_0_10_V] = { 0, 10000000, true },
	[HART_RANGE_0_5_V] = { 0, 5000000, true },
	[HART_RANGE_1_5_V] = { 1000000, 5000000, true },
};

static const char *const hart_range_words[] = {
	[HART_RANGE_4_20_MA] = "4-20mA",     [HART_RANGE_0_20_MA] = "0-20mA",
	[HART_RANGE_BIPOLAR_10_V] = "+-10V", [HART_RANGE_0_10_V] = "0-10V",
	[HART_RANGE_0_5_V] = "0-5V",	     [HART_RANGE_1_5_V] = "1-5V",
};

static const char *const hart_format_words[] = {
	[HART_FORMAT_ENGINEERING] = "engineering",
	[HART_FORMAT_PROPORTIONAL] = "proportional",
	[HART_FORMAT_PID] = "pid",
	[HART_FORMAT_PERCENT] = "percent",
	[HART_FORMAT_SQUARE_ROOT] = "square-root",
	[HART_FORMAT_UNSIGNED] = "unsigned",
	[HART_FORMAT_CONVERTER] = "converter",
	[HART_FORMAT_PERCENT_NAMUR] = "percent-namur",
	[HART_FORMAT_PERCENT_3_21] = "percent-3-21",
	[HART_FORMAT_PERCENT_2_22] = "percent-2-22",
	[HART_FORMAT_IB_IL] = "ib-il",
	[HART_FORMAT_PIO] = "pio",
};

static const char *const hart_safe_words[] = {
	[HART_SAFE_HOLD] = "hold",
	[HART_SAFE_VALUE] = "value",
	[HART_SAFE_MINIMUM] = "minimum",
	[HART_SAFE_MAXIMUM] = "maximum",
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
#define LEVEL(n, lo)                                                                            \
	.name = n, .property = "hart," n "-microamp", .volts_property = "hart," n "-microvolt", \
	.type = HART_PROP_NUMBER, .min = lo, .max = HART_VOLTAGE_MAX
#define CURRENT(n) NUMBER(n, "microamp", 0, HART_CURRENT_MAX)
#define WORDS(n, w)                                                           \
	.name = n, .property = "hart," n, .type = HART_PROP_WORD, .words = w, \
	.max = ARRAY_SIZE(w) - 1
#define SLOT_CODE(i)               \
	[HART_SET_VARIABLE_CODE0 + \
		i] = { .name = "variable-code" #i, .property = "hart,variable-codes", .max = 255 }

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
	[HART_SET_PASS_THROUGH_SCHEME] = { WORDS("pass-through-scheme", hart_scheme_words) },
	[HART_SET_VARIABLE_COUNT] = { .name = "variable-count",
				      .property = "hart,variable-codes",
				      .max = HART_VARIABLE_CODES },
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
	[HART_SET_MISMATCH] = { CURRENT("mismatch"), .core_only = true },
	[HART_SET_FILTER] = { NUMBER("filter", "millihz", 1, 1000000) },
	[HART_SET_OVERSAMPLING] = { .name = "oversampling",
				    .property = "oversampling-ratio",
				    .type = HART_PROP_NUMBER,
				    .min = 1,
				    .max = 1024 },
	[HART_SET_SAMPLE_PERIOD] = { NUMBER("sample-period", "ms", 0, 5000) },
	[HART_SET_TIME_STAMP] = { FLAG("time-stamp") },
	[HART_SET_LOOP_FAULTS] = { .name = "loop-faults",
				   .property = "hart,no-loop-faults",
				   .type = HART_PROP_NOT_FLAG,
				   .max = 1,
				   .initial = 1 },
	[HART_SET_REMOTE_FAULT] = { CURRENT("remote-fault") },
	[HART_SET_ROOT_THRESHOLD] = { NUMBER("root-threshold", "percent", 0, 100) },
	[HART_SET_DIGITAL] = { FLAG("digital") },
	[HART_SET_DIGITAL_HOLD] = { FLAG("digital-hold") },
	[HART_SET_LOCAL_FAULTS] = { FLAG("local-faults") },
	[HART_SET_ALLOW_SECONDARY] = { FLAG("allow-secondary") },
	[HART_SET_CARD_MISMATCH] = { NUMBER("card-mismatch", "percent", 5, 31),
				     .zero_is_off = true },
	[HART_SET_MAINS] = { NUMBER("mains", "hz", 50, 60) },
	[HART_SET_HART_INDICATORS] = { FLAG("hart-indicators") },
	[HART_SET_STATUS_INHIBIT] = { FLAG("status-inhibit") },
	[HART_SET_ACCESS_GROUP] = { COUNT("access-group", 0, 2) },
	[HART_SET_LOCK] = { FLAG("lock") },
	[HART_SET_OPEN_LIMIT] = { CURRENT("open-limit"), .initial = 3200 },
	[HART_SET_OVERRANGE_LIMIT] = { CURRENT("overrange-limit"), .initial = 22500 },
	[HART_SET_CARD_POLLING] = { FLAG("card-polling") },
};

const char *hart_setting_name(int field)
{
	switch (field) {
	case HART_CONFIG_FIELD_NONE:
		return "configuration";
	case HART_CONFIG_FIELD_LABEL:
		return "label";
	case HART_CONFIG_FIELD_FLAGS:
		return "flags";
	case HART_CONFIG_FIELD_RESERVED:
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
	memset(settings, 0, sizeof(*settings));
	for (unsigned int i = 0; i < model->num_settings; i++) {
		const struct hart_model_setting *setting = &model->settings[i];

		settings->value[setting->id] = setting->num_choices ?
						       setting->choices[0] :
						       hart_setting_table[setting->id].initial;
	}
}

/* Return: NULL if the card lacks this format in this range. */
const struct hart_data_format *hart_format_of(const struct hart_data_format *formats, size_t count,
					      const struct hart_settings *settings)
{
	for (size_t i = 0; i < count; i++) {
		if (formats[i].range == settings->value[HART_SET_RANGE] &&
		    formats[i].format == settings->value[HART_SET_FORMAT])
			return &formats[i];
	}
	return NULL;
}
EXPORT_SYMBOL_GPL(hart_format_of);

/* The settings have passed their check. */
void hart_settings_scaling(const struct hart_model *model, const struct hart_settings *settings,
			   struct hart_scaling *scaling)
{
	if (settings->value[HART_SET_DIGITAL])
		*scaling = (struct hart_scaling){ 0, 1, 0, HART_DIGITAL_ON };
	else
		*scaling = hart_format_of(model->formats, model->num_formats, settings)->line;
}

/* Can the model take this value of a setting that it has, with some choice of the others? */
bool hart_model_takes(const struct hart_model *model, unsigned int id, s32 value)
{
	const struct hart_model_setting *setting = hart_model_setting(model, id);

	for (unsigned int i = 0; i < setting->num_choices; i++) {
		if (setting->choices[i] == value)
			return true;
	}
	if (id != HART_SET_RANGE && id != HART_SET_FORMAT)
		return !setting->num_choices;

	for (unsigned int i = 0; i < model->num_formats; i++) {
		if (value ==
		    (id == HART_SET_RANGE ? model->formats[i].range : model->formats[i].format))
			return true;
	}
	return false;
}

static int hart_refuse_value(const struct hart_model *model, int id, s32 value,
			     struct hart_refusal *why)
{
	const struct hart_model_setting *setting = hart_model_setting(model, id);
	const char *const *words = hart_setting_table[id].words;
	char list[48] = "";

	if (words)
		return hart_refuse(why, -EOPNOTSUPP, id, "a %s has no \"%s\"", model->name,
				   words[value]);

	for (unsigned int i = 0; i < setting->num_choices; i++)
		snprintf(list + strlen(list), sizeof(list) - strlen(list), " %d",
			 setting->choices[i]);
	return hart_refuse(why, -EOPNOTSUPP, id, "a %s takes only%s", model->name, list);
}

static int hart_check_format(const struct hart_model *model, const struct hart_settings *settings,
			     struct hart_refusal *why)
{
	const s32 *value = settings->value;

	if (!hart_format_of(model->formats, model->num_formats, settings))
		return hart_refuse(why, -EOPNOTSUPP, HART_SET_FORMAT, "a %s has no \"%s\" for %s",
				   model->name, hart_format_words[value[HART_SET_FORMAT]],
				   hart_range_words[value[HART_SET_RANGE]]);
	if (value[HART_SET_RANGE] != HART_RANGE_4_20_MA && !value[HART_SET_ANALOG_ONLY])
		return hart_refuse(why, -EINVAL, HART_SET_RANGE,
				   "HART needs 4-20 mA; set analog-only for %s",
				   hart_range_words[value[HART_SET_RANGE]]);
	return 0;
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

	hart_settings_scaling(model, settings, &scaling);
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

	if (value[HART_SET_FAULT_MODE] == HART_SAFE_VALUE && !value[HART_SET_DIGITAL])
		err = hart_check_inside(value, HART_SET_FAULT_VALUE, low, high, why);
	if (!err && value[HART_SET_IDLE_MODE] == HART_SAFE_VALUE)
		err = hart_check_inside(value, HART_SET_IDLE_VALUE, low, high, why);
	return err;
}

static int hart_check_input(const struct hart_settings *settings, struct hart_refusal *why)
{
	const s32 *value = settings->value;
	int err = 0;

	for (int id = HART_SET_LOW_LIMIT;
	     id <= HART_SET_DEADBAND && !err && !hart_ranges[value[HART_SET_RANGE]].volts; id++)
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
		if (command == 33 && !settings->value[HART_SET_VARIABLE_COUNT])
			return hart_refuse(why, -EINVAL, ids[i], "command 33 needs variable codes");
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
		if (!hart_model_takes(model, id, settings->value[id]))
			return hart_refuse_value(model, id, settings->value[id], why);
	}

	err = hart_check_scan(settings, why);
	if (!err && model->formats)
		err = hart_check_format(model, settings, why);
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
		return hart_refuse(why, -EINVAL, HART_CONFIG_FIELD_LABEL,
				   "longer than %d characters", HART_LABEL_SIZE - 1);

	for (size_t i = 0; i < length; i++) {
		if (label[i] < ' ' || label[i] > '~' || label[i] == '/')
			return hart_refuse(why, -EINVAL, HART_CONFIG_FIELD_LABEL,
					   "character %zu is a slash or not printable ASCII",
					   i + 1);
	}
	return 0;
}
