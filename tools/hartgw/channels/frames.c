// SPDX-License-Identifier: GPL-2.0
/* Building requests, and making replies from the kernel's cache. */

#include <string.h>

#include "channels.h"

#define COMMAND_FIRST_RESERVED 254

/* The device has done nothing, because it was busy or the request reached it damaged. */
bool code_asks_to_repeat(uint8_t code)
{
	return code & COMMUNICATION_ERROR || code_means_wait(code);
}

/* Bytes 1 and 2 of the reply to command 0. */
uint16_t type_word(const struct hart_identity *id)
{
	return id->revision >= 7 ? id->device_type : id->manufacturer << 8 | id->device_type;
}

static bool has_short_address(const struct loop *loop, const struct field_device *device)
{
	return hart_info(loop->files[READ_ONLY])->caps & HART_CAP_SHORT_FRAME &&
	       device->id.valid & HART_ID_POLL_ADDRESS;
}

/* If the card or the device cannot take a short frame, it gets a long one. Return: the length. */
size_t build_request(uint8_t *frame, const struct loop *loop, const struct field_device *device,
		     bool use_long, uint8_t command, const uint8_t *data, size_t count)
{
	/* libhart would put a reserved command inside command 31, but a row sends what it names. */
	bool reserved = command >= COMMAND_FIRST_RESERVED;
	uint8_t number = reserved ? 0 : command;
	int length;

	if (use_long || !has_short_address(loop, device))
		length = hart_frame_build(frame, device->id.address, number, data, count);
	else
		length = hart_frame_build_short(frame, device->id.poll_address, number, data,
						count);
	if (reserved) {
		frame[hart_header_size(frame[0]) - 2] = command;
		finish_frame(frame, frame + length - 1);
	}
	return length;
}

/*
 * Make the reply to command 1 or 3 from the cache. A value that is bad or absent becomes
 * not-a-number.
 * Return: its length, or 0 if the PV is stale.
 */
size_t cached_reply(const struct field_device *device, const struct hart_variables *values,
		    uint8_t command, uint8_t *frame)
{
	int last = command == 3 ? HART_VAR_QV : HART_VAR_PV;
	uint8_t *at = frame + 8;

	if (values->var[HART_VAR_PV].quality <= HART_QUALITY_STALE)
		return 0;

	hart_frame_build(frame, device->id.address, command, NULL, 0);
	frame[0] = 0x80 | HART_MESSAGE_REPLY;
	at = put_be(at, hart_response_is_error(values->response_code) ? 0 : values->response_code,
		    1);
	at = put_be(at, values->device_status, 1);
	if (command == 3)
		at = put_value(at, &values->var[HART_VAR_CURRENT]);
	while (!values->var[last].quality)
		last--;
	for (const struct hart_variable *var = values->var; var <= values->var + last; var++)
		at = put_value(put_be(at, var->quality ? var->unit : UNIT_NOT_USED, 1), var);
	return finish_frame(frame, at);
}
