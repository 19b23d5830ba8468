// SPDX-License-Identifier: GPL-2.0
/* Host programs ask any device for its texts and values, even a gateway that measures nothing. */

#include <ctype.h>
#include <string.h>

#include "hart-ip.h"

#define DEFAULT_TAG	 "hartgw"

/* Packed, with four characters in three bytes. */
#define TAG_SIZE	 6
#define DESCRIPTOR_SIZE	 12
#define MESSAGE_SIZE	 24

#define MORE_STATUS_SIZE 13
#define SLOTS_MAX	 8
#define CLASS_NOT_USED	 250
#define BAD_AND_CONSTANT 0x30

static const char *long_tag(void)
{
	return *config->long_tag ? config->long_tag : DEFAULT_TAG;
}

uint8_t *put_own_long_tag(uint8_t *at)
{
	hart_pack_latin1(at, LONG_TAG_SIZE, long_tag());
	return at + LONG_TAG_SIZE;
}

static uint8_t *put_packed(uint8_t *at, size_t size, const char *text)
{
	hart_pack_ascii(at, size, text);
	return at + size;
}

/* The start of the long tag, if packed ASCII has those characters. */
static uint8_t *put_own_tag(uint8_t *at)
{
	char tag[TAG_SIZE / 3 * 4 + 1] = "";

	for (size_t i = 0; i < sizeof(tag) - 1 && long_tag()[i]; i++)
		tag[i] = (char)toupper((unsigned char)long_tag()[i]);
	if (hart_pack_ascii(at, TAG_SIZE, tag))
		hart_pack_ascii(at, TAG_SIZE, "HARTGW");
	return at + TAG_SIZE;
}

/* @command is 11 or 21, and @tag its data. */
bool own_tag_is(unsigned int command, const uint8_t *tag, size_t count)
{
	uint8_t own[LONG_TAG_SIZE];
	size_t size = (command == 11 ? put_own_tag(own) : put_own_long_tag(own)) - own;

	return count >= size && !memcmp(own, tag, size);
}

static uint8_t *put_no_variable(uint8_t *at)
{
	return put_be(put_be(at, UNIT_NOT_USED, 1), NOT_A_NUMBER, 4);
}

/* The extended status; the code, class, unit, value and status of each variable; and the time. */
static uint8_t *put_slots(uint8_t *at, const uint8_t *codes, size_t count)
{
	at = put_be(at, 0, 1);
	for (size_t i = 0; i < count && i < SLOTS_MAX; i++)
		at = put_be(put_no_variable(put_be(at, codes[i] << 8, 2)), BAD_AND_CONSTANT, 1);
	return put_be(at, 0, 4);
}

static uint8_t *put_bytes(uint8_t *at, uint8_t byte, size_t count)
{
	memset(at, byte, count);
	return at + count;
}

/* Return: the end of the reply's data, or NULL if the gateway lacks the command. */
static uint8_t *put_reply(uint8_t *at, const struct call *call)
{
	switch (call->command) {
	case 1:
		return put_no_variable(at);
	case 2:
		return put_be(put_be(at, NOT_A_NUMBER, 4), NOT_A_NUMBER, 4);
	case 3:
		return put_no_variable(put_be(at, NOT_A_NUMBER, 4));
	case 7: /* poll address 0, and no loop current */
		return put_bytes(at, 0, 2);
	case 8:
		return put_bytes(at, CLASS_NOT_USED, 4);
	case 9:
		return put_slots(at, call->in, call->count);
	case 12:
		return put_packed(at, MESSAGE_SIZE, "");
	case 13: /* The date is 1 January 1900, which stands for none. */
		at = put_packed(put_own_tag(at), DESCRIPTOR_SIZE, "HART GATEWAY");
		return put_be(at, 0x010100, 3);
	case 16:
		return put_bytes(at, 0, 3);
	case 20:
		return put_own_long_tag(at);
	case 48:
		return put_bytes(at, 0, MORE_STATUS_SIZE);
	default:
		return NULL;
	}
}

/* Return: the response code. */
uint8_t universal_command(struct call *call)
{
	if (call->command == 9 && !call->count)
		return CODE_TOO_FEW_BYTES;
	call->out = put_reply(call->out, call);
	return call->out ? 0 : CODE_NOT_IMPLEMENTED;
}
