// SPDX-License-Identifier: GPL-2.0
/*
 * The order in which a server's channels are served. The queue holds channels, and not requests: a
 * request is taken from the core only when the program reads, and can be cancelled until then.
 */

#include "uhart.h"

void uhart_queue_init(struct uhart_queue *queue)
{
	mutex_init(&queue->lock);
	INIT_LIST_HEAD(&queue->for_callers);
	INIT_LIST_HEAD(&queue->for_core);
	queue->timer_due = HART_NEVER;
}

/* This needs no lock, so it can be the condition of a wait. */
bool uhart_queue_is_empty(const struct uhart_queue *queue)
{
	return list_empty(&queue->for_callers) && list_empty(&queue->for_core);
}

/* The caller holds the queue's lock. */
static void uhart_advance_timer(struct uhart_queue *queue, u64 when)
{
	if (when >= queue->timer_due)
		return;
	queue->timer_due = when;
	uhart_timer_start(queue);
}

/* The caller holds the queue's lock. */
static void uhart_restart_stall_time(struct uhart_queue *queue)
{
	queue->unread_since = hart_now();
	uhart_advance_timer(queue, queue->unread_since + HART_MSEC(UHART_STALL_MS));
}

/* The channel may have a request. The caller holds the card's lock. */
void uhart_queue_add(struct uhart_channel *uc)
{
	struct uhart_queue *queue = &uc->server->queue;
	bool for_caller = hart_channel_has_requests(uc->ch);

	mutex_lock(&queue->lock);
	if (uhart_queue_is_empty(queue))
		uhart_restart_stall_time(queue);

	/* A channel keeps its place, unless a caller has begun to wait on it. */
	if (list_empty(&uc->waiting) || (for_caller && !uc->waits_for_caller)) {
		list_move_tail(&uc->waiting, for_caller ? &queue->for_callers : &queue->for_core);
		uc->waits_for_caller = for_caller;
	}
	uhart_wake_reader(queue);
	mutex_unlock(&queue->lock);
}

void uhart_queue_remove(struct uhart_channel *uc)
{
	mutex_lock(&uc->server->queue.lock);
	list_del_init(&uc->waiting);
	mutex_unlock(&uc->server->queue.lock);
}

/*
 * Callers go before the polls of other channels, but get only every other turn while those wait.
 * Return: the channel whose turn it is, which leaves the queue; or NULL.
 */
struct uhart_channel *uhart_queue_next(struct uhart_queue *queue)
{
	struct uhart_channel *uc;
	bool core_has_turn;

	mutex_lock(&queue->lock);
	core_has_turn = list_empty(&queue->for_callers) ||
			(queue->served_caller && !list_empty(&queue->for_core));
	uc = list_first_entry_or_null(core_has_turn ? &queue->for_core : &queue->for_callers,
				      struct uhart_channel, waiting);
	if (uc)
		list_del_init(&uc->waiting);
	queue->served_caller = !core_has_turn;
	mutex_unlock(&queue->lock);
	return uc;
}

/* The program is at work, or one of its requests has ended, so its time to read starts afresh. */
void uhart_queue_note_activity(struct uhart_queue *queue)
{
	mutex_lock(&queue->lock);
	uhart_restart_stall_time(queue);
	mutex_unlock(&queue->lock);
}

/* Have uhart_server_expire() run no later than @when. */
void uhart_queue_wake_at(struct uhart_queue *queue, u64 when)
{
	mutex_lock(&queue->lock);
	uhart_advance_timer(queue, when);
	mutex_unlock(&queue->lock);
}

void uhart_queue_timer_fired(struct uhart_queue *queue)
{
	mutex_lock(&queue->lock);
	queue->timer_due = HART_NEVER;
	mutex_unlock(&queue->lock);
}

/* Return: when the program will have left the queue unread for too long, or %HART_NEVER. */
u64 uhart_queue_stalls_at(struct uhart_queue *queue)
{
	u64 when = HART_NEVER;

	mutex_lock(&queue->lock);
	if (!uhart_queue_is_empty(queue))
		when = queue->unread_since + HART_MSEC(UHART_STALL_MS);
	mutex_unlock(&queue->lock);
	return when;
}
