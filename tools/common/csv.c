// SPDX-License-Identifier: GPL-2.0

#include <stdio.h>
#include <string.h>

#include "csv.h"

/* A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. */
void csv_print_text(const char *text)
{
	char first = text[strspn(text, " ")];

	putchar('"');
	if (first && strchr("=+-@", first))
		putchar('\'');
	for (; *text; text++) {
		if (*text == '"')
			putchar('"');
		putchar(*text);
	}
	putchar('"');
}
