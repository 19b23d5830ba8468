// SPDX-License-Identifier: GPL-2.0
/* A client's frame is for the gateway, or for a field device: directly, or inside command 75 or 77. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "hartgw.h"

#define PENDING_MAX		8
#define REPEAT_US		60000000
#define COMMAND_POLL_SUB_DEVICE 75
#define COMMAND_WRAP		77
#define COMMAND_EXTENDED	31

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
	return put(frame + header, 0, 2);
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
	if (err == -EMSGSIZE || err == -EOPNOTSUPP || err == -EBADMSG)
		return err == -EMSGSIZE ? CODE_TOO_LARGE : CODE_SELECTION;
	return caller->wrapped ? CODE_NO_SUB_DEVICE : CODE_NO_ANSWER;
}

/* A client repeats a request for as long as it is told to wait, and each must reach the device. */
static void note_code(struct session *session, const struct caller *caller, uint8_t code)
{
	if (caller->sequence == session->write.sequence && code >= CODE_BUSY &&
	    code <= CODE_DELAY_CONFLICT && code != CODE_DELAY_DEAD)
		session->write.until = 0;
}

/* The request's note has the delimiter and the first address byte as the client wrote them. */
static void passed(struct request *request, int err)
{
	uint8_t frame[2 * HART_FRAME_MAX], *reply = request->xfer.frame, *at;
	size_t length = request->xfer.length, header = hart_header_size(reply[0]);
	struct session *session = request->owner;
	struct field_device *device;
	struct caller caller;

	memcpy(&caller, request->context, sizeof(caller));
	session->pending--;
	if (err || request->xfer.result != HART_RESULT_REPLY ||
	    (caller.wrapped == COMMAND_POLL_SUB_DEVICE && hart_response_is_error(reply[header]))) {
		answer_code(session, &caller, failure_code(&caller, err));
		return;
	}

	device = reply[0] & 0x80 ? device_named(request->loop, reply + 1) : NULL;
	if (device)
		device->replies++;
	if (!is_read(reply[header - 2]))
		ports_written(request->loop);
	note_code(session, &caller, reply[header]);

	/* The kernel sent it as the master that the channel is, and perhaps with a long address. */
	if (reply[0] & 0x80 && !(request->note >> 8 & 0x80)) {
		put(reply + 4, HART_MESSAGE_REPLY << 8 | (reply[1] & 0x40) | (request->note & 0x3f),
		    2);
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

/* Return: whether it is the last write again, which is then answered as that was, or will be. */
static bool is_repeated(struct session *s, uint16_t sequence, const struct hart_transfer *xfer)
{
	if (s->stream || is_read(xfer->frame[hart_header_size(xfer->frame[0]) - 2]))
		return false;
	if (now_us() < s->write.until && sequence == s->write.sequence &&
	    !memcmp(xfer->frame, s->write.frame, xfer->length)) {
		if (s->write.answer_length)
			session_answer(s, sequence, s->write.answer, s->write.answer_length);
		return true;
	}
	s->write.sequence = sequence;
	s->write.until = now_us() + REPEAT_US;
	s->write.answer_length = 0;
	memcpy(s->write.frame, xfer->frame, xfer->length);
	return false;
}

/* @frame ends before its check byte. A card that takes no short frames gets a long one. */
static void pass_on(struct session *session, const struct caller *caller, struct loop *loop,
		    const uint8_t *frame, size_t length)
{
	struct request request = { .loop = loop,
				   .done = passed,
				   .owner = session,
				   .note = get(frame, 2),
				   .may_write = session_may_write(session) };
	struct field_device *device = frame[0] & 0x80 ? device_named(loop, frame + 1) :
							device_at(loop, frame[1] & 0x3f);
	bool lengthen = frame[0] == HART_MESSAGE_REQUEST &&
			!(hart_info(loop->files[false])->caps & HART_CAP_SHORT_FRAME);
	uint8_t *at = request.xfer.frame;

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
	if (is_repeated(session, caller->sequence, &request.xfer))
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

/* Command 75 has a card, a channel and a poll address; 77 a card, a channel, preambles and a frame. */
static void unwrap(struct session *session, struct caller *caller, const uint8_t *data,
		   size_t count)
{
	size_t header = count > 3 ? hart_header_size(data[3]) : 0;
	bool whole = caller->wrapped == COMMAND_WRAP ?
			     header && count >= 3 + header &&
				     count >= 3 + header + data[2 + header] :
			     count >= 3;
	struct loop *loop = whole && data[1] < CARD_CHANNELS ?
				    loop_numbered(data[0] * CARD_CHANNELS + data[1]) :
				    NULL;

	if (!loop || (caller->wrapped != COMMAND_WRAP && data[2] >= POLL_ADDRESSES)) {
		answer_code(session, caller, whole ? CODE_SELECTION : CODE_TOO_FEW_BYTES);
		return;
	}
	memcpy(caller->card_and_channel, data, 2);
	if (caller->wrapped == COMMAND_WRAP)
		pass_on(session, caller, loop, data + 3, header + data[2 + header]);
	else
		pass_on(session, caller, loop,
			(const uint8_t[]){ HART_MESSAGE_REQUEST, 0x80 | data[2], 0, 0 }, 4);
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
		command = get(call.in, 2);
		call.out = put(call.out, command, 2);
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
	bool by_tag = frame[header - 2] == 21;

	if (by_tag && !own_tag_is(frame + header, frame[header - 1]))
		return false;
	if (!(frame[0] & 0x80))
		return !address[0];
	memcpy(address + 1, frame + 2, HART_ADDRESS_SIZE - 1);
	if (!address[0] && !get(address + 1, 4))
		return by_tag;
	return !memcmp(address, own_address(), HART_ADDRESS_SIZE);
}

/* A device that has moved is remembered on its old loop too, so one that answers goes first. */
static struct loop *loop_with(const uint8_t *address)
{
	struct loop *found = NULL;

	for (size_t i = 0; i < num_loops; i++) {
		const struct field_device *device = device_named(loops[i], address);

		if (device && device->online)
			return loops[i];
		found = device ? loops[i] : found;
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
