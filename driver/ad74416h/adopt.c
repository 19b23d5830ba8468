// SPDX-License-Identifier: GPL-2.0
/*
 * Taking over a chip that an earlier driver left running, so that no output moves.
 *
 * The registers do not show all that matters, such as whether an output's range is 4-20 mA. So the
 * driver leaves a note in each channel's scratch register, which a reset of the chip erases.
 */

#include <linux/device.h>
#include <linux/errno.h>

#include "ad74416h.h"

#define NOTE_MARK	      GENMASK(15, 12)
#define NOTE_MARK_VALUE	      0xa
#define NOTE_FUNCTION	      GENMASK(11, 8)
#define NOTE_RANGE	      GENMASK(6, 4)
#define NOTE_SOLE_MASTER      BIT(3)
#define NOTE_SECONDARY_MASTER BIT(2)
#define NOTE_ANALOG_ONLY      BIT(1)
#define NOTE_ON		      BIT(0)

/* The registers of one channel, as they were found. */
struct ad74416h_found {
	u16 function;
	u16 output_config;
	u16 dac_code;
	u16 note;
};

/*
 * An output's note says that it is @on only while the DAC has its value. So an output that was
 * caught between off and on is adopted as off.
 */
int ad74416h_write_note(struct ad74416h_channel *c, bool on)
{
	const s32 *value = c->settings.value;
	u16 note = FIELD_PREP(NOTE_MARK, NOTE_MARK_VALUE) | FIELD_PREP(NOTE_FUNCTION, c->function) |
		   FIELD_PREP(NOTE_RANGE, value[HART_SET_RANGE]) |
		   FIELD_PREP(NOTE_SOLE_MASTER, value[HART_SET_SOLE_MASTER]) |
		   FIELD_PREP(NOTE_SECONDARY_MASTER, value[HART_SET_SECONDARY_MASTER]) |
		   FIELD_PREP(NOTE_ANALOG_ONLY, value[HART_SET_ANALOG_ONLY]) |
		   FIELD_PREP(NOTE_ON, on);

	c->noted = true;
	return ad74416h_update(c->chip, AD74416H_SCRATCH(c->index), AD74416H_ALL, note);
}

static bool ad74416h_has_note(const struct ad74416h_channel *c, const struct ad74416h_found *found)
{
	return FIELD_GET(NOTE_MARK, found->note) == NOTE_MARK_VALUE &&
	       FIELD_GET(NOTE_FUNCTION, found->note) == c->function;
}

static int ad74416h_find(struct ad74416h_channel *c, struct ad74416h_found *found)
{
	int err = ad74416h_read(c->chip, AD74416H_FUNCTION(c->index), &found->function);

	if (!err)
		err = ad74416h_read(c->chip, AD74416H_OUTPUT_CONFIG(c->index),
				    &found->output_config);
	if (!err)
		err = ad74416h_read(c->chip, AD74416H_DAC_CODE(c->index), &found->dac_code);
	if (!err)
		err = ad74416h_read(c->chip, AD74416H_SCRATCH(c->index), &found->note);
	return err;
}

/* Firmware's settings give way to those that were found. Return: whether the channel takes them. */
static bool ad74416h_make_valid(struct ad74416h_channel *c, struct hart_settings *settings)
{
	s32 *value = settings->value;
	struct hart_refusal why;

	if (!hart_channel_check(c->ch, settings, &why))
		return true;
	if (!ad74416h_is_output(c->function))
		return false;

	value[HART_SET_FAULT_MODE] = value[HART_SET_CARD_WATCHDOG] ? HART_SAFE_OFF : HART_SAFE_HOLD;
	return !hart_channel_check(c->ch, settings, &why);
}

static void ad74416h_apply_note(struct ad74416h_channel *c, u16 note,
				struct hart_settings *settings)
{
	struct hart_settings noted = *settings;

	noted.value[HART_SET_RANGE] = FIELD_GET(NOTE_RANGE, note);
	noted.value[HART_SET_SOLE_MASTER] = FIELD_GET(NOTE_SOLE_MASTER, note);
	noted.value[HART_SET_SECONDARY_MASTER] = FIELD_GET(NOTE_SECONDARY_MASTER, note);
	noted.value[HART_SET_ANALOG_ONLY] = FIELD_GET(NOTE_ANALOG_ONLY, note);
	if (ad74416h_make_valid(c, &noted))
		*settings = noted;
}

/* Return: the output's count. @settings get whether it is on. */
static s32 ad74416h_apply_output(struct ad74416h_channel *c, const struct ad74416h_found *found,
				 struct hart_settings *settings)
{
	bool bipolar = found->output_config & AD74416H_OUTPUT_BIPOLAR;
	bool driving = found->function == c->function;
	bool has_note = ad74416h_has_note(c, found);

	/* Without a note, an output that is driving was started by a boot loader or the like. */
	if (has_note || driving)
		settings->value[HART_SET_POWERDOWN] = !driving ||
						      (has_note && !(found->note & NOTE_ON));
	if (!driving || settings->value[HART_SET_POWERDOWN])
		return hart_channel_raw(c->ch);

	if (c->function == AD74416H_VOLTAGE_OUT)
		settings->value[HART_SET_RANGE] = bipolar ? HART_RANGE_BIPOLAR_10_V :
							    HART_RANGE_0_10_V;
	return ad74416h_dac_raw(c->function, bipolar, found->dac_code);
}

/* @watchdog_ms is negative if the chip has not been set up. Needs the card's lock. */
static void ad74416h_adopt_channel(struct ad74416h_channel *c, const struct ad74416h_found *found,
				   s32 watchdog_ms)
{
	struct hart_settings settings = *hart_channel_settings(c->ch);
	s32 raw = 0;

	if (watchdog_ms >= 0)
		settings.value[HART_SET_CARD_WATCHDOG] = watchdog_ms;
	c->noted = ad74416h_has_note(c, found);
	if (c->noted)
		ad74416h_apply_note(c, found->note, &settings);
	if (ad74416h_is_output(c->function))
		raw = ad74416h_apply_output(c, found, &settings);
	if (ad74416h_make_valid(c, &settings))
		hart_channel_adopt(c->ch, &settings, raw);
	c->settings = *hart_channel_settings(c->ch);

	if (found->function && found->function != c->function)
		dev_warn(c->chip->dev,
			 "%s: channel %u has function %u, but firmware asks for %u; changing it\n",
			 c->chip->port, c->index, found->function, c->function);
}

/* This only reads the chip. After a power-up it finds nothing, and firmware's settings stay. */
int ad74416h_adopt(struct ad74416h *chip)
{
	struct ad74416h_found found[AD74416H_CHANNELS];
	struct ad74416h_channel *c;
	s32 watchdog_ms = -1;
	struct hart_refusal why;
	u16 alerts, watchdog;
	int err;

	chip->intact_at = hart_now();
	err = ad74416h_read(chip, AD74416H_ALERTS, &alerts);
	if (!err)
		err = ad74416h_read(chip, AD74416H_WATCHDOG, &watchdog);
	if (err)
		return err;
	ad74416h_for_each_channel(c, chip) {
		err = ad74416h_find(c, &found[c->index]);
		if (err)
			return err;
		if (ad74416h_has_note(c, &found[c->index]))
			watchdog_ms = ad74416h_watchdog_decode(watchdog);
	}

	hart_refuse(&why, 0, HART_CONFIG_FIELD_NONE, "the chip's settings were not yet known");
	hart_card_lock(chip->card);
	/* A waiting change rests on firmware's settings, and so would switch running outputs off. */
	hart_card_configured(chip->card, -ENOLINK, &why);
	ad74416h_for_each_channel(c, chip) {
		ad74416h_adopt_channel(c, &found[c->index], watchdog_ms);
		hart_link_configure(&c->modem.link, hart_now());
	}
	hart_card_unlock(chip->card);

	if (watchdog_ms >= 0)
		dev_info(chip->dev, "%s: adopted the running chip's settings and values\n",
			 chip->port);
	chip->expects_reset = alerts & AD74416H_ALERT_RESET;
	chip->adopted = true;
	return 0;
}
