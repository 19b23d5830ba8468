// SPDX-License-Identifier: GPL-2.0
/* The link's sending and timers: take a transaction when we have the token, and await its reply. */

#include <linux/kernel.h>
#include <linux/module.h>
#include <linux/string.h>

#include "link.h"

/* A loop that gives us no token for JAM_TIME is jammed. One request then fails each JAM_PACE. */
#define JAM_TIME      HART_MSEC(10000)
#define JAM_PACE      HART_MSEC(1000)

/* If a step is this late, the machine has stalled, and could not take received bytes in. */
#define STALL_TIME    HART_MSEC(5)
/* How long the link waits for bytes that have been received but not yet delivered. */
#define CATCH_UP_TIME HART_MSEC(3)

/* A port that polls has given the link every byte up to the time of each step. */
static bool hart_link_port_polls(const struct hart_link *link)
{
	return !link->ops->has_bytes;
}

void hart_link_update_delay(struct hart_link *link)
{
	link->arbiter.delay = hart_link_port_polls(link) ? 0 : hart_fifo_delay(&link->fifo);
	link->rx.gap = link->timing.gap + link->arbiter.delay;
}

/**
 * hart_link_restart() - have a link listen before it next sends
 * @link: the link
 * @now: the time
 *
 * Call this when the port starts to pass bytes on, and again after it has not done so for a while.
 *
 * Context: The card's lock must be held.
 */
void hart_link_restart(struct hart_link *link, u64 now)
{
	hart_arbiter_start(&link->arbiter, now);
	link->available_at = now;
}
EXPORT_SYMBOL_GPL(hart_link_restart);

/**
 * hart_link_configure() - have a link follow its channel's new settings
 * @link: the link
 * @now: the time
 *
 * Context: The card's lock must be held.
 */
void hart_link_configure(struct hart_link *link, u64 now)
{
	const s32 *settings = hart_channel_settings(link->ch)->value;
	bool primary = !settings[HART_SET_SECONDARY_MASTER];

	link->arbiter.sole = settings[HART_SET_SOLE_MASTER];
	if (link->arbiter.primary == primary)
		return;

	link->arbiter.primary = primary;
	link->duplicate_until = min(link->duplicate_until, now);
	hart_link_restart(link, now);
}
EXPORT_SYMBOL_GPL(hart_link_configure);

/**
 * hart_link_init() - set a link up
 * @link: zeroed memory
 * @ch: its channel, whose model has %HART_CAP_RECORD_LOOP
 * @ops: the port's operations
 * @timing: the physical layer's times, such as %HART_LINK_TIMING_FSK; they are copied
 *
 * Context: The card's lock must be held.
 */
void hart_link_init(struct hart_link *link, struct hart_channel *ch,
		    const struct hart_link_ops *ops, const struct hart_link_timing *timing)
{
	const s32 *settings = hart_channel_settings(ch)->value;

	link->ch = ch;
	link->ops = ops;
	link->timing = *timing;
	link->rx.reply_preambles = timing->reply_preambles;
	link->duplicate_until = HART_NEVER;
	link->step_due = HART_NEVER;
	link->arbiter.timing = &link->timing;
	link->arbiter.primary = !settings[HART_SET_SECONDARY_MASTER];
	link->arbiter.sole = settings[HART_SET_SOLE_MASTER];
	hart_fifo_init(&link->fifo, timing->character);
	hart_link_update_delay(link);
	hart_link_restart(link, hart_now());
}
EXPORT_SYMBOL_GPL(hart_link_init);

/* Give the attempt back to the core. @reply may be NULL. Return: whether it will be repeated. */
bool hart_link_end(struct hart_link *link, enum hart_outcome outcome,
		   const struct hart_frame *reply)
{
	link->state = HART_LINK_IDLE;
	if (!reply)
		return hart_transaction_end(link->ch, link->attempt.id, outcome, NULL, 0);
	return hart_transaction_end(link->ch, link->attempt.id, outcome, reply->bytes,
				    reply->length);
}

/* The attempt is over without its reply. Return: whether it will be repeated. */
bool hart_link_no_reply(struct hart_link *link, u64 now)
{
	const struct hart_link_attempt *attempt = &link->attempt;
	bool heard = attempt->noise >= HART_NOISE_BYTES;
	bool is_late_tail = !attempt->started_in_time && link->lateness.after_silence;

	hart_lateness_unanswered(&link->lateness, heard, attempt->started_in_time, now);
	if (!heard)
		return hart_link_end(link, HART_OUTCOME_SILENCE, NULL);
	return hart_link_end(link, is_late_tail ? HART_OUTCOME_LATE : HART_OUTCOME_DAMAGED, NULL);
}

/**
 * hart_link_abort_sending() - stop sending, even in the middle of a frame
 * @link: the link
 *
 * This calls the abort_sending operation. A request that has not begun goes back to the core.
 *
 * Context: The card's lock must be held.
 */
void hart_link_abort_sending(struct hart_link *link)
{
	link->ops->abort_sending(link);
	link->sending = false;
	if (link->state == HART_LINK_STARTING)
		hart_link_end(link, HART_OUTCOME_POSTPONED, NULL);
}
EXPORT_SYMBOL_GPL(hart_link_abort_sending);

/**
 * hart_link_stop() - give up whatever a link is doing, because its port goes deaf
 * @link: the link
 *
 * A request that has begun ends as if the card had failed. The link needs no step from now until
 * hart_link_restart().
 *
 * Context: The card's lock must be held.
 */
void hart_link_stop(struct hart_link *link)
{
	hart_link_abort_sending(link);
	if (link->state == HART_LINK_AWAITING)
		hart_link_end(link, HART_OUTCOME_FAULT, NULL);

	hart_receiver_break_off(&link->rx);
	link->held.length = 0;
	link->duplicate_until = HART_NEVER;
	hart_channel_alarm(link->ch, HART_ALARM_DUPLICATE_MASTER, false);
}
EXPORT_SYMBOL_GPL(hart_link_stop);

static u64 hart_link_request_time(const struct hart_link *link)
{
	return (link->attempt.preambles + link->attempt.request.length) * link->timing.character;
}

/* Return: how long the reply may take to begin. The wait is never shorter than RT1. */
static u64 hart_link_reply_wait(const struct hart_link *link, u64 now)
{
	s32 timeout_ms = hart_channel_settings(link->ch)->value[HART_SET_REPLY_TIMEOUT];

	if (timeout_ms)
		return HART_MSEC(timeout_ms);
	if (hart_transaction_is_forwarded(link->ch, &link->attempt.request))
		return HART_LONG_WAIT;
	return max(link->timing.reply_wait, hart_lateness_wait(&link->lateness, now));
}

/**
 * hart_link_sending_began() - report that the first byte is going out
 * @link: the link
 * @now: a time just before the port was given that byte
 *
 * Context: The card's lock must be held.
 * Return: when the last byte will have left the wire.
 */
u64 hart_link_sending_began(struct hart_link *link, u64 now)
{
	/* Noise may keep RT1 from ending, so limit the wait to a burst and the longest reply. */
	u64 reply_limit = link->timing.rt1_secondary +
			  link->timing.character * 2 * (HART_PREAMBLES_MAX + HART_FRAME_MAX);
	/* The clock is read again, because this thread may have been held up since @now. */
	u64 end = hart_now() + hart_link_request_time(link);
	struct hart_link_attempt *attempt = &link->attempt;

	hart_arbiter_sent(&link->arbiter, now, end);
	hart_channel_count(link->ch, HART_COUNT_FRAMES_SENT);
	hart_loop_record(link->ch, attempt->request.bytes, attempt->request.length,
			 HART_RECORD_SENT, attempt->preambles);

	link->state = HART_LINK_AWAITING;
	link->held.is_old = link->held.length;
	attempt->earliest_end = now + hart_link_request_time(link);
	attempt->wait_until = end + hart_link_reply_wait(link, now);
	attempt->give_up_at = attempt->wait_until + reply_limit + link->arbiter.delay;
	attempt->echoed = false;
	attempt->started_in_time = false;
	attempt->bursts = 0;
	attempt->noise = 0;
	return end;
}
EXPORT_SYMBOL_GPL(hart_link_sending_began);

/**
 * hart_link_sending_done() - report that the port has finished with the bytes
 * @link: the link
 * @err: 0, or a negative error if it could not send them
 * @now: when the carrier dropped; any earlier time if the modem drops it by itself
 *
 * Context: The card's lock must be held.
 */
void hart_link_sending_done(struct hart_link *link, int err, u64 now)
{
	link->sending = false;
	if (!err) {
		if (now > link->arbiter.sent_until)
			hart_arbiter_sent_late(&link->arbiter, now);
		return;
	}

	hart_channel_count(link->ch, HART_COUNT_SEND_ERRORS);
	if (link->state == HART_LINK_AWAITING) {
		hart_link_end(link, HART_OUTCOME_FAULT, NULL);
	} else if (link->state == HART_LINK_STARTING) {
		/* Wait as if the request had gone out, so as not to spin on a dead port. */
		hart_arbiter_sent(&link->arbiter, now, now + hart_link_request_time(link));
		hart_link_end(link, HART_OUTCOME_BROKEN, NULL);
	}
}
EXPORT_SYMBOL_GPL(hart_link_sending_done);

/*
 * Take the core's next transaction, and make it ready for the wire.
 * Return: whether there is one.
 */
static bool hart_link_take(struct hart_link *link)
{
	struct hart_link_attempt *attempt = &link->attempt;
	u8 *frame = attempt->wire + HART_PREAMBLES_MAX;
	u64 last_id = attempt->id;
	size_t length = hart_transaction_take(link->ch, frame, &attempt->id);

	if (!length)
		return false;

	/* Only a device sets the burst bit. */
	frame[length - 1] ^= frame[1] & HART_ADDRESS_BURST;
	frame[1] &= ~HART_ADDRESS_BURST;
	hart_frame_set_master(frame, length, link->arbiter.primary);
	hart_frame_parse(&attempt->request, frame, length);

	attempt->is_retry = attempt->id == last_id;
	attempt->preambles = hart_transaction_preambles(link->ch, &attempt->request);
	memset(frame - attempt->preambles, HART_PREAMBLE, attempt->preambles);
	return true;
}

static void hart_link_send(struct hart_link *link)
{
	const struct hart_link_attempt *attempt = &link->attempt;

	link->state = HART_LINK_STARTING;
	link->sending = true;
	if (link->ops->start_sending(link, attempt->request.bytes - attempt->preambles,
				     attempt->preambles + attempt->request.length))
		return;

	link->sending = false;
	hart_link_end(link, HART_OUTCOME_POSTPONED, NULL);
}

/* Has the time @when come? If not, bring @next forward to it. */
static bool hart_link_due(u64 when, u64 now, u64 *next)
{
	if (now < when)
		*next = min(*next, when);
	return now >= when;
}

/*
 * Has the line been silent until @when? If the kernel has bytes that it is late in delivering, the
 * line was not silent. So the answer is no until those bytes have come.
 */
static bool hart_link_silent_until(struct hart_link *link, u64 when, u64 now, u64 *next)
{
	if (hart_link_port_polls(link))
		return hart_link_due(when, now, next);
	if (!hart_link_due(max(when, link->stalled_until), now, next))
		return false;
	return !link->ops->has_bytes(link) || hart_link_due(now + CATCH_UP_TIME, now, next);
}

/* Return: when the reply counts as missing, if nothing more is heard. */
static u64 hart_link_reply_deadline(const struct hart_link *link)
{
	const struct hart_link_attempt *attempt = &link->attempt;
	/* A USB adapter delivers the echo late, so a damaged echo looks like a damaged reply. */
	bool may_be_echo = link->echoes && !attempt->echoed;

	/* A damaged reply has come, so there is no late one to wait for. */
	if (attempt->noise >= HART_NOISE_BYTES && attempt->started_in_time && !may_be_echo)
		return link->arbiter.free_at;
	return max(link->arbiter.free_at, attempt->wait_until + link->arbiter.delay);
}

static void hart_link_timers(struct hart_link *link, u64 now, u64 *next)
{
	struct hart_receiver *rx = &link->rx;
	/* Once the line has been silent until then, a held frame has certainly ended. */
	u64 frame_ended_at = rx->last_at + link->timing.frame_end + link->arbiter.delay;

	if (hart_link_silent_until(link, hart_receiver_deadline(rx), now, next))
		hart_link_rx_event(link, hart_receiver_timeout(rx, now), now);
	if (link->held.length && hart_link_silent_until(link, frame_ended_at, now, next))
		hart_link_accept_held(link, now);
	if (hart_link_due(link->duplicate_until, now, next)) {
		link->duplicate_until = HART_NEVER;
		hart_channel_alarm(link->ch, HART_ALARM_DUPLICATE_MASTER, false);
	}

	if (link->state != HART_LINK_AWAITING)
		return;
	if (hart_link_silent_until(link, hart_link_reply_deadline(link), now, next))
		hart_arbiter_unanswered(&link->arbiter, hart_link_no_reply(link, now));
	else if (hart_link_due(link->attempt.give_up_at, now, next))
		hart_link_no_reply(link, now);
}

/* We do not have the token. If that has gone on for too long, the core's transactions fail. */
static void hart_link_check_jam(struct hart_link *link, u64 now, u64 *next)
{
	if (!hart_link_due(link->available_at + JAM_TIME, now, next))
		return;

	link->available_at = now - JAM_TIME + JAM_PACE;
	if (hart_link_take(link))
		hart_link_end(link, HART_OUTCOME_LOOP_BUSY, NULL);
}

static void hart_link_use_token(struct hart_link *link, u64 now, u64 *next)
{
	if (link->state == HART_LINK_STARTING && !hart_transaction_wanted(link->ch))
		hart_link_abort_sending(link);
	if (link->state != HART_LINK_IDLE || link->sending)
		return;

	if (!hart_link_due(hart_arbiter_next(&link->arbiter, now), now, next)) {
		hart_link_check_jam(link, now, next);
		return;
	}

	link->available_at = now;
	if (!hart_link_silent_until(link, now, now, next) || !hart_link_take(link))
		return;
	hart_link_send(link);
	hart_link_due(link->arbiter.free_at, now, next);
}

/*
 * A step that comes late shows that the machine has stalled, and bytes may still be in the UART.
 * Give them a moment to arrive. If the step after that moment is late too, do not wait again.
 *
 * The limit on an attempt is there for endless noise. The time of a stall does not count towards
 * it, or the link would give up on a reply that has come in time and is only waiting to be read.
 */
static void hart_link_notice_stall(struct hart_link *link, u64 now)
{
	bool late = now > link->step_due && now - link->step_due > STALL_TIME;

	if (!late)
		return;
	link->attempt.give_up_at += now - link->step_due;
	if (link->step_due != link->stalled_until)
		link->stalled_until = now + CATCH_UP_TIME;
}

/**
 * hart_link_step() - do whatever is due
 * @link: the link
 * @now: the time
 *
 * Call this after each batch of received bytes, after each kick from the core, and after sending
 * has begun or is done. A port that has had to key its modem also calls it just before the first
 * byte, which gives the link its last chance to abort.
 *
 * Context: The card's lock must be held.
 * Return: when to call again, unless one of those comes first.
 */
u64 hart_link_step(struct hart_link *link, u64 now)
{
	u64 next = HART_NEVER;

	hart_link_notice_stall(link, now);
	hart_link_timers(link, now, &next);
	hart_link_use_token(link, now, &next);
	link->step_due = next;
	return next;
}
EXPORT_SYMBOL_GPL(hart_link_step);

MODULE_DESCRIPTION("HART data link layer");
MODULE_LICENSE("GPL");
