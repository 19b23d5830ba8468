// SPDX-License-Identifier: GPL-2.0
/*
 * A card's life: allocation, registration, health and removal. Open files keep
 * the memory, but never the back end: unbinding waits for no one.
 */

#include <linux/iio/iio.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "core.h"

void hart_card_lock(struct hart_card *card)
{
	rt_mutex_lock(&card->lock);
}
EXPORT_SYMBOL_GPL(hart_card_lock);

void hart_card_unlock(struct hart_card *card)
{
	rt_mutex_unlock(&card->lock);
}
EXPORT_SYMBOL_GPL(hart_card_unlock);

/* Take the lock on a user's behalf. Return: -ENODEV, and no lock, after unbind. */
int hart_card_enter(struct hart_card *card)
{
	hart_card_lock(card);
	if (card->model)
		return 0;
	hart_card_unlock(card);
	return -ENODEV;
}

struct hart_channel *hart_card_channel(struct hart_card *card, unsigned int index)
{
	return index < card->num_channels ? &card->channels[index] : NULL;
}
EXPORT_SYMBOL_GPL(hart_card_channel);

static void hart_card_free(struct kref *ref)
{
	struct hart_card *card = container_of(ref, struct hart_card, ref);

	mutex_destroy(&card->config_lock);
	mutex_destroy(&card->job_lock);
	kvfree(card);
}

static void hart_channel_release(struct device *dev)
{
	struct hart_channel *ch = container_of(dev, struct hart_channel, dev);

	hart_queue_close(&ch->queue, &ch->own_client);
	kfree(ch->scan);
	kfree(ch->share);
	kvfree(ch->devices);
	kref_put(&ch->card->ref, hart_card_free);
}

static void hart_channel_init(struct hart_card *card, unsigned int index)
{
	struct hart_channel *ch = &card->channels[index];
	struct hart_settings settings;

	ch->card = card;
	ch->index = index;
	ch->timer_due = HART_NEVER;
	ch->output_deadline = HART_NEVER;
	ch->suspend_deadline = HART_NEVER;
	init_waitqueue_head(&ch->wait);
	INIT_DELAYED_WORK(&ch->timer, hart_channel_timer);
	INIT_LIST_HEAD(&ch->monitors);
	hart_queue_init(&ch->queue);
	hart_client_init(&ch->own_client);
	ch->queue.notify = hart_request_notify;

	hart_settings_default(card->model, &settings);
	hart_config_install(ch, &settings);

	kref_get(&card->ref);
	device_initialize(&ch->dev);
	ch->dev.class = &hart_class;
	ch->dev.parent = card->parent;
	ch->dev.release = hart_channel_release;
	cdev_init(&ch->cdev, &hart_fops);
	ch->cdev.owner = THIS_MODULE;
}

static void hart_card_put(void *data)
{
	struct hart_card *card = data;
	struct hart_channel *ch;

	hart_for_each_channel(ch, card)
		put_device(&ch->dev);
	kref_put(&card->ref, hart_card_free);
}

static void hart_card_describe(struct hart_info *info, const struct hart_model *model)
{
	strscpy(info->model, model->name, sizeof(info->model));
	info->type = model->type;
	info->caps = model->caps;
	info->max_devices = model->max_devices;
	info->max_request = model->max_request;
	info->max_reply = model->max_reply;

	for (unsigned int i = 0; i < model->num_settings; i++) {
		unsigned int id = model->settings[i].id;

		info->settings[id / 32] |= BIT(id % 32);
		info->shared_by[id] = min_t(unsigned int, model->settings[i].share,
					    model->num_channels);
	}
}

/**
 * devm_hart_card_alloc() - make a card, with the settings that firmware gives
 * @parent: the back end's device
 * @model: the kind of card
 * @priv: passed to the operations
 *
 * Return: the card or an error pointer. A bad property is logged, and fails this.
 */
struct hart_card *devm_hart_card_alloc(struct device *parent, const struct hart_model *model,
				       void *priv)
{
	struct hart_channel *ch;
	struct hart_card *card;
	int err;

	if (model->num_channels > HART_CARD_CHANNELS_MAX)
		return ERR_PTR(-EINVAL);

	card = kvzalloc(struct_size(card, channels, model->num_channels), GFP_KERNEL);
	if (!card)
		return ERR_PTR(-ENOMEM);

	kref_init(&card->ref);
	rt_mutex_init(&card->lock);
	mutex_init(&card->config_lock);
	mutex_init(&card->job_lock);
	init_waitqueue_head(&card->config_wait);
	card->parent = parent;
	card->model = model;
	card->formats = model->formats;
	card->num_formats = model->num_formats;
	card->priv = priv;
	card->num_channels = model->num_channels;
	hart_card_describe(&card->info, model);
	for (unsigned int i = 0; i < card->num_channels; i++)
		hart_channel_init(card, i);

	err = devm_add_action_or_reset(parent, hart_card_put, card);
	if (err)
		return ERR_PTR(err);

	hart_for_each_channel(ch, card) {
		ch->devices = kvcalloc(model->max_devices, sizeof(*ch->devices), GFP_KERNEL);
		ch->share = hart_share_new(model->max_devices);
		ch->scan = model->scanned ? hart_scan_new(model->max_devices) : NULL;
		if (!ch->devices || !ch->share || (model->scanned && !ch->scan))
			return ERR_PTR(-ENOMEM);
	}

	err = hart_firmware_read(card);
	return err ? ERR_PTR(err) : card;
}
EXPORT_SYMBOL_GPL(devm_hart_card_alloc);

/* After this no operation is called, and every user gets -ENODEV. */
static void hart_card_kill(void *data)
{
	struct hart_card *card = data;
	struct hart_refusal why;
	struct hart_channel *ch;

	hart_card_lock(card);
	hart_card_configured(card,
			     hart_refuse(&why, -ENODEV, HART_CONFIG_FIELD_NONE, "the card is gone"),
			     &why);
	hart_job_fail(card, -ENODEV);
	if (card->calibrator.file)
		hart_calibration_end(card);
	card->model = NULL;
	wake_up_all(&card->config_wait);
	hart_for_each_channel(ch, card) {
		hart_queue_flush(&ch->queue, HART_RESULT_CARD_LOST, hart_now());
		wake_up_all(&ch->wait);
	}
	hart_card_unlock(card);

	/* Let a change that was under way leave. It no longer waits for anything. */
	mutex_lock(&card->config_lock);
	mutex_unlock(&card->config_lock);

	hart_for_each_channel(ch, card)
		cancel_delayed_work_sync(&ch->timer);
}

static void hart_card_remove_channels(void *data)
{
	struct hart_card *card = data;
	struct hart_channel *ch;

	hart_card_kill(card);
	hart_for_each_channel(ch, card) {
		if (device_is_registered(&ch->dev))
			cdev_device_del(&ch->cdev, &ch->dev);
		if (ch->dev.devt) {
			hart_card_lock(card);
			hart_alarm_remove_channel(ch);
			hart_card_unlock(card);
		}
	}
}

static int hart_channel_add(struct hart_channel *ch)
{
	int err;

	err = dev_set_name(&ch->dev, "hart%u", hart_channel_minor(ch));
	if (err)
		return err;

	/* Hold the uevent back until the link is there for udev to follow. */
	dev_set_uevent_suppress(&ch->dev, true);
	err = cdev_device_add(&ch->cdev, &ch->dev);
	if (!err && ch->card->iio)
		err = sysfs_create_link(&ch->dev.kobj, &ch->card->iio->dev.kobj, "iio");
	if (err)
		return err;
	dev_set_uevent_suppress(&ch->dev, false);
	kobject_uevent(&ch->dev.kobj, KOBJ_ADD);
	return 0;
}

/**
 * devm_hart_card_register() - show a card to users
 * @card: from devm_hart_card_alloc()
 * @rack: the name of its rack, or of its serial port
 * @slot: its slot there, or %HART_SLOT_NONE
 *
 * Operations may be called before this returns. The back end reports nothing
 * until it has returned, and stops reporting before the card is unregistered.
 *
 * Return: 0 or a negative error.
 */
int devm_hart_card_register(struct hart_card *card, const char *rack, u32 slot)
{
	struct hart_channel *ch;
	int err;

	strscpy(card->info.rack, rack, sizeof(card->info.rack));
	card->info.slot = slot;

	err = devm_add_action_or_reset(card->parent, hart_card_remove_channels, card);
	if (err)
		return err;

	hart_for_each_channel(ch, card) {
		err = hart_alarm_add_channel(ch);
		if (err)
			return err;
	}

	err = card->model->formats ? devm_hart_iio_register(card) : 0;
	if (err)
		return err;

	/* Undone first, so that IIO's removal finds no writer waiting for the card. */
	err = devm_add_action_or_reset(card->parent, hart_card_kill, card);
	if (err)
		return err;

	hart_for_each_channel(ch, card) {
		err = hart_channel_add(ch);
		if (err)
			return err;
		hart_card_lock(card);
		hart_output_arm(ch);
		hart_card_unlock(card);
	}
	return 0;
}
EXPORT_SYMBOL_GPL(devm_hart_card_register);

void hart_card_alarm(struct hart_card *card, enum hart_alarm kind, bool raised, s32 value)
{
	struct hart_channel *ch;

	hart_for_each_channel(ch, card)
		hart_alarm_set(ch, NULL, kind, raised, value);
}
EXPORT_SYMBOL_GPL(hart_card_alarm);

void hart_card_count(struct hart_card *card, enum hart_counter counter)
{
	card->counters[counter]++;
}
EXPORT_SYMBOL_GPL(hart_card_count);

void hart_card_set_error(struct hart_card *card, u32 error)
{
	struct hart_channel *ch;

	if (card->error == error)
		return;

	if (error == HART_CARD_ERROR_UNREADABLE) {
		hart_for_each_channel(ch, card) {
			hart_cache_invalidate(ch);
			hart_input_forget(ch);
		}
	}

	/* One fault that follows another is an event of its own. */
	hart_card_alarm(card, HART_ALARM_CARD_FAULT, false, (s32)card->error);
	hart_card_alarm(card, HART_ALARM_CARD_FAULT, error, (s32)error);
	card->error = error;
}
EXPORT_SYMBOL_GPL(hart_card_set_error);

/* The card has forgotten its requests and its devices. */
static void hart_card_interrupted(struct hart_card *card, enum hart_result reason)
{
	struct hart_channel *ch;

	hart_for_each_channel(ch, card) {
		hart_request_retry(ch, true, reason);
		hart_loop_searching(ch);
		hart_input_forget(ch);
	}
	hart_job_fail(card, -ENOLINK);
}

void hart_card_set_lost(struct hart_card *card, bool lost)
{
	struct hart_refusal why;
	struct hart_channel *ch;

	if (card->lost == lost)
		return;

	card->lost = lost;
	hart_card_alarm(card, HART_ALARM_CARD_LOST, lost, 0);
	if (!lost)
		return;

	card->lost_at = hart_now();
	hart_card_count(card, HART_COUNT_CARD_LOSSES);
	hart_card_interrupted(card, HART_RESULT_CARD_LOST);
	hart_card_configured(card,
			     hart_refuse(&why, -ENOLINK, HART_CONFIG_FIELD_NONE,
					 "the card is lost"),
			     &why);
	hart_for_each_channel(ch, card)
		hart_channel_wake_at(ch, card->lost_at);
}
EXPORT_SYMBOL_GPL(hart_card_set_lost);

void hart_card_restarted(struct hart_card *card)
{
	struct hart_channel *ch;

	hart_card_count(card, HART_COUNT_CARD_RESTARTS);
	card->miscalibrated = 0;
	card->calibrator.file = NULL;
	hart_for_each_channel(ch, card)
		hart_alarm_notice(ch, NULL, HART_ALARM_CARD_RESTARTED, 0);
	hart_card_interrupted(card, HART_RESULT_CARD_ERROR);
}
EXPORT_SYMBOL_GPL(hart_card_restarted);
