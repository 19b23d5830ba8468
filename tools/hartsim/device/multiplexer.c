// SPDX-License-Identifier: GPL-2.0
/* A multiplexer passes a frame with a field device's long address on to that device's loop. */

#include <string.h>

#include "call.h"

/* How long a delayed response waits to be fetched. */
#define KEEP_TIME 2000000

static void flush_delayed(struct call *c)
{
	c->device->forwarded.request.length = 0;
}

const struct command multiplexer_commands[256] = {
	[106] = { flush_delayed },
};

/* Return: how long the transaction takes on the loop. @reply is empty if the device gave none. */
static int64_t ask_loop(struct device *device, const struct frame *request, struct frame *reply)
{
	int64_t sending = CHARACTERS(device->preambles + request->length);

	if (!device_answer(device, device->signal, request, reply)) {
		reply->length = 0;
		return sending + CHARACTERS(33);
	}
	return sending + device->turnaround_ms * 1000 +
	       CHARACTERS(device->reply_preambles + reply->length);
}

static bool same_frame(const struct frame *a, const struct frame *b)
{
	return a->length == b->length && !memcmp(a->bytes, b->bytes, a->length);
}

/* Return: the multiplexer's response code, or 0 once the loop's reply is in @held. */
static uint8_t delay(struct forwarded *held, struct device *device, const struct frame *request,
		     int64_t now)
{
	if (!held->request.length || now > held->done_at + KEEP_TIME) {
		held->request = *request;
		held->done_at = now + ask_loop(device, request, &held->reply);
		return CODE_DELAY_STARTED;
	}
	if (!same_frame(&held->request, request))
		return CODE_BUSY;
	if (now < held->done_at)
		return CODE_DELAY_RUNNING;
	held->request.length = 0;
	return 0;
}

/* @request has ended at @now. Return: whether the multiplexer answers it for @device. */
bool multiplexer_forward(struct device *multiplexer, struct device *device,
			 const struct frame *request, int64_t now, struct answer *answer)
{
	bool works = multiplexer->model == MODEL_MULTIPLEXER && multiplexer->present &&
		     multiplexer->fault != DEVICE_SILENT;
	uint8_t code;

	if (!works || !frame_valid(request) || !device_has_address(device, request))
		return false;

	answer->sender = multiplexer;
	answer->preambles = multiplexer->reply_preambles;
	answer->delay = multiplexer->turnaround_ms * 1000;
	if (!multiplexer->forwards_delayed) {
		answer->delay += ask_loop(device, request, &answer->frame);
		return answer->frame.length;
	}

	code = delay(&multiplexer->forwarded, device, request, now);
	if (code)
		frame_reply(&answer->frame, request, (const uint8_t[]){ code, 0 }, 2);
	else
		answer->frame = multiplexer->forwarded.reply;
	return answer->frame.length;
}
