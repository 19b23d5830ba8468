// SPDX-License-Identifier: GPL-2.0
/* Packed ASCII, and tags between their forms: text, the bytes of a frame, and settings. */

#include "compat.h"
#include "core/proto/proto.h"

#define CHARACTER_BITS 6
#define CHARACTER_MASK 0x3f
#define HALF_BITS      24

/* Four characters from each three bytes. */
void hart_unpack(u8 *text, const u8 *packed, size_t characters)
{
	for (size_t i = 0; i < characters; i++) {
		u8 c = get_unaligned_be24(packed + i / 4 * 3) >> (18 - i % 4 * 6) & CHARACTER_MASK;

		text[i] = c < 0x20 ? c | 0x40 : c;
	}
}

/* Return: the tag, in capitals and filled up with spaces; or 0 if @text cannot be one. */
u64 hart_tag_from_text(const u8 *text, size_t length)
{
	u64 tag = 0;

	if (!length || length > HART_TAG_LENGTH)
		return 0;

	for (size_t i = 0; i < HART_TAG_LENGTH; i++) {
		u8 c = i < length ? text[i] : ' ';

		if (c >= 'a' && c <= 'z')
			c -= 'a' - 'A';
		if (c < ' ' || c > '_')
			return 0;
		tag = tag << CHARACTER_BITS | (c & CHARACTER_MASK);
	}
	return tag;
}

u64 hart_tag_from_bytes(const u8 *packed)
{
	return (u64)get_unaligned_be24(packed) << HALF_BITS | get_unaligned_be24(packed + 3);
}

void hart_tag_to_bytes(u64 tag, u8 *packed)
{
	for (size_t i = HART_TAG_SIZE; i--; tag >>= 8)
		packed[i] = tag;
}

/* Return: the tag that @request asks for, or 0 if it is not command 11. */
u64 hart_tag_sought(const struct hart_frame *request)
{
	if (request->command != HART_COMMAND_FIND_TAG || request->count < HART_TAG_SIZE)
		return 0;
	return hart_tag_from_bytes(request->data);
}

/* @values are a channel's settings. */
u64 hart_settings_tag(const s32 *values, unsigned int index)
{
	const s32 *halves = &values[HART_SET_TAGS + 2 * index];

	return (u64)halves[0] << HALF_BITS | halves[1];
}

void hart_settings_set_tag(s32 *values, unsigned int index, u64 tag)
{
	s32 *halves = &values[HART_SET_TAGS + 2 * index];

	halves[0] = (s32)(tag >> HALF_BITS);
	halves[1] = (s32)(tag & HART_TAG_HALF_MAX);
}
