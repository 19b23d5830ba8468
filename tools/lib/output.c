// SPDX-License-Identifier: LGPL-2.1-or-later
/* A channel's analog output, through the sysfs files of its card's IIO device. */

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "internal.h"

enum output_kind {
	CURRENT,
	VOLTAGE
};

static const struct {
	const char *name; /* of its IIO channel */
	double per_unit; /* IIO's units in one of the caller's, which is mA or V */
} kinds[] = {
	[CURRENT] = { "current", 1 },
	[VOLTAGE] = { "voltage", 1000 },
};

/* mA or mV = (raw + offset) * scale */
struct scaling {
	double scale;
	double offset;
	double raw[3]; /* lowest, step, highest */
};

/* Return: 0 with the kind of output that the channel's range makes it, or a negative error. */
static int get_kind(struct hart_chan *chan, enum output_kind *kind)
{
	struct hart_config config = {};
	int err;

	if (chan->info.type != HART_TYPE_OUTPUT)
		return -EOPNOTSUPP;
	err = hart_get_config(chan, &config);
	*kind = config.setting[HART_SET_RANGE] >= HART_RANGE_BIPOLAR_10_V ? VOLTAGE : CURRENT;
	return err;
}

static int open_attribute(struct hart_chan *chan, enum output_kind kind, const char *name,
			  int flags)
{
	struct hart_status status;
	char path[128];
	int fd, err;

	/* sysfs would let root write, whatever the channel was opened for. */
	if (flags != O_RDONLY && !chan->writable)
		return -EPERM;

	snprintf(path, sizeof(path), CLASS_FOLDER "/%s/iio/out_%s%u_%s", chan->name,
		 kinds[kind].name, chan->info.channel, name);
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

static int read_numbers(struct hart_chan *chan, enum output_kind kind, const char *name,
			double *values, size_t count)
{
	int err = 0, fd = open_attribute(chan, kind, name, O_RDONLY);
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

static int write_number(struct hart_chan *chan, enum output_kind kind, const char *name, long value)
{
	int err, fd = open_attribute(chan, kind, name, O_WRONLY);

	if (fd < 0)
		return fd;
	err = dprintf(fd, "%ld\n", value) < 0 ? -errno : 0;
	close(fd);
	return err;
}

/* A number that is meant as milliamps must never drive volts, so the other kind is refused. */
static int read_scaling(struct hart_chan *chan, enum output_kind kind, struct scaling *s)
{
	enum output_kind actual;
	int err = get_kind(chan, &actual);

	if (err)
		return err;
	if (actual != kind)
		return -EOPNOTSUPP;

	err = read_numbers(chan, kind, "scale", &s->scale, 1);
	if (err)
		return err;
	err = read_numbers(chan, kind, "offset", &s->offset, 1);
	if (err)
		return err;
	return read_numbers(chan, kind, "raw_available", s->raw, ARRAY_SIZE(s->raw));
}

/* Return: mA or V, to the microamp or microvolt, which hides the rounding of the scale. */
static double to_value(const struct scaling *s, enum output_kind kind, double raw)
{
	double micro = (raw + s->offset) * s->scale * 1000;
	long rounded = (long)(micro < 0 ? micro - 0.5 : micro + 0.5);

	return (double)rounded / (1000 * kinds[kind].per_unit);
}

static int get_limits(struct hart_chan *chan, enum output_kind kind, double *low, double *high)
{
	struct scaling s = {};
	int err = read_scaling(chan, kind, &s);

	if (err)
		return err;
	*low = to_value(&s, kind, s.raw[0]);
	*high = to_value(&s, kind, s.raw[2]);
	return 0;
}

static int set_value(struct hart_chan *chan, enum output_kind kind, double value)
{
	struct scaling s = {};
	double low, high, counts;
	int err = read_scaling(chan, kind, &s);

	if (err)
		return err;

	low = to_value(&s, kind, s.raw[0]);
	high = to_value(&s, kind, s.raw[2]);
	if (!(value >= low && value <= high))
		return -ERANGE;
	counts = (value - low) / (high - low) * (s.raw[2] - s.raw[0]);
	return write_number(chan, kind, "raw", (long)s.raw[0] + (long)(counts + 0.5));
}

int hart_output_limits(struct hart_chan *chan, double *low_ma, double *high_ma)
{
	return get_limits(chan, CURRENT, low_ma, high_ma);
}

int hart_output_set(struct hart_chan *chan, double ma)
{
	return set_value(chan, CURRENT, ma);
}

int hart_output_voltage_limits(struct hart_chan *chan, double *low_volts, double *high_volts)
{
	return get_limits(chan, VOLTAGE, low_volts, high_volts);
}

int hart_output_set_voltage(struct hart_chan *chan, double volts)
{
	return set_value(chan, VOLTAGE, volts);
}

int hart_output_power(struct hart_chan *chan, bool on)
{
	enum output_kind kind;
	int err = get_kind(chan, &kind);

	if (err)
		return err;
	return write_number(chan, kind, "powerdown", !on);
}
