// SPDX-License-Identifier: GPL-2.0
/*
 * The identity of a device whose card acquires by itself. Such a card knows only what HART 5 has,
 * and reads a device again only if it sets its changed flag. The core asks the device for the rest,
 * one question at a time.
 */

#include <linux/export.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "core/loop/loop.h"

/* Writes often come in a row, and the questions wait for the last of them. */
#define SETTLE_TIME	HART_MSEC(300)
#define YIELD_TIME	HART_MSEC(60000)
#define WAIT_STEP	HART_MSEC(100)
#define RETRY_FIRST_MS	60000

#define CODES_A_REQUEST 4

/* In the order in which they are asked. */
enum hart_question {
	ASK_IDENTITY,
	ASK_RANGE,
	ASK_LONG_TAG,
	ASK_TAG,
	ASK_MESSAGE,
	ASK_ASSEMBLY,
	ASK_VARIABLES,
};

#define ASK_DESCRIPTION GENMASK(ASK_ASSEMBLY, ASK_IDENTITY)

static const u8 hart_question_commands[] = {
	[ASK_IDENTITY] = 0, [ASK_RANGE] = 15,	 [ASK_LONG_TAG] = 20,  [ASK_TAG] = 13,
	[ASK_MESSAGE] = 12, [ASK_ASSEMBLY] = 16, [ASK_VARIABLES] = 33,
};

static struct hart_inquiry *hart_inquiry_of(const struct hart_channel *ch,
					    const struct hart_device *device)
{
	return &hart_state_of(ch, device)->inquiry;
}

/* The identity is complete, and no longer in doubt, once the questions about it are answered. */
static void hart_inquiry_update(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_inquiry *inquiry = hart_inquiry_of(ch, device);

	if (device->id.revision < 6 && !(inquiry->pending & BIT(ASK_IDENTITY))) {
		inquiry->pending &= ~BIT(ASK_LONG_TAG);
		device->id.valid &= ~HART_ID_LONG_TAG;
	}
	if (!(inquiry->pending & BIT(ASK_IDENTITY)))
		device->id_in_doubt = false;

	if (inquiry->pending & ASK_DESCRIPTION) {
		device->id.valid &= ~HART_ID_COMPLETE;
	} else {
		device->id.valid |= inquiry->from_card.valid & HART_ID_COMPLETE;
		device->old_unit = 0;
	}
	if (inquiry->pending)
		hart_loop_wake(ch);
}

/* The device has changed. From now on, only its own replies count for its description. */
void hart_inquiry_describe(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_inquiry *inquiry = hart_inquiry_of(ch, device);

	inquiry->card_outdated = true;
	inquiry->pending |= ASK_DESCRIPTION;
	inquiry->not_before = hart_now() + SETTLE_TIME;
	inquiry->yield_until = 0;
	hart_inquiry_update(ch, device);
}

/*
 * The change was a device-specific command, which was most likely a read. Each question holds up a
 * card's other requests for a second or more, so for a while the questions wait until the card is
 * idle.
 */
void hart_inquiry_yield(struct hart_channel *ch, struct hart_device *device)
{
	hart_inquiry_of(ch, device)->yield_until = hart_now() + YIELD_TIME;
}

/* The card has read the device afresh, or is about to. */
void hart_inquiry_changed(struct hart_channel *ch, struct hart_device *device)
{
	if (hart_inquiry_of(ch, device)->card_outdated) {
		hart_refresh(ch, device);
		return;
	}
	if (device->id.revision >= 6)
		hart_inquiry_of(ch, device)->pending |= BIT(ASK_IDENTITY) | BIT(ASK_LONG_TAG);
	hart_inquiry_update(ch, device);
}

/* Keep in @id what the core has learnt, and the card cannot know. */
static void hart_identity_keep_extras(struct hart_identity *id, const struct hart_identity *known)
{
	if (id->revision != known->revision)
		return;
	if (!(id->valid & HART_ID_MANUFACTURER))
		id->manufacturer = known->manufacturer;
	if (!(id->valid & HART_ID_LONG_TAG))
		memcpy(id->long_tag, known->long_tag, sizeof(id->long_tag));
	id->valid |= known->valid & (HART_ID_MANUFACTURER | HART_ID_LONG_TAG);
}

/**
 * hart_device_identified() - report that a device answers its card
 * @ch: the channel
 * @index: which device on the loop
 * @id: all that the card knows of it
 *
 * The card may repeat this as often as it likes.
 *
 * Context: The card's lock must be held.
 */
void hart_device_identified(struct hart_channel *ch, unsigned int index,
			    const struct hart_identity *id)
{
	struct hart_device *device = &ch->devices[index];
	struct hart_inquiry *inquiry = hart_inquiry_of(ch, device);
	bool known = device == hart_cache_find(ch, id->address);
	bool news = !known || !hart_device_online(device) ||
		    memcmp(id, &inquiry->from_card, sizeof(*id)) != 0;
	struct hart_identity merged = *id;

	if (known && (inquiry->card_outdated || !news))
		merged = device->id;
	else if (known)
		hart_identity_keep_extras(&merged, &device->id);
	hart_cache_identified(ch, device, &merged);

	/* The card has just read a new device, so a flag that is set already is no news. */
	if (!known) {
		hart_own_drop(ch, device, NULL);
		*inquiry = (struct hart_inquiry){};
		device->flags_seen = HART_DEVICE_STATUS_COLD_START |
				     HART_DEVICE_STATUS_CONFIG_CHANGED;
	}
	inquiry->from_card = *id;
	if (news) {
		hart_inquiry_changed(ch, device);
		hart_loop_wake(ch);
	}
}
EXPORT_SYMBOL_GPL(hart_device_identified);

/*
 * A valid reply to any transaction. Its values are left to the card, so that they have one source.
 * Return: its sender, if that is online.
 */
struct hart_device *hart_inquiry_heard(struct hart_channel *ch, const struct hart_frame *reply)
{
	struct hart_device *device = hart_cache_addressed(ch, reply->address, reply->address_size);
	struct hart_identity id;

	if (!device || !hart_device_online(device) || reply->data[0] & HART_COMM_ERROR)
		return NULL;

	/* A device reports a cold start only once, so the card will not hear of this one. */
	if (reply->data[1] & HART_DEVICE_STATUS_COLD_START)
		hart_refresh_on_status(ch, device,
				       device->flags_seen | HART_DEVICE_STATUS_COLD_START);
	if (hart_code_is_temporary(reply->data[0]))
		return device;

	id = device->id;
	if (!hart_decode_identity(reply, &id) &&
	    !memcmp(id.address, device->id.address, HART_ADDRESS_SIZE))
		device->id = id;
	hart_decode_description(ch, device, reply);

	for (unsigned int question = ASK_IDENTITY; question <= ASK_ASSEMBLY; question++) {
		if (reply->command == hart_question_commands[question])
			hart_inquiry_of(ch, device)->pending &= ~BIT(question);
	}
	hart_inquiry_update(ch, device);
	return device;
}

/* Does the channel have other variable codes than those that the device was asked about? */
bool hart_inquiry_codes_changed(const struct hart_channel *ch, const struct hart_device *device)
{
	const struct hart_inquiry *inquiry = hart_inquiry_of(ch, device);

	for (int i = 0; i < inquiry->num_codes; i++) {
		if (inquiry->codes[i] != hart_setting(ch, HART_SET_VARIABLE_CODE0 + i))
			return true;
	}
	return inquiry->num_codes != hart_setting(ch, HART_SET_VARIABLE_COUNT);
}

/* The card does not say what became of its own command 33, so the core sends the same once. */
static void hart_inquiry_take_codes(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_setting_status *status = &device->settings[HART_DEVICE_SET_VARIABLE_CODES];
	struct hart_inquiry *inquiry = hart_inquiry_of(ch, device);

	inquiry->num_codes = hart_setting(ch, HART_SET_VARIABLE_COUNT);
	for (int i = 0; i < inquiry->num_codes; i++)
		inquiry->codes[i] = hart_setting(ch, HART_SET_VARIABLE_CODE0 + i);

	*status = (struct hart_setting_status){};
	inquiry->pending &= ~BIT(ASK_VARIABLES);
	inquiry->unanswered &= ~BIT(ASK_VARIABLES);
	if (inquiry->num_codes) {
		status->state = HART_SETTING_PENDING;
		inquiry->pending |= BIT(ASK_VARIABLES);
	}
}

/* hart_inquiry_heard() has taken a question that got its answer off the list already. */
static void hart_inquiry_done(struct hart_channel *ch, struct hart_transaction *t,
			      const struct hart_completion *completion)
{
	struct hart_setting_status status = hart_own_status(ch, t, completion);
	struct hart_device *device = hart_own_device(ch, t);
	struct hart_inquiry *inquiry = hart_inquiry_of(ch, device);

	/* A device that has gone is asked again when it is back. */
	if (!hart_device_online(device) || !(inquiry->pending & BIT(inquiry->asked)))
		return;

	if (inquiry->asked == ASK_VARIABLES)
		device->settings[HART_DEVICE_SET_VARIABLE_CODES] = status;
	else if (status.state == HART_SETTING_TAKEN)
		return; /* The device has changed again since this reply. */

	inquiry->pending &= ~BIT(inquiry->asked);
	if (status.state != HART_SETTING_TAKEN) {
		if (!inquiry->unanswered)
			hart_retry_later(&inquiry->retry, RETRY_FIRST_MS);
		inquiry->unanswered |= BIT(inquiry->asked);
	}
	hart_inquiry_update(ch, device);
}

static void hart_inquiry_ask(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_inquiry *inquiry = hart_inquiry_of(ch, device);
	struct hart_own_request request = { HART_TRAFFIC_BACKGROUND, hart_inquiry_done,
					    .data = inquiry->codes };

	inquiry->asked = __ffs(inquiry->pending);
	request.command = hart_question_commands[inquiry->asked];
	if (inquiry->asked == ASK_VARIABLES)
		request.count = min_t(size_t, inquiry->num_codes, CODES_A_REQUEST);
	hart_own_ask(ch, device, &request);
}

/* A card has room for few requests, so it is given one question at a time. */
static bool hart_inquiry_may_ask(struct hart_card *card, const struct hart_inquiry *inquiry,
				 u64 now)
{
	bool has_callers = now < card->last_request_at + SETTLE_TIME;
	struct hart_transaction *t;
	struct hart_channel *ch;

	hart_for_each_channel(ch, card) {
		list_for_each_entry(t, &ch->loop->running, node) {
			if (t->complete == hart_inquiry_done &&
			    hart_channel_state(ch) == HART_STATE_ONLINE)
				return false;
			has_callers |= t->traffic == HART_TRAFFIC_CALLERS;
		}
	}
	return now >= inquiry->not_before && (!has_callers || now >= inquiry->yield_until);
}

/* Start the question that is due next. Return: its transaction, or NULL if none is due. */
struct hart_transaction *hart_inquiry_next(struct hart_channel *ch, u64 now)
{
	struct hart_device *device;

	hart_for_each_device(device, ch) {
		struct hart_loop_device *state = hart_state_of(ch, device);
		struct hart_inquiry *inquiry = &state->inquiry;

		if (!hart_device_online(device) || state->own.transaction.running)
			continue;
		if (hart_inquiry_codes_changed(ch, device))
			hart_inquiry_take_codes(ch, device);
		if (inquiry->unanswered && hart_loop_due(ch, inquiry->retry.at, now)) {
			inquiry->pending |= inquiry->unanswered;
			inquiry->unanswered = 0;
		}
		if (!inquiry->pending)
			continue;

		if (hart_inquiry_may_ask(ch->card, inquiry, now)) {
			hart_inquiry_ask(ch, device);
			return hart_own_ready(ch, &state->own, HART_TRAFFIC_BACKGROUND, now);
		}
		hart_loop_due(ch, now + WAIT_STEP, now);
	}
	return NULL;
}
