// SPDX-License-Identifier: GPL-2.0
/*
 * Module commands, section 7.4 of the manual: which to send next, and what each
 * reply means for the core's request. One message is paged at a time.
 */

#include <linux/kernel.h>
#include <linux/string.h>

#include "compact.h"
#include "compat.h"

#define CMD_PASS_THROUGH 0x01
#define CMD_INFORMATION	 0x03
#define CMD_SUSPEND	 0x05
#define CMD_RESUME	 0x06
#define CMD_QUERY	 0x0c

#define STATUS_SUCCESS	 0
#define STATUS_BUSY	 32
#define STATUS_INITIATE	 33
#define STATUS_RUNNING	 34
#define STATUS_DEAD	 35

/* Byte offsets. Every message and every reply starts with the channel. */
#define MSG_CHANNEL	 0
#define MSG_COMMAND	 1
#define MSG_DATA	 2
#define REPLY_STATUS	 1
#define REPLY_HANDLE	 3
#define QUERY_COUNT	 2
#define QUERY_HANDLE	 4
#define QUERY_FRAME	 5

#define MODULE_HANDLES	 2
#define QUERY_FAILURES	 4

/* The pause before a request that the module had no room for is offered again. */
#define RESUBMIT_TIME	 HART_MSEC(100)
/* The module refuses requests while it reads a device's identity. That takes less than this. */
#define REFUSAL_TIME	 HART_MSEC(10000)
/* No request runs as long as this, even behind another and a round of four channels. */
#define RUNNING_TIME	 HART_MSEC(30000)
/* The module serves in order, so the later of two handles is rarely worth a query. */
#define LATER_QUERY_TIME HART_MSEC(500)
/* The suspend bits get this long to work before the command is sent instead. */
#define SERVICE_TIME	 HART_MSEC(500)

static struct compact_channel *compact_current(struct compact_hart *hart)
{
	return &hart->channels[hart->pager.message[MSG_CHANNEL]];
}

/* The module may be holding a handle whose number is not known, or no longer asked for. */
static void compact_note_leak(struct compact_hart *hart, u64 now)
{
	s32 timeout = compact_setting(&hart->channels[0], HART_SET_HANDLE_TIMEOUT);

	hart->leak_until = now + HART_MSEC(1000) * timeout;
}

static unsigned int compact_handles(const struct compact_hart *hart)
{
	unsigned int handles = 0;

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++)
		handles += !!hart->channels[i].handle;
	return handles;
}

/* Channels that were turned away get the room, before this one can take it again. */
static void compact_release(struct compact_hart *hart, struct compact_channel *ch, u64 now)
{
	ch->handle = 0;
	hart->next = ch - hart->channels + 1;
	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++)
		hart->channels[i].submit_after = min(hart->channels[i].submit_after, now);
}

/* The core has already taken its requests back. */
void compact_messages_reset(struct compact_hart *hart, u16 *out, u64 now)
{
	compact_pager_reset(&hart->pager, out);
	compact_note_leak(hart, now);
	hart->stuck = false;

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		struct compact_channel *ch = &hart->channels[i];

		ch->handle = 0;
		ch->submit_after = 0;
		ch->refused_since = 0;
		ch->service_after = now + SERVICE_TIME;
	}
}

/*
 * DEAD covers a wrong address, an empty loop, a module that is merely not ready,
 * and one that will not have a second handle.
 */
static void compact_submit_refused(struct compact_hart *hart, struct compact_channel *ch, u64 now)
{
	u64 patience = compact_handles(hart) ? RUNNING_TIME : REFUSAL_TIME;
	const struct compact_pager *p = &hart->pager;
	struct hart_frame request;

	if ((ch->link == COMPACT_LINK_SILENT && !hart_loop_starting(ch->core)) ||
	    (ch->identified &&
	     !hart_frame_parse(&request, p->message + MSG_DATA, p->length - MSG_DATA) &&
	     !hart_frame_is_for(&request, ch->id.address))) {
		hart_request_fail(ch->core, HART_RESULT_NO_DEVICE);
		return;
	}

	/* Requests that follow one another share the wait. */
	if (!ch->refused_since || now > ch->submit_after + REFUSAL_TIME / 4)
		ch->refused_since = now;
	ch->submit_after = now + RESUBMIT_TIME;

	if (now - ch->refused_since < patience || now < hart->leak_until + REFUSAL_TIME / 2 ||
	    (ch->link == COMPACT_LINK_SEARCHING && ch->searching_since &&
	     !compact_setting(ch, HART_SET_POWERDOWN)))
		hart_request_defer(ch->core);
	else
		hart_request_fail(ch->core,
				  ch->identified ? HART_RESULT_REFUSED : HART_RESULT_NO_DEVICE);
}

static void compact_submitted(struct compact_hart *hart, struct compact_channel *ch, u64 now)
{
	const struct compact_pager *p = &hart->pager;
	u8 status = p->reply[REPLY_STATUS];

	if (status == STATUS_BUSY) {
		hart_card_count(hart->card, HART_COUNT_CARD_BUSY);
		ch->submit_after = now + RESUBMIT_TIME;
		hart_request_defer(ch->core);
	} else if (status == STATUS_DEAD) {
		compact_submit_refused(hart, ch, now);
	} else {
		ch->handle = p->reply[REPLY_HANDLE];
		ch->handle_at = now;
		ch->asked_at = now;
		ch->dead_at = 0;
		ch->hold_query = false;
		ch->query_failures = 0;
		ch->reply_ready = false;
		ch->refused_since = 0;
	}
}

static void compact_give_up(struct compact_hart *hart, struct compact_channel *ch,
			    enum hart_result reason, u64 now)
{
	compact_release(hart, ch, now);
	compact_note_leak(hart, now);
	hart_request_retry(ch->core, true, reason);
}

static void compact_collect(struct compact_hart *hart, struct compact_channel *ch, u64 now)
{
	const u8 *reply = hart->pager.reply;
	size_t length = get_unaligned_le16(reply + QUERY_COUNT) - 1;

	compact_release(hart, ch, now);
	if (length)
		hart_request_reply(ch->core, reply + QUERY_FRAME, length);
	else
		hart_request_retry(ch->core, true, HART_RESULT_NO_REPLY);
}

static void compact_queried(struct compact_hart *hart, struct compact_channel *ch, u64 now)
{
	u8 status = hart->pager.reply[REPLY_STATUS];

	ch->query_failures = 0;
	ch->reply_ready = false;
	ch->hold_query = false;

	if (status == STATUS_SUCCESS) {
		compact_collect(hart, ch, now);
	} else if (status == STATUS_DEAD && ch->dead_at) {
		compact_give_up(hart, ch, HART_RESULT_NO_REPLY, now);
	} else if (status == STATUS_DEAD) {
		/* The module also says so while it reads the device, and the handle may live on. */
		ch->dead_at = now;
		ch->hold_query = true;
	} else if (now - ch->handle_at >= RUNNING_TIME) {
		compact_give_up(hart, ch, HART_RESULT_CARD_ERROR, now);
	} else {
		ch->dead_at = 0;
	}
}

/* Is this one of the replies that the manual gives for the message? */
static bool compact_reply_fits(const struct compact_pager *p)
{
	const u8 *reply = p->reply;
	u8 status = reply[REPLY_STATUS];
	u16 count;

	if (p->reply_length <= REPLY_HANDLE || reply[MSG_CHANNEL] != p->message[MSG_CHANNEL])
		return false;
	if (status == STATUS_DEAD)
		return true;

	switch (p->message[MSG_COMMAND]) {
	case CMD_PASS_THROUGH:
		return status == STATUS_BUSY || (status == STATUS_INITIATE && reply[REPLY_HANDLE]);
	case CMD_QUERY:
		count = get_unaligned_le16(reply + QUERY_COUNT);
		return status == STATUS_RUNNING || (status == STATUS_SUCCESS && count &&
						    QUERY_HANDLE + count <= p->reply_length &&
						    reply[QUERY_HANDLE] == p->message[MSG_DATA]);
	default:
		return status == STATUS_SUCCESS || status == STATUS_RUNNING;
	}
}

static void compact_failed(struct compact_hart *hart, u64 now)
{
	struct compact_channel *ch = compact_current(hart);
	const struct compact_pager *p = &hart->pager;

	hart_card_count(hart->card, HART_COUNT_CARD_MESSAGE_ERRORS);

	if (p->message[MSG_COMMAND] == CMD_PASS_THROUGH) {
		if (p->delivered)
			compact_note_leak(hart, now);
		hart_request_retry(ch->core, p->delivered, HART_RESULT_CARD_ERROR);
	} else if (p->message[MSG_COMMAND] == CMD_QUERY && ++ch->query_failures >= QUERY_FAILURES) {
		compact_give_up(hart, ch, HART_RESULT_CARD_ERROR, now);
	}
}

static void compact_replied(struct compact_hart *hart, u64 now)
{
	struct compact_channel *ch = compact_current(hart);
	const struct compact_pager *p = &hart->pager;

	if (!compact_reply_fits(p)) {
		compact_failed(hart, now);
		return;
	}

	hart_card_count(hart->card, HART_COUNT_CARD_MESSAGES);
	if (p->message[MSG_COMMAND] == CMD_PASS_THROUGH)
		compact_submitted(hart, ch, now);
	else if (p->message[MSG_COMMAND] == CMD_QUERY)
		compact_queried(hart, ch, now);
	else if (p->message[MSG_COMMAND] == CMD_INFORMATION &&
		 p->reply[REPLY_STATUS] == STATUS_SUCCESS)
		compact_information(ch, p->reply, p->reply_length);
	else if (p->message[MSG_COMMAND] == CMD_INFORMATION &&
		 p->reply[REPLY_STATUS] == STATUS_RUNNING)
		compact_information_pending(ch);
}

/* No message can start. Each request pays one attempt, so that none waits for long. */
static void compact_stuck(struct compact_hart *hart, u64 now)
{
	hart_card_count(hart->card, HART_COUNT_CARD_MESSAGE_ERRORS);
	hart->stuck = true;

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		struct compact_channel *ch = &hart->channels[i];

		if (ch->handle && ++ch->query_failures >= QUERY_FAILURES)
			compact_give_up(hart, ch, HART_RESULT_CARD_ERROR, now);
		else if (!ch->handle && hart_request_take(ch->core, hart->pager.message + MSG_DATA))
			hart_request_retry(ch->core, false, HART_RESULT_CARD_ERROR);
	}
}

/* @data bytes are already in place behind the header. */
static bool compact_send(struct compact_hart *hart, const struct compact_channel *ch, u8 command,
			 size_t data, u64 now)
{
	hart->pager.message[MSG_CHANNEL] = ch - hart->channels;
	hart->pager.message[MSG_COMMAND] = command;
	compact_pager_start(&hart->pager, MSG_DATA + data, now);
	return true;
}

static bool compact_send_request(struct compact_hart *hart, u64 now)
{
	if (compact_handles(hart) >= MODULE_HANDLES)
		return false;

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		unsigned int index = (hart->next + i) % COMPACT_CHANNELS;
		struct compact_channel *ch = &hart->channels[index];
		size_t length;

		if (ch->handle || now < ch->submit_after)
			continue;
		length = hart_request_take(ch->core, hart->pager.message + MSG_DATA);
		if (!length)
			continue;
		hart->next = index + 1;
		hart_frame_set_master(hart->pager.message + MSG_DATA, length, true);
		return compact_send(hart, ch, CMD_PASS_THROUGH, length, now);
	}
	return false;
}

/* A module need not show the packets of every channel, so only a search is waited out. */
static bool compact_query_held(const struct compact_channel *ch, u64 now)
{
	u64 limit = ch->link == COMPACT_LINK_SEARCHING ? REFUSAL_TIME : LATER_QUERY_TIME;

	return ch->hold_query && now - ch->dead_at < limit;
}

/* With @overdue, only a handle that has waited too long for its query, or whose reply is ready. */
static bool compact_send_query(struct compact_hart *hart, bool overdue, u64 now)
{
	struct compact_channel *best = NULL;

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		struct compact_channel *ch = &hart->channels[i];

		if (!ch->handle || compact_query_held(ch, now) ||
		    (overdue && !ch->reply_ready && now - ch->asked_at < LATER_QUERY_TIME))
			continue;
		if (!best ||
		    (overdue ? ch->asked_at < best->asked_at : ch->handle_at < best->handle_at))
			best = ch;
	}
	if (!best)
		return false;

	best->asked_at = now;
	hart->pager.message[MSG_DATA] = best->handle;
	return compact_send(hart, best, CMD_QUERY, 1, now);
}

/*
 * The suspend bits normally do the work. The commands put it right when the
 * module has resumed by itself, or was left suspended by someone else.
 */
static bool compact_send_upkeep(struct compact_hart *hart, u64 now)
{
	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		struct compact_channel *ch = &hart->channels[i];

		if (compact_setting(ch, HART_SET_ANALOG_ONLY) ||
		    (ch->link != COMPACT_LINK_UP && !ch->out_of_service))
			continue;
		if (ch->want_information) {
			ch->want_information = false;
			return compact_send(hart, ch, CMD_INFORMATION, 0, now);
		}
		if (now >= ch->service_after) {
			ch->service_after = now + SERVICE_TIME;
			return compact_send(hart, ch, ch->out_of_service ? CMD_RESUME : CMD_SUSPEND,
					    0, now);
		}
	}
	return false;
}

/* @in is the paging area of a new input image, or NULL. */
void compact_messages_step(struct compact_hart *hart, const u16 *in, bool scanned, u64 now)
{
	switch (compact_pager_step(&hart->pager, in, scanned, now)) {
	case COMPACT_PAGER_REPLY:
		compact_replied(hart, now);
		break;
	case COMPACT_PAGER_FAILED:
		compact_failed(hart, now);
		break;
	case COMPACT_PAGER_STUCK:
		compact_stuck(hart, now);
		break;
	case COMPACT_PAGER_NONE:
		break;
	}

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		struct compact_channel *ch = &hart->channels[i];

		if (ch->out_of_service == compact_suspends(ch))
			ch->service_after = now + SERVICE_TIME;
	}

	if (hart->pager.state != COMPACT_PAGER_IDLE)
		return;
	hart->stuck = false;
	if (compact_send_query(hart, true, now) || compact_send_request(hart, now) ||
	    compact_send_upkeep(hart, now))
		return;
	compact_send_query(hart, false, now);
}
