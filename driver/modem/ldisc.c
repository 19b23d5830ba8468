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

static int hart_tty_write(struct hart_link *link, const u8 *bytes, size_t count)
{
	struct tty_struct *tty = hart_link_port(link);

	if (tty_chars_in_buffer(tty))
		tty_driver_flush_buffer(tty);
	return count ? (int)tty->ops->write(tty, bytes, count) : 0;
}

/* A pty has no modem lines. */
static void hart_tty_set_rts(struct hart_link *link, bool asserted)
{
	struct tty_struct *tty = hart_link_port(link);

	if (tty->ops->tiocmset)
		tty->ops->tiocmset(tty, asserted ? TIOCM_RTS : 0, asserted ? 0 : TIOCM_RTS);
}

static const struct hart_port_ops hart_tty_ops = {
	.write = hart_tty_write,
	.set_rts = hart_tty_set_rts,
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

/* Not a child of the tty's device: a pty has none, and a UART's may go before the hang-up. */
static int hart_tty_add_device(struct hart_tty *ht)
{
	char name[24];

	ht->id = ida_alloc(&hart_tty_ids, GFP_KERNEL);
	if (ht->id < 0)
		return ht->id;

	snprintf(name, sizeof(name), "hart-tty.%d", ht->id);
	ht->dev = root_device_register(name);
	if (!IS_ERR(ht->dev) && devres_open_group(ht->dev, ht, GFP_KERNEL))
		return 0;

	if (!IS_ERR(ht->dev))
		root_device_unregister(ht->dev);
	ida_free(&hart_tty_ids, ht->id);
	return PTR_ERR_OR_ZERO(ht->dev) ?: -ENOMEM;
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
	err = PTR_ERR_OR_ZERO(modem) ?:
				       hart_channel_preset(hart_card_channel(modem->card, 0), attach);
	if (!err)
		err = devm_hart_modem_start(modem, &hart_tty_ops, tty_name(tty));
	if (err) {
		hart_tty_detach(ht);
		return err;
	}

	attach->minor = hart_channel_minor(hart_card_channel(modem->card, 0));
	/* The link listens for RT1 before it sends, so it misses no reply by this coming last. */
	smp_store_release(&ht->modem, modem);
	return 0;
}

static int hart_ldisc_ioctl(struct tty_struct *tty, unsigned int cmd, unsigned long address)
{
	void __user *user = (void __user *)address;
	struct hart_tty *ht = tty->disc_data;
	struct hart_attach *attach;
	int err;

	if (cmd != HART_IOC_ATTACH)
		return tty_mode_ioctl(tty, cmd, address);
	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;

	attach = memdup_user(user, sizeof(*attach));
	if (IS_ERR(attach))
		return (int)PTR_ERR(attach);

	/* Find a read-only buffer before there is a channel that nobody has been told of. */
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

/* Also after a hang-up, as when a USB modem is pulled. */
static void hart_ldisc_close(struct tty_struct *tty)
{
	struct hart_tty *ht = tty->disc_data;

	if (ht->modem)
		hart_tty_detach(ht);
	mutex_destroy(&ht->lock);
	kfree(ht);
	tty->disc_data = NULL;
}

/* On the last close this comes before the port is shut down, while RTS can still be released. */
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
