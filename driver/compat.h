/* SPDX-License-Identifier: GPL-2.0 */
/* The code is written for Linux 6.12. Every test of the kernel's version is here. */
#ifndef HART_COMPAT_H
#define HART_COMPAT_H

#include <linux/version.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 12, 0)
#include <asm/unaligned.h>
#else
#include <linux/unaligned.h>
#endif

/* The device that a uevent callback gets. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
#define HART_BUS_UEVENT_CONST
#else
#define HART_BUS_UEVENT_CONST const
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 2, 0)
#define HART_CLASS_UEVENT_CONST
#else
#define HART_CLASS_UEVENT_CONST const
#endif

/* A bus_type itself, and the driver that its match callback gets. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 11, 0)
#define HART_BUS_TYPE struct bus_type
#define HART_DRIVER_CONST
#else
#define HART_BUS_TYPE	  const struct bus_type
#define HART_DRIVER_CONST const
#endif

/* The types in a line discipline's and a serdev client's receive callbacks. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 0)
#define HART_LDISC_FLAG	 char
#define HART_LDISC_COUNT int
#else
#define HART_LDISC_FLAG	 u8
#define HART_LDISC_COUNT size_t
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 8, 0)
#define HART_SERDEV_COUNT int
#else
#define HART_SERDEV_COUNT size_t
#endif

#endif /* HART_COMPAT_H */
