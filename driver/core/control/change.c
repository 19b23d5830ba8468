// SPDX-License-Identifier: GPL-2.0
/*
 * A change of settings. The new ones are validated, and staged for the back end. They become the
 * channel's own only when the card has accepted them.
 */

#include <linux/export.h>
#include <linux/jiffies.h>
#include <linux/string.h>

#include "core/control/control.h"

/* A back end reports its own timeout well before this. */
#define HART_CONFIG_TIMEOUT  (8 * HZ)
/* A card that works confirms a configuration within a few I/O cycles. */
#define HART_CONFIRM_TIMEOUT (HZ / 2)

static bool hart_is_given(const struct hart_channel *ch, enum hart_setting id)
{
	return ch->given[id / 32] & BIT(id % 32);
}

void hart_config_note_given(struct hart_channel *ch, enum hart_setting id)
{
	ch->given[id / 32] |= BIT(id % 32);
}

/* Give a channel its settings before it is registered. */
void hart_config_install(struct hart_channel *ch, const struct hart_settings *settings)
{
	ch->settings = *settings;
	ch->staged = *settings;
	if (ch->model->formats)
		hart_channel_rescale(ch, hart_start_value(settings));
	hart_input_forget(ch);
}

/**
 * hart_channel_check() - tell whether a channel can take some settings
 * @ch: the channel
 * @settings: the settings, such as those that a running card was found to have
 * @why: gets the cause of a refusal
 *
 * This makes the core's checks and the model's own, and changes nothing.
 *
 * Context: The card's lock must be held, once the card is registered.
 * Return: 0, or the error that a user would get for these settings.
 */
int hart_channel_check(struct hart_channel *ch, const struct hart_settings *settings,
		       struct hart_refusal *why)
{
	if (!ch->card->model)
		return hart_refuse(why, -ENODEV, HART_CONFIG_FIELD_NONE, "the card is gone");
	return hart_settings_check(ch->card->model, ch->index, settings, why);
}
EXPORT_SYMBOL_GPL(hart_channel_check);

/**
 * hart_channel_adopt() - take over the settings that a running card already has
 * @ch: the channel
 * @settings: they must pass hart_channel_check()
 * @raw: the count that an output is driving
 *
 * A driver that is loaded again calls this, so that no output moves. But if a user has asked an
 * output off while its card could not be reached, it stays set off.
 *
 * Context: The card's lock must be held.
 */
void hart_channel_adopt(struct hart_channel *ch, const struct hart_settings *settings, s32 raw)
{
	bool asked_off = hart_setting(ch, HART_SET_POWERDOWN) &&
			 hart_is_given(ch, HART_SET_POWERDOWN);
	struct hart_settings adopted = *settings;

	/* A change that a user has just asked for goes before what the card had. */
	if (ch->card->change)
		return;

	adopted.value[HART_SET_POWERDOWN] |= asked_off;
	hart_config_install(ch, &adopted);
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

/* The staged settings become the channel's own. */
static void hart_config_commit(struct hart_channel *ch)
{
	bool power = hart_staged_differs(ch, HART_SET_POWERDOWN);
	bool watchdog = hart_staged_differs(ch, HART_SET_APP_WATCHDOG);
	struct hart_settings old = ch->settings;

	for (int id = 0; id < HART_SETTING_COUNT; id++) {
		if (hart_staged_differs(ch, id))
			hart_config_note_given(ch, id);
	}
	if (memcmp(&ch->settings, &ch->staged, sizeof(ch->staged)) != 0)
		ch->generation++;
	ch->settings = ch->staged;

	if (power && hart_setting(ch, HART_SET_POWERDOWN))
		hart_channel_unconfirm_off(ch);
	else if (power)
		hart_output_switched(ch);
	if (watchdog)
		hart_output_watchdog_changed(ch);
	hart_loop_configure(ch, &old);
}

static void hart_config_unstage(struct hart_channel *ch)
{
	/* The card may have switched the output on before the change failed. */
	if (hart_staged_differs(ch, HART_SET_POWERDOWN)) {
		hart_channel_unconfirm_off(ch);
		hart_output_keep_armed(ch);
	}
	ch->staged = ch->settings;
	if (ch->rescaling) {
		hart_channel_rescale(ch, 0);
		ch->raw = ch->unstaged_raw;
		hart_input_forget(ch);
	}
}

/* End the change that is under way, with or without the card. Return: whether there was one. */
static bool hart_config_finish(struct hart_card *card, int err, const struct hart_refusal *why)
{
	struct hart_change *change = card->change;
	struct hart_channel *ch;

	if (!change)
		return false;
	/*
	 * An output that was asked to go off is never asked to come on again, whatever the card
	 * says.
	 */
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
	wake_up_all(&card->change_wait);
	return true;
}

/**
 * hart_card_configured() - report that the card has accepted or refused the staged settings
 * @card: the card
 * @err: 0 if it has accepted them, which confirms that each output that is set off is off
 * @why: otherwise, the cause
 *
 * After a refusal, the channels have their old settings and values again, and the back end gives
 * those to the card.
 *
 * Context: The card's lock must be held.
 * Return: whether a change was waiting for this.
 */
bool hart_card_configured(struct hart_card *card, int err, const struct hart_refusal *why)
{
	bool awaited = hart_config_finish(card, err, why);
	struct hart_channel *ch;

	hart_for_each_channel(ch, card) {
		if (err || !ch->output.off_unconfirmed)
			continue;
		hart_output_switched(ch);
		wake_up_all(&card->change_wait);
	}
	return awaited;
}
EXPORT_SYMBOL_GPL(hart_card_configured);

/*
 * Give the card a moment to confirm that an output is off, as it does just after
 * it has come back. Drops the card's lock while it waits. Return: 0 or -ENODEV.
 */
int hart_config_await_off(struct hart_channel *ch)
{
	struct hart_card *card = ch->card;

	if (!ch->output.off_unconfirmed || card->lost)
		return 0;

	hart_card_unlock(card);
	wait_event_timeout(card->change_wait, !READ_ONCE(ch->output.off_unconfirmed),
			   HART_CONFIRM_TIMEOUT);
	hart_card_lock(card);
	return card->model ? 0 : -ENODEV;
}

bool hart_channels_share(const struct hart_channel *a, const struct hart_channel *b,
			 const struct hart_model_setting *setting)
{
	return a == b || (setting->share && a->index / setting->share == b->index / setting->share);
}

/*
 * Stage @new for the channel, and each shared setting for the channels that share it.
 * Return: how many settings would change that the card has to hear of, or an error.
 */
static int hart_config_spread(struct hart_channel *ch, const struct hart_settings *new, u32 flags,
			      struct hart_refusal *why)
{
	const struct hart_channel_model *model = ch->model;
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

/* Return: a setting in @new that changes what a count means, or HART_CONFIG_FIELD_NONE. */
static int hart_config_rescales(const struct hart_channel *ch, const struct hart_settings *new)
{
	static const u8 ids[] = { HART_SET_RANGE, HART_SET_FORMAT, HART_SET_DIGITAL };

	for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
		if (new->value[ids[i]] != hart_setting(ch, ids[i]))
			return ids[i];
	}
	return HART_CONFIG_FIELD_NONE;
}

/* Can a channel take what has been staged for it, on its own behalf or a neighbour's? */
static int hart_config_validate(struct hart_channel *ch, struct hart_refusal *why)
{
	struct hart_card *card = ch->card;
	int field = hart_config_rescales(ch, &ch->staged);
	struct hart_refusal its;
	int err;

	if (!memcmp(&ch->staged, &ch->settings, sizeof(ch->staged)))
		return 0;

	err = hart_settings_check(card->model, ch->index, &ch->staged, &its);
	if (err)
		return hart_refuse(why, err, its.field, "channel %u: %s", ch->index, its.cause);
	/* Any new configuration takes an output off its calibration point. */
	if (card->calibrator.file &&
	    (card->calibrator.ch == ch || card->calibrator.ch->type == HART_TYPE_OUTPUT))
		return hart_refuse(why, -EBUSY, HART_CONFIG_FIELD_NONE,
				   "channel %u is being calibrated", card->calibrator.ch->index);
	if (field == HART_CONFIG_FIELD_NONE)
		return 0;

	/* A card takes its format and its value separately, and could drive a mixture. */
	if (ch->type == HART_TYPE_OUTPUT && !hart_setting(ch, HART_SET_POWERDOWN))
		return hart_refuse(why, -EBUSY, field, "power output %u down first", ch->index);
	if (ch->output.off_unconfirmed)
		return hart_refuse(why, -EBUSY, field,
				   "the card has not confirmed that output %u is off", ch->index);
	if (card->model->may_refuse_late && hart_staged_differs(ch, HART_SET_POWERDOWN))
		return hart_refuse(why, -EBUSY, field, "switch output %u on in a change of its own",
				   ch->index);
	if (card->buffering && ch->type == HART_TYPE_INPUT)
		return hart_refuse(why, -EBUSY, field, "stop the IIO buffer first");
	return 0;
}

/* Is this a change that only switches off an output which may carry current? */
static bool hart_config_switches_off(const struct hart_channel *ch, const struct hart_settings *new)
{
	struct hart_settings off = ch->settings;

	if (ch->type != HART_TYPE_OUTPUT)
		return false;

	off.value[HART_SET_POWERDOWN] = 1;
	return (hart_output_may_be_live(ch) || hart_channel_calibrating(ch)) &&
	       !memcmp(&off, new, sizeof(off));
}

/* The staged settings of the channel give its counts another meaning. */
static void hart_config_start_rescaling(struct hart_channel *ch)
{
	s32 value = hart_output_value(ch);

	/* A current says nothing about the voltage that is wanted, nor the other way round. */
	if (hart_is_voltage(&ch->staged) != hart_is_voltage(&ch->settings))
		value = hart_start_value(&ch->staged);

	ch->rescaling = true;
	ch->unstaged_raw = ch->raw;
	hart_channel_rescale(ch, value);
	hart_input_forget(ch);
}

/* Return: as hart_config_spread(). After a refusal, nothing is staged. */
static int hart_config_stage(struct hart_channel *ch, const struct hart_settings *new, u32 flags,
			     struct hart_refusal *why)
{
	struct hart_card *card = ch->card;
	struct hart_channel *other;
	int count, err;

	/* Switching an output off always works, even while its card is away. */
	if (hart_config_switches_off(ch, new)) {
		hart_calibration_interrupt(ch);
		hart_config_note_given(ch, HART_SET_POWERDOWN);
		ch->staged = *new;
		return 1;
	}

	err = hart_settings_check(card->model, ch->index, new, why);
	if (err)
		return err;

	count = hart_config_spread(ch, new, flags, why);
	err = min(count, 0);
	if (count > 0 && card->lost)
		err = hart_refuse(why, -ENOLINK, HART_CONFIG_FIELD_NONE, "the card is lost");
	hart_for_each_channel(other, card) {
		if (!err)
			err = hart_config_validate(other, why);
	}

	hart_for_each_channel(other, card) {
		if (err)
			other->staged = other->settings;
		else if (hart_config_rescales(other, &other->staged) != HART_CONFIG_FIELD_NONE)
			hart_config_start_rescaling(other);
	}
	return err ? err : count;
}

/* Needs config_lock too. Drops the card's lock while it waits for the card. */
int hart_config_change(struct hart_channel *ch, const struct hart_settings *new, u32 flags,
		       struct hart_refusal *why)
{
	struct hart_change change = { .why = why };
	struct hart_card *card = ch->card;
	struct hart_refusal late;
	int count, err;

	if (hart_config_rescales(ch, new) != HART_CONFIG_FIELD_NONE && hart_config_await_off(ch))
		return hart_refuse(why, -ENODEV, HART_CONFIG_FIELD_NONE, "the card is gone");

	change.switching_off = hart_config_switches_off(ch, new);
	count = hart_config_stage(ch, new, flags, why);
	if (count < 0)
		return count;

	card->change = &change;
	if (count)
		card->model->ops->configure(card->priv);
	if (!count || card->lost)
		hart_config_finish(card, 0, NULL);

	/* Not interruptible: the caller must learn whether the change took effect. */
	hart_card_unlock(card);
	wait_event_timeout(card->change_wait, !READ_ONCE(card->change), HART_CONFIG_TIMEOUT);
	hart_card_lock(card);

	err = hart_refuse(&late, -ETIMEDOUT, HART_CONFIG_FIELD_NONE, "the card did not answer");
	if (hart_config_finish(card, err, &late))
		card->model->ops->configure(card->priv);
	return change.result;
}
