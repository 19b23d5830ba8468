/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The tables that give codes and status bits their words. */
#ifndef LIBHART_WORDS_H
#define LIBHART_WORDS_H

#include "internal.h"

#define UNIT_TABLE "unit"

/**
 * struct word - the words for one code, or for some bits of one
 * @code: the code, or the value of the bits in @mask
 * @text: the words; NULL ends a table
 * @mask: the bits that the words are about, or 0 if they are about the whole code
 * @health: for a status bit, its NE 107 category
 * @sentence: for a status bit, what it means to a technician
 */
struct word {
	unsigned int code;
	const char *text;
	unsigned int mask;
	enum hart_health health;
	const char *sentence;
};

/* The place of a status byte: a byte of command 48, or this for the one that every reply has. */
#define DEVICE_STATUS_BYTE (-1)

/* @status_byte counts only if the table's words have sentences. */
struct table {
	const char *name;
	const struct word *words;
	int status_byte;
};

extern const struct word hart_manufacturers[];
extern const struct table hart_code_tables[], hart_status_tables[];

/* catalog.c */
const struct word *hart_added_word(const struct hart_catalog *catalog, size_t index,
				   const char **table);
const struct hart_condition *hart_added_condition(const struct hart_catalog *catalog,
						  unsigned int byte, unsigned int bit);

/* tables.c */
const char *hart_builtin_table_of(unsigned int command, const char *field);

/* words.c */
bool hart_has_table(const struct hart_catalog *catalog, const char *table);

/* One status bit that is set. The fields are as their functions in hart.h give them. */
struct hart_condition {
	int byte;
	unsigned int bit;
	enum hart_health health;
	const char *name;
	const char *text;
};

#endif /* LIBHART_WORDS_H */
