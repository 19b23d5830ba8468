// SPDX-License-Identifier: GPL-2.0
/* Turn a channel's recorded frames into exchanges, each with its time at the limit of the wire. */

#include <err.h>
#include <poll.h>

#include "wire.h"

/* 11 bits at 1200 bit/s. */
#define CHARACTER_S	  (11.0 / 1200)
#define LONG_ADDRESS	  0x80
#define FRAME_TYPE	  0x07
/* As hartattach has it by default. */
#define LAST_POLL_ADDRESS 15

#define SILENCE_LIMIT_MS  10000
/* A loop has settled when it has carried nothing but polls for this long. */
#define SETTLED_S	  10
#define SETTLE_LIMIT_S	  300

/* All of a line's devices must have the timing of the one at poll address @first_device. */
void wire_init(struct wire *wire, int line, int first_device)
{
	*wire = (struct wire){ .line = line };
	tty_of_line(line, wire->path);
	wire->turnaround = (double)plant_get("line%d.%d turnaround-ms", line, first_device) / 1e3;
	wire->reply_preambles = plant_get("line%d.%d reply-preambles", line, first_device);
}

/* The driver listens before its first request, so the recorder starts in time for that. */
void wire_attach(struct wire *wire)
{
	struct hart_config config;

	wire->tty = tty_open(wire->path);
	wire->attached_at = boot_time();
	wire->chan = rig_open(tty_attach(wire->tty, LAST_POLL_ADDRESS), 0);
	if (hart_record_start(wire->chan) || hart_get_config(wire->chan, &config))
		errx(EXIT_FAILURE, "line %d: cannot record its frames", wire->line);
	wire->scan_command = config.setting[HART_SET_SCAN_COMMAND];
	wire->next_sequence = 0;
	wire->request.length = 0;
}

void wire_detach(struct wire *wire)
{
	hart_close(wire->chan);
	tty_close(wire->tty);
}

static bool next_record(struct wire *wire, struct hart_record *record, int timeout_ms)
{
	struct pollfd wait = { hart_fd(wire->chan), POLLIN };

	if (!poll(&wait, 1, timeout_ms))
		return false;
	if (hart_record_next(wire->chan, record))
		errx(EXIT_FAILURE, "line %d: cannot read its frames", wire->line);
	if (wire->next_sequence && record->sequence != wire->next_sequence)
		errx(EXIT_FAILURE, "line %d: the recorder has lost frames", wire->line);
	wire->next_sequence = record->sequence + 1;
	return true;
}

static bool is_reply(const struct hart_record *record)
{
	return !(record->flags & HART_RECORD_DAMAGED) &&
	       (record->frame[0] & FRAME_TYPE) == HART_MESSAGE_REPLY;
}

/* @reply is NULL if the waiting request got none. */
static struct exchange exchange_of(const struct wire *wire, const struct hart_record *reply)
{
	const struct hart_record *request = &wire->request;
	const uint8_t *frame = request->frame;
	size_t header = hart_header_size(frame[0]);
	struct exchange exchange = {
		.sent_at = (double)request->boottime_ns / 1e9,
		.wire_time = (request->preambles + request->length) * CHARACTER_S,
		.request_length = request->length,
	};

	if (frame[0] & LONG_ADDRESS)
		exchange.device_id = frame[3] << 16 | frame[4] << 8 | frame[5];
	if (!reply)
		return exchange;

	exchange.answered = true;
	exchange.wire_time += wire->turnaround;
	exchange.wire_time += (double)(wire->reply_preambles + reply->length) * CHARACTER_S;
	exchange.is_poll = frame[header - 2] == wire->scan_command &&
			   !hart_response_is_error(reply->frame[header]);
	return exchange;
}

/*
 * An exchange is over when its reply has come, or else when the next request begins.
 * Return: false if no frame came for @timeout_ms.
 */
bool wire_next(struct wire *wire, struct exchange *exchange, int timeout_ms)
{
	struct hart_record record;

	while (next_record(wire, &record, timeout_ms)) {
		bool awaits_reply = wire->request.length;

		if (record.flags & HART_RECORD_SENT) {
			if (awaits_reply)
				*exchange = exchange_of(wire, NULL);
			wire->request = record;
			if (awaits_reply)
				return true;
		} else if (awaits_reply && is_reply(&record)) {
			*exchange = exchange_of(wire, &record);
			wire->request.length = 0;
			return true;
		}
	}
	return false;
}

struct exchange wire_await(struct wire *wire)
{
	struct exchange exchange;

	if (!wire_next(wire, &exchange, SILENCE_LIMIT_MS))
		errx(EXIT_FAILURE, "line %d: the driver has stopped sending", wire->line);
	return exchange;
}

static bool all_described(struct hart_chan *chan, unsigned int devices)
{
	for (unsigned int i = 0; i < devices; i++) {
		if (!is_described(chan, i))
			return false;
	}
	return true;
}

/* Wait until @devices are described and the search is over. Return: the wire time of a poll. */
double wire_settle(struct wire *wire, unsigned int devices)
{
	double began = boot_time(), only_polls_since = began;

	while (boot_time() - began < SETTLE_LIMIT_S) {
		struct exchange exchange = wire_await(wire);

		if (!exchange.is_poll || !all_described(wire->chan, devices))
			only_polls_since = boot_time();
		else if (exchange.sent_at - only_polls_since >= SETTLED_S)
			return exchange.wire_time;
	}
	errx(EXIT_FAILURE, "line %d: its %u devices were never just polled", wire->line, devices);
}
