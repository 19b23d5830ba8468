// SPDX-License-Identifier: GPL-2.0

#include <math.h>
#include <string.h>

#include "fields.h"
#include "fuzz.h"

#define FIELDS_MAX  64
#define REPLACEMENT "\xef\xbf\xbd"

bool is_plain_text(const char *text, const char *allowed)
{
	for (const uint8_t *c = (const uint8_t *)text; *c;) {
		int more = *c >= 0xf0 ? 3 : *c >= 0xe0 ? 2 : *c >= 0xc2;

		if ((*c < ' ' && !strchr(allowed, *c)) || (*c >= 0x7f && !more) ||
		    (*c == 0xc2 && c[1] < 0xa0))
			return false;
		for (c++; more--; c++) {
			if ((*c & 0xc0) != 0x80)
				return false;
		}
	}
	return true;
}

/* Bytes that are no date, no time, no number or no text are shown, but cannot be typed. */
static bool can_be_typed(const struct hart_field *field)
{
	size_t size;
	const uint8_t *bytes = hart_field_bytes(field, &size);

	if (hart_field_type(field) == HART_FIELD_DATE)
		return bytes[0] >= 1 && bytes[0] <= 28 && bytes[1] >= 1 && bytes[1] <= 12;
	if (hart_field_type(field) == HART_FIELD_TIME)
		return hart_field_number(field) < 24 * 60 * 60;
	/* A longer one is shown to a float's digits, which are coarser than its ticks. */
	if (hart_field_type(field) == HART_FIELD_SECONDS)
		return hart_field_number(field) < 100;
	return !isinf(hart_field_number(field)) && !strstr(hart_field_text(field), REPLACEMENT);
}

/* A request that is typed in as it was shown is shown the same again. */
static void check_typing(const struct hart_catalog *catalog, const struct hart_message *message)
{
	static const uint8_t address[HART_ADDRESS_SIZE];
	const char *pairs[2 * FIELDS_MAX + 1] = {};
	uint8_t data[UINT8_MAX], frame[HART_FRAME_MAX];
	const struct hart_command *command = hart_message_command(message);
	const struct hart_field *field;
	char error[HART_ERROR_SIZE] = "";
	struct hart_message *again;
	bool typable = true;
	int length;

	for (size_t i = 0; (field = hart_message_at(message, i)); i++) {
		pairs[2 * i] = hart_field_name(field);
		pairs[2 * i + 1] = hart_field_text(field);
		typable &= can_be_typed(field);
		if (hart_field_type(field) == HART_FIELD_FRAME && !hart_message_inner(message))
			typable = false;
	}
	length = hart_encode(command, pairs, data, error);
	REQUIRE(length >= 0 ? length <= UINT8_MAX - 2 : *error);

	/* Where there are choices of form or of length, the names may lead to another. */
	if (!typable || hart_message_incomplete(message) ||
	    strpbrk(hart_command_layout(command, false), "|(") ||
	    strcasestr(hart_command_layout(command, false), ":hex"))
		return;
	REQUIRE(length >= 0);
	length = hart_frame_build(frame, address, hart_message_number(message), data, length);
	REQUIRE(length > 0 && !hart_decode(catalog, frame, length, &again));
	for (size_t i = 0; pairs[i] && hart_message_number(message) != 31; i += 2) {
		field = hart_message_find(again, pairs[i]);
		REQUIRE(field && !strcmp(hart_field_text(field), pairs[i + 1]));
	}
	hart_message_free(again);
}

struct hart_message *decode_checked(const struct hart_catalog *catalog, const uint8_t *frame,
				    size_t length)
{
	const struct hart_field *field;
	struct hart_message *message;
	const uint8_t *start, *at;
	size_t size;

	REQUIRE(!hart_decode(catalog, frame, length, &message));
	start = hart_message_address(message, &size) - 1;
	at = start + hart_header_size(frame[0]);
	if (hart_message_kind(message) != HART_MESSAGE_REQUEST)
		at += 2;
	if (frame[hart_header_size(frame[0]) - 2] == 31 && at + 2 < start + length)
		at += 2;

	/* The fields and the rest are the data, each byte once. */
	for (size_t i = 0; (field = hart_message_at(message, i)); i++) {
		REQUIRE(hart_field_bytes(field, &size) == at && at < start + length - 1);
		REQUIRE(hart_message_find(message, hart_field_name(field)) == field);
		REQUIRE(is_plain_text(hart_field_text(field), ""));
		at += size;
	}
	REQUIRE(hart_message_rest(message, &size) == at && at + size == start + length - 1);

	if (hart_response_is_error(hart_message_response_code(message)))
		REQUIRE(!hart_message_at(message, 0));
	REQUIRE(*hart_response_text(hart_message_number(message),
				    hart_message_response_code(message)));
	if (hart_message_kind(message) == HART_MESSAGE_REQUEST && hart_message_command(message))
		check_typing(catalog, message);
	return message;
}
