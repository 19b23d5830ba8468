// SPDX-License-Identifier: GPL-2.0
/*
 * Setting a serial port's speed. The C library knows only the traditional speeds, and its header
 * cannot be used beside the kernel's.
 */

#include <asm/termbits.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include "hartattach.h"
#include "util.h"

/* A traditional speed keeps its own code, which other programs can read back. */
static const struct {
	unsigned int baud;
	tcflag_t code;
} speeds[] = {
	{ 1200, B1200 },   { 1800, B1800 },   { 2400, B2400 },
	{ 4800, B4800 },   { 9600, B9600 },   { 19200, B19200 },
	{ 38400, B38400 }, { 57600, B57600 }, { 115200, B115200 },
};

static tcflag_t speed_code(unsigned int baud)
{
	for (size_t i = 0; i < ARRAY_SIZE(speeds); i++) {
		if (speeds[i].baud == baud)
			return speeds[i].code;
	}
	return BOTHER;
}

/* If a port's speed is locked, c_ospeed may show what was asked for, so the code goes first. */
static unsigned int speed_of(const struct termios2 *mode)
{
	tcflag_t code = mode->c_cflag & CBAUD;

	for (size_t i = 0; i < ARRAY_SIZE(speeds); i++) {
		if (speeds[i].code == code)
			return speeds[i].baud;
	}
	return code == BOTHER ? mode->c_ospeed : 0;
}

/* Return: whether the port now has that speed, to within 2 %. */
bool set_speed(int fd, unsigned int baud)
{
	struct termios2 mode;

	if (ioctl(fd, TCGETS2, &mode))
		return false;
	mode.c_cflag = (mode.c_cflag & ~(CBAUD | CIBAUD)) | speed_code(baud);
	mode.c_ispeed = baud;
	mode.c_ospeed = baud;
	if (ioctl(fd, TCSETS2, &mode) || ioctl(fd, TCGETS2, &mode))
		return false;
	return abs((int)speed_of(&mode) - (int)baud) <= (int)baud / 50;
}
