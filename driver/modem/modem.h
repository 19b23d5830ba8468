/* SPDX-License-Identifier: GPL-2.0 */
/* A serial HART modem: a port, a thread for its timers, and a tty or a serdev device under it. */
#ifndef HART_MODEM_H
#define HART_MODEM_H

#include <linux/mutex.h>
#include <linux/notifier.h>
#include <linux/wait.h>

#include "port.h"

struct hart_adc;
struct tty_port;

/**
 * struct hart_modem - a serial modem, as a card with one channel
 * @dev: its device
 * @card: the core's side of it
 * @thread: keeps the link's time, and sets RTS
 * @wait: where that thread sleeps
 * @kicked: the thread has something to do before its time is up
 * @sleep_notifier: releases RTS before the system sleeps
 * @reboot_notifier: and before it reboots
 * @flags_batches: the port may flag a whole batch for one byte's error
 * @uart_keys: the UART is in RS-485 mode, which only its owner can change
 * @rts_lock: held while RTS is set; taken before the card's lock
 * @running: it has been started, and not yet stopped. The card's lock guards this and the rest.
 * @frozen: the system is going to sleep
 * @keying_unconfirmed: a change of the settings waits for RTS to follow it
 * @wake_at: when the thread's sleep ends
 * @port: the serial port, with the link in it
 */
struct hart_modem {
	struct device *dev;
	struct hart_card *card;
	struct task_struct *thread;
	wait_queue_head_t wait;
	atomic_t kicked;
	struct notifier_block sleep_notifier;
	struct notifier_block reboot_notifier;
	bool flags_batches;
	bool uart_keys;
	struct mutex rts_lock;

	bool running;
	bool frozen;
	bool keying_unconfirmed;
	u64 wake_at;
	struct hart_port port;
};

static inline s32 hart_modem_setting(struct hart_modem *modem, enum hart_setting id)
{
	return hart_channel_settings(hart_card_channel(modem->card, 0))->value[id];
}

/* modem.c */
struct hart_modem *devm_hart_modem_alloc(struct device *dev, void *data, bool has_adc);
void hart_modem_default_for_rs485(struct hart_modem *modem, bool chosen_role, bool chosen_keying);
int devm_hart_modem_start(struct hart_modem *modem, const struct hart_port_ops *ops,
			  const char *name);
void hart_modem_silence(struct hart_modem *modem);
void hart_modem_receive(struct hart_modem *modem, const u8 *bytes, const u8 *tty_flags,
			size_t count);
bool hart_tty_port_has_bytes(struct tty_port *port);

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
