/* SPDX-License-Identifier: GPL-2.0 */
/* The HART-IP server, and the gateway as a HART device. Uses channels/, net/ and config/. */
#ifndef HARTGW_HART_IP_H
#define HARTGW_HART_IP_H

#include "common/hart-ip.h"
#include "hartgw/channels/channels.h"

#define SUBSCRIPTIONS 16
#define LONG_TAG_SIZE 32
#define BODY_MAX      (HART_IP_MESSAGE_MAX - HART_IP_HEADER)
/* For so long, a UDP client's repeat of a write is taken for a retransmission. */
#define REPEAT_US     60000000
/* HART-IP addresses a channel by card and number, so hartN is channel N % 8 of card N / 8. */
#define CARD_CHANNELS 8

/**
 * struct last_write - a UDP session's last request that could change a device
 * @sequence: its sequence number
 * @until: up to this time, the same request again is a retransmission, and is not carried out
 * @loop_number: the channel that it went to
 * @frame: the request
 * @answer_length: the length of @answer; 0 while the request is pending
 * @answer: the reply, which a retransmission gets too
 */
struct last_write {
	uint16_t sequence;
	int64_t until;
	unsigned int loop_number;
	uint8_t frame[HART_FRAME_MAX];
	size_t answer_length;
	uint8_t answer[HART_FRAME_MAX];
};

/* What command 533 has asked for. An address of zeros stands for every device. */
struct subscription {
	uint8_t address[HART_ADDRESS_SIZE];
	uint16_t flags;
};

/* Where a client's messages come from, and its replies go. */
struct origin {
	struct stream *stream; /* NULL over UDP */
	struct sockaddr_storage address;
};

/**
 * struct direct - a direct message, and its reply
 * @header: the request's
 * @commands_left: how many of its commands have no result yet
 * @next: where the first of those is in @request
 * @awaits_answer: that command has been routed
 * @is_in_loop: run_commands() is running, and will itself go on after an answer
 * @repeats_until: if the message has written, up to this time a repeat is a retransmission
 * @request_length: the length of @request
 * @reply_length: the length of @reply so far
 * @request: the request's body
 * @reply: the reply's body
 */
struct direct {
	struct hart_ip_header header;
	size_t commands_left;
	size_t next;
	bool awaits_answer;
	bool is_in_loop;
	int64_t repeats_until;
	size_t request_length;
	size_t reply_length;
	uint8_t request[BODY_MAX];
	uint8_t reply[BODY_MAX];
};

/* The bits of a record's status. */
enum {
	AUDIT_WROTE = 0x01,
	AUDIT_BAD_INITIATE = 0x02,
	AUDIT_ABORTED = 0x04,
	AUDIT_TIMED_OUT = 0x08,
	AUDIT_INSECURE = 0x10,
};

/**
 * struct audit_record - a session in the audit log, or a client that was refused one
 * @is_open: the session still runs
 * @client: the client's address
 * @connected_at: in seconds since 1970
 * @disconnected_at: likewise; 0 while @is_open
 * @status: AUDIT_WROTE and the like
 * @changes_at_start: the gateway's configuration change count when the session began
 * @changes_at_end: the same when it ended
 * @published: how many messages were published to it; also the next one's sequence number
 * @requests: how many frames and direct messages it has sent
 * @responses: how many answers to those it has been sent
 */
struct audit_record {
	bool is_open;
	struct sockaddr_storage client;
	int64_t connected_at;
	int64_t disconnected_at;
	uint16_t status;
	uint16_t changes_at_start;
	uint16_t changes_at_end;
	uint32_t published;
	uint32_t requests;
	uint32_t responses;
};

/**
 * struct session - a HART-IP client
 * @open: this entry of the table is in use
 * @origin: its connection and address
 * @version: the version in the messages to it
 * @may_initiate: TLS has begun the session, and no message has come inside TLS yet
 * @idle_us: over UDP, the inactivity time that it was granted
 * @deadline: over UDP, when it is closed unless a message comes
 * @pending: how many of its requests are waiting for a field device
 * @pending_writes: how many of those are writes
 * @writes: how many of its writes have been passed on
 * @record: its record in the audit log
 * @write: its last write
 * @direct: its running or last direct message
 * @writing_direct: the last one that had a write, as it was when it ended
 * @num_subscriptions: how many of @subscriptions are in use
 * @subscriptions: the devices whose values are published to it
 */
struct session {
	bool open;
	struct origin origin;
	uint8_t version;
	bool may_initiate;
	int64_t idle_us;
	int64_t deadline;
	unsigned int pending;
	unsigned int pending_writes;
	unsigned int writes;
	struct audit_record *record;
	struct last_write write;
	struct direct direct;
	struct direct writing_direct;
	size_t num_subscriptions;
	struct subscription subscriptions[SUBSCRIPTIONS];
};

extern struct session sessions[CLIENTS_MAX];

#define for_each_session(s) \
	for (struct session * (s) = sessions; (s) < sessions + CLIENTS_MAX; (s)++)

/* A command to the gateway itself. */
struct call {
	struct session *session;
	unsigned int command;
	const uint8_t *in; /* the request's data */
	size_t count; /* of bytes in it */
	uint8_t *out; /* where the reply's next byte goes */
};

/* messages.c: the sockets, and what each kind of request goes to */
bool hart_ip_serve(const struct sockaddr_storage *address);
void transmit(const struct origin *to, struct hart_ip_header header, const uint8_t *body,
	      size_t length);
void respond(const struct origin *to, struct hart_ip_header request, uint8_t status,
	     const uint8_t *body, size_t length);
void session_answer(struct session *session, uint16_t sequence, const uint8_t *frame,
		    size_t length);

/* sessions.c: how a session begins and ends */
bool session_initiate(const struct origin *origin, struct session *session,
		      struct hart_ip_header request, const uint8_t *body, size_t length);
bool session_open_secured(const struct origin *origin);
void session_close(struct session *session, uint16_t how);
void hart_ip_reload(const struct config *old);
void hart_ip_tick(int64_t now);

/* access.c: who may do what, and the log of it */
const struct psk *origin_key(const struct origin *origin);
bool may_have_session(const struct origin *origin);
bool session_may_write(const struct session *session);
__printf(2, 3) void log_client(const struct origin *origin, const char *fmt, ...);
__printf(2, 3) void log_refusal(const struct origin *origin, const char *fmt, ...);
void log_write(struct session *session, unsigned int command, const char *device);
void log_refused_write(const struct session *session, unsigned int command, const char *device);
void log_access(void);
void refusals_tick(int64_t now);

/* audit.c: the audit log that clients read */
void audit_start(uint16_t port);
void audit_security_changed(void);
struct audit_record *audit_open(const struct origin *origin, uint16_t status);
void audit_close(struct audit_record *record, uint16_t status);
void audit_refusal(const struct origin *origin);
bool audit_serve(struct session *session, struct hart_ip_header request, const uint8_t *body,
		 size_t length);

/* direct.c: lists of commands in one message */
bool direct_serve(struct session *session, struct hart_ip_header request, const uint8_t *body,
		  size_t length);
void direct_answer(struct session *session, const uint8_t *frame);

/* publish.c */
void publish_new_values(void);

/* route.c: passing a client's frame to the gateway or to a field device */
void route(struct session *session, uint16_t sequence, const uint8_t *frame, size_t length);
void route_direct(struct session *session, const uint8_t *frame, size_t length);

/* io-system.c: the gateway as a HART 7 I/O system */
const uint8_t *own_address(void);
struct loop *loop_on_card(uint8_t card, uint8_t channel);
uint8_t own_command(struct call *call);

/* universal.c: the gateway's tags, and its answers to the universal commands */
uint8_t *put_own_long_tag(uint8_t *at);
bool own_tag_is(unsigned int command, const uint8_t *tag, size_t count);
uint8_t universal_command(struct call *call);

#endif /* HARTGW_HART_IP_H */
