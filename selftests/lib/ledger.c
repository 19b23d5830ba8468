// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <string.h>

#include "ledger.h"

/* In a long frame. */
#define COMMAND	   6
#define COUNT	   7
#define DATA	   8
#define REPLY_DATA 10

void ledger_open(struct ledger *ledger, const struct backend *b, struct hart_chan *online)
{
	*ledger = (struct ledger){ .b = b };
	memcpy(ledger->address, request_for(online, 0, NULL, 0).bytes + 1, HART_ADDRESS_SIZE);
	for (int i = 0; i < LEDGER_COMMANDS; i++) {
		ledger->least[i] = plant_get("%s heard[%d]", b->device, LEDGER_ECHO + i);
		ledger->most[i] = ledger->least[i];
	}
}

static struct request make(struct ledger *ledger, uint8_t command, size_t count)
{
	struct request request;

	ledger->serial++;
	request.length = hart_frame_build(request.bytes, ledger->address, command,
					  (const uint8_t *)&ledger->serial, count);
	return request;
}

struct request ledger_read(struct ledger *ledger)
{
	return make(ledger, 1, 0);
}

struct request ledger_echo(struct ledger *ledger)
{
	return make(ledger, LEDGER_ECHO, sizeof(ledger->serial));
}

/* The device refuses these, but counts each on its own, so a repeat cannot hide behind a loss. */
struct request ledger_write(struct ledger *ledger)
{
	return make(ledger, LEDGER_ECHO + 1 + ledger->serial % (LEDGER_COMMANDS - 1), 0);
}

static bool is_its_reply(const struct request *request, const struct hart_transfer *xfer)
{
	return !hart_frame_fault(xfer->frame, xfer->length) && xfer->frame[0] == 0x86 &&
	       !memcmp(xfer->frame + 2, request->bytes + 2, COMMAND - 1) &&
	       xfer->length > REPLY_DATA + request->bytes[COUNT] &&
	       !memcmp(xfer->frame + REPLY_DATA, request->bytes + DATA, request->bytes[COUNT]);
}

void ledger_result(struct ledger *ledger, const struct request *request,
		   const struct hart_transfer *xfer)
{
	int command = request->bytes[COMMAND], write = command - LEDGER_ECHO;
	const char *name = ledger->b->name;

	if (xfer->result == HART_RESULT_RUNNING || xfer->result >= ARRAY_SIZE(ledger->results))
		errx(EXIT_FAILURE, "%s: a handle ended with result %u", name, xfer->result);
	if (xfer->result == HART_RESULT_REPLY ? !is_its_reply(request, xfer) : xfer->length)
		errx(EXIT_FAILURE, "%s: command %d got a reply that is not its own", name, command);
	if (xfer->result == HART_RESULT_UNKNOWN && write < 0)
		errx(EXIT_FAILURE, "%s: a read has an unknown outcome", name);

	ledger->results[xfer->result]++;
	if (write >= 0 && xfer->result == HART_RESULT_REPLY)
		ledger->least[write]++;
	if (xfer->result == HART_RESULT_REPLY || xfer->result == HART_RESULT_UNKNOWN)
		ledger_abandon(ledger, request);
}

void ledger_abandon(struct ledger *ledger, const struct request *request)
{
	if (request->bytes[COMMAND] >= LEDGER_ECHO)
		ledger->most[request->bytes[COMMAND] - LEDGER_ECHO]++;
}

bool ledger_reaches(struct ledger *ledger, struct hart_chan *chan)
{
	struct request request = ledger_echo(ledger);
	struct hart_transfer xfer = {};

	transact(chan, request, &xfer);
	ledger_result(ledger, &request, &xfer);
	return xfer.result == HART_RESULT_REPLY;
}

void ledger_audit(const struct ledger *ledger)
{
	for (int i = 0; i < LEDGER_COMMANDS; i++) {
		long heard = plant_get("%s heard[%d]", ledger->b->device, LEDGER_ECHO + i);

		if (heard < ledger->least[i] || heard > ledger->most[i])
			errx(EXIT_FAILURE,
			     "%s: the device heard command %d %ld times, and not %ld to %ld",
			     ledger->b->name, LEDGER_ECHO + i, heard, ledger->least[i],
			     ledger->most[i]);
	}
}

/* A channel that has gone has nothing left to count. */
bool handles_balance(struct hart_chan *chan)
{
	struct hart_counters counters;
	struct hart_status status;
	uint64_t ended = 0;

	if (hart_get_counters(chan, &counters) || hart_get_status(chan, &status))
		return true;
	for (int i = HART_COUNT_REPLIES; i <= HART_COUNT_FAILED; i++)
		ended += counters.count[i];
	return !status.handles && ended == counters.count[HART_COUNT_REQUESTS];
}
