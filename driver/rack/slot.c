// SPDX-License-Identifier: GPL-2.0
/* A bound slot: what its window reports goes to the core and to the card's driver. */

#include <linux/math64.h>

#include "rack.h"

#define HART_UNREADABLE_TIME HART_MSEC(1000)
/* The scan rate is measured over this long, and at first over less. */
#define HART_PERIOD_TIME     HART_MSEC(2000)

/* The settings or the card's needs have changed: build the images again, and offer them. */
void hart_slot_configure(struct hart_slot *slot)
{
	const struct hart_settings *first = hart_channel_settings(hart_card_channel(slot->card, 0));

	slot->ops->encode(slot->priv);
	hart_window_configure(&slot->window, first->value[HART_SET_CARD_WATCHDOG]);
	if (slot->window.state != HART_WINDOW_STARTING)
		hart_window_send(&slot->window);
	if (slot->window.state == HART_WINDOW_AWAY)
		hart_window_withdraw(&slot->window);
	hart_slot_kick(slot);
}
EXPORT_SYMBOL_GPL(hart_slot_configure);

int hart_slot_send(struct hart_slot *slot)
{
	return hart_window_send(&slot->window);
}
EXPORT_SYMBOL_GPL(hart_slot_send);

void hart_slot_kick(struct hart_slot *slot)
{
	hart_rack_kick(slot->rack);
}
EXPORT_SYMBOL_GPL(hart_slot_kick);

/* Whoever waits for this configuration gets the error. If nobody does, it is the card's fault. */
static void hart_slot_refused(struct hart_slot *slot, int err, const struct hart_refusal *why,
			      u32 error)
{
	if (hart_card_configured(slot->card, err, why)) {
		slot->configured = false;
		hart_slot_configure(slot);
		hart_window_withdraw(&slot->window);
		return;
	}
	if (slot->config_error != error)
		dev_err_ratelimited(&slot->dev, "not configured: %s\n", why->cause);
	slot->config_error = error;
}

/* The card has taken the whole configuration last encoded, or has refused it. */
void hart_slot_configured(struct hart_slot *slot, int err, const struct hart_refusal *why)
{
	if (err) {
		hart_slot_refused(slot, err, why, HART_CARD_ERROR_UNCONFIGURED);
		return;
	}
	slot->config_error = 0;
	slot->configured = true;
	slot->configured_at = slot->window.scans;
	hart_card_configured(slot->card, 0, NULL);
}
EXPORT_SYMBOL_GPL(hart_slot_configured);

static void hart_slot_config_events(struct hart_slot *slot, unsigned int events)
{
	u16 error = hart_slot_module_error(slot);
	struct hart_refusal why;

	/* A fault that kept the card from taking its configuration has passed. */
	if (slot->config_error && slot->config_error <= U16_MAX && !error &&
	    !slot->window.config_offered && !(events & HART_WINDOW_JUDGED)) {
		slot->config_error = 0;
		hart_slot_configure(slot);
	}

	if (events & HART_WINDOW_UNANSWERED) {
		hart_refuse(&why, 0, HART_CONFIG_FIELD_NONE, "the card did not answer");
		hart_slot_refused(slot, -ETIMEDOUT, &why, HART_CARD_ERROR_UNCONFIGURED);
	}
	if (!(events & HART_WINDOW_JUDGED))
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
		slot->unseen = 0;
		slot->period_since = 0;
		hart_card_set_lost(card, false);
	}

	if (events & (HART_WINDOW_LATE | HART_WINDOW_SCANNED))
		hart_card_alarm(card, HART_ALARM_CARD_WATCHDOG, events & HART_WINDOW_LATE,
				(s32)slot->window.late_ms);
}

/* Return: the input image, or NULL if there is no good new one. */
static const u16 *hart_slot_read(struct hart_slot *slot, bool scanned, u64 now)
{
	int err = hart_window_read(&slot->window, slot->in, scanned);

	if (!err && (!slot->ops->plausible || slot->ops->plausible(slot->priv, slot->in))) {
		slot->in_at = now;
		return slot->in;
	}
	if (!err || (err == -EAGAIN && scanned))
		hart_card_count(slot->card, HART_COUNT_CARD_BAD_IMAGES);
	return NULL;
}

/* The most serious of the card's faults. */
static u32 hart_slot_error(const struct hart_slot *slot)
{
	const struct hart_window *w = &slot->window;
	u16 error = hart_slot_module_error(slot);
	struct hart_refusal why;

	/* Measured to the last beat: a card that stands still is lost, not unreadable. */
	if (w->beat_at >= slot->in_at + HART_UNREADABLE_TIME)
		return HART_CARD_ERROR_UNREADABLE;
	if (error && !slot->ops->rejects(error, &why))
		return error;
	if (slot->config_error)
		return slot->config_error;
	return slot->driver_error;
}

static void hart_slot_time_scans(struct hart_slot *slot, u64 now)
{
	slot->period_scans += slot->window.steps;
	if (slot->period_since &&
	    now - slot->period_since < (slot->period ? HART_PERIOD_TIME : HART_PERIOD_TIME / 50))
		return;
	if (slot->period_since)
		slot->period = div_u64(now - slot->period_since, slot->period_scans);
	slot->period_since = now;
	slot->period_scans = 0;
}

/* Return: whether every scan has to be seen. */
static bool hart_slot_sample(struct hart_slot *slot, const u16 *in, bool scanned, u64 now)
{
	const struct hart_window *w = &slot->window;
	unsigned int scans = 0, missed = 0;

	if (scanned) {
		slot->unseen += w->steps;
		hart_slot_time_scans(slot, now);
	}

	/* The image may be a scan behind a new format, and the first beat may be the verdict's own. */
	if (in && slot->configured && w->scans - slot->configured_at >= 2)
		slot->ops->sample(slot->priv, in, now);
	for (unsigned int i = 0;
	     !slot->configured && slot->config_error && hart_card_channel(slot->card, i); i++)
		hart_channel_no_sample(hart_card_channel(slot->card, i), 0);

	/* Scans that went by are known exactly if the image has not been written since. */
	if (in && slot->unseen) {
		scans = w->in_seq == slot->sampled_seq ? slot->unseen : 1;
		missed = slot->unseen - scans;
		slot->unseen = 0;
		slot->sampled_seq = w->in_seq;
	}
	return hart_card_scanned(slot->card, scans, missed, slot->period);
}

/* One pass, in the rack's thread. Return: whether something waits for the beat. */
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
		bool scanned = events & HART_WINDOW_SCANNED;
		const u16 *in = hart_slot_read(slot, scanned, now);

		if (slot->ops->sample)
			waiting = hart_slot_sample(slot, in, scanned, now);
		waiting |= slot->ops->service(slot->priv, in, scanned, now);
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
	hart_window_idle(&slot->window);
	hart_card_unlock(slot->card);
}

static u8 hart_slot_outputs_off(struct hart_slot *slot)
{
	const struct hart_channel *ch;
	u8 off = 0;

	for (unsigned int i = 0; (ch = hart_card_channel(slot->card, i)); i++)
		off |= hart_channel_settings(ch)->value[HART_SET_POWERDOWN] << i;
	return off;
}

/* The users are gone. Leave the images that the next driver should adopt. */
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
	hart_window_withdraw(w);
	slot->switched_off = hart_window_send(w) ? hart_slot_outputs_off(slot) : 0;
	hart_card_unlock(slot->card);
}

bool hart_slot_adopt_each(struct hart_slot *slot,
			  bool (*decode)(const u16 *config, unsigned int channel,
					 struct hart_settings *settings),
			  s32 (*decode_output)(const u16 *out, unsigned int channel,
					       struct hart_settings *settings))
{
	const struct hart_window *w = &slot->window;
	struct hart_channel *ch;

	/* The first round only looks. */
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

/* A card that is out of reach may be holding its outputs, and must not be taken for a new one. */
static int hart_slot_adopt(struct hart_slot *slot)
{
	struct hart_window *w = &slot->window;
	bool left, settled = false;

	if (hart_window_model(slot->base) != slot->model)
		return -ENODEV;
	hart_window_init(w, slot->base, slot->model, &slot->ops->words, hart_now());
	left = hart_window_adopt(w);
	if (hart_window_model(slot->base) != slot->model)
		return -ENODEV;

	if (left && slot->ops->adopt(slot->priv)) {
		dev_info(&slot->dev, "adopted the running card's settings and values\n");
		settled = !w->config_dirty && !slot->switched_off;
	}

	/* A card may start HART afresh at any offer, so one that runs is left in peace. */
	slot->ops->reset(slot->priv);
	hart_slot_configure(slot);
	w->config_dirty = w->words.config && !settled;
	slot->configured = settled;

	/* Before run mode, which would bring the old values back. */
	if (left && slot->switched_off) {
		hart_window_send(w);
		hart_window_withdraw(w);
	}
	return 0;
}

/**
 * devm_hart_slot_start() - register a card and start to run it
 * @slot: its slot
 * @card: from devm_hart_card_alloc()
 * @ops: its images
 * @priv: passed to @ops
 *
 * Unbinding puts the card in idle mode.
 *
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
		atomic_set(&slot->missed, 1);
		return err;
	}

	err = devm_add_action_or_reset(&slot->dev, hart_slot_leave, slot);
	if (err)
		return err;
	err = devm_hart_card_register(card, slot->rack->name, slot->index);
	if (err)
		return err;

	/* Not "or_reset": a probe that fails leaves the card in the mode that it had. */
	err = devm_add_action(&slot->dev, hart_slot_stop, slot);
	if (!err)
		hart_rack_serve(slot->rack, slot->index, slot);
	return err;
}
EXPORT_SYMBOL_GPL(devm_hart_slot_start);
