// SPDX-License-Identifier: GPL-2.0
/* "make bench", in the guest. Documentation/benchmarks.rst gives each method. */

#include <err.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "bench.h"

void sample(struct samples *samples, double value)
{
	if (samples->count < SAMPLES_MAX)
		samples->values[samples->count++] = value;
}

static int ascending(const void *a, const void *b)
{
	double x = *(const double *)a, y = *(const double *)b;

	return (x > y) - (x < y);
}

static void print_row(const char *what, const char *unit, const struct samples *samples,
		      double worst)
{
	printf("%-52s %8.3f %8.3f %-5s %4zu", what, samples->values[samples->count / 2], worst,
	       unit, samples->count);
}

static void print_verdict(double target, bool met)
{
	if (!isnan(target))
		printf(" %7g  %s", target, met ? "met" : "MISSED");
	putchar('\n');
}

static void sort(const char *what, struct samples *samples)
{
	if (!samples->count)
		errx(EXIT_FAILURE, "%s: nothing was measured", what);
	qsort(samples->values, samples->count, sizeof(double), ascending);
}

double median(struct samples *samples)
{
	sort("median", samples);
	return samples->values[samples->count / 2];
}

void report(const char *what, const char *unit, struct samples *samples, double target)
{
	sort(what, samples);
	print_row(what, unit, samples, samples->values[samples->count - 1]);
	print_verdict(target, samples->values[samples->count / 2] <= target);
}

void report_least(const char *what, const char *unit, struct samples *samples, double target)
{
	sort(what, samples);
	print_row(what, unit, samples, samples->values[0]);
	print_verdict(target, samples->values[0] >= target);
}

void report_one(const char *what, const char *unit, double value, double target)
{
	report(what, unit, &(struct samples){ 1, { value } }, target);
}

void report_one_least(const char *what, const char *unit, double value, double target)
{
	report_least(what, unit, &(struct samples){ 1, { value } }, target);
}

void report_count(const char *what, long count, long of)
{
	printf("%-52s %8ld of %ld\n", what, count, of);
}

double boot_time(void)
{
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

bool is_described(struct hart_chan *chan, unsigned int device)
{
	struct hart_identity id;

	return !hart_get_identity(chan, device, &id) && id.valid & HART_ID_COMPLETE;
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} parts[] = {
		{ "card", bench_card },		{ "modems", bench_modems },
		{ "rs485", bench_rs485 },	{ "scheduler", bench_scheduler },
		{ "loops", bench_loops },	{ "scale", bench_scale },
		{ "services", bench_services }, { "soak", bench_soak },
		{ "chip", bench_chip },		{ "hart-ip", bench_hart_ip },
		{ "mqtt", bench_mqtt },
	};

	setvbuf(stdout, NULL, _IOLBF, 0);
	for (size_t i = 0; argc == 2 && i < ARRAY_SIZE(parts); i++) {
		if (!same_word(argv[1], parts[i].name))
			continue;
		printf("\n%-52s %8s %8s %-5s %4s %7s\n", argv[1], "median", "worst", "", "n",
		       "target");
		parts[i].run();
		return EXIT_SUCCESS;
	}
	errx(EXIT_USAGE, "name a part, as in the Makefile");
}
