// SPDX-License-Identifier: GPL-2.0
/* A modem on any tty, through a line discipline. hartattach sets the port up and holds it open. */

#include <linux/capability.h>
#include <linux/device.h>
#include <linux/idr.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/tty.h>
#include <linux/uaccess.h>

#include "compat.h"
#include "modem.h"

static int ldisc = N_DEVELOPMENT;
module_param(ldisc, int, 0444);
MODULE_PARM_DESC(ldisc, "Number of the line discipline; none is assigned (29)");

static DEFINE_IDA(hart_tty_ids);

/* The tty layer runs no other operation while it opens or closes the discipline. */
struct hart_tty {
	struct mutex lock; /* one attach at a time */
	struct hart_modem *modem; /* NULL until attached */
	struct device *dev;
	int id;
};

/*
 * usb-serial cannot discard the bytes that it has not sent. Anything queued behind them would go
 * out whenever the adapter recovers, after the request has been reported as failed. So queue
 * nothing behind such bytes, and never a part of a frame.
 */
static int hart_tty_write(struct hart_port *port, const u8 *bytes, size_t count)
{
	struct tty_struct *tty = port->data;

	if (tty_chars_in_buffer(tty))
		tty_driver_flush_buffer(tty);
	if (!count)
		return 0;
	if (tty_chars_in_buffer(tty) || tty_write_room(tty) < count)
		return -EBUSY;
	return (int)tty->ops->write(tty, bytes, count);
}

static bool hart_tty_has_bytes(struct hart_port *port)
{
	struct tty_struct *tty = port->data;

	return hart_tty_port_has_bytes(tty->port);
}

static void hart_tty_wait_until_sent(struct hart_port *port, long timeout)
{
	tty_wait_until_sent(port->data, timeout);
}

/* A pty has no modem lines. */
static void hart_tty_set_rts(struct hart_port *port, bool asserted)
{
	struct tty_struct *tty = port->data;

	if (!tty->ops->tiocmset)
		return;
	if (asserted)
		tty->ops->tiocmset(tty, TIOCM_RTS, 0);
	else
		tty->ops->tiocmset(tty, 0, TIOCM_RTS);
}

static const struct hart_port_ops hart_tty_ops = {
	.write = hart_tty_write,
	.has_bytes = hart_tty_has_bytes,
	.set_rts = hart_tty_set_rts,
	.wait_until_sent = hart_tty_wait_until_sent,
};

static void hart_ldisc_receive(struct tty_struct *tty, const u8 *bytes,
			       const HART_LDISC_FLAG *flags, HART_LDISC_COUNT count)
{
	struct hart_tty *ht = tty->disc_data;
	/* Pairs with the store in hart_tty_attach(), which publishes a whole modem. */
	struct hart_modem *modem = smp_load_acquire(&ht->modem);

	if (modem)
		hart_modem_receive(modem, bytes, (const u8 *)flags, count);
}

static void hart_tty_detach(struct hart_tty *ht)
{
	devres_release_group(ht->dev, ht);
	root_device_unregister(ht->dev);
	ida_free(&hart_tty_ids, ht->id);
}

/*
 * Add the modem's device. It is not a child of the tty's device, because a pty has none, and a
 * UART's may be removed before the hang-up.
 */
static int hart_tty_add_device(struct hart_tty *ht)
{
	char name[24];
	int err;

	ht->id = ida_alloc(&hart_tty_ids, GFP_KERNEL);
	if (ht->id < 0)
		return ht->id;

	snprintf(name, sizeof(name), "hart-tty.%d", ht->id);
	ht->dev = root_device_register(name);
	err = PTR_ERR_OR_ZERO(ht->dev);
	if (err)
		goto err_id;

	if (!devres_open_group(ht->dev, ht, GFP_KERNEL)) {
		err = -ENOMEM;
		goto err_device;
	}
	return 0;

err_device:
	root_device_unregister(ht->dev);
err_id:
	ida_free(&hart_tty_ids, ht->id);
	return err;
}

static bool hart_tty_is_usb_serial(const struct tty_struct *tty)
{
	const char *driver = tty->driver->driver_name;

	return driver && !strcmp(driver, "usbserial");
}

static bool hart_attach_gives(const struct hart_attach *attach, enum hart_setting id)
{
	return attach->given[id / 32] & BIT(id % 32);
}

static int hart_tty_attach(struct tty_struct *tty, struct hart_attach *attach)
{
	struct hart_tty *ht = tty->disc_data;
	struct hart_modem *modem;
	int err;

	if (ht->modem)
		return -EBUSY;
	if (memchr_inv(attach->reserved, 0, sizeof(attach->reserved)))
		return -EINVAL;

	err = hart_tty_add_device(ht);
	if (err)
		return err;

	modem = devm_hart_modem_alloc(ht->dev, tty, false);
	err = PTR_ERR_OR_ZERO(modem);
	if (!err)
		err = hart_channel_preset(hart_card_channel(modem->card, 0), attach);
	if (!err) {
		hart_modem_default_for_rs485(modem, hart_attach_gives(attach, HART_SET_SOLE_MASTER),
					     hart_attach_gives(attach, HART_SET_KEYING));
		modem->flags_batches = hart_tty_is_usb_serial(tty);
		modem->uart_keys = hart_modem_setting(modem, HART_SET_KEYING) == HART_KEYING_RS485;
		err = devm_hart_modem_start(modem, &hart_tty_ops, tty_name(tty));
	}
	if (err) {
		hart_tty_detach(ht);
		return err;
	}

	attach->minor = hart_channel_minor(hart_card_channel(modem->card, 0));
	/*
	 * Bytes are received only from here on. No reply is missed, because the link listens for
	 * RT1 before it first sends.
	 */
	smp_store_release(&ht->modem, modem);
	return 0;
}

static bool hart_ioctl_sets_mode(unsigned int cmd)
{
	switch (cmd) {
	case TCSETS:
	case TCSETSW:
	case TCSETSF:
	case TCSETA:
	case TCSETAW:
	case TCSETAF:
#ifdef TCSETS2
	case TCSETS2:
	case TCSETSW2:
	case TCSETSF2:
#endif
	case TIOCSSOFTCAR:
		return true;
	default:
		return false;
	}
}

/* While a modem is attached, nobody may change the port's speed or framing under it. */
static int hart_ldisc_mode_ioctl(struct tty_struct *tty, unsigned int cmd, unsigned long address)
{
	struct hart_tty *ht = tty->disc_data;

	if (!READ_ONCE(ht->modem) || !hart_ioctl_sets_mode(cmd))
		return tty_mode_ioctl(tty, cmd, address);

	dev_notice_ratelimited(ht->dev, "%s is a HART modem's port; %s may not change its mode\n",
			       tty_name(tty), current->comm);
	return -EBUSY;
}

static int hart_ldisc_ioctl(struct tty_struct *tty, unsigned int cmd, unsigned long address)
{
	void __user *user = (void __user *)address;
	struct hart_tty *ht = tty->disc_data;
	struct hart_attach *attach;
	int err;

	if (cmd != HART_IOC_ATTACH)
		return hart_ldisc_mode_ioctl(tty, cmd, address);
	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;

	attach = memdup_user(user, sizeof(*attach));
	if (IS_ERR(attach))
		return (int)PTR_ERR(attach);

	/*
	 * Check that the buffer is writable first. Otherwise a channel could be created whose
	 * number the caller never learns.
	 */
	err = copy_to_user(user, attach, sizeof(*attach)) ? -EFAULT : 0;
	if (!err) {
		mutex_lock(&ht->lock);
		err = hart_tty_attach(tty, attach);
		mutex_unlock(&ht->lock);
	}
	if (copy_to_user(user, attach, sizeof(*attach)))
		err = -EFAULT;
	kfree(attach);
	return err;
}

static int hart_ldisc_open(struct tty_struct *tty)
{
	struct hart_tty *ht;

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	if (!tty->ops->write)
		return -EOPNOTSUPP;

	ht = kzalloc(sizeof(*ht), GFP_KERNEL);
	if (!ht)
		return -ENOMEM;

	mutex_init(&ht->lock);
	tty->disc_data = ht;
	tty->receive_room = 65536;
	return 0;
}

/* The tty layer also calls this after a hang-up, as when a USB modem is pulled. */
static void hart_ldisc_close(struct tty_struct *tty)
{
	struct hart_tty *ht = tty->disc_data;

	if (ht->modem)
		hart_tty_detach(ht);
	mutex_destroy(&ht->lock);
	kfree(ht);
	tty->disc_data = NULL;
}

/*
 * On the last close, the tty layer calls this before it shuts the port down. That is the last
 * moment at which RTS can be released.
 */
static void hart_ldisc_flush(struct tty_struct *tty)
{
	struct hart_tty *ht = tty->disc_data;
	/* Pairs with the store in hart_tty_attach(). */
	struct hart_modem *modem = smp_load_acquire(&ht->modem);

	if (modem && tty->closing)
		hart_modem_silence(modem);
}

static struct tty_ldisc_ops hart_ldisc = {
	.owner = THIS_MODULE,
	.name = HART_LDISC_NAME,
	.open = hart_ldisc_open,
	.close = hart_ldisc_close,
	.flush_buffer = hart_ldisc_flush,
	.ioctl = hart_ldisc_ioctl,
	.receive_buf = hart_ldisc_receive,
};

int hart_ldisc_register(void)
{
	/* The kernel would let us replace the discipline that every terminal uses. */
	if (ldisc <= N_TTY || ldisc >= NR_LDISCS) {
		pr_err("hart-modem: ldisc: must be 1 to %d\n", NR_LDISCS - 1);
		return -EINVAL;
	}
	hart_ldisc.num = ldisc;
	return tty_register_ldisc(&hart_ldisc);
}

void hart_ldisc_unregister(void)
{
	tty_unregister_ldisc(&hart_ldisc);
}
