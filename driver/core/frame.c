// SPDX-License-Identifier: GPL-2.0
/* Check, classify and match HART frames. */

#include <linux/bitfield.h>
#include <linux/errno.h>
#include <linux/export.h>
#include <linux/string.h>

#include "frame.h"

#define HART_CMD_MORE_STATUS 48

/* Commands that change nothing in any device. A command not listed may. */
static const u8 hart_read_commands[] = {
	0,  1,	2,  3,	7,  8,	9,  11, 12, 13, 14, 15, 16, 20,	 21,
	33, 50, 54, 57, 60, 61, 62, 63, 70, 74, 84, 85, 86, 105, 110,
};

u8 hart_frame_xor(const u8 *bytes, size_t length)
{
	u8 sum = 0;

	while (length--)
		sum ^= *bytes++;
	return sum;
}
EXPORT_SYMBOL_GPL(hart_frame_xor);

/* Return: the bytes up to and with the byte count, or 0 if this is no delimiter. */
size_t hart_frame_header_size(u8 delimiter)
{
	u8 type = delimiter & (HART_DELIMITER_PHYSICAL | HART_DELIMITER_TYPE);

	if (type != HART_FRAME_BURST && type != HART_FRAME_REQUEST && type != HART_FRAME_REPLY)
		return 0;
	return 1 + (delimiter & HART_DELIMITER_LONG ? HART_ADDRESS_SIZE : 1) +
	       FIELD_GET(HART_DELIMITER_EXPANSION, delimiter) + 2;
}
EXPORT_SYMBOL_GPL(hart_frame_header_size);

/* Build a primary master's request. Return: its length. */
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

/* Return: 0 if @bytes is exactly one sound frame, else -EBADMSG. */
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
	return frame->type != HART_FRAME_REQUEST && frame->count < 2 ? -EBADMSG : 0;
}
EXPORT_SYMBOL_GPL(hart_frame_parse);

/* Put a sound frame in the name of the primary master, or of the secondary. */
void hart_frame_set_master(u8 *bytes, size_t length, bool primary)
{
	u8 change = (bytes[1] & HART_ADDRESS_PRIMARY) ^ (primary ? HART_ADDRESS_PRIMARY : 0);

	bytes[1] ^= change;
	bytes[length - 1] ^= change;
}
EXPORT_SYMBOL_GPL(hart_frame_set_master);

bool hart_frame_is_read(const struct hart_frame *request)
{
	u8 command = request->command, count = request->count;

	if (command == HART_COMMAND_EXTENDED && count >= 2 && !request->data[0]) {
		command = request->data[1];
		count -= 2;
	}

	/* With data, command 48 acknowledges the status and clears a bit. */
	if (command == HART_CMD_MORE_STATUS)
		return !count;
	return hart_command_is_read(command);
}
EXPORT_SYMBOL_GPL(hart_frame_is_read);

/* For a reply, which does not show whether its request had data. */
bool hart_command_is_read(u8 command)
{
	return command == HART_CMD_MORE_STATUS ||
	       memchr(hart_read_commands, command, sizeof(hart_read_commands));
}

static bool hart_address_equal(const u8 *a, const u8 *b, size_t size)
{
	return !((a[0] ^ b[0]) & HART_ADDRESS_MASK) && !memcmp(a + 1, b + 1, size - 1);
}

/* Do two requests ask the same of the same device? */
bool hart_frame_same_request(const struct hart_frame *a, const struct hart_frame *b)
{
	return a->address_size == b->address_size && a->expansion == b->expansion &&
	       a->count == b->count &&
	       hart_address_equal(a->address, b->address, a->data + a->count - a->address);
}

/* Does a long frame address this device, by name or by broadcast? */
bool hart_frame_is_for(const struct hart_frame *request, const u8 *address)
{
	static const u8 broadcast[HART_ADDRESS_SIZE];

	return request->address_size == HART_ADDRESS_SIZE &&
	       (hart_address_equal(request->address, address, HART_ADDRESS_SIZE) ||
		hart_address_equal(request->address, broadcast, HART_ADDRESS_SIZE));
}
EXPORT_SYMBOL_GPL(hart_frame_is_for);

/* The master bit is left out: a card may send with its own, whatever the caller wrote. */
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
