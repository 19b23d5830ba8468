// SPDX-License-Identifier: GPL-2.0
/* "make bench", in the guest. Documentation/benchmarks.rst gives each method. */

#include <err.h>
#include <math.h>
#include <stdio.h>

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

void report(const char *what, const char *unit, struct samples *samples, double target)
{
	double median;

	if (!samples->count)
		errx(EXIT_FAILURE, "%s: nothing was measured", what);
	qsort(samples->values, samples->count, sizeof(double), ascending);
	median = samples->values[samples->count / 2];

	printf("%-52s %8.3f %8.3f %-5s %4zu", what, median, samples->values[samples->count - 1],
	       unit, samples->count);
	if (!isnan(target))
		printf(" %7g  %s", target, median <= target ? "met" : "MISSED");
	putchar('\n');
}

void report_count(const char *what, long count, long of)
{
	printf("%-52s %8ld of %ld\n", what, count, of);
}

int main(void)
{
	setvbuf(stdout, NULL, _IOLBF, 0);
	printf("%-52s %8s %8s %-5s %4s %7s\n", "", "median", "worst", "", "n", "target");
	bench_card();
	return EXIT_SUCCESS;
}
