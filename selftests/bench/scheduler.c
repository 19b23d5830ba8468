// SPDX-License-Identifier: GPL-2.0
/* How a modem's wire is shared. The jobs run side by side, each in a process and on a line of its own. */

#include <err.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "wire.h"

/* Job N runs on line N of bench-scheduler.plant. */
static const struct {
	void (*run)(struct wire *wire);
	int first_device;
} jobs[] = {
	{ bench_one_device, 0 },
	{ bench_full_loop, 1 },
	{ bench_backup, 0 },
	{ bench_flood, 1 },
};

/* A job's rows are kept in a file, so that they can be printed in the order of the jobs. */
struct worker {
	struct wire wire;
	pid_t pid;
	int rows;
};

static void start(struct worker *worker, void (*run)(struct wire *wire))
{
	worker->rows = memfd_create("rows", MFD_CLOEXEC);
	worker->pid = fork();
	if (worker->rows < 0 || worker->pid < 0)
		err(EXIT_FAILURE, "cannot start a job");
	if (worker->pid)
		return;

	dup2(worker->rows, STDOUT_FILENO);
	run(&worker->wire);
	exit(EXIT_SUCCESS);
}

/* Wait for a job, and print its rows. Return: whether it succeeded. */
static bool finish(struct worker *worker)
{
	bool succeeded;
	char text[4096];
	ssize_t length;
	int status;

	succeeded = waitpid(worker->pid, &status, 0) == worker->pid && !status;
	length = pread(worker->rows, text, sizeof(text), 0);
	if (length > 0)
		fwrite(text, 1, length, stdout);
	close(worker->rows);
	return succeeded && length > 0;
}

void bench_scheduler(void)
{
	struct worker workers[ARRAY_SIZE(jobs)];
	bool failed = false;

	/* Looking a port up keeps the processor busy, so that is done before any job begins. */
	for (size_t i = 0; i < ARRAY_SIZE(jobs); i++)
		wire_init(&workers[i].wire, (int)i, jobs[i].first_device);
	for (size_t i = 0; i < ARRAY_SIZE(jobs); i++)
		start(&workers[i], jobs[i].run);

	for (size_t i = 0; i < ARRAY_SIZE(jobs); i++) {
		if (finish(&workers[i]))
			continue;
		warnx("the job on line %zu has failed", i);
		failed = true;
	}
	if (failed)
		exit(EXIT_FAILURE);
}
