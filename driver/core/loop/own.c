// SPDX-License-Identifier: GPL-2.0
/* The core's own transactions: what polls, probes and pending commands have in common. */

#include "core/loop/loop.h"

/* Longer than any card takes, and than a delayed response is followed. */
#define OWN_TIMEOUT HART_MSEC(120000)

/* @own must not be running. */
void hart_own_start(struct hart_channel *ch, struct hart_own_transaction *own, const u8 *address,
		    size_t address_size, const struct hart_own_request *request)
{
	size_t length = hart_frame_make(own->bytes, address, address_size, request->command,
					request->data, request->count);
	struct hart_frame frame;

	hart_frame_parse(&frame, own->bytes, length);
	hart_transaction_init(&own->transaction, &frame, request->traffic, request->complete,
			      OWN_TIMEOUT);
	own->transaction.is_probe = request->is_probe;
	hart_transaction_start(ch, &own->transaction);
	ch->counters[HART_COUNT_SCANS]++;
}

/* Start the device's transaction, to its long address. */
void hart_own_ask(struct hart_channel *ch, struct hart_device *device,
		  const struct hart_own_request *request)
{
	hart_own_start(ch, &hart_state_of(ch, device)->own, device->id.address, HART_ADDRESS_SIZE,
		       request);
}

/* Ask whoever has this tag for its identity. That takes the place of @request's command. */
void hart_own_ask_tag(struct hart_channel *ch, struct hart_own_transaction *own, u64 tag,
		      const struct hart_own_request *request)
{
	static const u8 broadcast[HART_ADDRESS_SIZE];
	struct hart_own_request by_tag = *request;
	u8 packed[HART_TAG_SIZE];

	hart_tag_to_bytes(tag, packed);
	by_tag.command = HART_COMMAND_FIND_TAG;
	by_tag.data = packed;
	by_tag.count = sizeof(packed);
	hart_own_start(ch, own, broadcast, sizeof(broadcast), &by_tag);
}

/*
 * Some devices ignore command 0 in a long frame, so a device is asked in the way that found it.
 * But if one that was found by its tag is lost, tags.c is asking for that tag already. And a device
 * that is served with short frames has to show that it still has its poll address.
 */
void hart_own_ask_identity(struct hart_channel *ch, struct hart_device *device,
			   const struct hart_own_request *request)
{
	struct hart_loop_device *state = hart_state_of(ch, device);
	bool by_short_frames = hart_device_needs_short_frames(device) &&
			       hart_device_has(device, HART_ID_POLL_ADDRESS);
	bool by_tag = hart_device_has(device, HART_ID_FOUND_BY_TAG) && !by_short_frames;
	bool by_name = hart_device_online(device) ? state->contact.ask_by_name : by_tag;

	if (by_tag && !by_name)
		hart_own_ask_tag(ch, &state->own, device->found_by, request);
	else if (hart_device_has(device, HART_ID_POLL_ADDRESS) && !by_name)
		hart_own_start(ch, &state->own, &device->id.poll_address, 1, request);
	else
		hart_own_ask(ch, device, request);
}

/* Return: the transaction, if it is running, is of this kind, and may have an attempt now. */
struct hart_transaction *hart_own_ready(struct hart_channel *ch, struct hart_own_transaction *own,
					enum hart_traffic traffic, u64 now)
{
	struct hart_transaction *t = &own->transaction;

	return t->traffic == traffic && hart_transaction_may_go(ch, t, now) ? t : NULL;
}

/* Drop the device's transaction: any, or with @complete only one that would end there. */
void hart_own_drop(struct hart_channel *ch, struct hart_device *device, hart_complete_fn *complete)
{
	struct hart_transaction *t = &hart_state_of(ch, device)->own.transaction;

	if (!complete || t->complete == complete)
		hart_transaction_drop(ch, t);
}

/* Return: the device whose transaction @t is. */
struct hart_device *hart_own_device(struct hart_channel *ch, struct hart_transaction *t)
{
	struct hart_loop_device *state = container_of(t, struct hart_loop_device, own.transaction);

	return &ch->devices[state - ch->loop->devices];
}

/* Return: what the device has made of its transaction, in the form that its identity shows. */
struct hart_setting_status hart_own_status(struct hart_channel *ch, struct hart_transaction *t,
					   const struct hart_completion *completion)
{
	u8 command = t->request.command;

	if (completion->sender != hart_own_device(ch, t))
		return (struct hart_setting_status){ HART_SETTING_UNANSWERED, command };
	if (!hart_reply_has_data(completion->reply))
		return (struct hart_setting_status){ HART_SETTING_REFUSED, command,
						     completion->reply->data[0] };
	return (struct hart_setting_status){};
}

/* A fault of the card or the port says nothing about the device. */
bool hart_result_blames_device(enum hart_result result)
{
	return result != HART_RESULT_CARD_ERROR && result != HART_RESULT_CARD_LOST &&
	       result != HART_RESULT_TIMEOUT;
}
