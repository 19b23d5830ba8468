// SPDX-License-Identifier: GPL-2.0
/* A modem as a back end of the core. Received bytes drive the link; a thread keeps its time. */

#include <linux/delay.h>
#include <linux/device.h>
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/reboot.h>
#include <linux/sched.h>
#include <linux/suspend.h>
#include <linux/tty.h>

#include "modem.h"

#define HART_MODEM_DEVICES 15

static void hart_modem_wake(struct hart_modem *modem)
{
	atomic_set(&modem->kicked, 1);
	wake_up(&modem->wait);
}

static enum hart_byte_flag hart_byte_flag(u8 tty_flag)
{
	switch (tty_flag) {
	case TTY_NORMAL:
		return HART_BYTE_GOOD;
	case TTY_PARITY:
		return HART_BYTE_PARITY;
	case TTY_OVERRUN:
		return HART_BYTE_OVERRUN;
	default:
		return HART_BYTE_FRAMING;
	}
}

/* In process context. The next request goes out from here, without waiting for the thread. */
void hart_modem_receive(struct hart_modem *modem, const u8 *bytes, const u8 *tty_flags,
			size_t count)
{
	u64 now, next;

	hart_card_lock(modem->card);
	if (modem->running && !modem->frozen) {
		now = hart_now();
		for (size_t i = 0; i < count; i++)
			hart_link_receive(&modem->link, bytes[i],
					  hart_byte_flag(tty_flags ? tty_flags[i] : TTY_NORMAL),
					  now);

		next = hart_link_step(&modem->link, now);
		if (next < modem->wake_at) {
			modem->wake_at = next;
			hart_modem_wake(modem);
		}
	}
	hart_card_unlock(modem->card);
}

/* Never with RTS asserted, which would jam the loop for as long as the system sleeps. */
static void hart_modem_pause(struct hart_modem *modem)
{
	u64 now;

	hart_card_lock(modem->card);
	modem->frozen = true;
	now = hart_now();
	if (modem->link.release_at > now)
		fsleep(div_u64(modem->link.release_at - now, NSEC_PER_USEC));
	hart_link_release(&modem->link);
	hart_card_unlock(modem->card);
}

static void hart_modem_resume(struct hart_modem *modem)
{
	hart_card_lock(modem->card);
	hart_turn_start(&modem->link.turn, hart_now());
	modem->link.available_at = hart_now();
	modem->frozen = false;
	hart_card_unlock(modem->card);
	hart_modem_wake(modem);
}

/* The thread is not freezable: USB may hang a port up, and so stop it, before tasks are thawed. */
static int hart_modem_sleep(struct notifier_block *block, unsigned long event, void *unused)
{
	struct hart_modem *modem = container_of(block, struct hart_modem, sleep_notifier);

	if (event == PM_SUSPEND_PREPARE || event == PM_HIBERNATION_PREPARE ||
	    event == PM_RESTORE_PREPARE)
		hart_modem_pause(modem);
	else
		hart_modem_resume(modem);
	return NOTIFY_OK;
}

static int hart_modem_thread(void *data)
{
	struct hart_modem *modem = data;

	while (!kthread_should_stop()) {
		u64 now, sleep;

		atomic_xchg(&modem->kicked, 0);
		hart_card_lock(modem->card);

		modem->wake_at = modem->running && !modem->frozen ?
					 hart_link_step(&modem->link, hart_now()) :
					 HART_LINK_NEVER;
		now = hart_now();
		sleep = modem->wake_at > now ? min_t(u64, modem->wake_at - now, KTIME_MAX) : 0;
		hart_card_unlock(modem->card);

		wait_event_interruptible_hrtimeout(modem->wait,
						   atomic_read(&modem->kicked) ||
							   kthread_should_stop(),
						   ns_to_ktime(sleep));
	}
	return 0;
}

static void hart_modem_kick(void *priv, unsigned int channel)
{
	hart_modem_wake(priv);
}

static void hart_modem_configure(void *priv)
{
	struct hart_modem *modem = priv;

	hart_link_configure(&modem->link, hart_now());
	hart_card_configured(modem->card, 0, NULL);
	hart_modem_wake(modem);
}

static const struct hart_ops hart_modem_ops = {
	.configure = hart_modem_configure,
	.kick = hart_modem_kick,
};

/* The last few need an ADC. */
#define HART_ADC_SETTINGS 7

static const struct hart_model_setting hart_modem_settings[] = {
	HART_SCAN_SETTINGS,	   { HART_SET_LAST_POLL_ADDRESS }, { HART_SET_HANDLE_TIMEOUT },
	{ HART_SET_BURST },	   { HART_SET_BURST_COMMAND },	   { HART_SET_SECONDARY_MASTER },
	{ HART_SET_SOLE_MASTER },  { HART_SET_PREAMBLES },	   { HART_SET_RETRIES },
	{ HART_SET_BUSY_RETRIES }, { HART_SET_RETRY_WRITES },	   { HART_SET_KEYING },
	{ HART_SET_KEY_INVERTED }, { HART_SET_KEY_MARGIN },	   HART_INPUT_SETTINGS,
	{ HART_SET_MISMATCH },
};

#define HART_MODEM_MODEL                                                                     \
	.name = "modem", .ops = &hart_modem_ops, .settings = hart_modem_settings,            \
	.num_channels = 1, .max_devices = HART_MODEM_DEVICES, .max_request = HART_FRAME_MAX, \
	.max_reply = HART_FRAME_MAX, .stale_ms = HART_SCAN_STALE_MS, .scanned = true

#define HART_MODEM_CAPS                                                                   \
	(HART_CAP_SHORT_FRAME | HART_CAP_EXPANSION | HART_CAP_SUSPEND | HART_CAP_RESCAN | \
	 HART_CAP_RECORD_LOOP)

static const struct hart_model hart_modem_model = {
	HART_MODEM_MODEL,
	.num_settings = ARRAY_SIZE(hart_modem_settings) - HART_ADC_SETTINGS,
	.caps = HART_MODEM_CAPS,
};

static const struct hart_model hart_modem_adc_model = {
	HART_MODEM_MODEL,
	.num_settings = ARRAY_SIZE(hart_modem_settings),
	.type = HART_TYPE_INPUT,
	.caps = HART_MODEM_CAPS | HART_CAP_UNLATCH,
};

struct hart_modem *devm_hart_modem_alloc(struct device *dev, void *port, bool has_adc)
{
	struct hart_modem *modem = devm_kzalloc(dev, sizeof(*modem), GFP_KERNEL);

	if (!modem)
		return ERR_PTR(-ENOMEM);

	modem->dev = dev;
	modem->port = port;
	init_waitqueue_head(&modem->wait);
	modem->card = devm_hart_card_alloc(dev, has_adc ? &hart_modem_adc_model : &hart_modem_model,
					   modem);
	return IS_ERR(modem->card) ? ERR_CAST(modem->card) : modem;
}

/* For good: nothing more is sent, and RTS is released. */
void hart_modem_silence(struct hart_modem *modem)
{
	hart_card_lock(modem->card);
	modem->running = false;
	modem->link.ops->write(&modem->link, modem->link.wire, 0);
	hart_link_release(&modem->link);
	hart_card_unlock(modem->card);
}

/* A reboot in the middle of a frame must not leave the modem keyed. */
static int hart_modem_reboot(struct notifier_block *block, unsigned long event, void *unused)
{
	hart_modem_silence(container_of(block, struct hart_modem, reboot_notifier));
	return NOTIFY_OK;
}

static void hart_modem_stop(void *data)
{
	struct hart_modem *modem = data;

	unregister_pm_notifier(&modem->sleep_notifier);
	hart_modem_silence(modem);
	kthread_stop(modem->thread);
}

/* The port is open. It is not used again once the device's resources are being released. */
int devm_hart_modem_start(struct hart_modem *modem, const struct hart_port_ops *ops,
			  const char *name)
{
	struct hart_channel *ch = hart_card_channel(modem->card, 0);
	int err;

	hart_card_lock(modem->card);
	hart_link_init(&modem->link, ch, ops, hart_now());
	hart_card_unlock(modem->card);

	err = devm_hart_card_register(modem->card, name, HART_SLOT_NONE);
	if (err)
		return err;

	modem->thread = kthread_create(hart_modem_thread, modem, "hart%u", hart_channel_minor(ch));
	if (IS_ERR(modem->thread))
		return (int)PTR_ERR(modem->thread);
	/* RTS must drop within a few bit times of the last stop bit. */
	sched_set_fifo(modem->thread);

	hart_card_lock(modem->card);
	hart_turn_start(&modem->link.turn, hart_now());
	modem->running = true;
	hart_card_unlock(modem->card);
	wake_up_process(modem->thread);

	modem->sleep_notifier.notifier_call = hart_modem_sleep;
	register_pm_notifier(&modem->sleep_notifier);
	modem->reboot_notifier.notifier_call = hart_modem_reboot;
	return devm_add_action_or_reset(modem->dev, hart_modem_stop, modem) ?:
		       devm_register_reboot_notifier(modem->dev, &modem->reboot_notifier);
}

static int __init hart_modem_init(void)
{
	int err = hart_ldisc_register();

	if (err)
		return err;
	err = hart_serdev_register();
	if (err)
		hart_ldisc_unregister();
	return err;
}
module_init(hart_modem_init);

static void __exit hart_modem_exit(void)
{
	hart_serdev_unregister();
	hart_ldisc_unregister();
}
module_exit(hart_modem_exit);

MODULE_DESCRIPTION("HART master for serial modems");
MODULE_LICENSE("GPL");
