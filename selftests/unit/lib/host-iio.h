/* SPDX-License-Identifier: GPL-2.0 */
/* Stands in for IIO and sysfs, so that a test can include the core's IIO files. */
#ifndef UNIT_HOST_IIO_H
#define UNIT_HOST_IIO_H

#include <stdint.h>

#define MILLI					 1000UL
#define MICRO					 1000000UL
#define NANO					 1000000000UL
#define USEC_PER_MSEC				 1000L
#define USEC_PER_SEC				 1000000L
#define NSEC_PER_USEC				 1000L
#define S32_MIN					 INT32_MIN

#define abs(n)					 llabs(n)
#define div64_u64_rem(a, b, rest)		 (*(rest) = (a) % (b), (a) / (b))
#define mul_u64_u64_div_u64(a, b, c)		 ((u64)((__uint128_t)(a) * (b) / (c)))
#define DIV_ROUND_CLOSEST(a, b)			 (((a) + (b) / 2) / (b))

#define sysfs_emit				 sprintf
#define sysfs_emit_at(buf, at, ...)		 sprintf((buf) + (at), __VA_ARGS__)
#define __sysfs_match_string(words, count, text) (-EINVAL)
#define kstrtoint(text, base, value)		 (*(value) = 0, -EINVAL)

#define devm_kcalloc(dev, n, size, flags)	 ((void)(dev), calloc(n, size))
#define devm_kasprintf(dev, flags, ...)		 host_format(__VA_ARGS__)

static inline __printf(1, 2) char *host_format(const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	if (vasprintf(&text, format, args) < 0)
		abort();
	va_end(args);
	return text;
}

/* clang-format off */
enum iio_chan_type { IIO_VOLTAGE, IIO_CURRENT, IIO_TIMESTAMP };
enum iio_event_type { IIO_EV_TYPE_THRESH };
enum iio_event_direction { IIO_EV_DIR_RISING, IIO_EV_DIR_FALLING };
enum iio_event_info { IIO_EV_INFO_ENABLE, IIO_EV_INFO_VALUE, IIO_EV_INFO_HYSTERESIS };
enum { IIO_SEPARATE, IIO_SHARED_BY_TYPE, IIO_SHARED_BY_ALL };
enum { IIO_VAL_INT = 1, IIO_VAL_INT_PLUS_MICRO, IIO_VAL_INT_PLUS_NANO };
enum { INDIO_DIRECT_MODE = 1 };
enum { IIO_AVAIL_LIST };
/* clang-format on */

enum {
	IIO_CHAN_INFO_RAW,
	IIO_CHAN_INFO_PROCESSED,
	IIO_CHAN_INFO_SCALE,
	IIO_CHAN_INFO_OFFSET,
	IIO_CHAN_INFO_LOW_PASS_FILTER_3DB_FREQUENCY,
	IIO_CHAN_INFO_SAMP_FREQ,
	IIO_CHAN_INFO_OVERSAMPLING_RATIO,
};

struct iio_event_spec {
	int type, dir;
	long mask_separate;
};

struct iio_chan_spec_ext_info {
	const char *name;
	int shared;
	void *read, *write;
	uintptr_t private;
};

struct iio_chan_spec {
	enum iio_chan_type type;
	int channel, scan_index;
	bool indexed, output;

	struct {
		char sign;
		u8 realbits, storagebits;
	} scan_type;

	long info_mask_separate, info_mask_shared_by_all;
	long info_mask_shared_by_all_available;
	const struct iio_event_spec *event_spec;
	unsigned int num_event_specs;
	const struct iio_chan_spec_ext_info *ext_info;
};

struct iio_info {
	void *read_raw, *read_avail, *write_raw, *write_raw_get_fmt, *read_label;
	void *read_event_config, *write_event_config, *read_event_value, *write_event_value;
};

struct iio_buffer_setup_ops {
	void *postenable, *predisable;
};

struct iio_dev {
	struct device dev;
	const char *name, *label;
	const struct iio_info *info;
	int modes, num_channels;
	const struct iio_chan_spec *channels;
	const unsigned long *active_scan_mask;
	void *data;
};

/* The counts of the last scan that went to the buffer. */
extern s32 pushed[32];

/* clang-format off */
#define IIO_CHAN_SOFT_TIMESTAMP(index) { .type = IIO_TIMESTAMP, .scan_index = (index) }
/* clang-format on */

#define devm_iio_device_alloc(dev, size)		   calloc(1, sizeof(struct iio_dev) + (size))
#define devm_iio_device_register(dev, iio)		   0
#define devm_iio_kfifo_buffer_setup(dev, iio, ops)	   ((void)(ops), 0)
#define iio_device_set_drvdata(iio, card)		   ((iio)->data = (card))
#define iio_device_get_drvdata(iio)			   ((iio)->data)
#define iio_get_time_ns(iio)				   hart_now()
#define iio_push_event(iio, code, time)			   ((void)(iio), (void)(code))
#define IIO_UNMOD_EVENT_CODE(kind, index, type, direction) (direction)
#define iio_push_to_buffers_with_timestamp(iio, scan, time) \
	(memcpy(pushed, (scan)->counts, sizeof((scan)->counts)), 0)

#endif /* UNIT_HOST_IIO_H */
