// SPDX-License-Identifier: GPL-2.0
/*
 * TCP connections, cut into messages. A client that misbehaves loses only its own connection.
 *
 * A request and its reply cost three system calls: the wait, the read and the write. libevent's
 * bufferevents would need seven, so this file has plain events.
 */

#include <err.h>
#include <errno.h>
#include <event2/buffer.h>
#include <event2/listener.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "net.h"

/* libevent's time-outs start again with every byte, so these are kept as a deadline. */
#define FIRST_MESSAGE_US 30000000
#define MESSAGE_US	 5000000
#define HANDSHAKE_US	 10000000

/* The first byte of a TLS handshake. */
#define TLS_HANDSHAKE	 0x16
/* A message, with what TLS adds to it. */
#define RECORD_MAX	 (2 * MESSAGE_MAX)

/* One tick may publish a value of each of 15 devices on 256 loops, before any can be sent. */
#define OUTPUT_MAX	 ((size_t)192 * 1024)
#define SOCKET_BUFFER	 65536
#define ACCEPT_RETRY_US	 250000

struct listener {
	struct protocol *protocol;
	struct evconnlistener *socket;
	struct event *resume; /* a timer that ends a pause in accepting */
};

/* The newest is first. */
static LIST_HEAD(, stream) streams;

static size_t unsent_bytes(struct stream *s)
{
	return evbuffer_get_length(s->output);
}

static bool has_failed(ssize_t result)
{
	return result < 0 && errno != EAGAIN && errno != EINTR;
}

static void stop_serving(struct stream *s)
{
	if (s->closing)
		return;
	s->closing = true;
	event_del(s->readable);
	if (s->protocol->closed)
		s->protocol->closed(s);
}

static void stream_free(struct stream *s)
{
	if (s->readable)
		event_free(s->readable);
	if (s->writable)
		event_free(s->writable);
	if (s->output)
		evbuffer_free(s->output);
	tls_free(s->tls);
	free(s);
}

static void close_now(struct stream *s)
{
	int fd = s->fd;

	stop_serving(s);
	s->protocol->clients--;
	LIST_REMOVE(s, node);
	stream_free(s);
	close(fd);
}

/* The caller may still be using @stream, so the event loop closes it later, in on_writable(). */
void stream_abort(struct stream *stream)
{
	stream->aborted = true;
	event_active(stream->writable, EV_WRITE, 0);
}

/* What the socket does not take waits for on_writable(). Return: false if the socket has failed. */
static bool send_output(struct stream *s)
{
	bool failed = has_failed(evbuffer_write(s->output, s->fd));

	if (unsent_bytes(s) && event_add(s->writable, NULL))
		stream_abort(s);
	return !failed;
}

/*
 * If the client has stopped reading, so that its buffer is full, it loses the connection. If the
 * socket has failed, on_writable() meets that error too, and closes it.
 */
static void send_bytes(struct stream *stream, const void *bytes, size_t length)
{
	size_t waiting = unsent_bytes(stream);

	if (stream->aborted)
		return;

	if (waiting + length > OUTPUT_MAX || evbuffer_add(stream->output, bytes, length))
		stream_abort(stream);
	else if (!waiting)
		send_output(stream);
}

static void send_tls_output(struct stream *s)
{
	uint8_t bytes[RECORD_MAX];
	size_t length;

	while ((length = tls_take_output(s->tls, bytes, sizeof(bytes))))
		send_bytes(s, bytes, length);
}

void stream_send(struct stream *stream, const void *bytes, size_t length)
{
	if (!stream->tls)
		send_bytes(stream, bytes, length);
	else if (tls_write(stream->tls, bytes, length))
		send_tls_output(stream);
	else
		stream_abort(stream);
}

/* The client still gets the replies that are queued, if it takes them in time. */
static void close_when_sent(struct stream *s)
{
	stop_serving(s);
	if (s->tls) {
		tls_end(s->tls);
		send_tls_output(s);
	}
	s->deadline = now_us() + MESSAGE_US;
	if (!unsent_bytes(s))
		close_now(s);
}

static void on_writable(evutil_socket_t fd, short what, void *data)
{
	struct stream *s = data;

	if (s->aborted || !send_output(s) || (s->closing && !unsent_bytes(s)))
		close_now(s);
}

static bool is_secured(const struct stream *s)
{
	return tls_proved_key(s->tls);
}

static bool takes_tls(const struct protocol *protocol)
{
	return protocol->secured && config->num_clients;
}

static void note_heard(struct stream *s)
{
	bool awaits_handshake = s->must_use_tls && !is_secured(s);

	s->heard_at = now_us();
	s->deadline = s->heard_at + (awaits_handshake ? HANDSHAKE_US : s->idle_us);
}

static void close_within(struct stream *s, int64_t us)
{
	if (s->deadline > now_us() + us)
		s->deadline = now_us() + us;
}

/* Return: whether the @message that is next in the input is in truth the start of TLS. */
static bool is_tls_next(const struct stream *s, const uint8_t *message)
{
	if (s->tls || !s->input_length)
		return false;
	return s->must_use_tls ||
	       (*message == TLS_HANDSHAKE && !s->session && takes_tls(s->protocol));
}

/* Return: false if the connection is to be closed. */
static bool serve_messages(struct stream *s)
{
	const struct protocol *protocol = s->protocol;
	const uint8_t *message = s->input;

	while (!s->aborted && s->input_length >= protocol->header && !is_tls_next(s, message)) {
		size_t length = protocol->length(message);

		if (length < protocol->header || length > MESSAGE_MAX)
			return false;
		if (length > s->input_length)
			break;

		if (!protocol->serve(s, message, length))
			return false;
		message += length;
		s->input_length -= length;
		note_heard(s);
	}

	/* What is left is the start of a message, and the rest must follow soon. */
	memmove(s->input, message, s->input_length);
	if (s->input_length && !is_tls_next(s, s->input))
		close_within(s, MESSAGE_US);
	return true;
}

/* Return: false if the connection is to be closed. */
static bool continue_handshake(struct stream *s)
{
	if (!tls_handshake(s->tls))
		return false;
	if (!is_secured(s))
		return true;
	note_heard(s);
	return s->protocol->secured(s);
}

/* Return: false if the connection is to be closed. */
static bool serve_encrypted(struct stream *s, const uint8_t *bytes, size_t length)
{
	if (!tls_receive(s->tls, bytes, length) || (!is_secured(s) && !continue_handshake(s)))
		return false;

	/* One record may hold more messages than the input buffer. */
	while (is_secured(s) && !s->aborted) {
		ssize_t count = tls_read(s->tls, s->input + s->input_length,
					 sizeof(s->input) - s->input_length);

		if (!count)
			break;
		if (count < 0)
			return false;
		s->input_length += count;
		if (!serve_messages(s))
			return false;
	}
	send_tls_output(s);
	return true;
}

/* All that is left in the input goes to OpenSSL, so that no byte in clear is served later. */
static bool start_tls(struct stream *s)
{
	size_t length = s->input_length;

	s->must_use_tls = true;
	s->input_length = 0;
	close_within(s, HANDSHAKE_US);
	s->tls = tls_new();
	return s->tls && serve_encrypted(s, s->input, length);
}

/* @count new bytes follow the input. Return: false if the connection is to be closed. */
static bool serve_received(struct stream *s, size_t count)
{
	if (s->tls)
		return serve_encrypted(s, s->input + s->input_length, count);

	s->input_length += count;
	return serve_messages(s) && (!is_tls_next(s, s->input) || start_tls(s));
}

static void on_readable(evutil_socket_t fd, short what, void *data)
{
	struct stream *s = data;
	ssize_t count = recv(fd, s->input + s->input_length, sizeof(s->input) - s->input_length, 0);

	if (has_failed(count))
		close_now(s);
	if (count < 0)
		return;

	/* After an end of file, the client may have closed only its own half, and still read. */
	if (!count || !serve_received(s, count))
		close_when_sent(s);
}

/* Return: how many connections of this protocol the host of @peer has, apart from secured ones. */
static int connections_of(const struct protocol *protocol, const struct sockaddr_storage *peer)
{
	int count = 0;

	for (const struct stream *s = LIST_FIRST(&streams); s; s = LIST_NEXT(s, node))
		count += s->protocol == protocol && !is_secured(s) && same_host(&s->peer, peer);
	return count;
}

/* The list has the newest first, so if both have been idle equally long, this takes the older. */
static struct stream *longer_idle(struct stream *so_far, struct stream *next)
{
	return so_far && so_far->heard_at < next->heard_at ? so_far : next;
}

/*
 * A client that restarts leaves its connections behind. So when all places are taken, one host
 * loses its longest idle connection: a host that has more than half, or else the newcomer's own.
 * A session has chosen its own idle limit, so it is evicted only for a host that has no connection.
 *
 * The newcomer has proved no key, so it never evicts a client that has. But it may be about to prove
 * one, so as a last resort it evicts any host's connection that has no session.
 */
static void make_room(const struct protocol *protocol, const struct sockaddr_storage *newcomer)
{
	struct stream *of_greedy_host = NULL, *of_own_host = NULL, *without_session = NULL;
	bool spare_sessions = connections_of(protocol, newcomer) > 0;

	for (struct stream *s = LIST_FIRST(&streams); s; s = LIST_NEXT(s, node)) {
		if (s->protocol != protocol || (s->session && (spare_sessions || is_secured(s))))
			continue;
		if (connections_of(protocol, &s->peer) > CLIENTS_MAX / 2)
			of_greedy_host = longer_idle(of_greedy_host, s);
		if (same_host(&s->peer, newcomer))
			of_own_host = longer_idle(of_own_host, s);
		if (!s->session && takes_tls(protocol))
			without_session = longer_idle(without_session, s);
	}
	if (of_greedy_host)
		close_now(of_greedy_host);
	else if (of_own_host)
		close_now(of_own_host);
	else if (without_session)
		close_now(without_session);
}

/* Return: false if there is no memory. Otherwise the stream owns @fd. */
static bool stream_open(struct protocol *protocol, int fd, const struct sockaddr_storage *peer)
{
	struct stream *s = xcalloc(1, sizeof(*s));

	s->readable = event_new(base, fd, EV_READ | EV_PERSIST, on_readable, s);
	s->writable = event_new(base, fd, EV_WRITE, on_writable, s);
	s->output = evbuffer_new();
	if (!s->readable || !s->writable || !s->output || event_add(s->readable, NULL)) {
		stream_free(s);
		return false;
	}

	s->protocol = protocol;
	s->fd = fd;
	s->peer = *peer;
	s->idle_us = FIRST_MESSAGE_US;
	s->heard_at = now_us();
	s->deadline = s->heard_at + s->idle_us;
	protocol->clients++;
	LIST_INSERT_HEAD(&streams, s, node);

	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){ SOCKET_BUFFER }, sizeof(int));
	return true;
}

static void pause_accepting(struct listener *listener, long us)
{
	evconnlistener_disable(listener->socket);
	event_add(listener->resume, &(struct timeval){ .tv_usec = us });
}

static void resume_accepting(evutil_socket_t fd, short what, void *data)
{
	struct listener *listener = data;

	evconnlistener_enable(listener->socket);
}

static void on_connection(struct evconnlistener *socket, evutil_socket_t fd,
			  struct sockaddr *address, int size, void *data)
{
	struct listener *listener = data;
	struct protocol *protocol = listener->protocol;
	struct sockaddr_storage peer = {};

	memcpy(&peer, address, size);
	if (protocol->clients >= CLIENTS_MAX)
		make_room(protocol, &peer);
	if (protocol->clients >= CLIENTS_MAX || !stream_open(protocol, fd, &peer))
		close(fd);

	/* libevent accepts for as long as clients connect, so a flood would starve all other work. */
	pause_accepting(listener, 0);
}

/* If file descriptors have run out, the socket stays readable, and the event loop would spin. */
static void on_accept_error(struct evconnlistener *socket, void *data)
{
	pause_accepting(data, ACCEPT_RETRY_US);
}

/* Return: false, and errno, if the address cannot be listened on. */
bool stream_listen(const struct sockaddr_storage *address, struct protocol *protocol)
{
	int fd = open_socket(address, SOCK_STREAM);
	struct listener *listener;

	if (fd < 0)
		return false;

	listener = xcalloc(1, sizeof(*listener));
	listener->protocol = protocol;
	listener->resume = evtimer_new(base, resume_accepting, listener);
	/* The backlog is 0 because the socket is already listening. */
	listener->socket = evconnlistener_new(base, on_connection, listener, LEV_OPT_CLOSE_ON_EXEC,
					      0, fd);
	if (!listener->resume || !listener->socket)
		errx(EXIT_FAILURE, "out of memory");
	evconnlistener_set_error_cb(listener->socket, on_accept_error);
	return true;
}

void streams_expire(int64_t now)
{
	for (struct stream *s = LIST_FIRST(&streams), *next; s; s = next) {
		next = LIST_NEXT(s, node);
		if (now >= s->deadline)
			close_now(s);
	}
}
