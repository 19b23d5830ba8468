// SPDX-License-Identifier: GPL-2.0
/* Modbus TCP. libmodbus makes the replies; it would block to receive, and sleeps on some errors. */

#include <modbus.h>
#include <string.h>

#include "hartgw.h"

#define HEADER	7
#define IDLE_US 600000000

static modbus_t *context;
static modbus_mapping_t mapping = { .nb_registers = REGISTERS,
				    .nb_input_registers = REGISTERS,
				    .tab_registers = registers,
				    .tab_input_registers = registers };

static size_t length_of(const uint8_t *header)
{
	size_t length = HEADER - 1 + get(header + 4, 2);

	return !get(header + 2, 2) && length > HEADER && length <= MODBUS_TCP_MAX_ADU_LENGTH ?
		       length :
		       0;
}

/* Return: the exception, or 0. */
static unsigned int judge(const uint8_t *pdu, size_t length, bool may_write)
{
	bool reads = pdu[0] == MODBUS_FC_READ_HOLDING_REGISTERS ||
		     pdu[0] == MODBUS_FC_READ_INPUT_REGISTERS;
	bool single = pdu[0] == MODBUS_FC_WRITE_SINGLE_REGISTER,
	     multiple = pdu[0] == MODBUS_FC_WRITE_MULTIPLE_REGISTERS;
	size_t count;

	if (!reads && !(may_write && (single || multiple)))
		return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
	if (multiple ? length < 6 : length != 5)
		return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;

	count = single ? 1 : get(pdu + 3, 2);
	if (!count || count > (reads ? MODBUS_MAX_READ_REGISTERS : MODBUS_MAX_WRITE_REGISTERS) ||
	    (multiple && (pdu[5] != 2 * count || length != 6 + 2 * count)))
		return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
	return get(pdu + 1, 2) + count > REGISTERS ? MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS : 0;
}

static bool serve(struct stream *stream, const uint8_t *message, size_t length)
{
	bool may_write = config->modbus_writes &&
			 is_writer(config, (struct sockaddr *)&stream->peer);
	unsigned int exception = judge(message + HEADER, length - HEADER, may_write);
	uint8_t head[HEADER + 1];
	int sent;

	stream->idle_us = IDLE_US;
	modbus_set_socket(context, stream->fd);
	if (exception) {
		/* libmodbus adds 0x80 to the function, whatever that has in it. */
		memcpy(head, message, sizeof(head));
		head[HEADER] &= 0x7f;
		return modbus_reply_exception(context, head, exception) > 0;
	}

	sent = modbus_reply(context, message, (int)length, &mapping);
	if (message[HEADER] > MODBUS_FC_READ_INPUT_REGISTERS)
		ports_run_commands(now_us());
	return sent > 0;
}

bool modbus_serve(const struct sockaddr_storage *address)
{
	static struct protocol protocol = { HEADER, length_of, serve };

	context = modbus_new_tcp(NULL, 0);
	return context && stream_listen(address, &protocol);
}
