// SPDX-License-Identifier: GPL-2.0
/* An analog input: its last sample, and the alarms that follow from it. */

#include <linux/export.h>

#include "core.h"

/* A failure current, or a disagreement with the device, must last this long. */
#define HART_PERSISTENCE  HART_MSEC(4000)

#define HART_READ_CURRENT 2
#define HART_ASK_INTERVAL HART_MSEC(4000)

/* A read waits this long for the first sample after a start or a new format. */
#define HART_SAMPLE_WAIT  HZ

#define ALARM(kind)	  BIT_ULL(HART_ALARM_##kind)
#define HART_LIMIT_ALARMS (ALARM(LOW_LIMIT) | ALARM(HIGH_LIMIT))
#define HART_INPUT_ALARMS                                                                \
	(ALARM(UNDER_RANGE) | ALARM(OVER_RANGE) | HART_LIMIT_ALARMS | ALARM(OPEN_WIRE) | \
	 ALARM(SHORT_CIRCUIT) | ALARM(FAILURE_CURRENT) | ALARM(CURRENT_MISMATCH))

/* An alarm that comes on past @on, and goes off at @off. */
static u64 hart_beyond(const struct hart_input *input, u64 alarm, s32 value, s32 on, s32 off)
{
	return value > (input->causes & alarm ? off : on) ? alarm : 0;
}

static bool hart_persists(u64 *since, bool holds, u64 now)
{
	*since = holds ? *since ?: now : 0;
	return holds && now - *since >= HART_PERSISTENCE;
}

static u64 hart_range_causes(const struct hart_channel *ch, s32 value)
{
	const struct hart_range_desc *range = &hart_ranges[hart_setting(ch, HART_SET_RANGE)];
	/* Noise at the very end of the range is no alarm. */
	s32 margin = (range->high - range->low) / 1000;

	return hart_beyond(&ch->input, ALARM(OVER_RANGE), value, range->high + margin,
			   range->high) |
	       hart_beyond(&ch->input, ALARM(UNDER_RANGE), -value, margin - range->low,
			   -range->low);
}

static u64 hart_limit_causes(const struct hart_channel *ch, s32 value)
{
	s32 low = hart_setting(ch, HART_SET_LOW_LIMIT),
	    high = hart_setting(ch, HART_SET_HIGH_LIMIT);
	s32 deadband = hart_setting(ch, HART_SET_DEADBAND);
	u64 causes = 0;

	if (hart_setting(ch, HART_SET_HIGH_ALARM))
		causes |= hart_beyond(&ch->input, ALARM(HIGH_LIMIT), value, high, high - deadband);
	if (hart_setting(ch, HART_SET_LOW_ALARM))
		causes |= hart_beyond(&ch->input, ALARM(LOW_LIMIT), -value, -low, -low - deadband);
	return causes;
}

/* A card that polls by itself does not pass on the current that a device reports. Ask for it. */
static void hart_input_ask_current(struct hart_channel *ch, u64 now)
{
	struct hart_request *req = hart_client_finished(&ch->own_client);
	struct hart_frame reply;

	if (req) {
		if (!hart_frame_parse(&reply, req->frame, req->length) &&
		    hart_loop_has(ch, reply.address))
			hart_decode_reply(ch, 0, &reply);
		hart_queue_release(&ch->queue, req);
	}
	if (now < ch->input.ask_at || ch->own_client.count ||
	    hart_channel_state(ch) != HART_STATE_ONLINE)
		return;

	ch->input.ask_at = now + HART_ASK_INTERVAL;
	hart_request_ask(ch, &ch->devices[0], HART_READ_CURRENT);
}

static u64 hart_loop_causes(struct hart_channel *ch, s32 value, u64 card_alarms, u64 now)
{
	s32 reported, tolerance = hart_setting(ch, HART_SET_MISMATCH);
	struct hart_input *input = &ch->input;
	bool failing, differing;
	u64 causes;

	causes = hart_beyond(input, ALARM(OPEN_WIRE), -value, -HART_OPEN_BELOW,
			     -2 * HART_OPEN_BELOW) |
		 hart_beyond(input, ALARM(SHORT_CIRCUIT), value, HART_SHORT_FROM - 1,
			     HART_SHORT_FROM - 100);

	failing = (value <= HART_FAILED_LOW || value >= HART_FAILED_HIGH) &&
		  !((causes | card_alarms) & (ALARM(OPEN_WIRE) | ALARM(SHORT_CIRCUIT)));
	if (hart_persists(&input->failing_since, failing, now))
		causes |= ALARM(FAILURE_CURRENT);

	if (tolerance && !ch->scan)
		hart_input_ask_current(ch, now);
	differing = tolerance && hart_cache_current(ch, &reported) &&
		    abs(value - reported) > tolerance;
	if (hart_persists(&input->differing_since, differing, now))
		causes |= ALARM(CURRENT_MISMATCH);
	return causes;
}

static void hart_input_alarms(struct hart_channel *ch, u64 alarms)
{
	u64 changed;

	if (hart_setting(ch, HART_SET_LATCH_ALARMS))
		alarms |= ch->input.latched;
	changed = (alarms ^ ch->alarms.active) & HART_INPUT_ALARMS;

	for (; changed; changed &= changed - 1) {
		enum hart_alarm kind = __ffs64(changed);

		hart_channel_alarm(ch, kind, alarms & BIT_ULL(kind));
		if (alarms & HART_LIMIT_ALARMS & BIT_ULL(kind))
			hart_iio_event(ch, kind);
	}
}

static void hart_input_set_state(struct hart_channel *ch, enum hart_sample_state state)
{
	if (ch->input.state != state)
		wake_up_all(&ch->card->config_wait);
	ch->input.state = state;
}

/* For an input that has no counts: @value is in microamps. */
void hart_channel_input(struct hart_channel *ch, s32 value, u64 alarms, u64 now)
{
	u64 causes = hart_range_causes(ch, value) | hart_limit_causes(ch, value);

	/* Only a live zero tells a broken loop from a low reading. */
	if (hart_setting(ch, HART_SET_RANGE) == HART_RANGE_4_20_MA)
		causes |= hart_loop_causes(ch, value, alarms, now);

	ch->input.causes = causes;
	ch->input.latched = hart_setting(ch, HART_SET_LATCH_ALARMS) ?
				    ch->input.latched | (causes & HART_LIMIT_ALARMS) :
				    0;
	ch->readback = value;
	hart_input_set_state(ch, HART_SAMPLE_GOOD);
	hart_input_alarms(ch, alarms | causes);
}
EXPORT_SYMBOL_GPL(hart_channel_input);

/* Until the card has taken a new format, there is no telling which its counts are in. */
void hart_channel_sample(struct hart_channel *ch, s32 raw, u64 alarms, u64 now)
{
	s32 value = hart_value_of(ch, raw);

	if (ch->rescaling)
		return;
	if (ch->input.floor && value <= ch->input.floor)
		alarms |= ALARM(OPEN_WIRE);

	ch->raw = raw;
	hart_channel_input(ch, value, alarms, now);
}
EXPORT_SYMBOL_GPL(hart_channel_sample);

/* The card gives an error code in place of a value. The limit alarms stay as they were. */
void hart_channel_no_sample(struct hart_channel *ch, u64 alarms)
{
	if (ch->rescaling)
		return;

	ch->input.causes &= HART_LIMIT_ALARMS;
	ch->input.failing_since = 0;
	ch->input.differing_since = 0;
	hart_input_set_state(ch, HART_SAMPLE_ERROR);
	hart_input_alarms(ch, alarms | (ch->alarms.active & HART_LIMIT_ALARMS));
}
EXPORT_SYMBOL_GPL(hart_channel_no_sample);

/* The last sample is no longer the input's value. */
void hart_input_forget(struct hart_channel *ch)
{
	ch->input.floor = ch->card->formats ? hart_channel_format(ch)->floor : 0;
	hart_input_set_state(ch, HART_SAMPLE_AWAITED);
}

/* Take the card's lock once there is a good sample. Return: 0, or an error and no lock. */
int hart_input_read(struct hart_channel *ch)
{
	struct hart_card *card = ch->card;
	int err;

	if (wait_event_interruptible_timeout(card->config_wait,
					     READ_ONCE(ch->input.state) != HART_SAMPLE_AWAITED ||
						     READ_ONCE(card->lost) ||
						     !READ_ONCE(card->model),
					     HART_SAMPLE_WAIT) < 0)
		return -ERESTARTSYS;

	err = hart_card_enter(card);
	if (err || ch->input.state == HART_SAMPLE_GOOD)
		return err;

	err = card->lost ? -ENOLINK : -EIO;
	hart_card_unlock(card);
	return err;
}

/* Release those of @alarms that the core has latched, unless their cause lasts. */
void hart_input_unlatch(struct hart_channel *ch, u64 alarms)
{
	ch->input.latched &= ~alarms | ch->input.causes;
}
