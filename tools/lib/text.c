// SPDX-License-Identifier: LGPL-2.1-or-later
/* A device's text, in Latin-1 or packed ASCII, to and from UTF-8. */

#include <errno.h>
#include <string.h>

#include "internal.h"

#define UTF8_REPLACEMENT "\xef\xbf\xbd"
#define UTF8_NBSP	 "\xc2\xa0"

char *hart_text(char *text, const uint8_t *bytes, size_t length)
{
	char *out = text;

	while (length && (!bytes[length - 1] || bytes[length - 1] == ' '))
		length--;

	for (size_t i = 0; i < length; i++) {
		uint8_t c = bytes[i];

		if (c < ' ' || (c >= 0x7f && c < 0xa0)) {
			out = stpcpy(out, UTF8_REPLACEMENT);
		} else if (c < 0x80) {
			*out++ = (char)c;
		} else {
			*out++ = (char)(0xc0 | c >> 6);
			*out++ = (char)(0x80 | (c & 0x3f));
		}
	}
	*out = '\0';
	return text;
}

/* Return: the next byte of @text, with a space for a no-break space. It stays at the end. */
static int next_plain(const char **text, bool match_case)
{
	int c = (uint8_t)(*text)[0];

	if (!strncmp(*text, UTF8_NBSP, strlen(UTF8_NBSP))) {
		*text += strlen(UTF8_NBSP);
		return ' ';
	}
	if (!c)
		return ' ';
	++*text;
	return !match_case && c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c;
}

bool hart_same_text(const char *a, const char *b, bool match_case)
{
	while (*a || *b) {
		if (next_plain(&a, match_case) != next_plain(&b, match_case))
			return false;
	}
	return true;
}

int hart_pack_latin1(uint8_t *bytes, size_t size, const char *text)
{
	const uint8_t *in = (const uint8_t *)text;

	memset(bytes, 0, size);
	for (size_t i = 0; *in; i++) {
		bool two = (in[0] & 0xfe) == 0xc2 && (in[1] & 0xc0) == 0x80;

		if (in[0] >= 0x80 && !two)
			return -EILSEQ;
		if (i == size)
			return -E2BIG;
		bytes[i] = two ? in[0] << 6 | (in[1] & 0x3f) : in[0];
		in += two ? 2 : 1;
	}
	return 0;
}

/* Six bits a character, in capitals, filled up with spaces. */
int hart_pack_ascii(uint8_t *bytes, size_t size, const char *text)
{
	uint32_t bits = 0;

	for (size_t i = 0; i < size / 3 * 4; i++) {
		int c = *text ? (uint8_t)*text++ : ' ';

		if (c >= 'a' && c <= 'z')
			c -= 'a' - 'A';
		if (c < ' ' || c > '_')
			return -EILSEQ;
		bits = bits << 6 | (c & 0x3f);
		for (size_t n = 0; i % 4 == 3 && n < 3; n++)
			bytes[i / 4 * 3 + n] = bits >> (16 - 8 * n);
	}
	return *text ? -E2BIG : 0;
}

void hart_unpack_ascii(uint8_t *characters, const uint8_t *bytes, size_t size)
{
	for (size_t i = 0; i < size / 3 * 4; i++) {
		uint8_t six = get_big(bytes + i / 4 * 3, 3) >> (18 - i % 4 * 6) & 0x3f;

		characters[i] = six < ' ' ? six | 0x40 : six;
	}
}
