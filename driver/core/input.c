// SPDX-License-Identifier: GPL-2.0
/* The alarms of an analog input, as far as its card does not raise them. */

#include <linux/export.h>

#include "core.h"

/* NAMUR NE 43, in microamps. Beyond its failure currents, the wiring is at fault. */
#define HART_OPEN_BELOW	  1000
#define HART_FAILED_LOW	  3600
#define HART_FAILED_HIGH  21000
#define HART_SHORT_FROM	  22000

/* A failure current, or a disagreement with the device, must last this long. */
#define HART_PERSISTENCE  HART_MSEC(4000)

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

static u64 hart_loop_causes(struct hart_channel *ch, s32 value, u64 card_alarms, u64 now)
{
	s32 reported, tolerance = hart_setting(ch, HART_SET_MISMATCH);
	u64 own = ch->card->model->own_alarms, causes;
	struct hart_input *input = &ch->input;
	bool failing, differing;

	causes = hart_beyond(input, ALARM(OPEN_WIRE), -value, -HART_OPEN_BELOW,
			     -2 * HART_OPEN_BELOW) |
		 hart_beyond(input, ALARM(SHORT_CIRCUIT), value, HART_SHORT_FROM - 1,
			     HART_SHORT_FROM - 100);

	failing = (value <= HART_FAILED_LOW || value >= HART_FAILED_HIGH) &&
		  !(((causes & ~own) | card_alarms) & (ALARM(OPEN_WIRE) | ALARM(SHORT_CIRCUIT)));
	if (hart_persists(&input->failing_since, failing, now))
		causes |= ALARM(FAILURE_CURRENT);

	differing = tolerance && hart_cache_current(ch, &reported) &&
		    abs(value - reported) > tolerance;
	if (hart_persists(&input->differing_since, differing, now))
		causes |= ALARM(CURRENT_MISMATCH);
	return causes;
}

/**
 * hart_channel_input() - a new sample of an input
 * @ch: the channel
 * @value: in microamps, or microvolts for a voltage range
 * @alarms: those of the model's own_alarms that the card now raises
 */
void hart_channel_input(struct hart_channel *ch, s32 value, u64 alarms)
{
	u64 own = ch->card->model->own_alarms;
	u64 causes = hart_range_causes(ch, value) | hart_limit_causes(ch, value);

	/* Only a live zero tells a broken loop from a low reading. */
	if (hart_setting(ch, HART_SET_RANGE) == HART_RANGE_4_20_MA)
		causes |= hart_loop_causes(ch, value, alarms, hart_now());

	ch->input.causes = causes;
	ch->readback = value;
	if (hart_setting(ch, HART_SET_LATCH_ALARMS))
		causes |= ch->alarms.active & HART_LIMIT_ALARMS;
	alarms |= causes & ~own;

	for (unsigned int kind = 0; kind < HART_ALARM_COUNT; kind++) {
		if (HART_INPUT_ALARMS & BIT_ULL(kind))
			hart_channel_alarm(ch, kind, alarms & BIT_ULL(kind));
	}
}
EXPORT_SYMBOL_GPL(hart_channel_input);

/* Release those of @alarms that the core has latched. Return: those that are the card's. */
u64 hart_input_unlatch(struct hart_channel *ch, u64 alarms)
{
	u64 own = ch->card->model->own_alarms;

	for (unsigned int kind = HART_ALARM_LOW_LIMIT; kind <= HART_ALARM_HIGH_LIMIT; kind++) {
		if (alarms & ~own & ~ch->input.causes & BIT_ULL(kind))
			hart_channel_alarm(ch, kind, false);
	}
	return alarms & own;
}
