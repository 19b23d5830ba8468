// SPDX-License-Identifier: GPL-2.0
/* The host's end of each serial loop: a socket for QEMU, or a pty. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <termios.h>
#include <unistd.h>

#include "plant.h"

/* We keep the other side open, so that the pty outlives each user and never echoes. */
static int open_pty(const char *link)
{
	int master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC), slave = -1;
	struct termios raw;

	if (master >= 0 && !unlockpt(master))
		slave = open(ptsname(master), O_RDWR | O_NOCTTY | O_CLOEXEC);
	if (slave < 0 || tcgetattr(slave, &raw))
		err(EXIT_FAILURE, "cannot make a pty");
	cfmakeraw(&raw);
	if (tcsetattr(slave, TCSANOW, &raw) || symlink(ptsname(master), link))
		err(EXIT_FAILURE, "%s", link);
	return master;
}

/* Line N is the socket DIR/lineN.sock, or the link DIR/lineN to a pty. */
void serial_open(struct plant *plant, const char *dir)
{
	for (int i = 0; i < LINES; i++) {
		struct line *line = &plant->lines[i];
		char path[PATH_MAX];

		if (line->present && line->port == PORT_PTY) {
			snprintf(path, sizeof(path), "%s/line%d", dir, i);
			line->fd = open_pty(path);
		} else if (line->present) {
			snprintf(path, sizeof(path), "line%d.sock", i);
			line->listener = listen_at(dir, path);
		}
	}
}

/* The line's file, or its listener until there is one, is readable. */
void serial_read(struct line *line)
{
	uint8_t bytes[512];
	ssize_t count;
	int64_t now;

	if (line->fd < 0) {
		line->fd = accept4(line->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
		return;
	}

	now = now_us();
	count = read(line->fd, bytes, sizeof(bytes));
	for (ssize_t i = 0; i < count; i++)
		line_put(line, bytes[i], now);
	if (!count || (count < 0 && errno != EAGAIN)) {
		close(line->fd);
		line->fd = -1;
	}
}

/* Neither QEMU nor a pty has a way to show a parity error. Bytes that nobody takes are lost. */
void serial_write(struct line *line, int64_t now)
{
	struct character batch[PORT_QUEUE];
	size_t count = line_get(line, batch, now);
	uint8_t bytes[PORT_QUEUE];

	for (size_t i = 0; i < count; i++)
		bytes[i] = batch[i].byte;
	if (count && line->fd >= 0 && write(line->fd, bytes, count) < 0 && errno != EAGAIN) {
		close(line->fd);
		line->fd = -1;
	}
}
