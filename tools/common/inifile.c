// SPDX-License-Identifier: GPL-2.0

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "inifile.h"
#include "parse.h"
#include "textfile.h"

#define KEYS_MAX      256
#define BLANKS	      " \t"
/* Stands for a no-break space. No character of UTF-8 has this byte. */
#define NO_BREAK_MARK '\xff'

/**
 * struct reader - the state while a file is read
 * @path: the file
 * @line: the number of the present line
 * @exact_value: during a call of @fn, the value with its no-break spaces
 * @failed: a mistake has ended the reading
 * @skipping: after a mistake, lines are ignored up to the next section
 * @in_section: the present line comes after a section's heading
 * @section: that section's name
 * @keys: the keys that it has had so far
 * @num_keys: how many those are
 * @fn: called for each section and key
 * @on_mistake: called for each mistake; may be NULL
 * @data: passed to both
 * @why: gets the cause of a mistake
 */
struct reader {
	const char *path;
	int line;
	const char *exact_value;
	bool failed;
	bool skipping;
	bool in_section;
	char section[INIFILE_SECTION_SIZE];
	char *keys[KEYS_MAX];
	size_t num_keys;
	inifile_fn *fn;
	inifile_mistake_fn *on_mistake;
	void *data;
	struct cause *why;
};

static const struct reader *current;

static void forget_keys(struct reader *r)
{
	while (r->num_keys)
		free(r->keys[--r->num_keys]);
}

static void fail(struct reader *r)
{
	refuse(r->why, "%s:%d: %s", r->path, r->line, r->why->text);
	r->skipping = r->on_mistake && r->on_mistake(r->data, r->in_section, r->why);
	r->failed = !r->skipping;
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

static bool check_line(const char *line, struct cause *why)
{
	size_t end = strcspn(line, *line == '[' ? "]" : "=:");
	size_t longest = *line == '[' ? INIFILE_SECTION_SIZE - 1 : INIFILE_LINE_MAX;

	for (const char *c = line; *c; c += *c == '\t' ? 1 : printable_length(c)) {
		if (*c != '\t' && !printable_length(c))
			return refuse(why, "has a control character");
	}
	if (*line == '[' ? !line[end] || line[end + 1] : line[end] != '=')
		return refuse(why, "neither a [section] nor a key = value");
	return strlen(line) <= longest || refuse(why, "longer than %zu characters", longest);
}

static void undouble_quotes(char *text)
{
	for (char *pair = text; (pair = strstr(pair, "\"\"")); pair++)
		memmove(pair, pair + 1, strlen(pair));
}

static char *unquote(char *value)
{
	size_t length = strlen(value);

	if (length < 2 || !strchr("\"'", value[0]) || value[length - 1] != value[0])
		return value;
	value[length - 1] = '\0';
	if (value[0] == '"')
		undouble_quotes(value + 1);
	return value + 1;
}

/* Return: the first @length bytes of @marked, with @replacement for each mark, to be freed. */
static char *unmark(const char *marked, size_t length, const char *replacement)
{
	char *text = xcalloc(length * strlen(replacement) + 1, 1), *out = text;

	for (size_t i = 0; i < length; i++) {
		if (marked[i] == NO_BREAK_MARK)
			out = stpcpy(out, replacement);
		else
			*out++ = marked[i];
	}
	return text;
}

static bool note_key(struct reader *r, const char *key)
{
	if (!*r->section)
		return refuse(r->why, "%s comes before any [section]", key);
	for (size_t i = 0; i < r->num_keys; i++) {
		if (same_word(r->keys[i], key))
			return refuse(r->why, "%s is given twice in [%s]", key, r->section);
	}
	if (r->num_keys == KEYS_MAX)
		return refuse(r->why, "more than %d keys in [%s]", KEYS_MAX, r->section);
	r->keys[r->num_keys] = xcalloc(strlen(key) + 1, 1);
	memcpy(r->keys[r->num_keys++], key, strlen(key) + 1);
	return true;
}

/* @marked is @line with its no-break spaces still marked. */
static bool take_key(struct reader *r, char *line, const char *marked)
{
	char *value = line, *key = trim(strsep(&value, "=")), *exact;
	bool good;

	if (!note_key(r, key))
		return false;

	value = trim(value);
	exact = unmark(marked + (value - line), strlen(value), UTF8_NBSP);
	r->exact_value = unquote(exact);
	good = r->fn(r->data, r->section, key, unquote(value), r->why);
	r->exact_value = NULL;
	free(exact);
	return good || refuse(r->why, "%s: %s", key, r->why->text);
}

static bool take_section(struct reader *r, char *line)
{
	line[strlen(line) - 1] = '\0';
	snprintf(r->section, sizeof(r->section), "%s", trim(line + 1));
	forget_keys(r);
	r->in_section = r->fn(r->data, r->section, NULL, NULL, r->why);
	return r->in_section;
}

static void take_line(struct reader *r, const char *marked)
{
	char *plain = unmark(marked, strlen(marked), " "), *line = strip_comment(trim(plain));
	bool starts_section = *line == '[', good;

	if (starts_section) {
		r->skipping = false;
		r->in_section = false;
	}
	if (!*line || r->skipping)
		good = true;
	else if (!check_line(line, r->why))
		good = false;
	else if (starts_section)
		good = take_section(r, line);
	else
		good = take_key(r, line, marked + (line - plain));
	if (!good)
		fail(r);
	free(plain);
}

/* Without @on_mistake, the first mistake ends the reading. */
bool inifile_read_on(const char *path, inifile_fn *fn, inifile_mistake_fn *on_mistake, void *data,
		     struct cause *why)
{
	struct reader r = { path, .fn = fn, .on_mistake = on_mistake, .data = data, .why = why };
	char *text = textfile_read_marked(path, NO_BREAK_MARK, why), *rest = text;

	if (!text)
		return false;

	current = &r;
	while (rest && !r.failed) {
		r.line++;
		take_line(&r, strsep(&rest, "\n"));
	}
	current = NULL;
	forget_keys(&r);
	free(text);
	return !r.failed;
}

bool inifile_read(const char *path, inifile_fn *fn, void *data, struct cause *why)
{
	return inifile_read_on(path, fn, NULL, data, why);
}

/* The line that the callback has been given. */
int inifile_line(void)
{
	return current->line;
}

/* The value that the callback has been given, but with any no-break spaces as the file has them. */
const char *inifile_exact_value(void)
{
	return current->exact_value;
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
	    !strpbrk(value, "\"'#;") && !strstr(value, UTF8_NBSP)) {
		fprintf(to, "%s = %s\n", key, value);
		return;
	}
	fprintf(to, "%s = \"", key);
	for (; *value; value++)
		fprintf(to, *value == '"' ? "\"%c" : "%c", *value);
	fputs("\"\n", to);
}
