/* SPDX-License-Identifier: GPL-2.0 */
/* What iio.c and iio-input.c share. */
#ifndef HART_IIO_H
#define HART_IIO_H

#include <linux/iio/events.h>
#include <linux/iio/iio.h>

#include "core.h"

static inline struct hart_channel *hart_iio_channel(struct iio_dev *iio,
						    const struct iio_chan_spec *spec)
{
	struct hart_card *card = iio_device_get_drvdata(iio);

	return &card->channels[spec->channel];
}

/* A card with voltage ranges has both kinds of IIO channel. Only one applies at a time. */
static inline enum iio_chan_type hart_iio_type(const struct hart_channel *ch)
{
	return hart_ranges[ch->staged.value[HART_SET_RANGE]].volts ? IIO_VOLTAGE : IIO_CURRENT;
}

extern const struct iio_event_spec hart_iio_events[2];

int hart_iio_read_event_config(struct iio_dev *iio, const struct iio_chan_spec *spec,
			       enum iio_event_type type, enum iio_event_direction dir);
int hart_iio_write_event_config(struct iio_dev *iio, const struct iio_chan_spec *spec,
				enum iio_event_type type, enum iio_event_direction dir, int state);
int hart_iio_read_event_value(struct iio_dev *iio, const struct iio_chan_spec *spec,
			      enum iio_event_type type, enum iio_event_direction dir,
			      enum iio_event_info info, int *val, int *val2);
int hart_iio_write_event_value(struct iio_dev *iio, const struct iio_chan_spec *spec,
			       enum iio_event_type type, enum iio_event_direction dir,
			       enum iio_event_info info, int val, int val2);
int devm_hart_iio_buffer_setup(struct hart_card *card, struct iio_dev *iio);

#endif /* HART_IIO_H */
