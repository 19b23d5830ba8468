// SPDX-License-Identifier: GPL-2.0
/* The HART core module. */

#include <linux/fs.h>
#include <linux/module.h>
#include <linux/timekeeping.h>

#include "core.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

dev_t hart_devt;
struct workqueue_struct *hart_workqueue;

/* This clock runs on while the system sleeps, as the age of a value must. */
u64 hart_now(void)
{
	return ktime_get_boottime_ns();
}
EXPORT_SYMBOL_GPL(hart_now);

static int __init hart_init(void)
{
	int err;

	/* A timer may write to a card, which must not happen while its bus is suspended. */
	hart_workqueue = alloc_workqueue("hart", WQ_HIGHPRI | WQ_FREEZABLE, 0);
	if (!hart_workqueue)
		return -ENOMEM;

	err = alloc_chrdev_region(&hart_devt, 0, HART_MINORS, "hart");
	if (err)
		goto err_workqueue;

	err = class_register(&hart_class);
	if (err)
		goto err_region;

	err = hart_alarm_init();
	if (err)
		goto err_class;
	return 0;

err_class:
	class_unregister(&hart_class);
err_region:
	unregister_chrdev_region(hart_devt, HART_MINORS);
err_workqueue:
	destroy_workqueue(hart_workqueue);
	return err;
}
module_init(hart_init);

static void __exit hart_exit(void)
{
	hart_alarm_exit();
	class_unregister(&hart_class);
	unregister_chrdev_region(hart_devt, HART_MINORS);
	destroy_workqueue(hart_workqueue);
}
module_exit(hart_exit);

MODULE_DESCRIPTION("HART core: character devices, IIO and alarms");
MODULE_LICENSE("GPL");
