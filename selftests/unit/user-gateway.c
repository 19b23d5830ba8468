// SPDX-License-Identifier: GPL-2.0
/* hartgw's registers against the ProLinx manual. */

#include <kselftest_harness.h>

#include "lib/gateway.h"

#define LIST		      "[HART PORT 0]\nAuto-Poll Code : N\n[HART PORT 0 COMMANDS]\n"
/* A row for poll address 0, with its floats at 100 and its integers at 200. */
#define ROW(enable, function) #enable " 100 0 10 0 0 " #function " 200 17 0 1 300 -1 -1 0 0\n"
#define TO_A		      "829a89216341"

/* 4.1 and 4.2, and 4.3.2 for the errors. 04 20 C4 is "ABCD", packed. */
static const struct {
	uint8_t function;
	const char *reply, *floats, *integers;
} tables[] = {
	{ 0, "0014 fe1a89070502 1b0801 21633f", "", "0014fe1a890705021b080121633f0000" },
	{ 1, "0000 20" F1, F1, "00002000" },
	{ 2, "0000" F1 F2, F1 F2, "00000000" },
	{ 3, "0000" F4 "01" F1 "02" F2 "03" F3 "04" F4, F4 F1 F2 F3 F4, "000001020304" },
	{ 6, "0000 05", "", "00000500" },
	{ 13, "0000 0420c4 0420c4 0420c4 0420c4 0420c4 0420c4 010278", "",
	  "000041424344414243444142434441424344414243444142434401027800" },
	{ 14, "0000 010203 20" F1 F2 F3, F1 F2 F3, "000001020320" },
	{ 15, "0000 010220" F1 F2 F3 "0405", F1 F2 F3, "0000010220040500" },
	{ 16, "0000 010203", "", "000001020300" },
	{ 17, "0000 0420c4 0420c4 0420c4 0420c4 0420c4 0420c4 0420c4 0420c4", "", "00000000" },
	{ 33, "0000 0120" F1 "0221" F2, F1 F2, "000001200221" },
	{ 35, "0000 20" F1 F2, F1 F2, "00002000" },
	{ 48, "0010 010203040506070809", "", "001001020304050607080900" },
	{ 54, "0000 01 020304 20" F1 F2 F3, F1 F2 F3, "0000010203042000" },
	{ 55, "0000 01" F1, F1, "00000100" },
	{ 110, "0000 01" F1 "02" F2, F1 F2, "00000102" },
	{ 130, "0000 01" F1, "", "000001" F1 "00" },
	{ 1, "0800 20" F1, F1, "08002000" },
	{ 1, "4080", NAN_, "40800000" },
	{ 1, "8840", NAN_, "88000000" },
	{ 1, NULL, NAN_, "ffff0000" },
};

TEST(replies_are_split_as_the_tables_say)
{
	char file[256];

	add_device(0, 0, "A", 0)->values.var[HART_VAR_PV].quality = HART_QUALITY_STALE;
	start(LIST);
	for (size_t i = 0; i < sizeof(tables) / sizeof(*tables); i++) {
		sprintf(file, LIST "4 100 %zu 10 0 0 %u 200 17 0 1 300 -1 -1 0 0\n%s", i,
			tables[i].function, "[Data Map]\n10800 400 1 0 0\n");
		reload(file);
		write_words(300, "ffff");
		if (tables[i].reply)
			answer(tables[i].reply);
		else
			fail_queued(HART_RESULT_NO_REPLY);
		write_words(300, "0000");
		pass_ms(250);
		EXPECT_STREQ(tables[i].floats,
			     *tables[i].floats ? words(100, strlen(tables[i].floats) / 4) : "");
		EXPECT_STREQ(tables[i].integers, words(200, strlen(tables[i].integers) / 4));
		EXPECT_EQ(0, strncmp(tables[i].integers, words(400, 1), 4));
	}
}

/* Such a variable has unit 250 and not-a-number. */
TEST(an_unused_variable_does_not_hide_the_next)
{
	struct fake_device *device = add_device(0, 0, "A", 0);

	set_variable(device, HART_VAR_CURRENT, 4, HART_QUALITY_GOOD);
	set_variable(device, HART_VAR_TV, 3, HART_QUALITY_GOOD);
	device->values.var[HART_VAR_TV].unit = 7;
	start(LIST ROW(1, 3));
	EXPECT_STREQ(F4 "00000000" NAN_ F3 NAN_, words(100, 10));
	EXPECT_STREQ("000020fa0700", words(200, 3));
}

TEST(blocks_go_by_poll_address_whatever_was_found_first)
{
	add_device(0, 3, "C", 3);
	add_device(0, 1, "A", 1);
	start("[HART PORT 0]\n[HART PORT 1]\nDevice : hart0\nMax Device Count : 3\n");
	EXPECT_STREQ(F1, words(30, 2));
	EXPECT_STREQ(F1, words(80, 2));
	EXPECT_STREQ(NAN_, words(130, 2));
	EXPECT_STREQ(F3, words(180, 2));

	add_device(0, 9, "D", 4);
	pass_ms(1250);
	EXPECT_STREQ(F4, words(130, 2));

	/* 2.3.3: point-to-point is the device at address 0. */
	add_device(0, 0, "B", 2);
	reload("[HART PORT 2]\nDevice : hart0\n");
	EXPECT_STREQ(F2, words(130, 2));
}

/* 2.3.3: bytes 14 to 18 are the reply preambles, last variable, change count and extended status. */
TEST(the_block_asks_for_command_0_in_a_short_frame)
{
	add_device(0, 0, "A", 1)->id.valid |= HART_ID_COMPLETE;
	start("[HART PORT 0]\n");
	ASSERT_STREQ("02800000", queued());
	answer("0000 fe1a89050701010800216300 05 03 0102 01");
	answer("0000 010203 20" F1 F2 F3);
	answer("0000 010220" F4 F3 F2 "040506");
	pass_ms(250);
	EXPECT_STREQ("050301020120", words(7, 3));
	EXPECT_STREQ("01020320010220040506", words(25, 5));
	EXPECT_STREQ(F1 F2 F3 F4 F3 F2, words(38, 12));
}

/* A device clears the flag once it has sent it. */
TEST(a_cold_start_is_seen_while_another_command_is_out)
{
	struct fake_device *device = add_device(0, 0, "A", 1);

	start(LIST ROW(3, 200) "1 -1 0 0 0 0 16 -1 0 0 1 -1 -1 -1 0 0\n");
	answer("0000");
	pass_ms(15000);
	ASSERT_STREQ(TO_A "1000", queued());
	device->values.device_status = HART_DEVICE_STATUS_COLD_START;
	pass_ms(250);
	device->values.device_status = 0;
	answer("0000 010203");
	EXPECT_STREQ(TO_A "c800", queued());
}

TEST(a_burst_goes_only_to_the_rows_of_its_sender)
{
	add_device(0, 0, "A", 0);
	start(LIST "0 100 0 2 0 2 1 -1 0 0 1 -1 -1 -1 0 0\n");
	hear_burst(0, "81 da89216307 01 00 0000 20" F1);
	hear_burst(0, "01 c0 01 00 0000 20" F1);
	EXPECT_STREQ(NAN_, words(100, 2));

	add_device(0, 2, "B", 0);
	pass_ms(1000);
	hear_burst(0, "81 da89216342 01 00 0000 20" F2);
	EXPECT_STREQ(F2, words(100, 2));
}

/* 2.1: it is the slave that is marked, whatever its neighbours do. */
TEST(each_device_has_its_own_count_of_failures)
{
	int tries = 0;

	add_device(0, 0, "A", 1);
	add_device(0, 1, "B", 2);
	start("[HART PORT 0]\nRetries After Error : 2\nPoll Time After Error : 1000\n"
	      "[HART PORT 0 COMMANDS]\n" ROW(1, 16) "1 -1 0 0 0 1 16 -1 0 0 1 -1 -1 -1 0 0\n");
	for (int i = 0; i < 100; i++) {
		pass_ms(250);
		if (!strcmp(queued(), "829a892163421000")) {
			tries++;
			fail_queued(HART_RESULT_NO_REPLY);
		} else if (*queued()) {
			answer("0000 010203");
		}
	}
	EXPECT_EQ(3, tries);
}

/* 3600 s has more microseconds than a 32-bit long can hold. */
TEST(an_hourly_row_runs_every_hour)
{
	add_device(0, 0, "A", 1);
	start(LIST "1 -1 3600 0 0 0 16 -1 0 0 1 -1 -1 -1 0 0\n");
	answer("0000 010203");
	pass_ms(3599000);
	EXPECT_STREQ("", queued());
	pass_ms(1000);
	EXPECT_STREQ(TO_A "1000", queued());
}

TEST(an_hours_rest_takes_an_hour)
{
	add_device(0, 0, "A", 1);
	start("[HART PORT 0]\nPoll Time After Error : 3600\n[HART PORT 0 COMMANDS]\n" ROW(1, 16));
	fail_queued(HART_RESULT_NO_REPLY);
	pass_ms(3599000);
	EXPECT_STREQ("", queued());
	pass_ms(1000);
	EXPECT_STREQ(TO_A "1000", queued());
}

/* As with scan-command 0. */
TEST(commands_run_where_the_kernel_does_not_poll)
{
	add_device(0, 0, "A", 1)->id.quality = HART_QUALITY_STALE;
	start(LIST ROW(1, 16));
	EXPECT_STREQ(TO_A "1000", queued());
}

TEST(a_one_shot_read_outlasts_its_channel_and_a_write_does_not)
{
	add_device(0, 0, "A", 1);
	add_device(1, 0, "B", 2);
	start(LIST ROW(5, 16) "[HART PORT 1 COMMANDS]\n5 -1 0 0 0 0 42 -1 0 0 1 301 -1 -1 0 0\n"
			      "[HART PORT 1]\nAuto-Poll Code : N\n");
	write_words(300, "ffffffff");
	unplug(0);
	unplug(1);
	pass_ms(1000);
	EXPECT_STREQ("ffff0000", words(300, 2));
}

TEST(the_rows_of_a_disabled_port_touch_no_register)
{
	start(LIST);
	write_words(300, "ffff");
	reload("[HART PORT 0]\nEnabled : N\n[HART PORT 0 COMMANDS]\n" ROW(4, 16));
	EXPECT_STREQ("ffff", words(300, 1));
	EXPECT_STREQ("0000", words(100, 1));
}

TEST_HARNESS_MAIN
