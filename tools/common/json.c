// SPDX-License-Identifier: GPL-2.0

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "json.h"

/* The fewest digits that read back as the same float. */
const char *format_float(char *text, float value)
{
	for (int digits = FLT_DIG; digits <= FLT_DECIMAL_DIG; digits++) {
		snprintf(text, FLOAT_TEXT_SIZE, "%.*g", digits, value);
		if (strtof(text, NULL) == value)
			break;
	}
	return text;
}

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
	char text[FLOAT_TEXT_SIZE];

	json_object_object_add(object, key,
			       isfinite(value) ?
				       json_object_new_double_s(value, format_float(text, value)) :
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

/* Print on one line, and free. */
void json_print(json_object *object)
{
	puts(json_object_to_json_string_ext(object, JSON_C_TO_STRING_PLAIN |
							    JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(object);
}
