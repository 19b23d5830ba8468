// SPDX-License-Identifier: GPL-2.0
/* An input card's IIO threshold events and buffer. */

#include <linux/export.h>
#include <linux/iio/buffer.h>
#include <linux/iio/kfifo_buf.h>

#include "iio.h"

/* Any count of any format is well inside this, and converts without overflow. */
#define HART_COUNT_MAX	 131072
/* Of the scans that showed an unchanged image, at most this many are made up for at once. */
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

/* A limit alarm has been raised. The card's lock keeps the calls from overlapping. */
void hart_iio_event(struct hart_channel *ch, enum hart_alarm kind)
{
	u64 direction = kind == HART_ALARM_HIGH_LIMIT ? IIO_EV_DIR_RISING : IIO_EV_DIR_FALLING;
	struct iio_dev *iio = ch->card->iio;

	if (iio)
		iio_push_event(iio,
			       IIO_UNMOD_EVENT_CODE(hart_iio_type(ch), ch->index,
						    IIO_EV_TYPE_THRESH, direction),
			       iio_get_time_ns(iio));
}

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

/* Enter the card, if this IIO channel is of the kind that the range calls for. */
static int hart_iio_enter(struct hart_channel *ch, const struct iio_chan_spec *spec)
{
	int err = hart_card_enter(ch->card);

	if (err || hart_iio_type(ch) == spec->type)
		return err;
	hart_card_unlock(ch->card);
	return -ENODATA;
}

int hart_iio_read_event_config(struct iio_dev *iio, const struct iio_chan_spec *spec,
			       enum iio_event_type type, enum iio_event_direction dir)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	int enabled = hart_iio_enter(ch, spec);

	if (enabled)
		return enabled == -ENODATA ? 0 : enabled;
	enabled = hart_setting(ch, hart_alarm_setting(dir));
	hart_card_unlock(ch->card);
	return enabled;
}

int hart_iio_write_event_config(struct iio_dev *iio, const struct iio_chan_spec *spec,
				enum iio_event_type type, enum iio_event_direction dir, int state)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	int err = hart_iio_enter(ch, spec);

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

int hart_iio_read_event_value(struct iio_dev *iio, const struct iio_chan_spec *spec,
			      enum iio_event_type type, enum iio_event_direction dir,
			      enum iio_event_info info, int *val, int *val2)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	int err = hart_iio_enter(ch, spec);
	struct hart_scaling difference;
	s32 value;

	if (err)
		return err;
	difference = hart_difference(&ch->scaling);
	value = hart_setting(ch, hart_limit_setting(dir, info));
	*val = info == IIO_EV_INFO_VALUE ? hart_count_of(ch, value) :
					   hart_scaling_to_raw(&difference, value);
	hart_card_unlock(ch->card);
	return IIO_VAL_INT;
}

int hart_iio_write_event_value(struct iio_dev *iio, const struct iio_chan_spec *spec,
			       enum iio_event_type type, enum iio_event_direction dir,
			       enum iio_event_info info, int val, int val2)
{
	struct hart_channel *ch = hart_iio_channel(iio, spec);
	struct hart_scaling difference;
	s32 value;
	int err;

	if (val2)
		return -EINVAL;
	if (val < -HART_COUNT_MAX || val > HART_COUNT_MAX)
		return -ERANGE;

	err = hart_iio_enter(ch, spec);
	if (err)
		return err;
	difference = hart_difference(&ch->scaling);
	value = info == IIO_EV_INFO_VALUE ? hart_value_of(ch, val) :
					    hart_scaling_from_raw(&difference, val);
	hart_card_unlock(ch->card);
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

int devm_hart_iio_buffer_setup(struct hart_card *card, struct iio_dev *iio)
{
	return devm_iio_kfifo_buffer_setup(card->parent, iio, &hart_buffer_ops);
}

/**
 * hart_card_scanned() - the channels have their samples of the card's latest scan
 * @card: the card
 * @scans: how many scans in a row had these same samples; 0 if none has ended
 * @missed: how many before those went unseen
 * @period: the card's time for a scan, or 0 if that is not known
 *
 * Return: whether a buffer is running, and so needs to see every scan.
 */
bool hart_card_scanned(struct hart_card *card, unsigned int scans, unsigned int missed, u64 period)
{
	struct {
		s32 counts[HART_CARD_CHANNELS_MAX];
		__aligned_u64 timestamp;
	} scan = {};
	struct iio_dev *iio = card->iio;
	unsigned int length = 0;
	s64 now;

	card->scan_period = period;
	if (!card->buffering || !scans)
		return card->buffering;

	/* The last IIO channel is the time stamp. */
	for (int i = 0; i < iio->num_channels - 1; i++) {
		const struct hart_channel *ch = hart_iio_channel(iio, &iio->channels[i]);
		bool good = ch->input.state == HART_SAMPLE_GOOD &&
			    hart_iio_type(ch) == iio->channels[i].type;

		if (test_bit(i, iio->active_scan_mask))
			scan.counts[length++] = good ? ch->raw : S32_MIN;
	}

	card->counters[HART_COUNT_CARD_SAMPLES] += scans + missed;
	missed += scans - min_t(unsigned int, scans, HART_REPEATS_MAX);
	now = iio_get_time_ns(iio);
	for (unsigned int ago = min_t(unsigned int, scans, HART_REPEATS_MAX); ago--;) {
		/* The period is a mean, and must not date a scan before the one before it. */
		card->pushed_at = min(max(now - (s64)(ago * period), card->pushed_at + 1), now);
		missed += iio_push_to_buffers_with_timestamp(iio, &scan, card->pushed_at) < 0;
	}
	card->counters[HART_COUNT_CARD_SAMPLES_LOST] += missed;
	return true;
}
EXPORT_SYMBOL_GPL(hart_card_scanned);
