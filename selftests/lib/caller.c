// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "caller.h"

#define PAGE 4096

static struct {
	int fd;
	unsigned long request;
	void *arg;
} call;

static int faults = -1;

static void *map(size_t size, int flags)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, flags | MAP_ANONYMOUS, -1, 0);

	if (memory == MAP_FAILED)
		err(EXIT_FAILURE, "mmap");
	return memory;
}

void *shared_memory(size_t size)
{
	return map(size, MAP_SHARED);
}

static void ignore(int number)
{
}

static int make_call(void *unused)
{
	return ioctl(call.fd, call.request, call.arg) ? errno : 0;
}

static pid_t start(int fd, unsigned long request, void *arg, int flags)
{
	static char stack[16 * PAGE] __attribute__((aligned(16)));
	pid_t caller;

	call = (typeof(call)){ fd, request, arg };
	sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = ignore }, NULL);
	caller = clone(make_call, stack + sizeof(stack), flags | SIGCHLD, NULL);
	if (caller < 0)
		err(EXIT_FAILURE, "clone");
	return caller;
}

pid_t caller_start(int fd, unsigned long request, void *arg)
{
	return start(fd, request, arg, 0);
}

/* It shares our memory, because a fork would leave its page unwatched. */
pid_t caller_starve(int fd, unsigned long request)
{
	struct uffdio_register watch = { { (uintptr_t)map(PAGE, MAP_PRIVATE), PAGE },
					 UFFDIO_REGISTER_MODE_MISSING };
	struct uffdio_api api = { UFFD_API };
	struct uffd_msg fault;
	pid_t caller;

	close(faults);
	faults = syscall(SYS_userfaultfd, O_CLOEXEC);
	if (ioctl(faults, UFFDIO_API, &api) || ioctl(faults, UFFDIO_REGISTER, &watch))
		err(EXIT_FAILURE, "userfaultfd");
	caller = start(fd, request, (void *)(uintptr_t)watch.range.start, CLONE_VM);
	if (read(faults, &fault, sizeof(fault)) != sizeof(fault))
		err(EXIT_FAILURE, "no page fault");
	return caller;
}

void caller_feed(const void *arg, size_t size)
{
	static char page[PAGE] __attribute__((aligned(PAGE)));
	struct uffdio_copy copy = { (uintptr_t)call.arg, (uintptr_t)page, PAGE };

	memcpy(page, arg, size);
	if (ioctl(faults, UFFDIO_COPY, &copy))
		err(EXIT_FAILURE, "userfaultfd");
}

bool caller_inside(pid_t caller)
{
	char path[32];

	snprintf(path, sizeof(path), "/proc/%d/syscall", caller);
	return atol(read_file(path)) == SYS_ioctl;
}

int caller_end(pid_t caller)
{
	int status;

	if (!EVENTUALLY(waitpid(caller, &status, WNOHANG) == caller))
		errx(EXIT_FAILURE, "a caller does not come back from ioctl %#lx", call.request);
	return WIFSIGNALED(status) ? -WTERMSIG(status) : WEXITSTATUS(status);
}
