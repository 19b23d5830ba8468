// SPDX-License-Identifier: GPL-2.0
/* hartctl read */

#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "channels.h"
#include "hartctl.h"

/* Add "pv" and the others that are present. @chan is as for unit_words(). */
void describe_variables(json_object *object, struct hart_chan *chan, const struct hart_identity *id,
			const struct hart_variables *values)
{
	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		const struct hart_variable *var = &values->var[i];
		json_object *entry;

		if (!variable_name(i) || var->quality == HART_QUALITY_ABSENT)
			continue;
		entry = json_add_object(object, variable_name(i));
		json_add_float(entry, "value", hart_float(var->value));
		json_add_string(entry, "unit", unit_text(var->unit));
		json_add_int(entry, "unit_code", var->unit);
		describe_words(entry, "unit", unit_words(chan, id, i, var));
		if (var->code != HART_CODE_UNKNOWN)
			describe_code(entry, "code", catalog_of(id), "variable-code", var->code);
		json_add_string(entry, "quality", hart_quality_name(var->quality));
		json_add_int(entry, "age_ms", var->age_ms);
	}
}

static bool any_fresh(const struct hart_variables *values)
{
	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		if (values->var[i].quality > HART_QUALITY_STALE)
			return true;
	}
	return false;
}

/* The values that were read last are the ones that get printed. */
static struct hart_variables values;
static struct hart_identity id;
static int values_err;

static bool has_values(struct hart_chan *chan, void *data)
{
	int device = hart_device(chan);

	values_err = device < 0 ? device : get_device(chan, device, &id, &values);
	return !values_err && any_fresh(&values);
}

static void print_json(struct hart_chan *chan)
{
	json_object *object = json_object_new_object();
	char tag[HART_TEXT_SIZE(sizeof(id.tag))];

	json_add_string(object, "device", hart_name(chan));
	describe_address(object, &id);
	if (id.valid & HAS_TAG)
		json_add_string(object, "tag", hart_text(tag, id.tag, sizeof(id.tag)));
	describe_variables(object, chan, &id, &values);
	if (values.status_quality != HART_QUALITY_ABSENT) {
		describe_code(object, "device_status", NULL, "device-status", values.device_status);
		json_add_string(object, "health", hart_health_name(values.health));
	}
	describe_refusals(object, &id);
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
