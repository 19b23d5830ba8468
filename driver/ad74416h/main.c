// SPDX-License-Identifier: GPL-2.0
/*
 * The SPI driver. Up to four chips share a chip select, and so one SPI device, one interrupt and
 * one thread. Each chip is a card of its own.
 */

#include <linux/delay.h>
#include <linux/interrupt.h>
#include <linux/kthread.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/pm.h>
#include <linux/property.h>
#include <linux/sched.h>
#include <linux/spi/spi.h>
#include <linux/suspend.h>

#include "ad74416h.h"

/* The interrupt comes at most this often, so that an ALERT line which is stuck causes no storm. */
#define INTERRUPT_PAUSE HART_MSEC(2)
/* A real-time thread must leave the processor to others, even on a bus that is too slow. */
#define BUSY_LIMIT	HART_MSEC(100)
#define BUSY_PAUSE_US	2000
/* At its end, the driver takes at most this long to finish a change that is under way. */
#define CLOSE_TIME	HART_MSEC(2000)
#define CLOSE_POLL_US	5000

/**
 * struct ad74416h_host - the SPI device
 * @board: what its chips share
 * @chips: those, by their address; NULL where there is none
 * @thread: makes every access to them
 * @wait: where that thread sleeps
 * @kicked: the thread has something to do before its time is up
 * @irq: the interrupt of the ALERT line, or 0
 * @interrupted: the handler has masked the interrupt, and the thread has yet to learn of it
 * @masked: the thread has to unmask the interrupt
 * @unmask_at: but not before then
 * @lock: is held by the thread while it serves the chips, and guards @asleep
 * @asleep: the system sleeps, so the bus must not be used
 * @hibernation_notifier: ends the sleep after a hibernation that has failed
 */
struct ad74416h_host {
	struct ad74416h_board board;
	struct ad74416h *chips[AD74416H_ADDRESSES];
	struct task_struct *thread;
	wait_queue_head_t wait;
	atomic_t kicked;
	int irq;
	atomic_t interrupted;
	bool masked;
	u64 unmask_at;
	struct mutex lock;
	bool asleep;
	struct notifier_block hibernation_notifier;
};

static void ad74416h_wake(struct ad74416h_board *board)
{
	struct ad74416h_host *host = container_of(board, struct ad74416h_host, board);

	atomic_set(&host->kicked, 1);
	wake_up(&host->wait);
}

/* The line stays low until the thread has dealt with the cause, so it is masked until then. */
static irqreturn_t ad74416h_interrupt(int irq, void *data)
{
	struct ad74416h_host *host = data;

	disable_irq_nosync(irq);
	atomic_set(&host->interrupted, 1);
	wake_up(&host->wait);
	return IRQ_HANDLED;
}

/* Return: when to call again. */
static u64 ad74416h_serve(struct ad74416h_host *host)
{
	bool interrupted = atomic_xchg(&host->interrupted, 0);
	u64 next = HART_NEVER;

	/* Unlike atomic_set(), this is a barrier, so a kick during the steps below is not lost. */
	atomic_xchg(&host->kicked, 0);
	if (interrupted) {
		host->masked = true;
		host->unmask_at = hart_now() + INTERRUPT_PAUSE;
	}
	if (host->asleep)
		return HART_NEVER;

	for (size_t i = 0; i < ARRAY_SIZE(host->chips); i++) {
		u64 due = host->chips[i] ? ad74416h_step(host->chips[i], interrupted) : HART_NEVER;

		next = min(next, due);
	}

	if (host->masked && hart_now() >= host->unmask_at) {
		host->masked = false;
		enable_irq(host->irq);
	}
	return host->masked ? min(next, host->unmask_at) : next;
}

static bool ad74416h_has_news(struct ad74416h_host *host)
{
	return atomic_read(&host->kicked) || atomic_read(&host->interrupted) ||
	       kthread_should_stop();
}

/* An output must not be left half switched, with its user told that nothing has happened. */
static void ad74416h_finish_work(struct ad74416h_host *host)
{
	u64 give_up_at = hart_now() + CLOSE_TIME;

	while (hart_now() < give_up_at) {
		bool done = true;

		for (size_t i = 0; i < ARRAY_SIZE(host->chips); i++)
			done &= !host->chips[i] || ad74416h_close(host->chips[i]);
		if (done)
			return;
		ad74416h_serve(host);
		fsleep(CLOSE_POLL_US);
	}
}

/*
 * The thread is not freezable, because it may be stopped before tasks are thawed: by the shutdown
 * that ends a hibernation, or when an SPI controller on USB is unbound for a sleep.
 */
static int ad74416h_thread(void *data)
{
	struct ad74416h_host *host = data;
	u64 rested_at = hart_now();

	while (!kthread_should_stop()) {
		u64 next, now;

		mutex_lock(&host->lock);
		next = ad74416h_serve(host);
		mutex_unlock(&host->lock);

		now = hart_now();
		if (next > now && !ad74416h_has_news(host)) {
			ktime_t timeout = ns_to_ktime(min_t(u64, next - now, KTIME_MAX));

			wait_event_interruptible_hrtimeout(host->wait, ad74416h_has_news(host),
							   timeout);
			rested_at = hart_now();
		} else if (now - rested_at > BUSY_LIMIT) {
			fsleep(BUSY_PAUSE_US);
			rested_at = hart_now();
		}
	}

	/* A thread that is stopped while the system sleeps has no bus to finish anything on. */
	mutex_lock(&host->lock);
	if (!host->asleep)
		ad74416h_finish_work(host);
	mutex_unlock(&host->lock);
	return 0;
}

/* Nobody watches the chips during a sleep, so what is known about them holds at neither end. */
static void ad74416h_set_asleep(struct ad74416h_host *host, bool asleep)
{
	mutex_lock(&host->lock);
	for (size_t i = 0; i < ARRAY_SIZE(host->chips); i++) {
		if (host->chips[i] && host->asleep != asleep)
			ad74416h_forget(host->chips[i]);
	}
	host->asleep = asleep;
	mutex_unlock(&host->lock);
	ad74416h_wake(&host->board);
}

static int ad74416h_suspend(struct device *dev)
{
	ad74416h_set_asleep(dev_get_drvdata(dev), true);
	return 0;
}

static int ad74416h_resume(struct device *dev)
{
	ad74416h_set_asleep(dev_get_drvdata(dev), false);
	return 0;
}

/*
 * There is no thaw, because outputs that a chip's watchdog has switched off would come back for as
 * long as it takes to write the image. If the system stays up after all, the notifier resumes.
 */
static const struct dev_pm_ops ad74416h_pm = {
	.suspend = ad74416h_suspend,
	.resume = ad74416h_resume,
	.freeze = ad74416h_suspend,
	.poweroff = ad74416h_suspend,
	.restore = ad74416h_resume,
};

static int ad74416h_hibernation(struct notifier_block *block, unsigned long event, void *unused)
{
	struct ad74416h_host *host = container_of(block, struct ad74416h_host,
						  hibernation_notifier);

	if (event == PM_POST_HIBERNATION || event == PM_POST_RESTORE)
		ad74416h_set_asleep(host, false);
	return NOTIFY_OK;
}

static void ad74416h_unregister_notifier(void *block)
{
	unregister_pm_notifier(block);
}

static int devm_ad74416h_register_notifier(struct ad74416h_host *host)
{
	struct notifier_block *block = &host->hibernation_notifier;
	int err;

	block->notifier_call = ad74416h_hibernation;
	err = register_pm_notifier(block);
	if (err)
		return err;
	return devm_add_action_or_reset(&host->board.spi->dev, ad74416h_unregister_notifier, block);
}

static void ad74416h_stop_thread(void *data)
{
	struct ad74416h_host *host = data;

	if (host->thread)
		kthread_stop(host->thread);
	host->thread = NULL;
}

static int devm_ad74416h_start_thread(struct ad74416h_host *host)
{
	struct device *dev = &host->board.spi->dev;
	struct task_struct *thread;

	thread = kthread_create(ad74416h_thread, host, "hart-%s", dev_name(dev));
	if (IS_ERR(thread))
		return (int)PTR_ERR(thread);
	/* A master that is given the token must start within two characters. */
	sched_set_fifo(thread);
	host->thread = thread;
	wake_up_process(thread);
	return devm_add_action_or_reset(dev, ad74416h_stop_thread, host);
}

/* The thread unmasks the interrupt. It is stopped before the interrupt is freed. */
static int devm_ad74416h_request_interrupt(struct ad74416h_host *host)
{
	struct device *dev = &host->board.spi->dev;
	int ret;

	host->irq = ad74416h_read_interrupt(host->board.spi);
	if (host->irq <= 0)
		return host->irq;

	ret = devm_request_any_context_irq(dev, host->irq, ad74416h_interrupt, IRQF_NO_AUTOEN,
					   dev_name(dev), host);
	if (ret < 0)
		return dev_err_probe(dev, ret, "interrupts: cannot be used\n");
	host->board.has_interrupt = true;
	host->masked = true;
	return 0;
}

static int devm_ad74416h_add_chip(struct ad74416h_host *host, struct fwnode_handle *node,
				  const char *address_property)
{
	struct device *dev = &host->board.spi->dev;
	struct ad74416h *chip = devm_kzalloc(dev, sizeof(*chip), GFP_KERNEL);
	int err;

	if (!chip)
		return -ENOMEM;
	chip->board = &host->board;
	chip->dev = dev;
	err = ad74416h_read_chip(chip, node, address_property);
	if (err)
		return err;
	if (host->chips[chip->address])
		return dev_err_probe(dev, -EINVAL, "%pfwP: %s: another chip has this address\n",
				     node, address_property);

	if (chip->address)
		snprintf(chip->port, sizeof(chip->port), "%s-%u", dev_name(dev), chip->address);
	else
		strscpy(chip->port, dev_name(dev), sizeof(chip->port));
	host->chips[chip->address] = chip;
	return devm_ad74416h_init(chip, node);
}

/* The device's node is either one chip, or has a child for each. */
static int devm_ad74416h_add_chips(struct ad74416h_host *host)
{
	struct device *dev = &host->board.spi->dev;
	struct fwnode_handle *child;
	int err;

	if (!ad74416h_has_chip_nodes(dev))
		return devm_ad74416h_add_chip(host, dev_fwnode(dev), "adi,device-address");

	err = ad74416h_check_chip_nodes(dev);
	if (err)
		return err;
	device_for_each_child_node(dev, child) {
		err = devm_ad74416h_add_chip(host, child, "reg");
		if (err) {
			fwnode_handle_put(child);
			return err;
		}
	}
	return 0;
}

/*
 * No setting is written to a chip before the thread runs. So a probe that fails moves no output,
 * unless a supply is not always on: devres then switches that off again.
 */
static int ad74416h_probe(struct spi_device *spi)
{
	struct ad74416h_host *host = devm_kzalloc(&spi->dev, sizeof(*host), GFP_KERNEL);
	int err;

	if (!host)
		return -ENOMEM;
	host->board.spi = spi;
	host->board.wake = ad74416h_wake;
	init_waitqueue_head(&host->wait);
	mutex_init(&host->lock);
	spi_set_drvdata(spi, host);

	err = devm_ad74416h_read_board(&host->board);
	if (!err)
		err = devm_ad74416h_request_interrupt(host);
	if (!err)
		err = devm_ad74416h_add_chips(host);

	for (size_t i = 0; i < ARRAY_SIZE(host->chips) && !err; i++) {
		struct ad74416h *chip = host->chips[i];

		if (chip)
			err = devm_hart_card_register(chip->card, chip->port, HART_SLOT_NONE);
	}
	if (!err)
		err = devm_ad74416h_register_notifier(host);
	return err ? err : devm_ad74416h_start_thread(host);
}

/* The chips keep running through a reboot, and the next driver adopts them. */
static void ad74416h_shutdown(struct spi_device *spi)
{
	ad74416h_stop_thread(spi_get_drvdata(spi));
}

static const struct of_device_id ad74416h_of_ids[] = { { .compatible = "adi,ad74416h" }, {} };
MODULE_DEVICE_TABLE(of, ad74416h_of_ids);

static const struct spi_device_id ad74416h_spi_ids[] = { { .name = "ad74416h" }, {} };
MODULE_DEVICE_TABLE(spi, ad74416h_spi_ids);

static struct spi_driver ad74416h_driver = {
	.driver = {
		.name = "hart-ad74416h",
		.of_match_table = ad74416h_of_ids,
		.pm = pm_sleep_ptr(&ad74416h_pm),
	},
	.id_table = ad74416h_spi_ids,
	.probe = ad74416h_probe,
	.shutdown = ad74416h_shutdown,
};

static int __init ad74416h_module_init(void)
{
	ad74416h_crc_init();
	return spi_register_driver(&ad74416h_driver);
}
module_init(ad74416h_module_init);

static void __exit ad74416h_module_exit(void)
{
	spi_unregister_driver(&ad74416h_driver);
}
module_exit(ad74416h_module_exit);

MODULE_DESCRIPTION("Analog Devices AD74416H analog I/O with HART");
MODULE_LICENSE("GPL");
