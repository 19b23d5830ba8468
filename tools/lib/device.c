// SPDX-License-Identifier: LGPL-2.1-or-later
/* Choosing among the field devices of a loop. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

#define LONG_ADDRESS_MASK 0x3fffffffffULL

static uint64_t number_of(const struct hart_identity *id)
{
	uint64_t number = 0;

	for (size_t i = 0; i < HART_ADDRESS_SIZE; i++)
		number = number << 8 | id->address[i];
	return number;
}

/* Return: the selector that ends @name, after its "@"; or NULL. */
const char *hart_selector_in(const char *name)
{
	const char *at = strrchr(name, '@'), *digits = "0123456789";
	size_t length = at ? strlen(at + 1) : 0;

	if (length == SELECTOR_SIZE - 1)
		digits = "0123456789abcdefABCDEF";
	else if (length != 1 && length != 2)
		return NULL;
	return strspn(at + 1, digits) == length ? at + 1 : NULL;
}

bool hart_selects(const char *selector, const struct hart_identity *id)
{
	if (strlen(selector) > 2)
		return (strtoull(selector, NULL, 16) & LONG_ADDRESS_MASK) == number_of(id);
	return !*selector || (id->valid & HART_ID_POLL_ADDRESS &&
			      strtoul(selector, NULL, 10) == id->poll_address);
}

bool hart_names_device(const struct hart_chan *chan)
{
	return chan->selector[0];
}

bool hart_names_address(const struct hart_chan *chan, uint8_t *address)
{
	uint64_t number = strtoull(chan->selector, NULL, 16) & LONG_ADDRESS_MASK;

	if (strlen(chan->selector) != SELECTOR_SIZE - 1)
		return false;
	for (size_t i = HART_ADDRESS_SIZE; i--; number >>= 8)
		address[i] = (uint8_t)number;
	return true;
}

int hart_device(struct hart_chan *chan)
{
	int first = -ENODATA;

	for (int i = 0; i < (int)chan->info.max_devices; i++) {
		struct hart_identity id;
		int err = hart_get_identity(chan, i, &id);

		if (err && err != -ENODATA)
			return err;
		if (err || !hart_selects(chan->selector, &id))
			continue;
		if (id.quality == HART_QUALITY_GOOD)
			return i;
		if (first < 0)
			first = i;
	}
	return first;
}

/*
 * Send command 11 or 21. The kernel adds any device that answers to its cache. Return: the device's
 * index.
 */
static int ask(struct hart_chan *chan, uint8_t command, const uint8_t *tag, size_t size)
{
	static const uint8_t everyone[HART_ADDRESS_SIZE];
	struct hart_transfer xfer;
	const uint8_t *data = xfer.frame + 10;
	int length = hart_frame_build(xfer.frame, everyone, command, tag, size);
	int err = hart_transfer(chan, xfer.frame, length, 0, &xfer);

	if (err)
		return err;
	if (xfer.length < 23)
		return -ENODATA;

	for (int i = 0; i < (int)chan->info.max_devices; i++) {
		const uint8_t address[] = { data[1] & ADDRESS_MASK, data[2], data[9], data[10],
					    data[11] };
		struct hart_identity id;

		if (!hart_get_identity(chan, i, &id) &&
		    !memcmp(id.address, address, sizeof(address)))
			return i;
	}
	return -ENOSPC;
}

int hart_find_tag(struct hart_chan *chan, const char *tag)
{
	uint8_t packed[6], latin1[32];
	int found = -ENODATA;

	if (!hart_pack_ascii(packed, sizeof(packed), tag))
		found = ask(chan, 11, packed, sizeof(packed));
	if (found != -ENODATA)
		return found;
	found = hart_pack_latin1(latin1, sizeof(latin1), tag);
	if (found)
		return found;
	return ask(chan, 21, latin1, sizeof(latin1));
}
