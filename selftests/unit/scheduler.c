// SPDX-License-Identifier: GPL-2.0
/* How polls, callers and background work share a modem's loop, as sole master, in virtual time. */

#include <kselftest_harness.h>

#include "lib/loop.h"

#define TURNAROUND HART_MSEC(20)
/* With five preambles, command 3 has 14 characters, and its reply with two variables 30. */
#define POLL_TIME  (HART_CHARS(14 + 30) + TURNAROUND)
#define STEP	   HART_MSEC(5)

/* clang-format off */
FIXTURE(sharing) {};
/* clang-format on */

FIXTURE_SETUP(sharing)
{
	srandom(1);
	sim_start();
	sim_set("line0", "sole-master", "yes");
	modem_start(true);
	modem_set(HART_SET_SOLE_MASTER, 1);
	hart_client_init(&client, true);
}

FIXTURE_TEARDOWN(sharing)
{
	EXPECT_EQ(0, sim_get("line0", "collisions"));
	EXPECT_EQ(0, sim_get("line0", "violations"));
}

/* The greatest age that any device's PV has reached, and whether one was ever stale. */
static u64 oldest;
static bool was_stale;

static void step(void)
{
	modem_run(STEP);
	for (unsigned int i = 0; i < ch->card->info.max_devices; i++) {
		struct hart_variable var = values_of(i).var[HART_VAR_PV];

		if (var.quality == HART_QUALITY_ABSENT)
			continue;
		oldest = max(oldest, HART_MSEC(var.age_ms));
		was_stale |= var.quality != HART_QUALITY_GOOD;
	}
}

static void add_devices(int count)
{
	for (int i = 1; i < count; i++)
		add_device(i, NULL, NULL);
}

static void settle(int devices)
{
	add_devices(devices);
	modem_run(SECONDS(120));
}

TEST_F(sharing, a_new_device_is_polled_at_three_quarters_of_the_limit_from_5_to_20_s)
{
	long before;

	modem_run(SECONDS(5));
	before = HEARD(3);
	modem_run(SECONDS(15));
	EXPECT_GE((HEARD(3) - before) * POLL_TIME, SECONDS(15) * 75 / 100);
	EXPECT_EQ(1, online());
}

TEST_F(sharing, fifteen_new_devices_never_wait_two_rounds_for_a_value)
{
	u64 start = clock_ns;

	add_devices(15);
	while (online() < 15 && clock_ns - start < SECONDS(180))
		step();
	EXPECT_EQ(15, online());
	EXPECT_LE(oldest, 2 * 15 * POLL_TIME);
}

static bool is_sweeping(void)
{
	struct hart_status status = {};

	hart_channel_status(ch, &status);
	return status.flags & HART_STATUS_SWEEPING;
}

/* The sweep is slow beside the polls, so a program that looks for a tag must know to wait. */
TEST_F(sharing, the_status_says_that_a_further_device_may_yet_be_found)
{
	add_device(15, NULL, NULL);
	ASSERT_TRUE(RUN_UNTIL(online()));
	ASSERT_TRUE(RUN_UNTIL(!is_sweeping()));
	EXPECT_EQ(2, hart_loop_count(ch));
}

/* Return: the time that the exchange has had on the wire. */
static u64 exchange(u8 command)
{
	struct hart_request *req = ask(&client, command, NULL, 0, 0);
	size_t characters = 5 + req->transaction.request.length;

	while (!req->result)
		modem_run(HART_MSEC(1));
	characters += 5 + req->length;
	hart_request_release(ch, req);
	return HART_CHARS(characters) + TURNAROUND;
}

/* These are the reads of a backup. The program takes 10 ms from each reply to its next request. */
TEST_F(sharing, a_series_of_requests_takes_little_more_than_its_own_frames)
{
	static const u8 commands[] = { 13, 20, 12, 16, 1, 15, 7 };

	for (int devices = 1; devices <= 15; devices += 14) {
		u64 start, own = 0;

		settle(devices);
		start = clock_ns;
		for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
			own += exchange(commands[i]);
			modem_run(HART_MSEC(10));
		}
		EXPECT_LE(clock_ns - start, own * 135 / 100);
	}
}

/* Keep four requests of a file queued, each a read with 255 bytes of data for an absent device. */
static void flood(struct hart_client *reader)
{
	static const u8 absent[HART_ADDRESS_SIZE] = { 0x26, 1, 2, 3, 4 }, data[255];
	struct hart_request *req = hart_client_finished(reader);
	u8 frame[HART_FRAME_MAX];

	if (req)
		hart_request_release(ch, req);
	while (reader->count < 4)
		core_submit(ch, reader, frame,
			    hart_frame_make(frame, absent, sizeof(absent), 1, data, sizeof(data)),
			    60000);
}

TEST_F(sharing, values_stay_fresh_while_a_reader_floods_the_loop)
{
	struct hart_client reader;

	hart_client_init(&reader, false);
	for (int devices = 5; devices <= 15; devices += 10) {
		long failed = COUNT(FAILED) + COUNT(TIMEOUTS);

		hart_client_close(ch, &reader);
		settle(devices);
		for (u64 end = clock_ns + SECONDS(300); clock_ns < end; step())
			flood(&reader);
		EXPECT_FALSE(was_stale);
		EXPECT_GT(COUNT(FAILED) + COUNT(TIMEOUTS), failed);
	}
}

TEST_F(sharing, a_flood_holds_up_neither_another_caller_nor_a_new_device)
{
	struct hart_client reader;
	struct hart_request *req;

	hart_client_init(&reader, false);
	settle(5);
	add_device(5, NULL, NULL);
	for (u64 end = clock_ns + SECONDS(600); online() < 6 && clock_ns < end; step())
		flood(&reader);
	EXPECT_EQ(6, online());

	for (req = ask(&client, 1, NULL, 0, 0); !req->result; step())
		flood(&reader);
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
}

/* The device answers the request with "delayed response running" 40 times before its result. */
TEST_F(sharing, the_other_devices_are_polled_during_a_delayed_response)
{
	struct hart_request *req;
	long own_polls, others;

	settle(3);
	sim_set("line0.0", "delay", "40");
	req = ask(&client, 200, (const u8 *)"x", 1, 0);
	ASSERT_TRUE(RUN_UNTIL(COUNT(DELAYED_RESPONSES)));
	own_polls = HEARD(3);
	others = sim_get("line0.1", "heard[3]");
	while (!req->result)
		step();

	EXPECT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_EQ(0, req->frame[8]);
	EXPECT_EQ(own_polls, HEARD(3));
	EXPECT_GE(sim_get("line0.1", "heard[3]") - others, 2);
}

TEST_F(sharing, a_caller_who_never_stops_leaves_polls_a_fifth_of_the_wire)
{
	u64 start, own = 0;
	long before;

	settle(1);
	for (start = clock_ns; clock_ns - start < SECONDS(10);)
		exchange(2);

	before = HEARD(3);
	for (start = clock_ns; clock_ns - start < SECONDS(100);)
		own += exchange(2);
	EXPECT_GE((HEARD(3) - before) * POLL_TIME, SECONDS(20));
	EXPECT_GE(own, SECONDS(60));
}

TEST_F(sharing, a_sleep_of_the_system_is_not_charged_to_the_attempt_that_it_fell_in)
{
	struct hart_request *req;

	settle(1);
	req = ask(&client, 1, NULL, 0, 0);
	ASSERT_TRUE(RUN_UNTIL(core_request_out(ch)));
	modem_sleep(SECONDS(3600));
	ASSERT_TRUE(RUN_UNTIL(req->result));

	req = ask(&client, 1, NULL, 0, 0);
	modem_run(SECONDS(10));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
}

/* Each of the reader's requests is cancelled once it is out, and its file is opened anew. */
TEST_F(sharing, a_reader_gains_nothing_by_cancelling_and_reopening)
{
	static struct hart_client reader;
	struct hart_request *req;
	int replies = 0;

	settle(1);
	req = ask(&client, 1, NULL, 0, 0);
	hart_client_init(&reader, false);
	for (u64 end = clock_ns + SECONDS(200); clock_ns < end; step()) {
		if (req->result) {
			replies += hart_request_release(ch, req) == HART_RESULT_REPLY;
			req = ask(&client, 1, NULL, 0, 0);
		}
		if (core_request_out(ch) && core_request_out(ch)->client == &reader) {
			hart_client_close(ch, &reader);
			hart_client_init(&reader, false);
		}
		flood(&reader);
	}
	/* The callers have 120 s of that, and a turn each takes 3.4 s at most. */
	EXPECT_GE(replies, 35);
}

TEST_F(sharing, a_write_to_a_hart_4_device_follows_its_command_0_on_a_busy_loop)
{
	static const u8 damping[] = { 0x40, 0, 0, 0 };
	struct hart_request *req;
	u64 start;

	sim_set("line0.0", "revision", "4");
	sim_set("line0.0", "turnaround-ms", "250");
	settle(15);
	for (start = clock_ns; clock_ns - start < SECONDS(20);)
		exchange(1);

	req = ask(&client, 34, damping, sizeof(damping), 0);
	start = clock_ns;
	ASSERT_TRUE(RUN_UNTIL(req->result));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_LT(clock_ns - start, SECONDS(20));
}

TEST_F(sharing, two_cancelled_writes_each_have_their_delayed_response_flushed)
{
	struct hart_client second;
	u8 frame[HART_FRAME_MAX];
	size_t length;

	settle(2);
	sim_set("line0.0", "delay", "100");
	sim_set("line0.1", "delay", "100");
	hart_client_init(&second, true);
	length = hart_frame_make(frame, ch->devices[1].id.address, HART_ADDRESS_SIZE, 200, NULL, 0);
	core_submit(ch, &second, frame, length, 0);
	ask(&client, 200, NULL, 0, 0);
	ASSERT_TRUE(RUN_UNTIL(COUNT(DELAYED_RESPONSES) == 2));

	hart_client_close(ch, &client);
	hart_client_close(ch, &second);
	modem_run(SECONDS(5));
	EXPECT_EQ(1, HEARD(106));
	EXPECT_EQ(1, sim_get("line0.1", "heard[106]"));
}

TEST_HARNESS_MAIN
