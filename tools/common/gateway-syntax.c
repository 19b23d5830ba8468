// SPDX-License-Identifier: GPL-2.0

#include <ctype.h>
#include <string.h>

#include "gateway-syntax.h"
#include "parse.h"

#define CLIENT_WORD "client"

/* Return: the first @quote in @text that only a comment follows, or NULL. */
static char *closing_quote(char *text, const char *quote)
{
	for (; (text = strstr(text, quote)); text++) {
		const char *after = text + strlen(quote);

		if (strchr(COMMENT_MARKS, after[strspn(after, BLANKS)]))
			return text;
	}
	return NULL;
}

/* Return: the text inside quotes, or NULL. In 2" VALVE there are none. */
char *inside_quotes(char *value)
{
	/* Word processors and mail programs make the curved ones. */
	static const char *const pairs[][2] = {
		{ "\"", "\"" },		{ "'", "'" },		{ "\u201c", "\u201d" },
		{ "\u2018", "\u2019" }, { "\u201e", "\u201c" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		size_t length = strlen(pairs[i][0]);
		char *end;

		if (strncmp(value, pairs[i][0], length) != 0)
			continue;
		end = closing_quote(value + length, pairs[i][1]);
		if (!end)
			return NULL;
		*end = '\0';
		return value + length;
	}
	return NULL;
}

/*
 * Only the letters and digits of a parameter's name count, so a line that is commented out matches
 * too. @name is in lower case. Return: what follows "Name :" in @line, or NULL for another line.
 */
const char *parameter_in_line(const char *line, const char *name)
{
	for (; !strchr(":=\n", *line); line++) {
		if (isalnum((unsigned char)*line) && tolower((unsigned char)*line) != *name++)
			return NULL;
	}
	return !*name && (*line == ':' || *line == '=') ? line + 1 : NULL;
}

/* @heading starts with a bracket. Return: what follows its first word if that is "Client". */
const char *after_client_word(const char *heading)
{
	const char *word = heading + 1 + strspn(heading + 1, BLANKS);

	if (strncasecmp(word, CLIENT_WORD, strlen(CLIENT_WORD)) != 0)
		return NULL;
	word += strlen(CLIENT_WORD);
	return strchr(BLANKS "]", *word) ? word : NULL;
}

/* @heading is a client's, without its comment. Return: the name without any quotes, or NULL. */
const char *client_name_in(char *heading, struct cause *why)
{
	char *name = (char *)after_client_word(heading), *end = strchr(name, ']'), *quoted;

	if (!end || end[1]) {
		refuse(why, "[Client NAME] must be alone on its line, with no #, ; or ] in NAME");
		return NULL;
	}
	*end = '\0';
	name = trim(name);
	quoted = inside_quotes(name);
	return quoted ? quoted : name;
}
