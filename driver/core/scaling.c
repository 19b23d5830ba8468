// SPDX-License-Identifier: GPL-2.0
/* Between a card's counts and microamps or microvolts. */

#include <linux/export.h>
#include <linux/kernel.h>
#include <linux/math64.h>

#include "core.h"

/* The point @x of the line through (@x0, @y0) and (@x1, @y1), to the nearest integer. */
static s32 hart_interpolate(s32 x, s32 x0, s32 x1, s32 y0, s32 y1)
{
	s64 product = ((s64)x - x0) * (y1 - y0);
	s32 half = (x1 - x0) / 2;

	return y0 + (s32)div_s64(product < 0 ? product - half : product + half, x1 - x0);
}

s32 hart_scaling_to_raw(const struct hart_scaling *s, s32 value)
{
	return hart_interpolate(value, s->low, s->high, s->raw_low, s->raw_high);
}
EXPORT_SYMBOL_GPL(hart_scaling_to_raw);

s32 hart_scaling_from_raw(const struct hart_scaling *s, s32 raw)
{
	return hart_interpolate(raw, s->raw_low, s->raw_high, s->low, s->high);
}
EXPORT_SYMBOL_GPL(hart_scaling_from_raw);

static bool hart_is_root(const struct hart_channel *ch)
{
	return ch->staged.value[HART_SET_FORMAT] == HART_FORMAT_SQUARE_ROOT;
}

/* The format of the staged settings. */
const struct hart_data_format *hart_channel_format(const struct hart_channel *ch)
{
	return hart_format_of(ch->card->formats, ch->card->num_formats, &ch->staged);
}
EXPORT_SYMBOL_GPL(hart_channel_format);

/* A square-root format counts from 0 at the line's low end. */
s32 hart_value_of(const struct hart_channel *ch, s32 raw)
{
	const struct hart_scaling *s = &ch->scaling;

	if (!hart_is_root(ch))
		return hart_scaling_from_raw(s, raw);
	raw = clamp(raw, 0, 2 * s->raw_high);
	return hart_interpolate(raw * raw, 0, s->raw_high * s->raw_high, s->low, s->high);
}

s32 hart_count_of(const struct hart_channel *ch, s32 value)
{
	const struct hart_scaling *s = &ch->scaling;

	if (!hart_is_root(ch))
		return hart_scaling_to_raw(s, value);

	/* Twice the root, so as to round it. */
	value = hart_interpolate(max(value, s->low), s->low, s->high, 0,
				 4 * s->raw_high * s->raw_high);
	return ((s32)int_sqrt(value) + 1) / 2;
}
