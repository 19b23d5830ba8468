// SPDX-License-Identifier: GPL-2.0
/* HART-IP sessions, over UDP and TCP, and the values that are published to them. */

#include <string.h>

#include "hart-ip.h"
#include "hartgw.h"

#define STATUS_BAD_MASTER     2
#define STATUS_TOO_FEW_BYTES  5
#define STATUS_OTHER	      6
#define STATUS_ADJUSTED	      8
#define STATUS_VERSION	      14
#define STATUS_NO_SESSION     15
#define STATUS_SESSION_EXISTS 16

#define IDLE_MIN_MS	      1000
#define IDLE_MAX_MS	      3600000
#define PROCESS_DATA	      1
#define HEADER		      sizeof(struct hart_ip_header)

static struct session sessions[CLIENTS_MAX];
static int udp = -1;

#define for_each_session(s) \
	for (struct session * (s) = sessions; (s) < sessions + CLIENTS_MAX; (s)++)

static void transmit(const struct session *to, struct hart_ip_header header, const uint8_t *body,
		     size_t length)
{
	uint8_t message[MESSAGE_MAX];

	header.version = HART_IP_VERSION;
	header.length = htons(HEADER + length);
	memcpy(message, &header, HEADER);
	if (length)
		memcpy(message + HEADER, body, length);
	if (to->stream)
		stream_send(to->stream, message, HEADER + length);
	else
		sendto(udp, message, HEADER + length, 0, (const struct sockaddr *)&to->peer,
		       sizeof(to->peer));
}

static void respond(const struct session *to, struct hart_ip_header request, uint8_t status,
		    const uint8_t *body, size_t length)
{
	request.type = HART_IP_RESPONSE;
	request.status = status;
	transmit(to, request, body, length);
}

void session_answer(struct session *session, uint16_t sequence, const uint8_t *frame, size_t length)
{
	if (sequence == session->write.sequence && !session->write.answer_length) {
		session->write.answer_length = length;
		memcpy(session->write.answer, frame, length);
	}
	respond(session, (struct hart_ip_header){ .id = HART_IP_WIRED, .sequence = sequence }, 0,
		frame, length);
}

static void session_close(struct session *session)
{
	requests_abandon(session);
	if (session->stream)
		session->stream->session = NULL;
	session->open = false;
}

/* When all are taken, a host that has more than half loses one of them to a host that has none. */
static struct session *free_session(const struct session *caller)
{
	for_each_session(s) {
		if (!s->open)
			return s;
	}
	for_each_session(s) {
		int its = 0, callers = 0;

		for_each_session(other) {
			its += same_host(&other->peer, &s->peer);
			callers += same_host(&other->peer, &caller->peer);
		}
		if (its > CLIENTS_MAX / 2 && !callers) {
			if (s->stream)
				shutdown(s->stream->fd, SHUT_RDWR);
			session_close(s);
			return s;
		}
	}
	return NULL;
}

/* @caller has only where the message came from. */
static void initiate(const struct session *caller, struct session *session,
		     struct hart_ip_header header, const uint8_t *body, size_t length)
{
	uint8_t status = header.version == HART_IP_VERSION ? 0 : STATUS_VERSION, granted[5] = { 1 };
	uint32_t ms;

	if (length < sizeof(granted) || body[0] > 1 || (session && session->stream)) {
		respond(caller, header,
			length < sizeof(granted) ? STATUS_TOO_FEW_BYTES :
			body[0] > 1		 ? STATUS_BAD_MASTER :
						   STATUS_SESSION_EXISTS,
			NULL, 0);
		return;
	}

	/* Over UDP the first response may have been lost, or the client restarted. */
	if (session)
		session_close(session);
	session = free_session(caller);
	if (!session) {
		respond(caller, header, STATUS_NO_SESSION, NULL, 0);
		return;
	}

	ms = get(body + 1, 4);
	ms = ms < IDLE_MIN_MS ? IDLE_MIN_MS : ms > IDLE_MAX_MS ? IDLE_MAX_MS : ms;
	*session = (struct session){ true, caller->stream, caller->peer, ms * 1000LL,
				     now_us() + ms * 1000LL };
	if (session->stream) {
		session->stream->session = session;
		session->stream->idle_us = session->idle_us;
	}
	granted[0] = body[0];
	put(granted + 1, ms, 4);
	respond(session, header,
		status			       ?:
			ms != get(body + 1, 4) ? STATUS_ADJUSTED :
						 0,
		granted, sizeof(granted));
}

/* A frame with a wrong check byte is still whole enough to be answered. */
static bool is_request(const uint8_t *frame, size_t length)
{
	size_t header = length ? hart_header_size(frame[0]) : 1;

	return length > header && (frame[0] & 7) == HART_MESSAGE_REQUEST &&
	       length == header + frame[header - 1] + 1;
}

/* Return: false if a connection is to be closed. */
static bool serve_message(const struct session *caller, struct session *session,
			  const uint8_t *message, size_t length)
{
	const uint8_t *body = message + HEADER;
	struct hart_ip_header header;

	memcpy(&header, message, HEADER);
	length -= HEADER;
	if ((header.type & 15) != HART_IP_REQUEST || !header.version)
		return false;
	if (header.id == HART_IP_INITIATE) {
		initiate(caller, session, header, body, length);
		return true;
	}
	if (!session)
		return false;

	session->deadline = now_us() + session->idle_us;
	for (; length && *body == 0xff; length--)
		body++;
	if (header.id == HART_IP_WIRED && is_request(body, length)) {
		route(session, header.sequence, body, length);
	} else if (header.id == HART_IP_CLOSE || header.id == HART_IP_KEEP_ALIVE) {
		respond(session, header, 0, NULL, 0);
	} else {
		header.type = HART_IP_NAK;
		header.status = header.id == HART_IP_WIRED ? STATUS_TOO_FEW_BYTES : STATUS_OTHER;
		transmit(session, header, NULL, 0);
	}
	if (header.id == HART_IP_CLOSE)
		session_close(session);
	return header.id != HART_IP_CLOSE;
}

static size_t length_of(const uint8_t *header)
{
	return get(header + offsetof(struct hart_ip_header, length), 2);
}

static bool serve_stream(struct stream *stream, const uint8_t *message, size_t length)
{
	return serve_message(&(struct session){ .stream = stream, .peer = stream->peer },
			     stream->session, message, length);
}

static void stream_closed(struct stream *stream)
{
	if (stream->session)
		session_close(stream->session);
}

static void on_datagram(evutil_socket_t fd, short what, void *data)
{
	struct session caller = {}, *session = NULL;
	socklen_t size = sizeof(caller.peer);
	uint8_t message[MESSAGE_MAX];
	ssize_t length = recvfrom(fd, message, sizeof(message), MSG_TRUNC,
				  (struct sockaddr *)&caller.peer, &size);

	if (length < (ssize_t)HEADER || length > MESSAGE_MAX ||
	    length_of(message) != (size_t)length)
		return;
	for_each_session(s) {
		if (s->open && !s->stream && !memcmp(&s->peer, &caller.peer, size))
			session = s;
	}
	serve_message(&caller, session, message, length);
}

static bool subscribed(const struct session *session, const struct field_device *device)
{
	static const uint8_t everyone[HART_ADDRESS_SIZE];

	for (size_t i = 0; session->open && i < session->num_subscriptions; i++) {
		const struct subscription *s = &session->subscriptions[i];

		if (s->flags & PROCESS_DATA &&
		    (!memcmp(s->address, everyone, HART_ADDRESS_SIZE) ||
		     !memcmp(s->address, device->id.address, HART_ADDRESS_SIZE)))
			return true;
	}
	return false;
}

/* Each new value in the kernel's cache goes out as a burst of command 3. */
static void publish(struct loop *loop, struct field_device *device, int64_t now)
{
	uint8_t frame[HART_FRAME_MAX];
	uint32_t age_ms;
	size_t length = cached_reply(loop, device, 3, frame, &age_ms);

	if (!length || now - age_ms * 1000LL <= device->published_at)
		return;
	device->published_at = now_us();
	device->published++;
	frame[0] = 0x80 | HART_MESSAGE_BURST;
	frame[1] |= 0x40;
	finish_frame(frame, frame + length - 1);
	for_each_session(s) {
		if (subscribed(s, device))
			transmit(s,
				 (struct hart_ip_header){ .type = HART_IP_PUBLISH,
							  .id = HART_IP_WIRED,
							  .sequence = htons(s->published++) },
				 frame, length);
	}
}

void hart_ip_tick(int64_t now)
{
	bool listeners = false;

	for_each_session(s) {
		if (s->open && !s->stream && now >= s->deadline)
			session_close(s);
		listeners |= s->open && s->num_subscriptions;
	}
	for (size_t i = 0; listeners && i < num_loops; i++) {
		for (struct field_device *d = loops[i]->devices;
		     d < loops[i]->devices + LOOP_DEVICES; d++) {
			if (d->online)
				publish(loops[i], d, now_us());
		}
	}
}

bool hart_ip_serve(const struct sockaddr_storage *address)
{
	static struct protocol protocol = { HEADER, length_of, serve_stream, stream_closed };

	udp = open_socket(address, SOCK_DGRAM);
	return udp >= 0 &&
	       !event_add(event_new(base, udp, EV_READ | EV_PERSIST, on_datagram, NULL), NULL) &&
	       stream_listen(address, &protocol);
}
