/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The code is written for Linux 7.3, and builds back to 6.1. Every test of the
 * kernel's version is here, the newest first.
 */
#ifndef HART_COMPAT_H
#define HART_COMPAT_H

/* These come before the macros, because a stable kernel may have a backport of what they name. */
#include <linux/hrtimer.h>
#include <linux/iio/buffer.h>
#include <linux/version.h>

/* The older call cannot check the size of the scan. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 16, 0)
#define iio_push_to_buffers_with_ts(iio, scan, size, timestamp) \
	((void)(size), iio_push_to_buffers_with_timestamp(iio, scan, timestamp))
#endif

/* The older call leaves it to the caller to set the timer's function. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
#define hrtimer_setup(timer, callback, clock, mode) \
	(hrtimer_init(timer, clock, mode), (timer)->function = (callback))
#endif

/* The type of the state that IIO's write_event_config callback gets. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
#define HART_EVENT_STATE int
#else
#define HART_EVENT_STATE bool
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 12, 0)
#include <asm/unaligned.h>
#else
#include <linux/unaligned.h>
#endif

/* A bus_type itself, and the driver that its match callback gets. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 11, 0)
#define HART_BUS_TYPE struct bus_type
#define HART_DRIVER_CONST
#else
#define HART_BUS_TYPE	  const struct bus_type
#define HART_DRIVER_CONST const
#endif

/* What a serdev client's receive callback returns. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 8, 0)
#define HART_SERDEV_COUNT int
#elif LINUX_VERSION_CODE < KERNEL_VERSION(6, 9, 0)
#define HART_SERDEV_COUNT ssize_t
#else
#define HART_SERDEV_COUNT size_t
#endif

/* The types in a line discipline's receive callback. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 0)
#define HART_LDISC_FLAG	 char
#define HART_LDISC_COUNT int
#else
#define HART_LDISC_FLAG	 u8
#define HART_LDISC_COUNT size_t
#endif

/* The device that a bus's uevent callback gets, and the one that a class's gets. */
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

#endif /* HART_COMPAT_H */
