// SPDX-License-Identifier: GPL-2.0
/* A channel as a whole: its timer, its status, and suspend, rescan and unlatch. */

#include <linux/minmax.h>
#include <linux/string.h>

#include "core/control/control.h"

/* Queued requests outlast a card that is away only long enough to restart. */
#define HART_LOST_GRACE HART_MSEC(3000)

#define HART_LATCHED_ALARMS                                                 \
	(BIT_ULL(HART_ALARM_UNDER_RANGE) | BIT_ULL(HART_ALARM_OVER_RANGE) | \
	 BIT_ULL(HART_ALARM_LOW_CLAMP) | BIT_ULL(HART_ALARM_HIGH_CLAMP) |   \
	 BIT_ULL(HART_ALARM_LOW_LIMIT) | BIT_ULL(HART_ALARM_HIGH_LIMIT) |   \
	 BIT_ULL(HART_ALARM_OPEN_WIRE))

/* The work of the channel's timer. It takes the card's lock. */
void hart_channel_timer(struct work_struct *work)
{
	struct hart_channel *ch = container_of(work, struct hart_channel, timer_work);
	struct hart_card *card = ch->card;
	u64 now;

	if (hart_card_lock_if_bound(card))
		return;

	now = hart_now();
	ch->timer_due = HART_NEVER;

	if (card->lost && now - card->lost_at >= HART_LOST_GRACE)
		hart_transactions_abandon(ch, HART_RESULT_CARD_LOST);
	else if (card->lost)
		hart_channel_wake_at(ch, card->lost_at + HART_LOST_GRACE);

	hart_channel_wake_at(ch, hart_loop_timer(ch, now));
	hart_channel_wake_at(ch, hart_output_watchdog(ch, now));
	hart_card_unlock(card);
}

void hart_channel_info(const struct hart_channel *ch, struct hart_info *info)
{
	const struct hart_channel_model *model = ch->model;

	*info = ch->card->info;
	info->channel = ch->index;
	info->type = model->type;
	info->caps = model->caps;

	for (unsigned int i = 0; i < model->num_settings; i++) {
		unsigned int id = model->settings[i].id;

		info->settings[id / 32] |= BIT(id % 32);
		info->shared_by[id] = min_t(unsigned int, model->settings[i].share,
					    ch->card->num_channels);
	}
}

static u32 hart_analog_flags(const struct hart_channel *ch)
{
	bool input = ch->type == HART_TYPE_INPUT;

	if (ch->card->lost || (input && ch->input.state != HART_SAMPLE_GOOD))
		return HART_STATUS_ANALOG_INVALID;
	if (input && hart_input_is_bad(ch))
		return HART_STATUS_ANALOG_BAD;
	/* An output with a broken lead drives nothing, whatever its card reports. */
	if (ch->alarms.active & BIT_ULL(HART_ALARM_OPEN_WIRE))
		return HART_STATUS_ANALOG_BAD;
	return 0;
}

void hart_channel_status(struct hart_channel *ch, struct hart_status *status)
{
	status->state = hart_channel_state(ch);
	status->alarms = ch->alarms.active;
	status->card_error = ch->card->error;
	status->handles = ch->loop->queue.count;
	status->analog = ch->readback;
	status->card_status = ch->card_status;
	memcpy(status->given, ch->given, sizeof(status->given));
	status->label_given = ch->label_given;
	status->flags = hart_analog_flags(ch);
	if (ch->output.off_unconfirmed)
		status->flags |= HART_STATUS_OFF_UNCONFIRMED;
	if (hart_discovery_is_sweeping(ch))
		status->flags |= HART_STATUS_SWEEPING;
	if (ch->caps & HART_CAP_SERVED)
		status->flags |= HART_STATUS_SERVED;
	if (hart_is_rs485(&ch->settings))
		status->flags |= HART_STATUS_RS485;
	hart_diagnose(ch, status);
	/* A card without this setting reaches only address 0, and the setting reads as 0. */
	status->last_poll_address = hart_setting(ch, HART_SET_LAST_POLL_ADDRESS);
	if (ch->type == HART_TYPE_OUTPUT)
		status->output = hart_output_value(ch);

	for (unsigned int i = 0; i < ch->card->info.max_devices; i++) {
		status->alarms |= ch->devices[i].alarms.active;
		if (ch->devices[i].presence != HART_DEVICE_NONE)
			status->devices |= BIT(i);
	}
}

static int hart_channel_can(const struct hart_channel *ch, unsigned int cap)
{
	if (!(ch->caps & cap))
		return -EOPNOTSUPP;
	if (ch->card->lost)
		return -ENOLINK;
	if (cap != HART_CAP_UNLATCH && hart_setting(ch, HART_SET_ANALOG_ONLY))
		return -ENETDOWN;
	return 0;
}

int hart_channel_suspend(struct hart_channel *ch, bool suspend)
{
	int err = suspend ? hart_channel_can(ch, HART_CAP_SUSPEND) : 0;

	if (!err)
		hart_loop_suspend(ch, suspend);
	return err;
}

/* Needs config_lock too, because a card may need a new configuration for this. */
int hart_channel_rescan(struct hart_channel *ch)
{
	struct hart_card *card = ch->card;
	int err;

	err = hart_channel_can(ch, HART_CAP_RESCAN);
	if (err)
		return err;

	hart_loop_suspend(ch, false);
	hart_loop_forget(ch);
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

	if (!alarms)
		alarms = HART_LATCHED_ALARMS;
	alarms &= ch->alarms.active;
	if (ch->type == HART_TYPE_INPUT)
		hart_input_unlatch(ch, alarms);
	if (alarms && card->model->ops->unlatch)
		card->model->ops->unlatch(card->priv, ch->index, alarms);
	return 0;
}
