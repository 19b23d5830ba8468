// SPDX-License-Identifier: GPL-2.0
/* A master's transaction on a loop, at the speed of the wire. */

#include "device.h"

#define REPLY_TIMEOUT CHARACTERS(33)

#define SHORT_CURRENT 25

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
	if (!t->heard_at || now < t->heard_at)
		return now >= t->done_at;

	for (struct device *d = loop->devices;
	     d < loop->devices + LOOP_DEVICES && !loop->devices[0].wiring; d++) {
		if ((d->external_power || loop->current >= LEAST_CURRENT) &&
		    device_answer(d, loop->current, &t->request, &t->reply)) {
			t->done_at = t->heard_at + d->turnaround_ms * 1000 +
				     CHARACTERS(d->reply_preambles + t->reply.length);
			break;
		}
	}
	t->damaged = t->reply.length && !frame_valid(&t->reply);
	if (t->damaged)
		t->reply.length = 0;
	t->heard_at = 0;
	return now >= t->done_at;
}

/* The first device sets the signal, unless it is one of a multidrop loop, where each draws 4 mA. */
double loop_signal(const struct loop *loop)
{
	const struct device *first = loop->devices;
	double parked = 0;

	if (first->wiring)
		return first->wiring == WIRING_OPEN ? 0 : SHORT_CURRENT;
	for (const struct device *d = first; d < first + LOOP_DEVICES; d++)
		parked += d->present && d->poll_address ? 4 : 0;
	if (parked)
		return parked;
	return first->fixed_current ? first->fixed_current : first->signal;
}
