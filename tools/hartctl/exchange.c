// SPDX-License-Identifier: GPL-2.0
/* One command to a field device, and what came of it. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"

/* Return: the code that a user's file gives these words in this field, or a negative error. */
static int own_code(const struct hart_catalog *known, const struct hart_command *command,
		    const char *field, const char *words)
{
	const char *table = hart_command_field_table(command, field);

	if (hart_command_field_type(command, field) == HART_FIELD_UNIT && hart_unit_code(words) < 0)
		table = "unit";
	return table ? hart_words_code(known, table, words, NULL) : -1;
}

/*
 * As hart_encode(), but a number may have a decimal comma, and a built-in command takes the words
 * of @known too. Return: the length, or -1.
 */
int encode(const struct hart_catalog *known, const struct hart_command *command, char **pairs,
	   uint8_t *data, struct cause *why)
{
	const char *plain[2 * FIELDS_MAX + 1] = {};
	char numbers[FIELDS_MAX][32], error[HART_ERROR_SIZE];
	int length;

	for (size_t i = 0; pairs[2 * i] && i < FIELDS_MAX; i++) {
		int type = hart_command_field_type(command, pairs[2 * i]);
		int code = own_code(known, command, pairs[2 * i], pairs[2 * i + 1]);
		double value;

		plain[2 * i] = pairs[2 * i];
		plain[2 * i + 1] = pairs[2 * i + 1];
		if (code >= 0) {
			snprintf(numbers[i], sizeof(numbers[i]), "%d", code);
			plain[2 * i + 1] = numbers[i];
		}
		if ((type != HART_FIELD_FLOAT && type != HART_FIELD_SECONDS) ||
		    same_word(pairs[2 * i + 1], "nan"))
			continue;
		if (!parse_real(pairs[2 * i + 1], &value, NULL, why)) {
			refuse(why, "%s: %s", pairs[2 * i], why->text);
			return -1;
		}
		snprintf(numbers[i], sizeof(numbers[i]), "%.17g", value);
		plain[2 * i + 1] = numbers[i];
	}

	length = hart_encode(command, plain, data, error);
	if (length < 0)
		refuse(why, "%s", error);
	return length < 0 ? -1 : length;
}

/* Put into @answer what @xfer says of @request. Return: as exchange(). */
bool take_result(const struct peer *peer, const uint8_t *request, size_t length,
		 const struct hart_transfer *xfer, struct answer *answer)
{
	const struct hart_catalog *known = catalog_of(&peer->id);
	char details[HART_ERROR_SIZE];
	int result;

	*answer = (struct answer){ .outcome = HART_WRITE_REFUSED };
	if (xfer->result != HART_RESULT_REPLY) {
		answer->may_have_acted = xfer->result == HART_RESULT_UNKNOWN;
		return refuse(&answer->why, "%s", failure_text(peer->chan, xfer->result));
	}

	result = hart_check_write(known, request, length, xfer->frame, xfer->length, details);
	refuse(&answer->why, "%s", details);
	answer->may_have_acted = result != HART_WRITE_REFUSED;
	if (result < 0 || hart_decode(known, xfer->frame, xfer->length, &answer->reply))
		return refuse(&answer->why, "the reply could not be decoded");
	answer->outcome = result;
	return result <= HART_WRITE_ADJUSTED;
}

/* Return: whether the device did it, if perhaps with a remark. */
bool exchange(const struct peer *peer, unsigned int command, const uint8_t *data, size_t count,
	      struct answer *answer)
{
	uint8_t request[HART_FRAME_MAX];
	struct hart_transfer xfer;
	int length = hart_frame_build(request, peer->id.address, command, data, count),
	    err = length;

	if (length >= 0)
		err = hart_transfer(peer->chan, request, length, options.timeout_ms, &xfer);
	if (!err)
		return take_result(peer, request, length, &xfer, answer);
	*answer = (struct answer){ .outcome = HART_WRITE_REFUSED };
	return refuse(&answer->why, "%s", hart_channel_strerror(peer->chan, err));
}
