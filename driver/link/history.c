// SPDX-License-Identifier: GPL-2.0
/*
 * Some damage leaves a frame's check byte correct. To detect it, each frame is compared with the
 * earlier frames of the same device and command.
 */

#include <linux/bits.h>
#include <linux/jhash.h>

#include "link.h"

/* If this many frames in a row seem to have the same damage, they are taken to be valid. */
#define REPEATS 3

/* Return: the entry for this frame's device and command. A new entry replaces the oldest. */
static struct hart_frame_kind *hart_kind_of(struct hart_history *history,
					    const struct hart_frame *frame)
{
	u32 key = BIT(31) | frame->address[frame->address_size - 1] << 16 |
		  hart_frame_xor(frame->address + 1, frame->address_size - 1) << 8 | frame->command;
	struct hart_frame_kind *kind;

	/*
	 * In a short address, ignore the master and burst bits. Bit 30 keeps its key apart from
	 * that of any long address.
	 */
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
 * Has this frame the same size as the last one of its kind? If not, it may have been cut short. On
 * a port that reports no parity errors, one flipped bit in the byte count does that, and one time
 * in 256 the check byte still fits.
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
 * The bytes after @frame suggest that its byte count has lost @bit. But some modems give such bytes
 * each time that the carrier drops. So if it keeps happening, it is no longer taken for damage.
 * Return: whether to drop the frame.
 */
bool hart_size_refuse(struct hart_history *history, const struct hart_frame *frame, u8 bit)
{
	if (!(history->stray_tails & bit) && ++hart_kind_of(history, frame)->refusals >= REPEATS)
		history->stray_tails |= bit;
	return !(history->stray_tails & bit);
}

/*
 * If a frame loses a 00, the 00 that some devices send as their carrier drops completes it, and the
 * check byte fits. The next frame's preamble does the same for a lost FF. @preamble_follows says
 * whether a preamble may follow without a gap that the link could see.
 * Return: whether this frame may have been completed in that way, and should be read again.
 */
bool hart_may_be_shifted(struct hart_history *history, const struct hart_frame *frame,
			 bool preamble_follows)
{
	struct hart_frame_kind *kind = hart_kind_of(history, frame);
	u8 check = frame->bytes[frame->length - 1];
	bool check_may_be_stray = (check == HART_PREAMBLE && preamble_follows) ||
				  (!check && history->trailing_zeros);
	u32 digest;

	if (!check_may_be_stray) {
		kind->repeats = 0;
		return false;
	}

	digest = jhash(frame->data, frame->count, 0);
	if (digest != kind->digest)
		kind->repeats = 0;
	if (kind->repeats < REPEATS)
		kind->repeats++;
	kind->digest = digest;
	return kind->repeats < REPEATS;
}

/*
 * A FIFO hides the gap between two frames. A frame whose count has gained a bit then runs on into
 * the next, and one time in 256 the check byte still fits.
 * Return: whether this frame has a new size and holds the start of another.
 */
bool hart_may_be_merged(struct hart_history *history, const struct hart_frame *frame)
{
	const u8 *bytes = frame->bytes;

	if (hart_size_is_usual(history, frame))
		return false;

	for (size_t i = 2; i < frame->length; i++) {
		bool after_preambles = bytes[i - 2] == HART_PREAMBLE &&
				       bytes[i - 1] == HART_PREAMBLE;

		if (after_preambles && (i == frame->length - 1 || hart_frame_header_size(bytes[i])))
			return true;
	}
	return false;
}
