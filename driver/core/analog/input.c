// SPDX-License-Identifier: GPL-2.0
/* An analog input: its last sample, and the alarms that follow from it. */

#include <linux/export.h>

#include "core/analog/analog.h"

/* A failure current, or a disagreement with the device, must last this long. */
#define HART_PERSISTENCE  HART_MSEC(4000)

/* A read waits this long for the first sample after a start or a new format. */
#define HART_SAMPLE_WAIT  HZ

#define ALARM(kind)	  BIT_ULL(HART_ALARM_##kind)
#define HART_LIMIT_ALARMS (ALARM(LOW_LIMIT) | ALARM(HIGH_LIMIT))
#define HART_LOOP_FAULTS  (ALARM(OPEN_WIRE) | ALARM(SHORT_CIRCUIT) | ALARM(FAILURE_CURRENT))
#define HART_INPUT_ALARMS                                                                \
	(ALARM(UNDER_RANGE) | ALARM(OVER_RANGE) | HART_LIMIT_ALARMS | ALARM(OPEN_WIRE) | \
	 ALARM(SHORT_CIRCUIT) | ALARM(FAILURE_CURRENT) | ALARM(CURRENT_MISMATCH))

/* Return: @alarm if @value is above @on, or has not fallen back to @off since it was; else 0. */
static u64 hart_beyond(const struct hart_input *input, u64 alarm, s32 value, s32 on, s32 off)
{
	s32 threshold = input->causes & alarm ? off : on;

	return value > threshold ? alarm : 0;
}

/* Has a condition held for long enough? @since keeps when it began. */
static bool hart_persists(u64 *since, bool holds, u64 now)
{
	if (!holds)
		*since = 0;
	else if (!*since)
		*since = now;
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
		if (alarms & HART_LIMIT_ALARMS & BIT_ULL(kind) && ch->card->sample_ops)
			ch->card->sample_ops->limit(ch, kind);
	}
}

void hart_input_set_state(struct hart_channel *ch, enum hart_sample_state state)
{
	if (ch->input.state != state)
		wake_up_all(&ch->card->change_wait);
	ch->input.state = state;
}

/**
 * hart_channel_input() - report a sample of an input that has no counts
 * @ch: the channel
 * @value: the current, in microamps
 * @alarms: a bit for each &enum hart_alarm that the card itself raises; the core adds its own
 * @now: the time
 *
 * Context: The card's lock must be held.
 */
void hart_channel_input(struct hart_channel *ch, s32 value, u64 alarms, u64 now)
{
	u64 causes = hart_range_causes(ch, value) | hart_limit_causes(ch, value);

	/* Only a live zero tells a broken loop from a low reading. */
	if (hart_setting(ch, HART_SET_RANGE) == HART_RANGE_4_20_MA)
		causes |= hart_loop_causes(ch, value, alarms, now);

	ch->input.causes = causes;
	if (hart_setting(ch, HART_SET_LATCH_ALARMS))
		ch->input.latched |= causes & HART_LIMIT_ALARMS;
	else
		ch->input.latched = 0;
	ch->readback = value;
	hart_input_set_state(ch, HART_SAMPLE_GOOD);
	hart_input_alarms(ch, alarms | causes);
}
EXPORT_SYMBOL_GPL(hart_channel_input);

/**
 * hart_channel_sample() - report a sample of an input
 * @ch: the channel
 * @raw: its count, in the format of hart_channel_settings()
 * @alarms: a bit for each &enum hart_alarm that the card itself raises; the core adds its own
 * @now: the time
 *
 * Context: The card's lock must be held.
 */
void hart_channel_sample(struct hart_channel *ch, s32 raw, u64 alarms, u64 now)
{
	s32 value = hart_value_of(ch, raw);

	/*
	 * Until the card has taken a new format, there is no telling which one its counts are in.
	 */
	if (ch->rescaling)
		return;
	if (ch->input.floor && value <= ch->input.floor)
		alarms |= ALARM(OPEN_WIRE);

	ch->raw = raw;
	hart_channel_input(ch, value, alarms, now);
}
EXPORT_SYMBOL_GPL(hart_channel_sample);

/**
 * hart_channel_no_sample() - report that the card gives an error code in place of a sample
 * @ch: the channel
 * @alarms: a bit for each &enum hart_alarm that the card itself raises; the core adds its own
 *
 * Reads of the input fail until the next sample. Its limit alarms stay as they were.
 *
 * Context: The card's lock must be held.
 */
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
	ch->input.floor = ch->model->formats ? hart_channel_format(ch)->floor : 0;
	hart_input_set_state(ch, HART_SAMPLE_AWAITED);
}

static bool hart_sample_is_coming(const struct hart_channel *ch)
{
	const struct hart_card *card = ch->card;

	return READ_ONCE(ch->input.state) == HART_SAMPLE_AWAITED && !READ_ONCE(card->lost) &&
	       READ_ONCE(card->model);
}

/* Wait a moment for the first sample. The caller holds no lock. Return: 0 or -ERESTARTSYS. */
int hart_input_await_sample(struct hart_channel *ch)
{
	long left = wait_event_interruptible_timeout(ch->card->change_wait,
						     !hart_sample_is_coming(ch), HART_SAMPLE_WAIT);

	return left < 0 ? -ERESTARTSYS : 0;
}

/**
 * hart_card_cycle_done() - report that every input, and every output that measures its current, has
 *     been given its sample of the card's latest I/O cycle
 * @card: the card
 * @cycles: how many cycles in a row had these same samples; 0 if none has ended
 * @missed: how many before those went unseen
 * @period: the card's time for one cycle, or 0 if that is not known
 *
 * The samples go into the IIO buffer, if one is running.
 *
 * Context: The card's lock must be held.
 * Return: whether a buffer is running, and so needs to see every cycle.
 */
bool hart_card_cycle_done(struct hart_card *card, unsigned int cycles, unsigned int missed,
			  u64 period)
{
	card->cycle_period = period;
	if (!card->buffering || !cycles)
		return card->buffering;

	card->counters[HART_COUNT_CARD_SAMPLES] += cycles + missed;
	card->counters[HART_COUNT_CARD_SAMPLES_LOST] += missed +
							card->sample_ops->cycle(card, cycles);
	return true;
}
EXPORT_SYMBOL_GPL(hart_card_cycle_done);

/* Does the last sample, although the card measured it, say nothing about the process? */
bool hart_input_is_bad(const struct hart_channel *ch)
{
	const struct hart_card *card = ch->card;
	bool module_fault = card->error && card->error <= U16_MAX;
	bool multidrop = hart_loop_count(ch) > 1;
	const struct hart_device *device;

	if (ch->alarms.active & HART_LOOP_FAULTS || module_fault || multidrop ||
	    hart_channel_calibrating(ch))
		return true;

	hart_for_each_device(device, ch) {
		/* Before HART 6, any poll address but 0 parks the current at 4 mA. */
		bool parked = device->id.revision < 6 && device->id.poll_address;

		if (hart_device_online(device) &&
		    (parked || device->values.health == HART_HEALTH_FAILURE))
			return true;
	}
	return false;
}

/* Release those of @alarms that the core has latched, unless their cause lasts. */
void hart_input_unlatch(struct hart_channel *ch, u64 alarms)
{
	ch->input.latched &= ~alarms | ch->input.causes;
}
