// SPDX-License-Identifier: GPL-2.0
/* HART through the AD74416H's modems, under each reading of its data sheet. */

#include <kselftest_harness.h>

#include "lib/board.h"

#define COUNT(number, which) (channel(number)->counters[HART_COUNT_##which])
#define COMMAND_ECHO	     200
#define ECHO_MAX	     241

/* clang-format off */
FIXTURE(loops) {};

FIXTURE_VARIANT(loops) {
	const char *interrupt;
	const char *keys;
};

#define ON_SHIFT	"pop = shift\nlatch = select\ncarrier-hold-bits = 3\nfirst-preamble = any"
#define ON_SELECT	"pop = select\nlatch = shift\ncarrier-hold-bits = 0\nfirst-preamble = lost"
#define EVERY_FRAME	"pop = every-frame\ncarrier-hold-bits = 22\nfirst-preamble = damaged"

FIXTURE_VARIANT_ADD(loops, interrupt_shift) { "yes", ON_SHIFT };
FIXTURE_VARIANT_ADD(loops, interrupt_select) { "yes", ON_SELECT };
FIXTURE_VARIANT_ADD(loops, interrupt_every_frame) { "yes", EVERY_FRAME };
FIXTURE_VARIANT_ADD(loops, polled_shift) { "no", ON_SHIFT };
FIXTURE_VARIANT_ADD(loops, polled_select) { "no", ON_SELECT };
FIXTURE_VARIANT_ADD(loops, polled_every_frame) { "no", EVERY_FRAME };
/* clang-format on */

static struct hart_client client;
static char keys[256];
static bool may_offend;

FIXTURE_SETUP(loops)
{
	srandom(1);
	snprintf(keys, sizeof(keys), "interrupt = %s\n%s", variant->interrupt, variant->keys);
	hart_client_init(&client, true);
}

FIXTURE_TEARDOWN(loops)
{
	EXPECT_EQ(0, board_broken_rules());
	for (int i = 0; i < 4 && !may_offend; i++) {
		EXPECT_EQ(0, loop_get(i, "collisions"));
		EXPECT_EQ(0, loop_get(i, "violations"));
	}
}

/* Channel 0 has a transmitter whose PV is 42. */
static void start_one_loop(void)
{
	board_start(1, "[chip 0]\n%s\nfunctions = 12 0 0 0\n[device chip0.0.0]\npv = 42\n", keys);
	board_bind();
}

static bool knows_its_device(int number)
{
	return channel(number)->devices[0].id.valid & HART_ID_COMPLETE && pv_of(number, 0) >= 0;
}

static long efficiency(u64 ns)
{
	loop_set(0, "efficiency", "0");
	board_run(ns);
	return loop_get(0, "efficiency");
}

/* Each device's PV is its loop current, as a percentage of 4 to 20 mA. */
TEST_F(loops, all_four_run_at_the_limit_of_the_wire)
{
	static const float percent[] = { 25, 50, 75, 100 };

	board_start(1, "[chip 0]\n%s\nfunctions = 12 11 10 10\n", keys);
	for (int i = 0; i < 4; i++)
		device_set(i, "present", "yes");
	device_set(0, "signal", "8");
	board_bind();
	ASSERT_EQ(0, switch_on(2, 16000));
	ASSERT_EQ(0, switch_on(3, 20000));
	for (int i = 0; i < 4; i++)
		ASSERT_TRUE(RUN_UNTIL(knows_its_device(i)));

	for (int i = 0; i < 4; i++)
		loop_set(i, "efficiency", "0");
	board_run(SECONDS(20));
	for (int i = 0; i < 4; i++) {
		EXPECT_GE(loop_get(i, "efficiency"), 98);
		EXPECT_TRUE(__builtin_fabs(pv_of(i, 0) - percent[i]) < 0.01);
		EXPECT_EQ(0, COUNT(i, RETRIES) + COUNT(i, BAD_REPLIES) + COUNT(i, GAP_ERRORS));
		EXPECT_EQ(8000 + 4000 * i, sample_of(i));
	}
}

TEST_F(loops, a_sole_master_leaves_no_pause)
{
	start_one_loop();
	loop_set(0, "sole-master", "yes");
	ASSERT_EQ(0, change(0, HART_SET_SOLE_MASTER, 1));
	ASSERT_TRUE(RUN_UNTIL(knows_its_device(0)));
	EXPECT_GE(efficiency(SECONDS(10)), 98);
}

TEST_F(loops, takes_turns_with_a_handheld)
{
	long ours, theirs;

	start_one_loop();
	/* A probe of an empty address gets no reply, and so passes no token. */
	ASSERT_EQ(0, change(0, HART_SET_LAST_POLL_ADDRESS, 0));
	loop_set(0, "handheld", "secondary");
	loop_set(0, "junk", "yes");
	ASSERT_TRUE(RUN_UNTIL(knows_its_device(0)));
	ours = loop_get(0, "requests");
	theirs = loop_get(0, "handheld-requests");
	EXPECT_GE(efficiency(SECONDS(20)), 98);

	/* A round is 14 + 25 characters for the host and 10 + 34 for the handheld: 0.81 s. */
	EXPECT_GE(loop_get(0, "requests") - ours, 23);
	EXPECT_GE(loop_get(0, "handheld-requests") - theirs, 23);
	EXPECT_EQ(0, COUNT(0, RETRIES) + COUNT(0, DUPLICATE_MASTER));
}

TEST_F(loops, finds_a_multidrop_loop)
{
	board_start(1,
		    "[chip 0]\n%s\nfunctions = 12 0 0 0\n[device chip0.0.1]\npv = 1\n"
		    "[device chip0.0.2]\npv = 2\nrevision = 5\n[device chip0.0.7]\npv = 7\n",
		    keys);
	board_bind();
	ASSERT_TRUE(RUN_UNTIL(pv_of(0, 0) == 1 && pv_of(0, 1) == 2 && pv_of(0, 2) == 7));
	EXPECT_EQ(3 * 4000, sample_of(0));
}

static struct hart_request *submit_echo(size_t count)
{
	u8 data[ECHO_MAX], frame[HART_FRAME_MAX];
	size_t length;

	for (size_t i = 0; i < count; i++)
		data[i] = random();
	length = hart_frame_make(frame, channel(0)->devices[0].id.address, HART_ADDRESS_SIZE,
				 COMMAND_ECHO, data, count);
	return core_submit(channel(0), &client, frame, length, 30000);
}

/*
 * Have the device echo @count bytes, while the host stalls for @stall at @at after the request
 * has been queued. Return: 1 for the right reply, 0 for none, and -1 for a wrong one.
 */
static int echo_with_stall(size_t count, u64 at, u64 stall)
{
	struct hart_request *request = submit_echo(count);
	u8 asked[ECHO_MAX];

	/* A long frame has 8 bytes before its data, and a reply has 2 more of status. */
	memcpy(asked, request->frame + 8, count);
	board_run(at);
	board_stall(stall);
	if (!RUN_UNTIL(request->result != HART_RESULT_RUNNING))
		return -1;
	if (request->result != HART_RESULT_REPLY)
		return 0;
	return request->length == count + 11 && !memcmp(request->frame + 10, asked, count) ? 1 : -1;
}

static int echo(size_t count)
{
	return echo_with_stall(count, 0, 0);
}

TEST_F(loops, hears_bursts_and_gets_a_word_in)
{
	start_one_loop();
	device_set(0, "bursting", "yes");
	ASSERT_TRUE(RUN_UNTIL(knows_its_device(0)));
	device_set(0, "pv", "43");
	board_run(SECONDS(3));
	EXPECT_TRUE(pv_of(0, 0) == 43);
	EXPECT_EQ(1, echo(8));

	loop_set(0, "handheld", "secondary");
	EXPECT_EQ(1, echo(40));
	board_run(SECONDS(5));
	EXPECT_GE(COUNT(0, BURSTS), loop_get(0, "bursts") - 2);
}

/* With 21 and 23 bytes of data, the reply and the request just fill a FIFO. */
TEST_F(loops, frames_longer_than_the_fifos)
{
	static const size_t counts[] = { 0, 21, 22, 23, 24, 55, 56, ECHO_MAX };

	start_one_loop();
	device_set(0, "preambles", "20");
	device_set(0, "reply-preambles", "20");
	ASSERT_TRUE(RUN_UNTIL(knows_its_device(0)));
	for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
		int result = echo(counts[i]);

		EXPECT_EQ(1, result) TH_LOG("%zu bytes", counts[i]);
	}
	EXPECT_EQ(20, loop_get(0, "request-preambles"));
	EXPECT_EQ(0, COUNT(0, RETRIES) + COUNT(0, OVERRUNS));
}

/* Half a FIFO lasts 147 ms. */
TEST_F(loops, the_fifos_bridge_a_short_stall)
{
	start_one_loop();
	ASSERT_TRUE(RUN_UNTIL(knows_its_device(0)));
	for (int ms = 0; ms < 2000; ms += 170) {
		int result = echo_with_stall(60, HART_MSEC(ms), HART_MSEC(100));

		EXPECT_EQ(1, result) TH_LOG("%d ms", ms);
	}
	EXPECT_EQ(0, COUNT(0, OVERRUNS));
}

/* A request that breaks off is an offence which no host can avoid. */
TEST_F(loops, a_long_stall_loses_the_frame_but_gives_no_wrong_reply)
{
	int lost = 0;

	may_offend = true;
	start_one_loop();
	ASSERT_TRUE(RUN_UNTIL(knows_its_device(0)));
	for (int ms = 0; ms < 2000; ms += 170) {
		int result = echo_with_stall(60, HART_MSEC(ms), HART_MSEC(450));

		EXPECT_GE(result, 0) TH_LOG("%d ms", ms);
		lost += !result;
		EXPECT_EQ(1, echo(4)) TH_LOG("%d ms", ms);
	}
	EXPECT_GT(lost, 0);
	EXPECT_GT(loop_get(0, "violations"), 0);
	EXPECT_GT(COUNT(0, OVERRUNS), 0);
	EXPECT_EQ(0, loop_get(0, "collisions"));
}

static bool saw_wrong_pv;

static void watch_pv(void)
{
	saw_wrong_pv |= pv_of(0, 0) != -1 && pv_of(0, 0) != 42;
}

TEST_F(loops, noise_gives_no_wrong_value)
{
	start_one_loop();
	board.after_step = watch_pv;
	loop_set(0, "noise", "200");
	loop_set(0, "junk", "yes");
	ASSERT_TRUE(RUN_UNTIL(knows_its_device(0)));
	for (int i = 0; i < 30; i++)
		EXPECT_GE(echo(12), 0);
	EXPECT_FALSE(saw_wrong_pv);
	EXPECT_GT(loop_get(0, "damaged"), 5);
	EXPECT_GT(COUNT(0, UPDATES), 0);
}

/* A new function takes the thread 5 ms, which a loop that has the token must not spend waiting. */
TEST_F(loops, a_slow_bus_and_a_busy_neighbour_cause_no_collision)
{
	board_start(1, "[chip 0]\n%s\n[device chip0.0.0]\n[device chip0.1.0]\n", keys);
	board.frame_ns = 100000;
	loop_set(0, "handheld", "secondary");
	loop_set(1, "handheld", "secondary");
	device_set(1, "bursting", "yes");
	board_bind();
	for (int i = 0; i < 30; i++) {
		ASSERT_EQ(0, change(2, HART_SET_POWERDOWN, i % 2));
		board_run(HART_MSEC(random() % 200));
	}
	EXPECT_TRUE(RUN_UNTIL(knows_its_device(0)));
	EXPECT_GT(COUNT(1, UPDATES), 0);
}

/* The old driver leaves a frame half sent or half received, and bytes in the FIFOs. */
TEST_F(loops, a_new_driver_takes_over_in_mid_frame)
{
	may_offend = true;
	start_one_loop();
	for (int ms = 300; ms < 2000; ms += 400) {
		ASSERT_TRUE(RUN_UNTIL(pv_of(0, 0) == 42));
		submit_echo(60);
		board_run(HART_MSEC(ms));
		board_crash();
		hart_client_init(&client, true);
		board_bind();
	}
	ASSERT_TRUE(RUN_UNTIL(pv_of(0, 0) == 42));
	EXPECT_EQ(1, echo(60));
	EXPECT_EQ(0, loop_get(0, "collisions"));
}

TEST_F(loops, an_output_has_hart_only_while_it_is_on)
{
	board_start(1, "[chip 0]\n%s\nfunctions = 10 0 0 0\n[device chip0.0.0]\npv = 42\n", keys);
	board_bind();
	board_run(SECONDS(2));
	EXPECT_EQ(0, loop_get(0, "requests"));

	ASSERT_EQ(0, change(0, HART_SET_POWERDOWN, 0));
	ASSERT_TRUE(RUN_UNTIL(knows_its_device(0)));
	EXPECT_EQ(1, echo(4));
	ASSERT_EQ(0, change(0, HART_SET_POWERDOWN, 1));
	EXPECT_EQ(0, echo(4));
	EXPECT_STREQ("0 4000 0", terminal_text(0, "history"));
}

static void never_settle(u8 *reply)
{
	if (reply[1] == 0x05)
		reply[2] &= ~0x01;
}

TEST_F(loops, an_input_that_never_reports_settled_gets_hart)
{
	start_one_loop();
	board.edit_reply = never_settle;
	EXPECT_TRUE(RUN_UNTIL(knows_its_device(0)));
}

TEST_F(loops, the_modem_of_an_output_that_keeps_moving_starts_once_settled)
{
	board_start(1, "[chip 0]\n%s\nfunctions = 10 0 0 0\n[device chip0.0.0]\n", keys);
	board_bind();
	ASSERT_EQ(0, change(0, HART_SET_ANALOG_ONLY, 1));
	ASSERT_EQ(0, switch_on(0, 8000));
	ASSERT_EQ(0, hart_output_write(channel(0), 9000));
	ASSERT_EQ(0, change(0, HART_SET_ANALOG_ONLY, 0));
	for (int ua = 9100; ua < 10000; ua += 100)
		ASSERT_EQ(0, hart_output_write(channel(0), ua));
	EXPECT_EQ(1, sim_get("chip0", "register[0x88]") & 1);
}

static u8 reset_before;

static void reset_unseen(const u8 *frame)
{
	if (frame[1] != reset_before)
		return;
	board.before_frame = NULL;
	sim_set("chip0", "restart", "yes");
	board_stall(HART_MSEC(2));
}

TEST_F(loops, a_reset_before_the_fifo_is_filled_gets_no_rts)
{
	start_one_loop();
	ASSERT_TRUE(RUN_UNTIL(knows_its_device(0)));
	reset_before = 0x82;
	board.before_frame = reset_unseen;
	ASSERT_TRUE(RUN_UNTIL(!board.before_frame));
	EXPECT_EQ(0, sim_get("chip0", "register[0x84]"));
}

TEST_F(loops, rts_that_meets_a_reset_does_not_delay_the_setup)
{
	start_one_loop();
	ASSERT_TRUE(RUN_UNTIL(knows_its_device(0)));
	reset_before = 0x84;
	board.before_frame = reset_unseen;
	ASSERT_TRUE(RUN_UNTIL(!board.before_frame));
	board_run(HART_MSEC(150));
	EXPECT_EQ(0, sim_get("chip0", "register[0x84]"));
	EXPECT_EQ(12, terminal_get(0, "function"));
}

static int bytes_to_go;

static void drop_a_byte(const u8 *frame)
{
	if (frame[1] == 0x82 && !--bytes_to_go)
		sim_set("chip0", "spoil-requests", "1");
}

/* The request has 40 bytes, so its last eight are a top-up. */
TEST_F(loops, a_top_up_that_loses_a_byte_is_a_send_error)
{
	struct hart_request *request;

	may_offend = true;
	start_one_loop();
	ASSERT_TRUE(RUN_UNTIL(knows_its_device(0)));
	request = submit_echo(31);
	ASSERT_TRUE(RUN_UNTIL(sim_get("chip0", "register[0x86]") > 25));
	bytes_to_go = 2;
	board.before_frame = drop_a_byte;
	ASSERT_TRUE(RUN_UNTIL(request->result != HART_RESULT_RUNNING));
	EXPECT_EQ(1, COUNT(0, SEND_ERRORS));
}

/* Each write that lowers the level is dropped the first time. */
static void drop_lower_levels(const u8 *frame)
{
	static bool dropped;

	if (frame[1] != 0x83 || frame[3] >= sim_get("chip0", "register[0x83]"))
		return;
	dropped = !dropped;
	if (dropped)
		sim_set("chip0", "spoil-requests", "1");
}

TEST_F(loops, a_dropped_fifo_level_is_written_again)
{
	start_one_loop();
	ASSERT_TRUE(RUN_UNTIL(knows_its_device(0)));
	board.before_frame = drop_lower_levels;
	EXPECT_GE(efficiency(SECONDS(10)), 95);
}

static int keyed, keyed_blindly;

static void watch_keying(const u8 *frame)
{
	static bool looked;

	if (frame[1] == 0x82)
		looked = false;
	if (frame[1] == 0x6e && frame[3] == 0x80)
		looked = true;
	if (frame[1] == 0x84 && frame[3]) {
		keyed++;
		keyed_blindly += !looked;
	}
}

/* Loading and counting five bytes takes nine frames, which here last longer than four characters. */
TEST_F(loops, a_slow_bus_still_looks_for_a_carrier)
{
	board_start(1, "[chip 0]\n%s\nfunctions = 12 0 0 0\n", keys);
	board_bind();
	board_run(HART_MSEC(200));
	board.frame_ns = HART_MSEC(5);
	board.before_frame = watch_keying;
	ASSERT_TRUE(RUN_UNTIL(keyed >= 3));
	EXPECT_EQ(0, keyed_blindly);
}

TEST_HARNESS_MAIN
