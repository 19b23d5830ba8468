// SPDX-License-Identifier: GPL-2.0
/* Replies made from the kernel's cache, and replies laid out in registers. */

#include <string.h>

#include "hartgw.h"

#define UNIT_NOT_USED 250

bool is_read(unsigned int command)
{
	const struct hart_command *known = hart_catalog_get(NULL, command);

	return known && hart_command_flags(known) & HART_COMMAND_READS;
}

/* Bytes 1 and 2 of the reply to command 0. */
uint16_t type_word(const struct hart_identity *id)
{
	return id->revision >= 7 ? id->device_type : id->manufacturer << 8 | id->device_type;
}

/* @frame has all up to @end but its byte count. Return: its length, with the check byte. */
size_t finish_frame(uint8_t *frame, const uint8_t *end)
{
	size_t header = hart_header_size(frame[0]), length = end - frame;

	frame[header - 1] = length - header;
	frame[length] = hart_check_byte(frame, length);
	return length + 1;
}

/* The address is the long one too if the card or the device has no short one. Return: the length. */
size_t build_request(uint8_t *frame, const struct loop *loop, const struct field_device *device,
		     bool use_long, uint8_t command, const uint8_t *data, size_t count)
{
	uint8_t *at;

	if (use_long || !(hart_info(loop->files[false])->caps & HART_CAP_SHORT_FRAME) ||
	    !(device->id.valid & HART_ID_POLL_ADDRESS))
		at = mempcpy(put(frame, 0x80 | HART_MESSAGE_REQUEST, 1), device->id.address,
			     HART_ADDRESS_SIZE);
	else
		at = put(frame, HART_MESSAGE_REQUEST << 8 | device->id.poll_address, 2);
	frame[1] |= 0x80;
	at = put(at, command << 8, 2);
	return finish_frame(frame, count ? mempcpy(at, data, count) : at);
}

static uint8_t *put_value(uint8_t *at, const struct hart_variable *var)
{
	return put(at, var->quality > HART_QUALITY_STALE ? var->value : NOT_A_NUMBER, 4);
}

/* Command 1 or 3, the latter with not-a-number for a current that is not cached. Return: 0 if stale. */
size_t cached_reply(struct loop *loop, const struct field_device *device, uint8_t command,
		    uint8_t *frame, uint32_t *age_ms)
{
	int last = command == 3 ? HART_VAR_QV : HART_VAR_PV;
	struct hart_variables values;
	uint8_t *at = frame + 8;

	if (hart_get_variables(loop->files[false], device - loop->devices, &values) ||
	    values.var[HART_VAR_PV].quality <= HART_QUALITY_STALE)
		return 0;

	hart_frame_build(frame, device->id.address, command, NULL, 0);
	frame[0] = 0x80 | HART_MESSAGE_REPLY;
	at = put(at, hart_response_is_error(values.response_code) ? 0 : values.response_code, 1);
	at = put(at, values.device_status, 1);
	if (command == 3)
		at = put_value(at, &values.var[HART_VAR_CURRENT]);
	while (!values.var[last].quality)
		last--;
	for (const struct hart_variable *var = values.var; var <= values.var + last; var++)
		at = put_value(put(at, var->quality ? var->unit : UNIT_NOT_USED, 1), var);
	*age_ms = values.var[HART_VAR_PV].age_ms;
	return finish_frame(frame, at);
}

/* Those of 4.1 and 4.2. The reply to any other goes into the integers as it is. */
static bool has_layout(long function)
{
	return function <= 3 || function == 6 || (function >= 11 && function <= 19) ||
	       (function >= 33 && function <= 59) || (function >= 108 && function <= 110);
}

struct blocks {
	uint8_t floats[2 * HART_FRAME_MAX];
	uint8_t ints[2 * HART_FRAME_MAX];
	size_t num_floats;
	size_t num_ints;
};

/* Floats go to one block, and all else to the other in its order, with packed text unpacked. */
static void sort_fields(const struct hart_message *reply, struct blocks *b)
{
	const struct hart_field *field;
	const uint8_t *bytes;
	size_t size;

	for (size_t i = 0; (field = hart_message_at(reply, i)); i++) {
		bytes = hart_field_bytes(field, &size);
		if (hart_field_type(field) == HART_FIELD_FLOAT) {
			memcpy(b->floats + b->num_floats, bytes, size);
			b->num_floats += size;
		} else if (hart_field_type(field) == HART_FIELD_PACKED) {
			hart_unpack_ascii(b->ints + b->num_ints, bytes, size);
			b->num_ints += size / 3 * 4;
		} else {
			memcpy(b->ints + b->num_ints, bytes, size);
			b->num_ints += size;
		}
	}
	bytes = hart_message_rest(reply, &size);
	memcpy(b->ints + b->num_ints, bytes, size);
	b->num_ints += size;
}

/* 4.3.2: -1 with no @frame, and no device status beside a communication error. */
uint16_t status_word(const uint8_t *frame)
{
	uint16_t word = frame ? get(frame + hart_header_size(frame[0]), 2) : 0xffff;

	return frame && word & 0x8000 ? word & 0xff00 : word;
}

/* With no @frame, the command timed out. After any failure the floats are not-a-number. */
void split_reply(const struct command *c, const uint8_t *frame, size_t length)
{
	struct blocks b = { .num_ints = 2 };
	struct hart_message *reply = NULL;

	put(b.ints, status_word(frame), 2);
	if (!frame || hart_response_is_error(b.ints[0])) {
		for (; b.num_floats < sizeof(b.floats) - 4; b.num_floats += 4)
			put(b.floats + b.num_floats, NOT_A_NUMBER, 4);
	} else if (c->float_count < 0 || !has_layout(c->function) ||
		   hart_decode(NULL, frame, length, &reply)) {
		b.num_ints = frame[hart_header_size(frame[0]) - 1];
		memcpy(b.ints, frame + hart_header_size(frame[0]), b.num_ints);
	} else if (c->function != 17) {
		sort_fields(reply, &b);
	}
	hart_message_free(reply);
	store(c->float_address, c->float_count, b.floats, b.num_floats, c->float_swap);
	store(c->int_address, c->int_count, b.ints, b.num_ints, c->int_swap);
}
