// SPDX-License-Identifier: GPL-2.0
/* Bringing devices into the burst mode that the settings ask for. Only one on a loop may burst. */

#include <linux/export.h>
#include <linux/string.h>

#include "core/loop/loop.h"

/* A HART 7 device has at least three burst messages, each with a switch of its own. */
#define MESSAGES_MAX  16
/* After a message is switched off, bursts are taken for another message's for this long. */
#define STOPPING_TIME HART_MSEC(40000)
#define BURST_CODES   4

static bool hart_burst_address_is(const struct hart_channel *ch, const struct hart_device *device)
{
	return hart_device_has(device, HART_ID_POLL_ADDRESS) &&
	       hart_setting(ch, HART_SET_BURST_ADDRESS) == device->id.poll_address + 1;
}

/* Without an address, "on" is for the first device, and "off" for all. */
static bool hart_burst_is_for(const struct hart_channel *ch, const struct hart_device *device)
{
	if (hart_setting(ch, HART_SET_BURST_ADDRESS))
		return hart_burst_address_is(ch, device);
	return hart_setting(ch, HART_SET_BURST) == HART_BURST_OFF || device == ch->devices;
}

static void hart_burst_start(struct hart_channel *ch, struct hart_device *device, bool on)
{
	struct hart_loop_device *state = hart_state_of(ch, device);

	state->pending.due |= BIT(HART_PENDING_BURST_MODE);
	if (on)
		state->pending.due |= BIT(HART_PENDING_BURST_COMMAND);
	if (on && hart_setting(ch, HART_SET_BURST_COMMAND) > 3)
		state->pending.due |= BIT(HART_PENDING_BURST_VARIABLES);
	state->pending.next = 0;
	state->burst.wanted = on;
	state->burst.message = 0;
	state->burst.stopping_until = 0;
	device->settings[HART_DEVICE_SET_BURST] =
		(struct hart_setting_status){ .state = HART_SETTING_PENDING };
}

static bool hart_is_bursting(const struct hart_channel *ch, const struct hart_device *device)
{
	const struct hart_loop *loop = ch->loop;

	return hart_state_of(ch, device)->burst.on ||
	       (hart_now() < loop->bursts_until && loop->burster == device - ch->devices);
}

/* Ask the device for what the settings say. One that bursts already is asked only with @always. */
void hart_burst_apply(struct hart_channel *ch, struct hart_device *device, bool always)
{
	bool refused = device->settings[HART_DEVICE_SET_BURST].state > HART_SETTING_PENDING;
	struct hart_loop_device *state = hart_state_of(ch, device);
	s32 mode = hart_setting(ch, HART_SET_BURST);

	if (ch->card->model->own_burst || state->pending.due & HART_PENDING_BURST ||
	    !hart_burst_is_for(ch, device))
		return;
	if (mode == HART_BURST_ON && (always || refused || !state->burst.on))
		hart_burst_start(ch, device, true);
	else if (mode == HART_BURST_OFF && hart_is_bursting(ch, device))
		hart_burst_start(ch, device, false);
}

/* Drop what the old settings asked of a device. */
static void hart_burst_withdraw(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_loop_device *state = hart_state_of(ch, device);
	bool may_have_acted = hart_pending_withdraw(ch, device, HART_PENDING_BURST);

	/* The request to switch burst mode on may have been on the wire already. */
	if (may_have_acted && state->pending.asked == HART_PENDING_BURST_MODE)
		state->burst.on |= state->burst.wanted;
	state->burst.stopping_until = 0;
	device->settings[HART_DEVICE_SET_BURST] = (struct hart_setting_status){};
}

/*
 * The channel's settings have been set, and those of burst mode may have @changed. Even if they
 * have not, a device that refused them, or that someone else has switched, is asked again.
 */
void hart_burst_configure(struct hart_channel *ch, bool changed)
{
	struct hart_device *device;

	if (changed) {
		ch->loop->card_burst = (struct hart_setting_status){};
		if (hart_setting(ch, HART_SET_BURST) != HART_BURST_AS_FOUND)
			ch->loop->card_burst.state = HART_SETTING_PENDING;
	}

	hart_for_each_device(device, ch) {
		if (changed)
			hart_burst_withdraw(ch, device);
		if (device->presence != HART_DEVICE_NONE)
			hart_burst_apply(ch, device, changed);
	}
}

/*
 * A second device in burst mode would collide with the first. If the settings name this one, the
 * other is switched off first. If any will do, the other goes on.
 * Return: whether the device's burst commands must not be sent yet.
 */
bool hart_burst_must_wait(struct hart_channel *ch, struct hart_device *device, u64 now)
{
	struct hart_loop_device *state = hart_state_of(ch, device);
	struct hart_loop *loop = ch->loop;
	bool wait = now < loop->bursts_until && loop->burster != device - ch->devices;
	struct hart_device *other;

	if (!state->burst.wanted || !(state->pending.due & HART_PENDING_BURST))
		return false;

	hart_for_each_device(other, ch) {
		struct hart_loop_device *its = hart_state_of(ch, other);
		const struct hart_setting_status *status = &other->settings[HART_DEVICE_SET_BURST];

		if (other == device || !hart_device_online(other) || !its->burst.on)
			continue;
		wait = true;
		if (hart_burst_address_is(ch, device) && status->state == HART_SETTING_TAKEN &&
		    now >= its->burst.stopping_until) {
			hart_burst_start(ch, other, false);
		} else if (status->state > HART_SETTING_PENDING) {
			/* The other has refused to stop, and that is why this one cannot start. */
			device->settings[HART_DEVICE_SET_BURST] = *status;
			state->pending.due &= ~HART_PENDING_BURST;
		}
	}

	if (wait && !hart_setting(ch, HART_SET_BURST_ADDRESS)) {
		device->settings[HART_DEVICE_SET_BURST] = (struct hart_setting_status){};
		state->pending.due &= ~HART_PENDING_BURST;
	}
	if (wait)
		hart_loop_due(ch, now + HART_BURST_SILENCE, now);
	return wait;
}

/*
 * Return: how many bytes of @data the request has. HART 7 devices also take the old, short forms.
 */
size_t hart_burst_request(struct hart_channel *ch, const struct hart_device *device,
			  enum hart_pending command, u8 *data)
{
	const struct hart_loop_device *state = hart_state_of(ch, device);

	if (command == HART_PENDING_BURST_VARIABLES)
		return hart_poll_codes(ch, data, 0, BURST_CODES);
	if (command == HART_PENDING_BURST_COMMAND) {
		data[0] = hart_setting(ch, HART_SET_BURST_COMMAND);
		return 1;
	}
	data[0] = state->burst.wanted;
	data[1] = state->burst.message;
	return state->burst.message ? 2 : 1;
}

/* A reply to command 109 repeats the mode that the device is in now: 0 for off. */
bool hart_burst_has_switched(const struct hart_channel *ch, const struct hart_device *device,
			     const struct hart_frame *reply)
{
	bool wanted = hart_state_of(ch, device)->burst.wanted;

	if (reply->count > 2)
		return (reply->data[2] != 0) == wanted;
	return (bool)(reply->address[0] & HART_ADDRESS_BURST) == wanted;
}

/* Return: false if the device can have no further message. */
static bool hart_burst_stop_next(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_loop_device *state = hart_state_of(ch, device);

	if (device->id.revision < 7 || state->burst.message + 1 >= MESSAGES_MAX)
		return false;

	state->burst.message++;
	state->pending.due |= BIT(HART_PENDING_BURST_MODE);
	state->burst.stopping_until = 0;
	device->settings[HART_DEVICE_SET_BURST].state = HART_SETTING_PENDING;
	return true;
}

/* The transaction for @command has ended. */
void hart_burst_done(struct hart_channel *ch, struct hart_device *device, enum hart_pending command,
		     const struct hart_setting_status *outcome)
{
	struct hart_setting_status *status = &device->settings[HART_DEVICE_SET_BURST];
	struct hart_loop_device *state = hart_state_of(ch, device);
	bool has_stopped = !state->burst.wanted && !state->burst.on;

	/* After a refusal of its command, the device would burst another. */
	if (outcome->state != HART_SETTING_TAKEN && !has_stopped) {
		state->pending.due &= ~HART_PENDING_BURST;
		*status = *outcome;
		return;
	}
	if (command != HART_PENDING_BURST_MODE)
		return;

	*status = (struct hart_setting_status){};
	if (state->burst.wanted || outcome->state != HART_SETTING_TAKEN)
		return;
	if (has_stopped || !hart_burst_stop_next(ch, device))
		state->burst.stopping_until = hart_now() + STOPPING_TIME;
}

/* The device has sent a burst. The burst bit of its replies may tell only of message 0. */
void hart_burst_heard(struct hart_channel *ch, struct hart_device *device)
{
	if (hart_now() < hart_state_of(ch, device)->burst.stopping_until)
		hart_burst_stop_next(ch, device);
}

/**
 * hart_loop_report_burst() - report what has become of the setting "burst"
 * @ch: the channel
 * @status: whether the device or the card has taken it, or why not
 *
 * This is for a model with own_burst. After each change to "on" or "off", the core shows the
 * setting as pending until this is called.
 *
 * Context: The card's lock must be held.
 */
void hart_loop_report_burst(struct hart_channel *ch, const struct hart_setting_status *status)
{
	ch->loop->card_burst = *status;
}
EXPORT_SYMBOL_GPL(hart_loop_report_burst);
