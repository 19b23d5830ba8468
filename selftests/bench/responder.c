// SPDX-License-Identifier: GPL-2.0
/*
 * The far ends of many ptys, each a loop with one device. The wire and the device are hartsim's
 * code. hartsim itself has only 32 lines, and looks at all of them for each character, so here a
 * leaner loop drives that code. It can wake as rarely as twice for a transaction.
 */

#include <err.h>
#include <fcntl.h>
#include <sched.h>
#include <sys/epoll.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>

#include "hartsim/line/line.h"
#include "responder.h"

/* In place of a loop's number, in an epoll event. */
#define PARENT RESPONDER_LOOPS

struct far_ends {
	unsigned int count;
	enum delivery delivery;
	int epoll;
	struct line *lines;
	int64_t due[RESPONDER_LOOPS]; /* when each loop next has bytes for the host */
	struct tally tally;
};

static void plan_delivery(struct far_ends *ends, unsigned int loop)
{
	const struct host_port *port = &ends->lines[loop].host_port;

	ends->due[loop] = port_next(port);
	if (ends->due[loop] != PORT_NEVER && ends->delivery == DELIVER_REPLIES)
		ends->due[loop] = port_last(port);
}

static void take_request(struct far_ends *ends, unsigned int loop)
{
	struct line *line = &ends->lines[loop];
	int64_t now = now_us();
	uint8_t bytes[512];
	ssize_t count = read(line->fd, bytes, sizeof(bytes));

	/* Once the host has closed its end, the pty would be ready for ever. */
	if (count < 0 && errno != EAGAIN) {
		epoll_ctl(ends->epoll, EPOLL_CTL_DEL, line->fd, NULL);
		ends->due[loop] = PORT_NEVER;
		return;
	}

	for (ssize_t i = 0; i < count; i++)
		line_put(line, bytes[i], now);
	/* The reply is made now, with its times in the future, to save a wake-up at the request's end. */
	if (line->unheard)
		line_run(line, line->last_end);
	plan_delivery(ends, loop);
}

static void deliver(struct far_ends *ends, unsigned int loop)
{
	struct line *line = &ends->lines[loop];
	struct character batch[PORT_QUEUE];
	uint8_t bytes[PORT_QUEUE];
	int64_t now = now_us();
	size_t count = line_get(line, batch, now);

	for (size_t i = 0; i < count; i++)
		bytes[i] = batch[i].byte;
	if (write(line->fd, bytes, count) < 0 && errno != EIO)
		err(EXIT_FAILURE, "the responder cannot write to loop %u", loop);

	ends->tally.deliveries++;
	ends->tally.lateness += now - ends->due[loop];
	plan_delivery(ends, loop);
}

/* Return: when the next delivery is due. */
static int64_t deliver_all_due(struct far_ends *ends)
{
	int64_t now = now_us(), next = now + 1000000;

	for (unsigned int loop = 0; loop < ends->count; loop++) {
		if (ends->due[loop] <= now)
			deliver(ends, loop);
		next = MIN(next, ends->due[loop]);
	}
	return next;
}

/* The parent sends a byte to get the tally, and closes the socket to end this process. */
static void answer_parent(struct far_ends *ends, int socket)
{
	struct tally tally = ends->tally;
	struct timespec used;
	char byte;

	if (read(socket, &byte, 1) <= 0)
		_exit(EXIT_SUCCESS);

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
	tally.processor_time = used.tv_sec * 1000000LL + used.tv_nsec / 1000;
	tally.at = now_us();
	for (unsigned int loop = 0; loop < ends->count; loop++) {
		const struct line *line = &ends->lines[loop];

		tally.requests += line->requests;
		tally.offences += line->collisions + line->violations;
		tally.loops[loop].request_at = line->open_start;
		tally.loops[loop].wire_time = line->ideal;
	}
	if (write(socket, &tally, sizeof(tally)) != sizeof(tally))
		err(EXIT_FAILURE, "the responder cannot send its tally");
}

static void watch(struct far_ends *ends, int fd, unsigned int number)
{
	struct epoll_event event = { EPOLLIN, { .u32 = number } };

	if (epoll_ctl(ends->epoll, EPOLL_CTL_ADD, fd, &event))
		err(EXIT_FAILURE, "the responder cannot watch its files");
}

static __noreturn void serve(struct far_ends *ends, int socket)
{
	/* A wire is never late. The lowest real-time priority still lets the driver's threads go first. */
	if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 1 }))
		err(EXIT_FAILURE, "the responder cannot get real-time priority");

	ends->epoll = epoll_create1(0);
	watch(ends, socket, PARENT);
	for (unsigned int loop = 0; loop < ends->count; loop++)
		watch(ends, ends->lines[loop].fd, loop);

	for (;;) {
		int64_t next = deliver_all_due(ends), left = next - now_us();
		struct timespec timeout = {};
		struct epoll_event ready[16];
		int count;

		if (left > 0)
			timeout = (struct timespec){ left / 1000000, left % 1000000 * 1000 };
		count = epoll_pwait2(ends->epoll, ready, ARRAY_SIZE(ready), &timeout, NULL);
		if (count < 0 && errno != EINTR)
			err(EXIT_FAILURE, "the responder cannot wait");

		for (int i = 0; i < count; i++) {
			if (ready[i].data.u32 == PARENT)
				answer_parent(ends, socket);
			else
				take_request(ends, ready[i].data.u32);
		}
	}
}

/* @path gets the name of the host's end. */
static void make_loop(struct far_ends *ends, unsigned int loop, char *path)
{
	struct line *line = &ends->lines[loop];

	line_init(line);
	line->sole_master = true;
	device_init(&line->devices[0], 0x10000 + loop);
	ends->due[loop] = PORT_NEVER;

	line->fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
	if (line->fd < 0 || unlockpt(line->fd) || ptsname_r(line->fd, path, TTY_PATH_SIZE))
		err(EXIT_FAILURE, "cannot make pty %u; see /proc/sys/kernel/pty/max", loop);
}

void responder_start(struct responder *responder, unsigned int count, enum delivery delivery)
{
	struct far_ends ends = { count, delivery, .lines = xcalloc(count, sizeof(struct line)) };
	int sockets[2];

	allow_files(count);
	for (unsigned int loop = 0; loop < count; loop++)
		make_loop(&ends, loop, responder->paths[loop]);
	if (socketpair(AF_UNIX, SOCK_SEQPACKET, 0, sockets))
		err(EXIT_FAILURE, "socketpair");

	responder->pid = fork();
	if (responder->pid < 0)
		err(EXIT_FAILURE, "cannot start the responder");
	if (!responder->pid) {
		close(sockets[0]);
		serve(&ends, sockets[1]);
	}

	responder->socket = sockets[0];
	close(sockets[1]);
	for (unsigned int loop = 0; loop < count; loop++)
		close(ends.lines[loop].fd);
	free(ends.lines);
}

void responder_tally(struct responder *responder, struct tally *tally)
{
	if (send(responder->socket, "?", 1, MSG_NOSIGNAL) != 1 ||
	    read(responder->socket, tally, sizeof(*tally)) != sizeof(*tally))
		errx(EXIT_FAILURE, "the responder has ended early");
}

void responder_stop(struct responder *responder)
{
	close(responder->socket);
	waitpid(responder->pid, NULL, 0);
}
