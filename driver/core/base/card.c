// SPDX-License-Identifier: GPL-2.0
/* A card's lock, its counters, and the plain facts about its channels. */

#include <linux/errno.h>
#include <linux/export.h>
#include <linux/kdev_t.h>

#include "core/base/base.h"

/**
 * hart_card_lock() - take a card's lock
 * @card: the card
 *
 * The lock guards the state of the core and of the back end. Nothing under it may wait for
 * hardware.
 *
 * Context: Process context. It may sleep.
 */
void hart_card_lock(struct hart_card *card)
{
	rt_mutex_lock(&card->lock);
}
EXPORT_SYMBOL_GPL(hart_card_lock);

/**
 * hart_card_unlock() - release a card's lock
 * @card: the card
 *
 * Context: The card's lock must be held.
 */
void hart_card_unlock(struct hart_card *card)
{
	rt_mutex_unlock(&card->lock);
}
EXPORT_SYMBOL_GPL(hart_card_unlock);

/*
 * Take the lock for a user. Return: 0 with the lock, or -ENODEV without it if the card is unbound.
 */
int hart_card_lock_if_bound(struct hart_card *card)
{
	hart_card_lock(card);
	if (card->model)
		return 0;
	hart_card_unlock(card);
	return -ENODEV;
}

/**
 * hart_card_channel() - find one of a card's channels
 * @card: the card
 * @index: its number on the card
 *
 * Context: Any. It needs no lock.
 * Return: the channel, or NULL if the card has fewer.
 */
struct hart_channel *hart_card_channel(struct hart_card *card, unsigned int index)
{
	return index < card->num_channels ? &card->channels[index] : NULL;
}
EXPORT_SYMBOL_GPL(hart_card_channel);

/**
 * hart_card_count() - add one to a counter that all of a card's channels show
 * @card: the card
 * @counter: which
 *
 * Context: The card's lock must be held.
 */
void hart_card_count(struct hart_card *card, enum hart_counter counter)
{
	card->counters[counter]++;
}
EXPORT_SYMBOL_GPL(hart_card_count);

/**
 * hart_channel_count() - add one to a channel's counter
 * @ch: the channel
 * @counter: which
 *
 * Context: The card's lock must be held.
 */
void hart_channel_count(struct hart_channel *ch, enum hart_counter counter)
{
	ch->counters[counter]++;
}
EXPORT_SYMBOL_GPL(hart_channel_count);

/**
 * hart_channel_minor() - give the N of a channel's /dev/hartN
 * @ch: the channel
 *
 * Context: Any. It needs no lock.
 * Return: the minor number, once the card is registered.
 */
unsigned int hart_channel_minor(const struct hart_channel *ch)
{
	return MINOR(ch->dev.devt);
}
EXPORT_SYMBOL_GPL(hart_channel_minor);

/**
 * hart_channel_set_status() - pass on the card's own status bits for a channel
 * @ch: the channel
 * @card_status: the bits, as the card's page of the manual defines them
 *
 * Context: The card's lock must be held.
 */
void hart_channel_set_status(struct hart_channel *ch, u32 card_status)
{
	ch->card_status = card_status;
}
EXPORT_SYMBOL_GPL(hart_channel_set_status);

/**
 * hart_channel_suspended() - tell whether a user has suspended polling
 * @ch: the channel
 *
 * A card that acquires by itself stops doing so meanwhile. The kick operation announces each
 * change.
 *
 * Context: The card's lock must be held.
 * Return: true while it is suspended.
 */
bool hart_channel_suspended(const struct hart_channel *ch)
{
	return ch->suspended_until != HART_NEVER;
}
EXPORT_SYMBOL_GPL(hart_channel_suspended);

/**
 * hart_channel_settings() - give the settings that the card is to have
 * @ch: the channel
 *
 * During a change these are the new ones. If the change is refused, they go back to the old.
 *
 * Context: The card's lock must be held, once the card is registered.
 * Return: the settings.
 */
const struct hart_settings *hart_channel_settings(const struct hart_channel *ch)
{
	return &ch->staged;
}
EXPORT_SYMBOL_GPL(hart_channel_settings);

/* Tell the back end that the channel may have a transaction for it. */
void hart_channel_kick(struct hart_channel *ch)
{
	ch->card->model->ops->kick(ch->card->priv, ch->index);
}

/* Have the channel's timer work run no later than @when. */
void hart_channel_wake_at(struct hart_channel *ch, u64 when)
{
	if (when >= ch->timer_due || !ch->card->model)
		return;

	ch->timer_due = when;
	hart_timer_start(ch);
}
