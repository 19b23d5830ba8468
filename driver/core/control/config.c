// SPDX-License-Identifier: GPL-2.0
/* Getting and setting a channel's label and settings, on a user's behalf. */

#include <linux/export.h>
#include <linux/string.h>

#include "core/control/control.h"

/* A generation of 0 is left to callers who do not care. */
static u32 hart_config_generation(const struct hart_channel *ch)
{
	return ch->generation % U32_MAX + 1;
}

void hart_config_get(const struct hart_channel *ch, struct hart_config *config)
{
	memcpy(config->label, ch->label, sizeof(config->label));
	memcpy(config->setting, ch->settings.value, sizeof(ch->settings.value));
	config->error_field = HART_CONFIG_FIELD_NONE;
	config->generation = hart_config_generation(ch);
}

static int hart_refuse_unknown(struct hart_refusal *why, int id)
{
	return hart_refuse(why, -EINVAL, id, "number %d is unknown", id);
}

static int hart_config_check(const struct hart_channel *ch, const struct hart_config *config,
			     struct hart_refusal *why)
{
	/* Otherwise a new label could undo a power-down that came between get and set. */
	if (config->generation && config->generation != hart_config_generation(ch))
		return hart_refuse(why, -ESTALE, HART_CONFIG_FIELD_NONE,
				   "changed since it was read");
	if (memchr_inv(config->reserved, 0, sizeof(config->reserved)))
		return hart_refuse(why, -EINVAL, HART_CONFIG_FIELD_RESERVED, "must be zero");
	if (config->flags & ~HART_CONFIG_SHARED)
		return hart_refuse(why, -EINVAL, HART_CONFIG_FIELD_FLAGS, "unknown bits");

	for (int id = HART_SETTING_COUNT; id < HART_SETTINGS_MAX; id++) {
		if (config->setting[id])
			return hart_refuse_unknown(why, id);
	}
	return hart_label_check(config->label, why);
}

/* Take config_lock and the card's lock. Return: 0 with both, or an error with neither. */
int hart_config_lock_if_bound(struct hart_card *card)
{
	int err;

	if (mutex_lock_interruptible(&card->config_lock))
		return -ERESTARTSYS;
	err = hart_card_lock_if_bound(card);
	if (err)
		mutex_unlock(&card->config_lock);
	return err;
}

void hart_config_unlock(struct hart_card *card)
{
	hart_card_unlock(card);
	mutex_unlock(&card->config_lock);
}

static int hart_config_answer(struct hart_config *config, int err, const struct hart_refusal *why)
{
	memset(config->error, 0, sizeof(config->error));
	config->error_field = err ? why->field : HART_CONFIG_FIELD_NONE;
	if (err)
		snprintf(config->error, sizeof(config->error), "%s: %s",
			 hart_setting_name(why->field), why->cause);
	return err;
}

/* Takes the locks. Fills in the error fields of @config. */
int hart_config_set(struct hart_channel *ch, struct hart_config *config)
{
	struct hart_refusal why = { .field = HART_CONFIG_FIELD_NONE };
	struct hart_settings new;
	bool only_label, relabelled;
	int err;

	err = hart_config_lock_if_bound(ch->card);
	if (err)
		return err;

	memcpy(new.value, config->setting, sizeof(new.value));
	only_label = strncmp(ch->label, config->label, sizeof(ch->label)) != 0 &&
		     !memcmp(&new, &ch->settings, sizeof(new));
	err = hart_config_check(ch, config, &why);
	/* The settings that come with a new label do not ask for a calibration to end. */
	if (!err && !only_label)
		err = hart_config_change(ch, &new, config->flags, &why);
	relabelled = !err && ch->card->model && strcmp(ch->label, config->label) != 0;
	if (relabelled) {
		hart_channel_set_label(ch, config->label);
		ch->label_given = true;
		ch->generation++;
	}
	if (!err)
		config->generation = hart_config_generation(ch);
	hart_card_unlock(ch->card);

	/* Removal takes config_lock first, so the device is still there. */
	if (relabelled)
		kobject_uevent(&ch->dev.kobj, KOBJ_CHANGE);
	mutex_unlock(&ch->card->config_lock);

	return hart_config_answer(config, err, &why);
}

/**
 * hart_channel_preset() - give a channel the settings of the user who is creating it
 * @ch: the channel
 * @attach: the label, the settings, and which of those are given; it gets the cause of a refusal
 *
 * Context: Before the card is registered. It needs no lock.
 * Return: 0, or a negative error if the channel cannot take them.
 */
int hart_channel_preset(struct hart_channel *ch, struct hart_attach *attach)
{
	struct hart_config *config = &attach->config;
	struct hart_settings settings = ch->settings;
	struct hart_refusal why;
	int err;

	for (int id = 0; id < HART_SETTINGS_MAX; id++) {
		if (!(attach->given[id / 32] & BIT(id % 32)))
			continue;
		if (id >= HART_SETTING_COUNT)
			return hart_config_answer(config, hart_refuse_unknown(&why, id), &why);
		settings.value[id] = config->setting[id];
	}
	err = hart_config_check(ch, config, &why);
	if (!err)
		err = hart_settings_check(ch->card->model, ch->index, &settings, &why);
	if (!err) {
		hart_config_install(ch, &settings);
		strscpy(ch->label, config->label, sizeof(ch->label));
		memcpy(ch->given, attach->given, sizeof(ch->given));
		ch->label_given = ch->label[0];
	}
	return hart_config_answer(config, err, &why);
}
EXPORT_SYMBOL_GPL(hart_channel_preset);

/* Takes the locks. For sysfs, which has only the log to give a cause in. */
int hart_config_set_one(struct hart_channel *ch, enum hart_setting id, s32 value, u32 flags)
{
	struct hart_settings new;
	struct hart_refusal why;
	int err;

	err = hart_config_lock_if_bound(ch->card);
	if (err)
		return err;

	new = ch->settings;
	new.value[id] = value;
	err = hart_config_change(ch, &new, flags, &why);
	/*
	 * Even if nothing changed: whoever switches off an output that is off wants it to stay so.
	 */
	if (!err)
		hart_config_note_given(ch, id);
	hart_config_unlock(ch->card);

	if (err)
		dev_info_ratelimited(ch->card->parent, "channel %u: %s: %s\n", ch->index,
				     hart_setting_name(why.field), why.cause);
	return err;
}
