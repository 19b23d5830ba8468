// SPDX-License-Identifier: GPL-2.0
/* Analog outputs, set through IIO and watched from the card's side. */

#include <math.h>

#include "harness.h"

/* Channel 3's loop is open, so no field device takes part. */
#define CURRENT()   plant_get("0.0 current[3]")
#define HISTORY()   plant_text("0.0 history[3]")
#define IMAGE_VALUE "0.0 word[0x206]"

FIXTURE(output)
{
	struct hart_chan *chan;
	struct hart_monitor *monitor;
};

FIXTURE_SETUP(output)
{
	rig_reset();
	self->chan = rig_open(3, HART_OPEN_WRITE);
	self->monitor = rig_monitor();
}

FIXTURE_TEARDOWN(output)
{
}

static bool drive(struct hart_chan *chan, const char *raw, long ua)
{
	return !iio_write(chan, "raw", raw) && !iio_write(chan, "powerdown", "0") &&
	       EVENTUALLY(CURRENT() == ua);
}

TEST_F(output, is_off_until_asked_and_then_starts_at_4_ma)
{
	EXPECT_STREQ("1769sc-of4ih", read_file("/sys/class/hart/hart3/iio/name"));
	EXPECT_STREQ("1", iio_read(self->chan, "powerdown"));
	EXPECT_STREQ("0.001000000", iio_read(self->chan, "scale"));
	EXPECT_STREQ("0", iio_read(self->chan, "offset"));
	EXPECT_STREQ("[4000 1 20000]", iio_read(self->chan, "raw_available"));
	rig_wait_scans(5);
	EXPECT_STREQ("0", HISTORY());

	ASSERT_EQ(0, iio_write(self->chan, "powerdown", "0"));
	EXPECT_STREQ("0 4000", HISTORY());
	ASSERT_TRUE(drive(self->chan, "12345", 12345));
	ASSERT_EQ(0, iio_write(self->chan, "powerdown", "1"));
	ASSERT_EQ(0, iio_write(self->chan, "powerdown", "0"));
	EXPECT_STREQ("0 4000 12345 0 12345", HISTORY());
	EXPECT_STREQ("0", plant_text("0.0 history[2]"));
}

TEST_F(output, a_write_is_in_the_image_when_it_returns)
{
	plant_set("0.0 scan-ms 400");
	EXPECT_EQ(0, iio_write(self->chan, "raw", "7000"));
	EXPECT_EQ(7000, plant_get(IMAGE_VALUE));
	EXPECT_STREQ("7000", iio_read(self->chan, "raw"));
	plant_set("0.0 scan-ms 10");
}

TEST_F(output, a_bad_value_changes_nothing)
{
	static const struct {
		const char *name, *text;
		int err;
	} cases[] = {
		{ "raw", "3999", -ERANGE },	  { "raw", "20001", -ERANGE },
		{ "raw", "-12000", -ERANGE },	  { "raw", "77536", -ERANGE },
		{ "raw", "4294979296", -ERANGE }, { "raw", "12000.5", -EINVAL },
		{ "raw", "12 mA", -EINVAL },	  { "powerdown", "2", -ERANGE },
		{ "powerdown", "off", -EINVAL },  { "scale", "1", -EINVAL },
		{ "format", "volts", -EINVAL },	  { "format", "percent", -EBUSY },
	};

	ASSERT_TRUE(drive(self->chan, "8000", 8000));
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_EQ(cases[i].err, iio_write(self->chan, cases[i].name, cases[i].text))
		TH_LOG("%s = %s", cases[i].name, cases[i].text);
	}
	rig_wait_scans(5);
	EXPECT_STREQ("0 8000", HISTORY());
}

/* Table 6-5: each format's counts at the two ends of each range. */
TEST_F(output, ranges_and_formats)
{
	static const struct {
		const char *range, *format, *low, *high;
		long low_ua;
	} cases[] = {
		{ "4-20mA", "engineering", "4000", "20000", 4000 },
		{ "4-20mA", "pid", "0", "16383", 4000 },
		{ "4-20mA", "proportional", "-32767", "32767", 4000 },
		{ "4-20mA", "percent", "0", "10000", 4000 },
		{ "0-20mA", "engineering", "0", "20000", 0 },
		{ "0-20mA", "pid", "0", "16383", 0 },
		{ "0-20mA", "proportional", "-32767", "32767", 0 },
		{ "0-20mA", "percent", "0", "10000", 0 },
	};

	EXPECT_EQ(-EINVAL, iio_write(self->chan, "range", "0-20mA"));
	EXPECT_TRUE(kernel_said("range: HART needs 4-20 mA"));
	ASSERT_EQ(0, configure(self->chan, { HART_SET_ANALOG_ONLY, 1 }));

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		double scale, offset;
		char text[32];

		ASSERT_EQ(0, iio_write(self->chan, "powerdown", "1"));
		ASSERT_EQ(0, iio_write(self->chan, "range", cases[i].range));
		ASSERT_EQ(0, iio_write(self->chan, "format", cases[i].format));
		EXPECT_TRUE(drive(self->chan, cases[i].high, 20000));
		EXPECT_TRUE(drive(self->chan, cases[i].low, cases[i].low_ua));

		scale = atof(iio_read(self->chan, "scale"));
		offset = atof(iio_read(self->chan, "offset"));
		EXPECT_EQ(cases[i].low_ua, lround((atof(cases[i].low) + offset) * scale * 1000));
		EXPECT_EQ(20000, lround((atof(cases[i].high) + offset) * scale * 1000));
		snprintf(text, sizeof(text), "[%s 1 %s]", cases[i].low, cases[i].high);
		EXPECT_STREQ(text, iio_read(self->chan, "raw_available"));

		EXPECT_EQ(0, hart_output_set(self->chan, 10));
		EXPECT_TRUE(EVENTUALLY(labs(CURRENT() - 10000) <= 1));
	}

	/* sysfs and the ioctl show one configuration. */
	ASSERT_EQ(0, hart_get_config(self->chan, &last_config));
	EXPECT_EQ(HART_RANGE_0_20_MA, last_config.setting[HART_SET_RANGE]);
	EXPECT_EQ(HART_FORMAT_PERCENT, last_config.setting[HART_SET_FORMAT]);
}

TEST_F(output, a_new_format_keeps_the_current)
{
	ASSERT_EQ(0, iio_write(self->chan, "raw", "12000"));
	ASSERT_EQ(0, configure(self->chan, { HART_SET_FORMAT, HART_FORMAT_PERCENT },
			       { HART_SET_POWERDOWN, 0 }));
	EXPECT_STREQ("5000", iio_read(self->chan, "raw"));
	EXPECT_STREQ("0 12000", HISTORY());
}

TEST_F(output, range_alarms)
{
	const struct hart_event *event;

	ASSERT_TRUE(drive(self->chan, "20000", 20000));
	event = await_event(self->monitor, self->chan, HART_ALARM_OVER_RANGE, true);
	ASSERT_NE(NULL, event);
	EXPECT_EQ(20000, hart_event_value(event));

	ASSERT_EQ(0, iio_write(self->chan, "raw", "4000"));
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_UNDER_RANGE, true));
	ASSERT_EQ(0, iio_write(self->chan, "raw", "4001"));
	ASSERT_EVENTUALLY(!status_of(self->chan).alarms);
}

TEST_F(output, clamps)
{
	ASSERT_EQ(0, configure(self->chan, { HART_SET_CLAMP_LOW, 6000 },
			       { HART_SET_CLAMP_HIGH, 15000 }));
	ASSERT_TRUE(drive(self->chan, "18000", 15000));
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_HIGH_CLAMP, true));
	ASSERT_TRUE(drive(self->chan, "5000", 6000));
	ASSERT_EVENTUALLY(status_of(self->chan).alarms == BIT(HART_ALARM_LOW_CLAMP));
}

TEST_F(output, a_latched_alarm_stays_until_it_is_unlatched)
{
	ASSERT_EQ(0, configure(self->chan, { HART_SET_LATCH_ALARMS, 1 }));
	ASSERT_TRUE(drive(self->chan, "20000", 20000));
	ASSERT_EVENTUALLY(alarm_active(self->chan, HART_ALARM_OVER_RANGE));

	/* Not while its cause lasts. */
	ASSERT_EQ(0, hart_unlatch(self->chan, 0));
	rig_wait_driver("0.0");
	rig_wait_scans(3);
	ASSERT_EVENTUALLY(plant_get("0.0 word[0x208]") == 0);
	rig_wait_scans(3);
	ASSERT_TRUE(drive(self->chan, "12000", 12000));
	ASSERT_EQ(0, hart_unlatch(self->chan, BIT(HART_ALARM_UNDER_RANGE)));
	rig_wait_scans(15);
	EXPECT_TRUE(alarm_active(self->chan, HART_ALARM_OVER_RANGE));

	EXPECT_EQ(-EINVAL, hart_unlatch(self->chan, BIT(HART_ALARM_CARD_LOST)));
	ASSERT_EQ(0, hart_unlatch(self->chan, BIT(HART_ALARM_OVER_RANGE)));
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_OVER_RANGE, false));
	ASSERT_EVENTUALLY(plant_get("0.0 word[0x208]") == 0);
}

TEST_F(output, ramp)
{
	long first, second;
	char *rest;

	ASSERT_EQ(0, configure(self->chan, { HART_SET_RAMP, 2000 }));
	EXPECT_EQ(2000, plant_get("0.0 config[30]"));
	ASSERT_TRUE(drive(self->chan, "4000", 4000));
	plant_set("0.0 history clear");
	ASSERT_TRUE(drive(self->chan, "6000", 6000));
	first = strtol(HISTORY(), &rest, 10);
	second = strtol(rest, NULL, 10);
	EXPECT_GT(second, first);
	EXPECT_LT(second, 6000);
}

TEST_F(output, a_reload_adopts_the_card_and_moves_nothing)
{
	struct hart_config before;
	long configs;

	ASSERT_EQ(0, configure(self->chan, { HART_SET_FORMAT, HART_FORMAT_PERCENT },
			       { HART_SET_CLAMP_LOW, 6000 }, { HART_SET_CLAMP_HIGH, 18000 },
			       { HART_SET_FAULT_MODE, HART_SAFE_VALUE },
			       { HART_SET_FAULT_VALUE, 8000 }, { HART_SET_IDLE_VALUE, 6000 },
			       { HART_SET_CARD_WATCHDOG, 2500 }, { HART_SET_VARIABLE_COUNT, 1 },
			       { HART_SET_VARIABLE_CODE0, 7 }));
	ASSERT_TRUE(drive(self->chan, "7500", 16000));
	ASSERT_EQ(0, hart_get_config(self->chan, &before));
	configs = plant_get("0.0 configs");
	hart_close(self->chan);

	ASSERT_EQ(0, system("hart-modules unload"));
	ASSERT_EVENTUALLY(!strcmp("idle", plant_text("0.0 mode")));
	ASSERT_EQ(0, system("hart-modules load"));
	ASSERT_EVENTUALLY(!strcmp("run", plant_text("0.0 mode")));
	rig_wait_scans(10);

	self->chan = rig_open(3, 0);
	ASSERT_EQ(0, hart_get_config(self->chan, &last_config));
	EXPECT_EQ(0, memcmp(before.setting, last_config.setting, sizeof(before.setting)));
	EXPECT_STREQ("7500", iio_read(self->chan, "raw"));
	EXPECT_STREQ("0 16000", HISTORY());
	EXPECT_EQ(configs, plant_get("0.0 configs"));
}

TEST_F(output, idle_value_and_hold_for_initialization)
{
	ASSERT_TRUE(drive(self->chan, "15000", 15000));
	ASSERT_EQ(0, configure(self->chan, { HART_SET_IDLE_MODE, HART_SAFE_VALUE },
			       { HART_SET_IDLE_VALUE, 5000 }, { HART_SET_HOLD_FOR_INIT, 1 }));
	rig_unbind();
	ASSERT_EVENTUALLY(CURRENT() == 5000);

	rig_bind();
	self->chan = rig_open(3, 0);
	ASSERT_EVENTUALLY(alarm_active(self->chan, HART_ALARM_OUTPUT_HELD));
	EXPECT_EQ(5000, status_of(self->chan).analog);
	ASSERT_EQ(0, iio_write(self->chan, "raw", "5000"));
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_OUTPUT_HELD, false));
	ASSERT_TRUE(drive(self->chan, "9000", 9000));
	EXPECT_STREQ("0 15000 5000 9000", HISTORY());
}

TEST_F(output, application_watchdog)
{
	const struct hart_event *event;

	ASSERT_TRUE(drive(self->chan, "15000", 15000));
	ASSERT_EQ(0, configure(self->chan, { HART_SET_FAULT_MODE, HART_SAFE_VALUE },
			       { HART_SET_FAULT_VALUE, 4500 }, { HART_SET_APP_WATCHDOG, 1500 }));

	/* Fed for twice its period. */
	for (int i = 0; i < 30; i++) {
		ASSERT_EQ(0, iio_write(self->chan, "raw", "15000"));
		rig_wait_scans(10);
	}
	EXPECT_STREQ("0 15000", HISTORY());

	event = await_event(self->monitor, self->chan, HART_ALARM_APP_WATCHDOG, true);
	ASSERT_NE(NULL, event);
	EXPECT_EQ(4500, hart_event_value(event));
	ASSERT_EVENTUALLY(CURRENT() == 4500);
	ASSERT_EQ(0, iio_write(self->chan, "raw", "10000"));
	EXPECT_FALSE(alarm_active(self->chan, HART_ALARM_APP_WATCHDOG));
}

TEST_HARNESS_MAIN
