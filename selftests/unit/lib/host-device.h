/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What whole drivers need beyond host.h: devices, modules and sleep. Lifetimes are kept,
 * and nothing is registered.
 */
#ifndef UNIT_HOST_DEVICE_H
#define UNIT_HOST_DEVICE_H

struct fwnode_handle;

/* clang-format off */
struct class {
};
/* clang-format on */

struct file_operations {
};

struct device_driver {
	const char *name;
};

#define kref_init(ref)		((ref)->count = 1)
#define kref_get(ref)		((ref)->count++)
#define kref_put(ref, release)	(--(ref)->count ? (void)0 : release(ref))
#define put_device(dev)		((dev)->release(dev))

#define dev_fwnode(dev)		NULL
#define fwnode_handle_get(node) (node)
#define fwnode_handle_put(node)
#define device_set_node(dev, node)

#define device_initialize(dev)
#define device_is_registered(dev) true
#define dev_set_name(dev, ...)	  0
#define dev_set_uevent_suppress(dev, suppress)
#define kobject_uevent(kobj, action)
#define sysfs_create_link(kobj, target, name) 0
#define cdev_init(cdev, operations)
#define cdev_device_add(cdev, dev) 0
#define cdev_device_del(cdev, dev) ((void)0)

#define dev_info(dev, ...)	   ((void)(0 && printf(__VA_ARGS__)))
#define dev_warn		   dev_info
#define dev_err			   dev_info
#define dev_info_ratelimited	   dev_info
#define dev_warn_ratelimited	   dev_info
#define dev_err_ratelimited	   dev_info

#define THIS_MODULE		   NULL
#define MODULE_ALIAS(text)
#define MODULE_DESCRIPTION(text)
#define MODULE_LICENSE(text)
#define module_driver(driver, add, remove)                         \
	static void __attribute__((constructor)) load_module(void) \
	{                                                          \
		add(&(driver));                                    \
	}

#define resource_size_t size_t

#define swap(a, b)                   \
	do {                         \
		typeof(a) was = (a); \
		(a) = (b);           \
		(b) = was;           \
	} while (0)

/* While a caller sleeps, host_meanwhile() runs. Return: false once @end has come. */
bool host_sleep(u64 end);

#define wait_event_timeout(queue, condition, timeout)                    \
	({                                                               \
		u64 until = hart_now() + HART_MSEC((timeout)*1000 / HZ); \
		while (!(condition) && host_sleep(until))                \
			;                                                \
		(long)(condition);                                       \
	})

#define wait_event_killable_timeout wait_event_timeout
#define msleep(ms)		    for (u64 until = hart_now() + HART_MSEC(ms); host_sleep(until);)

/* In lib/core.c. */
void *host_devm_alloc(size_t size);
int devm_add_action_or_reset(struct device *dev, void (*action)(void *data), void *data);

#define devm_add_action		       devm_add_action_or_reset
#define devm_kzalloc(dev, size, flags) host_devm_alloc(size)

#endif /* UNIT_HOST_DEVICE_H */
