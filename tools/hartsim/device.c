// SPDX-License-Identifier: GPL-2.0
/* A HART 5, 6 or 7 field device: the universal commands and some common ones. */

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "device.h"

#define CODE_SELECTION	      2
#define CODE_TOO_FEW_BYTES    5
#define CODE_BUSY	      32
#define CODE_NOT_IMPLEMENTED  64
#define STATUS_CONFIG_CHANGED 0x40
#define UNIT_PERCENT	      57
#define UNIT_NOT_USED	      250

struct call {
	struct device *device;
	double current;
	const uint8_t *in;
	size_t count;
	uint8_t out[255]; /* from the response code on */
	size_t length;
};

void device_init(struct device *device, long id)
{
	*device = (struct device){
		.present = true,
		.follows_loop = true,
		.revision = 7,
		.manufacturer = 0x26,
		.type = 0xe1a0,
		.id = id,
		.preambles = 5,
		.turnaround_ms = 20,
		.dynamic = 1,
		.variables = { { .unit = UNIT_PERCENT } },
		.range_high = 100,
		.date = { 1, 1, 120 },
	};
	snprintf(device->tag, sizeof(device->tag), "SIM%05lX", id & 0xfffff);
}

static void put(struct call *c, long value, int bytes)
{
	while (bytes--)
		c->out[c->length++] = value >> (8 * bytes);
}

static void put_bytes(struct call *c, const void *bytes, size_t count)
{
	memcpy(c->out + c->length, bytes, count);
	c->length += count;
}

static void put_float(struct call *c, double value)
{
	union {
		float real;
		uint32_t bits;
	} u = { .real = (float)value };

	put(c, isnan(value) ? 0x7fa00000 : u.bits, 4);
}

static void put_packed(struct call *c, const char *text, size_t characters)
{
	pack_ascii(c->out + c->length, text, characters);
	c->length += characters * 6 / 8;
}

static long get(const uint8_t *in, int bytes)
{
	long value = 0;

	while (bytes--)
		value = value << 8 | *in++;
	return value;
}

static double get_float(const uint8_t *in)
{
	union {
		uint32_t bits;
		float real;
	} u = { .bits = get(in, 4) };

	return u.real;
}

static double value_of(const struct call *c, size_t index)
{
	const struct device *d = c->device;

	if (!index && d->follows_loop)
		return d->range_low + (c->current - 4) / 16 * (d->range_high - d->range_low);
	return d->variables[index].value;
}

static bool has_variable(const struct device *d, size_t index)
{
	return index < DEVICE_VARIABLES && d->variables[index].unit;
}

static void put_variable(struct call *c, size_t index)
{
	bool has = has_variable(c->device, index);

	put(c, has ? c->device->variables[index].unit : UNIT_NOT_USED, 1);
	put_float(c, has ? value_of(c, index) : NAN);
}

/* Bytes 1 and 2 of the identity, which also start the long address. */
static long type_word(const struct device *d)
{
	return d->revision >= 7 ? d->type : (d->manufacturer & 0xff) << 8 | (d->type & 0xff);
}

static void read_identity(struct call *c)
{
	const struct device *d = c->device;

	put(c, 254, 1);
	put(c, type_word(d), 2);
	put(c, d->preambles, 1);
	put(c, d->revision, 1);
	put_bytes(c, (const uint8_t[]){ 2, 3, 4 << 3, 0 }, 4); /* revisions, and flags */
	put(c, d->id, 3);
	if (d->revision >= 6) {
		put_bytes(c, (const uint8_t[]){ 5, DEVICE_VARIABLES - 1 }, 2);
		put(c, d->config_changes, 2);
		put(c, d->more_status[6], 1);
	}
	if (d->revision >= 7) {
		put(c, d->manufacturer, 2);
		put(c, d->manufacturer, 2);
		put(c, 1, 1);
	}
}

static void read_pv(struct call *c)
{
	put_variable(c, 0);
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
		put_variable(c, i);
}

static void read_with_status(struct call *c)
{
	put(c, c->device->more_status[6], 1);
	for (size_t i = 0; i < c->count && i < (c->device->revision >= 7 ? 8U : 4U); i++) {
		put(c, c->in[i], 1);
		put(c, 0, 1);
		put_variable(c, c->in[i]);
		put(c, has_variable(c->device, c->in[i]) ? 0xc0 : 0x30, 1);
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

static void put_range(struct call *c)
{
	put(c, c->device->variables[0].unit, 1);
	put_float(c, c->device->range_high);
	put_float(c, c->device->range_low);
}

static void read_output(struct call *c)
{
	put(c, 0, 2);
	put_range(c);
	put_float(c, 0);
	put(c, 0, 1);
	put(c, c->device->revision >= 7 ? 250 : c->device->manufacturer, 1);
}

static void read_assembly(struct call *c)
{
	put(c, c->device->final_assembly, 3);
}

static void write_message(struct call *c)
{
	unpack_ascii(c->device->message, c->in, 32);
	read_message(c);
}

static void write_tag(struct call *c)
{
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

static void read_variables(struct call *c)
{
	for (size_t i = 0; i < c->count && i < 4; i++) {
		put(c, c->in[i], 1);
		put_variable(c, c->in[i]);
	}
}

static void write_range(struct call *c)
{
	if (!c->in[0]) {
		c->out[0] = CODE_SELECTION;
		return;
	}
	c->device->variables[0].unit = c->in[0];
	c->device->range_high = get_float(c->in + 1);
	c->device->range_low = get_float(c->in + 5);
	put_range(c);
}

static void reset_changed(struct call *c)
{
	c->device->status &= ~STATUS_CONFIG_CHANGED;
	if (c->device->revision >= 7)
		put(c, c->device->config_changes, 2);
}

static void read_more_status(struct call *c)
{
	put_bytes(c, c->device->more_status, 9);
}

static void read_assignments(struct call *c)
{
	for (long i = 0; i < 4; i++)
		put(c, i < c->device->dynamic ? i : UNIT_NOT_USED, 1);
}

static void echo(struct call *c)
{
	put_bytes(c, c->in, c->count < ECHO_MAX ? c->count : ECHO_MAX);
}

static const struct command {
	void (*run)(struct call *c);
	uint8_t since; /* the first revision that has it, if later than 5 */
	uint8_t least; /* request bytes */
	bool configures;
} commands[256] = {
	[0] = { read_identity },
	[1] = { read_pv },
	[2] = { read_current },
	[3] = { read_dynamic },
	[9] = { read_with_status, .since = 6, .least = 1 },
	[12] = { read_message },
	[13] = { read_tag },
	[15] = { read_output },
	[16] = { read_assembly },
	[17] = { write_message, .least = 24, .configures = true },
	[18] = { write_tag, .least = 21, .configures = true },
	[19] = { write_assembly, .least = 3, .configures = true },
	[20] = { read_long_tag, .since = 6 },
	[22] = { write_long_tag, .since = 6, .least = 32, .configures = true },
	[33] = { read_variables, .least = 1 },
	[35] = { write_range, .least = 9, .configures = true },
	[38] = { reset_changed },
	[48] = { read_more_status },
	[50] = { read_assignments },
	[COMMAND_ECHO] = { echo },
};

static void execute(struct call *c, const struct command *command)
{
	struct device *d = c->device;

	c->length = 2;
	if (d->fault == DEVICE_BUSY)
		c->out[0] = CODE_BUSY;
	else if (!command->run || d->revision < command->since)
		c->out[0] = CODE_NOT_IMPLEMENTED;
	else if (c->count < command->least)
		c->out[0] = CODE_TOO_FEW_BYTES;
	else
		command->run(c);

	/* As in table 7-21 of the OF4IH's manual, the flag first shows in the next reply. */
	c->out[1] = d->status;
	if (command->configures && !c->out[0]) {
		d->status |= STATUS_CONFIG_CHANGED;
		d->config_changes++;
	}
}

static bool addressed(const struct device *d, const struct frame *request)
{
	const uint8_t *address = request->bytes + 1;

	if (!(request->bytes[0] & 0x80))
		return (address[0] & 0x3f) == d->poll_address && !frame_command(request);
	return !((get(address, 2) ^ type_word(d)) & 0x3fff) && get(address + 2, 3) == d->id;
}

/* Return: whether the device sends anything. */
bool device_answer(struct device *device, double current, const struct frame *request,
		   struct frame *reply)
{
	struct call c = { device, current, frame_data(request), frame_count(request) };

	if (!device->present || device->fault == DEVICE_SILENT || !frame_sound(request) ||
	    !addressed(device, request))
		return false;

	device->heard[frame_command(request)]++;
	if (device->recordings) {
		replay_answer(device, request, reply);
	} else {
		execute(&c, &commands[frame_command(request)]);
		frame_reply(reply, request, c.out, c.length);
	}

	if (device->fault == DEVICE_GARBLED)
		reply->bytes[reply->length - 2] ^= 0x10;
	if (device->fault == DEVICE_MUTE)
		reply->length = 0;
	return reply->length;
}
