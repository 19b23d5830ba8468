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
#define FLAG_WRONG_ASSEMBLY GENMASK(3, 0)
#define FLAG_CHAINED	    BIT(4)
#define FLAG_ALLOWED	    BIT(5)
#define FLAG_LOOP_STATUS    BIT(6)
#define FLAG_LOCKED	    BIT(7)
#define COLD_START	    BIT(0)

enum {
	SOURCE_NONE,
	SOURCE_RESPONSE,
	SOURCE_SCAN,
	SOURCE_MORE_STATUS
};

#define COMMAND_MORE_STATUS 48

enum {
	ERROR_NONE,
	ERROR_TIMEOUT,
	ERROR_ADDRESS,
	ERROR_LOCKED,
	ERROR_OVERFLOW,
	ERROR_NOT_YET
};

/*
 * The CIP statuses that refuse a write outright: no resource, service, value,
 * object state, not settable, privilege, device state, too short, attribute, too long.
 */
static const u8 flex_refusals[] = { 0x02, 0x08, 0x09, 0x0c, 0x0e, 0x0f, 0x10, 0x13, 0x14, 0x15 };

/* The short address of the module itself. Each loop's is its channel number. */
#define MODULE_ADDRESS	 0x20

#define RESUBMIT_TIME	 HART_MSEC(100)
/* Four requests, each with the module's own retries, take less than this. */
#define RESPONSE_TIME	 HART_MSEC(15000)
/* With nothing out, the status is still read, for a cold start or the module's own data. */
#define IDLE_STATUS_TIME HART_MSEC(1000)
/* No response comes sooner than this, or is worth looking for more often. */
#define BUSY_STATUS_TIME HART_MSEC(15)
/* A module that allows no request for longer than this is given one at a time regardless. */
#define BARRED_TIME	 HART_MSEC(3000)
/* Each old response takes a read of the status and one of a buffer. */
#define LEFTOVERS_MAX	 (4 * FLEX_QUEUE)

static void flex_enter_group(struct flex_messages *m, unsigned int group)
{
	*m = (struct flex_messages){ .group = group,
				     .refuge = group,
				     .fled = group != m->group,
				     .claimed = m->claimed,
				     .last_handle = m->last_handle ?: (u8)hart_now(),
				     .want_loops = true,
				     .buffer = -1 };
}

/* The core has already taken its requests back. */
void flex_messages_reset(struct flex_card *card)
{
	flex_enter_group(&card->messages, card->messages.group);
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

static bool flex_seems_empty(const struct flex_channel *ch)
{
	return !ch->listed && !hart_loop_count(ch->core);
}

/* Send a request for one of the loops that seem @empty, or for one of the others. */
static bool flex_send_among(struct flex_card *card, bool empty, u64 now)
{
	struct flex_messages *m = &card->messages;
	unsigned int *next = empty ? &m->next_empty : &m->next;

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++) {
		unsigned int index = (*next + i) % FLEX_CHANNELS, n = ARRAY_SIZE(flex_buffers) - 1;
		struct flex_channel *ch = &card->channels[index];
		u8 bytes[FLEX_BUFFER_MAX] = {};
		size_t length;

		if (ch->handle || now < ch->not_before || flex_seems_empty(ch) != empty)
			continue;
		length = hart_request_take(ch->core, bytes + 1);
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
		ch->command = bytes[hart_frame_header_size(bytes[1]) - 1];
		ch->sent_at = now;
		m->sending = index;
		*next = index + 1;

		while (flex_buffers[n] < 1 + length)
			n--;
		flex_mail(card, FLEX_MAIL_REQUEST, ATTR_BUFFER(m->group, n), bytes,
			  flex_buffers[n]);
		return true;
	}
	return false;
}

/* The loops may share one modem, which each silence keeps long. So empty loops get one place. */
static bool flex_send_request(struct flex_card *card, u64 now)
{
	bool room = true;

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++)
		room &= !card->channels[i].handle || !flex_seems_empty(&card->channels[i]);
	return (room && flex_send_among(card, true, now)) || flex_send_among(card, false, now);
}

static unsigned int flex_wanted_group(const struct flex_card *card)
{
	s32 pinned = flex_settings(card, 0)[HART_SET_ACCESS_GROUP];

	return pinned ? pinned - 1 : card->messages.refuge;
}

/* Give up one lock that is not among the groups in @keep. Return: whether there was one. */
bool flex_release_start(struct flex_card *card, u8 keep)
{
	struct flex_messages *m = &card->messages;
	u8 spare = m->claimed & ~keep, grant[2] = {};

	m->releasing = spare & BIT(0) ?: spare;
	if (spare)
		flex_mail(card, FLEX_MAIL_GRANT, ATTR_GRANT(m->releasing >> 1), grant,
			  sizeof(grant));
	return spare;
}

/* Return: whether a lock had to be taken or given up. */
static bool flex_settle_lock(struct flex_card *card)
{
	struct flex_messages *m = &card->messages;
	u8 wanted = flex_settings(card, 0)[HART_SET_LOCK] ? BIT(m->group) : 0;
	static const u8 grant[2] = { GRANT_LOCK };

	if (flex_release_start(card, wanted))
		return true;
	if (!wanted || m->locked || !m->greeted)
		return false;

	m->claimed |= wanted;
	flex_mail(card, FLEX_MAIL_GRANT, ATTR_GRANT(m->group), grant, sizeof(grant));
	return true;
}

/* The mailbox is free. */
void flex_messages_start(struct flex_card *card, bool rebuilding, u64 now)
{
	struct flex_messages *m = &card->messages;
	unsigned int outstanding;
	bool barred, hurry;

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

	/* The responses that are due in the old group are collected first. */
	if (!outstanding && flex_wanted_group(card) != m->group)
		flex_enter_group(m, flex_wanted_group(card));
	if (flex_settle_lock(card))
		return;

	barred = m->barred_since && (outstanding || now - m->barred_since < BARRED_TIME);
	if (m->greeted && !barred && !rebuilding && outstanding < FLEX_QUEUE &&
	    flex_wanted_group(card) == m->group && flex_send_request(card, now))
		return;

	hurry = outstanding || barred || !m->greeted;
	if (m->want_loops && m->greeted) {
		m->want_loops = false;
		flex_mail(card, FLEX_MAIL_LOOPS, ATTR_LOOPS(m->group), NULL, LOOPS_SIZE);
	} else if (now - m->status_at >= (hurry ? BUSY_STATUS_TIME : IDLE_STATUS_TIME)) {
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
		if (error == ERROR_LOCKED)
			m->refuge = !m->group;
	} else {
		hart_request_retry(ch->core, true, HART_RESULT_NO_REPLY);
	}
}

/* Return: the channel whose request this header answers, or NULL. */
static struct flex_channel *flex_asker(struct flex_card *card, const u8 *header)
{
	struct flex_channel *ch = flex_by_handle(card, header[HEADER_HANDLE]);

	switch (FIELD_GET(SOURCE_KIND, header[HEADER_SOURCE])) {
	case SOURCE_NONE: /* with an error */
	case SOURCE_RESPONSE:
		return ch;
	case SOURCE_MORE_STATUS: /* the module's own, unless we have asked for it */
		return ch && ch->command == COMMAND_MORE_STATUS ? ch : NULL;
	default:
		return NULL;
	}
}

static void flex_deliver(struct flex_card *card, const u8 *header)
{
	u8 channel = header[HEADER_CHANNEL], source = FIELD_GET(SOURCE_KIND, header[HEADER_SOURCE]);
	struct flex_channel *ch = flex_asker(card, header);
	struct flex_messages *m = &card->messages;
	size_t size = hart_frame_header_size(m->frame[0]), length = m->length;
	struct hart_frame frame;

	/* A buffer is filled up with zeros, so the frame's own count tells where it ends. */
	if (size && size < length)
		length = min(length, size + m->frame[size - 1] + 1);
	m->length = 0;

	if (ch) {
		ch->handle = 0;
		if (size && length > size && !(m->frame[0] & HART_DELIMITER_LONG))
			flex_set_short_address(m->frame, length, ch->poll_address);
		if (channel == ch - card->channels)
			hart_request_reply(ch->core, m->frame, length);
		else
			hart_request_relay(ch->core, m->frame, length);
	}

	if (channel >= FLEX_CHANNELS || source > SOURCE_MORE_STATUS ||
	    hart_frame_parse(&frame, m->frame, length) || frame.type == HART_FRAME_REQUEST)
		return;

	/*
	 * The module's own data stands in for a poll. Any other response names a loop's
	 * device, which matters if the search by short frame has found none.
	 */
	frame.type = HART_FRAME_BURST;
	if ((!ch && source != SOURCE_RESPONSE) || !hart_loop_count(card->channels[channel].core))
		hart_loop_overheard(card->channels[channel].core, &frame);
}

static void flex_cold_start(struct flex_card *card)
{
	for (struct flex_channel *ch = card->channels; ch < card->channels + FLEX_CHANNELS; ch++) {
		if (ch->handle)
			hart_request_retry(ch->core, true, HART_RESULT_CARD_ERROR);
		ch->handle = 0;
	}
	card->messages.locked = false;
	card->messages.length = 0;
}

/* What a header says of the group, whatever response it may belong to. */
static void flex_group_news(struct flex_card *card, const u8 *header, u64 now)
{
	u8 flags = header[HEADER_FLAGS], error = header[HEADER_ERROR];
	struct flex_messages *m = &card->messages;
	bool old = error ? error != ERROR_NOT_YET :
			   FIELD_GET(SOURCE_KIND, header[HEADER_SOURCE]) == SOURCE_RESPONSE;

	m->barred_since = flags & FLAG_ALLOWED ? 0 : m->barred_since ?: now;
	m->want_loops |= flags & FLAG_LOOP_STATUS;
	if (header[HEADER_COLD] & COLD_START)
		flex_cold_start(card);

	/* The bit does not say whose lock it is. If both groups have it, only a refusal moves us. */
	if (!(flags & FLAG_LOCKED))
		m->fled = false;
	else if (!m->claimed && !m->fled)
		m->refuge = !m->group;

	/* An old response could bear the handle of a new request. */
	if (!m->greeted)
		m->greeted = !old || ++m->leftovers > LEFTOVERS_MAX;
}

/* Every read starts with the header. @buffer is the one that was read, or -1 for the status. */
static void flex_response(struct flex_card *card, int buffer, const struct hart_object *response,
			  u64 now)
{
	const u8 *header = response->data;
	u8 flags = header[HEADER_FLAGS], error = header[HEADER_ERROR];
	struct flex_messages *m = &card->messages;
	int next = flex_next_buffer(m, header[HEADER_SOURCE]);
	struct flex_channel *ch;
	size_t count;

	/* In a group that another host has locked, the responses are that host's. */
	flex_group_news(card, header, now);
	if (flex_wanted_group(card) != m->group && !flex_outstanding(card))
		return;

	/* Whatever the pointer says, a buffer that will not do is not read again. */
	if (flags & FLAG_WRONG_ASSEMBLY &&
	    (buffer > 0 || (next != buffer && error != ERROR_NOT_YET)))
		m->buffer = next == buffer ? 0 : next;
	if (error == ERROR_NOT_YET || (!error && !FIELD_GET(SOURCE_KIND, header[HEADER_SOURCE]))) {
		m->length = m->buffer < 0 ? 0 : m->length;
		return;
	}

	/* An error too may stay at the head of the queue until a buffer has been read. */
	if (m->buffer < 0 && (buffer < 0 || flags & FLAG_CHAINED))
		m->buffer = next;
	ch = flex_asker(card, header);
	if (error && ch)
		flex_request_failed(card, ch, error, now);
	if (error || buffer < 0 || flags & FLAG_WRONG_ASSEMBLY)
		return;

	if (m->frame_handle != header[HEADER_HANDLE])
		m->length = 0;
	m->frame_handle = header[HEADER_HANDLE];
	count = min_t(size_t, response->length - HEADER_SIZE, sizeof(m->frame) - m->length);
	memcpy(m->frame + m->length, header + HEADER_SIZE, count);
	m->length += count;
	if (!(flags & FLAG_CHAINED))
		flex_deliver(card, header);
}

/* After any other failure the module may have the request. */
static bool flex_refused(int err, const struct hart_object *response)
{
	return !err && response->error <= U8_MAX &&
	       memchr(flex_refusals, response->error, sizeof(flex_refusals));
}

void flex_messages_done(struct flex_card *card, enum flex_mail what, int err,
			const struct hart_object *response, u64 now)
{
	bool reads_header = what == FLEX_MAIL_STATUS || what == FLEX_MAIL_RESPONSE;
	bool failed = err || response->error || (reads_header && response->length < HEADER_SIZE);
	struct flex_messages *m = &card->messages;
	struct flex_channel *sender = &card->channels[m->sending];
	int buffer = m->buffer;

	hart_card_count(card->card,
			failed ? HART_COUNT_CARD_MESSAGE_ERRORS : HART_COUNT_CARD_MESSAGES);
	m->failures = failed ? m->failures + 1 : 0;
	m->buffer = -1;

	if (what == FLEX_MAIL_REQUEST && failed) {
		sender->handle = 0;
		sender->not_before = now + RESUBMIT_TIME;
		hart_request_retry(sender->core, !flex_refused(err, response),
				   HART_RESULT_CARD_ERROR);
		/* The status may say why. */
		m->status_at = 0;
	} else if (what == FLEX_MAIL_GRANT && (!failed || m->failures >= FLEX_QUEUE)) {
		m->claimed &= ~m->releasing;
		m->locked = !m->releasing;
	} else if (reads_header && !failed) {
		flex_response(card, buffer, response, now);
	} else if (what == FLEX_MAIL_LOOPS && !failed && response->length >= LOOPS_SIZE) {
		for (unsigned int i = 0; i < FLEX_CHANNELS; i++)
			card->channels[i].loop_status = get_unaligned_le16(response->data + 2 * i);
	}

	/* A module that keeps pointing elsewhere must not keep the mailbox from our requests. */
	if (m->buffer < 0 || ++m->reads_in_a_row > ARRAY_SIZE(flex_buffers)) {
		m->reads_in_a_row = 0;
		m->buffer = -1;
	}
}
