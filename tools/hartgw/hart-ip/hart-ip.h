/* SPDX-License-Identifier: GPL-2.0 */
/* The HART-IP server, and the gateway as a HART device. Uses channels/, net/ and config/. */
#ifndef HARTGW_HART_IP_H
#define HARTGW_HART_IP_H

#include "hartgw/channels/channels.h"

#define SUBSCRIPTIONS 16
#define LONG_TAG_SIZE 32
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

/**
 * struct session - a HART-IP client
 * @open: this entry of the table is in use
 * @stream: its TCP connection; NULL over UDP
 * @peer: its address
 * @idle_us: the inactivity time that it was granted
 * @deadline: over UDP, when it is closed unless a message comes
 * @pending: how many of its requests are waiting for a field device
 * @published: the sequence number of the next published message
 * @write: its last write
 * @num_subscriptions: how many of @subscriptions are in use
 * @subscriptions: the devices whose values are published to it
 */
struct session {
	bool open;
	struct stream *stream;
	struct sockaddr_storage peer;
	int64_t idle_us;
	int64_t deadline;
	unsigned int pending;
	uint16_t published;
	struct last_write write;
	size_t num_subscriptions;
	struct subscription subscriptions[SUBSCRIPTIONS];
};

/* A command to the gateway itself. */
struct call {
	struct session *session;
	const uint8_t *in; /* the request's data */
	size_t count; /* of bytes in it */
	uint8_t *out; /* where the reply's next byte goes */
};

/* sessions.c */
bool hart_ip_serve(const struct sockaddr_storage *address);
void hart_ip_reload(void);
void hart_ip_tick(int64_t now);
void session_answer(struct session *session, uint16_t sequence, const uint8_t *frame,
		    size_t length);

/* route.c: passing a client's frame to the gateway or to a field device */
void route(struct session *session, uint16_t sequence, const uint8_t *frame, size_t length);
bool session_may_write(const struct session *session);

/* io-system.c: the gateway as a HART 7 I/O system */
const uint8_t *own_address(void);
struct loop *loop_on_card(uint8_t card, uint8_t channel);
uint8_t own_command(struct call *call, unsigned int command);

/* universal.c: the gateway's tags, and its answers to the universal commands */
uint8_t *put_own_long_tag(uint8_t *at);
bool own_tag_is(unsigned int command, const uint8_t *tag, size_t count);
uint8_t universal_command(struct call *call, unsigned int command);

#endif /* HARTGW_HART_IP_H */
