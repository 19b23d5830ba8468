// SPDX-License-Identifier: GPL-2.0
/* hartctl list */

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"
#include "naming.h"

static const char *const columns[] = {
	"DEVICE", "LABEL", "MODEL", "RACK", "SLOT", "CHANNEL", "STATE", "ANALOG", "TAG",
};

static void describe_devices(json_object *object, struct hart_chan *chan, uint32_t known)
{
	json_object *devices = json_add_array(object, "devices");

	for (unsigned int i = 0; i < hart_info(chan)->max_devices; i++) {
		struct hart_identity id;
		char text[HART_TEXT_SIZE(sizeof(id.tag))];
		json_object *device;

		if (!(known >> i & 1) || hart_get_identity(chan, i, &id))
			continue;
		device = json_append_object(devices);
		describe_address(device, &id);
		json_add_bool(device, "online", id.quality == HART_QUALITY_GOOD);
		describe_refusals(device, &id);
		if (!(id.valid & HAS_TAG))
			continue;
		json_add_string(device, "tag", hart_text(text, id.tag, sizeof(id.tag)));
		if (!json_object_object_get(object, "tag"))
			json_add_string(object, "tag", text);
	}
}

static int describe(json_object *list, unsigned int minor)
{
	struct hart_status status;
	struct hart_chan *chan;
	json_object *object;
	int err;

	err = open_minor(&chan, minor, 0);
	if (err)
		return err;

	err = hart_get_status(chan, &status);
	if (!err) {
		object = json_append_object(list);
		describe_channel(object, chan, &status);
		describe_devices(object, chan, status.devices);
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
	if (!strcmp(text, "rack") && !value)
		value = json_object_object_get(row, "port");
	if (!strcmp(text, "analog"))
		return analog_text(row);

	return value && *json_object_get_string(value) ? json_object_get_string(value) : "-";
}

/* Row 0 is the headings. */
static json_object *row_at(json_object *list, size_t row)
{
	return row ? json_object_array_get_idx(list, row - 1) : NULL;
}

/* On a multidrop loop, print each tag with the "@" suffix that selects its device. */
static void print_tags(json_object *row)
{
	json_object *devices = json_object_object_get(row, "devices");
	size_t count = devices ? json_object_array_length(devices) : 0;

	if (count < 2)
		puts(cell(row, "TAG"));
	for (size_t i = 0; count >= 2 && i < count; i++) {
		json_object *device = json_object_array_get_idx(devices, i);

		printf("%s@%s%s", cell(device, "TAG"),
		       json_object_get_string(json_object_object_get(device, "poll_address") ?:
						      json_object_object_get(device, "address")),
		       i + 1 < count ? ", " : "\n");
	}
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
		print_tags(row_at(list, row));
	}
}

int cmd_list(char **args)
{
	json_object *list = json_object_new_array();
	struct hart_roster *roster = take_roster();
	int status = EXIT_SUCCESS;
	unsigned int *numbers;
	int count = hart_list(&numbers);

	if (count < 0)
		errx(EXIT_FAILURE, "cannot list the channels: %s", hart_strerror(count));

	for (int i = 0; i < count; i++) {
		int err = describe(list, numbers[i]);

		warn_of_label(roster, numbers[i]);
		/* A channel may go away while we look. */
		if (err && err != -ENOENT && err != -ENODEV && err != -ENXIO) {
			warnx("hart%u: %s", numbers[i], hart_strerror(err));
			status = EXIT_FAILURE;
		}
	}
	free(numbers);
	hart_roster_free(roster);

	if (options.json) {
		json_print(list);
		return status;
	}
	if (count)
		print_table(list);
	else
		warnx(NO_CHANNELS);
	json_object_put(list);
	return status;
}
