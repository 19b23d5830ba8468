// SPDX-License-Identifier: LGPL-2.1-or-later
/* From a code to its words, and back. A catalog's own words go before the built-in ones. */

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "nearest.h"
#include "words.h"

#define NO_FLAGS "none"

static const struct table *builtin_table_at(size_t index)
{
	const struct table *const lists[] = { hart_code_tables, hart_status_tables };

	for (size_t i = 0; i < ARRAY_SIZE(lists); i++) {
		for (const struct table *table = lists[i]; table->name; table++) {
			if (!index--)
				return table;
		}
	}
	return NULL;
}

static const struct table *builtin_table(const char *name)
{
	const struct table *table;

	for (size_t i = 0; (table = builtin_table_at(i)); i++) {
		if (hart_same_name(table->name, name))
			return table;
	}
	return NULL;
}

/* A walk through one table's words. It starts with only the first two fields set. */
struct walk {
	const struct hart_catalog *catalog;
	const char *table;
	size_t added;
	const struct word *builtin;
};

static const struct word *next_word(struct walk *walk)
{
	static const struct word no_words;
	const struct table *table;
	const struct word *word;
	const char *its_table;

	while ((word = hart_added_word(walk->catalog, walk->added, &its_table))) {
		walk->added++;
		if (hart_same_name(its_table, walk->table))
			return word;
	}

	if (!walk->builtin) {
		table = builtin_table(walk->table);
		walk->builtin = table ? table->words : &no_words;
	}
	return walk->builtin->text ? walk->builtin++ : NULL;
}

#define for_each_word(word, catalog, table) \
	for (struct walk walk_ = { catalog, table }; ((word) = next_word(&walk_));)

bool hart_has_table(const struct hart_catalog *catalog, const char *table)
{
	return next_word(&(struct walk){ catalog, table });
}

static bool is_first_of_its_table(const struct hart_catalog *catalog, const char *table,
				  const struct word *word)
{
	return next_word(&(struct walk){ catalog, table }) == word && !builtin_table(table);
}

const char *hart_table_at(const struct hart_catalog *catalog, size_t index)
{
	const struct table *table;
	const struct word *word;
	const char *name;

	for (size_t i = 0; (table = builtin_table_at(i)); i++) {
		if (!index--)
			return table->name;
	}
	for (size_t i = 0; (word = hart_added_word(catalog, i, &name)); i++) {
		if (is_first_of_its_table(catalog, name, word) && !index--)
			return name;
	}
	return NULL;
}

const char *hart_word_at(const struct hart_catalog *catalog, const char *table, size_t index,
			 unsigned int *code)
{
	const struct word *word;

	for_each_word(word, catalog, table) {
		*code = word->code;
		if (!index--)
			return word->text;
	}
	return NULL;
}

static void add_words(char *text, const char *words)
{
	hart_explain(text, 0, "%s%s%s", text, *text ? ", " : "", words);
}

const char *hart_code_words(const struct hart_catalog *catalog, const char *table,
			    unsigned int code, char *text)
{
	unsigned int named = 0;
	const struct word *word;
	bool has_flags = false;
	char rest[16];

	*text = '\0';
	for_each_word(word, catalog, table) {
		if (!word->mask && word->code == code) {
			hart_explain(text, 0, "%s", word->text);
			return text;
		}
		has_flags |= word->mask;
		if (word->mask & ~named && (code & word->mask) == word->code) {
			add_words(text, word->text);
			named |= word->mask;
		}
	}

	if (has_flags && !code && !*text)
		add_words(text, NO_FLAGS);
	if (*text && code & ~named) {
		snprintf(rest, sizeof(rest), "%#x", code & ~named);
		add_words(text, rest);
	}
	return *text ? text : NULL;
}

/* "Rosemount" is enough for "Rosemount (Emerson)". */
static bool is_short_for(const char *typed, const char *text)
{
	const char *remark = strstr(text, " (");
	char start[HART_ERROR_SIZE];

	if (!remark)
		return false;
	snprintf(start, sizeof(start), "%.*s", (int)(remark - text), text);
	return hart_same_name(typed, start);
}

static const struct word *find_word(const struct hart_catalog *catalog, const char *table,
				    const char *typed)
{
	const struct word *word, *shortened = NULL;

	for_each_word(word, catalog, table) {
		if (hart_same_name(typed, word->text))
			return word;
		if (!shortened && is_short_for(typed, word->text))
			shortened = word;
	}
	return shortened;
}

static int refuse_word(const struct hart_catalog *catalog, const char *table, const char *typed,
		       char *error)
{
	char nearest_text[HART_ERROR_SIZE];
	struct nearest nearest = {};
	const struct word *word;

	for_each_word(word, catalog, table)
		hart_nearest_consider(&nearest, typed, word->text);
	if (hart_nearest_text(&nearest, nearest_text))
		return hart_explain(error, -EINVAL, "\"%.60s\" is not a word for this; %s", typed,
				    nearest_text);
	return hart_explain(error, -EINVAL,
			    "\"%.60s\" is not a word for this; 'hartctl words %s' lists them",
			    typed, table);
}

/* Put the flag that @typed names into @flag. It may be in hex, as hart_code_words() gives it. */
static bool find_flag(const struct hart_catalog *catalog, const char *table, const char *typed,
		      struct word *flag)
{
	const struct word *word = find_word(catalog, table, typed);
	char *end;
	unsigned long number = strtoul(typed, &end, 16);

	*flag = (struct word){};
	if (word) {
		*flag = *word;
		return word->mask;
	}
	if (strncmp(typed, "0x", 2) != 0 || *end || number > UINT16_MAX)
		return hart_same_name(typed, NO_FLAGS);
	flag->code = number;
	flag->mask = number;
	return true;
}

static int flags_code(const struct hart_catalog *catalog, const char *table, char *list,
		      char *error)
{
	unsigned int code = 0, given = 0;

	while (list) {
		char *typed = strsep(&list, ",");
		struct word flag;

		typed += strspn(typed, " ");
		if (!find_flag(catalog, table, typed, &flag))
			return refuse_word(catalog, table, typed, error);
		if (flag.mask & given)
			return hart_explain(error, -EINVAL,
					    "\"%.60s\" does not go with the words before it",
					    typed);
		code |= flag.code;
		given |= flag.mask;
	}
	return (int)code;
}

/*
 * After takeovers, some manufacturers have several codes. Return: another with @word's text, or
 * NULL.
 */
static const struct word *namesake_of(const char *table, const struct word *word)
{
	const struct word *other = hart_manufacturers;

	if (!hart_same_name(table, "manufacturer"))
		return NULL;
	while (other->text && (other->code == word->code || strcmp(other->text, word->text) != 0))
		other++;
	return other->text ? other : NULL;
}

int hart_words_code(const struct hart_catalog *catalog, const char *table, const char *words,
		    char *error)
{
	const struct word *word = find_word(catalog, table, words);
	char list[HART_ERROR_SIZE];

	if (word && namesake_of(table, word))
		return hart_explain(error, -ENOTUNIQ,
				    "%s has several codes, such as %u and %u; give the number",
				    word->text, word->code, namesake_of(table, word)->code);
	if (word)
		return (int)word->code;

	word = next_word(&(struct walk){ catalog, table });
	if (!word || !word->mask || snprintf(list, sizeof(list), "%s", words) >= (int)sizeof(list))
		return refuse_word(catalog, table, words, error);
	return flags_code(catalog, table, list, error);
}

const char *hart_manufacturer_name(unsigned int code)
{
	const struct word *word = hart_manufacturers;

	while (word->text && word->code != code)
		word++;
	return word->text;
}
