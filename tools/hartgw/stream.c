// SPDX-License-Identifier: GPL-2.0
/* TCP connections, cut into messages. A client that misbehaves loses its own, and no more. */

#include <err.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "hartgw.h"

#define FIRST_MESSAGE_US 30000000
#define MESSAGE_US	 5000000
#define SEND_BUFFER	 65536

static LIST_HEAD(, stream) streams;

static void stream_close(struct stream *stream)
{
	if (stream->protocol->closed)
		stream->protocol->closed(stream);
	stream->protocol->clients--;
	LIST_REMOVE(stream, node);
	event_free(stream->event);
	close(stream->fd);
	free(stream);
}

/* A client that has let the socket's buffer fill up is shut out, and closed when that is noticed. */
void stream_send(struct stream *stream, const void *bytes, size_t length)
{
	if (send(stream->fd, bytes, length, MSG_NOSIGNAL) != (ssize_t)length)
		shutdown(stream->fd, SHUT_RDWR);
}

/* Return: false if the connection is to be closed. */
static bool serve_messages(struct stream *s)
{
	size_t used = 0;

	while (s->length - used >= s->protocol->header) {
		size_t length = s->protocol->length(s->bytes + used);

		if (length < s->protocol->header || length > MESSAGE_MAX)
			return false;
		if (length > s->length - used)
			break;
		if (!s->protocol->serve(s, s->bytes + used, length))
			return false;
		used += length;
	}

	s->length -= used;
	memmove(s->bytes, s->bytes + used, s->length);
	if (used)
		s->deadline = now_us() + s->idle_us;
	if (s->length && s->deadline > now_us() + MESSAGE_US)
		s->deadline = now_us() + MESSAGE_US;
	return true;
}

static void on_readable(evutil_socket_t fd, short what, void *data)
{
	struct stream *s = data;
	ssize_t count = recv(fd, s->bytes + s->length, sizeof(s->bytes) - s->length, 0);

	if (count < 0 && (errno == EAGAIN || errno == EINTR))
		return;
	s->length += count > 0 ? count : 0;
	if (count <= 0 || !serve_messages(s))
		stream_close(s);
}

bool same_host(const struct sockaddr_storage *a, const struct sockaddr_storage *b)
{
	if (a->ss_family != b->ss_family)
		return false;
	if (a->ss_family == AF_INET)
		return ((const struct sockaddr_in *)a)->sin_addr.s_addr ==
		       ((const struct sockaddr_in *)b)->sin_addr.s_addr;
	return IN6_ARE_ADDR_EQUAL(&((const struct sockaddr_in6 *)a)->sin6_addr,
				  &((const struct sockaddr_in6 *)b)->sin6_addr);
}

static int connections_like(const struct stream *model)
{
	int count = 0;

	for (const struct stream *s = LIST_FIRST(&streams); s; s = LIST_NEXT(s, node))
		count += s->protocol == model->protocol && same_host(&s->peer, &model->peer);
	return count;
}

/* As for sessions. Connections that a host has left behind are its oldest, which are last. */
static void make_room(const struct stream *newcomer)
{
	struct stream *victim = NULL;

	if (newcomer->protocol->clients < CLIENTS_MAX || connections_like(newcomer))
		return;
	for (struct stream *s = LIST_FIRST(&streams); s; s = LIST_NEXT(s, node)) {
		if (s->protocol == newcomer->protocol && connections_like(s) > CLIENTS_MAX / 2)
			victim = s;
	}
	if (victim)
		stream_close(victim);
}

static void on_connection(evutil_socket_t listener, short what, void *data)
{
	struct stream *s = xcalloc(1, sizeof(*s));
	socklen_t size = sizeof(s->peer);

	s->protocol = data;
	s->fd = accept4(listener, (struct sockaddr *)&s->peer, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
	if (s->fd >= 0)
		make_room(s);
	if (s->fd >= 0 && s->protocol->clients < CLIENTS_MAX)
		s->event = event_new(base, s->fd, EV_READ | EV_PERSIST, on_readable, s);
	if (!s->event) {
		if (s->fd >= 0)
			close(s->fd);
		free(s);
		return;
	}

	setsockopt(s->fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	setsockopt(s->fd, SOL_SOCKET, SO_SNDBUF, &(int){ SEND_BUFFER }, sizeof(int));
	s->idle_us = FIRST_MESSAGE_US;
	s->deadline = now_us() + s->idle_us;
	s->protocol->clients++;
	LIST_INSERT_HEAD(&streams, s, node);
	event_add(s->event, NULL);
}

void streams_expire(int64_t now)
{
	for (struct stream *s = LIST_FIRST(&streams), *next; s; s = next) {
		next = LIST_NEXT(s, node);
		if (now >= s->deadline)
			stream_close(s);
	}
}

/* Return: a bound socket, or -1 and errno. */
int open_socket(const struct sockaddr_storage *address, int type)
{
	int fd = socket(address->ss_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), cause;

	if (fd < 0)
		return -1;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ type == SOCK_STREAM }, sizeof(int));
	if (!bind(fd, (const struct sockaddr *)address, sizeof(*address)) &&
	    (type != SOCK_STREAM || !listen(fd, 2 * CLIENTS_MAX)))
		return fd;

	cause = errno;
	close(fd);
	errno = cause;
	return -1;
}

bool stream_listen(const struct sockaddr_storage *address, struct protocol *protocol)
{
	int fd = open_socket(address, SOCK_STREAM);

	return fd >= 0 &&
	       !event_add(event_new(base, fd, EV_READ | EV_PERSIST, on_connection, protocol), NULL);
}
