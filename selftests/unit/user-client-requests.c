// SPDX-License-Identifier: GPL-2.0
/* The HART-IP client between the kernel's requests and a server's replies. */

#include "lib/ip-client.h"

#include <kselftest_harness.h>

#define ONE		  "a1a0000001"
#define READ		  "82" ONE "0100"
#define WRITE		  "82" ONE "220440000000"
#define VALUE		  "0000203f800000"
#define OTHER_VALUE	  "0000203f800001"
#define PROBE		  "02 80 00 00"
#define ALONE		  "a64e0000d2"

/* The gateway's own response code, and device 1's reply inside command 77. */
#define OUTER(code)	  "86 a64e0000d2 4d ##" code "00"
#define INNER(cmd, reply) OUTER("00") "01 01 86" ONE cmd "##" reply
/* Command 77 with @count bytes, for card 1 and channel 1, with 5 preambles. */
#define WRAPPED(count)	  "82a64e0000d24d" count "010105"

#define ANSWER		  served[0].answer

static void attach_to(unsigned int devices)
{
	list_devices(devices);
	attach();
}

/* Give @frame to every request for @ms, or until the kernel has its answer. */
static void keep_responding(const char *frame, int ms)
{
	static unsigned int answered;

	for (; ms && !*ANSWER; ms -= 10) {
		if (answered != seen.requests) {
			answered = seen.requests;
			respond(frame);
		}
		pass_ms(10);
	}
}

static void await_repeat(void)
{
	unsigned int before = seen.requests;

	for (int i = 0; i < 600 && seen.requests == before; i++)
		pass_ms(10);
}

TEST(a_probe_goes_to_the_long_address_and_comes_back_short)
{
	attach_to(1);
	submit(0, "02 80 00 00");
	EXPECT_STREQ(WRAPPED("0b") "82" ONE "0000", seen.last);
	respond(INNER("00", "0040 fe e1a0"));
	EXPECT_STREQ("068000050040fee1a0", ANSWER);
}

TEST(another_address_reaches_nobody)
{
	attach_to(2);
	submit(0, "82 a1a0000002 22 04 40000000");
	EXPECT_STREQ("no device", ANSWER);
	submit(0, "02 81 00 00");
	EXPECT_STREQ("no device", ANSWER);
	submit(0, "82 a64e0000d2 6a 00");
	EXPECT_STREQ("no device", ANSWER);
	EXPECT_EQ(0, seen.requests);

	submit(0, "82 8000000000 0b 06 0420c40420c4");
	EXPECT_STREQ(WRAPPED("11") "82" ONE "0b060420c40420c4", seen.last);
}

TEST(a_request_must_fit_into_command_77)
{
	static const uint8_t data[245];
	uint8_t frame[HART_FRAME_MAX];
	const uint8_t *address = (const uint8_t *)"\x21\xa0\x00\x00\x01";

	attach_to(1);
	submit_bytes(0, frame, hart_frame_build(frame, address, 130, data, 245));
	EXPECT_STREQ("refused", ANSWER);
	submit_bytes(0, frame, hart_frame_build(frame, address, 130, data, 244));
	EXPECT_EQ(1, seen.requests);
}

/* clang-format off */
FIXTURE(delayed) {};

FIXTURE_VARIANT(delayed) {
	const char *flush, *started, *running, *dead;
};

FIXTURE_VARIANT_ADD(delayed, outer) {
	"82a64e0000d26a00", OUTER("21"), OUTER("22"), OUTER("23")
};
FIXTURE_VARIANT_ADD(delayed, inner) {
	WRAPPED("0b") "82" ONE "6a00", INNER("22", "2100"), INNER("22", "2200"), INNER("22", "2300")
};
/* clang-format on */

FIXTURE_SETUP(delayed)
{
	attach_to(1);
	submit(0, WRITE);
	respond(variant->started);
	await_repeat();
}

FIXTURE_TEARDOWN(delayed)
{
}

TEST_F(delayed, is_followed_at_a_gentle_pace_for_90_s)
{
	keep_responding(variant->running, 90000);
	EXPECT_STREQ("", ANSWER);
	EXPECT_STREQ(WRAPPED("0f") WRITE, seen.last);
	/* One a second, and a few more at the start. */
	EXPECT_GE(seen.requests, 90);
	EXPECT_LE(seen.requests, 100);
	keep_responding(INNER("22", "0000 40000000"), 2000);
	EXPECT_STREQ("86" ONE "2206000040000000", ANSWER);
}

TEST_F(delayed, that_dies_has_an_unknown_outcome)
{
	respond(variant->dead);
	EXPECT_STREQ("no reply", ANSWER);
}

TEST_F(delayed, that_never_ends_is_flushed)
{
	keep_responding(variant->running, 100000);
	EXPECT_STREQ("no reply", ANSWER);

	submit(0, "82" ONE "220440400000");
	EXPECT_STREQ(variant->flush, seen.last);
	respond(OUTER("24"));
	EXPECT_STREQ(WRAPPED("0f") "82" ONE "220440400000", seen.last);
}

TEST_F(delayed, that_is_cancelled_is_not_repeated)
{
	respond(variant->running);
	served[0].cancelled = true;
	pass_ms(60000);
	EXPECT_STREQ("no reply", ANSWER);
	EXPECT_EQ(2, seen.requests);
}

TEST_F(delayed, does_not_outlast_the_session)
{
	respond(variant->running);
	hang_up();
	EXPECT_STREQ("no reply", ANSWER);
	pass_ms(60000);
	EXPECT_EQ(2, seen.requests);
}

TEST_F(delayed, is_not_refused_once_it_has_started)
{
	respond(OUTER("10"));
	EXPECT_STREQ("no reply", ANSWER);
}

TEST(a_flush_spares_another_device_s_write)
{
	attach_to(2);
	submit(0, WRITE);
	keep_responding(OUTER("22"), 100000);
	submit(1, "82 a1a0000002 22 04 40000000");
	respond(OUTER("21"));
	submit(0, READ);
	EXPECT_STREQ(WRAPPED("0b") "82" ONE "6a00", seen.last);
}

TEST(a_write_whose_reply_is_lost_is_never_repeated)
{
	attach_to(1);
	submit(0, WRITE);
	pass_ms(20000);
	EXPECT_STREQ("no reply", ANSWER);

	submit(0, "82" ONE "220440400000");
	hang_up();
	EXPECT_STREQ("no reply", ANSWER);
	pass_ms(200000);
	EXPECT_EQ(2, seen.requests);
}

TEST(a_late_reply_passes_for_no_other)
{
	attach_to(1);
	submit(0, WRITE);
	pass_ms(25000);
	submit(0, WRITE);
	ASSERT_EQ(2, seen.requests);
	respond_to(1, INNER("22", "0000 40000000"));
	EXPECT_STREQ("", ANSWER);
	respond_to(2, INNER("22", "0700"));
	EXPECT_STREQ("86" ONE "22020700", ANSWER);
}

TEST(a_read_is_left_to_the_kernel_when_the_connection_breaks)
{
	attach_to(1);
	submit(0, READ);
	hang_up();
	EXPECT_STREQ("taken back", ANSWER);
}

TEST(a_write_that_a_busy_gateway_has_not_taken_can_be_cancelled)
{
	attach_to(1);
	submit(0, WRITE);
	respond(OUTER("20"));
	pass_ms(99);
	EXPECT_EQ(1, seen.requests);
	pass_ms(1);
	EXPECT_EQ(2, seen.requests);

	respond(OUTER("24"));
	served[0].cancelled = true;
	pass_ms(1000);
	EXPECT_STREQ("not sent", ANSWER);
	EXPECT_EQ(2, seen.requests);
}

TEST(the_end_of_a_delayed_response_gives_the_next_device_its_turn)
{
	attach_to(3);
	submit(0, READ);
	respond(OUTER("21"));
	pass_ms(100);
	ASSERT_EQ(2, seen.requests);

	/* The gateway has no room for more, and the first device's repeat is still unanswered. */
	submit(1, "82 a1a0000002 01 00");
	respond(OUTER("20"));
	submit(2, "82 a1a0000003 01 00");
	respond(OUTER("20"));
	pass_ms(10);
	ASSERT_EQ(4, seen.requests);

	respond_to(2, INNER("01", VALUE));
	pass_ms(1);
	EXPECT_EQ(5, seen.requests);
	EXPECT_NE(NULL, strstr(seen.last, "82a1a000000201"));
}

TEST(a_read_does_not_wait_for_a_busy_gateway_without_end)
{
	attach_to(1);
	submit(0, READ);
	keep_responding(OUTER("20"), 24000);
	EXPECT_STREQ("not sent", ANSWER);
}

TEST(the_repeat_for_a_busy_device_is_held_back)
{
	attach_to(1);
	submit(0, READ);
	respond(INNER("01", "2000"));
	EXPECT_STREQ("86" ONE "01022000", ANSWER);
	submit(0, READ);
	pass_ms(99);
	EXPECT_EQ(1, seen.requests);
	pass_ms(1);
	EXPECT_EQ(2, seen.requests);
}

TEST(only_the_device_s_own_reply_is_a_reply)
{
	static const char *const cases[][2] = {
		{ OUTER("02"), "no device" },
		{ OUTER("10"), "refused" },
		{ OUTER("09"), "no reply" },
		{ OUTER("84"), "no reply" },
		{ OUTER("00"), "no reply" },
		{ OUTER("06") "01 01 86" ONE "22 ## 0000", "no reply" },
		{ OUTER("00") "01 01 86 a1a0000002 22 ## 0000", "no reply" },
		{ OUTER("00") "01 01 86" ONE "22 06 0000", "no reply" },
		{ OUTER("00") "01 01 81" ONE "22 ## 0000", "no reply" },
		{ INNER("23", "0000"), "no reply" },
		{ INNER("22", "8400"), "no reply" },
		{ "86 a64e0000d2 22 ## 0000", "no reply" },
		{ "86 a64e0000d2 4d 09 00", "no reply" },
	};

	attach_to(2);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		submit(0, WRITE);
		respond(cases[i][0]);
		EXPECT_STREQ(cases[i][1], ANSWER) TH_LOG("%s", cases[i][0]);
		pass_ms(5000);
		EXPECT_EQ(i + 1, seen.requests);
	}
	EXPECT_EQ(1, logged("access is restricted"));
}

TEST(silent_devices_hold_up_no_other)
{
	char frame[32];

	attach_to(17);
	for (unsigned int i = 1; i <= 16; i++) {
		snprintf(frame, sizeof(frame), "82a1a00000%02x0100", i + 1);
		submit(i, frame);
	}
	EXPECT_EQ(8, seen.requests);
	pass_ms(2000);
	EXPECT_EQ(16, seen.requests);

	submit(0, READ);
	respond(INNER("01", VALUE));
	EXPECT_STREQ("86" ONE "0107" VALUE, ANSWER);
}

/* The device answers commands 15 and 16, as it does when the core describes it. */
static void attach_and_describe(void)
{
	attach_to(1);
	submit(0, "82" ONE "0f00");
	respond(INNER("0f", "4000"));
	submit(0, "82" ONE "1000");
	respond(INNER("10", "0000 000001"));
}

static void raise_doubt(void)
{
	attach_and_describe();
	submit(0, "82" ONE "0f00");
	respond(OUTER("23"));
}

/* The gateway gives @value for command 1, and @other for every other command. */
static void poll_with(const char *value, const char *other)
{
	unsigned int answered = seen.requests;

	submit(0, READ);
	for (int i = 0; i < 10 && answered != seen.requests; i++) {
		answered = seen.requests;
		respond(strcmp(seen.last, WRAPPED("0b") READ) ? other : value);
	}
	pass_ms(30000);
}

TEST(after_a_failure_the_cache_counts_only_once_the_device_has_answered)
{
	raise_doubt();
	submit(0, PROBE);
	EXPECT_STREQ(WRAPPED("0b") "82" ONE "1000", seen.last);
	respond(OUTER("23"));
	EXPECT_STREQ("no reply", ANSWER);

	submit(0, PROBE);
	await_repeat();
	EXPECT_STREQ(WRAPPED("0b") "82" ONE "0f00", seen.last);
	respond(INNER("0f", "4000"));
	EXPECT_STREQ(WRAPPED("0b") "82" ONE "0000", seen.last);
	respond(INNER("00", "0000 fe"));
	EXPECT_STREQ("068000030000fe", ANSWER);
}

TEST(a_device_that_has_never_answered_a_check_is_believed)
{
	static const char *const failures[] = { OUTER("23"), OUTER("84"), OUTER("10"),
						OUTER("40") };

	attach_to(1);
	submit(0, "82" ONE "0f00");
	respond(OUTER("23"));
	for (size_t i = 0; i < 15 * ARRAY_SIZE(failures); i++) {
		poll_with(INNER("01", VALUE), failures[i / 15]);
		ASSERT_STREQ("86" ONE "0107" VALUE, ANSWER);
	}
	EXPECT_EQ(1, logged("cannot be checked"));
}

TEST(a_check_that_the_gateway_refuses_does_not_count)
{
	raise_doubt();
	poll_with(INNER("01", VALUE), OUTER("10"));
	EXPECT_STREQ("86" ONE "0107" VALUE, ANSWER);
}

TEST(a_command_that_was_never_answered_raises_no_doubt)
{
	attach_and_describe();
	submit(0, "82" ONE "0e00");
	respond(OUTER("23"));
	submit(0, PROBE);
	EXPECT_STREQ(WRAPPED("0b") "82" ONE "0000", seen.last);
}

TEST(only_a_change_of_the_value_ends_a_doubt)
{
	raise_doubt();
	poll_with(INNER("01", VALUE), OUTER("23"));
	EXPECT_STREQ("no reply", ANSWER);
	poll_with(INNER("01", "0010203f800000"), OUTER("23"));
	EXPECT_STREQ("no reply", ANSWER);
	poll_with(INNER("01", "0600"), OUTER("23"));
	EXPECT_STREQ("no reply", ANSWER);
	poll_with(INNER("01", OTHER_VALUE), OUTER("23"));
	EXPECT_STREQ("86" ONE "0107" OTHER_VALUE, ANSWER);
}

TEST(an_error_in_the_device_s_name_is_no_sign_of_life)
{
	raise_doubt();
	poll_with(INNER("01", VALUE), INNER("10", "0900"));
	EXPECT_STREQ("no reply", ANSWER);
}

/* The core probes every second. Return: how many requests the gateway has got meanwhile. */
static unsigned int probe_in_vain(int seconds)
{
	unsigned int before = seen.requests, answered = before;

	for (int i = 0; i < seconds; i++) {
		if (*ANSWER)
			submit(0, PROBE);
		if (answered != seen.requests)
			respond(OUTER("23"));
		answered = seen.requests;
		pass_ms(1000);
	}
	return seen.requests - before;
}

TEST(a_device_that_is_gone_is_checked_about_once_a_minute)
{
	unsigned int checks;

	raise_doubt();
	probe_in_vain(600);
	checks = probe_in_vain(600);
	EXPECT_GE(checks, 8);
	EXPECT_LE(checks, 10);
}

TEST(a_value_that_stands_still_for_5_minutes_is_checked)
{
	attach_and_describe();
	for (int i = 0; i < 10; i++) {
		submit(0, READ);
		respond(INNER("01", VALUE));
		EXPECT_STREQ("86" ONE "0107" VALUE, ANSWER);
		pass_ms(30000);
	}
	submit(0, READ);
	respond(INNER("01", VALUE));
	EXPECT_STREQ(WRAPPED("0b") "82" ONE "1000", seen.last);
	respond(OUTER("23"));
	EXPECT_STREQ("no reply", ANSWER);
}

TEST(a_value_that_moves_is_not_checked)
{
	attach_to(1);
	for (int i = 0; i < 30; i++) {
		submit(0, READ);
		respond(i % 2 ? INNER("01", VALUE) : INNER("01", OTHER_VALUE));
		pass_ms(30000);
	}
	EXPECT_EQ(30, seen.requests);
}

TEST(published_frames_become_bursts)
{
	attach_to(2);
	publish("81 e1a0000002 01 ##" VALUE);
	EXPECT_STREQ("81e1a00000020107" VALUE, served[1].burst);
	publish("81 e64e0000d2 4d ## 0000 01 01 86" ONE "01 ##" VALUE);
	EXPECT_STREQ("81" ONE "0107" VALUE, served[0].burst);

	publish("81 e1a0000003 01 ##" VALUE);
	publish("81 e64e0000d2 01 ##" VALUE);
	publish("01 c0 01 ##" VALUE);
	publish("81" ONE "01 ## 2300");
	publish("81 e64e0000d2 4d ## 0900 01 01 81" ONE "01 ##" VALUE);
	EXPECT_EQ(2, served[0].bursts + served[1].bursts);
}

TEST(a_published_value_that_stands_still_is_held_back)
{
	attach_to(1);
	for (int i = 0; i < 12; i++) {
		publish("81" ONE "01 ##" VALUE);
		pass_ms(30000);
	}
	EXPECT_EQ(10, served[0].bursts);
	publish("81" ONE "01 ## 0000203f800001");
	EXPECT_EQ(11, served[0].bursts);
}

TEST(a_flood_is_cut_down_and_then_ends_the_subscription)
{
	attach_to(1);
	for (int i = 0; i < 50000; i++)
		publish("81" ONE "01 ##" VALUE);
	EXPECT_EQ(50, served[0].bursts);
	EXPECT_EQ(1, logged("50 frames a second"));
	EXPECT_FALSE(served[0].lost);

	publish("81" ONE "01 ##" VALUE);
	EXPECT_EQ(1, logged("50000 messages"));
	pass_ms(1000);
	EXPECT_FALSE(served[0].lost);
	EXPECT_EQ(1, seen.by_command[31]);
}

TEST(a_single_device_gets_plain_frames)
{
	script.alone = true;
	attach();
	submit(0, "82" ALONE "0100");
	EXPECT_STREQ("82" ALONE "0100", seen.last);
	respond("86" ALONE "01 ## 2100");
	await_repeat();
	respond("86" ALONE "01 ##" VALUE);
	EXPECT_STREQ("86" ALONE "0107" VALUE, ANSWER);

	submit(0, PROBE);
	EXPECT_STREQ("82" ALONE "0000", seen.last);
	respond("86" ALONE "00 ## 0000 fe");
	EXPECT_STREQ("068000030000fe", ANSWER);

	publish("01 c0 01 ##" VALUE);
	EXPECT_STREQ("81e64e0000d20107" VALUE, served[0].burst);
}

static void attach_alone_at_1(void)
{
	script.alone = true;
	script.poll_address = 1;
	attach();
	pass_ms(1000);
}

TEST(a_short_request_goes_to_the_poll_address_that_was_found)
{
	attach_alone_at_1();
	submit(0, PROBE);
	EXPECT_EQ(0, strncmp("068000", ANSWER, 6));
	submit(0, "02 80 01 00");
	EXPECT_STREQ("02810100", seen.last);
	respond("06 81 01 ##" VALUE);
	EXPECT_STREQ("06800107" VALUE, ANSWER);
}

TEST(a_device_that_ignores_long_frames_gets_short_ones)
{
	attach_alone_at_1();
	submit(0, "82" ALONE "0100");
	pass_ms(3000);
	EXPECT_STREQ("02810100", seen.last);
	respond("06 81 01 ##" VALUE);
	EXPECT_STREQ("86" ALONE "0107" VALUE, ANSWER);
	submit(0, "82" ALONE "220440000000");
	EXPECT_STREQ("0281220440000000", seen.last);
}

TEST(a_write_to_a_single_device_has_20_s_and_one_form)
{
	unsigned int before;

	attach_alone_at_1();
	before = seen.requests;
	submit(0, "82" ALONE "220440000000");
	pass_ms(19999);
	EXPECT_STREQ("", ANSWER);
	pass_ms(1);
	EXPECT_STREQ("no reply", ANSWER);
	EXPECT_EQ(before + 1, seen.requests);
}

TEST(a_read_that_a_single_device_ignores_ends_after_3_s_unless_it_is_slow)
{
	attach_alone_at_1();
	submit(0, "82" ALONE "0100");
	respond("86" ALONE "01 ##" VALUE);
	submit(0, "82" ALONE "0f00");
	pass_ms(2999);
	EXPECT_STREQ("", ANSWER);
	pass_ms(1);
	ASSERT_STREQ("no reply", ANSWER);

	respond("86" ALONE "0f ## 4000");
	submit(0, "82" ALONE "0100");
	pass_ms(19000);
	respond("86" ALONE "01 ##" VALUE);
	EXPECT_STREQ("86" ALONE "0107" VALUE, ANSWER);
}

TEST_HARNESS_MAIN
