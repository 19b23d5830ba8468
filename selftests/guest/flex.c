// SPDX-License-Identifier: GPL-2.0
/* What only the two FLEX modules have, on default.plant. Channels 4 to 7 have no devices. */

#include "harness.h"

#define CURRENT_BECOMES(channel, ua) \
	EXPECT_TRUE(EVENTUALLY(plant_get("0.3 current[%d]", channel) == (ua)))

FIXTURE(ie8h)
{
	struct hart_chan *chan;
	struct hart_transfer xfer;
	struct hart_object object;
};

FIXTURE_SETUP(ie8h)
{
	self->chan = rig_online(IE8H);
}

FIXTURE_TEARDOWN(ie8h)
{
}

TEST_F(ie8h, a_shared_setting_is_not_changed_silently)
{
	struct hart_config config;

	EXPECT_EQ(-EBUSY, iio_write(self->chan, "filter_low_pass_3db_frequency", "0.5"));
	ASSERT_EQ(0, hart_get_config(self->chan, &config));
	config.setting[HART_SET_FILTER] = 500;
	EXPECT_EQ(-EBUSY, hart_set_config(self->chan, &config));
	EXPECT_NE(NULL, strstr(config.error, "filter: "));
	EXPECT_NE(NULL, strstr(config.error, "share"));
	EXPECT_EQ(3, plant_get("0.2 config[0]") >> 5 & 7);

	/* Table 2.2. */
	for (int code = 7; code >= 3; code--) {
		ASSERT_EQ(0, configure(self->chan,
				       { HART_SET_FILTER, code > 3 ? 500 << (7 - code) : 10000 }));
		EXPECT_EQ(code, plant_get("0.2 config[0]") >> 5 & 7);
		EXPECT_EQ(3, plant_get("0.2 config[1]") >> 5 & 7);
	}
	EXPECT_EQ(-EOPNOTSUPP, configure(self->chan, { HART_SET_FILTER, 60000 }));
}

TEST_F(ie8h, remote_fault_and_square_root_threshold)
{
	struct hart_chan *chan = rig_open(IE8H + 4, HART_OPEN_WRITE);

	/* Table 2.12's first example, with faults on, format 6, filter 3 and a threshold of 10 %. */
	ASSERT_EQ(0, configure(chan, { HART_SET_RANGE, HART_RANGE_4_20_MA },
			       { HART_SET_FORMAT, HART_FORMAT_SQUARE_ROOT },
			       { HART_SET_REMOTE_FAULT, 20700 }, { HART_SET_ROOT_THRESHOLD, 10 }));
	EXPECT_EQ(3 << 14 | 7 << 9 | 3 << 5 | 6 << 1 | 1, plant_get("0.2 config[1]"));
	plant_set("0.2.4 signal 20.8");
	EXPECT_TRUE(EVENTUALLY(alarm_active(chan, HART_ALARM_FAILURE_CURRENT)));
	plant_set("0.2.4 signal 4.1");
	EXPECT_TRUE(READS(chan, "raw", 0));
	plant_set("0.2.4 signal 4.64");
	EXPECT_TRUE(READS(chan, "raw", 2000));
	EXPECT_EQ(-ERANGE, configure(chan, { HART_SET_REMOTE_FAULT, 20750 }));
	EXPECT_EQ(0, configure(chan, { HART_SET_REMOTE_FAULT, 0 }, { HART_SET_ROOT_THRESHOLD, 0 }));
}

TEST_F(ie8h, extended_configuration_and_read_back)
{
	ASSERT_EQ(0, configure(self->chan, { HART_SET_ALLOW_SECONDARY, 1 },
			       { HART_SET_CARD_MISMATCH, 5 }, { HART_SET_MAINS, 60 },
			       { HART_SET_HART_INDICATORS, 1 }));
	ASSERT_EQ(0, hart_read_object(self->chan, 0x66, 0, &self->object));
	EXPECT_EQ(0x01, self->object.data[0]);
	EXPECT_EQ(0x00, self->object.data[1] & 15);
	EXPECT_EQ(0xa5, self->object.data[2]);

	plant_set("0.2.0 misreport 1");
	EXPECT_TRUE(EVENTUALLY(alarm_active(self->chan, HART_ALARM_CURRENT_MISMATCH)));
	EXPECT_EQ(0x0a, status_of(self->chan).card_status & 0x0b);
	ASSERT_EQ(0, configure(self->chan, { HART_SET_STATUS_INHIBIT, 1 }));
	EXPECT_TRUE(EVENTUALLY(!alarm_active(self->chan, HART_ALARM_CURRENT_MISMATCH)));
	plant_set("0.2.0 misreport 0");
	ASSERT_EQ(0, configure(self->chan, { HART_SET_STATUS_INHIBIT, 0 },
			       { HART_SET_CARD_MISMATCH, 0 }));
}

TEST_F(ie8h, a_failed_module_gives_no_value)
{
	plant_set("0.2 diagnostic 6");
	ASSERT_EVENTUALLY(status_of(self->chan).card_error == 6);
	EXPECT_STREQ("", iio_read(self->chan, "raw"));
	plant_set("0.2 diagnostic 0");
	ASSERT_EVENTUALLY(!status_of(self->chan).card_error);
}

TEST_F(ie8h, buffers_chains_and_the_modules_own_address)
{
	static const uint8_t data[90] = { [89] = 0x5a };

	for (size_t count = 0; count <= 90; count += 30) {
		ASSERT_EQ(HART_RESULT_REPLY,
			  transact(self->chan, request_for(self->chan, 200, data, count),
				   &self->xfer));
		EXPECT_EQ(0, memcmp(data, self->xfer.frame + 10, count));
	}
	EXPECT_GE(plant_get("0.2 chained"), 1);
	EXPECT_EQ(0, plant_get("0.2 wasted-buffers"));
	EXPECT_LE(plant_get("0.2 most-queued"), 4);

	ASSERT_EQ(HART_RESULT_REPLY,
		  transact(self->chan, request_hex("02 A0 00 00 A2"), &self->xfer));
	EXPECT_EQ(0, memcmp("\x00\x17\x94", self->xfer.frame + 15, 3));
	EXPECT_EQ(1, status_of(self->chan).devices);
}

TEST_F(ie8h, access_groups_lock_and_cold_start)
{
	plant_set("0.2 locked-group 1");
	ASSERT_EVENTUALLY(plant_get("0.2 group-2-requests") > 2);
	EXPECT_EQ(HART_RESULT_REPLY,
		  transact(self->chan, request_for(self->chan, 200, "x", 1), &self->xfer));
	plant_set("0.2 locked-group 0");

	ASSERT_EQ(0, configure(self->chan, { HART_SET_ACCESS_GROUP, 1 }, { HART_SET_LOCK, 1 }));
	ASSERT_EVENTUALLY(!hart_read_object(self->chan, 0x68, 0, &self->object) &&
			  self->object.data[0]);
	plant_set("0.2 cold-start yes");
	ASSERT_EVENTUALLY(!hart_read_object(self->chan, 0x68, 0, &self->object) &&
			  self->object.data[0]);
	ASSERT_EVENTUALLY(transact(self->chan, request_for(self->chan, 1, NULL, 0), &self->xfer) ==
			  HART_RESULT_REPLY);
	ASSERT_EQ(0, configure(self->chan, { HART_SET_LOCK, 0 }));
	ASSERT_EVENTUALLY(!hart_read_object(self->chan, 0x68, 0, &self->object) &&
			  !self->object.data[0]);
}

/* Channels 2 and 3 share a pair's settings. */
FIXTURE(oe8h)
{
	struct hart_chan *chan;
};

FIXTURE_SETUP(oe8h)
{
	self->chan = rig_open(OE8H + 2, HART_OPEN_WRITE);
	ASSERT_EQ(0, configure(self->chan, { HART_SET_POWERDOWN, 1 }));
	ASSERT_EQ(0, configure(self->chan, { HART_SET_DIGITAL, 0 }, { HART_SET_LATCH_ALARMS, 0 },
			       { HART_SET_LOCAL_FAULTS, 1 }));
	ASSERT_EQ(0, hart_output_set(self->chan, 12) ?: hart_output_power(self->chan, true));
	CURRENT_BECOMES(2, 12000);
}

FIXTURE_TEARDOWN(oe8h)
{
	plant_set("0.3 diagnostic 0");
	plant_set("0.3.2 wiring good");
}

TEST_F(oe8h, the_four_fault_states)
{
	static const long expected[] = { [HART_SAFE_HOLD] = 12000,
					 [HART_SAFE_VALUE] = 7000,
					 [HART_SAFE_MINIMUM] = 2000,
					 [HART_SAFE_MAXIMUM] = 22000 };

	for (int mode = 0; mode < 4; mode++) {
		ASSERT_EQ(0, configure(self->chan, { HART_SET_FAULT_MODE, mode },
				       { HART_SET_FAULT_VALUE, 7000 }));
		plant_set("0.3 diagnostic 8");
		ASSERT_EVENTUALLY(alarm_active(self->chan, HART_ALARM_CARD_FAULT));
		EXPECT_EQ(expected[mode], plant_get("0.3 current[2]"));
		plant_set("0.3 diagnostic 0");
		ASSERT_EVENTUALLY(!alarm_active(self->chan, HART_ALARM_CARD_FAULT));
		CURRENT_BECOMES(2, 12000);
	}
	EXPECT_STREQ("0", plant_text("0.3 history[3]"));
}

TEST_F(oe8h, lead_break_latch_and_global_reset)
{
	ASSERT_EQ(0, configure(self->chan, { HART_SET_LATCH_ALARMS, 1 },
			       { HART_SET_FAULT_MODE, HART_SAFE_MINIMUM }));
	plant_set("0.3.2 wiring open");
	ASSERT_EVENTUALLY(alarm_active(self->chan, HART_ALARM_OPEN_WIRE));
	plant_set("0.3.2 wiring good");
	CURRENT_BECOMES(2, 2000);
	EXPECT_TRUE(alarm_active(self->chan, HART_ALARM_OPEN_WIRE));
	ASSERT_EQ(0, hart_unlatch(self->chan, 0));
	CURRENT_BECOMES(2, 12000);
	ASSERT_EVENTUALLY(!alarm_active(self->chan, HART_ALARM_OPEN_WIRE));
}

TEST_F(oe8h, digital_mode)
{
	ASSERT_EQ(0, configure(self->chan, { HART_SET_POWERDOWN, 1 }));
	ASSERT_EQ(0, configure(self->chan, { HART_SET_DIGITAL, 1 }, { HART_SET_DIGITAL_HOLD, 1 }));
	EXPECT_STREQ("[0 1 1]", iio_read(self->chan, "raw_available"));
	ASSERT_EQ(0, iio_write(self->chan, "raw", "1") ?: iio_write(self->chan, "powerdown", "0"));
	CURRENT_BECOMES(2, 22000);
	EXPECT_EQ(0x0404, plant_get("0.3 config[2]") & 0x0404);
	ASSERT_EQ(0, iio_write(self->chan, "raw", "0"));
	CURRENT_BECOMES(2, 0);
}

TEST_HARNESS_MAIN
