// SPDX-License-Identifier: GPL-2.0
/*
 * These replace the C library's and libevent's own, for libmodbus too: the process has no socket
 * at all. Only libevent's evbuffers are real.
 */

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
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
#define SOCKET_PAIR	      0x20030000
#define DOCUMENTATION_NETWORK 0xc0000200

#define EVENTS_MAX	      (CLIENTS + 32)
#define PORTS_MAX	      4
#define MESSAGE_MAX	      300

struct event {
	int fd;
	bool persists;
	bool added;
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

static struct bufferevent {
	bool open;
	bool reading;
	bool stalled;
	short deferred_event;
	size_t input_max;
	struct evbuffer *input;
	struct evbuffer *output;
	struct evbuffer *lengths; /* a size_t for each message in the output */
	bufferevent_data_cb on_input;
	bufferevent_data_cb on_all_sent;
	bufferevent_event_cb on_event;
	void *data;
} connections[CLIENTS];

/* Whether any connection may have output or a deferred event. */
static bool work_waits;

/* The message that is in the socket pair. */
static uint8_t paired[MESSAGE_MAX];
static size_t paired_length;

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
	*event = (struct event){ fd, what & EV_PERSIST, false, callback, data };
	events[num_events++] = event;
	return event;
}

int event_add(struct event *event, const struct timeval *timeout)
{
	event->added = true;
	if (timeout && event->persists)
		event->period_us = timeout->tv_sec * 1000000LL + timeout->tv_usec;
	return 0;
}

int event_del(struct event *event)
{
	event->added = false;
	return 0;
}

void event_free(struct event *event)
{
	size_t i = 0;

	while (events[i] != event)
		i++;
	memmove(events + i, events + i + 1, (--num_events - i) * sizeof(*events));
	free(event);
}

static void deliver_output(struct bufferevent *c)
{
	uint8_t message[MESSAGE_MAX];
	size_t length;

	if (c->stalled || !evbuffer_get_length(c->output))
		return;
	while (evbuffer_remove(c->lengths, &length, sizeof(length)) > 0) {
		REQUIRE(length <= sizeof(message));
		evbuffer_remove(c->output, message, length);
		network_heard(c - connections, message, length);
	}
	c->on_all_sent(c, c->data);
}

/* What libevent does once a callback has returned. A one-shot timer fires without a wait. */
static void finish_pass(void)
{
	while (work_waits) {
		work_waits = false;
		for (struct bufferevent *c = connections; c < connections + CLIENTS; c++) {
			if (c->open && c->deferred_event)
				c->on_event(c, c->deferred_event, c->data);
			if (c->open)
				deliver_output(c);
		}
	}
	for (size_t i = 0; i < num_events; i++) {
		if (events[i]->added && !events[i]->persists) {
			events[i]->added = false;
			events[i]->callback(-1, EV_TIMEOUT, events[i]->data);
		}
	}
}

/* Timers are made at the start and never freed. Anything else has one event. */
void network_fire(int fd)
{
	struct event *due[EVENTS_MAX];
	size_t count = 0;

	for (size_t i = 0; i < num_events; i++) {
		if (events[i]->fd == fd && events[i]->added)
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

static struct bufferevent *still_open(struct bufferevent *c)
{
	REQUIRE(c >= connections && c < connections + CLIENTS && c->open);
	return c;
}

struct bufferevent *bufferevent_socket_new(struct event_base *base, int fd, int options)
{
	struct bufferevent *c = still_open(&connections[fd - CONNECTIONS]);

	REQUIRE(options & BEV_OPT_CLOSE_ON_FREE);
	c->input = evbuffer_new();
	c->output = evbuffer_new();
	c->lengths = evbuffer_new();
	return c;
}

void bufferevent_free(struct bufferevent *c)
{
	still_open(c)->open = false;
	evbuffer_free(c->input);
	evbuffer_free(c->output);
	evbuffer_free(c->lengths);
}

void bufferevent_setcb(struct bufferevent *c, bufferevent_data_cb on_input,
		       bufferevent_data_cb on_all_sent, bufferevent_event_cb on_event, void *data)
{
	c->on_input = on_input;
	c->on_all_sent = on_all_sent;
	c->on_event = on_event;
	c->data = data;
}

void bufferevent_setwatermark(struct bufferevent *c, short what, size_t low, size_t high)
{
	c->input_max = high;
}

int bufferevent_set_max_single_write(struct bufferevent *c, size_t size)
{
	return 0;
}

int bufferevent_enable(struct bufferevent *c, short what)
{
	still_open(c)->reading = true;
	return 0;
}

int bufferevent_disable(struct bufferevent *c, short what)
{
	still_open(c)->reading = false;
	return 0;
}

int bufferevent_getfd(struct bufferevent *c)
{
	return CONNECTIONS + (int)(still_open(c) - connections);
}

struct evbuffer *bufferevent_get_input(struct bufferevent *c)
{
	return still_open(c)->input;
}

struct evbuffer *bufferevent_get_output(struct bufferevent *c)
{
	return still_open(c)->output;
}

int bufferevent_write(struct bufferevent *c, const void *bytes, size_t length)
{
	work_waits = true;
	evbuffer_add(still_open(c)->lengths, &length, sizeof(length));
	return evbuffer_add(c->output, bytes, length);
}

void bufferevent_trigger_event(struct bufferevent *c, short what, int options)
{
	REQUIRE(options & BEV_TRIG_DEFER_CALLBACKS);
	still_open(c)->deferred_event = what;
	work_waits = true;
}

static void name_sender(void *address, socklen_t *size)
{
	*size = sizeof(struct sockaddr_in);
	*(struct sockaddr_in *)address = (struct sockaddr_in){
		AF_INET, htons(sender), { htonl(DOCUMENTATION_NETWORK + HOST_OF(sender)) }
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

int socketpair(int family, int type, int protocol, int pair[2])
{
	pair[0] = SOCKET_PAIR;
	pair[1] = SOCKET_PAIR + 1;
	return 0;
}

int __wrap_close(int fd)
{
	if (fd >= CONNECTIONS && fd < CONNECTIONS + CLIENTS)
		still_open(&connections[fd - CONNECTIONS])->open = false;
	return fd < UDP ? __real_close(fd) : 0;
}

ssize_t send(int fd, const void *bytes, size_t length, int flags)
{
	/* A connection takes nothing directly, so that each message passes through its queue. */
	if (fd >= CONNECTIONS && fd < CONNECTIONS + CLIENTS) {
		errno = EAGAIN;
		return -1;
	}

	/* A reply that was left in the pair would go to the next client. */
	REQUIRE(fd == SOCKET_PAIR && !paired_length && length <= sizeof(paired));
	memcpy(paired, bytes, length);
	paired_length = length;
	return length;
}

ssize_t recv(int fd, void *buffer, size_t size, int flags)
{
	size_t length = paired_length;

	REQUIRE(fd == SOCKET_PAIR + 1 && length && length <= size);
	memcpy(buffer, paired, length);
	paired_length = 0;
	return length;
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
	connections[client] = (struct bufferevent){ .open = true };
	listener->callback(listener, CONNECTIONS + client, (struct sockaddr *)&address, size,
			   listener->data);
	finish_pass();
}

void network_write(uint8_t client, uint16_t port, const uint8_t *bytes, size_t length)
{
	struct bufferevent *c = &connections[client];

	for (int i = 0; i < num_listeners; i++) {
		if (listeners[i].port == port && !c->open)
			connect_to(&listeners[i], client);
	}
	while (length && c->open && c->reading) {
		size_t room = c->input_max - evbuffer_get_length(c->input);
		size_t count = length < room ? length : room;

		REQUIRE(room);
		evbuffer_add(c->input, bytes, count);
		bytes += count;
		length -= count;
		c->on_input(c, c->data);
		finish_pass();
	}
}

/* hartgw reads an end of file, and then fails to send any output that is left. */
void network_hang_up(uint8_t client)
{
	struct bufferevent *c = &connections[client];

	if (c->open && c->reading)
		c->on_event(c, BEV_EVENT_READING | BEV_EVENT_EOF, c->data);
	if (c->open && evbuffer_get_length(c->output))
		c->on_event(c, BEV_EVENT_WRITING | BEV_EVENT_ERROR, c->data);
	finish_pass();
	REQUIRE(!c->open);
}

void network_stall(uint8_t client)
{
	/* More than hartgw keeps for a client. It is never read. */
	static const uint8_t backlog[256 * 1024];
	struct bufferevent *c = &connections[client];

	if (!c->open || c->stalled)
		return;
	c->stalled = true;
	evbuffer_add_reference(c->output, backlog, sizeof(backlog), NULL, NULL);
}

bool network_connected(uint8_t client)
{
	return connections[client].open;
}
