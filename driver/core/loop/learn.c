// SPDX-License-Identifier: GPL-2.0
/*
 * What the core learns from each valid reply or burst, on a loop that it polls: who is there, their
 * status and their values. It does not matter whose request the reply was to.
 */

#include <linux/export.h>
#include <linux/string.h>

#include "compat.h"
#include "core/loop/loop.h"

/*
 * Where command 0 has the count of configuration changes and the extended status, from HART 6 on.
 */
#define CHANGES_OFFSET	   (2 + 14)
#define EXTENDED_OFFSET	   (2 + 16)
/* The part of command 0's data that every device has. */
#define IDENTITY_SIZE	   12

/* Long enough for a write to follow the command 0 that was sent for its sake. */
#define IDENTIFIED_TIME	   HART_MSEC(2000)

/* Before HART 6 there is no count of changes to look at, so a recheck reads everything again. */
#define RECHECK_INTERVAL   HART_MSEC(10000)
#define RECHECK_INTERVAL_5 HART_MSEC(60000)

/* A device keeps these bits for each master apart. */
#define PER_MASTER_BITS                                                   \
	(HART_DEVICE_STATUS_MORE_STATUS | HART_DEVICE_STATUS_COLD_START | \
	 HART_DEVICE_STATUS_CONFIG_CHANGED)

/* Return: an entry of the cache that is free, or else one whose device is lost; or NULL. */
static struct hart_device *hart_spare_place(struct hart_channel *ch)
{
	struct hart_device *device, *lost = NULL;

	hart_for_each_device(device, ch) {
		if (device->presence == HART_DEVICE_NONE)
			return device;
		if (!lost && device->presence == HART_DEVICE_LOST)
			lost = device;
	}
	return lost;
}

/*
 * A device keeps its entry in the cache. A new one takes that of a lost device that had its @tag,
 * if it has answered to one, or that of the device that had its poll address. Any other device that
 * was at that poll address has to be searched for.
 */
static struct hart_device *hart_place_for(struct hart_channel *ch, const struct hart_identity *id,
					  u64 tag)
{
	struct hart_device *device, *place = hart_cache_find(ch, id->address);
	struct hart_device *holder = tag ? hart_tags_device(ch, tag) : NULL;

	if (!place && holder && !hart_device_online(holder))
		place = holder;

	hart_for_each_device(device, ch) {
		bool had_its_address = id->valid & device->id.valid & HART_ID_POLL_ADDRESS &&
				       device->id.poll_address == id->poll_address;

		if (device->presence == HART_DEVICE_NONE || device == place || !had_its_address)
			continue;
		if (place || hart_device_has(device, HART_ID_FOUND_BY_TAG)) {
			device->id.valid &= ~HART_ID_POLL_ADDRESS;
			hart_discovery_sweep_again(ch);
		} else {
			place = device;
		}
	}
	return place ? place : hart_spare_place(ch);
}

static bool hart_counts_changes(const struct hart_identity *id, const struct hart_frame *frame)
{
	return id->revision >= 6 && frame->count >= CHANGES_OFFSET + 2;
}

/* The device is new, or is back. @frame has its identity. */
static void hart_device_arrived(struct hart_channel *ch, struct hart_device *device,
				const struct hart_frame *frame)
{
	struct hart_loop_device *state = hart_state_of(ch, device);
	bool extended = device->id.revision >= 6 && frame->count > EXTENDED_OFFSET &&
			frame->data[EXTENDED_OFFSET];

	hart_own_drop(ch, device, NULL);
	state->contact = (struct hart_contact){ .arrived_at = hart_now() };
	state->pending = (struct hart_pending_commands){ .due = HART_PENDING_DESCRIPTION };
	state->burst = (struct hart_bursting){ .on = frame->address[0] & HART_ADDRESS_BURST };
	hart_poll_restart(ch, device);
	device->settings[HART_DEVICE_SET_BURST] = (struct hart_setting_status){};
	hart_burst_apply(ch, device, true);

	/* It may have been repaired while it was away, or have a fault that was acknowledged. */
	if (extended || device->extended_status || device->values.more_status_length)
		state->pending.due |= BIT(HART_PENDING_MORE_STATUS);

	/* Its description is about to be read, so a flag that is set already is no news. */
	device->flags_seen = frame->data[1] &
			     (HART_DEVICE_STATUS_CONFIG_CHANGED | HART_DEVICE_STATUS_COLD_START);
	device->id.valid &= ~(HART_ID_COMPLETE | HART_ID_RANGE);
	device->from_bursts = 0;
}

/* A device that is online has given its identity again. @was is what the cache had before. */
static void hart_device_confirmed(struct hart_channel *ch, struct hart_device *device,
				  const struct hart_identity *was, const struct hart_frame *frame)
{
	struct hart_loop_device *state = hart_state_of(ch, device);
	const struct hart_identity *id = &device->id;
	bool counts = hart_counts_changes(id, frame);
	bool has_changed = counts && get_unaligned_be16(frame->data + CHANGES_OFFSET) !=
					     state->pending.changes;
	bool is_recheck = device->flags_seen & HART_DEVICE_STATUS_CONFIG_CHANGED &&
			  state->pending.due & BIT(HART_PENDING_IDENTITY) &&
			  id->valid & HART_ID_COMPLETE;
	bool got_poll_address = id->valid & ~was->valid & HART_ID_POLL_ADDRESS;

	if (has_changed || id->revision != was->revision)
		hart_refresh(ch, device);
	else if (!counts && is_recheck)
		state->pending.due |= HART_PENDING_DESCRIPTION;

	/* It answers to its name and not at its poll address, so it has moved, or shares that. */
	if (state->contact.ask_by_name && frame->address_size == HART_ADDRESS_SIZE &&
	    !hart_device_needs_short_frames(device)) {
		device->id.valid &= ~HART_ID_POLL_ADDRESS;
		hart_discovery_sweep_again(ch);
	}
	state->contact.ask_by_name = false;
	if (got_poll_address && hart_setting(ch, HART_SET_BURST_ADDRESS))
		hart_burst_apply(ch, device, true);
}

/* Return: the device whose identity @frame gives, or NULL. */
static struct hart_device *hart_heard_identity(struct hart_channel *ch,
					       const struct hart_frame *frame)
{
	struct hart_identity id = {}, was;
	struct hart_pending_commands *pending;
	struct hart_device *device;
	bool same, arrives;
	u64 tag = 0;

	if (hart_decode_identity(frame, &id) || hart_short_frame_is_twin(ch, &id))
		return NULL;
	if (frame->command == HART_COMMAND_FIND_TAG)
		tag = hart_tag_sought(&ch->loop->attempt.request);
	device = hart_place_for(ch, &id, tag);
	if (!device)
		return NULL;

	was = device->id;
	same = device == hart_cache_find(ch, id.address);
	arrives = !same || !hart_device_online(device);
	if (same) {
		id = was;
		hart_decode_identity(frame, &id);
	}
	/* A loop that has come to life may have more devices than this one. */
	if (ch->loop->discovery.swept && !hart_loop_count(ch))
		hart_discovery_sweep_again(ch);

	hart_cache_identified(ch, device, &id);
	if (arrives)
		hart_device_arrived(ch, device, frame);
	else
		hart_device_confirmed(ch, device, &was, frame);

	pending = &hart_state_of(ch, device)->pending;
	if (frame->data[1] & HART_DEVICE_STATUS_CONFIG_CHANGED &&
	    hart_setting(ch, HART_SET_ACKNOWLEDGE_CHANGES))
		pending->due |= BIT(HART_PENDING_ACKNOWLEDGE);

	pending->recheck_at = hart_now() + RECHECK_INTERVAL_5;
	if (hart_counts_changes(&id, frame)) {
		pending->changes = get_unaligned_be16(frame->data + CHANGES_OFFSET);
		pending->recheck_at = hart_now() + RECHECK_INTERVAL;
	}
	return device;
}

/* @for_us says whether the frame is addressed to this master. */
static void hart_heard_status(struct hart_channel *ch, struct hart_device *device,
			      const struct hart_frame *frame, bool for_us)
{
	u8 status = frame->data[1], before = device->flags_seen;

	if (!for_us)
		status = (status & ~PER_MASTER_BITS) | (before & PER_MASTER_BITS);
	if ((status ^ before) & HART_DEVICE_STATUS_MORE_STATUS)
		hart_state_of(ch, device)->pending.due |= BIT(HART_PENDING_MORE_STATUS);
	/* A device may forget its burst mode with its power. */
	if (status & ~before & HART_DEVICE_STATUS_COLD_START)
		hart_burst_apply(ch, device, false);

	hart_device_status(ch, device - ch->devices, frame->data[0], status);
}

/* Whatever the reply's status has announced, the identity in it is from after that. */
static void hart_identity_is_current(struct hart_channel *ch, struct hart_device *device)
{
	const struct hart_attempt *attempt = &ch->loop->attempt;
	struct hart_loop_device *state = hart_state_of(ch, device);
	bool asked_at_poll_address = attempt->shortened || attempt->request.address_size == 1;

	device->id_in_doubt = false;
	if (asked_at_poll_address)
		state->contact.identified_until = hart_now() + IDENTIFIED_TIME;
	state->pending.due &= ~BIT(HART_PENDING_IDENTITY);
	state->pending.failed &= ~BIT(HART_PENDING_IDENTITY);
	hart_pending_note_progress(ch, device);
}

/* @device is NULL if the burst's sender is not known. */
static void hart_heard_burster(struct hart_channel *ch, const struct hart_device *device,
			       const struct hart_frame *burst)
{
	ch->loop->burster = device ? (int)(device - ch->devices) : -1;
	ch->loop->bursts_until = hart_now() + HART_BURST_SILENCE;

	/* The sweep will find it if it can. If that is over, it is asked by name. */
	if (!device && ch->loop->discovery.swept)
		hart_discovery_ask_sender(ch, burst);
}

/* With @ours, the frame is the reply to this channel's attempt. Return: its sender, if online. */
static struct hart_device *hart_heard(struct hart_channel *ch, const struct hart_frame *frame,
				      bool ours)
{
	bool primary = !hart_setting(ch, HART_SET_SECONDARY_MASTER);
	bool for_us = ours || (bool)(frame->address[0] & HART_ADDRESS_PRIMARY) == primary;
	struct hart_device *device, *identified = NULL;

	if (frame->data[0] & HART_COMM_ERROR)
		return NULL;

	if (ours)
		identified = hart_heard_identity(ch, frame);
	device = identified;
	if (!device && frame->address_size == HART_ADDRESS_SIZE)
		device = hart_cache_find(ch, frame->address);
	if (frame->type == HART_FRAME_BURST)
		hart_heard_burster(ch, device, frame);
	if (!device)
		return NULL;
	if (!hart_device_online(device)) {
		hart_device_heard_while_lost(ch, device);
		return NULL;
	}

	hart_state_of(ch, device)->contact.misses = 0;
	hart_state_of(ch, device)->burst.on = frame->address[0] & HART_ADDRESS_BURST;
	hart_heard_status(ch, device, frame, for_us);
	hart_decode_reply(ch, device - ch->devices, frame);

	if (identified)
		hart_identity_is_current(ch, device);
	if (frame->type == HART_FRAME_BURST) {
		hart_poll_heard_burst(ch, device, frame);
		hart_burst_heard(ch, device);
	}
	return device;
}

/* A device on this loop has sent @reply to the channel's @request. Return: it, if it is online. */
struct hart_device *hart_learn_reply(struct hart_channel *ch, const struct hart_frame *request,
				     const struct hart_frame *reply)
{
	struct hart_device *sender;

	/* An attempt may outlast the change that has switched HART off. */
	if (hart_setting(ch, HART_SET_ANALOG_ONLY))
		return NULL;

	if (hart_core_polls(ch))
		sender = hart_heard(ch, reply, true);
	else
		sender = hart_inquiry_heard(ch, reply);
	if (sender)
		hart_tags_learn(ch, sender, request, reply);
	hart_short_frame_check_sharing(ch);
	hart_diagnosis_reply(ch, request, reply);
	hart_refresh_after_reply(ch, request, reply);
	return sender;
}

/**
 * hart_loop_overheard() - report a valid frame that is not the reply to this channel's attempt
 * @ch: the channel
 * @frame: a burst, or a reply to another master. A card that polls by itself gives its replies as
 *     bursts.
 *
 * Its status and values go into the cache.
 *
 * Context: The card's lock must be held.
 */
void hart_loop_overheard(struct hart_channel *ch, const struct hart_frame *frame)
{
	struct hart_frame heard = *frame;
	u8 lengthened[HART_FRAME_MAX];

	if (heard.type == HART_FRAME_REPLY && !hart_command_is_read(hart_frame_command(&heard)))
		hart_reply_cache_clear(ch);
	if (!hart_core_polls(ch) || hart_setting(ch, HART_SET_ANALOG_ONLY))
		return;

	hart_short_frame_overheard(ch, &heard, lengthened);
	hart_heard(ch, &heard, false);
	if (heard.type == HART_FRAME_REPLY)
		hart_refresh_after_reply(ch, NULL, &heard);
}
EXPORT_SYMBOL_GPL(hart_loop_overheard);

/**
 * hart_loop_late_reply() - report a reply to this master whose attempt had been given up
 * @ch: the channel
 * @frame: the reply
 *
 * This is for the diagnosis. Call hart_loop_overheard() with it afterwards.
 *
 * Context: The card's lock must be held.
 */
void hart_loop_late_reply(struct hart_channel *ch, const struct hart_frame *frame)
{
	hart_diagnosis_late(ch, frame);
	if (!frame->command && !hart_cache_addressed(ch, frame->address, frame->address_size))
		hart_discovery_ask_sender(ch, frame);
}
EXPORT_SYMBOL_GPL(hart_loop_late_reply);

/**
 * hart_loop_found() - report a device that the card has found by its own search
 * @ch: the channel
 * @identity: the first 12 bytes of the data of the device's reply to command 0
 *
 * Context: The card's lock must be held.
 */
void hart_loop_found(struct hart_channel *ch, const u8 *identity)
{
	static const u8 nobody[HART_ADDRESS_SIZE];
	u8 data[2 + IDENTITY_SIZE] = {};
	struct hart_frame frame = {
		.address = nobody,
		.address_size = HART_ADDRESS_SIZE,
		.data = data,
		.count = sizeof(data),
	};
	struct hart_device *device;

	if (hart_setting(ch, HART_SET_ANALOG_ONLY))
		return;

	memcpy(data + 2, identity, IDENTITY_SIZE);
	device = hart_heard_identity(ch, &frame);
	if (!device)
		return;
	if (device->id.revision >= 6)
		hart_state_of(ch, device)->pending.due |= BIT(HART_PENDING_IDENTITY);
	if (hart_device_needs_short_frames(device))
		hart_discovery_sweep_again(ch);
}
EXPORT_SYMBOL_GPL(hart_loop_found);
