// SPDX-License-Identifier: GPL-2.0
/* hartctl raw */

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "hartctl.h"

static void print_reply(const struct hart_chan *chan, const struct hart_transfer *xfer)
{
	char text[2 * sizeof(xfer->frame) + 1];
	json_object *object;

	format_hex(text, xfer->frame, xfer->length);
	if (!options.json) {
		puts(text);
		return;
	}
	object = json_object_new_object();
	json_add_string(object, "device", hart_name(chan));
	json_add_string(object, "reply", text);
	json_print(object);
}

/* It may be one that the user has described, or inside command 31. */
static void confirm_command(struct hart_chan *chan, const uint8_t *frame, size_t length)
{
	const struct hart_command *command;
	struct hart_message *request;

	check(chan, hart_decode(catalog(), frame, length, &request));
	command = hart_message_command(request);
	if (command && hart_command_flags(command) & (HART_COMMAND_MOVES | HART_COMMAND_RESCALES))
		confirm(chan, false, "this is %s, which may move the loop's current",
			hart_command_name(command));
	hart_message_free(request);
}

int cmd_raw(char **args)
{
	uint8_t frame[HART_FRAME_MAX];
	struct hart_transfer xfer;
	struct hart_chan *chan;
	size_t length = frame_operand(args + 1, frame);
	const char *fault = hart_request_fault(frame, length);
	int err;

	if (fault)
		errx(EXIT_FAILURE, "not sent: %s", fault);

	chan = open_for_commands(args[0]);
	confirm_command(chan, frame, length);

	err = hart_transfer(chan, frame, length, options.timeout_ms, &xfer);
	if (err == -EOPNOTSUPP)
		errx(EXIT_FAILURE,
		     "%s: a %s takes only frames that start with 82; 'hartctl info' gives the long address",
		     hart_name(chan), hart_info(chan)->model);
	check(chan, err);
	if (xfer.result != HART_RESULT_REPLY)
		errx(EXIT_FAILURE, "%s: %s", hart_name(chan),
		     hart_result_text(xfer.result) ?: "failed");

	print_reply(chan, &xfer);
	hart_close(chan);
	return EXIT_SUCCESS;
}
