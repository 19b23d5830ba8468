// SPDX-License-Identifier: GPL-2.0
/* The least that a program can do to read a cached value, for "make bench" to compare with. */

#include <fcntl.h>
#include <linux/hart.h>
#include <sys/ioctl.h>

int main(void)
{
	struct hart_variables values = {};

	return ioctl(open("/dev/hart0", O_RDONLY), HART_IOC_GET_VARIABLES, &values) != 0;
}
