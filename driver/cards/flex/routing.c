// SPDX-License-Identifier: GPL-2.0
/*
 * How a request finds its loop. The module routes a long frame by the device's
 * address. The manual does not say how it routes a short one, so the driver first
 * tries the channel's number as the poll address. If that finds nothing, it asks
 * the module for its list of devices, and sends short frames as long ones.
 *
 * The module's own commands have the layouts of publication 1797-6.5.3, appendix B.
 */

#include <linux/errno.h>
#include <linux/string.h>

#include "compat.h"
#include "flex.h"

#define COMMAND_IDENTITY      0
#define COMMAND_LIST_DEVICES  130
#define COMMAND_REBUILD	      154

#define STATUS_BYTES	      2
#define IDENTITY_SIZE	      12
#define LONGER_BY	      (HART_ADDRESS_SIZE - 1)

#define LIST_REST	      HART_MSEC(2000)
#define FAILURE_REST	      HART_MSEC(10000)
/*
 * A rebuild is the module's search of a loop. It holds up every loop, so the pause between two
 * rebuilds of an empty loop doubles each time.
 */
#define REBUILD_REST_FIRST_MS 5000
#define REBUILD_REST_MAX_MS   60000

/* An address of all zeros stands for none. */
static bool flex_is_address(const u8 *address)
{
	return memchr_inv(address, 0, HART_ADDRESS_SIZE);
}

static bool flex_same_address(const u8 *in_frame, const u8 *address)
{
	return (in_frame[0] & HART_ADDRESS_MASK) == address[0] &&
	       !memcmp(in_frame + 1, address + 1, HART_ADDRESS_SIZE - 1);
}

/* Put another address in a valid frame, and keep its master and burst bits. Return: the length. */
static size_t flex_readdress(u8 *frame, size_t length, const u8 *address, size_t size)
{
	size_t old_size = frame[0] & HART_DELIMITER_LONG ? HART_ADDRESS_SIZE : 1;
	size_t rest = length - 1 - old_size;
	u8 bits = frame[1] & ~HART_ADDRESS_MASK;

	memmove(frame + 1 + size, frame + 1 + old_size, rest);
	memcpy(frame + 1, address, size);
	frame[1] |= bits;
	frame[0] &= ~HART_DELIMITER_LONG;
	if (size == HART_ADDRESS_SIZE)
		frame[0] |= HART_DELIMITER_LONG;

	length = 1 + size + rest;
	frame[length - 1] = hart_frame_xor(frame, length - 1);
	return length;
}

/* A short frame has found no device on this loop. The module's list may have one. */
void flex_route_missed(struct flex_card *card, unsigned int index)
{
	struct flex_directory *d = &card->directory;

	if (d->routing == FLEX_ROUTE_BY_CHANNEL)
		return;
	d->missing |= BIT(index);
	d->list_due = true;
}

/* A user has asked for a search, so the next rebuild of this loop need not wait. */
void flex_rescan(void *priv, unsigned int channel)
{
	struct flex_card *card = priv;

	card->directory.loops[channel].rebuild_at = 0;
	card->directory.loops[channel].rebuild_rest_ms = 0;
}

/*
 * Might this long address be that of a device on another loop? The module routes by address alone,
 * so it would take the request there, whichever channel the caller has used.
 */
static bool flex_is_for_another_loop(struct flex_card *card, unsigned int index, const u8 *address,
				     bool is_read)
{
	const struct flex_directory *d = &card->directory;
	struct hart_channel *own = card->channels[index].core;
	bool is_for_module = flex_is_address(d->module) && flex_same_address(address, d->module);

	if (is_for_module || hart_loop_has(own, address))
		return false;

	for (unsigned int i = 0; i < FLEX_CHANNELS; i++) {
		if (hart_loop_has(card->channels[i].core, address))
			return true;
	}
	/*
	 * A loop has one device. If this loop's is known, the address may be that of a device that
	 * the core has yet to find on another loop, and a write must not reach it.
	 */
	return !is_read && hart_loop_count(own);
}

/**
 * flex_route_request() - give a request the address that takes it to its own loop
 * @card: the module
 * @index: the channel
 * @frame: the request, with room for %FLEX_REQUEST_MAX bytes
 * @length: its length, which may change
 *
 * Return: 0, -ENODEV if this loop has no such device, or -EMSGSIZE if the request gets too long.
 */
int flex_route_request(struct flex_card *card, unsigned int index, u8 *frame, size_t *length)
{
	const struct flex_directory *d = &card->directory;
	struct flex_channel *ch = &card->channels[index];
	u8 poll_address = frame[1] & HART_ADDRESS_MASK, channel = index;
	struct hart_frame request;

	hart_frame_set_master(frame, *length, true);
	hart_frame_parse(&request, frame, *length);
	ch->command = request.command;
	ch->is_read = hart_frame_is_read(&request);
	ch->readdressed = false;

	if (request.address_size == HART_ADDRESS_SIZE) {
		if (flex_is_for_another_loop(card, index, request.address, ch->is_read))
			return -ENODEV;
		return 0;
	}
	if (poll_address == FLEX_MODULE_ITSELF)
		return 0;
	if (poll_address)
		return -ENODEV;

	ch->readdressed = true;
	if (d->routing != FLEX_ROUTE_BY_ADDRESS) {
		flex_readdress(frame, *length, &channel, 1);
		return 0;
	}

	if (!flex_is_address(d->loops[index].address)) {
		flex_route_missed(card, index);
		return -ENODEV;
	}
	/* The list may be old, and the device on another loop by now. So do not risk a write. */
	if (!ch->is_read && !hart_loop_has(ch->core, d->loops[index].address))
		return -ENODEV;
	if (*length + LONGER_BY > FLEX_REQUEST_MAX)
		return -EMSGSIZE;
	*length = flex_readdress(frame, *length, d->loops[index].address, HART_ADDRESS_SIZE);
	return 0;
}

/*
 * This loop has answered a request for poll address 0. Put that address back in the reply.
 * Return: the reply's new length.
 */
size_t flex_route_reply(struct flex_card *card, unsigned int index, u8 *frame, size_t length)
{
	static const u8 poll_address;
	struct hart_frame reply;

	if (hart_frame_parse(&reply, frame, length))
		return length;

	/*
	 * A short reply shows that routing by channel works. But not on channel 0, whose number is
	 * also the device's own poll address.
	 */
	if (reply.address_size == 1 && index)
		card->directory.routing = FLEX_ROUTE_BY_CHANNEL;
	card->directory.loops[index].rebuild_rest_ms = 0;
	return flex_readdress(frame, length, &poll_address, 1);
}

/* The module itself has answered someone's request. If that was command 0, keep its address. */
void flex_route_note_module(struct flex_card *card, const struct hart_frame *reply)
{
	const u8 *data = reply->data + STATUS_BYTES;
	struct hart_identity id = {};

	if (reply->command != COMMAND_IDENTITY || reply->count < STATUS_BYTES + IDENTITY_SIZE)
		return;
	hart_identity_read(&id, data + 1, data + 9);
	memcpy(card->directory.module, id.address, HART_ADDRESS_SIZE);
}

/* Return: a loop that the module is to search now, or -1. */
static int flex_next_rebuild(struct flex_card *card, u64 now)
{
	struct flex_directory *d = &card->directory;

	for (int i = 0; i < FLEX_CHANNELS; i++) {
		struct flex_listed_loop *loop = &d->loops[i];
		bool missing = d->missing & BIT(i);

		d->missing &= ~BIT(i);
		if (hart_loop_starting(card->channels[i].core) &&
		    loop->rebuild_rest_ms > REBUILD_REST_FIRST_MS)
			flex_rescan(card, i);
		if (!missing || now < loop->rebuild_at)
			continue;

		loop->rebuild_rest_ms = clamp_t(u32, 2 * loop->rebuild_rest_ms,
						REBUILD_REST_FIRST_MS, REBUILD_REST_MAX_MS);
		loop->rebuild_at = now + HART_MSEC(loop->rebuild_rest_ms);
		return i;
	}
	return -1;
}

/* Make the next request to the module itself, if one is due. Return: its length, or 0. */
size_t flex_directory_request(struct flex_card *card, u8 *frame, u64 now)
{
	struct flex_directory *d = &card->directory;
	int loop;

	if (d->routing == FLEX_ROUTE_BY_CHANNEL || now < d->not_before)
		return 0;

	if (d->list_due && !flex_is_address(d->module)) {
		u8 poll_address = d->try_address_0 ? 0 : FLEX_MODULE_ITSELF;

		d->command = COMMAND_IDENTITY;
		return hart_frame_make(frame, &poll_address, 1, d->command, NULL, 0);
	}
	if (d->list_due) {
		if (now < d->list_at)
			return 0;
		d->command = COMMAND_LIST_DEVICES;
		return hart_frame_make(frame, d->module, HART_ADDRESS_SIZE, d->command, NULL, 0);
	}

	loop = flex_next_rebuild(card, now);
	if (loop < 0)
		return 0;
	d->command = COMMAND_REBUILD;
	return hart_frame_make(frame, d->module, HART_ADDRESS_SIZE, d->command,
			       (const u8[]){ loop, 1 }, 2);
}

/*
 * Take in the module's list of devices. If it has a device that a short frame has missed, try that
 * device's long address before the module is asked to search again.
 */
static void flex_directory_list(struct flex_directory *d, const struct hart_frame *reply, u64 now)
{
	size_t count = (reply->count - STATUS_BYTES) / HART_ADDRESS_SIZE;

	for (size_t i = 0; i < FLEX_CHANNELS; i++) {
		u8 address[HART_ADDRESS_SIZE] = {};

		if (i < count)
			memcpy(address, reply->data + STATUS_BYTES + i * HART_ADDRESS_SIZE,
			       HART_ADDRESS_SIZE);
		address[0] &= HART_ADDRESS_MASK;

		if (flex_is_address(address) && d->missing & BIT(i)) {
			bool untried = d->routing == FLEX_ROUTE_UNKNOWN ||
				       !flex_same_address(address, d->loops[i].address);

			if (untried)
				d->missing &= ~BIT(i);
			if (d->routing == FLEX_ROUTE_UNKNOWN)
				d->routing = FLEX_ROUTE_BY_ADDRESS;
		}
		memcpy(d->loops[i].address, address, HART_ADDRESS_SIZE);
	}
	d->list_due = false;
	d->list_at = now + LIST_REST;
}

/*
 * The request of flex_directory_request() has ended. @reply is NULL unless the module itself has
 * given one.
 */
void flex_directory_answer(struct flex_card *card, const struct hart_frame *reply, u64 now)
{
	struct flex_directory *d = &card->directory;
	bool good = reply && reply->command == d->command && !reply->data[0];

	switch (d->command) {
	case COMMAND_IDENTITY:
		if (flex_is_address(d->module))
			return;
		d->try_address_0 = !d->try_address_0;
		if (d->try_address_0)
			return;
		break;
	case COMMAND_LIST_DEVICES:
		if (!good)
			break;
		flex_directory_list(d, reply, now);
		return;
	default:
		/* Whether or not the module has searched, the next miss reads its list again. */
		return;
	}

	d->missing = 0;
	d->list_due = false;
	d->not_before = now + FAILURE_REST;
}
