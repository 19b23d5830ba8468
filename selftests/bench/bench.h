/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SELFTESTS_BENCH_H
#define SELFTESTS_BENCH_H

#include "rig.h"

#define SAMPLES_MAX   1024
#define TTY_PATH_SIZE 32
/* How many listeners crowd.c opens. */
#define CROWD	      5000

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
void report_one_least(const char *what, const char *unit, double value, double target);
void report_count(const char *what, long count, long of);

/* Seconds on CLOCK_BOOTTIME, which the driver's time stamps are on. */
double boot_time(void);
bool is_described(struct hart_chan *chan, unsigned int device);

void bench_card(void);
void bench_chip(void);
void bench_hart_ip(void);
void bench_modems(void);
void bench_rs485(void);
void bench_scheduler(void);
void bench_loops(void);
void bench_scale(void);
void bench_services(void);
void bench_mqtt(void);
void bench_soak(void);

void fill_slots(unsigned int count);
double last_update(struct hart_chan *chan, uint64_t *count);
void bench_gateway(void);
double reads_a_second(int fd);
void bench_alarms(struct hart_chan *chan);
double median(struct samples *samples);

/* crowd.c */
void crowd_open(void);
void crowd_start_reading(void);
void crowd_close(void);

/* tty.c */
void tty_of_line(int line, char *path);
int tty_open(const char *path);
unsigned int tty_attach(int tty, int last_poll_address);
void tty_close(int tty);

/* usage.c */
double kernel_kib(void);
double busy_during(unsigned int seconds);
void allow_files(unsigned int count);

#endif /* SELFTESTS_BENCH_H */
