// SPDX-License-Identifier: GPL-2.0
/* Two kinds of damage that a check byte lets through, and the history that shows them up. */

#include <linux/bits.h>

#include "link.h"

/* This many frames in a row do not all have the same damage. */
#define REPEATS 3

/* One command's frames from one device. The oldest kind makes room for a new one. */
static struct hart_frame_kind *hart_kind_of(struct hart_history *history,
					    const struct hart_frame *frame)
{
	u32 key = BIT(31) | frame->address[frame->address_size - 1] << 16 |
		  hart_frame_xor(frame->address + 1, frame->address_size - 1) << 8 | frame->command;
	struct hart_frame_kind *kind;

	/* The two kinds of address must not share a key, nor the two masters have one each. */
	if (frame->address_size == 1)
		key = (key & ~((HART_ADDRESS_PRIMARY | HART_ADDRESS_BURST) << 16)) | BIT(30);

	for (kind = history->kinds; kind < history->kinds + HART_FRAME_KINDS; kind++) {
		if (kind->key == key)
			return kind;
	}
	kind = &history->kinds[history->next++ % HART_FRAME_KINDS];
	*kind = (struct hart_frame_kind){ .key = key };
	return kind;
}

/*
 * Where parity is not reported, one flipped bit in the byte count cuts a frame
 * short, and one time in 256 the check byte still fits.
 */
bool hart_size_is_usual(struct hart_history *history, const struct hart_frame *frame)
{
	return hart_kind_of(history, frame)->count == frame->count;
}

void hart_size_learn(struct hart_history *history, const struct hart_frame *frame)
{
	struct hart_frame_kind *kind = hart_kind_of(history, frame);

	kind->count = frame->count;
	kind->refusals = 0;
}

/*
 * What followed @frame fits a count that has lost @bit. So may the bytes that a
 * modem gives each time the carrier drops. Return: whether to drop the frame.
 */
bool hart_size_refuse(struct hart_history *history, const struct hart_frame *frame, u8 bit)
{
	if (!(history->stray_tails & bit) && ++hart_kind_of(history, frame)->refusals >= REPEATS)
		history->stray_tails |= bit;
	return !(history->stray_tails & bit);
}

/*
 * A frame that has lost a 00 is made whole, check and all, by the 00 that some
 * devices send as their carrier drops. A burst's preamble does the same for an FF.
 * Return: whether this frame may be such a one, and should be seen again.
 */
bool hart_may_be_shifted(struct hart_history *history, const struct hart_frame *frame,
			 bool bursting)
{
	struct hart_frame_kind *kind = hart_kind_of(history, frame);
	u8 check = frame->bytes[frame->length - 1];
	u32 digest = 0;

	if (check == HART_PREAMBLE ? !bursting : check || !history->trailing_zeros) {
		kind->repeats = 0;
		return false;
	}

	for (size_t i = 0; i < frame->count; i++)
		digest = digest * 257 + frame->data[i];
	kind->repeats = digest == kind->digest ? kind->repeats + (kind->repeats < REPEATS) : 1;
	kind->digest = digest;
	return kind->repeats < REPEATS;
}
