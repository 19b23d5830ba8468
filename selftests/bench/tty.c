// SPDX-License-Identifier: GPL-2.0
/*
 * Attaching a modem without hartattach. That gives the moment of attaching exactly, and needs no
 * process for each loop.
 */

#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>

#include "bench.h"

/* @path, of TTY_PATH_SIZE bytes, gets the serial port of one of the plant's lines. */
void tty_of_line(int line, char *path)
{
	char command[32];

	snprintf(command, sizeof(command), "hart-line tty %d", line);
	first_line_of(command, path, TTY_PATH_SIZE);
}

static int hart_discipline(void)
{
	const char *row = strstr(read_file("/proc/tty/ldiscs"), "\n" HART_LDISC_NAME " ");

	if (!row)
		errx(EXIT_FAILURE, "the hart-modem module is not loaded");
	return atoi(row + strlen("\n" HART_LDISC_NAME));
}

/* Return: the port, with HART's mode and line discipline, but without a channel so far. */
int tty_open(const char *path)
{
	struct termios mode = { .c_iflag = INPCK,
				.c_cflag = CS8 | PARENB | PARODD | CREAD | CLOCAL };
	int tty = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

	cfsetspeed(&mode, B1200);
	/* A pty has no parity, and glibc reports that as EINVAL. */
	if (tty < 0 || (tcsetattr(tty, TCSANOW, &mode) && errno != EINVAL))
		err(EXIT_FAILURE, "%s", path);
	if (ioctl(tty, TIOCSETD, &(int){ hart_discipline() }))
		err(EXIT_FAILURE, "%s: cannot set the line discipline", path);
	return tty;
}

static void give(struct hart_attach *attach, enum hart_setting id, int32_t value)
{
	attach->given[id / 32] |= 1U << id % 32;
	attach->config.setting[id] = value;
}

/* Make a channel that is its loop's sole master. Return: the N of its /dev/hartN. */
unsigned int tty_attach(int tty, int last_poll_address)
{
	struct hart_attach attach = {};

	give(&attach, HART_SET_SOLE_MASTER, 1);
	give(&attach, HART_SET_LAST_POLL_ADDRESS, last_poll_address);
	if (!ioctl(tty, HART_IOC_ATTACH, &attach))
		return attach.minor;
	errx(EXIT_FAILURE, "cannot attach a modem: %s",
	     attach.config.error[0] ? attach.config.error : strerror(errno));
}

/* A pty keeps its discipline while its other end is open, so closing alone would not detach. */
void tty_close(int tty)
{
	if (ioctl(tty, TIOCSETD, &(int){ N_TTY }))
		err(EXIT_FAILURE, "cannot detach a modem");
	close(tty);
}
