// SPDX-License-Identifier: GPL-2.0
/*
 * Allen-Bradley 1794-OE8H: eight current outputs with HART, configured in pairs. The module cannot
 * switch a channel off, so the driver powers one down by making it a digital output at 0.
 */

#include <linux/bitfield.h>

#include "flex.h"

/* Table 2.13. */
#define IN_STATUS	0 /* with a fault alarm for each channel in its high byte */
#define IN_RESERVED	1
#define IN_HART		2
#define IN_WORDS	4

/* Table 2.14. */
#define OUT_DIGITAL	0
#define OUT_VALUE	1
#define OUT_WORDS	9
#define GLOBAL_RESET	BIT(14) /* clears the latched faults as it falls */
#define RESET_CYCLES	3 /* the bit is low for this many I/O cycles, then high for as many */

/* Table 2.15. The first two words have two pairs each. */
#define CONFIG_DIGITAL	2 /* the mode in its low byte, the fault state in its high */
#define CONFIG_FAULT	3
#define CONFIG_WORDS	11
#define WORD_OF(c)	((c) / 4)
#define FORMAT_SHIFT(c) ((c) / 2 % 2 * 4)
#define STATE_SHIFT(c)	(8 + (c) / 2 % 2 * 2)
#define DETECT_BIT(c)	BIT(12 + (c) / 2 % 2)
#define PAIR_OF(c)	(3 << (c) / 2 * 2)
#define LOCAL_FAULTS	BIT(15) /* of word 0 */
#define LATCH_BIT(c)	BIT(14 + (c) / 4) /* of word 1 */

/* Table 2.4. It has no format 5, so plain percent is format 14. */
static const struct hart_data_format oe8h_formats[] = {
	{ HART_RANGE_0_20_MA, HART_FORMAT_ENGINEERING, 0, { 0, 22000, 0, 22000 } },
	{ HART_RANGE_0_20_MA, HART_FORMAT_PERCENT, 1, { 0, 11000, 0, 22000 } },
	{ HART_RANGE_0_20_MA, HART_FORMAT_UNSIGNED, 3, { 0, 65535, 0, 20000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_ENGINEERING, 4, { 2000, 22000, 2000, 22000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_UNSIGNED, 7, { 0, 65535, 4000, 20000 } },
	{ HART_RANGE_0_20_MA, HART_FORMAT_CONVERTER, 11, { 0, 8000, 0, 22000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_PERCENT_3_21, 13, { -625, 10625, 3000, 21000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_PERCENT, 14, { -1250, 11250, 2000, 22000 } },
};

/* The module's code for each enum hart_safe_mode. */
static const u8 oe8h_fault_states[] = {
	[HART_SAFE_MINIMUM] = 0,
	[HART_SAFE_MAXIMUM] = 1,
	[HART_SAFE_HOLD] = 2,
	[HART_SAFE_VALUE] = 3,
};

static const struct hart_scaling *oe8h_line(const struct hart_settings *settings)
{
	return &hart_format_of(oe8h_formats, ARRAY_SIZE(oe8h_formats), settings)->line;
}

static s32 oe8h_count(const struct hart_scaling *line, u16 word)
{
	return line->raw_low < 0 ? (s16)word : word;
}

/*
 * A digital output does not use its analog word, but the word must be valid. It gets the lowest
 * count, or one more if the output is on. So the next driver can tell a digital output at 0 from
 * one that is powered down.
 */
static void oe8h_encode_output(struct flex_card *card, unsigned int i)
{
	struct hart_channel *ch = card->channels[i].core;
	const s32 *value = flex_settings(card, i);
	u16 *out = card->slot->window.out;
	bool digital = value[HART_SET_DIGITAL], on = card->outputs_on & BIT(i);

	if (digital)
		out[OUT_VALUE + i] = hart_channel_format(ch)->line.raw_low + on;
	else
		out[OUT_VALUE + i] = hart_channel_raw(ch);
	out[OUT_DIGITAL] &= ~BIT(i);
	if (digital && on && hart_channel_raw(ch))
		out[OUT_DIGITAL] |= BIT(i);
}

static int oe8h_output(void *priv, unsigned int channel)
{
	struct flex_card *card = priv;

	oe8h_encode_output(card, channel);
	return hart_slot_send(card->slot);
}

/* Return: bit n set if channel n has this setting on. */
static u8 oe8h_channels_with(const struct flex_card *card, enum hart_setting id)
{
	u8 channels = 0;

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++) {
		if (flex_settings(card, i)[id])
			channels |= BIT(i);
	}
	return channels;
}

static void oe8h_encode(void *priv)
{
	struct flex_card *card = priv;
	struct hart_window *w = &card->slot->window;
	u16 *image = w->config;

	card->outputs_on = ~(oe8h_channels_with(card, HART_SET_POWERDOWN) | card->outputs_waiting);
	memset(image, 0, CONFIG_WORDS * sizeof(*image));
	for (unsigned int i = 0; i < FLEX_CHANNELS; i++) {
		const struct hart_data_format *format = hart_channel_format(card->channels[i].core);
		const s32 *value = flex_settings(card, i);
		bool on = card->outputs_on & BIT(i);

		image[WORD_OF(i)] |= format->code << FORMAT_SHIFT(i) |
				     oe8h_fault_states[value[HART_SET_FAULT_MODE]]
					     << STATE_SHIFT(i);
		/*
		 * Detecting a lead break drives 2 mA through both loops of a pair, so it is
		 * switched on only for a pair that has an output on.
		 */
		if (on && value[HART_SET_LOOP_FAULTS])
			image[WORD_OF(i)] |= DETECT_BIT(i);
		if (value[HART_SET_LOCAL_FAULTS])
			image[0] |= LOCAL_FAULTS;
		if (value[HART_SET_LATCH_ALARMS])
			image[1] |= LATCH_BIT(i);
		if (value[HART_SET_DIGITAL] || !on)
			image[CONFIG_DIGITAL] |= BIT(i);
		if (value[HART_SET_DIGITAL_HOLD] && on)
			image[CONFIG_DIGITAL] |= BIT(8 + i);
		image[CONFIG_FAULT + i] = hart_scaling_to_raw(&format->line,
							      clamp(value[HART_SET_FAULT_VALUE],
								    format->line.low,
								    format->line.high));
		oe8h_encode_output(card, i);
	}
	if (card->reset_cycles <= RESET_CYCLES)
		w->out[OUT_DIGITAL] |= GLOBAL_RESET;
	flex_encode_extended(card);
}

static bool oe8h_decode(const u16 *image, unsigned int i, struct hart_settings *settings)
{
	u16 word = image[WORD_OF(i)];
	s32 *value = settings->value;
	const struct hart_scaling *line;

	if (!flex_decode_format(oe8h_formats, ARRAY_SIZE(oe8h_formats),
				word >> FORMAT_SHIFT(i) & 15, settings))
		return false;

	line = oe8h_line(settings);
	for (int mode = 0; mode < ARRAY_SIZE(oe8h_fault_states); mode++) {
		if (oe8h_fault_states[mode] == (word >> STATE_SHIFT(i) & 3))
			value[HART_SET_FAULT_MODE] = mode;
	}
	value[HART_SET_FAULT_VALUE] =
		clamp(hart_scaling_from_raw(line, oe8h_count(line, image[CONFIG_FAULT + i])),
		      line->low, line->high);
	value[HART_SET_LOCAL_FAULTS] = !!(image[0] & LOCAL_FAULTS);
	value[HART_SET_LATCH_ALARMS] = !!(image[1] & LATCH_BIT(i));
	value[HART_SET_DIGITAL] = !!(image[CONFIG_DIGITAL] & BIT(i));
	value[HART_SET_DIGITAL_HOLD] = !!(image[CONFIG_DIGITAL] & BIT(8 + i));
	return true;
}

/*
 * An output is powered down if it is digital, is at 0, does not hold its state on a fault, and
 * lacks the mark that oe8h_encode_output() puts in the analog word of one that is in use.
 */
static s32 oe8h_decode_output(const u16 *out, unsigned int i, struct hart_settings *settings)
{
	s32 *value = settings->value;
	bool on = out[OUT_DIGITAL] & BIT(i);
	bool marked = out[OUT_VALUE + i] == (u16)(oe8h_line(settings)->raw_low + 1);

	value[HART_SET_POWERDOWN] = value[HART_SET_DIGITAL] && !on && !marked &&
				    !value[HART_SET_DIGITAL_HOLD];
	value[HART_SET_DIGITAL] &= !value[HART_SET_POWERDOWN];
	if (value[HART_SET_DIGITAL])
		return on;
	return oe8h_count(oe8h_line(settings), out[OUT_VALUE + i]);
}

/*
 * Adopt the setting for lead-break detection. The image never has detection on for a pair that is
 * powered down, whatever its setting was. So such a pair keeps the setting that it has.
 */
static void oe8h_adopt_loop_faults(struct flex_card *card)
{
	u8 on = ~oe8h_channels_with(card, HART_SET_POWERDOWN);

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++) {
		struct hart_channel *ch = card->channels[i].core;
		struct hart_settings settings = *hart_channel_settings(ch);
		bool detects = card->slot->window.config[WORD_OF(i)] & DETECT_BIT(i);

		if (!detects && !(on & PAIR_OF(i)))
			continue;
		settings.value[HART_SET_LOOP_FAULTS] = detects;
		hart_channel_adopt(ch, &settings, hart_channel_raw(ch));
	}
}

static bool oe8h_adopt(void *priv)
{
	struct flex_card *card = priv;

	card->extended_unknown = hart_slot_adopt_each(card->slot, oe8h_decode, oe8h_decode_output);
	if (card->extended_unknown)
		oe8h_adopt_loop_faults(card);
	return card->extended_unknown;
}

/*
 * A latched fault outlasts a power-down, and would start its output in the fault state. So a global
 * reset comes before such an output is switched on, unless the reset would also release the latch
 * of an output that is on already.
 */
static void oe8h_configure(void *priv)
{
	struct flex_card *card = priv;
	u8 latching = oe8h_channels_with(card, HART_SET_LATCH_ALARMS) &
		      ~oe8h_channels_with(card, HART_SET_POWERDOWN);
	u8 starting = latching & ~card->outputs_on;
	u8 latched_on = latching & card->outputs_on & card->lead_breaks;
	struct hart_refusal why;

	card->outputs_waiting = 0;
	if (starting && !latched_on) {
		card->outputs_waiting = starting;
		card->reset_wanted = true;
	} else if (starting & card->lead_breaks) {
		hart_refuse(
			&why, 0, HART_SET_POWERDOWN,
			"its latched lead break can be cleared only with output %d's; unlatch that",
			fls(latched_on) - 1);
		hart_card_configured(card->card, -EBUSY, &why);
	}
	hart_slot_configure(card->slot);
}

/* There is one reset for the module, so it releases every channel whose fault has gone. */
static void oe8h_unlatch(void *priv, unsigned int channel, u64 alarms)
{
	struct flex_card *card = priv;

	card->reset_wanted = true;
	hart_slot_kick(card->slot);
}

/*
 * Go on with the global reset. The module must see the bit high before each fall.
 * Return: whether a reset is under way.
 */
static bool oe8h_step_reset(struct flex_card *card, bool new_cycle)
{
	u16 *word = &card->slot->window.out[OUT_DIGITAL];

	if (card->reset_cycles && new_cycle && --card->reset_cycles == RESET_CYCLES) {
		*word |= GLOBAL_RESET;
		hart_slot_send(card->slot);
	}
	if (!card->reset_cycles && card->reset_wanted) {
		card->reset_wanted = false;
		card->reset_cycles = 2 * RESET_CYCLES;
		*word &= ~GLOBAL_RESET;
		hart_slot_send(card->slot);
	}
	if (!card->reset_cycles && card->outputs_waiting) {
		card->outputs_waiting = 0;
		hart_slot_configure(card->slot);
	}
	return card->reset_cycles;
}

static bool oe8h_plausible(void *priv, const u16 *in)
{
	return flex_reserved_bits_steady(priv, (in[IN_STATUS] & 0xff & ~FLEX_STATUS_USED) << 16 |
						       in[IN_RESERVED]);
}

static bool oe8h_service(void *priv, const u16 *in, bool new_cycle, u64 now)
{
	struct flex_card *card = priv;

	if (in) {
		flex_read_status(card, in[IN_STATUS], in + IN_HART, now);
		card->lead_breaks = in[IN_STATUS] >> 8;
	}
	for (unsigned int i = 0; in && i < FLEX_CHANNELS; i++) {
		struct hart_channel *ch = card->channels[i].core;
		bool on = card->outputs_on & BIT(i);

		hart_channel_readback(ch, hart_channel_raw(ch));
		hart_channel_alarm(ch, HART_ALARM_OPEN_WIRE, on && card->lead_breaks & BIT(i));
		hart_channel_alarm(ch, HART_ALARM_CURRENT_MISMATCH, on && in[IN_HART] & BIT(8 + i));
	}

	flex_service(card, now);
	return oe8h_step_reset(card, new_cycle);
}

static const struct hart_slot_ops oe8h_slot_ops = {
	.words = { .in = IN_WORDS, .out = OUT_WORDS, .config = CONFIG_WORDS },
	.error_mask = U16_MAX,
	.harmless = FLEX_HARMLESS,
	.two_step = true,
	.adopt = oe8h_adopt,
	.encode = oe8h_encode,
	.rejects = flex_rejects,
	.accepted = flex_accepted,
	.reset = flex_reset,
	.plausible = oe8h_plausible,
	.service = oe8h_service,
};

static const struct hart_ops oe8h_ops = {
	.configure = oe8h_configure,
	.output = oe8h_output,
	.kick = flex_kick,
	.rescan = flex_rescan,
	.unlatch = oe8h_unlatch,
	.job = flex_job,
};

static const struct hart_model_setting oe8h_settings[] = {
	{ HART_SET_POWERDOWN },
	{ HART_SET_RANGE, 2 },
	{ HART_SET_FORMAT, 2 },
	{ HART_SET_FAULT_MODE, 2 },
	{ HART_SET_FAULT_VALUE },
	{ HART_SET_LOOP_FAULTS, 2 },
	{ HART_SET_LATCH_ALARMS, 4 },
	{ HART_SET_LOCAL_FAULTS, HART_SHARE_CARD },
	{ HART_SET_DIGITAL },
	{ HART_SET_DIGITAL_HOLD },
	{ HART_SET_APP_WATCHDOG },
	{ HART_SET_CARD_WATCHDOG, HART_SHARE_CARD },
	FLEX_SETTINGS,
};

static const struct hart_channel_model oe8h_channel_model = {
	.type = HART_TYPE_OUTPUT,
	.caps = FLEX_CAPS,
	.settings = oe8h_settings,
	.num_settings = ARRAY_SIZE(oe8h_settings),
	.formats = oe8h_formats,
	.num_formats = ARRAY_SIZE(oe8h_formats),
};

static const struct hart_model oe8h_model = {
	.name = "1794-oe8h",
	.ops = &oe8h_ops,
	HART_CHANNELS(FLEX_CHANNELS, &oe8h_channel_model),
	.may_refuse_late = true,
	FLEX_MODEL,
};

static int oe8h_probe(struct hart_slot *slot)
{
	return flex_probe(slot, &oe8h_model, &oe8h_slot_ops);
}

struct hart_slot_driver oe8h_driver = {
	.driver.name = "1794-oe8h",
	.model = HART_MODEL_1794_OE8H,
	.probe = oe8h_probe,
};

HART_SLOT_ALIAS(4);
