// SPDX-License-Identifier: GPL-2.0
/* A command that reads every channel goes on when one of them is removed under it. */

#include <err.h>
#include <fcntl.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "caller.h"
#include "harness.h"

#define FDS_MAX	       16
/* A traced process stops twice in each system call. */
#define STOPS_PER_CALL 2

/* The channel at @path lasts until its server is closed. */
static struct hart_server *create_channel(char *path, size_t size)
{
	struct uhart_create create = { .model = "test", .port = "brief", .max_devices = 1 };
	struct hart_server *server;
	int error = hart_server_open(&server) ?: hart_server_create(server, &create);

	if (error)
		errx(EXIT_FAILURE, "no channel: %s", hart_strerror(error));
	snprintf(path, size, "/dev/hart%u", create.attach.minor);
	return server;
}

static pid_t start_traced(const char *command, const char *argument)
{
	pid_t pid = fork();

	if (pid) {
		waitpid(pid, NULL, 0);
		return pid;
	}
	dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
	ptrace(PTRACE_TRACEME, 0, NULL, NULL);
	execlp("hartctl", "hartctl", command, argument, NULL);
	err(EXIT_FAILURE, "hartctl");
}

static void run_one_call(pid_t pid)
{
	int status;

	for (int i = 0; i < STOPS_PER_CALL; i++) {
		if (ptrace(PTRACE_SYSCALL, pid, NULL, NULL) || waitpid(pid, &status, 0) < 0 ||
		    !WIFSTOPPED(status))
			errx(EXIT_FAILURE, "hartctl has ended too soon");
	}
}

static bool has_open(pid_t pid, const char *path)
{
	struct stat wanted, st;
	char link[48];

	if (stat(path, &wanted))
		err(EXIT_FAILURE, "%s", path);
	for (int fd = STDERR_FILENO + 1; fd < FDS_MAX; fd++) {
		snprintf(link, sizeof(link), "/proc/%d/fd/%d", pid, fd);
		if (!stat(link, &st) && S_ISCHR(st.st_mode) && st.st_rdev == wanted.st_rdev)
			return true;
	}
	return false;
}

/* Return: hartctl's status, if a channel goes @calls system calls after hartctl opened it. */
static int status_if_removed_after(int calls, const char *command, const char *argument)
{
	char path[32];
	struct hart_server *server = create_channel(path, sizeof(path));
	pid_t pid = start_traced(command, argument);

	while (!has_open(pid, path))
		run_one_call(pid);
	while (calls--)
		run_one_call(pid);
	hart_server_close(server);
	ptrace(PTRACE_DETACH, pid, NULL, NULL);
	return caller_end(pid);
}

/* With the low counts the channel goes while libhart opens it, and with the others afterwards. */
TEST(at_each_stage_of_a_command)
{
	static const char *const commands[][2] = { { "config", "dump" }, { "list" }, { "watch" } };
	static const int calls[] = { 0, 2, 4, 8 };

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		for (size_t j = 0; j < ARRAY_SIZE(calls); j++) {
			EXPECT_EQ(0,
				  status_if_removed_after(calls[j], commands[i][0], commands[i][1]))
			TH_LOG("hartctl %s, after %d calls", commands[i][0], calls[j]);
		}
	}
}

TEST_HARNESS_MAIN
