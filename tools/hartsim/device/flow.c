// SPDX-License-Identifier: GPL-2.0
/* The own commands of Brooks's and Buerkert's mass flow controllers. */

#include <math.h>

#include "call.h"

#define CODE_TOO_SMALL 4

#define SOURCE_ANALOG  0
#define SOURCE_SERIAL  1
#define LAST_REFERENCE 2

/* Return: whether the controller has taken a set point, which need not be the one asked for. */
static bool take_set_point(struct call *c, double percent)
{
	struct device *d = c->device;
	double step = d->habits.round_to;

	if (isnan(percent) || percent < 0) {
		c->out[0] = CODE_TOO_SMALL;
		return false;
	}
	if (step)
		percent = round(percent / step) * step;
	d->set_point = fmin(percent, d->highest_set_point);
	return true;
}

/* The reply has the set point twice: in percent, and in the flow's unit. */
static void brooks_write_set_point(struct call *c)
{
	const struct device *d = c->device;
	double value = get_float(c->in + 1);
	uint8_t unit = c->in[0];

	if (unit != UNIT_PERCENT && unit != UNIT_NOT_USED && unit != d->variables[0].unit) {
		c->out[0] = CODE_SELECTION;
		return;
	}
	if (!take_set_point(c, unit == UNIT_PERCENT ? value : 100 * value / d->range_high))
		return;
	put(c, UNIT_PERCENT, 1);
	put_float(c, d->set_point);
	put(c, d->variables[0].unit, 1);
	put_float(c, d->set_point / 100 * d->range_high);
}

/* The request chooses one of six gases, which all have the same full scale here. */
static void brooks_read_full_scale(struct call *c)
{
	if (c->in[0] < 1 || c->in[0] > 6) {
		c->out[0] = CODE_SELECTION;
		return;
	}
	put(c, c->device->variables[0].unit, 1);
	put_float(c, c->device->range_high);
}

/* Return: one of this unit in ml/min, or 0 if the controller does not have the unit. */
static double ml_per_minute(long unit)
{
	switch (unit) {
	case UNIT_ML_PER_MINUTE:
		return 1;
	case UNIT_L_PER_MINUTE:
		return 1000;
	case UNIT_L_PER_HOUR:
		return 1000.0 / 60;
	default:
		return 0;
	}
}

static void brooks_select_unit(struct call *c)
{
	struct device *d = c->device;
	double from = ml_per_minute(d->variables[0].unit), to = ml_per_minute(c->in[1]);

	if (c->in[0] > LAST_REFERENCE || !from || !to) {
		c->out[0] = CODE_SELECTION;
		return;
	}
	d->flow_reference = c->in[0];
	if (!d->habits.keeps_unit) {
		d->variables[0].unit = c->in[1];
		d->range_high *= from / to;
	}
	put(c, d->flow_reference, 1);
	put(c, d->variables[0].unit, 1);
}

const struct command brooks_commands[256] = {
	[152] = { brooks_read_full_scale, .least = 1 },
	[196] = { brooks_select_unit, .least = 2, .configures = true },
	[236] = { brooks_write_set_point, .least = 5, .slow = true },
};

/* With the analog source, the set point is the 4-20 mA signal at the controller's input. */
static void buerkert_write_set_point(struct call *c)
{
	double analog = (c->device->signal - 4) / 16 * 100;
	uint8_t source = c->in[0];

	if (source != SOURCE_ANALOG && source != SOURCE_SERIAL) {
		c->out[0] = CODE_SELECTION;
		return;
	}
	if (!take_set_point(c, source == SOURCE_SERIAL ? get_float(c->in + 1) : analog))
		return;
	put(c, source, 1);
	put_float(c, c->device->set_point);
}

static void buerkert_write_set_point_silently(struct call *c)
{
	buerkert_write_set_point(c);
	c->unanswered = true;
}

const struct command buerkert_commands[256] = {
	[0x92] = { buerkert_write_set_point, .least = 5, .slow = true },
	[0x98] = { buerkert_write_set_point_silently, .least = 5 },
};
