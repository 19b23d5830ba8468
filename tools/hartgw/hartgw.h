/* SPDX-License-Identifier: GPL-2.0 */
/* The running gateway. It has one thread, and nothing in it waits for a device or a client. */
#ifndef HARTGW_H
#define HARTGW_H

#include <event2/event.h>
#include <hart.h>
#include <sys/queue.h>

#include "config.h"

#define CLIENTS_MAX    64
#define LOOP_DEVICES   15
#define POLL_ADDRESSES 64
#define TICK_US	       250000
#define NOT_A_NUMBER   0x7fa00000
/* A repeated read may get someone else's reply of this age. */
#define SHARE_MS       1000

extern struct event_base *base;
extern struct config *config;

/* database.c */

extern uint16_t registers[REGISTERS];

uint16_t *status_registers(size_t port);
void swap_bytes(uint8_t *bytes, size_t size, long code);
void store(long address, long words, const uint8_t *bytes, size_t size, long swap);
void fetch(long address, uint8_t *bytes, size_t size, long swap);
uint8_t *put(uint8_t *at, uint32_t value, int size);
uint32_t get(const uint8_t *at, int size);
void copy_due(int64_t now);
void database_clear(void);

/* loops.c: the kernel's channels, and requests on them */

#define REQUEST_CONTEXT 16

struct loop;
struct request;

/* @err is why the kernel would not take it. The request is freed after this. */
typedef void request_fn(struct request *request, int err);

struct request {
	struct request *next;
	struct loop *loop;
	request_fn *done; /* NULL once its owner has gone */
	void *owner;
	/* The owner's. */
	uintptr_t note;
	uint8_t context[REQUEST_CONTEXT];
	bool may_write;
	unsigned int max_age_ms;
	uint64_t handle; /* 0 while it waits for one */
	int64_t deadline;
	struct hart_transfer xfer;
};

struct field_device {
	bool known;
	bool online;
	bool lost;
	struct hart_identity id;
	uint16_t requests;
	uint16_t replies;
	uint16_t published;
	int64_t published_at;
};

struct loop {
	unsigned int number;
	/* By whether they may write, so that the kernel judges what a read is. The second may be NULL. */
	struct hart_chan *files[2];
	struct event *events[2];
	struct hart_chan *recorder;
	struct event *recorder_event;
	struct field_device devices[LOOP_DEVICES];
	struct request *requests; /* the oldest first */
};

extern struct loop **loops; /* by ascending number */
extern size_t num_loops;
extern uint16_t device_changes;

void loops_refresh(void);
struct loop *loop_numbered(unsigned int number);
unsigned int poll_address_of(const struct loop *loop, const struct field_device *device);
struct field_device *device_at(struct loop *loop, unsigned int poll_address);
struct field_device *device_named(struct loop *loop, const uint8_t *address);
void loop_record(struct loop *loop, bool on);
int loop_set(struct loop *loop, enum hart_setting id, int32_t value);
void request_start(const struct request *model);
bool requests_abandon(const void *owner);

/* frames.c */

bool is_read(unsigned int command);
uint16_t type_word(const struct hart_identity *id);
size_t finish_frame(uint8_t *frame, const uint8_t *end);
size_t build_request(uint8_t *frame, const struct loop *loop, const struct field_device *device,
		     bool use_long, uint8_t command, const uint8_t *data, size_t count);
size_t cached_reply(struct loop *loop, const struct field_device *device, uint8_t command,
		    uint8_t *frame, uint32_t *age_ms);
uint16_t status_word(const uint8_t *frame);
void split_reply(const struct command *command, const uint8_t *frame, size_t length);

/* ports.c: what a [HART PORT x] section asks for */

/* The part of an auto-poll block that the kernel does not cache. */
struct details {
	uint8_t bits;
	uint8_t asked;
	uint8_t identity[17];
	uint8_t sensor[16];
	uint8_t output[18];
	bool changed;
	struct hart_identity id;
	int64_t renew_at;
};

struct row_state {
	bool ran;
	bool online; /* its device, when last looked at */
	bool cold;
	bool was_lost;
	uint8_t address[HART_ADDRESS_SIZE];
	int64_t due_at;
	uint8_t sent[FIXED_MAX];
};

struct port {
	size_t index;
	const struct port_config *config;
	struct loop *loop; /* NULL while there is no such channel */
	long named; /* the poll address of the device that its name picks, or UNSET */
	struct details *details;
	struct row_state *rows;
	size_t next_row;
	bool busy;
	size_t row_out;
	struct {
		long failures; /* in a row */
		int64_t until;
	} rests[POLL_ADDRESSES];
	uint16_t *status;
};

/* 4.3.2 */
enum {
	STATUS_STATE,
	STATUS_COMM_STATE,
	STATUS_IN_ERROR,
	STATUS_POLL_LIST,
	STATUS_LONG_ADDRESS,
	STATUS_COMMAND,
	STATUS_REQUESTS,
	STATUS_RESPONSES,
	STATUS_CONFIGURATION,
	STATUS_ERROR,
	STATUS_LAST_ERROR,
	STATUS_COMMAND_ERRORS = 100,
};

void ports_start(const struct config *old);
void ports_bind(void);
void ports_forget(const struct loop *loop);
void ports_tick(int64_t now);
void ports_run_commands(int64_t now);
void ports_heard_burst(const struct loop *loop, const uint8_t *frame, size_t length);
void ports_written(const struct loop *loop);
struct loop *port_loop(size_t index);

/* blocks.c */
void auto_poll(struct port *port, int64_t now);
void analog_blocks(void);

/* commands.c */
void command_arm(const struct command *command, struct row_state *row);
void commands_run(struct port *port, int64_t now);
void commands_heard_burst(struct port *port, const uint8_t *frame, size_t length);

/* stream.c: TCP connections */

struct stream;

struct protocol {
	size_t header; /* bytes that tell the length */
	/* Return: the whole message's length, or 0 if this is none of ours. */
	size_t (*length)(const uint8_t *header);
	/* Return: false to close the connection. */
	bool (*serve)(struct stream *stream, const uint8_t *message, size_t length);
	void (*closed)(struct stream *stream);
	size_t clients;
};

#define MESSAGE_MAX 300

struct stream {
	LIST_ENTRY(stream) node;
	int fd;
	struct protocol *protocol;
	struct event *event;
	struct sockaddr_storage peer;
	void *session;
	int64_t deadline; /* for the next whole message */
	int64_t idle_us;
	size_t length;
	uint8_t bytes[4 * MESSAGE_MAX];
};

int open_socket(const struct sockaddr_storage *address, int type);
bool same_host(const struct sockaddr_storage *a, const struct sockaddr_storage *b);
bool stream_listen(const struct sockaddr_storage *address, struct protocol *protocol);
void stream_send(struct stream *stream, const void *bytes, size_t length);
void streams_expire(int64_t now);

/* modbus.c */
bool modbus_serve(const struct sockaddr_storage *address);

/* hart-ip.c: sessions */

#define SUBSCRIPTIONS 16

struct session {
	bool open;
	struct stream *stream; /* NULL over UDP */
	struct sockaddr_storage peer;
	int64_t idle_us;
	int64_t deadline;
	unsigned int pending;
	uint16_t published;
	/* The last request that could change a device, for a client that sends it again over UDP. */
	struct {
		uint16_t sequence;
		int64_t until;
		uint8_t frame[HART_FRAME_MAX];
		size_t answer_length;
		uint8_t answer[HART_FRAME_MAX];
	} write;
	size_t num_subscriptions;
	struct subscription {
		uint8_t address[HART_ADDRESS_SIZE];
		uint16_t flags;
	} subscriptions[SUBSCRIPTIONS];
};

bool hart_ip_serve(const struct sockaddr_storage *address);
void hart_ip_tick(int64_t now);
void session_answer(struct session *session, uint16_t sequence, const uint8_t *frame,
		    size_t length);

/* route.c: what becomes of a client's frame */

enum {
	CODE_SELECTION = 2,
	CODE_TOO_LARGE = 3,
	CODE_TOO_SMALL = 4,
	CODE_TOO_FEW_BYTES = 5,
	CODE_NO_SUB_DEVICE = 9,
	CODE_RESTRICTED = 16,
	CODE_BUSY = 32,
	CODE_DELAY_DEAD = 35,
	CODE_DELAY_CONFLICT = 36,
	CODE_NOT_IMPLEMENTED = 64,
	CODE_NO_ANSWER = 0x84,
	CODE_BAD_CHECK_BYTE = 0x88,
};

/* Each channel is one of eight on a made-up card. */
#define CARD_CHANNELS 8

void route(struct session *session, uint16_t sequence, const uint8_t *frame, size_t length);
bool session_may_write(const struct session *session);

/* io-system.c: the gateway as a HART 7 device */

struct call {
	struct session *session;
	const uint8_t *in;
	size_t count;
	uint8_t *out;
};

const uint8_t *own_address(void);
bool own_tag_is(const uint8_t *tag, size_t count);
uint8_t own_command(struct call *call, unsigned int command);

#endif /* HARTGW_H */
