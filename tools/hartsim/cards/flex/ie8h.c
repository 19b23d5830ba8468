// SPDX-License-Identifier: GPL-2.0
/* The 1794-IE8H's analog side: tables 2.3 and 2.6 to 2.12. */

#include <math.h>

#include "flex.h"

/* The input range in mA, and the current and count at the ends of the formula. */
static const struct format {
	double least, most, zero, full, counts;
	bool root;
} formats[16] = {
	[0] = { 0, 22, 0, 20, 20000 },	     [1] = { 0, 22, 0, 20, 10000 },
	[2] = { 0, 22, 0, 20, 10000, true }, [3] = { 0, 20, 0, 20, 65535 },
	[4] = { 2, 22, 0, 20, 20000 },	     [5] = { 2, 22, 4, 20, 10000 },
	[6] = { 4, 22, 4, 20, 10000, true }, [7] = { 4, 20, 4, 20, 65535 },
	[11] = { 0, 22, 0, 22, 55000 },	     [12] = { 3.6, 21, 4, 20, 10000 },
	[13] = { 3, 21, 4, 20, 10000 },	     [14] = { 2, 22, 4, 20, 10000 },
};

static uint16_t validate(const uint16_t *config)
{
	for (size_t i = 0; i < 2; i++) {
		if (!formats[config[i] >> 1 & 15].counts || (config[i] >> 5 & 7) < 3)
			return 2;
	}
	return 0;
}

static uint16_t count_of(const struct format *f, double ma, const uint16_t *config)
{
	static const double thresholds[] = { 0, 200, 500, 1000 };
	double part = (limit(ma, f->least, f->most) - f->zero) / (f->full - f->zero);
	double count = f->counts * (f->root ? sqrt(part) : part);

	return f->root && count <= thresholds[config[1] >> 14] ? 0 : lround(count);
}

static void convert(struct slot *slot, size_t i)
{
	const struct flex *f = slot->state;
	uint16_t word = slot->config[i / 4], code = word >> 1 & 15;
	double ma = (slot->loops[i].current + f->drift - f->trim[i]) *
		    (1 + f->trim[FLEX_CHANNELS + i]);
	double level = (word >> 9 & 31) / 10.0;
	bool live_zero = code >= 4 && code != 11;
	bool local = (live_zero && ma <= 2) || ma >= 22;
	bool remote = level && (word & 0x100 ? ma < 4 - level : ma > 20 + level);

	slot->in[i] = count_of(&formats[code], ma, slot->config);
	slot->in[8] |= (live_zero && ma < 4) << i | (ma > 20) << (8 + i);
	if (word & 1)
		slot->in[9] |= local << i | (remote && !local) << (8 + i);
}

static void scan(struct slot *slot, int64_t now)
{
	slot->in[10] = flex_status(slot, slot->configured ? 0 : 2);
	slot->in[8] = 0;
	slot->in[9] = 0;
	slot_sense(slot);
	for (size_t i = 0; slot->configured && i < FLEX_CHANNELS; i++)
		convert(slot, i);
	flex_run_loops(slot, slot->in + 11, now);
}

const struct model ie8h_model = {
	.name = "1794-ie8h",
	.code = 3,
	.channels = FLEX_CHANNELS,
	.in_words = 13,
	.state_size = sizeof(struct flex),
	.keys = flex_keys,
	.validate = validate,
	.scan = scan,
	.mail = flex_serve,
};
