// SPDX-License-Identifier: GPL-2.0
/* The HART-IP client's URL, its session, and how it follows a server's list. */

#include <errno.h>

#include "lib/ip-client.h"

#include <kselftest_harness.h>

static const char *name_for(const char *text)
{
	static char name[64];
	struct cause why;
	struct url url;

	if (!url_parse(&url, text, &why))
		return "refused";
	url_port_name(&url, (const uint8_t *)"\x21\xa0\x00\x00\x07", name, sizeof(name));
	return name;
}

TEST(each_spelling_of_a_server_gives_one_name)
{
	EXPECT_STREQ("ip-192.0.2.1-5094-21a0000007", name_for("hart-ip://192.0.2.1"));
	EXPECT_STREQ("ip-gw.example-5094-21a0000007", name_for("HART-IP://GW.Example:5094/"));
	EXPECT_STREQ("ip-2001:db8::7-20004-21a0000007",
		     name_for("hart-ip://[2001:DB8:0::07]:20004"));
	EXPECT_STREQ("ip-fe80::1+eth0-5094-21a0000007", name_for("hart-ip://[fe80::1%eth0]"));
	EXPECT_STREQ("ip-::1-7-21a0000007", name_for("hart-ip://\\x5b::1\\x5d:7"));
}

TEST(long_hosts_keep_apart)
{
#define LONG_HOST "hart-ip://wireless-gateway.north-tank-farm.refinery.example."
	char first[64];

	snprintf(first, sizeof(first), "%s", name_for(LONG_HOST "a:65535"));
	EXPECT_EQ(63, strlen(first));
	EXPECT_STREQ("-65535-21a0000007", first + 46);
	EXPECT_STRNE(first, name_for(LONG_HOST "b:65535"));
}

TEST(bad_urls_are_refused)
{
	static const char *const urls[] = {
		"http://gw",
		"hart-ip:gw",
		"hart-ip://",
		"hart-ip://:5094",
		"hart-ip://gw:",
		"hart-ip://gw:0",
		"hart-ip://gw:65536",
		"hart-ip://gw:-1",
		"hart-ip://gw:50x",
		"hart-ip://gw/path",
		"hart-ip://me@gw",
		"hart-ip://::1",
		"hart-ip://[::1",
		"hart-ip://[gw]",
		"hart-ip://[::1%]",
		"hart-ip://192.2",
		"hart-ip://0192.0.2.1",
		"hart-ip://0xc0000201",
		"hart-ip://192.0.2.0/24",
		"hart-ip://192.0.2.256",
	};

	for (size_t i = 0; i < ARRAY_SIZE(urls); i++) {
		const char *name = name_for(urls[i]);

		EXPECT_STREQ("refused", name) TH_LOG("%s", urls[i]);
	}
}

TEST(each_sub_device_gets_a_channel_and_the_gateway_none)
{
	list_devices(250);
	attach();
	ASSERT_EQ(250, num_served);
	EXPECT_EQ(1, logged("/dev/hart249\n"));
	EXPECT_EQ(1, logged("version 2 device"));
	EXPECT_STREQ("hart-ip", served[9].create.model);
	EXPECT_STREQ("ip-192.0.2.1-5094-21a000000a", served[9].create.port);
	EXPECT_EQ(1, served[9].create.max_devices);
	EXPECT_EQ(30000, served[9].create.attach.config.setting[HART_SET_SCAN_PERIOD]);
	EXPECT_STREQ("82a64e0000d21f09021500000000000001", seen.subscription);
}

TEST(a_single_device_is_its_own_channel)
{
	script.alone = true;
	script.ignores = 31;
	attach();
	pass_ms(1000);
	ASSERT_EQ(1, num_served);
	EXPECT_STREQ("ip-192.0.2.1-5094-264e0000d2", served[0].create.port);
	pass_ms(600000);
	EXPECT_EQ(0, seen.by_command[74]);
	EXPECT_EQ(1, seen.connections);
}

TEST(a_bridge_without_a_list_is_a_single_device)
{
	script.refuses = 74;
	attach();
	ASSERT_EQ(1, num_served);
	submit(0, "82 a64e0000d2 03 00");
	EXPECT_STREQ("82a64e0000d20300", seen.last);
}

TEST(a_bridge_that_does_not_count_is_a_single_device_until_it_does)
{
	script.ignores = 74;
	attach();
	pass_ms(20000);
	ASSERT_EQ(1, num_served);
	EXPECT_STREQ("ip-192.0.2.1-5094-264e0000d2", served[0].create.port);
	pass_ms(600000);
	EXPECT_FALSE(served[0].lost);
	EXPECT_EQ(1, logged("as a single device"));

	script.ignores = 0;
	list_devices(2);
	pass_ms(85000);
	EXPECT_EQ(3, num_served);
	EXPECT_TRUE(served[0].lost);

	script.ignores = 74;
	hang_up();
	pass_ms(100000);
	EXPECT_TRUE(served[0].lost);
}

TEST(a_server_that_takes_only_long_frames_is_found)
{
	script.only_long = true;
	script.alone = true;
	attach();
	pass_ms(1000);
	ASSERT_EQ(1, num_served);
	submit(0, "02 80 00 00");
	EXPECT_STREQ("82a64e0000d20000", seen.last);
}

TEST(a_gateway_is_found_at_any_poll_address)
{
	script.poll_address = 63;
	list_devices(2);
	attach();
	pass_ms(1000 + 62 * 100);
	EXPECT_EQ(2, num_served);
}

TEST(a_server_without_an_identity_is_a_failure)
{
	script.poll_address = 64;
	attach();
	pass_ms(30000);
	EXPECT_EQ(1, client.status);
	EXPECT_EQ(1, logged("no identity"));
}

TEST(options_go_before_saved_settings)
{
	struct wishes sections[2] = { { .name = "IP-192.0.2.1-5094-21A0000002" },
				      { .name = "ip-192.0.2.1-5094-21a0000003" } };
	const struct hart_config *config = &served[1].create.attach.config;
	struct cause why;

	ASSERT_TRUE(wish(&sections[0], "label", "TT-7", 1, &why));
	ASSERT_TRUE(wish(&sections[0], "scan-period", "5 s", 2, &why));
	ASSERT_TRUE(wish(&sections[0], "retries", "2", 3, &why));
	ASSERT_TRUE(wish(&sections[1], "label", "TT-8", 5, &why));
	sections[1].has_mistake = true;
	client.saved = (struct wish_list){ .count = 2, .channels = sections };
	client.given.given[HART_SET_RETRIES / 32] = 1U << HART_SET_RETRIES % 32;
	client.given.config.setting[HART_SET_RETRIES] = 1;
	list_devices(3);
	attach();

	EXPECT_STREQ("TT-7", config->label);
	EXPECT_EQ(5000, config->setting[HART_SET_SCAN_PERIOD]);
	EXPECT_EQ(1, config->setting[HART_SET_RETRIES]);
	EXPECT_STREQ("", served[0].create.attach.config.label);
	EXPECT_STREQ("", served[2].create.attach.config.label);
	EXPECT_EQ(1, logged("has a mistake"));
}

TEST(one_label_cannot_name_a_gateway)
{
	client.given.config.label[0] = 'A';
	list_devices(2);
	attach();
	EXPECT_EQ(2, client.status);
	EXPECT_EQ(0, num_served);
}

TEST(a_second_client_of_a_server_fails)
{
	create_error = -EEXIST;
	list_devices(2);
	attach();
	EXPECT_EQ(1, client.status);
	EXPECT_EQ(1, logged("another hartattach"));
}

TEST(the_idle_limit_that_was_granted_is_kept)
{
	script.alone = true;
	script.status = 8;
	script.idle_ms = 1200;
	attach();
	pass_ms(60000);
	EXPECT_EQ(400, seen.longest_gap_ms);
	EXPECT_EQ(1, seen.connections);
}

TEST(a_stop_closes_the_session)
{
	list_devices(1);
	attach();
	client.stopping = true;
	pass_ms(0);
	EXPECT_EQ(1, seen.by_id[1]);
	EXPECT_TRUE(client_has_ended());
	EXPECT_EQ(0, client.status);
}

TEST(a_refusal_gets_its_cause_once)
{
	client.keep_trying = true;
	script.status = 15;
	attach();
	pass_ms(60000);
	EXPECT_EQ(1, logged("all its sessions are in use"));
	script.status = 14;
	script.version = 2;
	pass_ms(10000);
	EXPECT_EQ(1, logged("it wants HART-IP version 2"));

	script = (struct script){ .status = 30, .alone = true };
	pass_ms(10000);
	EXPECT_EQ(1, num_served);
}

TEST(a_silent_server_may_be_fixed_at_version_2)
{
	script.mute = true;
	attach();
	pass_ms(9999);
	EXPECT_FALSE(client_has_ended());
	pass_ms(1);
	EXPECT_EQ(1, client.status);
	EXPECT_EQ(1, logged("fixed at HART-IP version 2"));
}

TEST(a_server_that_is_away_at_the_start_is_a_failure)
{
	script.away = true;
	attach();
	EXPECT_TRUE(client_has_ended());
	EXPECT_EQ(1, client.status);
}

TEST(channels_outlast_the_connection)
{
	list_devices(2);
	attach();
	script.away = true;
	hang_up();
	EXPECT_TRUE(served[0].lost && served[1].lost);

	/* Pauses of 0.25 s times 1.5 ^ 0 to 9 take 28.3 s. Seven of 10 s follow. */
	pass_ms(100000);
	EXPECT_EQ(1 + 10 + 7, seen.connections);

	script.away = false;
	script.ids[0] = 2;
	script.ids[1] = 1;
	pass_ms(10000);
	EXPECT_EQ(2, num_served);
	EXPECT_FALSE(served[0].lost || served[1].lost);
	EXPECT_EQ(2, seen.by_command[31]);
	EXPECT_EQ(1, logged("answering again"));
}

TEST(a_stall_loses_the_channels)
{
	script.alone = true;
	attach();
	script.mute = true;
	pass_ms(14999);
	EXPECT_FALSE(served[0].lost);
	pass_ms(1);
	EXPECT_TRUE(served[0].lost);
	EXPECT_EQ(1, logged("not answered for 15 s"));
}

TEST(a_trickle_is_a_stall)
{
	script.alone = true;
	attach();
	script.mute = true;
	send_bytes("01 02 03 00 0000 0100");
	for (int i = 0; i < 10; i++) {
		send_bytes("ff");
		pass_ms(1000);
	}
	EXPECT_EQ(1, logged("middle of a message"));
	EXPECT_TRUE(served[0].lost);
}

TEST(nonsense_ends_the_connection)
{
	static const char *const cases[][2] = {
		{ "48 54 54 50 2f 31 2e 31", "has version 72" },
		{ "01 07 03 00 0001 0008", "has type 7" },
		{ "01 01 03 00 0001 0007", "of 7 bytes" },
		{ "01 01 03 00 0001 0413", "of 1043 bytes" },
		{ "01 03 03 00 0001 0009 00", "closed the session" },
	};

	list_devices(1);
	attach();
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		send_bytes(cases[i][0]);
		EXPECT_EQ(1, logged(cases[i][1]));
		EXPECT_TRUE(served[0].lost);
		pass_ms(20000);
		EXPECT_FALSE(served[0].lost);
	}
}

TEST(too_long_a_list_is_refused_unread)
{
	script.claimed = 65535;
	attach();
	EXPECT_EQ(1, client.status);
	EXPECT_EQ(1, logged("the limit is 512"));
	EXPECT_EQ(0, seen.by_command[84]);
	EXPECT_EQ(1, seen.by_id[1]);
}

TEST(a_device_that_leaves_keeps_a_lost_channel)
{
	list_devices(3);
	attach();
	pass_ms(2000);
	script.ids[1] = 3;
	script.count = 2;
	pass_ms(6000);
	EXPECT_TRUE(served[1].exists && served[1].lost);
	EXPECT_FALSE(served[0].lost || served[2].lost);

	list_devices(4);
	pass_ms(5000);
	EXPECT_FALSE(served[1].lost);
	EXPECT_EQ(4, num_served);
}

TEST(an_entry_that_is_never_given_hides_no_other)
{
	list_devices(10);
	script.bad_index = 2;
	attach();
	pass_ms(40000);
	EXPECT_EQ(9, num_served);
	pass_ms(300000);
	EXPECT_EQ(1, logged("has not given entry 2"));
}

/* A reading takes 4 x 20 s with one reader, and less with several. */
TEST(a_list_that_is_never_given_is_given_up)
{
	list_devices(500);
	script.ignores = 84;
	attach();
	pass_ms(2 * 80000);
	EXPECT_EQ(1, client.status);
	EXPECT_EQ(1, logged("gives none of them"));
}

TEST(only_an_index_that_is_refused_has_no_device)
{
	static const char *const faults[] = {
		"0600", "1000", "2300", "8400", "0000 0002", "0000 0003 03 01 0026 e1a0 000003 07",
	};

	list_devices(3);
	attach();
	script.bad_index = 2;
	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		script.bad_entry = faults[i];
		pass_ms(30000);
		EXPECT_FALSE(served[1].lost) TH_LOG("%s", faults[i]);
	}
	script.bad_entry = "0200";
	pass_ms(30000);
	EXPECT_TRUE(served[1].lost);
}

TEST(a_swap_that_keeps_the_count_is_noticed)
{
	list_devices(2);
	attach();
	pass_ms(2000);
	script.ids[0] = 9;
	pass_ms(11000);
	EXPECT_EQ(3, num_served);
	EXPECT_TRUE(served[0].lost);
}

/* Device 1 goes to the end of the list, so that device 6 slips to an index that has been read. */
static void rotate_list(unsigned int index)
{
	if (index != 6)
		return;
	memmove(script.ids, script.ids + 1, 9 * sizeof(*script.ids));
	script.ids[9] = 1;
	script.before_entry = NULL;
}

TEST(a_shift_in_the_first_reading_hides_no_device)
{
	list_devices(10);
	script.before_entry = rotate_list;
	attach();
	EXPECT_EQ(9, num_served);
	pass_ms(1000);
	EXPECT_EQ(10, num_served);
}

TEST(a_shift_in_a_later_reading_loses_no_device)
{
	list_devices(10);
	attach();
	script.before_entry = rotate_list;
	pass_ms(60000);
	EXPECT_EQ(NULL, script.before_entry);
	EXPECT_EQ(0, logged("no longer has"));
}

TEST(a_full_table_forgets_a_device_that_has_left)
{
	list_devices(512);
	attach();
	script.ids[7] = 1000;
	pass_ms(10000);
	EXPECT_FALSE(served[7].exists);
	EXPECT_EQ(513, num_served);
}

TEST_HARNESS_MAIN
