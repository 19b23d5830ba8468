// SPDX-License-Identifier: GPL-2.0
/* Setting a serial port up for a HART modem, and putting it back. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/major.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

#include "hartattach.h"

#define ODD_PARITY	   (PARENB | PARODD)

/* Above this speed, an interrupt for each byte costs more than the wait that it saves. */
#define EACH_BYTE_BAUD_MAX 38400

static bool is_pty(int fd)
{
	struct stat node;
	unsigned int number = fstat(fd, &node) ? 0 : major(node.st_rdev);

	return number == PTY_SLAVE_MAJOR ||
	       (number >= UNIX98_PTY_SLAVE_MAJOR &&
		number < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT);
}

static void release_rts(const struct port *port, const struct hart_attach *attach)
{
	bool inverted = attach->config.setting[HART_SET_KEY_INVERTED];

	ioctl(port->fd, inverted ? TIOCMBIS : TIOCMBIC, &(int){ TIOCM_RTS });
}

static unsigned int baud_of(const struct hart_attach *attach)
{
	if (is_given(attach, HART_SET_BAUD))
		return attach->config.setting[HART_SET_BAUD];
	return HART_BAUD_FSK;
}

static bool wants_parity(const struct hart_attach *attach)
{
	return attach->config.setting[HART_SET_PARITY] == HART_PARITY_ODD;
}

/* On RS-485 the driver's default is to leave RTS alone, unless the user has inverted it. */
static bool driver_keys(const struct hart_attach *attach)
{
	const int32_t *settings = attach->config.setting;

	if (is_given(attach, HART_SET_KEYING))
		return settings[HART_SET_KEYING] == HART_KEYING_TIMED;
	return settings[HART_SET_KEY_INVERTED] ||
	       (baud_of(attach) == HART_BAUD_FSK && wants_parity(attach));
}

/* A serial driver ignores modes that it lacks, so the caller has read the mode back. */
static void check_parity(const struct port *port, const struct termios *mode, bool odd)
{
	if (!odd && mode->c_cflag & PARENB)
		errx(EXIT_FAILURE, "%s: this port cannot do without parity", port->path);
	if (odd && (mode->c_cflag & (ODD_PARITY | CMSPAR)) != ODD_PARITY && !is_pty(port->fd))
		errx(EXIT_FAILURE,
		     "%s: this port cannot do odd parity, which HART needs; on a Raspberry Pi, use a PL011 and not the mini UART",
		     port->path);
}

/* 8 bits and one stop bit, with errors reported and nothing interpreted. */
static void set_mode(const struct port *port, struct termios *mode,
		     const struct hart_attach *attach)
{
	unsigned int baud = baud_of(attach);

	mode->c_iflag = INPCK;
	mode->c_oflag = 0;
	mode->c_lflag = 0;
	/*
	 * No HUPCL: DTR that drops at 1200 bit/s sends some USB bridges into their boot loader,
	 * and RTS that drops keys an inverted modem. The driver releases RTS by itself.
	 */
	mode->c_cflag = (mode->c_cflag & CBAUD) | CS8 | CREAD | CLOCAL;
	if (wants_parity(attach))
		mode->c_cflag |= ODD_PARITY;

	/* glibc may report a mode that the port lacks as EINVAL. */
	if (tcsetattr(port->fd, TCSANOW, mode) && errno != EINVAL)
		err(EXIT_FAILURE, "%s: cannot set its mode", port->path);
	if (!set_speed(port->fd, baud))
		errx(EXIT_FAILURE, "%s: this port cannot do %s %u bit/s", port->path,
		     baud == HART_BAUD_FSK ? "HART's speed," : "a speed of", baud);
	if (tcgetattr(port->fd, mode))
		err(EXIT_FAILURE, "%s", port->path);
	check_parity(port, mode, wants_parity(attach));
}

static void set_rs485(struct port *port, bool inverted)
{
	struct serial_rs485 wanted = {
		.flags = SER_RS485_ENABLED | (inverted ? SER_RS485_RTS_AFTER_SEND : SER_RS485_RTS_ON_SEND),
	}, granted = wanted;

	port->restore_rs485 = !ioctl(port->fd, TIOCGRS485, &port->old_rs485);
	if (!ioctl(port->fd, TIOCSRS485, &granted) &&
	    (granted.flags & wanted.flags) == wanted.flags)
		return;

	if (port->restore_rs485)
		ioctl(port->fd, TIOCSRS485, &port->old_rs485);
	errx(EXIT_FAILURE, "%s: this port has no such RS-485 mode; try --keying timed", port->path);
}

/*
 * With this flag an FTDI adapter passes bytes on every 1 ms, and not every 16. Other ports ignore
 * it. Return: whether the flag was changed.
 */
static bool set_low_latency(int fd, bool on)
{
	struct serial_struct serial;

	if (ioctl(fd, TIOCGSERIAL, &serial) || !!(serial.flags & ASYNC_LOW_LATENCY) == on)
		return false;
	serial.flags ^= (int)ASYNC_LOW_LATENCY;
	return !ioctl(fd, TIOCSSERIAL, &serial);
}

/*
 * A 16550 interrupts when its receive FIFO has this many bytes. It holds fewer back for four
 * characters, and so delays the end of most replies. Other ports lack the attribute.
 * Return: the level that the port had, or 0 if it was not changed.
 */
static long set_rx_trigger(int fd, long bytes)
{
	char path[64], text[16] = {};
	long before = 0;
	struct stat node;
	int attribute;

	if (fstat(fd, &node))
		return 0;
	snprintf(path, sizeof(path), "/sys/dev/char/%u:%u/rx_trig_bytes", major(node.st_rdev),
		 minor(node.st_rdev));
	attribute = open(path, O_RDWR | O_CLOEXEC);
	if (attribute < 0)
		return 0;

	if (pread(attribute, text, sizeof(text) - 1, 0) > 0)
		before = strtol(text, NULL, 10);
	if (!before || before == bytes || dprintf(attribute, "%ld", bytes) < 0)
		before = 0;
	close(attribute);
	return before;
}

/* Exits if the port will not do. */
void port_open(struct port *port, const char *path, const struct hart_attach *attach)
{
	const int32_t *settings = attach->config.setting;
	struct termios mode;

	*port = (struct port){ path, open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC) };
	if (port->fd < 0 && errno != EBUSY)
		err(EXIT_FAILURE, "%s", path);
	if (port->fd >= 0 && tcgetattr(port->fd, &mode))
		errx(EXIT_FAILURE, "%s: not a serial port", path);
	if (port->fd < 0 || flock(port->fd, LOCK_EX | LOCK_NB))
		errx(EXIT_FAILURE, "%s: another program is using it", path);

	/* A hartattach that was killed leaves its channel behind if anyone else has the port open. */
	if (ioctl(port->fd, TIOCSETD, &(int){ N_TTY }))
		err(EXIT_FAILURE, "%s", path);
	/* Opening has asserted RTS, and a modem that it keys is jamming the loop. */
	if (driver_keys(attach))
		release_rts(port, attach);

	set_mode(port, &mode, attach);
	if (settings[HART_SET_KEYING] == HART_KEYING_RS485)
		set_rs485(port, settings[HART_SET_KEY_INVERTED]);
	port->restore_latency = set_low_latency(port->fd, true);
	if (baud_of(attach) > HART_BAUD_FSK && baud_of(attach) <= EACH_BYTE_BAUD_MAX)
		port->old_rx_trigger = set_rx_trigger(port->fd, 1);
	/* Every open asserts RTS, so let nobody but root open the port. */
	ioctl(port->fd, TIOCEXCL);
}

/*
 * Whoever opens the port next asserts RTS, and only HUPCL drops it again when they close it. That
 * drops DTR too, which is harmless at any speed but 1200 bit/s.
 */
static void drop_rts_at_each_close(int fd)
{
	struct termios mode;

	if (tcgetattr(fd, &mode))
		return;
	mode.c_cflag |= HUPCL;
	cfsetspeed(&mode, B9600);
	tcsetattr(fd, TCSANOW, &mode);
}

void port_close(struct port *port, const struct hart_attach *attach)
{
	ioctl(port->fd, TIOCSETD, &(int){ N_TTY });
	ioctl(port->fd, TIOCNXCL);
	if (port->restore_latency)
		set_low_latency(port->fd, false);
	if (port->old_rx_trigger)
		set_rx_trigger(port->fd, port->old_rx_trigger);
	if (port->restore_rs485) {
		ioctl(port->fd, TIOCSRS485, &port->old_rs485);
		release_rts(port, attach);
	}
	if (!attach->config.setting[HART_SET_KEY_INVERTED])
		drop_rts_at_each_close(port->fd);
	close(port->fd);
}
