// SPDX-License-Identifier: GPL-2.0
/* The analog side of a card, as one IIO device. */

#include <linux/math64.h>
#include <linux/property.h>
#include <linux/string.h>
#include <linux/units.h>

#include "core/user/user.h"

/* @numerator / @denominator, rounded to nine decimals. */
static int hart_iio_ratio(s64 numerator, u64 denominator, int *val, int *val2)
{
	u64 rest;
	int whole = (int)div64_u64_rem(abs(numerator), denominator, &rest);
	int nano = (int)((mul_u64_u64_div_u64(rest, 2 * NANO, denominator) + 1) / 2);

	if (nano == NANO) {
		whole++;
		nano = 0;
	}
	/* Between -1 and 0, the fraction carries the sign. */
	if (numerator < 0 && whole)
		whole = -whole;
	else if (numerator < 0)
		nano = -nano;
	*val = whole;
	*val2 = nano;
	return nano ? IIO_VAL_INT_PLUS_NANO : IIO_VAL_INT;
}

static int hart_iio_read_count(const struct hart_channel *ch, const struct iio_chan_spec *spec,
			       int *val, int *val2, long mask)
{
	if (!spec->output && ch->input.state != HART_SAMPLE_GOOD)
		return ch->card->lost ? -ENOLINK : -EIO;
	if (hart_iio_is_measurement(ch, spec))
		return hart_iio_ratio(ch->output.measured, 1, val, val2);
	if (hart_iio_type(ch) != spec->type)
		return -ENODATA;
	if (mask == IIO_CHAN_INFO_PROCESSED)
		return hart_iio_ratio(hart_value_of(ch, ch->raw), MILLI, val, val2);

	*val = ch->raw;
	return IIO_VAL_INT;
}

static int hart_iio_read_scaling(const struct hart_channel *ch, const struct iio_chan_spec *spec,
				 int *val, int *val2, long mask)
{
	const struct hart_scaling *s = &ch->scaling;
	s32 counts = s->raw_high - s->raw_low, span = s->high - s->low;

	/* A measured current counts microamps, whatever the output's format is. */
	if (hart_iio_is_measurement(ch, spec))
		return hart_iio_ratio(mask == IIO_CHAN_INFO_SCALE ? 1 : 0, MILLI, val, val2);
	if (hart_iio_type(ch) != spec->type ||
	    ch->staged.value[HART_SET_FORMAT] == HART_FORMAT_SQUARE_ROOT)
		return -ENODATA;
	if (mask == IIO_CHAN_INFO_SCALE)
		return hart_iio_ratio(span, (u64)counts * MILLI, val, val2);
	return hart_iio_ratio((s64)s->low * counts - (s64)s->raw_low * span, span, val, val2);
}

/* The sample period that was set, or else the card's I/O cycle as measured. */
static int hart_iio_read_frequency(const struct hart_channel *ch, int *val, int *val2)
{
	u32 period_us = hart_setting(ch, HART_SET_SAMPLE_PERIOD) * USEC_PER_MSEC;

	if (!period_us)
		period_us = div_u64(ch->card->cycle_period, NSEC_PER_USEC);
	return period_us ? hart_iio_ratio(USEC_PER_SEC, period_us, val, val2) : -ENODATA;
}

static int hart_iio_read_raw(struct iio_dev *iio, const struct iio_chan_spec *spec, int *val,
			     int *val2, long mask)
{
	bool reads_count = mask == IIO_CHAN_INFO_RAW || mask == IIO_CHAN_INFO_PROCESSED;
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	int ret;

	if (reads_count && !spec->output && hart_input_await_sample(ch))
		return -ERESTARTSYS;

	ret = hart_card_lock_if_bound(ch->card);
	if (ret)
		return ret;

	if (reads_count)
		ret = hart_iio_read_count(ch, spec, val, val2, mask);
	else if (mask == IIO_CHAN_INFO_LOW_PASS_FILTER_3DB_FREQUENCY)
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

/* The list never changes, and the back end's memory outlasts the IIO device. */
static int hart_iio_read_avail(struct iio_dev *iio, const struct iio_chan_spec *spec,
			       const int **vals, int *type, int *length, long mask)
{
	const struct hart_channel *ch = hart_iio_channel(iio, spec);
	const struct hart_model_setting *setting = hart_model_setting(ch->model,
								      HART_SET_OVERSAMPLING);

	if (mask != IIO_CHAN_INFO_OVERSAMPLING_RATIO || !setting)
		return -EINVAL;
	*vals = setting->choices;
	*length = setting->num_choices;
	*type = IIO_VAL_INT;
	return IIO_AVAIL_LIST;
}

static int hart_iio_write_output(struct hart_channel *ch, int val)
{
	int err;

	if (mutex_lock_interruptible(&ch->output.write_lock))
		return -ERESTARTSYS;

	err = hart_card_lock_if_bound(ch->card);
	if (!err) {
		err = hart_config_await_off(ch);
		if (!err)
			err = hart_output_write(ch, val);
		hart_card_unlock(ch->card);
	}
	mutex_unlock(&ch->output.write_lock);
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
	if (mask == IIO_CHAN_INFO_SAMP_FREQ) {
		s32 period_ms = micro ? DIV_ROUND_CLOSEST((s32)NANO, (s32)micro) : 0;

		return hart_config_set_one(ch, HART_SET_SAMPLE_PERIOD, period_ms,
					   HART_CONFIG_SHARED);
	}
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
	.read_avail = hart_iio_read_avail,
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
	return err ? err : (ssize_t)len;
}

/* Does any channel that shares attributes with @spec take this value of a setting? */
static bool hart_iio_type_takes(struct iio_dev *iio, const struct iio_chan_spec *spec,
				unsigned int id, s32 value)
{
	for (int i = 0; i < iio->num_channels; i++) {
		const struct iio_chan_spec *other = &iio->channels[i];
		const struct hart_channel *ch = hart_iio_channel(iio, other);
		bool shares = other->type == spec->type && other->output == spec->output &&
			      !hart_iio_is_measurement(ch, other);

		if (shares && hart_model_takes(ch->model, id, value))
			return true;
	}
	return false;
}

/* The words that the channels of one type and direction take for a setting. */
static ssize_t hart_iio_show_words(struct iio_dev *iio, uintptr_t id,
				   const struct iio_chan_spec *spec, char *buf)
{
	const struct hart_setting_desc *desc = &hart_setting_table[id];
	int length = 0;

	for (int i = 0; i <= desc->max; i++) {
		if (hart_iio_type_takes(iio, spec, id, i))
			length += sysfs_emit_at(buf, length, length ? " %s" : "%s", desc->words[i]);
	}
	return length + sysfs_emit_at(buf, length, "\n");
}

/* The released attribute has three decimals, and read_avail could only give six or nine. */
static ssize_t hart_iio_show_filters(struct iio_dev *iio, uintptr_t id,
				     const struct iio_chan_spec *spec, char *buf)
{
	const struct hart_model_setting *filter =
		hart_model_setting(hart_iio_channel(iio, spec)->model, id);
	int length = 0;

	for (unsigned int i = 0; i < filter->num_choices; i++)
		length += sysfs_emit_at(buf, length, "%s%d.%03d", i ? " " : "",
					filter->choices[i] / 1000, filter->choices[i] % 1000);
	return length + sysfs_emit_at(buf, length, "\n");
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

/* A channel gets those whose setting it has. */
static const struct iio_chan_spec_ext_info hart_iio_attrs[] = {
	{ .name = "raw_available",
	  .shared = IIO_SEPARATE,
	  .read = hart_iio_show_limits,
	  .private = HART_SET_POWERDOWN },
	HART_IIO_SETTING("powerdown", HART_SET_POWERDOWN),
	HART_IIO_SETTING("range", HART_SET_RANGE),
	HART_IIO_WORDS("range", HART_SET_RANGE),
	HART_IIO_SETTING("format", HART_SET_FORMAT),
	HART_IIO_WORDS("format", HART_SET_FORMAT),
	{ .name = "filter_low_pass_3db_frequency_available",
	  .shared = IIO_SHARED_BY_TYPE,
	  .read = hart_iio_show_filters,
	  .private = HART_SET_FILTER },
};

/* Return: an IIO channel with what every one has: a count, its scale and its offset. */
static struct iio_chan_spec hart_iio_spec(const struct hart_channel *ch, enum iio_chan_type type)
{
	return (struct iio_chan_spec){
		.type = type,
		.indexed = 1,
		.channel = (int)ch->index,
		.scan_index = -1,
		.info_mask_separate = BIT(IIO_CHAN_INFO_RAW) | BIT(IIO_CHAN_INFO_SCALE) |
				      BIT(IIO_CHAN_INFO_OFFSET),
	};
}

static void hart_iio_describe_scan(struct iio_chan_spec *spec, int scan_index)
{
	spec->scan_index = scan_index;
	spec->scan_type.sign = 's';
	spec->scan_type.realbits = 32;
	spec->scan_type.storagebits = 32;
	spec->info_mask_shared_by_all = BIT(IIO_CHAN_INFO_SAMP_FREQ);
}

static void hart_iio_describe_input(const struct hart_channel_model *model,
				    struct iio_chan_spec *spec)
{
	spec->event_spec = hart_iio_events;
	spec->num_event_specs = ARRAY_SIZE(hart_iio_events);

	if (hart_model_takes(model, HART_SET_FORMAT, HART_FORMAT_SQUARE_ROOT))
		spec->info_mask_separate |= BIT(IIO_CHAN_INFO_PROCESSED);
	if (hart_model_setting(model, HART_SET_FILTER))
		spec->info_mask_separate |= BIT(IIO_CHAN_INFO_LOW_PASS_FILTER_3DB_FREQUENCY);
	if (hart_model_setting(model, HART_SET_OVERSAMPLING)) {
		spec->info_mask_shared_by_all |= BIT(IIO_CHAN_INFO_OVERSAMPLING_RATIO);
		spec->info_mask_shared_by_all_available = BIT(IIO_CHAN_INFO_OVERSAMPLING_RATIO);
	}
}

static bool hart_iio_has_type(const struct hart_channel_model *model, enum iio_chan_type type)
{
	for (unsigned int i = 0; i < model->num_formats; i++) {
		if (hart_ranges[model->formats[i].range].volts == (type == IIO_VOLTAGE))
			return true;
	}
	return false;
}

/* Return: the channel's further attributes, which end in an empty one; or NULL without memory. */
static const struct iio_chan_spec_ext_info *devm_hart_iio_attrs(const struct hart_channel *ch)
{
	struct iio_chan_spec_ext_info *attrs;

	attrs = devm_kcalloc(ch->card->parent, ARRAY_SIZE(hart_iio_attrs) + 1, sizeof(*attrs),
			     GFP_KERNEL);
	for (size_t i = 0, n = 0; attrs && i < ARRAY_SIZE(hart_iio_attrs); i++) {
		if (hart_model_setting(ch->model, hart_iio_attrs[i].private))
			attrs[n++] = hart_iio_attrs[i];
	}
	return attrs;
}

/* Add an IIO channel of this type for each of the card's channels that has such a range. */
static int hart_iio_add_channels(struct iio_dev *iio, struct iio_chan_spec *specs,
				 enum iio_chan_type type, int *inputs)
{
	struct hart_card *card = iio_device_get_drvdata(iio);
	const struct iio_chan_spec_ext_info *attrs = NULL;
	struct hart_channel *ch, *last = NULL;

	hart_for_each_channel(ch, card) {
		struct iio_chan_spec *spec = &specs[iio->num_channels];

		if (!hart_iio_has_type(ch->model, type))
			continue;
		if (!last || last->model != ch->model)
			attrs = devm_hart_iio_attrs(ch);
		if (!attrs)
			return -ENOMEM;

		*spec = hart_iio_spec(ch, type);
		spec->output = ch->type == HART_TYPE_OUTPUT;
		spec->ext_info = attrs;
		if (!spec->output) {
			hart_iio_describe_scan(spec, (*inputs)++);
			hart_iio_describe_input(ch->model, spec);
		}
		iio->num_channels++;
		last = ch;
	}
	return 0;
}

/* Add an IIO input for each output whose current the card measures. */
static void hart_iio_add_measurements(struct iio_dev *iio, struct iio_chan_spec *specs, int *inputs)
{
	struct hart_card *card = iio_device_get_drvdata(iio);
	const struct hart_channel *ch;

	hart_for_each_channel(ch, card) {
		if (ch->type != HART_TYPE_OUTPUT || !ch->model->measures_current)
			continue;
		specs[iio->num_channels] = hart_iio_spec(ch, IIO_CURRENT);
		hart_iio_describe_scan(&specs[iio->num_channels++], (*inputs)++);
	}
}

static bool hart_card_has_formats(struct hart_card *card)
{
	const struct hart_channel *ch;

	hart_for_each_channel(ch, card) {
		if (ch->model->formats)
			return true;
	}
	return false;
}

/* The caller holds no lock. A card whose channels have no data formats gets no IIO device. */
int devm_hart_iio_register(struct hart_card *card)
{
	const char *label = card->info.port;
	struct device *dev = card->parent;
	struct iio_chan_spec *specs;
	struct iio_dev *iio;
	int inputs = 0, err;

	if (!hart_card_has_formats(card))
		return 0;

	/* A channel may have a current, a voltage and a measurement. The time stamp comes last. */
	specs = devm_kcalloc(dev, 3 * card->num_channels + 1, sizeof(*specs), GFP_KERNEL);
	iio = devm_iio_device_alloc(dev, 0);
	/* IIO puts the label of a firmware node in this one's place. */
	if (card->info.slot != HART_SLOT_NONE)
		label = devm_kasprintf(dev, GFP_KERNEL, "%s/%u", card->info.rack, card->info.slot);
	if (!specs || !iio || !label)
		return -ENOMEM;

	iio_device_set_drvdata(iio, card);
	device_set_node(&iio->dev, card->node);
	iio->name = card->info.model;
	iio->label = label;
	iio->info = &hart_iio_info;
	iio->modes = INDIO_DIRECT_MODE;
	iio->channels = specs;
	card->iio = iio;

	err = hart_iio_add_channels(iio, specs, IIO_CURRENT, &inputs);
	if (!err)
		err = hart_iio_add_channels(iio, specs, IIO_VOLTAGE, &inputs);
	if (!err)
		hart_iio_add_measurements(iio, specs, &inputs);
	if (!err && inputs) {
		specs[iio->num_channels++] = (struct iio_chan_spec)IIO_CHAN_SOFT_TIMESTAMP(inputs);
		err = devm_hart_iio_buffer_setup(card, iio);
	}
	return err ? err : devm_iio_device_register(dev, iio);
}
