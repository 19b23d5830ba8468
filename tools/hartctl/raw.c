// SPDX-License-Identifier: GPL-2.0
/* hartctl raw */

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

static bool has_address_of(const uint8_t *frame, const struct hart_identity *id)
{
	uint8_t first = frame[1] & 0x3f;

	if (frame[0] & 0x80)
		return first == id->address[0] &&
		       !memcmp(frame + 2, id->address + 1, HART_ADDRESS_SIZE - 1);
	return id->valid & HART_ID_POLL_ADDRESS && first == id->poll_address;
}

/* An address has little or none of a device's type, so the channel's devices go first. */
static const struct hart_catalog *catalog_on(struct hart_chan *chan, const uint8_t *frame)
{
	struct hart_identity id;

	for (unsigned int i = 0; i < hart_info(chan)->max_devices; i++) {
		if (!hart_get_identity(chan, i, &id) && has_address_of(frame, &id))
			return catalog_of(&id);
	}
	return catalog_of_frame(frame);
}

/* It may be one that the user has described, or inside command 31 or 77. */
static void confirm_command(struct hart_chan *chan, const uint8_t *frame, size_t length)
{
	struct hart_message *request;
	const char *name;

	check(chan, hart_decode(catalog_on(chan, frame), frame, length, &request));
	if (effect_of_request(request, &name) & (HART_COMMAND_MOVES | HART_COMMAND_RESCALES))
		confirm(hart_name(chan), false, "this is %s, which may move the loop's current",
			name);
	hart_message_free(request);
}

/* A frame carries its own address, and that must not contradict a name that chose a device. */
static void check_address(struct hart_chan *chan, const uint8_t *frame)
{
	uint8_t address[HART_ADDRESS_SIZE] = {};
	char name[DEVICE_NAME_SIZE];
	struct hart_identity id;
	bool is_long = frame[0] & 0x80, is_its;

	if (!hart_names_device(chan) || get_identity(chan, &id))
		return;
	memcpy(address, frame + 1, is_long ? HART_ADDRESS_SIZE : 1);
	address[0] &= 0x3f;
	if (is_long)
		is_its = !memcmp(address, id.address, HART_ADDRESS_SIZE) ||
			 !memcmp(address, "\0\0\0\0", HART_ADDRESS_SIZE);
	else
		is_its = !(id.valid & HART_ID_POLL_ADDRESS) || address[0] == id.poll_address;
	if (!is_its)
		errx(EXIT_FAILURE,
		     "%s: not sent: the frame has another device's address; to send it, name the channel %s",
		     device_name(name, chan, &id), hart_name(chan));
}

int cmd_raw(char **args)
{
	uint8_t frame[HART_FRAME_MAX];
	char remark[HART_ERROR_SIZE];
	struct hart_status status;
	struct hart_transfer xfer;
	struct hart_chan *chan;
	size_t length = frame_operand(args + 1, frame);
	const char *fault = hart_request_fault(frame, length);
	int err;

	if (fault)
		errx(EXIT_FAILURE, "not sent: %s", fault);

	chan = open_for_commands(args[0]);
	check_address(chan, frame);
	confirm_command(chan, frame, length);

	err = hart_transfer(chan, frame, length, options.timeout_ms, &xfer);
	/* A channel that has no HART at all takes no short frame either. */
	if (err == -EOPNOTSUPP && !hart_get_status(chan, &status) && status.state == HART_STATE_OFF)
		err = -ENETDOWN;
	if (err == -EOPNOTSUPP)
		errx(EXIT_FAILURE,
		     "%s: a %s takes only frames that start with 82; 'hartctl info' gives the long address",
		     hart_name(chan), hart_info(chan)->model);
	check(chan, err);
	if (xfer.result != HART_RESULT_REPLY)
		errx(EXIT_FAILURE, "%s: %s", hart_name(chan), failure_text(chan, xfer.result));

	print_reply(chan, &xfer);
	if (hart_check_write(catalog_on(chan, frame), frame, length, xfer.frame, xfer.length,
			     remark) > HART_WRITE_DONE)
		warnx("%s: %s", hart_name(chan), remark);
	hart_close(chan);
	return EXIT_SUCCESS;
}
