// SPDX-License-Identifier: GPL-2.0
/* One command to a field device, and its decoded reply. */

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"

static bool answers(struct hart_chan *chan)
{
	struct hart_identity id;

	return !get_identity(chan, &id) && id.quality == HART_QUALITY_GOOD;
}

void meet(struct peer *peer, struct hart_chan *chan)
{
	enum hart_state state = await_device(chan, answers);

	peer->chan = chan;
	if (get_identity(chan, &peer->id))
		errx(EXIT_FAILURE, "%s: %s", hart_name(chan), state_advice(state));
}

/* As hart_encode(), but a number may have a decimal comma. Return: the length, or -1. */
int encode(const struct hart_command *command, char **pairs, uint8_t *data, struct cause *why)
{
	const char *plain[2 * FIELDS_MAX + 1] = {};
	char numbers[FIELDS_MAX][32], error[HART_ERROR_SIZE];
	int length;

	for (size_t i = 0; pairs[2 * i] && i < FIELDS_MAX; i++) {
		int type = hart_command_field_type(command, pairs[2 * i]);
		double value;

		plain[2 * i] = pairs[2 * i];
		plain[2 * i + 1] = pairs[2 * i + 1];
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

/* Return: the reply, whatever its response code, or NULL. */
struct hart_message *exchange(const struct peer *peer, unsigned int command, const uint8_t *data,
			      size_t count, struct cause *why)
{
	struct hart_message *reply = NULL;
	struct hart_transfer xfer;
	int result = hart_frame_build(xfer.frame, peer->id.address, command, data, count);

	if (result >= 0)
		result = hart_transfer(peer->chan, xfer.frame, result, options.timeout_ms, &xfer);
	if (!result && xfer.result == HART_RESULT_REPLY)
		result = hart_decode(catalog(), xfer.frame, xfer.length, &reply);
	if (!reply)
		refuse(why, "%s",
		       result			     ? hart_strerror(result) :
		       hart_result_text(xfer.result) ?:
						       "failed");
	return reply;
}

/* Return: whether there is a reply, and it is no error. */
bool accepted(const struct hart_message *reply, struct cause *why)
{
	unsigned int code = reply ? hart_message_response_code(reply) : 0;

	if (hart_response_is_error(code))
		return refuse(why, "command %u: %s (code %u)", hart_message_number(reply),
			      hart_response_text(hart_message_number(reply), code), code);
	return reply;
}
