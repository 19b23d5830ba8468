// SPDX-License-Identifier: GPL-2.0
/*
 * HART messaging, appendix D. The module is a multiplexer: it routes a request by its address,
 * holds four at a time, and labels each response with the handle that the driver gave the request.
 *
 * This file decides what goes into the mailbox. responses.c acts on what comes back.
 */

#include "messages.h"

#define GRANT_LOCK	 BIT(0)

/* Four requests, each with the module's own retries, take less than this. */
#define RESPONSE_TIME	 HART_MSEC(15000)
/* With no request out, the status is still read, to see a cold start or the module's polls. */
#define IDLE_STATUS_TIME HART_MSEC(1000)
/* With requests out, the status is read this often. No response comes sooner than this. */
#define BUSY_STATUS_TIME HART_MSEC(15)
/* If the module allows no request for this long, it is given one at a time regardless. */
#define BLOCKED_TIME	 HART_MSEC(3000)
/* One response may get lost. A module that goes on ignoring requests has a fault. */
#define SILENCES_MAX	 2

/* End the attempt that the channel has, without a reply. */
void flex_end(struct flex_channel *ch, enum hart_outcome outcome)
{
	hart_transaction_end(ch->core, ch->transaction, outcome, NULL, 0);
}

static void flex_select_group(struct flex_messages *m, unsigned int group)
{
	/* Start from an arbitrary handle, so that an earlier driver's responses do not match. */
	u8 last_handle = m->last_handle ? m->last_handle : (u8)hart_now();

	*m = (struct flex_messages){
		.group = group,
		.fallback_group = group,
		.fell_back = group != m->group,
		.claimed = m->claimed,
		.last_handle = last_handle,
		.want_loops = true,
		.buffer = -1,
	};
}

/*
 * Forget all that is known of the module, because it may have been exchanged for another. The core
 * has already taken its requests back.
 */
void flex_messages_reset(struct flex_card *card)
{
	card->reader = (struct flex_reader){};
	card->directory = (struct flex_directory){};
	flex_select_group(&card->messages, card->messages.group);
	for (unsigned int i = 0; i < FLEX_CHANNELS; i++)
		card->channels[i].handle = 0;
}

/* Does the mailbox fail, or does the module ignore requests or give headers that make no sense? */
bool flex_messages_broken(const struct flex_card *card)
{
	return card->messages.failures >= FLEX_QUEUE || card->messages.silences >= SILENCES_MAX ||
	       card->reader.invalid_headers >= FLEX_INVALID_HEADERS_MAX || card->reader.guessed;
}

/* The module has a fault. Fail the callers' requests that could not be sent at once. */
void flex_messages_fail_waiting(struct flex_card *card)
{
	u8 frame[FLEX_REQUEST_MAX];

	for (struct flex_channel *ch = card->channels; ch < card->channels + FLEX_CHANNELS; ch++) {
		if (!ch->handle && hart_channel_has_requests(ch->core) &&
		    hart_transaction_take(ch->core, frame, &ch->transaction))
			flex_end(ch, HART_OUTCOME_BROKEN);
	}
}

/* If the request in the mailbox is a write that its caller no longer wants, cancel it. */
void flex_messages_cancel_unwanted(struct flex_card *card)
{
	const struct flex_channel *ch = card->messages.sender;

	if (card->mail == FLEX_MAIL_REQUEST && ch && !ch->is_read &&
	    !hart_transaction_wanted(ch->core))
		hart_window_cancel_mail(&card->slot->window);
}

unsigned int flex_outstanding(const struct flex_card *card)
{
	unsigned int count = !!card->directory.handle;

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++)
		count += !!card->channels[i].handle;
	return count;
}

struct flex_channel *flex_by_handle(struct flex_card *card, u8 handle)
{
	for (unsigned int i = 0; handle && i < FLEX_CHANNELS; i++) {
		if (card->channels[i].handle == handle)
			return &card->channels[i];
	}
	return NULL;
}

/*
 * Write a request of @length bytes, which starts at @bytes[1], to the smallest buffer that holds
 * it. @bytes[0] gets its handle.
 * Return: that handle.
 */
static u8 flex_write_request(struct flex_card *card, struct flex_channel *sender, u8 *bytes,
			     size_t length)
{
	struct flex_messages *m = &card->messages;
	int n = ARRAY_SIZE(flex_buffers) - 1;

	do {
		m->last_handle++;
	} while (!m->last_handle || flex_by_handle(card, m->last_handle) ||
		 m->last_handle == card->directory.handle);
	bytes[0] = m->last_handle;

	while (flex_buffers[n] < 1 + length)
		n--;
	m->sender = sender;
	m->send_buffer = n;
	flex_mail(card, FLEX_MAIL_REQUEST, ATTR_BUFFER(m->group, n), bytes, flex_buffers[n]);
	return m->last_handle;
}

/* Send the directory's next request to the module itself. Return: whether there was one. */
static bool flex_ask_module(struct flex_card *card, u64 now)
{
	struct flex_directory *d = &card->directory;
	u8 bytes[FLEX_BUFFER_MAX] = {};
	size_t length;

	if (d->handle)
		return false;
	length = flex_directory_request(card, bytes + 1, now);
	if (!length)
		return false;

	hart_frame_set_master(bytes + 1, length, true);
	d->handle = flex_write_request(card, NULL, bytes, length);
	d->sent_at = now;
	return true;
}

void flex_module_answered(struct flex_card *card, const struct hart_frame *reply, u64 now)
{
	card->directory.handle = 0;
	flex_directory_answer(card, reply, now);
}

static bool flex_seems_empty(const struct flex_channel *ch)
{
	return !ch->listed && !hart_loop_count(ch->core);
}

/*
 * Send one request. It is for a loop that seems empty if @empty is set, and otherwise for a loop
 * that has a device.
 * Return: whether there was one.
 */
static bool flex_send_among(struct flex_card *card, bool empty, u64 now)
{
	struct flex_messages *m = &card->messages;
	unsigned int *next = empty ? &m->next_empty : &m->next;

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++) {
		unsigned int index = (*next + i) % FLEX_CHANNELS;
		struct flex_channel *ch = &card->channels[index];
		u8 bytes[FLEX_BUFFER_MAX] = {};
		size_t length;
		int err;

		if (ch->handle || now < ch->not_before || flex_seems_empty(ch) != empty)
			continue;
		length = hart_transaction_take(ch->core, bytes + 1, &ch->transaction);
		if (!length)
			continue;
		err = flex_route_request(card, index, bytes + 1, &length);
		if (err) {
			bool no_device = err == -ENODEV;

			flex_end(ch, no_device ? HART_OUTCOME_NO_DEVICE : HART_OUTCOME_REFUSED);
			continue;
		}

		ch->handle = flex_write_request(card, ch, bytes, length);
		ch->sent_at = now;
		*next = index + 1;
		return true;
	}
	return false;
}

/*
 * The loops may share one modem, and a request that gets no reply occupies it for a long time. So
 * all the empty loops together may have only one request out.
 * Return: whether a request was sent.
 */
static bool flex_send_request(struct flex_card *card, u64 now)
{
	bool empty_loop_waits = false;

	if (flex_ask_module(card, now))
		return true;

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++)
		empty_loop_waits |= card->channels[i].handle &&
				    flex_seems_empty(&card->channels[i]);
	if (!empty_loop_waits && flex_send_among(card, true, now))
		return true;
	return flex_send_among(card, false, now);
}

unsigned int flex_wanted_group(const struct flex_card *card)
{
	s32 pinned = flex_settings(card, 0)[HART_SET_ACCESS_GROUP];

	return pinned ? pinned - 1 : card->messages.fallback_group;
}

/* Release one lock that is not among the groups in @keep. Return: whether there was one. */
bool flex_release_start(struct flex_card *card, u8 keep)
{
	struct flex_messages *m = &card->messages;
	u8 spare = m->claimed & ~keep, grant[2] = {};

	m->releasing = spare;
	if (spare & BIT(0))
		m->releasing = BIT(0);
	if (spare)
		flex_mail(card, FLEX_MAIL_GRANT, ATTR_GRANT(m->releasing >> 1), grant,
			  sizeof(grant));
	return spare;
}

/* Take or release a lock, as the settings ask. Return: whether that has taken the mailbox. */
static bool flex_update_lock(struct flex_card *card)
{
	struct flex_messages *m = &card->messages;
	u8 wanted = flex_settings(card, 0)[HART_SET_LOCK] ? BIT(m->group) : 0;
	static const u8 grant[2] = { GRANT_LOCK };

	if (flex_release_start(card, wanted))
		return true;
	if (!wanted || m->locked || !m->synchronised)
		return false;

	m->claimed |= wanted;
	flex_mail(card, FLEX_MAIL_GRANT, ATTR_GRANT(m->group), grant, sizeof(grant));
	return true;
}

/* Count a request that the module has ignored. Requests that were out together count once. */
static void flex_count_silence(struct flex_messages *m, u64 sent_at, u64 now)
{
	if (sent_at < m->counted_at)
		return;
	m->counted_at = now;
	m->silences = min_t(unsigned int, m->silences + 1, SILENCES_MAX);
}

/* A working module answers every request, if only with an error. Give up any that it ignores. */
static void flex_expire_requests(struct flex_card *card, u64 now)
{
	const struct flex_directory *d = &card->directory;

	for (struct flex_channel *ch = card->channels; ch < card->channels + FLEX_CHANNELS; ch++) {
		if (!ch->handle || now - ch->sent_at < RESPONSE_TIME)
			continue;
		ch->handle = 0;
		flex_count_silence(&card->messages, ch->sent_at, now);
		if (ch->is_read && flex_messages_broken(card))
			flex_end(ch, HART_OUTCOME_BROKEN);
		else
			flex_end(ch, HART_OUTCOME_FAULT);
	}
	if (d->handle && now - d->sent_at >= RESPONSE_TIME)
		flex_module_answered(card, NULL, now);
}

/* Do the headers forbid another request? */
static bool flex_is_blocked(const struct flex_messages *m, unsigned int outstanding, u64 now)
{
	return m->blocked_since && (outstanding || now - m->blocked_since < BLOCKED_TIME);
}

/*
 * Use the free mailbox for the first of these that is due: reading a buffer, the lock, a request,
 * the loops' status, the group's status.
 */
void flex_messages_start(struct flex_card *card, bool rebuilding, u64 now)
{
	struct flex_messages *m = &card->messages;
	bool blocked, group_ready, has_room;
	u64 status_time = IDLE_STATUS_TIME;
	unsigned int outstanding;

	flex_expire_requests(card, now);
	outstanding = flex_outstanding(card);

	if (m->buffer >= 0) {
		flex_mail(card, FLEX_MAIL_RESPONSE, ATTR_BUFFER(m->group, m->buffer), NULL,
			  flex_buffers[m->buffer]);
		return;
	}

	/* Collect the responses that are due in the old group before leaving it. */
	if (!outstanding && flex_wanted_group(card) != m->group)
		flex_select_group(m, flex_wanted_group(card));
	if (flex_update_lock(card))
		return;

	blocked = flex_is_blocked(m, outstanding, now);
	group_ready = m->synchronised && flex_wanted_group(card) == m->group;
	has_room = !blocked && !rebuilding && outstanding < FLEX_QUEUE;
	if (group_ready && has_room && flex_send_request(card, now))
		return;

	if (outstanding || blocked || !m->synchronised)
		status_time = BUSY_STATUS_TIME;
	if (m->want_loops && m->synchronised) {
		m->want_loops = false;
		flex_mail(card, FLEX_MAIL_LOOPS, ATTR_LOOPS(m->group), NULL, LOOPS_SIZE);
	} else if (now - m->status_at >= status_time) {
		m->status_at = now;
		flex_mail(card, FLEX_MAIL_STATUS, ATTR_STATUS(m->group), NULL, FLEX_HEADER_SIZE);
	}
}
