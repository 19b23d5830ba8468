// SPDX-License-Identifier: GPL-2.0
/* Records for people: a sheet with all that is known of one device, and a table of many. */

#include <string.h>

#include "record.h"

#define CELL_SIZE   512
#define LABEL_WIDTH 20

/* Puts a part of @record into @text, of CELL_SIZE bytes. It leaves @text empty if that is not known. */
typedef void cell_fn(char *text, json_object *record, const char *key);

struct cell {
	const char *label;
	cell_fn *fill;
	const char *key;
};

static void plain(char *text, json_object *record, const char *key)
{
	if (words_or_number(record, key))
		snprintf(text, CELL_SIZE, "%s", words_or_number(record, key));
}

static void name(char *text, json_object *record, const char *key)
{
	const char *poll_address = json_text(record, "poll_address");

	if (poll_address && strcmp(poll_address, "0") != 0)
		snprintf(text, CELL_SIZE, "%s@%s", json_text(record, "device"), poll_address);
	else
		plain(text, record, "device");
}

static void place(char *text, json_object *record, const char *key)
{
	snprintf(text, CELL_SIZE, "%s (%s)", place_text(record), json_text(record, "model"));
}

static void revisions(char *text, json_object *record, const char *key)
{
	snprintf(text, CELL_SIZE, "HART %s, device %s, software %s, hardware %s",
		 json_text(record, "revision"), json_text(record, "device_revision"),
		 json_text(record, "software_revision"), json_text(record, "hardware_revision"));
}

static void seconds(char *text, json_object *record, const char *key)
{
	if (json_text(record, key))
		snprintf(text, CELL_SIZE, "%s s", json_text(record, key));
}

static void span(char *text, json_object *record, const char *key)
{
	json_object *ends = json_object_object_get(record, key);

	if (json_text(ends, "lower") && json_text(ends, "upper"))
		snprintf(text, CELL_SIZE, "%s to %s %s", json_text(ends, "lower"),
			 json_text(ends, "upper"), words_or_number(ends, "unit"));
}

/* A value that is not good always has its quality beside it. */
static void value(char *text, json_object *record, const char *key)
{
	json_object *var = json_object_object_get(record, key);
	const char *quality = json_text(var, "quality");
	double number = json_object_get_double(json_object_object_get(var, "value"));

	if (!quality)
		return;
	if (!json_text(var, "value"))
		snprintf(text, CELL_SIZE, "unavailable (%s)", quality);
	else if (!strcmp(quality, "good"))
		snprintf(text, CELL_SIZE, "%.7g %s", number, words_or_number(var, "unit"));
	else
		snprintf(text, CELL_SIZE, "%.7g %s (%s)", number, words_or_number(var, "unit"),
			 quality);
}

static void analog(char *text, json_object *record, const char *key)
{
	if (json_object_object_get(record, "input") || json_object_object_get(record, "output"))
		snprintf(text, CELL_SIZE, "%s", analog_text(record));
}

static void health(char *text, json_object *record, const char *key)
{
	snprintf(text, CELL_SIZE, "unknown");
	plain(text, record, "health");
}

static const struct cell sheet[] = {
	{ "device", name },
	{ "label", plain, "label" },
	{ "place", place },
	{ "time", plain, "time" },
	{ "tag", plain, "tag" },
	{ "long tag", plain, "long_tag" },
	{ "descriptor", plain, "descriptor" },
	{ "message", plain, "message" },
	{ "date", plain, "date" },
	{ "manufacturer", plain, "manufacturer" },
	{ "device type", plain, "device_type" },
	{ "address", plain, "address" },
	{ "revisions", revisions },
	{ "final assembly", plain, "final_assembly" },
	{ "range", span, "range" },
	{ "sensor limits", span, "sensor" },
	{ "damping", seconds, "damping" },
	{ "transfer function", plain, "transfer_function" },
	{ "alarm selection", plain, "alarm_selection" },
	{ "write protection", plain, "write_protect" },
};

static const struct cell columns[] = {
	{ "DEVICE", name },
	{ "TAG", plain, "tag" },
	{ "MANUFACTURER", plain, "manufacturer" },
	{ "RANGE", span, "range" },
	{ "PV", value, "pv" },
	{ "ANALOG", analog },
	{ "HEALTH", health },
};

static const char *fill(char *text, const struct cell *cell, json_object *record)
{
	*text = '\0';
	cell->fill(text, record, cell->key);
	return text;
}

static void print_line(FILE *to, const char *label, const char *text)
{
	if (*text)
		fprintf(to, "%-*s %s\n", LABEL_WIDTH, label, text);
}

static void print_cell(FILE *to, const struct cell *cell, json_object *record)
{
	char text[CELL_SIZE];

	print_line(to, cell->label, fill(text, cell, record));
}

static void print_strings(FILE *to, const char *label, json_object *list)
{
	for (size_t i = 0; i < json_object_array_length(list); i++)
		print_line(to, label, json_object_get_string(json_object_array_get_idx(list, i)));
}

void print_sheet(FILE *to, json_object *record)
{
	json_object *conditions = json_object_object_get(record, "conditions");

	for (size_t i = 0; i < ARRAY_SIZE(sheet); i++)
		print_cell(to, &sheet[i], record);
	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		if (variable_name(i))
			print_cell(to, &(struct cell){ variable_name(i), value, variable_name(i) },
				   record);
	}
	print_cell(to, &(struct cell){ "analog", analog }, record);
	print_cell(to, &(struct cell){ "health (NE 107)", health }, record);

	for (size_t i = 0; conditions && i < json_object_array_length(conditions); i++) {
		json_object *entry = json_object_array_get_idx(conditions, i);
		const char *category = json_text(entry, "category");

		print_line(to, category ? category : "note", json_text(entry, "text"));
	}
	print_strings(to, "alarm", json_object_object_get(record, "alarms"));
	print_strings(to, "incomplete", json_object_object_get(record, "problems"));
}

/* Row 0 is the headings. */
static const char *table_cell(char *text, json_object *records, size_t row, size_t column)
{
	if (!row)
		return columns[column].label;
	if (!*fill(text, &columns[column], json_object_array_get_idx(records, row - 1)))
		return "-";
	return text;
}

/* Return: how many characters the UTF-8 @text has. */
static int width_of(const char *text)
{
	int width = 0;

	for (; *text; text++)
		width += (*text & 0xc0) != 0x80;
	return width;
}

static bool is_incomplete(json_object *record)
{
	return json_object_array_length(json_object_object_get(record, "problems"));
}

void print_overview(json_object *records)
{
	size_t rows = json_object_array_length(records) + 1, last = ARRAY_SIZE(columns) - 1;
	int widths[ARRAY_SIZE(columns)] = {};
	char text[CELL_SIZE];

	for (size_t row = 0; row < rows; row++) {
		for (size_t i = 0; i < last; i++) {
			int width = width_of(table_cell(text, records, row, i));

			if (width > widths[i])
				widths[i] = width;
		}
	}
	for (size_t row = 0; row < rows; row++) {
		for (size_t i = 0; i < last; i++) {
			const char *cell = table_cell(text, records, row, i);

			printf("%s%*s  ", cell, widths[i] - width_of(cell), "");
		}
		fputs(table_cell(text, records, row, last), stdout);
		if (row && is_incomplete(json_object_array_get_idx(records, row - 1)))
			fputs(" (incomplete)", stdout);
		putchar('\n');
	}
}
