// SPDX-License-Identifier: GPL-2.0
/*
 * A transaction's life. Each one that is started ends exactly once: with a reply or a failure that
 * attempt.c finds, or because it is abandoned here.
 */

#include <linux/atomic.h>
#include <linux/export.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "core/loop/loop.h"

#define CMD_FLUSH_DELAYED 106

/* How long past the end of a delayed response the orphan may still be sent. */
#define ORPHAN_GRACE	  HART_MSEC(10000)

/* Shared by all channels, so that a handle from elsewhere never matches by chance. */
static atomic64_t hart_last_id = ATOMIC64_INIT(0);

/* Give a transaction its id and its deadline. @request's bytes must outlast it. Needs no lock. */
void hart_transaction_init(struct hart_transaction *t, const struct hart_frame *request,
			   enum hart_traffic traffic, hart_complete_fn *complete, u64 timeout)
{
	*t = (struct hart_transaction){
		.id = atomic64_inc_return(&hart_last_id),
		.deadline = hart_now() + timeout,
		.traffic = traffic,
		.complete = complete,
		.request = *request,
		.is_read = hart_frame_is_read(request),
	};
}

void hart_transaction_start(struct hart_channel *ch, struct hart_transaction *t)
{
	t->running = true;
	list_add_tail(&t->node, &ch->loop->running);
	hart_channel_wake_at(ch, t->deadline);
}

/* The transaction gets no further attempt. Its completion is left to the caller. */
void hart_transaction_stop(struct hart_transaction *t)
{
	if (t->running)
		list_del(&t->node);
	t->running = false;
}

/* End a transaction without a reply. If its device may have acted, the result says so instead. */
void hart_transaction_fail(struct hart_channel *ch, struct hart_transaction *t,
			   enum hart_result reason)
{
	struct hart_completion completion = { .result = reason };

	hart_transaction_stop(t);
	if (t->may_have_acted) {
		completion.result = HART_RESULT_UNKNOWN;
		hart_refresh_after_silence(ch, &t->request);
	}
	t->complete(ch, t, &completion);
}

/* Is it too late to take the transaction back as if it had never been submitted? */
bool hart_transaction_is_committed(const struct hart_channel *ch, const struct hart_transaction *t)
{
	bool was_sent = t->retries || t->busy_retries || t->rereads || t->delayed_until;

	return ch->loop->attempt.transaction == t || t->may_have_acted || was_sent;
}

static void hart_orphan_done(struct hart_channel *ch, struct hart_transaction *t,
			     const struct hart_completion *completion)
{
}

/*
 * A device holds a delayed response, and refuses other commands, until the request is repeated. So
 * if nobody wants that response any more, a read is followed to its end all the same. A write is
 * not, because a device that has dropped the response would act afresh: command 106 goes in its
 * place.
 */
void hart_orphan_adopt(struct hart_channel *ch, const struct hart_frame *request, u64 until)
{
	struct hart_device *device = hart_cache_addressed(ch, request->address,
							  request->address_size);
	struct hart_transaction *orphan = &ch->loop->orphan;
	bool is_read = hart_frame_is_read(request);
	u8 *bytes = ch->loop->orphan_bytes;
	size_t length = request->length;
	struct hart_frame frame;

	/* Each device can be flushed. Reads share one orphan, and a second device drops its own. */
	if (device && !is_read) {
		orphan = &hart_state_of(ch, device)->flush.transaction;
		bytes = hart_state_of(ch, device)->flush.bytes;
	}
	if (orphan->running)
		return;

	if (is_read)
		memcpy(bytes, request->bytes, length);
	else
		length = hart_frame_make(bytes, request->address, request->address_size,
					 CMD_FLUSH_DELAYED, NULL, 0);
	hart_frame_parse(&frame, bytes, length);

	hart_transaction_init(orphan, &frame, HART_TRAFFIC_BACKGROUND, hart_orphan_done, 0);
	orphan->deadline = until + ORPHAN_GRACE;
	orphan->delayed_until = until;
	hart_transaction_start(ch, orphan);
	hart_loop_wake(ch);
}

/* Stop a transaction behind the back end's back. An attempt that is out runs on without it. */
void hart_transaction_drop(struct hart_channel *ch, struct hart_transaction *t)
{
	struct hart_attempt *attempt = &ch->loop->attempt;

	if (!t->running)
		return;

	if (attempt->transaction == t) {
		attempt->transaction = NULL;
		t->may_have_acted |= !t->is_read;
	}
	if (t->delayed_until && t->complete != hart_orphan_done)
		hart_orphan_adopt(ch, &t->request, t->delayed_until);
	hart_transaction_stop(t);
}

/* As hart_transaction_drop(), but the transaction is completed. */
void hart_transaction_abandon(struct hart_channel *ch, struct hart_transaction *t,
			      enum hart_result reason)
{
	hart_transaction_drop(ch, t);
	hart_transaction_fail(ch, t, reason);
}

/* End every transaction of the channel. */
void hart_transactions_abandon(struct hart_channel *ch, enum hart_result reason)
{
	struct list_head *running = &ch->loop->running;

	while (!list_empty(running))
		hart_transaction_abandon(ch,
					 list_first_entry(running, struct hart_transaction, node),
					 reason);
}

static struct hart_transaction *hart_first_write_under_way(struct hart_loop *loop)
{
	struct hart_transaction *t;

	list_for_each_entry(t, &loop->running, node) {
		if (t->may_have_acted)
			return t;
	}
	return NULL;
}

/*
 * The loop's devices may have lost their power, and with it their delayed responses. A device would
 * then take the repeat of a write for a new one, so each write that is under way ends here.
 */
void hart_transactions_interrupt(struct hart_channel *ch, enum hart_result reason)
{
	struct hart_transaction *t;

	while ((t = hart_first_write_under_way(ch->loop)))
		hart_transaction_abandon(ch, t, reason);
}

static struct hart_transaction *hart_first_to_expire(struct hart_loop *loop)
{
	struct hart_transaction *t, *first = NULL;

	list_for_each_entry(t, &loop->running, node) {
		if (!first || t->deadline < first->deadline)
			first = t;
	}
	return first;
}

/* End the transactions whose time is up. Return: when the next one's is. */
u64 hart_transactions_expire(struct hart_channel *ch, u64 now)
{
	for (;;) {
		/*
		 * Ending one may start or stop another, so the list is searched afresh each time.
		 */
		struct hart_transaction *t = hart_first_to_expire(ch->loop);

		if (!t)
			return HART_NEVER;
		if (now < t->deadline)
			return t->deadline;
		hart_transaction_abandon(ch, t, HART_RESULT_TIMEOUT);
	}
}

/**
 * hart_transaction_is_forwarded() - tell whether a multiplexer probably passes a request on
 * @ch: the channel
 * @request: the request
 *
 * Context: The card's lock must be held.
 * Return: true on RS-485, if nothing but its long address says that the device is there.
 */
bool hart_transaction_is_forwarded(struct hart_channel *ch, const struct hart_frame *request)
{
	static const u8 broadcast[HART_ADDRESS_SIZE];
	const struct hart_device *device;

	if (!hart_on_rs485(ch) || request->address_size == 1 ||
	    hart_frame_is_for(request, broadcast))
		return false;
	device = hart_cache_find(ch, request->address);
	return !device || !hart_device_has(device, HART_ID_POLL_ADDRESS | HART_ID_FOUND_BY_TAG);
}
EXPORT_SYMBOL_GPL(hart_transaction_is_forwarded);

static bool hart_same_device(struct hart_channel *ch, const struct hart_frame *a,
			     const struct hart_frame *b)
{
	const struct hart_device *device = hart_cache_addressed(ch, a->address, a->address_size);

	/* A multiplexer has room for one delayed response, whichever of its loops that is for. */
	if (hart_transaction_is_forwarded(ch, a) && hart_transaction_is_forwarded(ch, b))
		return true;
	if (device)
		return device == hart_cache_addressed(ch, b->address, b->address_size);
	return hart_frame_same_address(a, b);
}

/*
 * While one poll waits for a multiplexer, the turn goes round the other devices. So the polls that
 * are forwarded keep their own order, or the first device might get the multiplexer every time.
 */
static bool hart_follows_forwarded_poll(struct hart_channel *ch, const struct hart_transaction *t)
{
	const struct hart_transaction *first;

	if (t->traffic != HART_TRAFFIC_POLLS || !hart_transaction_is_forwarded(ch, &t->request))
		return false;

	list_for_each_entry(first, &ch->loop->running, node) {
		if (first->traffic == HART_TRAFFIC_POLLS &&
		    hart_transaction_is_forwarded(ch, &first->request))
			return first != t;
	}
	return false;
}

/*
 * May the transaction have an attempt now? If it has to pause first, the loop is woken after that.
 */
bool hart_transaction_may_go(struct hart_channel *ch, struct hart_transaction *t, u64 now)
{
	struct hart_transaction *other;

	if (!t->running || !hart_loop_due(ch, t->not_before, now))
		return false;
	if (t->delayed_until)
		return true;
	if (!hart_tags_may_ask(ch, hart_tag_sought(&t->request), now) ||
	    hart_follows_forwarded_poll(ch, t) || hart_short_frame_holds(ch, t, now))
		return false;

	/* A device that is working on a delayed response is sent nothing else. */
	list_for_each_entry(other, &ch->loop->running, node) {
		if (other->delayed_until && hart_same_device(ch, &t->request, &other->request))
			return false;
	}
	return true;
}
