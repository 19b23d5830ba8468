// SPDX-License-Identifier: GPL-2.0
/*
 * A simulated loop behind each size of receive FIFO, with noise, USB's flags and a busy host, in
 * virtual time. No test may offend the wire.
 */

#include <kselftest_harness.h>

#include "lib/loop.h"

#define DAMAGE_SEEN() \
	(COUNT(GAP_ERRORS) + COUNT(CHECKSUM_ERRORS) + COUNT(PARITY_ERRORS) + COUNT(RETRIES))

/* clang-format off */
FIXTURE(port) {};
FIXTURE_VARIANT(port) { const char *fifo; };

FIXTURE_VARIANT_ADD(port, fifo_1) { "1" };
FIXTURE_VARIANT_ADD(port, fifo_4) { "4" };
FIXTURE_VARIANT_ADD(port, fifo_8) { "8" };
FIXTURE_VARIANT_ADD(port, fifo_14) { "14" };
FIXTURE_VARIANT_ADD(port, fifo_16) { "16" };
FIXTURE_VARIANT_ADD(port, fifo_48) { "48" };
/* clang-format on */

static void start(const char *fifo)
{
	srandom(1);
	sim_start();
	sim_set("line0", "fifo", fifo);
	modem_start(true);
	hart_client_init(&client, true);
}

static long offences(void)
{
	return sim_get("line0", "collisions") + sim_get("line0", "violations");
}

FIXTURE_SETUP(port)
{
	start(variant->fifo);
}

FIXTURE_TEARDOWN(port)
{
	EXPECT_EQ(0, sim_get("line0", "collisions"));
	EXPECT_EQ(0, sim_get("line0", "violations"));
}

static void become_sole_master(void)
{
	sim_set("line0", "sole-master", "yes");
	modem_set(HART_SET_SOLE_MASTER, 1);
}

/* From a frame of 5 + 11 bytes to one that fills any FIFO five times, each after 20 ms and STO. */
TEST_F(port, replies_of_every_length_come_at_the_first_try)
{
	static const u8 data[240];

	for (int late = 0; late < 2; late++) {
		sim_set("line0.0", "turnaround-ms", late ? "256" : "20");
		ASSERT_TRUE(RUN_UNTIL(online()));
		for (size_t count = 0; count <= sizeof(data); count += count < 50 ? 1 : 19) {
			struct hart_request *req = ask(&client, 200, data, count, 0);

			ASSERT_TRUE(RUN_UNTIL(req->result));
			ASSERT_EQ(11 + count, req->length);
			hart_request_release(ch, req);
		}
	}
	EXPECT_EQ(0, DAMAGE_SEEN());
}

TEST_F(port, a_first_reply_that_takes_all_of_sto)
{
	sim_set("line0.0", "turnaround-ms", "256");
	sim_set("line0.0", "reply-preambles", "18");
	ASSERT_TRUE(RUN_UNTIL(pv()));
	EXPECT_EQ(1, HEARD(0));
}

/* A poll is 14 + 30 characters and 20 ms. A FIFO that 30 does not fill waits four more: 92.0 %. */
TEST_F(port, a_sole_master_polls_as_fast_as_the_fifo_allows)
{
	long expected = 30 % atoi(variant->fifo) ? 92 : 100;

	become_sole_master();
	modem_run(SECONDS(40));
	EXPECT_GE(efficiency(), expected - (expected == 100));
	EXPECT_EQ(expected, sim_get("line0", "port-limit"));
}

TEST_F(port, beside_a_handheld_through_a_whole_search)
{
	ASSERT_TRUE(RUN_UNTIL(pv()));
	sim_set("line0", "handheld", "secondary");
	modem_run(SECONDS(180));
	EXPECT_GT(sim_get("line0", "handheld-requests"), 100);
	EXPECT_GT(COUNT(UPDATES), 100);
	EXPECT_EQ(0, DAMAGE_SEEN());
}

TEST_F(port, a_device_that_is_found_bursting)
{
	struct hart_request *req;

	sim_set("line0.0", "bursting", "yes");
	ASSERT_TRUE(RUN_UNTIL(online()));
	modem_run(SECONDS(60));
	req = ask(&client, 200, (const u8 *)"x", 1, 0);
	ASSERT_TRUE(RUN_UNTIL(req->result));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_EQ(0x42c80000, pv());
	EXPECT_EQ(0, DAMAGE_SEEN());
}

TEST_F(port, echo_and_junk_on_a_multidrop_loop)
{
	sim_set("line0", "echo", "yes");
	sim_set("line0", "junk", "yes");
	sim_set("line0.0", "poll-address", "3");
	add_device(7, NULL, NULL);
	ASSERT_TRUE(RUN_UNTIL(online() == 2));
	modem_run(SECONDS(60));
	EXPECT_EQ(0, COUNT(GAP_ERRORS) + COUNT(NO_REPLY) + COUNT(DUPLICATE_MASTER));
}

/* A real-time task keeps the bytes from us, or keeps the whole driver from running. */
TEST_F(port, a_host_that_is_busy_for_100_ms_in_500_loses_no_frame)
{
	modem_set(HART_SET_KEYING, HART_KEYING_MODEM);
	slow.busy_for = HART_MSEC(100);
	slow.busy_period = HART_MSEC(500);
	for (int stalls = 0; stalls < 2; stalls++) {
		slow.stalls = stalls;
		modem_run(SECONDS(120));
		EXPECT_EQ(0, DAMAGE_SEEN());
	}
	EXPECT_GT(COUNT(UPDATES), 200);
}

/* 12 mA, 100 degC and 24.5 degC, and nothing else. */
static bool cache_is_wrong(void)
{
	const struct hart_variable *var = ch->devices[0].values.var;

	return var[HART_VAR_CURRENT].value != 0x41400000 || var[HART_VAR_PV].value != 0x42c80000 ||
	       var[HART_VAR_PV].unit != 32 || var[HART_VAR_SV].value != 0x41c40000 ||
	       var[HART_VAR_SV].unit != 32 || var[HART_VAR_TV].quality ||
	       ch->devices[0].values.device_status;
}

/* Return: how many values in the cache, or replies, were not the device's. */
static long wrong_values(long transactions)
{
	static const u8 reply[] = { 0, 0, 32, 0x42, 0xc8, 0, 0 };
	struct hart_request *req = NULL;
	u64 until = COUNT(FRAMES_SENT) + transactions;
	long wrong = 0;

	while (COUNT(FRAMES_SENT) < until) {
		modem_await_start();
		wrong += cache_is_wrong();
		if (req && req->result) {
			wrong += req->length && (req->length != 16 ||
						 memcmp(req->frame + 8, reply, sizeof(reply)));
			hart_request_release(ch, req);
			req = NULL;
		} else if (!req && COUNT(FRAMES_SENT) % 8 == 0) {
			req = ask(&client, 1, NULL, 0, 0);
		}
	}
	return wrong;
}

static long wrong_under_noise(struct __test_metadata *_metadata, const char *fifo,
			      long transactions)
{
	long wrong;

	sim_set("line0", "noise", "100");
	sim_set("line0", "damaged", "0");
	wrong = wrong_values(transactions);
	TH_LOG("FIFO of %s, parity %s: %ld wrong values in %ld transactions, %ld frames damaged",
	       fifo, reports_parity ? "reported" : "not reported", wrong, transactions,
	       sim_get("line0", "damaged"));
	/* One request in ten is damaged, and one reply in ten. */
	EXPECT_GT(sim_get("line0", "damaged"), transactions * 18 / 100);
	return wrong;
}

/* "make bench" prints this test's log. */
TEST_F_TIMEOUT(port, noise, 300)
{
	ASSERT_TRUE(RUN_UNTIL(online()));
	for (int parity = 1; parity >= 0; parity--) {
		reports_parity = parity;
		EXPECT_EQ(0, wrong_under_noise(_metadata, variant->fifo, 100000));
	}
}

/* Bursts are only RT2 apart, which a FIFO hides. */
TEST_F_TIMEOUT(port, damaged_bursts_do_not_run_together, 300)
{
	sim_set("line0.0", "bursting", "yes");
	ASSERT_TRUE(RUN_UNTIL(online()));
	reports_parity = false;
	sim_set("line0", "noise", "300");
	while (sim_get("line0", "bursts") < 50000) {
		modem_run(HART_MSEC(300));
		ASSERT_FALSE(cache_is_wrong());
	}
}

/* The stray byte after each frame has bad parity, and shares a batch with the check byte. */
TEST(an_adapter_that_flags_whole_batches_loses_no_frame)
{
	start("1");
	sim_set("line0", "batch-ms", "16");
	sim_set("line0", "flags-batches", "yes");
	sim_set("line0", "junk", "yes");
	ASSERT_TRUE(RUN_UNTIL(online()));
	modem_run(SECONDS(300));
	/* A poll takes 497 ms and up to a batch more. The search takes 15 of some 650 ms. */
	EXPECT_GT(COUNT(UPDATES), (300000 - 15 * 650) / (497 + 16));
	EXPECT_EQ(0, COUNT(PARITY_ERRORS));

	EXPECT_EQ(0, wrong_under_noise(_metadata, "1, batches flagged", 30000));
	EXPECT_EQ(0, offences());
}

/* The reply to the frame last sent arrives at this moment, with these data bytes. */
static void hear_reply_at_once(const u8 *data, size_t count)
{
	u8 bytes[5 + HART_FRAME_MAX], *frame = bytes + 5;
	size_t length = hart_frame_make(frame, sent.frame + 1, HART_ADDRESS_SIZE, sent.frame[6],
					data, count);

	memset(bytes, HART_PREAMBLE, 5);
	frame[0] = HART_DELIMITER_LONG | HART_FRAME_REPLY;
	hart_frame_set_master(frame, length, true);
	frame[length - 1] = hart_frame_xor(frame, length - 1);
	hear_batch(bytes, 5 + length);
}

/* A reply that comes just after the retry of its request is late, and not sooner than the wire. */
TEST(a_late_reply_does_not_hide_the_fifo)
{
	start("48");
	modem_run(SECONDS(30));
	ASSERT_TRUE(modem_await_frame());
	sim_set("line0.0", "present", "no");
	ASSERT_TRUE(modem_await_frame());
	ASSERT_TRUE(modem_await_frame());

	/* Command 3 is answered with the loop current alone, 12 mA. */
	hear_reply_at_once((u8[]){ 0, 0, 0x41, 0x40, 0, 0 }, 6);
	sim_set("line0.0", "present", "yes");
	sim_set("line0", "collisions", "0");
	modem_run(SECONDS(60));
	EXPECT_EQ(0, sim_get("line0", "collisions"));
	EXPECT_NE(0, pv());
}

/* What has been learnt of a port must not outlast it, as when a driver changes its trigger level. */
TEST(the_fifo_is_measured_again_with_every_frame)
{
	static const char *const sizes[] = { "16", "1", "8", "48", "1" };

	start("1");
	modem_run(SECONDS(30));
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		ASSERT_TRUE(modem_await_start());
		sim_set("line0", "fifo", sizes[i]);
		modem_run(SECONDS(10));
	}
	EXPECT_EQ(0, DAMAGE_SEEN() + offences());
	EXPECT_GE(efficiency(), 99);
}

TEST_HARNESS_MAIN
