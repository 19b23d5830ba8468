// SPDX-License-Identifier: GPL-2.0
/*
 * Requests to the program, and its answers. The program is trusted no more than a card: whatever it
 * writes or fails to write ends at most one attempt.
 */

#include <linux/errno.h>
#include <linux/minmax.h>
#include <linux/nospec.h>
#include <linux/string.h>

#include "uhart.h"

/*
 * The core leaves it to the wire to pace its own requests, but a program may answer at once. So
 * after a burst of those, a channel gets only one in this time.
 */
#define UHART_PACE	 HART_MSEC(10)
#define UHART_PACE_BURST (16 * UHART_PACE)

/* The functions that take a channel need its card's lock. */

static bool uhart_is_lost(const struct uhart_channel *uc)
{
	return uc->reported_lost || uc->server->stalled;
}

/* Tell the core whether the channel is lost. If it is, the core takes its request back. */
static void uhart_report_health(struct uhart_channel *uc)
{
	hart_card_set_lost(uc->card, uhart_is_lost(uc));
	if (uhart_is_lost(uc))
		uc->request.id = 0;
	/* A lost channel is queued too, so that a stalled program has a reason to read again. */
	uhart_queue_add(uc);
}

static void uhart_set_stalled(struct uhart_server *server, bool stalled)
{
	struct uhart_channel *uc;

	server->stalled = stalled;
	list_for_each_entry(uc, &server->channels, node) {
		hart_card_lock(uc->card);
		uhart_report_health(uc);
		hart_card_unlock(uc->card);
	}
}

/* Return: whether the core's own requests have to wait. The timer then queues the channel again. */
static bool uhart_must_rest(struct uhart_channel *uc)
{
	uc->resting = hart_now() < uc->rests_until;
	if (uc->resting)
		uhart_queue_wake_at(&uc->server->queue, uc->rests_until);
	return uc->resting;
}

/* The core repeats at once what fails through no fault of the device's. */
static void uhart_rest_after_fault(struct uhart_channel *uc)
{
	uc->rests_until = hart_now() + HART_MSEC(UHART_REST_MS);
}

/* Return: whether the channel had a request, which @event then gets. */
static bool uhart_take_request(struct uhart_channel *uc, struct uhart_event *event)
{
	u32 timeout_ms = hart_channel_settings(uc->ch)->value[HART_SET_REPLY_TIMEOUT];
	bool caller_waits = hart_channel_has_requests(uc->ch);
	struct uhart_request *request = &uc->request;

	if (request->id || uhart_is_lost(uc) || (!caller_waits && uhart_must_rest(uc)))
		return false;
	request->length = hart_transaction_take(uc->ch, request->frame, &request->transaction);
	if (!request->length)
		return false;

	if (!caller_waits)
		uc->rests_until = max(uc->rests_until, hart_now() - UHART_PACE_BURST) + UHART_PACE;
	if (!timeout_ms)
		timeout_ms = UHART_REPLY_DEFAULT_MS;
	request->id = ++uc->server->last_id;
	request->deadline = hart_now() + HART_MSEC(timeout_ms);
	uhart_queue_wake_at(&uc->server->queue, request->deadline);

	memset(event, 0, sizeof(*event));
	event->id = request->id;
	event->type = UHART_REQUEST;
	event->minor = hart_channel_minor(uc->ch);
	event->timeout_ms = timeout_ms;
	event->length = request->length;
	memcpy(event->frame, request->frame, request->length);
	return true;
}

/* Return: 0 with the next request in @event, or -EAGAIN if no channel has one. */
int uhart_server_read(struct uhart_server *server, struct uhart_event *event)
{
	bool taken = false;

	if (server->stalled)
		uhart_set_stalled(server, false);
	uhart_queue_note_activity(&server->queue);

	/* Kicks may refill the queue meanwhile, so the search is bounded. */
	for (unsigned int i = 0; !taken && i < server->num_channels; i++) {
		struct uhart_channel *uc = uhart_queue_next(&server->queue);

		if (!uc)
			break;
		hart_card_lock(uc->card);
		taken = uhart_take_request(uc, event);
		hart_card_unlock(uc->card);
	}
	return taken ? 0 : -EAGAIN;
}

static void uhart_end_request(struct uhart_channel *uc, enum hart_outcome outcome, const u8 *frame,
			      size_t length)
{
	uc->request.id = 0;
	hart_transaction_end(uc->ch, uc->request.transaction, outcome, frame, length);
	uhart_queue_note_activity(&uc->server->queue);
	uhart_queue_add(uc);
}

/* End the channel's request if its time is up. Return: whether the channel still has one. */
static bool uhart_has_request(struct uhart_channel *uc)
{
	if (uc->request.id && hart_now() >= uc->request.deadline)
		uhart_end_request(uc, HART_OUTCOME_SILENCE, NULL, 0);
	return uc->request.id;
}

/* The core judges the reply too. This tells the program what was wrong. */
static int uhart_take_reply(struct uhart_channel *uc, const struct uhart_event *event)
{
	struct hart_frame request, reply;
	bool answers;

	hart_frame_parse(&request, uc->request.frame, uc->request.length);
	answers = !hart_frame_parse(&reply, event->frame, event->length) &&
		  hart_frame_answers(&reply, &request);
	uhart_end_request(uc, HART_OUTCOME_REPLY, event->frame, event->length);
	if (answers)
		return 0;
	uhart_rest_after_fault(uc);
	return -EBADMSG;
}

static int uhart_take_answer(struct uhart_channel *uc, const struct uhart_event *event)
{
	static const enum hart_outcome outcomes[] = {
		[UHART_NO_REPLY] = HART_OUTCOME_SILENCE,
		[UHART_NOT_SENT] = HART_OUTCOME_EXPIRED,
		[UHART_NO_DEVICE] = HART_OUTCOME_NO_DEVICE,
		[UHART_REFUSED] = HART_OUTCOME_REFUSED,
	};

	if (!uhart_has_request(uc) || event->id != uc->request.id)
		return -ESTALE;
	if (event->type == UHART_REPLY)
		return uhart_take_reply(uc, event);
	if (event->type == UHART_NOT_SENT)
		uhart_rest_after_fault(uc);
	uhart_end_request(uc, outcomes[array_index_nospec(event->type, ARRAY_SIZE(outcomes))], NULL,
			  0);
	return 0;
}

static int uhart_take_published(struct uhart_channel *uc, const struct uhart_event *event)
{
	struct hart_frame frame;

	if (hart_frame_parse(&frame, event->frame, event->length) || frame.type != HART_FRAME_BURST)
		return -EBADMSG;
	if (uhart_is_lost(uc))
		return -ENOLINK;

	hart_channel_count(uc->ch, HART_COUNT_BURSTS);
	hart_loop_record(uc->ch, frame.bytes, frame.length, 0, 0);
	hart_loop_overheard(uc->ch, &frame);
	/* What the frame has told the core may have made a request due. */
	uhart_queue_add(uc);
	return 0;
}

static bool uhart_event_is_answer(const struct uhart_event *event)
{
	return event->type >= UHART_REPLY && event->type <= UHART_REFUSED;
}

static int uhart_event_check(const struct uhart_event *event)
{
	bool has_frame = event->type == UHART_REPLY || event->type == UHART_PUBLISH;

	if (event->type < UHART_REPLY || event->type > UHART_BACK)
		return -EOPNOTSUPP;
	if (memchr_inv(event->reserved, 0, sizeof(event->reserved)))
		return -EINVAL;
	if (event->id && !uhart_event_is_answer(event))
		return -EINVAL;
	if (event->length > (has_frame ? HART_FRAME_MAX : 0))
		return -EMSGSIZE;
	return 0;
}

int uhart_server_write(struct uhart_server *server, const struct uhart_event *event)
{
	int err = uhart_event_check(event);
	struct uhart_channel *uc;

	if (err)
		return err;
	uc = uhart_channel_find(server, event->minor);
	if (!uc)
		return -ENOENT;

	hart_card_lock(uc->card);
	if (uhart_event_is_answer(event)) {
		err = uhart_take_answer(uc, event);
	} else if (event->type == UHART_PUBLISH) {
		err = uhart_take_published(uc, event);
	} else {
		uc->reported_lost = event->type == UHART_LOST;
		uhart_queue_note_activity(&server->queue);
		uhart_report_health(uc);
	}
	hart_card_unlock(uc->card);
	return err;
}

/* Return: 0 if the request may still be sent, -ECANCELED if not, or -ESTALE if it has ended. */
int uhart_server_wanted(struct uhart_server *server, u64 id)
{
	struct uhart_channel *uc;
	int err = -ESTALE;

	list_for_each_entry(uc, &server->channels, node) {
		if (uc->request.id != id)
			continue;

		hart_card_lock(uc->card);
		if (uhart_has_request(uc))
			err = hart_transaction_wanted(uc->ch) ? 0 : -ECANCELED;
		hart_card_unlock(uc->card);
		break;
	}
	return err;
}

/* Do what is due on the channel. Return: whether the program still holds a request of it. */
static bool uhart_channel_expire(struct uhart_channel *uc)
{
	if (uc->resting && !uhart_must_rest(uc))
		uhart_queue_add(uc);
	if (!uhart_has_request(uc))
		return false;
	uhart_queue_wake_at(&uc->server->queue, uc->request.deadline);
	return true;
}

/* End the requests and the rests whose time is up, and notice a program that has stopped reading. */
void uhart_server_expire(struct uhart_server *server)
{
	bool holds_request = false;
	struct uhart_channel *uc;
	u64 stalls_at;

	uhart_queue_timer_fired(&server->queue);
	list_for_each_entry(uc, &server->channels, node) {
		if (!uc->request.id && !uc->resting)
			continue;

		hart_card_lock(uc->card);
		holds_request |= uhart_channel_expire(uc);
		hart_card_unlock(uc->card);
	}

	/* A program that is working on a request need not read another. */
	if (holds_request || server->stalled)
		return;
	stalls_at = uhart_queue_stalls_at(&server->queue);
	if (hart_now() >= stalls_at)
		uhart_set_stalled(server, true);
	else
		uhart_queue_wake_at(&server->queue, stalls_at);
}
