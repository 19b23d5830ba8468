// SPDX-License-Identifier: GPL-2.0
/* Command 77: a gateway passes a request to a device, or answers it from its cache. */

#include <string.h>

#include "server.h"

#define CODE_DELAY_CONFLICT 36

/* How long a reply waits to be collected. */
#define KEEP_US		    10000000
/* A published value is too old for the cache after this many periods. */
#define CACHE_PERIODS	    3

/* A request's data: card, channel, preambles, and a frame without its check byte. */
static bool unwrap(const struct call *c, struct frame *inner)
{
	*inner = (struct frame){ .length = c->count - 3 + 1 };
	memcpy(inner->bytes, c->in + 3, inner->length - 1);
	inner->bytes[inner->length - 1] = frame_xor(inner->bytes, inner->length - 1);
	return frame_valid(inner) && (inner->bytes[0] & 0x07) == 0x02;
}

/* A reply's data: card, channel, and a frame without its check byte. A long one is cut short. */
static void wrap(struct call *c, const struct frame *inner)
{
	size_t room = sizeof(c->out) - c->length - 2;

	put_bytes(c, c->in, 2);
	put_bytes(c, inner->bytes, inner->length - 1 < room ? inner->length - 1 : room);
}

/* The gateway's own word on a request. With code 0, it says nothing at all. */
static void put_code(struct exchange *x, const struct frame *inner, uint8_t code)
{
	struct frame reply;

	if (!code) {
		x->reply.length = 0;
	} else if (x->server->codes == CODES_OUTER) {
		x->reply.out[0] = code;
	} else {
		frame_reply(&reply, inner, (const uint8_t[]){ code, 0 }, 2);
		wrap(&x->reply, &reply);
	}
}

static void put_outcome(struct exchange *x, const struct frame *inner, const struct frame *reply)
{
	if (reply->length)
		wrap(&x->reply, reply);
	else
		put_code(x, inner, x->server->silent_code);
}

static struct member *find_member(const struct exchange *x, const struct frame *inner)
{
	for (long n = 1; n < x->server->num_members; n++) {
		struct member *m = listed_member(x->server, n);

		if (m && m->card == x->reply.in[0] && m->channel == x->reply.in[1] &&
		    member_is_addressed(m, inner))
			return m;
	}
	return NULL;
}

static bool is_published(const struct exchange *x, const struct member *m, uint8_t command)
{
	return device_is_bursting(&m->device) && m->published.length &&
	       frame_command(&m->published) == command &&
	       x->now - m->published_at < CACHE_PERIODS * 1000LL * x->server->publish_ms;
}

/* The cache answers for a device that has fallen silent, too. */
static bool read_cache(const struct exchange *x, const struct member *m, const struct frame *inner,
		       struct frame *reply)
{
	static const uint8_t cached[] = { 0, 11, 12, 13, 20, 21, 50 };
	uint8_t command = frame_command(inner);

	if (memchr(cached, command, sizeof(cached)))
		return member_recall(m, inner, reply);
	if (!is_published(x, m, command))
		return false;
	frame_reply(reply, inner, frame_data(&m->published), frame_count(&m->published));
	return true;
}

static bool is_kept(const struct delayed *delayed, int64_t now)
{
	return delayed->owner && now < delayed->ready_at + KEEP_US;
}

static long count_delayed(const struct server *server, int64_t now)
{
	long count = 0;

	for (long n = 1; n < server->num_members; n++)
		count += server->members[n] && is_kept(&server->members[n]->delayed, now);
	return count;
}

/* The device acts at once, so a client that starts over makes it act twice. */
static void start_delayed(struct exchange *x, struct member *m, const struct frame *inner)
{
	struct server *server = x->server;

	m->delayed.owner = NULL;
	if (count_delayed(server, x->now) >= server->delayed_limit) {
		put_code(x, inner, CODE_BUSY);
		return;
	}
	m->delayed = (struct delayed){ .owner = x->connection,
				       .request = *inner,
				       .ready_at = x->now + server->delay_ms * 1000 };
	member_ask(x, m, inner, &m->delayed.reply);
	server->counts.delayed++;
	put_code(x, inner, CODE_DELAY_STARTED);
}

/* Return: false if no delayed response concerns this request. */
static bool follow_delayed(struct exchange *x, struct delayed *delayed, const struct frame *inner)
{
	bool own = delayed->owner == x->connection, ready = x->now >= delayed->ready_at;
	bool repeated = own && delayed->request.length == inner->length &&
			!memcmp(delayed->request.bytes, inner->bytes, inner->length);
	bool abandoned = own && ready && !repeated;

	if (!is_kept(delayed, x->now) || abandoned)
		return false;
	if (!repeated) {
		put_code(x, inner, CODE_DELAY_CONFLICT);
	} else if (!ready) {
		put_code(x, inner, CODE_DELAY_RUNNING);
	} else {
		delayed->owner = NULL;
		put_outcome(x, inner, &delayed->reply);
	}
	return true;
}

static void pass_on(struct exchange *x, struct member *m, const struct frame *inner)
{
	struct server *server = x->server;
	struct frame reply;

	if (read_cache(x, m, inner, &reply)) {
		server->counts.cached++;
		wrap(&x->reply, &reply);
	} else if (follow_delayed(x, &m->delayed, inner)) {
		return;
	} else if (server->busy) {
		server->busy--;
		put_code(x, inner, CODE_BUSY);
	} else if (server->delay_ms) {
		start_delayed(x, m, inner);
	} else {
		member_ask(x, m, inner, &reply);
		put_outcome(x, inner, &reply);
	}
}

void relay_request(struct exchange *x)
{
	struct member *member;
	struct frame inner;

	if (!unwrap(&x->reply, &inner)) {
		x->reply.out[0] = CODE_TOO_FEW_BYTES;
		return;
	}
	member = find_member(x, &inner);
	if (member) {
		pass_on(x, member, &inner);
		return;
	}
	x->server->counts.misrouted++;
	x->reply.out[0] = CODE_SELECTION;
}

/* Drop the delayed responses that this client has started. */
void relay_forget(struct server *server, const struct connection *c)
{
	for (long n = 1; n < server->num_members; n++) {
		if (server->members[n] && server->members[n]->delayed.owner == c)
			server->members[n]->delayed.owner = NULL;
	}
}
