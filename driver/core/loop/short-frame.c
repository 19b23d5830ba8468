// SPDX-License-Identifier: GPL-2.0
/*
 * Devices older than HART 5 know only short frames, and so do some that claim to be newer. A
 * request to the long address of such a device goes to its poll address, and its reply gets the
 * long address back. The rest of the core, and programs, can then treat it like any other device.
 */

#include <linux/string.h>

#include "core/loop/loop.h"

#define EXTRA_ADDRESS_BYTES (HART_ADDRESS_SIZE - 1)
/* A device that has never answered a long frame is sent a short one after this many. */
#define LONG_ATTEMPTS	    2
/* This long after a device was found, writes no longer wait for that trial. */
#define HOLD_LIMIT	    HART_MSEC(10000)

/* Would a short frame for @device reach others too? It then gets only long ones. */
static bool hart_shares_poll_address(const struct hart_channel *ch,
				     const struct hart_device *device)
{
	return hart_device_has(device, HART_ID_POLL_ADDRESS) && !device->id.poll_address &&
	       hart_tags_share_address_0(ch);
}

/* A device that can no longer be sent short frames gets another chance to answer long ones. */
void hart_short_frame_check_sharing(struct hart_channel *ch)
{
	struct hart_device *device;

	hart_for_each_device(device, ch) {
		if (device->ignores_long_frames && hart_shares_poll_address(ch, device))
			device->ignores_long_frames = false;
	}
}

/* Return: the device that @request is for, if it has to be shortened to reach it; or NULL. */
struct hart_device *hart_short_frame_device(struct hart_channel *ch,
					    const struct hart_frame *request)
{
	struct hart_device *device;

	if (request->bytes[0] != (HART_DELIMITER_LONG | HART_FRAME_REQUEST) ||
	    !(ch->caps & HART_CAP_SHORT_FRAME))
		return NULL;

	/* Once a device has stopped answering, another may have taken its poll address. */
	device = hart_cache_find(ch, request->address);
	if (!device || !hart_device_needs_short_frames(device) || !hart_device_can_be_asked(device))
		return NULL;
	return hart_shares_poll_address(ch, device) ? NULL : device;
}

/*
 * Before HART 5 a device's id need not be unique. Is @id that of a device which still answers at
 * another poll address? The two could not be told apart, so only the first is served.
 */
bool hart_short_frame_is_twin(struct hart_channel *ch, const struct hart_identity *id)
{
	const struct hart_device *first = hart_cache_find(ch, id->address), *holder;

	if (!first || !hart_device_needs_short_frames(first) || !hart_device_online(first) ||
	    !(first->id.valid & id->valid & HART_ID_POLL_ADDRESS))
		return false;

	/* If a known device had this poll address, it is that one, or two have changed places. */
	holder = hart_cache_addressed(ch, &id->poll_address, 1);
	return !holder || !hart_device_online(holder);
}

/* Return: the device that @request is for, if it may yet turn out to need short frames; or NULL. */
static struct hart_device *hart_short_frame_candidate(struct hart_channel *ch,
						      const struct hart_frame *request)
{
	struct hart_device *device;

	if (!hart_may_be_rs485(ch) || request->address_size == 1)
		return NULL;

	device = hart_cache_find(ch, request->address);
	if (!device || !hart_device_online(device) || device->takes_long_frames ||
	    !hart_device_has(device, HART_ID_POLL_ADDRESS))
		return NULL;
	return hart_shares_poll_address(ch, device) ? NULL : device;
}

/* A write gets one attempt, so it waits until a read has shown which frames a new device takes. */
bool hart_short_frame_holds(struct hart_channel *ch, const struct hart_transaction *t, u64 now)
{
	const struct hart_device *device;

	if (t->is_read || t->traffic != HART_TRAFFIC_CALLERS || hart_channel_suspended(ch))
		return false;
	device = hart_short_frame_candidate(ch, &t->request);
	if (!device || hart_device_needs_short_frames(device))
		return false;
	return !hart_loop_due(ch, hart_state_of(ch, device)->contact.arrived_at + HOLD_LIMIT, now);
}

/* Return: the device of transaction @t, if this attempt is to try a short frame on it; or NULL. */
static struct hart_device *hart_short_frame_trial(struct hart_channel *ch,
						  const struct hart_transaction *t)
{
	struct hart_device *device = hart_short_frame_candidate(ch, &t->request);
	unsigned int failures = t->retries;

	if (!device || !t->is_read)
		return NULL;

	/* With few retries, it takes several polls to get this far. */
	if (t->traffic == HART_TRAFFIC_POLLS)
		failures += hart_state_of(ch, device)->contact.misses;
	return failures == LONG_ATTEMPTS ? device : NULL;
}

/* The attempt has got its reply, which shows what kind of frame its device takes. */
void hart_short_frame_learn(struct hart_channel *ch)
{
	const struct hart_attempt *attempt = &ch->loop->attempt;
	struct hart_pending_commands *pending;
	struct hart_device *device;

	if (attempt->request.address_size == 1)
		return;
	device = hart_cache_find(ch, attempt->request.address);
	if (!device || hart_device_needs_short_frames(device))
		return;
	if (!attempt->shortened) {
		device->takes_long_frames = true;
		return;
	}

	device->ignores_long_frames = true;
	pending = &hart_state_of(ch, device)->pending;
	pending->due |= pending->failed;
	pending->failed = 0;
}

/* Copy the attempt's request to @bytes, shortened if its device needs that. Return: its length. */
size_t hart_short_frame_request(struct hart_channel *ch, u8 *bytes)
{
	struct hart_attempt *attempt = &ch->loop->attempt;
	const struct hart_device *device = hart_short_frame_device(ch, &attempt->request);
	size_t length = attempt->request.length;

	if (!device)
		device = hart_short_frame_trial(ch, attempt->transaction);
	memcpy(bytes, attempt->bytes, length);
	attempt->shortened = device;
	if (!device)
		return length;

	attempt->poll_address = device->id.poll_address;
	length -= EXTRA_ADDRESS_BYTES;
	bytes[0] = HART_FRAME_REQUEST;
	bytes[1] = (bytes[1] & ~HART_ADDRESS_MASK) | device->id.poll_address;
	memmove(bytes + 2, bytes + 1 + HART_ADDRESS_SIZE, length - 2);
	bytes[length - 1] = hart_frame_xor(bytes, length - 1);
	return length;
}

/* Make @frame a view of @bytes, which get a copy of it with the long address. */
static void hart_short_frame_lengthen(struct hart_frame *frame, const u8 *address, u8 *bytes)
{
	size_t length = frame->length + EXTRA_ADDRESS_BYTES;

	bytes[0] = HART_DELIMITER_LONG | frame->type;
	memcpy(bytes + 1, address, HART_ADDRESS_SIZE);
	bytes[1] = (address[0] & HART_ADDRESS_MASK) | (frame->address[0] & ~HART_ADDRESS_MASK);
	memcpy(bytes + 1 + HART_ADDRESS_SIZE, frame->address + 1, frame->length - 2);
	bytes[length - 1] = hart_frame_xor(bytes, length - 1);
	hart_frame_parse(frame, bytes, length);
}

static bool hart_frame_is_plain_short(const struct hart_frame *frame)
{
	return frame->address_size == 1 && !frame->expansion;
}

/* Lengthen the reply to a request that was shortened. @bytes has room for any frame. */
void hart_short_frame_reply(const struct hart_channel *ch, struct hart_frame *reply, u8 *bytes)
{
	const struct hart_attempt *attempt = &ch->loop->attempt;

	if (attempt->shortened && hart_frame_is_plain_short(reply) &&
	    (reply->address[0] & HART_ADDRESS_MASK) == attempt->poll_address)
		hart_short_frame_lengthen(reply, attempt->request.address, bytes);
}

/* Likewise for a burst, or a reply to the other master. */
void hart_short_frame_overheard(struct hart_channel *ch, struct hart_frame *frame, u8 *bytes)
{
	const struct hart_device *device;

	if (!hart_frame_is_plain_short(frame))
		return;
	device = hart_cache_addressed(ch, frame->address, 1);
	if (device && hart_device_needs_short_frames(device) &&
	    !hart_shares_poll_address(ch, device))
		hart_short_frame_lengthen(frame, device->id.address, bytes);
}
