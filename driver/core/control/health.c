// SPDX-License-Identifier: GPL-2.0
/* A card's health: faults, loss and restart, and what each does to its channels. */

#include <linux/export.h>

#include "core/control/control.h"

/**
 * hart_card_set_error() - report a card's fault, or that it has none
 * @card: the card
 * @error: the module's own error word, a HART_CARD_ERROR_* value, or 0
 *
 * Only a change is reported to users, so this may be called on every I/O cycle.
 *
 * Context: The card's lock must be held.
 */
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
		hart_attempt_take_back(ch, reason);
		hart_transactions_interrupt(ch, reason);
		hart_loop_searching(ch);
		hart_input_forget(ch);
	}
	hart_job_fail(card, -ENOLINK);
}

/**
 * hart_card_set_lost() - report that a card has stopped answering, or is back
 * @card: the card
 * @lost: whether it is lost now
 *
 * The core takes back every attempt that a lost card had, and fails its job and its change of
 * settings. The back end forgets those.
 *
 * Context: The card's lock must be held.
 */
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

/**
 * hart_card_restarted() - report that a card has restarted
 * @card: the card
 *
 * The core takes back every attempt that the card had, and fails its job. The back end forgets
 * those, and configures the card again.
 *
 * Context: The card's lock must be held.
 */
void hart_card_restarted(struct hart_card *card)
{
	struct hart_channel *ch;

	hart_card_count(card, HART_COUNT_CARD_RESTARTS);
	card->miscalibrated = 0;
	card->calibrator.file = NULL;
	hart_for_each_channel(ch, card)
		hart_alarm_notice(ch, &ch->alarms, NULL, HART_ALARM_CARD_RESTARTED, 0);
	hart_card_interrupted(card, HART_RESULT_CARD_ERROR);
}
EXPORT_SYMBOL_GPL(hart_card_restarted);
