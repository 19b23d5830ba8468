// SPDX-License-Identifier: GPL-2.0

#include <assert.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "ip-client.h"

#define HEADER	 8
/* The server remembers this many requests. */
#define KEPT	 64
#define GATEWAY	 "264e0000d2"
#define IDENTITY "0000 fe 264e 05 07 01 01 08 %02x 0000d2 05 00 0001 00 0026 0026 01"

struct script script;
struct seen seen;
struct served served[LIST_MAX];
unsigned int num_served;
int create_error;

static int64_t clock_us = 1000 * SEC, last_message_at;
static bool connecting, securing, secured;
static char log_text[1 << 16];
static uint64_t last_id;

/* What the server has sent, and the client has yet to read. */
static uint8_t output[1 << 15];
static size_t output_length;

static struct {
	uint16_t sequence;
	uint8_t frame[HART_FRAME_MAX];
} requests[KEPT];

int64_t __wrap_now_us(void)
{
	return clock_us;
}

void __wrap_warnx(const char *fmt, ...)
{
	size_t used = strlen(log_text);
	va_list args;

	va_start(args, fmt);
	vsnprintf(log_text + used, sizeof(log_text) - used, fmt, args);
	va_end(args);
}

int __wrap_puts(const char *text)
{
	__wrap_warnx("%s\n", text);
	return 0;
}

int logged(const char *text)
{
	int count = 0;

	for (const char *at = log_text; (at = strstr(at, text)); at++)
		count++;
	return count;
}

/* Bytes and hex */

static uint8_t digit(char c)
{
	return c <= '9' ? c - '0' : c - 'a' + 10;
}

/* A "##" becomes the number of bytes after it. Return: the length. */
static size_t from_hex(uint8_t *bytes, const char *hex)
{
	size_t length = 0, counts[4], num_counts = 0;

	for (; *hex; hex++) {
		if (*hex == ' ')
			continue;
		if (*hex == '#')
			counts[num_counts++] = length;
		bytes[length++] = digit(hex[0]) << 4 | digit(hex[1]);
		hex++;
	}
	while (num_counts--)
		bytes[counts[num_counts]] = length - counts[num_counts] - 1;
	return length;
}

static size_t frame_from_hex(uint8_t *frame, const char *hex)
{
	size_t length = from_hex(frame, hex);

	frame[length] = hart_check_byte(frame, length);
	return length + 1;
}

static void frame_to_hex(char *hex, const uint8_t *frame, size_t length)
{
	assert(!hart_frame_fault(frame, length));
	for (size_t i = 0; i < length - 1; i++) {
		*hex++ = "0123456789abcdef"[frame[i] >> 4];
		*hex++ = "0123456789abcdef"[frame[i] & 15];
	}
	*hex = '\0';
}

/* The kernel */

int __wrap_hart_server_create(struct hart_server *server, struct uhart_create *create)
{
	if (create_error || num_served == LIST_MAX)
		return create_error ? create_error : -ENOSPC;
	for (unsigned int i = 0; i < num_served; i++)
		assert(!served[i].exists || strcmp(served[i].create.port, create->port));

	create->attach.minor = num_served;
	served[num_served++] = (struct served){ .create = *create, .exists = true };
	return 0;
}

int __wrap_hart_server_destroy(struct hart_server *server, unsigned int minor)
{
	assert(served[minor].exists);
	served[minor].exists = false;
	return 0;
}

static struct served *first_unread(void)
{
	for (struct served *s = served; s < served + num_served; s++) {
		if (s->unread && !s->lost)
			return s;
	}
	return NULL;
}

int __wrap_hart_server_take(struct hart_server *server, struct uhart_event *request)
{
	struct served *s = first_unread();

	s->unread = false;
	s->request.id = ++last_id;
	*request = s->request;
	return 0;
}

/* The client must not speak of a request that has ended. */
static struct served *holder_of(const struct uhart_event *request)
{
	assert(request->id && served[request->minor].request.id == request->id);
	return &served[request->minor];
}

int __wrap_hart_server_wanted(struct hart_server *server, const struct uhart_event *request)
{
	return holder_of(request)->cancelled ? -ECANCELED : 0;
}

int __wrap_hart_server_reply(struct hart_server *server, const struct uhart_event *request,
			     const uint8_t *frame, size_t length)
{
	struct served *s = holder_of(request);

	frame_to_hex(s->answer, frame, length);
	assert((frame[0] & 0x9f) == ((request->frame[0] & 0x80) | HART_MESSAGE_REPLY));
	assert(command_of(frame) == command_of(request->frame));
	s->request.id = 0;
	return 0;
}

int __wrap_hart_server_fail(struct hart_server *server, const struct uhart_event *request,
			    enum uhart_event_type cause)
{
	static const char *const words[] = { "no reply", "not sent", "no device", "refused" };
	struct served *s = holder_of(request);

	snprintf(s->answer, sizeof(s->answer), "%s", words[cause - UHART_NO_REPLY]);
	s->request.id = 0;
	return 0;
}

int __wrap_hart_server_publish(struct hart_server *server, unsigned int minor, const uint8_t *frame,
			       size_t length)
{
	assert(served[minor].exists && !served[minor].lost && (frame[0] & 0x9f) == 0x81);
	frame_to_hex(served[minor].burst, frame, length);
	served[minor].bursts++;
	return 0;
}

int __wrap_hart_server_set_lost(struct hart_server *server, unsigned int minor, bool lost)
{
	struct served *s = &served[minor];

	s->lost = lost;
	if (lost && s->request.id) {
		snprintf(s->answer, sizeof(s->answer), "taken back");
		s->request.id = 0;
	}
	return 0;
}

/* The server */

static uint8_t version_in_use(void)
{
	return client.psk.length ? 2 : 1;
}

static void queue_output(const uint8_t *bytes, size_t length)
{
	assert(output_length + length <= sizeof(output));
	memcpy(output + output_length, bytes, length);
	output_length += length;
}

static void queue_message(uint8_t version, uint8_t type, uint8_t id, uint8_t status,
			  uint16_t sequence, const uint8_t *body, size_t length)
{
	size_t total = HEADER + length;

	queue_output((uint8_t[]){ version, type, id, status, sequence >> 8, sequence, total >> 8,
				  total },
		     HEADER);
	if (length)
		queue_output(body, length);
}

static __printf(2, 3) void queue_reply(uint16_t sequence, const char *fmt, ...)
{
	uint8_t frame[HART_FRAME_MAX];
	char hex[256];
	va_list args;

	va_start(args, fmt);
	vsnprintf(hex, sizeof(hex), fmt, args);
	va_end(args);
	queue_message(version_in_use(), 1, 3, 0, sequence, frame, frame_from_hex(frame, hex));
}

static void give_entry(uint16_t sequence, unsigned int index)
{
	unsigned int id;

	if (script.before_entry)
		script.before_entry(index);
	if (!index || index > script.count) {
		queue_reply(sequence, "86" GATEWAY "54 ## 0200");
		return;
	}
	if (index == script.bad_index) {
		if (script.bad_entry)
			queue_reply(sequence, "86" GATEWAY "54 ## %s", script.bad_entry);
		return;
	}
	id = script.ids[index - 1];
	queue_reply(sequence, "86" GATEWAY "54 ## 0000 %04x %02x 01 0026 e1a0 %06x 07 %064x", index,
		    id % 256, id, 0);
}

/* Return: whether the frame is for the server itself. */
static bool answer_own(uint16_t sequence, const uint8_t *frame)
{
	unsigned int command = command_of(frame);

	if (script.only_long && !memcmp(frame, "\x82\x80\0\0\0\0\0", 7)) {
		queue_reply(sequence, "86" GATEWAY "00 ##" IDENTITY, script.alone ? 0 : 4);
		return true;
	}
	if (frame[0] == 0x02 && command)
		return false;
	if (frame[0] == 0x02 && (frame[1] & 0x3f) == script.poll_address && !script.only_long)
		queue_reply(sequence, "06 %02x 00 ##" IDENTITY, frame[1], script.alone ? 0 : 4);
	if (frame[0] == 0x02 || (command && command == script.ignores))
		return true;

	if (command && command == script.refuses)
		queue_reply(sequence, "86" GATEWAY "%02x ## 4000", command);
	else if (command == 31)
		queue_reply(sequence, "86" GATEWAY "1f ## 0000 0215 0000000000 0001");
	else if (command == 74)
		queue_reply(sequence, "86" GATEWAY "4a ## 0000 fa 02 06 %04x 02 01 03",
			    script.claimed ? script.claimed : script.count + 1);
	else if (command == 84)
		give_entry(sequence, frame[8] << 8 | frame[9]);
	else
		return false;
	return true;
}

static void hear_frame(uint16_t sequence, const uint8_t *frame, size_t length)
{
	char hex[2 * HART_FRAME_MAX];

	frame_to_hex(hex, frame, length);
	seen.by_command[command_of(frame)]++;
	if (command_of(frame) == 31)
		memcpy(seen.subscription, hex, sizeof(hex));
	if (!script.mute && answer_own(sequence, frame))
		return;

	seen.requests++;
	requests[seen.requests % KEPT].sequence = sequence;
	memcpy(requests[seen.requests % KEPT].frame, frame, length);
	memcpy(seen.last, hex, sizeof(hex));
}

void transport_send(const uint8_t *bytes, size_t length)
{
	uint16_t sequence = bytes[4] << 8 | bytes[5];
	uint8_t id = bytes[2], granted[5] = { 1 };

	assert(seen.connected && bytes[0] == version_in_use() && !bytes[1] && id <= 3);
	assert(secured == (client.psk.length && id));
	assert(length == (size_t)(bytes[6] << 8 | bytes[7]));
	seen.by_id[id]++;
	if (id)
		seen.longest_gap_ms = later(seen.longest_gap_ms,
					    (clock_us - last_message_at) / MSEC);
	last_message_at = clock_us;

	put_be(granted + 1, script.idle_ms, 4);
	if (id == 3)
		hear_frame(sequence, bytes + HEADER, length - HEADER);
	else if (id && !script.mute)
		queue_message(version_in_use(), 1, id, 0, sequence, NULL, 0);
	else if (!script.mute)
		queue_message(script.version ? script.version : bytes[0], 1, 0, script.status,
			      sequence, granted, 5);
}

void transport_connect(void)
{
	assert(!seen.connected && !connecting);
	seen.connections++;
	connecting = true;
}

void transport_start_tls(void)
{
	assert(seen.connected && client.psk.length && !securing && !secured);
	seen.handshakes++;
	securing = true;
}

void transport_close(void)
{
	securing = false;
	secured = false;
	seen.connected = false;
	connecting = false;
	output_length = 0;
}

/* The event loop. Return: whether there was an event. */
static bool deliver_event(void)
{
	static uint8_t bytes[sizeof(output)];
	size_t length = output_length;

	if (connecting && script.away) {
		session_fail("cannot connect");
	} else if (connecting) {
		connecting = false;
		seen.connected = true;
		session_connected();
	} else if (securing && (length || script.handshake == HANDSHAKE_FAILS)) {
		session_break("an alert");
	} else if (securing && script.handshake == HANDSHAKE_SUCCEEDS) {
		securing = false;
		secured = true;
		session_open();
	} else if (length) {
		memcpy(bytes, output, length);
		output_length = 0;
		session_receive(bytes, length);
	} else if (first_unread() && relay_has_room() && !client.stopping) {
		relay_take();
	} else {
		return false;
	}
	return true;
}

void pass_ms(int64_t ms)
{
	int64_t end = clock_us + ms * MSEC;
	unsigned int turns = 0;

	while (!client_has_ended()) {
		int64_t due = client_run();

		/* The client must not spin. */
		assert(++turns < 20000);
		if (deliver_event() || due <= clock_us)
			continue;
		if (due > end)
			break;
		clock_us = due;
		turns = 0;
	}
	clock_us = end;
}

void list_devices(unsigned int count)
{
	script.count = count;
	for (unsigned int i = 0; i < count; i++)
		script.ids[i] = i + 1;
}

void give_key(void)
{
	client.psk = (struct psk){ .identity = "historian", .length = 16 };
}

void attach(void)
{
	struct cause why;

	url_parse(&client.url, "hart-ip://192.0.2.1", &why);
	client_start();
	pass_ms(0);
}

void submit_bytes(unsigned int minor, const uint8_t *frame, size_t length)
{
	struct served *s = &served[minor];

	assert(s->exists && !s->request.id);
	s->request = (struct uhart_event){
		.type = UHART_REQUEST,
		.minor = minor,
		.timeout_ms = s->create.attach.config.setting[HART_SET_REPLY_TIMEOUT],
		.length = length,
	};
	memcpy(s->request.frame, frame, length);
	s->unread = true;
	s->cancelled = false;
	*s->answer = '\0';
	pass_ms(0);
}

void submit(unsigned int minor, const char *hex)
{
	uint8_t frame[HART_FRAME_MAX];

	submit_bytes(minor, frame, frame_from_hex(frame, hex));
}

void send_raw(const uint8_t *bytes, size_t length)
{
	if (seen.connected)
		queue_output(bytes, length);
	pass_ms(0);
}

void send_message(uint8_t type, uint8_t id, uint8_t status, uint16_t sequence, const uint8_t *body,
		  size_t length)
{
	if (seen.connected)
		queue_message(version_in_use(), type, id, status, sequence, body, length);
	pass_ms(0);
}

const uint8_t *request_frame(unsigned int number)
{
	return requests[number % KEPT].frame;
}

void respond_bytes(unsigned int number, const uint8_t *frame, size_t length)
{
	send_message(1, 3, 0, requests[number % KEPT].sequence, frame, length);
}

void respond_to(unsigned int number, const char *hex)
{
	uint8_t frame[HART_FRAME_MAX];

	respond_bytes(number, frame, frame_from_hex(frame, hex));
}

void respond(const char *hex)
{
	respond_to(seen.requests, hex);
}

void publish(const char *hex)
{
	uint8_t frame[HART_FRAME_MAX];

	send_message(2, 3, 0, 0, frame, frame_from_hex(frame, hex));
}

void send_bytes(const char *hex)
{
	uint8_t bytes[1024];

	send_raw(bytes, from_hex(bytes, hex));
}

void hang_up(void)
{
	if (seen.connected)
		session_break("the server has closed the connection");
	pass_ms(0);
}
