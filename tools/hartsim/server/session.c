// SPDX-License-Identifier: GPL-2.0
/* The messages of HART-IP. Shares nothing with hartgw or hartattach. */

#include <stdlib.h>
#include <string.h>

#include "server.h"

#define TYPE_REQUEST	    0
#define TYPE_RESPONSE	    1
#define TYPE_PUBLISH	    2
#define TYPE_NAK	    15

#define ID_INITIATE	    0
#define ID_CLOSE	    1
#define ID_KEEP_ALIVE	    2
#define ID_FRAME	    3

#define STATUS_MASTER_TYPE  2
#define STATUS_TOO_FEW	    5
#define STATUS_IDLE_CHANGED 8
#define STATUS_NO_SECURITY  9
#define STATUS_VERSION	    14
#define STATUS_NO_SESSION   15
#define STATUS_IN_SESSION   16
#define STATUS_INSECURE	    30

#define LEAST_IDLE_MS	    1000
#define FALLBACK_IDLE_MS    90000

struct message {
	uint8_t type;
	uint8_t id;
	uint8_t status;
	uint16_t sequence;
	const uint8_t *body;
	size_t size; /* of the body */
};

/* @bytes is a message that holds a frame. Return: how much of it to send. */
static size_t spoil(int fault, uint8_t *bytes, size_t length)
{
	uint8_t *frame = bytes + MESSAGE_HEADER;

	switch (fault) {
	case SERVER_STALLS:
		return length / 2;
	case SERVER_NONSENSE:
		for (size_t i = 0; i < length; i++)
			bytes[i] = random();
		break;
	case SERVER_SHORT_LENGTH:
		memcpy(bytes + 6, (const uint8_t[]){ 0, MESSAGE_HEADER - 1 }, 2);
		break;
	case SERVER_LONG_LENGTH:
		memset(bytes + 6, 0xff, 2);
		break;
	case SERVER_WRONG_SEQUENCE:
		bytes[4] ^= 0x80;
		break;
	case SERVER_WRONG_ADDRESS:
		frame[1] ^= 0x01;
		bytes[length - 1] ^= 0x01;
		break;
	case SERVER_WRONG_CHECK:
		bytes[length - 1] ^= 0x01;
		break;
	default:
		break;
	}
	return length;
}

/* A client that does not read what it is sent loses its connection. */
static void queue(struct server *server, struct connection *c, const struct message *m, int64_t now)
{
	size_t length = MESSAGE_HEADER + m->size;
	const uint8_t header[] = { server->version,  m->type,	  m->id,       m->status,
				   m->sequence >> 8, m->sequence, length >> 8, length };
	uint8_t *bytes = c->out + c->out_length;

	if (c->closing || c->stalled || server->fault == SERVER_SILENT)
		return;
	if (length > sizeof(c->out) - c->out_length) {
		c->out_length = 0;
		c->closing = true;
		return;
	}
	if (!c->out_length)
		c->send_at = now + server->batch_ms * 1000;
	memcpy(bytes, header, sizeof(header));
	if (m->size)
		memcpy(bytes + sizeof(header), m->body, m->size);
	if (m->id == ID_FRAME && m->size) {
		length = spoil(server->fault, bytes, length);
		c->stalled = server->fault == SERVER_STALLS;
	}
	c->out_length += length;
}

void session_publish(struct server *server, struct connection *c, const struct frame *frame,
		     int64_t now)
{
	struct message m = { .type = TYPE_PUBLISH,
			     .id = ID_FRAME,
			     .sequence = c->publish_sequence++,
			     .body = frame->bytes,
			     .size = frame->length };

	server->counts.published++;
	queue(server, c, &m, now);
}

static void respond(struct exchange *x, const struct message *request, uint8_t status,
		    const uint8_t *body, size_t size)
{
	struct message m = { TYPE_RESPONSE, request->id, status, request->sequence, body, size };

	queue(x->server, x->connection, &m, x->now);
}

long server_sessions(const struct server *server)
{
	long count = 0;

	for (size_t i = 0; i < SERVER_CONNECTIONS; i++)
		count += server->connections[i] && server->connections[i]->in_session;
	return count;
}

static bool is_warning(long status)
{
	return status == STATUS_IDLE_CHANGED || status == STATUS_VERSION ||
	       status == STATUS_INSECURE;
}

/* Return: the status with which an initiate is refused, or 0. */
static uint8_t refusal(const struct exchange *x, const struct message *m, uint8_t version)
{
	const struct server *server = x->server;

	if (m->size < 5)
		return STATUS_TOO_FEW;
	if (m->body[0] != 1)
		return STATUS_MASTER_TYPE;
	if (version > server->version)
		return STATUS_NO_SECURITY;
	if (x->connection->in_session)
		return STATUS_IN_SESSION;
	if (server_sessions(server) >= server->session_limit)
		return STATUS_NO_SESSION;
	return is_warning(server->initiate_status) ? 0 : server->initiate_status;
}

static long grant_idle_ms(const struct server *server, uint32_t asked)
{
	uint32_t granted = asked < LEAST_IDLE_MS ? FALLBACK_IDLE_MS : asked;

	return granted < (uint32_t)server->idle_ms ? (long)granted : server->idle_ms;
}

/* TLS is not simulated, so a session of version 2 ends where its handshake would start. */
static void initiate(struct exchange *x, const struct message *m, uint8_t version)
{
	uint8_t status = refusal(x, m, version);
	struct call body = {};
	uint32_t asked;
	long granted;

	if (version < x->server->version)
		return;
	if (status) {
		respond(x, m, status, NULL, 0);
		return;
	}

	asked = (uint32_t)get(m->body + 1, 2) << 16 | get(m->body + 3, 2);
	granted = grant_idle_ms(x->server, asked);
	status = x->server->initiate_status;
	if (!status && (uint32_t)granted != asked)
		status = STATUS_IDLE_CHANGED;
	put(&body, m->body[0], 1);
	put(&body, granted, 4);
	respond(x, m, status, body.out, body.length);
	x->connection->in_session = true;
	x->connection->idle_limit = granted * 1000LL;
	x->connection->closing |= version == 2;
}

static void refuse_message(struct exchange *x, const struct message *request)
{
	struct message m = { TYPE_NAK, request->id, 0, request->sequence };

	queue(x->server, x->connection, &m, x->now);
}

/* As on a wire, a frame that is damaged or has another address gets no response. */
static void pass_frame(struct exchange *x, const struct message *m)
{
	struct frame reply;

	x->server->counts.requests++;
	if (m->size > FRAME_MAX)
		return;
	x->request.length = m->size;
	memcpy(x->request.bytes, m->body, m->size);
	if (frame_valid(&x->request) && server_answer(x, &reply))
		respond(x, m, 0, reply.bytes, reply.length);
}

static void obey(struct exchange *x, const uint8_t *bytes, size_t length)
{
	const struct message m = { .type = bytes[1] & 0x0f,
				   .id = bytes[2],
				   .sequence = get(bytes + 4, 2),
				   .body = bytes + MESSAGE_HEADER,
				   .size = length - MESSAGE_HEADER };
	bool in_order = m.id == ID_INITIATE || x->connection->in_session;

	if (m.type != TYPE_REQUEST || !in_order) {
		x->connection->closing = true;
		return;
	}
	switch (m.id) {
	case ID_INITIATE:
		initiate(x, &m, bytes[0]);
		break;
	case ID_CLOSE:
		respond(x, &m, 0, NULL, 0);
		x->connection->closing = true;
		break;
	case ID_KEEP_ALIVE:
		x->server->counts.keep_alives++;
		respond(x, &m, 0, NULL, 0);
		break;
	case ID_FRAME:
		pass_frame(x, &m);
		break;
	default:
		refuse_message(x, &m);
	}
}

/* Obey each whole message in the connection's input. */
void session_read(struct server *server, struct connection *c, int64_t now)
{
	while (c->in_length >= MESSAGE_HEADER && !c->closing) {
		struct exchange x = { server, c, now };
		size_t length = get(c->in + 6, 2);

		c->closing = length < MESSAGE_HEADER || length > MESSAGE_MAX;
		if (c->closing || length > c->in_length)
			return;
		c->heard_at = now;
		if (server->fault != SERVER_SILENT)
			obey(&x, c->in, length);
		c->in_length -= length;
		memmove(c->in, c->in + length, c->in_length);
	}
}
