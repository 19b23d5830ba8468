// SPDX-License-Identifier: GPL-2.0
/* The IIO threshold events of a card's inputs, and its buffer. */

#include <linux/iio/buffer.h>
#include <linux/iio/kfifo_buf.h>

#include "core/user/user.h"

/* Of the I/O cycles that showed an unchanged image, at most this many are made up for at once. */
#define HART_REPEATS_MAX 100

#define HART_THRESHOLD(direction)                                                   \
	{                                                                           \
		.type = IIO_EV_TYPE_THRESH, .dir = direction,                       \
		.mask_separate = BIT(IIO_EV_INFO_ENABLE) | BIT(IIO_EV_INFO_VALUE) | \
				 BIT(IIO_EV_INFO_HYSTERESIS),                       \
	}

const struct iio_event_spec hart_iio_events[2] = {
	HART_THRESHOLD(IIO_EV_DIR_RISING),
	HART_THRESHOLD(IIO_EV_DIR_FALLING),
};

static enum hart_setting hart_alarm_setting(enum iio_event_direction dir)
{
	return dir == IIO_EV_DIR_RISING ? HART_SET_HIGH_ALARM : HART_SET_LOW_ALARM;
}

static enum hart_setting hart_limit_setting(enum iio_event_direction dir, enum iio_event_info info)
{
	if (info == IIO_EV_INFO_HYSTERESIS)
		return HART_SET_DEADBAND;
	return dir == IIO_EV_DIR_RISING ? HART_SET_HIGH_LIMIT : HART_SET_LOW_LIMIT;
}

/* Take the card's lock, if this IIO channel is of the type that the range calls for. */
static int hart_iio_lock_if_in_range(struct hart_channel *ch, const struct iio_chan_spec *spec)
{
	int err = hart_card_lock_if_bound(ch->card);

	if (err || hart_iio_type(ch) == spec->type)
		return err;
	hart_card_unlock(ch->card);
	return -ENODATA;
}

int hart_iio_read_event_config(struct iio_dev *iio, const struct iio_chan_spec *spec,
			       enum iio_event_type type, enum iio_event_direction dir)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	int enabled = hart_iio_lock_if_in_range(ch, spec);

	if (enabled)
		return enabled == -ENODATA ? 0 : enabled;
	enabled = hart_setting(ch, hart_alarm_setting(dir));
	hart_card_unlock(ch->card);
	return enabled;
}

int hart_iio_write_event_config(struct iio_dev *iio, const struct iio_chan_spec *spec,
				enum iio_event_type type, enum iio_event_direction dir,
				HART_EVENT_STATE state)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	int err = hart_iio_lock_if_in_range(ch, spec);

	if (err)
		return err;
	hart_card_unlock(ch->card);
	return hart_config_set_one(ch, hart_alarm_setting(dir), !!state, 0);
}

/* A difference scales like a value, but from zero. */
static struct hart_scaling hart_difference(const struct hart_scaling *s)
{
	return (struct hart_scaling){ 0, s->raw_high - s->raw_low, 0, s->high - s->low };
}

/* Is the count near enough to the format's line to convert without overflow? Any limit is. */
static bool hart_count_converts(const struct hart_scaling *s, s64 raw)
{
	s64 margin = 8 * ((s64)s->raw_high - s->raw_low);

	return raw >= s->raw_low - margin && raw <= s->raw_high + margin;
}

int hart_iio_read_event_value(struct iio_dev *iio, const struct iio_chan_spec *spec,
			      enum iio_event_type type, enum iio_event_direction dir,
			      enum iio_event_info info, int *val, int *val2)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	int err = hart_iio_lock_if_in_range(ch, spec);
	struct hart_scaling difference;
	s32 value;

	if (err)
		return err;
	difference = hart_difference(&ch->scaling);
	value = hart_setting(ch, hart_limit_setting(dir, info));
	if (info == IIO_EV_INFO_VALUE)
		*val = hart_count_of(ch, value);
	else
		*val = hart_scaling_to_raw(&difference, value);
	hart_card_unlock(ch->card);
	return IIO_VAL_INT;
}

int hart_iio_write_event_value(struct iio_dev *iio, const struct iio_chan_spec *spec,
			       enum iio_event_type type, enum iio_event_direction dir,
			       enum iio_event_info info, int val, int val2)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	struct hart_scaling difference;
	s32 value = 0;
	int err;

	if (val2)
		return -EINVAL;

	err = hart_iio_lock_if_in_range(ch, spec);
	if (err)
		return err;
	difference = hart_difference(&ch->scaling);
	if (!hart_count_converts(&ch->scaling, val))
		err = -ERANGE;
	else if (info == IIO_EV_INFO_VALUE)
		value = hart_value_of(ch, val);
	else
		value = hart_scaling_from_raw(&difference, val);
	hart_card_unlock(ch->card);
	if (err)
		return err;
	return hart_config_set_one(ch, hart_limit_setting(dir, info), value, 0);
}

/* The buffer is pushed to only under the card's lock, and between these two. */
static int hart_buffer_switch(struct iio_dev *iio, bool on)
{
	struct hart_card *card = iio_device_get_drvdata(iio);

	hart_card_lock(card);
	card->buffering = on;
	hart_card_unlock(card);
	return 0;
}

static int hart_buffer_start(struct iio_dev *iio)
{
	return hart_buffer_switch(iio, true);
}

static int hart_buffer_stop(struct iio_dev *iio)
{
	return hart_buffer_switch(iio, false);
}

static const struct iio_buffer_setup_ops hart_buffer_ops = {
	.postenable = hart_buffer_start,
	.predisable = hart_buffer_stop,
};

/* Return: the count of an IIO input for the buffer, or S32_MIN if it has no valid one. */
static s32 hart_iio_sample(const struct hart_channel *ch, const struct iio_chan_spec *spec)
{
	if (ch->input.state != HART_SAMPLE_GOOD)
		return S32_MIN;
	if (hart_iio_is_measurement(ch, spec))
		return ch->output.measured;
	return hart_iio_type(ch) == spec->type ? ch->raw : S32_MIN;
}

/* Return: how many of the @cycles did not get into the buffer. */
static unsigned int hart_iio_push_samples(struct hart_card *card, unsigned int cycles)
{
	struct {
		s32 counts[HART_IIO_VALUES_MAX];
		__aligned_u64 timestamp;
	} scan = {};
	unsigned int repeats = min_t(unsigned int, cycles, HART_REPEATS_MAX);
	unsigned int length = 0, lost = cycles - repeats;
	struct iio_dev *iio = card->iio;
	s64 now = iio_get_time_ns(iio);

	/* The last IIO channel is the time stamp. */
	for (const struct iio_chan_spec *spec = iio->channels;
	     spec < iio->channels + iio->num_channels - 1; spec++) {
		if (!spec->output && test_bit(spec->scan_index, iio->active_scan_mask))
			scan.counts[length++] = hart_iio_sample(hart_iio_channel(iio, spec), spec);
	}

	for (unsigned int ago = repeats; ago--;) {
		s64 estimate = now - (s64)(ago * card->cycle_period);

		/* The period is a mean, and must not date a sample before the one before it. */
		card->pushed_at = min(max(estimate, card->pushed_at + 1), now);
		if (iio_push_to_buffers_with_ts(iio, &scan, sizeof(scan), card->pushed_at) < 0)
			lost++;
	}
	return lost;
}

/* The card's lock keeps these calls from overlapping, as IIO requires. */
static void hart_iio_push_limit(struct hart_channel *ch, enum hart_alarm kind)
{
	u64 direction = kind == HART_ALARM_HIGH_LIMIT ? IIO_EV_DIR_RISING : IIO_EV_DIR_FALLING;
	struct iio_dev *iio = ch->card->iio;

	iio_push_event(iio,
		       IIO_UNMOD_EVENT_CODE(hart_iio_type(ch), ch->index, IIO_EV_TYPE_THRESH,
					    direction),
		       iio_get_time_ns(iio));
}

static const struct hart_sample_ops hart_iio_sample_ops = {
	.cycle = hart_iio_push_samples,
	.limit = hart_iio_push_limit,
};

int devm_hart_iio_buffer_setup(struct hart_card *card, struct iio_dev *iio)
{
	card->sample_ops = &hart_iio_sample_ops;
	return devm_iio_kfifo_buffer_setup(card->parent, iio, &hart_buffer_ops);
}
