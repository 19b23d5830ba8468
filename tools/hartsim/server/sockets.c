// SPDX-License-Identifier: GPL-2.0
/* A server's TCP connections. It listens on 127.0.0.1, and nowhere else. */

#include <err.h>
#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "server.h"

/* Between two pieces of a message, and between two tries at a full socket. */
#define PAUSE_US 1000

/* With port 0 the system picks one, which the server then keeps. */
static void start_listening(struct server *server)
{
	struct sockaddr_in address = { AF_INET, htons(server->port), { htonl(INADDR_LOOPBACK) } };
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	socklen_t size = sizeof(address);

	if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int)) ||
	    bind(fd, (struct sockaddr *)&address, size) || listen(fd, SERVER_CONNECTIONS) ||
	    getsockname(fd, (struct sockaddr *)&address, &size))
		err(EXIT_FAILURE, "server %ld: 127.0.0.1:%ld", server->number, server->port);
	server->port = ntohs(address.sin_port);
	server->listener = fd;
}

static void admit(struct server *server)
{
	int fd = accept4(server->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);

	if (fd < 0)
		return;
	server->counts.connections++;
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	for (size_t i = 0; i < SERVER_CONNECTIONS; i++) {
		struct connection *c;

		if (server->connections[i])
			continue;
		c = xcalloc(1, sizeof(*c));
		c->fd = fd;
		c->heard_at = now_us();
		c->idle_limit = server->idle_ms * 1000LL;
		server->connections[i] = c;
		return;
	}
	close(fd);
}

static void hang_up(struct server *server, size_t index)
{
	struct connection *c = server->connections[index];

	relay_forget(server, c);
	close(c->fd);
	free(c);
	server->connections[index] = NULL;
}

/* Return: false if the client has gone. */
static bool receive(struct server *server, struct connection *c)
{
	ssize_t count;

	if (c->closing)
		c->in_length = 0;
	count = recv(c->fd, c->in + c->in_length, sizeof(c->in) - c->in_length, 0);
	if (count <= 0)
		return count && errno == EAGAIN;
	c->in_length += count;
	session_read(server, c, now_us());
	return true;
}

/* Return: false if the connection is over. */
static bool transmit(const struct server *server, struct connection *c, int64_t now)
{
	size_t size = c->out_length;
	ssize_t count;

	if (server->piece_bytes && size > (size_t)server->piece_bytes)
		size = server->piece_bytes;
	if (size && now >= c->send_at) {
		count = send(c->fd, c->out, size, MSG_NOSIGNAL);
		if (count < 0 && errno != EAGAIN)
			return false;
		if (count > 0) {
			c->out_length -= count;
			memmove(c->out, c->out + count, c->out_length);
		}
		c->send_at = now + PAUSE_US;
	}
	return c->out_length || !c->closing;
}

/* Return: when the connection next needs attention, or @latest. */
static int64_t run_connection(struct server *server, size_t index, int64_t now, int64_t latest)
{
	struct connection *c = server->connections[index];
	int64_t next = c->heard_at + c->idle_limit;
	bool idle = now >= next;

	server->counts.idle_closes += idle;
	if (idle || server->fault == SERVER_DOWN || !transmit(server, c, now)) {
		hang_up(server, index);
		return latest;
	}
	if (c->out_length && c->send_at < next)
		next = c->send_at;
	return next < latest ? next : latest;
}

/* Do what is due. Return: when the next thing is. */
int64_t server_run(struct server *server, int64_t now)
{
	int64_t next;

	if (!server->present)
		return INT64_MAX;
	if (server->fault != SERVER_DOWN && server->listener < 0)
		start_listening(server);
	if (server->fault == SERVER_DOWN && server->listener >= 0) {
		close(server->listener);
		server->listener = -1;
	}

	next = publish_run(server, now);
	for (size_t i = 0; i < SERVER_CONNECTIONS; i++) {
		if (server->connections[i])
			next = run_connection(server, i, now, next);
	}
	return next;
}

/* @fds has room for SERVER_POLLS. */
void server_watch(const struct server *server, struct pollfd *fds)
{
	for (size_t i = 0; i < SERVER_CONNECTIONS; i++) {
		const struct connection *c = server->connections[i];

		fds[i] = (struct pollfd){ c ? c->fd : -1, POLLIN };
	}
	fds[SERVER_CONNECTIONS] = (struct pollfd){ server->listener, POLLIN };
}

void server_serve(struct server *server, const struct pollfd *fds)
{
	for (size_t i = 0; i < SERVER_CONNECTIONS; i++) {
		if (fds[i].revents && !receive(server, server->connections[i]))
			hang_up(server, i);
	}
	if (fds[SERVER_CONNECTIONS].revents)
		admit(server);
}
