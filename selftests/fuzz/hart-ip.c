// SPDX-License-Identifier: GPL-2.0
/*
 * All of hartgw, with clients that send it anything. Clients from 0 speak HART-IP
 * over UDP, from 0x80 over TCP, and from 0xf0 Modbus. Only host 1 may write, and not with
 * the key of the client "reader".
 */

#include <arpa/inet.h>
#include <openssl/ssl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "common/hart-ip.h"
#include "lib/hart.h"
#include "lib/machine.h"
#include "lib/program.h"
#include "lib/tls-client.h"
#include "util.h"

#define FIRST_TCP    0x80
#define FIRST_MODBUS 0xf0
#define MODBUS_PORT  502
#define HEADER	     sizeof(struct hart_ip_header)
#define STEPS_MAX    400

#define READER_KEY   "000102030405060708090a0b0c0d0e0f"
#define WRITER_KEY   "101112131415161718191a1b1c1d1e1f"
#define READER	     "[Client reader]\nKey : " READER_KEY "\n"
#define WRITER	     "[Client writer]\nKey : " WRITER_KEY "\nAllow Writes : Y\n"
#define WITHOUT_CLIENTS               \
	"[HART PORT 0]\n"             \
	"Auto-Poll Code : Not used\n" \
	"[Gateway]\n"                 \
	"Device ID : 0x123456\n"      \
	"Allow HART Writes : Y\n"     \
	"Allow Modbus Writes : Y\n"   \
	"Write Clients : 192.0.2.1\n"

/* hartgw starts with the first. */
static const struct file {
	const char *text;
	bool has_clients;
	bool needs_key;
} files[] = {
	{ WITHOUT_CLIENTS },
	{ WITHOUT_CLIENTS "Allow Sessions Without Key : Y\n" READER WRITER, true },
	{ WITHOUT_CLIENTS READER WRITER, true, true },
	{ WITHOUT_CLIENTS READER, true, true },
};

static const struct file *file;
static SSL_CTX *server_context;
static uint8_t client;
static bool writer_spoke, played;
static size_t last_length;
static uint8_t last[HART_IP_MESSAGE_MAX];

static struct {
	bool raw; /* so there is no telling what it has asked */
	bool subscribed;
	bool is_reader; /* its last handshake was with that name */
	uint16_t unanswered[4]; /* by sequence number */
} clients[CLIENTS];

SSL_CTX *__real_tls_context_new(const SSL_METHOD *method);

/* hartgw keeps its context until it exits, and here it starts again for each input. */
SSL_CTX *__wrap_tls_context_new(const SSL_METHOD *method)
{
	server_context = __real_tls_context_new(method);
	return server_context;
}

/* Each command in the reply has its number, a count, and at least a response code. */
static void check_direct_reply(const uint8_t *body, size_t length)
{
	size_t at = 2;

	for (; at + 3 < length; at += 3 + body[at + 2])
		REQUIRE(body[at + 2]);
	REQUIRE(at == length);
}

static void check_audit_log(const uint8_t *body, size_t length)
{
	REQUIRE(length >= 22 && length == 22 + 58 * body[1] &&
		(!body[1] || body[0] + body[1] <= 128));
}

/* A handshake that is made of raw bytes gets alerts and the like, which are no HART-IP messages. */
static bool is_tls_record(const uint8_t *bytes)
{
	return bytes[0] >= SSL3_RT_CHANGE_CIPHER_SPEC && bytes[0] <= SSL3_RT_APPLICATION_DATA;
}

static void heard_modbus(uint8_t to, const uint8_t *bytes, size_t length)
{
	REQUIRE(length >= 9 && length == 6 + (bytes[4] << 8 | bytes[5]));
	REQUIRE(bytes[7] & 0x80 || bytes[7] <= 4 || HOST_OF(to) == 1);
}

void network_heard(uint8_t to, const uint8_t *bytes, size_t length)
{
	const uint8_t *frame = bytes + HEADER;
	struct hart_ip_header header;
	uint16_t sequence;

	if (to >= FIRST_MODBUS) {
		heard_modbus(to, bytes, length);
		return;
	}

	if (is_tls_record(bytes))
		return;

	REQUIRE(length >= HEADER && length <= sizeof(last));
	memcpy(last, bytes, length);
	last_length = length;
	memcpy(&header, bytes, HEADER);
	sequence = ntohs(header.sequence);
	REQUIRE(header.version == HART_IP_VERSION || header.version == HART_IP_VERSION_TLS);
	REQUIRE(ntohs(header.length) == length);
	/* If a key is needed, nothing but the answer to an initiate goes out in clear. */
	REQUIRE(!file->needs_key || network_is_intercepted(to) || header.id == HART_IP_INITIATE);
	if (header.id == HART_IP_DIRECT && header.type == HART_IP_RESPONSE)
		check_direct_reply(frame, length - HEADER);
	if (header.id == HART_IP_AUDIT_LOG && header.type == HART_IP_RESPONSE)
		check_audit_log(frame, length - HEADER);
	if (header.id == HART_IP_WIRED && header.type != HART_IP_NAK && !header.status) {
		REQUIRE(!hart_frame_fault(frame, length - HEADER));
		REQUIRE((frame[0] & 7) ==
			(header.type == HART_IP_PUBLISH ? HART_MESSAGE_BURST : HART_MESSAGE_REPLY));
	}

	/* Nothing comes unasked, and no answer twice. */
	if (clients[to].raw)
		return;
	if (header.type == HART_IP_PUBLISH) {
		REQUIRE(clients[to].subscribed);
		return;
	}
	REQUIRE(header.type == HART_IP_RESPONSE || header.type == HART_IP_NAK);
	REQUIRE(sequence < ARRAY_SIZE(clients[to].unanswered) &&
		clients[to].unanswered[sequence]--);
}

static bool may_write(void)
{
	if (HOST_OF(client) != 1)
		return false;
	return network_is_intercepted(client) ? !clients[client].is_reader : !file->needs_key;
}

static void transmit(const uint8_t *given, size_t length)
{
	uint8_t *bytes = exact_copy(given, length);

	writer_spoke |= may_write();
	if (client < FIRST_TCP)
		network_datagram(client, bytes, length);
	else if (!tls_client_send(client, bytes, length))
		network_write(client, client < FIRST_MODBUS ? HART_IP_PORT : MODBUS_PORT, bytes,
			      length);
	free(bytes);
}

static void send_as(uint8_t version, uint8_t id, uint8_t sequence, const uint8_t *body,
		    size_t length)
{
	struct hart_ip_header header = { version, HART_IP_REQUEST, id, 0 };
	uint8_t bytes[HART_IP_MESSAGE_MAX];

	sequence %= ARRAY_SIZE(clients[client].unanswered);
	header.sequence = htons(sequence);
	header.length = htons(HEADER + length);
	memcpy(mempcpy(bytes, &header, HEADER), body, length);
	clients[client].unanswered[sequence]++;
	clients[client].subscribed |= !!memmem(body, length, "\x02\x15", 2);
	transmit(bytes, HEADER + length);
}

static void send_message(uint8_t id, uint8_t sequence, const uint8_t *body, size_t length)
{
	send_as(HART_IP_VERSION, id, sequence, body, length);
}

static void choose_client(void)
{
	client = input_byte();
}

static void raw_bytes(void)
{
	uint8_t bytes[2 * UINT8_MAX];
	size_t length = input_block(bytes, UINT8_MAX);

	clients[client].raw = true;
	transmit(bytes,
		 length + (length == UINT8_MAX ? input_block(bytes + length, UINT8_MAX) : 0));
}

/* Operands: an id, a sequence number and a block. */
static void message(void)
{
	uint8_t id = input_byte(), sequence = input_byte(), body[UINT8_MAX];

	send_message(id, sequence, body, input_block(body, sizeof(body)));
}

static const uint8_t for_a_minute[] = { 1, 0, 0, 0xea, 0x60 };

static void initiate(void)
{
	send_message(HART_IP_INITIATE, 0, for_a_minute, sizeof(for_a_minute));
}

static void initiate_version_2(void)
{
	send_as(HART_IP_VERSION_TLS, HART_IP_INITIATE, 0, for_a_minute, sizeof(for_a_minute));
}

/* Operand: bit 0 for the writer, 1 for the other client's key, 2 for TLS 1.2, 3 to stop halfway. */
static void handshake(void)
{
	static const char *const keys[] = { READER_KEY, WRITER_KEY, WRITER_KEY, READER_KEY };
	uint8_t how = input_byte();

	if (client < FIRST_TCP || client >= FIRST_MODBUS || network_is_intercepted(client))
		return;

	clients[client].is_reader = !(how & 1);
	tls_client_begin(client, how & 1 ? "writer" : "reader", keys[how & 3],
			 how & 4 ? "PSK-AES128-CCM" : NULL);
	if (!(how & 8) && tls_client_finish(client))
		REQUIRE(file->has_clients && !(how & 2));
}

/* Operand: a block, which goes to the socket past the client's own TLS. */
static void bytes_beside_tls(void)
{
	uint8_t bytes[UINT8_MAX];
	size_t length = input_block(bytes, sizeof(bytes));

	if (!network_is_intercepted(client))
		return;
	clients[client].raw = true;
	writer_spoke |= HOST_OF(client) == 1 && !file->needs_key;
	network_write(client, HART_IP_PORT, bytes, length);
}

/* Operands: a sequence number, how often the command comes, its number in two bytes, and a block. */
static void direct(void)
{
	uint8_t sequence = input_byte(), entry[3 + UINT8_MAX];
	uint8_t body[HART_IP_MESSAGE_MAX - HEADER] = {};
	size_t times = input_byte(), length = 2;

	input_bytes(entry, 2);
	entry[2] = input_block(entry + 3, UINT8_MAX);
	for (; times && length + 3 + entry[2] <= sizeof(body); times--) {
		memcpy(body + length, entry, 3 + entry[2]);
		length += 3 + entry[2];
	}
	send_message(HART_IP_DIRECT, sequence, body, length);
}

/* Operand: how many more clients of this host open a session. */
static void crowd(void)
{
	for (int i = input_byte() % 40; i; i--) {
		client += 4;
		initiate();
	}
}

/* Operands: a sequence number, a frame's header up to the count, and a block. */
static void wired(void)
{
	uint8_t sequence = input_byte(), frame[HART_FRAME_MAX] = { input_byte() };
	size_t header = hart_header_size(frame[0]), length;

	input_bytes(frame + 1, header - 2);
	frame[header - 1] = input_block(frame + header, UINT8_MAX);
	length = header + frame[header - 1];
	frame[length] = hart_check_byte(frame, length);
	send_message(HART_IP_WIRED, sequence, frame, length + 1);
}

static void hang_up(void)
{
	network_hang_up(client);
}

static void stall(void)
{
	network_stall(client);
}

static bool finish(unsigned int result, const uint8_t *data, size_t count)
{
	int fd = machine_finish(result, data, count);

	if (fd >= 0)
		network_fire(fd);
	return fd >= 0;
}

static void device_replies(void)
{
	finish(HART_RESULT_REPLY, NULL, 0);
}

/* Operand: a block, which starts with the status. */
static void any_reply(void)
{
	uint8_t data[UINT8_MAX] = {};
	size_t count = input_block(data, sizeof(data));

	finish(HART_RESULT_REPLY, data, count < 2 ? 2 : count);
}

static void request_fails(void)
{
	finish(HART_RESULT_UNKNOWN + input_byte() % (HART_RESULT_LOOP_BUSY - 1), NULL, 0);
}

static void pass_seconds(int64_t seconds)
{
	clock_us += seconds * 1000000;
	network_fire(-1);
}

static void wait_seconds(void)
{
	pass_seconds(input_byte());
}

/* Operand: a bit for each of the four devices that is lost, and above those for each channel. */
static void change_plant(void)
{
	uint8_t missing = input_byte();

	machine.lost = missing & 15;
	machine_plug(0, !(missing & 0x10));
	machine_plug(1, !(missing & 0x20));
}

static void reload(void)
{
	network_fire(SIGHUP);
}

static void use_file(size_t index)
{
	file = &files[index];
	give_file("file", file->text, strlen(file->text));
}

/* Operand: which of the files. */
static void change_file(void)
{
	use_file(input_byte() % ARRAY_SIZE(files));
	reload();
}

static const struct step steps[] = {
	{ 'c', choose_client },	 { 'b', raw_bytes },
	{ 'm', message },	 { 'i', initiate },
	{ 'n', crowd },		 { 'f', wired },
	{ 'x', hang_up },	 { 'z', stall },
	{ 'a', device_replies }, { 'r', any_reply },
	{ 'e', request_fails },	 { 'w', wait_seconds },
	{ 'p', change_plant },	 { 'h', reload },
	{ 'k', change_file },	 { 'v', initiate_version_2 },
	{ 't', handshake },	 { 'u', bytes_beside_tls },
	{ 'd', direct },
};

/* Whatever went before, in two hours it has all gone, and a new client is served. */
static void check_recovery(void)
{
	static const uint8_t identify[] = { 0x02, 0x80, 0x00, 0x00, 0x82 };

	pass_seconds(7200);
	pass_seconds(1);
	REQUIRE(!machine.handles);
	for (int i = FIRST_TCP; i < CLIENTS; i++)
		REQUIRE(!network_connected(i));

	use_file(0);
	reload();
	for (int i = 0; i < 2; i++) {
		client = i * FIRST_TCP + 1;
		initiate();
		last_length = 0;
		send_message(HART_IP_WIRED, 1, identify, sizeof(identify));
		REQUIRE(last_length > HEADER + 18 &&
			!memcmp(last + HEADER + 15, "\x12\x34\x56", 3));
	}
}

void network_play(void)
{
	size_t blocks = blocks_in_use();

	for (int i = 0; input_left() && i < STEPS_MAX; i++) {
		run_step(steps, ARRAY_SIZE(steps), input_byte());
		REQUIRE(writer_spoke || !machine.writes);
	}
	check_recovery();
	network_hang_up(client);
	REQUIRE(blocks_in_use() <= blocks);
	played = true;
}

void fuzz(void)
{
	use_file(0);
	run_program(hartgw_main, (char *[]){ "hartgw", "-c", "file", NULL });
	REQUIRE(played);
	tls_clients_free();
	SSL_CTX_free(server_context);
}
