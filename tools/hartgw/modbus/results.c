// SPDX-License-Identifier: GPL-2.0
/* What a row's registers hold: its last reply or burst, for as long as that is good. */

#include <string.h>

#include "modbus.h"

/* A row that is filled by bursts times out when a burst is this late. */
#define BURST_LATE_US 5000000

static void set_status(struct port *port, size_t index, uint16_t word, bool failed)
{
	port->status[STATUS_COMMAND_ERRORS + index] = word;
	port->status[STATUS_ERROR] = failed ? word : 0;
	if (failed)
		port->status[STATUS_LAST_ERROR] = word;
}

void result_failed(struct port *port, size_t index, uint16_t word)
{
	port->rows[index].reply_length = 0;
	store_failure(&port->config->commands[index], word);
	set_status(port, index, word, true);
}

/*
 * Put the row's reply into its registers. @frame holds that reply, and its bad values are replaced
 * in place.
 */
static void show_reply(const struct port *port, size_t index, uint8_t *frame)
{
	const struct command *c = &port->config->commands[index];
	const struct field_device *device = port_device(port, c->short_address);
	const struct row_state *row = &port->rows[index];
	struct hart_variables values = {};

	if (device)
		device_values(port->loop, device, &values);
	hide_bad_values(frame, row->reply_length, &values);
	store_reply(c, frame, row->reply_length);
}

/* Return: whether the response code means success. */
bool result_replied(struct port *port, size_t index, const uint8_t *frame, size_t length)
{
	const struct command *c = &port->config->commands[index];
	struct row_state *row = &port->rows[index];
	uint16_t word = status_word(frame);

	if (hart_response_is_error(word >> 8)) {
		result_failed(port, index, word);
		return false;
	}

	memcpy(row->reply, frame, length);
	row->reply_length = length;
	/* A value that is bad when it is read must stay hidden after the device has recovered. */
	show_reply(port, index, row->reply);
	set_status(port, index, word, false);
	if (c->enable == ENABLE_ONE_SHOT)
		registers[c->enable_address] = 0;
	if (c->done_address != UNSET)
		registers[c->done_address] = REGISTER_SET;
	return true;
}

/* An Enable 0 row that has no registers is only switched off, so its silence is no error. */
static bool misses_bursts(const struct command *c, const struct row_state *row, int64_t now)
{
	bool expects_any = c->float_count > 0 || c->int_count > 0 || row->reply_length;

	return c->enable == ENABLE_BURST && expects_any && now >= row->due_at;
}

static void review(struct port *port, size_t index, int64_t now)
{
	const struct command *c = &port->config->commands[index];
	const struct field_device *device = port_device(port, c->short_address);
	bool continuous = command_repeats(c) || c->enable == ENABLE_BURST;
	struct row_state *row = &port->rows[index];
	bool replaced = device && memcmp(row->asked, device->id.address, HART_ADDRESS_SIZE) != 0;
	bool silent = !device || !device->online;
	bool has_run = row->ran || row->reply_length;

	if (continuous && has_run && (replaced || silent)) {
		row->ran = false;
		row->due_at = 0;
		result_failed(port, index, WORD_TIMED_OUT);
	} else if ((row->reply_length && replaced) || misses_bursts(c, row, now)) {
		result_failed(port, index, WORD_TIMED_OUT);
	} else if (continuous && row->reply_length && reads_measurements(c->function)) {
		uint8_t copy[HART_FRAME_MAX];

		memcpy(copy, row->reply, row->reply_length);
		show_reply(port, index, copy);
	}
}

/* Between two replies, a device may fail, fall silent or give way to another. */
void results_review(struct port *port, int64_t now)
{
	for (size_t i = 0; i < port->config->num_commands; i++)
		review(port, i, now);
}

/*
 * The next burst is expected within the row's interval, or within the device's own period if that
 * is longer. One long gap may have been a pause, so the period is the shorter of the last two.
 */
static void expect_next_burst(const struct command *c, struct row_state *row, int64_t now)
{
	int64_t gap = row->ran ? now - row->burst_at : 0;
	int64_t period = gap < row->burst_gap ? gap : row->burst_gap;

	if (period < c->interval * 1000000LL)
		period = c->interval * 1000000LL;
	row->due_at = now + period + BURST_LATE_US;
	row->burst_gap = gap;
	row->burst_at = now;
	row->ran = true;
}

void results_heard_burst(struct port *port, const uint8_t *frame, size_t length)
{
	const struct field_device *sender = device_addressed(port->loop, frame);

	for (size_t i = 0; sender && i < port->config->num_commands; i++) {
		const struct command *c = &port->config->commands[i];

		if (c->enable != ENABLE_BURST || c->function != (long)command_of(frame) ||
		    sender != port_device(port, c->short_address))
			continue;
		memcpy(port->rows[i].asked, sender->id.address, HART_ADDRESS_SIZE);
		expect_next_burst(c, &port->rows[i], now_us());
		result_replied(port, i, frame, length);
	}
}
