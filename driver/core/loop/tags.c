// SPDX-License-Identifier: GPL-2.0
/*
 * Devices that are found by their tags. Instruments on RS-485 may all have poll address 0, where
 * their replies collide. Command 11 to the broadcast address gets the identity of just one. The
 * setting "tags" lists those to ask for, and gains each tag by which a program has found a device.
 */

#include <linux/bits.h>

#include "core/loop/loop.h"

#define CMD_READ_TAG  13
#define CMD_WRITE_TAG 18

/* Eight spaces in packed ASCII. */
#define BLANK_TAG     0x820820820820ULL

/* A probe that gets no reply holds up the polls, so it comes more rarely while there are any. */
#define REST	      HART_MSEC(5000)
#define REST_ALONE    HART_MSEC(1000)

/* Ask for each tag that no device has answered to, at once. */
void hart_tags_restart(struct hart_channel *ch)
{
	ch->loop->tags.next = 0;
	ch->loop->tags.passed = false;
}

/* Return: the device that was found by this tag, even if it is lost now; or NULL. */
struct hart_device *hart_tags_device(const struct hart_channel *ch, u64 tag)
{
	struct hart_device *device;

	hart_for_each_device(device, ch) {
		if (device->presence != HART_DEVICE_NONE &&
		    hart_device_has(device, HART_ID_FOUND_BY_TAG) && device->found_by == tag)
			return device;
	}
	return NULL;
}

/* A device that is known only by its tag probably shares poll address 0 with others. */
bool hart_tags_share_address_0(const struct hart_channel *ch)
{
	const struct hart_device *device;

	hart_for_each_device(device, ch) {
		if (device->presence != HART_DEVICE_NONE &&
		    hart_device_has(device, HART_ID_FOUND_BY_TAG) &&
		    !hart_device_has(device, HART_ID_POLL_ADDRESS))
			return true;
	}
	return false;
}

/* An attempt at @request has got no valid reply. */
void hart_tags_unanswered(struct hart_channel *ch, const struct hart_frame *request, u64 now)
{
	u64 tag = hart_tag_sought(request);

	if (!tag || !hart_model_setting(ch->model, HART_SET_TAGS))
		return;
	ch->loop->tags.unanswered = tag;
	ch->loop->tags.unanswered_until = now + HART_LONG_WAIT;
}

/*
 * The reply to command 11 does not repeat the tag. So while a late reply may still come, no other
 * tag is asked for: that reply would give the other tag to the wrong device.
 */
bool hart_tags_may_ask(struct hart_channel *ch, u64 tag, u64 now)
{
	const struct hart_tag_search *search = &ch->loop->tags;

	return !tag || tag == search->unanswered ||
	       hart_loop_due(ch, search->unanswered_until, now);
}

static bool hart_tag_is_missing(const struct hart_channel *ch, u64 tag)
{
	const struct hart_device *device = hart_tags_device(ch, tag);

	return tag && !(device && hart_device_online(device));
}

/* Each probe in vain would make such a request wait afresh, so the search gives way to it. */
static bool hart_tag_request_waits(const struct hart_channel *ch)
{
	const struct hart_transaction *t;

	list_for_each_entry(t, &ch->loop->running, node) {
		if (hart_tag_sought(&t->request))
			return true;
	}
	return false;
}

/* Return: the tag that is to be asked for now, or 0. */
u64 hart_tags_next(struct hart_channel *ch, u64 now)
{
	struct hart_tag_search *search = &ch->loop->tags;

	if (hart_loop_count(ch) == ch->card->info.max_devices || hart_tag_request_waits(ch))
		return 0;

	for (unsigned int i = 0; i < HART_TAGS_MAX; i++) {
		unsigned int place = (search->next + i) % HART_TAGS_MAX;
		u64 tag = hart_settings_tag(ch->settings.value, place);

		if (!hart_tag_is_missing(ch, tag))
			continue;
		search->passed |= place < search->next;
		if (search->passed && !hart_loop_due(ch, search->rest_until, now))
			return 0;
		if (!hart_tags_may_ask(ch, tag, now))
			return 0;

		search->next = place + 1;
		search->rest_until = now + (hart_loop_count(ch) ? REST : REST_ALONE);
		return tag;
	}
	return 0;
}

/* Return: the place of @tag in the setting, or -1. A tag of 0 finds a free place. */
static int hart_tags_place(const struct hart_channel *ch, u64 tag)
{
	for (int place = 0; place < HART_TAGS_MAX; place++) {
		if (hart_settings_tag(ch->settings.value, place) == tag)
			return place;
	}
	return -1;
}

/* Put @new into the setting, in place of @old or else at a free place. A blank is no tag. */
static void hart_tags_keep(struct hart_channel *ch, u64 old, u64 new)
{
	int place = hart_tags_place(ch, old);

	if (place < 0)
		place = hart_tags_place(ch, 0);
	if (new == BLANK_TAG)
		new = 0;
	else if (hart_tags_place(ch, new) >= 0)
		return;
	if (place < 0 || new == old)
		return;

	hart_settings_set_tag(ch->settings.value, place, new);
	hart_settings_set_tag(ch->staged.value, place, new);
	ch->generation++;
}

/* A device that was once alone at poll address 0 will not be found there beside the others. */
static void hart_tags_keep_address_0(struct hart_channel *ch)
{
	static const u8 zero;
	const struct hart_device *device = hart_cache_addressed(ch, &zero, 1);

	if (device && hart_device_has(device, HART_ID_TAG))
		hart_tags_keep(ch, 0, hart_tag_from_text(device->id.tag, sizeof(device->id.tag)));
}

/* Programs name a device by the tag that it answers to. */
static void hart_tags_name(struct hart_device *device)
{
	u8 packed[HART_TAG_SIZE];

	hart_tag_to_bytes(device->found_by, packed);
	hart_unpack(device->id.tag, packed, sizeof(device->id.tag));
}

static void hart_tags_found(struct hart_channel *ch, struct hart_device *device, u64 tag)
{
	struct hart_device *former = hart_tags_device(ch, tag);
	bool has_own_address = hart_device_has(device, HART_ID_POLL_ADDRESS) &&
			       device->id.poll_address;

	if (hart_tags_place(ch, tag) < 0) {
		if (has_own_address || !hart_may_be_rs485(ch))
			return;
		hart_tags_keep(ch, 0, tag);
		hart_tags_keep_address_0(ch);
	}

	/* If both answer, both keep the tag, so that programs see the clash. */
	if (former && !hart_device_online(former))
		former->id.valid &= ~HART_ID_FOUND_BY_TAG;
	device->id.valid |= HART_ID_FOUND_BY_TAG;
	device->found_by = tag;
	hart_state_of(ch, device)->contact.tag_in_doubt = false;
	hart_tags_name(device);
}

/*
 * The device has given another tag than the one that found it. Someone else may have renamed it,
 * or it may answer to its serial number. Command 11 tells which.
 */
static void hart_tags_differ(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_loop_device *state = hart_state_of(ch, device);

	/* Such a device is asked only at its poll address, so the search has to try its old tag. */
	if (hart_device_needs_short_frames(device)) {
		device->id.valid &= ~HART_ID_FOUND_BY_TAG;
		return;
	}

	hart_tags_name(device);
	if (state->contact.has_two_tags)
		return;
	state->contact.has_two_tags = true;
	state->contact.tag_in_doubt = true;
	state->pending.due |= BIT(HART_PENDING_IDENTITY);
}

/* The device has not given its identity. Return: whether that shows that it has been renamed. */
bool hart_tags_give_up(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_loop_device *state = hart_state_of(ch, device);

	if (!state->contact.tag_in_doubt)
		return false;
	state->contact.has_two_tags = false;
	state->contact.tag_in_doubt = false;
	device->id.valid &= ~(HART_ID_FOUND_BY_TAG | HART_ID_TAG);
	state->pending.due |= BIT(HART_PENDING_TAG);
	return true;
}

/* @device is online, and has sent @reply to this channel's @request. */
void hart_tags_learn(struct hart_channel *ch, struct hart_device *device,
		     const struct hart_frame *request, const struct hart_frame *reply)
{
	const struct hart_contact *contact = &hart_state_of(ch, device)->contact;
	u64 tag = hart_tag_sought(request);

	if (!hart_reply_has_data(reply))
		return;
	if (tag && hart_model_setting(ch->model, HART_SET_TAGS))
		hart_tags_found(ch, device, tag);

	if (!hart_device_has(device, HART_ID_FOUND_BY_TAG) || reply->count < 2 + HART_TAG_SIZE)
		return;
	tag = hart_tag_from_bytes(reply->data + 2);
	if (reply->command == CMD_WRITE_TAG && contact->has_two_tags && !contact->tag_in_doubt) {
		hart_tags_name(device);
	} else if (reply->command == CMD_WRITE_TAG && tag) {
		hart_tags_keep(ch, device->found_by, tag);
		device->found_by = tag;
	} else if (reply->command == CMD_READ_TAG && tag != device->found_by) {
		hart_tags_differ(ch, device);
	}
}
