// SPDX-License-Identifier: GPL-2.0
/* hartctl status */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "hartctl.h"

/* An old category is not offered as the present one. */
static void describe_health(json_object *object, struct hart_chan *chan)
{
	char hex[2 * sizeof(((struct hart_variables *)0)->more_status) + 1];
	struct hart_variables values;
	int device = hart_device(chan);
	bool known = device >= 0 && !hart_get_variables(chan, device, &values) &&
		     values.status_quality == HART_QUALITY_GOOD;

	json_add_string(object, "health", known ? hart_health_name(values.health) : NULL);
	if (!known)
		return;
	json_add_int(object, "device_status", values.device_status);
	if (values.more_status_length)
		json_add_string(object, "more_status",
				format_hex(hex, values.more_status, values.more_status_length));
}

static void print_text(json_object *object, const struct hart_status *status,
		       const struct hart_counters *counters)
{
	printf("%-20s %s\n", "state", json_text(object, "state"));
	if (status->state != HART_STATE_ONLINE)
		printf("%-20s %s\n", "", state_advice(status->state));
	printf("%-20s %s\n", "health (NE 107)", json_text(object, "health") ?: "unknown");
	printf("%-20s %s\n", "analog", analog_text(object));
	if (status->card_error)
		printf("%-20s %#x: %s\n", "card", status->card_error,
		       hart_card_error_text(status->card_error) ?: "see the card's manual");
	if (json_text(object, "more_status"))
		printf("%-20s %s\n", "more status", json_text(object, "more_status"));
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
	struct hart_counters counters;
	struct hart_status status;

	check(chan, hart_get_status(chan, &status));
	check(chan, hart_get_counters(chan, &counters));
	describe_channel(object, chan, &status);
	describe_health(object, chan);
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
