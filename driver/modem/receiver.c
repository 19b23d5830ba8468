// SPDX-License-Identifier: GPL-2.0
/* Find frames in a stream of bytes. A frame ends by its byte count, never by the carrier. */

#include <linux/kernel.h>

#include "link.h"

/*
 * The standard allows one idle character in a frame. Bytes reach us in batches,
 * 16 ms apart from a USB adapter, so we allow as much as stays short of RT2.
 */
#define GAP_TIME HART_MSEC(70)

static enum hart_rx_event hart_receiver_drop(struct hart_receiver *rx, enum hart_counter error)
{
	rx->header = 0;
	rx->error = error;
	return HART_RX_DAMAGED;
}

static enum hart_rx_event hart_receiver_hunt(struct hart_receiver *rx, u8 byte, bool good)
{
	u8 run = rx->run;

	rx->run = good && byte == HART_PREAMBLE ? min(run + 1, 255) : 0;
	if (rx->run)
		return HART_RX_NOTHING;

	rx->header = good && run >= HART_PREAMBLES_MIN ? hart_frame_header_size(byte) : 0;
	if (!rx->header)
		return HART_RX_JUNK;

	rx->preambles = run;
	rx->bytes[0] = byte;
	rx->length = 1;
	return HART_RX_START;
}

enum hart_rx_event hart_receive(struct hart_receiver *rx, u8 byte, enum hart_byte_flag flag,
				u64 now)
{
	static const u8 errors[] = {
		[HART_BYTE_PARITY] = HART_COUNT_PARITY_ERRORS,
		[HART_BYTE_FRAMING] = HART_COUNT_FRAMING_ERRORS,
		[HART_BYTE_OVERRUN] = HART_COUNT_OVERRUNS,
	};

	rx->last_at = now;
	if (!rx->header)
		return hart_receiver_hunt(rx, byte, flag == HART_BYTE_GOOD);

	rx->bytes[rx->length++] = byte;
	if (flag != HART_BYTE_GOOD)
		return hart_receiver_drop(rx, errors[flag]);
	if (rx->length <= rx->header || rx->length <= rx->header + rx->bytes[rx->header - 1])
		return HART_RX_NOTHING;
	if (hart_frame_parse(&rx->frame, rx->bytes, rx->length))
		return hart_receiver_drop(rx, HART_COUNT_CHECKSUM_ERRORS);

	rx->header = 0;
	return HART_RX_FRAME;
}

u64 hart_receiver_deadline(const struct hart_receiver *rx)
{
	return rx->header || rx->run ? rx->last_at + GAP_TIME : HART_LINK_NEVER;
}

enum hart_rx_event hart_receiver_timeout(struct hart_receiver *rx, u64 now)
{
	if (now < hart_receiver_deadline(rx))
		return HART_RX_NOTHING;

	rx->run = 0;
	return rx->header ? hart_receiver_drop(rx, HART_COUNT_GAP_ERRORS) : HART_RX_NOTHING;
}
