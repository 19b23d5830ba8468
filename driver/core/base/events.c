// SPDX-License-Identifier: GPL-2.0
/*
 * The event queue. An alarm is often raised by the thread that feeds a card's watchdog, and sending
 * it takes longer with every listener. So that thread only puts the event here, and another sends
 * it.
 */

#include <linux/errno.h>
#include <linux/kfifo.h>
#include <linux/spinlock.h>

#include "core/base/base.h"

/* Enough for a rack of 256 channels that loses its power, and then its devices. */
#define HART_EVENTS 2048

DECLARE_WAIT_QUEUE_HEAD(hart_event_wait);

/* Guards the queue. The reader must not take the alarm lock, which the cards' threads need. */
static DEFINE_SPINLOCK(hart_events_lock);
static DECLARE_KFIFO(hart_events, struct hart_event, HART_EVENTS);
/* Set by a writer when an event is dropped, and cleared by the reader when it has said so. */
static atomic_t hart_events_dropped = ATOMIC_INIT(0);

/* Needs the alarm lock. If the queue is full, the event is dropped, and its number is missing. */
void hart_event_put(const struct hart_event *event)
{
	if (!kfifo_in_spinlocked_noirqsave(&hart_events, event, 1, &hart_events_lock))
		atomic_set(&hart_events_dropped, 1);
	wake_up(&hart_event_wait);
}

/* For the reader, without any lock. */
bool hart_event_waiting(void)
{
	return !kfifo_is_empty(&hart_events) || atomic_read(&hart_events_dropped);
}

/*
 * For the reader, without any lock.
 * Return: 0, or -EAGAIN if the queue is empty; but first -ENOBUFS, once, if events were dropped.
 */
int hart_event_get(struct hart_event *event)
{
	if (kfifo_out_spinlocked_noirqsave(&hart_events, event, 1, &hart_events_lock))
		return 0;
	return atomic_xchg(&hart_events_dropped, 0) ? -ENOBUFS : -EAGAIN;
}

void __init hart_events_init(void)
{
	INIT_KFIFO(hart_events);
}
