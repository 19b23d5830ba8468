// SPDX-License-Identifier: GPL-2.0
/*
 * Changing a channel's configuration. New settings are checked, staged for the
 * back end, and become the channel's own only when the card has accepted them.
 */

#include <linux/jiffies.h>
#include <linux/string.h>

#include "core.h"

/* A back end reports its own timeout well before this. */
#define HART_CONFIG_TIMEOUT (8 * HZ)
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
	if (ch->card->formats)
		hart_output_rescale(ch, HART_START_VALUE);
	hart_input_forget(ch);
}

/* The card is already running with these settings, and an output with this value. */
void hart_channel_adopt(struct hart_channel *ch, const struct hart_settings *settings, s32 raw)
{
	/* What a user has just asked for counts for more. */
	if (ch->card->change)
		return;

	hart_config_install(ch, settings);
	ch->generation++;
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

static void hart_config_unstage(struct hart_channel *ch)
{
	ch->staged = ch->settings;
	if (ch->rescaling) {
		hart_output_rescale(ch, 0);
		ch->raw = ch->unstaged_raw;
		hart_input_forget(ch);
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
			hart_config_unstage(ch);
		else
			hart_config_commit(ch);
		ch->rescaling = false;
	}
	if (err)
		*change->why = *why;

	change->result = err;
	WRITE_ONCE(card->change, NULL);
	wake_up_all(&card->config_wait);
	return true;
}
EXPORT_SYMBOL_GPL(hart_card_configured);

bool hart_channels_share(const struct hart_channel *a, const struct hart_channel *b,
			 const struct hart_model_setting *setting)
{
	return a == b || (setting->share && a->index / setting->share == b->index / setting->share);
}

/* Return: how many settings would change that the card holds, or a refusal. */
static int hart_config_spread(struct hart_channel *ch, const struct hart_settings *new, u32 flags,
			      struct hart_refusal *why)
{
	const struct hart_model *model = ch->card->model;
	struct hart_channel *other;
	int count = 0;

	for (unsigned int i = 0; i < model->num_settings; i++) {
		const struct hart_model_setting *setting = &model->settings[i];
		unsigned int id = setting->id,
			     share = min_t(unsigned int, setting->share, ch->card->num_channels);

		if (new->value[id] == ch->settings.value[id])
			continue;
		if (share && !(flags & HART_CONFIG_SHARED))
			return hart_refuse(why, -EBUSY, (int)id,
					   "shared by channels %u to %u, which would all change",
					   rounddown(ch->index, share),
					   rounddown(ch->index, share) + share - 1);

		count += !hart_setting_table[id].core_only;
		hart_for_each_channel(other, ch->card) {
			if (hart_channels_share(ch, other, setting))
				other->staged.value[id] = new->value[id];
		}
	}
	return count;
}

/* Return: a staged setting that changes what a count means, or HART_CONFIG_FIELD_NONE. */
static int hart_config_rescales(const struct hart_channel *ch)
{
	static const u8 ids[] = { HART_SET_RANGE, HART_SET_FORMAT, HART_SET_DIGITAL };

	for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
		if (hart_staged_differs(ch, ids[i]))
			return ids[i];
	}
	return HART_CONFIG_FIELD_NONE;
}

/* Can a channel take what has been staged for it, on its own behalf or a neighbour's? */
static int hart_config_vet(struct hart_channel *ch, struct hart_refusal *why)
{
	struct hart_card *card = ch->card;
	int field = hart_config_rescales(ch);
	struct hart_refusal its;
	int err;

	if (!memcmp(&ch->staged, &ch->settings, sizeof(ch->staged)))
		return 0;

	err = hart_settings_check(card->model, &ch->staged, &its);
	if (err)
		return hart_refuse(why, err, its.field, "channel %u: %s", ch->index, its.cause);
	/* Any new configuration takes an output off its calibration point. */
	if (card->calibrator.file &&
	    (card->calibrator.ch == ch || card->info.type == HART_TYPE_OUTPUT))
		return hart_refuse(why, -EBUSY, HART_CONFIG_FIELD_NONE,
				   "channel %u is being calibrated", card->calibrator.ch->index);
	if (field == HART_CONFIG_FIELD_NONE)
		return 0;

	/* A card takes its format and its value separately, and could drive a mixture. */
	if (card->info.type == HART_TYPE_OUTPUT && !hart_setting(ch, HART_SET_POWERDOWN))
		return hart_refuse(why, -EBUSY, field, "power output %u down first", ch->index);
	if (card->model->may_refuse_late && hart_staged_differs(ch, HART_SET_POWERDOWN))
		return hart_refuse(why, -EBUSY, field, "switch output %u on in a change of its own",
				   ch->index);
	if (card->buffering)
		return hart_refuse(why, -EBUSY, field, "stop the IIO buffer first");
	return 0;
}

static bool hart_config_switches_off(const struct hart_channel *ch, const struct hart_settings *new)
{
	struct hart_settings off = ch->settings;

	off.value[HART_SET_POWERDOWN] = 1;
	return ch->card->info.type == HART_TYPE_OUTPUT && !hart_setting(ch, HART_SET_POWERDOWN) &&
	       !memcmp(&off, new, sizeof(off));
}

/* Return: as hart_config_spread(). After a refusal nothing is staged. */
static int hart_config_stage(struct hart_channel *ch, const struct hart_settings *new, u32 flags,
			     struct hart_refusal *why)
{
	struct hart_card *card = ch->card;
	struct hart_channel *other;
	int count, err;

	/* Switching an output off always works, even while its card is away. */
	if (hart_config_switches_off(ch, new)) {
		card->calibrator.next = HART_CAL_ABORT;
		ch->staged = *new;
		return 1;
	}

	count = hart_settings_check(card->model, new, why) ?:
							     hart_config_spread(ch, new, flags, why);
	err = min(count, 0);
	if (count > 0 && card->lost)
		err = hart_refuse(why, -ENOLINK, HART_CONFIG_FIELD_NONE, "the card is lost");
	hart_for_each_channel(other, card)
		err = err ?: hart_config_vet(other, why);

	hart_for_each_channel(other, card) {
		other->rescaling = !err && hart_config_rescales(other) != HART_CONFIG_FIELD_NONE;
		if (err)
			other->staged = other->settings;
		if (!other->rescaling)
			continue;
		other->unstaged_raw = other->raw;
		hart_output_rescale(other, hart_output_value(other));
		hart_input_forget(other);
	}
	return err ?: count;
}

/* Called with both locks. Drops the card's while it waits. */
static int hart_config_change(struct hart_channel *ch, const struct hart_settings *new, u32 flags,
			      struct hart_refusal *why)
{
	struct hart_change change = { .why = why,
				      .switching_off = hart_config_switches_off(ch, new) };
	int count = hart_config_stage(ch, new, flags, why);
	struct hart_card *card = ch->card;
	struct hart_refusal late;
	int err;

	if (count < 0)
		return count;

	card->change = &change;
	if (count)
		card->model->ops->configure(card->priv);
	if (!count || card->lost)
		hart_card_configured(card, 0, NULL);

	/* Not interruptible: the caller must learn whether the change took effect. */
	hart_card_unlock(card);
	wait_event_timeout(card->config_wait, !READ_ONCE(card->change), HART_CONFIG_TIMEOUT);
	hart_card_lock(card);

	err = hart_refuse(&late, -ETIMEDOUT, HART_CONFIG_FIELD_NONE, "the card did not answer");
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
	hart_card_unlock(ch->card);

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

	for (int id = 0; id < HART_SETTINGS_MAX; id++) {
		if (!(attach->given[id / 32] & BIT(id % 32)))
			continue;
		if (id >= HART_SETTING_COUNT)
			return hart_config_answer(config, hart_refuse_unknown(&why, id), &why);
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
int hart_config_set_one(struct hart_channel *ch, enum hart_setting id, s32 value, u32 flags)
{
	struct hart_settings new;
	struct hart_refusal why;
	int err;

	err = hart_config_lock(ch->card);
	if (err)
		return err;

	new = ch->settings;
	new.value[id] = value;
	err = hart_config_change(ch, &new, flags, &why);
	hart_config_unlock(ch->card);

	if (err)
		dev_info_ratelimited(ch->card->parent, "channel %u: %s: %s\n", ch->index,
				     hart_setting_name(why.field), why.cause);
	return err;
}
