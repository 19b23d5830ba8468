// SPDX-License-Identifier: GPL-2.0
/* hartctl report */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "record.h"

/* Asking takes seconds, so read the cache again, unless another device has taken this one's place. */
static void renew(struct surveyed *device)
{
	struct surveyed now = {};

	if (take_from_cache(&now, device->peer.chan, device->peer.id.index) &&
	    !memcmp(now.peer.id.address, device->peer.id.address, HART_ADDRESS_SIZE)) {
		device->status = now.status;
		device->values = now.values;
		device->is_lost = now.is_lost;
		if (now.is_lost || now.peer.id.valid & HART_ID_COMPLETE)
			device->peer.id = now.peer.id;
		return;
	}

	device->is_lost = true;
	device->peer.id.quality = HART_QUALITY_STALE;
	device->values = (struct hart_variables){};
}

/* Return: whether there are any. */
static bool warn_of_problems(const struct surveyed *device, json_object *record)
{
	json_object *problems = json_object_object_get(record, "problems");
	size_t count = json_object_array_length(problems);

	for (size_t i = 0; i < count; i++)
		warnx("%s: %s", device->peer.name,
		      json_object_get_string(json_object_array_get_idx(problems, i)));
	return count;
}

/* The table comes last, so that it is what stays on the screen. */
static void print_text(json_object *records)
{
	size_t count = json_object_array_length(records);

	for (size_t i = 0; i < count; i++) {
		print_sheet(stdout, json_object_array_get_idx(records, i));
		if (count > 1)
			putchar('\n');
	}
	if (count > 1)
		print_overview(records);
}

int cmd_report(char **args)
{
	json_object *records = json_object_new_array();
	struct survey survey;
	bool failed;

	survey_open(&survey, args, true);
	for_each_surveyed(&survey, device)
		plan_record(device);
	survey_ask(&survey);

	failed = survey.is_incomplete;
	for_each_surveyed(&survey, device) {
		json_object *record;

		renew(device);
		record = make_record(device);
		failed |= warn_of_problems(device, record);
		json_object_array_add(records, record);
	}
	if (!survey.count && !failed) {
		warnx("no channel has a device");
		failed = true;
	}
	survey_close(&survey);

	if (options.json)
		json_print(json_object_get(records));
	else if (options.csv)
		print_csv(records);
	else
		print_text(records);
	json_object_put(records);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
