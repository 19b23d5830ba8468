// SPDX-License-Identifier: GPL-2.0
/* hartctl info and find */

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "channels.h"
#include "hartctl.h"

static bool identified(struct hart_chan *chan, void *data)
{
	struct hart_identity id;

	return !get_identity(chan, &id) && id.quality == HART_QUALITY_GOOD &&
	       id.valid & HART_ID_COMPLETE;
}

static const char *member(json_object *object, const char *key)
{
	return json_text(object, key) ? json_text(object, key) : "-";
}

static void print_value(json_object *object, json_object *value)
{
	size_t count = json_object_is_type(value, json_type_array) ?
			       json_object_array_length(value) :
			       0;

	if (count) {
		for (size_t i = 0; i < count; i++)
			printf("%s%s", json_object_get_string(json_object_array_get_idx(value, i)),
			       i + 1 < count ? ", " : "\n");
	} else if (json_object_object_get_ex(value, "value", NULL)) {
		puts(analog_text(object));
	} else if (json_object_is_type(value, json_type_object)) {
		printf("%s to %s %s\n", member(value, "lower"), member(value, "upper"),
		       member(value, json_text(value, "unit_name") ? "unit_name" : "unit"));
	} else if (!value || json_object_is_type(value, json_type_array)) {
		puts("-");
	} else {
		puts(*json_object_get_string(value) ? json_object_get_string(value) : "-");
	}
}

/* The words for a code follow it on its line, and have none of their own. */
static void print_fields(json_object *object)
{
	struct json_object_iterator end = json_object_iter_end(object);
	char words_key[64] = "";

	for (struct json_object_iterator i = json_object_iter_begin(object);
	     !json_object_iter_equal(&i, &end); json_object_iter_next(&i)) {
		const char *key = json_object_iter_peek_name(&i);

		if (!strcmp(key, words_key))
			continue;
		snprintf(words_key, sizeof(words_key), "%s_name", key);
		printf("%-18s ", key);
		if (json_text(object, words_key))
			printf("%s = %s\n", json_text(object, key), json_text(object, words_key));
		else
			print_value(object, json_object_iter_peek_value(&i));
	}
	json_object_put(object);
}

int cmd_info(char **args)
{
	struct hart_chan *chan = open_channel(args[0], 0);
	struct hart_variables values;
	struct hart_status status;
	struct hart_identity id;
	json_object *object;
	int device;
	bool gone;

	await_device(chan, identified, NULL);
	device = hart_device(chan);
	if (device < 0 || get_device(chan, device, &id, &values))
		errx(EXIT_FAILURE, "%s: %s", hart_name(chan), diagnosis(chan));
	check(chan, hart_get_status(chan, &status));
	narrow_alarms(&status, &values);

	object = json_object_new_object();
	describe_channel(object, chan, &status);
	describe_identity(object, chan, &id);
	if (options.json)
		json_print(object);
	else
		print_fields(object);

	gone = id.quality != HART_QUALITY_GOOD && status.state != HART_STATE_SUSPENDED;
	if (gone)
		warnx("%s: this is the last device known: %s", hart_name(chan), diagnosis(chan));
	hart_close(chan);
	return gone ? EXIT_FAILURE : EXIT_SUCCESS;
}

int cmd_find(char **args)
{
	struct hart_chan *chan = open_channel(args[0], 0);
	char address[2 * HART_ADDRESS_SIZE + 1], name[32];
	int device = hart_find_tag(chan, args[1]);
	struct hart_identity id;
	json_object *object;

	if (device == -ENODATA)
		errx(EXIT_FAILURE, "%s: no device answers to that tag", hart_name(chan));
	if (device == -E2BIG || device == -EILSEQ)
		usage_error("a tag is at most 32 characters of Latin-1");
	check(chan, device < 0 ? device : hart_get_identity(chan, device, &id));

	snprintf(name, sizeof(name), "%s@%s", hart_name(chan),
		 format_hex(address, id.address, sizeof(id.address)));
	hart_close(chan);
	if (!options.json)
		return puts(name) < 0;

	object = json_object_new_object();
	json_add_string(object, "device", name);
	json_add_string(object, "address", address);
	json_print(object);
	return EXIT_SUCCESS;
}
