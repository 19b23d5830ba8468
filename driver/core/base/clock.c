// SPDX-License-Identifier: GPL-2.0
/* The clock, and each channel's timer. Neither needs the card's lock, except to start the timer. */

#include <linux/export.h>
#include <linux/ktime.h>
#include <linux/minmax.h>

#include "compat.h"
#include "core/base/base.h"

/* A timer's work that asks to run again at once must still leave the processor to others. */
#define HART_TIMER_MIN	 HART_MSEC(1)
#define HART_TIMER_SLACK HART_MSEC(1)

static struct workqueue_struct *hart_workqueue;

/**
 * hart_now() - read the clock that all times in the core are on
 *
 * It runs on while the system sleeps, as the age of a value must.
 *
 * Context: Any. It needs no lock.
 * Return: nanoseconds since boot.
 */
u64 hart_now(void)
{
	return ktime_get_boottime_ns();
}
EXPORT_SYMBOL_GPL(hart_now);

/* The card's lock is a mutex, so the work itself runs in a thread. */
static enum hrtimer_restart hart_timer_fired(struct hrtimer *timer)
{
	struct hart_channel *ch = container_of(timer, struct hart_channel, timer);

	queue_work(hart_workqueue, &ch->timer_work);
	return HRTIMER_NORESTART;
}

void hart_timer_init(struct hart_channel *ch, void (*work)(struct work_struct *work))
{
	ch->timer_due = HART_NEVER;
	INIT_WORK(&ch->timer_work, work);
	hrtimer_setup(&ch->timer, hart_timer_fired, CLOCK_BOOTTIME, HRTIMER_MODE_ABS);
}

void hart_timer_start(struct hart_channel *ch)
{
	u64 when = max(ch->timer_due, hart_now() + HART_TIMER_MIN);

	hrtimer_start_range_ns(&ch->timer, ns_to_ktime(when), HART_TIMER_SLACK, HRTIMER_MODE_ABS);
}

/* The card must be unbound, so that nothing starts the timer again, and must not be locked. */
void hart_timer_stop(struct hart_channel *ch)
{
	hrtimer_cancel(&ch->timer);
	cancel_work_sync(&ch->timer_work);
}

int __init hart_timers_init(void)
{
	/* The work may write to a card, which must not happen while the card's bus is suspended. */
	hart_workqueue = alloc_workqueue("hart", WQ_UNBOUND | WQ_HIGHPRI | WQ_FREEZABLE, 0);
	return hart_workqueue ? 0 : -ENOMEM;
}

void hart_timers_exit(void)
{
	destroy_workqueue(hart_workqueue);
}
