// SPDX-License-Identifier: GPL-2.0
/* One RS-485 line at 19200 bit/s. The simulator measures it against the limit of its wire. */

#include <err.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <termios.h>

#include "bench.h"

#define ROUNDS	   3
#define ROUND_S	   5
#define TARGET	   95

#define PREAMBLES  5
/* To command 3: a header of 8, the status, the current, the PV and its unit, and a check byte. */
#define REPLY_SIZE (PREAMBLES + 8 + 2 + 4 + 5 + 1)

/* What the rounds of one sender add up to. */
struct figures {
	struct samples shares;
	long requests;
	long offences;
};

static long offences(void)
{
	return plant_get("line0 collisions") + plant_get("line0 violations");
}

static void measure_round(struct figures *figures)
{
	long requests;

	/* Let the first transactions pass, because the time before them is no sender's loss. */
	sleep(1);
	figures->offences -= offences();
	requests = plant_get("line0 requests");
	plant_set("line0 efficiency 0");
	sleep(ROUND_S);
	sample(&figures->shares, atof(plant_text("line0 efficiency")));
	requests = plant_get("line0 requests") - requests;
	figures->offences += offences();
	figures->requests += requests;
	if (!requests)
		errx(EXIT_FAILURE, "nothing was sent on the line");
}

static void driver_round(struct figures *figures)
{
	struct hart_chan *chan;
	char path[32];

	first_line_of("hart-line attach 0", path, sizeof(path));
	if (hart_open(&chan, path, HART_OPEN_WRITE) ||
	    configure(chan, { HART_SET_LAST_POLL_ADDRESS, 0 }))
		errx(EXIT_FAILURE, "cannot set up %s", path);
	if (!EVENTUALLY(is_described(chan, 0)))
		errx(EXIT_FAILURE, "the flow controller was never described");
	measure_round(figures);
	hart_close(chan);
	if (system("hart-line detach 0"))
		errx(EXIT_FAILURE, "cannot detach");
}

/* The least that a program can do: write command 3, and read its reply. */
static __noreturn void bare_loop(const char *tty)
{
	static const uint8_t address[] = { 0x0a, 0x5a, 0, 0, 1 };
	uint8_t request[PREAMBLES + HART_FRAME_MAX] = { 0xff, 0xff, 0xff, 0xff, 0xff },
				    reply[REPLY_SIZE];
	int length = PREAMBLES + hart_frame_build(request + PREAMBLES, address, 3, NULL, 0);
	struct termios mode = { .c_cflag = CS8 | PARENB | PARODD | CREAD | CLOCAL };
	int fd = open(tty, O_RDWR | O_NOCTTY);

	mode.c_cc[VMIN] = sizeof(reply);
	cfsetspeed(&mode, B19200);
	/* The reply to the last sender's last request must not be taken for the first of ours. */
	usleep(200000);
	if (fd < 0 || tcsetattr(fd, TCSAFLUSH, &mode))
		err(EXIT_FAILURE, "%s", tty);
	while (write(fd, request, length) == length &&
	       read(fd, reply, sizeof(reply)) == sizeof(reply))
		;
	_exit(EXIT_FAILURE);
}

/* The bare loop gets the receive trigger that hartattach sets for itself. */
static void bare_round(struct figures *figures, const char *tty)
{
	char trigger[64], before[16];
	pid_t child;
	int status;

	snprintf(trigger, sizeof(trigger), "/sys/class/tty/%s/rx_trig_bytes",
		 tty + strlen("/dev/"));
	snprintf(before, sizeof(before), "%s", read_file(trigger));
	if (write_file(trigger, "1"))
		errx(EXIT_FAILURE, "cannot write %s", trigger);

	child = fork();
	if (child < 0)
		err(EXIT_FAILURE, "fork");
	if (!child)
		bare_loop(tty);
	measure_round(figures);
	kill(child, SIGKILL);
	if (waitpid(child, &status, 0) < 0 || !WIFSIGNALED(status))
		errx(EXIT_FAILURE, "the bare loop has ended early");
	write_file(trigger, before);
}

static void report_figures(const char *what, struct figures *figures, double target)
{
	report_least(what, "%", &figures->shares, target);
	report_count("  requests that collided or were out of turn", figures->offences,
		     figures->requests);
}

/* The two take turns, so that a change in the host's load meets both. */
void bench_rs485(void)
{
	static struct figures driver, bare;
	char tty[TTY_PATH_SIZE];

	tty_of_line(0, tty);
	for (int round = 0; round < ROUNDS; round++) {
		driver_round(&driver);
		bare_round(&bare, tty);
	}
	report_figures("share of the wire's limit, 19200 bit/s", &driver, TARGET);
	report_figures("a bare read/write loop on the same port", &bare, NAN);
}
