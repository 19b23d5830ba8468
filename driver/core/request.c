// SPDX-License-Identifier: GPL-2.0
/* Pass-through requests on their way between a file, the queue and the back end. */

#include <linux/atomic.h>
#include <linux/export.h>
#include <linux/minmax.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "core.h"
#include "trace.h"

#define HART_STREAK_MAX	     4
#define HART_PREAMBLES_FIRST 20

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

	trace_hart_handle(hart_channel_minor(ch), req, event);

	switch (event) {
	case HART_QUEUE_SUBMIT:
		ch->counters[HART_COUNT_REQUESTS]++;
		hart_channel_wake_at(ch, req->deadline);
		break;
	case HART_QUEUE_TAKE:
		hart_channel_extend_suspension(ch);
		if (!req->is_read)
			hart_share_forget(ch);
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

static void hart_request_init(struct hart_request *req, const struct hart_frame *frame,
			      u32 timeout_ms)
{
	req->handle = atomic64_inc_return(&hart_last_handle);
	req->deadline = hart_now() + HART_MSEC(timeout_ms ?: HART_TIMEOUT_DEFAULT_MS);
	req->is_read = hart_frame_is_read(frame);
	req->length = frame->length;
	memcpy(req->frame, frame->bytes, frame->length);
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

	hart_request_init(req, &frame, xfer->timeout_ms);
	req->max_age_ms = req->is_read ? xfer->max_age_ms : 0;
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
	if (req->max_age_ms)
		hart_share_serve(ch, hart_now());
	card->model->ops->kick(card->priv, ch->index);
	return 0;
}

/* Ask a device on the core's own behalf, if that is possible without waiting for memory. */
void hart_request_ask(struct hart_channel *ch, const struct hart_device *device, u8 command)
{
	struct hart_request *req = kzalloc(sizeof(*req), GFP_NOWAIT | __GFP_NOWARN);
	u8 bytes[HART_FRAME_MAX];
	struct hart_frame frame;

	if (!req)
		return;

	hart_frame_parse(&frame, bytes,
			 hart_frame_make(bytes, device->id.address, HART_ADDRESS_SIZE, command,
					 NULL, 0));
	hart_request_init(req, &frame, 0);
	if (hart_request_submit(ch, &ch->own_client, req))
		kfree(req);
}

/* Copy the next request to @frame, of the model's max_request bytes. Return: its length, or 0. */
size_t hart_request_take(struct hart_channel *ch, u8 *frame)
{
	const struct hart_request *req;
	u64 now = hart_now();
	size_t length = 0;

	/* The timer may be behind, after the system has slept. */
	hart_queue_expire(&ch->queue, now);

	/* Pass-through goes first, but the scan gets every fifth turn. */
	if (ch->scan && ch->streak >= HART_STREAK_MAX)
		length = hart_scan_take(ch, frame, now);
	req = length ? NULL : hart_queue_take(&ch->queue);
	if (req) {
		ch->streak++;
		memcpy(frame, req->frame, req->length);
		return req->length;
	}

	if (ch->scan && !length && !ch->queue.busy)
		length = hart_scan_take(ch, frame, now);
	ch->streak = 0;
	return length;
}
EXPORT_SYMBOL_GPL(hart_request_take);

/* Return: false if the request that was out has ended meanwhile. */
static bool hart_request_out(const struct hart_channel *ch, struct hart_frame *request)
{
	const struct hart_request *req = ch->queue.active;

	if (req)
		return !hart_frame_parse(request, req->frame, req->length);
	return hart_scan_request(ch, request);
}

/* Is there still someone to try again for? The timer may be behind, after the system has slept. */
bool hart_request_wanted(const struct hart_channel *ch)
{
	return ch->queue.active ? hart_now() < ch->queue.active->deadline : !ch->queue.busy;
}
EXPORT_SYMBOL_GPL(hart_request_wanted);

unsigned int hart_request_preambles(struct hart_channel *ch, const struct hart_frame *request)
{
	const struct hart_device *device = request->address_size > 1 ?
						   hart_cache_find(ch, request->address) :
						   NULL;

	if (hart_setting(ch, HART_SET_PREAMBLES))
		return hart_setting(ch, HART_SET_PREAMBLES);
	if (!device)
		return HART_PREAMBLES_FIRST;
	return clamp((int)device->id.preambles, HART_PREAMBLES_MIN, HART_PREAMBLES_MAX);
}
EXPORT_SYMBOL_GPL(hart_request_preambles);

static void hart_request_answer(struct hart_channel *ch, const u8 *frame, size_t length,
				bool on_loop)
{
	struct hart_frame request, reply;
	bool wanted = hart_request_out(ch, &request);
	bool sound = !hart_frame_parse(&reply, frame, length);
	u64 now = hart_now();

	/* A card shows nothing of the wire, so its exchanges are recorded when they are over. */
	if (!(ch->card->info.caps & HART_CAP_RECORD_LOOP)) {
		if (wanted)
			hart_loop_record(ch, request.bytes, request.length, HART_RECORD_SENT, 0);
		hart_loop_record(ch, frame, length, sound ? 0 : HART_RECORD_DAMAGED, 0);
	}

	if (!sound || (wanted && !hart_frame_answers(&reply, &request))) {
		ch->counters[HART_COUNT_BAD_REPLIES]++;
		hart_request_retry(ch, true, HART_RESULT_CARD_ERROR);
		return;
	}

	if (ch->scan && on_loop)
		hart_scan_heard(ch, &reply, true);
	if (wanted && hart_frame_is_read(&request) && hart_reply_has_data(&reply))
		hart_share_keep(ch, &request, &reply, now);

	hart_scan_end(ch, on_loop);
	hart_queue_reply(&ch->queue, frame, length, now);
	hart_share_serve(ch, now);
}

void hart_request_reply(struct hart_channel *ch, const u8 *frame, size_t length)
{
	hart_request_answer(ch, frame, length, true);
}
EXPORT_SYMBOL_GPL(hart_request_reply);

void hart_request_relay(struct hart_channel *ch, const u8 *frame, size_t length)
{
	hart_request_answer(ch, frame, length, false);
}
EXPORT_SYMBOL_GPL(hart_request_relay);

void hart_request_defer(struct hart_channel *ch)
{
	hart_scan_defer(ch, false);
	hart_queue_defer(&ch->queue);
}
EXPORT_SYMBOL_GPL(hart_request_defer);

void hart_request_retry(struct hart_channel *ch, bool sent, enum hart_result reason)
{
	/* That the card failed says nothing about the device. */
	if (reason == HART_RESULT_NO_REPLY)
		hart_scan_end(ch, false);
	else
		hart_scan_defer(ch, sent);
	hart_queue_retry(&ch->queue, sent, reason, hart_now());
}
EXPORT_SYMBOL_GPL(hart_request_retry);

void hart_request_fail(struct hart_channel *ch, enum hart_result reason)
{
	hart_scan_fail(ch, reason);
	hart_queue_fail(&ch->queue, reason, hart_now());
}
EXPORT_SYMBOL_GPL(hart_request_fail);

/* A burst, or another master's reply. */
void hart_loop_overheard(struct hart_channel *ch, const struct hart_frame *frame)
{
	if (frame->type == HART_FRAME_REPLY && !hart_command_is_read(frame->command))
		hart_share_forget(ch);
	if (ch->scan && !hart_setting(ch, HART_SET_ANALOG_ONLY))
		hart_scan_heard(ch, frame, false);
}
EXPORT_SYMBOL_GPL(hart_loop_overheard);
