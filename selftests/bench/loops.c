// SPDX-License-Identifier: GPL-2.0
/* Up to 256 modem loops on ptys: their speed, and what each costs of processor time and memory. */

#include <err.h>
#include <math.h>
#include <stdio.h>

#include "responder.h"

#define BASELINE_S 5
#define MEASURE_S  30
/* A loop that has begun no request for this long has stopped. */
#define STALL_US   1000000

/**
 * struct run - so many loops at once
 * @count: how many
 * @responder: their far ends
 * @ttys: the host's ends
 * @busy_before: how busy the guest was before any was attached, in percent of one processor
 * @kib_before: the kernel's memory then
 */
struct run {
	unsigned int count;
	struct responder responder;
	int ttys[RESPONDER_LOOPS];
	double busy_before;
	double kib_before;
};

/*
 * The ptys are no part of a loop's cost, so they exist before the baseline is taken. They have their
 * line discipline too, because setting that frees the buffers of the ordinary one.
 */
static void prepare(struct run *run, enum delivery delivery)
{
	responder_start(&run->responder, run->count, delivery);
	for (unsigned int i = 0; i < run->count; i++)
		run->ttys[i] = tty_open(run->responder.paths[i]);

	/* The kernel frees some of the last run's memory only after a while. */
	sleep(3);
	run->busy_before = busy_during(BASELINE_S);
	run->kib_before = kernel_kib();
}

static void attach_all(struct run *run)
{
	unsigned int minors[RESPONDER_LOOPS];

	for (unsigned int i = 0; i < run->count; i++)
		minors[i] = tty_attach(run->ttys[i], 0);
	for (unsigned int i = 0; i < run->count; i++) {
		struct hart_chan *chan = rig_open(minors[i], 0);

		if (!EVENTUALLY(is_described(chan, 0)))
			errx(EXIT_FAILURE, "the device on loop %u of %u was never described", i,
			     run->count);
		hart_close(chan);
	}
	/* The driver is slower with the first replies of a length, so let some polls pass. */
	sleep(3);
}

/* The time runs from one request's start to another's, so that it has only whole transactions. */
static double share_of_limit(const struct tally *first, const struct tally *last, unsigned int loop)
{
	int64_t wire_time = last->loops[loop].wire_time - first->loops[loop].wire_time;
	int64_t end = last->loops[loop].request_at;

	if (last->at - end > STALL_US)
		end = last->at;
	return 100 * (double)wire_time / (double)(end - first->loops[loop].request_at);
}

static void measure(struct run *run, const char *what, double target)
{
	double busy, responder_busy, lateness;
	struct samples shares = {};
	struct tally first, last;

	responder_tally(&run->responder, &first);
	busy = busy_during(MEASURE_S);
	responder_tally(&run->responder, &last);
	if (last.deliveries == first.deliveries)
		errx(EXIT_FAILURE, "none of %u loops was polled", run->count);

	for (unsigned int i = 0; i < run->count; i++)
		sample(&shares, share_of_limit(&first, &last, i));
	responder_busy = 100 * (double)(last.processor_time - first.processor_time) /
			 (double)(last.at - first.at);
	lateness = (double)(last.lateness - first.lateness) /
		   (double)(last.deliveries - first.deliveries);

	report_least(what, "%", &shares, target);
	report_count("  requests that collided or were out of turn", last.offences - first.offences,
		     last.requests - first.requests);
	report_one("  processor time a loop, without the responder's", "%",
		   (busy - run->busy_before - responder_busy) / run->count, NAN);
	report_one("  the responder's processor time a loop", "%", responder_busy / run->count,
		   NAN);
	report_one("  the whole guest's processor time", "%", busy, NAN);
	report_one("  the responder's mean lateness", "ms", lateness / 1e3, NAN);
	report_one("  kernel memory a loop", "KiB", (kernel_kib() - run->kib_before) / run->count,
		   NAN);
}

static void run_loops(unsigned int count, enum delivery delivery, double target)
{
	struct run run = { count };
	char what[64];

	snprintf(what, sizeof(what), "share of the limit, %u loops, %s", count,
		 delivery == DELIVER_REPLIES ? "whole replies" : "single characters");
	prepare(&run, delivery);
	attach_all(&run);
	measure(&run, what, target);

	for (unsigned int i = 0; i < count; i++)
		tty_close(run.ttys[i]);
	responder_stop(&run.responder);
}

void bench_loops(void)
{
	run_loops(24, DELIVER_REPLIES, 99);
	run_loops(24, DELIVER_CHARACTERS, NAN);
	run_loops(RESPONDER_LOOPS, DELIVER_REPLIES, 99);
}
