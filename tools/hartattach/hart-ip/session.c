// SPDX-License-Identifier: GPL-2.0
/* The HART-IP session: opening it, keeping it alive, matching its responses, and reconnecting. */

#include <arpa/inet.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "client.h"
#include "hart-ip.h"

#define TYPE_MASK      0x0f
#define PRIMARY_MASTER 1
#define IDLE_ASKED_MS  60000

#define INITIATE_WAIT  (10 * SEC)
#define HANDSHAKE_WAIT (10 * SEC)
#define MESSAGE_WAIT   (10 * SEC)
#define SILENCE_MAX    (15 * SEC)
#define CLOSE_WAIT     (500 * MSEC)

#define KEEP_ALIVE_MIN (100 * MSEC)
#define KEEP_ALIVE_MAX (5 * SEC)
/* An exchange that has waited this long can be overtaken. */
#define SLOW_EXCHANGE  (1 * SEC)
/* A brief exchange that has been overtaken ends after this time. */
#define BRIEF_WAIT     (3 * SEC)
/* With this many slow exchanges, a keep-alive is sent to overtake them. */
#define CROWD	       4

#define BACKOFF_FIRST  (250 * MSEC)
#define BACKOFF_MAX    (10 * SEC)
/* After a session of this length, the backoff starts afresh. */
#define GOOD_SESSION   (10 * SEC)

#define FLOOD_TIME     (10 * SEC)
#define FLOOD_MESSAGES 50000
#define SEQUENCES      (UINT16_MAX + 1)
#define UNANSWERED_MAX (SEQUENCES / 2)

#define GIVE_A_KEY     "give this client's key with --key-file"
#define NO_FALLBACK    "a client that has a key never uses version 1"

enum state {
	DOWN,
	CONNECTING,
	INITIATING,
	SECURING, /* the TLS handshake */
	OPEN,
	CLOSING
};

/**
 * struct connection - what starts afresh with each connection
 * @opened_at: when the session was granted; 0 before that
 * @sent_at: when the last message was sent
 * @heard_at: when the last response came
 * @kept_alive_at: when the last keep-alive was sent
 * @keep_alive: how long the server may be left without a message
 * @input: the message that is being received
 * @received: how many of its bytes have come
 * @input_at: when the first of those came
 * @sequence: the last number that was used
 * @unanswered: a bit for the number of each frame that has had no response. Such a number is not used
 *	again, so that a late response cannot pass for another's.
 * @num_unanswered: how many of those bits are set
 * @unasked: how many messages have come unasked, since %FLOOD_TIME before @unasked_until
 * @unasked_until: when that count starts afresh
 * @is_slow: a response has come after its exchange had ended, so no exchange is brief any more
 * @told_of_damage: a damaged frame has been logged
 */
struct connection {
	int64_t opened_at;
	int64_t sent_at;
	int64_t heard_at;
	int64_t kept_alive_at;
	int64_t keep_alive;
	uint8_t input[HART_IP_MESSAGE_MAX];
	size_t received;
	int64_t input_at;
	uint16_t sequence;
	uint8_t unanswered[SEQUENCES / 8];
	unsigned int num_unanswered;
	unsigned int unasked;
	int64_t unasked_until;
	bool is_slow;
	bool told_of_damage;
};

static const struct session_ops *ops;
static enum state state;
/* When a state other than CONNECTING and OPEN ends. */
static int64_t state_until;
static int64_t backoff;
static bool was_flooded;
static struct connection conn;
static TAILQ_HEAD(, exchange) pending = TAILQ_HEAD_INITIALIZER(pending);

static void enter(enum state new, int64_t duration)
{
	state = new;
	state_until = now_us() + duration;
}

static bool is_unanswered(uint16_t sequence)
{
	return conn.unanswered[sequence / 8] & BIT(sequence % 8);
}

static void set_unanswered(uint16_t sequence, bool unanswered)
{
	conn.num_unanswered += unanswered - is_unanswered(sequence);
	conn.unanswered[sequence / 8] &= ~BIT(sequence % 8);
	conn.unanswered[sequence / 8] |= unanswered << sequence % 8;
}

static uint8_t own_version(void)
{
	return client_has_key() ? HART_IP_VERSION_TLS : HART_IP_VERSION;
}

/* Return: the message's sequence number. */
static uint16_t transmit(enum hart_ip_id id, const uint8_t *body, size_t length)
{
	struct hart_ip_header header = { own_version(), HART_IP_REQUEST, id };
	uint8_t message[HART_IP_HEADER + HART_FRAME_MAX];

	do
		conn.sequence++;
	while (is_unanswered(conn.sequence));

	header.sequence = htons(conn.sequence);
	transport_send(message, hart_ip_pack(message, header, body, length));
	conn.sent_at = now_us();
	return conn.sequence;
}

/* The session must be open. */
void session_send(struct exchange *exchange, const uint8_t *frame, size_t length)
{
	exchange->sequence = transmit(HART_IP_WIRED, frame, length);
	exchange->sent_at = conn.sent_at;
	exchange->pending = true;
	exchange->overtaken = false;
	set_unanswered(exchange->sequence, true);
	TAILQ_INSERT_TAIL(&pending, exchange, node);
}

/* Stop waiting for the response. If it still comes, it is ignored. */
void session_drop(struct exchange *exchange)
{
	if (exchange->pending)
		TAILQ_REMOVE(&pending, exchange, node);
	exchange->pending = false;
}

static void disconnect(void)
{
	bool was_open = state == OPEN;

	transport_close();
	if (conn.opened_at && now_us() - conn.opened_at >= GOOD_SESSION)
		backoff = 0;
	backoff = earlier(later(backoff * 3 / 2, BACKOFF_FIRST), BACKOFF_MAX);
	enter(DOWN, backoff);
	if (was_open)
		ops->ended();
	memset(&conn, 0, sizeof(conn));
}

static const char *why_initiate_is_unanswered(void)
{
	if (client_has_key())
		return "the server may have only HART-IP version 1, and " NO_FALLBACK;
	return "a server that is fixed at HART-IP version 2 does not answer version 1, and needs --key-file";
}

/* End the connection, for the cause that is given. Another follows after a pause. */
void session_fail(const char *fmt, ...)
{
	struct cause why;
	va_list args;

	va_start(args, fmt);
	vsnprintf(why.text, sizeof(why.text), fmt, args);
	va_end(args);

	if (state == INITIATING && !conn.heard_at && !conn.received)
		report_trouble("%s; %s", why.text, why_initiate_is_unanswered());
	else if (state != CLOSING)
		report_trouble("%s", why.text);
	disconnect();
}

/* The server has broken the connection off. In a handshake, that is how it refuses a key. */
void session_break(const char *cause)
{
	if (state == SECURING)
		session_fail(
			"the server has refused the TLS handshake (%s); the key is wrong, or the server has no client \"%s\"",
			cause, client.psk.identity);
	else
		session_fail("%s", cause);
}

void session_start(const struct session_ops *session_ops)
{
	ops = session_ops;
	enter(DOWN, 0);
}

/* A server has few sessions, so it is told that this one is free. */
void session_stop(void)
{
	if (state == OPEN) {
		enter(CLOSING, CLOSE_WAIT);
		ops->ended();
		transmit(HART_IP_CLOSE, NULL, 0);
	} else if (state == CONNECTING || state == INITIATING || state == SECURING) {
		disconnect();
	}
}

bool session_is_down(void)
{
	return state == DOWN;
}

bool session_was_flooded(void)
{
	return was_flooded;
}

void session_connected(void)
{
	uint8_t body[HART_IP_INITIATE_SIZE] = { PRIMARY_MASTER };

	put_be(body + 1, IDLE_ASKED_MS, 4);
	enter(INITIATING, INITIATE_WAIT);
	transmit(HART_IP_INITIATE, body, sizeof(body));
}

/* Return: why the server has refused the session, or NULL if it has granted it. */
static const char *refusal(const struct hart_ip_header *header)
{
	switch (header->status) {
	case HART_IP_STATUS_VERSION:
		if (client_has_key())
			return "it does not offer HART-IP version 2, and " NO_FALLBACK;
		if (header->version != HART_IP_VERSION)
			return "it wants HART-IP version 2; " GIVE_A_KEY;
		return NULL;
	case 0:
	case HART_IP_STATUS_ADJUSTED:
	case HART_IP_STATUS_INSECURE_SESSION:
		return NULL;
	case HART_IP_STATUS_BAD_MASTER:
		return "it does not take a primary master";
	case HART_IP_STATUS_TOO_FEW_BYTES:
		return "it found the request too short";
	case HART_IP_STATUS_NO_SECURITY:
		if (client_has_key())
			return "it has only HART-IP version 1, or has been given no keys, and " NO_FALLBACK;
		return "it wants a secure session, or its security has not been set up; " GIVE_A_KEY;
	case HART_IP_STATUS_NO_SESSION:
		return "all its sessions are in use";
	case HART_IP_STATUS_SESSION_EXISTS:
		return "it has a session with this client already";
	default:
		return "it has a cause of its own; see its manual";
	}
}

/* The server has granted the session and, if there is a key, has proved that it has it too. */
void session_open(void)
{
	conn.opened_at = now_us();
	conn.heard_at = conn.opened_at;
	state = OPEN;
	ops->opened();
}

/*
 * This response is in clear even in version 2, so anyone on the way may have written it. All that
 * it can do there is to refuse the session, or to choose the keep-alive time within our limits.
 */
static void take_initiate(const struct hart_ip_header *header, const uint8_t *body, size_t length)
{
	const char *cause = refusal(header);
	int64_t idle_ms = IDLE_ASKED_MS;

	if (!cause && (header->type & TYPE_MASK) != HART_IP_RESPONSE)
		cause = "it has sent an error in place of a response";
	if (cause) {
		session_fail("the server has refused the session with status %u: %s",
			     header->status, cause);
		return;
	}
	if (client_has_key() && header->version != HART_IP_VERSION_TLS) {
		session_fail("the server has only HART-IP version 1, and " NO_FALLBACK);
		return;
	}

	/* A limit of 0 is no limit. */
	if (length >= HART_IP_INITIATE_SIZE && get_be(body + 1, 4))
		idle_ms = get_be(body + 1, 4);
	conn.keep_alive = earlier(later(idle_ms * MSEC / 3, KEEP_ALIVE_MIN), KEEP_ALIVE_MAX);
	if (client_has_key()) {
		enter(SECURING, HANDSHAKE_WAIT);
		transport_start_tls();
	} else {
		session_open();
	}
}

/* The server has answered a message that was sent at @time. */
static void overtake(int64_t time)
{
	int64_t slow_since = earlier(time, now_us() - SLOW_EXCHANGE);
	struct exchange *exchange;

	TAILQ_FOREACH(exchange, &pending, node) {
		if (exchange->sent_at > slow_since)
			break;
		exchange->overtaken = true;
	}
}

static bool parse_body(struct reply *reply, const uint8_t *body, size_t length)
{
	body = hart_ip_frame(body, &length);
	if (reply_parse(reply, body, length))
		return true;

	if (length && !conn.told_of_damage) {
		const char *fault = hart_frame_fault(body, length);

		report("the server has sent a bad frame, which is ignored: %s",
		       fault ? fault : "it is a request");
		conn.told_of_damage = true;
	}
	return false;
}

/* Return: whether the response was awaited. */
static bool take_response(const struct hart_ip_header *header, const uint8_t *body, size_t length)
{
	uint16_t sequence = ntohs(header->sequence);
	bool was_unanswered = is_unanswered(sequence);
	struct exchange *exchange;
	struct reply reply;

	set_unanswered(sequence, false);
	TAILQ_FOREACH(exchange, &pending, node) {
		if (exchange->sequence == sequence)
			break;
	}
	if (!exchange) {
		conn.is_slow |= was_unanswered;
		return false;
	}

	session_drop(exchange);
	overtake(exchange->sent_at);
	if ((header->type & TYPE_MASK) == HART_IP_RESPONSE && parse_body(&reply, body, length))
		exchange->done(exchange, EXCHANGE_REPLY, &reply);
	else
		exchange->done(exchange, EXCHANGE_FAILED, NULL);
	return true;
}

static void count_unasked(void)
{
	if (now_us() >= conn.unasked_until) {
		conn.unasked_until = now_us() + FLOOD_TIME;
		conn.unasked = 0;
	}
	if (++conn.unasked <= FLOOD_MESSAGES)
		return;

	was_flooded = true;
	session_fail("the server has sent more than the limit of %d messages unasked in %lld s",
		     FLOOD_MESSAGES, FLOOD_TIME / SEC);
}

static bool ends_session(const struct hart_ip_header *header, const uint8_t *body, size_t length)
{
	bool says_closed = (header->type & TYPE_MASK) == HART_IP_ERROR && length == 1 && !body[0];

	return says_closed || header->id == HART_IP_CLOSE;
}

static void take_in_session(const struct hart_ip_header *header, bool is_answer,
			    const uint8_t *body, size_t length)
{
	bool is_published = (header->type & TYPE_MASK) == HART_IP_PUBLISH;
	struct reply reply;

	if (ends_session(header, body, length)) {
		session_fail("the server has closed the session");
		return;
	}
	if (is_answer && header->id == HART_IP_WIRED && take_response(header, body, length))
		return;

	if (is_answer && header->id == HART_IP_KEEP_ALIVE)
		overtake(conn.kept_alive_at);
	else if (is_published && header->id == HART_IP_WIRED && parse_body(&reply, body, length))
		ops->published(&reply);
	count_unasked();
}

static void take_message(const uint8_t *message, size_t length)
{
	const uint8_t *body = message + HART_IP_HEADER;
	struct hart_ip_header header;
	bool is_answer;

	memcpy(&header, message, HART_IP_HEADER);
	length -= HART_IP_HEADER;
	is_answer = (header.type & TYPE_MASK) != HART_IP_REQUEST &&
		    (header.type & TYPE_MASK) != HART_IP_PUBLISH;
	if (is_answer)
		conn.heard_at = now_us();

	if (state == OPEN)
		take_in_session(&header, is_answer, body, length);
	else if (state == INITIATING && is_answer && header.id == HART_IP_INITIATE)
		take_initiate(&header, body, length);
	else if (state == CLOSING && header.id == HART_IP_CLOSE)
		disconnect();
	else if (state == INITIATING && client_has_key())
		session_fail(
			"the server has sent another message in clear, in place of its response");
	else
		count_unasked();
}

/* After a bad header, nobody can tell where the next message starts. */
static void check_header(const uint8_t *header)
{
	unsigned int version = header[0], type = header[1] & TYPE_MASK;
	size_t length = hart_ip_length(header);

	if (!version || version > HART_IP_VERSION_TLS)
		session_fail("this is not HART-IP: a message has version %u", version);
	else if (type > HART_IP_ERROR && type != HART_IP_NAK)
		session_fail("this is not HART-IP: a message has type %u", type);
	else if (length < HART_IP_HEADER || length > HART_IP_MESSAGE_MAX)
		session_fail(
			"the server has sent a message of %zu bytes; the limits are %zu and %d",
			length, HART_IP_HEADER, HART_IP_MESSAGE_MAX);
}

/* Return: how many bytes the header still lacks, or after that the message. */
static size_t input_lacks(void)
{
	if (conn.received < HART_IP_HEADER)
		return HART_IP_HEADER - conn.received;
	return hart_ip_length(conn.input) - conn.received;
}

void session_receive(const uint8_t *bytes, size_t length)
{
	while (length && state != DOWN) {
		size_t part = length < input_lacks() ? length : input_lacks();

		/* What has come in clear must not become the start of a message that TLS delivers. */
		if (state == SECURING) {
			session_fail(
				"the server has sent more than its response before the TLS handshake");
			return;
		}
		if (!conn.received)
			conn.input_at = now_us();
		memcpy(conn.input + conn.received, bytes, part);
		conn.received += part;
		bytes += part;
		length -= part;

		if (conn.received == HART_IP_HEADER)
			check_header(conn.input);
		if (state != DOWN && !input_lacks()) {
			take_message(conn.input, conn.received);
			conn.received = 0;
		}
	}
}

/* Return: when %CROWD of the exchanges that have not been overtaken will be slow. */
static int64_t crowded_at(void)
{
	const struct exchange *exchange;
	unsigned int count = 0;

	TAILQ_FOREACH(exchange, &pending, node) {
		if (!exchange->overtaken && ++count == CROWD)
			return later(exchange->sent_at, conn.kept_alive_at) + SLOW_EXCHANGE;
	}
	return NEVER;
}

/* Return: when a brief exchange will be slow, and needs a keep-alive to overtake it. */
static int64_t brief_slow_at(void)
{
	const struct exchange *exchange;

	TAILQ_FOREACH(exchange, &pending, node) {
		if (exchange->is_brief && conn.kept_alive_at < exchange->sent_at + SLOW_EXCHANGE)
			return exchange->sent_at + SLOW_EXCHANGE;
	}
	return NEVER;
}

/* A keep-alive also shows whether a server that has been quiet is still there. */
static int64_t keep_alive_due(void)
{
	int64_t quiet_since = later(earlier(conn.sent_at, conn.heard_at), conn.kept_alive_at);

	return earlier(quiet_since + conn.keep_alive, earlier(crowded_at(), brief_slow_at()));
}

static int64_t input_due(void)
{
	return conn.received ? conn.input_at + MESSAGE_WAIT : NEVER;
}

static int64_t end_of_wait(const struct exchange *exchange)
{
	if (exchange->is_brief && exchange->overtaken && !conn.is_slow)
		return exchange->sent_at + BRIEF_WAIT;
	return exchange->sent_at + REPLY_WAIT;
}

/* Return: NULL if no exchange is pending. */
static struct exchange *first_to_end(void)
{
	struct exchange *exchange, *first = TAILQ_FIRST(&pending);

	TAILQ_FOREACH(exchange, &pending, node) {
		if (end_of_wait(exchange) < end_of_wait(first))
			first = exchange;
	}
	return first;
}

static int64_t exchange_due(void)
{
	const struct exchange *first = first_to_end();

	return first ? end_of_wait(first) : NEVER;
}

static void run_open(int64_t now)
{
	if (now >= input_due()) {
		session_fail("the server has stalled for %lld s in the middle of a message",
			     MESSAGE_WAIT / SEC);
	} else if (now >= conn.heard_at + SILENCE_MAX) {
		session_fail("the server has not answered for %lld s", SILENCE_MAX / SEC);
	} else if (conn.num_unanswered >= UNANSWERED_MAX) {
		session_fail("the server has left %d requests unanswered", UNANSWERED_MAX);
	} else if (now >= keep_alive_due()) {
		transmit(HART_IP_KEEP_ALIVE, NULL, 0);
		conn.kept_alive_at = conn.sent_at;
	}

	while (now >= exchange_due()) {
		struct exchange *exchange = first_to_end();

		session_drop(exchange);
		exchange->done(exchange, EXCHANGE_SILENCE, NULL);
	}
}

void session_run(int64_t now)
{
	if (now < session_due())
		return;

	if (state == OPEN) {
		run_open(now);
	} else if (state == DOWN) {
		state = CONNECTING;
		transport_connect();
	} else if (state == CLOSING) {
		disconnect();
	} else if (state == SECURING) {
		session_fail("the server has not finished the TLS handshake in %lld s",
			     HANDSHAKE_WAIT / SEC);
	} else if (conn.received) {
		session_fail(
			"the server has stalled in the middle of its first message, for %lld s",
			INITIATE_WAIT / SEC);
	} else {
		session_fail("the server has not answered the request for a session in %lld s",
			     INITIATE_WAIT / SEC);
	}
}

int64_t session_due(void)
{
	if (state == CONNECTING || (state == DOWN && client.stopping))
		return NEVER;
	if (state != OPEN)
		return state_until;
	if (conn.num_unanswered >= UNANSWERED_MAX)
		return 0;
	return earlier(earlier(input_due(), exchange_due()),
		       earlier(conn.heard_at + SILENCE_MAX, keep_alive_due()));
}
