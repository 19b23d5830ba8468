// SPDX-License-Identifier: GPL-2.0
/* The functions that a channel can have, and the formats and settings of each. */

#include <linux/errno.h>
#include <linux/kernel.h>

#include "ad74416h.h"

#define DEVICES_MAX	    15

/* The chip has shorter times too, but no host could keep those. The first here has code 5. */
#define WATCHDOG_TIMES	    100, 250, 500, 750, 1000, AD74416H_WATCHDOG_MAX_MS
#define WATCHDOG_FIRST_CODE 5

static const s32 ad74416h_watchdog_times[] = { WATCHDOG_TIMES };

static const struct hart_data_format ad74416h_current_formats[] = {
	{ HART_RANGE_4_20_MA, HART_FORMAT_ENGINEERING, .line = { 4000, 20000, 4000, 20000 } },
	{ HART_RANGE_0_20_MA, HART_FORMAT_ENGINEERING, .line = { 0, 20000, 0, 20000 } },
};

/* An output has only the first two. */
#define VOLTAGE_OUT_FORMATS 2

static const struct hart_data_format ad74416h_voltage_formats[] = {
	{ HART_RANGE_0_10_V, HART_FORMAT_ENGINEERING, .line = { 0, 10000, 0, 10000000 } },
	{ HART_RANGE_BIPOLAR_10_V, HART_FORMAT_ENGINEERING,
	  .line = { -10000, 10000, -10000000, 10000000 } },
	{ HART_RANGE_0_5_V, HART_FORMAT_ENGINEERING, .line = { 0, 5000, 0, 5000000 } },
	{ HART_RANGE_1_5_V, HART_FORMAT_ENGINEERING, .line = { 1000, 5000, 1000000, 5000000 } },
};

/* clang-format off */
#define ANY_CHANNEL									\
	{ HART_SET_HANDLE_TIMEOUT },							\
	{ HART_SET_CARD_WATCHDOG, HART_SHARE_CARD, HART_CHOICES(0, WATCHDOG_TIMES) }

#define WITH_HART	ANY_CHANNEL, HART_POLL_SETTINGS, HART_LINK_SETTINGS
#define WITHOUT_HART	ANY_CHANNEL, { HART_SET_ANALOG_ONLY, HART_CHOICES(1) }
#define ANY_INPUT	{ HART_SET_FORMAT }, HART_INPUT_SETTINGS

#define ANY_OUTPUT									\
	{ HART_SET_FORMAT }, { HART_SET_POWERDOWN }, { HART_SET_APP_WATCHDOG },		\
	{ HART_SET_FAULT_MODE, HART_CHOICES(HART_SAFE_HOLD, HART_SAFE_VALUE, HART_SAFE_OFF) }, \
	{ HART_SET_FAULT_VALUE }

static const struct hart_model_setting ad74416h_unused_settings[] = { WITHOUT_HART };

static const struct hart_model_setting ad74416h_current_in_settings[] = {
	WITHOUT_HART, ANY_INPUT, { HART_SET_RANGE },
};

static const struct hart_model_setting ad74416h_hart_in_settings[] = {
	WITH_HART, ANY_INPUT, { HART_SET_RANGE }, { HART_SET_MISMATCH },
};

static const struct hart_model_setting ad74416h_voltage_in_settings[] = {
	WITHOUT_HART, ANY_INPUT,
	{ HART_SET_RANGE, HART_CHOICES(HART_RANGE_0_10_V, HART_RANGE_BIPOLAR_10_V,
				       HART_RANGE_0_5_V, HART_RANGE_1_5_V) },
};

static const struct hart_model_setting ad74416h_current_out_settings[] = {
	WITHOUT_HART, ANY_OUTPUT, { HART_SET_RANGE },
};

static const struct hart_model_setting ad74416h_hart_out_settings[] = {
	WITH_HART, ANY_OUTPUT, { HART_SET_RANGE },
};

static const struct hart_model_setting ad74416h_voltage_out_settings[] = {
	WITHOUT_HART, ANY_OUTPUT,
	{ HART_SET_RANGE, HART_CHOICES(HART_RANGE_0_10_V, HART_RANGE_BIPOLAR_10_V) },
};

/* clang-format on */

/*
 * The chip has no fault state of its own. Without its watchdog it holds an output for ever, and
 * with it, it resets and so switches everything off. Only the driver can drive a fault value.
 */
static int ad74416h_check_output(const struct hart_settings *settings, struct hart_refusal *why)
{
	const s32 *value = settings->value;

	if (value[HART_SET_CARD_WATCHDOG] && value[HART_SET_FAULT_MODE] != HART_SAFE_OFF)
		return hart_refuse(
			why, -EOPNOTSUPP, HART_SET_FAULT_MODE,
			"must be \"off\" with a card-watchdog, which can only reset the chip");
	if (value[HART_SET_FAULT_MODE] == HART_SAFE_VALUE && !value[HART_SET_APP_WATCHDOG])
		return hart_refuse(
			why, -EOPNOTSUPP, HART_SET_FAULT_MODE,
			"the chip has no fault value; only an app-watchdog can drive one");
	return 0;
}

#define SETTINGS(table) .settings = (table), .num_settings = ARRAY_SIZE(table)
#define FORMATS(table)	.formats = (table), .num_formats = ARRAY_SIZE(table)
#define OUTPUT		.type = HART_TYPE_OUTPUT, .check = ad74416h_check_output, .measures_current = true

static const struct hart_channel_model ad74416h_unused = {
	SETTINGS(ad74416h_unused_settings),
};

static const struct hart_channel_model ad74416h_current_in = {
	.type = HART_TYPE_INPUT,
	.caps = HART_CAP_UNLATCH,
	SETTINGS(ad74416h_current_in_settings),
	FORMATS(ad74416h_current_formats),
};

static const struct hart_channel_model ad74416h_hart_in = {
	.type = HART_TYPE_INPUT,
	.caps = HART_CAP_UNLATCH | HART_LINK_CAPS,
	SETTINGS(ad74416h_hart_in_settings),
	FORMATS(ad74416h_current_formats),
};

static const struct hart_channel_model ad74416h_voltage_in = {
	.type = HART_TYPE_INPUT,
	.caps = HART_CAP_UNLATCH,
	SETTINGS(ad74416h_voltage_in_settings),
	FORMATS(ad74416h_voltage_formats),
};

static const struct hart_channel_model ad74416h_current_out = {
	OUTPUT,
	SETTINGS(ad74416h_current_out_settings),
	FORMATS(ad74416h_current_formats),
};

static const struct hart_channel_model ad74416h_hart_out = {
	OUTPUT,
	.caps = HART_LINK_CAPS,
	SETTINGS(ad74416h_hart_out_settings),
	FORMATS(ad74416h_current_formats),
};

static const struct hart_channel_model ad74416h_voltage_out = {
	OUTPUT,
	SETTINGS(ad74416h_voltage_out_settings),
	.formats = ad74416h_voltage_formats,
	.num_formats = VOLTAGE_OUT_FORMATS,
};

/* What the ADC measures. A voltage input is always bipolar, so that 0 V is not at an edge. */
#define VOLTAGE		AD74416H_ADC_TERMINAL, AD74416H_ADC_BIPOLAR_12_V
#define CURRENT_SOURCED AD74416H_ADC_SHUNT, AD74416H_ADC_POSITIVE_312_MV
#define CURRENT_SUNK	AD74416H_ADC_SHUNT, AD74416H_ADC_NEGATIVE_312_MV
#define CURRENT_SIGNED	AD74416H_ADC_SHUNT, AD74416H_ADC_BIPOLAR_312_MV

static const struct ad74416h_function ad74416h_functions[] = {
	[AD74416H_HIGH_IMPEDANCE] = { &ad74416h_unused },
	[AD74416H_VOLTAGE_OUT] = { &ad74416h_voltage_out, CURRENT_SIGNED },
	[AD74416H_CURRENT_OUT] = { &ad74416h_current_out, CURRENT_SOURCED },
	[AD74416H_VOLTAGE_IN] = { &ad74416h_voltage_in, VOLTAGE },
	[AD74416H_CURRENT_IN] = { &ad74416h_current_in, CURRENT_SUNK },
	[AD74416H_LOOP_POWERED_IN] = { &ad74416h_current_in, CURRENT_SOURCED },
	[AD74416H_CURRENT_OUT_HART] = { &ad74416h_hart_out, CURRENT_SOURCED },
	[AD74416H_CURRENT_IN_HART] = { &ad74416h_hart_in, CURRENT_SUNK },
	[AD74416H_LOOP_POWERED_IN_HART] = { &ad74416h_hart_in, CURRENT_SOURCED },
};

/* Return: NULL if the driver does not offer the function with this code. */
const struct ad74416h_function *ad74416h_function(unsigned int code)
{
	if (code >= ARRAY_SIZE(ad74416h_functions) || !ad74416h_functions[code].model)
		return NULL;
	return &ad74416h_functions[code];
}

bool ad74416h_is_output(unsigned int code)
{
	const struct ad74416h_function *function = ad74416h_function(code);

	return function && function->model->type == HART_TYPE_OUTPUT;
}

bool ad74416h_has_modem(unsigned int code)
{
	const struct ad74416h_function *function = ad74416h_function(code);

	return function && function->model->caps & HART_CAP_RECORD_LOOP;
}

/* Fill in the chip's model, from the functions of its channels. */
void ad74416h_describe(struct ad74416h *chip, const struct hart_ops *ops)
{
	struct ad74416h_channel *c;

	chip->model = (struct hart_model){
		.name = "ad74416h",
		.ops = ops,
		.num_channels = AD74416H_CHANNELS,
		.max_devices = DEVICES_MAX,
		.max_request = HART_FRAME_MAX,
		.max_reply = HART_FRAME_MAX,
		.stale_ms = HART_POLL_STALE_MS,
		.polled_by_core = true,
	};
	ad74416h_for_each_channel(c, chip)
		chip->model.channels[c->index] = ad74416h_function(c->function)->model;
}

/* Return: the watchdog register's value for the setting "card-watchdog"; 0 if that is off. */
u16 ad74416h_watchdog_encode(s32 ms)
{
	for (size_t i = 0; i < ARRAY_SIZE(ad74416h_watchdog_times); i++) {
		if (ad74416h_watchdog_times[i] == ms)
			return AD74416H_WATCHDOG_ON | (WATCHDOG_FIRST_CODE + i);
	}
	return 0;
}

/* Return: the setting "card-watchdog" for the register's @value; 0 if it has no such time. */
s32 ad74416h_watchdog_decode(u16 value)
{
	for (size_t i = 0; i < ARRAY_SIZE(ad74416h_watchdog_times); i++) {
		if (ad74416h_watchdog_encode(ad74416h_watchdog_times[i]) == value)
			return ad74416h_watchdog_times[i];
	}
	return 0;
}
