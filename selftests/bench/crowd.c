// SPDX-License-Identifier: GPL-2.0
/* Thousands of listeners to the alarms, as any user may open them. */

#include <err.h>
#include <linux/hart_netlink.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include "bench.h"

/* With the default size, the full queues of all listeners would take a third of the guest's memory. */
#define RECEIVE_BUFFER (32 * 1024)

static int listeners[CROWD];
static pid_t reader;

static int alarm_group(void)
{
	struct nl_sock *socket = nl_socket_alloc();
	int group = -1;

	if (socket && !genl_connect(socket))
		group = genl_ctrl_resolve_grp(socket, HART_GENL_NAME, HART_GENL_GROUP_ALARMS);
	if (group < 0)
		errx(EXIT_FAILURE, "cannot find the alarms' netlink group");
	nl_socket_free(socket);
	return group;
}

/* These are plain sockets, because libnl has port numbers for only 1024 in a process. */
void crowd_open(void)
{
	struct sockaddr_nl any = { .nl_family = AF_NETLINK };
	int group = alarm_group(), size = RECEIVE_BUFFER;

	allow_files(CROWD);
	for (size_t i = 0; i < CROWD; i++) {
		int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK, NETLINK_GENERIC);

		if (fd < 0 || bind(fd, (struct sockaddr *)&any, sizeof(any)) ||
		    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size)) ||
		    setsockopt(fd, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, &group, sizeof(group)))
			err(EXIT_FAILURE, "listener %zu", i);
		listeners[i] = fd;
	}
}

/* Read all that waits, past any notice of an overflow. Return: whether there was an event. */
static bool drain(int fd)
{
	bool heard = false;
	char event[256];

	for (;;) {
		if (recv(fd, event, sizeof(event), 0) >= 0)
			heard = true;
		else if (errno != ENOBUFS)
			return heard;
	}
}

static __noreturn void keep_reading(int epoll)
{
	struct epoll_event ready[64];
	int count;

	while ((count = epoll_wait(epoll, ready, ARRAY_SIZE(ready), -1)) >= 0) {
		for (int i = 0; i < count; i++)
			drain(ready[i].data.fd);
	}
	err(EXIT_FAILURE, "the listeners' reader");
}

/* From now on, another process reads for all. Each must have had an event by now. */
void crowd_start_reading(void)
{
	int epoll = epoll_create1(0);

	for (size_t i = 0; i < CROWD; i++) {
		struct epoll_event watch = { EPOLLIN, { .fd = listeners[i] } };

		if (!drain(listeners[i]))
			errx(EXIT_FAILURE, "listener %zu has got no event", i);
		if (epoll_ctl(epoll, EPOLL_CTL_ADD, listeners[i], &watch))
			err(EXIT_FAILURE, "cannot watch listener %zu", i);
	}

	reader = fork();
	if (reader < 0)
		err(EXIT_FAILURE, "cannot start the listeners' reader");
	if (!reader)
		keep_reading(epoll);
	close(epoll);
}

void crowd_close(void)
{
	int status;

	if (reader) {
		kill(reader, SIGTERM);
		if (waitpid(reader, &status, 0) != reader || !WIFSIGNALED(status) ||
		    WTERMSIG(status) != SIGTERM)
			errx(EXIT_FAILURE, "the listeners' reader has ended early");
		reader = 0;
	}
	for (size_t i = 0; i < CROWD; i++)
		close(listeners[i]);
}
