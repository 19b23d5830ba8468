// SPDX-License-Identifier: GPL-2.0
/*
 * Arbitration. There is no token on the wire: each frame implies who may send
 * next, and after RT1 of silence anyone may.
 */

#include <linux/kernel.h>

#include "link.h"

#define HOLD	      HART_CHARS(2)
#define RT2	      HART_CHARS(8)
#define RT1_PRIMARY   HART_CHARS(33)
#define RT1_SECONDARY HART_CHARS(41)

/* As its carrier dies, a modem may give a few bytes that nobody sent. */
#define DRIBBLE_BYTES 4
#define DRIBBLE_TIME  HART_CHARS(6)

static u64 hart_rt1(const struct hart_turn *turn)
{
	return turn->primary ? RT1_PRIMARY : RT1_SECONDARY;
}

static void hart_turn_grant(struct hart_turn *turn, u64 from, u64 until)
{
	turn->from = from;
	turn->until = until;
}

/* Listen first: even a sole master may have a device in burst mode on its loop. */
void hart_turn_start(struct hart_turn *turn, u64 now)
{
	turn->free_at = max(turn->free_at, now + hart_rt1(turn));
	hart_turn_grant(turn, now, 0);
}

void hart_turn_byte(struct hart_turn *turn, bool junk, u64 now)
{
	if (junk && turn->dribble && now < turn->dribble_until) {
		turn->dribble--;
		return;
	}

	/* A device in burst mode is never silent for this long. */
	if (now >= turn->free_at)
		turn->bursting = false;
	turn->dribble = 0;
	turn->until = 0;
	turn->free_at = max(turn->free_at, now + hart_rt1(turn));
}

/* A sound frame has ended. */
void hart_turn_frame(struct hart_turn *turn, const struct hart_frame *frame, u64 now)
{
	bool to_us = !!(frame->address[0] & HART_ADDRESS_PRIMARY) == turn->primary;

	turn->dribble = DRIBBLE_BYTES;
	turn->dribble_until = now + DRIBBLE_TIME;
	if (frame->type == HART_FRAME_REQUEST)
		return;

	if (frame->type == HART_FRAME_BURST || frame->address[0] & HART_ADDRESS_BURST)
		turn->bursting = true;

	/* In burst mode a burst follows every reply, and that burst passes the token. */
	if (turn->bursting && frame->type == HART_FRAME_REPLY)
		return;

	if (!to_us)
		hart_turn_grant(turn, now, now + HOLD);
	else if (!turn->bursting)
		hart_turn_grant(turn, turn->sole ? now : now + RT2, HART_LINK_NEVER);
}

void hart_turn_sent(struct hart_turn *turn, u64 now, u64 until)
{
	if (now >= turn->free_at)
		turn->bursting = false;
	turn->until = 0;
	turn->sent_until = until;
	turn->free_at = until + hart_rt1(turn);
}

/*
 * RT1 has passed without our reply. A primary retries at once. But if it went on
 * to its next request at once too, a secondary's longer RT1 would never run out.
 */
void hart_turn_unanswered(struct hart_turn *turn, bool retry)
{
	/* A device in burst mode takes the loop back at RT1. */
	if (turn->bursting || (!turn->primary && !turn->sole))
		turn->free_at += RT2;
	else if (!retry && !turn->sole)
		turn->free_at += RT1_SECONDARY - RT1_PRIMARY + 2 * HOLD;
}

/* Return: the earliest time at which we may send, if nothing more is heard. */
u64 hart_turn_next(const struct hart_turn *turn, u64 now)
{
	u64 next = turn->until && now <= turn->until ? min(turn->from, turn->free_at) :
						       turn->free_at;

	return max(next, turn->sent_until);
}
