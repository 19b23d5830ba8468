// SPDX-License-Identifier: GPL-2.0
/* HART frames as the simulator sees them. Shares nothing with the driver or libhart. */

#include <ctype.h>
#include <string.h>

#include "device.h"

uint8_t frame_xor(const uint8_t *bytes, size_t length)
{
	uint8_t sum = 0;

	for (const uint8_t *end = bytes + length; bytes < end; bytes++)
		sum ^= *bytes;
	return sum;
}

/* The bytes before the data: delimiter, address, expansion, command and count. */
size_t frame_header(const struct frame *frame)
{
	return (frame->bytes[0] & 0x80 ? 8 : 4) + (frame->bytes[0] >> 5 & 3);
}

uint8_t frame_command(const struct frame *frame)
{
	return frame->bytes[frame_header(frame) - 2];
}

size_t frame_count(const struct frame *frame)
{
	return frame->bytes[frame_header(frame) - 1];
}

const uint8_t *frame_data(const struct frame *frame)
{
	return frame->bytes + frame_header(frame);
}

bool frame_valid(const struct frame *frame)
{
	return frame->length && frame->length > frame_header(frame) &&
	       frame->length == frame_header(frame) + frame_count(frame) + 1 &&
	       !frame_xor(frame->bytes, frame->length);
}

/* The header is in place, up to the command. */
static void frame_finish(struct frame *frame, const uint8_t *data, size_t count)
{
	size_t header = frame_header(frame);

	frame->bytes[header - 1] = count;
	if (count)
		memcpy(frame->bytes + header, data, count);
	frame->bytes[header + count] = frame_xor(frame->bytes, header + count);
	frame->length = header + count + 1;
}

/* From the primary master. */
void frame_request(struct frame *frame, const uint8_t *address, size_t address_size,
		   uint8_t command, const uint8_t *data, size_t count)
{
	frame->bytes[0] = address_size == 1 ? 0x02 : 0x82;
	memcpy(frame->bytes + 1, address, address_size);
	frame->bytes[1] = 0x80 | (address[0] & 0x3f);
	frame->bytes[1 + address_size] = command;
	frame_finish(frame, data, count);
}

/* @data starts with the two status bytes. */
void frame_reply(struct frame *reply, const struct frame *request, const uint8_t *data,
		 size_t count)
{
	memcpy(reply->bytes, request->bytes, frame_header(request));
	reply->bytes[0] |= 0x04;
	frame_finish(reply, data, count);
}

/* Six bits a character, the first in the top bits. Short text is filled with spaces. */
void pack_ascii(uint8_t *packed, const char *text, size_t characters)
{
	size_t length = strlen(text);

	memset(packed, 0, characters * 6 / 8);
	for (size_t bit = 0; bit < characters * 6; bit++) {
		int c = bit / 6 < length ? toupper((unsigned char)text[bit / 6]) : ' ';

		if (c & 0x20 >> bit % 6)
			packed[bit / 8] |= 0x80 >> bit % 8;
	}
}

/* Writes no terminator. */
void unpack_ascii(char *text, const uint8_t *packed, size_t characters)
{
	for (size_t i = 0; i < characters; i++) {
		int c = 0;

		for (size_t bit = 6 * i; bit < 6 * i + 6; bit++)
			c = c << 1 | (packed[bit / 8] >> (7 - bit % 8) & 1);
		text[i] = (char)(c < 0x20 ? c + 0x40 : c);
	}
}

float get_float(const uint8_t *bytes)
{
	uint32_t bits = (uint32_t)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
	float value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}
