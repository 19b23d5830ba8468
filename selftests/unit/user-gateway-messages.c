// SPDX-License-Identifier: GPL-2.0
/* HART-IP's direct messages and its audit log. The layouts are those of FieldComm's server. */

#include <kselftest_harness.h>
#include <time.h>

#include "fuzz/lib/tls-client.h"
#include "lib/gateway.h"

#define PORT	    5094
#define KEY	    "000102030405060708090a0b0c0d0e0f"
#define WRITES	    "[Gateway]\nAllow HART Writes : Y\n"
#define TO_DEVICE   "82 9a89216331 "
#define FROM_DEVICE "869a89216331"
/* Command 77, with a write of the damping for the device on card 0, channel 0. */
#define SET_DAMPING "004d 0f 000005" TO_DEVICE "22 04" F2
#define DAMPING_SET "004d11000000" FROM_DEVICE "22060000" F2

/* In hex digits. */
#define HEADER	    16
#define SUMMARY	    44
#define RECORD	    116

static const char *send_body(uint8_t client, uint8_t id, uint8_t sequence, const char *body)
{
	static char message[4096];
	size_t digits = 0;

	for (const char *c = body; *c; c++)
		digits += *c != ' ';
	sprintf(message, "01 00 %02x 00 %04x %04zx %s", id, sequence, 8 + digits / 2, body);
	return exchange(client, PORT, message);
}

static const char *body_of(const char *message)
{
	return *message ? message + HEADER : "";
}

/* Return: the reply's list of commands, or "" if there is none yet. */
static const char *direct(uint8_t client, uint8_t sequence, const char *commands)
{
	char body[4096];
	const char *reply;

	sprintf(body, "0000 %s", commands);
	reply = body_of(send_body(client, 4, sequence, body));
	return *reply ? reply + 4 : "";
}

static const char *repeated(const char *hex, int times)
{
	static char text[1200];

	for (*text = '\0'; times--;)
		strcat(text, hex);
	return text;
}

static void start_with_device(const char *file)
{
	add_device(0, 0, "TT-1", 1);
	start(file);
	open_session(0);
	open_session(TCP_CLIENT);
}

/* The request is from a capture. The gateway has no command 54, so the code is 64. */
TEST(a_captured_direct_message_is_answered)
{
	start_with_device("[Gateway]");
	EXPECT_STREQ("010104000004000e000000360140",
		     exchange(0, PORT, "01 00 04 00 00 04 00 0E 00 00 00 36 01 00"));
}

TEST(each_command_of_a_list_has_its_own_code)
{
	start_with_device("[Gateway]");
	/* Commands 7, 84 without its index, and 532. */
	EXPECT_STREQ("000703000000005401050214080000000000000000",
		     direct(0, 1, "0007 00  0054 00  0214 05 0000000000"));
	/* Commands 600, 532 inside 31, and 88 without permission. */
	EXPECT_STREQ("02580140001f0a0002140000000000000000580110",
		     direct(0, 1, "0258 00  001f 07 0214 0000000000  0058 01 03"));
	EXPECT_STREQ("010104000002000a0000", send_body(0, 4, 2, "0000"));
}

TEST(a_list_that_is_cut_short_is_not_begun)
{
	static const char *const bodies[] = { "", "00", "0000 00", "0000 0007",
					      "0000" SET_DAMPING "0009 02 00" };

	start_with_device(WRITES);
	for (size_t i = 0; i < sizeof(bodies) / sizeof(*bodies); i++)
		EXPECT_STREQ("010f040500010008", send_body(TCP_CLIENT, 4, 1, bodies[i]));
	EXPECT_STREQ("", queued());
}

TEST(a_list_waits_for_a_field_device_and_keeps_its_order)
{
	start_with_device(WRITES);
	EXPECT_STREQ("", direct(TCP_CLIENT, 1,
				"0007 00" SET_DAMPING "004d 0b 000005" TO_DEVICE "01 00"));
	EXPECT_STREQ("829a892163312204" F2, queued());
	EXPECT_EQ(1, logged("sends command 34 to hart0@1a89216331 (TT-1)"));
	EXPECT_STREQ("00070120", direct(TCP_CLIENT, 2, "0007 00"));
	EXPECT_STREQ("00000000", ask(TCP_CLIENT, 3, "02 80 07 00"));

	answer("0000" F2);
	EXPECT_STREQ("829a892163310100", queued());
	fail_queued(HART_RESULT_NO_REPLY);
	EXPECT_STREQ("01010400000100280000000703000000" DAMPING_SET "004d0109",
		     last_message(TCP_CLIENT));
}

TEST(a_read_only_client_writes_nothing_in_a_list)
{
	start_with_device("[Gateway]");
	EXPECT_STREQ("004d0110000703000000", direct(0, 1, SET_DAMPING "0007 00"));
	EXPECT_STREQ("", queued());
}

TEST(the_rest_of_a_list_ends_with_its_session_or_its_permission)
{
	start_with_device(WRITES);
	direct(TCP_CLIENT, 1, SET_DAMPING SET_DAMPING);
	network_hang_up(TCP_CLIENT);
	EXPECT_STREQ("", queued());

	direct(0, 1, SET_DAMPING SET_DAMPING);
	reload("[Gateway]");
	EXPECT_STREQ("", queued());
	EXPECT_STREQ("0000004d0110004d0110", body_of(last_message(0)));
}

TEST(a_list_that_is_sent_again_over_udp_writes_once)
{
	start_with_device(WRITES);
	direct(0, 1, SET_DAMPING SET_DAMPING);
	EXPECT_STREQ("", direct(0, 1, SET_DAMPING SET_DAMPING));
	answer("0000" F2);
	answer("0000" F2);
	EXPECT_STREQ("000703000000", direct(0, 9, "0007 00"));
	EXPECT_STREQ(DAMPING_SET DAMPING_SET, direct(0, 1, SET_DAMPING SET_DAMPING));
	EXPECT_STREQ("", queued());

	EXPECT_STREQ("", direct(0, 2, SET_DAMPING SET_DAMPING));
	EXPECT_STRNE("", queued());
}

/*
 * A reply's body has 1034 bytes. Command 20 takes 36 of them, and runs while 258 are left for it and
 * 4 for each later command: 2 + 36 n + 258 + 4 (30 - n) is at most 1034 up to n = 20.
 */
TEST(a_command_is_not_run_if_its_result_might_not_fit)
{
	char commands[2048];
	const char *reply;

	start_with_device(WRITES);
	sprintf(commands, "%s" SET_DAMPING, repeated("001400", 30));
	reply = direct(0, 1, commands);
	ASSERT_EQ(2 * (21 * 36 + 10 * 4), strlen(reply));
	EXPECT_EQ(0, strncmp("00142100", reply + 2 * 20 * 36, 8));
	EXPECT_EQ(0, strncmp("00140103", reply + 2 * 21 * 36, 8));
	EXPECT_STREQ("004d0103", reply + strlen(reply) - 8);
	EXPECT_STREQ("", queued());

	EXPECT_EQ(2 * 194 * 4, strlen(direct(TCP_CLIENT, 2, repeated("003600", 194))));
	EXPECT_STREQ("", direct(TCP_CLIENT, 3, repeated("003600", 195)));
	EXPECT_STREQ("010f040500030008", last_message(TCP_CLIENT));
}

static const char *read_log(uint8_t client, uint8_t first, uint8_t count)
{
	char body[8];

	sprintf(body, "%02x%02x", first, count);
	return send_body(client, 5, 5, body);
}

/* @offset and @size are in bytes, from @hex. */
static uint64_t number_at(const char *hex, size_t offset, int size)
{
	char digits[17];

	sprintf(digits, "%.*s", 2 * size, hex + 2 * offset);
	return strtoull(digits, NULL, 16);
}

static uint64_t record_field(uint8_t client, uint8_t index, size_t offset, int size)
{
	return number_at(read_log(client, index, 1) + HEADER + SUMMARY, offset, size);
}

static uint64_t status_of(uint8_t client, uint8_t index)
{
	return record_field(client, index, 40, 2);
}

static bool is_since(uint64_t seconds, time_t since)
{
	return (int64_t)seconds >= since && (int64_t)seconds <= time(NULL);
}

TEST(the_audit_log_has_each_field_in_its_place)
{
	time_t began = time(NULL);
	const char *reply, *record;

	start_with_device(WRITES);
	ask(TCP_CLIENT, 1, "02 80 1f 00 0215 0000000000 0001");
	pass_ms(250);
	ask(TCP_CLIENT, 2, "02 80 1f 00 0215 0000000000 0000");
	add_device(0, 1, "TT-2", 2);
	pass_ms(1000);
	direct(TCP_CLIENT, 3, "0007 00");
	ask(TCP_CLIENT, 4, TO_DEVICE "22 00" F2);
	send_body(TCP_CLIENT, 1, 5, "");

	/* This request is from a capture. It asks for 255 records, so the range is cut. */
	reply = exchange(0, PORT, "01 00 05 00 00 05 00 0A 00 FF");
	ASSERT_EQ(HEADER + SUMMARY + 2 * RECORD, strlen(reply));
	EXPECT_EQ(0, strncmp("01010508000500920002", reply, HEADER + 4));
	EXPECT_TRUE(is_since(number_at(reply + HEADER, 2, 8), began));
	EXPECT_TRUE(is_since(number_at(reply + HEADER, 10, 8), began));
	EXPECT_EQ(1 << 16 | 58, number_at(reply + HEADER, 18, 4));

	/* The reader's own session still runs. */
	EXPECT_EQ(0, number_at(reply + HEADER + SUMMARY, 32, 8));

	record = reply + HEADER + SUMMARY + RECORD;
	EXPECT_EQ(0, strncmp("c000020100000000000000000000000000000000008013e6", record, 48));
	EXPECT_TRUE(is_since(number_at(record, 24, 8), began));
	EXPECT_TRUE(is_since(number_at(record, 32, 8), began));
	/* It wrote and was insecure; one device came; and its write had no answer. */
	EXPECT_STREQ("001100010002000000010000000400000003", record + 2 * 40);
}

TEST(the_audit_log_says_how_a_session_ended)
{
	start("[Gateway]\nAllow Sessions Without Key : Y\n[Client hmi]\nKey : " KEY);
	open_session(1);
	open_session(TCP_CLIENT);
	open_session(TCP_CLIENT + 1);
	network_hang_up(TCP_CLIENT + 1);
	pass_ms(21000);
	send_body(2, 0, 1, "02 00004e20");
	tls_client_begin(TCP_CLIENT, "hmi", KEY KEY, NULL);
	tls_client_begin(TCP_CLIENT + 1, "hmi", KEY, NULL);
	ASSERT_TRUE(tls_client_finish(TCP_CLIENT + 1));

	EXPECT_EQ(0x18, status_of(TCP_CLIENT + 1, 0));
	EXPECT_EQ(0x18, status_of(TCP_CLIENT + 1, 1));
	EXPECT_EQ(0x14, status_of(TCP_CLIENT + 1, 2));
	EXPECT_EQ(0x12, status_of(TCP_CLIENT + 1, 3));
	EXPECT_EQ(0x12, status_of(TCP_CLIENT + 1, 4));
	EXPECT_EQ(0, status_of(TCP_CLIENT + 1, 5));
}

/* The client's port in a record is its number. */
TEST(a_full_audit_log_keeps_the_sessions_that_still_run)
{
	start("[Gateway]");
	open_session(TCP_CLIENT);
	for (int i = 0; i < 200; i++) {
		open_session(i % 100);
		send_body(i % 100, 1, 2, "");
	}
	EXPECT_EQ(TCP_CLIENT, record_field(TCP_CLIENT, 0, 20, 2));
	EXPECT_EQ(73, record_field(TCP_CLIENT, 1, 20, 2));
	EXPECT_EQ(99, record_field(TCP_CLIENT, 127, 20, 2));

	/* 17 records fit into 1042 bytes. */
	EXPECT_EQ(0, strncmp("01010508000503f80011", read_log(TCP_CLIENT, 0, 128), HEADER + 4));
	EXPECT_EQ(0, strncmp("01010500000503f86f11", read_log(TCP_CLIENT, 111, 17), HEADER + 4));
	EXPECT_EQ(0, strncmp("010105080005001e8000", read_log(TCP_CLIENT, 128, 1), HEADER + 4));
	EXPECT_STREQ("010f050500010008", send_body(TCP_CLIENT, 5, 1, "00"));
}

TEST(refusals_cannot_push_sessions_out_of_the_audit_log)
{
	start("[Gateway]");
	open_session(7);
	send_body(7, 1, 2, "");
	for (int i = 0; i < 500; i++)
		send_body(1, 0, 1, "");
	open_session(TCP_CLIENT);
	EXPECT_EQ(7, record_field(TCP_CLIENT, 0, 20, 2));
	EXPECT_EQ(TCP_CLIENT, record_field(TCP_CLIENT, 1 + 32, 20, 2));
}

TEST_HARNESS_MAIN
