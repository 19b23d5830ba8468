// SPDX-License-Identifier: LGPL-2.1-or-later
/* The set of known commands. */

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"

#define ADDED_MAX   1024
#define KNOWN_FLAGS (HART_COMMAND_READS | HART_COMMAND_RESCALES | HART_COMMAND_MOVES)

struct hart_catalog {
	size_t count;
	struct hart_command added[ADDED_MAX];
};

/* @error may be among the arguments. Return: @err. */
int hart_explain(char *error, int err, const char *fmt, ...)
{
	char text[HART_ERROR_SIZE];
	va_list args;

	va_start(args, fmt);
	vsnprintf(text, sizeof(text), fmt, args);
	va_end(args);
	if (error)
		memcpy(error, text, strlen(text) + 1);
	return err;
}

bool hart_same_name(const char *a, const char *b)
{
	while (*a && (tolower((unsigned char)*a) == tolower((unsigned char)*b) ||
		      (*b && strchr("-_", *a) && strchr("-_", *b)))) {
		a++;
		b++;
	}
	return !*a && !*b;
}

struct hart_catalog *hart_catalog_new(void)
{
	return calloc(1, sizeof(struct hart_catalog));
}

static void free_command(struct hart_command *command)
{
	free((char *)command->name);
	free((char *)command->summary);
	free((char *)command->request);
	free((char *)command->reply);
}

void hart_catalog_free(struct hart_catalog *catalog)
{
	while (catalog && catalog->count)
		free_command(&catalog->added[--catalog->count]);
	free(catalog);
}

const struct hart_command *hart_catalog_at(const struct hart_catalog *catalog, size_t index)
{
	for (const struct hart_command *command = hart_builtin_commands; command->name; command++) {
		if (!index--)
			return command;
	}
	return catalog && index < catalog->count ? &catalog->added[index] : NULL;
}

const struct hart_command *hart_catalog_get(const struct hart_catalog *catalog, unsigned int number)
{
	const struct hart_command *command;

	for (size_t i = 0; (command = hart_catalog_at(catalog, i)) && command->number != number;)
		i++;
	return command;
}

const struct hart_command *hart_catalog_find(const struct hart_catalog *catalog, const char *name)
{
	const struct hart_command *command;

	if (*name && strlen(name) <= 5 && !name[strspn(name, "0123456789")])
		return hart_catalog_get(catalog, strtoul(name, NULL, 10));
	for (size_t i = 0;
	     (command = hart_catalog_at(catalog, i)) && !hart_same_name(command->name, name);)
		i++;
	return command;
}

int hart_catalog_add(struct hart_catalog *catalog, uint16_t number, unsigned int flags,
		     const char *name, const char *summary, const char *request, const char *reply,
		     char *error)
{
	const struct hart_command *other = hart_catalog_get(catalog, number) ?:
						   hart_catalog_find(catalog, name);
	struct hart_command *new = &catalog->added[catalog->count];
	int err = hart_layout_check(request, error) ?: hart_layout_check(reply, error);

	if (err)
		return err;
	if (flags & ~KNOWN_FLAGS)
		return hart_explain(error, -EINVAL, "unknown flags %#x", flags & ~KNOWN_FLAGS);
	if (other)
		return hart_explain(error, -EEXIST, "command %u is already known, as %s",
				    other->number, other->name);
	if (!isalpha((unsigned char)*name) || strchr(name, ' '))
		return hart_explain(error, -EINVAL,
				    "a name starts with a letter, and has no spaces");
	if (catalog->count == ADDED_MAX)
		return hart_explain(error, -ENOSPC, "more than %d commands", ADDED_MAX);

	*new = (struct hart_command){ number,	       flags,		strdup(name),
				      strdup(summary), strdup(request), strdup(reply) };
	if (!new->name || !new->summary || !new->request || !new->reply) {
		free_command(new);
		return hart_explain(error, -ENOMEM, "out of memory");
	}
	catalog->count++;
	return 0;
}

unsigned int hart_command_number(const struct hart_command *command)
{
	return command->number;
}

unsigned int hart_command_flags(const struct hart_command *command)
{
	return command->flags;
}

const char *hart_command_name(const struct hart_command *command)
{
	return command->name;
}

const char *hart_command_summary(const struct hart_command *command)
{
	return command->summary;
}

const char *hart_command_layout(const struct hart_command *command, bool reply)
{
	return reply && command->reply ? command->reply : command->request;
}
