// SPDX-License-Identifier: GPL-2.0
/*
 * Polling a device for its values. A device that refuses or ignores the scan command is polled with
 * a simpler one, and what it has refused is asked again only rarely.
 */

#include <linux/export.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "core/loop/loop.h"

#define CMD_READ_CURRENT   2
/* Device variable codes with a fixed meaning. */
#define CODE_CURRENT	   245
#define CODE_PV		   246

/* Commands 33 and 107 take this many codes, and so does command 9 before HART 7. */
#define FEW_CODES	   4
/* The reply to command 9: header, status, extended status, time stamp and check byte. */
#define STATUS_REPLY_FIXED (8 + 2 + 1 + 4 + 1)
#define STATUS_REPLY_SLOT  8

#define CODE_MISSES_MAX	   3
#define PUT_OFF_MAX	   4
#define RETRY_FIRST_MS	   60000
/* A device that gives no values is asked this often whether it is still there. */
#define CHECK_INTERVAL	   HART_MSEC(5000)
/* For the setting "mismatch", on a card that acquires by itself. */
#define CURRENT_INTERVAL   HART_MSEC(4000)

static hart_complete_fn hart_poll_done;

/*
 * Fill @codes with at most @most of the variable codes, from @first on. If none are set, use those
 * that give what command 3 does. Return: how many.
 */
size_t hart_poll_codes(const struct hart_channel *ch, u8 *codes, int first, int most)
{
	static const u8 dynamic[] = { CODE_PV, CODE_PV + 1, CODE_PV + 2, CODE_PV + 3,
				      CODE_CURRENT };
	int count = hart_setting(ch, HART_SET_VARIABLE_COUNT);

	if (!count) {
		count = min_t(int, sizeof(dynamic), most);
		memcpy(codes, dynamic, count);
		return count;
	}

	count = min(count - first, most);
	for (int i = 0; i < count; i++)
		codes[i] = hart_setting(ch, HART_SET_VARIABLE_CODE0 + first + i);
	return count;
}

/* The device is new, or the settings of its polling are. */
void hart_poll_restart(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_setting_status command = {}, codes = {};

	if (hart_setting(ch, HART_SET_SCAN_COMMAND)) {
		command.state = HART_SETTING_PENDING;
		if (hart_setting(ch, HART_SET_VARIABLE_COUNT))
			codes.state = HART_SETTING_PENDING;
	}
	device->settings[HART_DEVICE_SET_SCAN_COMMAND] = command;
	device->settings[HART_DEVICE_SET_VARIABLE_CODES] = codes;
	hart_own_drop(ch, device, hart_poll_done);
	hart_state_of(ch, device)->polling = (struct hart_polling){};
}

/* Have the device start a new round as soon as its turn comes. */
void hart_poll_now(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_polling *polling = &hart_state_of(ch, device)->polling;

	polling->due_at = 0;
	polling->in_round = false;
}

bool hart_poll_gets_no_values(const struct hart_channel *ch, const struct hart_device *device)
{
	bool refused = device->settings[HART_DEVICE_SET_SCAN_COMMAND].state == HART_SETTING_REFUSED;
	const struct hart_polling *polling = &hart_state_of(ch, device)->polling;

	return polling->gives_no_values || (refused && !polling->fallback);
}

/* How many of the variable codes are asked for in a round. */
static int hart_codes_wanted(const struct hart_channel *ch, const struct hart_polling *polling,
			     u64 now)
{
	if (now < polling->codes_retry.at)
		return polling->codes_taken;
	return hart_setting(ch, HART_SET_VARIABLE_COUNT);
}

/*
 * How many codes one request may have, so that the device takes it and the card can pass its reply.
 */
static int hart_codes_that_fit(const struct hart_channel *ch, const struct hart_device *device,
			       u8 command)
{
	int room = ((int)ch->card->info.max_reply - STATUS_REPLY_FIXED) / STATUS_REPLY_SLOT;

	if (command != 9)
		return FEW_CODES;
	return clamp(room, 1, device->id.revision >= 7 ? HART_VARIABLE_CODES : FEW_CODES);
}

static void hart_poll_start_round(struct hart_channel *ch, struct hart_device *device, u64 now)
{
	struct hart_polling *polling = &hart_state_of(ch, device)->polling;
	/* Command 9 came with HART 6, and its codes for the dynamic variables with HART 7. */
	u8 needed = hart_setting(ch, HART_SET_VARIABLE_COUNT) ? 6 : 7;

	if ((polling->fallback || polling->exhausted) && now >= polling->command_retry.at) {
		polling->fallback = 0;
		polling->exhausted = false;
		polling->proven = false;
	}

	polling->round_command = polling->fallback;
	if (!polling->fallback)
		polling->round_command = hart_setting(ch, HART_SET_SCAN_COMMAND);
	if (polling->round_command == 9 && device->id.revision < needed)
		polling->round_command = 3;

	polling->trial = polling->put_off >= PUT_OFF_MAX;
	if (polling->trial) {
		polling->round_command = 3;
		polling->put_off = 0;
	}
	polling->codes_polled = 0;
	polling->due_at = now + HART_MSEC(hart_setting(ch, HART_SET_SCAN_PERIOD));
}

/*
 * The device has not taken the first request of its round: go from 9, 33 or 2 to 3, and then to 1.
 */
static void hart_poll_fall_back(struct hart_channel *ch, struct hart_device *device,
				const struct hart_setting_status *outcome)
{
	struct hart_polling *polling = &hart_state_of(ch, device)->polling;
	struct hart_setting_status *codes = &device->settings[HART_DEVICE_SET_VARIABLE_CODES];

	if (!polling->fallback) {
		device->settings[HART_DEVICE_SET_SCAN_COMMAND] = *outcome;
		hart_retry_later(&polling->command_retry, RETRY_FIRST_MS);
	}

	if (polling->round_command == 1)
		polling->exhausted = true;
	else
		polling->fallback = polling->round_command == 3 ? 1 : 3;
	polling->gives_no_values |= polling->exhausted;
	if (polling->exhausted && codes->state == HART_SETTING_PENDING)
		*codes = *outcome;
	polling->proven = false;
	hart_poll_now(ch, device);
}

/* The device has not taken the variable codes of its last poll. */
static void hart_poll_drop_codes(struct hart_channel *ch, struct hart_device *device,
				 const struct hart_setting_status *outcome)
{
	struct hart_polling *polling = &hart_state_of(ch, device)->polling;

	device->settings[HART_DEVICE_SET_VARIABLE_CODES] = *outcome;
	polling->codes_taken = polling->first_code;
	polling->in_round = false;
	hart_retry_later(&polling->codes_retry, RETRY_FIRST_MS);
}

static void hart_poll_took_codes(struct hart_channel *ch, struct hart_device *device,
				 const struct hart_frame *reply)
{
	struct hart_polling *polling = &hart_state_of(ch, device)->polling;
	int given = (reply->count - 2 - 1) / STATUS_REPLY_SLOT;

	polling->code_misses = 0;
	/* A device may answer command 9 for only the first few codes. */
	if (reply->command == 9 && given > 0 && given < polling->num_codes) {
		polling->codes_polled = polling->first_code + given;
		polling->in_round = true;
	} else if (polling->codes_polled == hart_setting(ch, HART_SET_VARIABLE_COUNT)) {
		device->settings[HART_DEVICE_SET_VARIABLE_CODES] = (struct hart_setting_status){};
		polling->codes_retry = (struct hart_retry){};
	}
}

/* The first request of a round has got a temporary refusal. */
static void hart_poll_put_off(struct hart_channel *ch, struct hart_device *device,
			      const struct hart_setting_status *outcome)
{
	struct hart_polling *polling = &hart_state_of(ch, device)->polling;

	if (polling->fallback || polling->trial)
		return;
	if (outcome->response_code < HART_CODE_BUSY)
		device->settings[HART_DEVICE_SET_SCAN_COMMAND] = *outcome;
	if (polling->round_command != 1 && polling->round_command != 3) {
		polling->put_off++;
		polling->last_put_off = *outcome;
	}
}

static void hart_poll_refused(struct hart_channel *ch, struct hart_device *device,
			      const struct hart_setting_status *outcome)
{
	const struct hart_polling *polling = &hart_state_of(ch, device)->polling;
	bool temporary = hart_code_is_temporary(outcome->response_code);

	if (!polling->optional && temporary)
		hart_poll_put_off(ch, device, outcome);
	else if (!polling->optional)
		hart_poll_fall_back(ch, device, outcome);
	else if (!temporary)
		hart_poll_drop_codes(ch, device, outcome);
	else if (outcome->response_code < HART_CODE_BUSY)
		device->settings[HART_DEVICE_SET_VARIABLE_CODES] = *outcome;
}

/* The first request of a round has brought values. */
static void hart_poll_took_command(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_setting_status *status = &device->settings[HART_DEVICE_SET_SCAN_COMMAND];
	struct hart_polling *polling = &hart_state_of(ch, device)->polling;

	polling->put_off = 0;
	if (polling->trial) {
		*status = polling->last_put_off;
		polling->fallback = 3;
		hart_retry_later(&polling->command_retry, RETRY_FIRST_MS);
	} else if (!polling->fallback) {
		*status = (struct hart_setting_status){};
		polling->command_retry = (struct hart_retry){};
	}
}

/* The device itself has sent @reply to its poll. */
static void hart_poll_answered(struct hart_channel *ch, struct hart_device *device,
			       const struct hart_frame *reply,
			       const struct hart_setting_status *outcome)
{
	struct hart_polling *polling = &hart_state_of(ch, device)->polling;
	struct hart_setting_status ignored = { HART_SETTING_UNANSWERED, polling->round_command };

	/* The device gives its identity, so it is there, and has ignored the command before. */
	if (!reply->command || reply->command == HART_COMMAND_FIND_TAG) {
		if (polling->checking)
			hart_poll_fall_back(ch, device, &ignored);
		polling->checking = false;
		return;
	}

	polling->proven |= !polling->optional;
	if (outcome->state != HART_SETTING_TAKEN) {
		hart_poll_refused(ch, device, outcome);
		return;
	}

	polling->gives_no_values = false;
	if (!polling->optional)
		hart_poll_took_command(ch, device);
	if (polling->num_codes)
		hart_poll_took_codes(ch, device, reply);
}

/* A device that has never answered its scan command may be there all the same. */
static void hart_poll_unanswered(struct hart_channel *ch, struct hart_device *device,
				 const struct hart_setting_status *outcome)
{
	struct hart_loop_device *state = hart_state_of(ch, device);
	struct hart_polling *polling = &state->polling;
	unsigned int attempts = 1 + hart_setting(ch, HART_SET_RETRIES);
	bool would_be_lost = state->contact.misses + attempts >= HART_LOST_ATTEMPTS;
	bool may_ignore_command = !polling->proven && !polling->checking && !polling->exhausted;

	polling->in_round = false;
	if (polling->optional) {
		/* Codes that the device has taken before are not given up for a little noise. */
		if (device->settings[HART_DEVICE_SET_VARIABLE_CODES].state != HART_SETTING_TAKEN ||
		    ++polling->code_misses >= CODE_MISSES_MAX)
			hart_poll_drop_codes(ch, device, outcome);
	} else if (would_be_lost && may_ignore_command) {
		polling->checking = true;
		polling->due_at = 0;
		state->contact.misses = 0;
	} else {
		hart_device_missed(ch, device, attempts);
	}
}

static void hart_poll_done(struct hart_channel *ch, struct hart_transaction *t,
			   const struct hart_completion *completion)
{
	struct hart_setting_status outcome = hart_own_status(ch, t, completion);
	bool another_has_its_tag = completion->sender && hart_tag_sought(&t->request);
	struct hart_device *device = hart_own_device(ch, t);

	if (!hart_device_online(device) || !hart_result_blames_device(completion->result))
		return;
	if (completion->sender == device)
		hart_poll_answered(ch, device, completion->reply, &outcome);
	else if (!completion->reply || another_has_its_tag)
		hart_poll_unanswered(ch, device, &outcome);
}

/* Start the next request of the device's round. */
static void hart_poll_ask(struct hart_channel *ch, struct hart_device *device, u64 now)
{
	struct hart_polling *polling = &hart_state_of(ch, device)->polling;
	u8 codes[HART_VARIABLE_CODES];
	struct hart_own_request request = { HART_TRAFFIC_POLLS, hart_poll_done, .data = codes };

	polling->left_to_card = false;
	polling->optional = polling->in_round;
	polling->num_codes = 0;
	if (!polling->in_round && !polling->checking)
		hart_poll_start_round(ch, device, now);
	if (polling->checking || polling->exhausted) {
		polling->due_at = now + CHECK_INTERVAL;
		hart_own_ask_identity(ch, device, &request);
		return;
	}

	request.command = polling->round_command;
	if (polling->in_round && request.command != 9)
		request.command = 33;
	if (request.command == 9 || request.command == 33)
		request.count = hart_poll_codes(ch, codes, polling->codes_polled,
						hart_codes_that_fit(ch, device, request.command));

	polling->first_code = polling->codes_polled;
	if (hart_setting(ch, HART_SET_VARIABLE_COUNT))
		polling->num_codes = request.count;
	polling->codes_polled += polling->num_codes;
	polling->in_round = polling->codes_polled < hart_codes_wanted(ch, polling, now);
	hart_own_ask(ch, device, &request);
}

static void hart_current_poll_done(struct hart_channel *ch, struct hart_transaction *t,
				   const struct hart_completion *completion)
{
	if (completion->sender)
		hart_decode_reply(ch, completion->sender - ch->devices, completion->reply);
}

/* A card that acquires by itself does not pass on the current that its device reports. */
static void hart_poll_ask_current(struct hart_channel *ch, struct hart_device *device, u64 now)
{
	static const struct hart_own_request request = { HART_TRAFFIC_POLLS, hart_current_poll_done,
							 .command = CMD_READ_CURRENT };

	hart_state_of(ch, device)->polling.due_at = now + CURRENT_INTERVAL;
	hart_own_ask(ch, device, &request);
}

static bool hart_poll_is_due(struct hart_channel *ch, struct hart_device *device, u64 now)
{
	const struct hart_loop_device *state = hart_state_of(ch, device);
	enum hart_setting reason = hart_core_polls(ch) ? HART_SET_SCAN_COMMAND : HART_SET_MISMATCH;

	if (!hart_setting(ch, reason) || !hart_device_can_be_asked(device) ||
	    state->own.transaction.running)
		return false;
	return state->polling.in_round || hart_loop_due(ch, state->polling.due_at, now);
}

static bool hart_identity_comes_first(const struct hart_channel *ch,
				      const struct hart_device *device)
{
	return hart_core_polls(ch) && device->id_in_doubt &&
	       hart_state_of(ch, device)->pending.due & BIT(HART_PENDING_IDENTITY);
}

/* The devices take turns. Return: the poll that is to go next, or NULL if none is due. */
struct hart_transaction *hart_poll_next(struct hart_channel *ch, u64 now)
{
	unsigned int count = ch->card->info.max_devices;
	struct hart_loop *loop = ch->loop;
	struct hart_own_transaction *last = &loop->devices[loop->last_polled].own;

	/* A retry follows at once, but a busy device has to wait for its next turn. */
	if (!last->transaction.not_before && hart_own_ready(ch, last, HART_TRAFFIC_POLLS, now))
		return &last->transaction;

	for (unsigned int i = 1; i <= count; i++) {
		unsigned int index = (loop->last_polled + i) % count;
		struct hart_device *device = &ch->devices[index];
		bool due = hart_poll_is_due(ch, device, now);

		/*
		 * The device may have a new long address, and a poll of the old one would lose it.
		 */
		if (due && hart_identity_comes_first(ch, device))
			return hart_pending_confirm(ch, device, now);

		if (due && hart_core_polls(ch))
			hart_poll_ask(ch, device, now);
		else if (due)
			hart_poll_ask_current(ch, device, now);

		if (hart_own_ready(ch, &loop->devices[index].own, HART_TRAFFIC_POLLS, now)) {
			loop->last_polled = index;
			return &loop->devices[index].own.transaction;
		}
	}
	return NULL;
}

/* Return: about how many polls it takes to go once round all the devices. */
unsigned int hart_poll_round_length(const struct hart_channel *ch)
{
	unsigned int for_codes = DIV_ROUND_UP(hart_setting(ch, HART_SET_VARIABLE_COUNT), FEW_CODES);

	return hart_loop_count(ch) * (1 + for_codes);
}

/* Would a poll bring nothing that this burst has not? */
static bool hart_burst_suffices(const struct hart_channel *ch, const struct hart_frame *burst)
{
	s32 scanned = hart_setting(ch, HART_SET_SCAN_COMMAND);
	int slots = burst->command > 3 ? FEW_CODES : 0;

	if (!hart_reply_has_data(burst) || hart_setting(ch, HART_SET_VARIABLE_COUNT) > slots)
		return false;
	/* Command 3 is the default, and yields to a burst command that was chosen. */
	return burst->command == scanned || (burst->command == 3 && scanned == 1) ||
	       (scanned == 3 && burst->command == hart_setting(ch, HART_SET_BURST_COMMAND));
}

/* A burst spares a poll, unless it lacks some of the channel's variable codes. */
void hart_poll_heard_burst(struct hart_channel *ch, struct hart_device *device,
			   const struct hart_frame *burst)
{
	struct hart_setting_status *command = &device->settings[HART_DEVICE_SET_SCAN_COMMAND];
	struct hart_polling *polling = &hart_state_of(ch, device)->polling;

	if (!hart_burst_suffices(ch, burst) ||
	    device->settings[HART_DEVICE_SET_VARIABLE_CODES].state == HART_SETTING_PENDING)
		return;

	for (int i = 0; i < hart_setting(ch, HART_SET_VARIABLE_COUNT); i++) {
		if (!(device->from_bursts & BIT(HART_VAR_SLOT0 + i)))
			return;
	}
	if (command->state == HART_SETTING_PENDING)
		command->state = HART_SETTING_TAKEN;
	polling->due_at = max(polling->due_at, hart_now() + HART_BURST_SILENCE);
}

/**
 * hart_loop_polled_by_card() - report whether the card is polling a loop's devices by itself
 * @ch: the channel
 * @polled: whether it is
 *
 * The core then gives the card the time to bring its first values, before it polls a device again.
 * The card reports those values with hart_loop_overheard().
 *
 * Context: The card's lock must be held.
 */
void hart_loop_polled_by_card(struct hart_channel *ch, bool polled)
{
	for (unsigned int i = 0; polled && i < ch->card->info.max_devices; i++) {
		struct hart_loop_device *state = &ch->loop->devices[i];
		struct hart_polling *polling = &state->polling;

		if (!polling->left_to_card && !state->contact.misses && !polling->in_round)
			polling->due_at = max(polling->due_at, hart_now() + 2 * HART_BURST_SILENCE);
		polling->left_to_card = true;
	}
}
EXPORT_SYMBOL_GPL(hart_loop_polled_by_card);
