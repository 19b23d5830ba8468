// SPDX-License-Identifier: GPL-2.0
/* HART-IP sessions, over UDP and TCP, and the values that are published to them. */

#include <string.h>

#include "common/hart-ip.h"
#include "hart-ip.h"

#define IDLE_MIN_MS 1000
#define IDLE_MAX_MS 3600000

static struct session sessions[CLIENTS_MAX];
static int udp = -1;

#define for_each_session(s) \
	for (struct session * (s) = sessions; (s) < sessions + CLIENTS_MAX; (s)++)

static void transmit(const struct session *to, struct hart_ip_header header, const uint8_t *body,
		     size_t length)
{
	uint8_t message[MESSAGE_MAX];
	size_t total;

	header.version = HART_IP_VERSION;
	total = hart_ip_pack(message, header, body, length);
	if (to->stream)
		stream_send(to->stream, message, total);
	else
		sendto(udp, message, total, 0, (const struct sockaddr *)&to->peer,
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

/*
 * Return: an unused session, or NULL. If all are in use and the caller's host has none, a host that
 * has more than half of them loses one.
 */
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
				stream_abort(s->stream);
			session_close(s);
			return s;
		}
	}
	return NULL;
}

/* Return: the status with which an initiate request is refused, or 0. */
static uint8_t initiate_refusal(const struct session *session, const uint8_t *body, size_t length)
{
	if (length < HART_IP_INITIATE_SIZE)
		return HART_IP_STATUS_TOO_FEW_BYTES;
	if (body[0] > 1)
		return HART_IP_STATUS_BAD_MASTER;
	if (session && session->stream)
		return HART_IP_STATUS_SESSION_EXISTS;
	return 0;
}

static uint32_t granted_idle_ms(uint32_t asked_ms)
{
	if (asked_ms < IDLE_MIN_MS)
		return IDLE_MIN_MS;
	if (asked_ms > IDLE_MAX_MS)
		return IDLE_MAX_MS;
	return asked_ms;
}

/* @caller holds only the message's origin. @session is the one that it has already, or NULL. */
static void initiate(const struct session *caller, struct session *session,
		     struct hart_ip_header header, const uint8_t *body, size_t length)
{
	uint8_t status = initiate_refusal(session, body, length), granted[HART_IP_INITIATE_SIZE];
	uint32_t asked_ms, ms;

	if (status) {
		respond(caller, header, status, NULL, 0);
		return;
	}

	/* Over UDP the first response may have been lost, or the client restarted. */
	if (session)
		session_close(session);
	session = free_session(caller);
	if (!session) {
		respond(caller, header, HART_IP_STATUS_NO_SESSION, NULL, 0);
		return;
	}

	asked_ms = get_be(body + 1, 4);
	ms = granted_idle_ms(asked_ms);
	*session = (struct session){
		.open = true,
		.stream = caller->stream,
		.peer = caller->peer,
		.idle_us = ms * 1000LL,
		.deadline = now_us() + ms * 1000LL,
	};
	if (session->stream) {
		session->stream->session = session;
		session->stream->idle_us = session->idle_us;
	}

	if (header.version != HART_IP_VERSION)
		status = HART_IP_STATUS_VERSION;
	else if (ms != asked_ms)
		status = HART_IP_STATUS_ADJUSTED;
	granted[0] = body[0];
	put_be(granted + 1, ms, 4);
	respond(session, header, status, granted, sizeof(granted));
}

/* The check byte is not tested here, because a frame with a wrong one still gets an answer. */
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
	const uint8_t *body = message + HART_IP_HEADER;
	struct hart_ip_header header;

	memcpy(&header, message, HART_IP_HEADER);
	length -= HART_IP_HEADER;
	if ((header.type & 15) != HART_IP_REQUEST || !header.version)
		return false;
	if (header.id == HART_IP_INITIATE) {
		initiate(caller, session, header, body, length);
		return true;
	}
	if (!session)
		return false;

	session->deadline = now_us() + session->idle_us;
	body = hart_ip_frame(body, &length);
	if (header.id == HART_IP_WIRED && is_request(body, length)) {
		route(session, header.sequence, body, length);
	} else if (header.id == HART_IP_CLOSE || header.id == HART_IP_KEEP_ALIVE) {
		respond(session, header, 0, NULL, 0);
	} else {
		header.type = HART_IP_NAK;
		header.status = header.id == HART_IP_WIRED ? HART_IP_STATUS_TOO_FEW_BYTES :
							     HART_IP_STATUS_OTHER;
		transmit(session, header, NULL, 0);
	}
	if (header.id == HART_IP_CLOSE)
		session_close(session);
	return header.id != HART_IP_CLOSE;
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

	if (length < (ssize_t)HART_IP_HEADER || length > MESSAGE_MAX ||
	    hart_ip_length(message) != (size_t)length)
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

		if (s->flags & HART_IP_PROCESS_DATA &&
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
	struct hart_variables values;
	size_t length;

	device_values(loop, device, &values);
	length = cached_reply(device, &values, 3, frame);
	if (!length || now - values.var[HART_VAR_PV].age_ms * 1000LL <= device->published_at)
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
			if (d->online && !d->is_copy)
				publish(loops[i], d, now_us());
		}
	}
}

void hart_ip_reload(void)
{
	for_each_session(s) {
		if (s->open && !session_may_write(s))
			requests_revoke_writes(s);
	}
}

bool hart_ip_serve(const struct sockaddr_storage *address)
{
	static struct protocol protocol = { HART_IP_HEADER, hart_ip_length, serve_stream,
					    stream_closed };

	udp = open_socket(address, SOCK_DGRAM);
	return udp >= 0 &&
	       !event_add(event_new(base, udp, EV_READ | EV_PERSIST, on_datagram, NULL), NULL) &&
	       stream_listen(address, &protocol);
}
