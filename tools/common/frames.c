// SPDX-License-Identifier: GPL-2.0

#include "bytes.h"
#include "frames.h"

#define DELIMITER_EXPANSION 0x60
#define COMMAND_MORE_STATUS 48

unsigned int command_of(const uint8_t *frame)
{
	return frame[hart_header_size(frame[0]) - 2];
}

/* A device from before HART 6 would take the first expansion byte for the command. */
bool has_expansion_bytes(const uint8_t *frame)
{
	return frame[0] & DELIMITER_EXPANSION;
}

/* Command 31 carries the number of a command above 255 in its first two data bytes. */
unsigned int full_command_of(const uint8_t *request)
{
	const uint8_t *data = request + hart_header_size(request[0]);

	if (command_of(request) == COMMAND_EXTENDED && data[-1] >= 2 && data[0])
		return get_be(data, 2);
	return command_of(request);
}

/*
 * An unknown command counts as a write. Only the kernel decides what a read-only client may send.
 */
bool may_change_device(const uint8_t *request)
{
	const struct hart_command *known = hart_catalog_get(NULL, full_command_of(request));
	size_t count = request[hart_header_size(request[0]) - 1];

	/* With data, command 48 acknowledges the status. */
	if (has_expansion_bytes(request) || (command_of(request) == COMMAND_MORE_STATUS && count))
		return true;
	return !known || !(hart_command_flags(known) & HART_COMMAND_READS);
}

/* Busy, or a delayed response: the same request is to be sent again. */
bool code_means_wait(uint8_t code)
{
	return code >= CODE_BUSY && code <= CODE_DELAY_CONFLICT && code != CODE_DELAY_DEAD;
}

/*
 * Set the byte count and add the check byte of a frame whose data ends at @end. Return: its length.
 */
size_t finish_frame(uint8_t *frame, const uint8_t *end)
{
	size_t header = hart_header_size(frame[0]), length = end - frame;

	frame[header - 1] = length - header;
	frame[length] = hart_check_byte(frame, length);
	return length + 1;
}

/*
 * From @offset on, the @data of command 77 is a frame without a check byte.
 * Return: that frame's length, or 0 if it is incomplete.
 */
size_t wrapped_frame_length(const uint8_t *data, size_t count, size_t offset)
{
	const uint8_t *frame = data + offset;
	size_t header;

	if (count <= offset)
		return 0;
	header = hart_header_size(frame[0]);
	if (count < offset + header || count < offset + header + frame[header - 1])
		return 0;
	return header + frame[header - 1];
}
