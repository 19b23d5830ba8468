// SPDX-License-Identifier: GPL-2.0
/* The DACs. An output's counts are microamps or millivolts, whatever its range. */

#include <linux/errno.h>
#include <linux/kernel.h>

#include "ad74416h.h"

/* Return: the line from the DAC's codes to an output's counts. */
static struct hart_scaling ad74416h_dac_line(unsigned int function, bool bipolar)
{
	if (function != AD74416H_VOLTAGE_OUT)
		return (struct hart_scaling){ 0, AD74416H_DAC_CODES, 0, 25000 };
	return (struct hart_scaling){ 0, AD74416H_DAC_CODES, bipolar ? -12000 : 0, 12000 };
}

bool ad74416h_is_bipolar(const struct hart_settings *settings)
{
	return settings->value[HART_SET_RANGE] == HART_RANGE_BIPOLAR_10_V;
}

u16 ad74416h_dac_code(unsigned int function, bool bipolar, s32 raw)
{
	struct hart_scaling line = ad74416h_dac_line(function, bipolar);

	return clamp(hart_scaling_to_raw(&line, raw), 0, AD74416H_DAC_CODES - 1);
}

s32 ad74416h_dac_raw(unsigned int function, bool bipolar, u16 code)
{
	struct hart_scaling line = ad74416h_dac_line(function, bipolar);

	return hart_scaling_from_raw(&line, code);
}

/* A count spans several codes. So a code that was adopted stays until the count changes. */
static int ad74416h_write_dac(struct ad74416h_channel *c, s32 raw)
{
	bool bipolar = ad74416h_is_bipolar(&c->settings);
	u16 code;
	int err;

	err = ad74416h_read(c->chip, AD74416H_DAC_CODE(c->index), &code);
	if (err || ad74416h_dac_raw(c->function, bipolar, code) == raw)
		return err;
	return ad74416h_update(c->chip, AD74416H_DAC_CODE(c->index), AD74416H_ALL,
			       ad74416h_dac_code(c->function, bipolar, raw));
}

/* Give the core's value to an output that has its function. */
int ad74416h_drive(struct ad74416h_channel *c)
{
	struct hart_card *card = c->chip->card;
	bool asked_off;
	int err = 0;
	s32 raw;

	hart_card_lock(card);
	raw = hart_channel_raw(c->ch);
	asked_off = hart_channel_settings(c->ch)->value[HART_SET_POWERDOWN];
	c->write_due = false;
	hart_card_unlock(card);

	/* If the output has just been asked off, the value is meant for its next start. */
	if (!asked_off)
		err = ad74416h_write_dac(c, raw);
	/* After a reset the DAC still takes a code, but the channel is high impedance. */
	if (!err)
		err = ad74416h_check_reset(c->chip);

	hart_card_lock(card);
	if (err) {
		/* The writer goes on waiting, because the next step may succeed. */
		c->write_due = true;
	} else {
		if (!asked_off)
			hart_channel_readback(c->ch, raw);
		hart_channel_output_done(c->ch, raw, 0);
	}
	hart_card_unlock(card);
	return err;
}

/* Write the new values. That of an output which is being started waits until it is ready. */
int ad74416h_outputs_step(struct ad74416h *chip)
{
	struct ad74416h_channel *c;

	ad74416h_for_each_channel(c, chip) {
		bool due;
		int err;

		if (!c->ready || !ad74416h_is_output(c->function))
			continue;
		/* A new code would unsettle the channel, and so keep its modem from starting. */
		if (ad74416h_modem_is_starting(c))
			continue;

		hart_card_lock(chip->card);
		due = c->write_due;
		hart_card_unlock(chip->card);

		err = due ? ad74416h_drive(c) : 0;
		if (err)
			return err;
	}
	return 0;
}
