// SPDX-License-Identifier: GPL-2.0
/*
 * Arbitration. The token, which is the right to send, is never sent itself: each frame implies who
 * may send next, and after RT1 of silence anyone may. struct hart_link_timing explains the times.
 *
 * A port with a receive FIFO may deliver a frame long after it began on the wire. A master on such
 * a port cannot go first: it waits until any frame of the others would have been delivered.
 */

#include <linux/kernel.h>

#include "link.h"

/* As its carrier dies, a modem may give a few bytes that nobody sent. HART calls them dribble. */
#define DRIBBLE_BYTES	  4
#define DRIBBLE_CHARS	  6

#define OTHER_MASTER_TIME HART_MSEC(30000)

static u64 hart_rt1(const struct hart_arbiter *arbiter)
{
	const struct hart_link_timing *t = arbiter->timing;

	return arbiter->primary ? t->rt1_primary : t->rt1_secondary;
}

/* Is there anyone on the loop who sends without being asked? */
bool hart_arbiter_has_other_senders(const struct hart_arbiter *arbiter, u64 now)
{
	return arbiter->bursting || now < arbiter->other_master_until;
}

/*
 * Return: how long the port must have delivered nothing before the line counts as free.
 *
 * On a silent loop, another master starts after its RT1. If it lets that chance pass, it starts
 * after twice that time. A FIFO hides the start of its frame for a while, and this master must not
 * start while such a frame could be hidden.
 */
static u64 hart_arbiter_silence(const struct hart_arbiter *arbiter, u64 now)
{
	const struct hart_link_timing *t = arbiter->timing;
	const u64 before_second_start = 2 * t->rt1_primary - t->hold;
	u64 first_start_heard = t->rt1_secondary + t->hold + arbiter->delay;
	u64 second_start_heard = 3 * t->rt1_secondary + arbiter->delay;
	bool other_senders = hart_arbiter_has_other_senders(arbiter, now);

	if (!arbiter->delay)
		return hart_rt1(arbiter);
	if (arbiter->sole)
		return hart_rt1(arbiter) + t->hold + arbiter->delay;
	/* The primary may be this driver too, behind a FIFO like ours. It must still go first. */
	if (other_senders && !arbiter->primary)
		return second_start_heard + arbiter->delay + t->rt2;
	if (first_start_heard <= before_second_start)
		return first_start_heard;
	if (other_senders)
		return second_start_heard;
	/* Nobody else has been heard, so wait only for the slowest reply to reach us. */
	return max(before_second_start, t->sto + arbiter->delay);
}

static void hart_arbiter_grant(struct hart_arbiter *arbiter, u64 from, u64 until)
{
	arbiter->token_from = from;
	arbiter->token_until = until;
}

/*
 * Listen before the first request, because even a sole master may have a device in burst mode on
 * its loop. The wait must be longer than the time between two deliveries of bursts. Bursts are RT2
 * apart, which is eight characters, and a FIFO empties itself after the first four of those.
 */
void hart_arbiter_start(struct hart_arbiter *arbiter, u64 now)
{
	const struct hart_link_timing *t = arbiter->timing;
	u64 between_deliveries = max(t->rt2 / 2 + arbiter->delay, t->rt1_primary);

	arbiter->free_at = max(arbiter->free_at,
			       now + between_deliveries + hart_rt1(arbiter) - t->rt1_primary);
	hart_arbiter_grant(arbiter, now, 0);
}

/* A byte has been delivered. It is @junk if it belongs to no frame, and so may be dribble. */
void hart_arbiter_byte(struct hart_arbiter *arbiter, bool junk, u64 now)
{
	if (junk && arbiter->dribble && now < arbiter->dribble_until) {
		arbiter->dribble--;
		return;
	}

	/* A device in burst mode is never silent for this long. */
	if (now >= arbiter->free_at)
		arbiter->bursting = false;
	arbiter->dribble = 0;
	arbiter->token_until = 0;
	arbiter->free_at = max(arbiter->free_at, now + hart_arbiter_silence(arbiter, now));
}

/* A valid frame has ended. */
void hart_arbiter_frame(struct hart_arbiter *arbiter, const struct hart_frame *frame, u64 now)
{
	const struct hart_link_timing *t = arbiter->timing;
	bool to_us = !!(frame->address[0] & HART_ADDRESS_PRIMARY) == arbiter->primary;
	bool is_reply = frame->type == HART_FRAME_REPLY;
	bool has_burst_bit = frame->address[0] & HART_ADDRESS_BURST;
	/* After our reply the other master has the token, and must use it within HOLD. */
	u64 pause = arbiter->sole ? 0 : max(t->rt2, t->hold + arbiter->delay);

	if (frame->type == HART_FRAME_REQUEST || (is_reply && !to_us))
		arbiter->other_master_until = now + OTHER_MASTER_TIME;
	if (frame->type == HART_FRAME_BURST || (is_reply && has_burst_bit))
		arbiter->bursting = true;

	/* Recalculate this, as the frame may have shown a new FIFO size or another sender. */
	arbiter->free_at = max(arbiter->sent_until, now) + hart_arbiter_silence(arbiter, now);
	arbiter->dribble = DRIBBLE_BYTES;
	arbiter->dribble_until = now + DRIBBLE_CHARS * t->character;
	if (frame->type == HART_FRAME_REQUEST)
		return;

	/* In burst mode a burst follows every reply, and that burst passes the token. */
	if (arbiter->bursting && is_reply)
		return;

	if (!to_us)
		hart_arbiter_grant(arbiter, now, now + t->hold);
	else if (!arbiter->bursting)
		hart_arbiter_grant(arbiter, now + pause, HART_NEVER);
}

/* This master has begun a frame, which will be on the wire @until then. */
void hart_arbiter_sent(struct hart_arbiter *arbiter, u64 now, u64 until)
{
	if (now >= arbiter->free_at)
		arbiter->bursting = false;
	arbiter->token_until = 0;
	arbiter->sent_until = until;
	arbiter->free_at = until + hart_arbiter_silence(arbiter, now);
}

/* Our carrier has stayed on until now, so the device's time to answer starts only now. */
void hart_arbiter_sent_late(struct hart_arbiter *arbiter, u64 now)
{
	arbiter->free_at = max(arbiter->free_at, now + hart_arbiter_silence(arbiter, now));
}

/*
 * RT1 has passed without our reply. A primary master makes a @retry at once. But before a new
 * request it pauses, because a secondary's longer RT1 would otherwise never run out.
 */
void hart_arbiter_unanswered(struct hart_arbiter *arbiter, bool retry)
{
	const struct hart_link_timing *t = arbiter->timing;

	/* Behind a FIFO, the wait for the reply has already let the others go first. */
	if (arbiter->delay)
		return;

	/* A device in burst mode takes the loop back at RT1. */
	if (arbiter->bursting || (!arbiter->primary && !arbiter->sole))
		arbiter->free_at += t->rt2;
	else if (!retry && !arbiter->sole)
		arbiter->free_at += t->rt1_secondary - t->rt1_primary + 2 * t->hold;
}

/* Return: the earliest time at which we may send, if nothing more is heard. */
u64 hart_arbiter_next(const struct hart_arbiter *arbiter, u64 now)
{
	bool has_token = arbiter->token_until && now <= arbiter->token_until;
	u64 next = has_token ? min(arbiter->token_from, arbiter->free_at) : arbiter->free_at;

	return max(next, arbiter->sent_until);
}
