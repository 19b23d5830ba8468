// SPDX-License-Identifier: GPL-2.0
/* A master's transaction on a loop, at the speed of the wire. */

#include "device.h"

#define REPLY_TIMEOUT CHARACTERS(33)

/* A two-wire device needs this much to run. */
#define LEAST_CURRENT 3.2

/* @t->request is in place. */
void transaction_start(struct transaction *t, long preambles, int64_t now)
{
	t->heard_at = now + CHARACTERS(preambles + t->request.length);
	t->done_at = t->heard_at + REPLY_TIMEOUT;
	t->reply.length = 0;
}

/* The device acts when it has heard the request, whether or not the master sees the end. */
bool transaction_done(struct transaction *t, struct loop *loop, int64_t now)
{
	struct device *device = &loop->device;
	bool powered = device->external_power || loop->current >= LEAST_CURRENT;

	if (t->heard_at && now >= t->heard_at) {
		if (powered && device_answer(device, loop->current, &t->request, &t->reply))
			t->done_at = t->heard_at + device->turnaround_ms * 1000 +
				     CHARACTERS(device->reply_preambles + t->reply.length);
		if (!frame_sound(&t->reply))
			t->reply.length = 0;
		t->heard_at = 0;
	}
	return now >= t->done_at;
}
