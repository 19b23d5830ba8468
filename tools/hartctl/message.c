// SPDX-License-Identifier: GPL-2.0
/* How a frame is shown. */

#include <stdio.h>
#include <string.h>

#include "hartctl.h"

#define READ_MORE_STATUS    48
#define COMMUNICATION_ERROR 0x80

/* A user's layout may have a field of its own that is called KEY_name, and that one goes first. */
static void describe_field_words(json_object *fields, const struct hart_message *message,
				 const struct hart_field *field)
{
	char key[64];

	snprintf(key, sizeof(key), "%s_name", hart_field_name(field));
	if (!hart_message_find(message, key))
		describe_words(fields, hart_field_name(field), hart_field_words(field));
}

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

static const char *outcome_name(unsigned int code)
{
	if (hart_response_is_error(code))
		return "error";
	return code ? "warning" : "success";
}

static void describe_status(json_object *object, const struct hart_message *message)
{
	unsigned int code = hart_message_response_code(message),
		     status = hart_message_device_status(message);
	const char *response = hart_response_text(hart_message_number(message), code);
	char words[HART_ERROR_SIZE];
	json_object *bits;

	json_add_int(object, "response_code", code);
	if (code > COMMUNICATION_ERROR &&
	    hart_code_words(NULL, "communication-error", code - COMMUNICATION_ERROR, words))
		describe_words(object, "response_code", words);
	else
		describe_words(object, "response_code", response);
	json_add_string(object, "response", response);
	json_add_string(object, "outcome", outcome_name(code));
	describe_code(object, "device_status", NULL, "device-status", status);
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

static void describe_one(json_object *object, const struct hart_message *message, bool with_words)
{
	const struct hart_command *command = hart_message_command(message);
	const struct hart_field *field;
	char hex[2 * HART_FRAME_MAX];
	json_object *fields;
	const uint8_t *rest;
	size_t size;

	describe_frame(object, message);
	json_add_int(object, "command", hart_message_number(message));
	describe_words(object, "command", command ? hart_command_name(command) : NULL);
	json_add_string(object, "name", command ? hart_command_name(command) : NULL);
	if (notes_of(command).caution)
		json_add_string(object, "caution", notes_of(command).caution);
	if (hart_message_kind(message) == HART_MESSAGE_REQUEST)
		json_add_string(object, "response_code", NULL);
	else
		describe_status(object, message);

	fields = json_add_object(object, "fields");
	for (size_t i = 0; (field = hart_message_at(message, i)); i++) {
		describe_field(fields, field);
		if (with_words)
			describe_field_words(fields, message, field);
	}
	rest = hart_message_rest(message, &size);
	if (size)
		json_add_string(object, "rest", format_hex(hex, rest, size));
	if (hart_message_incomplete(message))
		json_add_bool(object, "incomplete", true);
}

/* A frame that another carries becomes its "inner". */
static void describe_message(json_object *object, const struct hart_message *message,
			     bool with_words)
{
	describe_one(object, message, with_words);
	while ((message = hart_message_inner(message))) {
		object = json_add_object(object, "inner");
		describe_one(object, message, true);
	}
}

static void print_field(json_object *fields, const struct hart_field *field, int indent)
{
	const char *name = hart_field_name(field), *text = hart_field_text(field), *words;
	char key[64];

	snprintf(key, sizeof(key), "%s_name", name);
	words = json_text(fields, key) ? hart_field_words(field) : NULL;
	if (words && hart_field_type(field) == HART_FIELD_UNIT)
		printf("%*s%-20s %s\n", indent, "", name, words);
	else if (words)
		printf("%*s%-20s %s = %s\n", indent, "", name, text, words);
	else
		printf("%*s%-20s %s\n", indent, "", name, text);
}

static void print_one(json_object *object, const struct hart_message *message, int indent)
{
	json_object *bits = json_object_object_get(object, "status");
	const char *name = json_text(object, "name"), *address = json_text(object, "address");
	const struct hart_field *field;

	printf("%*s%s, command %u (%s), %s %s\n", indent, "", json_text(object, "kind"),
	       hart_message_number(message), name ? name : "unknown",
	       address ? "address" : "poll address",
	       address ? address : json_text(object, "poll_address"));
	if (json_text(object, "caution"))
		printf("%*s%-20s %s\n", indent, "", "caution", json_text(object, "caution"));
	if (hart_message_response_code(message))
		printf("%*s%-20s %s (code %u)\n", indent, "", json_text(object, "outcome"),
		       json_text(object, "response"), hart_message_response_code(message));
	for (size_t i = 0; (field = hart_message_at(message, i)); i++)
		print_field(json_object_object_get(object, "fields"), field, indent);
	if (json_text(object, "rest"))
		printf("%*s%-20s %s\n", indent, "", "further bytes", json_text(object, "rest"));
	if (hart_message_incomplete(message))
		printf("%*sthe data ends early\n", indent, "");
	for (size_t i = 0; bits && i < json_object_array_length(bits); i++)
		printf("%*s%-20s %s\n", indent, "", "status",
		       json_object_get_string(json_object_array_get_idx(bits, i)));
}

/* @object is @message's, and is freed. */
static void print_described(json_object *object, const struct hart_message *message)
{
	json_object *its = object;

	if (options.json) {
		json_print(object);
		return;
	}

	for (int indent = 0; message; indent += 2) {
		print_one(its, message, indent);
		its = json_object_object_get(its, "inner");
		message = hart_message_inner(message);
	}
	json_object_put(object);
}

void print_message(const struct hart_message *message)
{
	json_object *object = json_object_new_object();

	describe_message(object, message, true);
	print_described(object, message);
}

/* The outcome of a write depends on the reply's fields too, and not only on its response code. */
void print_answer(const struct peer *peer, const struct answer *answer)
{
	static const char *const outcomes[] = { [HART_WRITE_DONE] = "success",
						[HART_WRITE_ADJUSTED] = "warning",
						[HART_WRITE_DIFFERENT] = "error",
						[HART_WRITE_REFUSED] = "error" };
	json_object *object = json_object_new_object();
	/* Before HART 6, the bits of command 48 need not have the standard meanings. */
	bool with_words = peer->id.revision >= 6 ||
			  hart_message_number(answer->reply) != READ_MORE_STATUS;
	char tag[HART_TEXT_SIZE(sizeof(peer->id.tag))];

	json_add_string(object, "device", hart_name(peer->chan));
	json_add_string(object, "tag", hart_text(tag, peer->id.tag, sizeof(peer->id.tag)));
	describe_message(object, answer->reply, with_words);
	json_add_string(object, "outcome", outcomes[answer->outcome]);
	if (*answer->why.text)
		json_add_string(object, "remark", answer->why.text);
	if (!options.json)
		printf("%-20s %s\n", "device", peer->name);
	print_described(object, answer->reply);
}
