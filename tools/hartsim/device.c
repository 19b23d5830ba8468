// SPDX-License-Identifier: GPL-2.0
/* A HART 5, 6 or 7 field device: the universal commands and some common ones. */

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "device.h"

#define CODE_SELECTION	      2
#define CODE_TOO_FEW_BYTES    5
#define CODE_BUSY	      32
#define CODE_DELAY_STARTED    33
#define CODE_DELAY_RUNNING    34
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
		.reply_preambles = 5,
		.turnaround_ms = 20,
		.burst_command = 3,
		.dynamic = 1,
		.signal = 12,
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

/* From HART 7, codes 244 to 249 are the percent, the current and the dynamic variables. */
static bool put_variable(struct call *c, size_t code)
{
	const struct device *d = c->device;
	bool has;

	if (d->revision >= 7 && (code == 244 || code == 245)) {
		put(c, code == 244 ? UNIT_PERCENT : 39, 1);
		put_float(c, code == 244 ? (c->current - 4) / 16 * 100 : c->current);
		return true;
	}
	if (d->revision >= 7 && code >= 246 && (long)code < 246 + d->dynamic)
		code -= 246;

	has = has_variable(d, code);
	put(c, has ? d->variables[code].unit : UNIT_NOT_USED, 1);
	put_float(c, has ? value_of(c, code) : NAN);
	return has;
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
		put(c, put_variable(c, c->in[i]) ? 0xc0 : 0x30, 1);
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

static void write_burst_variables(struct call *c)
{
	memset(c->device->burst_codes, UNIT_NOT_USED, sizeof(c->device->burst_codes));
	memcpy(c->device->burst_codes, c->in, c->count < 4 ? c->count : 4);
	put_bytes(c, c->in, c->count < 9 ? c->count : 9);
}

static void write_burst_command(struct call *c)
{
	long command = get(c->in, c->count >= 3 ? 2 : 1);

	if (!command || (command > 3 && command != 9 && command != 33)) {
		c->out[0] = CODE_SELECTION;
		return;
	}
	c->device->burst_command = command;
	put_bytes(c, c->in, c->count >= 3 ? 3 : 1);
}

static void control_burst(struct call *c)
{
	c->device->bursting = c->in[0];
	put_bytes(c, c->in, c->count >= 2 ? 2 : 1);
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
	bool slow; /* it may be a delayed response, as may any that configures */
} commands[256] = {
	[0] = { read_identity },
	[1] = { read_pv },
	[2] = { read_current },
	[3] = { read_dynamic },
	[6] = { write_poll_address, .least = 1, .configures = true },
	[7] = { read_poll_address, .since = 6 },
	[11] = { read_identity },
	[21] = { read_identity, .since = 6 },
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
	[107] = { write_burst_variables, .least = 1 },
	[108] = { write_burst_command, .least = 1 },
	[109] = { control_burst, .least = 1 },
	[COMMAND_ECHO] = { echo, .slow = true },
};

/* Return: the response code if the device is not ready to run this command. */
static uint8_t put_off(struct device *d, const struct command *command)
{
	if (d->fault == DEVICE_BUSY || d->busy) {
		d->busy -= d->busy > 0;
		return CODE_BUSY;
	}
	if (!command->configures && !command->slow)
		return 0;
	if (d->delay && !d->delaying) {
		d->delaying = true;
		return CODE_DELAY_STARTED;
	}
	d->delaying = d->delay;
	d->delay -= d->delay > 0;
	return d->delaying ? CODE_DELAY_RUNNING : 0;
}

/* Behind command 31, 16-bit command 1000 is the echo. */
static const struct command *unwrap(struct call *c, uint8_t number)
{
	static const struct command none;
	long wide;

	if (number != 31 || c->count < 2 || c->device->revision < 6)
		return &commands[number];

	wide = get(c->in, 2);
	put(c, wide, 2);
	c->in += 2;
	c->count -= 2;
	return wide == 1000 ? &commands[COMMAND_ECHO] : wide < 256 ? &commands[wide] : &none;
}

static void execute(struct call *c, uint8_t number)
{
	struct device *d = c->device;
	const struct command *command;

	c->length = 2;
	command = unwrap(c, number);
	c->out[0] = put_off(d, command);
	if (c->out[0])
		c->length = 2;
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

static bool tag_matches(const struct device *d, const struct frame *request)
{
	uint8_t packed[6];

	pack_ascii(packed, d->tag, 8);
	if (frame_command(request) == 11)
		return frame_count(request) >= 6 && !memcmp(frame_data(request), packed, 6);
	return d->revision >= 6 && frame_count(request) >= 32 &&
	       !memcmp(frame_data(request), d->long_tag, 32);
}

static bool addressed(const struct device *d, const struct frame *request)
{
	const uint8_t *address = request->bytes + 1;
	uint8_t command = frame_command(request);
	bool mine;

	if (!d->present || d->fault == DEVICE_SILENT || !frame_sound(request))
		return false;
	if (!(request->bytes[0] & 0x80))
		return (address[0] & 0x3f) == d->poll_address && !command;

	mine = !((get(address, 2) ^ type_word(d)) & 0x3fff) && get(address + 2, 3) == d->id;
	if (command == 11 || command == 21)
		return (mine || !((get(address, 2) & 0x3fff) | get(address + 2, 3))) &&
		       tag_matches(d, request);
	return mine && (command || !d->short_identity_only);
}

static void mark_bursting(const struct device *device, struct frame *frame)
{
	frame->bytes[1] |= device->bursting ? 0x40 : 0;
	frame->bytes[frame->length - 1] = frame_xor(frame->bytes, frame->length - 1);
}

/* The request was damaged on its way: a parity and a check byte error. */
bool device_complain(struct device *device, const struct frame *request, struct frame *reply)
{
	if (!addressed(device, request))
		return false;
	frame_reply(reply, request, (const uint8_t[]){ 0xc8, 0 }, 2);
	mark_bursting(device, reply);
	return true;
}

void device_burst(struct device *device, double current, bool to_primary, struct frame *frame)
{
	long type = type_word(device), id = device->id;
	const uint8_t address[] = { type >> 8, type, id >> 16, id >> 8, id };
	struct call c = { device, current, device->burst_codes, 4, { 0, device->status }, 2 };
	struct frame request;

	commands[device->burst_command].run(&c);
	frame_request(&request, address, 5, device->burst_command, NULL, 0);
	frame_reply(frame, &request, c.out, c.length);
	frame->bytes[0] = 0x81;
	frame->bytes[1] ^= to_primary ? 0 : 0x80;
	mark_bursting(device, frame);
}

/* Return: whether the device sends anything. */
bool device_answer(struct device *device, double current, const struct frame *request,
		   struct frame *reply)
{
	struct call c = { device, current + device->misreport, frame_data(request),
			  frame_count(request) };

	if (!addressed(device, request))
		return false;

	device->heard[frame_command(request)]++;
	if (device->recordings) {
		replay_answer(device, request, reply);
	} else {
		execute(&c, frame_command(request));
		frame_reply(reply, request, c.out, c.length);
	}
	mark_bursting(device, reply);

	if (device->fault == DEVICE_GARBLED)
		reply->bytes[reply->length - 2] ^= 0x10;
	if (device->fault == DEVICE_MUTE || device->drop)
		reply->length = 0;
	device->drop -= device->drop > 0;
	return reply->length;
}
