// SPDX-License-Identifier: GPL-2.0
/* The TCP connection to the server. Everything goes through one bufferevent, in clear or in TLS. */

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "client.h"
#include "tls.h"

/* For each of the host's addresses. */
#define CONNECT_SECONDS 5
#define UNSENT_MAX	65536

static struct event_base *events;
static struct bufferevent *stream;
static struct addrinfo *addresses, *next_address;
/* A failure that was met inside a call from the session is reported from the event loop. */
static struct event *failure_event;
static struct cause failure;

static void on_failure(evutil_socket_t unused, short what, void *data)
{
	session_fail("%s", failure.text);
}

static void fail_soon(const char *what, const char *cause)
{
	refuse(&failure, "%s: %s", what, cause);
	event_active(failure_event, 0, 0);
}

static void write_to_stream(const uint8_t *bytes, size_t length)
{
	if (evbuffer_get_length(bufferevent_get_output(stream)) > UNSENT_MAX)
		fail_soon("cannot send", "the server has stopped reading");
	else if (bufferevent_write(stream, bytes, length))
		fail_soon("cannot send", strerror(ENOMEM));
}

static void write_records(void)
{
	uint8_t bytes[4096];
	size_t length;

	while ((length = secure_take_output(bytes, sizeof(bytes))))
		write_to_stream(bytes, length);
}

static void on_readable(struct bufferevent *unused, void *data)
{
	uint8_t bytes[4096];
	size_t length;

	/* Any message may end the session, and the stream with it. */
	while (stream && (length = bufferevent_read(stream, bytes, sizeof(bytes)))) {
		if (secure_has_started())
			secure_receive(bytes, length);
		else
			session_receive(bytes, length);
		write_records();
	}
}

static void on_break(struct bufferevent *unused, short what, void *data)
{
	struct cause why = { "the server has closed the connection" };

	if (!(what & BEV_EVENT_EOF))
		refuse(&why, "the connection has failed: %s", strerror(errno));
	session_break(why.text);
}

static void connect_to_next(int last_error);

static void on_connect(struct bufferevent *unused, short what, void *data)
{
	if (!(what & BEV_EVENT_CONNECTED)) {
		connect_to_next(what & BEV_EVENT_TIMEOUT ? ETIMEDOUT : errno);
		return;
	}
	bufferevent_set_timeouts(stream, NULL, NULL);
	bufferevent_setcb(stream, on_readable, NULL, on_break, NULL);
	bufferevent_enable(stream, EV_READ);
	session_connected();
}

/* Return: a socket that is connecting, or -1 and errno. */
static int start_connecting(const struct addrinfo *address)
{
	int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), cause;

	if (fd < 0)
		return -1;
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	/* A close discards what is unsent. Otherwise a write might reach its device minutes later. */
	setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){ .l_onoff = 1 },
		   sizeof(struct linger));
	if (!connect(fd, address->ai_addr, address->ai_addrlen) || errno == EINPROGRESS)
		return fd;

	cause = errno;
	close(fd);
	errno = cause;
	return -1;
}

static void close_stream(void)
{
	if (stream)
		bufferevent_free(stream);
	stream = NULL;
}

static void connect_to_next(int last_error)
{
	static const struct timeval patience = { CONNECT_SECONDS };
	int fd = -1;

	close_stream();
	for (; fd < 0 && next_address; next_address = next_address->ai_next) {
		fd = start_connecting(next_address);
		last_error = errno;
	}
	if (fd < 0) {
		fail_soon("cannot connect", strerror(last_error));
		return;
	}

	stream = bufferevent_socket_new(events, fd, BEV_OPT_CLOSE_ON_FREE);
	if (!stream) {
		close(fd);
		fail_soon("cannot connect", strerror(ENOMEM));
		return;
	}
	bufferevent_setcb(stream, NULL, NULL, on_connect, NULL);
	bufferevent_set_timeouts(stream, NULL, &patience);
	/* Without an address, this waits for the socket's own connection. */
	bufferevent_socket_connect(stream, NULL, 0);
}

void transport_init(struct event_base *base)
{
	events = base;
	failure_event = event_new(base, -1, 0, on_failure, NULL);
}

/* The resolver blocks. That holds nothing up, because every channel is lost until we connect. */
void transport_connect(void)
{
	static const struct addrinfo hints = { .ai_flags = AI_NUMERICSERV,
					       .ai_socktype = SOCK_STREAM };
	char port[8];
	int err;

	snprintf(port, sizeof(port), "%u", client.url.port);
	err = getaddrinfo(client.url.host, port, &hints, &addresses);
	if (err) {
		addresses = NULL;
		fail_soon("cannot find the host",
			  err == EAI_SYSTEM ? strerror(errno) : gai_strerror(err));
		return;
	}
	next_address = addresses;
	connect_to_next(EHOSTUNREACH);
}

/* From now on, every byte in either direction goes through TLS. */
void transport_start_tls(void)
{
	if (secure_start())
		write_records();
	else
		fail_soon("cannot start TLS", tls_error_text());
}

void transport_send(const uint8_t *bytes, size_t length)
{
	if (!secure_has_started())
		write_to_stream(bytes, length);
	else if (secure_send(bytes, length))
		write_records();
	else
		fail_soon("cannot send", tls_error_text());
}

void transport_close(void)
{
	event_del(failure_event);
	secure_end();
	close_stream();
	if (addresses)
		freeaddrinfo(addresses);
	addresses = NULL;
	next_address = NULL;
}
