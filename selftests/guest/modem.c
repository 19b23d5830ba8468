// SPDX-License-Identifier: GPL-2.0
/* A modem through its UART, on modem.plant: the line discipline on x86, and serdev on arm64. */

#include <poll.h>
#include <sys/wait.h>
#include <time.h>

#include "harness.h"

#define PV_IS(chan, bits)                                               \
	(variable_of(chan, HART_VAR_PV).quality == HART_QUALITY_GOOD && \
	 variable_of(chan, HART_VAR_PV).value == (bits))

FIXTURE(modem)
{
	struct hart_chan *chan;
	struct hart_monitor *monitor;
	struct hart_transfer xfer;
};

static bool described(struct hart_chan *chan)
{
	struct hart_identity id;

	return !hart_get_identity(chan, 0, &id) && id.valid & HART_ID_COMPLETE;
}

/* The sweep of the other addresses would only make the tests wait. */
FIXTURE_SETUP(modem)
{
	ASSERT_TRUE(!access("/dev/hart0", F_OK) || !system("hart-line attach 0 >/dev/null"));
	self->chan = rig_open(0, HART_OPEN_WRITE);
	ASSERT_EQ(0, configure(self->chan, { HART_SET_LAST_POLL_ADDRESS, 0 },
			       { HART_SET_SCAN_PERIOD, 0 }, { HART_SET_SECONDARY_MASTER, 0 }));
	ASSERT_EQ(0, hart_resume(self->chan));
	ASSERT_EVENTUALLY(described(self->chan) && PV_IS(self->chan, 0x43548000));
	plant_set("line0 collisions 0");
	plant_set("line0 violations 0");
	plant_set("line0.0 heard 0");
	self->monitor = rig_monitor();
}

FIXTURE_TEARDOWN(modem)
{
	EXPECT_EQ(0, plant_get("line0 collisions"));
	EXPECT_EQ(0, plant_get("line0 violations"));
}

static bool polled(struct hart_chan *chan, uint64_t times)
{
	uint64_t until = counter_of(chan, HART_COUNT_UPDATES) + times;

	return EVENTUALLY(counter_of(chan, HART_COUNT_UPDATES) >= until);
}

/* What the UART's driver says of the line, on the row of the port that has sent most. */
static bool rts_asserted(void)
{
	const char *pl011 = "/proc/tty/driver/ttyAMA";
	/* The 16550's file is serial, or serial_8250 in Linux 7. */
	const char *text = read_file(access(pl011, F_OK) ? find_path("/proc/tty/driver/serial*") :
							   pl011);
	const char *row = strstr(text, strstr(text, "PL011") ? "\n0: " : "\n4: ");

	return row && memmem(row, strcspn(row + 1, "\n") + 1, "RTS", 3);
}

TEST_F(modem, is_a_channel_like_any_other)
{
	struct request reply =
		request_hex("86 BE 02 0C 77 37 23 0B 00 00 20 44 16 00 00 C3 16 00 00 F9");
	struct hart_identity id;

	EXPECT_STREQ("modem", hart_info(self->chan)->model);
	EXPECT_EQ(HART_SLOT_NONE, hart_info(self->chan)->slot);
	ASSERT_EQ(HART_RESULT_REPLY,
		  transact(self->chan,
			   request_hex("82 BE 02 0C 77 37 23 09 20 44 16 00 00 C3 16 00 00 FF"),
			   &self->xfer));
	EXPECT_EQ(0, memcmp(reply.bytes, self->xfer.frame, reply.length));
	ASSERT_EVENTUALLY(!hart_get_identity(self->chan, 0, &id) && id.range_high == 0x44160000);
	plant_set("line0.0 status 0");

	ASSERT_EQ(HART_RESULT_REPLY,
		  transact(self->chan, request_hex("02 80 00 00 82"), &self->xfer));
	EXPECT_EQ(0x06, self->xfer.frame[0]);
}

TEST_F(modem, rts_is_held_for_the_whole_frame)
{
	static const uint8_t data[100];
	struct hart_record record;
	uint64_t handle;
	struct timespec now;

	ASSERT_EQ(0, hart_suspend(self->chan));
	ASSERT_EQ(0, hart_record_start(self->chan));
	handle = submit(self->chan, request_for(self->chan, 200, data, sizeof(data)), 0);
	do {
		ASSERT_EQ(0, hart_record_next(self->chan, &record));
	} while (record.frame[6] != 200);
	EXPECT_TRUE(rts_asserted());

	/* 5 preambles and 109 bytes take 1045 ms. */
	ASSERT_EVENTUALLY(!rts_asserted());
	clock_gettime(CLOCK_BOOTTIME, &now);
	EXPECT_GE(now.tv_sec * 1000000000ULL + now.tv_nsec - record.boottime_ns, 1044000000);
	EXPECT_EQ(HART_RESULT_REPLY, await_result(self->chan, handle, &self->xfer));

	ASSERT_EQ(0, configure(self->chan, { HART_SET_KEY_INVERTED, 1 }));
	EXPECT_TRUE(rts_asserted());
	ASSERT_EQ(0, configure(self->chan, { HART_SET_KEY_INVERTED, 0 }));
}

TEST_F(modem, the_monitor_stream)
{
	struct hart_record records[8];

	EXPECT_EQ(-EINVAL, hart_record_next(self->chan, records));
	ASSERT_EQ(0, hart_record_start(self->chan));
	ASSERT_EQ(1, poll(&(struct pollfd){ hart_fd(self->chan), POLLIN }, 1, -1));
	for (size_t i = 0; i < ARRAY_SIZE(records); i++) {
		ASSERT_EQ(0, hart_record_next(self->chan, &records[i]));
		EXPECT_EQ(records[i].flags & HART_RECORD_SENT ? 0x82 : 0x86, records[i].frame[0]);
		EXPECT_EQ(5, records[i].preambles);
		if (!i)
			continue;
		EXPECT_EQ(records[i - 1].sequence + 1, records[i].sequence);
		EXPECT_NE(records[i - 1].flags, records[i].flags);
		EXPECT_GT(records[i].boottime_ns, records[i - 1].boottime_ns);
	}
}

TEST_F(modem, thirty_two_readers_cost_one_transaction)
{
	struct request request = request_for(self->chan, 1, NULL, 0);
	int status;

	for (int i = 0; i < 32; i++) {
		if (!fork())
			_exit(hart_transfer_shared(rig_open(0, 0), request.bytes, request.length,
						   60000, &self->xfer) ||
			      self->xfer.frame[11] != 0x43);
	}
	while (wait(&status) > 0)
		EXPECT_EQ(0, status);
	EXPECT_EQ(1, plant_get("line0.0 heard[1]"));
}

TEST_F(modem, beside_a_handheld)
{
	plant_set("line0 handheld secondary");
	EXPECT_TRUE(EVENTUALLY(counter_of(self->chan, HART_COUNT_OTHER_MASTER) >= 3));
	EXPECT_TRUE(polled(self->chan, 4));
	plant_set("line0 handheld none");
	EXPECT_FALSE(alarm_active(self->chan, HART_ALARM_DUPLICATE_MASTER));
}

TEST_F(modem, a_duplicate_master_and_the_secondary_role)
{
	ASSERT_EQ(0, hart_suspend(self->chan));
	plant_set("line0 handheld primary");
	ASSERT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_DUPLICATE_MASTER, true));

	ASSERT_EQ(0, configure(self->chan, { HART_SET_SECONDARY_MASTER, 1 }));
	ASSERT_EQ(0, hart_resume(self->chan));
	EXPECT_TRUE(polled(self->chan, 3));
	EXPECT_FALSE(alarm_active(self->chan, HART_ALARM_DUPLICATE_MASTER));
	plant_set("line0 handheld none");
}

TEST_F(modem, burst_mode)
{
	ASSERT_EQ(0, configure(self->chan, { HART_SET_BURST, HART_BURST_ON }));
	ASSERT_EVENTUALLY(counter_of(self->chan, HART_COUNT_BURSTS) >= 2);
	plant_set("line0.0 heard 0");
	plant_set("line0.0 pv 25");
	ASSERT_EVENTUALLY(PV_IS(self->chan, 0x41c80000));
	EXPECT_EQ(HART_RESULT_REPLY,
		  transact(self->chan, request_for(self->chan, 1, NULL, 0), &self->xfer));
	EXPECT_EQ(0, plant_get("line0.0 heard[3]"));

	plant_set("line0.0 pv 212.5");
	ASSERT_EQ(0, configure(self->chan, { HART_SET_BURST, HART_BURST_OFF }));
	ASSERT_EVENTUALLY(plant_get("line0.0 heard[3]") >= 2);
	EXPECT_STREQ("no", plant_text("line0.0 bursting"));
}

TEST_F(modem, echo_junk_and_noise)
{
	plant_set("line0 echo yes");
	plant_set("line0 junk yes");
	EXPECT_TRUE(polled(self->chan, 3));
	EXPECT_GE(counter_of(self->chan, HART_COUNT_ECHOES), 2);

	plant_set("line0 damaged 0");
	plant_set("line0 noise 300");
	ASSERT_EVENTUALLY(plant_get("line0 damaged") >= 3);
	plant_set("line0 noise 0");
	EXPECT_TRUE(polled(self->chan, 2));
	EXPECT_EQ(0x43548000, variable_of(self->chan, HART_VAR_PV).value);
	plant_set("line0 echo no");
	plant_set("line0 junk no");
}

TEST_F(modem, lost_and_back)
{
	plant_set("line0.0 fault silent");
	ASSERT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_DEVICE_LOST, true));
	EXPECT_EQ(HART_QUALITY_STALE, variable_of(self->chan, HART_VAR_PV).quality);
	plant_set("line0.0 fault none");
	EXPECT_TRUE(await_event(self->monitor, self->chan, HART_ALARM_DEVICE_FOUND, true));
}

TEST_F(modem, bad_settings)
{
	EXPECT_EQ(-ERANGE, configure(self->chan, { HART_SET_RETRIES, 12 }));
	EXPECT_EQ(-ERANGE, configure(self->chan, { HART_SET_PREAMBLES, 1 }));
	EXPECT_EQ(-ERANGE, configure(self->chan, { HART_SET_SCAN_COMMAND, 4 }));
	EXPECT_EQ(-EINVAL, configure(self->chan, { HART_SET_SCAN_COMMAND, 33 }));
	EXPECT_EQ(-EOPNOTSUPP, configure(self->chan, { HART_SET_POWERDOWN, 1 }));
	EXPECT_EQ(-EOPNOTSUPP, configure(self->chan, { HART_SET_HIGH_ALARM, 1 }));
}

TEST_F(modem, detaching_in_mid_frame_releases_rts)
{
	static const uint8_t data[255];
	uint64_t handle;

	ASSERT_EQ(0, hart_suspend(self->chan));
	ASSERT_EQ(HART_RESULT_REPLY,
		  transact(self->chan, request_for(self->chan, 1, NULL, 0), &self->xfer));
	handle = submit(self->chan, request_for(self->chan, 200, data, sizeof(data)), 0);
	ASSERT_EVENTUALLY(rts_asserted());

	ASSERT_EQ(0, system("hart-line detach 0"));
	EXPECT_FALSE(rts_asserted());
	EXPECT_EQ(-ENODEV, hart_fetch(self->chan, handle, &self->xfer));
}

TEST_HARNESS_MAIN
