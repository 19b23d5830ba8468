// SPDX-License-Identifier: GPL-2.0
/*
 * The commands that a device is sent once, and again when there is cause: those that read its
 * description and its additional status, and those that a channel's settings ask for.
 */

#include <linux/minmax.h>

#include "core/loop/loop.h"

/* A read that got no answer is tried again after this long, and then ever more rarely. */
#define RETRY_FIRST_MS	10000
#define STATUS_INTERVAL HART_MSEC(10000)
/* After a command 0 that failed, the next waits at least this long. */
#define RECHECK_REST	HART_MSEC(10000)

static const u8 hart_pending_commands[] = {
	[HART_PENDING_IDENTITY] = 0,
	[HART_PENDING_TAG] = 13,
	[HART_PENDING_LONG_TAG] = 20,
	[HART_PENDING_MESSAGE] = 12,
	[HART_PENDING_RANGE] = 15,
	[HART_PENDING_ASSEMBLY] = 16,
	[HART_PENDING_MORE_STATUS] = 48,
	[HART_PENDING_ACKNOWLEDGE] = 38,
	[HART_PENDING_BURST_VARIABLES] = 107,
	[HART_PENDING_BURST_COMMAND] = 108,
	[HART_PENDING_BURST_MODE] = 109,
};

/* Have the device's identity and description read again. */
void hart_pending_describe(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_pending_commands *pending = &hart_state_of(ch, device)->pending;

	/* A reading that is under way goes on from where it is, so that writes cannot starve it. */
	if (hart_device_has(device, HART_ID_COMPLETE)) {
		pending->next = 0;
		pending->urgent = true;
	}
	pending->due |= HART_PENDING_REFRESH;
	/*
	 * Each new set point of a flow controller leads here. On RS-485, a command that the device
	 * ignores costs as much as fifty polls, so such commands are left to their own retry.
	 */
	if (hart_on_rs485(ch))
		pending->due &= ~(pending->failed & HART_PENDING_DESCRIPTION);
	hart_loop_wake(ch);
}

/* The description is complete when nothing remains to be asked for it. */
void hart_pending_note_progress(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_pending_commands *pending = &hart_state_of(ch, device)->pending;

	if (device->id.revision < 6)
		pending->due &= ~BIT(HART_PENDING_LONG_TAG);
	if (pending->due & HART_PENDING_REFRESH)
		return;
	device->id.valid |= HART_ID_COMPLETE;
	pending->urgent = false;
}

/* Return: whether a device that did not give its identity is asked again at once, by name. */
static bool hart_identity_missed(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_contact *contact = &hart_state_of(ch, device)->contact;

	if (hart_tags_give_up(ch, device))
		return true;
	contact->ask_by_name = !contact->ask_by_name &&
			       hart_device_has(device, HART_ID_POLL_ADDRESS | HART_ID_FOUND_BY_TAG);
	return contact->ask_by_name;
}

/*
 * Take the command that was asked off the list. If it is a read that has @failed, it comes again.
 */
static void hart_pending_strike(struct hart_pending_commands *pending, bool failed)
{
	enum hart_pending asked = pending->asked;

	pending->due &= ~BIT(asked);
	pending->next = pending->due ? asked + 1 : 0;
	if (!failed || asked >= HART_PENDING_ACKNOWLEDGE)
		return;

	if (!pending->failed)
		hart_retry_later(&pending->retry, RETRY_FIRST_MS);
	pending->failed |= BIT(asked);
}

/* A command is done with even if it got no reply, because some devices ignore what they lack. */
static void hart_pending_done(struct hart_channel *ch, struct hart_transaction *t,
			      const struct hart_completion *completion)
{
	struct hart_setting_status outcome = hart_own_status(ch, t, completion);
	struct hart_device *device = hart_own_device(ch, t);
	struct hart_pending_commands *pending = &hart_state_of(ch, device)->pending;
	bool answered = completion->result == HART_RESULT_REPLY;
	bool failed = !answered || hart_code_is_temporary(outcome.response_code);

	if (!hart_result_blames_device(completion->result) ||
	    completion->result == HART_RESULT_LOOP_BUSY)
		return;

	/* Only a poll decides that a device is lost, so it gets one next. */
	if (!answered)
		hart_poll_now(ch, device);

	if (pending->asked == HART_PENDING_IDENTITY) {
		pending->recheck_at = max(pending->recheck_at, hart_now() + RECHECK_REST);
		/* The bit is still set after any reply but the device's own identity. */
		failed = pending->due & BIT(HART_PENDING_IDENTITY);
		if (!answered && hart_identity_missed(ch, device))
			return;
	}
	if (pending->asked == HART_PENDING_BURST_MODE && outcome.state == HART_SETTING_TAKEN &&
	    !hart_burst_has_switched(ch, device, completion->reply))
		outcome = (struct hart_setting_status){ HART_SETTING_REFUSED, t->request.command,
							completion->reply->data[0] };

	hart_pending_strike(pending, failed);
	if (BIT(pending->asked) & HART_PENDING_BURST)
		hart_burst_done(ch, device, pending->asked, &outcome);
	if (pending->asked == HART_PENDING_MORE_STATUS)
		pending->status_at = hart_now() + STATUS_INTERVAL;
	hart_pending_note_progress(ch, device);
}

/*
 * These @commands are no longer to be sent.
 * Return: whether the device's transaction was for one of them, and may have reached it already.
 */
bool hart_pending_withdraw(struct hart_channel *ch, struct hart_device *device, u16 commands)
{
	struct hart_loop_device *state = hart_state_of(ch, device);
	struct hart_transaction *t = &state->own.transaction;

	state->pending.due &= ~commands;
	if (!t->running || t->complete != hart_pending_done ||
	    !(BIT(state->pending.asked) & commands))
		return false;

	hart_transaction_drop(ch, t);
	return t->may_have_acted;
}

static void hart_pending_ask(struct hart_channel *ch, struct hart_device *device,
			     enum hart_pending command)
{
	struct hart_pending_commands *pending = &hart_state_of(ch, device)->pending;
	u8 data[HART_VARIABLE_CODES];
	struct hart_own_request request = { HART_TRAFFIC_BACKGROUND, hart_pending_done,
					    .command = hart_pending_commands[command],
					    .data = data };

	pending->asked = command;
	if (command == HART_PENDING_IDENTITY) {
		hart_own_ask_identity(ch, device, &request);
		return;
	}

	if (command == HART_PENDING_ACKNOWLEDGE && device->id.revision >= 7) {
		data[request.count++] = pending->changes >> 8;
		data[request.count++] = pending->changes;
	} else if (BIT(command) & HART_PENDING_BURST) {
		request.count = hart_burst_request(ch, device, command, data);
	}
	hart_own_ask(ch, device, &request);
}

/* Ask the device for its identity, once any transaction that it has is over. Return: either. */
struct hart_transaction *hart_pending_confirm(struct hart_channel *ch, struct hart_device *device,
					      u64 now)
{
	struct hart_transaction *t = &hart_state_of(ch, device)->own.transaction;

	if (!t->running)
		hart_pending_ask(ch, device, HART_PENDING_IDENTITY);
	return hart_transaction_may_go(ch, t, now) ? t : NULL;
}

/*
 * A flag that stays set does not show that its cause has changed again, and a short frame does not
 * show that its device has been replaced. So the commands that would tell are sent from time to
 * time.
 */
static void hart_pending_renew(struct hart_channel *ch, struct hart_device *device, u64 now)
{
	struct hart_pending_commands *pending = &hart_state_of(ch, device)->pending;
	bool has_more_status = device->flags_seen & HART_DEVICE_STATUS_MORE_STATUS ||
			       device->extended_status;
	bool may_change_unseen = device->flags_seen & HART_DEVICE_STATUS_CONFIG_CHANGED ||
				 hart_device_needs_short_frames(device);

	if (pending->failed && hart_loop_due(ch, pending->retry.at, now)) {
		pending->due |= pending->failed;
		pending->failed = 0;
	}
	if (has_more_status && hart_loop_due(ch, pending->status_at, now))
		pending->due |= BIT(HART_PENDING_MORE_STATUS);
	if (may_change_unseen && hart_loop_due(ch, pending->recheck_at, now))
		pending->due |= BIT(HART_PENDING_IDENTITY);
	if (device->id.revision < 6)
		pending->due &= ~BIT(HART_PENDING_LONG_TAG);
}

/* Return: a bit for each of the device's commands that could be sent now. */
static u16 hart_pending_ready(struct hart_channel *ch, struct hart_device *device, u64 now)
{
	struct hart_loop_device *state = hart_state_of(ch, device);

	if (!hart_device_can_be_asked(device) || state->own.transaction.running)
		return 0;

	hart_pending_renew(ch, device, now);
	if (hart_burst_must_wait(ch, device, now))
		return state->pending.due & ~HART_PENDING_BURST;
	return state->pending.due;
}

/* Of @commands, those that the device has not yet reached in its present pass through them. */
static u16 hart_pending_ahead(const struct hart_pending_commands *pending, u16 commands)
{
	return commands & ~(BIT(pending->next) - 1);
}

/* Which device is served first, if several have commands. */
enum hart_rank {
	HART_RANK_NONE,
	HART_RANK_WAITING,
	HART_RANK_HALF_DONE, /* finishing one description is better than beginning two */
	HART_RANK_NAMELESS, /* programs find a device by its tag */
	HART_RANK_URGENT,
};

static enum hart_rank hart_pending_rank(struct hart_channel *ch, struct hart_device *device,
					u16 commands)
{
	const struct hart_pending_commands *pending = &hart_state_of(ch, device)->pending;
	bool served_last = device - ch->devices == ch->loop->last_described;

	if (!commands)
		return HART_RANK_NONE;
	/*
	 * An urgent device gets only every other turn, because a program may keep it so for ever.
	 */
	if (pending->urgent && !ch->loop->urgent_last)
		return HART_RANK_URGENT;
	if (commands & BIT(HART_PENDING_TAG) && !hart_device_has(device, HART_ID_TAG))
		return HART_RANK_NAMELESS;
	if (served_last && pending->next && hart_pending_ahead(pending, commands))
		return HART_RANK_HALF_DONE;
	return HART_RANK_WAITING;
}

/* Start the pending command that is to go next. Return: its transaction, or NULL if none is due. */
struct hart_transaction *hart_pending_next(struct hart_channel *ch, u64 now)
{
	unsigned int count = ch->card->info.max_devices;
	enum hart_rank best_rank = HART_RANK_NONE;
	struct hart_loop *loop = ch->loop;
	struct hart_device *best = NULL;
	u16 best_commands = 0, ahead;

	for (unsigned int i = 1; i <= count; i++) {
		struct hart_device *device = &ch->devices[(loop->last_described + i) % count];
		u16 commands = hart_pending_ready(ch, device, now);
		enum hart_rank rank = hart_pending_rank(ch, device, commands);

		if (rank > best_rank) {
			best = device;
			best_rank = rank;
			best_commands = commands;
		}
	}
	if (!best)
		return NULL;

	loop->urgent_last = best_rank == HART_RANK_URGENT;
	if (!loop->urgent_last)
		loop->last_described = best - ch->devices;

	ahead = hart_pending_ahead(&hart_state_of(ch, best)->pending, best_commands);
	hart_pending_ask(ch, best, __ffs(ahead ? ahead : best_commands));
	return hart_own_ready(ch, &hart_state_of(ch, best)->own, HART_TRAFFIC_BACKGROUND, now);
}

bool hart_pending_any(const struct hart_channel *ch)
{
	const struct hart_device *device;

	hart_for_each_device(device, ch) {
		if (hart_device_online(device) && hart_state_of(ch, device)->pending.due)
			return true;
	}
	return false;
}
