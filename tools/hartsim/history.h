/* SPDX-License-Identifier: GPL-2.0 */
/* The values that an output has driven, each once until it changes. */
#ifndef HARTSIM_HISTORY_H
#define HARTSIM_HISTORY_H

#include <stddef.h>

#define HISTORY_SIZE 32

struct history {
	long values[HISTORY_SIZE];
	size_t count;
};

void history_add(struct history *history, long value);
void history_print(const struct history *history, char *text, size_t size);

#endif /* HARTSIM_HISTORY_H */
