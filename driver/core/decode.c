// SPDX-License-Identifier: GPL-2.0
/* The replies that feed the cache. A reply may be longer than expected, and may be shorter. */

#include <linux/bitfield.h>
#include <linux/export.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "compat.h"
#include "core.h"

#define IDENTITY_MARK	 254
#define IDENTITY_SIZE_5	 12
#define IDENTITY_SIZE_7	 19

#define UNIT_MILLIAMPS	 39
#define UNIT_PERCENT	 57
#define UNIT_NOT_USED	 250

/* Device variable codes with a fixed meaning. */
#define CODE_PERCENT	 244
#define CODE_CURRENT	 245
#define CODE_PV		 246
#define CODE_QV		 249

#define VARIABLE_QUALITY GENMASK(7, 6)

struct hart_decoder {
	struct hart_channel *ch;
	unsigned int index;
	const u8 *data; /* after the status bytes */
	size_t count;
};

/* A warning comes with the data, and an error without. */
bool hart_reply_has_data(const struct hart_frame *reply)
{
	switch (reply->data[0]) {
	case 0:
	case 8:
	case 14:
	case 24 ... 27:
	case 30 ... 31:
	case 96 ... 127:
		return true;
	default:
		return false;
	}
}

/* @bytes are bytes 1 to 8 of the reply to command 0, and @serial is bytes 9 to 11. */
void hart_identity_read(struct hart_identity *id, const u8 *bytes, const u8 *serial)
{
	id->address[0] = bytes[0] & HART_ADDRESS_MASK;
	id->address[1] = bytes[1];
	memcpy(&id->address[2], serial, 3);
	id->device_id = get_unaligned_be24(serial);
	id->preambles = bytes[2];
	id->revision = bytes[3];
	id->device_revision = bytes[4];
	id->software_revision = bytes[5];
	id->hardware_revision = bytes[6] >> 3;
	id->signalling = bytes[6] & 7;
	id->flags = bytes[7];

	/* From HART 7 the first two bytes are one type, and the manufacturer comes later. */
	id->device_type = id->revision >= 7 ? get_unaligned_be16(bytes) : bytes[1];
	if (id->revision < 7) {
		id->manufacturer = bytes[0];
		id->valid |= HART_ID_MANUFACTURER;
	}
}
EXPORT_SYMBOL_GPL(hart_identity_read);

/* Update @id from a reply to command 0, 11 or 21. Return: 0, or -ENODATA if it is none. */
int hart_decode_identity(const struct hart_frame *reply, struct hart_identity *id)
{
	const u8 *data = reply->data + 2;

	if ((reply->command != 0 && reply->command != 11 && reply->command != 21) ||
	    !hart_reply_has_data(reply) || reply->count < 2 + IDENTITY_SIZE_5 ||
	    data[0] != IDENTITY_MARK)
		return -ENODATA;

	hart_identity_read(id, data + 1, data + 9);
	if (id->revision >= 7 && reply->count >= 2 + IDENTITY_SIZE_7) {
		id->manufacturer = get_unaligned_be16(data + 17);
		id->valid |= HART_ID_MANUFACTURER;
	}
	if (reply->address_size == 1) {
		id->poll_address = reply->address[0] & HART_ADDRESS_MASK;
		id->valid |= HART_ID_POLL_ADDRESS;
	}
	return 0;
}

/* Four characters from each three bytes. */
static void hart_unpack(u8 *text, const u8 *packed, size_t characters)
{
	for (size_t i = 0; i < characters; i++) {
		u8 c = get_unaligned_be24(packed + i / 4 * 3) >> (18 - i % 4 * 6) & 0x3f;

		text[i] = c < 0x20 ? c | 0x40 : c;
	}
}

static struct hart_variable hart_variable(u8 unit, const u8 *value, u8 code)
{
	return (struct hart_variable){
		.value = get_unaligned_be32(value),
		.unit = unit,
		.code = code,
		.quality = unit && unit != UNIT_NOT_USED ? HART_QUALITY_GOOD : HART_QUALITY_ABSENT,
	};
}

static void hart_store(const struct hart_decoder *d, unsigned int var, struct hart_variable value)
{
	hart_device_variable(d->ch, d->index, var, &value);
}

/* A device variable goes into each slot that asks for it, and to its fixed place if it has one. */
static void hart_store_coded(const struct hart_decoder *d, struct hart_variable value)
{
	for (int i = 0; i < hart_setting(d->ch, HART_SET_VARIABLE_COUNT); i++) {
		if (hart_setting(d->ch, HART_SET_VARIABLE_CODE0 + i) == value.code)
			hart_store(d, HART_VAR_SLOT0 + i, value);
	}

	if (value.code >= CODE_PV && value.code <= CODE_QV)
		hart_store(d, HART_VAR_PV + value.code - CODE_PV, value);
	else if (value.code == CODE_CURRENT || value.code == CODE_PERCENT)
		hart_store(d, value.code == CODE_CURRENT ? HART_VAR_CURRENT : HART_VAR_PERCENT,
			   value);
}

static void hart_decode_dynamic(const struct hart_decoder *d)
{
	hart_store(d, HART_VAR_CURRENT, hart_variable(UNIT_MILLIAMPS, d->data, HART_CODE_UNKNOWN));
	for (size_t i = 0, at = 4; i < 4; i++, at += 5) {
		hart_store(d, HART_VAR_PV + i,
			   at + 5 <= d->count ?
				   hart_variable(d->data[at], d->data + at + 1, HART_CODE_UNKNOWN) :
				   (struct hart_variable){});
	}
}

/* The extended status; then code, class, unit, value and status for each variable. */
static void hart_decode_with_status(const struct hart_decoder *d)
{
	static const u8 qualities[] = { HART_QUALITY_BAD, HART_QUALITY_UNCERTAIN,
					HART_QUALITY_UNCERTAIN, HART_QUALITY_GOOD };

	hart_cache_extended_status(d->ch, &d->ch->devices[d->index], d->data[0]);
	for (const u8 *slot = d->data + 1; slot + 8 <= d->data + d->count; slot += 8) {
		struct hart_variable value = hart_variable(slot[2], slot + 3, slot[0]);

		value.quality = min(value.quality, qualities[FIELD_GET(VARIABLE_QUALITY, slot[7])]);
		hart_store_coded(d, value);
	}
}

static void hart_decode_values(const struct hart_decoder *d, unsigned int command)
{
	const u8 *data = d->data;

	if (command == 1 && d->count >= 5) {
		hart_store(d, HART_VAR_PV, hart_variable(data[0], data + 1, HART_CODE_UNKNOWN));
	} else if (command == 2 && d->count >= 8) {
		hart_store_coded(d, hart_variable(UNIT_MILLIAMPS, data, CODE_CURRENT));
		hart_store_coded(d, hart_variable(UNIT_PERCENT, data + 4, CODE_PERCENT));
	} else if (command == 3 && d->count >= 4) {
		hart_decode_dynamic(d);
	} else if (command == 9 && d->count >= 1) {
		hart_decode_with_status(d);
	} else if (command == 33) {
		for (; data + 6 <= d->data + d->count; data += 6)
			hart_store_coded(d, hart_variable(data[1], data + 2, data[0]));
	} else if (command == 48) {
		hart_device_more_status(d->ch, d->index, data, d->count);
	}
}

/* The reply to a write has the layout of the reply to its read. */
static void hart_decode_text(const struct hart_decoder *d, unsigned int command)
{
	struct hart_identity *id = &d->ch->devices[d->index].id;
	const u8 *data = d->data;

	if (command == 6 && d->count >= 1) {
		id->poll_address = data[0] & HART_ADDRESS_MASK;
		id->valid |= HART_ID_POLL_ADDRESS;
	} else if ((command == 12 || command == 17) && d->count >= 24) {
		hart_unpack(id->message, data, sizeof(id->message));
		id->valid |= HART_ID_MESSAGE;
	} else if ((command == 13 || command == 18) && d->count >= 21) {
		hart_unpack(id->tag, data, sizeof(id->tag));
		hart_unpack(id->descriptor, data + 6, sizeof(id->descriptor));
		memcpy(id->date, data + 18, sizeof(id->date));
		id->valid |= HART_ID_TAG;
	} else if (command == 15 && d->count >= 11) {
		id->range_unit = data[2];
		id->range_high = get_unaligned_be32(data + 3);
		id->range_low = get_unaligned_be32(data + 7);
		id->valid |= HART_ID_RANGE;
	} else if ((command == 16 || command == 19) && d->count >= 3) {
		id->final_assembly = get_unaligned_be24(data);
		id->valid |= HART_ID_FINAL_ASSEMBLY;
	} else if ((command == 20 || command == 22) && d->count >= sizeof(id->long_tag)) {
		memcpy(id->long_tag, data, sizeof(id->long_tag));
		id->valid |= HART_ID_LONG_TAG;
	}
}

/* Put what a reply or a burst of device @index says into the cache. */
void hart_decode_reply(struct hart_channel *ch, unsigned int index, const struct hart_frame *reply)
{
	struct hart_decoder d = { ch, index, reply->data + 2, reply->count - 2 };
	unsigned int command = reply->command;

	if (!hart_reply_has_data(reply))
		return;

	if (command == HART_COMMAND_EXTENDED && d.count >= 2) {
		command = get_unaligned_be16(d.data);
		d.data += 2;
		d.count -= 2;
	}
	hart_decode_values(&d, command);
	hart_decode_text(&d, command);
}
