// SPDX-License-Identifier: GPL-2.0
/* The analog side of a card, as one IIO device. */

#include <linux/math64.h>
#include <linux/string.h>
#include <linux/units.h>

#include "iio.h"

/* @numerator / @denominator, rounded to nine decimals. */
static int hart_iio_ratio(s64 numerator, u32 denominator, int *val, int *val2)
{
	u32 rest;
	int whole = (int)div_u64_rem(abs(numerator), denominator, &rest);
	int nano = (int)DIV_ROUND_CLOSEST_ULL((u64)rest * NANO, denominator);

	/* Between -1 and 0, the fraction carries the sign. */
	*val = numerator < 0 ? -whole : whole;
	*val2 = numerator < 0 && !whole ? -nano : nano;
	return nano ? IIO_VAL_INT_PLUS_NANO : IIO_VAL_INT;
}

static int hart_iio_read_sample(struct hart_channel *ch, const struct iio_chan_spec *spec, int *val,
				int *val2, long mask)
{
	int ret = spec->output ? hart_card_enter(ch->card) : hart_input_read(ch);

	if (ret)
		return ret;

	*val = ch->raw;
	if (hart_iio_type(ch) != spec->type)
		ret = -ENODATA;
	else if (mask == IIO_CHAN_INFO_PROCESSED)
		ret = hart_iio_ratio(hart_value_of(ch, ch->raw), MILLI, val, val2);
	else
		ret = IIO_VAL_INT;
	hart_card_unlock(ch->card);
	return ret;
}

static int hart_iio_read_scaling(const struct hart_channel *ch, const struct iio_chan_spec *spec,
				 int *val, int *val2, long mask)
{
	const struct hart_scaling *s = &ch->scaling;
	s32 counts = s->raw_high - s->raw_low, span = s->high - s->low;

	if (hart_iio_type(ch) != spec->type ||
	    ch->staged.value[HART_SET_FORMAT] == HART_FORMAT_SQUARE_ROOT)
		return -ENODATA;
	if (mask == IIO_CHAN_INFO_SCALE)
		return hart_iio_ratio(span, counts * MILLI, val, val2);
	return hart_iio_ratio((s64)s->low * counts - (s64)s->raw_low * span, span, val, val2);
}

/* The period that was set, or else that of the card's scans as measured. */
static int hart_iio_read_frequency(const struct hart_channel *ch, int *val, int *val2)
{
	u32 period_us = hart_setting(ch, HART_SET_SAMPLE_PERIOD) * USEC_PER_MSEC ?:
				div_u64(ch->card->scan_period, NSEC_PER_USEC);

	return period_us ? hart_iio_ratio(USEC_PER_SEC, period_us, val, val2) : -ENODATA;
}

static int hart_iio_read_raw(struct iio_dev *iio, const struct iio_chan_spec *spec, int *val,
			     int *val2, long mask)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	int ret;

	if (mask == IIO_CHAN_INFO_RAW || mask == IIO_CHAN_INFO_PROCESSED)
		return hart_iio_read_sample(ch, spec, val, val2, mask);

	ret = hart_card_enter(ch->card);
	if (ret)
		return ret;

	if (mask == IIO_CHAN_INFO_LOW_PASS_FILTER_3DB_FREQUENCY)
		ret = hart_iio_ratio(hart_setting(ch, HART_SET_FILTER), MILLI, val, val2);
	else if (mask == IIO_CHAN_INFO_OVERSAMPLING_RATIO)
		ret = hart_iio_ratio(hart_setting(ch, HART_SET_OVERSAMPLING), 1, val, val2);
	else if (mask == IIO_CHAN_INFO_SAMP_FREQ)
		ret = hart_iio_read_frequency(ch, val, val2);
	else
		ret = hart_iio_read_scaling(ch, spec, val, val2, mask);
	hart_card_unlock(ch->card);
	return ret;
}

static int hart_iio_write_output(struct hart_channel *ch, int val)
{
	int err = hart_card_enter(ch->card);

	if (err)
		return err;
	err = hart_output_write(ch, val);
	hart_card_unlock(ch->card);
	return err;
}

/* An attribute of the whole device says by its name that it changes every channel. */
static int hart_iio_write_raw(struct iio_dev *iio, const struct iio_chan_spec *spec, int val,
			      int val2, long mask)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	s64 micro = (s64)val * (s64)MICRO + val2;

	if (mask == IIO_CHAN_INFO_RAW && spec->output)
		return hart_iio_write_output(ch, val);
	if (mask == IIO_CHAN_INFO_OVERSAMPLING_RATIO)
		return hart_config_set_one(ch, HART_SET_OVERSAMPLING, val, HART_CONFIG_SHARED);
	if (mask != IIO_CHAN_INFO_SAMP_FREQ && mask != IIO_CHAN_INFO_LOW_PASS_FILTER_3DB_FREQUENCY)
		return -EINVAL;

	if (micro < 0 || micro > NANO)
		return -ERANGE;
	if (mask == IIO_CHAN_INFO_SAMP_FREQ)
		return hart_config_set_one(ch, HART_SET_SAMPLE_PERIOD,
					   micro ? DIV_ROUND_CLOSEST((s32)NANO, (s32)micro) : 0,
					   HART_CONFIG_SHARED);
	return hart_config_set_one(ch, HART_SET_FILTER, (s32)micro / (s32)MILLI, 0);
}

/* The default parser takes fractions, and wraps 4294979296 round to 12000. */
static int hart_iio_write_raw_get_fmt(struct iio_dev *iio, const struct iio_chan_spec *spec,
				      long mask)
{
	if (mask == IIO_CHAN_INFO_SAMP_FREQ || mask == IIO_CHAN_INFO_LOW_PASS_FILTER_3DB_FREQUENCY)
		return IIO_VAL_INT_PLUS_MICRO;
	return IIO_VAL_INT;
}

static int hart_iio_read_label(struct iio_dev *iio, const struct iio_chan_spec *spec, char *label)
{
	if (spec->type == IIO_TIMESTAMP)
		return sysfs_emit(label, "\n");
	return hart_channel_show_label(hart_iio_channel(iio, spec), label);
}

static const struct iio_info hart_iio_info = {
	.read_raw = hart_iio_read_raw,
	.write_raw = hart_iio_write_raw,
	.write_raw_get_fmt = hart_iio_write_raw_get_fmt,
	.read_label = hart_iio_read_label,
	.read_event_config = hart_iio_read_event_config,
	.write_event_config = hart_iio_write_event_config,
	.read_event_value = hart_iio_read_event_value,
	.write_event_value = hart_iio_write_event_value,
};

/* Not through read_avail: the IIO core would read the values after the lock is gone. */
static ssize_t hart_iio_show_limits(struct iio_dev *iio, uintptr_t unused,
				    const struct iio_chan_spec *spec, char *buf)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	int length;

	hart_card_lock(ch->card);
	length = sysfs_emit(buf, "[%d 1 %d]\n", ch->scaling.raw_low, ch->scaling.raw_high);
	hart_card_unlock(ch->card);
	return length;
}

static ssize_t hart_iio_show_setting(struct iio_dev *iio, uintptr_t id,
				     const struct iio_chan_spec *spec, char *buf)
{
	const char *const *words = hart_setting_table[id].words;
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	s32 value;

	hart_card_lock(ch->card);
	value = hart_setting(ch, id);
	hart_card_unlock(ch->card);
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
		err = hart_config_set_one(hart_iio_channel(iio, spec), id, value, 0);
	return err ?: (ssize_t)len;
}

/* The values that this card has: words, or numbers with a filter's in hertz. */
static ssize_t hart_iio_show_choices(struct iio_dev *iio, uintptr_t id,
				     const struct iio_chan_spec *spec, char *buf)
{
	const struct hart_setting_desc *desc = &hart_setting_table[id];
	struct hart_card *card = iio_device_get_drvdata(iio);
	const struct hart_model_setting *setting;
	int length = hart_card_enter(card);

	if (length)
		return length;

	setting = hart_model_setting(card->model, id);
	for (int i = 0; desc->words && i <= desc->max; i++) {
		if (hart_model_takes(card->model, id, i))
			length += sysfs_emit_at(buf, length, "%s ", desc->words[i]);
	}
	for (int i = 0; !desc->words && i < setting->num_choices; i++) {
		s32 value = setting->choices[i];

		if (id == HART_SET_FILTER)
			length += sysfs_emit_at(buf, length, "%d.%03d ", value / 1000,
						value % 1000);
		else
			length += sysfs_emit_at(buf, length, "%d ", value);
	}
	hart_card_unlock(card);
	buf[length - 1] = '\n';
	return length;
}

#define HART_IIO_SETTING(n, id)                                                   \
	{                                                                         \
		.name = n, .shared = IIO_SEPARATE, .read = hart_iio_show_setting, \
		.write = hart_iio_store_setting, .private = id,                   \
	}

#define HART_IIO_CHOICES(n, id, sharing)                                                  \
	{                                                                                 \
		.name = n "_available", .shared = sharing, .read = hart_iio_show_choices, \
		.private = id,                                                            \
	}

/* A card gets those whose setting it has. */
static const struct iio_chan_spec_ext_info hart_iio_attrs[] = {
	{ .name = "raw_available",
	  .shared = IIO_SEPARATE,
	  .read = hart_iio_show_limits,
	  .private = HART_SET_POWERDOWN },
	HART_IIO_SETTING("powerdown", HART_SET_POWERDOWN),
	HART_IIO_SETTING("range", HART_SET_RANGE),
	HART_IIO_CHOICES("range", HART_SET_RANGE, IIO_SHARED_BY_TYPE),
	HART_IIO_SETTING("format", HART_SET_FORMAT),
	HART_IIO_CHOICES("format", HART_SET_FORMAT, IIO_SHARED_BY_TYPE),
	HART_IIO_CHOICES("filter_low_pass_3db_frequency", HART_SET_FILTER, IIO_SHARED_BY_TYPE),
	HART_IIO_CHOICES("oversampling_ratio", HART_SET_OVERSAMPLING, IIO_SHARED_BY_ALL),
};

static void hart_iio_describe_input(const struct hart_model *model, struct iio_chan_spec *spec)
{
	spec->scan_type.sign = 's';
	spec->scan_type.realbits = 32;
	spec->scan_type.storagebits = 32;
	spec->event_spec = hart_iio_events;
	spec->num_event_specs = ARRAY_SIZE(hart_iio_events);
	spec->info_mask_shared_by_all = BIT(IIO_CHAN_INFO_SAMP_FREQ);

	if (hart_model_takes(model, HART_SET_FORMAT, HART_FORMAT_SQUARE_ROOT))
		spec->info_mask_separate |= BIT(IIO_CHAN_INFO_PROCESSED);
	if (hart_model_setting(model, HART_SET_FILTER))
		spec->info_mask_separate |= BIT(IIO_CHAN_INFO_LOW_PASS_FILTER_3DB_FREQUENCY);
	if (hart_model_setting(model, HART_SET_OVERSAMPLING))
		spec->info_mask_shared_by_all |= BIT(IIO_CHAN_INFO_OVERSAMPLING_RATIO);
}

/* Return: how many there are. */
static int hart_iio_describe(const struct hart_model *model, struct iio_chan_spec *specs,
			     struct iio_chan_spec_ext_info *attrs)
{
	bool volts = hart_model_takes(model, HART_SET_RANGE, HART_RANGE_0_10_V);
	int count = (int)model->num_channels * (volts ? 2 : 1);
	bool input = model->type == HART_TYPE_INPUT;

	for (size_t i = 0, n = 0; i < ARRAY_SIZE(hart_iio_attrs); i++) {
		if (hart_model_setting(model, hart_iio_attrs[i].private))
			attrs[n++] = hart_iio_attrs[i];
	}

	for (int i = 0; i < count; i++) {
		specs[i] = (struct iio_chan_spec){
			.type = i < model->num_channels ? IIO_CURRENT : IIO_VOLTAGE,
			.indexed = 1,
			.channel = i % (int)model->num_channels,
			.output = !input,
			.scan_index = input ? i : -1,
			.info_mask_separate = BIT(IIO_CHAN_INFO_RAW) | BIT(IIO_CHAN_INFO_SCALE) |
					      BIT(IIO_CHAN_INFO_OFFSET),
			.ext_info = attrs,
		};
		if (input)
			hart_iio_describe_input(model, &specs[i]);
	}
	if (input)
		specs[count] = (struct iio_chan_spec)IIO_CHAN_SOFT_TIMESTAMP(count);
	return count + input;
}

int devm_hart_iio_register(struct hart_card *card)
{
	struct iio_chan_spec_ext_info *attrs;
	struct device *dev = card->parent;
	struct iio_chan_spec *specs;
	struct iio_dev *iio;
	int err = 0;

	specs = devm_kcalloc(dev, HART_CARD_CHANNELS_MAX + 1, sizeof(*specs), GFP_KERNEL);
	attrs = devm_kcalloc(dev, ARRAY_SIZE(hart_iio_attrs) + 1, sizeof(*attrs), GFP_KERNEL);
	iio = devm_iio_device_alloc(dev, 0);
	if (!specs || !attrs || !iio)
		return -ENOMEM;

	iio_device_set_drvdata(iio, card);
	iio->name = card->info.model;
	iio->info = &hart_iio_info;
	iio->modes = INDIO_DIRECT_MODE;
	iio->channels = specs;
	iio->num_channels = hart_iio_describe(card->model, specs, attrs);
	card->iio = iio;

	if (card->info.type == HART_TYPE_INPUT)
		err = devm_hart_iio_buffer_setup(card, iio);
	return err ?: devm_iio_device_register(dev, iio);
}
