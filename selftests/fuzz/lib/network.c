// SPDX-License-Identifier: GPL-2.0
/* These replace the C library's own, for libmodbus too: the process has no socket at all. */

#include <errno.h>
#include <event2/event.h>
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

#define EVENTS_MAX	      (CLIENTS + 32)
#define PORTS_MAX	      4

struct event {
	int fd;
	bool added;
	event_callback_fn callback;
	void *data;
};

static struct event *events[EVENTS_MAX];
static size_t num_events;

static uint16_t ports[PORTS_MAX];
static int num_ports;

static struct connection {
	bool open;
	bool ended;
	bool stalled;
} connections[CLIENTS];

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
	*event = (struct event){ fd, false, callback, data };
	events[num_events++] = event;
	return event;
}

int event_add(struct event *event, const struct timeval *timeout)
{
	event->added = true;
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
}

static struct connection *connection_of(int fd)
{
	REQUIRE(fd >= CONNECTIONS && fd < CONNECTIONS + CLIENTS &&
		connections[fd - CONNECTIONS].open);
	return &connections[fd - CONNECTIONS];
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
	REQUIRE(num_ports < PORTS_MAX);
	return (type & ~(SOCK_NONBLOCK | SOCK_CLOEXEC)) == SOCK_DGRAM ? UDP :
									LISTENERS + num_ports++;
}

int bind(int fd, __CONST_SOCKADDR_ARG address, socklen_t size)
{
	if (fd != UDP)
		ports[fd - LISTENERS] = ntohs(address.__sockaddr_in__->sin_port);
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

int accept4(int fd, __SOCKADDR_ARG address, socklen_t *size, int flags)
{
	name_sender(address.__sockaddr__, size);
	connections[sender] = (struct connection){ .open = true };
	return CONNECTIONS + sender;
}

int shutdown(int fd, int how)
{
	connection_of(fd)->ended = true;
	return 0;
}

int __wrap_close(int fd)
{
	if (fd >= CONNECTIONS && fd < CONNECTIONS + CLIENTS)
		connection_of(fd)->open = false;
	return fd < UDP ? __real_close(fd) : 0;
}

ssize_t recv(int fd, void *buffer, size_t size, int flags)
{
	size_t count = unread_length < size ? unread_length : size;

	if (connection_of(fd)->ended)
		return 0;
	REQUIRE(size);
	memcpy(buffer, unread, count);
	unread += count;
	unread_length -= count;
	errno = EAGAIN;
	return count ?: -1;
}

ssize_t send(int fd, const void *bytes, size_t length, int flags)
{
	errno = EAGAIN;
	if (connection_of(fd)->ended || connection_of(fd)->stalled)
		return -1;
	network_heard(fd - CONNECTIONS, bytes, length);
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

void network_write(uint8_t client, uint16_t port, const uint8_t *bytes, size_t length)
{
	arrive(client, bytes, length);
	for (int i = 0; i < num_ports; i++) {
		if (ports[i] == port && !connections[client].open)
			network_fire(LISTENERS + i);
	}
	while (unread_length && connections[client].open)
		network_fire(CONNECTIONS + client);
}

void network_hang_up(uint8_t client)
{
	connections[client].ended = true;
	network_fire(CONNECTIONS + client);
	REQUIRE(!connections[client].open);
}

void network_stall(uint8_t client)
{
	connections[client].stalled = true;
}

bool network_connected(uint8_t client)
{
	return connections[client].open;
}
