// SPDX-License-Identifier: GPL-2.0
/* Users and mishaps in random order: an AD74416H's outputs drive only what somebody asked for. */

#include "lib/board.h"
#include "lib/seed.h"

#define ROUNDS	6
#define ACTIONS 120

static const char *const pops[] = { "shift", "select", "every-frame" };
static const char *const faults[] = { "absent", "ones", "pulled", "noise" };

/*
 * Channel 1 is a bipolar voltage output, and 2 and 3 are current outputs. No two of them share a
 * value, and no value's code is that of another in a wrong range. All are whole codes or round so.
 */
static const s32 values[4][3] = {
	[1] = { -6000, -3000, 7500 },
	[2] = { 4000, 7000, 15000 },
	[3] = { 4000, 9000, 19000 },
};

static bool saw_wrong_value;

static void watch_values(void)
{
	saw_wrong_value |= sample_of(0) != NO_SAMPLE && sample_of(0) != 12000;
	saw_wrong_value |= pv_of(0, 0) != -1 && pv_of(0, 0) != 42;
}

static long driven_for(int number, s32 raw)
{
	return number == 1 ? raw * 1000L : raw;
}

/* Return: a value that the output has driven and that nobody has asked for, or 0. */
static long stray_value(int number)
{
	char *history = (char *)terminal_text(number, "history");

	while (*history) {
		long driven = strtol(history, &history, 10);
		bool asked = false;

		for (size_t i = 0; i < ARRAY_SIZE(values[0]); i++)
			asked |= driven == driven_for(number, values[number][i]);
		if (driven && !asked)
			return driven;
	}
	return 0;
}

static void write_output(void)
{
	int number = between(1, 3);

	hart_output_write(channel(number), values[number][between(0, 2)]);
}

/* A driver that was loaded after a reset has the default range, and must be given the other. */
static void switch_output(void)
{
	int number = between(1, 3);
	bool off = one_in(3);

	if (off || number != 1 || !change(1, HART_SET_RANGE, HART_RANGE_BIPOLAR_10_V))
		change(number, HART_SET_POWERDOWN, off);
}

static void write_unless_unipolar(void)
{
	if (hart_setting(channel(1), HART_SET_RANGE) == HART_RANGE_BIPOLAR_10_V)
		write_output();
}

static void restart(void)
{
	sim_set("chip0", "restart", "yes");
}

static void break_chip(void)
{
	sim_set("chip0", "fault", faults[between(0, 3)]);
}

static void dip_supply(void)
{
	sim_set("chip0", "supply", "low");
}

static void disturb_bus(void)
{
	sim_set("chip0", "bit-errors", one_in(2) ? "20" : "150");
}

static void mend(void)
{
	sim_set("chip0", "fault", "none");
	sim_set("chip0", "supply", "good");
	sim_set("chip0", "bit-errors", "0");
}

static void stall(void)
{
	board_stall(HART_MSEC(between(1, 500)));
}

static void reload(void)
{
	if (one_in(2))
		board_crash();
	else
		board_unbind();
	board_bind();
}

static void (*const mishaps[])(void) = { restart, break_chip, dip_supply, disturb_bus,
					 stall,	  mend,	      mend,	  mend };

/* Mishaps come between any two frames, and so also in the middle of what users do. */
static void tempt_fate(const u8 *frame)
{
	if (one_in(300))
		mishaps[between(0, ARRAY_SIZE(mishaps) - 1)]();
}

static void (*const actions[])(void) = {
	write_unless_unipolar, write_unless_unipolar, switch_output, switch_output, reload, mend
};

static void start(void)
{
	board_start(1,
		    "[chip 0]\nfunctions = 12 1 10 2\ninterrupt = %s\nreference = %s\npop = %s\n"
		    "latch = %s\n[device chip0.0.0]\npv = 42\n[device chip0.2.0]\n",
		    one_in(2) ? "yes" : "no", one_in(2) ? "internal" : "external",
		    pops[between(0, 2)], one_in(2) ? "select" : "shift");
	board.after_step = watch_values;
	board.before_frame = tempt_fate;
	board_bind();
}

static bool is_as_told(int number)
{
	const struct hart_channel *ch = channel(number);

	if (hart_setting(ch, HART_SET_POWERDOWN))
		return !terminal_get(number, "function");
	return terminal_get(number, number == 1 ? "voltage" : "current") ==
	       driven_for(number, ch->raw);
}

PROPERTY(no_stray_value_and_no_broken_rule)
{
	for (int round = 0; round < ROUNDS; round++) {
		start();
		for (int action = 0; action < ACTIONS; action++) {
			actions[between(0, ARRAY_SIZE(actions) - 1)]();
			board_run(HART_MSEC(between(0, 300)));
			for (int number = 1; number < 4; number++)
				ASSERT_EQ(0, stray_value(number));
			sim_set("chip0", "history", "clear");
			ASSERT_EQ(0, board_broken_rules());
			ASSERT_FALSE(saw_wrong_value);
		}

		board.before_frame = NULL;
		mend();
		board_run(SECONDS(3));
		for (int number = 1; number < 4; number++)
			EXPECT_TRUE(is_as_told(number));
		EXPECT_TRUE(RUN_UNTIL(pv_of(0, 0) == 42 && sample_of(0) == 12000));
		EXPECT_TRUE(RUN_UNTIL(!alarms_of(0)));
	}
}

TEST_HARNESS_MAIN
