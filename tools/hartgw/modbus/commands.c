// SPDX-License-Identifier: GPL-2.0
/* A port's command list, 3.3. One command is out at a time, and the rows take turns. */

#include <err.h>
#include <errno.h>
#include <string.h>

#include "modbus.h"

#define RETRY_US		   1000000
#define SAME_START_US		   10000000

#define COMMAND_WRITE_POLL_ADDRESS 6

bool command_repeats(const struct command *c)
{
	return c->enable == ENABLE_ALWAYS || c->enable == ENABLE_WHILE_SET;
}

static bool has_trigger(const struct command *c)
{
	return c->enable == ENABLE_WHILE_SET || c->enable == ENABLE_ONE_SHOT;
}

static void data_of(const struct command *c, uint8_t *data)
{
	if (c->write_address == UNSET)
		memcpy(data, c->fixed, c->byte_count);
	else
		fetch(c->write_address, data, c->byte_count, c->write_swap);
}

/*
 * Fail the row, and clear a one-shot's trigger: a write that may have acted must not be repeated.
 */
static void give_up(struct port *port, uint16_t word)
{
	const struct command *c = &port->config->commands[port->row_out];

	result_failed(port, port->row_out, word);
	if (c->enable == ENABLE_ONE_SHOT)
		registers[c->enable_address] = 0;
}

/* A row may run for ever, so the log gets its outcome only when that differs from the last. */
static void log_outcome(struct port *port, int outcome, const char *text)
{
	struct row_state *row = &port->rows[port->row_out];

	if (outcome != HART_WRITE_DONE && outcome != row->logged_outcome)
		warnx("port %zu command %zu: %s", port->index, port->row_out, text);
	row->logged_outcome = outcome;
}

/* Return: false if the device has refused the command, or does not hold what the row wrote. */
static bool check_reply(struct port *port, const struct hart_transfer *reply)
{
	char text[HART_ERROR_SIZE];
	int outcome = hart_check_write(NULL, port->frame_out, port->length_out, reply->frame,
				       reply->length, text);

	/* A warning on a read comes and goes with the process, so only the status word shows it. */
	if (outcome == HART_WRITE_ADJUSTED && !may_change_device(port->frame_out))
		outcome = HART_WRITE_DONE;
	log_outcome(port, outcome, text);
	return outcome == HART_WRITE_DONE || outcome == HART_WRITE_ADJUSTED;
}

/* Return: whether the command succeeded. */
static bool take_reply(struct port *port, const struct hart_transfer *reply)
{
	uint8_t code = status_word(reply->frame) >> 8;

	port->status[STATUS_RESPONSES]++;
	if (code_asks_to_repeat(code)) {
		port->rows[port->row_out].ran = false;
	} else if (!check_reply(port, reply) && may_change_device(port->frame_out) &&
		   !hart_response_is_error(code)) {
		give_up(port, WORD_NOT_DONE);
		return false;
	}
	return result_replied(port, port->row_out, reply->frame, reply->length);
}

static void take_silence(struct port *port, const struct request *request, int err)
{
	bool may_have_acted = request->xfer.result == HART_RESULT_UNKNOWN;

	/* A row's request is refused as a write only if the channel could not be opened for writing. */
	if (err == -EPERM)
		err = -EACCES;
	/* If the kernel would not take the request, the device is not the cause of the time-out. */
	if (err && err != -ETIMEDOUT && err != -ENODEV)
		log_outcome(port, err, loop_strerror(port->loop, err));
	if (err)
		may_have_acted = request->handle && may_change_device(port->frame_out);
	if (may_have_acted) {
		give_up(port, WORD_TIMED_OUT);
		return;
	}
	result_failed(port, port->row_out, WORD_TIMED_OUT);
	port->rows[port->row_out].ran = false;
}

static void command_done(struct request *request, int err)
{
	struct port *port = request->owner;
	bool replied = !err && request->xfer.result == HART_RESULT_REPLY;
	struct backoff *backoff =
		&port->backoffs[port->config->commands[port->row_out].short_address];
	struct row_state *row = &port->rows[port->row_out];
	int64_t now = now_us();
	bool succeeded = false;

	port->busy = false;
	if (replied)
		succeeded = take_reply(port, &request->xfer);
	else
		take_silence(port, request, err);
	if (!succeeded && row->due_at < now + RETRY_US)
		row->due_at = now + RETRY_US;

	backoff->failures = replied ? 0 : backoff->failures + 1;
	if (backoff->failures > port->config->retries_after_error)
		backoff->until = now + port->config->poll_after_error * 1000000LL;
	if (may_change_device(port->frame_out) && port->loop)
		ports_written(port->loop);
	if (replied)
		commands_run(port, now);
}

/* Cancel the pending command. Unless it is a write that may have acted, its row may run again. */
void commands_withdraw(struct port *port)
{
	if (!port->busy)
		return;

	port->busy = false;
	if (requests_abandon(port) && may_change_device(port->frame_out)) {
		give_up(port, WORD_TIMED_OUT);
		ports_written(port->loop);
		return;
	}
	port->rows[port->row_out].ran = false;
	port->rows[port->row_out].due_at = now_us();
}

/* A client that clears an enable register no longer wants the write that waits for the loop. */
void commands_check_trigger(struct port *port, long first, long count)
{
	const struct command *c;

	if (!port->busy || !may_change_device(port->frame_out))
		return;
	c = &port->config->commands[port->row_out];
	if (has_trigger(c) && c->enable_address >= first && c->enable_address < first + count &&
	    registers[c->enable_address] != REGISTER_SET)
		commands_withdraw(port);
}

/*
 * An Enable 3 row runs again if its device is new, has moved, is back from a loss, or newly reports
 * a cold start.
 */
static void watch_power(struct port *port, struct row_state *row, const struct field_device *device,
			int64_t now)
{
	struct hart_variables values;
	bool cold, same, restarted;

	row->was_lost |= device && device->lost;
	row->online = port->loop && device && device->online &&
		      device_values(port->loop, device, &values);
	if (!row->online)
		return;

	cold = values.device_status & HART_DEVICE_STATUS_COLD_START;
	same = row->loop_number == port->loop->number &&
	       !memcmp(row->address, device->id.address, HART_ADDRESS_SIZE);
	restarted = cold && !row->cold && now > row->due_at + SAME_START_US;
	if (row->was_lost || !same || restarted)
		row->ran = false;
	memcpy(row->address, device->id.address, HART_ADDRESS_SIZE);
	row->loop_number = port->loop->number;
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
		return registers[c->enable_address] == REGISTER_SET;
	default:
		return false;
	}
}

static bool data_is_whole(const struct command *c, int64_t now)
{
	return c->write_address == UNSET ||
	       registers_settled(c->write_address, (c->byte_count + 1) / 2,
				 has_trigger(c) ? c->enable_address : UNSET, now);
}

/* Return: whether the cache had all of it. */
static bool answer_from_cache(struct port *port, size_t row, const struct field_device *device)
{
	const struct command *c = &port->config->commands[row];
	struct hart_variables values;
	uint8_t frame[HART_FRAME_MAX];
	size_t length;

	if ((c->function != 1 && c->function != 3) || !device_values(port->loop, device, &values))
		return false;
	length = cached_reply(device, &values, c->function, frame);
	if (!length ||
	    (c->function == 3 && values.var[HART_VAR_CURRENT].quality <= HART_QUALITY_STALE))
		return false;
	port->status[STATUS_RESPONSES]++;
	result_replied(port, row, frame, length);
	return true;
}

/*
 * A short frame is for whichever device has that poll address by then, so a named device gets a long
 * one, which the kernel shortens for a HART 4 device. Command 0 is the exception, because some
 * devices ignore it in a long frame.
 */
static bool needs_long_frame(const struct port *port, const struct command *c,
			     const struct field_device *device)
{
	return c->use_long ||
	       (port->names_device && device == port_device(port, 0) && c->function != 0);
}

/* If two devices share a poll address, their replies collide, and neither can be found again. */
static bool takes_anothers_address(const struct port *port, const struct command *c,
				   const struct field_device *device, const uint8_t *data)
{
	const struct field_device *holder;

	if (c->function != COMMAND_WRITE_POLL_ADDRESS || !c->byte_count)
		return false;
	holder = device_at(port->loop, data[0]);
	return holder && holder != device && holder->online;
}

static void send_row(struct port *port, size_t row, const struct field_device *device,
		     const uint8_t *data)
{
	struct request request = {
		.loop = port->loop, .done = command_done, .owner = port, .may_write = true
	};
	const struct command *c = &port->config->commands[row];

	port->row_out = row;
	if (takes_anothers_address(port, c, device, data)) {
		log_outcome(port, -EADDRINUSE, "not sent: another device has that poll address");
		give_up(port, WORD_NOT_DONE);
		return;
	}

	port->busy = true;
	port->length_out = build_request(port->frame_out, port->loop, device,
					 needs_long_frame(port, c, device), c->function, data,
					 c->byte_count);
	request.xfer.length = port->length_out;
	memcpy(request.xfer.frame, port->frame_out, port->length_out);
	if (c->enable == ENABLE_ALWAYS && !may_change_device(port->frame_out))
		request.max_age_ms = CACHED_REPLY_MS;
	request_start(&request);
}

static void run_row(struct port *port, size_t index, int64_t now)
{
	const struct command *c = &port->config->commands[index];
	const struct field_device *device = port_device(port, c->short_address);
	struct row_state *row = &port->rows[index];
	uint8_t data[FIXED_MAX];

	if (now < row->due_at)
		return;
	data_of(c, data);
	if (!wanted(c, row, data) || !data_is_whole(c, now))
		return;
	if (!device || !device->online || now < port->backoffs[c->short_address].until) {
		result_failed(port, index, WORD_TIMED_OUT);
		return;
	}

	row->ran = true;
	row->due_at = now + TICK_US / 2;
	if (command_repeats(c) && c->interval)
		row->due_at = now + c->interval * 1000000LL;
	if (row->reply_length && memcmp(row->asked, device->id.address, HART_ADDRESS_SIZE) != 0)
		result_failed(port, index, WORD_TIMED_OUT);
	memcpy(row->asked, device->id.address, HART_ADDRESS_SIZE);
	memcpy(row->sent, data, c->byte_count);
	port->status[STATUS_COMMAND] = index;
	port->status[STATUS_REQUESTS]++;
	if (!answer_from_cache(port, index, device))
		send_row(port, index, device, data);
}

void commands_run(struct port *port, int64_t now)
{
	/*
	 * A device reports its cold start in only one reply, so check even while a command is
	 * pending.
	 */
	for (size_t i = 0; i < port->config->num_commands; i++) {
		const struct command *c = &port->config->commands[i];

		if (c->enable == ENABLE_POWER_UP)
			watch_power(port, &port->rows[i], port_device(port, c->short_address), now);
	}
	for (size_t i = 0; i < port->config->num_commands && !port->busy; i++) {
		size_t index = port->next_row;

		port->next_row = (index + 1) % port->config->num_commands;
		run_row(port, index, now);
	}
}

/* Clear a new row's registers. Its enable register too, so that an old value cannot trigger it. */
void command_arm(const struct command *c)
{
	store_failure(c, 0);
	if (has_trigger(c))
		registers[c->enable_address] = 0;
}

/* A reload changes registers itself. So before it, note which rows' data a client has changed. */
void commands_note_changes(struct port *port)
{
	uint8_t data[FIXED_MAX];

	for (size_t i = 0; i < port->config->num_commands; i++) {
		const struct command *c = &port->config->commands[i];

		data_of(c, data);
		port->rows[i].change_waits = memcmp(data, port->rows[i].sent, c->byte_count) != 0;
	}
}

/* Take each row's present data as already sent, unless a client's change is waiting. */
void commands_ignore_changes(struct port *port)
{
	for (size_t i = 0; i < port->config->num_commands; i++) {
		if (!port->rows[i].change_waits)
			data_of(&port->config->commands[i], port->rows[i].sent);
	}
}
