// SPDX-License-Identifier: GPL-2.0
/* A channel's analog output and its application watchdog. */

#include <linux/export.h>
#include <linux/minmax.h>

#include "core.h"

s32 hart_channel_raw(const struct hart_channel *ch)
{
	return ch->raw;
}
EXPORT_SYMBOL_GPL(hart_channel_raw);

void hart_channel_readback(struct hart_channel *ch, s32 raw)
{
	ch->readback = hart_scaling_from_raw(&ch->scaling, raw);
}
EXPORT_SYMBOL_GPL(hart_channel_readback);

/* An alarm of the channel as a whole. The analog value goes into the event. */
void hart_channel_alarm(struct hart_channel *ch, enum hart_alarm kind, bool raised)
{
	hart_alarm_set(ch, NULL, kind, raised, ch->readback);
}
EXPORT_SYMBOL_GPL(hart_channel_alarm);

/* The commanded output in microamps. */
s32 hart_output_value(const struct hart_channel *ch)
{
	return hart_scaling_from_raw(&ch->scaling, ch->raw);
}

/* Switch to the staged range and format, at the count nearest to @value microamps. */
void hart_output_rescale(struct hart_channel *ch, s32 value)
{
	struct hart_scaling *scaling = &ch->scaling;

	hart_settings_scaling(ch->card->model, &ch->staged, scaling);
	ch->raw = hart_scaling_to_raw(scaling, clamp(value, scaling->low, scaling->high));
}

/* Start the application watchdog's period afresh, or stop it if it does not apply. */
void hart_output_arm(struct hart_channel *ch)
{
	s32 period = hart_setting(ch, HART_SET_APP_WATCHDOG);

	if (ch->card->info.type != HART_TYPE_OUTPUT)
		return;

	if (period && !hart_setting(ch, HART_SET_POWERDOWN))
		ch->output_deadline = hart_now() + HART_MSEC(period);
	else
		ch->output_deadline = HART_NEVER;
	hart_channel_wake_at(ch, ch->output_deadline);
	hart_alarm_set(ch, NULL, HART_ALARM_APP_WATCHDOG, false, hart_output_value(ch));
}

int hart_output_write(struct hart_channel *ch, s32 raw)
{
	struct hart_card *card = ch->card;
	s32 old = ch->raw;
	int err;

	if (ch->rescaling)
		return -EBUSY;
	if (raw < ch->scaling.raw_low || raw > ch->scaling.raw_high)
		return -ERANGE;
	if (card->lost)
		return -ENOLINK;

	ch->raw = raw;
	err = card->model->ops->output(card->priv, ch->index);
	if (err) {
		ch->raw = old;
		card->model->ops->output(card->priv, ch->index);
		return err;
	}
	hart_output_arm(ch);
	return 0;
}

static s32 hart_fault_raw(const struct hart_channel *ch)
{
	if (hart_setting(ch, HART_SET_DIGITAL))
		return hart_setting(ch, HART_SET_DIGITAL_HOLD) ? ch->raw : 0;

	switch (hart_setting(ch, HART_SET_FAULT_MODE)) {
	case HART_SAFE_VALUE:
		return hart_scaling_to_raw(&ch->scaling, hart_setting(ch, HART_SET_FAULT_VALUE));
	case HART_SAFE_MINIMUM:
		return ch->scaling.raw_low;
	case HART_SAFE_MAXIMUM:
		return ch->scaling.raw_high;
	default:
		return ch->raw;
	}
}

/* Return: when to call again. */
u64 hart_output_watchdog(struct hart_channel *ch, u64 now)
{
	struct hart_card *card = ch->card;

	if (now < ch->output_deadline)
		return ch->output_deadline;

	ch->output_deadline = HART_NEVER;
	if (hart_fault_raw(ch) != ch->raw) {
		ch->raw = hart_fault_raw(ch);
		/* A card that is away now gets the value when it is set up again. */
		card->model->ops->output(card->priv, ch->index);
	}
	hart_alarm_set(ch, NULL, HART_ALARM_APP_WATCHDOG, true, hart_output_value(ch));
	return HART_NEVER;
}

/*
 * After the host has slept or stalled, the timers may be behind. A card's outputs
 * must not come back from their fault state with a value whose writer has timed out.
 */
void hart_card_watch_outputs(struct hart_card *card, u64 now)
{
	struct hart_channel *ch;

	hart_for_each_channel(ch, card)
		hart_output_watchdog(ch, now);
}
EXPORT_SYMBOL_GPL(hart_card_watch_outputs);
