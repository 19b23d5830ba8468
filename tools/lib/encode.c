// SPDX-License-Identifier: LGPL-2.1-or-later
/* A request's data, made from named values. */

#include <errno.h>
#include <math.h>
#include <string.h>

#include "command.h"
#include "nearest.h"

#define NO_SUCH_FIELD "the command has no such field"

/* Return: the field, which is in @layout; or NULL. */
static const struct hart_field *request_field(const struct hart_command *command, const char *name,
					      struct layout *layout)
{
	const struct hart_field *field = NULL;

	hart_command_parse(command, false, layout);
	for (size_t i = 0; !field && i < layout->count; i++)
		field = hart_form_find(&layout->forms[i], name);
	return field;
}

int hart_command_field_type(const struct hart_command *command, const char *name)
{
	struct layout layout;
	const struct hart_field *field = request_field(command, name, &layout);

	return field ? (int)field->type : hart_missing(NO_SUCH_FIELD);
}

const char *hart_command_field_table(const struct hart_command *command, const char *name)
{
	struct layout layout;
	const struct hart_field *field = request_field(command, name, &layout);
	const char *table;

	for (size_t i = 0; field && (table = hart_table_at(command->catalog, i)); i++) {
		if (hart_same_name(table, field->table))
			return table;
	}
	return NULL;
}

/*
 * A frame inside another has no check byte. One that is given with it loses it. Return: the size.
 */
static int encode_frame(const struct hart_field *field, const char *text, uint8_t *data,
			size_t room, char *error)
{
	uint8_t frame[HART_FRAME_MAX] = {};
	struct hart_field sized = *field;
	size_t digits = text ? strlen(text) : 0;
	const char *fault;

	if (digits > 2 * room)
		return hart_explain(error, -E2BIG, "longer than %zu bytes", room);
	sized.size = digits / 2;
	if (!digits || hart_field_encode(NULL, &sized, text, frame, NULL))
		return hart_explain(error, -EINVAL, "must be a frame, in hex digits");

	if (hart_frame_fault(frame, sized.size))
		frame[sized.size] = hart_check_byte(frame, sized.size);
	else
		sized.size--;
	fault = hart_frame_fault(frame, sized.size + 1);
	if (fault)
		return hart_explain(error, -EINVAL, "%s", fault);
	memcpy(data, frame, sized.size);
	return sized.size;
}

/* @data has the field's bytes. A float is compared as a float, so that 0.1 is within [0..0.1]. */
static int check_limits(const struct hart_field *field, const uint8_t *data, char *error)
{
	double value = hart_field_number_at(field, data), least = field->least, most = field->most;

	if (field->is_fixed && value != field->fallback)
		return hart_explain(error, -ERANGE, "can only be %u here", field->fallback);
	if (field->type == HART_FIELD_FLOAT) {
		least = (float)least;
		most = (float)most;
	}
	if (!field->has_limits || (value >= least && value <= most))
		return 0;
	if (isnan(value))
		return hart_explain(error, -ERANGE, "must be a number");
	if (value < least)
		return hart_explain(error, -ERANGE, "must be at least %.10g", field->least);
	return hart_explain(error, -ERANGE, "must be at most %.10g", field->most);
}

/* @text is NULL for the field's default. Return: how many bytes the field has advanced. */
static int encode_field(const struct hart_catalog *catalog, const struct hart_field *field,
			const char *text, uint8_t *data, size_t room, char *error)
{
	int err = 0;

	if (field->type == HART_FIELD_FRAME)
		return encode_frame(field, text, data, room, error);
	if (text)
		err = hart_field_encode(catalog, field, text, data, error);
	else
		data[field->size - 1] |= field->fallback << field->shift;
	if (!err)
		err = check_limits(field, data, error);
	return err ? err : field_width(field);
}

/* An optional field that is left out ends the data. */
static int encode_form(const struct hart_catalog *catalog, const struct form *form,
		       const char *const *values, uint8_t *data, char *error)
{
	const char *skipped = NULL;
	int length = 0;

	for (size_t i = 0; i < form->count; i++) {
		const struct hart_field *field = &form->fields[i];
		int width;

		if (!values[i] && !field->optional && !field->has_default)
			return hart_explain(error, -EINVAL, "%s is missing", field->name);
		if (values[i] && skipped)
			return hart_explain(error, -EINVAL, "%s needs %s too", field->name,
					    skipped);
		if (!values[i] && (field->optional || skipped)) {
			if (!skipped)
				skipped = field->name;
			continue;
		}

		width = encode_field(catalog, field, values[i], data + length,
				     HART_DATA_MAX - length, error);
		if (width < 0)
			return hart_explain(error, width, "%s: %s", field->name,
					    error ? error : "");
		length += width;
	}
	return length;
}

static int refuse_field(const struct form *form, const char *name, char *error)
{
	char text[HART_ERROR_SIZE];
	struct nearest nearest = {};
	bool has_nearest;

	for (size_t i = 0; i < form->count; i++)
		hart_nearest_consider(&nearest, name, form->fields[i].name);
	has_nearest = hart_nearest_text(&nearest, text);
	return hart_explain(error, hart_missing(NO_SUCH_FIELD), "there is no field \"%s\"%s%s",
			    name, has_nearest ? "; " : "", has_nearest ? text : "");
}

static int encode_named(const struct hart_catalog *catalog, const struct form *form,
			const char *const *pairs, uint8_t *data, char *error)
{
	const char *values[FIELDS_MAX] = {};

	for (; *pairs; pairs += 2) {
		const struct hart_field *field = hart_form_find(form, pairs[0]);

		if (!field)
			return refuse_field(form, pairs[0], error);
		if (!pairs[1])
			return hart_explain(error, -EINVAL, "%s has no value", field->name);
		if (values[field - form->fields])
			return hart_explain(error, -EINVAL, "%s is given twice", field->name);
		values[field - form->fields] = pairs[1];
	}
	memset(data, 0, HART_DATA_MAX);
	return encode_form(catalog, form, values, data, error);
}

/* The first form that has all the names is used. */
int hart_encode(const struct hart_command *command, const char *const *pairs, uint8_t *data,
		char *error)
{
	struct layout layout;
	int result = -ENOENT;

	hart_command_parse(command, false, &layout);
	for (size_t i = 0; i < layout.count && result == -ENOENT; i++)
		result = encode_named(command->catalog, &layout.forms[i], pairs, data, error);
	return result;
}
