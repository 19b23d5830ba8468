// SPDX-License-Identifier: GPL-2.0
/*
 * A direct message is a list of commands for the gateway itself, without addresses or check bytes.
 * Each is made into a frame and routed like any other, one after the other, so a command 77 in the
 * list reaches its field device under the same rules.
 */

#include <string.h>

#include "hart-ip.h"

/* The device status and the extended status, with which both the request and the reply begin. */
#define STATUS_SIZE  2
/* Before each command's data: its number in two bytes, and a count. */
#define ENTRY_HEADER 3
/* A reply's entry that has only a response code. */
#define CODE_ENTRY   (ENTRY_HEADER + 1)
#define ENTRY_MAX    (ENTRY_HEADER + UINT8_MAX)
/* With more, the reply could not have room even for the first result. */
#define COMMANDS_MAX (1 + (BODY_MAX - STATUS_SIZE - ENTRY_MAX) / CODE_ENTRY)

static size_t entry_length(const uint8_t *entry)
{
	return ENTRY_HEADER + entry[ENTRY_HEADER - 1];
}

/* Return: how many commands the list has, or -1 if it is cut short. */
static int count_commands(const uint8_t *body, size_t length)
{
	size_t at = STATUS_SIZE;
	int count = 0;

	for (; at + ENTRY_HEADER <= length; count++)
		at += entry_length(body + at);
	return at == length ? count : -1;
}

/* @entry is the request's. Return: the end of the reply's entry, which is written at @at. */
static uint8_t *put_entry(uint8_t *at, const uint8_t *entry, uint8_t code, const uint8_t *data,
			  size_t count)
{
	at = put_be(at, get_be(entry, 2), 2);
	at = put_be(at, 1 + count, 1);
	at = put_be(at, code, 1);
	return count ? mempcpy(at, data, count) : at;
}

static void finish_command(struct direct *d, uint8_t code, const uint8_t *data, size_t count)
{
	const uint8_t *entry = d->request + d->next;

	d->reply_length = put_entry(d->reply + d->reply_length, entry, code, data, count) -
			  d->reply;
	d->next += entry_length(entry);
	d->commands_left--;
}

/* A command runs only if the reply is sure to have room for its result, and for the later codes. */
static void start_command(struct session *session)
{
	struct direct *d = &session->direct;
	size_t needed = ENTRY_MAX + (d->commands_left - 1) * CODE_ENTRY;
	const uint8_t *entry = d->request + d->next;
	uint8_t frame[HART_FRAME_MAX];
	int length = hart_frame_build(frame, own_address(), get_be(entry, 2), entry + ENTRY_HEADER,
				      entry[ENTRY_HEADER - 1]);

	if (length < 0 || d->reply_length + needed > BODY_MAX) {
		finish_command(d, CODE_TOO_LARGE, NULL, 0);
		return;
	}
	d->awaits_answer = true;
	route_direct(session, frame, length);
}

static void send_reply(struct session *session, struct hart_ip_header request, const uint8_t *reply,
		       size_t length)
{
	session->record->responses++;
	respond(&session->origin, request, 0, reply, length);
}

/* Run commands until one has to wait for a field device, or the reply is complete. */
static void run_commands(struct session *session)
{
	struct direct *d = &session->direct;

	d->is_in_loop = true;
	while (d->commands_left && !d->awaits_answer) {
		unsigned int writes = session->writes;

		start_command(session);
		if (session->writes != writes)
			d->repeats_until = now_us() + REPEAT_US;
	}
	d->is_in_loop = false;

	if (d->commands_left)
		return;
	if (d->repeats_until)
		session->writing_direct = *d;
	send_reply(session, d->header, d->reply, d->reply_length);
}

/* @frame answers the command that is running. */
void direct_answer(struct session *session, const uint8_t *frame)
{
	const uint8_t *data = frame + hart_header_size(frame[0]);
	struct direct *d = &session->direct;
	bool is_in_command_31 = command_of(frame) != get_be(d->request + d->next, 2);
	/* The frame's two status bytes, and the number inside command 31, are not part of the data. */
	size_t count = data[-1], skipped = is_in_command_31 ? 4 : 2;

	finish_command(d, data[0], data + skipped, count > skipped ? count - skipped : 0);
	d->awaits_answer = false;
	if (!d->is_in_loop)
		run_commands(session);
}

static bool is_same_message(const struct direct *d, struct hart_ip_header request,
			    const uint8_t *body, size_t length)
{
	return request.sequence == d->header.sequence && length == d->request_length &&
	       !memcmp(body, d->request, length);
}

/*
 * A UDP client sends a message again if it misses the reply, and a write must not be done twice.
 * Return: whether this is such a retransmission. It has then been answered, or will be.
 */
static bool takes_retransmission(struct session *session, struct hart_ip_header request,
				 const uint8_t *body, size_t length)
{
	const struct direct *written = &session->writing_direct;

	if (session->origin.stream)
		return false;
	if (now_us() < written->repeats_until && is_same_message(written, request, body, length)) {
		send_reply(session, request, written->reply, written->reply_length);
		return true;
	}
	return session->direct.commands_left &&
	       is_same_message(&session->direct, request, body, length);
}

static void answer_busy(struct session *session, struct hart_ip_header request, const uint8_t *body,
			size_t length)
{
	uint8_t reply[BODY_MAX] = {}, *end = reply + STATUS_SIZE;

	for (size_t at = STATUS_SIZE; at < length; at += entry_length(body + at))
		end = put_entry(end, body + at, CODE_BUSY, NULL, 0);
	send_reply(session, request, reply, end - reply);
}

/* Return: false, with nothing done, if the list is cut short or too long to be answered. */
bool direct_serve(struct session *session, struct hart_ip_header request, const uint8_t *body,
		  size_t length)
{
	int count = count_commands(body, length);
	struct direct *d = &session->direct;

	if (count < 0 || count > (int)COMMANDS_MAX)
		return false;

	session->record->requests++;
	if (takes_retransmission(session, request, body, length))
		return true;
	if (d->commands_left) {
		answer_busy(session, request, body, length);
		return true;
	}

	*d = (struct direct){ .header = request,
			      .commands_left = count,
			      .next = STATUS_SIZE,
			      .request_length = length,
			      .reply_length = STATUS_SIZE };
	memcpy(d->request, body, length);
	run_commands(session);
	return true;
}
