// SPDX-License-Identifier: GPL-2.0
/* hartctl loop-test */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fixed-current.h"

#define STEPS_MAX 16
/* An input follows within this time, even through the slowest filter of any card. */
#define SETTLE_US 2000000
#define SAMPLE_US 100000
#define NEAR_UA	  500

/* Return: false if a signal came first. */
static bool hold_until(struct fixing *fixing, int64_t end)
{
	int64_t left = end > now_us() ? end - now_us() : 0;
	struct timespec wait = { (time_t)(left / 1000000), (long)(left % 1000000 * 1000) };

	return sigtimedwait(&fixing->signals, NULL, &wait) < 0 ||
	       refuse(&fixing->why, "interrupted");
}

/* Wait until the channel's own input, if it has one, has come to rest near @ma, or until @end. */
static bool await_input(struct fixing *fixing, double ma, int64_t end)
{
	struct hart_chan *chan = fixing->peer.chan;
	struct hart_status status;
	double last = NAN;

	while (hart_info(chan)->type == HART_TYPE_INPUT && now_us() < end &&
	       !hart_get_status(chan, &status)) {
		if (fabs(status.analog - ma * 1000) < NEAR_UA &&
		    fabs(status.analog - last) < NEAR_UA / 100.0)
			break;
		last = status.analog;
		if (!hold_until(fixing, now_us() + SAMPLE_US))
			return false;
	}
	return true;
}

static void report_step(const struct peer *peer, double ma)
{
	json_object *object = json_object_new_object();
	struct hart_status status = {};

	hart_get_status(peer->chan, &status);
	json_add_float(object, "fixed", (float)ma);
	describe_channel(object, peer->chan, &status);
	describe_address(object, &peer->id);
	if (options.json) {
		json_print(object);
	} else {
		printf("%s: held at %.3f mA", peer->subject, ma);
		if (json_object_object_get(object, "input"))
			printf(", and the input reads %s", analog_text(object));
		putchar('\n');
		json_object_put(object);
	}
	fflush(stdout);
}

static size_t parse_steps(char **words, double *steps)
{
	struct cause why;
	const char *unit;
	size_t count = 0;

	for (; *words; words++) {
		if (count && same_word(*words, "mA"))
			continue;
		if (count == STEPS_MAX)
			usage_error("at most %d currents", STEPS_MAX);
		if (!parse_real(*words, &steps[count], &unit, &why))
			usage_error("%s", why.text);
		if ((*unit && !same_word(unit, "mA")) || steps[count] < 3 || steps[count] > 24)
			usage_error("'%s' is not 3 to 24 mA", *words);
		count++;
	}
	return count;
}

static bool run_steps(struct fixing *fixing, double *steps, size_t count)
{
	int64_t hold_us = (int64_t)(options.hold * 1e6);

	for (size_t i = 0; i < count; i++) {
		int64_t start;

		if (!fix_current(fixing, &steps[i]))
			return false;
		start = now_us();
		if (!await_input(fixing, steps[i],
				 start + (hold_us < SETTLE_US ? hold_us : SETTLE_US)))
			return false;
		report_step(&fixing->peer, steps[i]);
		if (!hold_until(fixing, start + hold_us))
			return false;
	}
	return true;
}

int cmd_loop_test(char **args)
{
	double steps[STEPS_MAX] = { 4, 12, 20 };
	size_t count = parse_steps(args + 1, steps);
	struct fixing fixing = {};
	int status;

	meet_for_writing(&fixing.peer, open_channel(args[0], HART_OPEN_WRITE));
	confirm(fixing.peer.name, true, FIXING_WARNING);
	begin_fixing(&fixing);
	status = end_fixing(&fixing, run_steps(&fixing, steps, count ? count : 3));
	hart_close(fixing.peer.chan);
	return status;
}
