// SPDX-License-Identifier: GPL-2.0
/* A HART 4, 5, 6 or 7 field device: whether it answers, and with which command. */

#include <stdio.h>
#include <string.h>

#include "call.h"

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
		.assignments = { 0, 1, 2, 3 },
		.burst_periods = { 32000, 32000 },
		.variables = { { .unit = UNIT_PERCENT } },
		.range_high = 100,
		.date = { 1, 1, 120 },
		.highest_set_point = 100,
		.behind = NOT_BEHIND,
	};
	for (size_t i = 0; i < DEVICE_VARIABLES; i++)
		device->variables[i].status = VARIABLE_GOOD;
	snprintf(device->tag, sizeof(device->tag), "SIM%05lX", id & 0xfffff);
}

static const struct command *command_of(long number)
{
	static const struct command none;
	const struct command *later = later_command(number);

	if (later)
		return later;
	if (number > UINT8_MAX)
		return &none;
	return universal_commands[number].run ? &universal_commands[number] :
						&common_commands[number];
}

/* Return: "busy" or a delayed response's code if the device is not ready for this command. */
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
	const struct command *own = model_command(c->device, number);
	long wide;

	if (own)
		return own;
	if (number != 31 || c->count < 2 || c->device->revision < 6)
		return command_of(number);

	wide = get(c->in, 2);
	put(c, wide, 2);
	c->in += 2;
	c->count -= 2;
	return command_of(wide == 1000 ? COMMAND_ECHO : wide);
}

/* HART 4 has commands 4 and 5 for what later became 12 to 19. */
static bool lacks(const struct device *d, const struct command *command, uint8_t number)
{
	if (d->revision < 5 && number >= 11 && number <= 19)
		return true;
	return !command->run || d->habits.unknown[number] || d->revision < command->since;
}

static void execute(struct call *c, uint8_t number)
{
	struct device *d = c->device;
	const struct command *command;

	c->length = 2;
	command = unwrap(c, number);
	c->out[0] = d->habits.refusals[number];
	if (!c->out[0])
		c->out[0] = put_off(d, command);

	if (c->out[0]) {
		c->length = 2;
	} else if (lacks(d, command, number)) {
		c->out[0] = CODE_NOT_IMPLEMENTED;
		c->unanswered = d->habits.ignores_unknown;
	} else if (c->count < command->least) {
		c->out[0] = CODE_TOO_FEW_BYTES;
	} else {
		if (command->configures)
			eeprom_before_write(d);
		command->run(c);
	}

	/* As in table 7-21 of the OF4IH's manual, the flag first shows in the next reply. */
	c->out[1] = d->status | (d->fixed_current ? STATUS_CURRENT_FIXED : 0);
	if (d->cold_start)
		c->out[1] |= STATUS_COLD_START;
	d->cold_start = false;
	if (command->configures && !c->out[0] && !d->habits.hides_changes) {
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

/*
 * Before HART 6 a delimiter had no count of expansion bytes, so such a device takes the first of
 * them for the command. Return: the request as the device reads it, in @misread if that differs.
 */
static const struct frame *as_heard(const struct device *d, const struct frame *request,
				    struct frame *misread)
{
	uint8_t expansion_bits = request->bytes[0] & 0x60;
	size_t length;

	if (d->revision >= 6 || !expansion_bits)
		return request;

	*misread = *request;
	misread->bytes[0] ^= expansion_bits;
	length = frame_header(misread) + frame_count(misread) + 1;
	if (length > request->length) {
		misread->length = 0;
		return misread;
	}
	misread->length = length;
	misread->bytes[length - 1] ^= expansion_bits;
	return misread;
}

/* Return: whether @request is a long frame with the device's own address. */
bool device_has_address(const struct device *device, const struct frame *request)
{
	const uint8_t *address = request->bytes + 1;

	return request->bytes[0] & 0x80 && !((get(address, 2) ^ type_word(device)) & 0x3fff) &&
	       get(address + 2, 3) == device->id;
}

static bool addressed(const struct device *d, const struct frame *request)
{
	const uint8_t *address = request->bytes + 1;
	uint8_t command = frame_command(request);
	bool mine;

	if (!d->present || d->fault == DEVICE_SILENT || !frame_valid(request))
		return false;
	if (!(request->bytes[0] & 0x80))
		return (address[0] & 0x3f) == d->poll_address &&
		       (!command || d->revision < 5 || d->frames != FRAMES_STANDARD);
	if (d->revision < 5 || d->frames == FRAMES_SHORT)
		return false;

	mine = device_has_address(d, request);
	if (command == 11 || command == 21)
		return (mine || !((get(address, 2) & 0x3fff) | get(address + 2, 3))) &&
		       tag_matches(d, request);
	return mine && (command || !d->short_identity_only);
}

bool device_is_bursting(const struct device *device)
{
	return device->bursting || device->later_messages[0] || device->later_messages[1];
}

static void mark_bursting(const struct device *device, struct frame *frame)
{
	frame->bytes[1] |= device_is_bursting(device) ? 0x40 : 0;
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
	struct call c = { device, current, device->burst_codes, 4, { 0, device->status }, 2, true };
	struct frame request;

	command_of(device->burst_command)->run(&c);
	frame_request(&request, address, 5, device->burst_command, NULL, 0);
	frame_reply(frame, &request, c.out, c.length);
	frame->bytes[0] = 0x81;
	frame->bytes[1] ^= to_primary ? 0 : 0x80;
	mark_bursting(device, frame);
}

/* A flow controller reports the current that stands for its flow. */
static double reported_current(const struct device *device, double current)
{
	if (device->model == MODEL_BROOKS || device->model == MODEL_BUERKERT)
		current = 4 + 16 * device->set_point / 100;
	if (device->fixed_current)
		current = device->fixed_current;
	return current + device->misreport;
}

/* Return: whether the device sends anything. */
bool device_answer(struct device *device, double current, const struct frame *request,
		   struct frame *reply)
{
	struct call c = { device, reported_current(device, current) };
	struct frame misread;

	request = as_heard(device, request, &misread);
	if (!addressed(device, request))
		return false;

	c.in = frame_data(request);
	c.count = frame_count(request);
	device->heard[frame_command(request)]++;
	if (device->habits.ignored[frame_command(request)])
		return false;
	if (device->recordings) {
		replay_answer(device, request, reply);
	} else {
		execute(&c, frame_command(request));
		frame_reply(reply, request, c.out, c.length);
	}
	mark_bursting(device, reply);

	if (device->fault == DEVICE_GARBLED)
		reply->bytes[reply->length - 2] ^= 0x10;
	if (device->fault == DEVICE_MUTE || device->drop || c.unanswered)
		reply->length = 0;
	device->drop -= device->drop > 0;
	return reply->length;
}
