// SPDX-License-Identifier: GPL-2.0

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "keys.h"
#include "parse.h"

/* @name may end in "[N]". */
const struct key *key_find(const struct key *keys, const char *name)
{
	char bare[64];

	snprintf(bare, sizeof(bare), "%.*s", (int)strcspn(name, "["), name);
	for (; keys->name; keys++) {
		if (same_word(keys->name, bare))
			return keys;
	}
	return NULL;
}

/* Return: the next character of UTF-8 text, or -1 if it is beyond Latin-1. */
static int next_latin1(const unsigned char **text)
{
	const unsigned char *c = (*text)++;

	if (*c < 0x80)
		return *c;
	if ((*c & 0xfe) != 0xc2 || (c[1] & 0xc0) != 0x80)
		return -1;
	(*text)++;
	return (*c & 3) << 6 | (c[1] & 0x3f);
}

static bool set_text(const struct key *key, char *place, const char *text, struct cause *why)
{
	const unsigned char *next = (const unsigned char *)text;
	char new[VALUE_SIZE] = {};

	for (long length = 0; *next; length++) {
		int c = next_latin1(&next);

		if (key->type == TYPE_PACKED && c >= 0)
			c = toupper(c) >= ' ' && toupper(c) <= '_' ? toupper(c) : -1;
		if (c < 0)
			return refuse(why, "character %ld is not in %s", length + 1,
				      key->type == TYPE_PACKED ? "packed ASCII" : "Latin-1");
		if (length == key->max)
			return refuse(why, "longer than %ld characters", key->max);
		new[length] = (char)c;
	}
	memcpy(place, new, key->max + 1);
	return true;
}

static bool set_real(double *place, const char *text, struct cause *why)
{
	double value = NAN;

	if (!same_word(text, "nan") && !parse_real(text, &value, NULL, why))
		return false;
	*place = value;
	return true;
}

/* A refusal changes nothing. */
bool key_set(const struct key *key, void *object, const char *text, struct cause *why)
{
	void *place = (char *)object + key->offset;
	long number;

	if (key->set)
		return key->set(object, text, why);

	switch (key->type) {
	case TYPE_LONG:
		if (!parse_integer(text, key->min, key->max, &number, why))
			return false;
		*(long *)place = number;
		return true;
	case TYPE_REAL:
		return set_real(place, text, why);
	case TYPE_BOOL:
		return parse_bool(text, place, why);
	case TYPE_WORD:
		return parse_word(text, key->words, key->max, place, why);
	case TYPE_PACKED:
	case TYPE_LATIN1:
		return set_text(key, place, text, why);
	default:
		return refuse(why, "can only be read");
	}
}

static void get_text(char *value, const unsigned char *text)
{
	for (; *text; text++) {
		if (*text >= 0xa0) {
			*value++ = (char)(0xc0 | *text >> 6);
			*value++ = (char)(0x80 | (*text & 0x3f));
		} else {
			*value++ = (char)(isprint(*text) ? *text : '?');
		}
	}
	*value = '\0';
}

bool key_get(const struct key *key, void *object, const char *name, char *value, struct cause *why)
{
	const char *bracket = strchr(name, '[');
	void *place = (char *)object + key->offset;
	long index = 0;

	if (bracket) {
		snprintf(value, VALUE_SIZE, "%.*s", (int)strcspn(bracket + 1, "]"), bracket + 1);
		if (!parse_integer(value, 0, key->max, &index, why))
			return false;
	}
	if (key->get)
		return key->get(object, index, value, why);

	if (key->type == TYPE_LONG)
		snprintf(value, VALUE_SIZE, "%ld", *(long *)place);
	else if (key->type == TYPE_REAL)
		snprintf(value, VALUE_SIZE, "%g", *(double *)place);
	else if (key->type == TYPE_BOOL)
		snprintf(value, VALUE_SIZE, "%s", *(bool *)place ? "yes" : "no");
	else if (key->type == TYPE_WORD)
		snprintf(value, VALUE_SIZE, "%s", key->words[*(int *)place]);
	else if (key->type != TYPE_CUSTOM)
		get_text(value, place);
	else
		return refuse(why, "can only be set");
	return true;
}
