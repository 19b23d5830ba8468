// SPDX-License-Identifier: GPL-2.0
/* Check, classify and match HART frames. */

#include <linux/bitfield.h>
#include <linux/errno.h>
#include <linux/export.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "compat.h"
#include "frame.h"

#define HART_CMD_MORE_STATUS 48
/* A short frame without data, up to its byte count. */
#define HART_SHORTEST_HEADER 4

/* Commands that change nothing in any device. A command not listed may. */
static const u16 hart_read_commands[] = {
	0,  1,	2,  3,	7,  8,	9,   11,  12,  13,  14,	 15,  16,  20,	21,
	33, 50, 54, 57, 60, 61, 62,  63,  70,  73,  74,	 75,  76,  80,	81,
	84, 85, 86, 90, 91, 95, 101, 105, 110, 115, 512, 520, 532, 534, 543,
};

/**
 * hart_frame_xor() - work out a check byte
 * @bytes: the frame
 * @length: how many bytes to include
 *
 * Context: Any. It needs no lock.
 * Return: the XOR of those bytes, which is 0 over a whole valid frame.
 */
u8 hart_frame_xor(const u8 *bytes, size_t length)
{
	u8 sum = 0;

	while (length--)
		sum ^= *bytes++;
	return sum;
}
EXPORT_SYMBOL_GPL(hart_frame_xor);

/**
 * hart_frame_header_size() - find where the data of a frame starts
 * @delimiter: the frame's first byte
 *
 * Context: Any. It needs no lock.
 * Return: how many bytes come before the data, or 0 if @delimiter is none.
 */
size_t hart_frame_header_size(u8 delimiter)
{
	u8 type = delimiter & (HART_DELIMITER_PHYSICAL | HART_DELIMITER_TYPE);
	size_t address_size = delimiter & HART_DELIMITER_LONG ? HART_ADDRESS_SIZE : 1;

	if (type != HART_FRAME_BURST && type != HART_FRAME_REQUEST && type != HART_FRAME_REPLY)
		return 0;
	/* The delimiter, the address, the expansion bytes, the command and the byte count. */
	return 1 + address_size + FIELD_GET(HART_DELIMITER_EXPANSION, delimiter) + 2;
}
EXPORT_SYMBOL_GPL(hart_frame_header_size);

/**
 * hart_frame_make() - build a primary master's request
 * @bytes: gets the frame
 * @address: a poll address or a long address
 * @address_size: 1 or %HART_ADDRESS_SIZE
 * @command: the command
 * @data: its data
 * @count: how many bytes that has
 *
 * Context: Any. It needs no lock.
 * Return: the frame's length.
 */
size_t hart_frame_make(u8 *bytes, const u8 *address, size_t address_size, u8 command,
		       const u8 *data, size_t count)
{
	size_t length = 1 + address_size;

	bytes[0] = HART_FRAME_REQUEST | (address_size > 1 ? HART_DELIMITER_LONG : 0);
	memcpy(bytes + 1, address, address_size);
	bytes[1] |= HART_ADDRESS_PRIMARY;
	bytes[length++] = command;
	bytes[length++] = count;
	for (size_t i = 0; i < count; i++)
		bytes[length++] = data[i];
	bytes[length] = hart_frame_xor(bytes, length);
	return length + 1;
}
EXPORT_SYMBOL_GPL(hart_frame_make);

/**
 * hart_frame_parse() - validate a frame, and find its parts
 * @frame: becomes a view into @bytes
 * @bytes: the frame
 * @length: how many bytes it has
 *
 * Context: Any. It needs no lock.
 * Return: 0 if @bytes is exactly one valid frame, or else -EBADMSG.
 */
int hart_frame_parse(struct hart_frame *frame, const u8 *bytes, size_t length)
{
	size_t header = length ? hart_frame_header_size(bytes[0]) : 0;

	if (!header || length <= header)
		return -EBADMSG;

	frame->bytes = bytes;
	frame->length = length;
	frame->type = bytes[0] & HART_DELIMITER_TYPE;
	frame->address_size = bytes[0] & HART_DELIMITER_LONG ? HART_ADDRESS_SIZE : 1;
	frame->expansion = FIELD_GET(HART_DELIMITER_EXPANSION, bytes[0]);
	frame->address = bytes + 1;
	frame->command = bytes[header - 2];
	frame->count = bytes[header - 1];
	frame->data = bytes + header;
	if (length != header + frame->count + 1 || hart_frame_xor(bytes, length))
		return -EBADMSG;
	/* A reply or a burst has at least its response code and device status. */
	if (frame->type != HART_FRAME_REQUEST && frame->count < 2)
		return -EBADMSG;
	return 0;
}
EXPORT_SYMBOL_GPL(hart_frame_parse);

/**
 * hart_frame_set_master() - set a valid frame's master bit, and mend its check byte
 * @bytes: the frame
 * @length: how many bytes it has
 * @primary: whether the frame is to be from, or to, the primary master
 *
 * Context: Any. It needs no lock.
 */
void hart_frame_set_master(u8 *bytes, size_t length, bool primary)
{
	u8 wanted = primary ? HART_ADDRESS_PRIMARY : 0;
	u8 change = (bytes[1] & HART_ADDRESS_PRIMARY) ^ wanted;

	bytes[1] ^= change;
	bytes[length - 1] ^= change;
}
EXPORT_SYMBOL_GPL(hart_frame_set_master);

/* Return: the command that is meant, which for command 31 is the number in its data. */
u16 hart_frame_command(const struct hart_frame *frame)
{
	size_t status = frame->type == HART_FRAME_REQUEST ? 0 : 2;

	if (frame->command != HART_COMMAND_EXTENDED || frame->count < status + 2)
		return frame->command;
	return get_unaligned_be16(frame->data + status);
}

/* Could some of these bytes, from the first on, pass a device's test of the check byte? */
static bool hart_bytes_check_out(const u8 *bytes, size_t length)
{
	u8 sum = 0;

	for (size_t i = 0; i < length; i++) {
		sum ^= bytes[i];
		if (!sum && i + 1 >= HART_SHORTEST_HEADER)
			return true;
	}
	return false;
}

/*
 * A device that misses the start of a frame goes on looking for two preambles and a delimiter, and
 * takes what follows for a request. No read needs those in its data. A real device may have them
 * in its address, so there they count only if a check byte fits too.
 */
static bool hart_frame_hides_request(const struct hart_frame *frame)
{
	const u8 *end = frame->bytes + frame->length;

	for (const u8 *at = frame->address; at + 2 < end; at++) {
		u8 first = at[0];

		/* The master bit is set later, by the back end. */
		if (at == frame->address)
			first |= HART_ADDRESS_PRIMARY;
		if (first != HART_PREAMBLE || at[1] != HART_PREAMBLE ||
		    (at[2] & HART_DELIMITER_TYPE) != HART_FRAME_REQUEST)
			continue;
		if (at >= frame->address + frame->address_size ||
		    hart_bytes_check_out(at + 2, end - (at + 2)))
			return true;
	}
	return false;
}

/**
 * hart_frame_is_read() - tell whether a request is sure to change nothing
 * @request: a valid request
 *
 * Context: Any. It needs no lock.
 * Return: true only if it is a read, however a device may interpret it.
 */
bool hart_frame_is_read(const struct hart_frame *request)
{
	u16 command = hart_frame_command(request);
	size_t number_size = request->command == HART_COMMAND_EXTENDED ? 2 : 0;

	/* A HART 5 device knows no expansion bytes, and would take the first for the command. */
	if (request->expansion || hart_frame_hides_request(request))
		return false;

	/* With data, command 48 acknowledges the status and clears a bit. */
	if (command == HART_CMD_MORE_STATUS)
		return request->count == number_size;
	return hart_command_is_read(command);
}
EXPORT_SYMBOL_GPL(hart_frame_is_read);

/* For a reply, which does not show whether its request had data. */
bool hart_command_is_read(u16 command)
{
	for (size_t i = 0; i < ARRAY_SIZE(hart_read_commands); i++) {
		if (hart_read_commands[i] == command)
			return true;
	}
	return command == HART_CMD_MORE_STATUS;
}

/* Does this response code say that the device did nothing, and may be asked again? */
bool hart_code_is_busy(u8 code)
{
	return code == HART_CODE_BUSY || code == HART_CODE_DELAY_CONFLICT;
}

/* Is this a refusal that may end by itself, as when someone leaves the device's keypad? */
bool hart_code_is_temporary(u8 code)
{
	return code == HART_CODE_DEVICE_ERROR || code == HART_CODE_RESTRICTED ||
	       (code >= HART_CODE_BUSY && code <= HART_CODE_DELAY_CONFLICT);
}

static bool hart_address_equal(const u8 *a, const u8 *b, size_t size)
{
	return !((a[0] ^ b[0]) & HART_ADDRESS_MASK) && !memcmp(a + 1, b + 1, size - 1);
}

/* The master and burst bits do not count. */
bool hart_frame_same_address(const struct hart_frame *a, const struct hart_frame *b)
{
	return a->address_size == b->address_size &&
	       hart_address_equal(a->address, b->address, a->address_size);
}

/* Do two requests ask the same of the same device? */
bool hart_frame_same_request(const struct hart_frame *a, const struct hart_frame *b)
{
	return a->address_size == b->address_size && a->expansion == b->expansion &&
	       a->count == b->count &&
	       hart_address_equal(a->address, b->address, a->data + a->count - a->address);
}

/**
 * hart_frame_is_for() - tell whether a long frame addresses a device
 * @request: a valid request
 * @address: the device's long address
 *
 * Context: Any. It needs no lock.
 * Return: true if it has that address, or the broadcast address.
 */
bool hart_frame_is_for(const struct hart_frame *request, const u8 *address)
{
	static const u8 broadcast[HART_ADDRESS_SIZE];

	return request->address_size == HART_ADDRESS_SIZE &&
	       (hart_address_equal(request->address, address, HART_ADDRESS_SIZE) ||
		hart_address_equal(request->address, broadcast, HART_ADDRESS_SIZE));
}
EXPORT_SYMBOL_GPL(hart_frame_is_for);

/**
 * hart_frame_answers() - tell whether a frame is the reply to a request
 * @reply: a valid frame
 * @request: a valid request
 *
 * The master bit is not compared, because a card may send with its own, whatever the caller wrote.
 *
 * Context: Any. It needs no lock.
 * Return: true if it is.
 */
bool hart_frame_answers(const struct hart_frame *reply, const struct hart_frame *request)
{
	if (reply->type != HART_FRAME_REPLY || reply->address_size != request->address_size)
		return false;

	/* A device that heard a damaged request may have misheard the command too. */
	if (reply->command != request->command && !(reply->data[0] & HART_COMM_ERROR))
		return false;

	/* An error reply may lack the 16-bit number. */
	if (request->command == HART_COMMAND_EXTENDED && request->count >= 2 && reply->count >= 4 &&
	    memcmp(request->data, reply->data + 2, 2) != 0)
		return false;

	if (request->address_size == 1)
		return hart_address_equal(reply->address, request->address, 1);
	return hart_frame_is_for(request, reply->address);
}
EXPORT_SYMBOL_GPL(hart_frame_answers);
