// SPDX-License-Identifier: GPL-2.0
/* What each setting is called, and what it may be. */

#include <linux/errno.h>
#include <linux/export.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "core/proto/proto.h"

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

static const char *const hart_fault_words[] = {
	[HART_SAFE_HOLD] = "hold",	 [HART_SAFE_VALUE] = "value",
	[HART_SAFE_MINIMUM] = "minimum", [HART_SAFE_MAXIMUM] = "maximum",
	[HART_SAFE_OFF] = "off",
};

static const char *const hart_idle_words[] = {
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

static const char *const hart_parity_words[] = {
	[HART_PARITY_ODD] = "odd",
	[HART_PARITY_NONE] = "none",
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
#define TAG_HALF .max = HART_TAG_HALF_MAX, .core_only = true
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
	[HART_SET_FAULT_MODE] = { WORDS("fault-mode", hart_fault_words) },
	[HART_SET_FAULT_VALUE] = { CURRENT("fault-value"), .initial = 4000,
				   .volts_property = "hart,fault-value-microvolt" },
	[HART_SET_IDLE_MODE] = { WORDS("idle-mode", hart_idle_words) },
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
	[HART_SET_BURST_ADDRESS] = { .name = "burst-address",
				     .property = "hart,burst-address",
				     .type = HART_PROP_ADDRESS,
				     .max = HART_ADDRESS_MASK + 1,
				     .core_only = true },
	[HART_SET_REPLY_TIMEOUT] = { NUMBER("reply-timeout", "ms", 5, 100000),
				     .zero_is_off = true },
	[HART_SET_BAUD] = { COUNT("baud", HART_BAUD_FSK, HART_BAUD_MAX), .initial = HART_BAUD_FSK },
	[HART_SET_PARITY] = { WORDS("parity", hart_parity_words) },
	[HART_SET_TAGS] = { .name = "tags", .property = "hart,tags", TAG_HALF },
	[HART_SET_TAGS + 1 ... HART_SET_TAGS + 2 * HART_TAGS_MAX - 1] = { TAG_HALF },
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
	case HART_SET_TAGS ... HART_SET_TAGS + 2 * HART_TAGS_MAX - 1:
		return hart_setting_table[HART_SET_TAGS].name;
	default:
		return field < HART_SETTING_COUNT ? hart_setting_table[field].name : "setting";
	}
}

/**
 * hart_refuse() - record why a change of settings is refused
 * @why: gets the field and the cause
 * @err: the error that the user is to get
 * @field: the &enum hart_setting at fault, or %HART_CONFIG_FIELD_NONE
 * @fmt: the cause, as for printf()
 * @...: that format's arguments
 *
 * Context: Any. It needs no lock.
 * Return: @err.
 */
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

/* Return: NULL if the channel lacks the setting. */
const struct hart_model_setting *hart_model_setting(const struct hart_channel_model *model,
						    unsigned int id)
{
	for (unsigned int i = 0; i < model->num_settings; i++) {
		if (model->settings[i].id == id)
			return &model->settings[i];
	}
	return NULL;
}

void hart_settings_default(const struct hart_channel_model *model, struct hart_settings *settings)
{
	memset(settings, 0, sizeof(*settings));
	for (unsigned int i = 0; i < model->num_settings; i++) {
		const struct hart_model_setting *setting = &model->settings[i];

		if (setting->choices)
			settings->value[setting->id] = setting->choices[0];
		else
			settings->value[setting->id] = hart_setting_table[setting->id].initial;
	}
	/* The table's default is a current. A voltage output falls back to 0 V. */
	if (hart_is_voltage(settings))
		settings->value[HART_SET_FAULT_VALUE] = 0;
}

/* Can the channel take this value of a setting, with some choice of its other settings? */
bool hart_model_takes(const struct hart_channel_model *model, unsigned int id, s32 value)
{
	const struct hart_model_setting *setting = hart_model_setting(model, id);

	if (!setting)
		return false;

	for (unsigned int i = 0; i < setting->num_choices; i++) {
		if (setting->choices[i] == value)
			return true;
	}
	if (id == HART_SET_FAULT_MODE && value == HART_SAFE_OFF)
		return false;
	if (id != HART_SET_RANGE && id != HART_SET_FORMAT)
		return !setting->num_choices;

	for (unsigned int i = 0; i < model->num_formats; i++) {
		const struct hart_data_format *format = &model->formats[i];
		s32 offered = id == HART_SET_RANGE ? format->range : format->format;

		if (value == offered)
			return true;
	}
	return false;
}
