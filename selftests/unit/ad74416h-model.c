// SPDX-License-Identifier: GPL-2.0
/* hartsim's AD74416H by itself, driven frame by frame. The numbers are the data sheet's. */

#include <kselftest_harness.h>

#include "lib/sim.h"

#define CHARACTER_US 9167

/* A step of a script is a register and its value, or one of these and a number. */
enum {
	WAIT = 0x100,
	READ,
	END,
};

struct step {
	int what;
	int value;
};

static int64_t now = 1000000;
static u8 reply[11];

static u8 crc(const u8 *bytes, size_t count)
{
	u8 sum = 0;

	while (count--) {
		sum ^= *bytes++;
		for (int bit = 0; bit < 8; bit++)
			sum = sum & 0x80 ? sum << 1 ^ 0x07 : sum << 1;
	}
	return sum;
}

static void start(const char *more)
{
	char text[256];

	snprintf(text, sizeof(text), "[chip 0]\n%s\n[device chip0.0.0]\n", more);
	sim_start_plant(text);
	sim_alert(now);
}

/* Return: whether ALERT is asserted afterwards. */
static bool pass(int64_t us)
{
	now += us;
	return sim_alert(now);
}

static void put_at(int chip, u8 address, u16 value)
{
	u8 frame[5] = { chip << 4, address, value >> 8, value };

	frame[4] = crc(frame, 4);
	sim_spi(frame, reply, sizeof(frame), now);
	pass(3);
}

static void put(u8 address, u16 value)
{
	put_at(0, address, value);
}

/* Return: the value in the latest reply, or -1 if that is no valid reply. */
static int replied(void)
{
	return reply[0] >> 6 == 2 && reply[4] == crc(reply, 4) ? reply[2] << 8 | reply[3] : -1;
}

static int get(u8 address)
{
	put(0x6e, address);
	put(0, 0);
	return replied();
}

static void play(const struct step *step)
{
	for (; step->what != END; step++) {
		if (step->what == WAIT)
			pass(step->value);
		else if (step->what == READ)
			get(step->value);
		else
			put(step->what, step->value);
	}
}

#define STEPS(...) ((const struct step[]){ __VA_ARGS__, { END } })
#define RULES	   sim_get("chip0", "broken-rules")

/* Channel 0 feeds its loop, and its modem has power and a frame monitor. */
#define MODEM_UP                                         \
	{ 0x01, 12 }, { WAIT, 60000 }, { 0x88, 0x0d31 }, \
	{                                                \
		WAIT, 50                                 \
	}
/* Command 0 to poll address 0. */
#define REQUEST                                                   \
	{ 0x82, 0x02 }, { 0x82, 0x80 }, { 0x82, 0 }, { 0x82, 0 }, \
	{                                                         \
		0x82, 0x82                                        \
	}
#define EIGHT_BYTES                        \
	REQUEST, { 0x82, 0 }, { 0x82, 0 }, \
	{                                  \
		0x82, 0                    \
	}

static const struct breach {
	const char *words;
	const struct step *steps;
	const char *plant;
} breaches[] = {
	{ "within 1 ms", STEPS({ 0x74, 0x15fa }, { 0x74, 0xaf51 }, { WAIT, 990 }, { 0, 0 }) },
	{ "second reset key", STEPS({ 0x74, 0x15fa }, { 0, 0 }, { 0x74, 0xaf51 }) },
	{ "unknown command key", STEPS({ 0x74, 0x1234 }) },
	{ "reserved register", STEPS({ 0x8b, 1 }) },
	{ "reserved register", STEPS({ READ, 0x0b }) },
	{ "read-only register", STEPS({ 0x0c, 1 }) },
	{ "reserved bits", STEPS({ 0x02, 0x0180 }) },
	{ "reserved ADC rate", STEPS({ 0x02, 0x0200 }) },
	{ "reserved slew", STEPS({ 0x05, 0x0060 }) },
	{ "reserved or not simulated", STEPS({ 0x01, 6 }) },
	{ "without high impedance", STEPS({ 0x01, 2 }, { WAIT, 300 }, { 0x01, 1 }) },
	{ "before the last", STEPS({ 0x01, 10 }, { WAIT, 4190 }, { 0x01, 0 }) },
	{ "before the last",
	  STEPS({ 0x01, 2 }, { WAIT, 300 }, { 0x01, 0 }, { WAIT, 290 }, { 0x01, 1 }) },
	{ "DAC code before", STEPS({ 0x01, 2 }, { WAIT, 290 }, { 0x0a, 1 }) },
	{ "DAC code before", STEPS({ 0x01, 10 }, { WAIT, 4190 }, { 0x0a, 1 }) },
	{ "linear slew", STEPS({ 0x05, 0x20 }, { 0x0a, 0xffff }, { WAIT, 26000 }, { 0x0a, 0 }) },
	{ "not settled", STEPS({ 0x01, 10 }, { WAIT, 4200 }, { 0x05, 0x40 }) },
	{ "outside high impedance", STEPS({ 0x01, 1 }, { WAIT, 300 }, { 0x05, 0x80 }) },
	{ "against an external", STEPS({ 0x38, 0x2000 }) },
	{ "conversion without a reference", STEPS({ 0x39, 0x201 }), "reference = internal" },
	{ "DAC is used without", STEPS({ 0x01, 2 }), "reference = internal" },
	{ "measurement changed", STEPS({ 0x39, 0x201 }, { 0x39, 0x001 }, { 0x02, 0x0300 }) },
	{ "measurement changed", STEPS({ 0x39, 0x201 }, { 0x01, 4 }) },
	{ "set of channels", STEPS({ 0x39, 0x201 }, { 0x39, 0x203 }) },
	{ "a start while", STEPS({ 0x39, 0x101 }, { WAIT, 50000 }, { 0x39, 0x101 }) },
	{ "reference or buffers", STEPS({ 0x39, 0x201 }, { 0x38, 0x0001 }) },
	{ "HART tones", STEPS({ 0x01, 12 }, { 0x39, 0x201 }, { WAIT, 1000000 }) },
	{ "low half", STEPS({ READ, 0x41 }, { READ, 0x40 }, { READ, 0x42 }) },
	{ "diagnostic", STEPS({ 0x39, 0x110 }) },
	{ "has power", STEPS({ 0x01, 12 }, { WAIT, 300 }, REQUEST, { 0x84, 1 }) },
	{ "HART function", STEPS({ 0x88, 0x0c31 }, { WAIT, 50 }, REQUEST, { 0x84, 1 }) },
	{ "without HART slew", STEPS({ 0x01, 10 }, { WAIT, 60000 }, { 0x88, 0x0c31 }, { WAIT, 50 },
				     REQUEST, { 0x84, 1 }) },
	{ "powered while not settled", STEPS({ 0x01, 12 }, { WAIT, 59000 }, { 0x88, 0x0c31 }) },
	{ "alerts are cleared",
	  STEPS(MODEM_UP, REQUEST, { 0x84, 1 }, { WAIT, 1000000 }, REQUEST, { 0x84, 1 }) },
	{ "empty send FIFO", STEPS(MODEM_UP, { 0x84, 1 }) },
	{ "full send FIFO",
	  STEPS(EIGHT_BYTES, EIGHT_BYTES, EIGHT_BYTES, EIGHT_BYTES, { 0x82, 0 }) },
	{ "emptied one", STEPS(MODEM_UP, REQUEST, { 0x84, 1 }, { 0x83, 0x08c5 }, { 0x82, 2 }) },
	{ "empty receive FIFO", STEPS({ READ, 0x81 }) },
	{ "held in reset", STEPS({ 0x8c, 1 }, { 0x89, 3 }) },
};

TEST(each_broken_rule_counts_once)
{
	for (const struct breach *b = breaches; b < breaches + ARRAY_SIZE(breaches); b++) {
		start(b->plant ? b->plant : "");
		play(b->steps);
		EXPECT_EQ(1, RULES) TH_LOG("%s", b->words);
		EXPECT_NE(NULL, strstr(sim_text("chip0", "last-broken-rule"), b->words))
		TH_LOG("%s", b->words);
	}
}

TEST(takes_the_data_sheets_frames)
{
	start("");
	put(0x76, 0x1234);
	sim_spi((const u8[]){ 0x00, 0x74, 0x15, 0xfa, 0x32 }, reply, 5, now);
	put(0x74, 0xaf51);
	pass(1000);
	sim_spi((const u8[]){ 0x00, 0x6e, 0x00, 0x7a, 0x88 }, reply, 5, now);
	put(0, 0);
	EXPECT_EQ(6, replied());
	EXPECT_EQ(0x88, reply[0]);
	EXPECT_EQ(0x7a, reply[1]);
	EXPECT_EQ(0, get(0x76));
	EXPECT_EQ(1, sim_get("chip0", "resets"));
	EXPECT_EQ(0, RULES);
}

TEST(drops_a_bad_frame_and_blames_only_the_hosts)
{
	u8 frame[6] = { 0, 0x76, 0, 1 };

	start("");
	put(0x3f, 1);
	sim_set("chip0", "spoil-requests", "1");
	put(0x76, 1);
	EXPECT_EQ(0x08, get(0x3f));
	EXPECT_EQ(0, RULES);

	frame[4] = crc(frame, 4);
	sim_spi(frame, reply, 6, now);
	frame[4] ^= 1;
	sim_spi(frame, reply, 5, now);
	EXPECT_EQ(0, get(0x76));
	EXPECT_EQ(2, RULES);

	sim_set("chip0", "spoil-replies", "2");
	EXPECT_EQ(-1, get(0x76));
}

TEST(a_disturbed_reset_needs_another)
{
	start("");
	play(STEPS({ 0x74, 0x15fa }, { 0x74, 0xaf51 }, { 0, 0 }, { WAIT, 1000 }));
	EXPECT_EQ(1, get(0x57));
	put(0x01, 3);
	EXPECT_NE(NULL, strstr(sim_text("chip0", "last-broken-rule"), "disturbed reset"));
}

TEST(a_reset_excuses_rts_only_until_a_reply_shows_it)
{
	start("");
	sim_set("chip0", "restart", "yes");
	play(STEPS({ WAIT, 1000 }, REQUEST, { 0x84, 1 }, { 0x84, 0 }));
	EXPECT_EQ(0, RULES);
	play(STEPS({ READ, 0x86 }, { 0x84, 1 }));
	EXPECT_EQ(1, RULES);
}

TEST(a_hurried_output_shuts_down)
{
	start("");
	play(STEPS({ 0x0a, 0x8000 }, { 0x01, 1 }, { WAIT, 300 }, { 0x01, 2 }));
	EXPECT_STREQ("0 6000000 0", sim_text("chip0", "history[0]"));
	EXPECT_EQ(0x40, get(0x58));
}

TEST(converts_a_current_and_bursts_the_result)
{
	u8 nop[11] = {};

	start("");
	play(STEPS({ 0x01, 12 }, { 0x02, 0x0341 }, { 0x39, 0x101 }, { WAIT, 52500 }));
	EXPECT_EQ(0x02, get(0x40));
	pass(100);
	put(0x6e, 0x40);
	sim_spi(nop, reply, sizeof(nop), now);
	EXPECT_EQ(0x04, replied());
	/* Input 1, range 4, the first sequence; 12 mA x 12 ohm / 312.5 mV x 2^24 = 0x75f6fd. */
	EXPECT_EQ(0x3175, get_unaligned_be16(reply + 5));
	EXPECT_EQ(0xf6fd, get_unaligned_be16(reply + 8));
	EXPECT_EQ(0, get(0x40));
	EXPECT_EQ(0, RULES);
}

TEST(the_watchdog_starts_with_the_next_frame)
{
	start("");
	play(STEPS({ 0x3f, 1 }, { 0x0a, 0x8000 }, { 0x01, 2 }, { 0x3b, 0x15 }));
	EXPECT_FALSE(pass(1000000));
	put(0, 0);
	EXPECT_FALSE(pass(99990));
	EXPECT_TRUE(pass(10));
	EXPECT_STREQ("0 12500 0", sim_text("chip0", "history[0]"));
	EXPECT_EQ(1, sim_get("chip0", "watchdog-trips"));
}

TEST(an_alert_stays_while_its_cause_does)
{
	start("");
	play(STEPS({ 0x3f, 1 }, { 0x0a, 0x8000 }, { 0x01, 2 }));
	sim_set("chip0.0.0", "wiring", "open");
	EXPECT_FALSE(pass(3990));
	EXPECT_TRUE(pass(10));
	put(0x58, 0x20);
	EXPECT_EQ(0x0100, get(0x3f));
	put(0x5c, 0x0100);
	EXPECT_FALSE(pass(0));
	sim_set("chip0.0.0", "wiring", "good");
	EXPECT_EQ(0x20, get(0x58));
	put(0x58, 0x20);
	EXPECT_EQ(0, get(0x3f));
}

/* A reply to command 0 of HART 7 has 4 + 24 + 1 bytes. */
TEST(a_reply_fills_the_fifo_at_wire_speed)
{
	start("first-preamble = kept");
	play(STEPS(MODEM_UP, REQUEST, { 0x84, 1 }, { WAIT, 10 * CHARACTER_US }));
	EXPECT_EQ(1, get(0x84));
	pass(1000);
	EXPECT_EQ(0, get(0x84));
	pass(20000 + (5 + 10) * CHARACTER_US);
	EXPECT_EQ(10, get(0x85));
	EXPECT_EQ(0x0100, get(0x80) & 0x1101);
	pass(30 * CHARACTER_US);
	EXPECT_EQ(29, get(0x85));
	EXPECT_EQ(0x1001, get(0x80) & 0x1101);
	EXPECT_EQ(0x06, get(0x81));
	EXPECT_EQ(0, RULES);
}

TEST(without_the_monitor_preambles_overflow_the_fifo)
{
	start("first-preamble = kept");
	play(STEPS(MODEM_UP, { 0x88, 0x0c31 }, REQUEST, { 0x84, 1 }, { WAIT, 1000000 }));
	EXPECT_EQ(32, get(0x85));
	EXPECT_EQ(0x08, get(0x80) & 0x08);
	EXPECT_EQ(0x0ff, get(0x81));
	play(STEPS({ 0x83, 0x08c3 }, REQUEST, { 0x84, 1 }, { WAIT, 1000000 }));
	EXPECT_EQ(0x8ff, get(0x81));
}

TEST(a_late_top_up_ends_the_frame)
{
	start("");
	play(STEPS(MODEM_UP, { 0x82, 0x02 }, { 0x82, 0x80 }, { 0x84, 1 },
		   { WAIT, 8 * CHARACTER_US }, { 0x82, 0 }, { 0x82, 0 }, { 0x82, 0x82 },
		   { WAIT, 1000000 }));
	EXPECT_EQ(3, get(0x86));
	EXPECT_EQ(0, get(0x85));
	EXPECT_EQ(1, sim_get("chip0.0", "violations"));
}

TEST(a_device_needs_its_loop_fed)
{
	start("");
	play(STEPS({ 0x01, 10 }, { WAIT, 60000 }, { 0x05, 0x40 }, { 0x88, 0x0d31 },
		   { WAIT, 400000 }, REQUEST, { 0x84, 1 }, { WAIT, 1000000 }));
	EXPECT_EQ(0, get(0x85));
	play(STEPS({ 0x0a, 0x2900 }, { WAIT, 60000 }, REQUEST, { 0x80, 0x1ec7 }, { 0x84, 1 },
		   { WAIT, 1000000 }));
	EXPECT_EQ(29, get(0x85));
	EXPECT_EQ(0, RULES);
}

TEST(each_reading_pops_at_its_own_moment)
{
	static const struct {
		const char *plant;
		int after_select, after_two_more;
	} readings[] = {
		{ "pop = shift", 29, 28 },
		{ "pop = select", 28, 28 },
		{ "pop = every-frame", 29, 27 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(readings); i++) {
		start(readings[i].plant);
		play(STEPS(MODEM_UP, REQUEST, { 0x84, 1 }, { WAIT, 1000000 }, { 0x6e, 0x81 }));
		EXPECT_EQ(readings[i].after_select, sim_get("chip0", "register[0x85]"));
		play(STEPS({ 0, 0 }, { 0, 0 }));
		EXPECT_EQ(readings[i].after_two_more, sim_get("chip0", "register[0x85]"));
	}
}

TEST(chips_share_a_select_by_address)
{
	start("[chip 1]\naddress = 2");
	put_at(2, 0x76, 0xbeef);
	put_at(2, 0x6e, 0x76);
	put_at(2, 0, 0);
	EXPECT_EQ(0xbeef, replied());
	EXPECT_EQ(2, reply[0] >> 4 & 3);
	EXPECT_EQ(0, get(0x76));

	put(0x3f, 1);
	EXPECT_TRUE(pass(0));
	put_at(2, 0x3f, 1);
	EXPECT_FALSE(pass(0));
}

TEST_HARNESS_MAIN
