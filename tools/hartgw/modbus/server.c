// SPDX-License-Identifier: GPL-2.0
/*
 * The Modbus TCP server. It takes only the protocol's numbers from libmodbus, whose own server
 * blocks to receive, and writes each reply straight to a socket, which may be full.
 */

#include <modbus.h>
#include <string.h>

#include "modbus.h"

#define HEADER	       7
#define EXCEPTION_FLAG 0x80
#define IDLE_US	       600000000

static bool listening;

static size_t length_of(const uint8_t *header)
{
	size_t length = HEADER - 1 + get_be(header + 4, 2);
	bool is_modbus = get_be(header + 2, 2) == 0;

	if (!is_modbus || length <= HEADER || length > MODBUS_TCP_MAX_ADU_LENGTH)
		return 0;
	return length;
}

static bool is_read(const uint8_t *pdu)
{
	return pdu[0] == MODBUS_FC_READ_HOLDING_REGISTERS ||
	       pdu[0] == MODBUS_FC_READ_INPUT_REGISTERS;
}

static long count_of(const uint8_t *pdu)
{
	return pdu[0] == MODBUS_FC_WRITE_SINGLE_REGISTER ? 1 : (long)get_be(pdu + 3, 2);
}

/* Return: the exception, or 0. */
static unsigned int validate(const uint8_t *pdu, size_t length, bool may_write)
{
	bool reads = is_read(pdu);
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

/* Return: the end of the reply's data, which begins at @at. */
static uint8_t *read_registers(const uint8_t *pdu, uint8_t *at)
{
	long first = (long)get_be(pdu + 1, 2), count = count_of(pdu);

	*at++ = 2 * count;
	for (long i = first; i < first + count; i++) {
		*at++ = registers[i] >> 8;
		*at++ = registers[i];
	}
	return at;
}

/* Return: likewise. The reply repeats the address, and the single value or else the count. */
static uint8_t *write_registers(const uint8_t *pdu, uint8_t *at)
{
	const uint8_t *values = pdu + (pdu[0] == MODBUS_FC_WRITE_SINGLE_REGISTER ? 3 : 6);
	long first = (long)get_be(pdu + 1, 2), count = count_of(pdu);
	uint16_t before[MODBUS_MAX_WRITE_REGISTERS];

	memcpy(before, registers + first, count * sizeof(*before));
	for (long i = 0; i < count; i++)
		registers[first + i] = get_be(values + 2 * i, 2);
	registers_written(first, count, before, now_us());
	ports_registers_written(first, count, now_us());
	return mempcpy(at, pdu + 1, 4);
}

static bool serve(struct stream *stream, const uint8_t *message, size_t length)
{
	bool may_write = config->modbus_writes &&
			 is_writer(config, (struct sockaddr *)&stream->peer);
	const uint8_t *pdu = message + HEADER;
	unsigned int exception = validate(pdu, length - HEADER, may_write);
	uint8_t reply[MODBUS_TCP_MAX_ADU_LENGTH], *end;

	/* A reply has its request's header and function code, but a length of its own. */
	end = mempcpy(reply, message, HEADER + 1);
	if (exception) {
		reply[HEADER] |= EXCEPTION_FLAG;
		*end++ = exception;
	} else if (is_read(pdu)) {
		end = read_registers(pdu, end);
	} else {
		end = write_registers(pdu, end);
	}
	put_be(reply + 4, end - reply - (HEADER - 1), 2);

	stream->idle_us = IDLE_US;
	stream_send(stream, reply, end - reply);
	return true;
}

bool modbus_serve(const struct sockaddr_storage *address)
{
	static struct protocol protocol = { HEADER, length_of, serve };

	listening = stream_listen(address, &protocol);
	return listening;
}

bool modbus_is_served(void)
{
	return listening;
}
