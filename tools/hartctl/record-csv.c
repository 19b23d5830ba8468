// SPDX-License-Identifier: GPL-2.0
/* Records as CSV, a row for each device. */

#include <stdlib.h>
#include <string.h>
#include <err.h>

#include "csv.h"
#include "record.h"

/* Prints one cell, from the member @key of @object. @object may be NULL. */
typedef void column_fn(struct json_object *object, const char *key);

/* A number is printed bare, so that a negative one stays a number. */
static void plain(json_object *object, const char *key)
{
	json_object *member = json_object_object_get(object, key);

	if (json_object_is_type(member, json_type_string))
		csv_print_text(json_object_get_string(member));
	else if (member)
		fputs(json_object_get_string(member), stdout);
}

static void words(json_object *object, const char *key)
{
	if (words_or_number(object, key))
		csv_print_text(words_or_number(object, key));
}

static void place(json_object *record, const char *key)
{
	csv_print_text(place_text(record));
}

/* A value that is stale or bad leaves its cell empty, as in hartmon's log. */
static void value(json_object *var, const char *key)
{
	const char *quality = json_text(var, "quality");

	if (quality && (!strcmp(quality, "good") || !strcmp(quality, "uncertain")))
		plain(var, key);
}

static void analog(json_object *record, const char *key)
{
	if (json_object_object_get(record, "input") || json_object_object_get(record, "output"))
		csv_print_text(analog_text(record));
}

/* An array of strings, or of conditions, goes into one cell. */
static void list(json_object *record, const char *key)
{
	json_object *array = json_object_object_get(record, key);
	size_t length;
	char *text;
	FILE *to = open_memstream(&text, &length);

	if (!to)
		errx(EXIT_FAILURE, "out of memory");
	for (size_t i = 0; array && i < json_object_array_length(array); i++) {
		json_object *entry = json_object_array_get_idx(array, i);

		if (json_object_is_type(entry, json_type_object))
			entry = json_object_object_get(entry, "text");
		fprintf(to, "%s%s", i ? " | " : "", json_object_get_string(entry));
	}
	if (fclose(to))
		errx(EXIT_FAILURE, "out of memory");
	if (length)
		csv_print_text(text);
	free(text);
}

/* clang-format off */
#define KEY(key)       { key, plain, key }
#define VARIABLE(name) { name, value, "value", name }, { name "_unit", words, "unit", name }, \
		       { name "_quality", plain, "quality", name }

/* Scripts may count the columns, so a new one goes at the end. */
static const struct {
	const char *heading;
	column_fn *print;
	const char *key;
	const char *within; /* the member of the record that has @key, or NULL for the record */
} columns[] = {
	KEY("time"), KEY("device"), KEY("poll_address"), KEY("label"), { "place", place },
	KEY("model"), KEY("tag"), KEY("long_tag"), KEY("descriptor"), KEY("message"), KEY("date"),
	KEY("address"), KEY("manufacturer"), KEY("manufacturer_name"), KEY("device_type"),
	KEY("device_id"), KEY("revision"), KEY("device_revision"), KEY("software_revision"),
	KEY("hardware_revision"), KEY("final_assembly"), KEY("quality"),
	{ "range_lower", plain, "lower", "range" },
	{ "range_upper", plain, "upper", "range" },
	{ "range_unit", words, "unit", "range" },
	{ "sensor_lower", plain, "lower", "sensor" },
	{ "sensor_upper", plain, "upper", "sensor" },
	{ "sensor_unit", words, "unit", "sensor" },
	{ "sensor_serial", plain, "serial", "sensor" },
	KEY("damping"),
	{ "transfer_function", words, "transfer_function" },
	{ "alarm_selection", words, "alarm_selection" },
	{ "write_protect", words, "write_protect" },
	VARIABLE("pv"), VARIABLE("sv"), VARIABLE("tv"), VARIABLE("qv"), VARIABLE("current"),
	{ "analog", analog },
	KEY("health"),
	{ "conditions", list, "conditions" },
	{ "alarms", list, "alarms" },
	{ "problems", list, "problems" },
};

/* clang-format on */

static void end_cell(size_t column)
{
	putchar(column + 1 < ARRAY_SIZE(columns) ? ',' : '\n');
}

void print_csv(json_object *records)
{
	for (size_t i = 0; i < ARRAY_SIZE(columns); i++) {
		fputs(columns[i].heading, stdout);
		end_cell(i);
	}
	for (size_t row = 0; row < json_object_array_length(records); row++) {
		for (size_t i = 0; i < ARRAY_SIZE(columns); i++) {
			json_object *object = json_object_array_get_idx(records, row);

			if (columns[i].within)
				object = json_object_object_get(object, columns[i].within);
			columns[i].print(object, columns[i].key);
			end_cell(i);
		}
	}
}
