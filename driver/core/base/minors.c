// SPDX-License-Identifier: GPL-2.0
/* The N of /dev/hartN, and the list of all channels by it. */

#include <linux/fs.h>
#include <linux/xarray.h>

#include "core/base/base.h"

static dev_t hart_devt;
/* A channel is added and removed under the alarm lock, so that a dump of alarms may walk them. */
static DEFINE_XARRAY_ALLOC(hart_channels);

/* Give the channel the lowest free number. This allocates, so the caller holds no lock. */
int hart_minor_add(struct hart_channel *ch)
{
	u32 minor;
	int err;

	err = xa_alloc(&hart_channels, &minor, NULL, XA_LIMIT(0, HART_MINORS - 1), GFP_KERNEL);
	if (err)
		return err;

	/* The entry exists by now, so storing in it needs no memory. */
	hart_alarm_lock();
	ch->dev.devt = MKDEV(MAJOR(hart_devt), minor);
	xa_store(&hart_channels, minor, ch, GFP_NOWAIT);
	hart_alarm_unlock();
	return 0;
}

void hart_minor_remove(struct hart_channel *ch)
{
	hart_alarm_lock();
	xa_erase(&hart_channels, hart_channel_minor(ch));
	hart_alarm_unlock();
}

/*
 * Needs the alarm lock. Return: the first channel from @minor on, whose number @minor gets; or
 * NULL.
 */
const struct hart_channel *hart_minor_next(unsigned long *minor)
{
	return xa_find(&hart_channels, minor, HART_MINORS - 1, XA_PRESENT);
}

int __init hart_minors_init(void)
{
	return alloc_chrdev_region(&hart_devt, 0, HART_MINORS, "hart");
}

void hart_minors_exit(void)
{
	unregister_chrdev_region(hart_devt, HART_MINORS);
	xa_destroy(&hart_channels);
}
