/* SPDX-License-Identifier: GPL-2.0 */
/* The inside of the rack module. */
#ifndef HART_RACK_H
#define HART_RACK_H

#include <linux/rtmutex.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "slot.h"

/* One position in the rack, whether or not a card is in it. Only the hot-plug work changes it. */
struct hart_bay {
	struct hart_slot *slot; /* NULL until a card has been found here */
	int seen; /* the model code at the last presence poll */
	unsigned int seen_for; /* how many polls in a row have read that code */
};

/**
 * struct hart_rack - a region of memory with one window for each slot
 * @dev: the PCI or platform device
 * @name: its label, or else its device's name
 * @base: the first slot's window
 * @num_slots: how many slots the driver uses
 * @poll_us: the time between two passes, while the cards have to be polled
 * @irq: its interrupt; 0 if the rack is always polled
 * @thread: makes the passes; a pass serves each slot in @served once
 * @wait: where @thread sleeps between passes
 * @kicked: @thread is to make a pass without waiting for its time
 * @masked: the handler has masked @irq, and the next pass unmasks it
 * @lock: guards @served, and is held for a whole pass; taken before a card's lock
 * @served: the slots that have a driver
 * @hotplug: polls the slots for new cards
 * @bays: what @hotplug has found in each slot
 */
struct hart_rack {
	struct device *dev;
	const char *name;
	void __iomem *base;
	unsigned int num_slots;
	u32 poll_us;
	int irq;

	struct task_struct *thread;
	wait_queue_head_t wait;
	atomic_t kicked;
	atomic_t masked;

	struct rt_mutex lock;
	struct hart_slot *served[HART_WINDOW_SLOTS];

	struct delayed_work hotplug;
	struct hart_bay bays[HART_WINDOW_SLOTS];
};

/* rack.c */
struct hart_rack *devm_hart_rack_alloc(struct device *dev, void __iomem *base,
				       resource_size_t size);
int devm_hart_rack_start(struct hart_rack *rack, int irq);
void hart_rack_stop(struct hart_rack *rack);
void hart_rack_serve(struct hart_rack *rack, unsigned int index, struct hart_slot *slot);
void hart_rack_set_asleep(struct hart_slot *slot, bool asleep);
void hart_rack_kick(struct hart_rack *rack);

/* slot.c */
bool hart_slot_service(struct hart_slot *slot);

/* bus.c */
struct hart_slot *hart_slot_add(struct hart_rack *rack, unsigned int index, u16 model,
				struct fwnode_handle *node);

/* platform.c */
extern struct platform_driver hart_platform_driver;

/* pci.c */
#ifdef CONFIG_PCI
int hart_pci_register(void);
void hart_pci_unregister(void);
#else
static inline int hart_pci_register(void)
{
	return 0;
}

static inline void hart_pci_unregister(void)
{
}
#endif

#endif /* HART_RACK_H */
