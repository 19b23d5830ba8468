// SPDX-License-Identifier: GPL-2.0
/*
 * The module's answers to what messages.c has put in the mailbox (appendix D). A response is put
 * together from the buffers that its headers point to, and is matched to its request by its handle.
 */

#include <linux/string.h>

#include "compat.h"
#include "messages.h"

#define COMMAND_MORE_STATUS 48

/* How many headers of old responses are waited out. Each response shows its header twice. */
#define OLD_RESPONSES_MAX   (4 * FLEX_QUEUE)

/*
 * The error codes of CIP, the module's mailbox protocol, that refuse a write outright: no resource,
 * service, value, object state, not settable, privilege, device state, too short, attribute, too
 * long.
 */
static const u8 flex_refusals[] = { 0x02, 0x08, 0x09, 0x0c, 0x0e, 0x0f, 0x10, 0x13, 0x14, 0x15 };

/*
 * Return: the buffer that a header's @assembly points to, or the largest if it points to none. A
 * field of five bits cannot hold the second group's last numbers. So a module may let them wrap, or
 * may use the first group's numbers for both groups.
 */
static int flex_next_buffer(const struct flex_messages *m, unsigned int assembly)
{
	unsigned int own = (assembly - ASSEMBLY_BUFFER(m->group)) % 32;
	unsigned int first = assembly - ASSEMBLY_BUFFER(0);

	if (own < ARRAY_SIZE(flex_buffers))
		return (int)own;
	if (first < ARRAY_SIZE(flex_buffers))
		return (int)first;
	return 0;
}

static void flex_request_failed(struct flex_card *card, struct flex_channel *ch, u8 error, u64 now)
{
	bool damaged = error >= FLEX_ERROR_PARITY && error <= FLEX_ERROR_TOO_LONG;
	struct flex_messages *m = &card->messages;

	ch->handle = 0;
	if (error == FLEX_ERROR_LOCKED || error == FLEX_ERROR_OVERFLOW) {
		hart_card_count(card->card, HART_COUNT_CARD_BUSY);
		ch->not_before = now + RESUBMIT_TIME;
		flex_end(ch, HART_OUTCOME_POSTPONED);
		if (error == FLEX_ERROR_LOCKED)
			m->fallback_group = !m->group;
		return;
	}

	if (ch->readdressed)
		flex_route_missed(card, ch - card->channels);
	if (error == FLEX_ERROR_ADDRESS)
		flex_end(ch, HART_OUTCOME_NO_DEVICE);
	else if (damaged)
		flex_end(ch, HART_OUTCOME_DAMAGED);
	else
		flex_end(ch, HART_OUTCOME_SILENCE);
}

/* May this header answer a host's request? One that reports an error may have no source. */
static bool flex_is_response(const struct flex_header *h)
{
	return h->source == FLEX_SOURCE_NONE || h->source == FLEX_SOURCE_RESPONSE;
}

/* Return: the channel whose request this header answers, or NULL. */
static struct flex_channel *flex_requester(struct flex_card *card, const struct flex_header *h)
{
	struct flex_channel *ch = flex_by_handle(card, h->handle);

	if (!ch || flex_is_response(h))
		return ch;
	/* The module sends command 48 by itself too. The reply is ours only if we sent that. */
	if (h->source == FLEX_SOURCE_MORE_STATUS && ch->command == COMMAND_MORE_STATUS)
		return ch;
	return NULL;
}

static bool flex_answers_directory(const struct flex_card *card, const struct flex_header *h)
{
	return h->handle && h->handle == card->directory.handle && flex_is_response(h);
}

/* The module pads a buffer with zeros, so only the frame's byte count tells where it ends. */
static size_t flex_frame_length(const u8 *bytes, size_t length)
{
	size_t size = length ? hart_frame_header_size(bytes[0]) : 0;

	if (!size || size >= length)
		return length;
	return min(length, size + bytes[size - 1] + 1);
}

/*
 * Leave just the frame in @m->frame. Cut off the padding, and the handle that the module's twin
 * repeats in front of the frame.
 */
static void flex_trim_frame(struct flex_messages *m)
{
	size_t length = flex_frame_length(m->frame, m->length);
	struct hart_frame frame;

	if (m->length && m->frame[0] == m->frame_handle &&
	    hart_frame_parse(&frame, m->frame, length)) {
		memmove(m->frame, m->frame + 1, m->length - 1);
		length = flex_frame_length(m->frame, m->length - 1);
	}
	m->length = length;
}

/* End the channel's attempt with the frame that has come from loop @from. */
static void flex_answer(struct flex_card *card, struct flex_channel *ch, u8 from)
{
	struct flex_messages *m = &card->messages;
	unsigned int index = ch - card->channels;

	ch->handle = 0;
	if (from == index) {
		if (ch->readdressed)
			m->length = flex_route_reply(card, index, m->frame, m->length);
		hart_transaction_end(ch->core, ch->transaction, HART_OUTCOME_REPLY, m->frame,
				     m->length);
	} else if (ch->readdressed) {
		/*
		 * The frame is from another loop, or from the module. With poll address 0 put back,
		 * it would pass for a reply of this loop's device, so it is dropped.
		 */
		flex_route_missed(card, index);
		flex_end(ch, HART_OUTCOME_SILENCE);
	} else {
		hart_transaction_end(ch->core, ch->transaction, HART_OUTCOME_FOREIGN_REPLY,
				     m->frame, m->length);
	}
}

/* A whole response has come. Give it to whoever has asked for it, and learn from it. */
static void flex_deliver(struct flex_card *card, const struct flex_header *h, u64 now)
{
	struct flex_channel *ch = flex_requester(card, h);
	struct flex_messages *m = &card->messages;
	bool valid, from_module, is_module_poll;
	struct hart_frame frame;
	struct hart_channel *loop;

	flex_trim_frame(m);
	if (ch)
		flex_answer(card, ch, h->channel);
	valid = !hart_frame_parse(&frame, m->frame, m->length) && frame.type != HART_FRAME_REQUEST;
	m->length = 0;

	from_module = valid && h->channel == FLEX_MODULE_ITSELF;
	if (from_module)
		flex_route_note_module(card, &frame);
	if (flex_answers_directory(card, h))
		flex_module_answered(card, from_module ? &frame : NULL, now);
	if (!valid || h->channel >= FLEX_CHANNELS)
		return;

	/*
	 * A reply to the module's own poll saves the core a poll, as a burst does. Any other reply
	 * shows the address of the loop's device, which the core needs if it has not found one.
	 */
	loop = card->channels[h->channel].core;
	frame.type = HART_FRAME_BURST;
	is_module_poll = !ch && h->source != FLEX_SOURCE_RESPONSE;
	if (is_module_poll || !hart_loop_count(loop))
		hart_loop_overheard(loop, &frame);
}

/* Give up every request that is out, because none of them will get its response. */
static void flex_abandon_requests(struct flex_card *card)
{
	for (struct flex_channel *ch = card->channels; ch < card->channels + FLEX_CHANNELS; ch++) {
		if (ch->handle)
			flex_end(ch, HART_OUTCOME_FAULT);
		ch->handle = 0;
	}
	card->directory.handle = 0;
	card->messages.locked = false;
	card->messages.length = 0;
}

/* Does the header belong to the answer to some request, whether that is a reply or an error? */
static bool flex_header_has_answer(const struct flex_header *h)
{
	if (h->error)
		return h->error != FLEX_ERROR_NOT_YET;
	return h->source == FLEX_SOURCE_RESPONSE;
}

/* Act on what a header says of the whole group, whichever response it belongs to. */
static void flex_update_group(struct flex_card *card, const struct flex_header *h, u64 now)
{
	struct flex_messages *m = &card->messages;

	if (h->allowed)
		m->blocked_since = 0;
	else if (!m->blocked_since)
		m->blocked_since = now;
	m->want_loops |= h->new_loop_status;
	if (h->cold_start)
		flex_abandon_requests(card);

	/*
	 * The lock bit does not say whose lock it is. If the driver has claimed none, it is another
	 * host's, so change to the other group. If that group is locked too, stay there until a
	 * request is refused.
	 */
	if (!h->locked)
		m->fell_back = false;
	else if (!m->claimed && !m->fell_back)
		m->fallback_group = !m->group;

	/* An old response could have the handle of a new request, so read them all first. */
	if (!m->synchronised)
		m->synchronised = !flex_header_has_answer(h) ||
				  ++m->old_responses > OLD_RESPONSES_MAX;
}

/*
 * A header that cannot be decoded may belong to a response. Read the largest buffer, which removes
 * any response from the module's queue.
 */
static void flex_unreadable_header(struct flex_card *card, int buffer, int err)
{
	struct flex_messages *m = &card->messages;

	if (err == -EBADMSG)
		hart_card_count(card->card, HART_COUNT_CARD_MESSAGE_ERRORS);
	if (buffer < 0)
		m->buffer = 0;
	m->length = 0;

	if (card->reader.layout == FLEX_LAYOUT_UNKNOWN) {
		flex_abandon_requests(card);
		m->synchronised = false;
	}
}

/* The module says that @buffer was the wrong one to read. Choose another, if one may help. */
static void flex_correct_buffer(struct flex_messages *m, const struct flex_header *h, int buffer,
				int next)
{
	bool points_elsewhere = next != buffer && h->error != FLEX_ERROR_NOT_YET;

	if (buffer <= 0 && !points_elsewhere)
		return;
	/* If the header points at the same buffer again, read the largest instead. */
	m->buffer = next == buffer ? 0 : next;
}

/* Add a buffer's data to the response that is being put together. */
static void flex_append_piece(struct flex_messages *m, const struct flex_header *h,
			      const struct hart_object *response)
{
	size_t count;

	if (m->frame_handle != h->handle)
		m->length = 0;
	m->frame_handle = h->handle;
	count = min_t(size_t, response->length - FLEX_HEADER_SIZE, sizeof(m->frame) - m->length);
	memcpy(m->frame + m->length, response->data + FLEX_HEADER_SIZE, count);
	m->length += count;
}

/* Act on a read of @buffer, or of the status if @buffer is -1. Both start with a header. */
static void flex_response(struct flex_card *card, int buffer, const struct hart_object *response,
			  u64 now)
{
	struct flex_messages *m = &card->messages;
	struct flex_channel *ch;
	struct flex_header h;
	int next, err;

	err = flex_header_read(&card->reader, response->data, &h);
	if (err) {
		flex_unreadable_header(card, buffer, err);
		return;
	}

	flex_update_group(card, &h, now);
	/* In a group that another host has locked, the responses are that host's. */
	if (flex_wanted_group(card) != m->group && !flex_outstanding(card))
		return;

	next = flex_next_buffer(m, h.next_assembly);
	if (h.wrong_assembly)
		flex_correct_buffer(m, &h, buffer, next);
	if (h.error == FLEX_ERROR_NOT_YET || (!h.error && h.source == FLEX_SOURCE_NONE)) {
		/* Nothing is waiting. Keep a partial response only if another read is due. */
		if (m->buffer < 0)
			m->length = 0;
		return;
	}

	/* Read a buffer even for an error, which may otherwise stay at the head of the queue. */
	if (m->buffer < 0 && (buffer < 0 || h.chained))
		m->buffer = next;
	ch = flex_requester(card, &h);
	if (ch || flex_answers_directory(card, &h)) {
		card->reader.guessed = false;
		m->silences = 0;
		m->counted_at = now;
	}
	if (h.error && ch)
		flex_request_failed(card, ch, h.error, now);
	else if (h.error && flex_answers_directory(card, &h))
		flex_module_answered(card, NULL, now);
	if (h.error || buffer < 0 || h.wrong_assembly)
		return;

	flex_append_piece(m, &h, response);
	if (!h.chained)
		flex_deliver(card, &h, now);
}

/* Has the module refused the write outright? After any other failure, it may have the request. */
static bool flex_refused(int err, const struct hart_object *response)
{
	return !err && response->error <= U8_MAX &&
	       memchr(flex_refusals, response->error, sizeof(flex_refusals));
}

static void flex_request_written(struct flex_card *card, int err,
				 const struct hart_object *response, u64 now)
{
	struct flex_messages *m = &card->messages;
	struct flex_channel *sender = m->sender;

	if (err || response->error) {
		/* Read the status at once, because it may give the reason. */
		m->status_at = 0;
		if (!sender) {
			flex_module_answered(card, NULL, now);
			return;
		}
		sender->handle = 0;
		sender->not_before = now + RESUBMIT_TIME;
		if (flex_refused(err, response))
			flex_end(sender, HART_OUTCOME_FAULT_UNSENT);
		else
			flex_end(sender, HART_OUTCOME_FAULT);
	} else if (sender && response->length >= FLEX_HEADER_SIZE &&
		   !hart_transaction_wanted(sender->core)) {
		/* The write was cancelled in time, so the module has read the buffer instead. */
		sender->handle = 0;
		flex_end(sender, HART_OUTCOME_FAULT);
		flex_response(card, m->send_buffer, response, now);
	}
}

/* The mailbox has answered a request of flex_messages_start(), or has failed with @err. */
void flex_messages_done(struct flex_card *card, enum flex_mail what, int err,
			const struct hart_object *response, u64 now)
{
	bool reads_header = what == FLEX_MAIL_STATUS || what == FLEX_MAIL_RESPONSE;
	bool failed = err || response->error ||
		      (reads_header && response->length < FLEX_HEADER_SIZE);
	struct flex_messages *m = &card->messages;
	int buffer = m->buffer;

	hart_card_count(card->card,
			failed ? HART_COUNT_CARD_MESSAGE_ERRORS : HART_COUNT_CARD_MESSAGES);
	m->failures = failed ? m->failures + 1 : 0;
	m->buffer = -1;

	if (what == FLEX_MAIL_REQUEST) {
		flex_request_written(card, err, response, now);
	} else if (what == FLEX_MAIL_GRANT && (!failed || m->failures >= FLEX_QUEUE)) {
		m->claimed &= ~m->releasing;
		m->locked = !m->releasing;
	} else if (reads_header && !failed) {
		flex_response(card, buffer, response, now);
	} else if (what == FLEX_MAIL_LOOPS && !failed && response->length >= LOOPS_SIZE) {
		for (unsigned int i = 0; i < FLEX_CHANNELS; i++)
			card->channels[i].loop_status = get_unaligned_le16(response->data + 2 * i);
	}

	/*
	 * Limit the reads, so that a module that always points to another buffer cannot keep
	 * requests out of the mailbox.
	 */
	if (m->buffer < 0 || ++m->reads_in_a_row > ARRAY_SIZE(flex_buffers)) {
		m->reads_in_a_row = 0;
		m->buffer = -1;
	}
}
