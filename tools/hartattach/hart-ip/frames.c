// SPDX-License-Identifier: GPL-2.0
/* Frames on their way between the kernel and the server: their addresses, and command 77. */

#include <string.h>

#include "client.h"

#define DELIMITER_PHYSICAL 0x18
#define STATUS_SIZE	   2
/* What command 77 has before its frame: the card and the channel, and in a request the preambles. */
#define WRAPPED_REQUEST_AT 3
#define WRAPPED_REPLY_AT   2
#define WRAPPED_PREAMBLES  5

bool frame_is_long(const uint8_t *frame)
{
	return frame[0] & DELIMITER_LONG;
}

/* The master and burst bits do not count. */
bool addresses_match(const uint8_t *a, const uint8_t *b)
{
	return a[4] == b[4] && !((a[0] ^ b[0]) & ADDRESS_MASK) && !memcmp(a + 1, b + 1, 3);
}

bool address_is_broadcast(const uint8_t *address)
{
	static const uint8_t broadcast[HART_ADDRESS_SIZE];

	return addresses_match(address, broadcast);
}

/* Return: where a frame's address ends. */
static const uint8_t *after_address(const uint8_t *frame)
{
	return frame + 1 + (frame_is_long(frame) ? HART_ADDRESS_SIZE : 1);
}

/* Return: where its check byte is. */
static const uint8_t *after_data(const uint8_t *frame)
{
	size_t header = hart_header_size(frame[0]);

	return frame + header + frame[header - 1];
}

/* Return: whether @frame is a valid reply or burst, which @reply then gets. */
bool reply_parse(struct reply *reply, const uint8_t *frame, size_t length)
{
	if (hart_frame_fault(frame, length) || (frame[0] & DELIMITER_KIND) == HART_MESSAGE_REQUEST)
		return false;

	/* The kernel takes only FSK's delimiters, and a server may name its device's own layer. */
	memcpy(reply->frame, frame, length);
	reply->frame[0] &= ~DELIMITER_PHYSICAL;
	reply->length = finish_frame(reply->frame, reply->frame + length - 1);
	return true;
}

uint8_t reply_code(const struct reply *reply)
{
	return reply->frame[hart_header_size(reply->frame[0])];
}

/* Return: what follows the status bytes. */
const uint8_t *reply_data(const struct reply *reply, size_t *count)
{
	const uint8_t *data = reply->frame + hart_header_size(reply->frame[0]) + STATUS_SIZE;

	*count = after_data(reply->frame) - data;
	return data;
}

/* Return: whether command 77 in @outer carries a whole reply or burst, which @inner then gets. */
bool reply_unwrap(struct reply *inner, const struct reply *outer)
{
	uint8_t frame[HART_FRAME_MAX];
	size_t count, length;
	const uint8_t *data = reply_data(outer, &count);

	length = wrapped_frame_length(data, count, WRAPPED_REPLY_AT);
	if (!length)
		return false;
	memcpy(frame, data + WRAPPED_REPLY_AT, length);
	return reply_parse(inner, frame, finish_frame(frame, frame + length));
}

/* A server may answer a short frame or a broadcast in either form, and in its own name. */
bool reply_answers(const struct reply *reply, const uint8_t *request)
{
	bool may_have_misheard = reply_code(reply) & COMMUNICATION_ERROR;

	if ((reply->frame[0] & DELIMITER_KIND) != HART_MESSAGE_REPLY)
		return false;
	if (command_of(reply->frame) != command_of(request) && !may_have_misheard)
		return false;
	if (!frame_is_long(request) || address_is_broadcast(request + 1))
		return true;
	return frame_is_long(reply->frame) && addresses_match(reply->frame + 1, request + 1);
}

/* Make a valid frame a short one. It keeps its master and burst bits. Return: its length. */
size_t frame_shorten(uint8_t *frame, unsigned int poll_address)
{
	const uint8_t *rest = after_address(frame);
	size_t length = after_data(frame) - rest;

	frame[0] &= ~DELIMITER_LONG;
	frame[1] = (frame[1] & ~ADDRESS_MASK) | poll_address;
	memmove(frame + 2, rest, length);
	return finish_frame(frame, frame + 2 + length);
}

/* Copy a valid frame, and give it a long @address and the primary master's bit. Return: its length. */
size_t frame_readdress(uint8_t *to, const uint8_t *from, const uint8_t *address)
{
	const uint8_t *rest = after_address(from);

	to[0] = from[0] | DELIMITER_LONG;
	memcpy(to + 1, address, HART_ADDRESS_SIZE);
	to[1] |= ADDRESS_PRIMARY;
	return finish_frame(to, mempcpy(to + 1 + HART_ADDRESS_SIZE, rest, after_data(from) - rest));
}

/* Make a published frame into a burst from the long @address. It keeps its master and burst bits. */
void reply_make_burst(struct reply *reply, const uint8_t *address)
{
	struct reply published = *reply;
	uint8_t *frame = reply->frame;

	reply->length = frame_readdress(frame, published.frame, address);
	frame[0] = (frame[0] & ~DELIMITER_KIND) | HART_MESSAGE_BURST;
	frame[1] = (frame[1] & ADDRESS_MASK) | (published.frame[1] & ~ADDRESS_MASK);
	finish_frame(frame, frame + reply->length - 1);
}

/* Put @request inside command 77. Return: the length of that frame, or 0 if it does not fit. */
size_t frame_wrap(uint8_t *to, const uint8_t *request, const uint8_t *gateway,
		  const struct place *place)
{
	uint8_t data[HART_DATA_MAX] = { place->card, place->channel, WRAPPED_PREAMBLES };
	size_t length = after_data(request) - request;

	if (WRAPPED_REQUEST_AT + length > sizeof(data))
		return 0;
	memcpy(data + WRAPPED_REQUEST_AT, request, length);
	return hart_frame_build(to, gateway, COMMAND_WRAP, data, WRAPPED_REQUEST_AT + length);
}

/* FNV-1a. Port names depend on it, so it must never change. */
uint32_t hash_bytes(const void *bytes, size_t length)
{
	uint32_t hash = 2166136261;

	for (size_t i = 0; i < length; i++)
		hash = (hash ^ ((const uint8_t *)bytes)[i]) * 16777619;
	return hash;
}
