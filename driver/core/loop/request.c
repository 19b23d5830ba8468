// SPDX-License-Identifier: GPL-2.0
/*
 * A caller's request: validated, queued, given its result, and freed. Every request gets exactly
 * one result, in hart_request_done(), and is freed exactly once, in hart_request_release().
 */

#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "core/loop/loop.h"

static enum hart_counter hart_result_counter(enum hart_result result)
{
	switch (result) {
	case HART_RESULT_REPLY:
		return HART_COUNT_REPLIES;
	case HART_RESULT_UNKNOWN:
		return HART_COUNT_UNKNOWN;
	case HART_RESULT_TIMEOUT:
		return HART_COUNT_TIMEOUTS;
	case HART_RESULT_CANCELLED:
		return HART_COUNT_CANCELLED;
	default:
		return HART_COUNT_FAILED;
	}
}

static void hart_request_trace(const struct hart_channel *ch, const struct hart_request *req,
			       enum hart_handle_step step)
{
	hart_trace_handle(ch, req->transaction.id, step, req->result);
}

static void hart_request_done(struct hart_channel *ch, struct hart_transaction *t,
			      const struct hart_completion *completion)
{
	struct hart_request *req = container_of(t, struct hart_request, transaction);
	const struct hart_frame *reply = completion->reply;
	u64 now = hart_now();

	/* The reply is to the master that the caller wrote, whichever master the channel is. */
	if (reply) {
		bool primary = t->request.address[0] & HART_ADDRESS_PRIMARY;

		req->length = reply->length;
		memcpy(req->frame, reply->bytes, reply->length);
		hart_frame_set_master(req->frame, req->length, primary);
	}

	req->result = completion->result;
	req->keep_until = HART_NEVER;
	if (!req->blocking)
		req->keep_until = now + HART_MSEC(1000) * hart_setting(ch, HART_SET_HANDLE_TIMEOUT);

	ch->counters[hart_result_counter(req->result)]++;
	ch->card->last_request_at = now;
	hart_request_trace(ch, req, HART_HANDLE_FINISH);
	hart_channel_wake_at(ch, req->keep_until);
	wake_up_all(&ch->wait);
}

static int hart_request_validate(const struct hart_channel *ch, const struct hart_transfer *xfer,
				 bool may_write)
{
	struct hart_frame frame;

	if (xfer->timeout_ms > HART_TIMEOUT_MAX_MS)
		return -ERANGE;
	if (xfer->length > ch->card->info.max_request)
		return -EMSGSIZE;
	if (hart_frame_parse(&frame, xfer->frame, xfer->length) || frame.type != HART_FRAME_REQUEST)
		return -EBADMSG;
	if (frame.address_size == 1 && !(ch->caps & HART_CAP_SHORT_FRAME))
		return -EOPNOTSUPP;
	if (frame.expansion && !(ch->caps & HART_CAP_EXPANSION))
		return -EOPNOTSUPP;
	if (!may_write && !hart_frame_is_read(&frame))
		return -EPERM;
	return 0;
}

/* Validate a user's request, and give it a handle and a deadline. The caller holds no lock. */
struct hart_request *hart_request_new(struct hart_channel *ch, const struct hart_transfer *xfer,
				      bool may_write)
{
	u32 timeout_ms = xfer->timeout_ms ? xfer->timeout_ms : HART_TIMEOUT_DEFAULT_MS;
	int err = hart_request_validate(ch, xfer, may_write);
	struct hart_request *req;
	struct hart_frame frame;

	if (err)
		return ERR_PTR(err);

	req = kzalloc(sizeof(*req), GFP_KERNEL_ACCOUNT);
	if (!req)
		return ERR_PTR(-ENOMEM);

	memcpy(req->frame, xfer->frame, xfer->length);
	hart_frame_parse(&frame, req->frame, xfer->length);
	hart_transaction_init(&req->transaction, &frame, HART_TRAFFIC_CALLERS, hart_request_done,
			      HART_MSEC(timeout_ms));
	if (req->transaction.is_read)
		req->max_age_ms = xfer->max_age_ms;
	return req;
}

/* On success the queue owns @req. */
int hart_request_submit(struct hart_channel *ch, struct hart_client *client,
			struct hart_request *req)
{
	u64 now = hart_now();
	int err;

	if (ch->card->lost)
		return -ENOLINK;
	if (hart_setting(ch, HART_SET_ANALOG_ONLY))
		return -ENETDOWN;
	err = hart_queue_room(&ch->loop->queue, client);
	if (err)
		return err;

	hart_queue_add(&ch->loop->queue, client, req);
	hart_transaction_start(ch, &req->transaction);
	ch->counters[HART_COUNT_REQUESTS]++;
	ch->card->last_request_at = now;
	hart_request_trace(ch, req, HART_HANDLE_SUBMIT);

	if (req->max_age_ms)
		hart_requests_serve_cached(ch, now);
	hart_channel_kick(ch);
	return 0;
}

/* Free a request, and cancel it first if it still runs. Return: its result. */
enum hart_result hart_request_release(struct hart_channel *ch, struct hart_request *req)
{
	struct hart_loop *loop = ch->loop;
	enum hart_result result;

	if (req->transaction.running)
		hart_transaction_abandon(ch, &req->transaction, HART_RESULT_CANCELLED);
	result = req->result;

	hart_queue_remove(&loop->queue, req);
	hart_request_trace(ch, req, HART_HANDLE_RELEASE);
	wake_up_all(&ch->wait);
	kfree(req);
	return result;
}

void hart_client_close(struct hart_channel *ch, struct hart_client *client)
{
	struct hart_request *req, *next;

	list_for_each_entry_safe(req, next, &client->requests, node)
		hart_request_release(ch, req);
	if (ch->loop->attempt.client == client)
		ch->loop->attempt.client = NULL;
}

/* Drop the results that nobody has fetched in time. Return: when the next one is due. */
u64 hart_requests_expire(struct hart_channel *ch, u64 now)
{
	struct hart_client *client, *next_client;
	struct hart_request *req, *next_req;
	u64 next = HART_NEVER;

	list_for_each_entry_safe(client, next_client, &ch->loop->queue.clients, node) {
		list_for_each_entry_safe(req, next_req, &client->requests, node) {
			if (req->result == HART_RESULT_RUNNING)
				continue;
			if (now < req->keep_until) {
				next = min(next, req->keep_until);
				continue;
			}
			ch->counters[HART_COUNT_UNFETCHED]++;
			hart_request_trace(ch, req, HART_HANDLE_EXPIRE);
			hart_request_release(ch, req);
		}
	}
	return next;
}

static void hart_request_try_cache(struct hart_channel *ch, struct hart_request *req, u64 now)
{
	struct hart_transaction *t = &req->transaction;
	const struct hart_cached_reply *cached;
	struct hart_frame reply;

	if (!req->max_age_ms || t == ch->loop->attempt.transaction)
		return;
	cached = hart_reply_cache_find(ch, &t->request);
	if (!cached || now - cached->time > HART_MSEC(req->max_age_ms))
		return;

	req->age_ms = div_u64(now - cached->time, HART_MSEC(1));
	ch->counters[HART_COUNT_SHARED]++;
	hart_frame_parse(&reply, cached->bytes, cached->length);
	hart_transaction_drop(ch, t);
	hart_request_done(ch, t, &(struct hart_completion){ HART_RESULT_REPLY, &reply });
}

/*
 * Answer every waiting read that a recent reply will do for. None overtakes its own file's write.
 */
void hart_requests_serve_cached(struct hart_channel *ch, u64 now)
{
	struct hart_client *client;
	struct hart_request *req;

	list_for_each_entry(client, &ch->loop->queue.clients, node) {
		list_for_each_entry(req, &client->requests, node) {
			if (!req->transaction.running)
				continue;
			if (!req->transaction.is_read)
				break;
			hart_request_try_cache(ch, req, now);
		}
	}
}
