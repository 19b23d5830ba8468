// SPDX-License-Identifier: GPL-2.0
/* The cache of field devices: what the plant file says must come out of the ioctls. */

#include "harness.h"

#define QUALITY(chan) variable_of(chan, HART_VAR_PV).quality
#define PV(chan)      hart_float(variable_of(chan, HART_VAR_PV).value)

/* Channel 1 is the HART 7 valve. At 12 mA its PV is 50 %. */
FIXTURE(device)
{
	struct hart_chan *chan;
	struct hart_monitor *monitor;
};

FIXTURE_SETUP(device)
{
	plant_set("0.0.1 fault none");
	plant_set("0.0.1 status 0");
	plant_set("0.0.1 pv loop");
	self->chan = rig_open(1, HART_OPEN_WRITE);
	ASSERT_EQ(0, iio_write(self->chan, "raw", "12000"));
	ASSERT_EQ(0, iio_write(self->chan, "powerdown", "0"));
	ASSERT_EVENTUALLY(QUALITY(self->chan) == HART_QUALITY_GOOD && PV(self->chan) == 50);
	self->monitor = rig_monitor();
}

FIXTURE_TEARDOWN(device)
{
}

TEST_F(device, hart_5_identity)
{
	struct hart_chan *chan = rig_online(0);
	struct hart_identity id;

	ASSERT_EQ(0, hart_get_identity(chan, 0, &id));
	EXPECT_EQ(0, memcmp(table_address, id.address, HART_ADDRESS_SIZE));
	EXPECT_EQ(5, id.revision);
	EXPECT_EQ(0xbe, id.manufacturer);
	EXPECT_EQ(0x02, id.device_type);
	EXPECT_EQ(0, memcmp("OVEN SETPOINT   ", id.descriptor, 16));
	EXPECT_EQ(0, memcmp("ZONE 1 HEATER ", id.message, 14));
	EXPECT_EQ(0, memcmp((uint8_t[]){ 15, 3, 124 }, id.date, 3));
	EXPECT_EQ(123456, id.final_assembly);
	EXPECT_EQ(32, id.range_unit);
	EXPECT_TRUE(hart_float(id.range_low) < hart_float(id.range_high));
	EXPECT_EQ(HART_ID_MANUFACTURER | HART_ID_TAG | HART_ID_MESSAGE | HART_ID_FINAL_ASSEMBLY |
			  HART_ID_RANGE | HART_ID_COMPLETE,
		  id.valid);
	EXPECT_EQ(HART_QUALITY_GOOD, id.quality);
	EXPECT_GT(plant_get("0.0 information-replies"), 0);
}

TEST_F(device, hart_7_identity_and_variables)
{
	struct hart_variables values;
	struct hart_identity id;

	/* The card gives only what HART 5 has, and the core asks the device for the rest. */
	ASSERT_EVENTUALLY(!hart_get_identity(self->chan, 0, &id) && id.valid & HART_ID_COMPLETE);
	EXPECT_EQ(7, id.revision);
	EXPECT_EQ(0xe1a0, id.device_type);
	EXPECT_EQ(0, memcmp("\x21\xa0\x01\x00\x01", id.address, HART_ADDRESS_SIZE));
	EXPECT_EQ(0x26, id.manufacturer);
	EXPECT_TRUE(id.valid & HART_ID_MANUFACTURER && id.valid & HART_ID_LONG_TAG);
	EXPECT_EQ(0x42c80000, id.range_high); /* 100.0 */

	ASSERT_EQ(0, hart_get_variables(self->chan, 0, &values));
	EXPECT_EQ(0x42480000, values.var[HART_VAR_PV].value); /* 50.0 */
	EXPECT_EQ(57, values.var[HART_VAR_PV].unit);
	EXPECT_EQ(0x41fc0000, values.var[HART_VAR_TV].value); /* 31.5 */
	EXPECT_EQ(2, values.var[HART_VAR_TV].code);
	EXPECT_EQ(HART_QUALITY_ABSENT, values.var[HART_VAR_QV].quality);
	EXPECT_EQ(HART_QUALITY_ABSENT, values.var[HART_VAR_SLOT0].quality);
}

TEST_F(device, an_open_loop_has_no_device_and_no_alarm)
{
	struct hart_chan *chan = rig_open(3, HART_OPEN_WRITE);
	struct hart_transfer xfer;
	struct hart_identity id;

	EXPECT_EQ(HART_STATE_POWERED_DOWN, status_of(chan).state);
	ASSERT_EQ(0, hart_output_set(chan, 12));
	ASSERT_EQ(0, hart_output_power(chan, true));
	ASSERT_EVENTUALLY(status_of(chan).state == HART_STATE_NO_DEVICE);
	EXPECT_EQ(0, status_of(chan).alarms);
	EXPECT_EQ(-ENODATA, hart_get_identity(chan, 0, &id));
	EXPECT_EQ(HART_RESULT_NO_DEVICE,
		  transact(chan, request_hex("82 B9 FD 95 26 6F 01 00 1B"), &xfer));
}

TEST_F(device, every_packet_is_acknowledged)
{
	long delays = plant_get("0.0 packet-delays");
	uint64_t updates = counter_of(self->chan, HART_COUNT_UPDATES);

	ASSERT_EVENTUALLY(counter_of(self->chan, HART_COUNT_UPDATES) >= updates + 5);
	EXPECT_EQ(delays, plant_get("0.0 packet-delays"));
}

TEST_F(device, slot_variables)
{
	ASSERT_EQ(0, configure(self->chan, { HART_SET_VARIABLE_COUNT, 3 },
			       { HART_SET_VARIABLE_CODE0, 4 }, { HART_SET_VARIABLE_CODE0 + 1, 99 },
			       { HART_SET_VARIABLE_CODE0 + 2, 1 }));
	ASSERT_EVENTUALLY(variable_of(self->chan, HART_VAR_SLOT0).quality == HART_QUALITY_GOOD);
	EXPECT_EQ(0x449c4000, variable_of(self->chan, HART_VAR_SLOT0).value); /* 1250.0 */
	EXPECT_EQ(52, variable_of(self->chan, HART_VAR_SLOT0).unit);
	EXPECT_EQ(HART_QUALITY_ABSENT, variable_of(self->chan, HART_VAR_SLOT0 + 1).quality);
	EXPECT_EQ(1, variable_of(self->chan, HART_VAR_SLOT0 + 2).code);

	ASSERT_EQ(0, configure(self->chan, { HART_SET_VARIABLE_COUNT, 0 }));
	ASSERT_EVENTUALLY(variable_of(self->chan, HART_VAR_SLOT0).quality == HART_QUALITY_ABSENT);
}

TEST_F(device, status_bits_are_alarms_and_lower_the_quality)
{
	struct hart_variables values;

	plant_set("0.0.1 status 0x01");
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_PV_OUT_OF_LIMITS, true));
	EXPECT_EQ(HART_QUALITY_UNCERTAIN, QUALITY(self->chan));
	EXPECT_EQ(HART_QUALITY_GOOD, variable_of(self->chan, HART_VAR_SV).quality);

	plant_set("0.0.1 more-status 00 00 00 00 00 00 08");
	plant_set("0.0.1 status 0xbe");
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_MALFUNCTION, true));
	EXPECT_EQ(0xbeULL << HART_ALARM_PV_OUT_OF_LIMITS | BIT(HART_ALARM_FAILURE),
		  status_of(self->chan).alarms);
	EXPECT_EQ(HART_QUALITY_BAD, QUALITY(self->chan));
	ASSERT_EVENTUALLY(!hart_get_variables(self->chan, 0, &values) &&
			  values.more_status[6] == 0x08);

	plant_set("0.0.1 status 0");
	ASSERT_EVENTUALLY(!status_of(self->chan).alarms);
}

TEST_F(device, not_a_number_passes_untouched_and_is_bad)
{
	plant_set("0.0.1 pv nan");
	ASSERT_EVENTUALLY(variable_of(self->chan, HART_VAR_PV).value == 0x7fa00000);
	EXPECT_EQ(HART_QUALITY_BAD, QUALITY(self->chan));
}

TEST_F(device, lost_and_found)
{
	const struct hart_event *event;

	plant_set("0.0.1 fault silent");
	event = await_event(self->monitor, self->chan, HART_ALARM_DEVICE_LOST, true);
	ASSERT_NE(NULL, event);
	EXPECT_EQ(0, memcmp("\x21\xa0\x01\x00\x01", hart_event_address(event), HART_ADDRESS_SIZE));
	EXPECT_EQ(HART_STATE_DEVICE_LOST, status_of(self->chan).state);

	/* The card goes on showing the old value. */
	rig_wait_scans(50);
	EXPECT_EQ(HART_QUALITY_STALE, QUALITY(self->chan));
	EXPECT_GE(variable_of(self->chan, HART_VAR_PV).age_ms, 400);

	plant_set("0.0.1 fault none");
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_DEVICE_LOST, false));
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_DEVICE_FOUND, true));
}

TEST_F(device, cutting_the_loops_power_is_no_loss)
{
	uint64_t losses = counter_of(self->chan, HART_COUNT_DEVICE_LOSSES);

	ASSERT_EQ(0, iio_write(self->chan, "powerdown", "1"));
	rig_wait_scans(300);
	EXPECT_EQ(HART_STATE_POWERED_DOWN, status_of(self->chan).state);
	EXPECT_EQ(HART_QUALITY_STALE, QUALITY(self->chan));
	ASSERT_EQ(0, iio_write(self->chan, "powerdown", "0"));
	ASSERT_EVENTUALLY(QUALITY(self->chan) == HART_QUALITY_GOOD);
	EXPECT_EQ(losses, counter_of(self->chan, HART_COUNT_DEVICE_LOSSES));
}

TEST_F(device, a_new_tag_is_picked_up)
{
	/* Command 18: "ABCD" is 04 20 C4 packed, and four spaces are 82 08 20. */
	struct request data = request_hex("0420C4 820820 820820 820820 820820 820820 010178");
	struct hart_transfer xfer;
	struct hart_identity id;

	ASSERT_EQ(HART_RESULT_REPLY,
		  transact(self->chan, request_for(self->chan, 18, data.bytes, data.length),
			   &xfer));
	ASSERT_EVENTUALLY(!hart_get_identity(self->chan, 0, &id) && !memcmp("ABCD    ", id.tag, 8));
}

TEST_F(device, suspend_and_resume)
{
	struct hart_transfer xfer;

	ASSERT_EQ(0, hart_suspend(self->chan));
	EXPECT_EQ(HART_STATE_SUSPENDED, status_of(self->chan).state);
	ASSERT_EVENTUALLY(plant_get("0.0 word[0x100]") & 0x2000);
	ASSERT_EQ(HART_RESULT_REPLY,
		  transact(self->chan, request_for(self->chan, 1, NULL, 0), &xfer));

	plant_set("0.0.1 heard 0");
	plant_set("0.0.1 pv 75");
	rig_wait_scans(100);
	EXPECT_EQ(0, plant_get("0.0.1 heard[3]"));
	EXPECT_EQ(HART_QUALITY_STALE, QUALITY(self->chan));

	/* The first value that counts as fresh is the new one. */
	ASSERT_EQ(0, hart_resume(self->chan));
	ASSERT_EVENTUALLY(QUALITY(self->chan) == HART_QUALITY_GOOD);
	EXPECT_EQ(75, PV(self->chan));
}

TEST_F(device, suspend_by_command_where_the_bit_fails)
{
	plant_set("0.0 ignore-suspend-bits yes");
	ASSERT_EQ(0, hart_suspend(self->chan));
	ASSERT_EVENTUALLY(plant_get("0.0 word[0x100]") & 0x2000);
	ASSERT_EQ(0, hart_resume(self->chan));
	ASSERT_EVENTUALLY(!(plant_get("0.0 word[0x100]") & 0x2000));
	EXPECT_GE(plant_get("0.0 service-commands"), 2);
	plant_set("0.0 ignore-suspend-bits no");
}

TEST_F(device, rescan)
{
	struct hart_identity id;

	plant_set("0.0.1 heard 0");
	plant_set("0.0.1 tag RENAMED");
	plant_set("0.0 history clear");
	ASSERT_EQ(0, hart_rescan(self->chan));
	EXPECT_EQ(-ENODATA, hart_get_identity(self->chan, 0, &id));
	ASSERT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_DEVICE_FOUND, true));
	ASSERT_EQ(0, hart_get_identity(self->chan, 0, &id));
	EXPECT_EQ(0, memcmp("RENAMED ", id.tag, 8));
	/* The card asks once, and the core asks again for what a HART 7 device adds. */
	ASSERT_EVENTUALLY(!hart_get_identity(self->chan, 0, &id) && id.valid & HART_ID_COMPLETE);
	EXPECT_EQ(2, plant_get("0.0.1 heard[0]"));
	EXPECT_STREQ("12000", plant_text("0.0 history[1]"));
}

TEST_F(device, replaced)
{
	const struct hart_event *event;

	plant_set("0.0.1 id 0xabcdef");
	event = await_event(self->monitor, self->chan, HART_ALARM_DEVICE_REPLACED, true);
	ASSERT_NE(NULL, event);
	EXPECT_EQ(0x010001, hart_event_value(event));
	EXPECT_EQ(0, memcmp("\x21\xa0\xab\xcd\xef", hart_event_address(event), HART_ADDRESS_SIZE));
	EXPECT_FALSE(alarm_active(self->chan, HART_ALARM_DEVICE_LOST));
}

TEST_F(device, analog_only)
{
	struct request request = request_for(self->chan, 1, NULL, 0);
	struct hart_transfer xfer;

	ASSERT_EQ(0, configure(self->chan, { HART_SET_ANALOG_ONLY, 1 }));
	EXPECT_EQ(HART_STATE_OFF, status_of(self->chan).state);
	EXPECT_EQ(HART_QUALITY_ABSENT, QUALITY(self->chan));
	EXPECT_EQ(-ENETDOWN, hart_transfer(self->chan, request.bytes, request.length, 0, &xfer));
	EXPECT_EQ(-ENETDOWN, hart_suspend(self->chan));
}

int main(int argc, char **argv)
{
	int status;

	rig_reset();
	status = test_harness_run(argc, argv);
	plant_set("0.0.1 id 0x010001");
	plant_set("0.0.1 tag FV-101");
	plant_set("0.0.1 descriptor COOLING WATER");
	return status;
}
