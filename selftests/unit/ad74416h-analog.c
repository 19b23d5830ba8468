// SPDX-License-Identifier: GPL-2.0
/* The AD74416H's inputs, outputs and alarms, with the real driver on hartsim's chip. */

#include <kselftest_harness.h>

#include "lib/board.h"

/* clang-format off */
FIXTURE(chip) {};

FIXTURE_VARIANT(chip) {
	const char *keys;
};

FIXTURE_VARIANT_ADD(chip, interrupt) { "interrupt = yes\nlatch = select\nreference = external" };
FIXTURE_VARIANT_ADD(chip, polled) { "interrupt = no\nlatch = shift\nreference = internal" };
/* clang-format on */

static const char *keys;

FIXTURE_SETUP(chip)
{
	srandom(1);
	keys = variant->keys;
}

FIXTURE_TEARDOWN(chip)
{
	EXPECT_EQ(0, board_broken_rules());
}

static void start(const char *functions)
{
	board_start(1, "[chip 0]\n%s\nfunctions = %s\n", keys, functions);
	for (int i = 0; i < 4; i++)
		device_set(i, "signal", "12");
	board_bind();
	board_run(SECONDS(1));
}

/* Return: an input's count, once it has had time for two sequences and for its alerts to lapse. */
static s32 measure(int number, const char *signal)
{
	device_set(number, "signal", signal);
	board_run(HART_MSEC(1200));
	return sample_of(number);
}

static unsigned int known_frames;

static void look_for_known_frames(const u8 *frame)
{
	static const u8 known[][5] = { { 0x00, 0x6e, 0x00, 0x7a, 0x88 },
				       { 0x00, 0x74, 0x15, 0xfa, 0x32 } };

	for (size_t i = 0; i < ARRAY_SIZE(known); i++)
		known_frames |= !memcmp(frame, known[i], sizeof(known[i])) << i;
}

/* A frame just after the power-up spoils the calibration, which makes the driver reset the chip. */
TEST_F(chip, sends_the_data_sheets_frames_and_mends_a_disturbed_reset)
{
	u8 nop[5] = {}, reply[5];

	board_start(1, "[chip 0]\n%s\n[device chip0.0.0]\n", keys);
	board.before_frame = look_for_known_frames;
	sim_set("chip0", "restart", "yes");
	sim_spi(nop, reply, sizeof(nop), clock_ns / 1000);
	board_bind();
	board_run(SECONDS(1));
	EXPECT_EQ(3, known_frames);
	EXPECT_EQ(2, sim_get("chip0", "resets"));
	EXPECT_EQ(12000, sample_of(0));
}

TEST_F(chip, a_start_resets_nothing_and_drives_nothing)
{
	start("1 2 10 0");
	EXPECT_EQ(0, sim_get("chip0", "resets"));
	for (int i = 0; i < 4; i++) {
		EXPECT_STREQ("0", terminal_text(i, "history"));
		EXPECT_EQ(0, terminal_get(i, "function"));
		EXPECT_EQ(0, alarms_of(i));
	}
}

TEST_F(chip, each_current_input_gives_microamps)
{
	static const int functions[] = { 4, 5, 11, 12 };

	start("4 5 11 12");
	for (int i = 0; i < 4; i++) {
		EXPECT_EQ(functions[i], terminal_get(i, "function"));
		EXPECT_EQ(4000, measure(i, "4"));
		EXPECT_EQ(12345, measure(i, "12.3454"));
		EXPECT_EQ(12346, measure(i, "12.3456"));
		EXPECT_EQ(20000, measure(i, "20"));
		EXPECT_EQ(0, alarms_of(i));
		EXPECT_EQ(24900, measure(i, "24.9"));
	}
}

TEST_F(chip, a_voltage_input_gives_millivolts)
{
	start("3 0 0 0");
	EXPECT_EQ(0, measure(0, "0"));
	EXPECT_EQ(7654, measure(0, "7.654"));
	ASSERT_EQ(0, change(0, HART_SET_RANGE, HART_RANGE_BIPOLAR_10_V));
	EXPECT_EQ(-9999, measure(0, "-9.999"));
	EXPECT_EQ(0, alarms_of(0));

	EXPECT_EQ(NO_SAMPLE, measure(0, "12.5"));
	EXPECT_EQ(ALARM(OVER_RANGE), alarms_of(0));
	EXPECT_EQ(NO_SAMPLE, measure(0, "-12.5"));
	EXPECT_EQ(ALARM(UNDER_RANGE), alarms_of(0));
}

TEST_F(chip, an_output_starts_at_4_ma_or_the_value_asked_and_at_no_other)
{
	start("2 10 2 10");
	for (int i = 0; i < 2; i++) {
		ASSERT_EQ(0, change(i, HART_SET_POWERDOWN, 0));
		ASSERT_EQ(0, switch_on(i + 2, 17000));
	}
	board_run(SECONDS(1));
	for (int i = 0; i < 2; i++) {
		EXPECT_STREQ("0 4000", terminal_text(i, "history"));
		EXPECT_STREQ("0 17000", terminal_text(i + 2, "history"));
		EXPECT_EQ(4000, sample_of(i));
		EXPECT_EQ(17000, sample_of(i + 2));
	}
}

TEST_F(chip, a_current_output_reaches_both_ends_and_no_further)
{
	start("0 0 10 0");
	ASSERT_EQ(0, change(2, HART_SET_ANALOG_ONLY, 1));
	ASSERT_EQ(0, change(2, HART_SET_RANGE, HART_RANGE_0_20_MA));
	ASSERT_EQ(0, switch_on(2, 20000));
	/* 20 / 25 x 65536 = 52428.8, in DAC_CODE of channel 2. */
	EXPECT_EQ(52429, sim_get("chip0", "register[0x22]"));
	EXPECT_EQ(-ERANGE, hart_output_write(channel(2), 20001));
	EXPECT_EQ(-ERANGE, hart_output_write(channel(2), 25000));
	EXPECT_EQ(-ERANGE, hart_output_write(channel(2), -1));
	EXPECT_EQ(0, hart_output_write(channel(2), 1));
	EXPECT_EQ(0, hart_output_write(channel(2), 0));
	EXPECT_STREQ("0 20000 1 0", terminal_text(2, "history"));
	EXPECT_EQ(0xffff, ad74416h_dac_code(AD74416H_CURRENT_OUT, false, 25000));
}

/* A code is 0.38 uA, so every count has a code that rounds back to it. */
TEST_F(chip, every_current_is_driven_to_the_microamp)
{
	start("2 0 0 0");
	ASSERT_EQ(0, switch_on(0, 4000));
	for (int ua = 4000; ua <= 20000; ua += 37) {
		ASSERT_EQ(0, hart_output_write(channel(0), ua));
		ASSERT_EQ(ua, terminal_get(0, "current"));
	}
}

/* These voltages are whole codes: 3 V is 0x4000 of 12 V, and -6 V is 0x4000 of 24 V from -12 V. */
TEST_F(chip, a_voltage_output_starts_from_0_v_in_both_ranges)
{
	start("1 0 0 0");
	ASSERT_EQ(0, switch_on(0, 3000));
	board_run(SECONDS(1));
	EXPECT_EQ(300, sample_of(0));
	EXPECT_EQ(-EBUSY, change(0, HART_SET_RANGE, HART_RANGE_BIPOLAR_10_V));

	ASSERT_EQ(0, change(0, HART_SET_POWERDOWN, 1));
	ASSERT_EQ(0, change(0, HART_SET_RANGE, HART_RANGE_BIPOLAR_10_V));
	ASSERT_EQ(0, switch_on(0, -6000));
	board_run(SECONDS(1));
	EXPECT_EQ(-600, sample_of(0));
	ASSERT_EQ(0, change(0, HART_SET_POWERDOWN, 1));
	EXPECT_STREQ("0 3000000 0 -6000000 0", terminal_text(0, "history"));
}

TEST_F(chip, switching_one_output_leaves_the_other_channels_alone)
{
	start("12 5 10 10");
	ASSERT_EQ(0, switch_on(3, 9000));
	for (int i = 0; i < 3; i++) {
		ASSERT_EQ(0, switch_on(2, 15000));
		ASSERT_EQ(0, change(2, HART_SET_POWERDOWN, 1));
		EXPECT_EQ(0, terminal_get(2, "function"));
		EXPECT_EQ(0, terminal_get(2, "current"));
		EXPECT_EQ(12000, sample_of(0));
		EXPECT_EQ(12000, sample_of(1));
	}
	EXPECT_STREQ("0 15000 0 15000 0 15000 0", terminal_text(2, "history"));
	EXPECT_STREQ("0 9000", terminal_text(3, "history"));
}

TEST_F(chip, an_inputs_open_wire_and_short_circuit)
{
	start("4 5 11 12");
	for (int i = 0; i < 4; i++) {
		device_set(i, "wiring", "open");
		board_run(SECONDS(2));
		EXPECT_EQ(ALARM(OPEN_WIRE),
			  alarms_of(i) & (ALARM(OPEN_WIRE) | ALARM(SHORT_CIRCUIT)));
		device_set(i, "wiring", "short");
		board_run(SECONDS(2));
		EXPECT_EQ(ALARM(SHORT_CIRCUIT),
			  alarms_of(i) & (ALARM(OPEN_WIRE) | ALARM(SHORT_CIRCUIT)));
		device_set(i, "wiring", "good");
		board_run(SECONDS(2));
		EXPECT_EQ(0, alarms_of(i));
		EXPECT_EQ(12000, sample_of(i));
	}
	EXPECT_EQ(4, notices[HART_ALARM_OPEN_WIRE]);
	EXPECT_EQ(4, notices[HART_ALARM_SHORT_CIRCUIT]);
}

TEST_F(chip, an_outputs_open_wire_and_short_circuit_are_one_event_each)
{
	start("1 0 10 0");
	ASSERT_EQ(0, switch_on(0, 3000));
	ASSERT_EQ(0, switch_on(2, 12000));
	device_set(0, "wiring", "short");
	device_set(2, "wiring", "open");
	board.interrupts = 0;
	board_run(SECONDS(5));
	EXPECT_EQ(ALARM(SHORT_CIRCUIT), alarms_of(0));
	EXPECT_EQ(ALARM(OPEN_WIRE), alarms_of(2));
	EXPECT_EQ(0, sample_of(2));
	EXPECT_LE(board.interrupts, 2);

	device_set(0, "wiring", "good");
	device_set(2, "wiring", "good");
	board_run(SECONDS(1));
	EXPECT_EQ(0, alarms_of(0) | alarms_of(2));
	EXPECT_EQ(1, notices[HART_ALARM_OPEN_WIRE]);
	EXPECT_EQ(1, notices[HART_ALARM_SHORT_CIRCUIT]);
	EXPECT_STREQ("0 12000", terminal_text(2, "history"));
}

static bool saw_wrong_sample;

static void watch_input(void)
{
	saw_wrong_sample |= sample_of(0) != NO_SAMPLE && sample_of(0) != 12000;
}

/* A low supply leaves the loop unfed, and the ADC then measures a 0 mA that is not the signal. */
TEST_F(chip, a_low_supply_is_a_card_fault_and_no_sample)
{
	start("12 0 10 0");
	ASSERT_EQ(0, switch_on(2, 12000));
	board.after_step = watch_input;
	for (int ms = 10; ms < 700; ms += 70) {
		sim_set("chip0", "supply", "low");
		board_run(HART_MSEC(ms));
		sim_set("chip0", "supply", "good");
		board_run(HART_MSEC(200));
		EXPECT_EQ(HART_CARD_ERROR_SUPPLY, channel(0)->card->error);
		EXPECT_EQ(ALARM(CARD_FAULT), alarms_of(2));
		board_run(SECONDS(1));
		EXPECT_EQ(0, alarms_of(0) | alarms_of(2));
		EXPECT_EQ(12000, sample_of(0));
		EXPECT_EQ(12000, terminal_get(2, "current"));
	}
	EXPECT_FALSE(saw_wrong_sample);
	EXPECT_EQ(0, notices[HART_ALARM_OPEN_WIRE]);
}

/* The ADC ends its last sequence during the stall, and the supply's alarm lapses meanwhile. */
TEST_F(chip, a_stall_lets_no_sample_from_a_low_supply_through)
{
	start("12 12 12 12");
	board.after_step = watch_input;
	sim_set("chip0", "supply", "low");
	board_run(HART_MSEC(500));
	ASSERT_TRUE(RUN_UNTIL(clock_ns - board.chips[0]->adc.result_at < HART_MSEC(10)));
	board_run(HART_MSEC(60));
	board_poke(0x39, 0x000f);
	sim_set("chip0", "supply", "good");
	board_run(HART_MSEC(100));
	board_stall(HART_MSEC(600));
	EXPECT_TRUE(RUN_UNTIL(sample_of(0) == 12000));
	EXPECT_FALSE(saw_wrong_sample);
}

TEST_F(chip, heat_and_a_damaged_frame_are_card_faults)
{
	start("4 0 0 0");
	sim_set("chip0", "hot", "yes");
	board_run(SECONDS(3));
	EXPECT_EQ(HART_CARD_ERROR_TEMPERATURE, channel(0)->card->error);
	EXPECT_EQ(12000, sample_of(0));
	sim_set("chip0", "hot", "no");
	board_run(SECONDS(1));
	EXPECT_EQ(0, alarms_of(0));
	EXPECT_EQ(4, notices[HART_ALARM_CARD_FAULT]);

	sim_set("chip0", "spoil-requests", "1");
	board_run(SECONDS(1));
	EXPECT_EQ(HART_CARD_ERROR_BUS, channel(0)->card->error);
	board_run(SECONDS(6));
	EXPECT_EQ(0, alarms_of(0));
}

TEST_F(chip, an_adc_that_stops_is_a_card_fault_and_is_started_again)
{
	start("4 0 0 0");
	board_poke(0x39, 0x0001);
	board_run(HART_MSEC(200));
	device_set(0, "signal", "7");
	ASSERT_TRUE(RUN_UNTIL(channel(0)->card->error == HART_CARD_ERROR_ADC));
	EXPECT_EQ(NO_SAMPLE, sample_of(0));
	EXPECT_EQ(7000, measure(0, "7"));
	EXPECT_EQ(0, alarms_of(0));
}

/* The test itself breaks a rule here: it changes the start delay of an output that is on. */
TEST_F(chip, an_output_that_has_shut_down_is_started_again)
{
	start("10 0 0 0");
	ASSERT_EQ(0, switch_on(0, 12000));
	board_poke(0x05, sim_get("chip0", "register[0x05]") | 0x0200);
	EXPECT_EQ(1, board_broken_rules());
	sim_set("chip0", "broken-rules", "0");
	board_run(SECONDS(2));
	EXPECT_STREQ("0 12000 0 12000", terminal_text(0, "history"));
	EXPECT_EQ(4, notices[HART_ALARM_CARD_FAULT]);
	EXPECT_EQ(0, alarms_of(0));
}

/* A new start delay shuts output 0 down. That breaks a rule, which is not held against the driver. */
static void shut_down(void)
{
	board_poke(0x05, sim_get("chip0", "register[0x05]") ^ 0x0200);
	sim_set("chip0", "broken-rules", "0");
}

TEST_F(chip, an_output_that_shuts_down_twice_is_started_twice)
{
	start("2 0 0 0");
	ASSERT_EQ(0, switch_on(0, 12000));
	for (int i = 0; i < 2; i++) {
		shut_down();
		ASSERT_TRUE(RUN_UNTIL(terminal_get(0, "current") == 12000));
	}
	EXPECT_STREQ("0 12000 0 12000 0 12000", terminal_text(0, "history"));
}

TEST_F(chip, a_shutdown_between_two_drivers_is_mended)
{
	start("2 0 0 0");
	ASSERT_EQ(0, switch_on(0, 12000));
	board_unbind();
	shut_down();
	board_bind();
	EXPECT_TRUE(RUN_UNTIL(terminal_get(0, "current") == 12000));
}

/* The boot loader's output has had a shutdown and an open wire, but is healthy now. */
TEST_F(chip, old_alerts_raise_no_alarm_and_move_no_output)
{
	board_start(1, "[chip 0]\n%s\nfunctions = 2 0 0 0\n[device chip0.0.0]\n", keys);
	if (strstr(keys, "internal"))
		board_poke(0x38, 0x2000);
	board_poke(0x0a, 0x6000);
	board_poke(0x01, 2);
	device_set(0, "wiring", "open");
	board_stall(HART_MSEC(50));
	device_set(0, "wiring", "good");
	shut_down();
	board_poke(0x01, 0);
	board_poke(0x01, 2);
	ASSERT_EQ(0x60, sim_get("chip0", "register[0x58]"));
	sim_set("chip0", "history", "clear");
	board_bind();
	board_run(SECONDS(1));
	EXPECT_STREQ("9375", terminal_text(0, "history"));
	EXPECT_EQ(0, notices[HART_ALARM_OPEN_WIRE] + notices[HART_ALARM_CARD_FAULT]);
}

static void disturb_a_reset(void)
{
	u8 nop[5] = {}, reply[5];

	sim_set("chip0", "restart", "yes");
	sim_spi(nop, reply, sizeof(nop), clock_ns / 1000);
	board_stall(HART_MSEC(2));
}

static void disturb_before_the_flag_is_cleared(const u8 *frame)
{
	if (frame[1] != 0x3f)
		return;
	board.before_frame = NULL;
	disturb_a_reset();
}

TEST_F(chip, a_disturbed_reset_during_the_start_is_mended)
{
	board_start(1, "[chip 0]\n%s\n[device chip0.0.0]\n", keys);
	board.before_frame = disturb_before_the_flag_is_cleared;
	board_bind();
	board_run(SECONDS(1));
	EXPECT_EQ(2, sim_get("chip0", "resets"));
	EXPECT_EQ(12000, sample_of(0));
}

/* A boot loader has cleared the reset flag, so the driver cannot tell that a reset is harmless. */
TEST_F(chip, an_uncalibrated_chip_gives_no_value_until_its_reset)
{
	board_start(1, "[chip 0]\n%s\nfunctions = 12 0 0 0\n[device chip0.0.0]\n", keys);
	disturb_a_reset();
	board_poke(0x3f, 1);
	board_bind();
	board_run(SECONDS(3));
	EXPECT_EQ(HART_CARD_ERROR_SUPPLY, channel(0)->card->error);
	EXPECT_EQ(NO_SAMPLE, sample_of(0));
	sim_set("chip0", "broken-rules", "0");
	sim_set("chip0", "restart", "yes");
	EXPECT_TRUE(RUN_UNTIL(sample_of(0) == 12000 && !channel(0)->card->error));
}

static void drop_functions(const u8 *frame)
{
	if (frame[1] == 0x0d)
		sim_set("chip0", "spoil-requests", "1");
}

static void drop_adc_starts(const u8 *frame)
{
	if (frame[1] == 0x39 && frame[2] == 0x02)
		sim_set("chip0", "spoil-requests", "1");
}

TEST_F(chip, a_change_that_the_chip_does_not_take_is_refused_in_time)
{
	u64 asked_at;

	start("4 2 0 0");
	board.before_frame = drop_functions;
	asked_at = clock_ns;
	EXPECT_EQ(-ETIMEDOUT, switch_on(1, 12000));
	EXPECT_LT(clock_ns - asked_at, SECONDS(3));
	EXPECT_EQ(7000, measure(0, "7"));
}

TEST_F(chip, a_setup_that_keeps_failing_is_a_card_fault_and_no_sample)
{
	start("4 2 0 0");
	board.before_frame = drop_adc_starts;
	EXPECT_EQ(-ETIMEDOUT, switch_on(1, 12000));
	board_run(SECONDS(1));
	EXPECT_EQ(HART_CARD_ERROR_UNCONFIGURED, channel(0)->card->error);
	EXPECT_EQ(NO_SAMPLE, sample_of(0));
	board.before_frame = NULL;
	EXPECT_TRUE(RUN_UNTIL(sample_of(0) == 12000 && !alarms_of(0)));
}

/* After this stall, the setup still has to wait for the output to settle. */
static void stall_before_the_function(const u8 *frame)
{
	if (frame[1] != 0x0d)
		return;
	board.before_frame = NULL;
	board_stall(SECONDS(3));
}

TEST_F(chip, a_slow_host_does_not_fail_a_change)
{
	start("4 10 0 0");
	board.before_frame = stall_before_the_function;
	EXPECT_EQ(0, switch_on(1, 12000));
}

static void keep_output_1_unsettled(u8 *reply)
{
	if (reply[1] == 0x11)
		reply[2] &= ~0x01;
}

TEST_F(chip, an_output_that_never_settles_holds_up_no_other_channel)
{
	start("12 10 0 0");
	device_set(0, "present", "yes");
	ASSERT_EQ(0, switch_on(1, 12000));
	board.edit_reply = keep_output_1_unsettled;
	sim_set("chip0", "restart", "yes");
	board_run(SECONDS(3));
	EXPECT_EQ(HART_CARD_ERROR_UNCONFIGURED, channel(0)->card->error);
	EXPECT_EQ(12000, sample_of(0));
	EXPECT_TRUE(RUN_UNTIL(pv_of(0, 0) >= 0));
}

TEST_F(chip, an_adc_that_stops_while_an_output_settles_is_started_again)
{
	start("4 10 0 0");
	ASSERT_EQ(0, switch_on(1, 12000));
	board.edit_reply = keep_output_1_unsettled;
	sim_set("chip0", "restart", "yes");
	ASSERT_TRUE(RUN_UNTIL(sim_get("chip0", "register[0x39]")));
	board_poke(0x39, 0x0003);
	ASSERT_TRUE(RUN_UNTIL(channel(0)->card->error == HART_CARD_ERROR_ADC));
	board.edit_reply = NULL;
	EXPECT_EQ(7000, measure(0, "7"));
}

TEST_F(chip, no_sample_outlasts_a_sleep)
{
	start("4 2 0 0");
	ASSERT_EQ(0, switch_on(1, 12000));
	ASSERT_TRUE(RUN_UNTIL(sample_of(1) == 12000));
	board_stall(SECONDS(10));
	ad74416h_forget(board.chips[0]);
	EXPECT_EQ(NO_SAMPLE, sample_of(0));
	EXPECT_EQ(NO_SAMPLE, sample_of(1));
	EXPECT_TRUE(RUN_UNTIL(sample_of(0) == 12000 && sample_of(1) == 12000));
}

static void watch_measured_current(void)
{
	saw_wrong_sample |= sample_of(1) == 12000 && !terminal_get(1, "current");
}

TEST_F(chip, a_measured_current_ends_when_its_output_goes_off)
{
	start("4 2 0 0");
	ASSERT_EQ(0, switch_on(1, 12000));
	ASSERT_TRUE(RUN_UNTIL(sample_of(1) == 12000));
	board.after_step = watch_measured_current;
	ASSERT_EQ(0, change(1, HART_SET_POWERDOWN, 1));
	EXPECT_FALSE(saw_wrong_sample);
}

TEST_F(chip, an_application_watchdog_drives_the_fault_value)
{
	start("0 0 10 0");
	EXPECT_EQ(-EOPNOTSUPP, change(2, HART_SET_FAULT_MODE, HART_SAFE_VALUE));
	ASSERT_EQ(0, change(2, HART_SET_APP_WATCHDOG, 2000));
	ASSERT_EQ(0, change(2, HART_SET_FAULT_VALUE, 6000));
	ASSERT_EQ(0, change(2, HART_SET_FAULT_MODE, HART_SAFE_VALUE));
	ASSERT_EQ(0, switch_on(2, 12000));
	board_run(HART_MSEC(1990));
	EXPECT_STREQ("0 12000", terminal_text(2, "history"));
	board_run(HART_MSEC(20));
	EXPECT_STREQ("0 12000 6000", terminal_text(2, "history"));
	EXPECT_EQ(ALARM(APP_WATCHDOG), alarms_of(2));
}

TEST_HARNESS_MAIN
