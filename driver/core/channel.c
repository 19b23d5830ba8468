// SPDX-License-Identifier: GPL-2.0
/* A channel's state and its deadlines; suspend, rescan and unlatch. */

#include <linux/export.h>
#include <linux/jiffies.h>
#include <linux/minmax.h>

#include "core.h"

#define HART_SUSPEND_LAPSE HART_MSEC(180000)
/* Queued requests outlast a card that is away only long enough to restart. */
#define HART_LOST_GRACE	   HART_MSEC(3000)
/* The timer wheel is up to an eighth late, so a long wait is made of short ones. */
#define HART_TIMER_STEP	   HART_MSEC(500)

#define HART_LATCHED_ALARMS                                                 \
	(BIT_ULL(HART_ALARM_UNDER_RANGE) | BIT_ULL(HART_ALARM_OVER_RANGE) | \
	 BIT_ULL(HART_ALARM_LOW_CLAMP) | BIT_ULL(HART_ALARM_HIGH_CLAMP) |   \
	 BIT_ULL(HART_ALARM_LOW_LIMIT) | BIT_ULL(HART_ALARM_HIGH_LIMIT) |   \
	 BIT_ULL(HART_ALARM_OPEN_WIRE))

unsigned int hart_channel_minor(const struct hart_channel *ch)
{
	return MINOR(ch->dev.devt);
}
EXPORT_SYMBOL_GPL(hart_channel_minor);

void hart_channel_set_status(struct hart_channel *ch, u32 card_status)
{
	ch->card_status = card_status;
}
EXPORT_SYMBOL_GPL(hart_channel_set_status);

void hart_channel_count(struct hart_channel *ch, enum hart_counter counter)
{
	ch->counters[counter]++;
}
EXPORT_SYMBOL_GPL(hart_channel_count);

/* Have hart_channel_timer() run no later than @when. */
void hart_channel_wake_at(struct hart_channel *ch, u64 when)
{
	u64 now;

	if (when >= ch->timer_due || !ch->card->model)
		return;

	now = hart_now();
	ch->timer_due = clamp(when, now, now + HART_TIMER_STEP);
	mod_delayed_work(hart_workqueue, &ch->timer, nsecs_to_jiffies(ch->timer_due - now) + 1);
}

void hart_channel_timer(struct work_struct *work)
{
	struct hart_channel *ch = container_of(work, struct hart_channel, timer.work);
	struct hart_card *card = ch->card;
	u64 now;

	if (hart_card_enter(card))
		return;

	now = hart_now();
	ch->timer_due = HART_NEVER;

	if (card->lost && now - card->lost_at >= HART_LOST_GRACE)
		hart_queue_flush(&ch->queue, HART_RESULT_CARD_LOST, now);
	if (now >= ch->suspend_deadline)
		hart_channel_suspend(ch, false);
	if (ch->scan)
		hart_scan_timer(ch, now);

	hart_channel_wake_at(ch, ch->suspend_deadline);
	hart_channel_wake_at(ch, hart_queue_expire(&ch->queue, now));
	hart_channel_wake_at(ch, hart_output_watchdog(ch, now));
	hart_card_unlock(card);
}

bool hart_channel_suspended(const struct hart_channel *ch)
{
	return ch->suspend_deadline != HART_NEVER;
}
EXPORT_SYMBOL_GPL(hart_channel_suspended);

enum hart_state hart_channel_state(const struct hart_channel *ch)
{
	unsigned int seen = 0;

	if (ch->card->lost)
		return HART_STATE_CARD_LOST;
	if (hart_setting(ch, HART_SET_ANALOG_ONLY))
		return HART_STATE_OFF;
	if (hart_channel_suspended(ch))
		return HART_STATE_SUSPENDED;

	for (unsigned int i = 0; i < ch->card->info.max_devices; i++)
		seen |= BIT(ch->devices[i].presence);

	if (seen & BIT(HART_DEVICE_ONLINE))
		return HART_STATE_ONLINE;
	if (hart_setting(ch, HART_SET_POWERDOWN))
		return HART_STATE_POWERED_DOWN;
	if (seen & BIT(HART_DEVICE_LOST))
		return HART_STATE_DEVICE_LOST;
	return ch->silent ? HART_STATE_NO_DEVICE : HART_STATE_SEARCHING;
}

void hart_channel_status(const struct hart_channel *ch, struct hart_status *status)
{
	status->state = hart_channel_state(ch);
	status->alarms = ch->alarms.active;
	status->card_error = ch->card->error;
	status->handles = ch->queue.count;
	status->analog = ch->readback;
	status->card_status = ch->card_status;
	if (ch->card->lost ||
	    (ch->card->info.type == HART_TYPE_INPUT && ch->input.state != HART_SAMPLE_GOOD))
		status->flags |= HART_STATUS_ANALOG_INVALID;
	if (ch->card->info.type == HART_TYPE_OUTPUT)
		status->output = hart_output_value(ch);

	for (unsigned int i = 0; i < ch->card->info.max_devices; i++) {
		status->alarms |= ch->devices[i].alarms.active;
		if (ch->devices[i].presence != HART_DEVICE_NONE)
			status->devices |= BIT(i);
	}
}

static int hart_channel_can(const struct hart_channel *ch, unsigned int cap)
{
	if (!(ch->card->info.caps & cap))
		return -EOPNOTSUPP;
	if (ch->card->lost)
		return -ENOLINK;
	if (cap != HART_CAP_UNLATCH && hart_setting(ch, HART_SET_ANALOG_ONLY))
		return -ENETDOWN;
	return 0;
}

void hart_channel_extend_suspension(struct hart_channel *ch)
{
	if (hart_channel_suspended(ch))
		ch->suspend_deadline = hart_now() + HART_SUSPEND_LAPSE;
}

int hart_channel_suspend(struct hart_channel *ch, bool suspend)
{
	struct hart_card *card = ch->card;
	int err;

	if (suspend) {
		err = hart_channel_can(ch, HART_CAP_SUSPEND);
		if (err)
			return err;
		hart_cache_invalidate(ch);
	}

	ch->suspend_deadline = suspend ? hart_now() + HART_SUSPEND_LAPSE : HART_NEVER;
	hart_channel_wake_at(ch, ch->suspend_deadline);
	card->model->ops->kick(card->priv, ch->index);
	return 0;
}

/* The caller holds config_lock too: a card may need a new configuration for this. */
int hart_channel_rescan(struct hart_channel *ch)
{
	struct hart_card *card = ch->card;
	int err;

	err = hart_channel_can(ch, HART_CAP_RESCAN);
	if (err)
		return err;

	hart_channel_suspend(ch, false);
	hart_cache_forget(ch);
	if (card->model->ops->rescan)
		card->model->ops->rescan(card->priv, ch->index);
	return 0;
}

int hart_channel_unlatch(struct hart_channel *ch, u64 alarms)
{
	struct hart_card *card = ch->card;
	int err;

	if (alarms & ~HART_LATCHED_ALARMS)
		return -EINVAL;

	err = hart_channel_can(ch, HART_CAP_UNLATCH);
	if (err)
		return err;

	alarms = (alarms ?: HART_LATCHED_ALARMS) & ch->alarms.active;
	if (card->info.type == HART_TYPE_INPUT)
		hart_input_unlatch(ch, alarms);
	if (alarms && card->model->ops->unlatch)
		card->model->ops->unlatch(card->priv, ch->index, alarms);
	return 0;
}
