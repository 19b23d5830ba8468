/* SPDX-License-Identifier: GPL-2.0 */
/* A HART-IP server: one field device, or a gateway with many behind it. Times are microseconds. */
#ifndef HARTSIM_SERVER_H
#define HARTSIM_SERVER_H

#include <poll.h>

#include "hartsim/device/call.h"
#include "hartsim/keys.h"

#define SERVERS		   8
#define SERVER_MEMBERS	   1001
#define SERVER_CONNECTIONS 8
#define SERVER_POLLS	   (1 + SERVER_CONNECTIONS)

#define MESSAGE_HEADER	   8
#define MESSAGE_MAX	   1042
#define NO_COMMAND	   (-1)

enum server_kind {
	SERVER_GATEWAY,
	SERVER_DEVICE,
};

enum server_fault {
	SERVER_WORKS,
	SERVER_DOWN, /* it has no connections, and takes none */
	SERVER_SILENT, /* it reads, but neither acts nor sends */
	/* With these it acts as ever, and spoils each message that holds a frame. */
	SERVER_STALLS,
	SERVER_NONSENSE,
	SERVER_SHORT_LENGTH,
	SERVER_LONG_LENGTH,
	SERVER_WRONG_SEQUENCE,
	SERVER_WRONG_ADDRESS,
	SERVER_WRONG_CHECK,
};

enum code_place {
	CODES_OUTER,
	CODES_INNER,
};

struct connection {
	int fd;
	bool in_session;
	bool closing; /* once its output has gone */
	bool stalled; /* its output ends in half a message */
	int64_t idle_limit;
	int64_t heard_at;
	int64_t send_at;
	uint16_t publish_sequence;
	uint16_t subscriptions[SERVER_MEMBERS]; /* flags by member */
	uint16_t subscription_to_all;
	size_t in_length;
	size_t out_length;
	uint8_t in[MESSAGE_MAX];
	uint8_t out[1 << 16];
};

/* A request that a device has carried out, and whose reply the gateway has not yet handed over. */
struct delayed {
	const struct connection *owner; /* NULL if there is no such request */
	struct frame request;
	struct frame reply; /* empty if the device gave none */
	int64_t ready_at;
};

/* Member 0 is the server's own device. The others are behind it, if it is a gateway. */
struct member {
	struct device device;
	bool has_section; /* in the plant file */
	long card;
	long channel;
	struct delayed delayed;
	struct frame published; /* the last one */
	int64_t published_at;
};

/* Documentation/simulator.rst explains the keys that set these fields. */
struct server {
	bool present;
	long number;
	long port;
	int kind; /* an enum server_kind */
	int fault; /* an enum server_fault */

	/* Sessions. */
	long version;
	long initiate_status;
	long session_limit;
	long idle_ms;
	long piece_bytes;
	long batch_ms;
	long drop_after; /* a command, or NO_COMMAND */
	bool publishes;
	long publish_ms;

	/* A gateway. */
	long delay_ms;
	long delayed_limit;
	int codes; /* an enum code_place */
	long silent_code;
	long busy;
	long claims;
	long shift_after;
	bool flags_changes;
	uint64_t list_digest; /* of the list at the last command 74 */

	struct {
		long connections;
		long requests;
		long keep_alives;
		long idle_closes;
		long delayed;
		long cached;
		long misrouted;
		long published;
	} counts;

	long num_members; /* one more than the highest number in use */
	struct member *members[SERVER_MEMBERS]; /* NULL until the plant names it */
	struct connection *connections[SERVER_CONNECTIONS];
	int64_t publish_at;
	int listener;
};

/* One frame from a client, while the server answers it. */
struct exchange {
	struct server *server;
	struct connection *connection;
	int64_t now;
	struct frame request;
	struct call reply; /* its status bytes and data; of length 0 if there is no reply */
};

/* members.c */
void server_init(struct server *server, long number);
struct member *server_member(struct server *server, long number);
struct member *listed_member(const struct server *server, long number);
bool member_is_addressed(const struct member *member, const struct frame *request);
bool member_recall(const struct member *member, const struct frame *request, struct frame *reply);
bool member_ask(struct exchange *x, struct member *member, const struct frame *request,
		struct frame *reply);

/* sockets.c */
int64_t server_run(struct server *server, int64_t now);
void server_watch(const struct server *server, struct pollfd *fds);
void server_serve(struct server *server, const struct pollfd *fds);

/* session.c */
long server_sessions(const struct server *server);
void session_read(struct server *server, struct connection *c, int64_t now);
void session_publish(struct server *server, struct connection *c, const struct frame *frame,
		     int64_t now);

/* commands.c */
bool server_answer(struct exchange *x, struct frame *reply);

/* list.c */
bool list_has_changed(const struct server *server);
void list_read_capabilities(struct exchange *x);
void list_read_entry(struct exchange *x);

/* relay.c */
void relay_request(struct exchange *x);
void relay_forget(struct server *server, const struct connection *c);

/* publish.c */
void publish_read_subscriptions(struct exchange *x);
void publish_subscribe(struct exchange *x);
int64_t publish_run(struct server *server, int64_t now);

/* server-keys.c */
extern const struct key server_keys[], member_keys[];

#endif /* HARTSIM_SERVER_H */
