// SPDX-License-Identifier: GPL-2.0

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "textfile.h"

#define UTF8_BOM	   "\xef\xbb\xbf"
#define END_OF_FILE_IN_DOS 0x1a

/* Return: the text in UTF-8, or NULL if it is not valid in @encoding or holds a NUL. */
static char *convert(const char *encoding, char *in, size_t in_left)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	size_t size = 3 * in_left, out_left = size;
	char *text, *out;
	bool good;

	if ((intptr_t)converter == -1)
		return NULL;

	text = xcalloc(size + 1, 1);
	out = text;
	good = iconv(converter, &in, &in_left, &out, &out_left) != (size_t)-1 &&
	       strlen(text) == size - out_left;
	iconv_close(converter);
	if (good)
		return text;
	free(text);
	return NULL;
}

/* Return: the bytes in the UTF-8 character at @text, or 0 if it is not one. */
static size_t character_length(const char *text)
{
	return (unsigned char)*text < 0x80 ? 1 : printable_length(text);
}

/* Windows-1252 text may hold a valid UTF-8 character by chance, so look only for common ones. */
static bool has_utf8(const char *text)
{
	for (; *text; text++) {
		if (strchr("\xc2\xc3\xe2\xef", *text) && printable_length(text))
			return true;
	}
	return false;
}

/*
 * Convert UTF-8 into which an editor has put Windows-1252 bytes. Return: NULL if a byte is neither.
 */
static char *convert_mixed(const char *in, int *bad_line)
{
	char *text = xcalloc(3 * strlen(in) + 1, 1), *out = text;

	for (*bad_line = 1; *in;) {
		size_t length = character_length(in);
		char *stray;

		*bad_line += *in == '\n';
		if (length) {
			out = mempcpy(out, in, length);
			in += length;
			continue;
		}
		stray = convert("WINDOWS-1252", (char *)in++, 1);
		if (!stray) {
			free(text);
			return NULL;
		}
		out = stpcpy(out, stray);
		free(stray);
	}
	return text;
}

/* Our files start with ASCII, so a zero among the first two bytes shows UTF-16 without a mark. */
static char *decode(char *raw, size_t length, int *bad_line)
{
	char *text;

	if (length >= 4 && (!memcmp(raw, "\xff\xfe\0\0", 4) || !memcmp(raw, "\0\0\xfe\xff", 4)))
		return convert("UTF-32", raw, length);
	if (length >= 2 && (!memcmp(raw, "\xff\xfe", 2) || !memcmp(raw, "\xfe\xff", 2)))
		return convert("UTF-16", raw, length);
	if (length >= 2 && (!raw[0] || !raw[1]))
		return convert(raw[0] ? "UTF-16LE" : "UTF-16BE", raw, length);

	text = convert("UTF-8", raw, length);
	if (text || strlen(raw) != length)
		return text;
	return has_utf8(raw) ? convert_mixed(raw, bad_line) : convert("WINDOWS-1252", raw, length);
}

/* Return: the Latin-1 letter that is @base with the combining accent at @mark, or 0. */
static int compose(char base, const char *mark)
{
	/* For U+00C0 to U+00FF: the letter, and the second UTF-8 byte of the accent. */
	static const char bases[] =
		"AAAAAA CEEEEIIII NOOOOO  UUUUY  aaaaaa ceeeeiiii nooooo  uuuuy y";
	static const char marks[] = "\x80\x81\x82\x83\x88\x8a \xa7\x80\x81\x82\x88\x80\x81\x82\x88"
				    " \x83\x80\x81\x82\x83\x88  \x80\x81\x82\x88\x81 \x88";

	for (int i = 0; bases[i] && mark[0] == '\xcc'; i++) {
		if (bases[i] == base && marks[i % 32] == mark[1] && base != ' ')
			return 0xc0 + i;
	}
	return 0;
}

static void normalize(char *text, char no_break_space)
{
	const char *in = text, *start = text;

	while (*in) {
		if (!strncmp(in, UTF8_BOM, strlen(UTF8_BOM))) {
			in += strlen(UTF8_BOM);
		} else if (!strncmp(in, UTF8_NBSP, strlen(UTF8_NBSP))) {
			in += strlen(UTF8_NBSP);
			*text++ = no_break_space;
		} else if (*in == '\r') {
			in += in[1] == '\n' ? 2 : 1;
			*text++ = '\n';
		} else if (*in == '\f') {
			in++;
			*text++ = ' ';
		} else if (text > start && compose(text[-1], in)) {
			int letter = compose(text[-1], in);

			in += 2;
			text[-1] = '\xc3';
			*text++ = (char)(letter - 0x40);
		} else if (*in == END_OF_FILE_IN_DOS && !in[1]) {
			in++;
		} else {
			*text++ = *in++;
		}
	}
	*text = '\0';
}

/* As textfile_read(), but each no-break space becomes the byte @no_break_space. */
char *textfile_read_marked(const char *path, char no_break_space, struct cause *why)
{
	FILE *file = fopen(path, "re");
	char *raw, *text = NULL;
	int bad_line = 0;
	size_t length;

	if (!file) {
		refuse(why, "%s: %s", path, strerror(errno));
		return NULL;
	}

	raw = xcalloc(TEXTFILE_MAX + 1, 1);
	length = fread(raw, 1, TEXTFILE_MAX + 1, file);
	if (ferror(file)) {
		refuse(why, "%s: %s", path, strerror(errno));
	} else if (length > TEXTFILE_MAX) {
		refuse(why, "%s: larger than 1 MiB", path);
	} else {
		text = decode(raw, length, &bad_line);
		if (text)
			normalize(text, no_break_space);
		else if (bad_line)
			refuse(why, "%s:%d: has a byte that is neither UTF-8 nor Windows-1252",
			       path, bad_line);
		else
			refuse(why, "%s: not text in UTF-8, UTF-16 or Windows-1252", path);
	}
	free(raw);
	fclose(file);
	return text;
}

/* Return: the file in UTF-8 with plain spaces and line feeds, to be freed, or NULL. */
char *textfile_read(const char *path, struct cause *why)
{
	return textfile_read_marked(path, ' ', why);
}
