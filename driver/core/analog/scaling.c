// SPDX-License-Identifier: GPL-2.0
/* What a count means on one channel, in the range and format that are staged for it. */

#include <linux/export.h>
#include <linux/minmax.h>

#include "core/analog/analog.h"

static bool hart_is_root(const struct hart_channel *ch)
{
	return ch->staged.value[HART_SET_FORMAT] == HART_FORMAT_SQUARE_ROOT;
}

/**
 * hart_channel_format() - give the data format that hart_channel_settings() ask for
 * @ch: the channel
 *
 * Context: The card's lock must be held.
 * Return: the format, from the channel's model.
 */
const struct hart_data_format *hart_channel_format(const struct hart_channel *ch)
{
	return hart_format_of(ch->model->formats, ch->model->num_formats, &ch->staged);
}
EXPORT_SYMBOL_GPL(hart_channel_format);

/* Return: microamps or microvolts. */
s32 hart_value_of(const struct hart_channel *ch, s32 raw)
{
	if (hart_is_root(ch))
		return hart_root_from_raw(&ch->scaling, raw);
	return hart_scaling_from_raw(&ch->scaling, raw);
}

s32 hart_count_of(const struct hart_channel *ch, s32 value)
{
	if (hart_is_root(ch))
		return hart_root_to_raw(&ch->scaling, value);
	return hart_scaling_to_raw(&ch->scaling, value);
}

/* Switch to the staged range and format, at the count nearest to @value, in uA or uV. */
void hart_channel_rescale(struct hart_channel *ch, s32 value)
{
	struct hart_scaling *scaling = &ch->scaling;

	hart_settings_scaling(ch->model, &ch->staged, scaling);
	ch->raw = hart_scaling_to_raw(scaling, clamp(value, scaling->low, scaling->high));
}
