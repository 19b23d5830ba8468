// SPDX-License-Identifier: GPL-2.0

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "parse.h"

#define BLANKS	   " \t"
#define DIGITS	   "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"
#define MICRO_SIGN "\u00b5"
#define GREEK_MU   "\u03bc"

char *trim(char *text)
{
	size_t length;

	text += strspn(text, BLANKS);
	length = strlen(text);
	while (length && isspace((unsigned char)text[length - 1]))
		text[--length] = '\0';
	return text;
}

static int fold(char c)
{
	return c == '_' || c == ' ' ? '-' : tolower((unsigned char)c);
}

/* Equal but for letter case, and for a space or underscore in place of a hyphen. */
bool same_word(const char *a, const char *b)
{
	while (*a && fold(*a) == fold(*b)) {
		a++;
		b++;
	}
	return !*a && !*b;
}

/* Whether @text is one of the ways in which people write @unit, such as "sec" for "s". */
bool same_unit(const char *text, const char *unit)
{
	static const char *const spellings[][2] = {
		{ "s", "sec" },	      { "s", "secs" },		{ "s", "second" },
		{ "s", "seconds" },   { "ms", "msec" },		{ "ms", "milliseconds" },
		{ "us", "usec" },     { "us", "microseconds" }, { "min", "mins" },
		{ "min", "minute" },  { "min", "minutes" },	{ "mA/s", "mA/sec" },
		{ "uA/s", "uA/sec" }, { "%", "percent" },
	};
	bool is_micro = !strncmp(text, MICRO_SIGN, 2) || !strncmp(text, GREEK_MU, 2);
	char plain[32];

	snprintf(plain, sizeof(plain), "%s%s", is_micro ? "u" : "", is_micro ? text + 2 : text);
	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++) {
		if (!strcmp(unit, spellings[i][0]) && same_word(plain, spellings[i][1]))
			return true;
	}
	return same_word(plain, unit);
}

/* Decimal, or hex after 0x. A leading zero does not mean octal. */
bool parse_integer(const char *text, long min, long max, long *value, struct cause *why)
{
	char *end;

	text += strspn(text, BLANKS);
	errno = 0;
	*value = strtol(text, &end, strncasecmp(text, "0x", 2) ? 10 : 16);
	if (end == text || end[strspn(end, BLANKS)])
		return refuse(why, "\"%s\" is not a whole number", text);
	if (errno || *value < min || *value > max)
		return refuse(why, "%s is outside %ld to %ld", text, min, max);
	return true;
}

/* A point or a comma may mark the decimals. With @rest, a unit may follow. */
bool parse_real(const char *text, double *value, const char **rest, struct cause *why)
{
	char number[64], *comma, *end;
	size_t length;

	text += strspn(text, BLANKS);
	length = strspn(text, DIGITS "+-.,eE");
	if (length >= sizeof(number))
		return refuse(why, "\"%.20s...\" is too long for a number", text);
	memcpy(number, text, length);
	number[length] = '\0';

	comma = strchr(number, ',');
	if (comma) {
		if (strspn(comma + 1, DIGITS) == 3 && strtol(number, NULL, 10))
			return refuse(
				why,
				"the comma in \"%s\" may mark thousands or decimals; use a point or leave it out",
				text);
		*comma = '.';
	}

	*value = strtod(number, &end);
	length = end - number;
	if (!length || !isfinite(*value) || *end == '.' || *end == ',')
		return refuse(why, "\"%s\" is not a number", text);

	length += strspn(text + length, BLANKS);
	if (rest)
		*rest = text + length;
	else if (text[length])
		return refuse(why, "\"%s\" is not a number", text);
	return true;
}

/* A time, which is in seconds unless ms or min follows it. */
bool parse_seconds(const char *text, double min, double max, double *seconds, struct cause *why)
{
	const char *unit = "";

	if (!parse_real(text, seconds, &unit, why))
		return false;
	if (same_unit(unit, "ms"))
		*seconds /= 1000;
	else if (same_unit(unit, "min"))
		*seconds *= 60;
	else if (*unit && !same_unit(unit, "s"))
		return refuse(why, "\"%s\" is not a time in s, ms or min", text);
	return (*seconds >= min && *seconds <= max) ||
	       refuse(why, "must be %.10g to %.10g seconds", min, max);
}

/* @words may have gaps. */
bool parse_word(const char *text, const char *const *words, size_t count, int *index,
		struct cause *why)
{
	const char *separator = "";

	for (size_t i = 0; i < count; i++) {
		if (words[i] && same_word(text, words[i])) {
			*index = (int)i;
			return true;
		}
	}

	refuse(why, "\"%s\" is not one of: ", text);
	for (size_t i = 0; i < count; i++) {
		if (!words[i])
			continue;
		refuse(why, "%s%s%s", why->text, separator, words[i]);
		separator = ", ";
	}
	return false;
}

bool parse_bool(const char *text, bool *value, struct cause *why)
{
	static const char *const words[] = { "no", "yes", "off", "on", "false", "true", "0", "1" };
	int index;

	if (!parse_word(text, words, ARRAY_SIZE(words), &index, why))
		return refuse(why, "\"%s\" is not yes or no", text);
	*value = index % 2;
	return true;
}

static uint8_t hex_digit(char c)
{
	return isdigit((unsigned char)c) ? c - '0' : tolower((unsigned char)c) - 'a' + 10;
}

/* Groups of whole bytes, each with or without 0x, apart or run together. */
bool parse_hex(const char *text, uint8_t *bytes, size_t size, size_t *length, struct cause *why)
{
	*length = 0;
	while (*(text += strspn(text, BLANKS "\r\n,:-"))) {
		bool prefixed = !strncasecmp(text, "0x", 2);
		const char *group = prefixed ? text + 2 : text;
		size_t digits = strspn(group, HEX_DIGITS);

		if (!digits || isalpha((unsigned char)group[digits]))
			return refuse(why, "\"%.12s\" is not hex", text);
		if (digits % 2 && !(prefixed && digits == 1))
			return refuse(why, "\"%.*s\" has an odd number of hex digits",
				      (int)(digits < 40 ? digits : 40), group);
		if ((digits + 1) / 2 > size - *length)
			return refuse(why, "more than %zu bytes", size);

		if (digits == 1)
			bytes[(*length)++] = hex_digit(*group);
		for (size_t i = 0; i + 1 < digits; i += 2)
			bytes[(*length)++] = hex_digit(group[i]) << 4 | hex_digit(group[i + 1]);
		text = group + digits;
	}
	return true;
}

/* As parse_hex(), less any preambles. */
bool parse_frame(const char *text, uint8_t *bytes, size_t size, size_t *length, struct cause *why)
{
	uint8_t wire[512];
	size_t skip = 0;

	if (!parse_hex(text, wire, sizeof(wire), length, why))
		return false;
	while (skip < *length && wire[skip] == 0xff)
		skip++;

	*length -= skip;
	if (*length > size)
		return refuse(why, "%zu bytes, and a frame has at most %zu", *length, size);
	memcpy(bytes, wire + skip, *length);
	return true;
}

/* @text has room for twice @length, and one. */
char *format_hex(char *text, const uint8_t *bytes, size_t length)
{
	*text = '\0';
	for (size_t i = 0; i < length; i++)
		snprintf(text + 2 * i, 3, "%02x", bytes[i]);
	return text;
}
