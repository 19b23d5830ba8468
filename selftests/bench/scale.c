// SPDX-License-Identifier: GPL-2.0
/* Up to 32 1794-IE8H in two racks, with a device on every channel. */

#include <err.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>

#include "bench.h"

#define CARDS	 32
#define CHANNELS 8
#define IIO	 "/sys/class/hart/hart%u/iio/%s"

static struct hart_chan *chans[CARDS * CHANNELS];

/* Cards go in one at a time, so that card n has the channels from 8 n. */
void fill_slots(unsigned int count)
{
	static unsigned int filled;
	unsigned int first = filled * CHANNELS;
	char path[32];

	for (; filled < count; filled++) {
		plant_set("%u.%u model 1794-ie8h", filled / 16, filled % 16);
		plant_set("%u.%u devices all", filled / 16, filled % 16);
		snprintf(path, sizeof(path), "/dev/hart%u", filled * CHANNELS + CHANNELS - 1);
		if (!EVENTUALLY(!access(path, F_OK)))
			errx(EXIT_FAILURE, "%s did not appear", path);
	}
	for (unsigned int i = first; i < count * CHANNELS; i++) {
		chans[i] = rig_open(i, HART_OPEN_WRITE);
		if (!EVENTUALLY(is_described(chans[i], 0)))
			errx(EXIT_FAILURE, "hart%u has no device", i);
	}
}

/* Return: when the PV was last updated, in seconds of now_us(). @count is that update's number. */
double last_update(struct hart_chan *chan, uint64_t *count)
{
	double when;

	do {
		*count = counter_of(chan, HART_COUNT_UPDATES);
		when = -(double)variable_of(chan, HART_VAR_PV).age_ms / 1e3;
		when += (double)now_us() / 1e6;
	} while (*count != counter_of(chan, HART_COUNT_UPDATES));
	return when;
}

/* Return: the slowest channel's seconds between updates. @busy is in percent of one processor. */
static double slowest_update(unsigned int count, double *busy)
{
	static double since[CARDS * CHANNELS];
	static uint64_t before[CARDS * CHANNELS];
	double slowest = 0;
	uint64_t after;

	for (unsigned int i = 0; i < count; i++)
		since[i] = last_update(chans[i], &before[i]);
	*busy = busy_during(20);
	for (unsigned int i = 0; i < count; i++) {
		double took = last_update(chans[i], &after) - since[i];

		slowest = fmax(slowest,
			       after > before[i] ? took / (double)(after - before[i]) : INFINITY);
	}
	return slowest;
}

static void switch_buffer(unsigned int card, const char *on)
{
	char path[96];

	snprintf(path, sizeof(path), IIO, card * CHANNELS, "scan_elements/in_current0_en");
	write_file(path, "1");
	snprintf(path, sizeof(path), IIO, card * CHANNELS, "buffer/length");
	write_file(path, "1024");
	snprintf(path, sizeof(path), IIO, card * CHANNELS, "buffer/enable");
	if (write_file(path, on))
		errx(EXIT_FAILURE, "cannot write %s", path);
}

/* Drain the buffers of @cards, while card 0 has a pass-through waiting on every channel. */
static void buffers(const char *what, unsigned int cards, int64_t seconds)
{
	long samples = 0, lost = 0;
	int fds[CARDS];
	char path[32];

	for (unsigned int i = 0; i < cards; i++) {
		snprintf(path, sizeof(path), "/dev/iio:device%u", i);
		fds[i] = open(path, O_RDONLY | O_NONBLOCK);
		samples -= (long)counter_of(chans[i * CHANNELS], HART_COUNT_CARD_SAMPLES);
		lost -= (long)counter_of(chans[i * CHANNELS], HART_COUNT_CARD_SAMPLES_LOST);
		switch_buffer(i, "1");
	}
	for (int64_t end = now_us() + seconds * 1000000; now_us() < end; usleep(200000)) {
		struct hart_transfer xfer;
		static char data[4096];

		for (unsigned int i = 0; i < cards; i++) {
			if (read(fds[i], data, sizeof(data)) < 0 && errno != EAGAIN)
				err(EXIT_FAILURE, "buffer %u", i);
		}
		for (unsigned int i = 0; i < CHANNELS; i++) {
			if (!hart_fetch(chans[i], 0, &xfer) || !status_of(chans[i]).handles)
				submit(chans[i], request_for(chans[i], 200, data, 8), 0);
		}
	}
	for (unsigned int i = 0; i < cards; i++) {
		switch_buffer(i, "0");
		close(fds[i]);
		samples += (long)counter_of(chans[i * CHANNELS], HART_COUNT_CARD_SAMPLES);
		lost += (long)counter_of(chans[i * CHANNELS], HART_COUNT_CARD_SAMPLES_LOST);
	}
	report_count(what, lost, samples);
}

void bench_scale(void)
{
	double empty = kernel_kib(), alone, busy, few_busy, few_kib, slowest, half_kib, kib;

	fill_slots(1);
	alone = slowest_update(CHANNELS, &busy);
	report_one("update of the slowest channel, one card", "s", alone, NAN);
	buffers("samples lost in a minute, pass-through busy", 1, 60);

	fill_slots(3);
	few_kib = (kernel_kib() - empty) / 24;
	slowest_update(24, &few_busy);

	fill_slots(CARDS / 2);
	half_kib = (kernel_kib() - empty) / 128;
	fill_slots(CARDS);
	kib = (kernel_kib() - empty) / 256;
	slowest = slowest_update(256, &busy);
	report_one("  with 256 channels, slower by", "%", 100 * (slowest / alone - 1), 5);
	report_one("kernel memory a channel, of 24", "KiB", few_kib, 32);
	report_one("  of 256", "KiB", kib, 32);
	report_one("  each further one, from 24 to 128", "KiB",
		   (128 * half_kib - 24 * few_kib) / 104, NAN);
	report_one("  each further one, from 128 to 256", "KiB", 2 * kib - half_kib, NAN);
	report_one("processor time a channel, of 24", "%", few_busy / 24, NAN);
	report_one("  of 256; the target is that of 24", "%", busy / 256, few_busy / 24);
	buffers("samples lost and counted, 32 buffers for 10 s", CARDS, 10);
}
