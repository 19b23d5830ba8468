// SPDX-License-Identifier: GPL-2.0
/*
 * Module commands, section 7.4 of the manual: which to send next, and what each reply means for the
 * core's request. One message is paged at a time.
 *
 * A request for a device takes two commands. The pass-through command submits it, and the module
 * answers with a handle. The driver then queries that handle until the module has the reply.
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

/* The module holds this many requests at a time. */
#define MODULE_HANDLES	 2
/* After this many failed queries in a row, the request is given up. */
#define QUERY_FAILURES	 4

/* The pause before a request that the module had no room for is offered again. */
#define RESUBMIT_TIME	 HART_MSEC(100)
/* The module refuses requests while it reads a device's identity. That takes less than this. */
#define REFUSAL_TIME	 HART_MSEC(10000)
/* No request takes this long, even if it waits for another and for a poll of all four loops. */
#define RUNNING_TIME	 HART_MSEC(30000)
/* The module serves its handles in order, so the later of two is queried only this often. */
#define LATER_QUERY_TIME HART_MSEC(500)
/* If the suspend bits have had no effect after this long, a command is sent instead. */
#define SERVICE_TIME	 HART_MSEC(500)
/* A working module takes a page within this time. */
#define PAGE_TIME	 HART_MSEC(50)

/* Return: the channel that the pager's message is for. */
static struct compact_channel *compact_current(struct compact_hart *hart)
{
	return &hart->channels[hart->pager.message[MSG_CHANNEL]];
}

/* End the attempt that the channel has, without a reply. */
static void compact_end(struct compact_channel *ch, enum hart_outcome outcome)
{
	hart_transaction_end(ch->core, ch->transaction, outcome, NULL, 0);
}

/*
 * Take the channel's next request, and put it behind the message's header.
 * Return: its length, or 0 if there is none.
 */
static size_t compact_take(struct compact_hart *hart, struct compact_channel *ch)
{
	return hart_transaction_take(ch->core, hart->pager.message + MSG_DATA, &ch->transaction);
}

/*
 * Note that the module may hold a handle that the driver will never collect. That handle takes up
 * room in the module until it times out.
 */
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

/*
 * Free the channel's handle. Channels that were refused for lack of room may try again at once, and
 * go before this one.
 */
static void compact_release(struct compact_hart *hart, struct compact_channel *ch, u64 now)
{
	ch->handle = 0;
	hart->next = ch - hart->channels + 1;
	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++)
		hart->channels[i].submit_after = min(hart->channels[i].submit_after, now);
}

/* Forget all messages and handles. The core has already taken its requests back. */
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

/* Is it certain that the loop has no device at the address of the request in the pager? */
static bool compact_device_is_absent(const struct compact_pager *p,
				     const struct compact_channel *ch)
{
	struct hart_frame request;

	if (ch->link == COMPACT_LINK_SILENT && !hart_loop_starting(ch->core))
		return true;
	if (!ch->identified)
		return false;
	if (hart_frame_parse(&request, p->message + MSG_DATA, p->length - MSG_DATA))
		return false;
	return !hart_frame_is_for(&request, ch->id.address);
}

/* May the module be refusing the channel's requests for a reason that will pass? */
static bool compact_refusal_may_pass(const struct compact_hart *hart,
				     const struct compact_channel *ch, u64 now)
{
	u64 wait_limit = compact_handles(hart) ? RUNNING_TIME : REFUSAL_TIME;
	bool may_hold_leaked_handle = now < hart->leak_until + REFUSAL_TIME / 2;
	bool searching = ch->link == COMPACT_LINK_SEARCHING && ch->searching_since &&
			 !compact_setting(ch, HART_SET_POWERDOWN);

	return now - ch->refused_since < wait_limit || may_hold_leaked_handle || searching;
}

/*
 * The module has answered a request with the status DEAD. That may mean a wrong address, an empty
 * loop, a module that is not ready yet, or one that will not take a second handle.
 */
static void compact_submit_refused(struct compact_hart *hart, struct compact_channel *ch, u64 now)
{
	if (compact_device_is_absent(&hart->pager, ch)) {
		compact_end(ch, HART_OUTCOME_NO_DEVICE);
		return;
	}

	/* Refusals that follow one another closely count as one wait, even across requests. */
	if (!ch->refused_since || now > ch->submit_after + REFUSAL_TIME / 4)
		ch->refused_since = now;
	ch->submit_after = now + RESUBMIT_TIME;

	if (compact_refusal_may_pass(hart, ch, now))
		compact_end(ch, HART_OUTCOME_POSTPONED);
	else if (ch->identified)
		compact_end(ch, HART_OUTCOME_REFUSED);
	else
		compact_end(ch, HART_OUTCOME_NO_DEVICE);
}

static void compact_submitted(struct compact_hart *hart, struct compact_channel *ch, u64 now)
{
	const struct compact_pager *p = &hart->pager;
	u8 status = p->reply[REPLY_STATUS];

	if (status == STATUS_BUSY) {
		hart_card_count(hart->card, HART_COUNT_CARD_BUSY);
		ch->submit_after = now + RESUBMIT_TIME;
		compact_end(ch, HART_OUTCOME_POSTPONED);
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
			    enum hart_outcome outcome, u64 now)
{
	compact_release(hart, ch, now);
	compact_note_leak(hart, now);
	compact_end(ch, outcome);
}

static void compact_collect(struct compact_hart *hart, struct compact_channel *ch, u64 now)
{
	const u8 *reply = hart->pager.reply;
	size_t length = get_unaligned_le16(reply + QUERY_COUNT) - 1;

	compact_release(hart, ch, now);
	if (length)
		hart_transaction_end(ch->core, ch->transaction, HART_OUTCOME_REPLY,
				     reply + QUERY_FRAME, length);
	else
		compact_end(ch, HART_OUTCOME_SILENCE);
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
		compact_give_up(hart, ch, HART_OUTCOME_SILENCE, now);
	} else if (status == STATUS_DEAD) {
		/*
		 * The module also says DEAD while it reads the device's identity, and the handle
		 * may survive that. So only a second DEAD ends the request.
		 */
		ch->dead_at = now;
		ch->hold_query = true;
	} else if (now - ch->handle_at >= RUNNING_TIME) {
		compact_give_up(hart, ch, HART_OUTCOME_FAULT, now);
	} else {
		ch->dead_at = 0;
	}
}

/* Does a query's successful reply hold all the bytes that it counts, and the queried handle? */
static bool compact_query_reply_is_whole(const struct compact_pager *p)
{
	u16 count = get_unaligned_le16(p->reply + QUERY_COUNT);

	return count && QUERY_HANDLE + count <= p->reply_length &&
	       p->reply[QUERY_HANDLE] == p->message[MSG_DATA];
}

/* Is this one of the replies that the manual gives for the message? */
static bool compact_reply_is_valid(const struct compact_pager *p)
{
	const u8 *reply = p->reply;
	u8 status = reply[REPLY_STATUS];

	if (p->reply_length <= REPLY_HANDLE || reply[MSG_CHANNEL] != p->message[MSG_CHANNEL])
		return false;
	if (status == STATUS_DEAD)
		return true;

	switch (p->message[MSG_COMMAND]) {
	case CMD_PASS_THROUGH:
		return status == STATUS_BUSY || (status == STATUS_INITIATE && reply[REPLY_HANDLE]);
	case CMD_QUERY:
		if (status == STATUS_SUCCESS)
			return compact_query_reply_is_whole(p);
		return status == STATUS_RUNNING;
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
		compact_end(ch, p->delivered ? HART_OUTCOME_FAULT : HART_OUTCOME_FAULT_UNSENT);
	} else if (p->message[MSG_COMMAND] == CMD_QUERY && ++ch->query_failures >= QUERY_FAILURES) {
		compact_give_up(hart, ch, HART_OUTCOME_FAULT, now);
	}
}

static void compact_replied(struct compact_hart *hart, u64 now)
{
	struct compact_channel *ch = compact_current(hart);
	const struct compact_pager *p = &hart->pager;
	u8 command = p->message[MSG_COMMAND];
	u8 status = p->reply[REPLY_STATUS];

	if (!compact_reply_is_valid(p)) {
		compact_failed(hart, now);
		return;
	}

	hart_card_count(hart->card, HART_COUNT_CARD_MESSAGES);
	if (command == CMD_PASS_THROUGH)
		compact_submitted(hart, ch, now);
	else if (command == CMD_QUERY)
		compact_queried(hart, ch, now);
	else if (command == CMD_INFORMATION && status == STATUS_SUCCESS)
		compact_information(ch, p->reply, p->reply_length);
	else if (command == CMD_INFORMATION && status == STATUS_RUNNING)
		compact_information_pending(ch);
}

/*
 * The module ignores the pager's reset, so no message can start. Count that as a failed attempt for
 * each channel's request, so that no request waits for long.
 */
static void compact_stuck(struct compact_hart *hart, u64 now)
{
	hart_card_count(hart->card, HART_COUNT_CARD_MESSAGE_ERRORS);
	hart->stuck = true;

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		struct compact_channel *ch = &hart->channels[i];

		if (ch->handle && ++ch->query_failures >= QUERY_FAILURES)
			compact_give_up(hart, ch, HART_OUTCOME_FAULT, now);
		else if (!ch->handle && compact_take(hart, ch))
			compact_end(ch, HART_OUTCOME_FAULT_UNSENT);
	}
}

/* Start a message whose @data bytes are already in place behind the header. Return: true. */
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
		length = compact_take(hart, ch);
		if (!length)
			continue;
		hart->next = index + 1;
		hart_frame_set_master(hart->pager.message + MSG_DATA, length, true);
		return compact_send(hart, ch, CMD_PASS_THROUGH, length, now);
	}
	return false;
}

/*
 * After a DEAD, the next query waits for a packet of the channel. A module need not show every
 * channel's packets, so that wait is short, unless the module is known to be searching.
 */
static bool compact_query_held(const struct compact_channel *ch, u64 now)
{
	u64 limit = ch->link == COMPACT_LINK_SEARCHING ? REFUSAL_TIME : LATER_QUERY_TIME;

	return ch->hold_query && now - ch->dead_at < limit;
}

/*
 * Query the oldest handle. With @overdue, consider only handles whose reply is ready or that have
 * not been queried for a while, and choose the one that was queried longest ago.
 * Return: whether a query was sent.
 */
static bool compact_send_query(struct compact_hart *hart, bool overdue, u64 now)
{
	struct compact_channel *best = NULL;
	u64 best_time = 0;

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		struct compact_channel *ch = &hart->channels[i];
		bool is_overdue = ch->reply_ready || now - ch->asked_at >= LATER_QUERY_TIME;
		u64 time = overdue ? ch->asked_at : ch->handle_at;

		if (!ch->handle || compact_query_held(ch, now) || (overdue && !is_overdue))
			continue;
		if (!best || time < best_time) {
			best = ch;
			best_time = time;
		}
	}
	if (!best)
		return false;

	best->asked_at = now;
	hart->pager.message[MSG_DATA] = best->handle;
	return compact_send(hart, best, CMD_QUERY, 1, now);
}

/*
 * Send a command that is not for a request: read the device information, suspend, or resume. The
 * bits of the control word normally suspend and resume a loop. The commands are needed only if the
 * module has resumed by itself, or another host has left it suspended.
 * Return: whether a command was sent.
 */
static bool compact_send_housekeeping(struct compact_hart *hart, u64 now)
{
	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		struct compact_channel *ch = &hart->channels[i];
		bool has_device = ch->link == COMPACT_LINK_UP;
		u8 command = ch->out_of_service ? CMD_RESUME : CMD_SUSPEND;

		if (compact_setting(ch, HART_SET_ANALOG_ONLY))
			continue;
		if (!has_device && !ch->out_of_service)
			continue;
		if (ch->want_information) {
			ch->want_information = false;
			return compact_send(hart, ch, CMD_INFORMATION, 0, now);
		}
		if (now >= ch->service_after) {
			ch->service_after = now + SERVICE_TIME;
			return compact_send(hart, ch, command, 0, now);
		}
	}
	return false;
}

/*
 * Stop sending a request that was cancelled or has expired. If its last page is already on offer,
 * withdraw that only from a module that has stalled. A working module might take the page in the
 * same I/O cycle, and would be left with a handle that nobody collects.
 */
static void compact_withdraw_unwanted(struct compact_hart *hart, const u16 *in, u64 now)
{
	struct compact_pager *p = &hart->pager;
	struct compact_channel *ch = compact_current(hart);
	bool sending_request = p->state == COMPACT_PAGER_SEND &&
			       p->message[MSG_COMMAND] == CMD_PASS_THROUGH;
	bool sent = p->delivered;
	bool stalled;

	if (!sending_request || hart_transaction_wanted(ch->core))
		return;
	stalled = now - p->since >= PAGE_TIME && !(in && compact_pager_page_taken(p, in));
	if (sent && !stalled)
		return;

	compact_pager_withdraw(p, now);
	if (sent)
		compact_note_leak(hart, now);
	compact_end(ch, sent ? HART_OUTCOME_FAULT : HART_OUTCOME_EXPIRED);
}

/*
 * Go on with the message that is under way, or start the next. @in is the paging area of a new
 * input image, or NULL.
 */
void compact_messages_step(struct compact_hart *hart, const u16 *in, bool new_cycle, u64 now)
{
	compact_withdraw_unwanted(hart, in, now);
	switch (compact_pager_step(&hart->pager, in, new_cycle, now)) {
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
	    compact_send_housekeeping(hart, now))
		return;
	compact_send_query(hart, false, now);
}
