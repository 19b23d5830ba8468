// SPDX-License-Identifier: GPL-2.0
/* A slot that has a driver: passes its window's events on to the core and to that driver. */

#include <linux/math64.h>
#include <linux/string.h>

#include "rack.h"

/* A card that runs for this long without a valid input image has a fault. */
#define HART_UNREADABLE_TIME   HART_MSEC(1000)
/* The time of one I/O cycle is measured over this long. The first measurement is shorter. */
#define HART_PERIOD_TIME       HART_MSEC(2000)
#define HART_FIRST_PERIOD_TIME HART_MSEC(40)
/*
 * The input image may be one I/O cycle behind a new data format, and the first cycle that is
 * counted may be the one that acknowledged the format. So samples are used only after this many.
 */
#define HART_FORMAT_CYCLES     2

/**
 * hart_slot_configure() - build the card's images again, and offer them to the card
 * @slot: the slot
 *
 * Call this when the settings have changed, or when the driver needs another image for a reason of
 * its own.
 *
 * Context: The card's lock must be held.
 */
void hart_slot_configure(struct hart_slot *slot)
{
	const struct hart_settings *first = hart_channel_settings(hart_card_channel(slot->card, 0));

	slot->ops->encode(slot->priv);
	hart_window_configure(&slot->window, first->value[HART_SET_CARD_WATCHDOG]);
	if (slot->window.state != HART_WINDOW_STARTING)
		hart_window_send(&slot->window);
	if (slot->window.state == HART_WINDOW_AWAY)
		hart_window_replace_config(&slot->window);
	hart_slot_kick(slot);
}
EXPORT_SYMBOL_GPL(hart_slot_configure);

/**
 * hart_slot_send() - write the output image to the card
 * @slot: the slot
 *
 * If the card is not in its slot, the image is written when it returns.
 *
 * Context: The card's lock must be held.
 * Return: 0, or -ENOLINK if the card is not in its slot.
 */
int hart_slot_send(struct hart_slot *slot)
{
	return hart_window_send(&slot->window);
}
EXPORT_SYMBOL_GPL(hart_slot_send);

/**
 * hart_slot_kick() - have the rack's thread serve the slot soon
 * @slot: the slot
 *
 * Context: Any. It needs no lock.
 */
void hart_slot_kick(struct hart_slot *slot)
{
	hart_rack_kick(slot->rack);
}
EXPORT_SYMBOL_GPL(hart_slot_kick);

/*
 * The card has refused a configuration. If a user is waiting for it, that user gets @err, and the
 * card gets the old settings again. Otherwise @error is reported as a fault of the card.
 */
static void hart_slot_refused(struct hart_slot *slot, int err, const struct hart_refusal *why,
			      u32 error)
{
	if (hart_card_configured(slot->card, err, why)) {
		slot->configured = false;
		hart_slot_configure(slot);
		hart_window_replace_config(&slot->window);
		return;
	}
	if (slot->config_error != error)
		dev_err_ratelimited(&slot->dev, "not configured: %s\n", why->cause);
	slot->config_error = error;
}

/**
 * hart_slot_configured() - report the card's result for the whole configuration last encoded
 * @slot: the slot
 * @err: 0 if the card has accepted it, or a negative error
 * @why: the cause, if @err is not 0
 *
 * Only a driver that sets &hart_slot_ops.two_step calls this.
 *
 * Context: The card's lock must be held.
 */
void hart_slot_configured(struct hart_slot *slot, int err, const struct hart_refusal *why)
{
	if (err) {
		hart_slot_refused(slot, err, why, HART_CARD_ERROR_UNCONFIGURED);
		return;
	}
	slot->config_error = 0;
	slot->configured = true;
	slot->configured_at = slot->window.cycles;
	hart_card_configured(slot->card, 0, NULL);
}
EXPORT_SYMBOL_GPL(hart_slot_configured);

static void hart_slot_config_events(struct hart_slot *slot, unsigned int events)
{
	u16 error = hart_slot_module_error(slot);
	bool acked = events & HART_WINDOW_CONFIG_ACKED;
	/* Values above U16_MAX are the driver's own codes, and not the card's error word. */
	bool refused_by_card = slot->config_error && slot->config_error <= U16_MAX;
	struct hart_refusal why;

	/* The fault that kept the card from taking its configuration has passed, so try again. */
	if (refused_by_card && !error && !slot->window.config_offered && !acked) {
		slot->config_error = 0;
		hart_slot_configure(slot);
	}

	if (events & HART_WINDOW_UNANSWERED) {
		hart_refuse(&why, 0, HART_CONFIG_FIELD_NONE, "the card did not answer");
		hart_slot_refused(slot, -ETIMEDOUT, &why, HART_CARD_ERROR_UNCONFIGURED);
	}
	if (!acked)
		return;

	if (slot->ops->rejects(error, &why)) {
		hart_slot_refused(slot, -EREMOTEIO, &why, error);
		return;
	}
	if (error) {
		hart_refuse(&why, 0, HART_CONFIG_FIELD_NONE, "the card has fault %#x", error);
		hart_slot_refused(slot, -EREMOTEIO, &why, error);
	} else if (!slot->ops->two_step) {
		hart_slot_configured(slot, 0, NULL);
	}
	slot->ops->accepted(slot->priv);
}

static void hart_slot_health_events(struct hart_slot *slot, unsigned int events, u64 now)
{
	struct hart_card *card = slot->card;

	if (events & HART_WINDOW_RESTARTED) {
		dev_info_ratelimited(&slot->dev, "card restarted\n");
		hart_card_restarted(card);
	}
	if (events & HART_WINDOW_LOST) {
		dev_err_ratelimited(&slot->dev, "card lost\n");
		hart_card_set_lost(card, true);
	}
	if (events & (HART_WINDOW_RESTARTED | HART_WINDOW_LOST)) {
		slot->driver_error = 0;
		slot->configured = false;
		slot->ops->reset(slot->priv);
		hart_slot_configure(slot);
	}
	if (events & HART_WINDOW_READY) {
		slot->in_at = now;
		slot->converted_at = now;
		slot->unsampled_cycles = 0;
		slot->period_since = 0;
		hart_card_set_lost(card, false);
	}

	if (events & (HART_WINDOW_LATE | HART_WINDOW_NEW_CYCLE))
		hart_card_alarm(card, HART_ALARM_CARD_WATCHDOG, events & HART_WINDOW_LATE,
				(s32)slot->window.late_ms);
}

/* Return: the input image, or NULL if there is no valid new one. */
static const u16 *hart_slot_read(struct hart_slot *slot, bool new_cycle, u64 now)
{
	int err = hart_window_read(&slot->window, slot->in, new_cycle);

	if (!err && (!slot->ops->plausible || slot->ops->plausible(slot->priv, slot->in))) {
		slot->in_at = now;
		return slot->in;
	}
	if (!err || (err == -EAGAIN && new_cycle))
		hart_card_count(slot->card, HART_COUNT_CARD_BAD_IMAGES);
	return NULL;
}

/* Return: the most serious of the card's faults, or 0. */
static u32 hart_slot_error(const struct hart_slot *slot)
{
	const struct hart_window *w = &slot->window;
	u16 error = hart_slot_module_error(slot);
	struct hart_refusal why;

	/* Measure up to the last heartbeat, so that a card that has stopped counts only as lost. */
	if (w->heartbeat_at >= slot->in_at + HART_UNREADABLE_TIME)
		return HART_CARD_ERROR_UNREADABLE;
	if (error && !slot->ops->rejects(error, &why))
		return error;
	if (slot->config_error)
		return slot->config_error;
	return slot->driver_error;
}

static void hart_slot_measure_period(struct hart_slot *slot, u64 now)
{
	u64 duration = slot->period ? HART_PERIOD_TIME : HART_FIRST_PERIOD_TIME;

	slot->period_cycles += slot->window.heartbeat_step;
	if (slot->period_since) {
		if (now - slot->period_since < duration)
			return;
		slot->period = div_u64(now - slot->period_since, slot->period_cycles);
	}
	slot->period_since = now;
	slot->period_cycles = 0;
}

/*
 * A card with a sample period shows each conversion for many I/O cycles, and does not mark a new
 * one. So a changed value counts as a conversion, and so does each period that passes without a
 * change.
 * Return: whether an IIO buffer is running, and so needs to see every cycle.
 */
static bool hart_slot_pass_conversions(struct hart_slot *slot, const u16 *in, u64 period, u64 now)
{
	size_t size = slot->ops->conversion_words * sizeof(*in);
	u64 elapsed = now - slot->converted_at, margin = period / 8;
	unsigned int conversions = 0, missed = 0;

	if (in && memcmp(slot->converted, in, size) != 0) {
		u64 periods = div64_u64(elapsed + margin, period);

		conversions = 1;
		if (periods > 1)
			missed = periods - 1;
		memcpy(slot->converted, in, size);
		slot->converted_at = now;
	} else if (in && elapsed >= period + margin) {
		conversions = div64_u64(elapsed - margin, period);
		slot->converted_at += conversions * period;
	}
	return hart_card_cycle_done(slot->card, conversions, missed, period);
}

/*
 * Give the core an input card's samples.
 * Return: whether an IIO buffer is running, and so needs to see every cycle.
 */
static bool hart_slot_sample(struct hart_slot *slot, const u16 *in, bool new_cycle, u64 now)
{
	const struct hart_window *w = &slot->window;
	const struct hart_settings *first = hart_channel_settings(hart_card_channel(slot->card, 0));
	u64 sample_period = HART_MSEC(first->value[HART_SET_SAMPLE_PERIOD]);
	bool format_certain = slot->configured &&
			      w->cycles - slot->configured_at >= HART_FORMAT_CYCLES;
	unsigned int cycles = 0, missed = 0;

	if (new_cycle) {
		slot->unsampled_cycles += w->heartbeat_step;
		hart_slot_measure_period(slot, now);
	}

	if (in && format_certain)
		slot->ops->sample(slot->priv, in, now);
	if (!slot->configured && slot->config_error) {
		for (unsigned int i = 0; hart_card_channel(slot->card, i); i++)
			hart_channel_no_sample(hart_card_channel(slot->card, i), 0);
	}

	if (sample_period > slot->period) {
		slot->unsampled_cycles = 0;
		return hart_slot_pass_conversions(slot, in, sample_period, now);
	}
	slot->converted_at = now;

	/*
	 * If the card has not written the image since the last sample, every cycle since then had
	 * these same values. Otherwise only the latest cycle's values are known.
	 */
	if (in && slot->unsampled_cycles) {
		cycles = w->in_seq == slot->sampled_seq ? slot->unsampled_cycles : 1;
		missed = slot->unsampled_cycles - cycles;
		slot->unsampled_cycles = 0;
		slot->sampled_seq = w->in_seq;
	}
	return hart_card_cycle_done(slot->card, cycles, missed, slot->period);
}

/*
 * Serve the slot once, in the rack's thread.
 * Return: whether the slot waits for an I/O cycle, and so has to be polled.
 */
bool hart_slot_service(struct hart_slot *slot)
{
	struct hart_window *w = &slot->window;
	unsigned int events;
	bool waiting = false;
	u64 now;

	hart_card_lock(slot->card);
	now = hart_now();
	hart_card_watch_outputs(slot->card, now);
	events = hart_window_poll(w, now);
	hart_slot_health_events(slot, events, now);
	hart_slot_config_events(slot, events);

	if (w->state == HART_WINDOW_RUNNING) {
		bool new_cycle = events & HART_WINDOW_NEW_CYCLE;
		const u16 *in = hart_slot_read(slot, new_cycle, now);

		if (slot->ops->sample)
			waiting = hart_slot_sample(slot, in, new_cycle, now);
		waiting |= slot->ops->service(slot->priv, in, new_cycle, now);
		hart_card_set_error(slot->card, hart_slot_error(slot));
	}
	waiting |= hart_window_waiting(w);
	hart_card_unlock(slot->card);
	return waiting;
}

static void hart_slot_stop(void *data)
{
	struct hart_slot *slot = data;

	hart_rack_serve(slot->rack, slot->index, NULL);

	hart_card_lock(slot->card);
	hart_window_cancel_mail(&slot->window);
	hart_window_idle(&slot->window);
	hart_card_unlock(slot->card);
}

/* Return: a bit for each channel that is set to be powered down. */
static u8 hart_slot_outputs_off(struct hart_slot *slot)
{
	const struct hart_channel *ch;
	u8 off = 0;

	for (unsigned int i = 0; (ch = hart_card_channel(slot->card, i)); i++)
		off |= hart_channel_settings(ch)->value[HART_SET_POWERDOWN] << i;
	return off;
}

/* The card has no users any more. Leave the images that the next driver should adopt. */
static void hart_slot_leave(void *data)
{
	struct hart_slot *slot = data;
	struct hart_window *w = &slot->window;
	u16 offered[HART_IMAGE_WORDS];

	hart_card_lock(slot->card);
	memcpy(offered, w->config, sizeof(offered));
	slot->ops->reset(slot->priv);
	slot->ops->encode(slot->priv);
	w->config_dirty |= memcmp(offered, w->config, sizeof(offered)) != 0;
	hart_window_replace_config(w);
	slot->switched_off = hart_window_send(w) ? hart_slot_outputs_off(slot) : 0;
	hart_card_unlock(slot->card);
}

/**
 * hart_slot_adopt_each() - give each channel the settings and value that the window's images hold
 * @slot: the slot
 * @decode: fills in one channel's settings from the configuration image; returns false if that
 *     image is invalid
 * @decode_output: returns one channel's count from the output image, and may amend its settings;
 *     NULL for an input card
 *
 * This is for a driver's adopt operation. Either every channel is adopted, or none is.
 *
 * Context: The card's lock must be held.
 * Return: whether the channels were adopted.
 */
bool hart_slot_adopt_each(struct hart_slot *slot,
			  bool (*decode)(const u16 *config, unsigned int channel,
					 struct hart_settings *settings),
			  s32 (*decode_output)(const u16 *out, unsigned int channel,
					       struct hart_settings *settings))
{
	const struct hart_window *w = &slot->window;
	struct hart_channel *ch;

	/* The first round only validates, so that one invalid channel changes none. */
	for (int round = 0; round < 2; round++) {
		for (unsigned int i = 0; (ch = hart_card_channel(slot->card, i)); i++) {
			struct hart_settings settings = *hart_channel_settings(ch);
			s32 raw = 0;

			if (!decode(w->config, i, &settings))
				return false;
			if (decode_output) {
				raw = decode_output(w->out, i, &settings);
				settings.value[HART_SET_CARD_WATCHDOG] = w->watchdog_ms;
			}
			if (slot->switched_off & BIT(i))
				settings.value[HART_SET_POWERDOWN] = 1;
			if (round)
				hart_channel_adopt(ch, &settings, raw);
		}
	}
	return true;
}
EXPORT_SYMBOL_GPL(hart_slot_adopt_each);

/*
 * Take the card over as an earlier driver left it. This fails if the card is out of reach: it may
 * be holding its outputs, and must not be set up as a new card.
 */
static int hart_slot_adopt(struct hart_slot *slot)
{
	struct hart_window *w = &slot->window;
	bool images_left, settled = false;

	if (hart_window_model(slot->base) != slot->model)
		return -ENODEV;
	hart_window_init(w, slot->base, slot->model, &slot->ops->words, hart_now());
	images_left = hart_window_adopt(w);
	if (hart_window_model(slot->base) != slot->model)
		return -ENODEV;

	if (images_left && slot->ops->adopt(slot->priv)) {
		dev_info(&slot->dev, "adopted the running card's settings and values\n");
		settled = !w->config_dirty && !slot->switched_off;
	}

	/* A card may restart HART at any offer. So if it has these settings, offer nothing. */
	slot->ops->reset(slot->priv);
	hart_slot_configure(slot);
	w->config_dirty = w->words.config && !settled;
	slot->configured = settled;

	/* The card may never have taken the configuration that the last driver left. */
	if (images_left && !settled) {
		for (unsigned int i = 0; hart_card_channel(slot->card, i); i++)
			hart_channel_unconfirm_off(hart_card_channel(slot->card, i));
	}

	/* Run mode would bring the old values back, so switch those outputs off first. */
	if (images_left && slot->switched_off) {
		hart_window_send(w);
		hart_window_replace_config(w);
	}
	return 0;
}

/**
 * devm_hart_slot_start() - register a card and start to run it
 * @slot: its slot
 * @card: from devm_hart_card_alloc()
 * @ops: the driver's operations on its images
 * @priv: passed to @ops
 *
 * Unbinding puts the card in idle mode.
 *
 * Context: The driver's probe. It takes the card's lock and the rack's, so neither may be held.
 * Return: 0 or a negative error.
 */
int devm_hart_slot_start(struct hart_slot *slot, struct hart_card *card,
			 const struct hart_slot_ops *ops, void *priv)
{
	int err;

	slot->ops = ops;
	slot->priv = priv;
	slot->card = card;
	slot->config_error = 0;
	slot->driver_error = 0;
	slot->configured = false;
	slot->period = 0;
	slot->period_since = 0;

	hart_card_lock(card);
	err = hart_slot_adopt(slot);
	hart_card_unlock(card);
	if (err) {
		atomic_set(&slot->probe_again, 1);
		return err;
	}

	err = devm_add_action_or_reset(&slot->dev, hart_slot_leave, slot);
	if (err)
		return err;
	err = devm_hart_card_register(card, slot->rack->name, slot->index);
	if (err)
		return err;

	/* No "_or_reset" here, because a probe that fails must leave the card's mode unchanged. */
	err = devm_add_action(&slot->dev, hart_slot_stop, slot);
	if (!err)
		hart_rack_serve(slot->rack, slot->index, slot);
	return err;
}
EXPORT_SYMBOL_GPL(devm_hart_slot_start);
