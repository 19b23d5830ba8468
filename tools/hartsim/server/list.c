// SPDX-License-Identifier: GPL-2.0
/* A gateway's list. It has the gateway and each device that is present, without gaps. */

#include "server.h"

#define PROFILE_PROCESS 1
#define PROFILE_GATEWAY 132
#define NO_PLACE	251
#define MADE_UP_IDS	0xf00000

static uint64_t digest_of(const struct server *server)
{
	uint64_t digest = 0;

	for (long n = 0; n < server->num_members; n++) {
		const struct member *m = listed_member(server, n);

		if (!m)
			continue;
		digest = digest * 1000003 + ((uint64_t)type_word(&m->device) << 24 | m->device.id);
		digest = digest * 1000003 + (m->card << 8 | m->channel);
	}
	return digest + server->claims;
}

/* Return: whether the gateway shows that its list has changed since the last command 74. */
bool list_has_changed(const struct server *server)
{
	return server->flags_changes && server->list_digest &&
	       server->list_digest != digest_of(server);
}

/* Command 74. */
void list_read_capabilities(struct exchange *x)
{
	struct server *server = x->server;
	long count = 0;

	for (long n = 0; n < server->num_members; n++)
		count += listed_member(server, n) != NULL;
	server->list_digest = digest_of(server);

	put(&x->reply, 255, 1); /* cards */
	put(&x->reply, 4, 1); /* channels of a card */
	put(&x->reply, 6, 1); /* devices on a channel */
	put(&x->reply, server->claims ? server->claims : count, 2);
	put(&x->reply, server->delayed_limit, 1);
	put(&x->reply, 1, 1); /* it is the primary master */
	put(&x->reply, 3, 1); /* retries */
}

static struct member *member_at(const struct server *server, long index)
{
	for (long n = 0; n < server->num_members; n++) {
		if (listed_member(server, n) && !index--)
			return server->members[n];
	}
	return NULL;
}

static void put_entry(struct call *c, long index, const struct member *member)
{
	const struct device *d = &member->device;

	put(c, index, 2);
	put(c, index ? member->card : NO_PLACE, 1);
	put(c, index ? member->channel : NO_PLACE, 1);
	put(c, d->manufacturer, 2);
	put(c, type_word(d), 2);
	put(c, d->id, 3);
	put(c, d->revision, 1);
	put_bytes(c, d->revision < 6 ? d->message : d->long_tag, 32);
	put(c, 2, 1); /* the device's revision */
	put(c, index ? PROFILE_PROCESS : PROFILE_GATEWAY, 1);
	put(c, d->manufacturer, 2);
}

/* The first device leaves, so each of the others moves up by one index. */
static void shift(struct server *server)
{
	struct member *first = member_at(server, 1);

	if (first)
		first->device.present = false;
}

/* Command 84. */
void list_read_entry(struct exchange *x)
{
	struct server *server = x->server;
	long index = get(x->reply.in, 2);
	const struct member *member = member_at(server, index);
	struct member made_up = {};

	if (member) {
		put_entry(&x->reply, index, member);
	} else if (index < server->claims) {
		device_init(&made_up.device, MADE_UP_IDS + index);
		put_entry(&x->reply, index, &made_up);
	} else {
		x->reply.out[0] = CODE_SELECTION;
	}
	if (server->shift_after && !--server->shift_after)
		shift(server);
}
