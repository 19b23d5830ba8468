// SPDX-License-Identifier: GPL-2.0
/* A server's devices, and the ways in which it gets an answer from one. */

#include <string.h>

#include "server.h"

#define STANDARD_PORT 5094
#define CARD_CHANNELS 4
#define FIRST_ID      0x2a0000

void server_init(struct server *server, long number)
{
	*server = (struct server){
		.number = number,
		.port = STANDARD_PORT + number,
		.version = 1,
		.session_limit = 5,
		.idle_ms = 600000,
		.drop_after = NO_COMMAND,
		.publishes = true,
		.publish_ms = 1000,
		.delay_ms = 200,
		.delayed_limit = 16,
		.silent_code = 35,
		.flags_changes = true,
		.listener = -1,
	};
}

/* A member that is named for the first time has a default device, which is not yet present. */
struct member *server_member(struct server *server, long number)
{
	struct member *member = server->members[number];

	if (member)
		return member;
	member = xcalloc(1, sizeof(*member));
	device_init(&member->device, FIRST_ID + (server->number << 12) + number);
	member->device.present = false;
	member->card = 1 + number / CARD_CHANNELS;
	member->channel = number % CARD_CHANNELS;
	server->members[number] = member;
	if (number >= server->num_members)
		server->num_members = number + 1;
	return member;
}

/* Return: NULL unless the server has this member at present. */
struct member *listed_member(const struct server *server, long number)
{
	struct member *member = server->members[number];

	if (!member || !member->device.present || (number && server->kind != SERVER_GATEWAY))
		return NULL;
	return member;
}

/*
 * The reply that the device would give if nothing were wrong with it. A copy gives it, so the
 * device itself hears nothing.
 */
bool member_recall(const struct member *member, const struct frame *request, struct frame *reply)
{
	struct device copy = member->device;

	copy.fault = DEVICE_WORKS;
	copy.drop = 0;
	copy.busy = 0;
	copy.cold_start = false;
	return device_answer(&copy, copy.signal, request, reply);
}

/* A copy of the device refuses the request, so that it is not carried out. */
bool member_is_addressed(const struct member *member, const struct frame *request)
{
	struct device copy = member->device;
	struct frame reply;

	copy.fault = DEVICE_BUSY;
	copy.drop = 0;
	memset(copy.habits.ignored, 0, sizeof(copy.habits.ignored));
	return device_answer(&copy, copy.signal, request, &reply);
}

/* Have the device itself carry out a request. Return: whether a sound reply has come. */
bool member_ask(struct exchange *x, struct member *member, const struct frame *request,
		struct frame *reply)
{
	struct device *device = &member->device;
	uint8_t command = frame_command(request);
	long heard = device->heard[command];
	bool replied = device_answer(device, device->signal, request, reply) && frame_valid(reply);

	if (command == x->server->drop_after && device->heard[command] != heard) {
		x->server->drop_after = NO_COMMAND;
		x->connection->closing = true;
	}
	if (!replied)
		reply->length = 0;
	return replied;
}
