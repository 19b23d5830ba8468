// SPDX-License-Identifier: GPL-2.0
/* Settings to and from the 1769sc-OF4IH's configuration image: sections 6.4 and 9.7. */

#include <linux/bitfield.h>
#include <linux/bits.h>
#include <linux/errno.h>
#include <linux/kernel.h>

#include "of4ih.h"

/* Eight words a channel. */
enum {
	WORD_GENERAL,
	WORD_TYPE,
	WORD_FAULT,
	WORD_IDLE,
	WORD_CLAMP_LOW,
	WORD_CLAMP_HIGH,
	WORD_RAMP,
	WORD_SPARE,
	CHANNEL_WORDS,
};

#define WORD_PAD	32
#define WORD_HART	33
#define WORD_SLOT_CODES 34

#define GENERAL_RAMP	BIT(4)
#define GENERAL_SLOTS	GENMASK(11, 8)
#define GENERAL_UNUSED	GENMASK(14, 12)
#define GENERAL_ENABLE	BIT(15)

#define TYPE_RANGE	GENMASK(2, 0)
#define TYPE_FORMAT	GENMASK(10, 8)
#define TYPE_4_20_MA	1

#define HART_UNUSED	GENMASK(15, 14)

#define ERROR_DETAIL	GENMASK(8, 0)

/* The bits of the general word that are simply a setting. */
static const struct {
	u8 setting;
	u8 bit;
} of4ih_flags[] = {
	{ HART_SET_IDLE_TO_FAULT, 0 }, { HART_SET_HOLD_FOR_INIT, 1 },
	{ HART_SET_IDLE_MODE, 2 },     { HART_SET_FAULT_MODE, 3 },
	{ HART_SET_LATCH_ALARMS, 5 },  { HART_SET_INTERRUPT_HIGH, 6 },
	{ HART_SET_INTERRUPT_LOW, 7 },
};

/* Tables 6-4 and 6-5. */
const struct hart_data_format of4ih_formats[OF4IH_FORMATS] = {
	{ HART_RANGE_4_20_MA, HART_FORMAT_PROPORTIONAL, 0, { -32767, 32767, 4000, 20000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_ENGINEERING, 1, { 4000, 20000, 4000, 20000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_PID, 2, { 0, 16383, 4000, 20000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_PERCENT, 3, { 0, 10000, 4000, 20000 } },
	{ HART_RANGE_0_20_MA, HART_FORMAT_PROPORTIONAL, 0, { -32767, 32767, 0, 20000 } },
	{ HART_RANGE_0_20_MA, HART_FORMAT_ENGINEERING, 1, { 0, 20000, 0, 20000 } },
	{ HART_RANGE_0_20_MA, HART_FORMAT_PID, 2, { 0, 16383, 0, 20000 } },
	{ HART_RANGE_0_20_MA, HART_FORMAT_PERCENT, 3, { 0, 10000, 0, 20000 } },
};

/* Table 6-6: the slowest ramp for each of those formats, in counts a second. */
static const u16 of4ih_least_ramps[OF4IH_FORMATS] = { 655, 178, 164, 100, 655, 210, 164, 100 };

/* Table 9-4: from error code 1 on, each of these causes has four codes, one for each channel. */
static const struct {
	int field;
	const char *text;
} of4ih_errors[] = {
	{ HART_SET_RANGE, "invalid output range" },
	{ HART_SET_FORMAT, "invalid data format" },
	{ HART_SET_FAULT_VALUE, "invalid fault value" },
	{ HART_SET_IDLE_VALUE, "invalid idle value" },
	{ HART_SET_CLAMP_LOW, "invalid clamps" },
	{ HART_SET_RAMP, "invalid ramp rate" },
	{ HART_CONFIG_FIELD_NONE, "illegal bits in word 0" },
	{ HART_CONFIG_FIELD_NONE, "illegal bits in word 1" },
	{ HART_SET_PASS_THROUGH_SCHEME, "illegal pass-through scheme" },
};

static const struct hart_data_format *of4ih_format(const struct hart_settings *settings)
{
	return hart_format_of(of4ih_formats, OF4IH_FORMATS, settings);
}

/* A rate scales like a value, but from zero. */
static void of4ih_rate_scaling(const struct hart_settings *settings, struct hart_scaling *rate)
{
	*rate = of4ih_format(settings)->line;
	rate->high -= rate->low;
	rate->raw_high -= rate->raw_low;
	rate->low = 0;
	rate->raw_low = 0;
}

static int of4ih_check_ramp(const struct hart_settings *settings, struct hart_refusal *why)
{
	const s32 *value = settings->value;
	s32 least = of4ih_least_ramps[of4ih_format(settings) - of4ih_formats];
	struct hart_scaling rate;
	s32 counts, most;

	of4ih_rate_scaling(settings, &rate);
	counts = hart_scaling_to_raw(&rate, value[HART_SET_RAMP]);
	most = min(rate.raw_high, 32767);
	if (!value[HART_SET_RAMP] || (counts >= least && counts <= most))
		return 0;
	return hart_refuse(why, -ERANGE, HART_SET_RAMP, "%d is outside %d to %d, and is not 0",
			   value[HART_SET_RAMP], hart_scaling_from_raw(&rate, least),
			   hart_scaling_from_raw(&rate, most));
}

int of4ih_check(const struct hart_settings *settings, struct hart_refusal *why)
{
	int err = compact_check(settings, why);

	if (err)
		return err;
	return of4ih_check_ramp(settings, why);
}

void of4ih_encode_channel(u16 *image, unsigned int channel, const struct hart_settings *settings)
{
	const s32 *value = settings->value;
	u16 *word = image + channel * CHANNEL_WORDS;
	struct hart_scaling s, rate;
	s32 low, high;

	word[WORD_GENERAL] = FIELD_PREP(GENERAL_SLOTS, BIT(value[HART_SET_VARIABLE_COUNT]) - 1);
	if (!value[HART_SET_POWERDOWN])
		word[WORD_GENERAL] |= GENERAL_ENABLE;
	if (value[HART_SET_RAMP])
		word[WORD_GENERAL] |= GENERAL_RAMP;
	for (size_t i = 0; i < ARRAY_SIZE(of4ih_flags); i++)
		word[WORD_GENERAL] |= value[of4ih_flags[i].setting] << of4ih_flags[i].bit;

	word[WORD_TYPE] = FIELD_PREP(TYPE_FORMAT, of4ih_format(settings)->code);
	if (value[HART_SET_RANGE] == HART_RANGE_4_20_MA)
		word[WORD_TYPE] |= TYPE_4_20_MA;

	s = of4ih_format(settings)->line;
	low = s.low;
	high = s.high;
	word[WORD_CLAMP_LOW] = 0;
	word[WORD_CLAMP_HIGH] = 0;
	if (value[HART_SET_CLAMP_LOW] || value[HART_SET_CLAMP_HIGH]) {
		low = value[HART_SET_CLAMP_LOW];
		high = value[HART_SET_CLAMP_HIGH];
		word[WORD_CLAMP_LOW] = hart_scaling_to_raw(&s, low);
		word[WORD_CLAMP_HIGH] = hart_scaling_to_raw(&s, high);
	}

	/*
	 * These two are unused if the output holds its last state, but the module may check them
	 * even then. So keep them within the clamps.
	 */
	word[WORD_FAULT] = hart_scaling_to_raw(&s, clamp(value[HART_SET_FAULT_VALUE], low, high));
	word[WORD_IDLE] = hart_scaling_to_raw(&s, clamp(value[HART_SET_IDLE_VALUE], low, high));

	of4ih_rate_scaling(settings, &rate);
	word[WORD_RAMP] = hart_scaling_to_raw(&rate, value[HART_SET_RAMP]);
	word[WORD_SPARE] = 0;

	compact_encode_slots(image + WORD_SLOT_CODES + 2 * channel, settings);
}

void of4ih_encode_card(u16 *image, const struct hart_settings *settings, u8 hart_enables)
{
	image[WORD_PAD] = 0;
	image[WORD_HART] = compact_encode_hart(settings, hart_enables);
}

static bool of4ih_decode_type(u16 word, s32 *value)
{
	u16 range = FIELD_GET(TYPE_RANGE, word);

	value[HART_SET_RANGE] = range == TYPE_4_20_MA ? HART_RANGE_4_20_MA : HART_RANGE_0_20_MA;
	for (size_t i = 0; i < ARRAY_SIZE(of4ih_formats); i++) {
		if (of4ih_formats[i].code == FIELD_GET(TYPE_FORMAT, word)) {
			value[HART_SET_FORMAT] = of4ih_formats[i].format;
			return range <= TYPE_4_20_MA && !(word & ~(TYPE_RANGE | TYPE_FORMAT));
		}
	}
	return false;
}

static s32 of4ih_decode_current(const struct hart_scaling *s, u16 word)
{
	return clamp(hart_scaling_from_raw(s, (s16)word), s->low, s->high);
}

/* Fill in the settings that the image holds. Return: whether a module could be running it. */
bool of4ih_decode(const u16 *image, unsigned int channel, struct hart_settings *settings)
{
	const u16 *word = image + channel * CHANNEL_WORDS;
	bool clamped = word[WORD_CLAMP_LOW] || word[WORD_CLAMP_HIGH];
	bool ramps = word[WORD_GENERAL] & GENERAL_RAMP;
	s32 *value = settings->value;
	struct hart_scaling s, rate;

	if (word[WORD_GENERAL] & GENERAL_UNUSED || image[WORD_HART] & HART_UNUSED)
		return false;
	if (!of4ih_decode_type(word[WORD_TYPE], value))
		return false;
	if (ramps && word[WORD_RAMP] < of4ih_least_ramps[of4ih_format(settings) - of4ih_formats])
		return false;
	if (!compact_decode_hart(image[WORD_HART], channel, settings))
		return false;
	if (clamped && (s16)word[WORD_CLAMP_LOW] >= (s16)word[WORD_CLAMP_HIGH])
		return false;

	value[HART_SET_POWERDOWN] = !(word[WORD_GENERAL] & GENERAL_ENABLE);
	for (size_t i = 0; i < ARRAY_SIZE(of4ih_flags); i++)
		value[of4ih_flags[i].setting] = word[WORD_GENERAL] >> of4ih_flags[i].bit & 1;

	s = of4ih_format(settings)->line;
	of4ih_rate_scaling(settings, &rate);
	value[HART_SET_FAULT_VALUE] = of4ih_decode_current(&s, word[WORD_FAULT]);
	value[HART_SET_IDLE_VALUE] = of4ih_decode_current(&s, word[WORD_IDLE]);
	value[HART_SET_CLAMP_LOW] = 0;
	value[HART_SET_CLAMP_HIGH] = 0;
	if (clamped) {
		value[HART_SET_CLAMP_LOW] = of4ih_decode_current(&s, word[WORD_CLAMP_LOW]);
		value[HART_SET_CLAMP_HIGH] = of4ih_decode_current(&s, word[WORD_CLAMP_HIGH]);
	}
	value[HART_SET_RAMP] = ramps ? hart_scaling_from_raw(&rate, word[WORD_RAMP]) : 0;

	compact_decode_slots(image + WORD_SLOT_CODES + 2 * channel,
			     FIELD_GET(GENERAL_SLOTS, word[WORD_GENERAL]), settings);
	return true;
}

/* Return: whether the module's error word says that it has rejected the configuration. */
bool of4ih_rejects(u16 error, struct hart_refusal *why)
{
	unsigned int code = FIELD_GET(ERROR_DETAIL, error) - 1;
	unsigned int kind = code / COMPACT_CHANNELS;

	if (!compact_rejects(error, why))
		return false;

	if (kind < ARRAY_SIZE(of4ih_errors))
		hart_refuse(why, 0, of4ih_errors[kind].field, "card error %#x: channel %u: %s",
			    error & 0xfff, code % COMPACT_CHANNELS, of4ih_errors[kind].text);

	return true;
}
