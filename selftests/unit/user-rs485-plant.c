// SPDX-License-Identifier: GPL-2.0
/* hartsim's RS-485 line and its devices, byte by byte, in virtual time. */

#include "parse.h"
#include "unit/lib/sim.h"

#include <kselftest_harness.h>

#define BUERKERT "[line 0]\nbaud = 9600\nparity = none\n[device line0.0]\nmodel = buerkert\n"
#define BROOKS	 "[line 0]\nbaud = 19200\n[device line0.0]\nmodel = brooks\nid = 1\ntag = 20902001\n"
#define SECOND	 "[device line0.1]\nmodel = brooks\nid = 2\npoll-address = 0\n"
#define MULTIPLEXER                                                       \
	"[line 0]\nbaud = 19200\n[device line0.0]\nmodel = multiplexer\n" \
	"[device line0.1]\nbehind = 0\nid = 1\npv = 50\n"

/* The example in the manual of Buerkert's type 8605. */
#define SET_50	  "ffff0280920501424800001e"
#define IS_50	  "ffff068092070000014248000018"

#define PREAMBLES "ffffffffff"
#define READ_PV	  PREAMBLES "82a1a0000001010083"

static int64_t now, sent_at;

/* Return: in hex, all that comes back. Afterwards, @now is the end of its last byte. */
static const char *exchange(const char *request)
{
	static char text[2 * SIM_BATCH_MAX + 1];
	bool bad_parity[SIM_BATCH_MAX];
	uint8_t bytes[SIM_BATCH_MAX];
	size_t count, length = 0;
	struct cause why;

	if (!parse_hex(request, bytes, sizeof(bytes), &count, &why))
		abort();
	now += 50000;
	sent_at = now;
	for (size_t i = 0; i < count; i++)
		sim_line_put(bytes[i], now);

	text[0] = '\0';
	while (sim_line_next() != INT64_MAX) {
		now = sim_line_next();
		count = sim_line_get(bytes, bad_parity, now);
		for (size_t i = 0; i < count; i++)
			length += sprintf(text + length, "%02x", bytes[i]);
	}
	return text;
}

static bool is_sound(const char *reply)
{
	uint8_t bytes[SIM_BATCH_MAX];
	struct cause why;
	size_t count;

	while (!strncmp(reply, "ff", 2))
		reply += 2;
	return parse_hex(reply, bytes, sizeof(bytes), &count, &why) &&
	       sim_frame_sound(bytes, count);
}

TEST(buerkert_answers_as_its_manual_shows)
{
	sim_start_plant(BUERKERT);
	EXPECT_STREQ(IS_50, exchange(SET_50));
	/* 26 characters of 10 bits at 9600 bit/s and the turnaround; each byte is rounded. */
	EXPECT_LE(llabs(now - sent_at - (27083 + 5000)), 13);
	EXPECT_STREQ("ffff0680010700003942480000b3", exchange("ffff0280010083"));

	EXPECT_STREQ("", exchange("ffff028098050141c8000097"));
	EXPECT_EQ(25, sim_get("line0.0", "set-point"));
	sim_set("line0", "echo", "yes");
	EXPECT_STREQ(SET_50 IS_50, exchange(SET_50));
}

TEST(short_frames_and_few_commands)
{
	sim_start_plant(BUERKERT "id = 1\nframes = short\nknows = 0 1\n");
	EXPECT_STREQ("", exchange("ffff82b8ee0000010100d4"));
	EXPECT_STREQ("ffff068003024000c7", exchange("ffff0280030081"));
	sim_set("line0.0", "ignores-unknown", "yes");
	EXPECT_STREQ("", exchange("ffff0280030081"));
	sim_set("line0.0", "frames", "both");
	EXPECT_TRUE(is_sound(exchange("ffff82b8ee0000010100d4")));
}

TEST(brooks_at_one_address)
{
	sim_start_plant(BROOKS SECOND);
	EXPECT_FALSE(is_sound(exchange(PREAMBLES "0280000082")));
	sim_set("line0.1", "turnaround-ms", "6");
	EXPECT_FALSE(is_sound(exchange(PREAMBLES "0280000082")));
	EXPECT_TRUE(is_sound(exchange(PREAMBLES "8280000000000b06cb0e70cb0c314c")));

	/* 50 % of 500 ml/min. */
	EXPECT_STREQ(PREAMBLES "868a5a000001ec0c00003942480000ab437a000016",
		     exchange(PREAMBLES "828a5a000001ec05394248000089"));
	EXPECT_EQ(0, sim_get("line0.1", "set-point"));
}

TEST(behind_a_multiplexer)
{
	static const char reply[] = "ffffffff86a1a0000001010700003942480000b3";

	sim_start_plant(MULTIPLEXER);
	EXPECT_STREQ("", exchange(PREAMBLES "0281000083"));
	EXPECT_STREQ(reply, exchange(READ_PV));
	/* 35 characters at 1200 bit/s. */
	EXPECT_GT(now - sent_at, 320000);

	sim_set("line0.0", "forwards-delayed", "yes");
	EXPECT_STREQ("ffffffff86a1a000000101022100a4", exchange(READ_PV));
	EXPECT_STREQ("ffffffff86a1a000000101022200a7", exchange(READ_PV));
	EXPECT_STREQ("ffffffff86a1a000000102022000a6", exchange(PREAMBLES "82a1a0000001020080"));
	now += 400000;
	EXPECT_STREQ(reply, exchange(READ_PV));
	EXPECT_EQ(2, sim_get("line0.1", "heard[1]"));
}

TEST_HARNESS_MAIN
