// SPDX-License-Identifier: GPL-2.0
/* What hartctl costs, on one card and then on 32. */

#include <err.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "bench.h"

/* Return: its milliseconds of processor time, which leaves out the racks' threads. */
static double cost_of(const char *program, const char *command, const char *operand)
{
	struct rusage used;
	pid_t child = fork();
	int status;

	if (!child) {
		dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
		_exit(execlp(program, program, command, operand, NULL));
	}
	if (wait4(child, &status, 0, &used) != child || status)
		errx(EXIT_FAILURE, "%s %s failed", program, command ?: "");
	return 1e3 * (double)(used.ru_utime.tv_sec + used.ru_stime.tv_sec) +
	       (double)(used.ru_utime.tv_usec + used.ru_stime.tv_usec) / 1e3;
}

static double cost_a_channel(const char *command, int channels)
{
	struct samples costs = {};

	for (int i = 0; i < 3; i++)
		sample(&costs,
		       (cost_of("hartctl", command, NULL) - cost_of("hartctl", "--version", NULL)) /
			       channels);
	return median(&costs);
}

/* Return: the seconds that a report of all devices takes by the clock. */
static double time_of_report(void)
{
	struct samples times = {};

	for (int i = 0; i < 3; i++) {
		double start = boot_time();

		cost_of("hartctl", "report", "--json");
		sample(&times, boot_time() - start);
	}
	return median(&times);
}

void bench_services(void)
{
	struct samples bare = {}, read = {};
	double list, watch, one_card;

	fill_slots(1);
	for (int i = 0; i < 40; i++) {
		sample(&bare, cost_of("bare-read", NULL, NULL));
		sample(&read, cost_of("hartctl", "read", "hart0"));
	}
	report("a bare open, ioctl and exit", "ms", &bare, NAN);
	report_one("  hartctl read, as a multiple of that", "", median(&read) / median(&bare), 2);
	one_card = time_of_report();

	fill_slots(4);
	list = cost_a_channel("list", 32);
	watch = cost_a_channel("watch", 32);
	fill_slots(32);
	report_one("hartctl list, a channel of 32", "ms", list, NAN);
	report_one("  of 256", "ms", cost_a_channel("list", 256), NAN);
	report_one("a frame of hartctl watch, a channel of 32", "ms", watch, NAN);
	report_one("  of 256", "ms", cost_a_channel("watch", 256), NAN);
	report_one("hartctl report, one card", "s", one_card, NAN);
	report_one("  32 cards, as a multiple of that", "", time_of_report() / one_card, 3);
	bench_gateway();
}
