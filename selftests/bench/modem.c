// SPDX-License-Identifier: GPL-2.0
/* 24 modem loops at once. The simulator measures each against the limit of its wire. */

#include <err.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <sys/wait.h>
#include <termios.h>
#include <time.h>

#include "bench.h"

#define LOOPS	  24
#define MEASURE_S 20
#define RT2_US	  73333

static char ttys[LOOPS][TTY_PATH_SIZE];

struct totals {
	long requests;
	long offences;
};

/* Start each line's figures afresh, and let the lines run. */
static struct totals run_lines(void)
{
	struct totals totals = {};

	for (int i = 0; i < LOOPS; i++) {
		plant_set("line%d efficiency 0", i);
		totals.offences -= plant_get("line%d collisions", i) +
				   plant_get("line%d violations", i);
		totals.requests -= plant_get("line%d requests", i);
	}
	sleep(MEASURE_S);
	for (int i = 0; i < LOOPS; i++) {
		totals.offences += plant_get("line%d collisions", i) +
				   plant_get("line%d violations", i);
		totals.requests += plant_get("line%d requests", i);
	}
	return totals;
}

static void report_totals(struct totals totals)
{
	report_count("  requests that collided or were out of turn", totals.offences,
		     totals.requests);
}

static void measure(const char *what, double target)
{
	struct totals totals = run_lines();
	struct samples shares = {};

	for (int i = 0; i < LOOPS; i++)
		sample(&shares, atof(plant_text("line%d efficiency", i)));
	report_least(what, "%", &shares, target);
	report_totals(totals);
}

/* The least that a program can do: write command 3, and read its reply of 5 + 20 bytes. */
static __noreturn void bare_loop(int number, bool sole)
{
	const uint8_t address[] = { 0x21, 0xa0, 0x01, 0x40 + number, 0 };
	uint8_t request[5 + HART_FRAME_MAX] = { 0xff, 0xff, 0xff, 0xff, 0xff }, reply[25];
	int length = 5 + hart_frame_build(request + 5, address, 3, NULL, 0);
	int fd = open(ttys[number], O_RDWR | O_NOCTTY);
	struct termios mode = { .c_cflag = CS8 | PARENB | PARODD | CREAD | CLOCAL };

	mode.c_cc[VMIN] = sizeof(reply);
	cfsetspeed(&mode, B1200);
	if (fd < 0 || tcsetattr(fd, TCSAFLUSH, &mode))
		err(EXIT_FAILURE, "%s", ttys[number]);

	while (write(fd, request, length) == length && read(fd, reply, sizeof(reply)) > 0) {
		if (!sole)
			usleep(RT2_US);
	}
	_exit(EXIT_FAILURE);
}

static void set_sole(bool sole)
{
	for (int i = 0; i < LOOPS; i++)
		plant_set("line%d sole-master %s", i, sole ? "yes" : "no");
}

static void bare(bool sole)
{
	pid_t children[LOOPS];

	set_sole(sole);
	for (int i = 0; i < LOOPS; i++) {
		children[i] = fork();
		if (!children[i])
			bare_loop(i, sole);
	}
	sleep(2);
	measure("  a bare read/write loop on the same ports", NAN);
	for (int i = 0; i < LOOPS; i++)
		kill(children[i], SIGKILL);
	while (wait(NULL) > 0)
		;
	sleep(1);
}

static struct hart_chan *attach(int number)
{
	char command[64], path[32];
	struct hart_chan *chan;

	snprintf(command, sizeof(command), "hart-line attach %d", number);
	first_line_of(command, path, sizeof(path));
	if (hart_open(&chan, path, HART_OPEN_WRITE))
		errx(EXIT_FAILURE, "cannot open %s", path);
	return chan;
}

static void detach_all(void)
{
	if (system("hart-line detach-all"))
		errx(EXIT_FAILURE, "cannot detach");
	sleep(1);
}

static void attach_all(struct hart_chan **chans, bool sole)
{
	set_sole(sole);
	for (int i = 0; i < LOOPS; i++) {
		chans[i] = attach(i);
		if (configure(chans[i], { HART_SET_SOLE_MASTER, sole },
			      { HART_SET_LAST_POLL_ADDRESS, 0 }))
			errx(EXIT_FAILURE, "%s", last_config.error);
	}
	for (int i = 0; i < LOOPS; i++) {
		struct hart_identity id;

		if (!EVENTUALLY(!hart_get_identity(chans[i], 0, &id) &&
				id.valid & HART_ID_COMPLETE))
			errx(EXIT_FAILURE, "the device on line %d was never described", i);
	}
	/* The simulator counts a transaction when the next one starts. */
	sleep(2);
}

static void close_all(struct hart_chan **chans)
{
	for (int i = 0; i < LOOPS; i++)
		hart_close(chans[i]);
	detach_all();
}

static void driver(bool sole)
{
	struct hart_chan *chans[LOOPS];

	attach_all(chans, sole);
	measure(sole ? "share of the wire's limit, sole master" :
		       "share of the wire's limit, sharing",
		99.5);
	close_all(chans);
}

/* Line N has the FIFO of size N % 6, so each size has four loops. */
static void behind_fifos(bool sole)
{
	static const int sizes[] = { 1, 4, 8, 14, 16, 48 };
	struct hart_chan *chans[LOOPS];
	struct totals totals;

	for (size_t i = 0; i < LOOPS; i++)
		plant_set("line%zu fifo %d", i, sizes[i % ARRAY_SIZE(sizes)]);
	attach_all(chans, sole);
	totals = run_lines();

	for (size_t size = 0; size < ARRAY_SIZE(sizes); size++) {
		struct samples shares = {}, limits = {};
		char what[64];

		for (size_t i = size; i < LOOPS; i += ARRAY_SIZE(sizes)) {
			sample(&shares, atof(plant_text("line%zu efficiency", i)));
			sample(&limits, atof(plant_text("line%zu port-limit", i)));
		}
		snprintf(what, sizeof(what), "FIFO of %d, which allows %.2f %%, %s", sizes[size],
			 median(&limits), sole ? "sole master" : "sharing");
		report_least(what, "%", &shares, NAN);
	}
	report_totals(totals);
	close_all(chans);
}

/* From starting hartattach to the kernel's time stamp on "device found". */
static void identification(void)
{
	struct hart_monitor *monitor = rig_monitor();
	struct samples times = {};

	for (int i = 0; i < 5; i++) {
		const struct hart_event *event;
		struct timespec start;
		pid_t child;

		clock_gettime(CLOCK_BOOTTIME, &start);
		child = fork();
		if (!child && freopen("/dev/null", "w", stdout))
			_exit(execlp("hartattach", "hartattach", ttys[i], NULL));
		do {
			if (hart_monitor_next(monitor, 10000, &event) <= 0)
				errx(EXIT_FAILURE, "no device was found");
		} while (hart_event_kind(event) != HART_ALARM_DEVICE_FOUND);
		sample(&times, (double)hart_event_boottime_ns(event) / 1e9 - (double)start.tv_sec -
				       (double)start.tv_nsec / 1e9);
		kill(child, SIGTERM);
		wait(NULL);
	}
	report("device identified, after starting hartattach", "s", &times, 1.2);
	hart_monitor_close(monitor);
}

/* Each asks for the PV four times a second for 10 s, and allows it to be a second old. */
static long readers(struct hart_chan *chan, int count)
{
	struct request request = request_for(chan, 1, NULL, 0);
	int64_t end = now_us() + 10000000;

	plant_set("line0.0 heard 0");
	for (int i = 0; i < count; i++) {
		struct hart_transfer xfer;

		if (fork())
			continue;
		for (hart_open(&chan, hart_name(chan), 0); now_us() < end; usleep(250000))
			hart_transfer_shared(chan, request.bytes, request.length, 1000, &xfer);
		_exit(EXIT_SUCCESS);
	}
	while (wait(NULL) > 0)
		;
	return plant_get("line0.0 heard[1]");
}

static void sharing(void)
{
	struct hart_chan *chan = attach(0);
	struct samples cost = {};
	long one;

	configure(chan, { HART_SET_LAST_POLL_ADDRESS, 0 });
	sleep(6);
	one = readers(chan, 1);
	sleep(2);
	sample(&cost, (double)readers(chan, 32));
	report("transactions for 32 readers; the target is for one", "", &cost, (double)one);
	hart_close(chan);
	detach_all();
}

void bench_modems(void)
{
	for (int i = 0; i < LOOPS; i++)
		tty_of_line(i, ttys[i]);
	identification();
	sharing();
	for (int sole = 1; sole >= 0; sole--) {
		driver(sole);
		bare(sole);
	}
	for (int sole = 1; sole >= 0; sole--)
		behind_fifos(sole);
}
