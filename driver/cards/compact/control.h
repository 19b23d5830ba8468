/* SPDX-License-Identifier: GPL-2.0 */
/* The status word of a 1769sc module's input image, and the control word of its output image. */
#ifndef COMPACT_CONTROL_H
#define COMPACT_CONTROL_H

#include "compact.h"

#define COMPACT_OUT_OF_SERVICE(c) BIT(12 + (c))

enum compact_side {
	COMPACT_HIGH,
	COMPACT_LOW,
};

struct compact_control {
	u32 unused_bits; /* of the last input image */
	u32 hash; /* of that whole image */
	bool steady; /* another image has had the same unused bits */

	/* Each unlatch bit is held until a time, and then for some more I/O cycles. */
	struct {
		u64 until;
		u8 cycles;
	} unlatch[2 * COMPACT_CHANNELS];
};

bool compact_image_plausible(struct compact_control *c, const u16 *in, size_t words, u16 status,
			     const u16 *packet);
void compact_control_unlatch(struct compact_control *c, unsigned int channel, u64 alarms,
			     u64 until);
void compact_alarm_clear(struct compact_control *c, unsigned int channel, enum compact_side side);
u16 compact_control_word(struct compact_control *c, const struct compact_hart *hart, bool new_cycle,
			 u64 now);

#endif /* COMPACT_CONTROL_H */
