// SPDX-License-Identifier: GPL-2.0

#include <ini.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "inifile.h"
#include "parse.h"
#include "textfile.h"

/* inih reports only keys, so one is made up after each section line. No user can write it. */
#define SECTION_KEY	 "\x01"
#define KEYS_MAX	 256
#define SECTION_MAX	 50 /* inih would cut a longer one */
#define HIDDEN_SEMICOLON '\x02' /* inih would take a real one for a comment */
#define BLANKS		 " \t"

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

static const struct reader *current;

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

/* A comment starts at ; or # with a blank on both sides: "PUMP #2" is a tag. */
static bool starts_comment(const char *c)
{
	return strchr("#;", *c) && strchr(BLANKS, c[-1]) && strchr(BLANKS, c[1]);
}

/* Return: what follows @value if that is in quotes, else @value. In 2" VALVE there are none. */
static char *skip_quoted(char *value)
{
	if (*value != '"' && *value != '\'')
		return value;

	for (char *end = value + 1; (end = strchr(end, *value)); end++) {
		const char *rest = end + 1 + strspn(end + 1, BLANKS);

		if (*end == '"' && end[1] == '"')
			end++;
		else if (!*rest || starts_comment(rest))
			return end + 1;
	}
	return value;
}

static char *strip_comment(char *line)
{
	const char *equals = strchr(line, '=');
	char *c = line;

	while (*c && (c == line ? !strchr("#;", *c) : !starts_comment(c)))
		c = c == equals ? skip_quoted(c + 1 + strspn(c + 1, BLANKS)) : c + 1;
	*c = '\0';
	return trim(line);
}

/* inih must see the line as we do. It would end a key at a colon, and ignore all after a bracket. */
static bool check_line(const char *line, struct cause *why)
{
	size_t end = strcspn(line, *line == '[' ? "]" : "=:");

	for (const char *c = line; *c; c += printable_length(c) ?: 1) {
		if (*c != '\t' && !printable_length(c))
			return refuse(why, "has a control character");
	}
	if (*line == '[' ? !line[end] || line[end + 1] : *line && line[end] != '=')
		return refuse(why, "neither a [section] nor a key = value");
	return *line != '[' || end <= SECTION_MAX ||
	       refuse(why, "a section's name has at most %d characters", SECTION_MAX - 1);
}

static char *replace(char *text, char old, char new)
{
	for (char *c = text; (c = strchr(c, old));)
		*c = new;
	return text;
}

/* Lines reach inih trimmed, or it would take an indented one for a continuation. */
static char *next_line(char *buffer, int size, void *stream)
{
	struct reader *r = stream;
	const char *line = SECTION_KEY "=";

	if (r->failed_at || (!r->after_section && !r->rest))
		return NULL;

	if (!r->after_section) {
		line = strip_comment(trim(strsep(&r->rest, "\n")));
		r->line++;
		if (!check_line(line, r->why))
			return fail(r);
	}
	r->after_section = *line == '[';

	if (snprintf(buffer, size, "%s\n", line) < size)
		return replace(buffer, ';', HIDDEN_SEMICOLON);
	refuse(r->why, "longer than %d characters", size - 2);
	return fail(r);
}

static void undouble_quotes(char *text)
{
	for (char *pair = text; (pair = strstr(pair, "\"\"")); pair++)
		memmove(pair, pair + 1, strlen(pair));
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
		if (value[-1] == '"')
			undouble_quotes(value);
	}
	return r->fn(r->data, section, key, value, r->why) ||
	       refuse(r->why, "%s: %s", key, r->why->text);
}

static void uncover(char *to, const char *text)
{
	snprintf(to, INI_MAX_LINE, "%s", text);
	replace(to, HIDDEN_SEMICOLON, ';');
}

static int handle(void *stream, const char *raw_section, const char *raw_key, const char *raw_value)
{
	char section[INI_MAX_LINE], key[INI_MAX_LINE], value[INI_MAX_LINE];
	struct reader *r = stream;
	bool good;

	uncover(section, raw_section);
	uncover(key, raw_key);
	uncover(value, raw_value);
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

	current = &r;
	err = ini_parse_stream(next_line, &r, handle, &r);
	current = NULL;
	forget_keys(&r);
	free(text);
	if (r.failed_at)
		return refuse(why, "%s:%d: %s", path, r.failed_at, why->text);
	return !err || refuse(why, "%s: not an INI file", path);
}

/* The line that the callback has been given. */
int inifile_line(void)
{
	return current->line;
}

/* For the keys of a [file] section. */
bool inifile_format(const char *key, const char *value, long newest, struct cause *why)
{
	long format;

	if (!same_word(key, "format"))
		return refuse(why, "[file] has only a format");
	if (!parse_integer(value, 1, INT_MAX, &format, why))
		return false;
	return format <= newest ||
	       refuse(why, "%ld is from a newer release; this one reads up to %ld", format, newest);
}

/* Any text reads back as it was: inside quotes, a quote is doubled. */
void inifile_write(FILE *to, const char *key, const char *value)
{
	if (*value && !strchr(BLANKS, *value) && !strchr(BLANKS, value[strlen(value) - 1]) &&
	    !strpbrk(value, "\"'#;")) {
		fprintf(to, "%s = %s\n", key, value);
		return;
	}
	fprintf(to, "%s = \"", key);
	for (; *value; value++)
		fprintf(to, *value == '"' ? "\"%c" : "%c", *value);
	fputs("\"\n", to);
}
