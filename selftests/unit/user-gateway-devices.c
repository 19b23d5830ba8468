// SPDX-License-Identifier: GPL-2.0
/* In hartgw, a value never appears under another device's name, and no write goes astray. */

#include <kselftest_harness.h>

#include "lib/gateway.h"

#define NAMED(name) "[HART PORT 0]\nDevice : " name "\n"
#define LIST	    "[HART PORT 0 COMMANDS]\n"
/* Command 42 to short address 0, in a short frame, when 400 is set. */
#define RESET	    "5 -1 0 0 0 0 42 -1 0 0 0 400 401 -1 0 0\n"
#define HOURLY_PV   "1 100 3600 2 0 0 1 -1 0 0 1 -1 -1 -1 0 0\n"
#define MULTIDROP   "[HART PORT 0]\nMax Device Count : 3\n"
/* The PV of block N. */
#define PV(n)	    words(50 * (n) + 30, 2)

TEST(short_address_0_is_the_device_that_the_port_names)
{
	struct fake_device *other = add_device(0, 0, "TT-A", 1);

	add_device(0, 3, "TT-B", 2);
	start(NAMED("TT-B") "DB Address Status : 60\n" LIST RESET HOURLY_PV
			    "0 110 0 2 0 0 1 -1 0 0 1 -1 -1 -1 0 0\n");
	write_words(400, "ffff");
	EXPECT_STREQ("829a892163422a00", queued());
	EXPECT_STREQ(F2, words(100, 2));

	hear_burst(0, "81 da89216342 01 00 0000 20" F4);
	hear_burst(0, "81 da89216341 01 00 0000 20" F3);
	EXPECT_STREQ(F4, words(110, 2));

	set_answering(0, other, false);
	pass_ms(1250);
	EXPECT_STREQ("0000", words(60, 1));
}

TEST(a_port_follows_its_tag_to_another_loop)
{
	struct fake_device *first = add_device(0, 0, "PT-1", 1);
	struct fake_device *second = add_device(1, 0, "PT-2", 2);

	start(NAMED("PT-1") LIST HOURLY_PV RESET);
	ASSERT_STREQ(F1, PV(0));
	write_words(400, "ffff");
	ASSERT_EQ(0, queued_on());

	/* The kernel has the newcomer's value before the gateway next looks at the names. */
	first->known = second->known = false;
	add_device(0, 0, "PT-2", 2);
	for (int i = 0; i < 8; i++) {
		pass_ms(250);
		ASSERT_STREQ(NAN_, PV(0));
		ASSERT_STREQ("0000", words(0, 1));
	}
	EXPECT_STREQ(NAN_, words(100, 2));
	EXPECT_STREQ("", queued());

	add_device(1, 0, "PT-1", 3);
	pass_ms(1250);
	EXPECT_STREQ(F3, PV(0));
	EXPECT_STREQ("829a892163312a00", queued());
	EXPECT_EQ(1, queued_on());
	answer("0000");
	EXPECT_STREQ(F3, words(100, 2));
}

TEST(a_tag_that_two_devices_have_is_neither)
{
	struct fake_device *twin;

	add_device(0, 0, "PT-1", 1);
	start(NAMED("PT-1") LIST "3 -1 0 0 0 0 200 -1 0 0 1 -1 -1 -1 0 0\n");
	answer("0000");
	twin = add_device(1, 0, "PT-1", 2);
	pass_ms(6000);
	EXPECT_STREQ(NAN_, PV(0));
	EXPECT_EQ(1, logged("several"));

	/* The first has not been without power, so its power-up row does not run again. */
	twin->known = false;
	pass_ms(1250);
	EXPECT_STREQ(F1, PV(0));
	EXPECT_STREQ("", queued());
}

/* 12000 uA is 2ee0, and halfway from 0 to 4. */
TEST(the_analog_block_follows_the_tag_too)
{
	struct fake_device *device;

	add_card(0);
	add_card(1);
	channels[0].status.analog = 20000;
	channels[1].status.analog = 12000;
	device = add_device(1, 0, "PT-1", 1);
	start(NAMED("PT-1") "Enabled : N\n[Analog HART Card 0]\nDatabase Register : 100\n"
			    "CH1 High : 4\n");
	pass_ms(250);
	EXPECT_STREQ("2ee0", words(100, 1));
	EXPECT_STREQ(F2, words(108, 2));

	set_answering(1, device, false);
	pass_ms(1250);
	EXPECT_STREQ(NAN_, words(108, 2));
}

TEST(a_port_that_is_given_another_name_forgets_the_old_values)
{
	add_device(0, 0, "PT-1", 1);
	start(NAMED("PT-1") LIST "3 100 0 2 0 0 1 -1 0 0 1 -1 -1 -1 0 0\n");
	ASSERT_STREQ(F1, words(100, 2));
	reload(NAMED("PT-2") LIST "3 100 0 2 0 0 1 -1 0 0 1 -1 -1 -1 0 0\n");
	EXPECT_STREQ(NAN_, words(100, 2));
}

TEST(a_replacement_gets_nothing_of_the_device_before_it)
{
	struct fake_device *old = add_device(0, 0, "A", 1);

	old->id.revision = 5;
	old->id.valid |= HART_ID_COMPLETE;
	start("[HART PORT 0]\n" LIST HOURLY_PV);
	ASSERT_STREQ("829a892163410e00", queued());
	old->known = false;
	add_device(0, 0, "B", 2);
	pass_ms(1250);
	answer("0000 010203 20" F1 F2 F3);
	pass_ms(250);
	EXPECT_STREQ(NAN_, words(38, 2));
	EXPECT_STREQ(F2, words(100, 2));
}

/* A device that was found by its tag has no known poll address. */
TEST(a_place_in_the_kernels_list_is_no_poll_address)
{
	add_device(0, 5, "A", 1)->id.valid &= ~HART_ID_POLL_ADDRESS;
	start("[HART PORT 0]\n" LIST RESET);
	write_words(400, "ffff");
	EXPECT_STREQ("", queued());
	EXPECT_STREQ(F1, PV(0));
}

TEST(a_block_keeps_its_device_when_a_spare_joins)
{
	struct fake_device *first = add_device(0, 1, "A", 1), *spare;

	add_device(0, 2, "B", 2);
	start(MULTIDROP);
	spare = add_device(0, 0, "S", 4);
	pass_ms(1250);
	reload(MULTIDROP "Retries After Error : 1\n");
	EXPECT_STREQ(F1, PV(0));
	EXPECT_STREQ(F2, PV(1));
	EXPECT_STREQ(NAN_, PV(2));
	EXPECT_GE(logged("has no block"), 1);

	set_answering(0, first, false);
	pass_ms(1250);
	EXPECT_STREQ(NAN_, PV(0));

	/* The spare is given the address of the device that it replaces. */
	spare->id.poll_address = 1;
	pass_ms(1250);
	EXPECT_STREQ(F4, PV(0));
	EXPECT_STREQ(F2, PV(1));
}

TEST(a_block_keeps_its_device_across_a_new_search_and_a_new_address)
{
	struct fake_device *device = add_device(0, 3, "A", 1);

	start("[HART PORT 0]\n");
	device->known = false;
	add_device(0, 0, "S", 4);
	pass_ms(1250);
	EXPECT_STREQ(NAN_, PV(0));

	add_device(0, 7, "A", 1);
	pass_ms(1250);
	EXPECT_STREQ(F1, PV(0));
}

TEST(code_m_means_addresses_1_to_n_and_no_others)
{
	add_device(0, 0, "S", 4);
	add_device(0, 9, "T", 4);
	add_device(0, 3, "C", 3);
	add_device(0, 1, "A", 1);
	start(MULTIDROP "Auto-Poll Code : M\n");
	EXPECT_STREQ(F1, PV(0));
	EXPECT_STREQ(NAN_, PV(1));
	EXPECT_STREQ(F3, PV(2));
}

TEST(a_name_that_matches_nothing_is_logged_once)
{
	add_device(0, 0, "PT-110", 1);
	start(NAMED("PT-11O") "[HART PORT 3]\n");
	pass_ms(20000);
	reload(NAMED("PT-11O") "[HART PORT 3]\n");
	pass_ms(20000);
	EXPECT_EQ(1, logged("PT-11O"));
	EXPECT_EQ(1, logged("PT-110"));
	EXPECT_EQ(1, logged("port 3: there is no hart3"));

	add_device(1, 0, "PT-11O", 2);
	pass_ms(5000);
	EXPECT_EQ(1, logged("port 0: found on hart1"));
}

TEST(names_with_a_hash_and_places_in_a_rack)
{
	add_card(1);
	add_device(0, 0, "PUMP #2", 2);
	add_device(1, 0, "A", 1);
	add_device(2, 0, "PUMP", 4);
	add_device(3, 0, "2\" FV", 3);
	start(NAMED("\"PUMP #2\" # \"the spare\"") "[HART PORT 1]\nDevice : 0000:00:08.0/2/1\n"
						   "[HART PORT 2]\nDevice : 2\" FV ; \"inch\"\n");
	EXPECT_STREQ(F2, PV(0));
	EXPECT_STREQ(F1, PV(1));
	EXPECT_STREQ(F3, PV(2));
}

/* One listing a second is for new channels, and one for the names. */
TEST(absent_devices_cost_one_look_between_them)
{
	char file[2048] = "";

	for (int i = 0; i < 24; i++)
		sprintf(file + strlen(file), "[HART PORT %d]\nDevice : NO-%d\n", i, i);
	start(file);
	listings = 0;
	pass_ms(10000);
	EXPECT_EQ(2 * 10, listings);
}

TEST(check_prints_a_file_that_pins_the_map)
{
	char *pinned;

	add_card(0);
	add_device(0, 0, "A", 1);
	add_device(1, 0, "PUMP #2", 2);
	add_device(3, 1, "B", 1);
	add_device(3, 2, "C", 1);
	ASSERT_EQ(0, check("[Gateway]\nModbus : 1502"));
	EXPECT_EQ(1, logged("may differ after a boot"));
	pinned = strdup(checked_output());
	EXPECT_NE(NULL, strstr(pinned, "[Gateway]\nModbus : 1502\n"));
	EXPECT_NE(NULL, strstr(pinned, "0]\nDevice               : \"0000:00:08.0/2/0\"\n"));
	EXPECT_NE(NULL, strstr(pinned, "1]\nDevice               : \"PUMP #2\"\n"));
	EXPECT_NE(NULL, strstr(pinned, "3]\nDevice               : \"ttyFAKE3\"\n"));

	ASSERT_EQ(0, check(pinned));
	EXPECT_STREQ("   0-49    port 0 auto-poll\n"
		     "  50-99    port 1 auto-poll\n"
		     " 150-199   port 3 auto-poll\n",
		     checked_output());
}

/* Bytes 14 and 15 of the reply to command 0, after its two status bytes. */
static unsigned int change_count(void)
{
	unsigned int count = 0;

	return sscanf(ask(0, 1, "02 80 00 00") + 2 * (2 + 14), "%4x", &count) == 1 ? count : 0;
}

TEST(a_host_learns_of_a_replacement_and_gets_none_of_the_old_counts)
{
	struct fake_device *device = add_device(0, 0, "A", 1);
	unsigned int before;

	start("[Gateway]\n");
	open_session(0);
	ask(0, 2, "82 9a89216341 10 00");
	answer("0000 010203");
	ASSERT_STREQ("00000001000100010000", ask(0, 3, "02 80 56 00 0001"));
	before = change_count();

	device->known = false;
	device = add_device(0, 0, "B", 2);
	pass_ms(1000);
	EXPECT_EQ(before + 1, change_count());
	EXPECT_STREQ("00000001000000000000", ask(0, 4, "02 80 56 00 0001"));

	device->id.tag[0] = 'C';
	pass_ms(3000);
	EXPECT_EQ(before + 2, change_count());
}

/* The kernel shortens the frame, but only while that device still has its poll address. */
TEST(a_named_hart_4_device_gets_a_long_frame_too)
{
	add_device(0, 3, "TT-B", 2)->id.revision = 4;
	start(NAMED("TT-B") LIST RESET);
	write_words(400, "ffff");
	EXPECT_STREQ("829a892163422a00", queued());
}

TEST(curved_quotes_are_quotes)
{
	add_device(0, 0, "PUMP #2", 2);
	start(NAMED("\u201cPUMP #2\u201d ; from a mail"));
	EXPECT_STREQ(F2, PV(0));
}

TEST_HARNESS_MAIN
