// SPDX-License-Identifier: GPL-2.0
/* No output moves unless someone asked, as the simulated card's own current shows. */

#include "lib/mailbox.h"

#define WATCHDOG_ALARM BIT_ULL(HART_ALARM_APP_WATCHDOG)

static long current_of(unsigned int index)
{
	char key[16];

	snprintf(key, sizeof(key), "current[%u]", index);
	return sim_get("0.0", key);
}

/* The lowest and the highest current of output 0 since watch(), looked at in every scan. */
static long lowest, highest;

static void watched_scan(void)
{
	scan(1);
	lowest = min(lowest, current_of(0));
	highest = max(highest, current_of(0));
}

static void watch(void)
{
	lowest = current_of(0);
	highest = lowest;
	host_meanwhile = watched_scan;
}

static void pass(int scans)
{
	while (scans--)
		watched_scan();
}

static int change(unsigned int index, enum hart_setting id, s32 value)
{
	return hart_config_set_one(channel(index), id, value, HART_CONFIG_SHARED);
}

static int switch_on(unsigned int index, s32 ua)
{
	int err = hart_output_write(channel(index), ua);

	if (err)
		return err;
	return change(index, HART_SET_POWERDOWN, 0);
}

static struct hart_status status_of(unsigned int index)
{
	struct hart_status status = {};

	hart_channel_status(channel(index), &status);
	return status;
}

/* clang-format off */
FIXTURE(output) {};

FIXTURE_VARIANT(output) {
	const char *name;
	enum hart_model_code model;
	const char *rejection;
};

FIXTURE_VARIANT_ADD(output, of4ih) { "1769sc-of4ih", HART_MODEL_1769SC_OF4IH, "0x401" };
FIXTURE_VARIANT_ADD(output, oe8h) { "1794-oe8h", HART_MODEL_1794_OE8H, "2" };
/* clang-format on */

/* Output 0 has 12 mA, and 6 mA for a fault. */
FIXTURE_SETUP(output)
{
	insert(variant->name);
	bind_driver(variant->model);
	scan(20);
	ASSERT_EQ(0, change(0, HART_SET_FAULT_VALUE, 6000));
	ASSERT_EQ(0, change(0, HART_SET_FAULT_MODE, HART_SAFE_VALUE));
	ASSERT_EQ(0, switch_on(0, 12000));
	scan(5);
	watch();
	ASSERT_EQ(12000, lowest);
}

FIXTURE_TEARDOWN(output)
{
}

TEST_F(output, asked_off_is_not_confirmed_off)
{
	sim_set("0.0", "fault", "deaf");
	EXPECT_EQ(-ETIMEDOUT, change(0, HART_SET_POWERDOWN, 1));
	EXPECT_EQ(HART_STATUS_OFF_UNCONFIRMED, status_of(0).flags);
	EXPECT_EQ(-EBUSY, change(0, HART_SET_FORMAT, HART_FORMAT_PERCENT));
	EXPECT_EQ(-EBUSY, hart_output_write(channel(0), 9000));
	EXPECT_EQ(-ETIMEDOUT, change(0, HART_SET_POWERDOWN, 1));
	pass(50);
	EXPECT_EQ(12000, lowest);
	EXPECT_EQ(12000, highest);

	sim_set("0.0", "fault", "none");
	EXPECT_EQ(0, change(0, HART_SET_FORMAT, HART_FORMAT_PERCENT));
	EXPECT_EQ(0, current_of(0));
	EXPECT_EQ(0, status_of(0).flags);
}

TEST_F(output, nor_is_it_after_a_reload)
{
	ASSERT_EQ(0, change(0, HART_SET_FAULT_MODE, HART_SAFE_HOLD));
	sim_set("0.0", "fault", "deaf");
	EXPECT_EQ(-ETIMEDOUT, change(0, HART_SET_POWERDOWN, 1));
	rack_unbind();
	bind_driver(variant->model);
	watch();
	pass(10);
	EXPECT_EQ(-EBUSY, change(0, HART_SET_FORMAT, HART_FORMAT_PERCENT));
	EXPECT_EQ(-EBUSY, hart_output_write(channel(0), 9000));
	pass(10);
	EXPECT_EQ(12000, lowest);
	EXPECT_EQ(12000, highest);
}

TEST_F(output, the_watchdog_guards_an_output_until_it_is_confirmed_off)
{
	ASSERT_EQ(0, change(0, HART_SET_APP_WATCHDOG, 5000));
	sim_set("0.0", "fault", "deaf");
	EXPECT_EQ(-ETIMEDOUT, change(0, HART_SET_POWERDOWN, 1));
	EXPECT_EQ(12000, current_of(0));
	pass(300);
	EXPECT_EQ(6000, current_of(0));
	EXPECT_TRUE(status_of(0).alarms & WATCHDOG_ALARM);

	sim_set("0.0", "fault", "none");
	pass(20);
	EXPECT_EQ(0, current_of(0));
	EXPECT_FALSE(status_of(0).alarms & WATCHDOG_ALARM);
}

TEST_F(output, and_one_that_may_have_come_on)
{
	ASSERT_EQ(0, change(0, HART_SET_POWERDOWN, 1));
	ASSERT_EQ(0, change(0, HART_SET_APP_WATCHDOG, 1000));
	sim_set("0.0", "fault", "deaf");
	EXPECT_EQ(-ETIMEDOUT, change(0, HART_SET_POWERDOWN, 0));
	pass(300);
	EXPECT_TRUE(status_of(0).alarms & WATCHDOG_ALARM);
	EXPECT_EQ(0, current_of(0));
}

TEST_F(output, after_a_trip_it_starts_at_the_value_last_written)
{
	ASSERT_EQ(0, change(0, HART_SET_APP_WATCHDOG, 1000));
	pass(110);
	ASSERT_EQ(6000, current_of(0));
	ASSERT_EQ(0, change(0, HART_SET_POWERDOWN, 1));
	EXPECT_EQ(12000, highest);

	ASSERT_EQ(0, change(0, HART_SET_POWERDOWN, 0));
	EXPECT_EQ(12000, current_of(0));
	EXPECT_FALSE(status_of(0).alarms & WATCHDOG_ALARM);
	pass(110);
	EXPECT_EQ(6000, current_of(0));
}

TEST_F(output, a_new_watchdog_time_ends_neither_the_fault_value_nor_its_alarm)
{
	ASSERT_EQ(0, change(0, HART_SET_APP_WATCHDOG, 1000));
	pass(110);
	for (s32 ms = 60000; ms >= 0; ms -= 60000) {
		ASSERT_EQ(0, change(0, HART_SET_APP_WATCHDOG, ms));
		pass(10);
		EXPECT_EQ(6000, current_of(0));
		EXPECT_TRUE(status_of(0).alarms & WATCHDOG_ALARM);
	}

	ASSERT_EQ(0, hart_output_write(channel(0), 9000));
	pass(2);
	EXPECT_EQ(9000, current_of(0));
	EXPECT_FALSE(status_of(0).alarms & WATCHDOG_ALARM);
}

TEST_F(output, a_rejected_power_down_is_offered_again)
{
	sim_set("0.0", "reject-next", variant->rejection);
	EXPECT_EQ(-EREMOTEIO, change(0, HART_SET_POWERDOWN, 1));
	EXPECT_EQ(-EBUSY, hart_output_write(channel(0), 19000));
	pass(20);
	EXPECT_EQ(0, current_of(0));
	EXPECT_EQ(12000, highest);
	EXPECT_EQ(0, hart_output_write(channel(0), 19000));
}

TEST_F(output, one_that_is_off_reports_no_current)
{
	ASSERT_EQ(0, change(0, HART_SET_POWERDOWN, 1));
	ASSERT_EQ(0, change(0, HART_SET_FORMAT, HART_FORMAT_PERCENT));
	pass(5);
	EXPECT_EQ(0, status_of(0).analog);
	EXPECT_EQ(12000, status_of(0).output);
}

/* clang-format off */
FIXTURE(oe8h) {};
/* clang-format on */

FIXTURE_SETUP(oe8h)
{
	insert("1794-oe8h");
	bind_driver(HART_MODEL_1794_OE8H);
	scan(20);
}

FIXTURE_TEARDOWN(oe8h)
{
}

static int calibrate(enum hart_calibration_step step)
{
	return hart_job_calibrate(channel(0), &client, &(struct hart_calibration){ step, 1000 });
}

static bool reach_the_high_point(void)
{
	for (int step = HART_CAL_LOW; step <= HART_CAL_HIGH; step++) {
		if (calibrate(step))
			return false;
	}
	scan(2);
	return current_of(0) == 20000;
}

TEST_F(oe8h, switching_off_ends_a_calibration)
{
	ASSERT_TRUE(reach_the_high_point());
	EXPECT_EQ(0, change(0, HART_SET_POWERDOWN, 1));
	EXPECT_EQ(0, current_of(0));
	EXPECT_EQ(-EPROTO, calibrate(HART_CAL_HIGH_CURRENT));
	EXPECT_EQ(0, change(0, HART_SET_FAULT_VALUE, 5000));
}

TEST_F(oe8h, a_new_label_does_not)
{
	struct hart_config config = {};

	ASSERT_TRUE(reach_the_high_point());
	hart_config_get(channel(0), &config);
	strscpy(config.label, "FV-1", sizeof(config.label));
	EXPECT_EQ(0, hart_config_set(channel(0), &config));
	scan(20);
	EXPECT_EQ(20000, current_of(0));
}

TEST_F(oe8h, a_test_point_that_a_deaf_module_keeps_is_not_called_off)
{
	ASSERT_TRUE(reach_the_high_point());
	sim_set("0.0", "fault", "deaf");
	hart_job_close(rack_slot.card, &client);
	EXPECT_EQ(-ETIMEDOUT, change(0, HART_SET_POWERDOWN, 1));
}

/* 1797-IN003J, page 28. */
TEST_F(oe8h, a_pair_that_is_off_carries_nothing)
{
	sim_set("0.0", "wire-off-current", "yes");
	scan(2);
	EXPECT_EQ(0, current_of(0));
	ASSERT_EQ(0, switch_on(1, 12000));
	EXPECT_EQ(2000, current_of(0));
	EXPECT_EQ(0, current_of(2));
	ASSERT_EQ(0, change(1, HART_SET_POWERDOWN, 1));
	EXPECT_EQ(0, current_of(0));
	EXPECT_EQ(0, current_of(1));
}

TEST_F(oe8h, a_reload_keeps_loop_faults)
{
	ASSERT_EQ(0, change(2, HART_SET_LOOP_FAULTS, 0));
	ASSERT_EQ(0, switch_on(3, 12000));
	rack_unbind();
	bind_driver(HART_MODEL_1794_OE8H);
	scan(20);
	EXPECT_EQ(1, hart_setting(channel(0), HART_SET_LOOP_FAULTS));
	EXPECT_EQ(0, hart_setting(channel(2), HART_SET_LOOP_FAULTS));
	EXPECT_EQ(12000, current_of(3));
}

static void break_and_mend(const char *device)
{
	sim_set(device, "wiring", "open");
	scan(5);
	sim_set(device, "wiring", "good");
	scan(5);
}

/* Output 1 is on, so the pair detects lead breaks. */
static bool latch_output_0_while_it_is_off(void)
{
	if (change(0, HART_SET_LATCH_ALARMS, 1) ||
	    change(0, HART_SET_FAULT_MODE, HART_SAFE_MAXIMUM) || switch_on(1, 12000))
		return false;
	break_and_mend("0.0.0");
	watch();
	return window[WORD_INPUT] & 0x0100;
}

TEST_F(oe8h, switching_on_clears_the_latch_first)
{
	ASSERT_TRUE(latch_output_0_while_it_is_off());
	EXPECT_EQ(0, switch_on(0, 4000));
	EXPECT_EQ(4000, current_of(0));
	pass(20);
	EXPECT_EQ(4000, highest);
}

TEST_F(oe8h, but_does_not_release_another_output)
{
	ASSERT_TRUE(latch_output_0_while_it_is_off());
	break_and_mend("0.0.1");
	EXPECT_EQ(-EBUSY, switch_on(0, 4000));
	EXPECT_EQ(0, switch_on(2, 8000));
	pass(20);
	EXPECT_EQ(0, highest);
	EXPECT_EQ(22000, current_of(1));
	EXPECT_EQ(HART_STATUS_ANALOG_BAD, status_of(1).flags);

	ASSERT_EQ(0, hart_channel_unlatch(channel(1), 0));
	pass(20);
	EXPECT_EQ(0, switch_on(0, 4000));
	EXPECT_EQ(4000, highest);
}

TEST_HARNESS_MAIN
