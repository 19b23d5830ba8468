// SPDX-License-Identifier: GPL-2.0
/* hartgw changes a device only when someone asks, and says so only when the device has done it. */

#include <errno.h>
#include <kselftest_harness.h>

#include "fuzz/lib/network.h"
#include "lib/gateway.h"

#define LIST		"[HART PORT 0]\n[HART PORT 0 COMMANDS]\n"
/* Write the damping from 420-421. 400 enables, 401 is done, and 410 has the status word. */
#define DAMPING(enable) #enable " -1 0 0 0 0 34 410 1 0 1 400 401 420 0 4\n"
#define FIX_20_MA	"3 -1 0 0 0 0 40 -1 0 0 1 -1 -1 -1 0 4 41 A0 00 00\n"
#define WRITERS		"[Gateway]\nAllow HART Writes : Y\n"
#define TO_A		"829a89216341"
#define WRITES_DAMPING	TO_A "2204"

/* clang-format off */
FIXTURE(gw) { struct fake_device *device; };
/* clang-format on */

FIXTURE_SETUP(gw)
{
	self->device = add_device(0, 0, "A", 1);
}

FIXTURE_TEARDOWN(gw)
{
}

/* A HART 5 device would read these frames as command 40, with 12.375 mA. */
TEST_F(gw, a_read_only_client_can_send_no_expansion_bytes)
{
	start("[Gateway]\n");
	open_session(0);
	EXPECT_STREQ("1000", ask(0, 1, "e2 9a89216341 280441 46 00 00"));
	EXPECT_STREQ("1000", ask(0, 2, "02 80 4d 00 00 00 05 e2 9a89216341 280441 46 01 00"));
	EXPECT_STREQ("1000", ask(0, 3, "02 80 4d 00 00 00 05 62 80 280441 46 01 00"));
	EXPECT_STREQ("", queued());

	reload(WRITERS);
	ask(0, 4, "e2 9a89216341 280441 46 00 00");
	EXPECT_STREQ("e29a89216341280441460100", queued());
}

TEST_F(gw, a_row_sends_a_reserved_command_as_it_is)
{
	start(LIST "3 -1 0 0 0 0 254 -1 0 0 0 -1 -1 -1 0 1 07\n");
	pass_ms(500);
	EXPECT_STREQ("0280fe0107", queued());
}

TEST_F(gw, a_read_only_client_finds_no_other_way)
{
	start("[Gateway]\n");
	open_session(0);
	EXPECT_STREQ("1000", ask(0, 1, TO_A "28 00" F4));
	EXPECT_STREQ("1000", ask(0, 1, TO_A "28 00" F4));
	EXPECT_STREQ("1000", ask(0, 2, TO_A "1f 00 0028" F4));
	EXPECT_STREQ("1000", ask(0, 3, "02 80 4d 00 00 00 05 02 80 28 04" F4));
	EXPECT_STREQ("4000", ask(0, 4, "02 80 1f 00 004d 00 00 05 02 80 28 04" F4));
	EXPECT_STREQ("1000", ask(0, 5, "02 80 57 00 00"));
	EXPECT_STREQ("1000", ask(0, 6, "02 80 1f 00 0058 03"));
	EXPECT_STREQ("", queued());
}

TEST_F(gw, a_reload_that_ends_a_clients_right_takes_back_its_writes)
{
	start(WRITERS);
	open_session(0);
	ask(0, 1, TO_A "28 00" F4);
	ask(0, 2, TO_A "01 00");
	reload("[Gateway]\n");
	EXPECT_STREQ("1000", last_heard(0));
	EXPECT_STREQ(TO_A "0100", queued());
}

TEST_F(gw, the_write_of_a_client_that_has_gone_is_never_sent)
{
	start(WRITERS);
	open_session(TCP_CLIENT);
	ask(TCP_CLIENT, 1, TO_A "28 00" F4);
	ASSERT_STRNE("", queued());
	network_hang_up(TCP_CLIENT);
	EXPECT_STREQ("", queued());

	open_session(0);
	ask(0, 1, TO_A "28 00" F4);
	ASSERT_STRNE("", queued());
	pass_ms(20250);
	EXPECT_STREQ("", queued());
}

TEST_F(gw, the_same_write_to_another_loop_is_no_repeat)
{
	add_device(1, 0, "B", 2);
	start(WRITERS);
	open_session(0);
	ask(0, 1, "02 80 4d 00 00 00 05 02 80 2a 00");
	answer("0000");
	EXPECT_STREQ("", ask(0, 1, "02 80 4d 00 00 01 05 02 80 2a 00"));
	EXPECT_EQ(1, queued_on());
}

static void give_setting(unsigned int number, enum hart_setting id, int32_t value)
{
	channels[number].info.settings[id / 32] |= 1U << id % 32;
	channels[number].config.setting[id] = value;
}

/* Return: how often the line for client 1's @command is followed by one for its failure on hart2. */
static int failures_logged(unsigned int command)
{
	char lines[512];

	snprintf(lines, sizeof(lines),
		 "HART-IP: 192.0.2.2:1 sends command %u to every channel\n"
		 "HART-IP: 192.0.2.2:1 has no success with command %u to hart2: %s\n",
		 command, command, hart_strerror(-EACCES));
	return logged(lines);
}

/* hart0 has neither setting, which is no failure. hartgw may not write to hart2. */
TEST_F(gw, a_failure_of_command_87_or_88_is_logged_with_its_channel_and_cause)
{
	add_device(2, 0, "B", 2);
	give_setting(2, HART_SET_SECONDARY_MASTER, 0);
	give_setting(2, HART_SET_RETRIES, 3);
	channels[2].read_only = true;
	start(WRITERS);
	open_session(1);

	/* hart2 already is a primary master with three retries. */
	EXPECT_STREQ("000001", ask(1, 1, "02 80 57 00 01"));
	EXPECT_STREQ("000003", ask(1, 2, "02 80 58 00 03"));
	EXPECT_EQ(0, logged("no success"));

	EXPECT_STREQ("1000", ask(1, 3, "02 80 57 00 00"));
	EXPECT_EQ(1, failures_logged(87));
	EXPECT_STREQ("1000", ask(1, 4, "02 80 58 00 05"));
	EXPECT_EQ(1, failures_logged(88));
	EXPECT_EQ(2, logged("no success"));
}

TEST_F(gw, rows_outside_start_and_end_never_run)
{
	start(LIST FIX_20_MA "START\nEND\n" FIX_20_MA "[Data Map]\nSTART\nEND\n30 600 1 0 0\n");
	pass_ms(2000);
	EXPECT_STREQ("", queued());
	EXPECT_STREQ("0000", words(600, 1));
	EXPECT_EQ(3, logged("outside START and END"));
}

TEST_F(gw, half_a_float_is_never_sent)
{
	start(LIST DAMPING(2));
	for (int gap_ms = 0; gap_ms <= 1500; gap_ms += 250) {
		char high[8], low[8], whole[32];

		sprintf(high, "%04x", 0x4000 + gap_ms / 250);
		sprintf(low, "%04x", 1 + gap_ms);
		write_words(420, high);
		pass_ms(gap_ms);
		ASSERT_STREQ("", queued());
		write_words(421, low);
		pass_ms(2250);
		sprintf(whole, WRITES_DAMPING "%s%s", high, low);
		ASSERT_STREQ(whole, queued());
		answer("0000" F1);
	}
}

TEST_F(gw, nor_by_a_row_that_repeats_or_through_the_data_map)
{
	start(LIST DAMPING(1) "[Data Map]\n500 420 2 0 3000\n");
	pass_ms(250);
	answer("0000 00000000");
	pass_ms(2650);
	write_words(500, "4020");
	answer("0000 00000000");
	pass_ms(500);
	write_words(501, "1234");
	pass_ms(2500);
	EXPECT_STREQ("", queued());
	pass_ms(500);
	EXPECT_STREQ(WRITES_DAMPING "40201234", queued());
}

TEST_F(gw, data_that_is_plainly_whole_does_not_wait)
{
	start(LIST DAMPING(2) "5 -1 0 0 0 0 34 -1 0 0 1 430 -1 431 0 4\n");
	write_words(420, F2);
	EXPECT_STREQ(WRITES_DAMPING F2, queued());
	answer("0000" F2);

	write_words(431, "4040");
	write_words(430, "ffff");
	EXPECT_STREQ(WRITES_DAMPING F3, queued());
}

/* Such a client writes both registers on every cycle, whether they have changed or not. */
TEST_F(gw, a_cyclic_client_does_not_hold_its_row_up)
{
	start(LIST DAMPING(2));
	for (int cycle = 0; cycle < 6; cycle++) {
		write_words(420, "4040");
		pass_ms(50);
		write_words(421, "0000");
		pass_ms(50);
	}
	EXPECT_STREQ(WRITES_DAMPING F3, queued());
}

TEST_F(gw, a_write_whose_trigger_is_cleared_is_never_sent)
{
	start(LIST DAMPING(5));
	write_words(400, "ffff");
	ASSERT_STRNE("", queued());
	write_words(400, "0000");
	pass_ms(5000);
	EXPECT_STREQ("", queued());
	EXPECT_STREQ("0000", words(401, 1));
}

TEST_F(gw, a_write_whose_row_a_reload_changes_is_never_sent)
{
	start(LIST DAMPING(5));
	write_words(400, "ffff");
	ASSERT_STRNE("", queued());
	reload(LIST DAMPING(4));
	pass_ms(5000);
	EXPECT_STREQ("", queued());
}

TEST_F(gw, a_write_on_the_wire_is_not_repeated_by_a_reload)
{
	start(LIST DAMPING(5));
	write_words(400, "ffff");
	transmit_queued();
	reload("[HART PORT 0]\nAuto-Poll Swap Float : 1\n[HART PORT 0 COMMANDS]\n" DAMPING(5));
	pass_ms(5000);
	EXPECT_STREQ("", queued());
	EXPECT_STREQ("00000000", words(400, 2));
	EXPECT_STREQ("ffff", words(410, 1));
}

TEST_F(gw, a_write_that_repeats_expires_like_any_other)
{
	start(LIST DAMPING(1));
	EXPECT_EQ(30000, queued_timeout_ms());
}

TEST_F(gw, registers_that_a_reload_clears_are_no_change)
{
	start(LIST DAMPING(2) "[Data Map]\n500 420 2 0 0\n");
	write_words(500, F2);
	pass_ms(500);
	answer("0000" F2);
	reload(LIST DAMPING(2));
	pass_ms(5000);
	EXPECT_STREQ("", queued());
}

/* Command 44 asks for unit 75, kg/h, and the device answers with 19, m3/h. */
TEST_F(gw, a_row_is_done_only_if_the_device_did_it)
{
	start(LIST "5 -1 0 0 0 0 44 410 1 0 1 400 401 -1 0 1 4B\n");
	write_words(400, "ffff");
	answer("0000 13");
	pass_ms(5000);
	EXPECT_STREQ("", queued());
	EXPECT_STREQ("00000000", words(400, 2));
	EXPECT_STREQ("fffe", words(410, 1));
	EXPECT_EQ(1, logged("port 0 command 0: the device holds"));

	write_words(400, "ffff");
	answer("0000 4b");
	EXPECT_STREQ("0000ffff", words(400, 2));
	EXPECT_STREQ("0000", words(410, 1));
}

/* 2.004 s becomes 2 s. */
TEST_F(gw, a_rounded_number_is_done_and_a_refusal_is_logged_once)
{
	start(LIST DAMPING(5));
	write_words(420, "40004189");
	write_words(400, "ffff");
	for (int i = 0; i < 3; i++) {
		answer("0700");
		pass_ms(1250);
	}
	EXPECT_STREQ("ffff0000", words(400, 2));
	EXPECT_EQ(1, logged("write-protected"));
	answer("0000" F2);
	EXPECT_STREQ("0000ffff", words(400, 2));
	EXPECT_EQ(1, logged("rounded damping"));
}

TEST_F(gw, a_change_is_asked_again_while_its_response_is_delayed)
{
	start(LIST DAMPING(2));
	write_words(420, F2);
	answer("2400");
	pass_ms(1250);
	EXPECT_STREQ(WRITES_DAMPING F2, queued());
}

TEST_F(gw, no_client_can_write_what_the_gateway_fills)
{
	start("[HART PORT 0]\nDB Address Status : 60\n[HART PORT 0 COMMANDS]\n" DAMPING(
		5) "[Analog HART Card 0]\nDatabase Register : 100\n[Data Map]\n0 200 2 0 0\n");
	EXPECT_EQ(2, write_words(30, "1234"));
	EXPECT_EQ(2, write_words(49, "12345678"));
	EXPECT_STREQ("0000", words(50, 1));
	EXPECT_EQ(2, write_words(60, "1234"));
	EXPECT_EQ(2, write_words(115, "1234"));
	EXPECT_EQ(2, write_words(199, "12345678"));
	EXPECT_EQ(2, write_words(410, "1234"));
	EXPECT_EQ(0, write_words(50, "1234"));
	EXPECT_EQ(0, write_words(400, "00000000"));
	EXPECT_EQ(0, write_words(420, F1));
}

TEST_F(gw, a_refused_read_and_a_missing_permission_are_logged_once)
{
	channels[0].read_only = true;
	start(LIST DAMPING(1) "1 -1 0 0 0 0 16 -1 0 0 1 -1 -1 -1 0 0\n");
	for (int i = 0; i < 3; i++) {
		answer("4000");
		pass_ms(1250);
	}
	EXPECT_EQ(1, logged("port 0 command 0: "));
	EXPECT_EQ(1, logged(hart_strerror(-EACCES)));
	EXPECT_EQ(1, logged("port 0 command 1: command 16: the device does not have"));
}

TEST_F(gw, a_row_gives_no_device_the_poll_address_of_another)
{
	add_device(0, 3, "B", 2);
	start(LIST "5 -1 0 0 0 0 6 410 1 0 1 400 401 420 0 1\n");
	write_words(420, "0300");
	write_words(400, "ffff");
	pass_ms(1000);
	EXPECT_STREQ("", queued());
	EXPECT_STREQ("00000000", words(400, 2));
	EXPECT_STREQ("fffe", words(410, 1));
	EXPECT_EQ(1, logged("another device has that poll address"));

	write_words(420, "0400");
	write_words(400, "ffff");
	EXPECT_STREQ(TO_A "060104", queued());
}

TEST_F(gw, a_new_row_is_not_done_because_an_old_one_has_gone)
{
	start(LIST "5 -1 0 0 0 0 16 401 1 0 1 300 -1 -1 0 0\n");
	reload(LIST DAMPING(5));
	EXPECT_STREQ("0000", words(401, 1));
}

/* The device's PV is 1. */
TEST_F(gw, a_row_waits_for_the_first_copy_of_its_data)
{
	start(LIST DAMPING(3) "[Data Map]\n30 420 2 0 0\n");
	pass_ms(250);
	EXPECT_STREQ(WRITES_DAMPING F1, queued());
}

/* 12000 uA is halfway from 0 to 4. */
TEST_F(gw, and_for_the_analog_block)
{
	channels[0].info.type = HART_TYPE_INPUT;
	channels[0].status.analog = 12000;
	start(LIST DAMPING(3) "[Analog HART Card 0]\nDatabase Register : 412\nCH1 High : 4\n");
	EXPECT_STREQ(WRITES_DAMPING F2, queued());
}

/* The old row's status word is at 420, where a time-out would change the new row's data. */
TEST_F(gw, a_write_that_is_switched_off_fills_nothing)
{
	start(LIST "0 430 0 2 0 0 34 420 1 0 1 -1 -1 -1 0 4 40 00 00 00\n" DAMPING(2));
	pass_ms(10000);
	EXPECT_STREQ("", queued());
	EXPECT_STREQ("00000000", words(430, 2));
	EXPECT_EQ(0, write_words(420, F2));
}

/* 512, 520 and 534 go inside command 31. */
TEST_F(gw, a_read_only_client_can_send_the_later_standard_reads)
{
	static const char *const reads[] = { "4c00",	 "500100",   "510100",	  "5a00",
					     "5b0100",	 "5f00",     "650100",	  "730100",
					     "1f020200", "1f020208", "1f03021600" };
	char frame[64];

	start("[Gateway]\n");
	open_session(0);
	for (size_t i = 0; i < sizeof(reads) / sizeof(*reads); i++) {
		sprintf(frame, TO_A "%s", reads[i]);
		ask(0, 1 + i, frame);
		ASSERT_STREQ(frame, queued());
		answer("4000");
	}
}

TEST_F(gw, an_extended_read_outlasts_the_right_to_write)
{
	start(WRITERS);
	open_session(0);
	ask(0, 1, TO_A "1f 00 0208");
	reload("[Gateway]\n");
	EXPECT_STREQ(TO_A "1f020208", queued());
}

TEST_HARNESS_MAIN
