// SPDX-License-Identifier: GPL-2.0
/* The AD74416H through reloads, resets and a bad bus: no output moves, and no value is wrong. */

#include <kselftest_harness.h>

#include "lib/board.h"

/* Channel 0 is an input at 12 mA, 1 a bipolar voltage output, and 2 and 3 are current outputs. */
#define PLANT "[chip 0]\n%s\nfunctions = 12 1 10 2\n[device chip0.0.0]\npv = 42\n"

/* clang-format off */
FIXTURE(chip) {};

FIXTURE_VARIANT(chip) {
	const char *keys;
};

FIXTURE_VARIANT_ADD(chip, interrupt) { "interrupt = yes\npop = every-frame\nreference = internal" };
FIXTURE_VARIANT_ADD(chip, polled) { "interrupt = no\npop = select\nlatch = shift" };
/* clang-format on */

static const char *keys;
static bool saw_wrong_value;

static void watch_values(void)
{
	saw_wrong_value |= sample_of(0) != NO_SAMPLE && sample_of(0) != 12000;
	saw_wrong_value |= pv_of(0, 0) != -1 && pv_of(0, 0) != 42;
}

FIXTURE_SETUP(chip)
{
	srandom(1);
	keys = variant->keys;
}

FIXTURE_TEARDOWN(chip)
{
	EXPECT_EQ(0, board_broken_rules());
	EXPECT_FALSE(saw_wrong_value);
}

/* Return: whether the chip has come up, with its outputs off. */
static bool start_off(void)
{
	board_start(1, PLANT, keys);
	board.after_step = watch_values;
	board_bind();
	return !change(1, HART_SET_RANGE, HART_RANGE_BIPOLAR_10_V);
}

/* Likewise, with outputs 1 and 2 on, and with each history cleared. */
static bool start_on(void)
{
	bool good = start_off() && !switch_on(1, -6000) && !switch_on(2, 15000);

	board_run(HART_MSEC(500));
	sim_set("chip0", "history", "clear");
	return good;
}

#define EXPECT_UNMOVED()                                               \
	do {                                                           \
		EXPECT_STREQ("-6000000", terminal_text(1, "history")); \
		EXPECT_STREQ("15000", terminal_text(2, "history"));    \
		EXPECT_STREQ("0", terminal_text(3, "history"));        \
	} while (0)

/* Return: whether an output has had no values since its history was cleared but 0 and @value. */
static bool only_0_or(int number, long value)
{
	char *history = (char *)terminal_text(number, "history");

	while (*history) {
		long driven = strtol(history, &history, 10);

		if (driven && driven != value)
			return false;
	}
	return true;
}

static bool is_off(int number)
{
	return hart_setting(channel(number), HART_SET_POWERDOWN);
}

TEST_F(chip, a_new_driver_adopts_the_running_chip)
{
	ASSERT_TRUE(start_on());
	ASSERT_EQ(0, change(3, HART_SET_RANGE, HART_RANGE_0_20_MA));
	for (int crash = 0; crash < 2; crash++) {
		if (crash)
			board_crash();
		else
			board_unbind();
		board_stall(SECONDS(5));
		board_bind();
		EXPECT_EQ(-6000, channel(1)->raw);
		EXPECT_EQ(15000, channel(2)->raw);
		EXPECT_TRUE(!is_off(1) && !is_off(2) && is_off(3));
		EXPECT_EQ(HART_RANGE_0_20_MA, hart_setting(channel(3), HART_SET_RANGE));
		EXPECT_TRUE(RUN_UNTIL(pv_of(0, 0) == 42 && sample_of(2) == 15000));
	}
	EXPECT_UNMOVED();
	EXPECT_EQ(0, sim_get("chip0", "resets"));
	EXPECT_EQ(0, notices[HART_ALARM_CARD_RESTARTED]);
}

TEST_F(chip, a_new_driver_takes_no_sample_from_during_a_low_supply)
{
	ASSERT_TRUE(start_on());
	board_crash();
	sim_set("chip0", "supply", "low");
	board_stall(SECONDS(1));
	sim_set("chip0", "supply", "good");
	/* The old driver may have cleared the alert as its last act. */
	board_poke(0x57, 0x7e);
	board_bind();
	board_run(HART_MSEC(450));
	EXPECT_EQ(12000, sample_of(0));
}

/* 0x6000 is 9.375 mA. The boot loader has also left an input's function on channel 3. */
TEST_F(chip, an_output_that_a_boot_loader_has_started_is_adopted)
{
	board_start(1, PLANT, keys);
	if (strstr(keys, "internal"))
		board_poke(0x38, 0x2000);
	board_poke(0x22, 0x6000);
	board_poke(0x19, 10);
	board_poke(0x25, 4);
	board_bind();
	EXPECT_TRUE(RUN_UNTIL(sample_of(2) == 9375 && loop_get(2, "requests")));
	EXPECT_EQ(9375, channel(2)->raw);
	EXPECT_STREQ("0 9375", terminal_text(2, "history"));
	EXPECT_EQ(0, terminal_get(3, "function"));
}

/*
 * A mishap strikes just before one write. Reads change nothing in the chip, so trying each write
 * in turn covers every state that the chip passes through.
 */
static void (*mishap)(void);
static int writes_to_go;

static void count_writes(const u8 *frame)
{
	if (frame[1] != 0x6e && !writes_to_go--)
		mishap();
}

static void arm(void (*what)(void), int writes)
{
	mishap = what;
	writes_to_go = writes;
	board.before_frame = count_writes;
}

/* Return: whether the mishap has struck. */
static bool disarm(void)
{
	board.before_frame = NULL;
	return writes_to_go < 0;
}

static void cut_the_bus(void)
{
	board.error = -EIO;
}

static void spoil_request(void)
{
	sim_set("chip0", "spoil-requests", "1");
}

/* The reply to a write says nothing, so this spoils the read-back that follows too. */
static void spoil_replies(void)
{
	sim_set("chip0", "spoil-replies", "3");
}

static void restart(void)
{
	sim_set("chip0", "restart", "yes");
}

/* The host is held up meanwhile, so no frame fails, and only the reset flag tells. */
static void restart_unseen(void)
{
	restart();
	board_stall(HART_MSEC(2));
}

static void reboot(void)
{
	board_crash();
	board.error = 0;
	board_bind();
	board_run(HART_MSEC(500));
}

static const struct output {
	int number;
	s32 raw;
	const char *key;
	long driven;
} outputs[] = { { 1, -6000, "voltage", -6000000 }, { 2, 15000, "current", 15000 } };

#define for_each_output(o) for (const struct output *o = outputs; o < outputs + 2; o++)

/* Return: whether the output has had no wrong value, and is now as the driver says. */
static bool is_as_told(const struct output *o)
{
	if (!only_0_or(o->number, o->driven))
		return false;
	if (is_off(o->number))
		return !terminal_get(o->number, "function");
	return channel(o->number)->raw == o->raw && terminal_get(o->number, o->key) == o->driven;
}

TEST_F(chip, a_crash_at_each_point_of_switching_on_and_off)
{
	for_each_output(o) {
		bool struck = true;
		int writes;

		for (writes = 0; struck; writes++) {
			ASSERT_TRUE(start_off());
			ASSERT_EQ(0, switch_on(3, 9000));
			arm(cut_the_bus, writes);
			if (!switch_on(o->number, o->raw))
				change(o->number, HART_SET_POWERDOWN, 1);
			struck = disarm();
			reboot();
			EXPECT_TRUE(is_as_told(o)) TH_LOG("output %d, write %d", o->number, writes);
			EXPECT_STREQ("0 9000", terminal_text(3, "history"));
			EXPECT_EQ(0, sim_get("chip0", "resets"));
		}
		EXPECT_GT(writes, 10);
	}
}

TEST_F(chip, a_mishap_at_each_point_of_switching_on)
{
	static void (*const mishaps[])(void) = { spoil_request, spoil_replies, restart,
						 restart_unseen };

	for (size_t m = 0; m < ARRAY_SIZE(mishaps); m++) {
		for_each_output(o) {
			bool struck = true;

			for (int writes = 0; struck; writes++) {
				ASSERT_TRUE(start_off());
				arm(mishaps[m], writes);
				EXPECT_EQ(0, switch_on(o->number, o->raw));
				struck = disarm();
				board_run(HART_MSEC(400));
				EXPECT_TRUE(is_as_told(o))
				TH_LOG("mishap %zu, output %d, write %d: %s", m, o->number, writes,
				       terminal_text(o->number, "history"));
			}
		}
	}
}

TEST_F(chip, after_a_reset_the_chip_is_set_up_again)
{
	ASSERT_TRUE(start_on());
	ASSERT_TRUE(RUN_UNTIL(pv_of(0, 0) == 42));
	restart();
	board_run(SECONDS(1));
	EXPECT_EQ(4, notices[HART_ALARM_CARD_RESTARTED]);
	EXPECT_STREQ("-6000000 0 -6000000", terminal_text(1, "history"));
	EXPECT_STREQ("15000 0 15000", terminal_text(2, "history"));
	EXPECT_STREQ("0", terminal_text(3, "history"));
	EXPECT_EQ(12000, sample_of(0));
	EXPECT_TRUE(RUN_UNTIL(pv_of(0, 0) == 42 && !alarms_of(0)));
}

/* The reset has erased the output's range, so the code for -3 V would give 4.5 V. */
TEST_F(chip, a_write_just_after_a_reset_drives_no_wrong_value)
{
	ASSERT_TRUE(start_on());
	restart_unseen();
	EXPECT_EQ(0, hart_output_write(channel(1), -3000));
	EXPECT_EQ(-3000000, terminal_get(1, "voltage"));
	board_run(SECONDS(1));
	EXPECT_STREQ("-6000000 0 -3000000", terminal_text(1, "history"));
}

static bool watch_with(s32 ms)
{
	for (int i = 1; i < 4; i++) {
		if (change(i, HART_SET_FAULT_MODE, HART_SAFE_OFF))
			return false;
	}
	return !change(0, HART_SET_CARD_WATCHDOG, ms);
}

TEST_F(chip, the_watchdog_is_refused_unless_every_output_may_go_off)
{
	ASSERT_TRUE(start_on());
	EXPECT_EQ(-EOPNOTSUPP, change(0, HART_SET_CARD_WATCHDOG, 250));
	EXPECT_EQ(0, sim_get("chip0", "register[0x3b]") & 0x10);
	ASSERT_TRUE(watch_with(250));
	EXPECT_EQ(0x16, sim_get("chip0", "register[0x3b]"));
	EXPECT_EQ(-EOPNOTSUPP, change(2, HART_SET_FAULT_MODE, HART_SAFE_HOLD));
	EXPECT_NE(0, change(0, HART_SET_CARD_WATCHDOG, 300));
	ASSERT_EQ(0, change(0, HART_SET_CARD_WATCHDOG, 0));
	board_stall(SECONDS(10));
	EXPECT_UNMOVED();
}

TEST_F(chip, the_watchdog_trips_only_for_a_silent_host)
{
	ASSERT_TRUE(start_on());
	ASSERT_TRUE(watch_with(100));
	board_run(SECONDS(3));
	ASSERT_EQ(0, switch_on(3, 9000));
	ASSERT_EQ(0, change(3, HART_SET_POWERDOWN, 1));
	board_stall(HART_MSEC(70));
	board_run(SECONDS(1));
	EXPECT_EQ(0, sim_get("chip0", "watchdog-trips"));

	board_stall(HART_MSEC(102));
	EXPECT_EQ(0, terminal_get(2, "current"));
	board_run(SECONDS(1));
	EXPECT_EQ(1, sim_get("chip0", "watchdog-trips"));
	EXPECT_EQ(4, notices[HART_ALARM_CARD_WATCHDOG]);
	EXPECT_STREQ("15000 0 15000", terminal_text(2, "history"));
	EXPECT_EQ(0x15, sim_get("chip0", "register[0x3b]"));

	board_unbind();
	board_stall(HART_MSEC(102));
	EXPECT_EQ(0, terminal_get(2, "current"));
}

TEST_F(chip, a_chip_that_cannot_be_heard_is_left_to_its_watchdog)
{
	ASSERT_TRUE(start_on());
	ASSERT_TRUE(watch_with(250));
	sim_set("chip0", "fault", "noise");
	board_run(HART_MSEC(625));
	EXPECT_EQ(1, sim_get("chip0", "watchdog-trips"));
	board_run(SECONDS(2));
	EXPECT_STREQ("15000 0", terminal_text(2, "history"));
}

TEST_F(chip, a_chip_that_has_never_been_heard_is_left_to_its_watchdog)
{
	ASSERT_TRUE(start_on());
	ASSERT_TRUE(watch_with(2000));
	sim_set("chip0", "fault", "noise");
	reboot();
	board_run(HART_MSEC(4500));
	EXPECT_STREQ("15000 0", terminal_text(2, "history"));
}

TEST_F(chip, a_trip_between_the_probe_and_the_first_step_is_reported)
{
	ASSERT_TRUE(start_on());
	ASSERT_TRUE(watch_with(100));
	board_crash();
	board_bind();
	board_stall(HART_MSEC(102));
	board_run(SECONDS(1));
	EXPECT_EQ(4, notices[HART_ALARM_CARD_RESTARTED]);
	EXPECT_EQ(4, notices[HART_ALARM_CARD_WATCHDOG]);
}

/* The host stalls in the middle of a step, as it asks how much a modem has received. */
static void stall_in_a_step(const u8 *frame)
{
	if (frame[1] != 0x6e || frame[3] != 0x85)
		return;
	board.before_frame = NULL;
	board_stall(HART_MSEC(300));
}

TEST_F(chip, a_trip_within_a_step_is_put_down_to_the_watchdog)
{
	ASSERT_TRUE(start_on());
	ASSERT_TRUE(watch_with(250));
	board.before_frame = stall_in_a_step;
	board_run(SECONDS(2));
	EXPECT_EQ(1, sim_get("chip0", "watchdog-trips"));
	EXPECT_EQ(4, notices[HART_ALARM_CARD_WATCHDOG]);
}

static void overfill_the_fifo(u8 *reply)
{
	if (reply[1] == 0x85)
		reply[3] = 33;
}

TEST_F(chip, a_chip_that_fails_after_each_start_is_lost_once)
{
	ASSERT_TRUE(start_on());
	board.edit_reply = overfill_the_fifo;
	board_run(SECONDS(3));
	EXPECT_EQ(4, notices[HART_ALARM_CARD_LOST]);
	board.edit_reply = NULL;
	EXPECT_TRUE(RUN_UNTIL(pv_of(0, 0) == 42 && !alarms_of(0)));
	EXPECT_UNMOVED();
}

/* The chip misses the probe, but answers in the first step. */
static void bind_late(void)
{
	board_crash();
	sim_set("chip0", "fault", "ones");
	board_bind();
	sim_set("chip0", "fault", "none");
}

TEST_F(chip, an_output_that_is_adopted_late_has_its_application_watchdog)
{
	ASSERT_TRUE(start_on());
	bind_late();
	ASSERT_EQ(0, change(2, HART_SET_APP_WATCHDOG, 1000));
	board_run(SECONDS(2));
	EXPECT_EQ(ALARM(APP_WATCHDOG), alarms_of(2) & ALARM(APP_WATCHDOG));
}

TEST_F(chip, a_change_before_a_late_adoption_moves_no_output)
{
	ASSERT_TRUE(start_on());
	bind_late();
	EXPECT_EQ(-ENOLINK, change(0, HART_SET_ANALOG_ONLY, 1));
	board_run(SECONDS(1));
	EXPECT_UNMOVED();
}

TEST_F(chip, a_chip_out_of_reach_is_lost_and_comes_back_unmoved)
{
	static const char *const faults[] = { "absent", "ones", "noise" };

	ASSERT_TRUE(start_on());
	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		sim_set("chip0", "fault", faults[i]);
		EXPECT_EQ(-ENOLINK, hart_output_write(channel(2), 5000));
		board_run(SECONDS(2));
		EXPECT_EQ(ALARM(CARD_LOST), alarms_of(0));
		EXPECT_EQ(NO_SAMPLE, sample_of(0));
		EXPECT_EQ(-ENOLINK, switch_on(3, 5000));

		sim_set("chip0", "fault", "none");
		EXPECT_TRUE(RUN_UNTIL(pv_of(0, 0) == 42 && sample_of(0) == 12000));
		EXPECT_EQ(0, alarms_of(0));
	}
	EXPECT_UNMOVED();
	EXPECT_EQ(0, sim_get("chip0", "resets"));
}

TEST_F(chip, an_output_that_is_switched_off_while_lost_goes_off_on_its_return)
{
	ASSERT_TRUE(start_on());
	sim_set("chip0", "fault", "absent");
	board_run(SECONDS(1));
	EXPECT_EQ(0, change(2, HART_SET_POWERDOWN, 1));
	EXPECT_TRUE(channel(2)->output.off_unconfirmed);
	sim_set("chip0", "fault", "none");
	board_run(SECONDS(1));
	EXPECT_FALSE(channel(2)->output.off_unconfirmed);
	EXPECT_STREQ("15000 0", terminal_text(2, "history"));
}

TEST_F(chip, a_chip_that_lost_power_gets_its_values_back)
{
	ASSERT_TRUE(start_on());
	sim_set("chip0", "fault", "pulled");
	board_run(SECONDS(1));
	EXPECT_EQ(ALARM(CARD_LOST), alarms_of(2));
	sim_set("chip0", "fault", "none");
	board_run(SECONDS(1));
	EXPECT_EQ(0, alarms_of(2));
	EXPECT_EQ(4, notices[HART_ALARM_CARD_RESTARTED]);
	EXPECT_STREQ("15000 0 15000", terminal_text(2, "history"));
}

TEST_F(chip, a_chip_that_is_absent_at_the_probe_is_adopted_later)
{
	ASSERT_TRUE(start_on());
	sim_set("chip0", "fault", "ones");
	reboot();
	EXPECT_EQ(ALARM(CARD_LOST), alarms_of(2));
	sim_set("chip0", "fault", "none");
	board_run(SECONDS(1));
	EXPECT_EQ(0, alarms_of(2));
	EXPECT_EQ(15000, channel(2)->raw);
	EXPECT_FALSE(is_off(2));
	EXPECT_UNMOVED();
}

TEST_F(chip, only_the_identities_of_the_data_sheet_are_taken)
{
	board_start(1, PLANT, keys);
	sim_set("chip0", "identity", "5");
	board_bind();
	board_run(SECONDS(1));
	EXPECT_EQ(ALARM(CARD_LOST), alarms_of(0));
	EXPECT_EQ(0, terminal_get(0, "function"));
	sim_set("chip0", "identity", "0");
	board_run(SECONDS(1));
	EXPECT_EQ(12000, sample_of(0));
}

TEST_F(chip, bit_errors_move_nothing_and_falsify_nothing)
{
	static const char *const rates[] = { "2", "20", "200" };

	ASSERT_TRUE(start_on());
	for (size_t i = 0; i < ARRAY_SIZE(rates); i++) {
		sim_set("chip0", "bit-errors", rates[i]);
		board_run(SECONDS(20));
		EXPECT_EQ(ALARM(CARD_FAULT), alarms_of(0) & ALARM(CARD_FAULT));
		if (!i)
			EXPECT_GT(channel(0)->counters[HART_COUNT_UPDATES], 10);
	}
	sim_set("chip0", "bit-errors", "0");
	EXPECT_TRUE(RUN_UNTIL(pv_of(0, 0) == 42 && !alarms_of(0)));
	EXPECT_UNMOVED();
	EXPECT_EQ(0, sim_get("chip0", "resets"));
}

TEST_F(chip, under_bit_errors_a_write_that_succeeds_has_arrived)
{
	int succeeded = 0;

	ASSERT_TRUE(start_on());
	ASSERT_EQ(0, switch_on(3, 4000));
	sim_set("chip0", "bit-errors", "50");
	for (int ua = 4100; ua <= 20000; ua += 100) {
		if (hart_output_write(channel(3), ua))
			continue;
		succeeded++;
		ASSERT_EQ(ua, terminal_get(3, "current"));
	}
	EXPECT_GT(succeeded, 150);
}

static void start_four_chips(const char *interrupt)
{
	char plant[1024], *end = plant;

	for (int chip = 0; chip < 4; chip++)
		end += sprintf(end, "[chip %d]\naddress = %d\ninterrupt = %s\n", chip, 3 - chip,
			       interrupt);
	board_start(4, "%s", plant);
	for (int i = 0; i < 16; i++) {
		sprintf(plant, "%d", 100 + i);
		device_set(i, "present", "yes");
		device_set(i, "pv", plant);
	}
	board_bind();
}

TEST_F(chip, four_chips_share_a_select_and_fail_alone)
{
	start_four_chips(strstr(keys, "interrupt = yes") ? "yes" : "no");
	for (int i = 0; i < 16; i++) {
		if (channel(i)->type == HART_TYPE_OUTPUT)
			ASSERT_EQ(0, switch_on(i, 4000 + 1000 * i));
	}
	for (int i = 0; i < 16; i++)
		ASSERT_TRUE(RUN_UNTIL(pv_of(i, 0) == 100 + i));

	sim_set("chip1", "fault", "absent");
	sim_set("chip2", "restart", "yes");
	for (int i = 0; i < 16; i++)
		loop_set(i, "efficiency", "0");
	board_run(SECONDS(6));
	EXPECT_EQ(ALARM(CARD_LOST), alarms_of(4));
	EXPECT_STREQ("0 14000 0 14000", terminal_text(10, "history"));
	for (int i = 0; i < 16; i += i == 3 ? 9 : 1) {
		EXPECT_EQ(0, alarms_of(i));
		EXPECT_EQ(i % 4 < 2 ? 12000 : 4000 + 1000 * i, sample_of(i));
		EXPECT_GE(loop_get(i, "efficiency"), 98);
		EXPECT_EQ(0, loop_get(i, "violations"));
	}
}

TEST_HARNESS_MAIN
