// SPDX-License-Identifier: GPL-2.0
/* A value that is bad, or that the device lacks, leaves the gateway as not-a-number. */

#include <math.h>
#include <string.h>

#include "channels.h"
#include "common/channels.h"

/* The two high bits of a variable's status in command 9. They are 0 for "bad". */
#define VARIABLE_QUALITY 0xc0
/* In the extended status. */
#define EXTENDED_FAILURE 0x08

/* Device variable codes with a fixed meaning. */
#define CODE_PERCENT	 244
#define CODE_CURRENT	 245
#define CODE_PV		 246
#define CODE_QV		 249

bool is_usable(const struct hart_variable *var)
{
	return var->quality > HART_QUALITY_BAD;
}

uint8_t *put_value(uint8_t *at, const struct hart_variable *var)
{
	return put_be(at, is_usable(var) ? var->value : NOT_A_NUMBER, 4);
}

/* Every float in the reply to one of these is a measurement, and not a setting. */
bool reads_measurements(unsigned int command)
{
	return (command >= 1 && command <= 3) || command == 9 || command == 33 ||
	       (command >= 60 && command <= 62) || command == 110;
}

/* Return: the byte of the field that goes with @value, such as "pv_unit" with "pv"; or UNSET. */
static int byte_beside(const struct hart_message *reply, const struct hart_field *value,
		       const char *suffix)
{
	const struct hart_field *field;
	char name[32];

	snprintf(name, sizeof(name), "%s_%s", hart_field_name(value), suffix);
	field = hart_message_find(reply, name);
	return field ? (int)hart_field_number(field) : UNSET;
}

static const struct hart_variable *variable_with_code(const struct hart_variables *values, int code)
{
	if (code >= CODE_PV && code <= CODE_QV)
		return &values->var[HART_VAR_PV + code - CODE_PV];
	if (code == CODE_CURRENT)
		return &values->var[HART_VAR_CURRENT];
	if (code == CODE_PERCENT)
		return &values->var[HART_VAR_PERCENT];
	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		if (values->var[i].quality != HART_QUALITY_ABSENT && values->var[i].code == code)
			return &values->var[i];
	}
	return NULL;
}

/* Return: the kernel's copy of @value, or NULL if it keeps none. */
static const struct hart_variable *cached_as(const struct hart_message *reply,
					     const struct hart_field *value,
					     const struct hart_variables *values)
{
	unsigned int command = hart_message_number(reply);

	if (command == 9 || command == 33)
		return variable_with_code(values, byte_beside(reply, value, "code"));
	for (size_t i = HART_VAR_PV; i <= HART_VAR_PERCENT; i++) {
		if (!strcmp(hart_field_name(value), variable_name(i)))
			return &values->var[i];
	}
	return NULL;
}

/* If a device has failed, all its variables are bad, even those that the kernel does not keep. */
static bool has_failed(const struct hart_message *reply, const struct hart_variables *values)
{
	const struct hart_field *extended = hart_message_find(reply, "extended_status");

	return hart_message_device_status(reply) & HART_DEVICE_STATUS_MALFUNCTION ||
	       (extended && (int)hart_field_number(extended) & EXTENDED_FAILURE) ||
	       (values->status_quality == HART_QUALITY_GOOD &&
		values->health == HART_HEALTH_FAILURE);
}

/* The kernel does not keep every variable, and a card's copy may be older than this reply. */
static bool is_bad_in_reply(const struct hart_message *reply, const struct hart_field *value)
{
	int status = byte_beside(reply, value, "status");

	return isinf(hart_field_number(value)) ||
	       byte_beside(reply, value, "unit") == UNIT_NOT_USED ||
	       (status != UNSET && !(status & VARIABLE_QUALITY));
}

/*
 * Replace each bad measurement in @frame, a valid reply or burst, by not-a-number. @values is the
 * kernel's cache of the device that sent it.
 */
void hide_bad_values(uint8_t *frame, size_t length, const struct hart_variables *values)
{
	uint8_t *at = frame + hart_header_size(frame[0]) + 2;
	const struct hart_field *field;
	struct hart_message *reply;
	size_t size;
	bool failed;

	if (hart_decode(NULL, frame, length, &reply))
		return;
	if (command_of(frame) == COMMAND_EXTENDED)
		at += 2;
	failed = has_failed(reply, values);

	for (size_t i = 0; (field = hart_message_at(reply, i)); i++, at += size) {
		const struct hart_variable *cached;

		hart_field_bytes(field, &size);
		if (hart_field_type(field) != HART_FIELD_FLOAT ||
		    !reads_measurements(hart_message_number(reply)))
			continue;
		cached = cached_as(reply, field, values);
		if (failed || (cached && cached->quality == HART_QUALITY_BAD) ||
		    is_bad_in_reply(reply, field))
			put_be(at, NOT_A_NUMBER, 4);
	}
	hart_message_free(reply);
	finish_frame(frame, frame + length - 1);
}
