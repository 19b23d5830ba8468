// SPDX-License-Identifier: GPL-2.0
/*
 * These replace the C library's and libevent's own: the process has no socket at all. Only
 * libevent's evbuffers are real.
 */

#include <errno.h>
#include <event2/buffer.h>
#include <event2/event.h>
#include <event2/listener.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "network.h"
#include "linker.h"

/* No real file has such a number. A listener's ends in its port, and a connection's in its client. */
#define UDP		      0x20000000
#define LISTENERS	      0x20010000
#define CONNECTIONS	      0x20020000
#define DOCUMENTATION_NETWORK 0xc0000200

#define EVENTS_MAX	      (2 * CLIENTS + 32)
#define PORTS_MAX	      4
#define MESSAGE_MAX	      2048

struct event {
	int fd;
	short what;
	bool added;
	bool active;
	event_callback_fn callback;
	void *data;
	int64_t period_us;
};

static struct event *events[EVENTS_MAX];
static size_t num_events;

static struct evconnlistener {
	uint16_t port;
	bool enabled;
	evconnlistener_cb callback;
	void *data;
} listeners[PORTS_MAX];

static int num_listeners;

static struct connection {
	bool open;
	bool stalled; /* the client reads no more */
	bool hung_up;
} connections[CLIENTS];

static network_ear *interceptors[CLIENTS];
bool all_on_one_host;

/* What is arriving. */
static uint8_t sender;
static const uint8_t *unread;
static size_t unread_length;

struct event_base *event_base_new(void)
{
	return (struct event_base *)events;
}

int event_base_dispatch(struct event_base *base)
{
	network_play();
	return 0;
}

struct event *event_new(struct event_base *base, int fd, short what, event_callback_fn callback,
			void *data)
{
	struct event *event = malloc(sizeof(*event));

	REQUIRE(num_events < EVENTS_MAX);
	*event = (struct event){ .fd = fd, .what = what, .callback = callback, .data = data };
	events[num_events++] = event;
	return event;
}

int event_add(struct event *event, const struct timeval *timeout)
{
	event->added = true;
	if (timeout && event->what & EV_PERSIST)
		event->period_us = timeout->tv_sec * 1000000LL + timeout->tv_usec;
	return 0;
}

int event_del(struct event *event)
{
	event->added = false;
	return 0;
}

void event_active(struct event *event, int what, short calls)
{
	event->active = true;
}

void event_free(struct event *event)
{
	size_t i = 0;

	while (events[i] != event)
		i++;
	memmove(events + i, events + i + 1, (--num_events - i) * sizeof(*events));
	free(event);
}

static struct connection *still_open(int fd)
{
	REQUIRE(fd >= CONNECTIONS && fd < CONNECTIONS + CLIENTS);
	REQUIRE(connections[fd - CONNECTIONS].open);
	return &connections[fd - CONNECTIONS];
}

/* A one-shot timer fires without a wait. A full socket wakes its writer only by failing. */
static bool is_due(const struct event *event)
{
	if (event->active)
		return true;
	if (!event->added || event->what & EV_PERSIST)
		return false;
	return !(event->what & EV_WRITE) || still_open(event->fd)->hung_up;
}

/* What libevent does once a callback has returned. A callback may free events, or wake others. */
static void finish_pass(void)
{
	for (size_t i = 0; i < num_events;) {
		struct event *event = events[i++];

		if (!is_due(event))
			continue;
		event->added = false;
		event->active = false;
		event->callback(event->fd, event->fd < 0 ? EV_TIMEOUT : EV_WRITE, event->data);
		i = 0;
	}
}

/* Timers are made at the start and never freed. Anything else has one event for its input. */
void network_fire(int fd)
{
	struct event *due[EVENTS_MAX];
	size_t count = 0;

	for (size_t i = 0; i < num_events; i++) {
		if (events[i]->fd == fd && events[i]->added && !(events[i]->what & EV_WRITE))
			due[count++] = events[i];
	}
	for (size_t i = 0; i < count; i++)
		due[i]->callback(fd, fd < 0 ? EV_TIMEOUT : EV_READ, due[i]->data);
	finish_pass();
}

void network_fire_timers(int64_t from_us, int64_t to_us)
{
	struct event *due[EVENTS_MAX];
	size_t count = 0;

	for (size_t i = 0; i < num_events; i++) {
		int64_t period = events[i]->period_us;

		if (period && from_us / period != to_us / period)
			due[count++] = events[i];
	}
	for (size_t i = 0; i < count; i++)
		due[i]->callback(-1, EV_TIMEOUT, due[i]->data);
	finish_pass();
}

struct evconnlistener *evconnlistener_new(struct event_base *base, evconnlistener_cb callback,
					  void *data, unsigned int flags, int backlog, int fd)
{
	struct evconnlistener *listener = &listeners[fd - LISTENERS];

	*listener = (struct evconnlistener){ listener->port, true, callback, data };
	return listener;
}

void evconnlistener_set_error_cb(struct evconnlistener *listener, evconnlistener_errorcb callback)
{
}

int evconnlistener_enable(struct evconnlistener *listener)
{
	listener->enabled = true;
	return 0;
}

int evconnlistener_disable(struct evconnlistener *listener)
{
	listener->enabled = false;
	return 0;
}

static void name_sender(void *address, socklen_t *size)
{
	uint32_t host = all_on_one_host ? 1 : HOST_OF(sender);

	*size = sizeof(struct sockaddr_in);
	*(struct sockaddr_in *)address = (struct sockaddr_in){
		AF_INET, htons(sender), { htonl(DOCUMENTATION_NETWORK + host) }
	};
}

int socket(int family, int type, int protocol)
{
	REQUIRE(num_listeners < PORTS_MAX);
	return (type & ~(SOCK_NONBLOCK | SOCK_CLOEXEC)) == SOCK_DGRAM ? UDP :
									LISTENERS + num_listeners++;
}

int bind(int fd, __CONST_SOCKADDR_ARG address, socklen_t size)
{
	if (fd != UDP)
		listeners[fd - LISTENERS].port = ntohs(address.__sockaddr_in__->sin_port);
	return 0;
}

int listen(int fd, int backlog)
{
	return 0;
}

int setsockopt(int fd, int level, int name, const void *value, socklen_t size)
{
	return 0;
}

int __wrap_close(int fd)
{
	if (fd >= CONNECTIONS && fd < CONNECTIONS + CLIENTS) {
		still_open(fd)->open = false;
		interceptors[fd - CONNECTIONS] = NULL;
	}
	return fd < UDP ? __real_close(fd) : 0;
}

/* A client that reads takes all at once, so @output has one message. */
int evbuffer_write(struct evbuffer *output, int fd)
{
	/* More than hartgw keeps for a client. It is never read. */
	static const uint8_t backlog[256 * 1024];
	struct connection *c = still_open(fd);
	uint8_t message[MESSAGE_MAX];
	int length;

	if (c->stalled) {
		evbuffer_add_reference(output, backlog, sizeof(backlog), NULL, NULL);
		errno = c->hung_up ? EPIPE : EAGAIN;
		return -1;
	}
	length = evbuffer_remove(output, message, sizeof(message));
	REQUIRE(length > 0 && !evbuffer_get_length(output));
	if (interceptors[c - connections])
		interceptors[c - connections](c - connections, message, length);
	else
		network_heard(c - connections, message, length);
	return length;
}

ssize_t recv(int fd, void *buffer, size_t size, int flags)
{
	size_t count = unread_length < size ? unread_length : size;

	if (still_open(fd)->hung_up)
		return 0;
	REQUIRE(count && fd == CONNECTIONS + sender);
	memcpy(buffer, unread, count);
	unread += count;
	unread_length -= count;
	return count;
}

ssize_t recvfrom(int fd, void *buffer, size_t size, int flags, __SOCKADDR_ARG from,
		 socklen_t *from_size)
{
	size_t length = unread_length, count = length < size ? length : size;

	name_sender(from.__sockaddr__, from_size);
	memcpy(buffer, unread, count);
	unread_length = 0;
	return flags & MSG_TRUNC ? length : count;
}

ssize_t sendto(int fd, const void *bytes, size_t length, int flags, __CONST_SOCKADDR_ARG to,
	       socklen_t size)
{
	uint8_t client = ntohs(to.__sockaddr_in__->sin_port);

	REQUIRE(fd == UDP && ntohl(to.__sockaddr_in__->sin_addr.s_addr) ==
				     DOCUMENTATION_NETWORK + HOST_OF(client));
	network_heard(client, bytes, length);
	return length;
}

static void arrive(uint8_t client, const uint8_t *bytes, size_t length)
{
	sender = client;
	unread = bytes;
	unread_length = length;
}

void network_datagram(uint8_t client, const uint8_t *bytes, size_t length)
{
	arrive(client, bytes, length);
	network_fire(UDP);
}

static void connect_to(struct evconnlistener *listener, uint8_t client)
{
	struct sockaddr_in address;
	socklen_t size;

	REQUIRE(listener->enabled);
	sender = client;
	name_sender(&address, &size);
	connections[client] = (struct connection){ .open = true };
	listener->callback(listener, CONNECTIONS + client, (struct sockaddr *)&address, size,
			   listener->data);
	finish_pass();
}

void network_write(uint8_t client, uint16_t port, const uint8_t *bytes, size_t length)
{
	size_t before = 0;

	for (int i = 0; i < num_listeners; i++) {
		if (listeners[i].port == port && !connections[client].open)
			connect_to(&listeners[i], client);
	}

	/* hartgw takes a part in each pass, until it has all or has stopped reading. */
	arrive(client, bytes, length);
	while (unread_length && unread_length != before) {
		before = unread_length;
		network_fire(CONNECTIONS + client);
	}
}

/* hartgw reads an end of file, and then fails to send any output that is left. */
void network_hang_up(uint8_t client)
{
	connections[client].hung_up = true;
	network_fire(CONNECTIONS + client);
	REQUIRE(!connections[client].open);
}

void network_stall(uint8_t client)
{
	connections[client].stalled = true;
}

void network_intercept(uint8_t client, network_ear *ear)
{
	interceptors[client] = ear;
}

bool network_is_intercepted(uint8_t client)
{
	return interceptors[client];
}

bool network_connected(uint8_t client)
{
	return connections[client].open;
}
