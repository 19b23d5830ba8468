// SPDX-License-Identifier: GPL-2.0
/* What any reply says: whether it has data, and whose identity it gives. */

#include <linux/errno.h>
#include <linux/export.h>
#include <linux/string.h>

#include "compat.h"
#include "core/proto/proto.h"

/* The reply to command 0: its first byte, and its size by HART revision. */
#define IDENTITY_MARK	254
#define IDENTITY_SIZE_4 10
#define IDENTITY_SIZE_5 12
#define IDENTITY_SIZE_7 19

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

/**
 * hart_identity_read() - fill in an identity from the reply to command 0
 * @id: gets the address, the type and the revisions
 * @bytes: bytes 1 to 8 of the reply's data
 * @serial: bytes 9 to 11
 *
 * Context: Any. It needs no lock.
 */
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

/* Before HART 5, the reply may lack the mark and the manufacturer, and start with the type. */
static int hart_decode_old_identity(const u8 *data, size_t count, struct hart_identity *id)
{
	u8 bytes[1 + IDENTITY_SIZE_4] = {};
	u8 revision = count >= IDENTITY_SIZE_4 ? data[2] : 0;

	if (revision < 2 || revision > 4)
		return -ENODATA;

	memcpy(bytes + 1, data, IDENTITY_SIZE_4);
	hart_identity_read(id, bytes, bytes + 8);
	id->valid &= ~HART_ID_MANUFACTURER;
	return 0;
}

/* Update @id from a reply to command 0, 11 or 21. Return: 0, or -ENODATA if it is none. */
int hart_decode_identity(const struct hart_frame *reply, struct hart_identity *id)
{
	const u8 *data = reply->data + 2;

	if ((reply->command != 0 && reply->command != 11 && reply->command != 21) ||
	    !hart_reply_has_data(reply))
		return -ENODATA;

	if (reply->count >= 2 + IDENTITY_SIZE_5 && data[0] == IDENTITY_MARK)
		hart_identity_read(id, data + 1, data + 9);
	else if (hart_decode_old_identity(data, reply->count - 2, id))
		return -ENODATA;

	if (id->revision < 6)
		id->valid &= ~HART_ID_LONG_TAG;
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
