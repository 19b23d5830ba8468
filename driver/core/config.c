// SPDX-License-Identifier: GPL-2.0
/*
 * Changing a channel's configuration. New settings are checked, staged for the
 * back end, and become the channel's own only when the card has accepted them.
 */

#include <linux/jiffies.h>
#include <linux/string.h>

#include "core.h"

/* A back end reports its own timeout well before this. */
#define HART_CONFIG_TIMEOUT (5 * HZ)
#define HART_START_VALUE    4000

const struct hart_settings *hart_channel_settings(const struct hart_channel *ch)
{
	return &ch->staged;
}
EXPORT_SYMBOL_GPL(hart_channel_settings);

/* Give a channel its settings before it is registered. */
void hart_config_install(struct hart_channel *ch, const struct hart_settings *settings)
{
	ch->settings = *settings;
	ch->staged = *settings;
	ch->queue.keep = HART_MSEC(hart_setting(ch, HART_SET_HANDLE_TIMEOUT) * MSEC_PER_SEC);
	if (ch->card->model->ops->scaling)
		hart_output_rescale(ch, HART_START_VALUE);
}

/* Before registration: the card is already running with these settings and this value. */
void hart_channel_adopt(struct hart_channel *ch, const struct hart_settings *settings, s32 raw)
{
	hart_config_install(ch, settings);
	if (!hart_setting(ch, HART_SET_POWERDOWN) ||
	    (raw >= ch->scaling.raw_low && raw <= ch->scaling.raw_high))
		ch->raw = raw;
}
EXPORT_SYMBOL_GPL(hart_channel_adopt);

static bool hart_staged_differs(const struct hart_channel *ch, enum hart_setting id)
{
	return ch->staged.value[id] != ch->settings.value[id];
}

static void hart_config_commit(struct hart_channel *ch)
{
	bool power = hart_staged_differs(ch, HART_SET_POWERDOWN);
	bool hart = hart_staged_differs(ch, HART_SET_ANALOG_ONLY);
	bool watchdog = hart_staged_differs(ch, HART_SET_APP_WATCHDOG);
	struct hart_settings old = ch->settings;

	ch->generation += memcmp(&ch->settings, &ch->staged, sizeof(ch->staged)) != 0;
	ch->settings = ch->staged;
	ch->queue.keep = HART_MSEC(hart_setting(ch, HART_SET_HANDLE_TIMEOUT) * MSEC_PER_SEC);

	if (ch->scan)
		hart_scan_configure(ch, &old);
	if (power || watchdog)
		hart_output_arm(ch);
	if (power && hart_setting(ch, HART_SET_POWERDOWN))
		hart_cache_expect_silence(ch);
	else if (power)
		hart_cache_powered(ch);
	if (hart) {
		ch->suspend_deadline = HART_NEVER;
		hart_cache_forget(ch);
		hart_queue_flush(&ch->queue, HART_RESULT_NO_DEVICE, hart_now());
	}
}

/**
 * hart_card_configured() - the card has judged the staged settings
 * @card: the card
 * @err: 0 if it accepted them
 * @why: otherwise, the cause
 *
 * After a refusal the channels have their old settings and values again, which
 * the back end then gives to the card.
 *
 * Return: whether a change was waiting for this.
 */
bool hart_card_configured(struct hart_card *card, int err, const struct hart_refusal *why)
{
	struct hart_change *change = card->change;
	struct hart_channel *ch;

	if (!change)
		return false;
	/* An output that was asked to go off is never asked to come on again, whatever the card says. */
	if (err == -ENOLINK && change->switching_off)
		err = 0;
	hart_for_each_channel(ch, card) {
		if (err && !change->switching_off)
			ch->staged = ch->settings;
		else
			hart_config_commit(ch);
	}
	if (err) {
		*change->why = *why;
		if (change->rescaled) {
			hart_output_rescale(change->ch, 0);
			change->ch->raw = change->old_raw;
		}
	}

	change->result = err;
	WRITE_ONCE(card->change, NULL);
	wake_up_all(&card->config_wait);
	return true;
}
EXPORT_SYMBOL_GPL(hart_card_configured);

/* Which of the settings that the card holds would change? */
struct hart_difference {
	unsigned int count;
	int shared; /* one of them that is shared, or HART_FIELD_NONE */
	int scaling; /* likewise, one that changes what a count means */
};

static void hart_config_compare(const struct hart_channel *ch, const struct hart_settings *new,
				struct hart_difference *diff)
{
	const struct hart_model *model = ch->card->model;

	*diff = (struct hart_difference){ .shared = HART_FIELD_NONE, .scaling = HART_FIELD_NONE };
	for (int id = 0; id < HART_SETTING_COUNT; id++) {
		const struct hart_model_setting *setting = hart_model_setting(model, id);

		if (new->value[id] == ch->settings.value[id] || hart_setting_table[id].core_only)
			continue;
		diff->count++;
		if (setting && setting->shared)
			diff->shared = id;
		if (id == HART_SET_RANGE || id == HART_SET_FORMAT)
			diff->scaling = id;
	}
}

static void hart_config_stage(struct hart_channel *ch, const struct hart_settings *new)
{
	const struct hart_model *model = ch->card->model;
	struct hart_channel *other;

	ch->staged = *new;
	for (unsigned int i = 0; i < model->num_settings; i++) {
		unsigned int id = model->settings[i].id;

		if (!model->settings[i].shared)
			continue;
		hart_for_each_channel(other, ch->card)
			other->staged.value[id] = new->value[id];
	}
}

/* Called with both locks. Drops the card's while it waits. */
static int hart_config_change(struct hart_channel *ch, const struct hart_settings *new, u32 flags,
			      struct hart_refusal *why)
{
	struct hart_change change = { .ch = ch, .why = why, .old_raw = ch->raw };
	struct hart_card *card = ch->card;
	struct hart_difference diff;
	struct hart_refusal late;

	int err;

	hart_config_compare(ch, new, &diff);

	/* Switching an output off always works, even while its card is away. */
	change.switching_off = diff.count == 1 && new->value[HART_SET_POWERDOWN] == 1 &&
			       !hart_setting(ch, HART_SET_POWERDOWN) &&
			       new->value[HART_SET_APP_WATCHDOG] ==
				       hart_setting(ch, HART_SET_APP_WATCHDOG);
	if (!change.switching_off) {
		err = hart_settings_check(card->model, new, why);
		if (err)
			return err;
		if (diff.count && card->lost)
			return hart_refuse(why, -ENOLINK, HART_FIELD_NONE, "the card is lost");
	}
	if (diff.shared != HART_FIELD_NONE && !(flags & HART_CONFIG_SHARED))
		return hart_refuse(why, -EBUSY, diff.shared,
				   "shared with the card's other channels, which would change too");

	/* A card takes its format and its value separately, and could drive a mixture. */
	change.rescaled = card->info.type == HART_TYPE_OUTPUT && diff.scaling != HART_FIELD_NONE;
	if (change.rescaled && !hart_setting(ch, HART_SET_POWERDOWN))
		return hart_refuse(why, -EBUSY, diff.scaling, "power the output down first");

	hart_config_stage(ch, new);
	if (change.rescaled)
		hart_output_rescale(ch, hart_output_value(ch));

	card->change = &change;
	if (diff.count)
		card->model->ops->configure(card->priv);
	if (!diff.count || card->lost) {
		hart_card_configured(card, 0, NULL);
		return 0;
	}

	/* Not interruptible: the caller must learn whether the change took effect. */
	mutex_unlock(&card->lock);
	wait_event_timeout(card->config_wait, !READ_ONCE(card->change), HART_CONFIG_TIMEOUT);
	mutex_lock(&card->lock);

	err = hart_refuse(&late, -ETIMEDOUT, HART_FIELD_NONE, "the card did not answer");
	if (hart_card_configured(card, err, &late))
		card->model->ops->configure(card->priv);
	return change.result;
}

static u32 hart_config_generation(const struct hart_channel *ch)
{
	return ch->generation % U32_MAX + 1;
}

void hart_config_get(const struct hart_channel *ch, struct hart_config *config)
{
	memcpy(config->label, ch->label, sizeof(config->label));
	memcpy(config->setting, ch->settings.value, sizeof(ch->settings.value));
	config->error_field = HART_FIELD_NONE;
	config->generation = hart_config_generation(ch);
}

static int hart_config_check(const struct hart_channel *ch, const struct hart_config *config,
			     struct hart_refusal *why)
{
	/* Otherwise a new label could undo a power-down that came between get and set. */
	if (config->generation && config->generation != hart_config_generation(ch))
		return hart_refuse(why, -ESTALE, HART_FIELD_NONE, "changed since it was read");
	if (memchr_inv(config->reserved, 0, sizeof(config->reserved)))
		return hart_refuse(why, -EINVAL, HART_FIELD_RESERVED, "must be zero");
	if (config->flags & ~HART_CONFIG_SHARED)
		return hart_refuse(why, -EINVAL, HART_FIELD_FLAGS, "unknown bits");

	for (int id = HART_SETTING_COUNT; id < HART_SETTINGS_MAX; id++) {
		if (config->setting[id])
			return hart_refuse(why, -EINVAL, id, "number %d is unknown", id);
	}
	return hart_label_check(config->label, why);
}

/* Take config_lock, then enter the card. */
int hart_config_lock(struct hart_card *card)
{
	int err;

	if (mutex_lock_interruptible(&card->config_lock))
		return -ERESTARTSYS;
	err = hart_card_enter(card);
	if (err)
		mutex_unlock(&card->config_lock);
	return err;
}

void hart_config_unlock(struct hart_card *card)
{
	mutex_unlock(&card->lock);
	mutex_unlock(&card->config_lock);
}

static int hart_config_answer(struct hart_config *config, int err, const struct hart_refusal *why)
{
	memset(config->error, 0, sizeof(config->error));
	config->error_field = err ? why->field : HART_FIELD_NONE;
	if (err)
		snprintf(config->error, sizeof(config->error), "%s: %s",
			 hart_field_name(why->field), why->cause);
	return err;
}

/* Takes the locks. Fills in the error fields of @config. */
int hart_config_set(struct hart_channel *ch, struct hart_config *config)
{
	struct hart_refusal why = { .field = HART_FIELD_NONE };
	struct hart_settings new;
	bool relabelled;
	int err;

	err = hart_config_lock(ch->card);
	if (err)
		return err;

	memcpy(new.value, config->setting, sizeof(new.value));
	err = hart_config_check(ch, config, &why) ?:
						    hart_config_change(ch, &new, config->flags, &why);
	relabelled = !err && ch->card->model && strcmp(ch->label, config->label) != 0;
	if (relabelled) {
		hart_alarm_set_label(ch, config->label);
		ch->generation++;
	}
	if (!err)
		config->generation = hart_config_generation(ch);
	mutex_unlock(&ch->card->lock);

	/* Removal takes config_lock first, so the device is still there. */
	if (relabelled)
		kobject_uevent(&ch->dev.kobj, KOBJ_CHANGE);
	mutex_unlock(&ch->card->config_lock);

	return hart_config_answer(config, err, &why);
}

/* Before registration: settings from the user who is making the channel. */
int hart_channel_preset(struct hart_channel *ch, struct hart_attach *attach)
{
	struct hart_config *config = &attach->config;
	struct hart_settings settings = ch->settings;
	struct hart_refusal why;
	int err;

	for (unsigned int id = 0; id < HART_SETTING_COUNT; id++) {
		if (attach->given[id / 32] & BIT(id % 32))
			settings.value[id] = config->setting[id];
	}
	err = hart_config_check(ch, config, &why) ?:
		      hart_settings_check(ch->card->model, &settings, &why);
	if (!err) {
		hart_config_install(ch, &settings);
		strscpy(ch->label, config->label, sizeof(ch->label));
	}
	return hart_config_answer(config, err, &why);
}
EXPORT_SYMBOL_GPL(hart_channel_preset);

/* Takes the locks. For sysfs, which has only the log to give a cause in. */
int hart_config_set_one(struct hart_channel *ch, enum hart_setting id, s32 value)
{
	struct hart_settings new;
	struct hart_refusal why;
	int err;

	err = hart_config_lock(ch->card);
	if (err)
		return err;

	new = ch->settings;
	new.value[id] = value;
	err = hart_config_change(ch, &new, 0, &why);
	hart_config_unlock(ch->card);

	if (err)
		dev_info_ratelimited(ch->card->parent, "channel %u: %s: %s\n", ch->index,
				     hart_field_name(why.field), why.cause);
	return err;
}
