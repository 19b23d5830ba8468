/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's channels, their field devices, and requests to those. Uses net/ and config/. */
#ifndef HARTGW_CHANNELS_H
#define HARTGW_CHANNELS_H

#include <hart.h>

#include "frames.h"
#include "hartgw/net/net.h"

#define LOOP_DEVICES	15
#define POLL_ADDRESSES	64
#define NO_POLL_ADDRESS POLL_ADDRESSES
#define NOT_A_NUMBER	0x7fa00000
#define UNIT_NOT_USED	250
#define REQUEST_CONTEXT 32

/* loops.c */

struct request;

/* @err is 0, or why the request has no result from the kernel. The request is freed afterwards. */
typedef void request_fn(struct request *request, int err);

/**
 * struct request - one HART transaction that the gateway has asked for
 * @next: the next newer request on the same loop
 * @loop: where it is sent
 * @done: called when it ends; NULL once the owner has abandoned it
 * @owner: who asked; one owner's requests on a loop are submitted in order
 * @note: for the owner's own use
 * @context: for the owner's own use
 * @may_write: whether to submit it on the file that is open for writing
 * @max_age_ms: if not 0, the kernel may answer from its reply cache, with a reply this old
 * @handle: the kernel's handle; 0 until the kernel has accepted the request
 * @deadline: when it times out
 * @xfer: the request's frame, and later the result and the reply
 */
struct request {
	struct request *next;
	struct loop *loop;
	request_fn *done;
	void *owner;
	uintptr_t note;
	uint8_t context[REQUEST_CONTEXT];
	bool may_write;
	unsigned int max_age_ms;
	uint64_t handle;
	int64_t deadline;
	struct hart_transfer xfer;
};

/**
 * struct field_device - one place in the kernel's device cache, as of the last refresh
 * @known: the kernel has identified a device in this place
 * @online: the device answers
 * @lost: the device does not answer, and the channel has the device-lost alarm
 * @is_copy: a HART-IP client has brought it, although another channel had it already
 * @id: its identity
 * @requests: how many requests of HART-IP clients were passed to it
 * @replies: how many of those it has answered
 * @published: how many of its values were published to HART-IP clients
 * @published_at: when the last one was
 */
struct field_device {
	bool known;
	bool online;
	bool lost;
	bool is_copy;
	struct hart_identity id;
	uint16_t requests;
	uint16_t replies;
	uint16_t published;
	int64_t published_at;
};

/* A read-only client's requests go to a read-only file, so that the kernel refuses its writes. */
enum {
	READ_ONLY,
	READ_WRITE,
};

/**
 * struct loop - an open channel
 * @number: the N of hartN
 * @files: the channel, opened twice; files[READ_WRITE] is NULL without permission to write
 * @events: fire when the file with the same index has results
 * @recorder: a third file that records frames, while @bursts_wanted; otherwise NULL
 * @recorder_event: fires when @recorder has frames
 * @bursts_wanted: whether the listener wants this loop's bursts
 * @status: the channel, as of the last refresh
 * @diagnosis: the diagnosis that was last logged
 * @diagnosis_address: the poll address that was logged with it
 * @devices: indexed as in the kernel's cache
 * @requests: those that have not ended, the oldest first
 */
struct loop {
	unsigned int number;
	struct hart_chan *files[2];
	struct event *events[2];
	struct hart_chan *recorder;
	struct event *recorder_event;
	bool bursts_wanted;
	struct hart_status status;
	uint32_t diagnosis;
	uint32_t diagnosis_address;
	struct field_device devices[LOOP_DEVICES];
	struct request *requests;
};

/**
 * struct loop_listener - how the layer above learns what happens on the loops
 * @refreshed: the lists of loops and devices have been read again
 * @gone: a channel has disappeared; its requests are ended after this call
 * @burst: a device has sent a valid burst frame
 * @written: a request may have changed a device on the loop
 */
struct loop_listener {
	void (*refreshed)(void);
	void (*gone)(const struct loop *loop);
	void (*burst)(const struct loop *loop, const uint8_t *frame, size_t length);
	void (*written)(const struct loop *loop);
};

extern struct loop **loops; /* by ascending number */
extern size_t num_loops;
/* Rises whenever a device comes, goes, or changes its tag. */
extern uint16_t device_changes;

void loops_start(const struct loop_listener *new_listener);
void loops_refresh(void);
void loops_lock(void);
void loops_unlock(void);
struct loop *loop_numbered(unsigned int number);
void loop_record(struct loop *loop, bool on);
int loop_set(struct loop *loop, enum hart_setting id, int32_t value);
const char *loop_strerror(const struct loop *loop, int err);
void loop_report_write(const struct loop *loop);

unsigned int poll_address_of(const struct loop *loop, const struct field_device *device);
struct field_device *device_at(struct loop *loop, unsigned int poll_address);
struct field_device *device_named(struct loop *loop, const uint8_t *address);
struct field_device *device_addressed(struct loop *loop, const uint8_t *frame);
bool device_values(const struct loop *loop, const struct field_device *device,
		   struct hart_variables *values);

void request_start(const struct request *model);
bool requests_abandon(const void *owner);
void requests_revoke_writes(const void *owner);

/* frames.c */

bool code_asks_to_repeat(uint8_t code);
uint16_t type_word(const struct hart_identity *id);
size_t build_request(uint8_t *frame, const struct loop *loop, const struct field_device *device,
		     bool use_long, uint8_t command, const uint8_t *data, size_t count);
size_t cached_reply(const struct field_device *device, const struct hart_variables *values,
		    uint8_t command, uint8_t *frame);

/* quality.c */

bool is_usable(const struct hart_variable *var);
uint8_t *put_value(uint8_t *at, const struct hart_variable *var);
bool reads_measurements(unsigned int command);
void hide_bad_values(uint8_t *frame, size_t length, const struct hart_variables *values);

#endif /* HARTGW_CHANNELS_H */
