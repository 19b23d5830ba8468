/* SPDX-License-Identifier: GPL-2.0 */
/* A serial HART modem: the link layer, a thread for its timers, and one of two ports. */
#ifndef HART_MODEM_H
#define HART_MODEM_H

#include <linux/notifier.h>
#include <linux/wait.h>

#include "link.h"

struct hart_adc;

struct hart_modem {
	struct device *dev;
	struct hart_card *card;
	struct task_struct *thread;
	wait_queue_head_t wait;
	atomic_t kicked;
	struct notifier_block sleep_notifier;
	struct notifier_block reboot_notifier;
	void *port; /* the port's own */

	/* Under the card's lock. */
	bool running;
	bool frozen;
	u64 wake_at;
	struct hart_link link;
};

static inline void *hart_link_port(struct hart_link *link)
{
	return container_of(link, struct hart_modem, link)->port;
}

/* modem.c */
struct hart_modem *devm_hart_modem_alloc(struct device *dev, void *port, bool has_adc);
int devm_hart_modem_start(struct hart_modem *modem, const struct hart_port_ops *ops,
			  const char *name);
void hart_modem_silence(struct hart_modem *modem);
void hart_modem_receive(struct hart_modem *modem, const u8 *bytes, const u8 *tty_flags,
			size_t count);

/* adc.c */
struct hart_adc *devm_hart_adc_get(struct device *dev);
int devm_hart_adc_start(struct hart_adc *adc, struct hart_modem *modem);

/* ldisc.c */
int hart_ldisc_register(void);
void hart_ldisc_unregister(void);

/* serdev.c */
#if IS_ENABLED(CONFIG_SERIAL_DEV_BUS)
int hart_serdev_register(void);
void hart_serdev_unregister(void);
#else
static inline int hart_serdev_register(void)
{
	return 0;
}

static inline void hart_serdev_unregister(void)
{
}
#endif

#endif /* HART_MODEM_H */
