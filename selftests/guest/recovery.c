// SPDX-License-Identifier: GPL-2.0
/* Pass-through when the handshake, the card or the device fails. A write is heard at most once. */

#include "harness.h"

#define READ  13
#define WRITE 200

FIXTURE(paging)
{
	struct hart_chan *chan;
};

FIXTURE_VARIANT(paging)
{
	const char *spoil;
	int command;
	enum hart_result result;
	int heard;
	bool error;
};

#define SPOILED(name, ...)                \
	FIXTURE_VARIANT_ADD(paging, name) \
	{                                 \
		__VA_ARGS__               \
	}

/* The module's four errors mean that it did nothing, so even a write is sent again. */
SPOILED(out_of_sequence, "spoil-submit error-1", WRITE, HART_RESULT_REPLY, 1, true);
SPOILED(size_changed, "spoil-submit error-2", WRITE, HART_RESULT_REPLY, 1, true);
SPOILED(too_long, "spoil-submit error-3", WRITE, HART_RESULT_REPLY, 1, true);
SPOILED(checksum, "spoil-submit error-4", WRITE, HART_RESULT_REPLY, 1, true);
SPOILED(first_page_ignored, "spoil-submit ignore", WRITE, HART_RESULT_REPLY, 1, true);
SPOILED(handle_lost_read, "spoil-submit no-reply", READ, HART_RESULT_REPLY, 2, true);
SPOILED(handle_lost_write, "spoil-submit no-reply", WRITE, HART_RESULT_UNKNOWN, 1, true);
SPOILED(stops_mid_reply_write, "spoil-reply half-reply", WRITE, HART_RESULT_UNKNOWN, 1, true);
SPOILED(bad_page_read, "spoil-reply bad-page", READ, HART_RESULT_REPLY, 2, true);
SPOILED(bad_page_write, "spoil-reply bad-page", WRITE, HART_RESULT_UNKNOWN, 1, true);
SPOILED(page_bad_for_one_scan, "spoil-reply flicker", WRITE, HART_RESULT_REPLY, 1, false);
SPOILED(bad_frame_read, "spoil-reply bad-frame", READ, HART_RESULT_REPLY, 2, false);
SPOILED(bad_frame_write, "spoil-reply bad-frame", WRITE, HART_RESULT_UNKNOWN, 1, false);
SPOILED(reply_a_scan_later, "slow-reply yes", WRITE, HART_RESULT_REPLY, 1, false);

static struct hart_chan *quiet_channel(void)
{
	struct hart_chan *chan = rig_open(0, HART_OPEN_WRITE);

	if (status_of(chan).state != HART_STATE_SUSPENDED)
		hart_close(rig_online(0));
	if (configure(chan, { HART_SET_HANDLE_TIMEOUT, 1 }) || hart_suspend(chan))
		exit(EXIT_FAILURE);
	plant_set("0.0.0 heard 0");
	return chan;
}

/* A write is two pages each way. */
static struct request request_of(struct hart_chan *chan, int command)
{
	static const uint8_t data[30];

	return request_for(chan, command, data, command == WRITE ? sizeof(data) : 0);
}

FIXTURE_SETUP(paging)
{
	self->chan = quiet_channel();
}

FIXTURE_TEARDOWN(paging)
{
	plant_set("0.0 slow-reply no");
}

TEST_F(paging, recovers)
{
	uint64_t errors = counter_of(self->chan, HART_COUNT_CARD_MESSAGE_ERRORS);
	struct hart_transfer xfer;

	plant_set("0.0 %s", variant->spoil);
	EXPECT_EQ(variant->result,
		  transact(self->chan, request_of(self->chan, variant->command), &xfer));
	EXPECT_EQ(variant->error, counter_of(self->chan, HART_COUNT_CARD_MESSAGE_ERRORS) > errors);

	EXPECT_EQ(HART_RESULT_REPLY, transact(self->chan, request_of(self->chan, 1), &xfer));
	EXPECT_EQ(variant->heard, plant_get("0.0.0 heard[%d]", variant->command));
}

TEST(a_stuck_handshake_is_an_error_and_a_card_fault)
{
	struct hart_chan *chan = quiet_channel();
	struct hart_transfer xfer;

	plant_set("0.0 stuck yes");
	ASSERT_EVENTUALLY(status_of(chan).card_error == HART_CARD_ERROR_HANDSHAKE);
	EXPECT_EQ(HART_RESULT_CARD_ERROR, transact(chan, request_of(chan, WRITE), &xfer));

	plant_set("0.0 stuck no");
	ASSERT_EVENTUALLY(!alarm_active(chan, HART_ALARM_CARD_FAULT));
	EXPECT_EQ(HART_RESULT_REPLY, transact(chan, request_of(chan, WRITE), &xfer));
	EXPECT_EQ(1, plant_get("0.0.0 heard[%d]", WRITE));
}

TEST(a_lost_reply_repeats_a_read_but_not_a_write)
{
	struct hart_chan *chan = quiet_channel();
	struct hart_transfer xfer;

	plant_set("0.0.0 fault mute");
	EXPECT_EQ(HART_RESULT_UNKNOWN, transact(chan, request_of(chan, WRITE), &xfer));
	EXPECT_EQ(HART_RESULT_NO_REPLY, transact(chan, request_of(chan, READ), &xfer));
	plant_set("0.0.0 fault none");
	EXPECT_EQ(1, plant_get("0.0.0 heard[%d]", WRITE));
	EXPECT_EQ(4, plant_get("0.0.0 heard[%d]", READ));
}

/* A device this slow keeps the request on the wire while the card restarts. */
static uint64_t restart_during(struct hart_chan *chan, int command, uint64_t *queued)
{
	static const uint8_t data[100];
	uint64_t handle;

	plant_set("0.0.0 turnaround-ms 2000");
	handle = submit(chan, request_for(chan, command, data, sizeof(data)), 0);
	*queued = submit(chan, request_for(chan, WRITE + 1, NULL, 0), 0);
	if (!EVENTUALLY(plant_get("0.0.0 heard[%d]", command) == 1))
		exit(EXIT_FAILURE);
	plant_set("0.0.0 turnaround-ms 20");
	plant_set("0.0 restart yes");
	return handle;
}

TEST(a_restart_repeats_a_read)
{
	struct hart_chan *chan = quiet_channel();
	struct hart_transfer xfer;
	uint64_t queued, handle = restart_during(chan, 14, &queued);

	EXPECT_EQ(HART_RESULT_REPLY, await_result(chan, handle, &xfer));
	EXPECT_EQ(HART_RESULT_REPLY, await_result(chan, queued, &xfer));
	EXPECT_EQ(2, plant_get("0.0.0 heard[14]"));
}

TEST(a_restart_leaves_a_write_unknown)
{
	struct hart_chan *chan = quiet_channel();
	struct hart_transfer xfer;
	uint64_t queued, handle = restart_during(chan, WRITE, &queued);

	EXPECT_EQ(HART_RESULT_UNKNOWN, await_result(chan, handle, &xfer));
	EXPECT_EQ(HART_RESULT_REPLY, await_result(chan, queued, &xfer));
	EXPECT_EQ(1, plant_get("0.0.0 heard[%d]", WRITE));
}

TEST(a_pulled_card_ends_its_requests)
{
	struct hart_chan *chan = quiet_channel();
	struct request request = request_of(chan, READ);
	struct hart_transfer xfer;
	uint64_t handle = 0;

	for (int i = 0; i < 16; i++)
		handle = submit(chan, request, 0);
	plant_set("0.0 fault pulled");
	EXPECT_EQ(HART_RESULT_CARD_LOST, await_result(chan, handle, &xfer));
	EXPECT_EQ(-ENOLINK, hart_transfer(chan, request.bytes, request.length, 0, &xfer));
	rig_reset();
}

int main(int argc, char **argv)
{
	rig_reset();
	return test_harness_run(argc, argv);
}
