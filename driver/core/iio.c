// SPDX-License-Identifier: GPL-2.0
/* The analog side of a card, as one IIO device. */

#include <linux/iio/iio.h>
#include <linux/math64.h>
#include <linux/string.h>
#include <linux/units.h>

#include "core.h"

static struct hart_channel *hart_iio_channel(struct iio_dev *iio, const struct iio_chan_spec *spec)
{
	struct hart_card *card = iio_device_get_drvdata(iio);

	return &card->channels[spec->channel];
}

/* @numerator / @denominator, rounded to nine decimals. Neither is negative. */
static int hart_iio_ratio(u64 numerator, u32 denominator, int *val, int *val2)
{
	u32 nano;

	*val = (int)div_u64_rem(DIV_ROUND_CLOSEST_ULL(numerator * NANO, denominator), NANO, &nano);
	*val2 = (int)nano;
	return nano ? IIO_VAL_INT_PLUS_NANO : IIO_VAL_INT;
}

static int hart_iio_read_raw(struct iio_dev *iio, const struct iio_chan_spec *spec, int *val,
			     int *val2, long mask)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	struct hart_scaling s;
	s32 counts, span;
	int err;

	err = hart_card_enter(ch->card);
	if (err)
		return err;
	s = ch->scaling;
	*val = ch->raw;
	mutex_unlock(&ch->card->lock);

	counts = s.raw_high - s.raw_low;
	span = s.high - s.low;
	switch (mask) {
	case IIO_CHAN_INFO_RAW:
		return IIO_VAL_INT;
	case IIO_CHAN_INFO_SCALE:
		return hart_iio_ratio(span, counts * MILLI, val, val2);
	case IIO_CHAN_INFO_OFFSET:
		return hart_iio_ratio((s64)s.low * counts - (s64)s.raw_low * span, span, val, val2);
	default:
		return -EINVAL;
	}
}

static int hart_iio_write_raw(struct iio_dev *iio, const struct iio_chan_spec *spec, int val,
			      int val2, long mask)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	int err;

	if (mask != IIO_CHAN_INFO_RAW)
		return -EINVAL;

	err = hart_card_enter(ch->card);
	if (err)
		return err;
	err = hart_output_write(ch, val);
	mutex_unlock(&ch->card->lock);
	return err;
}

/* The default parser takes fractions, and wraps 4294979296 round to 12000. */
static int hart_iio_write_raw_get_fmt(struct iio_dev *iio, const struct iio_chan_spec *spec,
				      long mask)
{
	return IIO_VAL_INT;
}

static int hart_iio_read_label(struct iio_dev *iio, const struct iio_chan_spec *spec, char *label)
{
	return hart_channel_show_label(hart_iio_channel(iio, spec), label);
}

static const struct iio_info hart_iio_info = {
	.read_raw = hart_iio_read_raw,
	.write_raw = hart_iio_write_raw,
	.write_raw_get_fmt = hart_iio_write_raw_get_fmt,
	.read_label = hart_iio_read_label,
};

/* Not through read_avail: the IIO core would read the values after the lock is gone. */
static ssize_t hart_iio_show_limits(struct iio_dev *iio, uintptr_t unused,
				    const struct iio_chan_spec *spec, char *buf)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	int length;

	mutex_lock(&ch->card->lock);
	length = sysfs_emit(buf, "[%d 1 %d]\n", ch->scaling.raw_low, ch->scaling.raw_high);
	mutex_unlock(&ch->card->lock);
	return length;
}

static ssize_t hart_iio_show_setting(struct iio_dev *iio, uintptr_t id,
				     const struct iio_chan_spec *spec, char *buf)
{
	const char *const *words = hart_setting_table[id].words;
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	s32 value;

	mutex_lock(&ch->card->lock);
	value = hart_setting(ch, id);
	mutex_unlock(&ch->card->lock);
	return words ? sysfs_emit(buf, "%s\n", words[value]) : sysfs_emit(buf, "%d\n", value);
}

static ssize_t hart_iio_store_setting(struct iio_dev *iio, uintptr_t id,
				      const struct iio_chan_spec *spec, const char *buf, size_t len)
{
	const struct hart_setting_desc *desc = &hart_setting_table[id];
	int value, err;

	if (desc->words) {
		value = __sysfs_match_string(desc->words, desc->max + 1, buf);
		err = min(value, 0);
	} else {
		/* Stricter than kstrtobool(), for which "off" would switch the output on. */
		err = kstrtoint(buf, 10, &value);
	}
	if (!err)
		err = hart_config_set_one(hart_iio_channel(iio, spec), id, value);
	return err ?: (ssize_t)len;
}

static ssize_t hart_iio_show_words(struct iio_dev *iio, uintptr_t id,
				   const struct iio_chan_spec *spec, char *buf)
{
	const struct hart_setting_desc *desc = &hart_setting_table[id];
	int length = 0;

	for (int i = 0; i <= desc->max; i++)
		length += sysfs_emit_at(buf, length, "%s%c", desc->words[i],
					i < desc->max ? ' ' : '\n');
	return length;
}

#define HART_IIO_SETTING(n, id)                                                   \
	{                                                                         \
		.name = n, .shared = IIO_SEPARATE, .read = hart_iio_show_setting, \
		.write = hart_iio_store_setting, .private = id,                   \
	}

#define HART_IIO_WORDS(n, id)                                                                      \
	{                                                                                          \
		.name = n "_available", .shared = IIO_SHARED_BY_TYPE, .read = hart_iio_show_words, \
		.private = id,                                                                     \
	}

static const struct iio_chan_spec_ext_info hart_iio_output_attrs[] = {
	{ .name = "raw_available", .shared = IIO_SEPARATE, .read = hart_iio_show_limits },
	HART_IIO_SETTING("powerdown", HART_SET_POWERDOWN),
	HART_IIO_SETTING("range", HART_SET_RANGE),
	HART_IIO_WORDS("range", HART_SET_RANGE),
	HART_IIO_SETTING("format", HART_SET_FORMAT),
	HART_IIO_WORDS("format", HART_SET_FORMAT),
	{},
};

int devm_hart_iio_register(struct hart_card *card)
{
	struct iio_chan_spec *specs;
	struct iio_dev *iio;

	specs = devm_kcalloc(card->parent, card->num_channels, sizeof(*specs), GFP_KERNEL);
	iio = devm_iio_device_alloc(card->parent, 0);
	if (!specs || !iio)
		return -ENOMEM;

	for (int i = 0; i < card->num_channels; i++) {
		specs[i] = (struct iio_chan_spec){
			.type = IIO_CURRENT,
			.indexed = 1,
			.channel = i,
			.output = 1,
			.scan_index = -1,
			.info_mask_separate = BIT(IIO_CHAN_INFO_RAW) | BIT(IIO_CHAN_INFO_SCALE) |
					      BIT(IIO_CHAN_INFO_OFFSET),
			.ext_info = hart_iio_output_attrs,
		};
	}

	iio_device_set_drvdata(iio, card);
	iio->name = card->info.model;
	iio->info = &hart_iio_info;
	iio->modes = INDIO_DIRECT_MODE;
	iio->channels = specs;
	iio->num_channels = (int)card->num_channels;
	card->iio = iio;
	return devm_iio_device_register(card->parent, iio);
}
