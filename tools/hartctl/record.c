// SPDX-License-Identifier: GPL-2.0
/* Making a device's record from the kernel's cache, and from its answers to a survey. */

#include "record.h"

#define READ_CLASSES 8
#define READ_SENSOR  14
#define READ_RANGE   15

static bool needs_classes(const struct surveyed *device)
{
	bool needed = unit_depends_on_class(device->peer.id.range_unit);

	for (size_t i = HART_VAR_PV; i <= HART_VAR_QV; i++)
		needed |= unit_depends_on_class(device->values.var[i].unit);
	return needed && device->peer.id.revision >= 6;
}

/* List the reads for what the cache lacks. Before HART 5, a device has none of them. */
void plan_record(struct surveyed *device)
{
	if (device->peer.id.revision < 5)
		return;
	plan_question(device, READ_SENSOR);
	plan_question(device, READ_RANGE);
	if (needs_classes(device))
		plan_question(device, READ_CLASSES);
}

/* Return: NULL unless the device has carried out @command. */
static const struct hart_message *reply_to(const struct surveyed *device, unsigned int command)
{
	const struct answer *answer = answer_to(device, command);

	if (!answer || answer->outcome > HART_WRITE_ADJUSTED)
		return NULL;
	return answer->reply;
}

/* Add the field called @name as @key, with its words, if @reply is long enough to have it. */
static void add_field(json_object *object, const char *key, const struct hart_message *reply,
		      const char *name)
{
	const struct hart_field *field = hart_message_find(reply, name);

	if (!field)
		return;
	if (hart_field_type(field) == HART_FIELD_FLOAT)
		json_add_float(object, key, (float)hart_field_number(field));
	else
		json_add_int(object, key, (int64_t)hart_field_number(field));
	describe_words(object, key, hart_field_words(field));
}

/* Name the unit of @object, which belongs to the dynamic variable at @index, by that one's class. */
static void name_unit_by_class(json_object *object, const struct surveyed *device, size_t index)
{
	const struct hart_message *classes = reply_to(device, READ_CLASSES);
	int unit = json_object_get_int(json_object_object_get(object, "unit_code"));
	const struct hart_field *field;

	if (!object || !classes || json_text(object, "unit_name"))
		return;
	field = hart_message_at(classes, index);
	if (field)
		describe_words(object, "unit",
			       hart_unit_name_in_class(unit,
						       (unsigned int)hart_field_number(field)));
}

/* Add @key, with the unit of @reply and its fields @lower and @upper. Return: NULL if it has none. */
static json_object *add_span(json_object *record, const char *key, const struct surveyed *device,
			     const struct hart_message *reply, const char *lower, const char *upper)
{
	struct hart_variable var = {};
	json_object *span;

	if (!hart_message_find(reply, lower))
		return NULL;
	var.unit = (uint8_t)hart_field_number(hart_message_find(reply, "unit"));
	span = json_add_object(record, key);
	add_field(span, "lower", reply, lower);
	add_field(span, "upper", reply, upper);
	json_add_string(span, "unit", unit_text(var.unit));
	json_add_int(span, "unit_code", var.unit);
	describe_words(span, "unit", unit_words(NULL, &device->peer.id, HART_VAR_PV, &var));
	name_unit_by_class(span, device, HART_VAR_PV);
	return span;
}

static void describe_answers(json_object *record, const struct surveyed *device)
{
	static const char *const settings[] = { "damping", "transfer_function", "alarm_selection",
						"write_protect" };
	const struct hart_message *range = reply_to(device, READ_RANGE);
	const struct hart_message *sensor = reply_to(device, READ_SENSOR);
	json_object *limits = NULL;

	if (range) {
		add_span(record, "range", device, range, "lower", "upper");
		for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
			add_field(record, settings[i], range, settings[i]);
	}
	if (sensor)
		limits = add_span(record, "sensor", device, sensor, "lower_limit", "upper_limit");
	if (limits) {
		add_field(limits, "least_span", sensor, "least_span");
		add_field(limits, "serial", sensor, "serial");
	}
	for (size_t i = HART_VAR_PV; i <= HART_VAR_QV; i++)
		name_unit_by_class(json_object_object_get(record, variable_name(i)), device, i);
}

static bool has_stale_value(const struct hart_variables *values)
{
	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		if (values->var[i].quality == HART_QUALITY_STALE)
			return true;
	}
	return false;
}

static void add_problem(json_object *problems, const char *text)
{
	json_object_array_add(problems, json_object_new_string(text));
}

/* Add "problems": each reason why the record is not whole, or not of the present. */
static void describe_problems(json_object *record, const struct surveyed *device)
{
	json_object *problems = json_add_array(record, "problems");
	struct cause why;

	if (device->is_lost) {
		refuse(&why, "this is what was last known: %s", why_lost(device));
		add_problem(problems, why.text);
		return;
	}
	if (!(device->peer.id.valid & HART_ID_COMPLETE))
		add_problem(problems, "the driver is still reading its identity");
	if (has_stale_value(&device->values))
		add_problem(problems, "it has stale values");
	else if (!has_any_value(&device->values))
		add_problem(problems, "it has given no values");

	for (size_t i = 0; i < device->done; i++) {
		const struct hart_message *reply = reply_to(device, device->commands[i]);
		const char *name = hart_command_name(hart_catalog_get(NULL, device->commands[i]));

		if (!reply)
			refuse(&why, "%s failed: %s", name, device->answers[i].why.text);
		else if (hart_message_incomplete(reply))
			refuse(&why, "the reply to %s is too short", name);
		else
			continue;
		add_problem(problems, why.text);
	}
}

/* This sends nothing to the device. */
json_object *make_record(const struct surveyed *device)
{
	const struct hart_identity *id = &device->peer.id;
	json_object *record = json_object_new_object();
	char time[40];

	json_add_string(record, "time", format_now(time, sizeof(time)));
	describe_channel(record, device->peer.chan, &device->status);
	describe_identity(record, NULL, id);
	describe_variables(record, NULL, id, &device->values);
	describe_answers(record, device);
	describe_health(record, id, &device->values);
	describe_problems(record, device);
	return record;
}

/* RACK/SLOT/CHANNEL, a chip's PORT/CHANNEL, or a modem's port. Valid until the next call. */
const char *place_text(json_object *record)
{
	const char *port = json_text(record, "port");
	static char text[96];

	if (port && !json_text(record, "channels"))
		return port;
	if (port)
		snprintf(text, sizeof(text), "%s/%s", port, json_text(record, "channel"));
	else
		snprintf(text, sizeof(text), "%s/%s/%s", json_text(record, "rack"),
			 json_text(record, "slot"), json_text(record, "channel"));
	return text;
}
