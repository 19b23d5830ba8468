// SPDX-License-Identifier: GPL-2.0
/* The words for a device's codes and units. */

#include <stdio.h>

#include "command-files.h"
#include "describe.h"

#define READ_CLASSES	   8
#define READ_VARIABLE_INFO 54
#define CLASS_UNIT_FIRST   170
#define CLASS_UNIT_LAST	   219
/* A variable's class is part of its device's design, so an old reply will do. */
#define CLASS_AGE_MS	   600000

/* Add "KEY_name", unless @words is NULL. */
void describe_words(json_object *object, const char *key, const char *words)
{
	char name[64];

	snprintf(name, sizeof(name), "%s_name", key);
	if (words)
		json_add_string(object, name, words);
}

/* Add the number as KEY, and any words that @table has for it as KEY_name. */
void describe_code(json_object *object, const char *key, const struct hart_catalog *known,
		   const char *table, unsigned int code)
{
	char words[HART_ERROR_SIZE];

	json_add_int(object, key, code);
	describe_words(object, key, hart_code_words(known, table, code, words));
}

bool unit_depends_on_class(unsigned int unit)
{
	return unit >= CLASS_UNIT_FIRST && unit <= CLASS_UNIT_LAST;
}

/* Return: the class that the device gives one of its cached variables, or 0. This asks the device. */
unsigned int variable_class(struct hart_chan *chan, const struct hart_identity *id,
			    unsigned int index, uint8_t code)
{
	bool is_dynamic = index <= HART_VAR_QV;
	const struct hart_field *field = NULL;
	struct hart_message *reply = NULL;
	uint8_t frame[HART_FRAME_MAX];
	struct hart_transfer xfer;
	unsigned int found;
	int length;

	if (id->revision < 6 || (!is_dynamic && code == HART_CODE_UNKNOWN))
		return 0;
	length = hart_frame_build(frame, id->address,
				  is_dynamic ? READ_CLASSES : READ_VARIABLE_INFO, &code,
				  !is_dynamic);
	if (hart_transfer_shared(chan, frame, length, CLASS_AGE_MS, &xfer) ||
	    xfer.result != HART_RESULT_REPLY || hart_decode(NULL, xfer.frame, xfer.length, &reply))
		return 0;

	field = is_dynamic ? hart_message_at(reply, index) : hart_message_find(reply, "class");
	found = field ? (unsigned int)hart_field_number(field) : 0;
	hart_message_free(reply);
	return found;
}

/*
 * The name of @var's unit, which is the variable at @index of struct hart_variables. Only for a
 * unit that depends on its class is the device asked, and only if @chan is not NULL.
 * Return: NULL if it has none; else valid until the next call.
 */
const char *unit_words(struct hart_chan *chan, const struct hart_identity *id, unsigned int index,
		       const struct hart_variable *var)
{
	static char words[HART_ERROR_SIZE];

	if (hart_unit_name(var->unit))
		return hart_unit_name(var->unit);
	if (hart_code_words(catalog_of(id), "unit", var->unit, words))
		return words;
	if (!chan || !unit_depends_on_class(var->unit) || id->quality != HART_QUALITY_GOOD)
		return NULL;
	return hart_unit_name_in_class(var->unit, variable_class(chan, id, index, var->code));
}
