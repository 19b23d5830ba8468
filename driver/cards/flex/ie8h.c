// SPDX-License-Identifier: GPL-2.0
/* Allen-Bradley 1794-IE8H: eight current inputs with HART, configured in two groups of four. */

#include <linux/bitfield.h>

#include "flex.h"

/* Table 2.6. Each alarm word has a bit a channel in each of its bytes. */
#define IN_RANGE      8 /* under, over */
#define IN_FAULTS     9 /* local, remote */
#define IN_STATUS     10
#define IN_HART	      11
#define IN_WORDS      13

/* Table 2.7: a word for each group. */
#define CONFIG_FAULTS BIT(0)
#define CONFIG_FORMAT GENMASK(4, 1)
#define CONFIG_FILTER GENMASK(7, 5)
#define CONFIG_DOWN   BIT(8)
#define CONFIG_LEVEL  GENMASK(13, 9)
#define CONFIG_ROOT   GENMASK(15, 14) /* only in the second */
#define GROUP	      4

#define FIRST_FILTER  3
#define LEVEL_STEP    100
#define LEVELS	      20

/* Table 2.3. */
static const struct hart_data_format ie8h_formats[] = {
	{ HART_RANGE_0_20_MA, HART_FORMAT_ENGINEERING, 0, { 0, 20000, 0, 20000 } },
	{ HART_RANGE_0_20_MA, HART_FORMAT_PERCENT, 1, { 0, 10000, 0, 20000 } },
	{ HART_RANGE_0_20_MA, HART_FORMAT_SQUARE_ROOT, 2, { 0, 10000, 0, 20000 } },
	{ HART_RANGE_0_20_MA, HART_FORMAT_UNSIGNED, 3, { 0, 65535, 0, 20000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_ENGINEERING, 4, { 4000, 20000, 4000, 20000 }, 2000 },
	{ HART_RANGE_4_20_MA, HART_FORMAT_PERCENT, 5, { 0, 10000, 4000, 20000 }, 2000 },
	{ HART_RANGE_4_20_MA, HART_FORMAT_SQUARE_ROOT, 6, { 0, 10000, 4000, 20000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_UNSIGNED, 7, { 0, 65535, 4000, 20000 } },
	{ HART_RANGE_0_20_MA, HART_FORMAT_CONVERTER, 11, { 0, 55000, 0, 22000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_PERCENT_NAMUR, 12, { 0, 10000, 4000, 20000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_PERCENT_3_21, 13, { 0, 10000, 4000, 20000 }, 3000 },
	{ HART_RANGE_4_20_MA, HART_FORMAT_PERCENT_2_22, 14, { 0, 10000, 4000, 20000 }, 2000 },
};

/* A bit for the code of each format whose counts are signed. */
#define SIGNED_FORMATS (BIT(5) | BIT(12) | BIT(13) | BIT(14))

/* Table 2.2, in millihertz from code 3 on; and the square-root thresholds in percent. */
static const s32 ie8h_filters[] = { 10000, 4000, 2000, 1000, 500 };
static const s32 ie8h_thresholds[] = { 0, 2, 5, 10 };

/* Return: the index of @value in @table. The core has checked that the value is there. */
static unsigned int ie8h_index(const s32 *table, s32 value)
{
	unsigned int index = 0;

	while (table[index] != value)
		index++;
	return index;
}

static int ie8h_check(const struct hart_settings *settings, struct hart_refusal *why)
{
	s32 level = settings->value[HART_SET_REMOTE_FAULT];
	s32 distance = level > 20000 ? level - 20000 : 4000 - level;

	if (!level)
		return 0;
	if (distance < LEVEL_STEP || distance > LEVELS * LEVEL_STEP || distance % LEVEL_STEP)
		return hart_refuse(why, -ERANGE, HART_SET_REMOTE_FAULT,
				   "must be 2000 to 3900 or 20100 to 22000, in steps of 100");
	if (hart_format_of(ie8h_formats, ARRAY_SIZE(ie8h_formats), settings)->code > 7)
		return hart_refuse(why, -EOPNOTSUPP, HART_SET_REMOTE_FAULT,
				   "this format has fixed error levels");
	if (!settings->value[HART_SET_LOOP_FAULTS])
		return hart_refuse(why, -EINVAL, HART_SET_REMOTE_FAULT, "needs loop-faults");
	return 0;
}

static void ie8h_encode(void *priv)
{
	struct flex_card *card = priv;
	u16 *image = card->slot->window.config;

	for (unsigned int group = 0; group < FLEX_CHANNELS / GROUP; group++) {
		const s32 *value = flex_settings(card, group * GROUP);
		s32 level = value[HART_SET_REMOTE_FAULT];

		image[group] =
			FIELD_PREP(CONFIG_FORMAT,
				   hart_channel_format(card->channels[group * GROUP].core)->code) |
			FIELD_PREP(CONFIG_FILTER,
				   FIRST_FILTER + ie8h_index(ie8h_filters, value[HART_SET_FILTER]));
		if (value[HART_SET_LOOP_FAULTS])
			image[group] |= CONFIG_FAULTS;
		if (level > 20000)
			image[group] |= FIELD_PREP(CONFIG_LEVEL, (level - 20000) / LEVEL_STEP);
		else if (level)
			image[group] |= FIELD_PREP(CONFIG_LEVEL, (4000 - level) / LEVEL_STEP) |
					CONFIG_DOWN;
	}
	image[1] |= FIELD_PREP(CONFIG_ROOT,
			       ie8h_index(ie8h_thresholds,
					  flex_settings(card, 0)[HART_SET_ROOT_THRESHOLD]));
	flex_encode_extended(card);
}

static bool ie8h_decode(const u16 *image, unsigned int channel, struct hart_settings *settings)
{
	u16 word = image[channel / GROUP];
	s32 distance = FIELD_GET(CONFIG_LEVEL, word) * LEVEL_STEP;
	s32 *value = settings->value;

	if (FIELD_GET(CONFIG_FILTER, word) < FIRST_FILTER || distance > LEVELS * LEVEL_STEP)
		return false;

	value[HART_SET_FILTER] = ie8h_filters[FIELD_GET(CONFIG_FILTER, word) - FIRST_FILTER];
	value[HART_SET_LOOP_FAULTS] = !!(word & CONFIG_FAULTS);
	if (!distance)
		value[HART_SET_REMOTE_FAULT] = 0;
	else if (word & CONFIG_DOWN)
		value[HART_SET_REMOTE_FAULT] = 4000 - distance;
	else
		value[HART_SET_REMOTE_FAULT] = 20000 + distance;
	value[HART_SET_ROOT_THRESHOLD] = ie8h_thresholds[FIELD_GET(CONFIG_ROOT, image[1])];
	return flex_decode_format(ie8h_formats, ARRAY_SIZE(ie8h_formats),
				  FIELD_GET(CONFIG_FORMAT, word), settings);
}

static bool ie8h_adopt(void *priv)
{
	struct flex_card *card = priv;

	card->extended_unknown = hart_slot_adopt_each(card->slot, ie8h_decode, NULL);
	return card->extended_unknown;
}

/* The local fault bit stands for both an open loop and a shorted one. The range bits tell which. */
static u64 ie8h_alarms(const u16 *in, unsigned int i)
{
	bool under = in[IN_RANGE] & BIT(i), over = in[IN_RANGE] & BIT(8 + i);
	u64 alarms = 0;

	if (under)
		alarms |= BIT_ULL(HART_ALARM_UNDER_RANGE);
	if (over)
		alarms |= BIT_ULL(HART_ALARM_OVER_RANGE);
	if (in[IN_FAULTS] & BIT(i))
		alarms |= BIT_ULL(over ? HART_ALARM_SHORT_CIRCUIT : HART_ALARM_OPEN_WIRE);
	else if (in[IN_FAULTS] & BIT(8 + i))
		alarms |= BIT_ULL(HART_ALARM_FAILURE_CURRENT);
	if (in[IN_HART] & BIT(8 + i))
		alarms |= BIT_ULL(HART_ALARM_CURRENT_MISMATCH);
	return alarms;
}

static void ie8h_sample(void *priv, const u16 *in, u64 now)
{
	struct flex_card *card = priv;
	bool good = flex_read_status(card, in[IN_STATUS], in + IN_HART, now);

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++) {
		struct hart_channel *ch = card->channels[i].core;

		if (!good)
			hart_channel_no_sample(ch, 0);
		else if (SIGNED_FORMATS & BIT(hart_channel_format(ch)->code))
			hart_channel_sample(ch, (s16)in[i], ie8h_alarms(in, i), now);
		else
			hart_channel_sample(ch, in[i], ie8h_alarms(in, i), now);
	}
}

static bool ie8h_plausible(void *priv, const u16 *in)
{
	return flex_reserved_bits_steady(priv, in[IN_STATUS] & ~FLEX_STATUS_USED);
}

static bool ie8h_service(void *priv, const u16 *in, bool new_cycle, u64 now)
{
	flex_service(priv, now);
	return false;
}

static const struct hart_slot_ops ie8h_slot_ops = {
	.words = { .in = IN_WORDS, .config = FLEX_CHANNELS / GROUP },
	.error_mask = U16_MAX,
	.harmless = FLEX_HARMLESS,
	.two_step = true,
	.adopt = ie8h_adopt,
	.encode = ie8h_encode,
	.rejects = flex_rejects,
	.accepted = flex_accepted,
	.reset = flex_reset,
	.plausible = ie8h_plausible,
	.sample = ie8h_sample,
	.service = ie8h_service,
};

static const struct hart_ops ie8h_ops = {
	.configure = flex_configure,
	.kick = flex_kick,
	.rescan = flex_rescan,
	.job = flex_job,
};

static const struct hart_model_setting ie8h_settings[] = {
	{ HART_SET_RANGE, GROUP },
	{ HART_SET_FORMAT, GROUP },
	{ HART_SET_FILTER, GROUP, ARRAY_SIZE(ie8h_filters), ie8h_filters },
	{ HART_SET_LOOP_FAULTS, GROUP },
	{ HART_SET_REMOTE_FAULT, GROUP },
	{ HART_SET_ROOT_THRESHOLD, HART_SHARE_CARD, ARRAY_SIZE(ie8h_thresholds), ie8h_thresholds },
	{ HART_SET_MISMATCH },
	HART_INPUT_SETTINGS,
	FLEX_SETTINGS,
};

static const struct hart_channel_model ie8h_channel_model = {
	.type = HART_TYPE_INPUT,
	.caps = FLEX_CAPS,
	.settings = ie8h_settings,
	.num_settings = ARRAY_SIZE(ie8h_settings),
	.formats = ie8h_formats,
	.num_formats = ARRAY_SIZE(ie8h_formats),
	.check = ie8h_check,
};

static const struct hart_model ie8h_model = {
	.name = "1794-ie8h",
	.ops = &ie8h_ops,
	HART_CHANNELS(FLEX_CHANNELS, &ie8h_channel_model),
	FLEX_MODEL,
};

static int ie8h_probe(struct hart_slot *slot)
{
	return flex_probe(slot, &ie8h_model, &ie8h_slot_ops);
}

struct hart_slot_driver ie8h_driver = {
	.driver.name = "1794-ie8h",
	.model = HART_MODEL_1794_IE8H,
	.probe = ie8h_probe,
};

HART_SLOT_ALIAS(3);
