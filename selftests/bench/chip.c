// SPDX-License-Identifier: GPL-2.0
/* The four loops of an AD74416H at once: their speed, and their cost on the bus and the processor. */

#include <err.h>
#include <glob.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "bench.h"

#define LOOPS	  4
#define MEASURE_S 30
#define TARGET	  98
#define THREAD	  "hart-spi0.0"

/**
 * struct tally - the running totals at one moment
 * @at: that moment, in seconds
 * @thread_time: the seconds that the driver's thread has run
 * @frames: SPI frames
 * @requests: the driver's, on all loops
 * @offences: those of them that collided or were out of turn
 * @handheld_requests: on all loops
 */
struct tally {
	double at;
	double thread_time;
	long frames;
	long requests;
	long offences;
	long handheld_requests;
};

static char thread_times[64];

/* The first number in a thread's schedstat is the nanoseconds that it has run. */
static void find_thread(void)
{
	glob_t names;

	if (glob("/proc/[0-9]*/comm", 0, NULL, &names))
		errx(EXIT_FAILURE, "cannot list the threads");
	for (size_t i = 0; i < names.gl_pathc; i++) {
		const char *path = names.gl_pathv[i];

		if (!strcmp(read_file(path), THREAD))
			snprintf(thread_times, sizeof(thread_times), "/proc/%d/schedstat",
				 atoi(path + strlen("/proc/")));
	}
	globfree(&names);
	if (!*read_file(thread_times))
		errx(EXIT_FAILURE, "cannot read the processor time of the thread %s", THREAD);
}

static struct tally take_tally(void)
{
	struct tally tally = {
		.at = boot_time(),
		.thread_time = atof(read_file(thread_times)) / 1e9,
		.frames = plant_get("chip0 frames"),
	};

	for (int i = 0; i < LOOPS; i++) {
		tally.requests += plant_get("chip0.%d requests", i);
		tally.offences += plant_get("chip0.%d collisions", i);
		tally.offences += plant_get("chip0.%d violations", i);
		tally.handheld_requests += plant_get("chip0.%d handheld-requests", i);
	}
	return tally;
}

/* The simulator counts a transaction when the next one starts, so a loop that stops would not show. */
static void check_running(void)
{
	for (int i = 0; i < LOOPS; i++) {
		long requests = plant_get("chip0.%d requests", i);

		if (!EVENTUALLY(plant_get("chip0.%d requests", i) > requests))
			errx(EXIT_FAILURE, "loop %d has stopped", i);
	}
}

static void measure(const char *mode, const char *company)
{
	struct samples shares = {};
	struct tally first, last;
	double busy, seconds;
	char what[64];

	for (int i = 0; i < LOOPS; i++)
		plant_set("chip0.%d efficiency 0", i);
	first = take_tally();
	busy = busy_during(MEASURE_S);
	last = take_tally();
	seconds = last.at - first.at;
	check_running();
	for (int i = 0; i < LOOPS; i++)
		sample(&shares, atof(plant_text("chip0.%d efficiency", i)));

	snprintf(what, sizeof(what), "share of the limit, %s, %s", mode, company);
	report_least(what, "%", &shares, TARGET);
	report_count("  requests that collided or were out of turn", last.offences - first.offences,
		     last.requests - first.requests);
	report_one("  the handhelds' requests", "",
		   (double)(last.handheld_requests - first.handheld_requests), NAN);
	report_one("  SPI frames a second", "", (double)(last.frames - first.frames) / seconds,
		   NAN);
	report_one("  processor time of the driver's thread", "%",
		   100 * (last.thread_time - first.thread_time) / seconds, NAN);
	report_one("  the whole guest's processor time", "%", busy, NAN);
}

/* An output has no HART until it is on. Unanswered probes are no transactions, so none are sent. */
static void start_loops(void)
{
	struct hart_chan *chans[LOOPS];

	for (int i = 0; i < LOOPS; i++) {
		chans[i] = rig_open(i, HART_OPEN_WRITE);
		if (configure(chans[i], { HART_SET_LAST_POLL_ADDRESS, 0 }))
			errx(EXIT_FAILURE, "%s", last_config.error);
		if (hart_info(chans[i])->type == HART_TYPE_OUTPUT &&
		    configure(chans[i], { HART_SET_POWERDOWN, 0 }))
			errx(EXIT_FAILURE, "%s", last_config.error);
	}
	for (int i = 0; i < LOOPS; i++) {
		if (!EVENTUALLY(is_described(chans[i], 0)))
			errx(EXIT_FAILURE, "the device on loop %d was never described", i);
		hart_close(chans[i]);
	}
	check_running();
}

static void connect_handhelds(void)
{
	for (int i = 0; i < LOOPS; i++)
		plant_set("chip0.%d handheld secondary", i);
	for (int i = 0; i < LOOPS; i++) {
		if (!EVENTUALLY(plant_get("chip0.%d handheld-requests", i) > 1))
			errx(EXIT_FAILURE, "the handheld on loop %d never gets its turn", i);
	}
}

/* The plant says whether the chip has its interrupt, so "make bench" runs this in two guests. */
void bench_chip(void)
{
	const char *mode = strcmp(plant_text("chip0 interrupt"), "yes") ? "polled" : "interrupt";

	find_thread();
	start_loops();
	measure(mode, "no handheld");
	connect_handhelds();
	measure(mode, "with a handheld");

	report_count("SPI frames that broke a rule of the data sheet",
		     plant_get("chip0 broken-rules"), plant_get("chip0 frames"));
	if (plant_get("chip0 broken-rules"))
		printf("  the last: %s\n", plant_text("chip0 last-broken-rule"));
}
