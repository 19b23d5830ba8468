// SPDX-License-Identifier: GPL-2.0
/* hartctl list */

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"

static const char *const columns[] = {
	"DEVICE", "LABEL", "MODEL", "RACK", "SLOT", "CHANNEL", "STATE", "OUTPUT", "TAG",
};

static int describe(json_object *list, const char *name)
{
	struct hart_identity id;
	struct hart_status status;
	struct hart_chan *chan;
	char tag[HART_TEXT_SIZE(sizeof(id.tag))];
	json_object *object;
	int err;

	err = hart_open(&chan, name, 0);
	if (err)
		return err;

	err = hart_get_status(chan, &status);
	if (!err) {
		object = json_object_new_object();
		json_object_array_add(list, object);
		describe_channel(object, chan, &status);
		if (!hart_get_identity(chan, 0, &id) && id.valid & HART_ID_TAG)
			json_add_string(object, "tag", hart_text(tag, id.tag, sizeof(id.tag)));
	}
	hart_close(chan);
	return err;
}

/* A column's heading is its JSON key in capitals. Valid until the next call. */
static const char *cell(json_object *row, const char *heading)
{
	static char text[32];
	json_object *value;
	size_t i;

	if (!row)
		return heading;

	for (i = 0; heading[i]; i++)
		text[i] = (char)(heading[i] | 0x20);
	text[i] = '\0';
	value = json_object_object_get(row, text);

	if (!json_object_is_type(value, json_type_object))
		return value && *json_object_get_string(value) ? json_object_get_string(value) :
								 "-";
	if (!json_object_get_boolean(json_object_object_get(value, "on")))
		return "off";
	snprintf(text, sizeof(text), "%.3f mA",
		 json_object_get_double(json_object_object_get(value, "value")));
	return text;
}

/* Row 0 is the headings. */
static json_object *row_at(json_object *list, size_t row)
{
	return row ? json_object_array_get_idx(list, row - 1) : NULL;
}

static void print_table(json_object *list)
{
	size_t rows = json_object_array_length(list) + 1, last = ARRAY_SIZE(columns) - 1;
	size_t widths[ARRAY_SIZE(columns)] = {};

	for (size_t row = 0; row < rows; row++) {
		for (size_t i = 0; i < last; i++) {
			size_t width = strlen(cell(row_at(list, row), columns[i]));

			widths[i] = width > widths[i] ? width : widths[i];
		}
	}
	for (size_t row = 0; row < rows; row++) {
		for (size_t i = 0; i < last; i++)
			printf("%-*s  ", (int)widths[i], cell(row_at(list, row), columns[i]));
		puts(cell(row_at(list, row), columns[last]));
	}
}

int cmd_list(char **args)
{
	json_object *list = json_object_new_array();
	int status = EXIT_SUCCESS;
	unsigned int *numbers;
	int count = hart_list(&numbers);

	if (count < 0)
		errx(EXIT_FAILURE, "cannot list the channels: %s", hart_strerror(count));

	for (int i = 0; i < count; i++) {
		char name[16];
		int err;

		snprintf(name, sizeof(name), "hart%u", numbers[i]);
		err = describe(list, name);
		/* A channel may go away while we look. */
		if (err && err != -ENOENT && err != -ENODEV && err != -ENXIO) {
			warnx("%s: %s", name, hart_strerror(err));
			status = EXIT_FAILURE;
		}
	}
	free(numbers);

	if (options.json) {
		json_print(list);
		return status;
	}
	if (count)
		print_table(list);
	else
		warnx("no channels; is the driver loaded, and bound to a rack?");
	json_object_put(list);
	return status;
}
