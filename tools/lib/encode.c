// SPDX-License-Identifier: LGPL-2.1-or-later
/* A request's data, made from named values. */

#include <errno.h>
#include <string.h>

#include "command.h"

int hart_command_field_type(const struct hart_command *command, const char *name)
{
	struct layout layout;

	hart_layout_parse(&layout, command->request, NULL);
	for (size_t i = 0; i < layout.count; i++) {
		const struct hart_field *field = hart_form_find(&layout.forms[i], name);

		if (field)
			return field->type;
	}
	return -ENOENT;
}

/* An optional field that is left out ends the data. */
static int encode_form(const struct form *form, const char *const *values, uint8_t *data,
		       char *error)
{
	const char *skipped = NULL;
	int length = 0;

	for (size_t i = 0; i < form->count; i++) {
		const struct hart_field *field = &form->fields[i];
		int err = 0;

		if (!values[i] && !field->optional && !field->has_default)
			return hart_explain(error, -EINVAL, "%s is missing", field->name);
		if (values[i] && skipped)
			return hart_explain(error, -EINVAL, "%s needs %s too", field->name,
					    skipped);
		if (!values[i] && (field->optional || skipped)) {
			skipped = skipped ?: field->name;
			continue;
		}

		if (values[i])
			err = hart_field_encode(field, values[i], data + length, error);
		else
			data[length] |= field->fallback << field->shift;
		if (err)
			return hart_explain(error, err, "%s: %s", field->name, error ?: "");
		length += field_width(field);
	}
	return length;
}

static int encode_named(const struct form *form, const char *const *pairs, uint8_t *data,
			char *error)
{
	const char *values[FIELDS_MAX] = {};

	for (; *pairs; pairs += 2) {
		const struct hart_field *field = hart_form_find(form, pairs[0]);

		if (!field)
			return hart_explain(error, -ENOENT, "there is no field \"%s\"", pairs[0]);
		if (!pairs[1])
			return hart_explain(error, -EINVAL, "%s has no value", field->name);
		if (values[field - form->fields])
			return hart_explain(error, -EINVAL, "%s is given twice", field->name);
		values[field - form->fields] = pairs[1];
	}
	memset(data, 0, HART_DATA_MAX);
	return encode_form(form, values, data, error);
}

/* The first form that has all the names is used. */
int hart_encode(const struct hart_command *command, const char *const *pairs, uint8_t *data,
		char *error)
{
	struct layout layout;
	int result = -ENOENT;

	hart_layout_parse(&layout, command->request, NULL);
	for (size_t i = 0; i < layout.count && result == -ENOENT; i++)
		result = encode_named(&layout.forms[i], pairs, data, error);
	return result;
}
