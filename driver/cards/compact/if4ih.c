// SPDX-License-Identifier: GPL-2.0
/* Spectrum Controls 1769sc-IF4IH: four isolated current or voltage inputs with HART. */

#include <linux/bitfield.h>

#include "card.h"

#define IN_VALUE	0
#define IN_TIME_STAMP	4
#define IN_FLAGS	6
#define IN_WORDS	50
#define OUT_WORDS	24

/* Four bits a channel. */
#define FLAG_OVER	BIT(0)
#define FLAG_UNDER	BIT(1)
#define FLAG_HIGH	BIT(2)
#define FLAG_LOW	BIT(3)

#define CONFIG_PERIOD	0
#define CONFIG_HART	1
#define CONFIG_CHANNELS 2
#define CONFIG_SLOTS	26
#define CONFIG_WORDS	34
#define HART_TIME_STAMP BIT(15)

/* Six words a channel. */
enum {
	WORD_SETTINGS,
	WORD_TYPE,
	WORD_HIGH,
	WORD_LOW,
	WORD_DEADBAND,
	WORD_PAD,
	CHANNEL_WORDS
};

#define SETTINGS_FILTER	   GENMASK(3, 0)
#define SETTINGS_SLOTS	   GENMASK(7, 4)
#define SETTINGS_IRQ	   BIT(8)
#define SETTINGS_LATCH	   BIT(9)
#define SETTINGS_ALARMS	   BIT(10)
#define SETTINGS_ENABLE	   BIT(15)

#define TYPE_RANGE	   GENMASK(3, 0)
#define TYPE_FORMAT	   GENMASK(10, 8)

/* A format's code is the channel's type word, with bits 8 to 10 moved down to bits 4 to 6. */
#define CODE(type, format) ((type) | (format) << 4)

/*
 * The four formats of one range. @low to @high is the nominal range, @least to @most the full one,
 * and @unit one count of the engineering format, all in microvolts or microamps.
 */
#define RANGE(range, type, low, high, least, most, unit, percent_low, floor)                       \
	{ range, HART_FORMAT_PROPORTIONAL, CODE(type, 0), { -32767, 32767, least, most }, floor }, \
		{ range,                                                                           \
		  HART_FORMAT_ENGINEERING,                                                         \
		  CODE(type, 1),                                                                   \
		  { (low) / (unit), (high) / (unit), low, high },                                  \
		  floor },                                                                         \
		{ range, HART_FORMAT_PID, CODE(type, 2), { 0, 16383, low, high }, floor },         \
	{                                                                                          \
		range, HART_FORMAT_PERCENT, CODE(type, 3), { percent_low, 10000, low, high },      \
			floor                                                                      \
	}

#define FORMATS_A_RANGE 4

static const struct hart_data_format if4ih_formats[] = {
	RANGE(HART_RANGE_BIPOLAR_10_V, 0, -10000000, 10000000, -10500000, 10500000, 1000, -10000,
	      0),
	RANGE(HART_RANGE_0_5_V, 1, 0, 5000000, -500000, 5250000, 1000, 0, 0),
	RANGE(HART_RANGE_0_10_V, 2, 0, 10000000, -500000, 10500000, 1000, 0, 0),
	RANGE(HART_RANGE_4_20_MA, 3, 4000, 20000, 3200, 21000, 1, 0, 3201),
	RANGE(HART_RANGE_1_5_V, 4, 1000000, 5000000, 500000, 5250000, 1000, 0, 0),
	RANGE(HART_RANGE_0_20_MA, 5, 0, 20000, 0, 21000, 1, 0, 0),
};

/* The filters' frequencies in millihertz, in the order of their codes. */
static const s32 if4ih_filters[] = { 60000, 50000, 28500, 300000, 360000 };

static const struct compact_layout if4ih_layout = {
	.in_status = 5,
	.in_packet = 8,
	.in_paging = 28,
	.out_control = 0,
	.out_packet = 1,
	.out_paging = 2,
};

static const struct hart_data_format *if4ih_format(const struct hart_settings *settings)
{
	return hart_format_of(if4ih_formats, ARRAY_SIZE(if4ih_formats), settings);
}

/* The proportional format spans the full range. */
static const struct hart_scaling *if4ih_full_range(const struct hart_data_format *format)
{
	return &if4ih_formats[rounddown(format - if4ih_formats, FORMATS_A_RANGE)].line;
}

/*
 * The card has one switch for both alarms. So if only one is on, the other's limit is put at the
 * end of the full range.
 */
static void if4ih_limits(const struct hart_settings *settings, s32 *low, s32 *high)
{
	const struct hart_scaling *full = if4ih_full_range(if4ih_format(settings));
	const s32 *value = settings->value;

	*low = value[HART_SET_LOW_ALARM] ? value[HART_SET_LOW_LIMIT] : full->low;
	*high = value[HART_SET_HIGH_ALARM] ? value[HART_SET_HIGH_LIMIT] : full->high;
}

static int if4ih_check(const struct hart_settings *settings, struct hart_refusal *why)
{
	const struct hart_data_format *format = if4ih_format(settings);
	const struct hart_scaling *full = if4ih_full_range(format);
	s32 low, high;
	bool valid;

	if4ih_limits(settings, &low, &high);
	valid = low >= full->low && high <= full->high &&
		hart_scaling_to_raw(&format->line, low) < hart_scaling_to_raw(&format->line, high);
	if (!valid) {
		bool low_is_outside = low < full->low || low >= full->high;
		int field = low_is_outside ? HART_SET_LOW_LIMIT : HART_SET_HIGH_LIMIT;

		return hart_refuse(why, -ERANGE, field,
				   "the limits must be apart, and inside %d to %d", full->low,
				   full->high);
	}
	if (settings->value[HART_SET_DEADBAND] > (full->high - full->low) / 2)
		return hart_refuse(why, -ERANGE, HART_SET_DEADBAND,
				   "more than half of the full range");
	return compact_check(settings, why);
}

static void if4ih_encode_channel(u16 *word, const struct hart_settings *settings)
{
	const struct hart_data_format *format = if4ih_format(settings);
	const struct hart_scaling *line = &format->line;
	const s32 *value = settings->value;
	unsigned int filter = 0;
	s32 low, high;

	while (if4ih_filters[filter] != value[HART_SET_FILTER])
		filter++;
	memset(word, 0, CHANNEL_WORDS * sizeof(*word));
	word[WORD_SETTINGS] = SETTINGS_ENABLE | filter |
			      FIELD_PREP(SETTINGS_SLOTS, BIT(value[HART_SET_VARIABLE_COUNT]) - 1);
	word[WORD_TYPE] = (format->code & 15) | FIELD_PREP(TYPE_FORMAT, format->code >> 4);
	if (!value[HART_SET_LOW_ALARM] && !value[HART_SET_HIGH_ALARM])
		return;

	if4ih_limits(settings, &low, &high);
	word[WORD_SETTINGS] |= SETTINGS_ALARMS;
	if (value[HART_SET_LATCH_ALARMS])
		word[WORD_SETTINGS] |= SETTINGS_LATCH;
	if (value[HART_SET_INTERRUPT_HIGH])
		word[WORD_SETTINGS] |= SETTINGS_IRQ;
	word[WORD_HIGH] = hart_scaling_to_raw(line, high);
	word[WORD_LOW] = hart_scaling_to_raw(line, low);
	word[WORD_DEADBAND] = hart_scaling_to_raw(line, line->low + value[HART_SET_DEADBAND]) -
			      line->raw_low;
}

static void if4ih_encode(void *priv)
{
	struct compact_card *card = priv;
	const struct hart_settings *settings;
	u16 *image = card->slot->window.config;

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		settings = hart_channel_settings(card->hart.channels[i].core);
		if4ih_encode_channel(image + CONFIG_CHANNELS + i * CHANNEL_WORDS, settings);
		compact_encode_slots(image + CONFIG_SLOTS + 2 * i, settings);
	}
	image[CONFIG_PERIOD] = settings->value[HART_SET_SAMPLE_PERIOD];
	image[CONFIG_HART] = compact_encode_hart(settings, compact_hart_enables(card));
	if (settings->value[HART_SET_TIME_STAMP])
		image[CONFIG_HART] |= HART_TIME_STAMP;
}

static void if4ih_decode_alarms(const u16 *word, const struct hart_data_format *format, s32 *value)
{
	const struct hart_scaling *line = &format->line, *full = if4ih_full_range(format);

	value[HART_SET_LOW_ALARM] = (s16)word[WORD_LOW] > hart_scaling_to_raw(line, full->low);
	value[HART_SET_HIGH_ALARM] = (s16)word[WORD_HIGH] < hart_scaling_to_raw(line, full->high);
	value[HART_SET_LOW_LIMIT] = clamp(hart_scaling_from_raw(line, (s16)word[WORD_LOW]),
					  full->low, full->high);
	value[HART_SET_HIGH_LIMIT] = clamp(hart_scaling_from_raw(line, (s16)word[WORD_HIGH]),
					   full->low, full->high);
	value[HART_SET_DEADBAND] =
		min(hart_scaling_from_raw(line, line->raw_low + word[WORD_DEADBAND]) - line->low,
		    (full->high - full->low) / 2);
	value[HART_SET_LATCH_ALARMS] = !!(word[WORD_SETTINGS] & SETTINGS_LATCH);
	value[HART_SET_INTERRUPT_HIGH] = !!(word[WORD_SETTINGS] & SETTINGS_IRQ);
}

/*
 * The driver never switches an input off, so an image that does is another host's. It is not
 * adopted, which does no harm: setting an input up anew moves nothing in the plant.
 */
static bool if4ih_decode(const u16 *image, unsigned int channel, struct hart_settings *settings)
{
	const u16 *word = image + CONFIG_CHANNELS + channel * CHANNEL_WORDS;
	unsigned int type = FIELD_GET(TYPE_RANGE, word[WORD_TYPE]);
	unsigned int code = FIELD_GET(TYPE_FORMAT, word[WORD_TYPE]);
	unsigned int filter = FIELD_GET(SETTINGS_FILTER, word[WORD_SETTINGS]);
	unsigned int index = type * FORMATS_A_RANGE + code;
	bool format_known = code < FORMATS_A_RANGE && index < ARRAY_SIZE(if4ih_formats);
	bool enabled = word[WORD_SETTINGS] & SETTINGS_ENABLE;
	s32 *value = settings->value;

	if (!enabled || !format_known || filter >= ARRAY_SIZE(if4ih_filters))
		return false;

	value[HART_SET_RANGE] = if4ih_formats[index].range;
	value[HART_SET_FORMAT] = if4ih_formats[index].format;
	value[HART_SET_FILTER] = if4ih_filters[filter];
	value[HART_SET_SAMPLE_PERIOD] = image[CONFIG_PERIOD];
	value[HART_SET_TIME_STAMP] = !!(image[CONFIG_HART] & HART_TIME_STAMP);
	value[HART_SET_LOW_ALARM] = 0;
	value[HART_SET_HIGH_ALARM] = 0;
	if (word[WORD_SETTINGS] & SETTINGS_ALARMS)
		if4ih_decode_alarms(word, &if4ih_formats[index], value);
	compact_decode_slots(image + CONFIG_SLOTS + 2 * channel,
			     FIELD_GET(SETTINGS_SLOTS, word[WORD_SETTINGS]), settings);
	return compact_decode_hart(image[CONFIG_HART], channel, settings);
}

static bool if4ih_adopt(void *priv)
{
	struct compact_card *card = priv;

	return hart_slot_adopt_each(card->slot, if4ih_decode, NULL);
}

static void if4ih_sample(void *priv, const u16 *in, u64 now)
{
	struct compact_card *card = priv;

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		const struct compact_channel *ch = &card->hart.channels[i];
		u16 flags = in[IN_FLAGS] >> (4 * i);
		u64 alarms = 0;

		if (flags & FLAG_OVER)
			alarms |= BIT_ULL(HART_ALARM_OVER_RANGE);
		if (flags & FLAG_UNDER)
			alarms |= BIT_ULL(HART_ALARM_UNDER_RANGE);
		if (flags & FLAG_HIGH && compact_setting(ch, HART_SET_HIGH_ALARM))
			alarms |= BIT_ULL(HART_ALARM_HIGH_LIMIT);
		if (flags & FLAG_LOW && compact_setting(ch, HART_SET_LOW_ALARM))
			alarms |= BIT_ULL(HART_ALARM_LOW_LIMIT);

		if (!(flags & FLAG_HIGH))
			compact_alarm_clear(&card->control, i, COMPACT_HIGH);
		if (!(flags & FLAG_LOW))
			compact_alarm_clear(&card->control, i, COMPACT_LOW);
		hart_channel_set_status(ch->core, in[IN_TIME_STAMP]);
		hart_channel_sample(ch->core, (s16)in[IN_VALUE + i], alarms, now);
	}
}

static bool if4ih_service(void *priv, const u16 *in, bool new_cycle, u64 now)
{
	return compact_service(priv, in, new_cycle, now);
}

static const struct hart_slot_ops if4ih_slot_ops = {
	.words = { .in = IN_WORDS, .out = OUT_WORDS, .config = CONFIG_WORDS },
	.error_mask = COMPACT_ERROR_MASK,
	.conversion_words = IN_TIME_STAMP + 1,
	.adopt = if4ih_adopt,
	.encode = if4ih_encode,
	.rejects = compact_rejects,
	.accepted = compact_accepted,
	.reset = compact_reset,
	.plausible = compact_plausible,
	.sample = if4ih_sample,
	.service = if4ih_service,
};

static const struct hart_ops if4ih_ops = {
	.configure = compact_configure,
	.kick = compact_kick,
	.rescan = compact_rescan,
	.unlatch = compact_unlatch,
};

static const struct hart_model_setting if4ih_settings[] = {
	{ HART_SET_FILTER, .choices = if4ih_filters, .num_choices = ARRAY_SIZE(if4ih_filters) },
	{ HART_SET_SAMPLE_PERIOD, HART_SHARE_CARD },
	{ HART_SET_TIME_STAMP, HART_SHARE_CARD },
	{ HART_SET_INTERRUPT_HIGH },
	{ HART_SET_MISMATCH },
	HART_INPUT_SETTINGS,
	COMPACT_SETTINGS,
};

static const struct hart_channel_model if4ih_channel_model = {
	.type = HART_TYPE_INPUT,
	.caps = COMPACT_CAPS,
	.settings = if4ih_settings,
	.num_settings = ARRAY_SIZE(if4ih_settings),
	.formats = if4ih_formats,
	.num_formats = ARRAY_SIZE(if4ih_formats),
	.check = if4ih_check,
};

static const struct hart_model if4ih_model = {
	.name = "1769sc-if4ih",
	.ops = &if4ih_ops,
	HART_CHANNELS(COMPACT_CHANNELS, &if4ih_channel_model),
	COMPACT_MODEL,
};

static int if4ih_probe(struct hart_slot *slot)
{
	return compact_probe(slot, &if4ih_model, &if4ih_slot_ops, &if4ih_layout);
}

struct hart_slot_driver if4ih_driver = {
	.driver.name = "1769sc-if4ih",
	.model = HART_MODEL_1769SC_IF4IH,
	.probe = if4ih_probe,
};

HART_SLOT_ALIAS(2);
