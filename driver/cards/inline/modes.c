// SPDX-License-Identifier: GPL-2.0
/*
 * The terminal's own polling and burst modes, section 14.3. The terminal refuses pass-through in
 * either mode, so the mode is stopped for each request, and started again when the loop is idle. A
 * mode that fails stays off for a while, and the core polls meanwhile.
 */

#include "compat.h"
#include "inline.h"

#define CONTROL_POLL_SHIFT    8
#define CONTROL_BURST	      GENMASK(7, 0)

/* Section 17.7: the terminal is still searching. */
#define CODE_SEARCH_ACTIVE    0x2022

#define COMMAND_BURST_COMMAND 108
#define RESPONSE_MAX	      40

/* A mode is started once the loop has been idle for this long. */
#define IDLE_TIME	      HART_MSEC(100)
/* The terminal's time for one poll, or for commands 108 and 109. */
#define POLL_TIME	      HART_MSEC(700)
/* A round polls each slave once. It may take this much longer, as a silent slave gets 3 tries. */
#define ROUND_MARGIN	      HART_MSEC(3000)
#define RESPONSE_TIME	      HART_MSEC(250)
#define CHECK_TIME	      HART_MSEC(5000)

/* The pauses after a passing fault, and after a refusal. Each refusal doubles its pause. */
#define FAULT_REST	      HART_MSEC(5000)
#define REFUSAL_REST_FIRST_MS 30000
#define REFUSAL_REST_MAX_MS   600000

/* The CONTROL word that the settings ask for. */
static u16 inline_asked_control(const struct inline_channel *ch)
{
	const s32 *value = hart_channel_settings(ch->core)->value;

	if (value[HART_SET_BURST] == HART_BURST_ON)
		return value[HART_SET_BURST_COMMAND];
	if (value[HART_SET_CARD_POLLING])
		return value[HART_SET_SCAN_COMMAND] << CONTROL_POLL_SHIFT;
	return 0;
}

/*
 * The terminal lets a device burst only if it has found that one and no other.
 * Return: 0, -EAGAIN while the core has yet to identify the device, or -EOPNOTSUPP.
 */
static int inline_can_burst(const struct inline_channel *ch)
{
	s32 chosen = hart_channel_settings(ch->core)->value[HART_SET_BURST_ADDRESS];
	int poll_address = hart_loop_poll_address(ch->core);

	if (!hart_loop_count(ch->core))
		return -EAGAIN;
	if (ch->slaves != 1 || hart_loop_count(ch->core) > 1)
		return -EOPNOTSUPP;
	if (chosen && poll_address < 0)
		return -EAGAIN;
	if (chosen && poll_address != chosen - 1)
		return -EOPNOTSUPP;
	return 0;
}

/* The CONTROL word that the terminal should have while no request is out. */
static u16 inline_wanted_control(const struct inline_channel *ch, u64 now)
{
	bool analog_only = hart_channel_settings(ch->core)->value[HART_SET_ANALOG_ONLY];
	bool has_devices = ch->slaves && hart_loop_count(ch->core);
	u16 asked = inline_asked_control(ch);

	if (!has_devices || analog_only || hart_channel_suspended(ch->core))
		return 0;
	if (now < ch->mode.rest_until)
		return 0;
	if (asked & CONTROL_BURST && inline_can_burst(ch) < 0)
		return 0;
	return asked;
}

static bool inline_wanted_mode_is_on(const struct inline_channel *ch, u64 now)
{
	return ch->mode.control > 0 && ch->mode.control == inline_wanted_control(ch, now);
}

static void inline_mode_refused(struct inline_mode *mode, enum hart_setting_state state, u8 command,
				u8 response_code, u64 now)
{
	mode->outcome = (struct hart_setting_status){ state, command, response_code };
	mode->rest_ms = clamp_t(u32, 2 * mode->rest_ms, REFUSAL_REST_FIRST_MS, REFUSAL_REST_MAX_MS);
	mode->rest_until = now + HART_MSEC(mode->rest_ms);
}

/* Forget the results of earlier attempts to start the mode, and the pause that they caused. */
void inline_mode_forget(struct inline_channel *ch)
{
	ch->mode.outcome = (struct hart_setting_status){ .state = HART_SETTING_PENDING };
	ch->mode.rest_ms = 0;
	ch->mode.rest_until = 0;
}

static void inline_mode_started(struct inline_card *card, int err,
				const struct hart_object *response, u64 now)
{
	struct inline_channel *ch = card->served;
	struct inline_mode *mode = &ch->mode;

	if (err) {
		mode->control = INLINE_CONTROL_UNKNOWN;
		mode->rest_until = now + FAULT_REST;
	} else if (response->error == PCP_NO_SUPPLY ||
		   inline_refused(err, response, CODE_SEARCH_ACTIVE)) {
		mode->rest_until = now + FAULT_REST;
	} else if (response->error) {
		inline_mode_refused(mode, HART_SETTING_CARD_REFUSED, INLINE_COMMAND_BURST_MODE, 0,
				    now);
	} else {
		mode->control = card->control_sent;
		mode->unheard = BIT(ch->slaves) - 1;
		mode->next_response = 0;
		/* Until the first round is over, the response objects may hold old values. */
		mode->responses_at = now + ch->slaves * POLL_TIME;
		if (mode->control & CONTROL_BURST)
			mode->responses_at += POLL_TIME;
		mode->round_ends = mode->responses_at + ROUND_MARGIN;
		mode->check_at = now + CHECK_TIME;
	}
}

/* If the stop has failed and the mode is still on, the next request will find that out. */
static void inline_mode_stopped(struct inline_card *card, int err,
				const struct hart_object *response, u64 now)
{
	card->served->mode.control = 0;
}

void inline_write_control(struct inline_card *card, struct inline_channel *ch, inline_done_fn *done,
			  u16 word)
{
	u8 bytes[2];

	card->control_sent = word;
	put_unaligned_be16(word, bytes);
	inline_write(card, done, OBJ_CONTROL, 1 + inline_index(card, ch), bytes, sizeof(bytes));
}

void inline_mode_stop(struct inline_card *card, struct inline_channel *ch)
{
	inline_write_control(card, ch, inline_mode_stopped, 0);
}

/*
 * If another user has ended the mode, the response objects keep their old values. So check that
 * CONTROL still has the word that the driver wrote.
 */
static void inline_mode_checked(struct inline_card *card, int err,
				const struct hart_object *response, u64 now)
{
	struct inline_mode *mode = &card->served->mode;

	if (!err && !response->error && response->length >= 2 &&
	    get_unaligned_be16(response->data) != mode->control)
		mode->control = INLINE_CONTROL_UNKNOWN;
}

/*
 * Give the core a response that the terminal has polled. It counts as a burst, and so saves the
 * core a poll of its own.
 */
static void inline_response_done(struct inline_card *card, int err,
				 const struct hart_object *response, u64 now)
{
	struct inline_channel *ch = card->served;
	struct inline_mode *mode = &ch->mode;
	unsigned int slave = mode->next_response;
	u8 bytes[INLINE_FRAME_MAX];
	struct hart_frame frame;
	bool sets_up_burst;

	mode->next_response = (slave + 1) % ch->slaves;
	if (!mode->next_response)
		mode->responses_at = now + RESPONSE_TIME;
	if (err || response->error ||
	    hart_frame_parse(&frame, bytes, inline_make_frame(bytes, response)) ||
	    frame.type == HART_FRAME_REQUEST)
		return;

	/*
	 * A slave's refusal to burst stays in the object. Its device status is old, so the core
	 * does not get the frame.
	 */
	sets_up_burst = frame.command == COMMAND_BURST_COMMAND ||
			frame.command == INLINE_COMMAND_BURST_MODE;
	if (mode->control & CONTROL_BURST && sets_up_burst && frame.data[0]) {
		inline_mode_refused(mode, HART_SETTING_REFUSED, frame.command, frame.data[0], now);
		return;
	}
	/* CONTROL has the mode's command in one of its bytes, and 0 in the other. */
	if (frame.command != (u8)(mode->control | mode->control >> CONTROL_POLL_SHIFT))
		return;

	mode->unheard &= ~BIT(slave);
	mode->outcome = (struct hart_setting_status){ .state = HART_SETTING_TAKEN };
	mode->rest_ms = 0;
	frame.type = HART_FRAME_BURST;
	hart_loop_overheard(ch->core, &frame);
}

static void inline_report_burst(struct inline_channel *ch)
{
	struct hart_setting_status status = ch->mode.outcome;

	if (!(ch->mode.asked & CONTROL_BURST)) {
		/* The device bursts until the terminal has left its own burst mode. */
		if (ch->mode.control & CONTROL_BURST)
			return;
		status = (struct hart_setting_status){ .state = HART_SETTING_TAKEN };
	} else if (inline_can_burst(ch) == -EOPNOTSUPP) {
		status = (struct hart_setting_status){ .state = HART_SETTING_CARD_REFUSED,
						       .command = INLINE_COMMAND_BURST_MODE };
	}
	hart_loop_report_burst(ch->core, &status);
}

/* Tell the core the state of the mode. Call this only while no request is out. */
void inline_mode_report(struct inline_channel *ch, u64 now)
{
	struct inline_mode *mode = &ch->mode;
	bool brought_nothing;

	if (mode->asked != inline_asked_control(ch) || !hart_loop_count(ch->core)) {
		mode->asked = inline_asked_control(ch);
		inline_mode_forget(ch);
	}

	brought_nothing = now >= mode->round_ends && mode->unheard == BIT(ch->slaves) - 1;
	if (inline_wanted_mode_is_on(ch, now) && brought_nothing)
		inline_mode_refused(mode, HART_SETTING_UNANSWERED, INLINE_COMMAND_BURST_MODE, 0,
				    now);
	inline_report_burst(ch);

	/* While the terminal polls, the core polls only a device that gives no values. */
	hart_loop_polled_by_card(ch->core, inline_wanted_control(ch, now));
}

/*
 * Is the mode in its first round? The core's polls must not stop it then. With three devices or
 * more, a poll would be due again before any of the terminal's values had been read.
 */
bool inline_mode_is_starting(const struct inline_channel *ch, u64 now)
{
	const struct inline_mode *mode = &ch->mode;

	return inline_wanted_mode_is_on(ch, now) && mode->unheard && now < mode->round_ends;
}

/*
 * Start, stop or read the mode. The mailbox must be free, and the loop idle.
 * Return: whether this channel has taken the mailbox.
 */
bool inline_mode_step(struct inline_card *card, struct inline_channel *ch, u64 now)
{
	unsigned int index = inline_index(card, ch);
	u16 wanted = inline_wanted_control(ch, now);
	struct inline_mode *mode = &ch->mode;

	/* One mode must end before the other starts. */
	if (mode->control && mode->control != wanted) {
		inline_mode_stop(card, ch);
		return true;
	}
	if (!wanted || now - ch->request_at < IDLE_TIME)
		return false;

	if (!mode->control) {
		inline_write_control(card, ch, inline_mode_started, wanted);
	} else if (now >= mode->check_at) {
		mode->check_at = now + CHECK_TIME;
		inline_read(card, inline_mode_checked, OBJ_CONTROL, 1 + index, 2);
	} else if (now >= mode->responses_at) {
		inline_read(card, inline_response_done, OBJ_RESPONSE(index, mode->next_response), 0,
			    RESPONSE_MAX);
	} else {
		return false;
	}
	return true;
}
