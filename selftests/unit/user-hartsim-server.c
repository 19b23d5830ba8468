// SPDX-License-Identifier: GPL-2.0
/* hartsim's HART-IP server, in virtual time. The client's tests are only as good as it is. */

#include <err.h>

#include "hartsim/plant/plant.h"
#include "parse.h"

#include <kselftest_harness.h>

/* The long addresses of hart-ip.plant's gateway, and of its first device on card 1, channel 1. */
#define GATEWAY	 "A1 A0 2A 00 00"
#define FIRST	 "A1 A0 2A 00 01"
#define READ_PV	 "01 01 05 82 " FIRST " 01 00"
#define WRITE	 "01 01 05 82 " FIRST " 13 03 01 02 03"
#define READ_TAG "01 01 05 82 " FIRST " 0D 00"
/* 21.5 degC. */
#define PV	 "00 00 01 01 86 " FIRST " 01 07 00 00 20 41 AC 00 00"
/* For 30 s. */
#define INITIATE "01 00 00 00 00 01 00 0D 01 00 00 75 30"
#define DELAY_US 200000

static struct plant plant;
static struct server *const server = plant.servers;
static int64_t now = 1;

static void set(const char *target, const char *key, const char *value)
{
	struct cause why;

	if (!plant_set(&plant, target, key, value, &why))
		errx(EXIT_FAILURE, "%s", why.text);
}

static long heard(long member, int command)
{
	return server->members[member]->device.heard[command];
}

static struct connection *connect_client(size_t index)
{
	server->connections[index] = xcalloc(1, sizeof(struct connection));
	return server->connections[index];
}

/* Return: what the server has sent, less some bytes at each end. */
static const char *output(struct connection *c, size_t head, size_t tail)
{
	static char text[3 * MESSAGE_MAX];
	char *end = text;

	for (size_t i = head; i + tail < c->out_length; i++)
		end += sprintf(end, i == head ? "%02X" : " %02X", c->out[i]);
	*end = '\0';
	c->out_length = 0;
	return text;
}

static const char *say(struct connection *c, const char *hex)
{
	struct cause why;
	size_t length;

	if (!parse_hex(hex, c->in + c->in_length, MESSAGE_MAX - c->in_length, &length, &why))
		errx(EXIT_FAILURE, "%s", why.text);
	c->in_length += length;
	session_read(server, c, now);
	return output(c, 0, 0);
}

/* Return: the status bytes and the data of the reply. */
static const char *ask_at(const char *address, uint8_t command, const char *data)
{
	struct connection *c = server->connections[0];
	uint8_t bytes[255], where[5];
	struct frame frame;
	struct cause why;
	size_t count = 0;

	parse_hex(address, where, sizeof(where), &count, &why);
	if (!parse_hex(data, bytes, sizeof(bytes), &count, &why))
		count = 0;
	frame_request(&frame, where, sizeof(where), command, bytes, count);
	c->in_length = 8 + frame.length;
	memcpy(c->in, (const uint8_t[]){ 1, 0, 3, 0, 0, 2, 0, c->in_length }, 8);
	memcpy(c->in + 8, frame.bytes, frame.length);
	session_read(server, c, now);
	return output(c, 8 + 8, 1);
}

#define ask(command, data)	   ask_at(GATEWAY, command, data)
#define EXPECT_STARTS(start, text) EXPECT_EQ(0, strncmp(start, text, strlen(start)))

FIXTURE(gateway)
{
	struct connection *c;
};

FIXTURE_SETUP(gateway)
{
	struct cause why;

	plant_init(&plant);
	ASSERT_TRUE(plant_read(&plant, "selftests/vm/plants/hart-ip.plant", &why));
	self->c = connect_client(0);
	ASSERT_STREQ("01 01 00 00 00 01 00 0D 01 00 00 75 30", say(self->c, INITIATE));
}

FIXTURE_TEARDOWN(gateway)
{
}

TEST_F(gateway, sessions_have_limits)
{
	EXPECT_STREQ("01 01 00 10 00 01 00 08", say(self->c, INITIATE));
	set("server0", "idle-ms", "2000");
	EXPECT_STREQ("01 01 00 08 00 01 00 0D 01 00 00 07 D0", say(connect_client(1), INITIATE));
	set("server0", "session-limit", "2");
	EXPECT_STREQ("01 01 00 0F 00 01 00 08", say(connect_client(2), INITIATE));
	set("server0", "version", "2");
	EXPECT_STREQ("", say(connect_client(3), INITIATE));
}

TEST_F(gateway, the_stream_is_cut_by_the_length)
{
	EXPECT_STREQ("", say(self->c, "01 00 02 00 00"));
	EXPECT_STREQ("01 01 02 00 00 07 00 08 01 01 02 00 00 08 00 08",
		     say(self->c, "07 00 08 01 00 02 00 00 08 00 08"));
	EXPECT_STREQ("", say(self->c, "01 00 02 00 00 09 00 07"));
	EXPECT_TRUE(self->c->closing);
}

TEST_F(gateway, it_answers_only_its_own_address)
{
	EXPECT_STARTS("00 00 FE E1 A0 05 07 02 03 20 04 2A 00 00", ask(0, ""));
	EXPECT_STREQ("", ask_at(FIRST, 1, ""));
	EXPECT_STREQ("02 00", ask(77, "00 01 05 82 " FIRST " 01 00"));
	EXPECT_STREQ("02 00", ask(77, "01 00 05 82 " FIRST " 01 00"));
	EXPECT_EQ(0, heard(1, 1));
}

TEST_F(gateway, the_list_shifts_and_says_so)
{
	EXPECT_STREQ("00 00 FF 04 06 00 04 10 01 03", ask(74, ""));
	EXPECT_STARTS("00 00 00 01 01 01 00 26 E1 A0 2A 00 01 07 54 61", ask(84, "00 01"));
	set("server0.1", "present", "no");
	EXPECT_STARTS("00 10 00 01 01 02 00 26 E1 A0 2A 00 02 07", ask(84, "00 01"));
	EXPECT_STREQ("02 10", ask(84, "00 03"));
	EXPECT_STREQ("00 10 00 00 00 00 00 00 00 00 00 00 00 01 00", ask(48, ""));
	EXPECT_STREQ("00 00 FF 04 06 00 03 10 01 03", ask(74, ""));

	set("server0", "claims", "65535");
	EXPECT_STREQ("00 00 FF 04 06 FF FF 10 01 03", ask(74, ""));
	EXPECT_STARTS("00 00 FF FE", ask(84, "FF FE"));
}

TEST_F(gateway, a_delayed_response_is_heard_once)
{
	EXPECT_STREQ("21 00", ask(77, READ_PV));
	now += DELAY_US - 1;
	EXPECT_STREQ("22 00", ask(77, READ_PV));
	EXPECT_STREQ("24 00", ask(77, WRITE));
	now++;
	EXPECT_STREQ(PV, ask(77, READ_PV));
	EXPECT_EQ(1, heard(1, 1));
	EXPECT_EQ(0, heard(1, 19));

	set("server0", "codes", "inner");
	EXPECT_STREQ("00 00 01 01 86 " FIRST " 01 02 21 00", ask(77, READ_PV));
	set("server0", "delayed-limit", "1");
	EXPECT_STREQ("00 00 01 02 86 A1 A0 2A 00 02 01 02 20 00",
		     ask(77, "01 02 05 82 A1 A0 2A 00 02 01 00"));
}

TEST_F(gateway, the_cache_answers_for_a_silent_device)
{
	set("server0.1", "fault", "silent");
	EXPECT_STARTS("00 00 01 01 86 " FIRST " 0D 17 00 00", ask(77, READ_TAG));
	EXPECT_STREQ("21 00", ask(77, READ_PV));
	now += DELAY_US;
	EXPECT_STREQ("23 00", ask(77, READ_PV));
}

TEST_F(gateway, the_connection_drops_after_a_write)
{
	set("server0", "drop-after", "19");
	EXPECT_STREQ("", ask(77, WRITE));
	EXPECT_TRUE(self->c->closing);
	EXPECT_EQ(0x010203, server->members[1]->device.final_assembly);
}

/* The frame is of command 3, with 12 mA and 2.5 bar. */
TEST_F(gateway, only_a_subscriber_gets_published_frames)
{
	now = publish_run(server, now);
	EXPECT_STREQ("", output(self->c, 0, 0));
	EXPECT_STREQ("00 00 02 15 00 00 00 00 00 00 01", ask(31, "02 15 00 00 00 00 00 00 01"));
	EXPECT_STREQ("00 00 02 14 01 00 00 00 00 00 00 01", ask(31, "02 14"));
	now = publish_run(server, now);
	EXPECT_STREQ(
		"01 02 03 00 00 00 00 1C 81 E1 A0 2A 00 02 03 0B 00 00 41 40 00 00 07 40 20 00 00",
		output(self->c, 0, 1));

	ask(31, "02 15 00 00 00 00 00 00 00");
	publish_run(server, now);
	EXPECT_STREQ("", output(self->c, 0, 0));
}

TEST_HARNESS_MAIN
