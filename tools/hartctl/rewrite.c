// SPDX-License-Identifier: GPL-2.0
/* Writing some of a device's settings, for restore and set. */

#include <stdio.h>
#include <string.h>

#include "backup.h"

/* HART's date for "never set", which even a device that checks its dates takes. */
#define DEFAULT_DATE "1900-01-01"

void check_new_poll_address(const struct rewrite *r)
{
	uint8_t data[HART_DATA_MAX];
	struct cause why;

	if (differs(ITEM_POLL_ADDRESS, 0, &r->wanted, &r->device) &&
	    encode_item(ITEM_POLL_ADDRESS, &r->wanted, &r->device, data, &why) > 0)
		check_poll_address(&r->peer, data[0]);
}

bool item_differs(size_t i, const struct snapshot *file, const struct snapshot *device)
{
	for_each_part(&items[i], part) {
		if (differs(i, part, file, device))
			return true;
	}
	return false;
}

static bool send_item(struct rewrite *r, size_t i, const uint8_t *data, int length,
		      struct answer *answer)
{
	bool good = exchange(&r->peer, items[i].write, data, length, answer);

	r->wrote |= answer->may_have_acted;
	return good;
}

/*
 * The tag is written together with a date. If none is wanted, the device gets its own bytes
 * back, such as FF FF FF. A device that refuses those gets the default date.
 */
static bool write_tag_without_date(struct rewrite *r, struct answer *answer)
{
	struct snapshot rest = r->device;
	uint8_t data[HART_DATA_MAX], with_own_date[HART_DATA_MAX];
	const char *own_text = r->device.text[ITEM_TAG][PART_DATE];
	bool is_date = encode_part(ITEM_TAG, PART_DATE, own_text, data, &answer->why) >= 0 &&
		       r->device.date[0];
	int length;

	snprintf(rest.text[ITEM_TAG][PART_DATE], TEXT_SIZE, DEFAULT_DATE);
	length = encode_item(ITEM_TAG, &r->wanted, &rest, data, &answer->why);
	if (length < 0)
		return false;
	memcpy(with_own_date, data, length);
	memcpy(with_own_date + length - sizeof(rest.date), rest.date, sizeof(rest.date));
	if (send_item(r, ITEM_TAG, with_own_date, length, answer))
		return true;
	if (is_date || !answer->reply)
		return false;

	hart_message_free(answer->reply);
	if (!send_item(r, ITEM_TAG, data, length, answer))
		return false;
	refuse(&answer->why, "the device refused its own invalid date, and now has " DEFAULT_DATE);
	return true;
}

static bool write_item(struct rewrite *r, size_t i, struct answer *answer)
{
	uint8_t data[HART_DATA_MAX];
	int length;

	if (i == ITEM_TAG && !r->wanted.has[i][PART_DATE])
		return write_tag_without_date(r, answer);
	length = encode_item(i, &r->wanted, &r->device, data, &answer->why);
	return length >= 0 && send_item(r, i, data, length, answer);
}

static void expect_as_rounded(struct rewrite *r, size_t i, const struct hart_message *reply)
{
	for_each_part(&items[i], part) {
		const struct hart_field *field = hart_message_find(reply,
								   items[i].parts[part].written_as);

		if (field && hart_field_type(field) == HART_FIELD_FLOAT)
			snprintf(r->expected.text[i][part], TEXT_SIZE, "%s",
				 hart_field_text(field));
	}
}

/* Return: whether the device took the item. @answer has the cause or a remark, but no reply. */
bool rewrite_item(struct rewrite *r, size_t i, struct answer *answer)
{
	bool good;

	*answer = (struct answer){};
	good = write_item(r, i, answer);
	if (good && answer->outcome == HART_WRITE_ADJUSTED)
		expect_as_rounded(r, i, answer->reply);
	hart_message_free(answer->reply);
	answer->reply = NULL;
	return good;
}
