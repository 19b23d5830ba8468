// SPDX-License-Identifier: GPL-2.0
/*
 * hartattach's HART-IP client, with a server that sends it anything. The stand-in for the kernel
 * checks each answer, and that the client never spins.
 */

#include <string.h>

#include "lib/fuzz.h"
#include "unit/lib/ip-client.h"

#define STEPS_MAX     200
#define COMMAND_WRITE 34

/* How many writes the kernel has given, and how many the server has got. */
static unsigned int writes_given, writes_heard, requests_counted;
/* The server may have asked for a repeat. */
static bool said_wait;

static void note_codes(const uint8_t *bytes, size_t length)
{
	for (size_t i = 0; i < length; i++)
		said_wait |= code_means_wait(bytes[i]);
}

static void raw_bytes(void)
{
	uint8_t bytes[255];
	size_t length = input_block(bytes, sizeof(bytes));

	said_wait = true;
	send_raw(bytes, length);
}

/* Operands: the type, the id, the status, the sequence number and a block. */
static void message(void)
{
	uint8_t header[5], body[255];
	size_t length;

	input_bytes(header, sizeof(header));
	length = input_block(body, sizeof(body));
	note_codes(body, length);
	send_message(header[0], header[1], header[2], get_be(header + 3, 2), body, length);
}

/* Operands: how many requests ago, and a block with the reply's status and data. */
static void reply(void)
{
	unsigned int number = seen.requests - input_byte() % 8;
	const uint8_t *request = request_frame(number);
	size_t header = hart_header_size(request[0]), count;
	uint8_t frame[HART_FRAME_MAX];

	memcpy(frame, request, header);
	frame[0] = (frame[0] & ~7) | HART_MESSAGE_REPLY;
	count = input_block(frame + header, 255);
	note_codes(frame + header, count > 0);
	/* In command 77, the inner response code follows the card, the channel and a header. */
	if (count > 4 && 4 + hart_header_size(frame[header + 4]) < count)
		note_codes(frame + header + 4 + hart_header_size(frame[header + 4]), 1);
	respond_bytes(number, frame, finish_frame(frame, frame + header + count));
}

/* Operand: a block with a frame, which gets its check byte. */
static void published(void)
{
	uint8_t frame[256];
	size_t length = input_block(frame, 255);

	frame[length] = hart_check_byte(frame, length);
	send_message(2, 3, 0, 0, frame, length + 1);
}

/* Operands: the channel, the command and a block. */
static void request(void)
{
	static const uint8_t broadcast[HART_ADDRESS_SIZE];
	uint8_t minor = input_byte() % 16, command = input_byte() % 254, data[255];
	size_t count = input_block(data, sizeof(data));
	uint8_t frame[HART_FRAME_MAX];

	if (!served[minor].exists || served[minor].request.id || served[minor].unread)
		return;
	writes_given += command == COMMAND_WRITE;
	submit_bytes(minor, frame,
		     command ? hart_frame_build(frame, broadcast, command, data, count) :
			       hart_frame_build_short(frame, 0, 0, data, count));
}

static void cancel(void)
{
	served[input_byte() % 16].cancelled = true;
}

/* Operand: tenths of a second. */
static void wait_a_while(void)
{
	pass_ms(100 * input_byte());
}

/* Operand: a block of the sub-devices' ids. */
static void change_list(void)
{
	uint8_t ids[15];

	script.count = input_block(ids, sizeof(ids));
	for (unsigned int i = 0; i < script.count; i++)
		script.ids[i] = ids[i];
}

/* The stand-in for the transport checks that nothing but an initiate is sent in clear after this. */
static void use_key(void)
{
	hang_up();
	give_key();
}

/* Operand: 1 for mute, 2 for a single device, 4 for away, 8 or 16 for a handshake that fails or stalls. */
static void change_server(void)
{
	uint8_t bits = input_byte();

	script.mute = bits & 1;
	script.alone = bits & 2;
	script.away = bits & 4;
	script.handshake = (bits >> 3) % (HANDSHAKE_STALLS + 1);
}

static const struct step steps[] = {
	{ 'b', raw_bytes },	{ 'm', message }, { 'r', reply },	 { 'p', published },
	{ 'q', request },	{ 'c', cancel },  { 'w', wait_a_while }, { 'l', change_list },
	{ 's', change_server }, { 'x', hang_up }, { 'k', use_key },
};

static void count_writes(void)
{
	while (requests_counted < seen.requests) {
		const uint8_t *frame = request_frame(++requests_counted);
		bool wrapped = command_of(frame) == COMMAND_WRAP && frame[7] >= 11;

		writes_heard += command_of(wrapped ? frame + 11 : frame) == COMMAND_WRITE;
	}
}

/* Whatever went before, a sound server's new device gets a channel, and no request is left open. */
static void check_recovery(void)
{
	unsigned int before;

	script = (struct script){ .count = 1, .ids = { 1000 } };
	before = num_served;
	hang_up();
	pass_ms(110000);
	REQUIRE(!client.stopping);
	REQUIRE(num_served > before && !served[num_served - 1].lost);
	for (unsigned int i = 0; i < num_served; i++)
		REQUIRE(!served[i].request.id);
}

void fuzz(void)
{
	client.keep_trying = true;
	list_devices(2);
	attach();
	for (int i = 0; input_left() && i < STEPS_MAX && num_served < DEVICES_MAX / 2; i++) {
		run_step(steps, ARRAY_SIZE(steps), input_byte());
		count_writes();
		REQUIRE(said_wait || writes_heard <= writes_given);
	}
	check_recovery();
	remotes_free();
	REQUIRE(!blocks_in_use());
}
