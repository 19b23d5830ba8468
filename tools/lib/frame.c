// SPDX-License-Identifier: LGPL-2.1-or-later
/* Building frames, and finding what is wrong with one. */

#include <errno.h>
#include <string.h>

#include "internal.h"

#define DELIMITER_REQUEST   0x02
#define ADDRESS_PRIMARY	    0x80

#define COMMAND_LAST_NARROW 253

uint8_t hart_check_byte(const uint8_t *bytes, size_t length)
{
	uint8_t sum = 0;

	for (size_t i = 0; i < length; i++)
		sum ^= bytes[i];
	return sum;
}

/* The number of a wide command takes two of command 31's data bytes. */
static bool data_fits(uint16_t command, size_t count)
{
	return count <= (command > COMMAND_LAST_NARROW ? HART_DATA_MAX - 2 : HART_DATA_MAX);
}

/* @frame has its delimiter and address, in @length bytes. Return: the whole frame's length. */
static int finish_request(uint8_t *frame, size_t length, uint16_t command, const uint8_t *data,
			  size_t count)
{
	bool wide = command > COMMAND_LAST_NARROW;

	frame[length++] = wide ? COMMAND_EXTENDED : command;
	frame[length++] = wide ? count + 2 : count;
	if (wide) {
		frame[length++] = command >> 8;
		frame[length++] = command;
	}
	if (count)
		memcpy(frame + length, data, count);
	length += count;
	frame[length] = hart_check_byte(frame, length);
	return (int)length + 1;
}

int hart_frame_build(uint8_t *frame, const uint8_t address[HART_ADDRESS_SIZE], uint16_t command,
		     const uint8_t *data, size_t count)
{
	if (!data_fits(command, count))
		return -EMSGSIZE;

	frame[0] = DELIMITER_LONG | DELIMITER_REQUEST;
	memcpy(frame + 1, address, HART_ADDRESS_SIZE);
	frame[1] = ADDRESS_PRIMARY | (frame[1] & ADDRESS_MASK);
	return finish_request(frame, 1 + HART_ADDRESS_SIZE, command, data, count);
}

int hart_frame_build_short(uint8_t *frame, unsigned int poll_address, uint16_t command,
			   const uint8_t *data, size_t count)
{
	if (poll_address > ADDRESS_MASK)
		return -EINVAL;
	if (!data_fits(command, count))
		return -EMSGSIZE;

	frame[0] = DELIMITER_REQUEST;
	frame[1] = ADDRESS_PRIMARY | poll_address;
	return finish_request(frame, 2, command, data, count);
}

size_t hart_header_size(uint8_t delimiter)
{
	return 1 + (delimiter & DELIMITER_LONG ? HART_ADDRESS_SIZE : 1) + (delimiter >> 5 & 3) + 2;
}

const char *hart_frame_fault(const uint8_t *frame, size_t length)
{
	size_t header;
	int kind;

	if (!length)
		return "the frame is empty";
	kind = frame[0] & 7;
	if (kind != HART_MESSAGE_REQUEST && kind != HART_MESSAGE_REPLY &&
	    kind != HART_MESSAGE_BURST)
		return "a frame starts with 82, 86 or 81, or with 02, 06 or 01 for a short address";

	header = hart_header_size(frame[0]);
	if (length <= header)
		return "incomplete: it needs an address, a command, a byte count and a check byte";
	if (length < header + frame[header - 1] + 1)
		return "incomplete: the byte count promises more data than there is";
	if (length > header + frame[header - 1] + 1)
		return "there is more data than the byte count says";
	if (hart_check_byte(frame, length))
		return "the check byte is not the XOR of the bytes before it";
	if (kind != HART_MESSAGE_REQUEST && frame[header - 1] < 2)
		return "a reply has two status bytes";
	return NULL;
}

const char *hart_request_fault(const uint8_t *frame, size_t length)
{
	if (length && (frame[0] & 0x1f) != DELIMITER_REQUEST)
		return "a request starts with 82, or 02 for a short address";
	return hart_frame_fault(frame, length);
}
