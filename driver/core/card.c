// SPDX-License-Identifier: GPL-2.0
/*
 * A card's life: allocation, registration and removal. An open file keeps the card's memory, but
 * never the back end, so unbinding waits for no one.
 */

#include <linux/iio/iio.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/slab.h>

#include "core/user/user.h"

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

	hart_loop_free(ch);
	hart_cache_free(ch);
	mutex_destroy(&ch->output.write_lock);
	kref_put(&ch->card->ref, hart_card_free);
}

static void hart_channel_init(struct hart_card *card, unsigned int index)
{
	struct hart_channel *ch = &card->channels[index];
	struct hart_settings settings;

	ch->card = card;
	ch->index = index;
	ch->model = card->model->channels[index];
	ch->type = ch->model->type;
	ch->caps = ch->model->caps;
	ch->output.deadline = HART_NEVER;
	ch->suspended_until = HART_NEVER;
	ch->alarms.device = -1;
	mutex_init(&ch->output.write_lock);
	init_waitqueue_head(&ch->wait);
	INIT_LIST_HEAD(&ch->recorders);
	hart_timer_init(ch, hart_channel_timer);

	hart_settings_default(ch->model, &settings);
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
	fwnode_handle_put(card->node);
	kref_put(&card->ref, hart_card_free);
}

static void hart_card_describe(struct hart_info *info, const struct hart_model *model)
{
	strscpy(info->model, model->name, sizeof(info->model));
	info->num_channels = model->num_channels;
	info->max_devices = model->max_devices;
	info->max_request = model->max_request;
	info->max_reply = model->max_reply;
}

/**
 * devm_hart_card_alloc_node() - make a card, with the settings that a firmware node gives
 * @parent: the back end's device; the card lasts until it is unbound
 * @node: the card's node, or NULL for the defaults. It becomes the node of the card's IIO device.
 * @model: the kind of card
 * @priv: passed to the operations
 *
 * This is for a device that has several cards. Each needs a port or a slot of its own.
 *
 * Context: Process context, without the card's lock.
 * Return: the card, or an error pointer. A bad property is logged, and fails this.
 */
struct hart_card *devm_hart_card_alloc_node(struct device *parent, struct fwnode_handle *node,
					    const struct hart_model *model, void *priv)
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
	init_waitqueue_head(&card->change_wait);
	card->parent = parent;
	card->node = fwnode_handle_get(node);
	card->model = model;
	card->priv = priv;
	card->num_channels = model->num_channels;
	hart_card_describe(&card->info, model);
	for (unsigned int i = 0; i < card->num_channels; i++)
		hart_channel_init(card, i);

	err = devm_add_action_or_reset(parent, hart_card_put, card);
	if (err)
		return ERR_PTR(err);

	hart_for_each_channel(ch, card) {
		if (hart_cache_alloc(ch) || hart_loop_alloc(ch))
			return ERR_PTR(-ENOMEM);
	}

	err = hart_firmware_read(card);
	return err ? ERR_PTR(err) : card;
}
EXPORT_SYMBOL_GPL(devm_hart_card_alloc_node);

/**
 * devm_hart_card_alloc() - make a card, with the settings that firmware gives
 * @parent: the back end's device; its firmware node gives the settings, and the card lasts until it
 *     is unbound
 * @model: the kind of card
 * @priv: passed to the operations
 *
 * Context: Process context, without the card's lock.
 * Return: the card, or an error pointer. A bad property is logged, and fails this.
 */
struct hart_card *devm_hart_card_alloc(struct device *parent, const struct hart_model *model,
				       void *priv)
{
	return devm_hart_card_alloc_node(parent, dev_fwnode(parent), model, priv);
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
	hart_for_each_channel(ch, card) {
		hart_transactions_abandon(ch, HART_RESULT_CARD_LOST);
		wake_up_all(&ch->wait);
	}
	card->model = NULL;
	wake_up_all(&card->change_wait);
	hart_card_unlock(card);

	/* Let a change that was under way leave. It no longer waits for anything. */
	mutex_lock(&card->config_lock);
	mutex_unlock(&card->config_lock);

	hart_for_each_channel(ch, card)
		hart_timer_stop(ch);
}

/* The minor number may be given out again, so listeners must be left with no alarm under it. */
static void hart_channel_retire(struct hart_channel *ch)
{
	hart_card_lock(ch->card);
	hart_alarm_notice(ch, &ch->alarms, NULL, HART_ALARM_CHANNEL_REMOVED, 0);
	hart_alarm_clear_all(ch, &ch->alarms, NULL);
	hart_cache_forget(ch);
	hart_minor_remove(ch);
	hart_card_unlock(ch->card);
}

static void hart_card_remove_channels(void *data)
{
	struct hart_card *card = data;
	struct hart_channel *ch;

	hart_card_kill(card);
	hart_for_each_channel(ch, card) {
		if (device_is_registered(&ch->dev))
			cdev_device_del(&ch->cdev, &ch->dev);
		if (ch->dev.devt)
			hart_channel_retire(ch);
	}
}

static int hart_channel_add(struct hart_channel *ch)
{
	int err;

	err = dev_set_name(&ch->dev, "hart%u", hart_channel_minor(ch));
	if (err)
		return err;

	/* hart_channel_announce() sends the uevent. */
	dev_set_uevent_suppress(&ch->dev, true);
	err = cdev_device_add(&ch->cdev, &ch->dev);
	if (err || !ch->card->iio)
		return err;
	return sysfs_create_link(&ch->dev.kobj, &ch->card->iio->dev.kobj, "iio");
}

/* udev configures a whole card when it hears of the first channel, so all must be there by then. */
static void hart_channel_announce(struct hart_channel *ch)
{
	dev_set_uevent_suppress(&ch->dev, false);
	kobject_uevent(&ch->dev.kobj, KOBJ_ADD);
}

/**
 * devm_hart_card_register() - show a card to users
 * @card: from devm_hart_card_alloc()
 * @rack: the name of its rack, or of its port
 * @slot: its slot there, or %HART_SLOT_NONE
 *
 * Operations may be called before this returns. The back end reports nothing until it has returned,
 * and stops reporting before the card is unregistered.
 *
 * Context: Process context, without the card's lock.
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
		err = hart_minor_add(ch);
		if (err)
			return err;
	}

	err = devm_hart_iio_register(card);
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
	hart_for_each_channel(ch, card)
		hart_channel_announce(ch);
	return 0;
}
EXPORT_SYMBOL_GPL(devm_hart_card_register);
