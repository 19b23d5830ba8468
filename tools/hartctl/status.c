// SPDX-License-Identifier: GPL-2.0
/* hartctl status */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "channels.h"
#include "hartctl.h"

/*
 * @values is NULL if there is no device. A stale health category is not shown as the present one.
 */
void describe_health(json_object *object, const struct hart_identity *id,
		     const struct hart_variables *values)
{
	bool known = values && values->status_quality == HART_QUALITY_GOOD;
	char hex[2 * sizeof(values->more_status) + 1];

	json_add_string(object, "health", known ? hart_health_name(values->health) : NULL);
	if (!known)
		return;
	describe_code(object, "device_status", NULL, "device-status", values->device_status);
	describe_conditions(object, id, values);
	if (values->more_status_length)
		json_add_string(object, "more_status",
				format_hex(hex, values->more_status, values->more_status_length));
}

static void print_conditions(json_object *conditions)
{
	for (size_t i = 0; conditions && i < json_object_array_length(conditions); i++) {
		json_object *entry = json_object_array_get_idx(conditions, i);
		const char *category = json_text(entry, "category");

		printf("%-20s %s\n", category ? category : "note", json_text(entry, "text"));
	}
}

static void print_text(json_object *object, const struct hart_status *status,
		       const struct hart_counters *counters)
{
	json_object *refused = json_object_object_get(object, "refused");
	char text[HART_ERROR_SIZE];

	printf("%-20s %s\n", "state", json_text(object, "state"));
	if (status->state != HART_STATE_ONLINE || status->diagnosis)
		printf("%-20s %s\n", "", hart_diagnosis_text(status, text));
	printf("%-20s %s\n", "health (NE 107)", json_text(object, "health") ?: "unknown");
	print_conditions(json_object_object_get(object, "conditions"));
	printf("%-20s %s\n", "analog", analog_text(object));
	if (status->card_error)
		printf("%-20s %#x: %s\n", "card", status->card_error,
		       hart_card_error_text(status->card_error) ?: "see the card's manual");
	if (json_text(object, "more_status"))
		printf("%-20s %s\n", "more status", json_text(object, "more_status"));
	for (size_t i = 0; refused && i < json_object_array_length(refused); i++) {
		json_object *entry = json_object_array_get_idx(refused, i);

		printf("%-20s %s: %s\n", "refused", json_text(entry, "setting"),
		       json_text(entry, "cause"));
	}
	for (unsigned int kind = 0; kind < 64; kind++) {
		if (status->alarms >> kind & 1)
			printf("%-20s %s\n", "alarm", hart_alarm_name(kind) ?: "unknown");
	}
	for (unsigned int i = 0; hart_counter_name(i); i++) {
		if (counters->count[i])
			printf("%-20s %" PRIu64 "\n", hart_counter_name(i),
			       (uint64_t)counters->count[i]);
	}
	json_object_put(object);
}

int cmd_status(char **args)
{
	struct hart_chan *chan = open_channel(args[0], 0);
	json_object *object = json_object_new_object(), *counts;
	int device = hart_device(chan);
	struct hart_counters counters;
	struct hart_variables values;
	char name[DEVICE_NAME_SIZE];
	struct hart_status status;
	struct hart_identity id;
	bool known = device >= 0 && !get_device(chan, device, &id, &values);

	check(chan, hart_get_status(chan, &status));
	check(chan, hart_get_counters(chan, &counters));
	if (hart_names_device(chan))
		narrow_alarms(&status, known ? &values : NULL);
	describe_channel(object, chan, &status);
	describe_health(object, &id, known ? &values : NULL);
	if (known) {
		describe_address(object, &id);
		describe_refusals(object, &id);
	}
	if (known && !options.json && has_several_devices(&status))
		printf("%-20s %s\n", "device", device_name(name, chan, &id));
	json_add_int(object, "card_error", status.card_error);
	json_add_int(object, "card_status", status.card_status);
	counts = json_add_object(object, "counters");
	for (unsigned int i = 0; hart_counter_name(i); i++)
		json_add_int(counts, hart_counter_name(i), (int64_t)counters.count[i]);

	if (options.json)
		json_print(object);
	else
		print_text(object, &status, &counters);
	hart_close(chan);
	return EXIT_SUCCESS;
}
