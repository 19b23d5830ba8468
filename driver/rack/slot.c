// SPDX-License-Identifier: GPL-2.0
/* A bound slot: what its window reports goes to the core and to the card's driver. */

#include "rack.h"

#define HART_UNREADABLE_TIME HART_MSEC(1000)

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
		hart_slot_configure(slot);
		hart_window_withdraw(&slot->window);
		return;
	}
	if (slot->config_error != error)
		dev_err_ratelimited(&slot->dev, "not configured: %s\n", why->cause);
	slot->config_error = error;
}

static void hart_slot_config_events(struct hart_slot *slot, unsigned int events)
{
	u16 error = slot->window.error & slot->ops->error_mask;
	struct hart_refusal why;

	/* A fault that kept the card from taking its configuration has passed. */
	if (slot->config_error && slot->config_error <= U16_MAX && !error &&
	    !slot->window.config_offered && !(events & HART_WINDOW_JUDGED)) {
		slot->config_error = 0;
		hart_slot_configure(slot);
	}

	if (events & HART_WINDOW_UNANSWERED) {
		hart_refuse(&why, 0, HART_FIELD_NONE, "the card did not answer");
		hart_slot_refused(slot, -ETIMEDOUT, &why, HART_CARD_ERROR_UNCONFIGURED);
	}
	if (!(events & HART_WINDOW_JUDGED))
		return;

	if (slot->ops->rejects(error, &why)) {
		hart_slot_refused(slot, -EREMOTEIO, &why, error);
		return;
	}
	if (error) {
		hart_refuse(&why, 0, HART_FIELD_NONE, "the card has fault %#x", error);
		hart_slot_refused(slot, -EREMOTEIO, &why, error);
	} else {
		slot->config_error = 0;
		hart_card_configured(slot->card, 0, NULL);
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
		slot->handshake_stuck = false;
		slot->ops->reset(slot->priv);
		hart_slot_configure(slot);
	}
	if (events & HART_WINDOW_READY) {
		slot->in_at = now;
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

	if (!err && slot->ops->plausible(slot->priv, slot->in)) {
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
	u16 error = w->error & slot->ops->error_mask;
	struct hart_refusal why;

	/* Measured to the last beat: a card that stands still is lost, not unreadable. */
	if (w->beat_at >= slot->in_at + HART_UNREADABLE_TIME)
		return HART_CARD_ERROR_UNREADABLE;
	if (error && !slot->ops->rejects(error, &why))
		return error;
	if (slot->config_error)
		return slot->config_error;
	return slot->handshake_stuck ? HART_CARD_ERROR_HANDSHAKE : 0;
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
	events = hart_window_poll(w, now);
	hart_slot_health_events(slot, events, now);
	hart_slot_config_events(slot, events);

	if (w->state == HART_WINDOW_RUNNING) {
		bool scanned = events & HART_WINDOW_SCANNED;
		const u16 *in = hart_slot_read(slot, scanned, now);

		waiting = slot->ops->service(slot->priv, in, scanned, now);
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
	hart_window_send(w);
	hart_card_unlock(slot->card);
}

static void hart_slot_adopt(struct hart_slot *slot)
{
	struct hart_window *w = &slot->window;
	bool settled = false;

	if (hart_window_adopt(w) && slot->ops->adopt(slot->priv)) {
		dev_info(&slot->dev, "adopted the running card's settings and values\n");
		settled = !w->config_dirty;
	}

	/* A card may start HART afresh at any offer, so one that runs is left in peace. */
	slot->ops->reset(slot->priv);
	hart_slot_configure(slot);
	w->config_dirty = !settled;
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
	slot->handshake_stuck = false;

	hart_card_lock(card);
	hart_window_init(&slot->window, slot->base, slot->model, &ops->words, hart_now());
	hart_slot_adopt(slot);
	hart_card_unlock(card);

	err = devm_add_action_or_reset(&slot->dev, hart_slot_leave, slot);
	if (err)
		return err;
	err = devm_hart_card_register(card, slot->rack->name, slot->index);
	if (err)
		return err;

	hart_rack_serve(slot->rack, slot->index, slot);
	return devm_add_action_or_reset(&slot->dev, hart_slot_stop, slot);
}
EXPORT_SYMBOL_GPL(devm_hart_slot_start);
