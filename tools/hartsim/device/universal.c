// SPDX-License-Identifier: GPL-2.0
/* A field device's universal commands. */

#include <string.h>

#include "call.h"

#define CODE_WRONG_COUNT  9
#define CODE_INVALID_DATE 9

static void read_identity(struct call *c)
{
	const struct device *d = c->device;
	size_t start = c->length;

	put(c, 254, 1);
	put(c, type_word(d), 2);
	put(c, d->preambles, 1);
	put(c, d->revision, 1);
	put_bytes(c, (const uint8_t[]){ 2, 3, 4 << 3 }, 3); /* revisions */
	put(c, d->flags, 1);
	put(c, d->id, 3);
	if (d->revision >= 6) {
		put_bytes(c, (const uint8_t[]){ d->reply_preambles, DEVICE_VARIABLES - 1 }, 2);
		put(c, d->config_changes, 2);
		put(c, d->more_status[6], 1);
	}
	if (d->revision >= 7) {
		put(c, d->manufacturer, 2);
		put(c, d->manufacturer, 2);
		put(c, 1, 1);
	}
	if (!d->habits.identity_bytes)
		return;
	while (c->length < start + d->habits.identity_bytes)
		put(c, 0xa0 + (long)(c->length - start), 1);
	c->length = start + d->habits.identity_bytes;
}

static void read_pv(struct call *c)
{
	put_variable(c, dynamic_variable(c, 0));
}

static void read_current(struct call *c)
{
	put_float(c, c->current);
	put_float(c, (c->current - 4) / 16 * 100);
}

static void read_dynamic(struct call *c)
{
	put_float(c, c->current);
	for (long i = 0; i < c->device->dynamic; i++)
		put_variable(c, dynamic_variable(c, i));
}

static void read_with_status(struct call *c)
{
	put(c, c->device->more_status[6], 1);
	for (size_t i = 0; i < c->count && i < (c->device->revision >= 7 ? 8U : 4U); i++) {
		put(c, c->in[i], 1);
		put(c,
		    c->in[i] < DEVICE_VARIABLES ? c->device->variables[c->in[i]].classification : 0,
		    1);
		put(c, put_variable(c, c->in[i]), 1);
	}
	if (c->device->revision >= 7)
		put(c, 0, 4);
}

static void read_message(struct call *c)
{
	put_packed(c, c->device->message, 32);
}

static void read_tag(struct call *c)
{
	put_packed(c, c->device->tag, 8);
	put_packed(c, c->device->descriptor, 16);
	put_bytes(c, c->device->date, 3);
}

static void read_output(struct call *c)
{
	put(c, c->device->transfer_function, 2);
	put_range(c);
	put_float(c, c->device->variables[0].damping);
	put(c, 0, 1);
	put(c, c->device->revision >= 7 ? 250 : c->device->manufacturer, 1);
}

static void read_assembly(struct call *c)
{
	put(c, c->device->final_assembly, 3);
}

static void write_message(struct call *c)
{
	struct device *d = c->device;

	unpack_ascii(d->message, c->in, 32);
	read_message(c);
	if (d->habits.switches_revision && !strncmp(d->message, "HART", 4) &&
	    strchr("567", d->message[4]) && d->message[5] == ' ')
		d->revision = d->message[4] - '0';
}

static bool is_date(const uint8_t *date)
{
	return date[0] >= 1 && date[0] <= 31 && date[1] >= 1 && date[1] <= 12;
}

static void write_tag(struct call *c)
{
	if (c->device->habits.checks_date && !is_date(c->in + 18)) {
		c->out[0] = CODE_INVALID_DATE;
		return;
	}
	unpack_ascii(c->device->tag, c->in, 8);
	unpack_ascii(c->device->descriptor, c->in + 6, 16);
	memcpy(c->device->date, c->in + 18, 3);
	read_tag(c);
}

static void write_assembly(struct call *c)
{
	c->device->final_assembly = get(c->in, 3);
	read_assembly(c);
}

static void read_long_tag(struct call *c)
{
	put_bytes(c, c->device->long_tag, 32);
}

static void write_long_tag(struct call *c)
{
	memcpy(c->device->long_tag, c->in, 32);
	read_long_tag(c);
}

static void reset_changed(struct call *c)
{
	if (c->device->revision >= 7 && c->count >= 2 &&
	    get(c->in, 2) != (c->device->config_changes & 0xffff)) {
		c->out[0] = CODE_WRONG_COUNT;
		return;
	}
	c->device->status &= ~STATUS_CONFIG_CHANGED;
	if (c->device->revision >= 7)
		put(c, c->device->config_changes, 2);
}

static void read_more_status(struct call *c)
{
	put_bytes(c, c->device->more_status, 9);
}

static void read_poll_address(struct call *c)
{
	put(c, c->device->poll_address, 1);
	if (c->device->revision >= 6)
		put(c, !c->device->poll_address, 1);
}

static void write_poll_address(struct call *c)
{
	if (c->in[0] > (c->device->revision >= 6 ? 63 : 15)) {
		c->out[0] = CODE_SELECTION;
		return;
	}
	c->device->poll_address = c->in[0];
	read_poll_address(c);
}

static void read_classes(struct call *c)
{
	for (long i = 0; i < 4; i++)
		put(c,
		    i < c->device->dynamic ? c->device->variables[i].classification : UNIT_NOT_USED,
		    1);
}

static void read_sensor(struct call *c)
{
	put(c, c->device->variables[0].serial, 3);
	put(c, c->device->variables[0].unit, 1);
	put_float(c, SENSOR_LIMIT);
	put_float(c, -SENSOR_LIMIT);
	put_float(c, LEAST_SPAN);
}

const struct command universal_commands[256] = {
	[0] = { read_identity },
	[1] = { read_pv },
	[2] = { read_current },
	[3] = { read_dynamic },
	[6] = { write_poll_address, .least = 1, .configures = true },
	[7] = { read_poll_address, .since = 6 },
	[8] = { read_classes, .since = 6 },
	[9] = { read_with_status, .since = 6, .least = 1 },
	[11] = { read_identity },
	[12] = { read_message },
	[13] = { read_tag },
	[14] = { read_sensor },
	[15] = { read_output },
	[16] = { read_assembly },
	[17] = { write_message, .least = 24, .configures = true },
	[18] = { write_tag, .least = 21, .configures = true },
	[19] = { write_assembly, .least = 3, .configures = true },
	[20] = { read_long_tag, .since = 6 },
	[21] = { read_identity, .since = 6 },
	[22] = { write_long_tag, .since = 6, .least = 32, .configures = true },
	[38] = { reset_changed },
	[48] = { read_more_status },
};
