// SPDX-License-Identifier: GPL-2.0
/* Which alarms are raised. Each change gets the next number, and goes into the event queue. */

#include <linux/export.h>
#include <linux/ktime.h>
#include <linux/string.h>

#include "core/base/base.h"

/*
 * Guards the number and all alarm state, so that events are queued in the order of their numbers.
 */
static DEFINE_RT_MUTEX(hart_alarm_mutex);
static u64 hart_sequence;

/*
 * A holder of this lock can read the alarms and the label of any channel, without the card's lock.
 */
void hart_alarm_lock(void)
{
	rt_mutex_lock(&hart_alarm_mutex);
}

void hart_alarm_unlock(void)
{
	rt_mutex_unlock(&hart_alarm_mutex);
}

/* Fill in @event for an alarm that is raised. Needs the card's lock or the alarm lock. */
void hart_alarm_describe(const struct hart_channel *ch, const struct hart_alarms *alarms,
			 enum hart_alarm kind, struct hart_event *event)
{
	*event = (struct hart_event){
		.occurrence = alarms->raised[kind],
		.minor = hart_channel_minor(ch),
		.device = alarms->device,
		.kind = kind,
		.raised = true,
	};
	memcpy(event->label, ch->label, sizeof(event->label));
	memcpy(event->address, alarms->address, sizeof(event->address));
}

/* Needs the alarm lock too. */
static void hart_alarm_report(struct hart_channel *ch, struct hart_alarms *alarms,
			      const u8 *address, enum hart_alarm kind, bool raised, s32 value)
{
	struct hart_event event;

	lockdep_assert_held(&ch->card->lock);

	alarms->raised[kind] = (struct hart_occurrence){
		.sequence = ++hart_sequence,
		.realtime = ktime_get_real_ns(),
		.boottime = hart_now(),
		.value = value,
	};
	if (address)
		memcpy(alarms->address, address, HART_ADDRESS_SIZE);

	hart_alarm_describe(ch, alarms, kind, &event);
	event.raised = raised;
	hart_event_put(&event);
}

/* Raise or clear one of @alarms; only a change is an event. @address is a device's, or NULL. */
void hart_alarm_set(struct hart_channel *ch, struct hart_alarms *alarms, const u8 *address,
		    enum hart_alarm kind, bool raised, s32 value)
{
	bool was_raised = alarms->active & BIT_ULL(kind);

	if (was_raised == raised)
		return;

	hart_alarm_lock();
	alarms->active ^= BIT_ULL(kind);
	hart_alarm_report(ch, alarms, address, kind, raised, value);
	hart_alarm_unlock();
}

/* Report something that has happened, and that leaves no alarm raised. */
void hart_alarm_notice(struct hart_channel *ch, struct hart_alarms *alarms, const u8 *address,
		       enum hart_alarm kind, s32 value)
{
	hart_alarm_lock();
	hart_alarm_report(ch, alarms, address, kind, true, value);
	hart_alarm_unlock();
}

void hart_alarm_clear_all(struct hart_channel *ch, struct hart_alarms *alarms, const u8 *address)
{
	for (unsigned int kind = 0; kind < HART_ALARM_COUNT; kind++)
		hart_alarm_set(ch, alarms, address, kind, false, alarms->raised[kind].value);
}

void hart_channel_set_label(struct hart_channel *ch, const char *label)
{
	hart_alarm_lock();
	strscpy_pad(ch->label, label, sizeof(ch->label));
	hart_alarm_unlock();
}

/**
 * hart_channel_alarm() - raise or clear an alarm of a channel
 * @ch: the channel
 * @kind: which alarm
 * @raised: whether it is raised now
 *
 * Only a change is reported, so this may be called on every I/O cycle. The event's value is the
 * channel's analog value.
 *
 * Context: The card's lock must be held.
 */
void hart_channel_alarm(struct hart_channel *ch, enum hart_alarm kind, bool raised)
{
	hart_alarm_set(ch, &ch->alarms, NULL, kind, raised, ch->readback);
}
EXPORT_SYMBOL_GPL(hart_channel_alarm);

/**
 * hart_card_alarm() - raise or clear an alarm on every channel of a card
 * @card: the card
 * @kind: which alarm
 * @raised: whether it is raised now
 * @value: for the event
 *
 * Only a change is reported.
 *
 * Context: The card's lock must be held.
 */
void hart_card_alarm(struct hart_card *card, enum hart_alarm kind, bool raised, s32 value)
{
	struct hart_channel *ch;

	hart_for_each_channel(ch, card)
		hart_alarm_set(ch, &ch->alarms, NULL, kind, raised, value);
}
EXPORT_SYMBOL_GPL(hart_card_alarm);
