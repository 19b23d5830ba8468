// SPDX-License-Identifier: GPL-2.0

#include <hart.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "json.h"

/* A NULL @value becomes null. */
void json_add_string(json_object *object, const char *key, const char *value)
{
	json_object_object_add(object, key, value ? json_object_new_string(value) : NULL);
}

void json_add_int(json_object *object, const char *key, int64_t value)
{
	json_object_object_add(object, key, json_object_new_int64(value));
}

void json_add_bool(json_object *object, const char *key, bool value)
{
	json_object_object_add(object, key, json_object_new_boolean(value));
}

/* JSON has no word for not-a-number or infinity, so they become null. */
void json_add_float(json_object *object, const char *key, float value)
{
	char text[HART_FLOAT_TEXT_SIZE];

	json_object_object_add(object, key,
			       isfinite(value) ?
				       json_object_new_double_s(value,
								hart_float_text(text, value)) :
				       NULL);
}

json_object *json_add_object(json_object *object, const char *key)
{
	json_object *child = json_object_new_object();

	json_object_object_add(object, key, child);
	return child;
}

json_object *json_add_array(json_object *object, const char *key)
{
	json_object *child = json_object_new_array();

	json_object_object_add(object, key, child);
	return child;
}

json_object *json_append_object(json_object *array)
{
	json_object *child = json_object_new_object();

	json_object_array_add(array, child);
	return child;
}

/* NULL if it is null or missing. */
const char *json_text(json_object *object, const char *key)
{
	return json_object_get_string(json_object_object_get(object, key));
}

/* Return: @object as one line of text, which lasts as long as @object does. */
const char *json_line(json_object *object)
{
	return json_object_to_json_string_ext(object, JSON_C_TO_STRING_PLAIN |
							      JSON_C_TO_STRING_NOSLASHESCAPE);
}

/* Print on one line, and free. */
void json_print(json_object *object)
{
	puts(json_line(object));
	json_object_put(object);
}
