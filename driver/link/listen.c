// SPDX-License-Identifier: GPL-2.0
/* Acts on the frames that the link receives: its reply, its echo, bursts, and other masters. */

#include <linux/export.h>
#include <linux/kernel.h>
#include <linux/log2.h>
#include <linux/string.h>

#include "link.h"

#define DUPLICATE_TIME HART_MSEC(30000)
/* The highest bit that a byte count can have lost. */
#define TAIL_MAX       128
/*
 * If a new frame's preambles begin within this many bytes of a held frame's end, the held frame was
 * whole.
 */
#define TAIL_SLACK     3U

static bool hart_link_is_for_us(const struct hart_link *link, const struct hart_frame *frame)
{
	return (bool)(frame->address[0] & HART_ADDRESS_PRIMARY) == link->arbiter.primary;
}

static bool hart_link_is_reply(const struct hart_link *link, const struct hart_frame *frame)
{
	const struct hart_frame *request = &link->attempt.request;

	return link->state == HART_LINK_AWAITING && hart_frame_answers(frame, request) &&
	       !((frame->address[0] ^ request->address[0]) & HART_ADDRESS_PRIMARY);
}

static bool hart_link_is_echo(const struct hart_link *link, const struct hart_frame *frame)
{
	const struct hart_frame *request = &link->attempt.request;

	return link->state == HART_LINK_AWAITING && !link->attempt.echoed &&
	       frame->length == request->length &&
	       !memcmp(frame->bytes, request->bytes, frame->length);
}

/*
 * Pass on a frame that answers no request of ours. If it is a reply to our role, it is a late one,
 * unless another master on the loop has the same role.
 */
static void hart_link_overheard(struct hart_link *link, const struct hart_frame *frame, u64 now)
{
	bool has_duplicate = link->duplicate_until != HART_NEVER;

	if (frame->type == HART_FRAME_REPLY && hart_link_is_for_us(link, frame) && !has_duplicate) {
		hart_lateness_suspect(&link->lateness, now);
		hart_loop_late_reply(link->ch, frame);
	}
	hart_loop_overheard(link->ch, frame);
}

/* May this valid frame have damage that its check byte cannot show? */
static bool hart_link_suspects(struct hart_link *link, const struct hart_frame *frame, u64 now)
{
	/* A FIFO hides the gap between this frame and another sender's. */
	bool gaps_hidden = link->arbiter.delay &&
			   hart_arbiter_has_other_senders(&link->arbiter, now);

	if (hart_may_be_shifted(&link->history, frame, link->arbiter.bursting || gaps_hidden))
		return true;
	return gaps_hidden && hart_may_be_merged(&link->history, frame);
}

/* Give the core a reply or a burst that has certainly ended. */
static void hart_link_deliver(struct hart_link *link, const struct hart_frame *frame, u8 preambles,
			      u64 now)
{
	bool suspect = hart_link_suspects(link, frame, now);
	enum hart_outcome outcome = suspect ? HART_OUTCOME_SUSPECT_REPLY : HART_OUTCOME_REPLY;

	hart_loop_record(link->ch, frame->bytes, frame->length, suspect ? HART_RECORD_DAMAGED : 0,
			 preambles);
	hart_size_learn(&link->history, frame);
	if (!link->held.is_old && hart_link_is_reply(link, frame))
		hart_link_end(link, outcome, frame);
	else if (!suspect)
		hart_link_overheard(link, frame, now);
}

static void hart_link_hold(struct hart_link *link, const struct hart_frame *frame)
{
	struct hart_held_frame *held = &link->held;

	memcpy(held->bytes, frame->bytes, frame->length);
	held->length = frame->length;
	held->preambles = link->rx.preambles;
	held->tail_length = 0;
	held->tail_xor = 0;
}

void hart_link_accept_held(struct hart_link *link, u64 now)
{
	struct hart_held_frame *held = &link->held;
	size_t length = held->length;
	struct hart_frame frame;

	held->length = 0;
	if (!hart_frame_parse(&frame, held->bytes, length))
		hart_link_deliver(link, &frame, held->preambles, now);
}

/*
 * If a frame's byte count has lost the bit of value n, then n more bytes follow the frame, and
 * their XOR is n.
 */
static bool hart_link_held_is_cut_short(struct hart_link *link)
{
	const struct hart_held_frame *held = &link->held;
	unsigned int n = held->tail_length;
	struct hart_frame frame;

	if (!is_power_of_2(n) || held->tail_xor != n ||
	    hart_frame_parse(&frame, held->bytes, held->length))
		return false;
	return !(frame.count & n) && hart_size_refuse(&link->history, &frame, n);
}

/* @byte has followed the held frame. @starts_frame says whether it is a new frame's delimiter. */
static void hart_link_held_tail(struct hart_link *link, u8 byte, bool starts_frame, u64 now)
{
	struct hart_held_frame *held = &link->held;
	bool next_frame_began;

	/* The rest of a frame that was cut short has no errors. A bad first byte is dribble. */
	if (!held->tail_length && link->rx.flag != HART_BYTE_GOOD) {
		hart_link_accept_held(link, now);
		return;
	}

	held->tail_length++;
	held->tail_xor ^= byte;
	next_frame_began = starts_frame && held->tail_length <= link->rx.preambles + TAIL_SLACK;
	if (hart_link_held_is_cut_short(link)) {
		hart_loop_record(link->ch, held->bytes, held->length, HART_RECORD_DAMAGED,
				 held->preambles);
		held->length = 0;
		link->attempt.noise += HART_NOISE_BYTES;
		hart_channel_count(link->ch, HART_COUNT_CHECKSUM_ERRORS);
	} else if (held->tail_length >= TAIL_MAX || next_frame_began) {
		hart_link_accept_held(link, now);
	}
}

static void hart_link_request_heard(struct hart_link *link, const struct hart_frame *frame, u64 now)
{
	hart_loop_record(link->ch, frame->bytes, frame->length, 0, link->rx.preambles);
	if (hart_link_is_for_us(link, frame)) {
		hart_channel_count(link->ch, HART_COUNT_DUPLICATE_MASTER);
		hart_channel_alarm(link->ch, HART_ALARM_DUPLICATE_MASTER, true);
		link->duplicate_until = now + DUPLICATE_TIME;
	} else {
		hart_channel_count(link->ch, HART_COUNT_OTHER_MASTER);
	}

	/* The next reply will be to that request, even if it looks like the reply to ours. */
	if (link->state == HART_LINK_AWAITING)
		hart_link_no_reply(link, now);
}

static void hart_link_measure_fifo(struct hart_link *link, const struct hart_frame *frame, u64 now)
{
	bool faster_than_the_wire = now < link->attempt.earliest_end +
						  frame->length * link->timing.character;

	hart_fifo_frame(&link->fifo, now);
	/* After an attempt that got nothing, a reply that seems early may answer that attempt. */
	if (hart_link_is_reply(link, frame) && faster_than_the_wire &&
	    !link->lateness.after_silence)
		hart_fifo_absent(&link->fifo);
	hart_link_update_delay(link);
}

/*
 * Note how late @reply was, which has just ended. If it began before its request had ended, it is
 * the late reply to the attempt before.
 */
static void hart_link_time_reply(struct hart_link *link, const struct hart_frame *reply, u64 now)
{
	const struct hart_link_attempt *attempt = &link->attempt;
	const struct hart_link_timing *timing = &link->timing;
	u64 began = now - (link->rx.preambles + reply->length) * timing->character;
	/* A device that overruns STO by this much is about to miss RT1. */
	bool slow = began >= attempt->earliest_end + timing->sto + timing->hold;

	if (attempt->is_retry && link->lateness.after_silence && !attempt->started_in_time)
		hart_lateness_suspect(&link->lateness, now);
	hart_lateness_reply(&link->lateness, reply, slow, now);
}

static void hart_link_frame(struct hart_link *link, const struct hart_frame *frame, u64 now)
{
	hart_link_measure_fifo(link, frame, now);
	if (hart_link_is_echo(link, frame)) {
		link->attempt.echoed = true;
		link->echoes = true;
		hart_channel_count(link->ch, HART_COUNT_ECHOES);
		return;
	}

	hart_channel_count(link->ch, HART_COUNT_FRAMES_RECEIVED);
	if (hart_link_is_reply(link, frame))
		hart_link_time_reply(link, frame, now);
	hart_arbiter_frame(&link->arbiter, frame, now);
	if (link->held.length)
		hart_link_accept_held(link, now);
	link->held.is_old = false;

	if (frame->type == HART_FRAME_REQUEST) {
		hart_link_request_heard(link, frame, now);
		return;
	}
	if (frame->type == HART_FRAME_BURST) {
		hart_channel_count(link->ch, HART_COUNT_BURSTS);
		/* One burst may come ahead of the reply. After a second, no reply is coming. */
		if (link->state == HART_LINK_AWAITING && link->attempt.bursts++)
			hart_link_no_reply(link, now);
	}

	/* A frame of a new size may have been cut short. Hold it until its end is certain. */
	if (hart_size_is_usual(&link->history, frame))
		hart_link_deliver(link, frame, link->rx.preambles, now);
	else
		hart_link_hold(link, frame);
}

void hart_link_rx_event(struct hart_link *link, enum hart_rx_event event, u64 now)
{
	struct hart_link_attempt *attempt = &link->attempt;
	struct hart_receiver *rx = &link->rx;

	if (event == HART_RX_FRAME) {
		hart_link_frame(link, &rx->frame, now);
	} else if (event == HART_RX_DAMAGED) {
		attempt->noise += HART_NOISE_BYTES;
		hart_channel_count(link->ch, rx->error);
		hart_loop_record(link->ch, rx->bytes, rx->length, HART_RECORD_DAMAGED,
				 rx->preambles);
	} else if (event == HART_RX_JUNK) {
		attempt->noise++;
	} else if (event == HART_RX_START) {
		attempt->started_in_time |= now > attempt->earliest_end;
	}
}

/**
 * hart_link_receive() - give the link a byte that was received
 * @link: the link
 * @byte: the byte
 * @flag: its error, if the port can tell
 * @now: when the port got it; the same for a whole batch
 *
 * Call hart_link_step() after each batch.
 *
 * Context: The card's lock must be held.
 */
void hart_link_receive(struct hart_link *link, u8 byte, enum hart_byte_flag flag, u64 now)
{
	enum hart_rx_event event = hart_receive(&link->rx, byte, flag, now);
	/* A glitch reads as FF with good parity, so only a second FF shows a sender. */
	bool junk = event == HART_RX_JUNK || link->rx.run == 1;

	hart_fifo_byte(&link->fifo, event == HART_RX_START, now);
	hart_link_update_delay(link);
	if (now >= hart_arbiter_next(&link->arbiter, now))
		link->available_at = now;
	hart_arbiter_byte(&link->arbiter, junk, now);
	/* Someone else has started while the port was keying its modem. */
	if (link->state == HART_LINK_STARTING && !junk)
		hart_link_abort_sending(link);

	link->history.trailing_zeros |= link->after_frame && !byte;
	link->after_frame = event == HART_RX_FRAME;
	if (link->held.length)
		hart_link_held_tail(link, byte, event == HART_RX_START, now);
	hart_link_rx_event(link, event, now);
}
EXPORT_SYMBOL_GPL(hart_link_receive);

/**
 * hart_link_gap() - report that the line was idle for a character or more before the next byte
 * @link: the link
 * @now: the time of that byte
 *
 * This is for a port whose hardware marks such bytes. A frame that has begun is broken off.
 *
 * Context: The card's lock must be held.
 */
void hart_link_gap(struct hart_link *link, u64 now)
{
	if (link->rx.header)
		hart_link_rx_event(link, hart_receiver_break_off(&link->rx), now);
}
EXPORT_SYMBOL_GPL(hart_link_gap);

/**
 * hart_link_bytes_missing() - say how soon the frame that is being received can end
 * @link: the link
 *
 * Only the end of a frame passes the token. So a port that polls need not hurry before that.
 *
 * Context: The card's lock must be held.
 * Return: how many more bytes the frame has at least, or 0 if none has begun.
 */
size_t hart_link_bytes_missing(const struct hart_link *link)
{
	return hart_receiver_missing(&link->rx);
}
EXPORT_SYMBOL_GPL(hart_link_bytes_missing);
