// SPDX-License-Identifier: GPL-2.0
/* How a reply is laid out in a row's float registers and integer registers. */

#include <string.h>

#include "modbus.h"

/* Sections 4.1 and 4.2 lay out these commands. Any other reply goes into the integers unchanged. */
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

/* 4.3.2: there is no device status beside a communication error. */
uint16_t status_word(const uint8_t *frame)
{
	const uint8_t *status = frame + hart_header_size(frame[0]);

	return status[0] << 8 | (status[0] & COMMUNICATION_ERROR ? 0 : status[1]);
}

/* A float that the reply lacks is not-a-number, because 0 would look like a value. */
static void store_blocks(const struct command *c, struct blocks *b)
{
	for (; b->num_floats < sizeof(b->floats) - 4; b->num_floats += 4)
		put_be(b->floats + b->num_floats, NOT_A_NUMBER, 4);
	store(c->float_address, c->float_count, b->floats, b->num_floats, c->float_swap);
	store(c->int_address, c->int_count, b->ints, b->num_ints, c->int_swap);
}

void store_failure(const struct command *c, uint16_t word)
{
	struct blocks b = { .num_ints = 2 };

	put_be(b.ints, word, 2);
	store_blocks(c, &b);
}

void store_reply(const struct command *c, const uint8_t *frame, size_t length)
{
	struct blocks b = { .num_ints = 2 };
	struct hart_message *reply = NULL;

	put_be(b.ints, status_word(frame), 2);
	if (c->float_count < 0 || !has_layout(c->function) ||
	    hart_decode(NULL, frame, length, &reply)) {
		b.num_ints = frame[hart_header_size(frame[0]) - 1];
		memcpy(b.ints, frame + hart_header_size(frame[0]), b.num_ints);
	} else if (c->function != 17) {
		sort_fields(reply, &b);
	}
	hart_message_free(reply);
	store_blocks(c, &b);
}
