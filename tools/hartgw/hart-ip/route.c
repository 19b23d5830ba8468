// SPDX-License-Identifier: GPL-2.0
/* A client's frame is for the gateway, or for a field device: directly, or inside command 75 or 77. */

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hart-ip.h"

#define PENDING_MAX		8
#define COMMAND_POLL_SUB_DEVICE 75
/* Command 77 has a card, a channel and a count of preambles before its frame. */
#define WRAPPED_AT		3
#define DEVICE_NAME_SIZE	96

/**
 * struct caller - what is needed to answer a request
 * @header: the request's own header
 * @card_and_channel: those that command 75 or 77 has named
 * @wrapped: 75 or 77 if the request is one of these, or 0
 * @sequence: the sequence number of its message
 * @is_direct: the request is a command of the session's direct message
 * @may_change_device: the frame that was passed on is not known to be a read
 * @command: that frame's command
 * @target: that frame's delimiter and address, as the client gave them
 */
struct caller {
	uint8_t header[11];
	uint8_t card_and_channel[2];
	uint8_t wrapped;
	uint16_t sequence;
	bool is_direct;
	bool may_change_device;
	uint16_t command;
	uint8_t target[1 + HART_ADDRESS_SIZE];
};

_Static_assert(sizeof(struct caller) <= REQUEST_CONTEXT, "a request carries its caller");

/* Return: where the data goes, after two status bytes of 0. */
static uint8_t *start_reply(uint8_t *frame, const struct caller *caller)
{
	size_t header = hart_header_size(caller->header[0]);

	memcpy(frame, caller->header, header);
	frame[0] = (frame[0] & ~7) | HART_MESSAGE_REPLY;
	return put_be(frame + header, 0, 2);
}

/* The data of @frame stops at @end. */
static void answer(struct session *session, const struct caller *caller, uint8_t *frame,
		   const uint8_t *end)
{
	size_t length = finish_frame(frame, end);

	if (caller->is_direct)
		direct_answer(session, frame);
	else
		session_answer(session, caller->sequence, frame, length);
}

static void answer_code(struct session *session, const struct caller *caller, uint8_t code)
{
	uint8_t frame[HART_FRAME_MAX], *end = start_reply(frame, caller);

	end[-2] = code;
	answer(session, caller, frame, end);
}

static uint8_t failure_code(const struct caller *caller, int err)
{
	if (err == -EPERM)
		return CODE_RESTRICTED;
	if (err == -EMSGSIZE)
		return CODE_TOO_LARGE;
	if (err == -EOPNOTSUPP || err == -EBADMSG)
		return CODE_SELECTION;
	return caller->wrapped ? CODE_NO_SUB_DEVICE : CODE_NO_ANSWER;
}

/*
 * After "busy" or a delayed response, the client's repeat is no retransmission: it must reach the
 * device.
 */
static void note_code(struct session *session, const struct caller *caller, uint8_t code)
{
	if (!caller->is_direct && caller->sequence == session->write.sequence &&
	    code_means_wait(code))
		session->write.until = 0;
}

/* For the log, as in "hart4@21a0010100 (PT-110)". Return: @name. */
static const char *name_target(char name[DEVICE_NAME_SIZE], struct loop *loop,
			       const struct caller *caller)
{
	const struct field_device *device = device_addressed(loop, caller->target);
	const uint8_t *address = device ? device->id.address : caller->target + 1;
	char tag[HART_TEXT_SIZE(sizeof(device->id.tag))] = "";
	int length;

	if (device || caller->target[0] & 0x80)
		length = sprintf(name, "hart%u@%02x%08x", loop->number, address[0] & 0x3f,
				 get_be(address + 1, 4));
	else
		length = sprintf(name, "hart%u@%u", loop->number, address[0] & 0x3f);

	if (device && device->id.valid & HART_ID_TAG)
		hart_text(tag, device->id.tag, sizeof(device->id.tag));
	if (*tag)
		snprintf(name + length, DEVICE_NAME_SIZE - length, " (%s)", tag);
	return name;
}

/* The log has had the write itself. Add a line unless the device has accepted it. */
static void log_failed_write(const struct request *request, const struct caller *caller, int err)
{
	const uint8_t *reply = request->xfer.frame;
	const struct session *session = request->owner;
	uint8_t code = reply[hart_header_size(reply[0])];
	char name[DEVICE_NAME_SIZE], cause[HART_ERROR_SIZE];

	if (err)
		snprintf(cause, sizeof(cause), "%s", loop_strerror(request->loop, err));
	else if (request->xfer.result != HART_RESULT_REPLY)
		snprintf(cause, sizeof(cause), "%s", hart_result_text(request->xfer.result));
	else if (hart_response_is_error(code))
		snprintf(cause, sizeof(cause), "response code %u", code);
	else
		return;
	log_client(&session->origin, "has no success with command %u to %s: %s", caller->command,
		   name_target(name, request->loop, caller), cause);
}

static void log_refused(const struct session *session, struct loop *loop,
			const struct caller *caller)
{
	char name[DEVICE_NAME_SIZE];

	log_refused_write(session, caller->command, name_target(name, loop, caller));
}

/* Return: the length of the reply at @reply, after it has been given the client's form of address. */
static size_t restore_address(uint8_t **reply, size_t length, const struct caller *caller)
{
	/* A long address has four bytes more than a short one. */
	if (**reply & 0x80 && !(caller->target[0] & 0x80)) {
		uint8_t burst_bit = (*reply)[1] & 0x40;

		*reply += 4;
		put_be(*reply, HART_MESSAGE_REPLY << 8 | burst_bit | (caller->target[1] & 0x3f), 2);
		length -= 4;
	}
	(*reply)[1] = ((*reply)[1] & 0x7f) | (caller->target[1] & 0x80);
	return length;
}

static void on_device_reply(struct request *request, int err)
{
	uint8_t frame[2 * HART_FRAME_MAX], *reply = request->xfer.frame, *at;
	size_t length = request->xfer.length, header = hart_header_size(reply[0]);
	struct session *session = request->owner;
	struct field_device *device;
	struct caller caller;

	memcpy(&caller, request->context, sizeof(caller));
	session->pending--;
	if (request->may_write && caller.may_change_device) {
		session->pending_writes--;
		log_failed_write(request, &caller, err);
		if (!err)
			loop_report_write(request->loop);
	} else if (err == -EPERM) {
		log_refused(session, request->loop, &caller);
	}
	if (err || request->xfer.result != HART_RESULT_REPLY ||
	    (caller.wrapped == COMMAND_POLL_SUB_DEVICE && hart_response_is_error(reply[header]))) {
		answer_code(session, &caller, failure_code(&caller, err));
		return;
	}

	device = reply[0] & 0x80 ? device_named(request->loop, reply + 1) : NULL;
	if (device)
		device->replies++;
	note_code(session, &caller, reply[header]);

	/* The kernel may have changed the master bit and the form of address. */
	length = restore_address(&reply, length, &caller);
	header = hart_header_size(reply[0]);
	at = start_reply(frame, &caller);
	if (caller.wrapped == COMMAND_WRAP)
		at = mempcpy(mempcpy(at, caller.card_and_channel, 2), reply, length - 1);
	else if (caller.wrapped)
		at = mempcpy(at, reply + header + 2, length - header - 3);
	else
		at = mempcpy(frame, reply, length - 1);

	if (at - frame - hart_header_size(frame[0]) > UINT8_MAX)
		answer_code(session, &caller, CODE_TOO_LARGE);
	else
		answer(session, &caller, frame, at);
}

/*
 * A UDP client retransmits a write if it misses the answer. The retransmission gets the first one's
 * answer, and is not carried out. Any other write is remembered.
 * Return: whether @request is a retransmission.
 */
static bool is_repeated(struct session *s, uint16_t sequence, const struct request *request)
{
	const struct hart_transfer *xfer = &request->xfer;

	if (s->origin.stream || !may_change_device(xfer->frame))
		return false;
	if (now_us() < s->write.until && sequence == s->write.sequence &&
	    request->loop->number == s->write.loop_number &&
	    !memcmp(xfer->frame, s->write.frame, xfer->length)) {
		if (s->write.answer_length)
			session_answer(s, sequence, s->write.answer, s->write.answer_length);
		return true;
	}
	s->write.sequence = sequence;
	s->write.until = now_us() + REPEAT_US;
	s->write.loop_number = request->loop->number;
	s->write.answer_length = 0;
	memcpy(s->write.frame, xfer->frame, xfer->length);
	return false;
}

static void start_request(struct session *session, const struct caller *caller,
			  struct request *request)
{
	struct field_device *device = device_addressed(request->loop, caller->target);
	char name[DEVICE_NAME_SIZE];

	if (request->may_write && caller->may_change_device) {
		log_write(session, caller->command, name_target(name, request->loop, caller));
		session->pending_writes++;
	}
	memcpy(request->context, caller, sizeof(*caller));
	if (device)
		device->requests++;
	session->pending++;
	request_start(request);
}

/* @frame ends before its check byte. A card that takes no short frames gets a long one. */
static void pass_on(struct session *session, struct caller *caller, struct loop *loop,
		    const uint8_t *frame, size_t length)
{
	struct request request = { .loop = loop,
				   .done = on_device_reply,
				   .owner = session,
				   .may_write = session_may_write(session) };
	struct field_device *device = device_addressed(loop, frame);
	bool lengthen = frame[0] == HART_MESSAGE_REQUEST &&
			!(hart_info(loop->files[READ_ONLY])->caps & HART_CAP_SHORT_FRAME);
	uint8_t *at = request.xfer.frame;

	memcpy(caller->target, frame, frame[0] & 0x80 ? sizeof(caller->target) : 2);
	caller->command = full_command_of(frame);
	if (!request.may_write && has_expansion_bytes(frame)) {
		log_refused(session, loop, caller);
		answer_code(session, caller, CODE_RESTRICTED);
		return;
	}
	if (lengthen && !device) {
		answer_code(session, caller, CODE_NO_SUB_DEVICE);
		return;
	}

	if (lengthen) {
		hart_frame_build(at, device->id.address, 0, NULL, 0);
		at = mempcpy(at + 1 + HART_ADDRESS_SIZE, frame + 2, length - 2);
	} else {
		at = mempcpy(at, frame, length);
	}
	request.xfer.length = finish_frame(request.xfer.frame, at);
	caller->may_change_device = may_change_device(request.xfer.frame);
	if (!caller->is_direct && is_repeated(session, caller->sequence, &request))
		return;
	if (session->pending == PENDING_MAX) {
		note_code(session, caller, CODE_BUSY);
		answer_code(session, caller, CODE_BUSY);
		return;
	}
	start_request(session, caller, &request);
}

/* Pass on the frame in command 77, or for command 75 send command 0 to the poll address in it. */
static void unwrap(struct session *session, struct caller *caller, const uint8_t *data,
		   size_t count)
{
	bool has_frame = caller->wrapped == COMMAND_WRAP;
	size_t length = wrapped_frame_length(data, count, WRAPPED_AT);
	struct loop *loop;

	if (has_frame ? !length : count < 3) {
		answer_code(session, caller, CODE_TOO_FEW_BYTES);
		return;
	}
	loop = loop_on_card(data[0], data[1]);
	if (!loop || (!has_frame && data[2] >= POLL_ADDRESSES)) {
		answer_code(session, caller, CODE_SELECTION);
		return;
	}

	memcpy(caller->card_and_channel, data, 2);
	if (has_frame) {
		pass_on(session, caller, loop, data + WRAPPED_AT, length);
	} else {
		uint8_t identify[HART_FRAME_MAX];

		length = hart_frame_build_short(identify, data[2], 0, NULL, 0);
		pass_on(session, caller, loop, identify, length - 1);
	}
}

static void answer_own(struct session *session, struct caller *caller, const uint8_t *request)
{
	size_t header = hart_header_size(request[0]);
	uint8_t frame[HART_FRAME_MAX], *data = start_reply(frame, caller);
	unsigned int command = command_of(request);
	struct call call = { session, command, request + header, request[header - 1], data };
	uint8_t code;

	if (command == COMMAND_EXTENDED && call.count < 2) {
		answer_code(session, caller, CODE_TOO_FEW_BYTES);
		return;
	}
	if (command == COMMAND_EXTENDED) {
		call.command = get_be(call.in, 2);
		call.out = put_be(call.out, call.command, 2);
		call.in += 2;
		call.count -= 2;
	} else if (command == COMMAND_POLL_SUB_DEVICE || command == COMMAND_WRAP) {
		caller->wrapped = command;
		unwrap(session, caller, call.in, call.count);
		return;
	}

	code = own_command(&call);
	if (code)
		answer_code(session, caller, code);
	else
		answer(session, caller, frame, call.out);
}

static bool is_for_us(const uint8_t *frame)
{
	size_t header = hart_header_size(frame[0]);
	uint8_t address[HART_ADDRESS_SIZE] = { frame[1] & 0x3f };
	bool by_tag = command_of(frame) == 11 || command_of(frame) == 21;

	if (by_tag && !own_tag_is(command_of(frame), frame + header, frame[header - 1]))
		return false;
	if (!(frame[0] & 0x80))
		return !address[0];
	memcpy(address + 1, frame + 2, HART_ADDRESS_SIZE - 1);
	if (!address[0] && !get_be(address + 1, 4))
		return by_tag;
	return !memcmp(address, own_address(), HART_ADDRESS_SIZE);
}

/* The old loop of a device that has moved still lists it, so prefer the loop where it answers. */
static struct loop *loop_with(const uint8_t *address)
{
	struct loop *found = NULL;

	for (size_t i = 0; i < num_loops; i++) {
		const struct field_device *device = device_named(loops[i], address);

		if (device && device->online)
			return loops[i];
		if (device)
			found = loops[i];
	}
	return found;
}

/* @frame is a whole request. It is answered exactly once, now or later. */
static void route_for(struct session *session, struct caller caller, const uint8_t *frame,
		      size_t length)
{
	struct loop *loop;

	memcpy(caller.header, frame, hart_header_size(frame[0]));
	if (hart_check_byte(frame, length)) {
		answer_code(session, &caller, CODE_BAD_CHECK_BYTE);
	} else if (is_for_us(frame)) {
		answer_own(session, &caller, frame);
	} else {
		loop = frame[0] & 0x80 ? loop_with(frame + 1) : NULL;
		if (loop)
			pass_on(session, &caller, loop, frame, length - 1);
		else
			answer_code(session, &caller, CODE_NO_ANSWER);
	}
}

/* The answer goes to session_answer(). */
void route(struct session *session, uint16_t sequence, const uint8_t *frame, size_t length)
{
	route_for(session, (struct caller){ .sequence = sequence }, frame, length);
}

/* The answer goes to direct_answer(). */
void route_direct(struct session *session, const uint8_t *frame, size_t length)
{
	route_for(session, (struct caller){ .is_direct = true }, frame, length);
}
