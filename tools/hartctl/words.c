// SPDX-License-Identifier: GPL-2.0
/* The words for a device's codes, units and status bits, as JSON and as text. */

#include <stdio.h>
#include <string.h>

#include "channels.h"
#include "hartctl.h"

/* Return: KEY_name if @object has it, or else KEY, or else NULL. */
const char *words_or_number(json_object *object, const char *key)
{
	char name[64];

	snprintf(name, sizeof(name), "%s_name", key);
	if (json_text(object, name))
		return json_text(object, name);
	return json_text(object, key);
}

/* As unit_words(), for a unit of the PV or its range. It is "unit-N" if it has no name. */
const char *pv_unit_text(struct hart_chan *chan, const struct hart_identity *id, unsigned int unit)
{
	const char *words = unit_words(chan, id, HART_VAR_PV,
				       &(struct hart_variable){ .unit = unit });

	return words ? words : unit_text(unit);
}

/* Add "conditions": what the status bits in @values say, the worst first. */
void describe_conditions(json_object *object, const struct hart_identity *id,
			 const struct hart_variables *values)
{
	json_object *list = json_add_array(object, "conditions");
	const struct hart_condition *condition;
	struct hart_variables shown = *values;

	/* This flag says nothing more, once the status that it announces is there. */
	if (shown.more_status_length)
		shown.device_status &= ~HART_DEVICE_STATUS_MORE_STATUS;

	for (size_t i = 0; (condition = hart_condition_at(catalog_of(id), id->revision, &shown, i));
	     i++) {
		enum hart_health health = hart_condition_health(condition);
		json_object *entry = json_append_object(list);
		unsigned int bit;
		int byte = hart_condition_place(condition, &bit);

		json_add_string(entry, "category", health ? hart_health_name(health) : NULL);
		json_add_string(entry, "name", hart_condition_name(condition));
		json_add_string(entry, "text", hart_condition_text(condition));
		if (byte >= 0)
			json_add_int(entry, "byte", byte);
		json_add_int(entry, "bit", bit);
	}
}
