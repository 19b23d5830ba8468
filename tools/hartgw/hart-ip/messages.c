// SPDX-License-Identifier: GPL-2.0
/* HART-IP's messages, over UDP and TCP: sending one, and passing each request to what serves it. */

#include <string.h>

#include "hart-ip.h"

static int udp = -1;

void transmit(const struct origin *to, struct hart_ip_header header, const uint8_t *body,
	      size_t length)
{
	uint8_t message[HART_IP_MESSAGE_MAX];
	size_t total = hart_ip_pack(message, header, body, length);

	if (to->stream)
		stream_send(to->stream, message, total);
	else
		sendto(udp, message, total, 0, (const struct sockaddr *)&to->address,
		       sizeof(to->address));
}

/* The response has the version, the id and the sequence number of @request. */
void respond(const struct origin *to, struct hart_ip_header request, uint8_t status,
	     const uint8_t *body, size_t length)
{
	request.type = HART_IP_RESPONSE;
	request.status = status;
	transmit(to, request, body, length);
}

void session_answer(struct session *session, uint16_t sequence, const uint8_t *frame, size_t length)
{
	struct hart_ip_header request = { session->version, .id = HART_IP_WIRED,
					  .sequence = sequence };

	if (sequence == session->write.sequence && !session->write.answer_length) {
		session->write.answer_length = length;
		memcpy(session->write.answer, frame, length);
	}
	session->record->responses++;
	respond(&session->origin, request, 0, frame, length);
}

/* The check byte is not tested here, because a frame with a wrong one still gets an answer. */
static bool is_request(const uint8_t *frame, size_t length)
{
	size_t header = length ? hart_header_size(frame[0]) : 1;

	return length > header && (frame[0] & 7) == HART_MESSAGE_REQUEST &&
	       length == header + frame[header - 1] + 1;
}

static bool wired_serve(struct session *session, struct hart_ip_header request, const uint8_t *body,
			size_t length)
{
	const uint8_t *frame = hart_ip_frame(body, &length);

	if (!is_request(frame, length))
		return false;
	session->record->requests++;
	route(session, request.sequence, frame, length);
	return true;
}

/* Return: 0, or the status of the NAK that the request gets. */
static uint8_t serve_request(struct session *session, struct hart_ip_header request,
			     const uint8_t *body, size_t length)
{
	bool is_whole = true;

	switch (request.id) {
	case HART_IP_CLOSE:
	case HART_IP_KEEP_ALIVE:
		respond(&session->origin, request, 0, NULL, 0);
		break;
	case HART_IP_WIRED:
		is_whole = wired_serve(session, request, body, length);
		break;
	case HART_IP_DIRECT:
		is_whole = direct_serve(session, request, body, length);
		break;
	case HART_IP_AUDIT_LOG:
		is_whole = audit_serve(session, request, body, length);
		break;
	default:
		return HART_IP_STATUS_OTHER;
	}
	return is_whole ? 0 : HART_IP_STATUS_TOO_FEW_BYTES;
}

/* @session is NULL if the client has none. Return: false if a connection is to be closed. */
static bool serve_message(const struct origin *origin, struct session *session,
			  const uint8_t *message, size_t length)
{
	const uint8_t *body = message + HART_IP_HEADER;
	struct hart_ip_header header;

	memcpy(&header, message, HART_IP_HEADER);
	length -= HART_IP_HEADER;
	if ((header.type & 15) != HART_IP_REQUEST || !header.version)
		return false;
	if (header.id == HART_IP_INITIATE)
		return session_initiate(origin, session, header, body, length);
	if (!session)
		return false;

	session->may_initiate = false;
	session->deadline = now_us() + session->idle_us;
	header.version = session->version;
	header.status = serve_request(session, header, body, length);
	if (header.status) {
		header.type = HART_IP_NAK;
		transmit(origin, header, NULL, 0);
	}
	if (header.id == HART_IP_CLOSE)
		session_close(session, 0);
	return header.id != HART_IP_CLOSE;
}

static bool serve_stream(struct stream *stream, const uint8_t *message, size_t length)
{
	return serve_message(&(struct origin){ stream, stream->peer }, stream->session, message,
			     length);
}

static bool stream_secured(struct stream *stream)
{
	return session_open_secured(&(struct origin){ stream, stream->peer });
}

static void stream_closed(struct stream *stream)
{
	struct origin origin = { stream, stream->peer };

	if (stream->session) {
		session_close(stream->session,
			      now_us() >= stream->deadline ? AUDIT_TIMED_OUT : AUDIT_ABORTED);
	} else if (stream->must_use_tls && !origin_key(&origin)) {
		log_refusal(&origin, "is refused: %s", tls_failure(stream->tls));
		audit_refusal(&origin);
	}
}

static void on_datagram(evutil_socket_t fd, short what, void *data)
{
	struct session *session = NULL;
	struct origin origin = {};
	socklen_t size = sizeof(origin.address);
	uint8_t message[HART_IP_MESSAGE_MAX];
	ssize_t length = recvfrom(fd, message, sizeof(message), MSG_TRUNC,
				  (struct sockaddr *)&origin.address, &size);

	if (length < (ssize_t)HART_IP_HEADER || length > HART_IP_MESSAGE_MAX ||
	    hart_ip_length(message) != (size_t)length)
		return;
	for_each_session(s) {
		if (s->open && !s->origin.stream &&
		    !memcmp(&s->origin.address, &origin.address, size))
			session = s;
	}
	serve_message(&origin, session, message, length);
}

bool hart_ip_serve(const struct sockaddr_storage *address)
{
	static struct protocol protocol = {
		.header = HART_IP_HEADER,
		.length = hart_ip_length,
		.serve = serve_stream,
		.closed = stream_closed,
		.secured = stream_secured,
	};

	log_access();
	audit_start(port_of(address));
	udp = open_socket(address, SOCK_DGRAM);
	return udp >= 0 &&
	       !event_add(event_new(base, udp, EV_READ | EV_PERSIST, on_datagram, NULL), NULL) &&
	       stream_listen(address, &protocol);
}
