// SPDX-License-Identifier: GPL-2.0
/*
 * The link's timing on an RS-485 line. HART counts its times in characters, so they shrink with the
 * speed. But an adapter's latency and an instrument's time to think do not, and set lower limits.
 */

#include <linux/export.h>
#include <linux/kernel.h>
#include <linux/math64.h>

#include "link.h"

/* A start bit, eight data bits and a stop bit. */
#define BITS_WITHOUT_PARITY 10

/* An instrument may take as long as on a current loop, and a USB adapter adds 16 ms or more. */
#define REPLY_WAIT	    HART_MSEC(300)

/**
 * hart_link_timing_rs485() - work out the times of an RS-485 line
 * @timing: gets them
 * @settings: those of the channel, with its speed and parity
 *
 * Context: Any. It needs no lock.
 */
void hart_link_timing_rs485(struct hart_link_timing *timing, const struct hart_settings *settings)
{
	static const struct hart_link_timing fsk = HART_LINK_TIMING_FSK;
	bool has_parity = settings->value[HART_SET_PARITY] != HART_PARITY_NONE;
	u64 character = div_u64((BITS_WITHOUT_PARITY + has_parity) * HART_MSEC(1000),
				settings->value[HART_SET_BAUD]);

	/* The gap, the end of a frame and STO depend on the adapter and the device, and stay. */
	*timing = fsk;
	timing->character = character;
	timing->hold = 2 * character;
	timing->rt2 = 8 * character;
	/* The line is not free while the rest of a damaged frame may still be in the adapter. */
	timing->rt1_primary = max(33 * character, fsk.gap + timing->hold);
	timing->rt1_secondary = timing->rt1_primary + timing->rt2;
	timing->reply_wait = REPLY_WAIT;
	/* Some instruments send only two, and the first may be lost as the line turns round. */
	timing->reply_preambles = 1;
}
EXPORT_SYMBOL_GPL(hart_link_timing_rs485);
