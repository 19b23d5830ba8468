// SPDX-License-Identifier: GPL-2.0
/*
 * The link layer against bytes written by hand, in virtual time: the things
 * that real loops and modems are known to do.
 */

#include <kselftest_harness.h>

#include "lib/modem.h"

#define IDENTIFY     "02 80 00 00 82"
/* A real HART 5 pressure sensor. */
#define SENSOR	     "06 80 00 0E 00 14 FE 1A 89 07 05 02 1B 08 01 21 63 3F 9E"
#define READ_PV	     "82 9A 89 21 63 3F 01 00 ED"
#define PV_REPLY     "86 9A 89 21 63 3F 01 07 00 00 20 41 C8 00 00 47"
#define WRITE	     "82 9A 89 21 63 3F 26 00 CA"
#define PREAMBLES    "FF FF FF FF FF "
#define COUNT(which) (ch->counters[HART_COUNT_##which])

static struct hart_client client;

/* clang-format off */
FIXTURE(link) {};
/* clang-format on */

FIXTURE_SETUP(link)
{
	modem_start(false);
	hart_client_init(&client, true);
}

FIXTURE_TEARDOWN(link)
{
}

static bool sends(const char *hex)
{
	u8 bytes[HART_FRAME_MAX];
	size_t length = from_hex(hex, bytes);

	return modem_await_frame() && sent.length == length && !memcmp(sent.frame, bytes, length);
}

static struct hart_request *ask(const char *hex)
{
	u8 bytes[HART_FRAME_MAX];

	return core_submit(ch, &client, bytes, from_hex(hex, bytes), 0);
}

/* The sensor is known, and the scan is out of the way. */
static void meet_sensor(void)
{
	if (!sends(IDENTIFY))
		abort();
	hart_channel_suspend(ch, true);
	hear(PREAMBLES SENSOR);
	modem_run(HART_MSEC(1000));
}

static struct hart_variable variable(unsigned int index)
{
	struct hart_variables values = {};

	hart_cache_variables(ch, &values);
	return values.var[index];
}

/* The scan polls the sensor, and gets this. */
static void poll_gets(const char *hex)
{
	if (!sends(IDENTIFY))
		abort();
	hear(PREAMBLES SENSOR);
	if (!sends("82 9A 89 21 63 3F 03 00 EF"))
		abort();
	hear(hex);
	modem_run(HART_MSEC(40));
}

/* A FIFO of 48 bytes may hide a frame for 52 characters, and bursts are 4 more apart. */
TEST_F(link, listens_through_any_fifo_then_identifies_with_20_preambles)
{
	u64 start = clock_ns;

	ASSERT_TRUE(sends(IDENTIFY));
	EXPECT_EQ(HART_CHARS(56), sent.start - start);
	EXPECT_EQ(20, sent.preambles);
}

TEST_F(link, few_preambles_and_junk_after_the_frame)
{
	struct hart_variables values = {};
	u64 end;

	ASSERT_TRUE(sends(IDENTIFY));
	hear("FF FF FF FF " SENSOR);
	end = clock_ns;
	hear("00 00");

	ASSERT_TRUE(sends("82 9A 89 21 63 3F 03 00 EF"));
	EXPECT_EQ(7, sent.preambles);
	EXPECT_EQ(HART_CHARS(8), sent.start - end);
	EXPECT_EQ(0, memcmp(ch->devices[0].id.address, "\x1a\x89\x21\x63\x3f", 5));
	ASSERT_EQ(0, hart_cache_variables(ch, &values));
	EXPECT_EQ(0x14, values.device_status);
	EXPECT_EQ(1, COUNT(FRAMES_RECEIVED));
}

/* 4 mA and 25 degC, first without a 00 of the current, which the 00 after the frame makes up for. */
TEST_F(link, a_lost_zero_and_a_trailing_zero)
{
	ASSERT_TRUE(sends(IDENTIFY));
	hear(PREAMBLES SENSOR " 00");
	ASSERT_TRUE(sends("82 9A 89 21 63 3F 03 00 EF"));
	hear(PREAMBLES "86 9A 89 21 63 3F 03 0B 00 00 40 80 00 20 41 C8 00 00 89 00");
	ASSERT_TRUE(sends("82 9A 89 21 63 3F 03 00 EF"));
	EXPECT_EQ(HART_QUALITY_ABSENT, variable(HART_VAR_PV).quality);

	hear(PREAMBLES "86 9A 89 21 63 3F 03 0B 00 00 40 80 00 00 20 41 C8 00 00 89 00");
	EXPECT_EQ(0x41c80000, variable(HART_VAR_PV).value);
}

TEST_F(link, a_device_type_with_its_top_bits_set)
{
	modem_set(HART_SET_SCAN_COMMAND, 1);
	ASSERT_TRUE(sends(IDENTIFY));
	hear_sound(PREAMBLES "06 80 00 0E 00 00 FE F9 FD 05 05 01 01 08 00 95 26 6F");
	EXPECT_TRUE(sends("82 B9 FD 95 26 6F 01 00 1B"));
}

TEST_F(link, an_error_reply_is_not_retried_or_decoded)
{
	struct hart_request *req;

	meet_sensor();
	req = ask("82 9A 89 21 63 3F 21 01 00 CC");
	ASSERT_TRUE(modem_await_frame());
	hear(PREAMBLES "86 9A 89 21 63 3F 21 02 40 00 8B");
	EXPECT_FALSE(modem_await_frame());
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_EQ(HART_QUALITY_ABSENT, variable(HART_VAR_SLOT0).quality);
}

TEST_F(link, command_3_with_one_variable)
{
	poll_gets(PREAMBLES "86 9A 89 21 63 3F 03 0B 00 00 40 80 00 00 20 41 C8 00 00 89");
	EXPECT_EQ(0x40800000, variable(HART_VAR_CURRENT).value);
	EXPECT_EQ(0x41c80000, variable(HART_VAR_PV).value);
	EXPECT_EQ(32, variable(HART_VAR_PV).unit);
	EXPECT_EQ(HART_QUALITY_GOOD, variable(HART_VAR_PV).quality);
	for (int i = HART_VAR_SV; i <= HART_VAR_QV; i++)
		EXPECT_EQ(HART_QUALITY_ABSENT, variable(i).quality);
}

TEST_F(link, not_a_number_is_bad_and_is_compared_with_nothing)
{
	s32 ua;

	poll_gets(PREAMBLES "86 9A 89 21 63 3F 03 0B 00 00 7F A0 00 00 20 7F A0 00 00 C0");
	EXPECT_EQ(HART_QUALITY_BAD, variable(HART_VAR_PV).quality);
	EXPECT_FALSE(hart_cache_current(ch, &ua));
}

/* Warning 8: the device could not update its values, and repeats the old ones. */
TEST_F(link, a_value_whose_update_failed_is_not_good)
{
	poll_gets(PREAMBLES "86 9A 89 21 63 3F 03 0B 08 00 40 80 00 00 20 41 C8 00 00 81");
	EXPECT_EQ(0x41c80000, variable(HART_VAR_PV).value);
	EXPECT_EQ(HART_QUALITY_UNCERTAIN, variable(HART_VAR_PV).quality);
}

TEST_F(link, a_device_that_refuses_the_dynamic_codes_is_polled_with_3)
{
	modem_set(HART_SET_SCAN_COMMAND, 9);
	ASSERT_TRUE(sends(IDENTIFY));
	hear_sound(PREAMBLES "06 80 00 18 00 00 FE 1A 89 05 07 01 01 08 00 21 63 3F "
			     "05 00 00 00 00 00 1A 00 1A 01");
	ASSERT_TRUE(sends("82 9A 89 21 63 3F 09 05 F6 F7 F8 F9 F5 15"));
	do {
		char reply[64];

		snprintf(reply, sizeof(reply), PREAMBLES "86 9A 89 21 63 3F %02X 02 02 00",
			 sent.frame[6]);
		hear_sound(reply);
		ASSERT_TRUE(modem_await_frame());
	} while (sent.frame[6] > 9);
	EXPECT_EQ(3, sent.frame[6]);
}

TEST_F(link, junk_as_the_carrier_comes_and_goes)
{
	struct hart_request *req;

	meet_sensor();
	req = ask(READ_PV);
	ASSERT_TRUE(sends(READ_PV));
	hear("00 " PREAMBLES PV_REPLY);
	hear_byte(0xd5, HART_BYTE_PARITY);
	EXPECT_FALSE(modem_await_frame());
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_EQ(0, COUNT(RETRIES) + COUNT(PARITY_ERRORS));
}

TEST_F(link, each_kind_of_damage_is_counted_and_retried_when_the_line_is_quiet)
{
	static const enum hart_byte_flag flags[] = { HART_BYTE_FRAMING, HART_BYTE_PARITY,
						     HART_BYTE_OVERRUN };
	struct hart_request *req;
	u64 quiet;

	modem_set(HART_SET_RETRIES, 11);
	meet_sensor();
	req = ask(READ_PV);
	ASSERT_TRUE(sends(READ_PV));
	for (size_t i = 0; i < ARRAY_SIZE(flags) + 2; i++) {
		hear(PREAMBLES "86 9A 89 21 63 3F 01 07 00 00");
		if (i < ARRAY_SIZE(flags))
			hear_byte(0x20, flags[i]);
		else if (i == ARRAY_SIZE(flags))
			hear("20 41 C8 00 00 46");
		quiet = clock_ns;
		ASSERT_TRUE(sends(READ_PV));
		EXPECT_EQ(HART_CHARS(33), sent.start - quiet);
	}
	hear(PREAMBLES PV_REPLY);
	modem_run(HART_MSEC(40));

	EXPECT_EQ(HART_RESULT_REPLY, req->result);
	for (int counter = HART_COUNT_PARITY_ERRORS; counter <= HART_COUNT_GAP_ERRORS; counter++)
		EXPECT_EQ(1, ch->counters[counter]);
}

/* The count 0x0F has lost its bit 3, and the first seven bytes happen to end in their check byte. */
TEST_F(link, a_frame_cut_short_by_its_count_is_not_believed)
{
	struct hart_request *req;

	meet_sensor();
	req = ask(READ_PV);
	ASSERT_TRUE(sends(READ_PV));
	hear(PREAMBLES PV_REPLY " 11 22 33 44 55 66 77 08");
	EXPECT_TRUE(sends(READ_PV));
	EXPECT_EQ(HART_RESULT_RUNNING, req->result);
}

static unsigned int sound_records, damaged_records;

static void count_record(const u8 *frame, size_t length, u8 flags)
{
	damaged_records += flags == HART_RECORD_DAMAGED;
	sound_records += !flags;
}

/* Each of these passes the check byte, or would if its parity error were not seen. */
TEST_F(link, a_frame_that_is_not_believed_is_recorded_as_damaged)
{
	meet_sensor();
	on_record = count_record;
	ask(READ_PV);
	ASSERT_TRUE(sends(READ_PV));
	hear(PREAMBLES PV_REPLY " 11 22 33 44 55 66 77 08");
	ASSERT_TRUE(sends(READ_PV));
	hear(PREAMBLES "86 9A 89 21 63 3F 01 07 00 00 20 41 C8 00 00");
	hear_byte(0x47, HART_BYTE_PARITY);
	ASSERT_TRUE(sends(READ_PV));
	EXPECT_EQ(2, damaged_records);
	EXPECT_EQ(0, sound_records);

	hear(PREAMBLES PV_REPLY);
	modem_run(HART_MSEC(40));
	EXPECT_EQ(2, damaged_records);
	EXPECT_EQ(1, sound_records);
}

/* 01 after a count of 0E looks like the end of a frame whose count was 0F. */
TEST_F(link, the_same_junk_after_every_frame_is_no_lost_tail)
{
	struct hart_request *req;

	for (int i = 0; i < 3; i++) {
		ASSERT_TRUE(sends(IDENTIFY));
		hear(PREAMBLES SENSOR " 01");
	}
	hart_channel_suspend(ch, true);
	modem_run(HART_MSEC(40));
	EXPECT_EQ(1, hart_loop_count(ch));

	req = ask(WRITE);
	ASSERT_TRUE(sends(WRITE));
	hear_sound(PREAMBLES "86 9A 89 21 63 3F 26 02 00 00");
	hear("01");
	modem_run(HART_MSEC(40));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
}

/* A glitch on an idle line reads as FF, with good parity. A second FF is someone's preamble. */
TEST_F(link, one_ff_after_a_frame_does_not_cost_the_turn)
{
	u64 end;

	meet_sensor();
	ask(READ_PV);
	ASSERT_TRUE(sends(READ_PV));
	for (int count = 1; count <= 2; count++) {
		ask(READ_PV);
		hear(PREAMBLES PV_REPLY);
		end = clock_ns;
		hear(count == 1 ? "FF" : "FF FF");
		ASSERT_TRUE(sends(READ_PV));
		EXPECT_EQ(HART_CHARS(count == 1 ? 8 : 2 + 33), sent.start - end);
	}
}

TEST_F(link, an_echo_is_neither_a_reply_nor_a_master)
{
	ASSERT_TRUE(modem_await_start());
	hear(PREAMBLES PREAMBLES PREAMBLES PREAMBLES IDENTIFY);
	hear(PREAMBLES SENSOR);
	modem_run(HART_MSEC(40));
	EXPECT_EQ(HART_STATE_ONLINE, hart_channel_state(ch));
	EXPECT_EQ(1, COUNT(ECHOES));
	EXPECT_EQ(0, ch->alarms.active);
}

TEST_F(link, another_master_in_our_role)
{
	meet_sensor();
	hear(PREAMBLES IDENTIFY);
	modem_run(HART_MSEC(30000) - 1);
	EXPECT_EQ(BIT_ULL(HART_ALARM_DUPLICATE_MASTER), ch->alarms.active);
	modem_run(1);
	EXPECT_EQ(0, ch->alarms.active);
}

TEST_F(link, a_handhelds_reply_is_our_turn_but_only_for_hold)
{
	u64 end;

	meet_sensor();
	for (int late = 0; late < 2; late++) {
		hear(PREAMBLES "02 00 00 00 02");
		hear_sound(PREAMBLES "06 00 00 0E 00 14 FE 1A 89 07 05 02 1B 08 01 21 63 3F");
		end = clock_ns;
		modem_run(HART_CHARS(2) + late);
		ask(READ_PV);
		ASSERT_TRUE(sends(READ_PV));
		EXPECT_EQ(HART_CHARS(late ? 33 : 2), sent.start - end);
		hear(PREAMBLES PV_REPLY);
	}
	EXPECT_EQ(2, COUNT(OTHER_MASTER));
	EXPECT_EQ(0, ch->alarms.active);
}

TEST_F(link, a_burst_is_delivered_but_is_not_the_reply)
{
	struct hart_request *req;

	meet_sensor();
	hart_channel_suspend(ch, false);
	req = ask(READ_PV);
	ASSERT_TRUE(sends(READ_PV));
	hear_sound(PREAMBLES "81 DA 89 21 63 3F 01 07 00 00 20 42 48 00 00");
	modem_run(HART_MSEC(40));
	EXPECT_EQ(0x42480000, variable(HART_VAR_PV).value);
	EXPECT_EQ(HART_RESULT_RUNNING, req->result);

	/* A reply with the burst bit set is ours. */
	hear_sound(PREAMBLES "86 DA 89 21 63 3F 01 07 00 00 20 41 C8 00 00");
	ASSERT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_EQ(0x41, req->frame[11]);
}

/* 5 preambles and 9 bytes take 128.3 ms. */
TEST_F(link, rts_drops_after_the_last_stop_bit)
{
	meet_sensor();
	modem_set(HART_SET_PREAMBLES, 5);
	modem_set(HART_SET_KEY_MARGIN, 0);
	for (int inverted = 0; inverted < 2; inverted++) {
		modem_set(HART_SET_KEY_INVERTED, inverted);
		EXPECT_EQ(inverted, rts);
		ask(READ_PV);
		ASSERT_TRUE(modem_await_start());
		modem_run(HART_MSEC(1283) / 10);
		EXPECT_EQ(!inverted, rts);
		modem_run(HART_MSEC(1) / 10);
		EXPECT_EQ(inverted, rts);
		hear(PREAMBLES PV_REPLY);
	}
}

/* A modem that keys itself may take its power from RTS. */
TEST_F(link, rts_stays_asserted_once_the_modem_does_the_keying)
{
	meet_sensor();
	EXPECT_FALSE(rts);
	modem_set(HART_SET_KEYING, HART_KEYING_MODEM);
	EXPECT_TRUE(rts);
	ask(READ_PV);
	ASSERT_TRUE(modem_await_frame());
	modem_run(HART_MSEC(100));
	EXPECT_TRUE(rts);
}

/* The device may take STO, 28 characters, from the moment that our carrier really drops. */
TEST_F(link, rts_waits_for_a_uart_that_is_behind)
{
	struct hart_request *req;

	meet_sensor();
	slow.uart = HART_CHARS(10);
	req = ask(WRITE);
	ASSERT_TRUE(sends(WRITE));
	modem_run(HART_CHARS(10) - 1);
	EXPECT_TRUE(rts);
	modem_run(1);
	EXPECT_FALSE(rts);
	EXPECT_EQ(1, COUNT(LATE_RELEASES));

	modem_run(HART_CHARS(28));
	hear_sound(PREAMBLES "86 9A 89 21 63 3F 26 02 00 00");
	modem_run(HART_MSEC(40));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
}

/* A USB adapter may take 5 s over a change of RTS. */
TEST_F(link, a_write_whose_time_runs_out_while_rts_is_set_is_not_sent)
{
	u8 bytes[HART_FRAME_MAX];

	meet_sensor();
	slow.set_rts = HART_MSEC(5000);
	core_submit(ch, &client, bytes, from_hex(WRITE, bytes), 2000);
	modem_run(HART_MSEC(10500));
	EXPECT_EQ(1, sent.count);
	EXPECT_FALSE(rts);
}

TEST_F(link, a_frame_that_starts_while_rts_is_set_goes_first)
{
	meet_sensor();
	slow.set_rts = HART_CHARS(4);
	ask(READ_PV);
	hear(PREAMBLES "02 00 00 00 02");
	EXPECT_EQ(1, sent.count);
	EXPECT_FALSE(rts);
	EXPECT_TRUE(sends(READ_PV));
}

TEST_F(link, a_flagged_batch_damages_a_frame_only_if_it_lies_inside)
{
	struct hart_request *req;

	meet_sensor();
	req = ask(READ_PV);
	ASSERT_TRUE(sends(READ_PV));
	hear(PREAMBLES "86 9A 89 21 63 3F 01 07 00 00 20 41 C8 00");
	hear_flagged_batch("00 47");
	ASSERT_TRUE(sends(READ_PV));
	EXPECT_EQ(1, COUNT(PARITY_ERRORS));

	hear_flagged_batch("D5 FF");
	hear("FF 86 9A 89 21 63 3F 01 07 00 00 20 41 C8 00 00");
	hear_flagged_batch("47 D5");
	modem_run(HART_MSEC(40));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
}

/* The count 07 has gained bit 4, so 16 bytes of the next burst pass for data and check byte. */
TEST_F(link, two_bursts_that_a_fifo_has_run_together_are_not_believed)
{
	u8 bytes[HART_FRAME_MAX];
	size_t length;

	meet_sensor();
	hart_channel_suspend(ch, false);
	for (int i = 0; i < 2; i++) {
		modem_run(HART_CHARS(29));
		length = from_hex(
			i ? PREAMBLES "81 DA 89 21 63 3F 01 17 00 00 20 42 48 00 00 7A " PREAMBLES
				      "81 5A 89 21 63 3F 01 07 00 00 00" :
			    PREAMBLES "81 DA 89 21 63 3F 01 07 00 00 20 41 C8 00 00 00",
			bytes);
		bytes[length - 1] = hart_frame_xor(bytes + 5, length - 6);
		hear_batch(bytes, length);
	}
	modem_run(HART_MSEC(1000));
	EXPECT_EQ(2, COUNT(BURSTS));
	EXPECT_EQ(0x41c80000, ch->devices[0].values.var[HART_VAR_PV].value);
}

/* Eleven bytes wait in the UART, and the link's overdue timer runs before their interrupt. */
TEST_F(link, a_stall_of_the_whole_machine_is_no_gap)
{
	struct hart_request *req;
	u8 bytes[HART_FRAME_MAX];

	meet_sensor();
	req = ask(READ_PV);
	ASSERT_TRUE(sends(READ_PV));
	hear(PREAMBLES "86 9A 89 21 63");
	modem_sleep(HART_CHARS(11));
	modem_run(HART_MSEC(1));
	hear_batch(bytes, from_hex("3F 01 07 00 00 20 41 C8 00 00 47", bytes));
	modem_run(HART_MSEC(700));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_EQ(0, COUNT(GAP_ERRORS));
}

/* Both have heard the same frame, the secondary up to four characters later. */
TEST(of_two_masters_behind_fifos_the_primary_is_heard_first)
{
	u8 bytes[HART_FRAME_MAX];
	struct hart_frame frame;

	ASSERT_EQ(0, hart_frame_parse(&frame, bytes, from_hex(IDENTIFY, bytes)));
	for (int fifo = 4; fifo <= 48; fifo++) {
		struct hart_arbiter primary = { &fsk, .primary = true,
						.delay = HART_CHARS(fifo + 4) };
		struct hart_arbiter secondary = { &fsk, .delay = primary.delay };

		hart_arbiter_frame(&primary, &frame, clock_ns + HART_CHARS(4));
		hart_arbiter_frame(&secondary, &frame, clock_ns);
		EXPECT_GT(hart_arbiter_next(&secondary, clock_ns),
			  hart_arbiter_next(&primary, clock_ns) + secondary.delay);
	}
}

/* A sole master may send at once after a reply, while that reply's size is still in doubt. */
TEST_F(link, a_late_reply_does_not_answer_the_next_write)
{
	struct hart_request *req;

	modem_set(HART_SET_SOLE_MASTER, 1);
	meet_sensor();
	hear_sound(PREAMBLES "86 9A 89 21 63 3F 26 02 00 00");
	req = ask(WRITE);
	ASSERT_TRUE(sends(WRITE));
	EXPECT_EQ(HART_RESULT_RUNNING, req->result);
}

/* A simulator on a pty may answer at once and in one piece. That is no sign of a FIFO. */
TEST_F(link, a_reply_faster_than_the_wire_does_not_slow_the_polling)
{
	u8 bytes[HART_FRAME_MAX];
	u64 end;

	ASSERT_TRUE(sends(IDENTIFY));
	modem_run(HART_MSEC(20));
	hear_batch(bytes, from_hex(PREAMBLES SENSOR, bytes));
	end = clock_ns;
	ASSERT_TRUE(modem_await_start());
	EXPECT_EQ(HART_CHARS(8), sent.start - end);
}

TEST_F(link, a_port_that_will_not_send_releases_rts)
{
	struct hart_request *req;

	meet_sensor();
	port_error = -EIO;
	req = ask(WRITE);
	modem_run(1);
	EXPECT_FALSE(rts);
	EXPECT_EQ(HART_RESULT_CARD_ERROR, req->result);
	EXPECT_EQ(1, COUNT(SEND_ERRORS));
}

TEST_F(link, retries_from_0_to_11)
{
	meet_sensor();
	for (int retries = 0; retries <= 11; retries++) {
		struct hart_request *req;
		int attempts = 0;

		modem_set(HART_SET_RETRIES, retries);
		req = ask(READ_PV);
		while (modem_await_frame())
			attempts++;
		EXPECT_EQ(retries + 1, attempts);
		EXPECT_EQ(HART_RESULT_NO_REPLY, req->result);
	}
}

TEST_F(link, a_write_is_repeated_only_if_the_device_says_that_it_misheard)
{
	struct hart_request *req;

	meet_sensor();
	req = ask(WRITE);
	ASSERT_TRUE(sends(WRITE));
	hear_sound(PREAMBLES "86 9A 89 21 63 3F 26 02 88 00");
	ASSERT_TRUE(sends(WRITE));
	EXPECT_FALSE(modem_await_frame());
	EXPECT_EQ(HART_RESULT_UNKNOWN, req->result);

	modem_set(HART_SET_RETRY_WRITES, 1);
	ask(WRITE);
	ASSERT_TRUE(sends(WRITE));
	EXPECT_TRUE(sends(WRITE));
}

TEST_F(link, busy_has_a_limit_of_its_own)
{
	struct hart_request *req;
	int attempts = 0;

	modem_set(HART_SET_RETRIES, 0);
	modem_set(HART_SET_BUSY_RETRIES, 5);
	meet_sensor();
	req = ask(WRITE);
	for (; modem_await_frame(); attempts++)
		hear_sound(PREAMBLES "86 9A 89 21 63 3F 26 02 20 00");
	EXPECT_EQ(6, attempts);
	ASSERT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_EQ(32, req->frame[8]);
}

TEST_F(link, a_delayed_response_is_followed_for_30_seconds)
{
	struct hart_request *req;
	u64 start;

	meet_sensor();
	req = ask(WRITE);
	start = clock_ns;
	while (req->result == HART_RESULT_RUNNING && modem_await_frame())
		hear_sound(PREAMBLES "86 9A 89 21 63 3F 26 02 22 00");
	EXPECT_EQ(30, (clock_ns - start) / HART_MSEC(1000));
	EXPECT_EQ(34, req->frame[8]);
}

/* The clock jumps by an hour, and no timer has run yet. */
TEST_F(link, a_write_that_was_put_off_is_not_repeated_after_a_sleep)
{
	static const struct {
		const char *reply;
		enum hart_result result;
	} cases[] = {
		{ PREAMBLES "86 9A 89 21 63 3F 26 02 20 00", HART_RESULT_TIMEOUT }, /* busy */
		{ PREAMBLES "86 9A 89 21 63 3F 26 02 21 00", HART_RESULT_UNKNOWN }, /* delayed */
	};

	meet_sensor();
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct hart_request *req = ask(WRITE);
		unsigned int count;

		ASSERT_TRUE(sends(WRITE));
		hear_sound(cases[i].reply);
		modem_run(HART_MSEC(40));
		count = sent.count;
		modem_sleep(HART_MSEC(3600000));
		/* After a stall, the link gives late bytes 3 ms before it takes a transaction. */
		modem_sleep(HART_MSEC(3));
		EXPECT_EQ(count, sent.count);
		EXPECT_EQ(cases[i].result, req->result);
	}
}

TEST_F(link, expansion_bytes_50_preambles_and_the_callers_master_bit)
{
	struct hart_request *req;

	meet_sensor();
	modem_set(HART_SET_PREAMBLES, 50);
	req = ask("C2 1A 89 21 63 3F 55 66 01 00 1E");
	ASSERT_TRUE(sends("C2 9A 89 21 63 3F 55 66 01 00 9E"));
	EXPECT_EQ(50, sent.preambles);
	hear_sound("FF FF C6 9A 89 21 63 3F 55 66 01 02 40 00");
	modem_run(HART_MSEC(40));
	ASSERT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_EQ(0x1a, req->frame[1]);
}

TEST_F(link, a_16_bit_command_needs_its_own_number_back)
{
	struct hart_request *req;

	meet_sensor();
	req = ask("82 9A 89 21 63 3F 1F 02 00 01 F0");
	ASSERT_TRUE(modem_await_frame());
	hear_sound(PREAMBLES "86 9A 89 21 63 3F 1F 04 00 00 00 02");
	ASSERT_TRUE(modem_await_frame());
	hear_sound(PREAMBLES "86 9A 89 21 63 3F 1F 04 00 00 00 01");
	modem_run(HART_MSEC(40));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
}

TEST_F(link, a_secondary_master_waits_longer)
{
	u64 start;

	meet_sensor();
	start = clock_ns;
	modem_set(HART_SET_SECONDARY_MASTER, 1);
	ask(IDENTIFY);
	ASSERT_TRUE(sends("02 00 00 00 02"));
	EXPECT_EQ(HART_CHARS(41), sent.start - start);
}

TEST_F(link, a_jammed_loop_is_an_error_and_not_a_hang)
{
	struct hart_status status = {};
	struct hart_request *req;

	meet_sensor();
	hear_byte(0x55, HART_BYTE_GOOD);
	req = ask(WRITE);
	for (int i = 0; i < 1200 && req->result == HART_RESULT_RUNNING; i++)
		hear_byte(i % 2 ? 0xff : 0x55, HART_BYTE_GOOD);
	EXPECT_EQ(HART_RESULT_LOOP_BUSY, req->result);
	EXPECT_EQ(1, COUNT(FRAMES_SENT));

	hart_channel_suspend(ch, false);
	hart_channel_status(ch, &status);
	EXPECT_EQ(HART_DIAGNOSIS_NEVER_QUIET, status.diagnosis);
}

TEST_HARNESS_MAIN
