/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SELFTESTS_BENCH_H
#define SELFTESTS_BENCH_H

#include "rig.h"

#define SAMPLES_MAX 1024

struct samples {
	size_t count;
	double values[SAMPLES_MAX];
};

void sample(struct samples *samples, double value);
/* The target is for the median. Without one, give NAN. */
void report(const char *what, const char *unit, struct samples *samples, double target);
/* For figures of which more is better. The target is for the worst. */
void report_least(const char *what, const char *unit, struct samples *samples, double target);
void report_one(const char *what, const char *unit, double value, double target);
void report_count(const char *what, long count, long of);

void bench_card(void);
void bench_modems(void);
void bench_scale(void);
void bench_services(void);
void bench_soak(void);

void fill_slots(unsigned int count);
void bench_gateway(void);
double median(struct samples *samples);

#endif /* SELFTESTS_BENCH_H */
