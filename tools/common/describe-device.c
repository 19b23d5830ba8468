// SPDX-License-Identifier: GPL-2.0
/* A field device's identity and values in JSON. */

#include <stdio.h>

#include "channels.h"
#include "command-files.h"
#include "describe.h"
#include "parse.h"

const struct device_setting device_settings[DEVICE_SETTINGS] = {
	[HART_DEVICE_SET_BURST] = { "burst", "its burst mode is as it was" },
	[HART_DEVICE_SET_SCAN_COMMAND] = { "scan-command", "its values come by another command" },
	[HART_DEVICE_SET_VARIABLE_CODES] = { "variable-codes", "it gives no slots" },
};

/* Return: false unless the setting was refused or ignored. */
bool setting_is_refused(const struct hart_identity *id, size_t setting, struct cause *why)
{
	const struct hart_setting_status *status = &id->settings[setting];

	if (status->state == HART_SETTING_TAKEN || status->state == HART_SETTING_PENDING)
		return false;
	if (status->state == HART_SETTING_REFUSED && !hart_response_is_error(status->response_code))
		refuse(why, "the device answers command %u, but does not obey it", status->command);
	else if (status->state == HART_SETTING_REFUSED)
		refuse(why, "command %u: %s (code %u)", status->command,
		       hart_response_text(status->command, status->response_code),
		       status->response_code);
	else if (status->state == HART_SETTING_UNANSWERED)
		refuse(why, "the device does not answer command %u", status->command);
	else
		refuse(why, "the card would not do it");
	return true;
}

void describe_refusals(json_object *object, const struct hart_identity *id)
{
	json_object *list = NULL, *entry;
	struct cause why;

	for (size_t i = 0; i < DEVICE_SETTINGS; i++) {
		if (!setting_is_refused(id, i, &why))
			continue;
		if (!list)
			list = json_add_array(object, "refused");
		entry = json_append_object(list);
		json_add_string(entry, "setting", device_settings[i].name);
		json_add_string(entry, "cause", why.text);
	}
}

void describe_address(json_object *object, const struct hart_identity *id)
{
	char hex[2 * HART_ADDRESS_SIZE + 1];

	json_add_string(object, "address", format_hex(hex, id->address, sizeof(id->address)));
	if (id->valid & HART_ID_POLL_ADDRESS)
		json_add_int(object, "poll_address", id->poll_address);
}

static void add_text(json_object *object, const char *key, bool valid, const uint8_t *bytes,
		     size_t length)
{
	char text[HART_TEXT_SIZE(32)];

	json_add_string(object, key, valid ? hart_text(text, bytes, length) : NULL);
}

void describe_identity(json_object *object, struct hart_chan *chan, const struct hart_identity *id)
{
	bool has_date = id->valid & HART_ID_TAG && id->date[0] >= 1 && id->date[0] <= 31 &&
			id->date[1] >= 1 && id->date[1] <= 12;
	char text[32];

	add_text(object, "tag", id->valid & HAS_TAG, id->tag, sizeof(id->tag));
	add_text(object, "descriptor", id->valid & HART_ID_TAG, id->descriptor,
		 sizeof(id->descriptor));
	add_text(object, "message", id->valid & HART_ID_MESSAGE, id->message, sizeof(id->message));
	if (id->valid & HART_ID_LONG_TAG)
		add_text(object, "long_tag", true, id->long_tag, sizeof(id->long_tag));
	snprintf(text, sizeof(text), "%d-%02d-%02d", 1900 + id->date[2], id->date[1], id->date[0]);
	json_add_string(object, "date", has_date ? text : NULL);

	describe_address(object, id);
	json_add_int(object, "revision", id->revision);
	if (id->valid & HART_ID_MANUFACTURER)
		describe_code(object, "manufacturer", catalog_of(id), "manufacturer",
			      id->manufacturer);
	json_add_int(object, "device_type", id->device_type);
	json_add_int(object, "device_id", id->device_id);
	json_add_int(object, "device_revision", id->device_revision);
	json_add_int(object, "software_revision", id->software_revision);
	json_add_int(object, "hardware_revision", id->hardware_revision);
	describe_code(object, "signalling", NULL, "signalling", id->signalling);
	describe_code(object, "flags", NULL, "device-flags", id->flags);
	json_add_int(object, "preambles", id->preambles);
	if (id->valid & HART_ID_FINAL_ASSEMBLY)
		json_add_int(object, "final_assembly", id->final_assembly);
	if (id->valid & HART_ID_RANGE) {
		json_object *range = json_add_object(object, "range");

		json_add_float(range, "lower", hart_float(id->range_low));
		json_add_float(range, "upper", hart_float(id->range_high));
		json_add_string(range, "unit", unit_text(id->range_unit));
		json_add_int(range, "unit_code", id->range_unit);
		describe_words(range, "unit",
			       unit_words(chan, id, HART_VAR_PV,
					  &(struct hart_variable){ .unit = id->range_unit }));
	}
	json_add_string(object, "quality", hart_quality_name(id->quality));
	json_add_int(object, "age_ms", id->age_ms);
}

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

bool any_fresh(const struct hart_variables *values)
{
	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		if (values->var[i].quality > HART_QUALITY_STALE)
			return true;
	}
	return false;
}

/* Return: the variable that was measured last, or NULL if the device has given none. */
const struct hart_variable *newest_variable(const struct hart_variables *values)
{
	const struct hart_variable *newest = NULL;

	for (const struct hart_variable *var = values->var; var < values->var + HART_VARIABLES_MAX;
	     var++) {
		if (var->quality != HART_QUALITY_ABSENT &&
		    (!newest || var->age_ms < newest->age_ms))
			newest = var;
	}
	return newest;
}

/* A device counts as lost once all its values are stale. If it has none, its identity decides. */
bool counts_as_lost(const struct hart_identity *id, const struct hart_variables *values)
{
	if (newest_variable(values))
		return !any_fresh(values);
	return id->quality != HART_QUALITY_GOOD;
}

/*
 * Add all that "hartctl read" has after the channel's name. @read_ns is when @values were read from
 * the kernel, which their ages count from. @chan is as for unit_words().
 */
void describe_reading(json_object *object, struct hart_chan *chan, const struct hart_identity *id,
		      const struct hart_variables *values, uint64_t read_ns)
{
	const struct hart_variable *newest = newest_variable(values);
	char tag[HART_TEXT_SIZE(sizeof(id->tag))], time[40];
	bool lost = counts_as_lost(id, values);

	describe_address(object, id);
	if (id->valid & HAS_TAG)
		json_add_string(object, "tag", hart_text(tag, id->tag, sizeof(id->tag)));
	json_add_string(object, "state", lost ? "lost" : "online");
	if (newest)
		json_add_string(object, "time",
				format_time(time, sizeof(time),
					    read_ns - newest->age_ms * 1000000ULL));
	describe_variables(object, chan, id, values);
	if (values->status_quality != HART_QUALITY_ABSENT) {
		bool health_is_known = !lost || values->status_quality == HART_QUALITY_GOOD;

		describe_code(object, "device_status", NULL, "device-status",
			      values->device_status);
		json_add_string(object, "health",
				health_is_known ? hart_health_name(values->health) : NULL);
	}
	describe_refusals(object, id);
}
