// SPDX-License-Identifier: GPL-2.0
/*
 * The ADC converts every channel that is in use, in an endless sequence. It gives an input's value,
 * and an output's current. Its settings may change only while it is stopped.
 */

#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/units.h>

#include "ad74416h.h"

/* One channel's time at the fastest rate that rejects both the HART tones and mains hum. */
#define CONVERSION_TIME (52519 * 1000ULL)
/* The driver looks for the results this long before they are due, and then this often. */
#define RESULT_POLL	HART_MSEC(15)
#define STALL_TIME	HART_MSEC(1000)

#define CODE_MAX	GENMASK(AD74416H_RESULT_BITS - 1, 0)
#define ALARM(kind)	BIT_ULL(HART_ALARM_##kind)

/* The microvolts at the first code and after the last. The negative range counts upwards too. */
static const struct {
	s32 low;
	s32 high;
} ad74416h_adc_ranges[] = {
	[AD74416H_ADC_BIPOLAR_12_V] = { -12000000, 12000000 },
	[AD74416H_ADC_BIPOLAR_312_MV] = { -312500, 312500 },
	[AD74416H_ADC_NEGATIVE_312_MV] = { 0, 312500 },
	[AD74416H_ADC_POSITIVE_312_MV] = { 0, 312500 },
};

static bool ad74416h_is_converted(const struct ad74416h_channel *c)
{
	return c->function != AD74416H_HIGH_IMPEDANCE;
}

static u16 ad74416h_adc_config(const struct ad74416h_channel *c)
{
	const struct ad74416h_function *function = ad74416h_function(c->function);

	return FIELD_PREP(AD74416H_ADC_RATE, AD74416H_ADC_RATE_20_SPS_HART) |
	       FIELD_PREP(AD74416H_ADC_RANGE, function->adc_range) |
	       FIELD_PREP(AD74416H_ADC_INPUT, function->adc_input);
}

static u16 ad74416h_convert_config(struct ad74416h *chip)
{
	u16 config = AD74416H_CONVERT_CONTINUOUS;
	struct ad74416h_channel *c;

	ad74416h_for_each_channel(c, chip)
		config |= ad74416h_is_converted(c) << c->index;
	return config;
}

static u16 ad74416h_power_config(const struct ad74416h *chip)
{
	return chip->board->external_reference ? 0 : AD74416H_POWER_REFERENCE;
}

static u64 ad74416h_sequence_time(struct ad74416h *chip)
{
	struct ad74416h_channel *c;
	u64 time = 0;

	ad74416h_for_each_channel(c, chip)
		time += ad74416h_is_converted(c) * CONVERSION_TIME;
	return time;
}

static void ad74416h_adc_note_running(struct ad74416h *chip)
{
	if (chip->adc.running)
		return;

	chip->adc.running = true;
	chip->adc.result_at = hart_now();
	chip->adc.due_at = chip->adc.result_at;
	ad74416h_step_by(chip, chip->adc.due_at);
}

/* A supply may have been low. That affects a finished sequence, and the one that is under way. */
void ad74416h_adc_suspect(struct ad74416h *chip)
{
	chip->adc.suspect = 2;
}

/* Return: 1 if the ADC is running as it should, 0 if it needs a new start, or an error. */
int ad74416h_adc_check(struct ad74416h *chip)
{
	struct ad74416h_channel *c;
	u16 found[2];
	int err;

	static_assert(AD74416H_CONVERT == AD74416H_POWER + 1);
	err = ad74416h_read_row(chip, AD74416H_POWER, found, ARRAY_SIZE(found));
	if (err || found[0] != ad74416h_power_config(chip) ||
	    found[1] != ad74416h_convert_config(chip) || chip->adc.stalled)
		return err;

	ad74416h_for_each_channel(c, chip) {
		if (!ad74416h_is_converted(c))
			continue;
		err = ad74416h_read(chip, AD74416H_ADC_CONFIG(c->index), found);
		if (err || found[0] != ad74416h_adc_config(c))
			return err;
	}
	/* Nobody has watched the supplies of an ADC that is found running. */
	if (!chip->adc.running)
		ad74416h_adc_suspect(chip);
	ad74416h_adc_note_running(chip);
	return 1;
}

/* The ADC stays busy until the end of its sequence, and still gives the results of that. */
int ad74416h_adc_stop(struct ad74416h *chip)
{
	return ad74416h_update(chip, AD74416H_CONVERT, AD74416H_CONVERT_MODE, 0);
}

/* The DACs use the reference too. The ADC must be idle. */
int ad74416h_adc_configure_reference(struct ad74416h *chip)
{
	chip->adc.running = false;
	return ad74416h_update(chip, AD74416H_POWER, AD74416H_ALL, ad74416h_power_config(chip));
}

/* A new function overwrites a channel's input and range, so this comes after the functions. */
int ad74416h_adc_start(struct ad74416h *chip)
{
	struct ad74416h_channel *c;
	int err;

	ad74416h_for_each_channel(c, chip) {
		if (!ad74416h_is_converted(c))
			continue;
		err = ad74416h_update(chip, AD74416H_ADC_CONFIG(c->index), AD74416H_ALL,
				      ad74416h_adc_config(c));
		if (err)
			return err;
	}

	chip->adc.suspect = 0;
	err = ad74416h_update(chip, AD74416H_CONVERT, AD74416H_ALL, ad74416h_convert_config(chip));
	if (!err)
		ad74416h_adc_note_running(chip);
	return err;
}

/* Return: microamps if the ADC measures at the shunt, and otherwise millivolts. */
static s32 ad74416h_result_raw(const struct ad74416h_channel *c, u32 code)
{
	const struct ad74416h_function *function = ad74416h_function(c->function);
	s64 low = ad74416h_adc_ranges[function->adc_range].low * (s64)MILLI;
	s64 high = ad74416h_adc_ranges[function->adc_range].high * (s64)MILLI;
	s64 nanovolts = low + (s64)((u64)(high - low) * code >> AD74416H_RESULT_BITS);
	s64 dividend = nanovolts * (s64)MILLI;
	s32 divisor = (s32)NANO;

	if (function->adc_input == AD74416H_ADC_SHUNT)
		divisor = (s32)c->chip->board->shunt_micro_ohms;
	return (s32)div_s64(dividend + (dividend < 0 ? -divisor : divisor) / 2, divisor);
}

/* Return: the alarm for a code that only says that the value is beyond the ADC's range; or 0. */
static u64 ad74416h_saturation(const struct ad74416h_channel *c, u32 code)
{
	bool starts_at_zero = !ad74416h_adc_ranges[ad74416h_function(c->function)->adc_range].low;

	if (code == CODE_MAX)
		return ALARM(OVER_RANGE);
	return code || starts_at_zero ? 0 : ALARM(UNDER_RANGE);
}

/* A result says how it was converted, which shows up one from before a reset or a new function. */
static bool ad74416h_result_is_valid(const struct ad74416h_channel *c, u16 high_word)
{
	const struct ad74416h_function *function = ad74416h_function(c->function);

	return FIELD_GET(AD74416H_RESULT_INPUT, high_word) == function->adc_input &&
	       FIELD_GET(AD74416H_RESULT_RANGE, high_word) == function->adc_range &&
	       !c->chip->alerts.supply.bits;
}

/* @result is the two registers, or NULL if the ADC has failed. Needs the card's lock. */
static void ad74416h_report(struct ad74416h_channel *c, const u16 *result, u64 now)
{
	u64 alarms = c->alert.bits & AD74416H_CHANNEL_SHORT ? ALARM(SHORT_CIRCUIT) : 0;
	bool valid = result && ad74416h_result_is_valid(c, result[0]);
	u32 code = valid ? FIELD_GET(AD74416H_RESULT_HIGH, result[0]) << 16 | result[1] : 0;

	if (valid && ad74416h_saturation(c, code)) {
		alarms |= ad74416h_saturation(c, code);
		valid = false;
	}

	if (ad74416h_is_output(c->function) && valid)
		hart_channel_measured(c->ch, ad74416h_result_raw(c, code));
	else if (ad74416h_is_output(c->function))
		hart_channel_unmeasured(c->ch);
	else if (valid)
		hart_channel_sample(c->ch, ad74416h_result_raw(c, code), alarms, now);
	else
		hart_channel_no_sample(c->ch, alarms);
}

static int ad74416h_read_results(struct ad74416h *chip)
{
	u64 period = ad74416h_sequence_time(chip), now = hart_now();
	u64 sequences = div64_u64(now - chip->adc.result_at + period / 2, period);
	/* While the supply's alarm lasts, a result is reported, but as invalid. */
	bool passed_over = chip->adc.suspect && !chip->alerts.supply.bits;
	u16 results[AD74416H_CHANNELS][2];
	struct ad74416h_channel *c;
	int err;

	/* Reading the sequence's last result clears "data ready". */
	err = ad74416h_read_row(chip, AD74416H_RESULT(0), (u16 *)results, 2 * AD74416H_CHANNELS);
	if (err)
		return err;

	hart_card_lock(chip->card);
	ad74416h_for_each_channel(c, chip) {
		if (ad74416h_is_converted(c) && c->ready && !passed_over)
			ad74416h_report(c, results[c->index], now);
	}
	hart_card_cycle_done(chip->card, 1, sequences ? sequences - 1 : 0, period);
	hart_card_unlock(chip->card);

	if (chip->adc.suspect)
		chip->adc.suspect--;
	chip->adc.stalled = false;
	chip->adc.result_at = now;
	chip->adc.due_at = now + period - RESULT_POLL;
	return 0;
}

/* The ADC gives no results, so reads fail until it does again. */
void ad74416h_adc_withdraw_samples(struct ad74416h *chip)
{
	struct ad74416h_channel *c;

	hart_card_lock(chip->card);
	ad74416h_for_each_channel(c, chip) {
		if (ad74416h_is_converted(c))
			ad74416h_report(c, NULL, hart_now());
	}
	hart_card_unlock(chip->card);
}

static void ad74416h_adc_stalled(struct ad74416h *chip)
{
	enum ad74416h_setup_phase phase = chip->setup.phase;

	ad74416h_adc_withdraw_samples(chip);
	chip->adc.stalled = true;
	chip->adc.running = false;
	/* The other phases have yet to start the ADC. */
	if (phase == AD74416H_SETUP_DONE || phase == AD74416H_SETUP_SETTLING)
		ad74416h_setup_restart(chip);
}

/* @data_ready is what the chip's status said at the time @now. */
int ad74416h_adc_step(struct ad74416h *chip, bool data_ready, u64 now)
{
	struct ad74416h_adc *adc = &chip->adc;
	u64 earliest = adc->result_at + ad74416h_sequence_time(chip) - RESULT_POLL;

	if (!adc->running)
		return 0;
	if (data_ready)
		return ad74416h_read_results(chip);

	/* No finished sequence is waiting. */
	adc->suspect = min(adc->suspect, 1U);
	if (now >= adc->result_at + STALL_TIME)
		ad74416h_adc_stalled(chip);
	else if (now >= adc->due_at)
		adc->due_at = max(earliest, now + RESULT_POLL);
	return 0;
}
