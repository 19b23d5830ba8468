// SPDX-License-Identifier: GPL-2.0
/*
 * All of hartgw, with clients that send it anything. Clients from 0 speak HART-IP
 * over UDP, from 0x80 over TCP, and from 0xf0 Modbus. Only host 1 may write.
 */

#include <arpa/inet.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "common/hart-ip.h"
#include "lib/hart.h"
#include "lib/machine.h"
#include "lib/network.h"
#include "lib/program.h"
#include "util.h"

#define FIRST_TCP    0x80
#define FIRST_MODBUS 0xf0
#define MODBUS_PORT  502
#define HEADER	     sizeof(struct hart_ip_header)
#define STEPS_MAX    400

static const char file[] = "[Gateway]\n"
			   "Device ID : 0x123456\n"
			   "Allow HART Writes : Y\n"
			   "Allow Modbus Writes : Y\n"
			   "Write Clients : 192.0.2.1\n"
			   "[HART PORT 0]\n"
			   "Auto-Poll Code : Not used\n";

static uint8_t client;
static bool writer_spoke, played;
static size_t last_length;
static uint8_t last[HEADER + HART_FRAME_MAX];

static struct {
	bool raw; /* so there is no telling what it has asked */
	bool subscribed;
	uint16_t unanswered[4]; /* by sequence number */
} clients[CLIENTS];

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

	REQUIRE(length >= HEADER && length <= sizeof(last));
	memcpy(last, bytes, length);
	last_length = length;
	memcpy(&header, bytes, HEADER);
	sequence = ntohs(header.sequence);
	REQUIRE(header.version == HART_IP_VERSION && ntohs(header.length) == length);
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

static void transmit(const uint8_t *given, size_t length)
{
	uint8_t *bytes = exact_copy(given, length);

	writer_spoke |= HOST_OF(client) == 1;
	if (client < FIRST_TCP)
		network_datagram(client, bytes, length);
	else
		network_write(client, client < FIRST_MODBUS ? HART_IP_PORT : MODBUS_PORT, bytes,
			      length);
	free(bytes);
}

static void send_message(uint8_t id, uint8_t sequence, const uint8_t *body, size_t length)
{
	struct hart_ip_header header = { HART_IP_VERSION, HART_IP_REQUEST, id, 0 };
	uint8_t bytes[HEADER + HART_FRAME_MAX];

	sequence %= ARRAY_SIZE(clients[client].unanswered);
	header.sequence = htons(sequence);
	header.length = htons(HEADER + length);
	memcpy(mempcpy(bytes, &header, HEADER), body, length);
	clients[client].unanswered[sequence]++;
	clients[client].subscribed |= !!memmem(body, length, "\x02\x15", 2);
	transmit(bytes, HEADER + length);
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

/* For a minute. */
static void initiate(void)
{
	send_message(HART_IP_INITIATE, 0, (const uint8_t[]){ 1, 0, 0, 0xea, 0x60 }, 5);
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

static const struct step steps[] = {
	{ 'c', choose_client },	 { 'b', raw_bytes }, { 'm', message },	     { 'i', initiate },
	{ 'n', crowd },		 { 'f', wired },     { 'x', hang_up },	     { 'z', stall },
	{ 'a', device_replies }, { 'r', any_reply }, { 'e', request_fails }, { 'w', wait_seconds },
	{ 'p', change_plant },	 { 'h', reload },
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
	give_file("file", file, strlen(file));
	run_program(hartgw_main, (char *[]){ "hartgw", "-c", "file", NULL });
	REQUIRE(played);
}
