// SPDX-License-Identifier: GPL-2.0
/* Polling just after attaching, while the driver still searches the loop and describes its devices. */

#include <err.h>
#include <math.h>

#include "wire.h"

#define WINDOW_FROM_S	  5
#define WINDOW_UNTIL_S	  20
#define FULL_LOOP	  15
#define FULL_LOOP_LIMIT_S 600

/* A poll that crosses an edge of the window counts with its part inside. */
void bench_one_device(struct wire *wire)
{
	double from, until, polling = 0;
	struct exchange exchange;

	wire_attach(wire);
	from = wire->attached_at + WINDOW_FROM_S;
	until = wire->attached_at + WINDOW_UNTIL_S;
	do {
		double end;

		exchange = wire_await(wire);
		end = fmin(exchange.sent_at + exchange.wire_time, until);
		if (exchange.is_poll)
			polling += fmax(end - fmax(exchange.sent_at, from), 0);
	} while (exchange.sent_at < until);

	if (!polling)
		errx(EXIT_FAILURE, "line %d: its device was not polled", wire->line);
	report_one_least("one device: polls from 5 to 20 s, of the limit", "%",
			 100 * polling / (until - from), 75);
	wire_detach(wire);
}

/* One device of the full loop. A time is 0 until that has happened. */
struct progress {
	uint32_t id;
	double found_at;
	double described_at;
	double value_at; /* of its latest value */
	double first_wait; /* from being found to its first value */
	double longest_gap; /* between two values */
};

static void note_identities(struct hart_chan *chan, struct progress *devices)
{
	double now = boot_time();

	for (unsigned int i = 0; i < FULL_LOOP; i++) {
		struct progress *device = &devices[i];
		struct hart_identity id;

		if (device->described_at || hart_get_identity(chan, i, &id))
			continue;
		device->id = id.device_id;
		if (!device->found_at)
			device->found_at = now;
		if (id.valid & HART_ID_COMPLETE)
			device->described_at = now;
	}
}

static void note_value(const struct exchange *poll, struct progress *devices)
{
	double at = poll->sent_at + poll->wire_time;

	for (struct progress *device = devices; device < devices + FULL_LOOP; device++) {
		if (!device->found_at || device->id != poll->device_id)
			continue;
		if (device->value_at)
			device->longest_gap = fmax(device->longest_gap, at - device->value_at);
		else
			device->first_wait = at - device->found_at;
		device->value_at = at;
	}
}

/* A gap that is open when the last device is described counts too, so each needs one more value. */
static bool start_up_is_over(const struct progress *devices)
{
	double last_described = 0, oldest_value = INFINITY;

	for (const struct progress *device = devices; device < devices + FULL_LOOP; device++) {
		if (!device->described_at || !device->longest_gap)
			return false;
		last_described = fmax(last_described, device->described_at);
		oldest_value = fmin(oldest_value, device->value_at);
	}
	return oldest_value > last_described;
}

void bench_full_loop(struct wire *wire)
{
	struct progress devices[FULL_LOOP] = {}, worst = {};
	double round = INFINITY;

	wire_attach(wire);
	while (!start_up_is_over(devices)) {
		struct exchange exchange = wire_await(wire);

		if (exchange.sent_at - wire->attached_at > FULL_LOOP_LIMIT_S)
			errx(EXIT_FAILURE,
			     "line %d: not all of its devices were described and polled",
			     wire->line);
		note_identities(wire->chan, devices);
		if (exchange.is_poll) {
			note_value(&exchange, devices);
			round = fmin(round, FULL_LOOP * exchange.wire_time);
		}
	}

	for (const struct progress *device = devices; device < devices + FULL_LOOP; device++) {
		worst.found_at = fmax(worst.found_at, device->found_at);
		worst.described_at = fmax(worst.described_at, device->described_at);
		worst.first_wait = fmax(worst.first_wait, device->first_wait);
		worst.longest_gap = fmax(worst.longest_gap, device->longest_gap);
	}
	report_one("15 devices: longest gap between two values", "round", worst.longest_gap / round,
		   2);
	report_one("  longest wait for a found device's first value", "round",
		   worst.first_wait / round, NAN);
	report_one("  a round", "s", round, NAN);
	report_one("  the last was found after", "s", worst.found_at - wire->attached_at, NAN);
	report_one("  the last was described after", "s", worst.described_at - wire->attached_at,
		   NAN);
	wire_detach(wire);
}
