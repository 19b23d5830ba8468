// SPDX-License-Identifier: GPL-2.0
/*
 * HART messaging, appendix D. The module is a multiplexer: it routes a request
 * by its address, holds four at a time, and labels each response with our handle.
 */

#include <linux/bitfield.h>
#include <linux/string.h>

#include "compat.h"
#include "flex.h"

/* Table D.1: each access group has these, and then ten buffers. */
#define ATTR_GRANT(g)	   (0x68 + 13 * (g))
#define ATTR_STATUS(g)	   (ATTR_GRANT(g) + 1)
#define ATTR_LOOPS(g)	   (ATTR_GRANT(g) + 2)
#define ATTR_BUFFER(g, n)  (ATTR_GRANT(g) + 3 + (n))
#define ASSEMBLY_BUFFER(g) (12 + 13 * (g))

static const u8 flex_buffers[] = { 100, 70, 56, 42, 32, 24, 18, 14, 12, 8 };

#define GRANT_LOCK BIT(0)
#define LOOPS_SIZE 16

/* Figure D.1: the six bytes before every response. */
enum {
	HEADER_SOURCE,
	HEADER_CHANNEL,
	HEADER_HANDLE,
	HEADER_ERROR,
	HEADER_FLAGS,
	HEADER_COLD,
	HEADER_SIZE
};

#define SOURCE_KIND	    GENMASK(2, 0)
#define SOURCE_NEXT	    GENMASK(7, 3)
#define SOURCE_RESPONSE	    1
#define FLAG_WRONG_ASSEMBLY GENMASK(3, 0)
#define FLAG_CHAINED	    BIT(4)
#define FLAG_ALLOWED	    BIT(5)
#define FLAG_LOOP_STATUS    BIT(6)
#define COLD_START	    BIT(0)

enum {
	ERROR_NONE,
	ERROR_TIMEOUT,
	ERROR_ADDRESS,
	ERROR_LOCKED,
	ERROR_OVERFLOW,
	ERROR_NOT_YET
};

/* The short address of the module itself. Each loop's is its channel number. */
#define MODULE_ADDRESS	 0x20

#define RESUBMIT_TIME	 HART_MSEC(100)
/* Four requests, each with the module's own retries, take less than this. */
#define RESPONSE_TIME	 HART_MSEC(15000)
/* With nothing out, the status is still read, for a cold start or the module's own data. */
#define IDLE_STATUS_TIME HART_MSEC(1000)
/* No response comes sooner than this, or is worth looking for more often. */
#define BUSY_STATUS_TIME HART_MSEC(15)

/* The core has already taken its requests back. */
void flex_messages_reset(struct flex_card *card)
{
	struct flex_messages *m = &card->messages;

	*m = (struct flex_messages){ .group = m->group,
				     .last_handle = m->last_handle ?: (u8)hart_now(),
				     .buffer = -1 };
	for (unsigned int i = 0; i < FLEX_CHANNELS; i++)
		card->channels[i].handle = 0;
}

static unsigned int flex_outstanding(const struct flex_card *card)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++)
		count += !!card->channels[i].handle;
	return count;
}

static struct flex_channel *flex_by_handle(struct flex_card *card, u8 handle)
{
	for (unsigned int i = 0; handle && i < FLEX_CHANNELS; i++) {
		if (card->channels[i].handle == handle)
			return &card->channels[i];
	}
	return NULL;
}

static void flex_set_short_address(u8 *frame, size_t length, u8 address)
{
	u8 change = (frame[1] ^ address) & HART_ADDRESS_MASK;

	frame[1] ^= change;
	frame[length - 1] ^= change;
}

/* Return: false if the request would reach a loop that is not this channel's. */
static bool flex_address(struct flex_card *card, unsigned int index, u8 *frame, size_t length)
{
	struct flex_channel *ch = &card->channels[index];

	hart_frame_set_master(frame, length, true);
	ch->poll_address = frame[1] & HART_ADDRESS_MASK;
	if (!(frame[0] & HART_DELIMITER_LONG)) {
		if (!ch->poll_address)
			flex_set_short_address(frame, length, index);
		return !ch->poll_address || ch->poll_address == MODULE_ADDRESS;
	}

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++) {
		if (i != index && hart_loop_has(card->channels[i].core, frame + 1))
			return hart_loop_has(ch->core, frame + 1);
	}
	return true;
}

static bool flex_send_request(struct flex_card *card, u64 now)
{
	struct flex_messages *m = &card->messages;

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++) {
		unsigned int index = (m->next + i) % FLEX_CHANNELS,
			     n = ARRAY_SIZE(flex_buffers) - 1;
		struct flex_channel *ch = &card->channels[index];
		u8 bytes[FLEX_BUFFER_MAX] = {};
		size_t length;

		length = ch->handle || now < ch->not_before ?
				 0 :
				 hart_request_take(ch->core, bytes + 1);
		if (!length)
			continue;
		if (!flex_address(card, index, bytes + 1, length)) {
			hart_request_fail(ch->core, HART_RESULT_NO_DEVICE);
			continue;
		}

		do {
			m->last_handle++;
		} while (!m->last_handle || flex_by_handle(card, m->last_handle));
		bytes[0] = m->last_handle;
		ch->handle = m->last_handle;
		ch->sent_at = now;
		m->sending = index;
		m->next = index + 1;

		while (flex_buffers[n] < 1 + length)
			n--;
		flex_mail(card, FLEX_MAIL_REQUEST, ATTR_BUFFER(m->group, n), bytes,
			  flex_buffers[n]);
		return true;
	}
	return false;
}

/* The responses that are due in the old group are collected first. */
static bool flex_leaving_group(const struct flex_card *card)
{
	s32 wanted = flex_settings(card, 0)[HART_SET_ACCESS_GROUP];

	return wanted && wanted - 1 != card->messages.group;
}

/* Return: whether a lock had to be taken or given up. */
static bool flex_settle_group(struct flex_card *card)
{
	const s32 *value = flex_settings(card, 0);
	struct flex_messages *m = &card->messages;
	u8 wrong, grant[2] = {};

	if (flex_leaving_group(card) && !flex_outstanding(card))
		m->group = value[HART_SET_ACCESS_GROUP] - 1;

	wrong = m->locked_groups ^ (value[HART_SET_LOCK] ? BIT(m->group) : 0);
	if (!wrong)
		return false;

	wrong = wrong & m->locked_groups ?: wrong;
	m->locked_before = m->locked_groups;
	m->locked_groups ^= wrong;
	grant[0] = m->locked_groups & wrong ? GRANT_LOCK : 0;
	flex_mail(card, FLEX_MAIL_GRANT, ATTR_GRANT(wrong >> 1), grant, sizeof(grant));
	return true;
}

/* The mailbox is free. */
void flex_messages_start(struct flex_card *card, bool rebuilding, u64 now)
{
	struct flex_messages *m = &card->messages;
	unsigned int outstanding;

	for (struct flex_channel *ch = card->channels; ch < card->channels + FLEX_CHANNELS; ch++) {
		if (ch->handle && now - ch->sent_at >= RESPONSE_TIME) {
			ch->handle = 0;
			hart_request_retry(ch->core, true, HART_RESULT_CARD_ERROR);
		}
	}
	outstanding = flex_outstanding(card);

	if (m->buffer >= 0) {
		flex_mail(card, FLEX_MAIL_RESPONSE, ATTR_BUFFER(m->group, m->buffer), NULL,
			  flex_buffers[m->buffer]);
		return;
	}
	if (flex_settle_group(card))
		return;

	/* The first look at the status comes first: it takes the cold-start flag away. */
	if (m->status_at && !rebuilding && outstanding < FLEX_QUEUE && !flex_leaving_group(card) &&
	    (m->allowed || !outstanding) && flex_send_request(card, now))
		return;

	if (m->want_loops) {
		m->want_loops = false;
		flex_mail(card, FLEX_MAIL_LOOPS, ATTR_LOOPS(m->group), NULL, LOOPS_SIZE);
	} else if (now - m->status_at >= (outstanding ? BUSY_STATUS_TIME : IDLE_STATUS_TIME)) {
		m->status_at = now;
		flex_mail(card, FLEX_MAIL_STATUS, ATTR_STATUS(m->group), NULL, HEADER_SIZE);
	}
}

/* Five bits cannot hold the last assemblies of group 2, so they may wrap, or count as in group 1. */
static int flex_next_buffer(const struct flex_messages *m, u8 source)
{
	unsigned int assembly = FIELD_GET(SOURCE_NEXT, source);
	unsigned int own = (assembly - ASSEMBLY_BUFFER(m->group)) % 32,
		     first = assembly - ASSEMBLY_BUFFER(0);

	if (own < ARRAY_SIZE(flex_buffers))
		return (int)own;
	return first < ARRAY_SIZE(flex_buffers) ? (int)first : 0;
}

static void flex_request_failed(struct flex_card *card, struct flex_channel *ch, u8 error, u64 now)
{
	struct flex_messages *m = &card->messages;

	ch->handle = 0;
	if (error == ERROR_ADDRESS) {
		hart_request_fail(ch->core, HART_RESULT_NO_DEVICE);
	} else if (error == ERROR_LOCKED || error == ERROR_OVERFLOW) {
		hart_card_count(card->card, HART_COUNT_CARD_BUSY);
		ch->not_before = now + RESUBMIT_TIME;
		hart_request_defer(ch->core);
		if (error == ERROR_LOCKED && !flex_outstanding(card) &&
		    !flex_settings(card, 0)[HART_SET_ACCESS_GROUP])
			m->switch_group = true;
	} else {
		hart_request_retry(ch->core, true, HART_RESULT_NO_REPLY);
	}
}

static void flex_deliver(struct flex_card *card, const u8 *header)
{
	struct flex_channel *ch = flex_by_handle(card, header[HEADER_HANDLE]);
	struct flex_messages *m = &card->messages;
	size_t size = hart_frame_header_size(m->frame[0]), length = m->length;
	u8 channel = header[HEADER_CHANNEL];
	struct hart_frame frame;

	/* A buffer is filled up with zeros, so the frame's own count tells where it ends. */
	if (size && size < length)
		length = min(length, size + m->frame[size - 1] + 1);
	m->length = 0;

	if (FIELD_GET(SOURCE_KIND, header[HEADER_SOURCE]) != SOURCE_RESPONSE) {
		if (channel >= FLEX_CHANNELS || hart_frame_parse(&frame, m->frame, length) ||
		    frame.type == HART_FRAME_REQUEST)
			return;
		frame.type = HART_FRAME_BURST;
		hart_loop_overheard(card->channels[channel].core, &frame);
	} else if (ch) {
		ch->handle = 0;
		if (size && length > size && !(m->frame[0] & HART_DELIMITER_LONG))
			flex_set_short_address(m->frame, length, ch->poll_address);
		if (channel == ch - card->channels)
			hart_request_reply(ch->core, m->frame, length);
		else
			hart_request_relay(ch->core, m->frame, length);
	}
}

static void flex_cold_start(struct flex_card *card)
{
	for (struct flex_channel *ch = card->channels; ch < card->channels + FLEX_CHANNELS; ch++) {
		if (ch->handle)
			hart_request_retry(ch->core, true, HART_RESULT_CARD_ERROR);
		ch->handle = 0;
	}
	card->messages.locked_groups = 0;
	card->messages.length = 0;
}

/* Every read of the status or of a buffer starts with the header. */
static void flex_response(struct flex_card *card, bool has_data, const struct hart_object *response,
			  u64 now)
{
	const u8 *header = response->data;
	struct flex_channel *ch = flex_by_handle(card, header[HEADER_HANDLE]);
	u8 flags = header[HEADER_FLAGS], error = header[HEADER_ERROR];
	struct flex_messages *m = &card->messages;
	size_t count = min_t(size_t, response->length - HEADER_SIZE, sizeof(m->frame) - m->length);

	m->allowed = flags & FLAG_ALLOWED;
	m->want_loops |= flags & FLAG_LOOP_STATUS;
	if (header[HEADER_COLD] & COLD_START)
		flex_cold_start(card);

	if (error == ERROR_NOT_YET || (!error && !FIELD_GET(SOURCE_KIND, header[HEADER_SOURCE]))) {
		m->length = 0;
		return;
	}

	/* An error too stays at the head of the queue until a buffer has been read. */
	if (!has_data || flags & (FLAG_WRONG_ASSEMBLY | FLAG_CHAINED))
		m->buffer = flex_next_buffer(m, header[HEADER_SOURCE]);
	if (error && ch && ch->handle)
		flex_request_failed(card, ch, error, now);
	if (error || !has_data || flags & FLAG_WRONG_ASSEMBLY)
		return;

	if (m->frame_handle != header[HEADER_HANDLE])
		m->length = 0;
	m->frame_handle = header[HEADER_HANDLE];
	memcpy(m->frame + m->length, header + HEADER_SIZE, count);
	m->length += count;
	if (!(flags & FLAG_CHAINED))
		flex_deliver(card, header);
}

void flex_messages_done(struct flex_card *card, enum flex_mail what, int err,
			const struct hart_object *response, u64 now)
{
	bool reads_header = what == FLEX_MAIL_STATUS || what == FLEX_MAIL_RESPONSE;
	bool failed = err || response->error || (reads_header && response->length < HEADER_SIZE);
	struct flex_messages *m = &card->messages;
	struct flex_channel *sender = &card->channels[m->sending];

	hart_card_count(card->card,
			failed ? HART_COUNT_CARD_MESSAGE_ERRORS : HART_COUNT_CARD_MESSAGES);
	m->failures = failed ? m->failures + 1 : 0;
	m->buffer = -1;

	if (what == FLEX_MAIL_REQUEST && failed) {
		/* A CIP status is the adapter's word that the module never had the request. */
		sender->handle = 0;
		sender->not_before = now + RESUBMIT_TIME;
		hart_request_retry(sender->core, err, HART_RESULT_CARD_ERROR);
	} else if (what == FLEX_MAIL_GRANT && failed && m->failures < FLEX_QUEUE) {
		m->locked_groups = m->locked_before;
	} else if (reads_header && !failed) {
		flex_response(card, what == FLEX_MAIL_RESPONSE, response, now);
	} else if (what == FLEX_MAIL_LOOPS && !failed && response->length >= LOOPS_SIZE) {
		for (unsigned int i = 0; i < FLEX_CHANNELS; i++)
			card->channels[i].loop_status = get_unaligned_le16(response->data + 2 * i);
	}

	/* A module that keeps pointing elsewhere must not keep the mailbox from our requests. */
	m->reads_in_a_row = m->buffer < 0 ? 0 : m->reads_in_a_row + 1;
	if (m->reads_in_a_row > ARRAY_SIZE(flex_buffers))
		m->buffer = -1;
	if (m->switch_group && m->buffer < 0) {
		m->switch_group = false;
		m->group = !m->group;
	}
}
