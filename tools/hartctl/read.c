// SPDX-License-Identifier: GPL-2.0
/* hartctl read */

#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "channels.h"
#include "hartctl.h"

static bool any_fresh(const struct hart_variables *values)
{
	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		if (values->var[i].quality > HART_QUALITY_STALE)
			return true;
	}
	return false;
}

/* The last look is the one that gets printed. */
static struct hart_variables values;
static int values_err;

static bool has_values(struct hart_chan *chan)
{
	int device = hart_device(chan);

	values_err = device < 0 ? device : hart_get_variables(chan, device, &values);
	return !values_err && any_fresh(&values);
}

static void print_json(const struct hart_chan *chan)
{
	json_object *object = json_object_new_object();

	json_add_string(object, "device", hart_name(chan));
	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		const struct hart_variable *var = &values.var[i];
		json_object *entry;

		if (!variable_name(i) || var->quality == HART_QUALITY_ABSENT)
			continue;
		entry = json_add_object(object, variable_name(i));
		json_add_float(entry, "value", hart_float(var->value));
		json_add_string(entry, "unit", unit_text(var->unit));
		json_add_int(entry, "unit_code", var->unit);
		if (var->code != HART_CODE_UNKNOWN)
			json_add_int(entry, "code", var->code);
		json_add_string(entry, "quality", hart_quality_name(var->quality));
		json_add_int(entry, "age_ms", var->age_ms);
	}
	if (values.status_quality != HART_QUALITY_ABSENT) {
		json_add_int(object, "device_status", values.device_status);
		json_add_string(object, "health", hart_health_name(values.health));
	}
	json_print(object);
}

static void print_text(void)
{
	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		const struct hart_variable *var = &values.var[i];
		float value = hart_float(var->value);
		char text[HART_FLOAT_TEXT_SIZE];

		if (variable_name(i) && var->quality != HART_QUALITY_ABSENT)
			printf("%-7s %12s %-10s %s, %.1f s old\n", variable_name(i),
			       isfinite(value) ? hart_float_text(text, value) : "unavailable",
			       unit_text(var->unit), hart_quality_name(var->quality),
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
	enum hart_state state = await_device(chan, has_values);
	bool fresh = !values_err && any_fresh(&values);

	if (values_err || (!fresh && values.status_quality == HART_QUALITY_ABSENT))
		errx(EXIT_FAILURE, "%s: %s", hart_name(chan), state_advice(state));

	if (options.json)
		print_json(chan);
	else
		print_text();
	if (!fresh)
		warnx("%s: no fresh values: %s", hart_name(chan), state_advice(state));
	hart_close(chan);
	return fresh ? EXIT_SUCCESS : EXIT_FAILURE;
}
