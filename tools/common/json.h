/* SPDX-License-Identifier: GPL-2.0 */
/* Shorthand for building JSON with json-c. */
#ifndef HART_JSON_H
#define HART_JSON_H

#include <json-c/json.h>
#include <stdbool.h>
#include <stdint.h>

void json_add_string(struct json_object *object, const char *key, const char *value);
void json_add_int(json_object *object, const char *key, int64_t value);
void json_add_bool(json_object *object, const char *key, bool value);
void json_add_float(json_object *object, const char *key, float value);
json_object *json_add_object(json_object *object, const char *key);
json_object *json_add_array(json_object *object, const char *key);
json_object *json_append_object(json_object *array);
const char *json_text(json_object *object, const char *key);
const char *json_line(json_object *object);
void json_print(json_object *object);

#endif /* HART_JSON_H */
