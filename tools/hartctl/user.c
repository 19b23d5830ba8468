// SPDX-License-Identifier: GPL-2.0
/* What the user types: operands, and the answer to a question. */

#include <err.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "hartctl.h"

/* Whether there is someone to ask, who has not said --yes. */
bool at_terminal(void)
{
	return !options.yes && isatty(STDIN_FILENO);
}

/* Unless @always, only someone at a terminal is asked. Any answer but yes ends the program. */
void confirm(const char *subject, bool always, const char *fmt, ...)
{
	char answer[16], *warning;
	va_list args;
	int length;

	if (options.yes || (!always && !at_terminal()))
		return;
	va_start(args, fmt);
	length = vasprintf(&warning, fmt, args);
	va_end(args);
	if (length < 0)
		errx(EXIT_FAILURE, "out of memory");

	fflush(stdout);
	fprintf(stderr, "%s: %s. Go on? [y/N] ", subject, warning);
	free(warning);
	if (!fgets(answer, sizeof(answer), stdin) || (answer[0] | 0x20) != 'y')
		errx(EXIT_FAILURE, "%s: not changed; --yes does it without asking", subject);
}

/* The words with spaces between, to be freed. */
char *join(char **words)
{
	size_t size = 1;
	char *text, *end;

	for (char **word = words; *word; word++)
		size += strlen(*word) + 1;
	text = xcalloc(size, 1);
	for (end = text; *words; words++)
		end = stpcpy(stpcpy(end, end == text ? "" : " "), *words);
	return text;
}

/* @frame has room for HART_FRAME_MAX bytes. Return: how many the words gave. */
size_t frame_operand(char **words, uint8_t *frame)
{
	char *hex = join(words);
	struct cause why;
	size_t length;

	if (!parse_frame(hex, frame, HART_FRAME_MAX, &length, &why))
		usage_error("%s", why.text);
	free(hex);
	return length;
}
