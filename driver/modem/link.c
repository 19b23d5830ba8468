// SPDX-License-Identifier: GPL-2.0
/* A master's transactions: send in turn, know the reply from everything else, and retry. */

#include <linux/kernel.h>
#include <linux/string.h>

#include "link.h"

#define CODE_BUSY	    32
#define CODE_DELAY_STARTED  33
#define CODE_DELAY_RUNNING  34
#define CODE_DELAY_CONFLICT 36

#define BUSY_PAUSE	    HART_MSEC(20)
#define DELAY_LIMIT	    HART_MSEC(30000)
/* Room for a burst and the longest reply, however much noise keeps RT1 from running out. */
#define REPLY_LIMIT	    HART_CHARS(41 + 2 * (HART_PREAMBLES_MAX + HART_FRAME_MAX))
/* A loop that gives us no turn for this long is jammed, and a request fails each second. */
#define JAM_TIME	    HART_MSEC(10000)
#define JAM_PACE	    HART_MSEC(1000)
#define DUPLICATE_TIME	    HART_MSEC(30000)
/* The carrier should be off within five bit times. */
#define LATE_RELEASE	    HART_MSEC(4)
/* More stray bytes than a keying modem makes: someone tried to answer. */
#define NOISE_BYTES	    5
/* A character, a USB adapter's batch, and a margin. */
#define DOUBT_TIME	    HART_MSEC(35)

#define REREADS		    4
/* Anyone who opens the tty asserts RTS. */
#define RELEASE_INTERVAL    HART_MSEC(1000)

#define SETTING(id)	    (link->settings.value[HART_SET_##id])

static void hart_link_key(struct hart_link *link, bool sending)
{
	if (SETTING(KEYING) == HART_KEYING_TIMED)
		link->ops->set_rts(link, sending != SETTING(KEY_INVERTED));
}

void hart_link_release(struct hart_link *link)
{
	link->release_at = 0;
	hart_link_key(link, false);
}

/* Take the channel's settings. A frame that is going out is cut short only by a new keying. */
void hart_link_configure(struct hart_link *link, u64 now)
{
	const struct hart_settings *new = hart_channel_settings(link->ch);
	bool keying = new->value[HART_SET_KEYING] != SETTING(KEYING) ||
		      new->value[HART_SET_KEY_INVERTED] != SETTING(KEY_INVERTED);
	bool role = new->value[HART_SET_SECONDARY_MASTER] != SETTING(SECONDARY_MASTER);

	if (keying)
		hart_link_release(link);
	link->settings = *new;
	if (keying)
		hart_link_release(link);

	link->turn.primary = !SETTING(SECONDARY_MASTER);
	link->turn.sole = SETTING(SOLE_MASTER);
	if (role) {
		hart_turn_start(&link->turn, now);
		link->available_at = now;
		link->duplicate_until = min(link->duplicate_until, now);
	}
}

void hart_link_init(struct hart_link *link, struct hart_channel *ch,
		    const struct hart_port_ops *ops, u64 now)
{
	link->ch = ch;
	link->ops = ops;
	link->settings = *hart_channel_settings(ch);
	link->available_at = now;
	link->duplicate_until = HART_LINK_NEVER;
	hart_link_configure(link, now);
	hart_link_release(link);
	hart_turn_start(&link->turn, now);
}

static void hart_link_fail(struct hart_link *link, enum hart_result reason)
{
	link->state = HART_LINK_IDLE;
	hart_request_fail(link->ch, link->may_have_acted ? HART_RESULT_UNKNOWN : reason);
}

/* Return: whether the request will be sent again. */
static bool hart_link_retry(struct hart_link *link, unsigned int *used, unsigned int limit)
{
	if (*used >= limit || !hart_request_wanted(link->ch))
		return false;

	(*used)++;
	link->state = HART_LINK_HOLDING;
	hart_channel_count(link->ch, HART_COUNT_RETRIES);
	return true;
}

/* Return: whether the request will be sent again. */
static bool hart_link_no_reply(struct hart_link *link)
{
	bool probe = hart_request_is_probe(link->ch) && link->noise < NOISE_BYTES;

	link->may_have_acted |= !hart_frame_is_read(&link->request);
	if (!probe)
		hart_channel_count(link->ch, HART_COUNT_NO_REPLY);

	if (!probe && (!link->may_have_acted || SETTING(RETRY_WRITES)) &&
	    hart_link_retry(link, &link->retries, SETTING(RETRIES)))
		return true;
	hart_link_fail(link, HART_RESULT_NO_REPLY);
	return false;
}

/* Each of these says that the device has not finished, so a write is repeated too. */
static bool hart_link_ask_again(struct hart_link *link, u8 code, u64 now)
{
	if (code == CODE_BUSY || code == CODE_DELAY_CONFLICT) {
		hart_channel_count(link->ch, HART_COUNT_DEVICE_BUSY);
		return hart_link_retry(link, &link->busy_retries, SETTING(BUSY_RETRIES));
	}
	if (code != CODE_DELAY_STARTED && code != CODE_DELAY_RUNNING)
		return false;

	if (!link->delayed_until) {
		link->delayed_until = now + DELAY_LIMIT;
		link->may_have_acted |= !hart_frame_is_read(&link->request);
		hart_channel_count(link->ch, HART_COUNT_DELAYED_RESPONSES);
	}
	/* Even for nobody: a device holds the response, and refuses others, until it is fetched. */
	link->state = HART_LINK_HOLDING;
	return now < link->delayed_until;
}

static void hart_link_reply(struct hart_link *link, const struct hart_frame *reply, u64 now)
{
	u8 code = reply->data[0];

	if (code & HART_COMM_ERROR) {
		hart_channel_count(link->ch, HART_COUNT_REQUESTS_DAMAGED);
		if (!hart_link_retry(link, &link->retries, SETTING(RETRIES)))
			hart_link_fail(link, HART_RESULT_NO_REPLY);
	} else if (hart_link_ask_again(link, code, now)) {
		/* In burst mode a turn is too short to pause in. */
		link->not_before = link->turn.bursting ? 0 : now + BUSY_PAUSE;
	} else {
		link->state = HART_LINK_IDLE;
		hart_request_reply(link->ch, reply->bytes, reply->length);
	}
}

static bool hart_link_is_reply(const struct hart_link *link, const struct hart_frame *frame)
{
	return link->state == HART_LINK_AWAITING && hart_frame_answers(frame, &link->request) &&
	       !((frame->address[0] ^ link->request.address[0]) & HART_ADDRESS_PRIMARY);
}

/* A write cannot be repeated for the sake of its reply, nor can a delayed response. */
static void hart_link_deliver(struct hart_link *link, const struct hart_frame *frame, u64 now)
{
	bool shifted = hart_may_be_shifted(&link->history, frame, link->turn.bursting);

	hart_size_learn(&link->history, frame);
	if (!hart_link_is_reply(link, frame)) {
		if (!shifted)
			hart_loop_overheard(link->ch, frame);
	} else if (!shifted || link->delayed_until || !hart_frame_is_read(&link->request)) {
		hart_link_reply(link, frame, now);
	} else if (!hart_link_retry(link, &link->rereads, REREADS)) {
		hart_link_fail(link, HART_RESULT_NO_REPLY);
	}
}

static void hart_link_believe(struct hart_link *link, u64 now)
{
	size_t length = link->doubted_length;
	struct hart_frame frame;

	link->doubted_length = 0;
	if (!hart_frame_parse(&frame, link->doubted, length))
		hart_link_deliver(link, &frame, now);
}

/* If the count lost bit n, then n more bytes follow, and their XOR is n. */
static void hart_link_tail(struct hart_link *link, u8 byte, bool new_frame, u64 now)
{
	unsigned int n = ++link->tail_length;
	struct hart_frame frame;

	link->tail_xor ^= byte;
	if (!(n & (n - 1)) && link->tail_xor == n &&
	    !hart_frame_parse(&frame, link->doubted, link->doubted_length) && !(frame.count & n) &&
	    hart_size_refuse(&link->history, &frame, n)) {
		link->doubted_length = 0;
		link->noise += NOISE_BYTES;
		hart_channel_count(link->ch, HART_COUNT_CHECKSUM_ERRORS);
	} else if (n >= 128 || (new_frame && n <= link->rx.preambles + 3U)) {
		hart_link_believe(link, now);
	}
}

static void hart_link_request_heard(struct hart_link *link, const struct hart_frame *frame, u64 now)
{
	if (!!(frame->address[0] & HART_ADDRESS_PRIMARY) == link->turn.primary) {
		hart_channel_count(link->ch, HART_COUNT_DUPLICATE_MASTER);
		hart_channel_alarm(link->ch, HART_ALARM_DUPLICATE_MASTER, true);
		link->duplicate_until = now + DUPLICATE_TIME;
	} else {
		hart_channel_count(link->ch, HART_COUNT_OTHER_MASTER);
	}

	/* The next reply will be to that request, even if it looks like ours. */
	if (link->state == HART_LINK_AWAITING)
		hart_link_no_reply(link);
}

static bool hart_link_is_echo(const struct hart_link *link, const struct hart_frame *frame)
{
	return link->state == HART_LINK_AWAITING && !link->echoed &&
	       frame->length == link->request.length &&
	       !memcmp(frame->bytes, link->request.bytes, frame->length);
}

static void hart_link_frame(struct hart_link *link, const struct hart_frame *frame, u64 now)
{
	if (hart_link_is_echo(link, frame)) {
		link->echoed = true;
		hart_channel_count(link->ch, HART_COUNT_ECHOES);
		return;
	}

	hart_channel_count(link->ch, HART_COUNT_FRAMES_RECEIVED);
	hart_loop_record(link->ch, frame->bytes, frame->length, 0, link->rx.preambles);
	hart_turn_frame(&link->turn, frame, now);
	if (link->doubted_length)
		hart_link_believe(link, now);

	if (frame->type == HART_FRAME_REQUEST) {
		hart_link_request_heard(link, frame, now);
		return;
	}
	if (frame->type == HART_FRAME_BURST) {
		hart_channel_count(link->ch, HART_COUNT_BURSTS);
		/* One burst may slip in ahead of the reply. A second means that none is coming. */
		if (link->state == HART_LINK_AWAITING && link->bursts++)
			hart_link_no_reply(link);
	}

	/* A frame of a new size is held until the line shows that it has ended. */
	if (hart_size_is_usual(&link->history, frame)) {
		hart_link_deliver(link, frame, now);
		return;
	}
	memcpy(link->doubted, frame->bytes, frame->length);
	link->doubted_length = frame->length;
	link->tail_length = 0;
	link->tail_xor = 0;
}

static void hart_link_rx_event(struct hart_link *link, enum hart_rx_event event, u64 now)
{
	struct hart_receiver *rx = &link->rx;

	if (event == HART_RX_FRAME) {
		hart_link_frame(link, &rx->frame, now);
	} else if (event == HART_RX_DAMAGED) {
		link->noise += NOISE_BYTES;
		hart_channel_count(link->ch, rx->error);
		hart_loop_record(link->ch, rx->bytes, rx->length, HART_RECORD_DAMAGED,
				 rx->preambles);
	} else if (event == HART_RX_JUNK) {
		link->noise++;
	}
}

/* Call hart_link_step() after each batch of these. */
void hart_link_receive(struct hart_link *link, u8 byte, enum hart_byte_flag flag, u64 now)
{
	enum hart_rx_event event = hart_receive(&link->rx, byte, flag, now);

	if (now >= hart_turn_next(&link->turn, now))
		link->available_at = now;
	/* A glitch reads as FF with good parity, so it takes two to show that someone is sending. */
	hart_turn_byte(&link->turn, event == HART_RX_JUNK || link->rx.run == 1, now);
	link->history.trailing_zeros |= link->after_frame && !byte;
	link->after_frame = event == HART_RX_FRAME;
	/* What follows a frame that was cut short is good data, and a carrier's dribble is not. */
	if (link->doubted_length && flag != HART_BYTE_GOOD && !link->tail_length)
		hart_link_believe(link, now);
	else if (link->doubted_length)
		hart_link_tail(link, byte, event == HART_RX_START, now);
	hart_link_rx_event(link, event, now);
}

static bool hart_link_take(struct hart_link *link)
{
	u8 *frame = link->wire + HART_PREAMBLES_MAX;
	size_t length = hart_request_take(link->ch, frame);

	if (!length)
		return false;

	/* Only a device sets the burst bit. */
	frame[length - 1] ^= frame[1] & HART_ADDRESS_BURST;
	frame[1] &= ~HART_ADDRESS_BURST;
	hart_frame_parse(&link->request, frame, length);
	link->state = HART_LINK_HOLDING;
	link->retries = 0;
	link->busy_retries = 0;
	link->rereads = 0;
	link->delayed_until = 0;
	link->not_before = 0;
	link->may_have_acted = false;
	return true;
}

static void hart_link_send(struct hart_link *link, u64 now)
{
	size_t preambles = hart_request_preambles(link->ch, &link->request);
	u8 *frame = link->wire + HART_PREAMBLES_MAX;
	size_t count = preambles + link->request.length;
	int written;
	u64 end;

	hart_frame_set_master(frame, link->request.length, link->turn.primary);
	memset(frame - preambles, HART_PREAMBLE, preambles);

	hart_link_key(link, true);
	written = link->ops->write(link, frame - preambles, count);
	/* The clock is read again: keying a USB adapter takes time. */
	end = hart_now() + HART_CHARS(count);
	hart_turn_sent(&link->turn, now, end);

	if (written != (int)count) {
		link->ops->write(link, frame, 0);
		hart_link_release(link);
		hart_channel_count(link->ch, HART_COUNT_SEND_ERRORS);
		hart_link_fail(link, HART_RESULT_CARD_ERROR);
		return;
	}

	hart_channel_count(link->ch, HART_COUNT_FRAMES_SENT);
	hart_loop_record(link->ch, frame, link->request.length, HART_RECORD_SENT, preambles);
	if (SETTING(KEYING) == HART_KEYING_TIMED)
		link->release_at = end + 1000ULL * SETTING(KEY_MARGIN);
	link->state = HART_LINK_AWAITING;
	link->give_up_at = end + REPLY_LIMIT;
	link->release_again_at = end + RELEASE_INTERVAL;
	link->echoed = false;
	link->bursts = 0;
	link->noise = 0;
}

/* Has @when come? If not, @next is no later than it. */
static bool hart_link_due(u64 when, u64 now, u64 *next)
{
	if (now < when)
		*next = min(*next, when);
	return now >= when;
}

static void hart_link_timers(struct hart_link *link, u64 now, u64 *next)
{
	if (link->release_at && hart_link_due(link->release_at, now, next)) {
		if (now - link->release_at > LATE_RELEASE)
			hart_channel_count(link->ch, HART_COUNT_LATE_RELEASES);
		hart_link_release(link);
	}
	if (!link->release_at && hart_link_due(link->release_again_at, now, next)) {
		if (link->state == HART_LINK_IDLE)
			hart_link_release(link);
		link->release_again_at = now + RELEASE_INTERVAL;
		*next = min(*next, link->release_again_at);
	}
	if (hart_link_due(hart_receiver_deadline(&link->rx), now, next))
		hart_link_rx_event(link, hart_receiver_timeout(&link->rx, now), now);
	if (link->doubted_length && hart_link_due(link->rx.last_at + DOUBT_TIME, now, next))
		hart_link_believe(link, now);
	if (hart_link_due(link->duplicate_until, now, next)) {
		link->duplicate_until = HART_LINK_NEVER;
		hart_channel_alarm(link->ch, HART_ALARM_DUPLICATE_MASTER, false);
	}

	if (link->state != HART_LINK_AWAITING)
		return;
	if (hart_link_due(link->turn.free_at, now, next))
		hart_turn_unanswered(&link->turn, hart_link_no_reply(link));
	else if (hart_link_due(link->give_up_at, now, next))
		hart_link_no_reply(link);
}

/* After a sleep, the device may have dropped a delayed response, and would act afresh. */
static bool hart_link_outdated(const struct hart_link *link, u64 now)
{
	return link->delayed_until ? now >= link->delayed_until + JAM_TIME :
				     !hart_request_wanted(link->ch);
}

/* Return: whether a request went out. */
static bool hart_link_use_turn(struct hart_link *link, u64 now, u64 *next)
{
	if (link->state == HART_LINK_AWAITING || link->release_at)
		return false;
	if (link->state == HART_LINK_HOLDING && hart_link_outdated(link, now))
		hart_link_fail(link, HART_RESULT_TIMEOUT);

	if (!hart_link_due(hart_turn_next(&link->turn, now), now, next)) {
		if (!hart_link_due(link->available_at + JAM_TIME, now, next))
			return false;
		link->available_at = now - JAM_TIME + JAM_PACE;
		if (link->state == HART_LINK_HOLDING || hart_link_take(link))
			hart_link_fail(link, HART_RESULT_LOOP_BUSY);
		return false;
	}

	link->available_at = now;
	if (link->state == HART_LINK_HOLDING ? !hart_link_due(link->not_before, now, next) :
					       !hart_link_take(link))
		return false;
	hart_link_send(link, now);
	return true;
}

/* Do whatever is due. Return: when to call again, unless a byte or a request comes first. */
u64 hart_link_step(struct hart_link *link, u64 now)
{
	u64 next = HART_LINK_NEVER;

	hart_link_timers(link, now, &next);
	if (hart_link_use_turn(link, now, &next))
		next = min(next, link->release_at ?: link->turn.free_at);
	return next;
}
