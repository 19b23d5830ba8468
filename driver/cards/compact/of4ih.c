// SPDX-License-Identifier: GPL-2.0
/* Spectrum Controls 1769sc-OF4IH: four isolated current outputs with HART. */

#include "card.h"
#include "of4ih.h"

#define IN_FLAGS   1
#define IN_ECHO	   2
#define IN_WORDS   48
#define OUT_VALUE  0
#define OUT_WORDS  28

/* Four bits a channel. The manual does not explain the fourth. */
#define FLAG_OVER  BIT(0)
#define FLAG_UNDER BIT(1)
#define FLAG_HELD  BIT(2)

static const struct compact_layout of4ih_layout = {
	.in_status = 0,
	.in_packet = 6,
	.in_paging = 26,
	.out_control = 4,
	.out_packet = 5,
	.out_paging = 6,
};

static struct hart_channel *of4ih_channel(const struct compact_card *card, unsigned int index)
{
	return card->hart.channels[index].core;
}

static int of4ih_output(void *priv, unsigned int channel)
{
	struct compact_card *card = priv;

	card->slot->window.out[OUT_VALUE + channel] =
		hart_channel_raw(of4ih_channel(card, channel));
	return hart_slot_send(card->slot);
}

static void of4ih_encode(void *priv)
{
	struct compact_card *card = priv;
	struct hart_window *w = &card->slot->window;

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		of4ih_encode_channel(w->config, i, hart_channel_settings(of4ih_channel(card, i)));
		w->out[OUT_VALUE + i] = hart_channel_raw(of4ih_channel(card, i));
	}
	of4ih_encode_card(w->config, hart_channel_settings(of4ih_channel(card, 0)),
			  compact_hart_enables(card));
}

static s32 of4ih_decode_output(const u16 *out, unsigned int channel, struct hart_settings *settings)
{
	return (s16)out[OUT_VALUE + channel];
}

static bool of4ih_adopt(void *priv)
{
	struct compact_card *card = priv;

	return hart_slot_adopt_each(card->slot, of4ih_decode, of4ih_decode_output);
}

/*
 * The module has one flag for a clamp and for the end of the range on the same side. The flag
 * stands for the clamp if that lies inside the range, because the value meets it first.
 */
static void of4ih_alarms(struct compact_card *card, unsigned int index, u16 flags)
{
	struct hart_channel *ch = of4ih_channel(card, index);
	const struct hart_settings *settings = hart_channel_settings(ch);
	s32 clamp_low = settings->value[HART_SET_CLAMP_LOW];
	s32 clamp_high = settings->value[HART_SET_CLAMP_HIGH];
	bool low = false, high = false;

	if (clamp_high) {
		low = clamp_low > hart_channel_format(ch)->line.low;
		high = clamp_high < hart_channel_format(ch)->line.high;
	}

	hart_channel_alarm(ch, HART_ALARM_UNDER_RANGE, flags & FLAG_UNDER && !low);
	hart_channel_alarm(ch, HART_ALARM_LOW_CLAMP, flags & FLAG_UNDER && low);
	hart_channel_alarm(ch, HART_ALARM_OVER_RANGE, flags & FLAG_OVER && !high);
	hart_channel_alarm(ch, HART_ALARM_HIGH_CLAMP, flags & FLAG_OVER && high);
	hart_channel_alarm(ch, HART_ALARM_OUTPUT_HELD, flags & FLAG_HELD);

	if (!(flags & FLAG_UNDER))
		compact_alarm_clear(&card->control, index, COMPACT_LOW);
	if (!(flags & FLAG_OVER))
		compact_alarm_clear(&card->control, index, COMPACT_HIGH);
}

static bool of4ih_service(void *priv, const u16 *in, bool new_cycle, u64 now)
{
	struct compact_card *card = priv;

	for (unsigned int i = 0; in && i < COMPACT_CHANNELS; i++) {
		hart_channel_readback(of4ih_channel(card, i), (s16)in[IN_ECHO + i]);
		of4ih_alarms(card, i, in[IN_FLAGS] >> (4 * i));
	}
	return compact_service(card, in, new_cycle, now);
}

static const struct hart_slot_ops of4ih_slot_ops = {
	.words = { .in = IN_WORDS, .out = OUT_WORDS, .config = OF4IH_CONFIG_WORDS },
	.error_mask = COMPACT_ERROR_MASK,
	.adopt = of4ih_adopt,
	.encode = of4ih_encode,
	.rejects = of4ih_rejects,
	.accepted = compact_accepted,
	.reset = compact_reset,
	.plausible = compact_plausible,
	.service = of4ih_service,
};

static const struct hart_ops of4ih_ops = {
	.configure = compact_configure,
	.output = of4ih_output,
	.kick = compact_kick,
	.rescan = compact_rescan,
	.unlatch = compact_unlatch,
};

static const struct hart_model_setting of4ih_settings[] = {
	{ HART_SET_POWERDOWN },
	{ HART_SET_CLAMP_LOW },
	{ HART_SET_CLAMP_HIGH },
	{ HART_SET_RAMP },
	{ HART_SET_FAULT_MODE, HART_CHOICES(HART_SAFE_HOLD, HART_SAFE_VALUE) },
	{ HART_SET_FAULT_VALUE },
	{ HART_SET_IDLE_MODE, HART_CHOICES(HART_SAFE_HOLD, HART_SAFE_VALUE) },
	{ HART_SET_IDLE_VALUE },
	{ HART_SET_IDLE_TO_FAULT },
	{ HART_SET_HOLD_FOR_INIT },
	{ HART_SET_LATCH_ALARMS },
	{ HART_SET_INTERRUPT_LOW },
	{ HART_SET_INTERRUPT_HIGH },
	{ HART_SET_APP_WATCHDOG },
	{ HART_SET_CARD_WATCHDOG, HART_SHARE_CARD },
	COMPACT_SETTINGS,
};

static const struct hart_channel_model of4ih_channel_model = {
	.type = HART_TYPE_OUTPUT,
	.caps = COMPACT_CAPS,
	.settings = of4ih_settings,
	.num_settings = ARRAY_SIZE(of4ih_settings),
	.formats = of4ih_formats,
	.num_formats = OF4IH_FORMATS,
	.check = of4ih_check,
};

static const struct hart_model of4ih_model = {
	.name = "1769sc-of4ih",
	.ops = &of4ih_ops,
	HART_CHANNELS(COMPACT_CHANNELS, &of4ih_channel_model),
	COMPACT_MODEL,
};

static int of4ih_probe(struct hart_slot *slot)
{
	return compact_probe(slot, &of4ih_model, &of4ih_slot_ops, &of4ih_layout);
}

struct hart_slot_driver of4ih_driver = {
	.driver.name = "1769sc-of4ih",
	.model = HART_MODEL_1769SC_OF4IH,
	.probe = of4ih_probe,
};

HART_SLOT_ALIAS(1);
