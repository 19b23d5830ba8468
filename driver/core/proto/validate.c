// SPDX-License-Identifier: GPL-2.0
/* The checks of a channel's settings that hold for any card. */

#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "core/proto/proto.h"

/* Refuse a setting because the card, or this one of its differing channels, @lacks something. */
static int hart_refuse_lack(const struct hart_model *card, int id, const char *lacks,
			    struct hart_refusal *why)
{
	const char *article = strchr("aeio", card->name[0]) ? "an" : "a";

	for (unsigned int i = 1; i < card->num_channels; i++) {
		if (card->channels[i] != card->channels[0])
			return hart_refuse(why, -EOPNOTSUPP, id, "this channel %s", lacks);
	}
	return hart_refuse(why, -EOPNOTSUPP, id, "%s %s %s", article, card->name, lacks);
}

int hart_refuse_missing(const struct hart_model *card, int id, struct hart_refusal *why)
{
	return hart_refuse_lack(card, id, "has no such setting", why);
}

static int hart_refuse_value(const struct hart_model *card,
			     const struct hart_model_setting *setting, s32 value,
			     struct hart_refusal *why)
{
	const char *const *words = hart_setting_table[setting->id].words;
	char text[64] = "takes only";

	if (setting->id == HART_SET_ANALOG_ONLY && !value)
		return hart_refuse(why, -EOPNOTSUPP, setting->id, "this channel has no HART");
	if (words) {
		snprintf(text, sizeof(text), "has no \"%s\"", words[value]);
		return hart_refuse_lack(card, setting->id, text, why);
	}

	for (unsigned int i = 0; i < setting->num_choices; i++) {
		const char *before = i + 1 < setting->num_choices ? ", " : " or ";
		size_t length = strlen(text);

		snprintf(text + length, sizeof(text) - length, "%s%d", i ? before : " ",
			 setting->choices[i]);
	}
	return hart_refuse_lack(card, setting->id, text, why);
}

static int hart_check_format(const struct hart_model *card, const struct hart_channel_model *model,
			     const struct hart_settings *settings, struct hart_refusal *why)
{
	const s32 *value = settings->value;
	const char *range = hart_setting_table[HART_SET_RANGE].words[value[HART_SET_RANGE]];
	const char *format = hart_setting_table[HART_SET_FORMAT].words[value[HART_SET_FORMAT]];
	char text[48];

	if (!hart_format_of(model->formats, model->num_formats, settings)) {
		snprintf(text, sizeof(text), "has no \"%s\" for %s", format, range);
		return hart_refuse_lack(card, HART_SET_FORMAT, text, why);
	}
	if (value[HART_SET_RANGE] != HART_RANGE_4_20_MA && !value[HART_SET_ANALOG_ONLY])
		return hart_refuse(why, -EINVAL, HART_SET_RANGE,
				   "HART needs 4-20 mA; set analog-only for %s", range);
	return 0;
}

static int hart_check_inside(const s32 *value, int id, s32 low, s32 high, struct hart_refusal *why)
{
	if (value[id] >= low && value[id] <= high)
		return 0;
	return hart_refuse(why, -ERANGE, id, "%d is outside %d to %d", value[id], low, high);
}

static int hart_check_output(const struct hart_channel_model *model,
			     const struct hart_settings *settings, struct hart_refusal *why)
{
	const s32 *value = settings->value;
	struct hart_scaling scaling;
	s32 low, high;
	int err = 0;

	hart_settings_scaling(model, settings, &scaling);
	low = scaling.low;
	high = scaling.high;

	if (value[HART_SET_CLAMP_LOW] || value[HART_SET_CLAMP_HIGH]) {
		err = hart_check_inside(value, HART_SET_CLAMP_LOW, low, high, why);
		if (!err)
			err = hart_check_inside(value, HART_SET_CLAMP_HIGH, low, high, why);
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
	bool is_current = !hart_is_voltage(settings);
	bool has_both_alarms = value[HART_SET_LOW_ALARM] && value[HART_SET_HIGH_ALARM];

	for (int id = HART_SET_LOW_LIMIT; is_current && id <= HART_SET_DEADBAND; id++) {
		int err = hart_check_inside(value, id, 0, HART_CURRENT_MAX, why);

		if (err)
			return err;
	}
	if (has_both_alarms && value[HART_SET_LOW_LIMIT] >= value[HART_SET_HIGH_LIMIT])
		return hart_refuse(why, -ERANGE, HART_SET_LOW_LIMIT, "must be below high-limit");
	return 0;
}

static int hart_check_commands(const struct hart_settings *settings, struct hart_refusal *why)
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

/* Is a setting within the limits that hold on any card? The range must have been checked. */
static int hart_check_limits(const struct hart_model_setting *setting,
			     const struct hart_settings *settings, struct hart_refusal *why)
{
	const struct hart_setting_desc *desc = &hart_setting_table[setting->id];

	if (setting->id == HART_SET_FAULT_VALUE && hart_is_voltage(settings))
		return hart_check_inside(settings->value, setting->id, -HART_VOLTAGE_MAX,
					 HART_VOLTAGE_MAX, why);
	/* If a watchdog has only a few periods, their list says more than the limits do. */
	if (setting->id == HART_SET_CARD_WATCHDOG && setting->num_choices)
		return 0;
	return hart_check_inside(settings->value, setting->id, desc->min, desc->max, why);
}

/* Each setting by itself: the channel has it, and takes its value. */
static int hart_check_each(const struct hart_model *card, const struct hart_channel_model *model,
			   const struct hart_settings *settings, struct hart_refusal *why)
{
	for (int id = 0; id < HART_SETTING_COUNT; id++) {
		const struct hart_model_setting *setting = hart_model_setting(model, id);
		const struct hart_setting_desc *desc = &hart_setting_table[id];
		s32 value = settings->value[id];
		int err;

		if (!value && (!setting || desc->zero_is_off))
			continue;
		if (!setting)
			return hart_refuse_missing(card, id, why);
		err = hart_check_limits(setting, settings, why);
		if (err)
			return err;
		if (!hart_model_takes(model, id, value))
			return hart_refuse_value(card, setting, value, why);
	}
	return 0;
}

/*
 * Return: 0 if that channel of the card can take @settings; else an error, with its cause in @why.
 */
int hart_settings_check(const struct hart_model *card, unsigned int channel,
			const struct hart_settings *settings, struct hart_refusal *why)
{
	const struct hart_channel_model *model = card->channels[channel];
	int err = hart_check_each(card, model, settings, why);

	if (!err)
		err = hart_check_commands(settings, why);
	if (!err && model->formats)
		err = hart_check_format(card, model, settings, why);
	if (!err && model->type == HART_TYPE_OUTPUT)
		err = hart_check_output(model, settings, why);
	if (!err && model->type == HART_TYPE_INPUT)
		err = hart_check_input(settings, why);
	if (!err && model->check)
		err = model->check(settings, why);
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
