/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef LIBHART_NEAREST_H
#define LIBHART_NEAREST_H

#include <stddef.h>

#define NEAREST 3

/* The names that have been considered so far, the nearest first. It starts as zeros. */
struct nearest {
	size_t count;
	const char *names[NEAREST];
	size_t distances[NEAREST];
};

/* @known must last as long as @nearest. */
void hart_nearest_consider(struct nearest *nearest, const char *typed, const char *known);
const char *hart_nearest_text(const struct nearest *nearest, char *text);

#endif /* LIBHART_NEAREST_H */
