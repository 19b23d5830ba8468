// SPDX-License-Identifier: GPL-2.0
/* An alarm's delay at a listener, alone and among thousands; and the card's watchdog meanwhile. */

#include <err.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "bench.h"

#define TRACE	       "/sys/kernel/tracing/"
#define ALARMS_ALONE   200
#define CROWDED_S      30
#define CROWDED_PACE_S 0.05
/* The window's word watchdog_ms. */
#define WATCHDOG_WORD  "0.0 word[0x44]"

/* The alarms of one run: the driver's time stamp on each, and when the listener had it. */
struct run {
	struct hart_chan *chan;
	struct hart_monitor *monitor;
	size_t count;
	double sent[SAMPLES_MAX];
	double heard[SAMPLES_MAX];
};

static void begin_run(struct run *run)
{
	int emptied = open(TRACE "trace", O_WRONLY | O_TRUNC);

	if (emptied < 0 || close(emptied) || write_file(TRACE "trace_clock", "boot") ||
	    write_file(TRACE "events/irq/irq_handler_entry/filter", "name == \"hart_rack\"") ||
	    write_file(TRACE "events/irq/irq_handler_entry/enable", "1"))
		errx(EXIT_FAILURE, "cannot trace interrupts");
	run->count = 0;
}

/* Raise the alarm and clear it by turns, so that a run of an even count leaves it cleared. */
static void next_alarm(struct run *run)
{
	bool raised = run->count % 2 == 0;
	const struct hart_event *event;

	if (iio_write(run->chan, "raw", raised ? "20000" : "12000"))
		errx(EXIT_FAILURE, "cannot write the output");
	event = await_event(run->monitor, run->chan, HART_ALARM_OVER_RANGE, raised);
	run->heard[run->count] = boot_time();
	if (!event)
		errx(EXIT_FAILURE, "no alarm came");
	run->sent[run->count++] = (double)hart_event_boottime_ns(event) / 1e9;
}

/* Move @trace past the rack's next interrupt. Return: its time, or infinity after the last. */
static double next_interrupt(const char **trace)
{
	const char *stamp = strstr(*trace, ": irq_handler_entry");

	if (!stamp)
		return INFINITY;
	*trace = stamp + 1;
	while (stamp[-1] != ' ')
		stamp--;
	return atof(stamp);
}

/* An alarm's delay counts from the last interrupt before its time stamp. */
static void end_run(struct run *run, const char *what, double target)
{
	struct samples delays = {};
	double last = NAN, next;
	const char *trace;

	write_file(TRACE "events/irq/irq_handler_entry/enable", "0");
	trace = read_file(TRACE "trace");
	next = next_interrupt(&trace);
	for (size_t i = 0; i < run->count; i++) {
		for (; next <= run->sent[i]; next = next_interrupt(&trace))
			last = next;
		if (!isnan(last))
			sample(&delays, (run->heard[i] - last) * 1000);
	}
	report(what, "ms", &delays, target);
}

static void alone(struct run *run)
{
	begin_run(run);
	while (run->count < ALARMS_ALONE)
		next_alarm(run);
	end_run(run, "alarm at a listener, after the interrupt", 1);
}

static void crowded(struct run *run, const char *habit)
{
	long watchdog_ms = plant_get(WATCHDOG_WORD);
	char what[64];

	if (!watchdog_ms || strcmp(plant_text("0.0 mode"), "run"))
		errx(EXIT_FAILURE, "the card's watchdog is not running");
	begin_run(run);
	plant_set("0.0 watchdog-trips 0");
	plant_set("0.0 heartbeat-gap-us 0");

	for (double end = boot_time() + CROWDED_S; boot_time() < end || run->count % 2;) {
		double next_at = boot_time() + CROWDED_PACE_S;

		next_alarm(run);
		usleep((useconds_t)(1e6 * fmax(next_at - boot_time(), 0)));
	}

	snprintf(what, sizeof(what), "watchdog trips, %d listeners that %s", CROWD, habit);
	report_one(what, "", (double)plant_get("0.0 watchdog-trips"), 0);
	report_one("  longest time between two heartbeats", "ms",
		   (double)plant_get("0.0 heartbeat-gap-us") / 1e3, (double)watchdog_ms);
	end_run(run, "  alarm at one more listener", NAN);
}

/* The kernel serves the newest listener first, so ours is opened before the crowd and comes last. */
void bench_alarms(struct hart_chan *chan)
{
	struct run run = { chan, rig_monitor() };

	alone(&run);
	crowd_open();
	crowded(&run, "never read");
	crowd_start_reading();
	crowded(&run, "read");
	crowd_close();
	hart_monitor_close(run.monitor);
}
