// SPDX-License-Identifier: GPL-2.0
/* Find frames in a stream of bytes. A frame ends by its byte count, never by the carrier. */

#include <linux/kernel.h>

#include "link.h"

static enum hart_rx_event hart_receiver_drop(struct hart_receiver *rx, enum hart_counter error)
{
	rx->header = 0;
	rx->error = error;
	return HART_RX_DAMAGED;
}

static bool hart_receiver_has_preambles(const struct hart_receiver *rx, u8 run, u8 delimiter)
{
	if (run >= HART_PREAMBLES_MIN)
		return true;
	return run && run == rx->reply_preambles &&
	       (delimiter & HART_DELIMITER_TYPE) == HART_FRAME_REPLY;
}

/* Look for the start of a frame: enough preambles in a row, and then a delimiter. */
static enum hart_rx_event hart_receiver_hunt(struct hart_receiver *rx, u8 byte, bool good)
{
	u8 run = rx->run;

	if (good && byte == HART_PREAMBLE) {
		rx->run = min(run + 1, 255);
		return HART_RX_NOTHING;
	}

	rx->run = 0;
	if (good && hart_receiver_has_preambles(rx, run, byte))
		rx->header = hart_frame_header_size(byte);
	if (!rx->header)
		return HART_RX_JUNK;

	rx->preambles = run;
	rx->bytes[0] = byte;
	rx->length = 1;
	return HART_RX_START;
}

/*
 * Return: the error that counts against this byte.
 *
 * If a whole batch is flagged, only one of its bytes may be bad. If the batch lies inside a frame,
 * that frame is damaged. Otherwise the bad byte is most likely a stray one from the start or the
 * end of the carrier, so the flag is ignored and the check byte decides.
 */
static enum hart_byte_flag hart_receiver_effective_flag(struct hart_receiver *rx,
							enum hart_byte_flag flag)
{
	bool continues_batch = rx->in_flagged_batch;

	rx->in_flagged_batch = flag == HART_BYTE_SHARED;
	rx->batch_leaves_frame = !rx->header || (continues_batch && rx->batch_leaves_frame);
	if (rx->in_flagged_batch || (continues_batch && rx->batch_leaves_frame))
		return HART_BYTE_GOOD;
	return flag;
}

/* The last byte of the header is the byte count. The data and the check byte follow it. */
static bool hart_receiver_has_whole_frame(const struct hart_receiver *rx)
{
	return rx->length > rx->header && rx->length > rx->header + rx->bytes[rx->header - 1];
}

enum hart_rx_event hart_receive(struct hart_receiver *rx, u8 byte, enum hart_byte_flag flag,
				u64 now)
{
	static const u8 errors[] = {
		[HART_BYTE_PARITY] = HART_COUNT_PARITY_ERRORS,
		[HART_BYTE_FRAMING] = HART_COUNT_FRAMING_ERRORS,
		[HART_BYTE_OVERRUN] = HART_COUNT_OVERRUNS,
	};

	flag = hart_receiver_effective_flag(rx, flag);
	rx->flag = flag;
	rx->last_at = now;
	if (!rx->header)
		return hart_receiver_hunt(rx, byte, flag == HART_BYTE_GOOD);

	rx->bytes[rx->length++] = byte;
	if (flag != HART_BYTE_GOOD)
		return hart_receiver_drop(rx, errors[flag]);
	if (!hart_receiver_has_whole_frame(rx))
		return HART_RX_NOTHING;
	if (hart_frame_parse(&rx->frame, rx->bytes, rx->length))
		return hart_receiver_drop(rx, HART_COUNT_CHECKSUM_ERRORS);

	rx->header = 0;
	return HART_RX_FRAME;
}

/* Return: when the frame or the preambles so far are broken off, if no further byte comes. */
u64 hart_receiver_deadline(const struct hart_receiver *rx)
{
	if (!rx->header && !rx->run)
		return HART_NEVER;
	return rx->last_at + rx->gap;
}

enum hart_rx_event hart_receiver_timeout(struct hart_receiver *rx, u64 now)
{
	if (now < hart_receiver_deadline(rx))
		return HART_RX_NOTHING;
	return hart_receiver_break_off(rx);
}

/* The line has paused, so the frame or the preambles so far do not go on. */
enum hart_rx_event hart_receiver_break_off(struct hart_receiver *rx)
{
	rx->run = 0;
	return rx->header ? hart_receiver_drop(rx, HART_COUNT_GAP_ERRORS) : HART_RX_NOTHING;
}

/* Return: how many more bytes the frame so far has at least; 0 between frames. */
size_t hart_receiver_missing(const struct hart_receiver *rx)
{
	size_t count;

	if (!rx->header)
		return 0;
	count = rx->length >= rx->header ? rx->bytes[rx->header - 1] : 0;
	return rx->header + count + 1 - rx->length;
}
