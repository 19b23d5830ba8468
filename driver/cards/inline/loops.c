// SPDX-License-Identifier: GPL-2.0
/* The terminal's search for devices, and pass-through: sending the core's requests to them. */

#include <linux/string.h>

#include "compat.h"
#include "inline.h"

#define CONTROL_RESCAN	 BIT(15)

/* The additional codes of a refusal, sections 17.2 and 17.3. */
#define CODE_MODE_ACTIVE 0x0020
#define CODE_SCANNING	 0x0021
#define CODE_UNCOLLECTED 0x0022
#define CODE_TIMEOUT	 0x0024
#define CODE_DAMAGED	 0x0025

#define IDENTIFIER_SIZE	 12

/* Section 18 gives 11 s for the search of an empty loop. */
#define SEARCH_TIME	 HART_MSEC(15000)
#define RETRY_TIME	 HART_MSEC(200)
/* If a slave does not answer, the terminal may take several seconds to end a mode. */
#define REFUSALS_MAX	 30
/* If the rack has not been served for this long, the host has slept. */
#define SLEEP_TIME	 HART_MSEC(2000)

/* Forget the loop's state. The core has already taken its request back. */
void inline_loop_reset(struct inline_channel *ch)
{
	*ch = (struct inline_channel){ .core = ch->core, .mode.control = INLINE_CONTROL_UNKNOWN };
}

/* End the attempt that the channel has, without a reply. */
static void inline_end(struct inline_channel *ch, enum hart_outcome outcome)
{
	hart_transaction_end(ch->core, ch->transaction, outcome, NULL, 0);
}

static void inline_rescan_done(struct inline_card *card, int err,
			       const struct hart_object *response, u64 now)
{
	struct inline_channel *ch = card->served;

	if (err)
		ch->mode.control = INLINE_CONTROL_UNKNOWN;
	if (err || response->error)
		return;

	ch->identifiers = 0;
	ch->slaves = 0;
	ch->search_since = 0;
	ch->mode.control = 0;
	inline_mode_forget(ch);
}

static void inline_identifier_done(struct inline_card *card, int err,
				   const struct hart_object *response, u64 now)
{
	struct inline_channel *ch = card->served;

	if (inline_refused(err, response, CODE_SCANNING) && now - ch->search_since < SEARCH_TIME) {
		ch->not_before = now + RETRY_TIME;
		return;
	}

	/* The terminal fills the identifiers in order, so the first empty one ends the list. */
	if (err || response->error || response->length < IDENTIFIER_SIZE ||
	    !memchr_inv(response->data, 0, IDENTIFIER_SIZE)) {
		ch->identifiers = INLINE_SLAVES;
		return;
	}
	ch->identifiers++;
	ch->slaves++;
	hart_loop_found(ch->core, response->data);
}

/* Put back the master bit and the check byte, which the terminal leaves out. Return: the length. */
size_t inline_make_frame(u8 *frame, const struct hart_object *response)
{
	size_t length = min_t(size_t, response->length, INLINE_FRAME_MAX - 1);

	memcpy(frame, response->data, length);
	if (length > 1)
		frame[1] |= HART_ADDRESS_PRIMARY;
	frame[length] = hart_frame_xor(frame, length);
	return length + 1;
}

static void inline_request_read(struct inline_card *card, int err,
				const struct hart_object *response, u64 now)
{
	struct inline_channel *ch = card->served;

	if (ch->state == INLINE_DRAIN) {
		ch->state = INLINE_WRITE;
		return;
	}

	ch->state = INLINE_IDLE;
	if (err || response->error || !response->length)
		inline_end(ch, HART_OUTCOME_FAULT);
	else
		hart_transaction_end(ch->core, ch->transaction, HART_OUTCOME_REPLY, ch->frame,
				     inline_make_frame(ch->frame, response));
}

/*
 * Is the request a command 109 that switches burst mode on? The terminal never passes that on, and
 * refuses it with the code for an active mode (section 17.3).
 */
static bool inline_starts_bursts(const struct inline_channel *ch)
{
	struct hart_frame frame;

	return !hart_frame_parse(&frame, ch->frame, ch->length) &&
	       frame.command == INLINE_COMMAND_BURST_MODE && frame.count && frame.data[0] == 1;
}

/*
 * Return: the outcome of a request that the terminal has refused with @error. The supply may fail
 * in the middle of an exchange, and an unlisted error could mean anything. So a write may have
 * reached the device, unless it is known to be @unsent or the supply was missing beforehand.
 */
static enum hart_outcome inline_failure(const struct inline_channel *ch, u16 error, bool unsent)
{
	if (error == PCP_NO_SUPPLY && ch->unpowered)
		return HART_OUTCOME_NO_DEVICE;
	if (!unsent && !ch->is_read)
		return HART_OUTCOME_FAULT;
	return error == PCP_NO_SUPPLY ? HART_OUTCOME_NO_DEVICE : HART_OUTCOME_REFUSED;
}

static void inline_request_written(struct inline_card *card, int err,
				   const struct hart_object *response, u64 now)
{
	bool mode_active = inline_refused(err, response, CODE_MODE_ACTIVE);
	bool unsent = mode_active || inline_refused(err, response, CODE_UNCOLLECTED);
	struct inline_channel *ch = card->served;

	ch->request_at = now;
	if (!err && !response->error) {
		ch->state = INLINE_READ;
		return;
	}

	/* Another user has left a mode on, or a response unread. Clear that, and try again. */
	if (unsent && !inline_starts_bursts(ch) && ch->refusals++ < REFUSALS_MAX) {
		if (ch->refusals > 1)
			ch->not_before = now + RETRY_TIME;
		if (mode_active)
			ch->mode.control = INLINE_CONTROL_UNKNOWN;
		else
			ch->state = INLINE_DRAIN;
		return;
	}

	ch->state = INLINE_IDLE;
	if (inline_refused(err, response, CODE_TIMEOUT)) {
		inline_end(ch, HART_OUTCOME_SILENCE);
	} else if (inline_refused(err, response, CODE_DAMAGED)) {
		inline_end(ch, HART_OUTCOME_DAMAGED);
	} else if (err) {
		inline_end(ch, HART_OUTCOME_FAULT);
	} else if (inline_refused(err, response, CODE_SCANNING)) {
		ch->not_before = now + RETRY_TIME;
		inline_end(ch, HART_OUTCOME_POSTPONED);
	} else {
		ch->not_before = now + RETRY_TIME;
		inline_end(ch, inline_failure(ch, response->error, unsent));
	}
}

/* End an abandoned request. The caller has made sure that it is not in the mailbox. */
static void inline_drop_abandoned(struct inline_channel *ch)
{
	if (ch->state != INLINE_WRITE || !ch->abandoned)
		return;
	ch->state = INLINE_IDLE;
	inline_end(ch, HART_OUTCOME_EXPIRED);
}

/*
 * A request may wait in the driver for seconds, while a mode ends or an old response is collected.
 * If it is cancelled or expires meanwhile, it must not go out. Nor must a write, if the host has
 * slept meanwhile. Call this on every pass.
 */
void inline_loops_abandon_unwanted(struct inline_card *card, u64 now)
{
	bool slept = now - card->serviced_at >= SLEEP_TIME;

	card->serviced_at = now;
	for (struct inline_channel *ch = card->channels; ch < card->channels + INLINE_CHANNELS;
	     ch++) {
		bool in_mailbox = card->served == ch && card->done == inline_request_written;

		if (ch->state != INLINE_WRITE && ch->state != INLINE_DRAIN)
			continue;

		ch->abandoned |= !hart_transaction_wanted(ch->core) || (slept && !ch->is_read);
		if (!in_mailbox)
			inline_drop_abandoned(ch);
		else if (ch->abandoned && !ch->is_read)
			hart_window_cancel_mail(&card->slot->window);
	}
}

static bool inline_request_step(struct inline_card *card, struct inline_channel *ch)
{
	u16 object = OBJ_PASS_THROUGH(inline_index(card, ch));

	ch->unpowered = card->slot->driver_error == HART_CARD_ERROR_SUPPLY;
	if (ch->state != INLINE_WRITE)
		inline_read(card, inline_request_read, object, 0, INLINE_FRAME_MAX - 1);
	else if (ch->mode.control)
		inline_mode_stop(card, ch);
	else
		inline_write(card, inline_request_written, object, 0, ch->frame, ch->length - 1);
	return true;
}

/* Offer the free mailbox to a channel. Return: whether the channel has taken it. */
bool inline_loop_start(struct inline_card *card, struct inline_channel *ch, u64 now)
{
	struct hart_frame request;

	inline_drop_abandoned(ch);
	if (ch->state != INLINE_IDLE)
		return now >= ch->not_before && inline_request_step(card, ch);
	if (ch->rescan) {
		ch->rescan = false;
		inline_write_control(card, ch, inline_rescan_done, CONTROL_RESCAN);
		return true;
	}
	if (now < ch->not_before)
		return false;

	if (ch->identifiers < INLINE_SLAVES) {
		if (!ch->search_since)
			ch->search_since = now;
		inline_read(card, inline_identifier_done,
			    OBJ_IDENTIFIER(inline_index(card, ch), ch->identifiers), 0,
			    IDENTIFIER_SIZE);
		return true;
	}

	inline_mode_report(ch, now);
	if (inline_mode_is_starting(ch, now) && !hart_channel_has_requests(ch->core))
		return inline_mode_step(card, ch, now);

	ch->length = hart_transaction_take(ch->core, ch->frame, &ch->transaction);
	if (!ch->length)
		return inline_mode_step(card, ch, now);

	hart_frame_set_master(ch->frame, ch->length, true);
	ch->is_read = !hart_frame_parse(&request, ch->frame, ch->length) &&
		      hart_frame_is_read(&request);
	ch->abandoned = false;
	ch->state = INLINE_WRITE;
	ch->refusals = 0;
	return inline_request_step(card, ch);
}
