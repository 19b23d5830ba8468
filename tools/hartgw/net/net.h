/* SPDX-License-Identifier: GPL-2.0 */
/* The event loop, sockets, and TCP connections that are cut into messages. Uses config/. */
#ifndef HARTGW_NET_H
#define HARTGW_NET_H

#include <event2/event.h>
#include <sys/queue.h>

#include "bytes.h"
#include "common/hart-ip.h"
#include "hartgw/config/config.h"

/* For each protocol. */
#define CLIENTS_MAX	 64
#define MESSAGE_MAX	 HART_IP_MESSAGE_MAX
/* One pass of the event loop reads at most this much from a client, and then serves the next. */
#define STREAM_INPUT_MAX 1200

/* The main thread's event loop. No callback in it may wait for a device or a client. */
extern struct event_base *base;

/* socket.c */

int open_socket(const struct sockaddr_storage *address, int type);
bool same_host(const struct sockaddr_storage *a, const struct sockaddr_storage *b);
uint16_t port_of(const struct sockaddr_storage *address);

/* tls.c: TLS with the keys of the file's clients */

struct tls;

struct tls *tls_new(void);
void tls_free(struct tls *tls);
bool tls_receive(struct tls *tls, const uint8_t *bytes, size_t length);
size_t tls_take_output(struct tls *tls, uint8_t *bytes, size_t size);
bool tls_handshake(struct tls *tls);
const struct psk *tls_proved_key(const struct tls *tls);
const char *tls_failure(const struct tls *tls);
ssize_t tls_read(struct tls *tls, uint8_t *bytes, size_t size);
bool tls_write(struct tls *tls, const void *bytes, size_t length);
void tls_end(struct tls *tls);

/* stream.c: TCP connections */

struct stream;

/**
 * struct protocol - what is spoken on a listener's connections
 * @header: how many bytes of a message @length needs
 * @length: returns the whole message's length, or 0 if the header is invalid
 * @serve: handles one message, and returns false to close the connection
 * @closed: called when a connection will serve no more messages; may be NULL
 * @secured: called when a client has proved its key, and returns false to close the connection;
 *	NULL if the protocol has no TLS
 * @clients: how many connections are open; stream.c counts them
 */
struct protocol {
	size_t header;
	size_t (*length)(const uint8_t *header);
	bool (*serve)(struct stream *stream, const uint8_t *message, size_t length);
	void (*closed)(struct stream *stream);
	bool (*secured)(struct stream *stream);
	size_t clients;
};

/**
 * struct stream - a TCP connection
 * @node: its place in the list of all connections
 * @protocol: what is spoken on it
 * @fd: its socket
 * @readable: waits for input, until the stream is closing
 * @writable: waits for room in the socket, while there is @output
 * @output: what the socket has not yet taken
 * @peer: the client's address
 * @session: the protocol's own; while it is set, the connection is harder to evict
 * @tls: NULL until the client begins a handshake, which it may do while it has no @session
 * @must_use_tls: the client has announced or begun TLS, so nothing in clear is served any more
 * @idle_us: how long the client may be silent between messages; the protocol sets it
 * @deadline: when it is closed, unless a whole message comes
 * @heard_at: when the last whole message came
 * @closing: it serves no more messages, and is closed when its output has been sent
 * @aborted: it sends and serves nothing more, and the event loop is about to close it
 * @input_length: how many bytes @input has
 * @input: what has been received, and decrypted if need be, and not yet served
 */
struct stream {
	LIST_ENTRY(stream) node;
	struct protocol *protocol;
	int fd;
	struct event *readable;
	struct event *writable;
	struct evbuffer *output;
	struct sockaddr_storage peer;
	void *session;
	struct tls *tls;
	bool must_use_tls;
	int64_t idle_us;
	int64_t deadline;
	int64_t heard_at;
	bool closing;
	bool aborted;
	size_t input_length;
	uint8_t input[STREAM_INPUT_MAX];
};

bool stream_listen(const struct sockaddr_storage *address, struct protocol *protocol);
void stream_send(struct stream *stream, const void *bytes, size_t length);
void stream_abort(struct stream *stream);
void streams_expire(int64_t now);

#endif /* HARTGW_NET_H */
