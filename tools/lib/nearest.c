// SPDX-License-Identifier: LGPL-2.1-or-later
/* The known names that are nearest to one that was mistyped. */

#include <string.h>

#include "command.h"
#include "nearest.h"

#define KNOWN_SIZE 128
#define START_MIN  3

static size_t least(size_t a, size_t b)
{
	return a < b ? a : b;
}

/* Levenshtein's distance, without regard to letter case. @known is shorter than KNOWN_SIZE. */
static size_t distance(const char *typed, const char *known)
{
	const char *remark = strstr(known, " (");
	size_t row[KNOWN_SIZE], length = strlen(known);

	/* Nobody need type the remark in "Rosemount (Emerson)". */
	if (remark && !strchr(typed, '('))
		length = remark - known;

	for (size_t j = 0; j <= length; j++)
		row[j] = j;
	for (; *typed; typed++) {
		size_t diagonal = row[0]++;

		for (size_t j = 1; j <= length; j++) {
			bool same = hart_fold(*typed) == hart_fold(known[j - 1]);
			size_t replaced = diagonal + !same;

			diagonal = row[j];
			row[j] = least(replaced, least(row[j], row[j - 1]) + 1);
		}
	}
	return row[length];
}

static bool is_part_of(const char *typed, const char *known)
{
	size_t length = strlen(typed);

	if (!length || length > strlen(known))
		return false;
	return (length >= START_MIN && !strncasecmp(typed, known, length)) ||
	       !strcmp(typed, known + strlen(known) - length);
}

void hart_nearest_consider(struct nearest *nearest, const char *typed, const char *known)
{
	size_t its, at = nearest->count;

	if (!*known || strlen(known) >= KNOWN_SIZE)
		return;

	/* The start or the end of a longer name is nearly right, as "C" is for "degC". */
	its = distance(typed, known);
	if (its && is_part_of(typed, known))
		its = 1;

	/* Any short name is one step from any other, so one letter has to be part of the name. */
	if (strlen(typed) == 1 && its && !is_part_of(typed, known))
		return;
	/* If more than half of the typed name would have to change, it is not a typing mistake. */
	if (2 * its > strlen(typed) + 1)
		return;
	for (size_t i = 0; i < nearest->count; i++) {
		if (!strcmp(nearest->names[i], known))
			return;
	}

	for (; at && nearest->distances[at - 1] > its; at--) {
		if (at == NEAREST)
			continue;
		nearest->names[at] = nearest->names[at - 1];
		nearest->distances[at] = nearest->distances[at - 1];
	}
	if (at == NEAREST)
		return;
	nearest->names[at] = known;
	nearest->distances[at] = its;
	nearest->count = least(nearest->count + 1, NEAREST);
}

/* Return: NULL if no name is near; else @text, of HART_ERROR_SIZE bytes, which lists them. */
const char *hart_nearest_text(const struct nearest *nearest, char *text)
{
	size_t count = nearest->count;

	if (!count)
		return NULL;

	/* Beside a name that is almost right, one that is much further off would only distract. */
	while (nearest->distances[count - 1] > nearest->distances[0] + 1)
		count--;
	hart_explain(text, 0, "the nearest %s %s", count == 1 ? "is" : "are", nearest->names[0]);
	for (size_t i = 1; i < count; i++)
		hart_explain(text, 0, "%s, %s", text, nearest->names[i]);
	return text;
}

const char *hart_nearest(const char *typed, const char *const *names, size_t count, char *text)
{
	struct nearest nearest = {};

	for (size_t i = 0; i < count; i++) {
		if (names[i])
			hart_nearest_consider(&nearest, typed, names[i]);
	}
	return hart_nearest_text(&nearest, text);
}
