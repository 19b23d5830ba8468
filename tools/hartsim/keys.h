/* SPDX-License-Identifier: GPL-2.0 */
/* Named values of the plant. A plant file and the control socket use the same ones. */
#ifndef HARTSIM_KEYS_H
#define HARTSIM_KEYS_H

#include <limits.h>

#include "util.h"

#define VALUE_SIZE 512

enum key_type {
	TYPE_CUSTOM,
	TYPE_LONG,
	TYPE_REAL,
	TYPE_BOOL,
	TYPE_WORD, /* an int */
	TYPE_PACKED, /* text that HART can pack; @max is its length */
	TYPE_LATIN1,
};

struct key {
	const char *name;
	enum key_type type;
	size_t offset; /* of the value in its object */
	long min;
	long max;
	const char *const *words; /* for TYPE_WORD; @max is how many there are */
	/* Either may stand in for the type's own. @index is the N of "name[N]". */
	bool (*set)(void *object, const char *text, struct cause *why);
	bool (*get)(void *object, long index, char *value, struct cause *why);
};

/* clang-format off */
#define KEY_LONG(n, at, lo, hi)	{ .name = (n), .type = TYPE_LONG, .offset = (at), .min = (lo), .max = (hi) }
#define KEY_COUNT(n, at)	KEY_LONG(n, at, 0, LONG_MAX)
#define KEY_REAL(n, at)		{ .name = (n), .type = TYPE_REAL, .offset = (at) }
#define KEY_BOOL(n, at)		{ .name = (n), .type = TYPE_BOOL, .offset = (at) }
#define KEY_TEXT(n, at, t, size) { .name = (n), .type = (t), .offset = (at), .max = (size) }
#define KEY_WORD(n, at, w) \
	{ .name = (n), .type = TYPE_WORD, .offset = (at), .words = (w), .max = ARRAY_SIZE(w) }
/* clang-format on */

const struct key *key_find(const struct key *keys, const char *name);
bool key_set(const struct key *key, void *object, const char *text, struct cause *why);
bool key_get(const struct key *key, void *object, const char *name, char *value, struct cause *why);

#endif /* HARTSIM_KEYS_H */
