/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Commands, their layouts, and decoded messages. */
#ifndef LIBHART_COMMAND_H
#define LIBHART_COMMAND_H

#include "internal.h"

#define FIELDS_MAX 64
#define FORMS_MAX  2
#define NAME_SIZE  32

struct hart_field {
	char name[NAME_SIZE];
	enum hart_field_type type;
	uint8_t size;
	uint8_t group; /* in a repeated group, the bytes from here to its end; else 0 */
	uint8_t shift; /* of a part of a byte */
	uint8_t bits; /* likewise; 0 for whole bytes */
	bool optional;
	bool has_default;
	uint8_t fallback;

	/* In a message. */
	const uint8_t *bytes;
	char *text;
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
};

/* How far the field moves on in the data: the first part of a byte does not. */
static inline uint8_t field_width(const struct hart_field *field)
{
	return field->shift ? 0 : field->size;
}

extern const struct hart_command hart_builtin_commands[];

__attribute__((format(printf, 3, 4))) int hart_explain(char *error, int err, const char *fmt, ...);
/* Equal but for letter case, and for hyphens and underscores. */
bool hart_same_name(const char *a, const char *b);
int hart_layout_parse(struct layout *layout, const char *text, char *error);
const struct hart_field *hart_form_find(const struct form *form, const char *name);
size_t hart_form_size(const struct form *form);
int hart_field_encode(const struct hart_field *field, const char *text, uint8_t *bytes,
		      char *error);
char *hart_field_format(const struct hart_field *field);

#endif /* LIBHART_COMMAND_H */
