// SPDX-License-Identifier: GPL-2.0
/*
 * One attempt at a transaction, and what follows from its outcome. This is the one place that
 * decides on retries, busy replies and delayed responses, for every back end.
 */

#include <linux/export.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "core/loop/loop.h"

/* For a card, which has no settings for these. */
#define CARD_RETRIES	  3
#define CARD_BUSY_RETRIES 3
#define REREADS		  4

/* The pause before a busy device, or one that has a delayed response, is asked again. */
#define BUSY_PAUSE	  HART_MSEC(20)
#define BUSY_DOUBLINGS	  4
#define DELAY_LIMIT	  HART_MSEC(30000)
/* Only a sleep of the system can hold a delayed response up for this much longer. */
#define DELAY_OVERRUN	  HART_MSEC(10000)

#define PREAMBLES_FIRST	  20

/* What each outcome without a reply means. */
static const struct hart_failure {
	u8 result; /* the transaction's result, if it ends here */
	bool sent; /* the device may have heard the request */
	bool final; /* another attempt would be of no use */
} hart_failures[] = {
	[HART_OUTCOME_SILENCE] = { HART_RESULT_NO_REPLY, .sent = true },
	[HART_OUTCOME_DAMAGED] = { HART_RESULT_NO_REPLY, .sent = true },
	[HART_OUTCOME_LATE] = { HART_RESULT_NO_REPLY, .sent = true },
	[HART_OUTCOME_FAULT_UNSENT] = { HART_RESULT_CARD_ERROR },
	[HART_OUTCOME_FAULT] = { HART_RESULT_CARD_ERROR, .sent = true },
	[HART_OUTCOME_BROKEN] = { HART_RESULT_CARD_ERROR, .final = true },
	[HART_OUTCOME_NO_DEVICE] = { HART_RESULT_NO_DEVICE, .final = true },
	[HART_OUTCOME_REFUSED] = { HART_RESULT_REFUSED, .final = true },
	[HART_OUTCOME_LOOP_BUSY] = { HART_RESULT_LOOP_BUSY, .final = true },
	[HART_OUTCOME_EXPIRED] = { HART_RESULT_TIMEOUT, .final = true },
};

/* A caller who waits for the request sleeps in another way while the back end has it. */
static void hart_note_step(struct hart_channel *ch, const struct hart_transaction *t,
			   enum hart_handle_step step)
{
	if (t->traffic != HART_TRAFFIC_CALLERS)
		return;
	hart_trace_handle(ch, t->id, step, HART_RESULT_RUNNING);
	if (step != HART_HANDLE_TAKE)
		wake_up_all(&ch->wait);
}

/* Hand the transaction to the back end. Return: the length of the request, which @frame gets. */
size_t hart_attempt_begin(struct hart_channel *ch, struct hart_transaction *t, u8 *frame, u64 now)
{
	struct hart_attempt *attempt = &ch->loop->attempt;

	attempt->id = t->id;
	attempt->transaction = t;
	attempt->client = NULL;
	if (t->traffic == HART_TRAFFIC_CALLERS)
		attempt->client = container_of(t, struct hart_request, transaction)->client;
	attempt->started_at = now;
	memcpy(attempt->bytes, t->request.bytes, t->request.length);
	hart_frame_parse(&attempt->request, attempt->bytes, t->request.length);

	t->not_before = 0;
	if (!t->is_read)
		hart_reply_cache_clear(ch);
	hart_note_step(ch, t, HART_HANDLE_TAKE);
	return hart_short_frame_request(ch, frame);
}

/* Return: the transaction of the attempt, or NULL if that has ended meanwhile. */
static struct hart_transaction *hart_attempt_close(struct hart_channel *ch)
{
	struct hart_attempt *attempt = &ch->loop->attempt;
	struct hart_transaction *t = attempt->transaction;

	attempt->id = 0;
	attempt->transaction = NULL;
	return t;
}

/* A channel with this setting drives the wire itself. Any other has a card that does. */
static bool hart_has_retries_setting(const struct hart_channel *ch)
{
	return hart_model_setting(ch->model, HART_SET_RETRIES);
}

/* How often a request is repeated if its device does not answer it. */
static unsigned int hart_retry_limit(const struct hart_channel *ch,
				     const struct hart_transaction *t)
{
	bool comes_round_again = t->traffic != HART_TRAFFIC_CALLERS && hart_core_polls(ch);

	if (hart_has_retries_setting(ch))
		return hart_setting(ch, HART_SET_RETRIES);
	/* The card has made retries of its own already. */
	return comes_round_again ? 0 : CARD_RETRIES;
}

/* Use up one of @limit retries, which @used counts. Return: false if none is left. */
static bool hart_use_retry(struct hart_channel *ch, struct hart_transaction *t, u8 *used,
			   unsigned int limit)
{
	if (*used >= limit)
		return false;

	(*used)++;
	ch->counters[HART_COUNT_RETRIES]++;
	hart_note_step(ch, t, HART_HANDLE_RETRY);
	return true;
}

/* After an attempt without a reply. Return: whether the transaction gets another. */
static bool hart_retries_failure(struct hart_channel *ch, struct hart_transaction *t,
				 enum hart_outcome outcome)
{
	const struct hart_failure *failure = &hart_failures[outcome];

	if (failure->final)
		return false;
	if (failure->result == HART_RESULT_CARD_ERROR)
		return !t->may_have_acted && hart_use_retry(ch, t, &t->retries, CARD_RETRIES);
	if (t->is_probe && outcome == HART_OUTCOME_SILENCE)
		return false;

	ch->counters[HART_COUNT_NO_REPLY]++;
	if (t->may_have_acted && !hart_setting(ch, HART_SET_RETRY_WRITES))
		return false;
	return hart_use_retry(ch, t, &t->retries, hart_retry_limit(ch, t));
}

/* @reason is the transaction's result, if it ends here. Return: whether it gets another attempt. */
static bool hart_attempt_failed(struct hart_channel *ch, struct hart_transaction *t,
				enum hart_outcome outcome, enum hart_result reason, u64 now)
{
	if (!t)
		return false;

	t->may_have_acted |= hart_failures[outcome].sent && !t->is_read;
	if (now >= t->deadline)
		hart_transaction_abandon(ch, t, HART_RESULT_TIMEOUT);
	else if (hart_retries_failure(ch, t, outcome))
		return true;
	else if (t->is_read)
		hart_transaction_fail(ch, t, reason);
	else
		hart_transaction_abandon(ch, t, reason);
	return false;
}

static void hart_diagnose_failure(struct hart_channel *ch, enum hart_outcome outcome)
{
	const struct hart_frame *request = &ch->loop->attempt.request;

	if (outcome == HART_OUTCOME_DAMAGED)
		hart_diagnosis_miss(ch, request, HART_MISS_DAMAGED);
	else if (outcome == HART_OUTCOME_SILENCE || outcome == HART_OUTCOME_LATE ||
		 outcome == HART_OUTCOME_NO_DEVICE)
		hart_diagnosis_miss(ch, request, HART_MISS_SILENCE);
	ch->loop->never_quiet = outcome == HART_OUTCOME_LOOP_BUSY;
}

static bool hart_code_is_delayed(u8 code)
{
	return code == HART_CODE_DELAY_STARTED || code == HART_CODE_DELAY_RUNNING;
}

/* The device is working on the request, and has to be asked again for the result. */
static bool hart_follows_delayed(struct hart_channel *ch, struct hart_transaction *t, u64 now)
{
	if (!t->delayed_until) {
		t->delayed_until = now + DELAY_LIMIT;
		t->deadline = min(t->deadline, t->delayed_until + DELAY_OVERRUN);
		t->may_have_acted |= !t->is_read;
		ch->counters[HART_COUNT_DELAYED_RESPONSES]++;
		hart_channel_wake_at(ch, t->deadline);
	}
	return now < t->delayed_until;
}

/*
 * Each of these codes says that the device has not carried the request out, so even a write can be
 * repeated. Return: whether the transaction gets another attempt.
 */
static bool hart_retries_reply(struct hart_channel *ch, struct hart_transaction *t, u8 code,
			       u64 now)
{
	unsigned int busy_limit = CARD_BUSY_RETRIES;

	if (code & HART_COMM_ERROR) {
		ch->counters[HART_COUNT_REQUESTS_DAMAGED]++;
		return hart_use_retry(ch, t, &t->retries, hart_retry_limit(ch, t));
	}

	t->not_before = now + BUSY_PAUSE;
	if (hart_code_is_delayed(code))
		return hart_follows_delayed(ch, t, now);
	if (!hart_code_is_busy(code))
		return false;

	/* On RS-485 the attempts take hardly any time, so the pauses have to outlast the device. */
	if (hart_on_rs485(ch))
		t->not_before = now + (BUSY_PAUSE << min_t(u8, t->busy_retries, BUSY_DOUBLINGS));
	ch->counters[HART_COUNT_DEVICE_BUSY]++;
	if (hart_has_retries_setting(ch))
		busy_limit = hart_setting(ch, HART_SET_BUSY_RETRIES);
	return hart_use_retry(ch, t, &t->busy_retries, busy_limit);
}

/* Is a delayed response left in the device, for a write that has run out of time or for nobody? */
static bool hart_leaves_response(const struct hart_transaction *t, bool again)
{
	return !t || (!again && !t->is_read && t->traffic == HART_TRAFFIC_CALLERS);
}

/* The transaction's last attempt has got @code. Should it end as if it had got no reply? */
static bool hart_is_no_answer(const struct hart_channel *ch, const struct hart_transaction *t,
			      u8 code)
{
	bool misheard = code & HART_COMM_ERROR;

	/* These say that nothing was done, but the device may have acted on an earlier attempt. */
	if (t->may_have_acted && (misheard || hart_code_is_busy(code)))
		return true;
	/* A card's caller gets the error bits. A modem's retries have said all that those could. */
	return misheard && hart_has_retries_setting(ch);
}

/*
 * @reply is valid, and answers the request. Return: whether the transaction gets another attempt.
 */
static bool hart_attempt_answered(struct hart_channel *ch, struct hart_transaction *t,
				  const struct hart_frame *reply, bool from_loop, u64 now)
{
	struct hart_completion completion = { HART_RESULT_REPLY, reply };
	const struct hart_frame *request = &ch->loop->attempt.request;
	u8 code = reply->data[0];
	bool again = t && hart_retries_reply(ch, t, code, now);

	/* The transaction stops first, so that what is learnt cannot end it a second time. */
	if (t && !again)
		hart_transaction_stop(t);
	if (hart_code_is_delayed(code) && hart_leaves_response(t, again))
		hart_orphan_adopt(ch, request, now + DELAY_LIMIT);

	if (from_loop) {
		hart_short_frame_learn(ch);
		completion.sender = hart_learn_reply(ch, request, reply);
	}
	if (hart_frame_is_read(request) && hart_reply_has_data(reply))
		hart_reply_cache_add(ch, request, reply, now);

	if (t && !again && hart_is_no_answer(ch, t, code))
		hart_transaction_fail(ch, t, HART_RESULT_NO_REPLY);
	else if (t && !again)
		t->complete(ch, t, &completion);
	hart_requests_serve_cached(ch, now);
	return again;
}

/* A card shows nothing of the wire, so its exchange is recorded when that is over. */
static void hart_record_exchange(struct hart_channel *ch, const u8 *frame, size_t length, u8 flags)
{
	const struct hart_frame *request = &ch->loop->attempt.request;

	if (ch->caps & HART_CAP_RECORD_LOOP)
		return;
	hart_loop_record(ch, request->bytes, request->length, HART_RECORD_SENT, 0);
	hart_loop_record(ch, frame, length, flags, 0);
}

/* A suspect reply to a read is read again. A write, or a delayed response, comes only once. */
static bool hart_can_be_reread(const struct hart_channel *ch, const struct hart_transaction *t)
{
	return hart_frame_is_read(&ch->loop->attempt.request) && !(t && t->delayed_until);
}

/* The back end has a frame. Return: whether the transaction gets another attempt. */
static bool hart_attempt_replied(struct hart_channel *ch, struct hart_transaction *t,
				 enum hart_outcome outcome, const u8 *frame, size_t length, u64 now)
{
	const struct hart_frame *request = &ch->loop->attempt.request;
	bool from_loop = outcome != HART_OUTCOME_FOREIGN_REPLY;
	u8 lengthened[HART_FRAME_MAX];
	struct hart_frame reply;
	bool valid = !hart_frame_parse(&reply, frame, length) && reply.type != HART_FRAME_REQUEST;

	if (valid) {
		hart_short_frame_reply(ch, &reply, lengthened);
		hart_record_exchange(ch, reply.bytes, reply.length, 0);
	} else {
		hart_record_exchange(ch, frame, length, HART_RECORD_DAMAGED);
		hart_diagnosis_miss(ch, request, HART_MISS_DAMAGED);
	}

	if (!valid || !hart_frame_answers(&reply, request)) {
		ch->counters[HART_COUNT_BAD_REPLIES]++;
		return hart_attempt_failed(ch, t, HART_OUTCOME_FAULT, HART_RESULT_CARD_ERROR, now);
	}
	/* The core asks only about this loop's devices, so anyone else's reply is no answer. */
	if (!from_loop && t && t->traffic != HART_TRAFFIC_CALLERS)
		return hart_attempt_failed(ch, t, HART_OUTCOME_SILENCE, HART_RESULT_NO_REPLY, now);
	if (outcome != HART_OUTCOME_SUSPECT_REPLY || !hart_can_be_reread(ch, t))
		return hart_attempt_answered(ch, t, &reply, from_loop, now);

	if (t && !hart_use_retry(ch, t, &t->rereads, REREADS))
		hart_transaction_fail(ch, t, HART_RESULT_NO_REPLY);
	return t && t->running;
}

/**
 * hart_transaction_end() - end the attempt that hart_transaction_take() began
 * @ch: the channel
 * @id: from hart_transaction_take()
 * @outcome: what came of the attempt
 * @frame: the reply, from its delimiter to its check byte; NULL if @outcome has none
 * @length: how many bytes that has
 *
 * Call this exactly once for each attempt. If the core has taken the attempt back, because the card
 * was lost or has restarted, @id no longer matches, and the call does nothing. No kick follows, so
 * call hart_transaction_take() again when the loop is free.
 *
 * Context: The card's lock must be held.
 * Return: whether the same transaction will be offered again.
 */
bool hart_transaction_end(struct hart_channel *ch, u64 id, enum hart_outcome outcome,
			  const u8 *frame, size_t length)
{
	struct hart_transaction *t;
	u64 now = hart_now();

	if (!id || id != ch->loop->attempt.id)
		return false;

	t = hart_attempt_close(ch);
	if (outcome == HART_OUTCOME_POSTPONED) {
		if (t)
			hart_note_step(ch, t, HART_HANDLE_DEFER);
		return t;
	}

	hart_scheduler_charge(ch, now);
	if (outcome <= HART_OUTCOME_SUSPECT_REPLY)
		return hart_attempt_replied(ch, t, outcome, frame, length, now);

	hart_diagnose_failure(ch, outcome);
	hart_tags_unanswered(ch, &ch->loop->attempt.request, now);
	return hart_attempt_failed(ch, t, outcome, hart_failures[outcome].result, now);
}
EXPORT_SYMBOL_GPL(hart_transaction_end);

/* The card has been lost or has restarted, and will never end the attempt that it has. */
void hart_attempt_take_back(struct hart_channel *ch, enum hart_result reason)
{
	hart_attempt_failed(ch, hart_attempt_close(ch), HART_OUTCOME_FAULT, reason, hart_now());
}

/**
 * hart_transaction_wanted() - tell whether the attempt that was taken should still be sent
 * @ch: the channel
 *
 * A back end that holds a request for a while asks this just before the hardware gets it. If the
 * answer is no, it ends the attempt with %HART_OUTCOME_EXPIRED, and does not send it.
 *
 * Context: The card's lock must be held.
 * Return: false if the transaction was cancelled, or its time is up.
 */
bool hart_transaction_wanted(const struct hart_channel *ch)
{
	const struct hart_transaction *t = ch->loop->attempt.transaction;

	/* The deadline is checked here too, because the timer may be behind after a sleep. */
	return t && hart_now() < t->deadline;
}
EXPORT_SYMBOL_GPL(hart_transaction_wanted);

/**
 * hart_transaction_preambles() - say how many preambles a request needs
 * @ch: the channel
 * @request: the request, as it will be sent
 *
 * Context: The card's lock must be held.
 * Return: the channel's setting, or else what the device has asked for.
 */
unsigned int hart_transaction_preambles(struct hart_channel *ch, const struct hart_frame *request)
{
	const struct hart_device *device = NULL;

	if (hart_setting(ch, HART_SET_PREAMBLES))
		return hart_setting(ch, HART_SET_PREAMBLES);

	/* Command 0 to a poll address may reach a new device, which may need more. */
	if (request->address_size > 1 || request->command)
		device = hart_cache_addressed(ch, request->address, request->address_size);
	if (!device)
		return PREAMBLES_FIRST;
	return clamp((int)device->id.preambles, HART_PREAMBLES_MIN, HART_PREAMBLES_MAX);
}
EXPORT_SYMBOL_GPL(hart_transaction_preambles);
