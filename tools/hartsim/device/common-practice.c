// SPDX-License-Identifier: GPL-2.0
/* A field device's common-practice commands. Its one analog output is the loop current. */

#include <math.h>
#include <string.h>

#include "call.h"

#define CODE_TOO_LARGE	 3
#define CODE_NOT_FIXED	 9
#define CODE_NO_MESSAGE	 9
#define CODE_NO_VARIABLE 11
#define CODE_SMALL_SPAN	 14

static void repeat(struct call *c, size_t count)
{
	put_bytes(c, c->in, c->count < count ? c->count : count);
}

/* Return: whether the command is refused. */
static bool refused(struct call *c, bool wrong, uint8_t code)
{
	if (wrong) {
		c->out[0] = code;
		c->length = 2;
	}
	return wrong;
}

static void read_variables(struct call *c)
{
	for (size_t i = 0; i < c->count && i < 4; i++) {
		put(c, c->in[i], 1);
		put_variable(c, c->in[i]);
	}
}

/* The float at @in, as the device keeps it. */
static double rounded(const struct call *c, const uint8_t *in)
{
	double step = c->device->habits.round_to, value = get_float(in);

	return step ? round(value / step) * step : value;
}

static void take_unit(const struct call *c, struct variable *variable, uint8_t unit)
{
	if (!c->device->habits.keeps_unit)
		variable->unit = unit;
}

static void write_damping(struct call *c)
{
	c->device->variables[0].damping = rounded(c, c->in);
	put_float(c, c->device->variables[0].damping);
}

static void write_range(struct call *c)
{
	if (refused(c, !c->in[0], CODE_SELECTION))
		return;
	take_unit(c, c->device->variables, c->in[0]);
	c->device->range_high = rounded(c, c->in + 1);
	c->device->range_low = rounded(c, c->in + 5);
	put_range(c);
	if (fabs(c->device->range_high - c->device->range_low) < LEAST_SPAN)
		c->out[0] = CODE_SMALL_SPAN;
}

static void set_upper(struct call *c)
{
	c->device->range_high = value_of(c, 0);
}

static void set_lower(struct call *c)
{
	double shift = value_of(c, 0) - c->device->range_low;

	c->device->range_low += shift;
	c->device->range_high += shift;
}

static void control_eeprom(struct call *c)
{
	if (refused(c, c->in[0] > 1, CODE_SELECTION))
		return;
	if (c->in[0])
		eeprom_restore(c->device);
	else
		eeprom_store(c->device);
	repeat(c, 1);
}

static void fix_current(struct call *c)
{
	double ma = get_float(c->in);

	if (refused(c, ma > 22, CODE_TOO_LARGE))
		return;
	c->device->fixed_current = isnan(ma) ? 0 : ma;
	repeat(c, 4);
}

static void self_test(struct call *c)
{
	c->device->status &= 0x7f;
}

static void reset(struct call *c)
{
	c->device->fixed_current = 0;
}

static void zero(struct device *device, size_t index)
{
	device->follows_loop &= index != 0;
	device->variables[index].value = 0;
}

static void zero_pv(struct call *c)
{
	zero(c->device, 0);
}

static void write_pv_unit(struct call *c)
{
	if (refused(c, !c->in[0], CODE_SELECTION))
		return;
	take_unit(c, c->device->variables, c->in[0]);
	put(c, c->device->variables[0].unit, 1);
}

static void trim_current(struct call *c)
{
	if (refused(c, !c->device->fixed_current, CODE_NOT_FIXED))
		return;
	c->device->signal += c->device->fixed_current - get_float(c->in);
	repeat(c, 4);
}

static void write_function(struct call *c)
{
	c->device->transfer_function = c->in[0];
	repeat(c, 1);
}

static void write_serial(struct call *c)
{
	c->device->variables[0].serial = get(c->in, 3);
	repeat(c, 3);
}

static void read_assignments(struct call *c)
{
	for (long i = 0; i < 4; i++)
		put(c, i < c->device->dynamic ? c->device->assignments[i] : UNIT_NOT_USED, 1);
}

static void write_assignments(struct call *c)
{
	memcpy(c->device->assignments, c->in, c->count < 4 ? c->count : 4);
	read_assignments(c);
}

/* Return: the variable that the request's first byte names, or NULL after a refusal. */
static struct variable *named_variable(struct call *c, size_t repeated)
{
	repeat(c, repeated);
	return refused(c, !has_variable(c->device, c->in[0]), CODE_NO_VARIABLE) ?
		       NULL :
		       &c->device->variables[c->in[0]];
}

static void zero_variable(struct call *c)
{
	if (named_variable(c, 1))
		zero(c->device, c->in[0]);
}

static void write_variable_unit(struct call *c)
{
	struct variable *v = named_variable(c, 1);

	if (!v)
		return;
	take_unit(c, v, c->in[1]);
	put(c, v->unit, 1);
}

static void read_variable_info(struct call *c)
{
	const struct variable *v = named_variable(c, 1);

	if (!v)
		return;
	put(c, v->serial, 3);
	put(c, v->unit, 1);
	put_float(c, SENSOR_LIMIT);
	put_float(c, -SENSOR_LIMIT);
	put_float(c, v->damping);
	put_float(c, LEAST_SPAN);
	if (c->device->revision < 6)
		return;
	put(c, v->classification, 1);
	put(c, UNIT_NOT_USED, 1); /* it has no family */
}

static void write_variable_damping(struct call *c)
{
	struct variable *v = named_variable(c, 1);

	if (!v)
		return;
	v->damping = rounded(c, c->in + 1);
	put_float(c, v->damping);
}

static void write_variable_serial(struct call *c)
{
	struct variable *v = named_variable(c, 4);

	if (v)
		v->serial = get(c->in + 1, 3);
}

static void read_unit_tag(struct call *c)
{
	put_bytes(c, c->device->unit_tag, sizeof(c->device->unit_tag));
}

static void write_unit_tag(struct call *c)
{
	memcpy(c->device->unit_tag, c->in, sizeof(c->device->unit_tag));
	read_unit_tag(c);
}

static void write_preambles(struct call *c)
{
	if (refused(c, c->in[0] < 5 || c->in[0] > 20, CODE_SELECTION))
		return;
	c->device->reply_preambles = c->in[0];
	repeat(c, 1);
}

static void put_level(struct call *c)
{
	put(c, UNIT_MILLIAMPS, 1);
	put_float(c, c->current);
}

static void read_all_dynamic(struct call *c)
{
	for (long i = 0; i < c->device->dynamic; i++)
		put_variable(c, c->device->assignments[i]);
}

static void read_dynamic_and_output(struct call *c)
{
	put_level(c);
	read_all_dynamic(c);
}

/* Take the output's number, and @more bytes after it. Return: whether there is such an output. */
static bool take_output(struct call *c, size_t more)
{
	if (refused(c, c->in[0] > 1, CODE_SELECTION))
		return false;
	repeat(c, 1 + more);
	c->in += 1 + more;
	c->count -= 1 + more;
	return true;
}

static void read_output(struct call *c)
{
	if (!take_output(c, 0))
		return;
	put_level(c);
	put_float(c, (c->current - 4) / 16 * 100);
}

static void read_outputs(struct call *c)
{
	for (int i = 0; i < 4 && c->count && take_output(c, 0); i++)
		put_level(c);
}

static void read_output_range(struct call *c)
{
	if (!take_output(c, 0))
		return;
	put(c, c->device->transfer_function, 2);
	put_range(c);
	put_float(c, c->device->output_damping);
}

static void write_output_damping(struct call *c)
{
	if (take_output(c, 4))
		c->device->output_damping = get_float(c->in - 4);
}

static void write_output_range(struct call *c)
{
	if (take_output(c, 0))
		write_range(c);
}

static void fix_output(struct call *c)
{
	if (take_output(c, 1))
		fix_current(c);
}

static void trim_output(struct call *c)
{
	if (take_output(c, 1))
		trim_current(c);
}

static void write_output_function(struct call *c)
{
	if (take_output(c, 0))
		write_function(c);
}

static void read_output_ends(struct call *c)
{
	if (!take_output(c, 0))
		return;
	put(c, UNIT_MILLIAMPS, 1);
	put_float(c, 20);
	put_float(c, 4);
}

static void write_burst_period(struct call *c)
{
	c->device->burst_periods[0] = get(c->in + 1, 4);
	c->device->burst_periods[1] = get(c->in + 5, 4);
	repeat(c, 9);
}

static void write_burst_trigger(struct call *c)
{
	memcpy(c->device->burst_trigger, c->in + 1, sizeof(c->device->burst_trigger));
	repeat(c, 8);
}

/* Return: the switch of the burst message that request byte @at names, or NULL after a refusal. */
static bool *named_message(struct call *c, size_t at)
{
	if (c->device->revision < 7 || c->count <= at || !c->in[at])
		return &c->device->bursting;
	if (refused(c, c->in[at] >= BURST_MESSAGES, CODE_NO_MESSAGE))
		return NULL;
	return &c->device->later_messages[c->in[at] - 1];
}

static void read_burst(struct call *c)
{
	const struct device *d = c->device;
	const bool *on = named_message(c, 0);

	if (!on)
		return;
	put(c, *on, 1);
	put(c, c->count ? 31 : d->burst_command, 1);
	put_bytes(c, d->burst_codes, 4);
	put(c, 0xfafafafa, 4);
	put(c, c->count ? c->in[0] : 0, 1);
	put(c, BURST_MESSAGES, 1);
	put(c, d->burst_command, 2);
	put(c, d->burst_periods[0], 4);
	put(c, d->burst_periods[1], 4);
	put_bytes(c, d->burst_trigger, sizeof(d->burst_trigger));
}

static void flush_delayed(struct call *c)
{
	c->device->delaying = false;
	c->device->delay = 0;
}

static void write_burst_variables(struct call *c)
{
	memset(c->device->burst_codes, UNIT_NOT_USED, sizeof(c->device->burst_codes));
	memcpy(c->device->burst_codes, c->in, c->count < 4 ? c->count : 4);
	repeat(c, 9);
}

static void write_burst_command(struct call *c)
{
	long command = get(c->in, c->count >= 3 ? 2 : 1);

	if (refused(c, !command || (command > 3 && command != 9 && command != 33), CODE_SELECTION))
		return;
	c->device->burst_command = command;
	repeat(c, c->count >= 3 ? 3 : 1);
}

static void control_burst(struct call *c)
{
	bool *on = named_message(c, 1);

	if (!on)
		return;
	*on = c->in[0];
	repeat(c, 2);
}

static void echo(struct call *c)
{
	repeat(c, ECHO_MAX);
}

#define WRITES(function, bytes)                                \
	{                                                      \
		function, .least = (bytes), .configures = true \
	}

const struct command common_commands[256] = {
	[33] = { read_variables, .least = 1 },
	[34] = WRITES(write_damping, 4),
	[35] = WRITES(write_range, 9),
	[36] = WRITES(set_upper, 0),
	[37] = WRITES(set_lower, 0),
	[39] = { control_eeprom, .least = 1 },
	[40] = { fix_current, .least = 4 },
	[41] = { self_test },
	[42] = { reset },
	[43] = WRITES(zero_pv, 0),
	[44] = WRITES(write_pv_unit, 1),
	[45] = WRITES(trim_current, 4),
	[46] = WRITES(trim_current, 4),
	[47] = WRITES(write_function, 1),
	[49] = WRITES(write_serial, 3),
	[50] = { read_assignments },
	[51] = WRITES(write_assignments, 1),
	[52] = WRITES(zero_variable, 1),
	[53] = WRITES(write_variable_unit, 2),
	[54] = { read_variable_info, .least = 1 },
	[55] = WRITES(write_variable_damping, 5),
	[56] = WRITES(write_variable_serial, 4),
	[57] = { read_unit_tag },
	[58] = WRITES(write_unit_tag, 21),
	[59] = WRITES(write_preambles, 1),
	[60] = { read_output, .least = 1 },
	[61] = { read_dynamic_and_output },
	[62] = { read_outputs, .least = 1 },
	[63] = { read_output_range, .least = 1 },
	[64] = WRITES(write_output_damping, 5),
	[65] = WRITES(write_output_range, 10),
	[66] = { fix_output, .least = 6 },
	[67] = WRITES(trim_output, 6),
	[68] = WRITES(trim_output, 6),
	[69] = WRITES(write_output_function, 2),
	[70] = { read_output_ends, .least = 1 },
	[103] = { write_burst_period, .since = 7, .least = 9 },
	[104] = { write_burst_trigger, .since = 7, .least = 8 },
	[105] = { read_burst, .since = 6 },
	[106] = { flush_delayed, .since = 6 },
	[107] = { write_burst_variables, .least = 1 },
	[108] = { write_burst_command, .least = 1 },
	[109] = { control_burst, .least = 1 },
	[110] = { read_all_dynamic },
	[COMMAND_ECHO] = { echo, .slow = true },
};
