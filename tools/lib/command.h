/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Commands, their layouts, and decoded messages. */
#ifndef LIBHART_COMMAND_H
#define LIBHART_COMMAND_H

#include "internal.h"

#define FIELDS_MAX 64
#define FORMS_MAX  2
#define NAME_SIZE  32

/**
 * struct hart_field - one field of a layout, or of a decoded message
 * @name: as in the layout
 * @type: how its bytes are read
 * @size: how many bytes it has
 * @group: in a repeated group, the bytes from this field to the group's end; otherwise 0
 * @shift: for a part of a byte, its lowest bit
 * @bits: for a part of a byte, its width; 0 for whole bytes
 * @optional: the data may end before this field
 * @has_default: a request may leave it out, and then gets @fallback
 * @fallback: the default value
 * @is_fixed: @fallback is its only value in this form
 * @has_limits: a request must keep it from @least to @most
 * @least: the lower limit, or minus infinity
 * @most: the upper limit, or infinity
 * @table: the table that has the words for its codes, or empty
 * @bytes: in a message, where the field is in the frame
 * @text: in a message, its value as text
 * @words: in a message, the words for its code, or NULL
 */
struct hart_field {
	char name[NAME_SIZE];
	enum hart_field_type type;
	uint8_t size;
	uint8_t group;
	uint8_t shift;
	uint8_t bits;
	bool optional;
	bool has_default;
	uint8_t fallback;
	bool is_fixed;
	bool has_limits;
	double least;
	double most;
	char table[NAME_SIZE];

	/* In a message. */
	const uint8_t *bytes;
	char *text;
	char *words;
};

/* One way in which the data may be laid out. */
struct form {
	size_t count;
	struct hart_field fields[FIELDS_MAX];
};

struct layout {
	size_t count;
	struct form forms[FORMS_MAX];
};

struct hart_command {
	uint16_t number;
	unsigned int flags;
	const char *name;
	const char *summary;
	const char *request;
	const char *reply; /* NULL if it repeats the request */
	const struct hart_catalog *catalog; /* the one that it was added to, or NULL */
};

/* Return: how many bytes the field advances in the data. The upper part of a byte advances none. */
static inline uint8_t field_width(const struct hart_field *field)
{
	return field->shift ? 0 : field->size;
}

/*
 * A user may have described one of the later commands before it was built in. That description
 * wins.
 */
extern const struct hart_command hart_builtin_commands[], hart_later_commands[];

__attribute__((format(printf, 3, 4))) int hart_explain(char *error, int err, const char *fmt, ...);
/* A character without its letter case, and with a hyphen in place of a space or an underscore. */
int hart_fold(char c);
/* Equal once they are folded. */
bool hart_same_name(const char *a, const char *b);
int hart_layout_parse(struct layout *layout, const char *text, char *error);
void hart_command_parse(const struct hart_command *command, bool reply, struct layout *layout);
const struct hart_field *hart_form_find(const struct form *form, const char *name);
size_t hart_form_size(const struct form *form);
int hart_field_encode(const struct hart_catalog *catalog, const struct hart_field *field,
		      const char *text, uint8_t *bytes, char *error);
double hart_field_number_at(const struct hart_field *field, const uint8_t *bytes);
char *hart_field_format(const struct hart_field *field);

#endif /* LIBHART_COMMAND_H */
