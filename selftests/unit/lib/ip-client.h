/* SPDX-License-Identifier: GPL-2.0 */
/*
 * hartattach's HART-IP client in virtual time, between a scripted server and a stand-in for
 * /dev/uhart. Frames are in hex, without a check byte, and "##" stands for a byte count.
 */
#ifndef UNIT_IP_CLIENT_H
#define UNIT_IP_CLIENT_H

#include "hartattach/hart-ip/client.h"

#define LIST_MAX 600

enum handshake {
	HANDSHAKE_SUCCEEDS,
	HANDSHAKE_FAILS,
	HANDSHAKE_STALLS,
};

/**
 * struct script - how the server acts. Its long address is 26 4e 00 00 d2.
 * @away: it refuses connections
 * @mute: it answers nothing by itself
 * @alone: it is a single device, and no gateway
 * @poll_address: where it answers a short command 0
 * @only_long: it answers command 0 to the broadcast address, and no short frame
 * @version: that of its response to an initiate; the initiate's own if this is 0
 * @status: that of the same response
 * @handshake: how a TLS handshake ends
 * @idle_ms: the limit that it grants
 * @ignores: a command of its own that it leaves unanswered, unless this is 0
 * @refuses: a command of its own that gets code 64, unless this is 0
 * @claimed: what command 74 gives as the count, if not 0
 * @count: how many sub-devices it has
 * @ids: their ids. Sub-device N has the address 21 a0 00 N, and is channel 1 of card N % 256.
 * @bad_index: the entry of its list that it does not give, unless this is 0
 * @bad_entry: the status and data that it gives for that entry; NULL for silence
 * @before_entry: called before it gives an entry of its list
 */
struct script {
	bool away;
	bool mute;
	bool alone;
	uint8_t poll_address;
	bool only_long;
	uint8_t version;
	uint8_t status;
	enum handshake handshake;
	uint32_t idle_ms;
	uint8_t ignores;
	uint8_t refuses;
	unsigned int claimed;
	unsigned int count;
	uint16_t ids[LIST_MAX];
	unsigned int bad_index;
	const char *bad_entry;
	void (*before_entry)(unsigned int index);
};

/**
 * struct seen - what the server has seen
 * @connections: attempts to connect
 * @connected: there is a connection
 * @handshakes: how many TLS handshakes the client has begun
 * @by_id: how many messages have had each id
 * @by_command: how many frames have had each outer command
 * @longest_gap_ms: between two messages of a connection
 * @requests: how many frames it has left for the test to answer
 * @last: the latest of those
 * @subscription: the last command 31
 */
struct seen {
	unsigned int connections;
	bool connected;
	unsigned int handshakes;
	unsigned int by_id[4];
	unsigned int by_command[256];
	int64_t longest_gap_ms;
	unsigned int requests;
	char last[2 * HART_FRAME_MAX];
	char subscription[2 * HART_FRAME_MAX];
};

/**
 * struct served - a channel, as the kernel has it
 * @create: what it was made with
 * @exists: it has not been destroyed
 * @lost: the client has said so
 * @unread: @request waits to be taken
 * @cancelled: @request is not wanted any more
 * @request: its request; the id is 0 once that has ended
 * @answer: how that has ended: a frame, "no reply", "not sent", "no device", "refused" or "taken back"
 * @bursts: how many frames have been published
 * @burst: the last of those
 */
struct served {
	struct uhart_create create;
	bool exists;
	bool lost;
	bool unread;
	bool cancelled;
	struct uhart_event request;
	char answer[2 * HART_FRAME_MAX];
	unsigned int bursts;
	char burst[2 * HART_FRAME_MAX];
};

extern struct script script;
extern struct seen seen;
/* By minor number. */
extern struct served served[LIST_MAX];
extern unsigned int num_served;
/* hart_server_create() fails with this, unless it is 0. */
extern int create_error;

/* The server gets sub-devices 1 to @count. */
void list_devices(unsigned int count);
/* The client becomes "historian". If it then sends more than an initiate in clear, the test ends. */
void give_key(void);
void attach(void);
void pass_ms(int64_t ms);
/* How often the log has @text. */
int logged(const char *text);

void submit(unsigned int minor, const char *frame);
void submit_bytes(unsigned int minor, const uint8_t *frame, size_t length);

/* Answer the server's request @number, counted from 1; or its latest. */
void respond_to(unsigned int number, const char *frame);
void respond(const char *frame);
void publish(const char *frame);
void send_bytes(const char *hex);
void hang_up(void);

/* For the fuzzer: the same with bytes, and the frame of request @number. */
void respond_bytes(unsigned int number, const uint8_t *frame, size_t length);
void send_message(uint8_t type, uint8_t id, uint8_t status, uint16_t sequence, const uint8_t *body,
		  size_t length);
void send_raw(const uint8_t *bytes, size_t length);
const uint8_t *request_frame(unsigned int number);

#endif /* UNIT_IP_CLIENT_H */
