// SPDX-License-Identifier: GPL-2.0
/* The hart-slot bus, on which a card in a rack meets its driver. */

#include <linux/platform_device.h>
#include <linux/property.h>
#include <linux/slab.h>
#include <linux/suspend.h>

#include "compat.h"
#include "rack.h"

#define to_hart_slot(d)	       container_of(d, struct hart_slot, dev)
#define to_hart_slot_driver(d) container_of(d, struct hart_slot_driver, driver)

#define HART_SLOT_MODALIAS     "hart-slot:m%u"

static int hart_slot_match(struct device *dev, HART_DRIVER_CONST struct device_driver *driver)
{
	return to_hart_slot(dev)->model == to_hart_slot_driver(driver)->model;
}

static int hart_slot_uevent(HART_BUS_UEVENT_CONST struct device *dev, struct kobj_uevent_env *env)
{
	return add_uevent_var(env, "MODALIAS=" HART_SLOT_MODALIAS, to_hart_slot(dev)->model);
}

static int hart_slot_probe(struct device *dev)
{
	return to_hart_slot_driver(dev->driver)->probe(to_hart_slot(dev));
}

static ssize_t modalias_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, HART_SLOT_MODALIAS "\n", to_hart_slot(dev)->model);
}
static DEVICE_ATTR_RO(modalias);

static struct attribute *hart_slot_attrs[] = {
	&dev_attr_modalias.attr,
	NULL,
};
ATTRIBUTE_GROUPS(hart_slot);

/* The card is left in run mode, so its watchdog treats the sleeping host as a dead one. */
static int hart_slot_suspend(struct device *dev)
{
	hart_rack_set_asleep(to_hart_slot(dev), true);
	return 0;
}

static int hart_slot_resume(struct device *dev)
{
	hart_rack_set_asleep(to_hart_slot(dev), false);
	return 0;
}

static bool hart_hibernating;

/*
 * While the hibernation image is being written, the slots stay asleep. A request that was sent then
 * would still be waiting in the image, and would be sent again after the restore.
 */
static int hart_slot_thaw(struct device *dev)
{
	if (hart_hibernating)
		return 0;
	return hart_slot_resume(dev);
}

static const struct dev_pm_ops hart_slot_pm = {
	.suspend = hart_slot_suspend,
	.resume = hart_slot_resume,
	.freeze = hart_slot_suspend,
	.thaw = hart_slot_thaw,
	.poweroff = hart_slot_suspend,
	.restore = hart_slot_resume,
};

static HART_BUS_TYPE hart_slot_bus = {
	.name = "hart-slot",
	.dev_groups = hart_slot_groups,
	.match = hart_slot_match,
	.uevent = hart_slot_uevent,
	.probe = hart_slot_probe,
	.pm = pm_sleep_ptr(&hart_slot_pm),
};

static int hart_slot_wake(struct device *dev, void *unused)
{
	return hart_slot_resume(dev);
}

static int hart_slots_hibernate(struct notifier_block *block, unsigned long event, void *unused)
{
	hart_hibernating = event == PM_HIBERNATION_PREPARE;
	if (event == PM_POST_HIBERNATION)
		bus_for_each_dev(&hart_slot_bus, NULL, NULL, hart_slot_wake);
	return NOTIFY_OK;
}

static struct notifier_block hart_hibernation_notifier = { .notifier_call = hart_slots_hibernate };

/**
 * hart_slot_drivers_register() - register the card drivers of one module
 * @drivers: the drivers, followed by NULL
 * @owner: their module
 *
 * If one of them fails, none stays registered. module_hart_slot_drivers() calls this.
 *
 * Context: Process context. No card's lock and no rack's lock may be held.
 * Return: 0 or a negative error.
 */
int hart_slot_drivers_register(struct hart_slot_driver *const *drivers, struct module *owner)
{
	for (unsigned int i = 0; drivers[i]; i++) {
		int err;

		drivers[i]->driver.bus = &hart_slot_bus;
		drivers[i]->driver.owner = owner;
		err = driver_register(&drivers[i]->driver);
		if (err) {
			while (i--)
				driver_unregister(&drivers[i]->driver);
			return err;
		}
	}
	return 0;
}
EXPORT_SYMBOL_GPL(hart_slot_drivers_register);

/**
 * hart_slot_drivers_unregister() - undo hart_slot_drivers_register()
 * @drivers: the drivers, followed by NULL
 *
 * Context: Process context. No card's lock and no rack's lock may be held.
 */
void hart_slot_drivers_unregister(struct hart_slot_driver *const *drivers)
{
	while (*drivers)
		driver_unregister(&(*drivers++)->driver);
}
EXPORT_SYMBOL_GPL(hart_slot_drivers_unregister);

static void hart_slot_release(struct device *dev)
{
	fwnode_handle_put(dev_fwnode(dev));
	kfree(to_hart_slot(dev));
}

/* Add the device of a card that has been found. It takes over the reference to @node, if any. */
struct hart_slot *hart_slot_add(struct hart_rack *rack, unsigned int index, u16 model,
				struct fwnode_handle *node)
{
	struct hart_slot *slot;
	int err;

	slot = kzalloc(sizeof(*slot), GFP_KERNEL);
	if (!slot) {
		fwnode_handle_put(node);
		return ERR_PTR(-ENOMEM);
	}

	slot->rack = rack;
	slot->base = rack->base + index * HART_WINDOW_SIZE;
	slot->index = index;
	slot->model = model;
	device_initialize(&slot->dev);
	device_set_node(&slot->dev, node);
	slot->dev.bus = &hart_slot_bus;
	slot->dev.parent = rack->dev;
	slot->dev.release = hart_slot_release;

	err = dev_set_name(&slot->dev, "%s-%u", dev_name(rack->dev), index);
	if (!err)
		err = device_add(&slot->dev);
	if (err) {
		put_device(&slot->dev);
		return ERR_PTR(err);
	}

	if (model > HART_MODEL_IB_IL_AI_2_HART)
		dev_warn(&slot->dev, "unknown model %u; the slot is left alone\n", model);
	return slot;
}

static int __init hart_rack_init(void)
{
	int err;

	err = bus_register(&hart_slot_bus);
	if (err)
		return err;

	err = platform_driver_register(&hart_platform_driver);
	if (err)
		goto err_bus;

	err = hart_pci_register();
	if (err)
		goto err_platform;

	register_pm_notifier(&hart_hibernation_notifier);
	return 0;

err_platform:
	platform_driver_unregister(&hart_platform_driver);
err_bus:
	bus_unregister(&hart_slot_bus);
	return err;
}
module_init(hart_rack_init);

static void __exit hart_rack_exit(void)
{
	unregister_pm_notifier(&hart_hibernation_notifier);
	hart_pci_unregister();
	platform_driver_unregister(&hart_platform_driver);
	bus_unregister(&hart_slot_bus);
}
module_exit(hart_rack_exit);

MODULE_DESCRIPTION("Racks of HART I/O modules, on PCI or a platform bus");
MODULE_LICENSE("GPL");
