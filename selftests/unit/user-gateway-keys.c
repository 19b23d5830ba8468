// SPDX-License-Identifier: GPL-2.0
/* HART-IP version 2: hartgw lets in only the clients that its file lists, and logs their writes. */

#include <kselftest_harness.h>

#include "fuzz/lib/tls-client.h"
#include "lib/gateway.h"

#define COUNT(array) (sizeof(array) / sizeof(*(array)))
#define PORT	     5094

#define HMI_KEY	     "000102030405060708090a0b0c0d0e0f"
#define TOOL_KEY     "f0e1d2c3b4a5968778695a4b3c2d1e0f00112233445566778899aabbccddeeff"
#define HMI	     "[Client hmi]\nKey : " HMI_KEY "\n"
#define TOOL	     "[Client Asset Tool]\nKey : " TOOL_KEY "\nAllow Writes : Y\n"
#define KEYLESS	     "[Gateway]\nAllow Sessions Without Key : Y\n"

/* Each asks for an idle limit of 20 s. */
#define INITIATE_1   "01 00 00 00 0001 000d 01 00004e20"
#define INITIATE_2   "02 00 00 00 0001 000d 01 00004e20"
#define GRANTED_1    "010100000001000d0100004e20"
#define GRANTED_2    "020100000001000d0100004e20"
#define NO_SECURITY  "0101000900010008"
#define KEEP_ALIVE   "02 00 02 00 0007 0008"
#define ALIVE	     "0201020000070008"

#define TO_DEVICE    "82 9a89216331 "
#define SET_DAMPING  TO_DEVICE "22 00" F2

/* These are on hosts 1, 2 and 3. */
enum {
	A = TCP_CLIENT,
	B,
	C
};

/* The initiate in clear, and then the handshake, as hart-ip.md has it. */
static bool connect_with(uint8_t client, const char *name, const char *key, const char *suite)
{
	if (strcmp(GRANTED_2, exchange(client, PORT, INITIATE_2)) != 0)
		return false;
	tls_client_begin(client, name, key, suite);
	return tls_client_finish(client);
}

static bool connect_hmi(uint8_t client)
{
	return connect_with(client, "hmi", HMI_KEY, NULL);
}

static bool connect_tool(uint8_t client)
{
	return connect_with(client, "Asset Tool", TOOL_KEY, NULL);
}

/* TLS 1.2 has no key exchange here, so dozens of these take little time even under emulation. */
static bool connect_quickly(uint8_t client)
{
	return connect_with(client, "hmi", HMI_KEY, "PSK-AES128-GCM-SHA256");
}

static bool is_served(uint8_t client)
{
	return network_connected(client) && !strcmp(ALIVE, exchange(client, PORT, KEEP_ALIVE));
}

static void start_with_device(const char *file)
{
	add_device(0, 0, "TT-1", 1);
	start(file);
}

static const char *const suites[] = { "PSK-AES128-GCM-SHA256", "PSK-AES128-CBC-SHA256",
				      "PSK-AES128-CCM", NULL };

TEST(each_suite_gives_a_session)
{
	start_with_device(HMI TOOL);
	for (size_t i = 0; i < COUNT(suites); i++) {
		ASSERT_TRUE(connect_with(A, "hmi", HMI_KEY, suites[i]));
		EXPECT_STREQ("", ask(A, 1, TO_DEVICE "01 00"));
		answer("0000 20" F1);
		EXPECT_STREQ("000020" F1, last_heard(A));
		EXPECT_STREQ("0201010000020008", exchange(A, PORT, "02 00 01 00 0002 0008"));
		EXPECT_TRUE(tls_client_has_close_notify(A));
		EXPECT_FALSE(network_connected(A));
	}
	EXPECT_EQ(4, logged("HART-IP: hmi at 192.0.2.1:128 has a session, and may only read"));
}

TEST(a_client_may_begin_with_tls_and_initiate_inside)
{
	start(HMI);
	tls_client_begin(A, "hmi", HMI_KEY, NULL);
	ASSERT_TRUE(tls_client_finish(A));
	EXPECT_STREQ(GRANTED_2, exchange(A, PORT, INITIATE_2));
	EXPECT_STREQ("0201001000010008", exchange(A, PORT, INITIATE_2));

	tls_client_begin(B, "hmi", HMI_KEY, suites[0]);
	ASSERT_TRUE(tls_client_finish(B));
	EXPECT_STREQ(GRANTED_1, exchange(B, PORT, INITIATE_1));
	EXPECT_STREQ("0101020000070008", exchange(B, PORT, "01 00 02 00 0007 0008"));

	pass_ms(19000);
	EXPECT_TRUE(is_served(A));
	pass_ms(2000);
	EXPECT_TRUE(network_connected(A));
	EXPECT_FALSE(network_connected(B));
}

TEST(a_later_version_is_offered_version_2)
{
	start(HMI);
	EXPECT_STREQ("0201000e0001000d0100004e20",
		     exchange(A, PORT, "03 00 00 00 0001 000d 01 00004e20"));
	tls_client_begin(A, "hmi", HMI_KEY, NULL);
	EXPECT_TRUE(tls_client_finish(A) && is_served(A));
}

TEST(a_wrong_key_or_name_costs_only_that_connection)
{
	start(HMI TOOL);
	ASSERT_TRUE(connect_hmi(A));
	for (size_t i = 2; i < COUNT(suites); i++) {
		EXPECT_FALSE(connect_with(B, "hmi", TOOL_KEY, suites[i]));
		EXPECT_FALSE(connect_with(B, "HMI", HMI_KEY, suites[i]));
		EXPECT_FALSE(connect_with(B, HMI_KEY, HMI_KEY, suites[i]));
		EXPECT_FALSE(connect_with(B, "\033[2J\n", HMI_KEY, suites[i]));
		EXPECT_FALSE(network_connected(B));
	}
	EXPECT_TRUE(is_served(A));
	EXPECT_EQ(2, logged("192.0.2.2:129 is refused: it does not have the key of hmi"));
	EXPECT_EQ(2, logged("there is no [Client HMI]"));
	EXPECT_EQ(2, logged("there is no [Client ?[2J?]"));
	EXPECT_EQ(0, logged("0405060708"));
}

/* The name is "HART-IPClient", and the key "www.hartcomm.org". */
TEST(there_are_no_factory_credentials)
{
	start(HMI);
	EXPECT_FALSE(
		connect_with(A, "HART-IPClient", "7777772e68617274636f6d6d2e6f7267", suites[0]));
}

TEST(a_suite_that_does_not_encrypt_is_refused)
{
	start(HMI);
	EXPECT_FALSE(connect_with(A, "hmi", HMI_KEY, "PSK-NULL-SHA256:@SECLEVEL=0"));
	EXPECT_EQ(1, logged("its TLS handshake has failed (no shared cipher)"));
}

TEST(without_a_key_there_is_no_session)
{
	start_with_device("[Gateway]\nAllow HART Writes : Y\n" HMI);
	EXPECT_STREQ(NO_SECURITY, exchange(0, PORT, INITIATE_1));
	EXPECT_STREQ(NO_SECURITY, exchange(0, PORT, INITIATE_2));
	EXPECT_STREQ("", ask(0, 1, SET_DAMPING));
	EXPECT_STREQ("", exchange(0, PORT, "01 00 05 00 0005 000a 00 ff"));
	EXPECT_STREQ(NO_SECURITY, exchange(A, PORT, INITIATE_1));
	EXPECT_FALSE(network_connected(A));
	EXPECT_STREQ("0101000500010008", exchange(A, PORT, "01 00 00 00 0001 0008"));
	EXPECT_FALSE(network_connected(A));
	EXPECT_STREQ("", queued());
	EXPECT_EQ(3, logged("is refused: a client needs a key"));
	EXPECT_EQ(1, logged("a key: 1, of which 0 may write; sessions without a key are refused"));
}

TEST(nothing_in_clear_is_served_after_the_initiate)
{
	start_with_device(KEYLESS "Allow HART Writes : Y\n" HMI);
	EXPECT_STREQ(GRANTED_2, exchange(A, PORT, INITIATE_2));
	ask(A, 1, SET_DAMPING);
	EXPECT_FALSE(network_connected(A));

	/* Behind the initiate, in the same segment, comes one of version 1. */
	exchange(A, PORT, INITIATE_2 INITIATE_1);
	EXPECT_FALSE(network_connected(A));

	ASSERT_TRUE(connect_hmi(A));
	network_write(A, PORT, (const uint8_t *)"\2\0\2\0\0\7\0\10", 8);
	EXPECT_FALSE(network_connected(A));
	EXPECT_STREQ("", queued());
}

TEST(a_setting_lets_sessions_without_a_key_in)
{
	start_with_device(KEYLESS TOOL);
	EXPECT_STREQ(GRANTED_1, exchange(0, PORT, INITIATE_1));
	EXPECT_STREQ(GRANTED_1, exchange(A, PORT, INITIATE_1));
	EXPECT_STREQ("1000", ask(A, 1, SET_DAMPING));
	EXPECT_TRUE(connect_tool(B) && is_served(B));

	/* A session in clear cannot be made into a secured one. */
	tls_client_begin(A, "Asset Tool", TOOL_KEY, NULL);
	EXPECT_FALSE(tls_client_finish(A));
}

TEST(a_file_without_clients_has_only_version_1)
{
	start("[Gateway]");
	EXPECT_STREQ("0101000e0001000d0100004e20", exchange(A, PORT, INITIATE_2));
	EXPECT_STREQ("0101020000070008", exchange(A, PORT, KEEP_ALIVE));
	tls_client_begin(B, "hmi", HMI_KEY, NULL);
	pass_ms(5500);
	EXPECT_FALSE(tls_client_finish(B));
}

TEST(a_client_only_reads_unless_its_section_says_otherwise)
{
	start_with_device("[Gateway]\nAllow HART Writes : Y\n" HMI TOOL);
	ASSERT_TRUE(connect_hmi(A) && connect_tool(B));
	EXPECT_STREQ("1000", ask(A, 1, SET_DAMPING));
	EXPECT_STREQ("1000", ask(A, 2, "02 80 4d 00 000005" TO_DEVICE "22 04" F2));
	EXPECT_STREQ("1000", ask(A, 3, "02 80 58 00 03"));
	EXPECT_STREQ("", queued());
	EXPECT_EQ(
		2,
		logged("hmi at 192.0.2.1:128 may not send command 34 to hart0@1a89216331 (TT-1)\n"));
	EXPECT_EQ(1, logged("may not send command 88 to every channel"));
	EXPECT_TRUE(is_served(A));

	EXPECT_STREQ("", ask(B, 1, SET_DAMPING));
	EXPECT_STREQ("829a892163312204" F2, queued());
}

TEST(write_clients_limits_a_client_with_a_key_too)
{
	start_with_device("[Gateway]\nWrite Clients : 192.0.2.2\n" TOOL);
	ASSERT_TRUE(connect_tool(A) && connect_tool(B));
	EXPECT_STREQ("1000", ask(A, 1, SET_DAMPING));
	EXPECT_STREQ("", ask(B, 1, SET_DAMPING));
}

TEST(each_write_is_logged_before_it_is_sent)
{
	start_with_device(KEYLESS "Allow HART Writes : Y\n" TOOL);
	ASSERT_TRUE(connect_tool(A));
	ask(A, 1, SET_DAMPING);
	EXPECT_EQ(
		1,
		logged("HART-IP: Asset Tool at 192.0.2.1:128 sends command 34 to hart0@1a89216331 (TT-1)\n"));
	answer("0000" F2);
	EXPECT_EQ(0, logged("no success"));

	ask(A, 2, "02 80 4d 00 000005 02 80 1f 02 0209");
	answer("0700");
	EXPECT_EQ(1, logged("sends command 521 to hart0@1a89216331 (TT-1)\n"));
	EXPECT_EQ(
		1,
		logged("no success with command 521 to hart0@1a89216331 (TT-1): response code 7"));

	ask(A, 3, "02 80 4d 00 000005 02 89 06 01 02");
	fail_queued(HART_RESULT_UNKNOWN);
	EXPECT_EQ(1, logged("no success with command 6 to hart0@9: outcome unknown"));

	ask(A, 4, "02 80 58 00 03");
	EXPECT_EQ(1, logged("sends command 88 to every channel"));

	open_session(1);
	ask(1, 1, SET_DAMPING);
	ask(1, 1, SET_DAMPING);
	ask(1, 2, TO_DEVICE "01 00");
	EXPECT_EQ(1, logged("HART-IP: 192.0.2.2:1 sends command 34 to"));
	EXPECT_EQ(5, logged(" sends "));
}

TEST(a_reload_ends_the_sessions_that_it_no_longer_allows)
{
	start_with_device(KEYLESS HMI TOOL);
	open_session(0);
	ASSERT_TRUE(connect_hmi(A) && connect_tool(B));
	ask(B, 1, SET_DAMPING);
	reload(KEYLESS TOOL HMI);
	EXPECT_TRUE(is_served(A) && is_served(B));

	reload(KEYLESS HMI);
	EXPECT_FALSE(network_connected(B));
	EXPECT_STREQ("", queued());
	EXPECT_EQ(1, logged("Asset Tool at 192.0.2.2:129 loses its session"));
	EXPECT_EQ(1, logged("Asset Tool at 192.0.2.2:129 has gone with 1 writes unanswered"));
	EXPECT_STRNE("", exchange(0, PORT, KEEP_ALIVE));

	reload(HMI);
	EXPECT_STREQ("", exchange(0, PORT, KEEP_ALIVE));
	EXPECT_TRUE(is_served(A));

	reload("[Client hmi]\nKey : " TOOL_KEY);
	EXPECT_FALSE(network_connected(A));
	EXPECT_TRUE(connect_with(A, "hmi", TOOL_KEY, NULL));

	reload("[Gateway]");
	EXPECT_FALSE(network_connected(A));
	EXPECT_EQ(1, logged("no key is needed any more"));
}

TEST(a_reload_takes_back_the_right_to_write)
{
	start_with_device(TOOL);
	ASSERT_TRUE(connect_tool(A));
	ask(A, 1, SET_DAMPING);
	reload("[Client Asset Tool]\nKey : " TOOL_KEY);
	EXPECT_STREQ("", queued());
	EXPECT_STREQ("1000", last_heard(A));
	EXPECT_TRUE(is_served(A));
}

/* In TLS 1.3 the server looks the key up at the client's first message. */
TEST(a_key_that_is_withdrawn_during_the_handshake_gives_no_session)
{
	start(HMI TOOL);
	tls_client_begin(A, "hmi", HMI_KEY, NULL);
	reload(TOOL);
	EXPECT_FALSE(tls_client_finish(A));
	EXPECT_EQ(0, logged("has a session"));
	EXPECT_EQ(1, logged("hmi at 192.0.2.1:128 is refused: its key is no longer in the file"));
}

TEST(an_unfinished_handshake_is_closed_after_ten_seconds)
{
	start(HMI);
	exchange(A, PORT, "02 00 00 00 0001 000d 01 0036ee80");
	tls_client_begin(B, "hmi", HMI_KEY, NULL);
	/* This one goes on sending, a byte each second. */
	exchange(C, PORT, "16 0301 0200 01");
	for (int i = 0; i < 9; i++) {
		pass_ms(1000);
		exchange(C, PORT, "00");
	}
	EXPECT_TRUE(network_connected(A) && network_connected(B) && network_connected(C));
	pass_ms(1500);
	EXPECT_FALSE(network_connected(A) || network_connected(B) || network_connected(C));
	EXPECT_EQ(3, logged("it did not finish a TLS handshake"));
}

/* The flood comes from three hosts, so none of them has more than half of the connections. */
TEST(a_flood_of_handshakes_costs_only_those_connections)
{
	start(HMI);
	ASSERT_TRUE(connect_hmi(A));
	for (int client = A + 1; client < 0xf0; client++) {
		if (HOST_OF(client) != 4)
			exchange(client, PORT, INITIATE_2);
	}
	EXPECT_TRUE(is_served(A));
	EXPECT_TRUE(connect_hmi(A + 3) && is_served(A + 3));
	EXPECT_EQ(4, strlen(words(0, 1)));

	/* Of the clients from 0x81 to 0xef, 83 are not on host 4. */
	pass_ms(61000);
	EXPECT_EQ(10, logged("is refused"));
	EXPECT_EQ(1, logged("73 more refusals in the last minute"));
}

TEST(a_stranger_evicts_no_client_that_has_a_key)
{
	start(KEYLESS HMI);
	all_on_one_host = true;
	for (int i = 0; i < 64; i++)
		ASSERT_TRUE(connect_quickly(TCP_CLIENT + i));
	all_on_one_host = false;
	EXPECT_STREQ("", exchange(C + 64, PORT, INITIATE_1));
	EXPECT_STREQ("0101000f00010008", exchange(2, PORT, INITIATE_1));
	for (int i = 0; i < 64; i++)
		EXPECT_TRUE(network_connected(TCP_CLIENT + i));
}

TEST(a_session_without_a_key_gives_way_to_one_with)
{
	start(KEYLESS HMI);
	for (int client = 0; client < 64; client++)
		open_session(client);
	EXPECT_TRUE(connect_hmi(A) && is_served(A));
}

TEST(sessions_without_a_key_leave_room_for_a_handshake)
{
	int granted = 0;

	start(KEYLESS HMI);
	for (int i = 0; i < 64; i++)
		granted += !strcmp(GRANTED_1, exchange(TCP_CLIENT + i, PORT, INITIATE_1));
	EXPECT_EQ(60, granted);
	EXPECT_TRUE(connect_hmi(TCP_CLIENT + 64) && is_served(TCP_CLIENT + 64));
}

TEST(a_hosts_secured_sessions_do_not_count_against_its_next_handshake)
{
	start(HMI);
	all_on_one_host = true;
	for (int i = 0; i < 33; i++)
		ASSERT_TRUE(connect_quickly(TCP_CLIENT + i));
	tls_client_begin(TCP_CLIENT + 33, "hmi", HMI_KEY, NULL);
	all_on_one_host = false;
	for (int client = TCP_CLIENT + 34; client < 0xf0; client++) {
		if (HOST_OF(client) != 1)
			exchange(client, PORT, INITIATE_2);
	}
	EXPECT_TRUE(tls_client_finish(TCP_CLIENT + 33));
}

TEST(records_and_messages_need_not_line_up)
{
	static const uint8_t keep_alive[] = { 2, 0, 2, 0, 0, 7, 0, 8 };
	uint8_t many[2000 * sizeof(keep_alive)];

	start(HMI);
	ASSERT_TRUE(connect_hmi(A));
	EXPECT_STREQ("", exchange(A, PORT, "02 00 02"));
	EXPECT_STREQ(ALIVE, exchange(A, PORT, "00 0007 0008"));

	for (size_t i = 0; i < sizeof(many); i++)
		many[i] = keep_alive[i % sizeof(keep_alive)];
	messages_heard = 0;
	ASSERT_TRUE(tls_client_send(A, many, sizeof(many)));
	EXPECT_EQ(2000, messages_heard);
}

TEST(a_clients_section_is_read_as_people_write_it)
{
	start("[ CLIENT  \"Asset Tool\" ] # the laptop\n"
	      "allow writes = yes\n"
	      "KEY=00:01:02:03:04:05:06:07:08:09:0A:0B:0C:0D:0E:0F ; since May\n"
	      "[client 7]\nKey : 0x" TOOL_KEY "\n"
	      "[Client \u201cTank Farm\u201d]\nKey : " TOOL_KEY "\n"
	      "[Client 0]\nMinimum Command Delay : 10\n");
	EXPECT_TRUE(connect_with(A, "Asset Tool", HMI_KEY, NULL));
	EXPECT_EQ(1, logged("has a session, and may write"));
	EXPECT_TRUE(connect_with(B, "7", TOOL_KEY, NULL));
	EXPECT_TRUE(connect_with(TCP_CLIENT + 8, "Tank Farm", TOOL_KEY, NULL));
	EXPECT_EQ(1, logged("[Client 0] is not for HART"));
}

TEST(a_mistake_is_named_without_the_key)
{
	static const char *const files[][2] = {
		{ "[Client hmi]\n", ":1: [Client hmi] needs a Key" },
		{ "[Client hmi]\n# Key : " HMI_KEY, ":1: [Client hmi] needs a Key" },
		{ "[Client]\nKey : " HMI_KEY, ":1: a client's name must have" },
		{ HMI HMI, ":3: [Client hmi] is given twice" },
		{ HMI "Key : " HMI_KEY, ":3: Key is given twice" },
		{ "[Client hmi]\nKey : 0001020304050607", ":2: Key: must be 16 to 64 bytes" },
		{ "[Client hmi]\nKey : " HMI_KEY "1", ":2: Key: must be 16 to 64 bytes" },
		{ "[Client hmi]\nKey : " HMI_KEY "xy", ":2: Key: must be 16 to 64 bytes" },
		{ "[Client hmi]\nKey : " TOOL_KEY TOOL_KEY "00", ":2: Key: must be 16 to 64" },
		{ "[Client hmi]\n" HMI_KEY, ":2: neither a [section]" },
		{ "[Client hmi]\nKey 0001020304050607:08", ":2: a client has only Key" },
		{ HMI "Allow Writes : " HMI_KEY, ":3: Allow Writes:" },
		{ "[Client hmi] Key : " HMI_KEY, ":1: [Client NAME] must be alone on its line" },
		{ "[Cleint hmi]\nKey : " HMI_KEY, ":2: this Key is not in a [Client NAME]" },
		{ "[Client-hmi]\nKey : " HMI_KEY, ":2: this Key is not in a [Client NAME]" },
		{ "[Clinet hmi]\nKey : \"" HMI_KEY "\"", ":2: this Key is not in a [Client NAME]" },
		{ "[Gateway]\nKey : " HMI_KEY, ":2: this Key is not in a [Client NAME]" },
		{ "[Data Map]\nSTART\nEND\n# " HMI, ":5: this Key is not in a [Client NAME]" },
		{ "[Client 1]\nPSK : " HMI_KEY, ":2: a client has only Key" },
		{ "[Client 10.0.0.5]\n", ":1: [Client 10.0.0.5] needs a Key" },
		{ "[Gateway]\nDevice ID : " HMI_KEY, ":2: Device ID:" },
	};

	for (size_t i = 0; i < COUNT(files); i++) {
		EXPECT_TRUE(check(files[i][0]) == 1 && logged(files[i][1]) && !logged("04050607"))
		TH_LOG("%s", files[i][0]);
	}
}

TEST(a_file_with_keys_must_be_private)
{
	file_is_private = false;
	EXPECT_EQ(0, check("[Gateway]"));
	EXPECT_EQ(1, check(HMI));
}

/* systemd logs this output at each reload. */
TEST(check_prints_no_key)
{
	char *pinned;

	add_device(0, 0, "TT-1", 1);
	ASSERT_EQ(0,
		  check(HMI "# Key = " TOOL_KEY "\n# the old one was " TOOL_KEY
			    "\n# before that: 31:32:33:34:35:36:37:38:39:3a:3b:3c:3d:3e:3f:40\n"));
	pinned = strdup(checked_output());
	EXPECT_NE(NULL, strstr(pinned, "[Client hmi]\nKey : (copy it from the old file)\n"));
	EXPECT_EQ(NULL, strstr(pinned, "04050607"));
	EXPECT_EQ(NULL, strstr(pinned, "b4a59687"));
	EXPECT_EQ(NULL, strstr(pinned, "35:36"));
	EXPECT_EQ(1, check(pinned));

	ASSERT_EQ(0, check("[Gateway]\n# 5 0 0 0 0 0 17 0 0 0 1 9 -1 -1 0 16 " HMI_KEY));
	EXPECT_NE(NULL, strstr(checked_output(), HMI_KEY));
}

TEST_HARNESS_MAIN
