// SPDX-License-Identifier: GPL-2.0
/* The status word (6.3.1) and the control word (6.5.2 to 6.5.4). */

#include <linux/bits.h>
#include <linux/jhash.h>
#include <linux/kernel.h>

#include "control.h"

#define STATUS_UNUSED	   GENMASK(11, 4)
#define CONTROL_SUSPEND(c) BIT(12 + (c))

/*
 * No alarm latches while its unlatch bit is set. So a bit that has no effect is cleared after this
 * many I/O cycles.
 */
#define UNLATCH_CYCLES	   10

static const u64 compact_alarms[] = {
	[COMPACT_HIGH] = BIT_ULL(HART_ALARM_OVER_RANGE) | BIT_ULL(HART_ALARM_HIGH_CLAMP) |
			 BIT_ULL(HART_ALARM_HIGH_LIMIT),
	[COMPACT_LOW] = BIT_ULL(HART_ALARM_UNDER_RANGE) | BIT_ULL(HART_ALARM_LOW_CLAMP) |
			BIT_ULL(HART_ALARM_LOW_LIMIT),
};

/*
 * Could a working module have written this input image? The images have no checksum, but a working
 * module never changes its unused bits. So those must be the same as in the last image.
 *
 * If they are not all 0, they must also have been seen in two images that differ elsewhere, because
 * an image of noise that is read twice agrees with itself.
 */
bool compact_image_plausible(struct compact_control *c, const u16 *in, size_t words, u16 status,
			     const u16 *packet)
{
	u32 unused = (status & STATUS_UNUSED) << 16 | (packet[0] & COMPACT_ID_UNUSED);
	u32 hash = jhash(in, words * sizeof(*in), 0);
	bool confirmed = c->steady || !unused || hash != c->hash;

	c->steady = unused == c->unused_bits && confirmed;
	c->unused_bits = unused;
	c->hash = hash;
	return c->steady && compact_packet_plausible(packet);
}

void compact_control_unlatch(struct compact_control *c, unsigned int channel, u64 alarms, u64 until)
{
	for (unsigned int side = 0; side < ARRAY_SIZE(compact_alarms); side++) {
		if (!(alarms & compact_alarms[side]))
			continue;
		c->unlatch[2 * channel + side].until = until;
		c->unlatch[2 * channel + side].cycles = UNLATCH_CYCLES;
	}
}

/* The module shows no alarm on this side, so its unlatch bit has done its work. */
void compact_alarm_clear(struct compact_control *c, unsigned int channel, enum compact_side side)
{
	c->unlatch[2 * channel + side].cycles = 0;
}

u16 compact_control_word(struct compact_control *c, const struct compact_hart *hart, bool new_cycle,
			 u64 now)
{
	u16 control = 0;

	for (unsigned int bit = 0; bit < ARRAY_SIZE(c->unlatch); bit++) {
		if (!c->unlatch[bit].cycles)
			continue;
		if (new_cycle && now >= c->unlatch[bit].until)
			c->unlatch[bit].cycles--;
		control |= BIT(bit);
	}
	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		if (compact_suspends(&hart->channels[i]))
			control |= CONTROL_SUSPEND(i);
	}
	return control;
}
