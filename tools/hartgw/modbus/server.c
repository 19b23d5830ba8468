// SPDX-License-Identifier: GPL-2.0
/*
 * The Modbus TCP server. libmodbus blocks to receive, and sleeps after some invalid requests. So
 * this file receives and validates each request, and libmodbus only carries it out and replies.
 */

#include <modbus.h>
#include <string.h>

#include "modbus.h"

#define HEADER	7
#define IDLE_US 600000000

/* libmodbus can only write a reply to a socket. It gets a local one, and we read the other end. */
static int reply_socket;
static modbus_t *context;
static modbus_mapping_t mapping = { .nb_registers = REGISTERS,
				    .nb_input_registers = REGISTERS,
				    .tab_registers = registers,
				    .tab_input_registers = registers };

static size_t length_of(const uint8_t *header)
{
	size_t length = HEADER - 1 + get_be(header + 4, 2);
	bool is_modbus = get_be(header + 2, 2) == 0;

	if (!is_modbus || length <= HEADER || length > MODBUS_TCP_MAX_ADU_LENGTH)
		return 0;
	return length;
}

static long count_of(const uint8_t *pdu)
{
	return pdu[0] == MODBUS_FC_WRITE_SINGLE_REGISTER ? 1 : (long)get_be(pdu + 3, 2);
}

/* Return: the exception, or 0. */
static unsigned int validate(const uint8_t *pdu, size_t length, bool may_write)
{
	bool reads = pdu[0] == MODBUS_FC_READ_HOLDING_REGISTERS ||
		     pdu[0] == MODBUS_FC_READ_INPUT_REGISTERS;
	bool single = pdu[0] == MODBUS_FC_WRITE_SINGLE_REGISTER,
	     multiple = pdu[0] == MODBUS_FC_WRITE_MULTIPLE_REGISTERS;
	size_t first, count;

	if (!reads && !(may_write && (single || multiple)))
		return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
	if (multiple ? length < 6 : length != 5)
		return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;

	first = get_be(pdu + 1, 2);
	count = count_of(pdu);
	if (!count || count > (reads ? MODBUS_MAX_READ_REGISTERS : MODBUS_MAX_WRITE_REGISTERS))
		return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
	if (multiple && (pdu[5] != 2 * count || length != 6 + 2 * count))
		return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
	if (first + count > REGISTERS || (!reads && memchr(config->filled + first, true, count)))
		return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;
	return 0;
}

static void reply_with_exception(const uint8_t *message, unsigned int exception)
{
	uint8_t head[HEADER + 1];

	/* libmodbus adds 0x80 to the function code, which would overflow if it had that bit. */
	memcpy(head, message, sizeof(head));
	head[HEADER] &= 0x7f;
	modbus_reply_exception(context, head, exception);
}

static void reply_to_write(const uint8_t *message, size_t length)
{
	long first = (long)get_be(message + HEADER + 1, 2), count = count_of(message + HEADER);
	uint16_t before[MODBUS_MAX_WRITE_REGISTERS];

	memcpy(before, registers + first, count * sizeof(*before));
	modbus_reply(context, message, (int)length, &mapping);
	registers_written(first, count, before, now_us());
	ports_registers_written(first, count, now_us());
}

/* Return: false if libmodbus has made no reply. */
static bool forward_reply(struct stream *stream)
{
	uint8_t reply[MODBUS_TCP_MAX_ADU_LENGTH];
	ssize_t length = recv(reply_socket, reply, sizeof(reply), 0);

	if (length <= 0)
		return false;
	stream_send(stream, reply, length);
	return true;
}

static bool serve(struct stream *stream, const uint8_t *message, size_t length)
{
	bool may_write = config->modbus_writes &&
			 is_writer(config, (struct sockaddr *)&stream->peer);
	unsigned int exception = validate(message + HEADER, length - HEADER, may_write);

	stream->idle_us = IDLE_US;
	if (exception)
		reply_with_exception(message, exception);
	else if (message[HEADER] > MODBUS_FC_READ_INPUT_REGISTERS)
		reply_to_write(message, length);
	else
		modbus_reply(context, message, (int)length, &mapping);
	return forward_reply(stream);
}

bool modbus_serve(const struct sockaddr_storage *address)
{
	static struct protocol protocol = { HEADER, length_of, serve };
	int pair[2];

	context = modbus_new_tcp(NULL, 0);
	if (!context || socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, pair))
		return false;
	modbus_set_socket(context, pair[0]);
	reply_socket = pair[1];
	return stream_listen(address, &protocol);
}
