/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the driver's state machines need of the kernel, beyond its tools/include.
 * This comes before each file, and the headers that it stands in for are empty.
 */
#ifndef UNIT_HOST_H
#define UNIT_HOST_H

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/types.h>

#include <linux/bitops.h>
#include <linux/err.h>
#include <linux/export.h>
#include <linux/kernel.h>
#include <linux/string.h>
#include <linux/unaligned.h>

#define LINUX_VERSION_CODE	KERNEL_VERSION(6, 12, 0)
#define KERNEL_VERSION(a, b, c) ((a) << 16 | (b) << 8 | (c))

/* Those in tools/include refuse operands of two types, which the kernel's own take. */
#undef min
#undef max
#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))

#undef strscpy
#define strscpy(to, from, size)	    snprintf(to, size, "%s", from)

#define strscpy_pad(to, from, size) strscpy(memset(to, 0, size), from, size)
#define min3(a, b, c)		    min(min(a, b), c)

#define __iomem
#define MSEC_PER_SEC		  1000L
#define U8_MAX			  0xff
#define U16_MAX			  0xffff
#define U32_MAX			  0xffffffffU
#define MINOR(dev)		  ((unsigned int)(dev))

#define div_s64(a, b)		  ((s64)(a) / (b))
#define div_u64(a, b)		  ((u64)(a) / (b))
#define div64_u64		  div_u64
#define array_index_nospec(i, n)  (i)
#define kzalloc(size, flags)	  calloc(1, size)
#define struct_size(p, member, n) (sizeof(*(p)) + (n) * sizeof((p)->member[0]))
#define clamp_t(type, v, lo, hi)  clamp((type)(v), (type)(lo), (type)(hi))
#define kfree			  free
#define kvzalloc		  kzalloc
#define kvcalloc(n, size, flags)  calloc(n, size)
#define kvfree			  free
#define rounddown(x, y)		  ((x) - (x) % (y))
#define __ffs64			  __builtin_ctzll
#define int_sqrt(n)		  ((unsigned long)__builtin_sqrt(n))
#define ERESTARTSYS		  512
#define readw(at)		  (*(const u16 *)(at))

/* A test that sets this sees the card's memory after each word. */
__weak void (*after_writew)(void);

static inline void writew(u16 value, void *at)
{
	*(u16 *)at = value;
	if (after_writew)
		after_writew();
}

#define atomic_set(p, n)       ((p)->counter = (n))
#define atomic64_t	       s64
#define ATOMIC64_INIT(n)       (n)
#define atomic64_inc_return(p) (++*(p))

/* The tests have one thread, and run a channel's timer when its timer_due has come. */
#define mutex_init(lock)
#define mutex_destroy(lock)
#define mutex_lock(lock)
#define mutex_lock_interruptible(lock) 0
#define mutex_unlock(lock)
#define rt_mutex mutex
#define rt_mutex_init(lock)
#define rt_mutex_lock(lock)
#define rt_mutex_unlock(lock)
#define init_waitqueue_head(queue)
#define DEFINE_RT_MUTEX(name) struct mutex name __attribute__((unused))
#define lockdep_assert_held(lock)
#define ktime_get_real_ns() 0
#define wake_up_all(queue)
#define wait_event_interruptible_timeout(queue, condition, timeout) \
	((void)(condition), (int)(timeout))
#define HZ		  100
#define wait_queue_head_t int

#define TRACE_DEFINE_ENUM(name)
#define TP_PROTO(...) (__VA_ARGS__)
#define TRACE_EVENT(name, proto, ...)         \
	static inline void trace_##name proto \
	{                                     \
	}

struct file;
struct module;

struct kref {
	int count;
};

struct cdev {
	struct module *owner;
};

struct device {
	dev_t devt;
	const struct class *class;
	struct device *parent;
	void (*release)(struct device *dev);
};

struct mutex {
};

struct work_struct {
};

struct delayed_work {
};

struct hrtimer {
};

#define memchr_inv host_memchr_inv

static inline void *memchr_inv(const void *start, int c, size_t size)
{
	for (const u8 *byte = start; size--; byte++) {
		if (*byte != c)
			return (void *)byte;
	}
	return NULL;
}

static inline void memcpy_and_pad(void *to, size_t size, const void *from, size_t count, int pad)
{
	memset(to, pad, size);
	memcpy(to, from, count < size ? count : size);
}

#endif /* UNIT_HOST_H */
