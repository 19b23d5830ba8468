// SPDX-License-Identifier: GPL-2.0
/*
 * The HART core module. Its folders are a stack, and each calls only those before it:
 * proto, base, device, loop, analog, control, user. Documentation/architecture.rst is the guide.
 */

#include <linux/module.h>

#include "core/user/user.h"

static int __init hart_init(void)
{
	int err;

	hart_events_init();
	err = hart_timers_init();
	if (err)
		return err;

	err = hart_minors_init();
	if (err)
		goto err_timers;

	err = class_register(&hart_class);
	if (err)
		goto err_minors;

	err = hart_netlink_init();
	if (err)
		goto err_class;
	return 0;

err_class:
	class_unregister(&hart_class);
err_minors:
	hart_minors_exit();
err_timers:
	hart_timers_exit();
	return err;
}
module_init(hart_init);

static void __exit hart_exit(void)
{
	hart_netlink_exit();
	class_unregister(&hart_class);
	hart_minors_exit();
	hart_timers_exit();
}
module_exit(hart_exit);

MODULE_DESCRIPTION("HART core: character devices, IIO and alarms");
MODULE_LICENSE("GPL");
