// SPDX-License-Identifier: GPL-2.0
/* Subscriptions, and the frames of bursting devices that go to the subscribers. */

#include "server.h"

#define PROCESS_DATA 0x0001
#define ENTRY_SIZE   7

static void put_subscription(struct call *c, long type, long id, uint16_t flags)
{
	put(c, type & 0x3fff, 2);
	put(c, id, 3);
	put(c, flags, 2);
}

/* Command 532: a count, then as many entries as fit, each like the data of command 533. */
void publish_read_subscriptions(struct exchange *x)
{
	const struct connection *client = x->connection;
	struct call *c = &x->reply;
	size_t count_at = c->length;

	put(c, 0, 1);
	if (client->subscription_to_all)
		put_subscription(c, 0, 0, client->subscription_to_all);
	for (long n = 0; n < x->server->num_members; n++) {
		const struct member *m = listed_member(x->server, n);

		if (m && client->subscriptions[n] && c->length + ENTRY_SIZE <= sizeof(c->out))
			put_subscription(c, type_word(&m->device), m->device.id,
					 client->subscriptions[n]);
	}
	c->out[count_at] = (c->length - count_at) / ENTRY_SIZE;
}

/* Return: where the client's flags for this address are, or NULL if no device has it. */
static uint16_t *flags_for(struct exchange *x, long type, long id)
{
	if (!type && !id)
		return &x->connection->subscription_to_all;
	for (long n = 0; n < x->server->num_members; n++) {
		const struct member *m = listed_member(x->server, n);

		if (m && (type_word(&m->device) & 0x3fff) == type && m->device.id == id)
			return &x->connection->subscriptions[n];
	}
	return NULL;
}

/* Command 533. */
void publish_subscribe(struct exchange *x)
{
	struct call *c = &x->reply;
	uint16_t *flags = flags_for(x, get(c->in, 2) & 0x3fff, get(c->in + 2, 3));

	if (!flags) {
		c->out[0] = CODE_SELECTION;
		return;
	}
	*flags = get(c->in + 5, 2);
	put_bytes(c, c->in, ENTRY_SIZE);
}

static void publish(struct server *server, long number, int64_t now)
{
	struct member *m = listed_member(server, number);

	if (!m || !device_is_bursting(&m->device) || m->device.fault != DEVICE_WORKS)
		return;
	device_burst(&m->device, m->device.signal, true, &m->published);
	m->published_at = now;

	for (size_t i = 0; server->publishes && i < SERVER_CONNECTIONS; i++) {
		struct connection *c = server->connections[i];

		if (c && (c->subscription_to_all | c->subscriptions[number]) & PROCESS_DATA)
			session_publish(server, c, &m->published, now);
	}
}

/* Return: when the devices publish next. */
int64_t publish_run(struct server *server, int64_t now)
{
	if (now >= server->publish_at) {
		for (long n = 0; n < server->num_members; n++)
			publish(server, n, now);
		server->publish_at = now + server->publish_ms * 1000;
	}
	return server->publish_at;
}
