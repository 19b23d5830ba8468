// SPDX-License-Identifier: GPL-2.0
/* Ranges and data formats: between a card's counts and microamps or microvolts. */

#include <linux/export.h>
#include <linux/kernel.h>
#include <linux/math64.h>

#include "core/proto/proto.h"

/* What an output in digital mode drives when it is on, in microamps. */
#define HART_DIGITAL_ON	   22000
/* Where a current output starts, in microamps. */
#define HART_START_CURRENT 4000

const struct hart_range_desc hart_ranges[] = {
	[HART_RANGE_4_20_MA] = { 4000, 20000 },
	[HART_RANGE_0_20_MA] = { 0, 20000 },
	[HART_RANGE_BIPOLAR_10_V] = { -10000000, 10000000, true },
	[HART_RANGE_0_10_V] = { 0, 10000000, true },
	[HART_RANGE_0_5_V] = { 0, 5000000, true },
	[HART_RANGE_1_5_V] = { 1000000, 5000000, true },
};

/* The range in @settings must be an enum hart_range. */
bool hart_is_voltage(const struct hart_settings *settings)
{
	return hart_ranges[settings->value[HART_SET_RANGE]].volts;
}

/* Return: where an output starts, in microamps or microvolts. */
s32 hart_start_value(const struct hart_settings *settings)
{
	return hart_is_voltage(settings) ? 0 : HART_START_CURRENT;
}

/* The point @x of the line through (@x0, @y0) and (@x1, @y1), to the nearest integer. */
static s32 hart_interpolate(s32 x, s32 x0, s32 x1, s32 y0, s32 y1)
{
	s64 product = ((s64)x - x0) * (y1 - y0);
	s32 half = (x1 - x0) / 2;

	return y0 + (s32)div_s64(product < 0 ? product - half : product + half, x1 - x0);
}

/**
 * hart_scaling_to_raw() - convert microamps or microvolts to counts
 * @s: the line of the data format
 * @value: the value; it may lie beyond the line's ends
 *
 * Context: Any. It needs no lock.
 * Return: the nearest count.
 */
s32 hart_scaling_to_raw(const struct hart_scaling *s, s32 value)
{
	return hart_interpolate(value, s->low, s->high, s->raw_low, s->raw_high);
}
EXPORT_SYMBOL_GPL(hart_scaling_to_raw);

/**
 * hart_scaling_from_raw() - convert counts to microamps or microvolts
 * @s: the line of the data format
 * @raw: the count; it may lie beyond the line's ends
 *
 * Context: Any. It needs no lock.
 * Return: the nearest value.
 */
s32 hart_scaling_from_raw(const struct hart_scaling *s, s32 raw)
{
	return hart_interpolate(raw, s->raw_low, s->raw_high, s->low, s->high);
}
EXPORT_SYMBOL_GPL(hart_scaling_from_raw);

/**
 * hart_format_of() - find the data format that some settings ask for
 * @formats: a channel model's formats
 * @count: how many there are
 * @settings: they give the range and the format
 *
 * Context: Any. It needs no lock.
 * Return: the format, or NULL if the channel lacks it in that range.
 */
const struct hart_data_format *hart_format_of(const struct hart_data_format *formats, size_t count,
					      const struct hart_settings *settings)
{
	for (size_t i = 0; i < count; i++) {
		if (formats[i].range == settings->value[HART_SET_RANGE] &&
		    formats[i].format == settings->value[HART_SET_FORMAT])
			return &formats[i];
	}
	return NULL;
}
EXPORT_SYMBOL_GPL(hart_format_of);

/* @settings must have passed hart_settings_check(). */
void hart_settings_scaling(const struct hart_channel_model *model,
			   const struct hart_settings *settings, struct hart_scaling *scaling)
{
	if (settings->value[HART_SET_DIGITAL])
		*scaling = (struct hart_scaling){ 0, 1, 0, HART_DIGITAL_ON };
	else
		*scaling = hart_format_of(model->formats, model->num_formats, settings)->line;
}

/* A square-root format counts from 0 at the low end of its line. */
s32 hart_root_from_raw(const struct hart_scaling *s, s32 raw)
{
	raw = clamp(raw, 0, 2 * s->raw_high);
	return hart_interpolate(raw * raw, 0, s->raw_high * s->raw_high, s->low, s->high);
}

s32 hart_root_to_raw(const struct hart_scaling *s, s32 value)
{
	s32 square_times_4 = hart_interpolate(max(value, s->low), s->low, s->high, 0,
					      4 * s->raw_high * s->raw_high);

	/* The root of that is twice the count, which leaves a bit to round by. */
	return ((s32)int_sqrt(square_times_4) + 1) / 2;
}
