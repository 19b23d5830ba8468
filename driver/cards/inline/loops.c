// SPDX-License-Identifier: GPL-2.0
/*
 * The terminal's HART side. It refuses pass-through while it polls or bursts, so
 * those modes are stopped for each request and started again when the loop is idle.
 */

#include <linux/string.h>

#include "compat.h"
#include "inline.h"

#define CONTROL_RESCAN	   BIT(15)
#define CONTROL_POLL_SHIFT 8

/* Additional codes, sections 17.2 and 17.3. */
#define CODE_MODE_ACTIVE   0x0020
#define CODE_SCANNING	   0x0021
#define CODE_UNCOLLECTED   0x0022
#define CODE_TIMEOUT	   0x0024
#define CODE_DAMAGED	   0x0025

#define COMMAND_BURST_MODE 109

#define IDENTIFIER_SIZE	   12
#define RESPONSE_MAX	   40

/* Section 18 gives 11 s for the search of an empty loop. */
#define SEARCH_TIME	   HART_MSEC(15000)
#define RETRY_TIME	   HART_MSEC(200)
#define RESPONSE_TIME	   HART_MSEC(250)
/* A mode is started once the loop has been idle for this long, and not soon after a refusal. */
#define IDLE_TIME	   HART_MSEC(100)
#define REFUSED_TIME	   HART_MSEC(5000)
/* A mode may take the terminal several seconds to end, with a slave that does not answer. */
#define OBSTACLES_MAX	   30
#define POLL_TIME	   HART_MSEC(700)

/* The core has already taken its request back. */
void inline_loop_reset(struct inline_channel *ch)
{
	*ch = (struct inline_channel){ .core = ch->core, .control = -1 };
}

static unsigned int inline_index(const struct inline_card *card, const struct inline_channel *ch)
{
	return ch - card->channels;
}

static bool inline_refused(int err, const struct hart_object *response, u16 code)
{
	return !err && response->error == PCP_SERVICE && response->additional == code;
}

static void inline_control_done(struct inline_card *card, int err,
				const struct hart_object *response, u64 now)
{
	struct inline_channel *ch = card->served;
	bool failed = err || response->error;

	if (card->control_sent & CONTROL_RESCAN && !failed) {
		ch->identifiers = 0;
		ch->slaves = 0;
		ch->search_since = 0;
	}
	if (!failed)
		ch->control = card->control_sent & ~CONTROL_RESCAN;
	else if (!card->control_sent)
		ch->control = 0; /* If the mode is still on, the next request will find that out. */
	else if (err)
		ch->control = -1;
	if (failed && card->control_sent)
		ch->control_after = now + REFUSED_TIME;
	/* Until the terminal has been round once, its objects may be from the last time. */
	ch->responses_at = now + ch->slaves * POLL_TIME;
}

static bool inline_write_control(struct inline_card *card, struct inline_channel *ch, u16 word)
{
	u8 bytes[2];

	card->control_sent = word;
	put_unaligned_be16(word, bytes);
	inline_write(card, inline_control_done, OBJ_CONTROL, 1 + inline_index(card, ch), bytes,
		     sizeof(bytes));
	return true;
}

static void inline_identifier_done(struct inline_card *card, int err,
				   const struct hart_object *response, u64 now)
{
	struct inline_channel *ch = card->served;

	if (inline_refused(err, response, CODE_SCANNING) && now - ch->search_since < SEARCH_TIME) {
		ch->not_before = now + RETRY_TIME;
		return;
	}

	/* They are filled in order, so the first empty one ends the list. */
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
static size_t inline_make_frame(u8 *frame, const struct hart_object *response)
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
	if (err || response->error)
		hart_request_retry(ch->core, true, HART_RESULT_CARD_ERROR);
	else
		hart_request_reply(ch->core, ch->frame, inline_make_frame(ch->frame, response));
}

/* Section 17.3: the terminal never passes this on, and gives the code for an active mode. */
static bool inline_starts_bursts(const struct inline_channel *ch)
{
	struct hart_frame frame;

	return !hart_frame_parse(&frame, ch->frame, ch->length) &&
	       frame.command == COMMAND_BURST_MODE && frame.count && frame.data[0] == 1;
}

/* The supply may fail in the middle of an exchange, and an unlisted error could mean anything. */
static enum hart_result inline_failure(const struct inline_channel *ch, u16 error, bool unsent)
{
	struct hart_frame frame;

	if (error == PCP_NO_SUPPLY && ch->unpowered)
		return HART_RESULT_NO_DEVICE;
	if (!unsent &&
	    (hart_frame_parse(&frame, ch->frame, ch->length) || !hart_frame_is_read(&frame)))
		return HART_RESULT_UNKNOWN;
	return error == PCP_NO_SUPPLY ? HART_RESULT_NO_DEVICE : HART_RESULT_REFUSED;
}

static void inline_request_written(struct inline_card *card, int err,
				   const struct hart_object *response, u64 now)
{
	bool mode = inline_refused(err, response, CODE_MODE_ACTIVE);
	bool unsent = mode || inline_refused(err, response, CODE_UNCOLLECTED);
	struct inline_channel *ch = card->served;

	ch->control_after = max(ch->control_after, now + IDLE_TIME);
	if (!err && !response->error) {
		ch->state = INLINE_READ;
		return;
	}

	/* Another user has left a mode on, or a response behind. Nothing was sent. */
	if (unsent && !inline_starts_bursts(ch) && ch->obstacles++ < OBSTACLES_MAX) {
		if (ch->obstacles > 1)
			ch->not_before = now + RETRY_TIME;
		if (mode)
			ch->control = -1;
		else
			ch->state = INLINE_DRAIN;
		return;
	}

	ch->state = INLINE_IDLE;
	if (inline_refused(err, response, CODE_TIMEOUT) ||
	    inline_refused(err, response, CODE_DAMAGED)) {
		hart_request_retry(ch->core, true, HART_RESULT_NO_REPLY);
	} else if (err) {
		hart_request_retry(ch->core, true, HART_RESULT_CARD_ERROR);
	} else if (inline_refused(err, response, CODE_SCANNING)) {
		ch->not_before = now + RETRY_TIME;
		hart_request_defer(ch->core);
	} else {
		ch->not_before = now + RETRY_TIME;
		hart_request_fail(ch->core, inline_failure(ch, response->error, unsent));
	}
}

/* What the terminal has polled stands in for the core's own poll, as a burst does. */
static void inline_response_done(struct inline_card *card, int err,
				 const struct hart_object *response, u64 now)
{
	int control = card->served->control;
	u8 bytes[INLINE_FRAME_MAX];
	struct hart_frame frame;

	if (err || response->error ||
	    hart_frame_parse(&frame, bytes, inline_make_frame(bytes, response)) ||
	    frame.type == HART_FRAME_REQUEST)
		return;

	/* Section 14.3: a slave's refusal to burst stays in the object, and is no news of it. */
	if (frame.command != (u8)(control | control >> CONTROL_POLL_SHIFT))
		return;

	frame.type = HART_FRAME_BURST;
	hart_loop_overheard(card->served->core, &frame);
}

static u16 inline_wanted_control(const struct inline_channel *ch)
{
	const s32 *value = hart_channel_settings(ch->core)->value;

	if (!ch->slaves || value[HART_SET_ANALOG_ONLY] || hart_channel_suspended(ch->core) ||
	    !hart_loop_count(ch->core))
		return 0;
	if (value[HART_SET_BURST] == HART_BURST_ON)
		return ch->slaves == 1 ? value[HART_SET_BURST_COMMAND] : 0;
	return value[HART_SET_CARD_POLLING] ? value[HART_SET_SCAN_COMMAND] << CONTROL_POLL_SHIFT :
					      0;
}

static bool inline_request_step(struct inline_card *card, struct inline_channel *ch)
{
	u16 object = OBJ_PASS_THROUGH(inline_index(card, ch));

	ch->unpowered = card->slot->driver_error == HART_CARD_ERROR_SUPPLY;
	if (ch->state != INLINE_WRITE)
		inline_read(card, inline_request_read, object, 0, INLINE_FRAME_MAX - 1);
	else if (ch->control)
		inline_write_control(card, ch, 0);
	else
		inline_write(card, inline_request_written, object, 0, ch->frame, ch->length - 1);
	return true;
}

static bool inline_mode_step(struct inline_card *card, struct inline_channel *ch, u64 now)
{
	u16 wanted = inline_wanted_control(ch);

	/* One mode must end before the other starts. */
	if (ch->control && ch->control != wanted)
		return inline_write_control(card, ch, 0);
	if (ch->control != wanted)
		return now >= ch->control_after && inline_write_control(card, ch, wanted);
	if (!wanted || now < ch->responses_at)
		return false;

	inline_read(card, inline_response_done,
		    OBJ_RESPONSE(inline_index(card, ch), ch->next_response), 0, RESPONSE_MAX);
	ch->next_response = (ch->next_response + 1) % ch->slaves;
	if (!ch->next_response)
		ch->responses_at = now + RESPONSE_TIME;
	return true;
}

/* The mailbox is free. Return: whether this channel has taken it. */
bool inline_loop_start(struct inline_card *card, struct inline_channel *ch, u64 now)
{
	if (ch->state != INLINE_IDLE)
		return now >= ch->not_before && inline_request_step(card, ch);
	if (ch->rescan) {
		ch->rescan = false;
		ch->next_response = 0;
		return inline_write_control(card, ch, CONTROL_RESCAN);
	}
	if (now < ch->not_before)
		return false;

	if (ch->identifiers < INLINE_SLAVES) {
		ch->search_since = ch->search_since ?: now;
		inline_read(card, inline_identifier_done,
			    OBJ_IDENTIFIER(inline_index(card, ch), ch->identifiers), 0,
			    IDENTIFIER_SIZE);
		return true;
	}

	/* While the terminal gives values, or is about to, the core polls only a device that gives none. */
	hart_loop_covered(ch->core,
			  inline_wanted_control(ch) && now + IDLE_TIME >= ch->control_after);

	ch->length = hart_request_take(ch->core, ch->frame);
	if (!ch->length)
		return inline_mode_step(card, ch, now);

	hart_frame_set_master(ch->frame, ch->length, true);
	ch->state = INLINE_WRITE;
	ch->obstacles = 0;
	return inline_request_step(card, ch);
}
