// SPDX-License-Identifier: LGPL-2.1-or-later
/* A channel's analog output, through the sysfs files of its card's IIO device. */

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "internal.h"

/* mA = (raw + offset) * scale */
struct scaling {
	double scale;
	double offset;
	double raw[3]; /* lowest, step, highest */
};

static int open_attribute(struct hart_chan *chan, const char *name, int flags)
{
	struct hart_status status;
	char path[128];
	int fd, err;

	if (chan->info.type != HART_TYPE_OUTPUT)
		return -EOPNOTSUPP;
	/* sysfs would let root write, whatever the channel was opened for. */
	if (flags != O_RDONLY && !chan->writable)
		return -EPERM;

	snprintf(path, sizeof(path), CLASS_FOLDER "/%s/iio/out_current%u_%s", chan->name,
		 chan->info.channel, name);
	fd = open(path, flags | O_CLOEXEC);
	if (fd < 0)
		fd = errno == ENOENT ? hart_missing("the card's IIO device lacks this output") :
				       -errno;

	/* If our channel has gone, the name may now be another loop's. */
	err = hart_get_status(chan, &status);
	if (err && fd >= 0)
		close(fd);
	return err ? err : fd;
}

static int read_numbers(struct hart_chan *chan, const char *name, double *values, size_t count)
{
	int err = 0, fd = open_attribute(chan, name, O_RDONLY);
	char text[64] = "", *next, *end;

	if (fd < 0)
		return fd;
	if (read(fd, text, sizeof(text) - 1) < 0)
		err = -errno;
	close(fd);

	next = text + (text[0] == '[');
	for (size_t i = 0; i < count && !err; i++, next = end) {
		values[i] = hart_strtod(next, &end);
		if (end == next)
			err = -EPROTO;
	}
	return err;
}

static int write_number(struct hart_chan *chan, const char *name, long value)
{
	int err, fd = open_attribute(chan, name, O_WRONLY);

	if (fd < 0)
		return fd;
	err = dprintf(fd, "%ld\n", value) < 0 ? -errno : 0;
	close(fd);
	return err;
}

static int read_scaling(struct hart_chan *chan, struct scaling *s)
{
	int err = read_numbers(chan, "scale", &s->scale, 1);

	if (err)
		return err;
	err = read_numbers(chan, "offset", &s->offset, 1);
	if (err)
		return err;
	return read_numbers(chan, "raw_available", s->raw, ARRAY_SIZE(s->raw));
}

/* To the microamp, which hides the rounding of the scale. */
static double to_ma(const struct scaling *s, double raw)
{
	return (double)(long)((raw + s->offset) * s->scale * 1000 + 0.5) / 1000;
}

int hart_output_limits(struct hart_chan *chan, double *low_ma, double *high_ma)
{
	struct scaling s = {};
	int err = read_scaling(chan, &s);

	if (err)
		return err;
	*low_ma = to_ma(&s, s.raw[0]);
	*high_ma = to_ma(&s, s.raw[2]);
	return 0;
}

int hart_output_set(struct hart_chan *chan, double ma)
{
	struct scaling s = {};
	double low, high;
	int err = read_scaling(chan, &s);

	if (err)
		return err;

	low = to_ma(&s, s.raw[0]);
	high = to_ma(&s, s.raw[2]);
	if (!(ma >= low && ma <= high))
		return -ERANGE;
	return write_number(chan, "raw",
			    (long)s.raw[0] +
				    (long)((ma - low) / (high - low) * (s.raw[2] - s.raw[0]) +
					   0.5));
}

int hart_output_power(struct hart_chan *chan, bool on)
{
	return write_number(chan, "powerdown", !on);
}
