// SPDX-License-Identifier: LGPL-2.1-or-later
/* The notation for a command's data, as in "unit:unit upper:float lower:float". */

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"

#define LAYOUT_TEXT_SIZE 4096
#define NAME_CHARACTERS	 "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

/* A size of 0 means that the length follows the name. */
static const struct {
	const char *name;
	struct hart_field field;
} types[] = {
	{ "u8", { .type = HART_FIELD_UNSIGNED, .size = 1 } },
	{ "u16", { .type = HART_FIELD_UNSIGNED, .size = 2 } },
	{ "u24", { .type = HART_FIELD_UNSIGNED, .size = 3 } },
	{ "u32", { .type = HART_FIELD_UNSIGNED, .size = 4 } },
	{ "s8", { .type = HART_FIELD_SIGNED, .size = 1 } },
	{ "s16", { .type = HART_FIELD_SIGNED, .size = 2 } },
	{ "s32", { .type = HART_FIELD_SIGNED, .size = 4 } },
	{ "high5", { .type = HART_FIELD_UNSIGNED, .size = 1, .shift = 3, .bits = 5 } },
	{ "low3", { .type = HART_FIELD_UNSIGNED, .size = 1, .bits = 3 } },
	{ "float", { .type = HART_FIELD_FLOAT, .size = 4 } },
	{ "unit", { .type = HART_FIELD_UNIT, .size = 1 } },
	{ "date", { .type = HART_FIELD_DATE, .size = 3 } },
	{ "time", { .type = HART_FIELD_TIME, .size = 4 } },
	{ "seconds", { .type = HART_FIELD_SECONDS, .size = 4 } },
	{ "packed", { .type = HART_FIELD_PACKED } },
	{ "latin", { .type = HART_FIELD_LATIN1 } },
	{ "hex", { .type = HART_FIELD_BYTES } },
	{ "frame", { .type = HART_FIELD_FRAME, .size = 1 } },
};

const struct hart_field *hart_form_find(const struct form *form, const char *name)
{
	for (size_t i = 0; i < form->count; i++) {
		if (hart_same_name(form->fields[i].name, name))
			return &form->fields[i];
	}
	return NULL;
}

size_t hart_form_size(const struct form *form)
{
	size_t size = 0;

	for (size_t i = 0; i < form->count; i++)
		size += field_width(&form->fields[i]);
	return size;
}

/* Return: what follows the type, or NULL. */
static const char *parse_type(struct hart_field *field, const char *text)
{
	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		size_t length = strlen(types[i].name);
		unsigned long size;
		char *end;

		if (strncasecmp(text, types[i].name, length) != 0)
			continue;
		*field = types[i].field;
		if (field->size)
			return text + length;

		size = strtoul(text + length, &end, 10);
		if (field->type == HART_FIELD_PACKED)
			size = size % 4 ? 0 : size / 4 * 3;
		field->size = size;
		return size && size <= HART_DATA_MAX ? end : NULL;
	}
	return NULL;
}

/* An empty @text leaves @limit as it is. */
static bool parse_limit(const char *text, double *limit)
{
	char *end;

	if (!*text)
		return true;
	*limit = hart_strtod(text, &end);
	return !*end && isfinite(*limit);
}

/*
 * Each of these three takes its part of a field from @text, if that is there. Return: what follows.
 */
static const char *parse_table(struct hart_field *field, const char *text)
{
	size_t length = *text == '@' ? strspn(text + 1, NAME_CHARACTERS) : 0;

	if (!length || length >= NAME_SIZE || field->type != HART_FIELD_UNSIGNED)
		return text;
	memcpy(field->table, text + 1, length);
	return text + 1 + length;
}

static const char *parse_limits(struct hart_field *field, const char *text)
{
	bool is_number = field->type == HART_FIELD_UNSIGNED || field->type == HART_FIELD_SIGNED ||
			 field->type == HART_FIELD_FLOAT;
	size_t length = strcspn(text, "]");
	char copy[64], *dots;

	if (*text != '[' || !is_number || !text[length] || length > sizeof(copy))
		return text;
	snprintf(copy, length, "%s", text + 1);
	dots = strstr(copy, "..");
	if (!dots)
		return text;

	*dots = '\0';
	field->least = -INFINITY;
	field->most = INFINITY;
	field->has_limits = parse_limit(copy, &field->least) &&
			    parse_limit(dots + 2, &field->most) && field->least <= field->most;
	return field->has_limits ? text + length + 1 : text;
}

static const char *parse_default(struct hart_field *field, const char *text)
{
	bool can_have_one = field->type == HART_FIELD_UNSIGNED ||
			    (field->size == 1 && field->type != HART_FIELD_FRAME);
	unsigned int bits = field->bits ? field->bits : 8;
	size_t signs = strspn(text, "=");
	unsigned long value;
	char *end;

	if (!signs || signs > 2 || !can_have_one || !isdigit((unsigned char)text[signs]))
		return text;
	value = strtoul(text + signs, &end, 10);
	if (value >> bits)
		return text;
	field->has_default = true;
	field->fallback = value;
	field->is_fixed = signs == 2;
	return end;
}

/* In a repeated group, "#" in the name becomes @round. */
static int add_field(struct form *form, const char *word, int round, char *error)
{
	struct hart_field *field = &form->fields[form->count];
	const char *colon = strchr(word, ':'), *rest;
	char *hash;

	if (form->count == FIELDS_MAX)
		return hart_explain(error, -E2BIG, "more than %d fields", FIELDS_MAX);
	rest = colon ? parse_type(field, colon + 1) : NULL;
	if (!rest || colon == word || colon - word >= NAME_SIZE)
		return hart_explain(
			error, -EINVAL,
			"\"%s\" is not NAME:TYPE with a known type and a name of up to %d characters",
			word, NAME_SIZE - 1);

	memcpy(field->name, word, colon - word);
	hash = strchr(field->name, '#');
	if (hash && round >= 0)
		*hash = (char)('0' + round);
	rest = parse_limits(field, parse_table(field, rest));
	if (*rest == '[')
		return hart_explain(error, -EINVAL,
				    "\"%s\": limits are [LEAST..MOST], and only for a number",
				    word);
	field->optional = *rest == '?' || round > 0;
	rest = parse_default(field, rest + (*rest == '?'));
	if (*rest || field->name[strspn(field->name, NAME_CHARACTERS)])
		return hart_explain(error, -EINVAL, "\"%s\" is not NAME:TYPE with a known type",
				    word);

	if (hart_form_find(form, field->name))
		return hart_explain(error, -EINVAL, "two fields are called %s", field->name);
	form->count++;
	return 0;
}

/* @words is what follows "(N". Return: how many words the group took. */
static int add_group(struct form *form, char **words, long rounds, char *error)
{
	int length = 0;

	while (words[length] && strcmp(words[length], ")") != 0)
		length++;
	if (!words[length] || rounds < 1 || rounds > 10)
		return hart_explain(error, -EINVAL,
				    "a group is \"(N FIELD... )\", with N from 1 to 10");

	for (int round = 0; round < rounds; round++) {
		size_t size = 0;

		for (int i = 0; i < length; i++) {
			int err = add_field(form, words[i], round, error);

			if (err)
				return err;
		}
		for (int i = 1; i <= length; i++) {
			size += field_width(&form->fields[form->count - i]);
			form->fields[form->count - i].group = size < HART_DATA_MAX ? size :
										     HART_DATA_MAX;
		}
	}
	return length + 1;
}

int hart_layout_parse(struct layout *layout, const char *text, char *error)
{
	char copy[LAYOUT_TEXT_SIZE], *words[sizeof(copy) / 2 + 1], *state;
	size_t count = 0;
	int taken = 0;

	memset(layout, 0, sizeof(*layout));
	layout->count = 1;
	if (snprintf(copy, sizeof(copy), "%s", text) >= (int)sizeof(copy))
		return hart_explain(error, -E2BIG, "the layout is too long");
	while ((words[count] = strtok_r(count ? NULL : copy, " \t,", &state)))
		count++;

	for (size_t i = 0; i < count && taken >= 0; i += 1 + taken) {
		struct form *form = &layout->forms[layout->count - 1];

		if (*words[i] == '(')
			taken = add_group(form, words + i + 1, strtol(words[i] + 1, NULL, 10),
					  error);
		else if (strcmp(words[i], "|") != 0)
			taken = add_field(form, words[i], -1, error);
		else if (layout->count++ == FORMS_MAX)
			taken = hart_explain(error, -EINVAL, "more than %d forms", FORMS_MAX);
		else
			taken = 0;
	}
	return taken < 0 ? taken : 0;
}

/* The upper part of a byte has no width, so it is sent only if the lower part follows it. */
static int check_halves(const struct form *form, char *error)
{
	const struct hart_field *end = form->fields + form->count;

	for (const struct hart_field *top = form->fields; top < end; top++) {
		const struct hart_field *low = top + 1;

		if (top->shift && (low == end || !low->bits || low->shift ||
				   low->optional != top->optional || low->group != top->group))
			return hart_explain(error, -EINVAL,
					    "%s is a high5, and needs a low3 like it next",
					    top->name);
	}
	return 0;
}

/* A frame takes all the data that is left. */
static int check_frame(const struct form *form, char *error)
{
	for (size_t i = 0; i < form->count; i++) {
		const struct hart_field *field = &form->fields[i];

		if (field->type == HART_FIELD_FRAME && (i + 1 < form->count || field->group))
			return hart_explain(error, -EINVAL, "%s is a frame, and so must come last",
					    field->name);
	}
	return 0;
}

int hart_layout_check(const char *text, char *error)
{
	struct layout layout;
	int err = hart_layout_parse(&layout, text, error);

	for (size_t i = 0; !err && i < layout.count; i++) {
		size_t size = hart_form_size(&layout.forms[i]);

		if (size > HART_DATA_MAX - 2)
			err = hart_explain(error, -E2BIG, "%zu bytes, and a frame has room for %d",
					   size, HART_DATA_MAX - 2);
		else
			err = check_halves(&layout.forms[i], error);
		if (!err)
			err = check_frame(&layout.forms[i], error);
	}
	return err;
}
