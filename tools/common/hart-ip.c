// SPDX-License-Identifier: GPL-2.0

#include <arpa/inet.h>
#include <string.h>

#include "bytes.h"
#include "hart-ip.h"

#define PREAMBLE 0xff

/* This fills in the length of @header. Return: the length of @message. */
size_t hart_ip_pack(uint8_t *message, struct hart_ip_header header, const uint8_t *body,
		    size_t length)
{
	header.length = htons(HART_IP_HEADER + length);
	memcpy(message, &header, HART_IP_HEADER);
	if (length)
		memcpy(message + HART_IP_HEADER, body, length);
	return HART_IP_HEADER + length;
}

/* Return: the length of the whole message that begins with @header. */
size_t hart_ip_length(const uint8_t *header)
{
	return get_be(header + offsetof(struct hart_ip_header, length), 2);
}

/* A sender may put preambles before a frame. Return: the frame in @body, and its @length. */
const uint8_t *hart_ip_frame(const uint8_t *body, size_t *length)
{
	for (; *length && *body == PREAMBLE; --*length)
		body++;
	return body;
}
