// SPDX-License-Identifier: GPL-2.0
/* The frames that a server answers: those for its own address, and no others. */

#include "server.h"

#define STATUS_MORE	 0x10

/* Places in a reply, counted from its response code. */
#define IDENTITY_FLAGS	 (2 + 8)
#define IDENTITY_PROFILE (2 + 21)
#define STANDARD_STATUS2 (2 + 11)

#define FLAG_BRIDGE	 0x04
#define PROFILE_DEVICE	 65
#define PROFILE_GATEWAY	 132
#define LIST_CHANGED	 0x01

static void flush_delayed(struct exchange *x)
{
	relay_forget(x->server, x->connection);
}

static void read_gateway_status(struct exchange *x)
{
	put_bytes(&x->reply, x->server->members[0]->device.more_status, 13);
	if (list_has_changed(x->server))
		x->reply.out[STANDARD_STATUS2] |= LIST_CHANGED;
}

/* What a server has beyond the commands of a field device. */
static const struct service {
	long number;
	void (*run)(struct exchange *x);
	size_t least; /* request bytes */
	bool of_gateway;
} services[] = {
	{ 48, read_gateway_status, 0, true }, { 74, list_read_capabilities, 0, true },
	{ 77, relay_request, 7, true },	      { 84, list_read_entry, 2, true },
	{ 106, flush_delayed, 0, true },      { 532, publish_read_subscriptions, 0 },
	{ 533, publish_subscribe, 7 },
};

static const struct service *find_service(const struct server *server, long number)
{
	for (const struct service *s = services; s < services + ARRAY_SIZE(services); s++) {
		bool offered = s->of_gateway ? server->kind == SERVER_GATEWAY : server->publishes;

		if (s->number == number && offered)
			return s;
	}
	return NULL;
}

/* Return: false if the request is for none of the services. */
static bool run_service(struct exchange *x, struct device *own)
{
	uint8_t command = frame_command(&x->request);
	bool wide = command == 31 && frame_count(&x->request) >= 2;
	struct call *c = &x->reply;
	const struct service *service;

	service = find_service(x->server, wide ? get(frame_data(&x->request), 2) : command);
	if (!service || own->habits.refusals[command] || own->habits.ignored[command] ||
	    own->fault != DEVICE_WORKS)
		return false;

	own->heard[command]++;
	*c = (struct call){ .in = frame_data(&x->request), .count = frame_count(&x->request) };
	put(c, own->status, 2);
	if (wide) {
		put(c, service->number, 2);
		c->in += 2;
		c->count -= 2;
	}
	if (c->count < service->least)
		c->out[0] = CODE_TOO_FEW_BYTES;
	else
		service->run(x);
	return true;
}

/* A device on a loop has the profile of a process device, and is no bridge. */
static void mark_identity(struct exchange *x)
{
	bool gateway = x->server->kind == SERVER_GATEWAY;
	struct call *c = &x->reply;

	if (gateway && c->length > IDENTITY_FLAGS)
		c->out[IDENTITY_FLAGS] |= FLAG_BRIDGE;
	if (c->length > IDENTITY_PROFILE)
		c->out[IDENTITY_PROFILE] = gateway ? PROFILE_GATEWAY : PROFILE_DEVICE;
}

static void ask_own_device(struct exchange *x, struct member *own)
{
	uint8_t command = frame_command(&x->request);
	struct frame reply;

	if (!member_ask(x, own, &x->request, &reply))
		return;
	put_bytes(&x->reply, frame_data(&reply), frame_count(&reply));
	if (command == 0 || command == 11 || command == 21)
		mark_identity(x);
}

/* Return: whether there is a reply. */
bool server_answer(struct exchange *x, struct frame *reply)
{
	struct member *own = listed_member(x->server, 0);

	if (!own || !member_is_addressed(own, &x->request)) {
		x->server->counts.misrouted += frame_command(&x->request) != 0;
		return false;
	}
	if (!run_service(x, &own->device))
		ask_own_device(x, own);
	if (!x->reply.length)
		return false;
	if (list_has_changed(x->server))
		x->reply.out[1] |= STATUS_MORE;
	frame_reply(reply, &x->request, x->reply.out, x->reply.length);
	return true;
}
