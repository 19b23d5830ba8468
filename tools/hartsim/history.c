// SPDX-License-Identifier: GPL-2.0

#include <stdio.h>

#include "history.h"

/* A full history keeps its oldest values. */
void history_add(struct history *history, long value)
{
	if (history->count < HISTORY_SIZE &&
	    (!history->count || history->values[history->count - 1] != value))
		history->values[history->count++] = value;
}

void history_print(const struct history *history, char *text, size_t size)
{
	size_t length = 0;

	*text = '\0';
	for (size_t i = 0; i < history->count && length < size; i++)
		length += snprintf(text + length, size - length, i ? " %ld" : "%ld",
				   history->values[i]);
}
