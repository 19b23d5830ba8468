// SPDX-License-Identifier: LGPL-2.1-or-later
/* The set of known commands, and the words and status bits that a user has added to it. */

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "words.h"

#define ADDED_MAX   1024
#define WORDS_MAX   4096
#define WORD_SIZE   128
#define KNOWN_FLAGS (HART_COMMAND_READS | HART_COMMAND_RESCALES | HART_COMMAND_MOVES)

struct added_word {
	char table[NAME_SIZE];
	struct word word;
};

struct hart_catalog {
	size_t count;
	struct hart_command added[ADDED_MAX];
	size_t num_words;
	struct added_word words[WORDS_MAX];
	struct hart_condition conditions[HART_MORE_STATUS_MAX][CHAR_BIT];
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

int hart_fold(char c)
{
	return c == '_' || c == ' ' ? '-' : tolower((unsigned char)c);
}

bool hart_same_name(const char *a, const char *b)
{
	while (*a && hart_fold(*a) == hart_fold(*b)) {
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
	if (!catalog)
		return;

	while (catalog->count)
		free_command(&catalog->added[--catalog->count]);
	while (catalog->num_words)
		free((char *)catalog->words[--catalog->num_words].word.text);
	for (size_t byte = 0; byte < HART_MORE_STATUS_MAX; byte++) {
		for (size_t bit = 0; bit < CHAR_BIT; bit++)
			free((char *)catalog->conditions[byte][bit].text);
	}
	free(catalog);
}

/* Return: the command of @list that has this @name, or with none, this @number; or NULL. */
static const struct hart_command *search(const struct hart_command *list, size_t count,
					 unsigned int number, const char *name)
{
	for (size_t i = 0; i < count && list[i].name; i++) {
		if (name ? hart_same_name(list[i].name, name) : list[i].number == number)
			return &list[i];
	}
	return NULL;
}

/* As search(), among the commands that cannot be replaced. */
static const struct hart_command *search_settled(const struct hart_catalog *catalog,
						 unsigned int number, const char *name)
{
	const struct hart_command *command = search(hart_builtin_commands, SIZE_MAX, number, name);

	if (!command && catalog)
		command = search(catalog->added, catalog->count, number, name);
	return command;
}

static const struct hart_command *search_all(const struct hart_catalog *catalog,
					     unsigned int number, const char *name)
{
	const struct hart_command *command = search_settled(catalog, number, name);

	if (command)
		return command;
	command = search(hart_later_commands, SIZE_MAX, number, name);
	return command && !search_settled(catalog, command->number, NULL) ? command : NULL;
}

const struct hart_command *hart_catalog_at(const struct hart_catalog *catalog, size_t index)
{
	const struct hart_command *command;

	for (command = hart_builtin_commands; command->name; command++) {
		if (!index--)
			return command;
	}
	for (command = hart_later_commands; command->name; command++) {
		if (!search_settled(catalog, command->number, NULL) && !index--)
			return command;
	}
	return catalog && index < catalog->count ? &catalog->added[index] : NULL;
}

const struct hart_command *hart_catalog_get(const struct hart_catalog *catalog, unsigned int number)
{
	return search_all(catalog, number, NULL);
}

static bool is_number(const char *name)
{
	return *name && strlen(name) <= 5 && !name[strspn(name, "0123456789")];
}

const struct hart_command *hart_catalog_find(const struct hart_catalog *catalog, const char *name)
{
	if (is_number(name))
		return hart_catalog_get(catalog, strtoul(name, NULL, 10));
	return search_all(catalog, 0, name);
}

/* @text is a layout whose syntax has been checked. */
static int check_tables(const struct hart_catalog *catalog, const char *text, char *error)
{
	struct layout layout;

	hart_layout_parse(&layout, text, NULL);
	for (const struct form *form = layout.forms; form < layout.forms + layout.count; form++) {
		for (size_t i = 0; i < form->count; i++) {
			const struct hart_field *field = &form->fields[i];

			if (*field->table && !hart_has_table(catalog, field->table))
				return hart_explain(error, -EINVAL,
						    "%s: there are no words called %s", field->name,
						    field->table);
		}
	}
	return 0;
}

int hart_catalog_add(struct hart_catalog *catalog, uint16_t number, unsigned int flags,
		     const char *name, const char *summary, const char *request, const char *reply,
		     char *error)
{
	const struct hart_command *other = search_settled(catalog, number, NULL);
	struct hart_command *new = &catalog->added[catalog->count];
	int err = hart_layout_check(request, error);

	if (!err)
		err = hart_layout_check(reply, error);
	if (!err)
		err = check_tables(catalog, request, error);
	if (!err)
		err = check_tables(catalog, reply, error);
	if (err)
		return err;
	if (flags & ~KNOWN_FLAGS)
		return hart_explain(error, -EINVAL, "unknown flags %#x", flags & ~KNOWN_FLAGS);
	if (!other)
		other = search_settled(catalog, 0, name);
	if (other)
		return hart_explain(error, -EEXIST, "command %u is already known, as %s",
				    other->number, other->name);
	if (!isalpha((unsigned char)*name) || strchr(name, ' '))
		return hart_explain(error, -EINVAL,
				    "a name starts with a letter, and has no spaces");
	if (catalog->count == ADDED_MAX)
		return hart_explain(error, -ENOSPC, "more than %d commands", ADDED_MAX);

	*new = (struct hart_command){ number,	       flags,	      strdup(name), strdup(summary),
				      strdup(request), strdup(reply), catalog };
	if (!new->name || !new->summary || !new->request || !new->reply) {
		free_command(new);
		return hart_explain(error, -ENOMEM, "out of memory");
	}
	catalog->count++;
	return 0;
}

static int check_words(const char *text, size_t size, char *error)
{
	if (!*text || strlen(text) >= size)
		return hart_explain(error, -EINVAL, "the words must be 1 to %zu bytes long",
				    size - 1);
	for (; *text; text++) {
		if (iscntrl((unsigned char)*text))
			return hart_explain(error, -EINVAL, "the words have a control character");
	}
	return 0;
}

int hart_catalog_add_word(struct hart_catalog *catalog, const char *table, unsigned int code,
			  unsigned int mask, const char *words, char *error)
{
	struct added_word *new = &catalog->words[catalog->num_words];
	int err = check_words(words, WORD_SIZE, error);

	if (err)
		return err;
	if (!isalpha((unsigned char)*table) || strlen(table) >= NAME_SIZE)
		return hart_explain(
			error, -EINVAL,
			"a table's name starts with a letter, and has up to %d characters",
			NAME_SIZE - 1);
	if (code > UINT16_MAX || (mask && code & ~mask))
		return hart_explain(error, -ERANGE, "%#x is above 65535, or outside its mask",
				    code);
	if (isdigit((unsigned char)*words) && !words[strspn(words, "0123456789")])
		return hart_explain(error, -EINVAL, "a number cannot be the word for another");

	for (const struct added_word *old = catalog->words; old < new; old++) {
		if (hart_same_name(old->table, table) && old->word.code == code &&
		    old->word.mask == mask)
			return hart_explain(error, -EEXIST, "it is called \"%s\" already",
					    old->word.text);
	}
	if (catalog->num_words == WORDS_MAX)
		return hart_explain(error, -ENOSPC, "more than %d words", WORDS_MAX);

	snprintf(new->table, sizeof(new->table), "%s", table);
	new->word = (struct word){ code, strdup(words), mask };
	if (!new->word.text)
		return hart_explain(error, -ENOMEM, "out of memory");
	catalog->num_words++;
	return 0;
}

/* @table gets the name of the word's table. Return: NULL after the last. */
const struct word *hart_added_word(const struct hart_catalog *catalog, size_t index,
				   const char **table)
{
	if (!catalog || index >= catalog->num_words)
		return NULL;
	*table = catalog->words[index].table;
	return &catalog->words[index].word;
}

int hart_catalog_add_condition(struct hart_catalog *catalog, unsigned int byte, unsigned int bit,
			       enum hart_health health, const char *text, char *error)
{
	int err = check_words(text, HART_ERROR_SIZE, error);
	char *copy;

	if (err)
		return err;
	if (byte >= HART_MORE_STATUS_MAX || bit >= CHAR_BIT || health > HART_HEALTH_FAILURE)
		return hart_explain(error, -ERANGE, "there are bytes 0 to %d, with bits 0 to 7",
				    HART_MORE_STATUS_MAX - 1);
	if (hart_added_condition(catalog, byte, bit))
		return hart_explain(error, -EEXIST, "bit %u of byte %u has a name already", bit,
				    byte);

	copy = strdup(text);
	if (!copy)
		return hart_explain(error, -ENOMEM, "out of memory");
	catalog->conditions[byte][bit] = (struct hart_condition){ (int)byte, bit, health, copy,
								  copy };
	return 0;
}

const struct hart_condition *hart_added_condition(const struct hart_catalog *catalog,
						  unsigned int byte, unsigned int bit)
{
	return catalog && catalog->conditions[byte][bit].text ? &catalog->conditions[byte][bit] :
								NULL;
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

/* A built-in command's layout does not name its fields' tables, so they are looked up here. */
void hart_command_parse(const struct hart_command *command, bool reply, struct layout *layout)
{
	hart_layout_parse(layout, hart_command_layout(command, reply), NULL);
	if (command->catalog)
		return;

	for (struct form *form = layout->forms; form < layout->forms + layout->count; form++) {
		for (struct hart_field *field = form->fields; field < form->fields + form->count;
		     field++) {
			const char *table = hart_builtin_table_of(command->number, field->name);

			if (table && field->type == HART_FIELD_UNSIGNED)
				snprintf(field->table, sizeof(field->table), "%s", table);
		}
	}
}
