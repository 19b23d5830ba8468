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
/* How much longer than its calculated time a frame may take to leave the UART. */
#define HART_DRAIN_TIMEOUT (HZ / 4)

static void hart_modem_wake(struct hart_modem *modem)
{
	atomic_set(&modem->kicked, 1);
	wake_up(&modem->wait);
}

/* Return: the flag of byte @i of a batch. A byte past its end counts as good. */
static enum hart_byte_flag hart_byte_flag(const u8 *tty_flags, size_t i, size_t count)
{
	if (!tty_flags || i >= count)
		return HART_BYTE_GOOD;

	switch (tty_flags[i]) {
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

/*
 * A tty's driver leaves received bytes to a work item of normal priority, which a real-time task
 * can hold up.
 * Return: whether that item has bytes for us, apart from those that it is delivering now.
 */
bool hart_tty_port_has_bytes(struct tty_port *port)
{
	struct work_struct *work = &port->buf.work;

	if (current_work() != work)
		return work_busy(work);
	/* The item holds the buffers' lock, and makes one call for each buffer in the chain. */
	return work_pending(work) || READ_ONCE(port->buf.head->next);
}

/*
 * Give the link a batch of received bytes, in process context. Unless RTS has to be set first, the
 * next request goes out from here.
 */
void hart_modem_receive(struct hart_modem *modem, const u8 *bytes, const u8 *tty_flags,
			size_t count)
{
	struct hart_port *port = &modem->port;
	bool wake = false;
	u64 now, next;

	hart_card_lock(modem->card);
	if (modem->running && !modem->frozen) {
		now = hart_now();
		for (size_t i = 0; i < count; i++) {
			enum hart_byte_flag flag = hart_byte_flag(tty_flags, i, count);

			if (modem->flags_batches)
				flag = hart_flag_in_batch(flag,
							  hart_byte_flag(tty_flags, i + 1, count));
			hart_link_receive(&port->link, bytes[i], flag, now);
		}

		next = hart_port_step(port, now);
		wake = next < modem->wake_at || port->keyer.change_due;
		modem->wake_at = min(next, modem->wake_at);
	}
	hart_card_unlock(modem->card);
	if (wake)
		hart_modem_wake(modem);
}

/* Make the change of RTS that the link has asked for, if any. Return: whether there was one. */
static bool hart_modem_set_rts(struct hart_modem *modem)
{
	struct hart_port *port = &modem->port;
	struct hart_rts_change change;
	bool due;

	mutex_lock(&modem->rts_lock);
	hart_card_lock(modem->card);
	due = hart_keyer_take_change(&port->keyer, &change);
	if (due) {
		hart_card_unlock(modem->card);
		if (change.wait_for_uart)
			port->ops->wait_until_sent(port, HART_DRAIN_TIMEOUT);
		port->ops->set_rts(port, change.asserted);
		hart_card_lock(modem->card);
		hart_port_rts_changed(port, hart_now());
	}
	if (modem->keying_unconfirmed && hart_keyer_is_settled(&port->keyer)) {
		modem->keying_unconfirmed = false;
		hart_card_configured(modem->card, 0, NULL);
	}
	hart_card_unlock(modem->card);
	mutex_unlock(&modem->rts_lock);
	return due;
}

/* Release RTS before the system sleeps, because a keyed modem would jam the loop all that time. */
static void hart_modem_pause(struct hart_modem *modem)
{
	u64 now, frame_end;

	hart_card_lock(modem->card);
	modem->frozen = true;
	frame_end = modem->port.keyer.release_at;
	hart_card_unlock(modem->card);

	now = hart_now();
	if (frame_end > now)
		fsleep(div_u64(frame_end - now, NSEC_PER_USEC));

	hart_card_lock(modem->card);
	hart_link_abort_sending(&modem->port.link);
	hart_card_unlock(modem->card);
	hart_modem_set_rts(modem);
}

static void hart_modem_resume(struct hart_modem *modem)
{
	hart_card_lock(modem->card);
	hart_link_restart(&modem->port.link, hart_now());
	modem->frozen = false;
	hart_card_unlock(modem->card);
	hart_modem_wake(modem);
}

/*
 * A notifier pauses the modem for a sleep. The thread is not freezable, because USB may hang a port
 * up, and so stop the thread, before tasks are thawed.
 */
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
		u64 now, sleep = 0;
		bool rts_due;

		atomic_xchg(&modem->kicked, 0);
		hart_card_lock(modem->card);

		modem->wake_at = HART_NEVER;
		if (modem->running && !modem->frozen)
			modem->wake_at = hart_port_step(&modem->port, hart_now());
		now = hart_now();
		if (modem->wake_at > now)
			sleep = min_t(u64, modem->wake_at - now, KTIME_MAX);
		rts_due = modem->port.keyer.change_due;
		hart_card_unlock(modem->card);

		if (rts_due && hart_modem_set_rts(modem))
			continue;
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

/*
 * Refuse a keying that needs the UART's RS-485 mode to change. The kernel has no call that would
 * let a line discipline or a serdev driver do that.
 */
static int hart_modem_check_keying(struct hart_modem *modem, struct hart_refusal *why)
{
	const s32 *new = hart_channel_settings(modem->port.link.ch)->value;
	const struct hart_keyer *keyer = &modem->port.keyer;
	bool wants_uart = new[HART_SET_KEYING] == HART_KEYING_RS485;

	if (new[HART_SET_KEYING] != keyer->mode && wants_uart != modem->uart_keys)
		return hart_refuse(
			why, -EOPNOTSUPP, HART_SET_KEYING,
			"the port is %s RS-485 mode, which is chosen when it is attached",
			modem->uart_keys ? "in" : "not in");
	if (wants_uart && new[HART_SET_KEY_INVERTED] != keyer->inverted)
		return hart_refuse(why, -EOPNOTSUPP, HART_SET_KEY_INVERTED,
				   "in RS-485 mode, this is chosen when the port is attached");
	return 0;
}

static int hart_modem_check_port(struct hart_modem *modem, struct hart_refusal *why)
{
	if (hart_modem_setting(modem, HART_SET_BAUD) != modem->port.baud)
		return hart_refuse(why, -EOPNOTSUPP, HART_SET_BAUD,
				   "the port is at %d bit/s, which is chosen when it is attached",
				   modem->port.baud);
	if (hart_modem_setting(modem, HART_SET_PARITY) != modem->port.parity)
		return hart_refuse(why, -EOPNOTSUPP, HART_SET_PARITY,
				   "this is chosen when the port is attached");
	return hart_modem_check_keying(modem, why);
}

static void hart_modem_configure(void *priv)
{
	struct hart_modem *modem = priv;
	struct hart_refusal why;
	int err = hart_modem_check_port(modem, &why);
	bool new_keying = !err && hart_port_configure(&modem->port, hart_now());

	/* If RTS has to change, hart_modem_set_rts() reports the result once it has. */
	modem->keying_unconfirmed = new_keying && modem->port.keyer.change_due;
	if (!modem->keying_unconfirmed)
		hart_card_configured(modem->card, err, &why);
	hart_modem_wake(modem);
}

static const struct hart_ops hart_modem_ops = {
	.configure = hart_modem_configure,
	.kick = hart_modem_kick,
};

/* How many settings at the end of the table are only for a modem with an ADC. */
#define HART_ADC_SETTINGS 7

/* clang-format off */
static const struct hart_model_setting hart_modem_settings[] = {
	HART_POLL_SETTINGS, HART_LINK_SETTINGS, HART_TAG_SETTINGS, { HART_SET_HANDLE_TIMEOUT },
	{ HART_SET_KEYING }, { HART_SET_KEY_INVERTED }, { HART_SET_KEY_MARGIN },
	{ HART_SET_BAUD }, { HART_SET_PARITY }, { HART_SET_REPLY_TIMEOUT },
	HART_INPUT_SETTINGS, { HART_SET_MISMATCH },
};

/* clang-format on */

static const struct hart_channel_model hart_modem_channel = {
	.caps = HART_LINK_CAPS,
	.settings = hart_modem_settings,
	.num_settings = ARRAY_SIZE(hart_modem_settings) - HART_ADC_SETTINGS,
};

static const struct hart_channel_model hart_modem_adc_channel = {
	.type = HART_TYPE_INPUT,
	.caps = HART_LINK_CAPS | HART_CAP_UNLATCH,
	.settings = hart_modem_settings,
	.num_settings = ARRAY_SIZE(hart_modem_settings),
};

#define HART_MODEM_MODEL(channel)                                                   \
	{                                                                           \
		.name = "modem", .ops = &hart_modem_ops, HART_CHANNELS(1, channel), \
		.max_devices = HART_MODEM_DEVICES, .max_request = HART_FRAME_MAX,   \
		.max_reply = HART_FRAME_MAX, .stale_ms = HART_POLL_STALE_MS,        \
		.polled_by_core = true,                                             \
	}

static const struct hart_model hart_modem_model = HART_MODEM_MODEL(&hart_modem_channel);
static const struct hart_model hart_modem_adc_model = HART_MODEM_MODEL(&hart_modem_adc_channel);

struct hart_modem *devm_hart_modem_alloc(struct device *dev, void *data, bool has_adc)
{
	const struct hart_model *model = has_adc ? &hart_modem_adc_model : &hart_modem_model;
	struct hart_modem *modem = devm_kzalloc(dev, sizeof(*modem), GFP_KERNEL);

	if (!modem)
		return ERR_PTR(-ENOMEM);

	modem->dev = dev;
	modem->port.data = data;
	mutex_init(&modem->rts_lock);
	init_waitqueue_head(&modem->wait);
	modem->card = devm_hart_card_alloc(dev, model, modem);
	if (IS_ERR(modem->card))
		return ERR_CAST(modem->card);
	return modem;
}

/* As hart_port_default_for_rs485(), before the modem is started. */
void hart_modem_default_for_rs485(struct hart_modem *modem, bool chosen_role, bool chosen_keying)
{
	hart_card_lock(modem->card);
	hart_port_default_for_rs485(hart_card_channel(modem->card, 0), chosen_role, chosen_keying);
	hart_card_unlock(modem->card);
}

/* Stop the modem for good: nothing more is sent, and RTS is released. */
void hart_modem_silence(struct hart_modem *modem)
{
	hart_card_lock(modem->card);
	modem->running = false;
	modem->port.ops->write(&modem->port, NULL, 0);
	hart_link_abort_sending(&modem->port.link);
	hart_card_unlock(modem->card);
	hart_modem_set_rts(modem);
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

/*
 * Register the modem, and start its thread. The port must be open. The modem stops using it before
 * the device's earlier resources are released.
 */
int devm_hart_modem_start(struct hart_modem *modem, const struct hart_port_ops *ops,
			  const char *name)
{
	struct hart_channel *ch = hart_card_channel(modem->card, 0);
	int err;

	hart_card_lock(modem->card);
	hart_port_init(&modem->port, ch, ops);
	hart_card_unlock(modem->card);
	hart_modem_set_rts(modem);

	err = devm_hart_card_register(modem->card, name, HART_SLOT_NONE);
	if (err)
		return err;

	modem->thread = kthread_create(hart_modem_thread, modem, "hart%u", hart_channel_minor(ch));
	if (IS_ERR(modem->thread))
		return (int)PTR_ERR(modem->thread);
	/* RTS must drop within a few bit times of the last stop bit. */
	sched_set_fifo(modem->thread);

	hart_card_lock(modem->card);
	hart_link_restart(&modem->port.link, hart_now());
	modem->running = true;
	hart_card_unlock(modem->card);
	wake_up_process(modem->thread);

	modem->sleep_notifier.notifier_call = hart_modem_sleep;
	register_pm_notifier(&modem->sleep_notifier);
	modem->reboot_notifier.notifier_call = hart_modem_reboot;
	err = devm_add_action_or_reset(modem->dev, hart_modem_stop, modem);
	if (err)
		return err;
	return devm_register_reboot_notifier(modem->dev, &modem->reboot_notifier);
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
