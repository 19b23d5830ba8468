// SPDX-License-Identifier: GPL-2.0
/* hartgw's registers against the ProLinx manual, in virtual time. The test plays the kernel. */

#define now_us		   fake_now
#define hart_info	   fake_info
#define hart_get_status	   fake_status
#define hart_get_identity  fake_identity
#define hart_get_variables fake_variables
#define hart_submit	   fake_submit
#define hart_submit_shared fake_submit_shared

#include "hartgw/blocks.c"
#undef RETRY_US
#include "hartgw/commands.c"
#include "hartgw/database.c"
#include "hartgw/frames.c"
#include "hartgw/loops.c"
#include "hartgw/ports.c"
#include "hartgw/rows.c"

#include <kselftest_harness.h>

/* A row for poll address 0, with its floats at 100 and its integers at 200. */
#define ROW(enable, function) #enable " 100 0 10 0 0 " #function " 200 17 0 1 300 -1 -1 0 0"
/* 1.0 to 4.0 */
#define F1		      "3f800000"
#define F2		      "40000000"
#define F3		      "40400000"
#define F4		      "40800000"
#define NAN_		      "7fa00000"

struct event_base *base;
struct config *config;

static struct loop loop, *all_loops[] = { &loop };
static struct hart_identity ids[LOOP_DEVICES];
static struct hart_variables cache[LOOP_DEVICES];
static struct hart_status channel;
static struct command list[4];
static int64_t clock_us = 1000000000;
static uint64_t handles;

int64_t fake_now(void)
{
	return clock_us;
}

const struct hart_info *fake_info(const struct hart_chan *chan)
{
	static const struct hart_info info = { .caps = HART_CAP_SHORT_FRAME };

	return &info;
}

int fake_status(struct hart_chan *chan, struct hart_status *result)
{
	*result = channel;
	return 0;
}

int fake_identity(struct hart_chan *chan, unsigned int device, struct hart_identity *id)
{
	*id = ids[device];
	return 0;
}

int fake_variables(struct hart_chan *chan, unsigned int device, struct hart_variables *values)
{
	*values = cache[device];
	return 0;
}

int fake_submit(struct hart_chan *chan, const uint8_t *frame, size_t length,
		unsigned int timeout_ms, uint64_t *handle)
{
	*handle = ++handles;
	return 0;
}

int fake_submit_shared(struct hart_chan *chan, const uint8_t *frame, size_t length,
		       unsigned int max_age_ms, uint64_t *handle)
{
	return fake_submit(chan, frame, length, 0, handle);
}

/* Its id ends in its poll address, and its PV's first word is that address too. */
static void add_device(unsigned int index, uint8_t poll_address)
{
	ids[index] = (struct hart_identity){ .valid = HART_ID_POLL_ADDRESS,
					     .quality = HART_QUALITY_GOOD,
					     .address = { 0x1a, 0x89, 0x21, 0x63, poll_address },
					     .poll_address = poll_address,
					     .revision = 7 };
	cache[index].var[HART_VAR_PV] = (struct hart_variable){ poll_address << 16, 0,
								HART_QUALITY_GOOD, 32 };
	channel.devices |= BIT(index);
}

static void add_row(const char *row)
{
	struct cause why;
	char text[128];

	snprintf(text, sizeof(text), "%s", row);
	if (!parse_command_row(text, &list[config->ports[0].num_commands++], &why))
		errx(EXIT_FAILURE, "%s", why.text);
}

static void tick(int count)
{
	while (count--) {
		clock_us += TICK_US;
		refresh_devices(&loop);
		ports_tick(clock_us);
	}
}

static const char *words(long first, size_t count)
{
	static char text[4 * 125 + 1];
	uint8_t bytes[2 * 125];

	fetch(first, bytes, 2 * count, 0);
	return format_hex(text, bytes, 2 * count);
}

/* @hex has 00 for its byte count, and no check byte. */
static size_t frame_of(uint8_t *frame, const char *hex)
{
	struct cause why;
	size_t length;

	if (!parse_hex(hex, frame, HART_FRAME_MAX - 1, &length, &why))
		errx(EXIT_FAILURE, "%s", why.text);
	return finish_frame(frame, frame + length);
}

/* The oldest request gets this status and data, or no reply for NULL. */
static void answer(const char *hex)
{
	struct hart_transfer *xfer = &loop.requests->xfer;
	char text[2 * HART_FRAME_MAX];

	xfer->frame[0] |= HART_MESSAGE_REPLY;
	format_hex(text, xfer->frame, hart_header_size(xfer->frame[0]));
	strcat(text, hex ?: "");
	xfer->length = frame_of(xfer->frame, text);
	xfer->result = hex ? HART_RESULT_REPLY : HART_RESULT_NO_REPLY;
	request_end(&loop.requests, 0);
}

static void hear_burst(const char *hex)
{
	uint8_t frame[HART_FRAME_MAX];

	ports_heard_burst(&loop, frame, frame_of(frame, hex));
}

/* clang-format off */
FIXTURE(port) {};
/* clang-format on */

FIXTURE_SETUP(port)
{
	static struct details details[LOOP_DEVICES];
	static struct row_state rows[ARRAY_SIZE(list)];
	static struct config file = { .has_ports = true };

	config = &file;
	file.ports[0] = (struct port_config){
		.enabled = true, .status_address = UNSET, .max_devices = 1, .commands = list
	};
	for_each_port(p)
		p->config = &file.ports[p - ports];
	ports[0] = (struct port){ .config = file.ports,
				  .loop = &loop,
				  .named = UNSET,
				  .details = details,
				  .rows = rows,
				  .status = status_registers(0) };
	loops = all_loops;
	num_loops = 1;
	channel.state = HART_STATE_ONLINE;
	add_device(0, 0);
}

FIXTURE_TEARDOWN(port)
{
}

/* 4.1 and 4.2, and 4.3.2 for the errors. 04 20 C4 is "ABCD", packed. */
TEST_F(port, replies_are_split_as_the_tables_say)
{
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
		{ 17, "0000 0420c4 0420c4 0420c4 0420c4 0420c4 0420c4 0420c4 0420c4", "",
		  "00000000" },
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

	cache[0].var[HART_VAR_PV].quality = HART_QUALITY_STALE;
	add_row(ROW(4, 0));
	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		list[0].function = tables[i].function;
		registers[300] = 0xffff;
		tick(4);
		registers[300] = 0;
		ASSERT_NE(NULL, loop.requests);
		answer(tables[i].reply);
		EXPECT_STREQ(tables[i].floats, words(100, strlen(tables[i].floats) / 4));
		EXPECT_STREQ(tables[i].integers, words(200, strlen(tables[i].integers) / 4));
		EXPECT_EQ(registers[200], status_registers(0)[10800 - 10700]);
	}
}

/* Such a variable has unit 250 and not-a-number. */
TEST_F(port, an_unused_variable_does_not_hide_the_next)
{
	cache[0].var[HART_VAR_CURRENT] = (struct hart_variable){ 0x40800000, 0, HART_QUALITY_GOOD };
	cache[0].var[HART_VAR_TV] = (struct hart_variable){ 0x40400000, 0, HART_QUALITY_GOOD, 7 };
	add_row(ROW(1, 3));
	tick(1);
	EXPECT_STREQ(F4 "00000000" NAN_ F3 "00000000", words(100, 10));
	EXPECT_STREQ("000020fa0700", words(200, 3));
}

TEST_F(port, blocks_go_by_poll_address_whatever_was_found_first)
{
	config->ports[0].auto_poll = true;
	add_device(0, 3);
	add_device(1, 1);
	tick(1);
	EXPECT_EQ(1, registers[30]);

	config->ports[0].max_devices = 3;
	tick(1);
	EXPECT_EQ(1, registers[30]);
	EXPECT_STREQ(NAN_, words(80, 2));
	EXPECT_EQ(3, registers[130]);

	add_device(2, 9);
	tick(1);
	EXPECT_EQ(9, registers[80]);

	/* 2.3.3: point-to-point is the device at address 0. */
	config->ports[0].max_devices = 1;
	add_device(3, 0);
	tick(1);
	EXPECT_EQ(0, registers[30]);
}

/* 2.3.3: bytes 14 to 18 are the reply preambles, last variable, change count and extended status. */
TEST_F(port, the_block_asks_for_command_0_in_a_short_frame)
{
	config->ports[0].auto_poll = true;
	ids[0].valid |= HART_ID_COMPLETE;
	tick(1);
	ASSERT_EQ(0, memcmp("\x02\x80\x00\x00\x82", loop.requests->xfer.frame, 5));
	answer("0000 fe1a89050701010800216300 05 03 0102 01");
	answer("0000 010203 20" F1 F2 F3);
	answer("0000 010220" F4 F3 F2 "040506");
	tick(1);
	EXPECT_STREQ("050301020120", words(7, 3));
	EXPECT_STREQ("01020320010220040506", words(25, 5));
	EXPECT_STREQ(F1 F2 F3 F4 F3 F2, words(38, 12));
}

/* A device clears the flag once it has sent it. */
TEST_F(port, a_cold_start_is_seen_while_another_command_is_out)
{
	add_row(ROW(3, 200));
	add_row("1 -1 0 0 0 0 16 -1 0 0 1 -1 -1 -1 0 0");
	tick(1);
	answer("0000");
	tick(60);
	ASSERT_EQ(16, loop.requests->xfer.frame[6]);
	cache[0].device_status = 0x20;
	tick(1);
	cache[0].device_status = 0;
	answer("0000 010203");
	EXPECT_EQ(200, loop.requests->xfer.frame[6]);
}

TEST_F(port, a_burst_goes_only_to_the_rows_of_its_sender)
{
	add_row(ROW(0, 1));
	list[0].short_address = 2;
	tick(1);
	hear_burst("81 da89216307 01 00 0000 20" F1);
	hear_burst("01 c0 01 00 0000 20" F1);
	EXPECT_STREQ(NAN_, words(100, 2));

	add_device(1, 2);
	tick(1);
	hear_burst("81 da89216302 01 00 0000 20" F2);
	EXPECT_STREQ(F2, words(100, 2));
}

/* 2.1: it is the slave that is marked, whatever its neighbours do. */
TEST_F(port, each_device_has_its_own_count_of_failures)
{
	int tries = 0;

	config->ports[0].retries_after_error = 2;
	config->ports[0].poll_after_error = 1000;
	add_device(1, 1);
	add_row(ROW(1, 16));
	add_row("1 -1 0 0 0 1 16 -1 0 0 1 -1 -1 -1 0 0");
	for (int i = 0; i < 100; i++) {
		bool silent;

		tick(1);
		silent = loop.requests && loop.requests->xfer.frame[5] == 1;
		tries += silent;
		if (loop.requests)
			answer(silent ? NULL : "0000 010203");
	}
	EXPECT_EQ(3, tries);
}

/* As with scan-command 0. */
TEST_F(port, commands_run_where_the_kernel_does_not_poll)
{
	ids[0].quality = HART_QUALITY_STALE;
	add_row(ROW(1, 16));
	tick(1);
	EXPECT_NE(NULL, loop.requests);
}

TEST_F(port, a_one_shot_read_outlasts_its_channel_and_a_write_does_not)
{
	add_row(ROW(5, 16));
	registers[300] = 0xffff;
	tick(1);
	request_end(&loop.requests, -ENODEV);
	EXPECT_EQ(0xffff, registers[300]);

	list[0].function = 42;
	tick(4);
	request_end(&loop.requests, -ENODEV);
	EXPECT_EQ(0, registers[300]);
}

TEST_F(port, the_rows_of_a_disabled_port_touch_no_register)
{
	add_row(ROW(4, 16));
	config->ports[0].enabled = false;
	registers[300] = 0xffff;
	free(inherit_rows(&ports[0], &config->ports[0]));
	EXPECT_EQ(0xffff, registers[300]);
}

TEST_HARNESS_MAIN
