/* SPDX-License-Identifier: GPL-2.0 */
/*
 * user/: what programs see. That is /dev/hartN, /sys/class/hart, the netlink family and IIO. These
 * files take the locks on a user's behalf, and copy to and from user memory without them.
 */
#ifndef HART_USER_H
#define HART_USER_H

#include <linux/iio/events.h>
#include <linux/iio/iio.h>

#include "compat.h"
#include "core/control/control.h"

/**
 * struct hart_file - an open /dev/hartN
 * @ch: its channel, which the cdev keeps in memory
 * @client: its handles, under the card's lock
 * @recorder: its record of frames, or NULL; under the card's lock
 * @fetch_lock: gives a result to one thread only, and only if the result arrives whole
 */
struct hart_file {
	struct hart_channel *ch;
	struct hart_client client;
	struct hart_recorder *recorder;
	struct mutex fetch_lock;
};

#define hart_reserved_set(arg) memchr_inv((arg)->reserved, 0, sizeof((arg)->reserved))

/* cdev.c */
extern const struct file_operations hart_fops;

/* transfer.c */
int hart_wait(struct hart_channel *ch, int state, long timeout);
int hart_ioctl_handle(struct file *file, unsigned int cmd, struct hart_transfer *xfer,
		      void __user *user);

/* sysfs.c */
extern struct class hart_class;

int hart_channel_show_label(struct hart_channel *ch, char *buf);

/* netlink.c */
int hart_netlink_init(void);
void hart_netlink_exit(void);

/* iio.c */
int devm_hart_iio_register(struct hart_card *card);

/* Each channel may have a current and a voltage. */
#define HART_IIO_VALUES_MAX (2 * HART_CARD_CHANNELS_MAX)

static inline struct hart_channel *hart_iio_channel(struct iio_dev *iio,
						    const struct iio_chan_spec *spec)
{
	struct hart_card *card = iio_device_get_drvdata(iio);

	return &card->channels[spec->channel];
}

/* A card with voltage ranges has both kinds of IIO channel. Only one applies at a time. */
static inline enum iio_chan_type hart_iio_type(const struct hart_channel *ch)
{
	return hart_is_voltage(&ch->staged) ? IIO_VOLTAGE : IIO_CURRENT;
}

/* An output's measured current is an IIO input with the output's number. */
static inline bool hart_iio_is_measurement(const struct hart_channel *ch,
					   const struct iio_chan_spec *spec)
{
	return ch->type == HART_TYPE_OUTPUT && !spec->output;
}

/* iio-input.c */
extern const struct iio_event_spec hart_iio_events[2];

int hart_iio_read_event_config(struct iio_dev *iio, const struct iio_chan_spec *spec,
			       enum iio_event_type type, enum iio_event_direction dir);
int hart_iio_write_event_config(struct iio_dev *iio, const struct iio_chan_spec *spec,
				enum iio_event_type type, enum iio_event_direction dir,
				HART_EVENT_STATE state);
int hart_iio_read_event_value(struct iio_dev *iio, const struct iio_chan_spec *spec,
			      enum iio_event_type type, enum iio_event_direction dir,
			      enum iio_event_info info, int *val, int *val2);
int hart_iio_write_event_value(struct iio_dev *iio, const struct iio_chan_spec *spec,
			       enum iio_event_type type, enum iio_event_direction dir,
			       enum iio_event_info info, int val, int val2);
int devm_hart_iio_buffer_setup(struct hart_card *card, struct iio_dev *iio);

#endif /* HART_USER_H */
