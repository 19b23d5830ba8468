// SPDX-License-Identifier: GPL-2.0
/* The names of the file's sections: ours, another protocol's, and mistyped ones. */

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "config.h"

#define DIGITS	  "0123456789"
/* A name that is this few edits from one of ours is a mistake, and not another protocol's. */
#define TYPOS_MAX 2

/* As squeeze() gives them, with # in place of the number. */
static const char *const kinds[] = {
	[GATEWAY] = "gateway",	    [PORT] = "hartport#",   [COMMANDS] = "hartport#commands",
	[CARD] = "analoghartcard#", [DATA_MAP] = "datamap", [MQTT] = "mqtt",
	[MODULE] = "module",
};

/* Names are compared by their letters and digits alone. */
void squeeze(char name[TEXT_MAX], const char *text)
{
	size_t length = 0;

	for (; *text && length < TEXT_MAX - 1; text++) {
		if (isalnum((unsigned char)*text))
			name[length++] = (char)tolower((unsigned char)*text);
	}
	name[length] = '\0';
}

static size_t least(size_t a, size_t b)
{
	return a < b ? a : b;
}

/* How many characters must be inserted, removed or replaced to make @a into @b. */
static size_t edits_between(const char *a, const char *b)
{
	size_t edits[TEXT_MAX], length = strlen(b);

	for (size_t i = 0; i <= length; i++)
		edits[i] = i;
	for (; *a; a++) {
		size_t before = edits[0]++;

		for (size_t i = 1; i <= length; i++) {
			size_t replacing = before + (*a != b[i - 1]);

			before = edits[i];
			edits[i] = least(replacing, least(edits[i], edits[i - 1]) + 1);
		}
	}
	return edits[length];
}

/* A client's heading has a name in place of a number, so clients.c reads it. */
static bool is_kind(const char *name, enum section kind)
{
	return kind != CLIENT && !strcmp(name, kinds[kind]);
}

static bool is_meant_for_us(const char *name)
{
	static const char *const beginnings[] = { "port", "command", "analog", "card", "gateway" };

	for (size_t i = 0; i < ARRAY_SIZE(beginnings); i++) {
		if (!strncmp(name, beginnings[i], strlen(beginnings[i])))
			return true;
	}
	for (int kind = GATEWAY; kind <= DATA_MAP; kind++) {
		if (edits_between(name, kinds[kind]) <= TYPOS_MAX)
			return true;
	}
	return !*name || strstr(name, "hart");
}

/* Such a section is not refused, because another make of gateway may have one of its own. */
bool is_like_mqtt(const char *heading)
{
	char name[TEXT_MAX];

	squeeze(name, heading);
	return strstr(name, kinds[MQTT]) || edits_between(name, kinds[MQTT]) <= 1;
}

/* In "HART-PORT-1" the dash joins words, but in "HART PORT -1" it is a sign. */
static bool has_one_plain_number(const char *text)
{
	static const char *const signs[] = { " -", "\t-", " .", " \u2212", " \u2013" };
	size_t before = strcspn(text, DIGITS);
	const char *digits = text + before;

	for (size_t i = 0; i < ARRAY_SIZE(signs); i++) {
		size_t length = strlen(signs[i]);

		if (before >= length && !strncmp(digits - length, signs[i], length))
			return false;
	}
	return !strpbrk(digits + strspn(digits, DIGITS), DIGITS);
}

/* @text is the whole line, such as "[HART PORT 3 COMMANDS]". */
bool parse_section(const char *text, enum section *section, long *number, struct cause *why)
{
	char name[TEXT_MAX], *digits, *rest;

	squeeze(name, text);
	digits = strpbrk(name, DIGITS);
	*number = 0;
	if (digits) {
		*number = strtol(digits, &rest, 10);
		*digits = '#';
		memmove(digits + 1, rest, strlen(rest) + 1);
	}

	*section = GATEWAY;
	while (*section < FOREIGN && !is_kind(name, *section))
		++*section;
	if (!strchr(text, ']') || (*section == FOREIGN && is_meant_for_us(name)))
		return refuse(
			why,
			"%s is not [Gateway], [HART PORT x], [HART PORT x COMMANDS], [Analog HART Card x], [Data Map], [MQTT] or [Client NAME]",
			text);
	if (*section == FOREIGN)
		return true;

	if (!has_one_plain_number(text))
		return refuse(why, "%s: a section is for one port or card, numbered from 0", text);
	if (*number >= (*section == CARD ? PORTS / CARD_PORTS : PORTS))
		return refuse(why, "%s: there are %d ports, and %d to a card", text, PORTS,
			      CARD_PORTS);
	return true;
}
