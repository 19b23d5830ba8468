// SPDX-License-Identifier: GPL-2.0
/* How long "hartctl backup" takes, against the time that its own frames need on the wire. */

#include <err.h>
#include <fcntl.h>
#include <math.h>
#include <sys/wait.h>

#include "wire.h"

#define SETTLED_RUNS 5
#define EARLY_RUNS   3
#define BACKUP_FILE  "/tmp/hart-bench-backup.ini"

/* A backup's own exchanges. */
struct frames {
	double wire_time;
	double span; /* from the start of the first to the end of the last */
};

/* Return: the seconds from before its start until it has ended. The operands may be NULL. */
static double hartctl(const char *command, const char *channel, const char *file)
{
	double began = boot_time();
	pid_t child = fork();
	int status;

	if (!child) {
		dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
		_exit(execlp("hartctl", "hartctl", command, channel, file, NULL));
	}
	if (child < 0 || waitpid(child, &status, 0) != child || status)
		errx(EXIT_FAILURE, "hartctl %s failed", command);
	return boot_time() - began;
}

/*
 * On a settled loop, all that is not a poll is the backup's, which has just ended. The channel has
 * counted its @requests, and that checks the assumption.
 */
static struct frames own_frames(struct wire *wire, uint64_t requests)
{
	double ended = boot_time(), first_at = 0;
	struct frames frames = {};
	struct exchange exchange;
	unsigned int count = 0;

	for (exchange = wire_await(wire); exchange.sent_at < ended; exchange = wire_await(wire)) {
		if (exchange.is_poll || !exchange.answered)
			continue;
		if (!count++)
			first_at = exchange.sent_at;
		frames.wire_time += exchange.wire_time;
		frames.span = exchange.sent_at + exchange.wire_time - first_at;
	}
	if (!count || count != requests)
		errx(EXIT_FAILURE, "line %d: a backup made %u requests, but %u were on the wire",
		     wire->line, (unsigned int)requests, count);
	return frames;
}

/* Return: the wire time of a backup's frames. */
static double settled(struct wire *wire)
{
	struct samples ratios = {}, spans = {}, wire_times = {};

	wire_attach(wire);
	for (int i = 0; i < SETTLED_RUNS; i++) {
		double poll_time = wire_settle(wire, 1), took;
		uint64_t before = counter_of(wire->chan, HART_COUNT_REQUESTS);
		struct frames frames;

		/* A backup first waits for the poll under way, so each run meets another part of one. */
		usleep((useconds_t)(1e6 * poll_time * i / SETTLED_RUNS));
		took = hartctl("backup", hart_name(wire->chan), BACKUP_FILE);
		frames = own_frames(wire, counter_of(wire->chan, HART_COUNT_REQUESTS) - before);
		sample(&ratios, took / frames.wire_time);
		sample(&spans, frames.span / frames.wire_time);
		sample(&wire_times, frames.wire_time);
	}
	wire_detach(wire);

	report("hartctl backup, against its frames' wire time", "times", &ratios, 1.35);
	report("  only from its first frame to its last", "times", &spans, NAN);
	report("  that wire time", "s", &wire_times, NAN);
	return median(&wire_times);
}

/* The driver describes a device with the same commands, so @wire_time is from the settled loop. */
static void after_attaching(struct wire *wire, double wire_time)
{
	struct samples ratios = {};

	for (int i = 0; i < EARLY_RUNS; i++) {
		/* A reply to the last channel may still be on the wire. */
		sleep(2);
		wire_attach(wire);
		sample(&ratios, hartctl("backup", hart_name(wire->chan), BACKUP_FILE) / wire_time);
		wire_detach(wire);
	}
	report("  started directly after attaching", "times", &ratios, NAN);
}

void bench_backup(struct wire *wire)
{
	/* The first start fetches the program's libraries from the host, which is slow. */
	hartctl("--version", NULL, NULL);
	after_attaching(wire, settled(wire));
	unlink(BACKUP_FILE);
}
