// SPDX-License-Identifier: GPL-2.0
/* A client's frame is for the gateway, or for a field device: directly, or inside command 75 or 77. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "hart-ip.h"

#define PENDING_MAX		8
#define REPEAT_US		60000000
#define COMMAND_POLL_SUB_DEVICE 75
/* Command 77 has a card, a channel and a count of preambles before its frame. */
#define WRAPPED_AT		3
#define NOTE_WRITES		0x10000

/* What is needed to answer: the request's own header, and how it was passed on. */
struct caller {
	uint8_t header[11];
	uint8_t card_and_channel[2];
	uint8_t wrapped; /* 75, 77, or 0 */
	uint16_t sequence;
};

_Static_assert(sizeof(struct caller) <= REQUEST_CONTEXT, "a request carries its caller");

bool session_may_write(const struct session *session)
{
	return config->hart_writes && is_writer(config, (const struct sockaddr *)&session->peer);
}

/* Return: where the data goes, after two status bytes of 0. */
static uint8_t *start_reply(uint8_t *frame, const struct caller *caller)
{
	size_t header = hart_header_size(caller->header[0]);

	memcpy(frame, caller->header, header);
	frame[0] = (frame[0] & ~7) | HART_MESSAGE_REPLY;
	return put_be(frame + header, 0, 2);
}

static void answer_code(struct session *session, const struct caller *caller, uint8_t code)
{
	uint8_t frame[HART_FRAME_MAX], *end = start_reply(frame, caller);

	end[-2] = code;
	session_answer(session, caller->sequence, frame, finish_frame(frame, end));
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
	if (caller->sequence == session->write.sequence && code_means_wait(code))
		session->write.until = 0;
}

/*
 * The low 16 bits of a request's note are the delimiter and the first address byte of the client's
 * frame. NOTE_WRITES is set if the request may change the device.
 */
static void on_device_reply(struct request *request, int err)
{
	uint8_t frame[2 * HART_FRAME_MAX], *reply = request->xfer.frame, *at;
	size_t length = request->xfer.length, header = hart_header_size(reply[0]);
	struct session *session = request->owner;
	bool asked_in_short_frame = !(request->note >> 8 & 0x80);
	struct field_device *device;
	struct caller caller;

	memcpy(&caller, request->context, sizeof(caller));
	session->pending--;
	if (!err && request->may_write && request->note & NOTE_WRITES)
		loop_report_write(request->loop);
	if (err || request->xfer.result != HART_RESULT_REPLY ||
	    (caller.wrapped == COMMAND_POLL_SUB_DEVICE && hart_response_is_error(reply[header]))) {
		answer_code(session, &caller, failure_code(&caller, err));
		return;
	}

	device = reply[0] & 0x80 ? device_named(request->loop, reply + 1) : NULL;
	if (device)
		device->replies++;
	note_code(session, &caller, reply[header]);

	/*
	 * The kernel may have changed the master bit and the form of address. Restore the client's.
	 */
	if (reply[0] & 0x80 && asked_in_short_frame) {
		put_be(reply + 4,
		       HART_MESSAGE_REPLY << 8 | (reply[1] & 0x40) | (request->note & 0x3f), 2);
		reply += 4;
		header -= 4;
		length -= 4;
	}
	reply[1] = (reply[1] & 0x7f) | (request->note & 0x80);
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
		session_answer(session, caller.sequence, frame, finish_frame(frame, at));
}

/*
 * A UDP client retransmits a write if it misses the answer. The retransmission gets the first one's
 * answer, and is not carried out. Any other write is remembered.
 * Return: whether @request is a retransmission.
 */
static bool is_repeated(struct session *s, uint16_t sequence, const struct request *request)
{
	const struct hart_transfer *xfer = &request->xfer;

	if (s->stream || !may_change_device(xfer->frame))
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

/* @frame ends before its check byte. A card that takes no short frames gets a long one. */
static void pass_on(struct session *session, const struct caller *caller, struct loop *loop,
		    const uint8_t *frame, size_t length)
{
	struct request request = { .loop = loop,
				   .done = on_device_reply,
				   .owner = session,
				   .note = get_be(frame, 2),
				   .may_write = session_may_write(session) };
	struct field_device *device = device_addressed(loop, frame);
	bool lengthen = frame[0] == HART_MESSAGE_REQUEST &&
			!(hart_info(loop->files[READ_ONLY])->caps & HART_CAP_SHORT_FRAME);
	uint8_t *at = request.xfer.frame;

	if (!request.may_write && has_expansion_bytes(frame)) {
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
	if (may_change_device(request.xfer.frame))
		request.note |= NOTE_WRITES;
	if (is_repeated(session, caller->sequence, &request))
		return;
	if (session->pending == PENDING_MAX) {
		note_code(session, caller, CODE_BUSY);
		answer_code(session, caller, CODE_BUSY);
		return;
	}
	memcpy(request.context, caller, sizeof(*caller));
	if (device)
		device->requests++;
	session->pending++;
	request_start(&request);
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
	struct call call = { session, request + header, request[header - 1], data };
	unsigned int command = request[header - 2];
	uint8_t code;

	if (command == COMMAND_EXTENDED && call.count < 2) {
		answer_code(session, caller, CODE_TOO_FEW_BYTES);
		return;
	}
	if (command == COMMAND_EXTENDED) {
		command = get_be(call.in, 2);
		call.out = put_be(call.out, command, 2);
		call.in += 2;
		call.count -= 2;
	} else if (command == COMMAND_POLL_SUB_DEVICE || command == COMMAND_WRAP) {
		caller->wrapped = command;
		unwrap(session, caller, call.in, call.count);
		return;
	}

	code = own_command(&call, command);
	if (code)
		answer_code(session, caller, code);
	else
		session_answer(session, caller->sequence, frame, finish_frame(frame, call.out));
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
void route(struct session *session, uint16_t sequence, const uint8_t *frame, size_t length)
{
	struct caller caller = { .sequence = sequence };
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
