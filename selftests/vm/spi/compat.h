/* SPDX-License-Identifier: GPL-2.0 */
/* Every test of the kernel's version that the rig's SPI controller needs, the newest first. */
#ifndef RIG_COMPAT_H
#define RIG_COMPAT_H

/* These come before the macros, because a stable kernel may have a backport of what they name. */
#include <linux/spi/spi.h>
#include <linux/version.h>
#include <linux/virtio_config.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 12, 0)
#include <asm/unaligned.h>
#else
#include <linux/unaligned.h>
#endif

/* The older call takes the queues' names and callbacks in two arrays. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 11, 0)
struct virtqueue_info {
	const char *name;
	vq_callback_t *callback;
};

static inline int rig_find_vqs(struct virtio_device *vdev, unsigned int count,
			       struct virtqueue **queues, struct virtqueue_info *info,
			       struct irq_affinity *affinity)
{
	vq_callback_t *callbacks[RIG_QUEUES];
	const char *names[RIG_QUEUES];

	for (unsigned int i = 0; i < count; i++) {
		callbacks[i] = info[i].callback;
		names[i] = info[i].name;
	}
	return virtio_find_vqs(vdev, count, queues, callbacks, names, affinity);
}

#define virtio_find_vqs rig_find_vqs
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 2, 0)
#define devm_spi_alloc_host devm_spi_alloc_master
#endif

#endif /* RIG_COMPAT_H */
