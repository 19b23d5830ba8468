// SPDX-License-Identifier: GPL-2.0
/* One 1769sc-OF4IH with a 10 ms scan. */

#include <err.h>
#include <math.h>
#include <stdio.h>

#include "bench.h"

#define SCAN_US 10000.0
#define ECHO	200

static void packets(void)
{
	struct samples rounds = {};

	for (int i = 0; i < 50; i++) {
		usleep(210000);
		sample(&rounds, plant_get("0.0 packet-round-us") / 1e6);
	}
	report("all 20 packets refreshed", "s", &rounds, 0.25);
}

/* With no driver, nobody acknowledges. The first round after the unbind is a mixed one. */
static void packets_unacknowledged(void)
{
	struct samples rounds = {};

	rig_unbind();
	sleep(22);
	sample(&rounds, plant_get("0.0 packet-round-us") / 1e6);
	report("  without acknowledgement", "s", &rounds, NAN);
}

/* Return: how many scans longer it took than the card did. */
static double echo(struct hart_chan *chan, size_t count)
{
	static const uint8_t data[246];
	struct request request = request_for(chan, ECHO, data, count);
	struct hart_transfer xfer;
	int64_t took = -now_us();

	if (transact(chan, request, &xfer) != HART_RESULT_REPLY)
		errx(EXIT_FAILURE, "pass-through: %s", hart_result_text(xfer.result));
	took += now_us();

	/* The card counts a message's scans when it sees the reset. */
	usleep(50000);
	return (double)(took - plant_get("0.0 pass-through-us")) / SCAN_US;
}

static void messages(struct hart_chan *chan)
{
	struct samples extra = {}, slower = {}, longest = {};
	long total = plant_get("0.0 messages"), over = plant_get("0.0 over-budget");

	for (size_t pages = 1; pages <= 7; pages++) {
		double scans = echo(chan, pages < 7 ? 38 * pages - 16 : 246);

		if (pages == 7)
			sample(&longest, scans);
		sample(&extra, plant_get("0.0 submit-extra-scans"));
		sample(&extra, plant_get("0.0 reply-extra-scans"));
	}
	for (int i = 0; i < 25; i++)
		sample(&slower, echo(chan, i));

	report("message of n pages out and m back, beyond n + m", "scans", &extra, 2);
	report_count("  messages that took more than n + m + 2",
		     plant_get("0.0 over-budget") - over, plant_get("0.0 messages") - total);
	report("pass-through, beyond the card's own time", "scans", &slower, 8);
	report("  with seven pages each way", "scans", &longest, NAN);
}

static void outputs(struct hart_chan *chan)
{
	struct samples times = {};
	long there = 0;
	char text[16];

	for (int value = 10000; value < 10200; value++) {
		int64_t start;

		snprintf(text, sizeof(text), "%d", value);
		start = now_us();
		if (iio_write(chan, "raw", text))
			errx(EXIT_FAILURE, "cannot write the output");
		sample(&times, (double)(now_us() - start) / 1000);
		there += plant_get("0.0 word[0x200]") == value;
	}
	report("output: open, write and close", "ms", &times, NAN);
	report_count("  values in the image on return", there, (long)times.count);
}

void bench_card(void)
{
	struct hart_chan *chan;

	for (unsigned int i = 0; i < 4; i++) {
		chan = rig_open(i, HART_OPEN_WRITE);
		if (hart_output_set(chan, 12) || hart_output_power(chan, true))
			errx(EXIT_FAILURE, "cannot switch output %u on", i);
		hart_close(chan);
	}
	for (unsigned int i = 1; i < 4; i++)
		hart_close(rig_online(i));
	chan = rig_online(0);

	packets();
	messages(chan);
	outputs(chan);
	bench_alarms(chan);
	hart_close(chan);
	packets_unacknowledged();
}
