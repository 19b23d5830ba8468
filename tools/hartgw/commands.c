// SPDX-License-Identifier: GPL-2.0
/* A port's command list, 3.3. One command is out at a time, and the rows take turns. */

#include <string.h>

#include "hartgw.h"

#define SET	      0xffff
#define RETRY_US      1000000
#define SAME_START_US 10000000
/* A row that lives on bursts has timed out after this long without one. */
#define BURST_US      5000000

static void data_of(const struct command *c, uint8_t *data)
{
	if (c->write_address == UNSET)
		memcpy(data, c->fixed, c->byte_count);
	else
		fetch(c->write_address, data, c->byte_count, c->write_swap);
}

/* With no @frame, it timed out. Return: whether it succeeded. */
static bool record(struct port *port, size_t row, const uint8_t *frame, size_t length)
{
	const struct command *c = &port->config->commands[row];
	uint16_t word = status_word(frame);
	bool good = !hart_response_is_error(word >> 8);

	split_reply(c, frame, length);
	port->status[STATUS_COMMAND_ERRORS + row] = word;
	port->status[STATUS_ERROR] = good ? 0 : word;
	if (!good)
		port->status[STATUS_LAST_ERROR] = word;
	if (good && c->enable == ENABLE_ONE_SHOT)
		registers[c->enable_address] = 0;
	if (good && c->done_address != UNSET)
		registers[c->done_address] = SET;
	return good;
}

/* A write that the device may have carried out is not sent again unasked. */
static void command_done(struct request *request, int err)
{
	struct port *port = request->owner;
	const struct command *c = &port->config->commands[request->note];
	bool replied = !err && request->xfer.result == HART_RESULT_REPLY;
	bool reads = is_read(c->function);
	bool unknown = err ? request->handle && !reads :
			     request->xfer.result == HART_RESULT_UNKNOWN;
	uint8_t code = replied ? request->xfer.frame[hart_header_size(request->xfer.frame[0])] : 0;
	struct row_state *row = &port->rows[request->note];
	long *failures = &port->rests[c->short_address].failures;
	int64_t now = now_us();

	port->busy = false;
	port->status[STATUS_RESPONSES] += replied;
	if (!record(port, request->note, replied ? request->xfer.frame : NULL,
		    request->xfer.length)) {
		row->due_at = now + RETRY_US > row->due_at ? now + RETRY_US : row->due_at;
		if (replied ? code == CODE_BUSY || code & 0x80 : !unknown)
			row->ran = false;
		else if (c->enable == ENABLE_ONE_SHOT && unknown)
			registers[c->enable_address] = 0;
	}

	*failures = replied ? 0 : *failures + 1;
	if (*failures > port->config->retries_after_error)
		port->rests[c->short_address].until = now +
						      port->config->poll_after_error * 1000000;
	if (!reads && port->loop)
		ports_written(port->loop);
	if (replied)
		commands_run(port, now);
}

/* A device counts as powered up when it is new, is back from a loss, or newly says so. */
static void watch_power(struct port *port, struct row_state *row, const struct field_device *device,
			int64_t now)
{
	struct hart_variables values = {};
	bool cold;

	row->was_lost |= device && device->lost;
	row->online = device && device->online;
	if (!row->online)
		return;

	hart_get_variables(port->loop->files[false], device - port->loop->devices, &values);
	cold = values.device_status & HART_DEVICE_STATUS_COLD_START;
	if (row->was_lost || memcmp(row->address, device->id.address, HART_ADDRESS_SIZE) != 0 ||
	    (cold > row->cold && now > row->due_at + SAME_START_US))
		row->ran = false;
	memcpy(row->address, device->id.address, HART_ADDRESS_SIZE);
	row->was_lost = false;
	row->cold = cold;
}

static bool wanted(const struct command *c, const struct row_state *row, const uint8_t *data)
{
	switch (c->enable) {
	case ENABLE_ALWAYS:
		return true;
	case ENABLE_ON_CHANGE:
		return memcmp(data, row->sent, c->byte_count) != 0 || (row->due_at && !row->ran);
	case ENABLE_POWER_UP:
		return !row->ran && row->online;
	case ENABLE_WHILE_SET:
	case ENABLE_ONE_SHOT:
		return registers[c->enable_address] == SET;
	default:
		return false;
	}
}

/* Return: whether the cache had all of it. */
static bool answer_from_cache(struct port *port, size_t row, const struct field_device *device)
{
	const struct command *c = &port->config->commands[row];
	uint8_t frame[HART_FRAME_MAX];
	uint32_t age_ms;
	size_t length;

	if (c->function != 1 && c->function != 3)
		return false;
	length = cached_reply(port->loop, device, c->function, frame, &age_ms);
	if (!length || (c->function == 3 && get(frame + 10, 4) == NOT_A_NUMBER))
		return false;
	port->status[STATUS_RESPONSES]++;
	record(port, row, frame, length);
	return true;
}

static void send_row(struct port *port, size_t row, const struct field_device *device,
		     const uint8_t *data)
{
	struct request request = { .loop = port->loop,
				   .done = command_done,
				   .owner = port,
				   .note = row,
				   .may_write = true };
	const struct command *c = &port->config->commands[row];

	request.xfer.length = build_request(request.xfer.frame, port->loop, device, c->use_long,
					    c->function, data, c->byte_count);
	request.max_age_ms = c->enable == ENABLE_ALWAYS ? SHARE_MS : 0;
	port->busy = true;
	port->row_out = row;
	request_start(&request);
}

static const struct field_device *device_of(const struct port *port, const struct command *c)
{
	return port->loop ? device_at(port->loop, c->short_address) : NULL;
}

static void run_row(struct port *port, size_t index, int64_t now)
{
	const struct command *c = &port->config->commands[index];
	const struct field_device *device = device_of(port, c);
	bool repeats = c->enable == ENABLE_ALWAYS || c->enable == ENABLE_WHILE_SET;
	struct row_state *row = &port->rows[index];
	uint8_t data[FIXED_MAX];

	if (c->enable == ENABLE_BURST ? now >= row->due_at :
					repeats && row->ran && !(device && device->online)) {
		row->ran = false;
		row->due_at = 0;
		record(port, index, NULL, 0);
	}
	if (now < row->due_at)
		return;

	data_of(c, data);
	if (!wanted(c, row, data))
		return;
	if (!device || !device->online || now < port->rests[c->short_address].until) {
		record(port, index, NULL, 0);
		return;
	}

	row->ran = true;
	row->due_at = now + (repeats && c->interval ? c->interval * 1000000 : TICK_US / 2);
	memcpy(row->sent, data, c->byte_count);
	port->status[STATUS_COMMAND] = index;
	port->status[STATUS_REQUESTS]++;
	if (!answer_from_cache(port, index, device))
		send_row(port, index, device, data);
}

/* What is in its registers when a row is new is no change, and no trigger. */
void command_arm(const struct command *c, struct row_state *row)
{
	data_of(c, row->sent);
	if (c->enable >= ENABLE_WHILE_SET)
		registers[c->enable_address] = 0;
}

void commands_run(struct port *port, int64_t now)
{
	/* Even while a command is out: a device tells of its cold start in one reply only. */
	for (size_t i = 0; i < port->config->num_commands; i++) {
		const struct command *c = &port->config->commands[i];

		if (c->enable == ENABLE_POWER_UP)
			watch_power(port, &port->rows[i], device_of(port, c), now);
	}
	for (size_t i = 0; i < port->config->num_commands && !port->busy; i++) {
		size_t index = port->next_row;

		port->next_row = (index + 1) % port->config->num_commands;
		run_row(port, index, now);
	}
}

void commands_heard_burst(struct port *port, const uint8_t *frame, size_t length)
{
	const struct field_device *sender = frame[0] & 0x80 ?
						    device_named(port->loop, frame + 1) :
						    device_at(port->loop, frame[1] & 0x3f);

	for (size_t i = 0; sender && i < port->config->num_commands; i++) {
		const struct command *c = &port->config->commands[i];

		if (c->enable != ENABLE_BURST ||
		    c->function != frame[hart_header_size(frame[0]) - 2] ||
		    sender != device_of(port, c))
			continue;
		port->rows[i].due_at = now_us() + BURST_US;
		record(port, i, frame, length);
	}
}
