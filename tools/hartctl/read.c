// SPDX-License-Identifier: GPL-2.0
/* hartctl read */

#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "channels.h"
#include "hartctl.h"

/* The values that were read last are the ones that get printed. */
static struct hart_variables values;
static struct hart_identity id;
static uint64_t values_read_ns;
static int values_err;

static bool has_values(struct hart_chan *chan, void *data)
{
	int device = hart_device(chan);

	values_err = device < 0 ? device : get_device(chan, device, &id, &values);
	values_read_ns = realtime_ns();
	return !values_err && any_fresh(&values);
}

static void print_json(struct hart_chan *chan)
{
	json_object *object = json_object_new_object();

	json_add_string(object, "device", hart_name(chan));
	describe_reading(object, chan, &id, &values, values_read_ns);
	json_print(object);
}

static void print_text(struct hart_chan *chan)
{
	char name[DEVICE_NAME_SIZE];
	struct hart_status status;

	if (!hart_get_status(chan, &status) && has_several_devices(&status))
		printf("device  %s\n", device_name(name, chan, &id));
	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		const struct hart_variable *var = &values.var[i];
		float value = hart_float(var->value);
		char text[HART_FLOAT_TEXT_SIZE];
		const char *unit;

		if (!variable_name(i) || var->quality == HART_QUALITY_ABSENT)
			continue;
		unit = unit_words(chan, &id, i, var);
		printf("%-7s %12s %-10s %s, %.1f s old\n", variable_name(i),
		       isfinite(value) ? hart_float_text(text, value) : "unavailable",
		       unit ? unit : unit_text(var->unit), hart_quality_name(var->quality),
		       var->age_ms / 1000.0);
	}
	if (values.health)
		printf("health  %s\n", hart_health_name(values.health));
	for (unsigned int bit = 0; bit < 8; bit++) {
		if (values.device_status & BIT(bit))
			printf("status  %s\n", hart_alarm_name(HART_ALARM_PV_OUT_OF_LIMITS + bit));
	}
}

int cmd_read(char **args)
{
	struct hart_chan *chan = open_channel(args[0], 0);
	bool fresh = await_device(chan, has_values, NULL);

	if (values_err || (!fresh && values.status_quality == HART_QUALITY_ABSENT))
		errx(EXIT_FAILURE, "%s: %s", hart_name(chan), diagnosis(chan));

	if (options.json)
		print_json(chan);
	else
		print_text(chan);
	warn_of_refusals(chan, &id);
	if (!fresh)
		warnx("%s: no fresh values: %s", hart_name(chan), diagnosis(chan));
	hart_close(chan);
	return fresh ? EXIT_SUCCESS : EXIT_FAILURE;
}
