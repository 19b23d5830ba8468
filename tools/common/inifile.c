// SPDX-License-Identifier: GPL-2.0

#include <ini.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "inifile.h"
#include "parse.h"
#include "textfile.h"

/* inih reports only keys, so one is made up after each section line. No user can write it. */
#define SECTION_KEY	 "\x01"
#define KEYS_MAX	 256
#define HIDDEN_SEMICOLON '\x02'

struct reader {
	char *rest;
	int line; /* of the file */
	int failed_at; /* @line at the first failure */
	bool after_section;
	char *keys[KEYS_MAX]; /* of this section */
	size_t num_keys;
	inifile_fn *fn;
	void *data;
	struct cause *why;
};

static void forget_keys(struct reader *r)
{
	while (r->num_keys)
		free(r->keys[--r->num_keys]);
}

static char *fail(struct reader *r)
{
	r->failed_at = r->line;
	return NULL;
}

/*
 * A comment starts at ; or # with a blank on both sides, and not inside quotes:
 * "PUMP #2" is a tag. Any other semicolon is hidden from inih, which would cut there.
 */
static char *strip_comment(char *line)
{
	bool quoted = false;

	if (strchr("#;", *line))
		*line = '\0';
	for (char *c = line; *c; c++) {
		quoted ^= *c == '"';
		if (!quoted && strchr("#;", *c) && strchr(" \t", c[-1]) && strchr(" \t", c[1])) {
			*c = '\0';
			break;
		}
		if (*c == ';')
			*c = HIDDEN_SEMICOLON;
	}
	return trim(line);
}

/* Lines reach inih trimmed, or it would take an indented one for a continuation. */
static char *next_line(char *buffer, int size, void *stream)
{
	struct reader *r = stream;
	const char *line = SECTION_KEY "=";
	bool is_key;

	if (r->failed_at || (!r->after_section && !r->rest))
		return NULL;

	if (!r->after_section) {
		line = strip_comment(trim(strsep(&r->rest, "\n")));
		r->line++;
		is_key = *line && *line != '[';
		if (*line == '[' ? !strchr(line, ']') :
				   is_key && (!strchr(line, '=') || *line == *SECTION_KEY)) {
			refuse(r->why, "neither a [section] nor a key = value");
			return fail(r);
		}
	}
	r->after_section = *line == '[';

	if (snprintf(buffer, size, "%s\n", line) < size)
		return buffer;
	refuse(r->why, "longer than %d characters", size - 2);
	return fail(r);
}

static bool take_key(struct reader *r, const char *section, const char *key, char *value)
{
	size_t length = strlen(value);

	if (!*section)
		return refuse(r->why, "%s comes before any [section]", key);
	for (size_t i = 0; i < r->num_keys; i++) {
		if (same_word(r->keys[i], key))
			return refuse(r->why, "%s is given twice in [%s]", key, section);
	}
	if (r->num_keys == KEYS_MAX)
		return refuse(r->why, "more than %d keys in [%s]", KEYS_MAX, section);
	r->keys[r->num_keys] = xcalloc(strlen(key) + 1, 1);
	memcpy(r->keys[r->num_keys++], key, strlen(key) + 1);

	if (length >= 2 && strchr("\"'", value[0]) && value[length - 1] == value[0]) {
		value[length - 1] = '\0';
		value++;
	}
	return r->fn(r->data, section, key, value, r->why) ||
	       refuse(r->why, "%s: %s", key, r->why->text);
}

static int handle(void *stream, const char *raw_section, const char *key, const char *raw_value)
{
	char section[INI_MAX_LINE], value[INI_MAX_LINE];
	struct reader *r = stream;
	bool good;

	snprintf(section, sizeof(section), "%s", raw_section);
	snprintf(value, sizeof(value), "%s", raw_value);
	for (char *c = value; (c = strchr(c, HIDDEN_SEMICOLON));)
		*c = ';';
	if (!strcmp(key, SECTION_KEY)) {
		forget_keys(r);
		good = r->fn(r->data, trim(section), NULL, NULL, r->why);
	} else {
		good = take_key(r, trim(section), key, value);
	}
	if (!good)
		fail(r);
	return good;
}

bool inifile_read(const char *path, inifile_fn *fn, void *data, struct cause *why)
{
	char *text = textfile_read(path, why);
	struct reader r = { .rest = text, .fn = fn, .data = data, .why = why };
	int err;

	if (!text)
		return false;

	err = ini_parse_stream(next_line, &r, handle, &r);
	forget_keys(&r);
	free(text);
	if (r.failed_at)
		return refuse(why, "%s:%d: %s", path, r.failed_at, why->text);
	return !err || refuse(why, "%s: not an INI file", path);
}
