// SPDX-License-Identifier: GPL-2.0
/*
 * A rack, on whatever bus: the thread that serves its cards, and hot-plug. Each time that the
 * thread wakes, it makes one pass, which serves every slot that has a driver.
 */

#include <linux/delay.h>
#include <linux/interrupt.h>
#include <linux/kthread.h>
#include <linux/of.h>
#include <linux/property.h>
#include <linux/sched.h>

#include "rack.h"

#define HART_POLL_MIN_US   500
#define HART_POLL_MAX_US   20000
/* With an interrupt, the thread still has to feed watchdogs and notice a loss. */
#define HART_TICK_US	   HART_POLL_MAX_US
/* The shortest pause between two passes. It bounds the cost of an interrupt storm. */
#define HART_REST_US	   200

#define HART_HOTPLUG_TIME  (HZ / 10)
/* A model code counts once this many polls in a row have read it, so noise replaces no card. */
#define HART_HOTPLUG_POLLS 3

static unsigned int poll_us = 2000;
module_param(poll_us, uint, 0444);
MODULE_PARM_DESC(poll_us, "Poll interval of a rack without an interrupt (500 to 20000 us)");

void hart_rack_kick(struct hart_rack *rack)
{
	atomic_set(&rack->kicked, 1);
	wake_up(&rack->wait);
}

/*
 * If the thread has not yet handled the previous interrupt, mask the line, so that an interrupt
 * storm cannot starve the thread. IRQF_ONESHOT would not do that, because the kernel ignores it for
 * PCI's MSI.
 *
 * Where handlers run as threads, as on PREEMPT_RT, this handler may run again after the line is
 * masked. It must not mask the line twice, because the thread unmasks it only once.
 */
static irqreturn_t hart_rack_irq(int irq, void *data)
{
	struct hart_rack *rack = data;

	if (atomic_read(&rack->kicked) && !atomic_read(&rack->masked)) {
		disable_irq_nosync(irq);
		atomic_xchg(&rack->masked, 1);
	}
	hart_rack_kick(rack);
	return IRQ_HANDLED;
}

/* Start to serve a slot, or stop if @slot is NULL. A pass that is under way finishes first. */
void hart_rack_serve(struct hart_rack *rack, unsigned int index, struct hart_slot *slot)
{
	rt_mutex_lock(&rack->lock);
	rack->served[index] = slot;
	rt_mutex_unlock(&rack->lock);
	hart_rack_kick(rack);
}

/* A slot is not served while the system sleeps, because its window may be out of reach. */
void hart_rack_set_asleep(struct hart_slot *slot, bool asleep)
{
	rt_mutex_lock(&slot->rack->lock);
	slot->asleep = asleep;
	rt_mutex_unlock(&slot->rack->lock);
	hart_rack_kick(slot->rack);
}

/* Return: microseconds until the next pass. */
static u32 hart_rack_pass(struct hart_rack *rack)
{
	bool poll = false;

	rt_mutex_lock(&rack->lock);
	for (unsigned int i = 0; i < rack->num_slots; i++) {
		struct hart_slot *slot = rack->served[i];

		if (slot && !slot->asleep)
			poll |= hart_slot_service(slot) || !rack->irq;
	}
	rt_mutex_unlock(&rack->lock);
	return poll ? rack->poll_us : HART_TICK_US;
}

/*
 * The thread is not freezable, because PCI may remove a rack, and so stop the thread, before tasks
 * are thawed.
 */
static int hart_rack_thread(void *data)
{
	struct hart_rack *rack = data;

	while (!kthread_should_stop()) {
		ktime_t done;
		u32 sleep_us;

		atomic_xchg(&rack->kicked, 0);
		if (atomic_xchg(&rack->masked, 0))
			enable_irq(rack->irq);
		sleep_us = hart_rack_pass(rack);
		done = ktime_get();

		wait_event_interruptible_hrtimeout(rack->wait,
						   atomic_read(&rack->kicked) ||
							   kthread_should_stop(),
						   ns_to_ktime((u64)sleep_us * NSEC_PER_USEC));
		if (ktime_us_delta(ktime_get(), done) < HART_REST_US)
			usleep_range(HART_REST_US, 2 * HART_REST_US);
	}
	return 0;
}

static struct fwnode_handle *hart_rack_slot_node(struct hart_rack *rack, unsigned int index)
{
	struct fwnode_handle *child;
	u32 reg;

	fwnode_for_each_available_child_node(dev_fwnode(rack->dev), child) {
		if (!fwnode_property_read_u32(child, "reg", &reg) && reg == index)
			return child;
	}
	return NULL;
}

static void hart_rack_empty_bay(struct hart_bay *bay)
{
	if (bay->slot)
		device_unregister(&bay->slot->dev);
	bay->slot = NULL;
}

/* Read a slot's model code. Return: whether the last @polls polls have all shown the same card. */
static bool hart_rack_bay_has_card(struct hart_rack *rack, unsigned int index, unsigned int polls)
{
	int model = hart_window_model(rack->base + index * HART_WINDOW_SIZE);
	struct hart_bay *bay = &rack->bays[index];

	if (model == bay->seen)
		bay->seen_for = min(bay->seen_for + 1, polls);
	else
		bay->seen_for = 1;
	bay->seen = model;
	return bay->seen_for >= polls && model > HART_MODEL_EMPTY && model != U16_MAX;
}

/*
 * Add a device for each new card. When a card is pulled, its devices are kept: a replacement of the
 * same model takes them over. Only a card of another model removes them.
 */
static void hart_rack_poll_presence(struct hart_rack *rack, unsigned int polls)
{
	for (unsigned int i = 0; i < rack->num_slots; i++) {
		struct hart_bay *bay = &rack->bays[i];
		struct hart_slot *slot = bay->slot;

		if (!hart_rack_bay_has_card(rack, i, polls))
			continue;
		if (slot && slot->model == bay->seen) {
			if (atomic_xchg(&slot->probe_again, 0) && device_attach(&slot->dev) < 0)
				dev_err(&slot->dev, "cannot bind a driver\n");
			continue;
		}

		hart_rack_empty_bay(bay);
		slot = hart_slot_add(rack, i, bay->seen, hart_rack_slot_node(rack, i));
		if (IS_ERR(slot))
			dev_err_ratelimited(rack->dev, "slot %u: %pe\n", i, slot);
		else
			bay->slot = slot;
	}
}

static void hart_rack_hotplug(struct work_struct *work)
{
	struct hart_rack *rack = container_of(work, struct hart_rack, hotplug.work);

	hart_rack_poll_presence(rack, HART_HOTPLUG_POLLS);
	queue_delayed_work(system_freezable_wq, &rack->hotplug, HART_HOTPLUG_TIME);
}

static int hart_rack_check_magic(struct hart_rack *rack)
{
	bool other_version = false;

	/* A slot whose card is lost may read as all ones, so one slot with the magic is enough. */
	for (unsigned int i = 0; i < rack->num_slots; i++) {
		int model = hart_window_model(rack->base + i * HART_WINDOW_SIZE);

		if (model >= 0)
			return 0;
		other_version |= model == -EPROTO;
	}
	if (other_version)
		return dev_err_probe(rack->dev, -ENODEV, "the rack window is not of version 1\n");
	return dev_err_probe(rack->dev, -ENODEV, "not a rack: no slot has the magic\n");
}

/* ACPI has objects of its own under a PCI device, such as power resources. They have no reg. */
static bool hart_rack_node_is_slot(const struct fwnode_handle *node)
{
	return is_of_node(node) || fwnode_property_present(node, "reg");
}

static int hart_rack_read_firmware(struct hart_rack *rack)
{
	struct device *dev = rack->dev;
	struct fwnode_handle *child;
	unsigned long seen = 0;
	int err = 0;
	u32 reg;

	if (device_property_present(dev, "label") &&
	    device_property_read_string(dev, "label", &rack->name))
		return dev_err_probe(dev, -EINVAL, "label: must be a string\n");

	if (device_property_present(dev, "hart,poll-interval-us"))
		err = device_property_read_u32(dev, "hart,poll-interval-us", &rack->poll_us);
	if (err || rack->poll_us < HART_POLL_MIN_US || rack->poll_us > HART_POLL_MAX_US)
		return dev_err_probe(dev, -EINVAL, "the poll interval must be %d to %d us\n",
				     HART_POLL_MIN_US, HART_POLL_MAX_US);

	fwnode_for_each_available_child_node(dev_fwnode(dev), child) {
		bool in_rack;

		if (!hart_rack_node_is_slot(child))
			continue;
		in_rack = !fwnode_property_read_u32(child, "reg", &reg) && reg < rack->num_slots;
		if (in_rack && !__test_and_set_bit(reg, &seen))
			continue;
		dev_err(dev, "%pfwP: reg: must be a slot below %u that no other node has\n", child,
			rack->num_slots);
		fwnode_handle_put(child);
		return -EINVAL;
	}
	return 0;
}

/* Check that a region is a rack, and allocate its state. Nothing is written to the region. */
struct hart_rack *devm_hart_rack_alloc(struct device *dev, void __iomem *base, resource_size_t size)
{
	struct hart_rack *rack;
	int err;

	if (!size || !IS_ALIGNED(size, HART_WINDOW_SIZE))
		return ERR_PTR(dev_err_probe(dev, -EINVAL,
					     "the region is not whole slots of %d bytes\n",
					     HART_WINDOW_SIZE));

	rack = devm_kzalloc(dev, sizeof(*rack), GFP_KERNEL);
	if (!rack)
		return ERR_PTR(-ENOMEM);

	rack->dev = dev;
	rack->name = dev_name(dev);
	rack->base = base;
	rack->num_slots = min_t(resource_size_t, size / HART_WINDOW_SIZE, HART_WINDOW_SLOTS);
	rack->poll_us = poll_us;
	rt_mutex_init(&rack->lock);
	init_waitqueue_head(&rack->wait);
	INIT_DELAYED_WORK(&rack->hotplug, hart_rack_hotplug);
	dev_set_drvdata(dev, rack);

	err = hart_rack_check_magic(rack);
	if (!err)
		err = hart_rack_read_firmware(rack);
	if (err)
		return ERR_PTR(err);
	return rack;
}

/* Put every card in idle mode and remove it. */
void hart_rack_stop(struct hart_rack *rack)
{
	cancel_delayed_work_sync(&rack->hotplug);
	for (unsigned int i = 0; i < rack->num_slots; i++)
		hart_rack_empty_bay(&rack->bays[i]);
}

static void hart_rack_release(void *data)
{
	struct hart_rack *rack = data;

	hart_rack_stop(rack);
	kthread_stop(rack->thread);
}

/*
 * Start the thread and hot-plug. If @irq is 0, the rack is polled. The cards that are already in
 * the rack have their devices when this returns.
 */
int devm_hart_rack_start(struct hart_rack *rack, int irq)
{
	struct task_struct *thread;
	int err;

	if (irq) {
		err = devm_request_irq(rack->dev, irq, hart_rack_irq, 0, KBUILD_MODNAME, rack);
		if (err)
			return dev_err_probe(rack->dev, err, "cannot have interrupt %d\n", irq);
		rack->irq = irq;
	}

	thread = kthread_run(hart_rack_thread, rack, "hart/%s", rack->name);
	if (IS_ERR(thread))
		return (int)PTR_ERR(thread);
	/* Run at real-time priority, so that a busy machine does not trip the cards' watchdogs. */
	sched_set_fifo_low(thread);
	rack->thread = thread;

	/* Nothing may fail once a card has been started: undoing that would move its outputs. */
	err = devm_add_action_or_reset(rack->dev, hart_rack_release, rack);
	if (err)
		return err;

	dev_info(rack->dev, "%u slots, %s\n", rack->num_slots,
		 irq ? "with an interrupt" : "polled");
	hart_rack_poll_presence(rack, 1);
	queue_delayed_work(system_freezable_wq, &rack->hotplug, HART_HOTPLUG_TIME);
	return 0;
}
