// SPDX-License-Identifier: GPL-2.0
/* A channel's analog output and its application watchdog. */

#include <linux/export.h>
#include <linux/jiffies.h>

#include "core/analog/analog.h"

/* How long a write waits for a bus that sleeps. */
#define HART_WRITE_TIMEOUT HZ

/**
 * hart_channel_raw() - give the count that an output is to drive
 * @ch: the channel
 *
 * Context: The card's lock must be held.
 * Return: the count, in the format of hart_channel_settings().
 */
s32 hart_channel_raw(const struct hart_channel *ch)
{
	return ch->raw;
}
EXPORT_SYMBOL_GPL(hart_channel_raw);

/* An output counts as off only once the card has confirmed that. */
bool hart_output_may_be_live(const struct hart_channel *ch)
{
	return !hart_setting(ch, HART_SET_POWERDOWN) || ch->output.off_unconfirmed;
}

/**
 * hart_channel_unconfirm_off() - report that the card may be driving an output that is set off
 * @ch: the channel
 *
 * The output counts as possibly live until the card next accepts a configuration. On any other
 * channel, this does nothing.
 *
 * Context: The card's lock must be held.
 */
void hart_channel_unconfirm_off(struct hart_channel *ch)
{
	WRITE_ONCE(ch->output.off_unconfirmed, hart_setting(ch, HART_SET_POWERDOWN));
}
EXPORT_SYMBOL_GPL(hart_channel_unconfirm_off);

/**
 * hart_channel_readback() - report the count that an output is driving
 * @ch: the channel
 * @raw: the count, as the card reads it back
 *
 * An output that is confirmed off reads as 0 mA, because in a percent format its count of 0 would
 * mean 4 mA.
 *
 * Context: The card's lock must be held.
 */
void hart_channel_readback(struct hart_channel *ch, s32 raw)
{
	if (hart_output_may_be_live(ch) || !ch->staged.value[HART_SET_POWERDOWN])
		ch->readback = hart_scaling_from_raw(&ch->scaling, raw);
	else
		ch->readback = 0;
}
EXPORT_SYMBOL_GPL(hart_channel_readback);

/**
 * hart_channel_measured() - report the current that the card measures at an output
 * @ch: the channel; its model has &hart_channel_model.measures_current
 * @microamps: the current
 *
 * The core forgets it when the card is lost or restarts.
 *
 * Context: The card's lock must be held.
 */
void hart_channel_measured(struct hart_channel *ch, s32 microamps)
{
	ch->output.measured = microamps;
	hart_input_set_state(ch, HART_SAMPLE_GOOD);
}
EXPORT_SYMBOL_GPL(hart_channel_measured);

/**
 * hart_channel_unmeasured() - report that there is no valid measurement of an output's current
 * @ch: the channel
 *
 * Until the next measurement, a read waits a moment for it and then fails.
 *
 * Context: The card's lock must be held.
 */
void hart_channel_unmeasured(struct hart_channel *ch)
{
	hart_input_set_state(ch, HART_SAMPLE_AWAITED);
}
EXPORT_SYMBOL_GPL(hart_channel_unmeasured);

/* The commanded output in microamps or microvolts. */
s32 hart_output_value(const struct hart_channel *ch)
{
	return hart_scaling_from_raw(&ch->scaling, ch->raw);
}

/* Start the application watchdog's period afresh, or stop it if it does not apply. */
void hart_output_arm(struct hart_channel *ch)
{
	s32 period = hart_setting(ch, HART_SET_APP_WATCHDOG);

	if (ch->type != HART_TYPE_OUTPUT)
		return;

	if (period && hart_output_may_be_live(ch))
		ch->output.deadline = hart_now() + HART_MSEC(period);
	else
		ch->output.deadline = HART_NEVER;
	hart_channel_wake_at(ch, ch->output.deadline);
	hart_alarm_set(ch, &ch->alarms, NULL, HART_ALARM_APP_WATCHDOG, false,
		       hart_output_value(ch));
}

static bool hart_output_tripped(const struct hart_channel *ch)
{
	return ch->alarms.active & BIT_ULL(HART_ALARM_APP_WATCHDOG);
}

/* The card has confirmed that the output is on, or that it is off. That ends a watchdog's fault. */
void hart_output_switched(struct hart_channel *ch)
{
	struct hart_card *card = ch->card;

	WRITE_ONCE(ch->output.off_unconfirmed, false);
	if (hart_output_tripped(ch)) {
		ch->raw = ch->output.raw_before_trip;
		card->model->ops->output(card->priv, ch->index);
	}
	hart_output_arm(ch);
}

/* A new period is no write, so an output that is at its fault value keeps that and its alarm. */
void hart_output_watchdog_changed(struct hart_channel *ch)
{
	if (!hart_output_tripped(ch))
		hart_output_arm(ch);
}

/* Start the watchdog of an output that may be live, unless it runs already or has tripped. */
void hart_output_keep_armed(struct hart_channel *ch)
{
	if (ch->output.deadline == HART_NEVER && !hart_output_tripped(ch))
		hart_output_arm(ch);
}

/**
 * hart_channel_output_done() - report that a bus which sleeps has written an output
 * @ch: the channel
 * @raw: the count that it wrote, from hart_channel_raw()
 * @err: 0, or why it failed
 *
 * This follows an output operation that has returned -EINPROGRESS. If that operation has been
 * called again meanwhile, write the newer count next, and report that too.
 *
 * Context: The card's lock must be held.
 */
void hart_channel_output_done(struct hart_channel *ch, s32 raw, int err)
{
	if (ch->output.write_result != -EINPROGRESS || raw != ch->output.write_raw)
		return;

	WRITE_ONCE(ch->output.write_result, err);
	wake_up_all(&ch->card->change_wait);
}
EXPORT_SYMBOL_GPL(hart_channel_output_done);

/* Wait until a bus that sleeps has written @raw. Drops the card's lock meanwhile. */
static int hart_output_await(struct hart_channel *ch, s32 raw)
{
	struct hart_output *output = &ch->output;
	struct hart_card *card = ch->card;

	output->write_raw = raw;
	output->write_result = -EINPROGRESS;
	hart_card_unlock(card);
	/*
	 * The wait cannot be interrupted, because the caller must learn whether the output has
	 * moved.
	 */
	wait_event_timeout(card->change_wait,
			   READ_ONCE(output->write_result) != -EINPROGRESS ||
				   !READ_ONCE(card->model),
			   HART_WRITE_TIMEOUT);
	hart_card_lock(card);

	hart_channel_output_done(ch, raw, -ETIMEDOUT);
	return card->model ? output->write_result : -ENODEV;
}

/*
 * Needs the output's write_lock too, and may drop the card's lock for a while.
 * Return: 0 once the card has the value. After an error, the card is given the old value again.
 */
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
	/* The value is meant for the next start, but the card would drive it at once. */
	if (ch->output.off_unconfirmed)
		return -EBUSY;

	ch->raw = raw;
	err = card->model->ops->output(card->priv, ch->index);
	if (err == -EINPROGRESS)
		err = hart_output_await(ch, raw);
	if (!card->model)
		return -ENODEV;

	/* While the lock was dropped, the watchdog or a new format may have replaced the value. */
	if (ch->raw != raw) {
		if (ch->output.raw_before_trip == raw)
			ch->output.raw_before_trip = old;
		return err ? err : -ECANCELED;
	}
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
	case HART_SAFE_OFF:
		return hart_scaling_to_raw(&ch->scaling, 0);
	default:
		return ch->raw;
	}
}

/* Return: when to call again. */
u64 hart_output_watchdog(struct hart_channel *ch, u64 now)
{
	struct hart_card *card = ch->card;

	if (now < ch->output.deadline)
		return ch->output.deadline;

	ch->output.deadline = HART_NEVER;
	ch->output.raw_before_trip = ch->raw;
	if (hart_fault_raw(ch) != ch->raw) {
		ch->raw = hart_fault_raw(ch);
		hart_channel_output_done(ch, ch->output.write_raw, -ECANCELED);
		/* A card that is away now gets the value when it is set up again. */
		card->model->ops->output(card->priv, ch->index);
	}
	hart_alarm_set(ch, &ch->alarms, NULL, HART_ALARM_APP_WATCHDOG, true, hart_output_value(ch));
	return HART_NEVER;
}

/**
 * hart_card_watch_outputs() - trip each application watchdog whose time is up
 * @card: the card
 * @now: the time
 *
 * Call this before feeding the card's own watchdog. After the host has slept or stalled, the core's
 * timers may be behind, and an output must not come back from its fault state with a value whose
 * writer has timed out. This may call the output operation.
 *
 * Context: The card's lock must be held.
 */
void hart_card_watch_outputs(struct hart_card *card, u64 now)
{
	struct hart_channel *ch;

	hart_for_each_channel(ch, card)
		hart_output_watchdog(ch, now);
}
EXPORT_SYMBOL_GPL(hart_card_watch_outputs);
