// SPDX-License-Identifier: GPL-2.0
/* hartctl decode, and how any message is shown. */

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"

static void describe_field(json_object *fields, const struct hart_field *field)
{
	const char *name = hart_field_name(field);
	char code_name[48];

	switch (hart_field_type(field)) {
	case HART_FIELD_UNSIGNED:
	case HART_FIELD_SIGNED:
		json_add_int(fields, name, (int64_t)hart_field_number(field));
		break;
	case HART_FIELD_FLOAT:
	case HART_FIELD_SECONDS:
		json_add_float(fields, name, (float)hart_field_number(field));
		break;
	case HART_FIELD_UNIT:
		json_add_string(fields, name, hart_field_text(field));
		snprintf(code_name, sizeof(code_name), "%s_code", name);
		json_add_int(fields, code_name, (int64_t)hart_field_number(field));
		break;
	default:
		json_add_string(fields, name, hart_field_text(field));
	}
}

static void describe_status(json_object *object, const struct hart_message *message)
{
	unsigned int code = hart_message_response_code(message),
		     status = hart_message_device_status(message);
	json_object *bits;

	json_add_int(object, "response_code", code);
	json_add_string(object, "response", hart_response_text(hart_message_number(message), code));
	json_add_string(object, "outcome",
			hart_response_is_error(code) ? "error" :
			code			     ? "warning" :
						       "success");
	json_add_int(object, "device_status", status);
	bits = json_add_array(object, "status");
	for (unsigned int bit = 0; bit < 8; bit++) {
		if (status & BIT(bit))
			json_object_array_add(bits, json_object_new_string(hart_alarm_name(
							    HART_ALARM_PV_OUT_OF_LIMITS + bit)));
	}
}

static void describe_frame(json_object *object, const struct hart_message *message)
{
	static const char *const kinds[] = { [HART_MESSAGE_BURST] = "burst",
					     [HART_MESSAGE_REQUEST] = "request",
					     [HART_MESSAGE_REPLY] = "reply" };
	char hex[2 * HART_ADDRESS_SIZE + 1];
	uint8_t address[HART_ADDRESS_SIZE];
	size_t size;
	const uint8_t *bytes = hart_message_address(message, &size);

	memcpy(address, bytes, size);
	address[0] &= 0x3f;
	json_add_string(object, "kind", kinds[hart_message_kind(message)]);
	json_add_string(object, "master", bytes[0] & 0x80 ? "primary" : "secondary");
	if (size == 1)
		json_add_int(object, "poll_address", address[0]);
	else
		json_add_string(object, "address", format_hex(hex, address, size));
}

static json_object *describe_message(const struct hart_message *message,
				     const struct hart_chan *chan)
{
	const struct hart_command *command = hart_message_command(message);
	json_object *object = json_object_new_object(), *fields;
	const struct hart_field *field;
	char hex[2 * HART_FRAME_MAX];
	const uint8_t *rest;
	size_t size;

	if (chan)
		json_add_string(object, "device", hart_name(chan));
	describe_frame(object, message);
	json_add_int(object, "command", hart_message_number(message));
	json_add_string(object, "name", command ? hart_command_name(command) : NULL);
	if (hart_message_kind(message) == HART_MESSAGE_REQUEST)
		json_add_string(object, "response_code", NULL);
	else
		describe_status(object, message);

	fields = json_add_object(object, "fields");
	for (size_t i = 0; (field = hart_message_at(message, i)); i++)
		describe_field(fields, field);
	rest = hart_message_rest(message, &size);
	if (size)
		json_add_string(object, "rest", format_hex(hex, rest, size));
	if (hart_message_incomplete(message))
		json_add_bool(object, "incomplete", true);
	return object;
}

/* @chan is where it came from, or NULL. */
void print_message(const struct hart_message *message, const struct hart_chan *chan)
{
	json_object *object = describe_message(message, chan),
		    *bits = json_object_object_get(object, "status");
	const struct hart_field *field;

	if (options.json) {
		json_print(object);
		return;
	}

	printf("%s, command %u (%s), %s %s\n", json_text(object, "kind"),
	       hart_message_number(message), json_text(object, "name") ?: "unknown",
	       json_text(object, "address") ? "address" : "poll address",
	       json_text(object, "address") ?: json_text(object, "poll_address"));
	if (hart_message_response_code(message))
		printf("%-20s %s (code %u)\n", json_text(object, "outcome"),
		       json_text(object, "response"), hart_message_response_code(message));
	for (size_t i = 0; (field = hart_message_at(message, i)); i++)
		printf("%-20s %s\n", hart_field_name(field), hart_field_text(field));
	if (json_text(object, "rest"))
		printf("%-20s %s\n", "further bytes", json_text(object, "rest"));
	if (hart_message_incomplete(message))
		puts("the data ends early");
	for (size_t i = 0; bits && i < json_object_array_length(bits); i++)
		printf("%-20s %s\n", "status",
		       json_object_get_string(json_object_array_get_idx(bits, i)));
	json_object_put(object);
}

int cmd_decode(char **args)
{
	uint8_t frame[HART_FRAME_MAX];
	struct hart_message *message;
	size_t length = frame_operand(args, frame);
	int err = hart_decode(catalog(), frame, length, &message);

	if (err)
		errx(EXIT_FAILURE, "%s", hart_frame_fault(frame, length) ?: hart_strerror(err));
	print_message(message, NULL);
	hart_message_free(message);
	return EXIT_SUCCESS;
}
