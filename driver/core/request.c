// SPDX-License-Identifier: GPL-2.0
/* Pass-through requests on their way between a file, the queue and the back end. */

#include <linux/atomic.h>
#include <linux/export.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "core.h"
#include "trace.h"

/* Shared by all channels, so that a handle from elsewhere never matches by chance. */
static atomic64_t hart_last_handle = ATOMIC64_INIT(0);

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

void hart_request_notify(struct hart_queue *q, const struct hart_request *req,
			 enum hart_queue_event event)
{
	struct hart_channel *ch = container_of(q, struct hart_channel, queue);

	trace_hart_handle(hart_channel_number(ch), req, event);

	switch (event) {
	case HART_QUEUE_SUBMIT:
		ch->counters[HART_COUNT_REQUESTS]++;
		hart_channel_wake_at(ch, req->deadline);
		break;
	case HART_QUEUE_TAKE:
		hart_channel_extend_suspension(ch);
		trace_hart_frame(hart_channel_number(ch), true, req->frame, req->length);
		break;
	case HART_QUEUE_RETRY:
		ch->counters[HART_COUNT_RETRIES]++;
		break;
	case HART_QUEUE_FINISH:
		ch->counters[hart_result_counter(req->result)]++;
		hart_channel_wake_at(ch, req->deadline);
		wake_up_all(&ch->wait);
		break;
	case HART_QUEUE_EXPIRE:
		ch->counters[HART_COUNT_UNFETCHED]++;
		break;
	case HART_QUEUE_DEFER: /* back in the queue, where a signal may withdraw it */
	case HART_QUEUE_RELEASE:
		wake_up_all(&ch->wait);
		break;
	}
}

/* Check a user's request, and give it a handle and a deadline. Needs no lock. */
struct hart_request *hart_request_new(struct hart_channel *ch, const struct hart_transfer *xfer,
				      bool may_write)
{
	const struct hart_info *info = &ch->card->info;
	struct hart_request *req;
	struct hart_frame frame;

	if (xfer->timeout_ms > HART_TIMEOUT_MAX_MS)
		return ERR_PTR(-ERANGE);
	if (xfer->length > info->max_request)
		return ERR_PTR(-EMSGSIZE);
	if (hart_frame_parse(&frame, xfer->frame, xfer->length) || frame.type != HART_FRAME_REQUEST)
		return ERR_PTR(-EBADMSG);
	if ((frame.address_size == 1 && !(info->caps & HART_CAP_SHORT_FRAME)) ||
	    (frame.expansion && !(info->caps & HART_CAP_EXPANSION)))
		return ERR_PTR(-EOPNOTSUPP);
	if (!may_write && !hart_frame_is_read(&frame))
		return ERR_PTR(-EPERM);

	req = kzalloc(sizeof(*req), GFP_KERNEL_ACCOUNT);
	if (!req)
		return ERR_PTR(-ENOMEM);

	req->handle = atomic64_inc_return(&hart_last_handle);
	req->deadline = hart_now() + HART_MSEC(xfer->timeout_ms ?: HART_TIMEOUT_DEFAULT_MS);
	req->is_read = hart_frame_is_read(&frame);
	req->length = xfer->length;
	memcpy(req->frame, xfer->frame, xfer->length);
	return req;
}

/* On success the queue owns @req. */
int hart_request_submit(struct hart_channel *ch, struct hart_client *client,
			struct hart_request *req)
{
	struct hart_card *card = ch->card;
	int err;

	if (card->lost)
		return -ENOLINK;
	if (hart_setting(ch, HART_SET_ANALOG_ONLY))
		return -ENETDOWN;
	err = hart_queue_room(&ch->queue, client);
	if (err)
		return err;

	hart_queue_submit(&ch->queue, client, req);
	card->model->ops->kick(card->priv, ch->index);
	return 0;
}

/* Copy the next request to @frame, of the model's max_request bytes. Return: its length, or 0. */
size_t hart_request_take(struct hart_channel *ch, u8 *frame)
{
	const struct hart_request *req;

	/* The timer may be behind, after the system has slept. */
	hart_queue_expire(&ch->queue, hart_now());
	req = hart_queue_take(&ch->queue);
	if (!req)
		return 0;
	memcpy(frame, req->frame, req->length);
	return req->length;
}
EXPORT_SYMBOL_GPL(hart_request_take);

void hart_request_reply(struct hart_channel *ch, const u8 *frame, size_t length)
{
	const struct hart_request *req = ch->queue.active;
	struct hart_frame request, reply;

	trace_hart_frame(hart_channel_number(ch), false, frame, length);
	if (req &&
	    (hart_frame_parse(&request, req->frame, req->length) ||
	     hart_frame_parse(&reply, frame, length) || !hart_frame_answers(&reply, &request))) {
		ch->counters[HART_COUNT_BAD_REPLIES]++;
		hart_request_retry(ch, true, HART_RESULT_CARD_ERROR);
		return;
	}
	hart_queue_reply(&ch->queue, frame, length, hart_now());
}
EXPORT_SYMBOL_GPL(hart_request_reply);

void hart_request_defer(struct hart_channel *ch)
{
	hart_queue_defer(&ch->queue);
}
EXPORT_SYMBOL_GPL(hart_request_defer);

void hart_request_retry(struct hart_channel *ch, bool sent, enum hart_result reason)
{
	hart_queue_retry(&ch->queue, sent, reason, hart_now());
}
EXPORT_SYMBOL_GPL(hart_request_retry);

void hart_request_fail(struct hart_channel *ch, enum hart_result reason)
{
	hart_queue_fail(&ch->queue, reason, hart_now());
}
EXPORT_SYMBOL_GPL(hart_request_fail);
