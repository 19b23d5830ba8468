// SPDX-License-Identifier: GPL-2.0
/*
 * Bring the chip in line with the settings. The setup changes only what differs, and so may start
 * again at any point: after new settings, an error, a reset, or on a chip that was adopted.
 *
 * An output is off in high impedance, so switching it means a new function. That has to wait for
 * the ADC's sequence and the channel's own HART frame to end. Meanwhile, the other channels go on.
 */

#include <linux/delay.h>
#include <linux/device.h>
#include <linux/errno.h>

#include "ad74416h.h"

/* How long a new function needs, before another or a DAC code. */
#define FUNCTION_US	    300
#define HART_OUTPUT_US	    4200

#define WAIT_POLL	    HART_MSEC(10)
#define WAIT_LIMIT	    HART_MSEC(1500)
#define SETUP_LIMIT	    HART_MSEC(2000)
#define PAUSE_AFTER_FAILURE HART_MSEC(1000)

/* Without HART, a loop-powered input feeds no more than its DAC's code allows. */
#define CURRENT_LIMIT_CODE  (AD74416H_DAC_CODES - 1)

/* The bits that the driver chooses. The chip sets the others with each new function. */
#define OUTPUT_CONFIG_MASK                                                                     \
	(AD74416H_OUTPUT_LONG_DEGLITCH | AD74416H_OUTPUT_WAIT_FOR_KEY | AD74416H_OUTPUT_SLEW | \
	 AD74416H_OUTPUT_FAST_START | AD74416H_OUTPUT_BIPOLAR)

static bool ad74416h_is_on(const struct ad74416h_channel *c)
{
	return ad74416h_is_output(c->function) && !c->settings.value[HART_SET_POWERDOWN];
}

static unsigned int ad74416h_wanted_function(const struct ad74416h_channel *c)
{
	return c->settings.value[HART_SET_POWERDOWN] ? AD74416H_HIGH_IMPEDANCE : c->function;
}

static bool ad74416h_wants_modem(const struct ad74416h_channel *c)
{
	return ad74416h_has_modem(ad74416h_wanted_function(c)) &&
	       !c->settings.value[HART_SET_ANALOG_ONLY];
}

static void ad74416h_setup_enter(struct ad74416h *chip, enum ad74416h_setup_phase phase)
{
	chip->setup.phase = phase;
	chip->setup.due_at = 0;
	chip->setup.wait_until = hart_now() + WAIT_LIMIT;
}

/* Begin a new setup, which has its full time. */
void ad74416h_setup_begin(struct ad74416h *chip)
{
	chip->setup.give_up_at = hart_now() + SETUP_LIMIT;
	ad74416h_setup_enter(chip, AD74416H_SETUP_COMPARE);
}

/* Compare the chip with the settings again. A setup that is under way gets no more time for that. */
void ad74416h_setup_restart(struct ad74416h *chip)
{
	if (chip->setup.phase == AD74416H_SETUP_DONE)
		ad74416h_setup_begin(chip);
	else
		ad74416h_setup_enter(chip, AD74416H_SETUP_COMPARE);
}

static void ad74416h_setup_give_up(struct ad74416h *chip, const char *cause, u64 now)
{
	struct ad74416h_setup *setup = &chip->setup;
	struct hart_refusal why;
	bool refused;

	hart_refuse(&why, 0, HART_CONFIG_FIELD_NONE, "%s", cause);
	hart_card_lock(chip->card);
	refused = !setup->asked && hart_card_configured(chip->card, -ETIMEDOUT, &why);
	hart_card_unlock(chip->card);
	if (!setup->failed)
		dev_err(chip->dev, "%s: not configured: %s\n", chip->port, cause);
	if (!chip->adc.running)
		ad74416h_adc_withdraw_samples(chip);

	/* After a refusal the channels have their old settings again, which the chip must get. */
	setup->failed = true;
	ad74416h_setup_begin(chip);
	if (!refused) {
		setup->due_at = now + PAUSE_AFTER_FAILURE;
		setup->give_up_at += PAUSE_AFTER_FAILURE;
	}
}

/* The phase has to wait, because of this @cause. */
static void ad74416h_setup_wait(struct ad74416h *chip, const char *cause, u64 now)
{
	chip->setup.due_at = now + WAIT_POLL;
	if (now >= chip->setup.wait_until)
		ad74416h_setup_give_up(chip, cause, now);
}

/* The channel has to change its function. If it is driving, it goes to zero without that wait. */
static int ad74416h_begin_change(struct ad74416h_channel *c, u16 function, bool bipolar)
{
	int err;

	c->ready = false;
	hart_card_lock(c->chip->card);
	hart_channel_unmeasured(c->ch);
	hart_card_unlock(c->chip->card);
	ad74416h_modem_want(c, false);
	err = ad74416h_write_note(c, false);
	if (err || !ad74416h_is_output(function))
		return err;
	return ad74416h_update(c->chip, AD74416H_DAC_CODE(c->index), AD74416H_ALL,
			       ad74416h_dac_code(function, bipolar, 0));
}

static int ad74416h_compare_channel(struct ad74416h_channel *c)
{
	bool bipolar, wrong_range;
	u16 function, config;
	int err;

	err = ad74416h_read(c->chip, AD74416H_FUNCTION(c->index), &function);
	if (!err)
		err = ad74416h_read(c->chip, AD74416H_OUTPUT_CONFIG(c->index), &config);
	if (err)
		return err;

	bipolar = config & AD74416H_OUTPUT_BIPOLAR;
	wrong_range = function == AD74416H_VOLTAGE_OUT &&
		      bipolar != ad74416h_is_bipolar(&c->settings);
	c->changing = function != ad74416h_wanted_function(c) || wrong_range || c->shut_down;
	if (c->changing)
		return ad74416h_begin_change(c, function, bipolar);
	if (!ad74416h_wants_modem(c))
		ad74416h_modem_want(c, false);
	return 0;
}

static int ad74416h_set_watchdog(struct ad74416h *chip)
{
	u16 value = ad74416h_watchdog_encode(ad74416h_watchdog_ms(chip));

	/* The status is polled at a pace that depends on the watchdog. */
	chip->alerts.due_at = 0;
	ad74416h_step_by(chip, 0);
	return ad74416h_update(chip, AD74416H_WATCHDOG, value ? AD74416H_ALL : AD74416H_WATCHDOG_ON,
			       value);
}

/* Each output that is on gets its value, without a slew through others. */
static int ad74416h_start_channels(struct ad74416h *chip)
{
	struct ad74416h_channel *c;
	int err = 0;

	ad74416h_for_each_channel(c, chip) {
		if (ad74416h_is_on(c))
			err = ad74416h_drive(c);
		else if (c->function == AD74416H_LOOP_POWERED_IN)
			err = ad74416h_update(chip, AD74416H_DAC_CODE(c->index), AD74416H_ALL,
					      CURRENT_LIMIT_CODE);
		if (!err)
			err = ad74416h_write_note(c, ad74416h_is_on(c));
		if (err)
			return err;
	}
	ad74416h_setup_enter(chip, AD74416H_SETUP_SETTLING);
	return 0;
}

static int ad74416h_compare(struct ad74416h *chip)
{
	struct ad74416h_channel *c;
	bool changing = false;
	int ret;

	hart_card_lock(chip->card);
	ad74416h_for_each_channel(c, chip)
		c->settings = *hart_channel_settings(c->ch);
	chip->setup.asked = false;
	hart_card_unlock(chip->card);

	ret = ad74416h_set_watchdog(chip);
	ad74416h_for_each_channel(c, chip) {
		if (!ret)
			ret = ad74416h_compare_channel(c);
		changing |= c->changing;
	}
	if (!ret && !changing)
		ret = ad74416h_adc_check(chip);
	if (ret < 0)
		return ret;
	if (ret)
		return ad74416h_start_channels(chip);

	ad74416h_setup_enter(chip, AD74416H_SETUP_STOPPING);
	return ad74416h_adc_stop(chip);
}

static int ad74416h_set_function(struct ad74416h_channel *c, unsigned int function)
{
	int err = ad74416h_update(c->chip, AD74416H_FUNCTION(c->index), AD74416H_FUNCTION_MASK,
				  function);

	/* Even after an error, the chip may have taken the function. */
	fsleep(function == AD74416H_CURRENT_OUT_HART ? HART_OUTPUT_US : FUNCTION_US);
	return err;
}

/* The DAC keeps its code through a change of function, so it gets a harmless one first. */
static int ad74416h_prepare_dac(struct ad74416h_channel *c)
{
	bool bipolar = c->function == AD74416H_VOLTAGE_OUT && ad74416h_is_bipolar(&c->settings);
	u16 config = AD74416H_OUTPUT_LONG_DEGLITCH | (bipolar ? AD74416H_OUTPUT_BIPOLAR : 0);
	u16 code = ad74416h_dac_code(c->function, bipolar, 0);
	int err;

	if (c->function == AD74416H_LOOP_POWERED_IN)
		code = CURRENT_LIMIT_CODE;

	/* A slew that is switched off stops where it was, so even an equal code is written. */
	err = ad74416h_update(c->chip, AD74416H_OUTPUT_CONFIG(c->index), OUTPUT_CONFIG_MASK,
			      config);
	if (!err)
		err = ad74416h_send(c->chip, AD74416H_DAC_CODE(c->index), code);
	if (!err)
		err = ad74416h_update(c->chip, AD74416H_DAC_CODE(c->index), AD74416H_ALL, code);
	fsleep(FUNCTION_US);
	return err;
}

static int ad74416h_change_function(struct ad74416h_channel *c)
{
	u16 alerts;
	int err;

	err = ad74416h_set_function(c, AD74416H_HIGH_IMPEDANCE);
	if (!err)
		err = ad74416h_prepare_dac(c);
	/* A reset may have undone half of that, which would start a bipolar output at 6 V. */
	if (!err)
		err = ad74416h_alerts_read(c->chip, &alerts);
	if (!err)
		err = ad74416h_set_function(c, ad74416h_wanted_function(c));
	if (!err)
		err = ad74416h_send(c->chip, AD74416H_CHANNEL_ALERTS(c->index),
				    AD74416H_CHANNEL_ALL);
	/* Likewise, a value must not go to a DAC that has lost its range. */
	if (!err)
		err = ad74416h_alerts_read(c->chip, &alerts);
	if (err)
		return err;

	c->shut_down = false;
	c->alert.bits &= AD74416H_CHANNEL_SHUT_DOWN;
	return 0;
}

static int ad74416h_change_functions(struct ad74416h *chip)
{
	struct ad74416h_channel *c;
	int err = ad74416h_adc_configure_reference(chip);

	ad74416h_for_each_channel(c, chip) {
		if (!err && c->changing)
			err = ad74416h_change_function(c);
	}
	if (!err)
		err = ad74416h_start_channels(chip);
	return err ? err : ad74416h_adc_start(chip);
}

static int ad74416h_await_stop(struct ad74416h *chip, u64 now)
{
	struct ad74416h_channel *c;
	u16 live;
	int err;

	ad74416h_for_each_channel(c, chip) {
		if (c->changing && c->modem.power != AD74416H_POWER_OFF) {
			ad74416h_setup_wait(chip, "a modem does not stop", now);
			return 0;
		}
	}

	err = ad74416h_read(chip, AD74416H_LIVE, &live);
	if (err)
		return err;
	if (live & AD74416H_LIVE_ADC_BUSY) {
		ad74416h_setup_wait(chip, "the ADC does not stop", now);
		return 0;
	}

	/* The other channels get the results of the last sequence. */
	err = ad74416h_adc_step(chip, live & AD74416H_LIVE_DATA_READY, now);
	return err ? err : ad74416h_change_functions(chip);
}

/*
 * An output needs the HART slew to send, and keeps its own steps out of the HART band with it.
 * Return: 1 once it has the right slew, 0 while it has yet to settle, or an error.
 */
static int ad74416h_set_slew(struct ad74416h_channel *c)
{
	u16 slew = ad74416h_has_modem(c->function) ? AD74416H_OUTPUT_SLEW_HART : 0;
	const u16 mask = AD74416H_OUTPUT_SLEW | AD74416H_OUTPUT_WAIT_FOR_KEY;
	u16 config;
	int err;

	err = ad74416h_read(c->chip, AD74416H_OUTPUT_CONFIG(c->index), &config);
	if (err)
		return err;
	if ((config & mask) == slew)
		return 1;
	if (slew && !(config & AD74416H_OUTPUT_SETTLED))
		return 0;

	err = ad74416h_update(c->chip, AD74416H_OUTPUT_CONFIG(c->index), mask, slew);
	return err ? err : 1;
}

static void ad74416h_finish(struct ad74416h *chip)
{
	struct ad74416h_channel *c;

	chip->setup.phase = AD74416H_SETUP_DONE;
	chip->setup.failed = false;

	hart_card_lock(chip->card);
	if (!chip->setup.asked)
		hart_card_configured(chip->card, 0, NULL);
	hart_card_alarm(chip->card, HART_ALARM_CARD_WATCHDOG, false, 0);
	ad74416h_for_each_channel(c, chip) {
		if (c->settings.value[HART_SET_POWERDOWN])
			hart_channel_readback(c->ch, 0);
	}
	hart_card_unlock(chip->card);
}

/* Each channel goes to work as soon as it can, so one that never settles holds up no other. */
static int ad74416h_await_settling(struct ad74416h *chip, u64 now)
{
	struct ad74416h_channel *c;
	bool settled = true;
	u16 alerts;
	int ret;

	ad74416h_for_each_channel(c, chip) {
		ret = ad74416h_is_on(c) ? ad74416h_set_slew(c) : 1;
		if (ret < 0)
			return ret;
		if (ret) {
			c->ready = true;
			ad74416h_modem_want(c, ad74416h_wants_modem(c));
		} else {
			settled = false;
		}
	}
	if (!settled) {
		ad74416h_setup_wait(chip, "an output does not settle", now);
		return 0;
	}

	/* The settings count as taken only if no reset has erased them meanwhile. */
	ret = ad74416h_alerts_read(chip, &alerts);
	if (!ret)
		ad74416h_finish(chip);
	return ret;
}

static int ad74416h_run_phase(struct ad74416h *chip, u64 now)
{
	switch (chip->setup.phase) {
	case AD74416H_SETUP_COMPARE:
		return ad74416h_compare(chip);
	case AD74416H_SETUP_STOPPING:
		return ad74416h_await_stop(chip, now);
	case AD74416H_SETUP_SETTLING:
		return ad74416h_await_settling(chip, now);
	default:
		return 0;
	}
}

/* Run one phase if that is due. Between two phases, the modems get their turn. */
int ad74416h_setup_step(struct ad74416h *chip)
{
	struct ad74416h_setup *setup = &chip->setup;
	u64 now = hart_now();
	int err = 0;

	hart_card_lock(chip->card);
	if (setup->asked)
		ad74416h_setup_begin(chip);
	hart_card_unlock(chip->card);

	if (now >= setup->due_at)
		err = ad74416h_run_phase(chip, now);
	if (err) {
		ad74416h_setup_restart(chip);
		if (now >= setup->give_up_at)
			ad74416h_setup_give_up(chip, "a register does not take its value", now);
	}
	if (setup->phase != AD74416H_SETUP_DONE)
		ad74416h_step_by(chip, setup->due_at);
	return err;
}
