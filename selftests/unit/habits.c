// SPDX-License-Identifier: GPL-2.0
/*
 * Devices with awkward habits on a modem's loop, in virtual time: what is sent, and what is shown.
 */

#include <kselftest_harness.h>

#include "lib/loop.h"

/* Floats. */
#define F_12	       0x41400000
#define F_24_5	       0x41c40000
#define F_48	       0x42400000
#define F_100	       0x42c80000
#define F_200	       0x43480000
#define F_600	       0x44160000

#define UNIT_BAR       7
#define UNIT_MILLIAMPS 39
#define UNIT_PERCENT   57

/* "HART7" packed, and spaces. */
#define SPACES	       0x82, 0x08, 0x20
static const u8 hart7[] = { 0x20,   0x14,   0x94,   0xde,   0x08,   0x20,
			    SPACES, SPACES, SPACES, SPACES, SPACES, SPACES };
static const u8 range_600_bar[] = { UNIT_BAR, 0x44, 0x16, 0, 0, 0, 0, 0, 0 };
static const u8 fix_12_ma[] = { 0x41, 0x40, 0, 0 };

/* clang-format off */
FIXTURE(loop) {};
/* clang-format on */

/* One HART 7 transmitter at address 0: 100 degC in a range to 200, and an SV of 24.5. */
FIXTURE_SETUP(loop)
{
	srandom(1);
	sim_start();
	modem_start(true);
	hart_client_init(&client, true);
}

FIXTURE_TEARDOWN(loop)
{
}

static struct hart_identity identity(unsigned int index)
{
	struct hart_identity id = { .index = index };

	hart_loop_identity(ch, &id);
	return id;
}

static struct hart_status status(void)
{
	struct hart_status status = {};

	hart_channel_status(ch, &status);
	return status;
}

/* State, command and response code as one number, so that a failure shows all three. */
#define SETTING(state, command, code) (HART_SETTING_##state * 1000000 + (command)*1000 + (code))
#define TAKEN			      SETTING(TAKEN, 0, 0)
#define PENDING			      SETTING(PENDING, 0, 0)

static int setting(unsigned int index, enum hart_device_setting which)
{
	struct hart_setting_status status = identity(index).settings[which];

	return status.state * 1000000 + status.command * 1000 + status.response_code;
}

#define BURST(index)	setting(index, HART_DEVICE_SET_BURST)
#define SCAN_COMMAND()	setting(0, HART_DEVICE_SET_SCAN_COMMAND)
#define CODES()		setting(0, HART_DEVICE_SET_VARIABLE_CODES)
#define VARIABLE(which) (values_of(0).var[HART_VAR_##which])

/* Whether @condition holds at every 10 ms of so many seconds. */
#define HOLDS_FOR(seconds, condition)                   \
	({                                              \
		u64 _end = clock_ns + SECONDS(seconds); \
		while (clock_ns < _end && (condition))  \
			modem_run(HART_MSEC(10));       \
		clock_ns >= _end;                       \
	})

static void settle(void)
{
	modem_run(SECONDS(40));
}

/* Return: the response code, or -1. */
static int transfer(u8 command, const u8 *data, size_t count)
{
	struct hart_request *req = ask(&client, command, data, count, 0);
	int code;

	RUN_UNTIL(req->result);
	code = req->result == HART_RESULT_REPLY ? req->frame[8] : -1;
	hart_request_release(ch, req);
	return code;
}

static void set_codes(int count)
{
	for (int i = 0; i < count; i++)
		modem_set(HART_SET_VARIABLE_CODE0 + i, i);
	modem_set(HART_SET_VARIABLE_COUNT, count);
}

/* Nothing moves unless someone asked */

/* Return: what the core says to this frame from a read-only file. */
static long from_a_reader(struct hart_transfer *xfer, const char *hex)
{
	struct hart_request *req;

	*xfer = (struct hart_transfer){};
	xfer->length = from_hex(hex, xfer->frame);
	xfer->frame[xfer->length] = hart_frame_xor(xfer->frame, xfer->length);
	xfer->length++;
	req = hart_request_new(ch, xfer, false);
	if (IS_ERR(req))
		return PTR_ERR(req);
	free(req);
	return 0;
}

TEST_F(loop, a_reader_cannot_fix_the_current_with_expansion_bytes)
{
	const u8 *a = ch->devices[0].id.address;
	struct hart_transfer xfer;
	char hex[64];

	sim_set("line0.0", "revision", "5");
	ASSERT_TRUE(RUN_UNTIL(online()));
	snprintf(hex, sizeof(hex), "E2 %x %x %x %x %x 28 04 41 46 01 00", a[0], a[1], a[2], a[3],
		 a[4]);
	EXPECT_EQ(-EPERM, from_a_reader(&xfer, hex));

	/* A writer may send it, which shows the danger. It is not repeated, as a read would be. */
	core_submit(ch, &client, xfer.frame, xfer.length, 0);
	modem_run(SECONDS(10));
	EXPECT_EQ(12, sim_get("line0.0", "fixed-current"));
	EXPECT_EQ(1, HEARD(40));
}

TEST_F(loop, what_a_reader_may_send)
{
	static const struct {
		const char *hex;
		long result;
	} cases[] = {
		{ "A2 A6 A0 00 00 01 00 01 00", -EPERM }, /* one expansion byte */
		{ "22 80 00 00 00", -EPERM },
		/* Command 42 inside the data, with any kind of delimiter. */
		{ "82 A6 A0 00 00 01 09 07 FF FF 02 80 2A 00 A8", -EPERM },
		{ "82 A6 A0 00 00 01 01 0B FF FF 82 A6 A0 00 00 01 2A 00 AF", -EPERM },
		{ "82 80 00 00 00 00 15 07 FF FF 1A 80 2A 00 B0", -EPERM },
		/* It may start in the address, too. */
		{ "82 A6 FF FF 02 80 01 02 28 A9", -EPERM },
		{ "82 A6 A0 00 00 01 30 01 00", -EPERM }, /* 48 with data */
		{ "82 A6 A0 00 00 01 1F 03 00 30 00", -EPERM },
		{ "82 A6 A0 00 00 01 1F 02 00 2A", -EPERM },
		{ "82 A6 A0 00 00 01 1F 02 02 01", -EPERM }, /* 513, and not 1 */
		{ "82 A6 A0 00 00 01 1F 01 00", -EPERM },
		{ "8A A6 A0 00 00 01 01 00", -EBADMSG },
		/* The set points of flow controllers, and the unit that they are in. */
		{ "82 8A 5A 00 00 01 EC 05 39 42 48 00 00", -EPERM },
		{ "82 8A 5A 00 00 01 C4 02 00 AB", -EPERM },
		{ "02 80 92 05 01 42 48 00 00", -EPERM },
		{ "02 80 98 05 01 42 48 00 00", -EPERM },
		/* A device whose id was never set; and preambles that lead to no delimiter. */
		{ "82 A6 A0 FF FF FF 02 00", 0 },
		{ "82 A6 A0 00 00 01 09 04 FF FF FF FF", 0 },
		{ "82 A6 A0 00 00 01 1F 02 00 30", 0 },
	};
	static const int reads[] = { 73, 74, 75,  76,  80,  81,	 84,  85,  86, 90,
				     91, 95, 101, 115, 512, 520, 532, 534, 543 };
	struct hart_transfer xfer;
	char hex[64];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_EQ(cases[i].result, from_a_reader(&xfer, cases[i].hex))
		TH_LOG("%s", cases[i].hex);
	}
	for (size_t i = 0; i < ARRAY_SIZE(reads); i++) {
		if (reads[i] < 256)
			snprintf(hex, sizeof(hex), "82 A6 A0 00 00 01 %x 00", reads[i]);
		else
			snprintf(hex, sizeof(hex), "82 A6 A0 00 00 01 1F 02 %x %x", reads[i] >> 8,
				 reads[i] & 0xff);
		EXPECT_EQ(0, from_a_reader(&xfer, hex));
	}
}

/* The device has been sent the write once, and has put it off or lost its reply. */
TEST_F(loop, a_write_is_not_repeated_once_it_is_cancelled_or_has_expired)
{
	static const char *const habits[][2] = { { "delay", "50" },
						 { "busy", "8" },
						 { "drop", "3" } };

	modem_set(HART_SET_RETRY_WRITES, 1);
	settle();
	hart_channel_suspend(ch, true);
	for (size_t i = 0; i < 2 * ARRAY_SIZE(habits); i++) {
		const char *const *habit = habits[i / 2];
		struct hart_request *req;

		modem_run(SECONDS(1));
		sim_set("line0.0", "heard", "0");
		sim_set("line0.0", habit[0], habit[1]);
		req = ask(&client, 35, range_600_bar, sizeof(range_600_bar), 0);
		ASSERT_TRUE(RUN_UNTIL(HEARD(35)));
		if (i % 2)
			req->transaction.deadline = clock_ns;
		else
			hart_request_release(ch, req);
		modem_run(SECONDS(20));
		EXPECT_EQ(1, HEARD(35))
		TH_LOG("%s", habit[0]);
		EXPECT_EQ(i < 2, HEARD(106));
		sim_set("line0.0", habit[0], "0");
	}
}

TEST_F(loop, burst_mode_that_is_taken_back_in_time_is_never_switched_on)
{
	settle();
	modem_set(HART_SET_BURST, HART_BURST_ON);
	sim_set("line0.0", "refuses", "109:32");
	ASSERT_TRUE(RUN_UNTIL(HEARD(109)));
	sim_set("line0.0", "refuses", "none");
	modem_set(HART_SET_BURST, HART_BURST_AS_FOUND);
	modem_run(SECONDS(20));
	EXPECT_EQ(1, HEARD(109));
	EXPECT_EQ(0, COUNT(BURSTS));
}

/* The right device */

static long heard_by(int number, int command)
{
	char device[16], key[16];

	snprintf(device, sizeof(device), "line0.%d", number);
	snprintf(key, sizeof(key), "heard[%d]", command);
	return sim_get(device, key);
}

static int burster(void)
{
	modem_run(SECONDS(20));
	return clock_ns < ch->loop->bursts_until ? ch->devices[ch->loop->burster].id.poll_address :
						   -1;
}

TEST_F(loop, the_device_at_the_burst_address_bursts)
{
	add_device(3, NULL, NULL);
	ASSERT_TRUE(RUN_UNTIL(online() == 2));
	modem_set(HART_SET_BURST_ADDRESS, 1 + 3);
	modem_set(HART_SET_BURST, HART_BURST_ON);
	EXPECT_EQ(PENDING, BURST(1));
	EXPECT_EQ(3, burster());
	EXPECT_EQ(0, heard_by(0, 108) + heard_by(0, 109));
	EXPECT_EQ(TAKEN, BURST(1));

	/* The other takes over, and is the only one that "off" is then for. */
	modem_set(HART_SET_BURST_ADDRESS, 1 + 0);
	EXPECT_EQ(0, burster());
	EXPECT_EQ(2, heard_by(3, 109));
	modem_set(HART_SET_BURST_ADDRESS, 1 + 5);
	modem_set(HART_SET_BURST, HART_BURST_OFF);
	EXPECT_EQ(0, burster());
	modem_set(HART_SET_BURST_ADDRESS, 0);
	EXPECT_EQ(-1, burster());
	EXPECT_EQ(0, sim_get("line0", "collisions"));
}

TEST_F(loop, a_positioners_pv_has_one_meaning_at_a_time)
{
	sim_set("line0.0", "pv", "12");
	sim_set("line0.0", "pv-unit", "39");
	sim_set("line0.0", "sv", "48");
	sim_set("line0.0", "sv-unit", "57");
	sim_set("line0.0", "burst-pv", "1");
	sim_set("line0.0", "bursting", "yes");
	/* These are not in the bursts, so the polls go on. */
	set_codes(1);
	ASSERT_TRUE(RUN_UNTIL(pv() == F_48));
	ask(&client, 1, NULL, 0, 0);
	EXPECT_TRUE(HOLDS_FOR(60, pv() == F_48 && VARIABLE(PV).unit == UNIT_PERCENT));
	EXPECT_GT(HEARD(3), 5);

	modem_set(HART_SET_BURST, HART_BURST_OFF);
	ASSERT_TRUE(RUN_UNTIL(pv() == F_12));
	EXPECT_EQ(UNIT_MILLIAMPS, VARIABLE(PV).unit);
}

/* Device n has the id n and a PV of 12 or 48. */
static bool values_fit_identities(void)
{
	for (unsigned int i = 0; i < 3; i++) {
		struct hart_variable var = values_of(i).var[HART_VAR_PV];

		if (var.quality > HART_QUALITY_STALE &&
		    var.value != (identity(i).device_id == 1 ? F_12 : F_48))
			return false;
	}
	return true;
}

static void two_devices(void)
{
	sim_set("line0.0", "present", "no");
	add_device(1, "id", "1");
	sim_set("line0.1", "pv", "12");
	add_device(2, "id", "2");
	sim_set("line0.2", "pv", "48");
}

TEST_F(loop, two_devices_change_poll_addresses)
{
	two_devices();
	ASSERT_TRUE(RUN_UNTIL(online() == 2));
	sim_set("line0.1", "poll-address", "2");
	sim_set("line0.2", "poll-address", "1");
	sim_set("line0.1", "power-cycle", "yes");
	EXPECT_TRUE(HOLDS_FOR(40, values_fit_identities()));
	EXPECT_EQ(2, identity(0).poll_address);
	EXPECT_EQ(1, identity(1).poll_address);
	EXPECT_EQ(HART_ID_POLL_ADDRESS,
		  identity(0).valid & identity(1).valid & HART_ID_POLL_ADDRESS);
	EXPECT_EQ(HART_QUALITY_GOOD, identity(0).quality);
}

TEST_F(loop, a_poll_address_that_is_changed_at_the_keypad)
{
	settle();
	sim_set("line0.0", "poll-address", "7");
	sim_set("line0.0", "status", "0x40");
	EXPECT_TRUE(RUN_UNTIL(identity(0).poll_address == 7));
	EXPECT_EQ(0, COUNT(DEVICE_LOSSES));
}

TEST_F(loop, a_lost_device_gives_up_a_poll_address_that_another_is_given)
{
	two_devices();
	ASSERT_TRUE(RUN_UNTIL(online() == 2));
	sim_set("line0.2", "present", "no");
	ASSERT_TRUE(RUN_UNTIL(online() == 1));
	ASSERT_EQ(0, transfer(6, (const u8[]){ 2 }, 1));
	EXPECT_EQ(2, identity(0).poll_address);
	EXPECT_EQ(0, identity(1).valid & HART_ID_POLL_ADDRESS);
}

/* Its short frames are the same as the old device's. */
TEST_F(loop, a_hart_4_device_is_replaced)
{
	two_devices();
	sim_set("line0.2", "present", "no");
	sim_set("line0.1", "revision", "4");
	ASSERT_TRUE(RUN_UNTIL(pv() == F_12));
	settle();
	sim_set("line0.1", "id", "3");
	sim_set("line0.1", "pv", "48");
	sim_set("line0.1", "power-cycle", "yes");
	EXPECT_TRUE(HOLDS_FOR(30, values_fit_identities()));
	EXPECT_EQ(3, identity(0).device_id);
	EXPECT_EQ(F_48, pv());
}

/* A short frame reaches whichever device has the poll address now. */
TEST_F(loop, a_write_for_a_hart_4_device_does_not_reach_its_replacement)
{
	sim_set("line0.0", "revision", "4");
	ASSERT_TRUE(RUN_UNTIL(pv()));
	modem_set(HART_SET_SCAN_PERIOD, 60000);
	settle();
	EXPECT_EQ(0, transfer(40, fix_12_ma, sizeof(fix_12_ma)));
	EXPECT_EQ(1, HEARD(40));

	modem_run(SECONDS(5));
	sim_set("line0.0", "id", "3");
	EXPECT_EQ(-1, transfer(40, fix_12_ma, sizeof(fix_12_ma)));
	EXPECT_EQ(1, HEARD(40));
}

TEST_F(loop, two_hart_4_devices_with_one_id)
{
	two_devices();
	sim_set("line0.1", "revision", "4");
	sim_set("line0.2", "revision", "4");
	sim_set("line0.2", "id", "1");
	ASSERT_TRUE(RUN_UNTIL(pv() == F_12));
	EXPECT_TRUE(HOLDS_FOR(1200, pv() == F_12));
	EXPECT_EQ(HART_DIAGNOSIS_OLD_REVISION, status().diagnosis);
	EXPECT_EQ(2, status().diagnosis_address);
}

/* Settings that a device does not take */

TEST_F(loop, burst_mode_is_refused_and_polling_goes_on)
{
	static const struct {
		const char *key, *commands;
		int result;
	} cases[] = {
		{ "refuses", "108 109", SETTING(REFUSED, 108, 64) },
		{ "refuses", "109:7", SETTING(REFUSED, 109, 7) },
		{ "refuses", "109:32", SETTING(REFUSED, 109, 32) },
		{ "refuses", "109:8", SETTING(REFUSED, 109, 8) },
		{ "ignores", "108", SETTING(UNANSWERED, 108, 0) },
	};

	/* Until the search is over, polls do not have the whole wire. */
	ASSERT_TRUE(RUN_UNTIL(ch->loop->discovery.swept));
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		sim_set("line0.0", cases[i].key, cases[i].commands);
		modem_set(HART_SET_BURST, HART_BURST_ON);
		EXPECT_EQ(PENDING, BURST(0));
		ASSERT_TRUE(RUN_UNTIL(BURST(0) != PENDING));
		EXPECT_EQ(cases[i].result, BURST(0));

		/* A poll takes 497 ms. */
		sim_set("line0.0", "heard", "0");
		modem_run(SECONDS(30));
		EXPECT_GE(HEARD(3), 59);
		EXPECT_EQ(0, HEARD(109));
		sim_set("line0.0", cases[i].key, "none");
	}

	/* The same setting again is another try. */
	modem_set(HART_SET_BURST, HART_BURST_ON);
	EXPECT_EQ(0, burster());
	EXPECT_EQ(TAKEN, BURST(0));
}

/* Code 8 is only a warning, but this device does nothing. */
TEST_F(loop, a_device_that_will_not_stop_bursting_is_asked_once)
{
	sim_set("line0.0", "bursting", "yes");
	sim_set("line0.0", "refuses", "109:8");
	add_device(3, NULL, NULL);
	ASSERT_TRUE(RUN_UNTIL(online() == 2));
	settle();
	modem_set(HART_SET_BURST_ADDRESS, 1 + 3);
	modem_set(HART_SET_BURST, HART_BURST_ON);
	modem_run(SECONDS(120));
	EXPECT_EQ(1, HEARD(109));
	EXPECT_EQ(0, heard_by(3, 109));
	EXPECT_EQ(SETTING(REFUSED, 109, 8), BURST(1));
}

TEST_F(loop, burst_off_stops_every_message)
{
	sim_set("line0.0", "bursting", "yes");
	sim_set("line0.0", "bursting-2", "yes");
	settle();
	modem_set(HART_SET_BURST, HART_BURST_OFF);
	EXPECT_EQ(PENDING, BURST(0));
	ASSERT_TRUE(RUN_UNTIL(BURST(0) == TAKEN));
	sim_set("line0", "bursts", "0");
	modem_run(SECONDS(10));
	EXPECT_EQ(0, sim_get("line0", "bursts"));
	EXPECT_EQ(3, HEARD(109));
}

TEST_F(loop, variable_codes_that_are_refused_are_named_and_rarely_asked_for)
{
	sim_set("line0.0", "refuses", "33:5");
	settle();
	set_codes(2);
	EXPECT_EQ(PENDING, CODES());
	/* After 1, 3 and 7 minutes. */
	modem_run(SECONDS(600));
	EXPECT_EQ(SETTING(REFUSED, 33, 5), CODES());
	EXPECT_EQ(4, HEARD(33));
	EXPECT_EQ(TAKEN, SCAN_COMMAND());

	sim_set("line0.0", "refuses", "none");
	modem_run(SECONDS(600));
	EXPECT_EQ(TAKEN, CODES());
	EXPECT_EQ(F_24_5, values_of(0).var[HART_VAR_SLOT0 + 1].value);
}

TEST_F(loop, variable_codes_that_get_no_reply)
{
	sim_set("line0.0", "ignores", "33");
	set_codes(2);
	settle();
	EXPECT_EQ(SETTING(UNANSWERED, 33, 0), CODES());
	EXPECT_EQ(4, HEARD(33));
	EXPECT_EQ(F_100, pv());
}

TEST_F(loop, a_scan_command_that_is_refused_or_ignored_gives_way_to_3)
{
	sim_set("line0.0", "ignores", "9");
	modem_set(HART_SET_SCAN_COMMAND, 9);
	ASSERT_TRUE(RUN_UNTIL(pv() == F_100));
	EXPECT_TRUE(HOLDS_FOR(300, pv() == F_100));
	EXPECT_EQ(SETTING(UNANSWERED, 9, 0), SCAN_COMMAND());
	EXPECT_EQ(0, COUNT(DEVICE_LOSSES));
	EXPECT_EQ(HART_DIAGNOSIS_NONE, status().diagnosis);

	sim_set("line0.0", "refuses", "2:5");
	modem_set(HART_SET_SCAN_COMMAND, 2);
	EXPECT_EQ(PENDING, SCAN_COMMAND());
	settle();
	EXPECT_EQ(SETTING(REFUSED, 2, 5), SCAN_COMMAND());
	EXPECT_EQ(F_100, pv());
}

TEST_F(loop, so_does_one_that_is_put_off_for_ever)
{
	static const char *const refusals[] = { "9:6", "9:16", "9:32" };
	static const u8 codes[] = { 6, 16, 32 };

	for (size_t i = 0; i < ARRAY_SIZE(codes); i++) {
		sim_set("line0.0", "refuses", refusals[i]);
		modem_set(HART_SET_SCAN_COMMAND, 3);
		modem_set(HART_SET_SCAN_COMMAND, 9);
		ASSERT_TRUE(RUN_UNTIL(pv() == F_100));
		EXPECT_TRUE(HOLDS_FOR(300, pv() == F_100));
		EXPECT_EQ(SETTING(REFUSED, 9, codes[i]), SCAN_COMMAND());
	}
}

TEST_F(loop, but_not_while_the_device_is_busy_to_everything)
{
	modem_set(HART_SET_SCAN_COMMAND, 9);
	settle();
	sim_set("line0.0", "fault", "busy");
	EXPECT_TRUE(HOLDS_FOR(60, SCAN_COMMAND() == TAKEN));
}

/* As on the Inline terminal: 16 bytes, and 8 for each of five variables. */
TEST_F(loop, command_9_is_split_to_fit_the_longest_reply)
{
	ch->card->info.max_reply = 59;
	sim_set("line0.0", "v5", "48");
	sim_set("line0.0", "v5-unit", "57");
	sim_set("line0.0", "v5-status", "0x40");
	modem_set(HART_SET_SCAN_COMMAND, 9);
	set_codes(6);
	settle();
	for (int i = 0; i < 10; i++) {
		ASSERT_TRUE(modem_await_frame());
		EXPECT_LE(sent.frame[7], 5);
	}
	EXPECT_EQ(F_48, values_of(0).var[HART_VAR_SLOT0 + 5].value);
	EXPECT_EQ(HART_QUALITY_UNCERTAIN, values_of(0).var[HART_VAR_SLOT0 + 5].quality);
	EXPECT_EQ(TAKEN, CODES());
}

/* What is cached, after a change */

TEST_F(loop, a_write_has_the_description_read_again_whatever_the_flag_does)
{
	sim_set("line0.0", "hides-changes", "yes");
	settle();
	ASSERT_EQ(0, transfer(35, range_600_bar, sizeof(range_600_bar)));
	EXPECT_EQ(0, identity(0).valid & (HART_ID_COMPLETE | HART_ID_RANGE));
	EXPECT_EQ(HART_QUALITY_STALE, VARIABLE(PV).quality);

	ASSERT_TRUE(RUN_UNTIL(online()));
	EXPECT_EQ(F_600, identity(0).range_high);
	EXPECT_EQ(UNIT_BAR, identity(0).range_unit);
	EXPECT_EQ(UNIT_BAR, VARIABLE(PV).unit);
}

TEST_F(loop, so_does_a_write_whose_reply_is_lost)
{
	sim_set("line0.0", "hides-changes", "yes");
	settle();
	hart_channel_suspend(ch, true);
	modem_run(SECONDS(1));
	sim_set("line0.0", "drop", "1");
	ASSERT_EQ(-1, transfer(35, range_600_bar, sizeof(range_600_bar)));
	EXPECT_EQ(0, identity(0).valid & (HART_ID_COMPLETE | HART_ID_RANGE));
	hart_channel_suspend(ch, false);
	ASSERT_TRUE(RUN_UNTIL(online()));
	EXPECT_EQ(F_600, identity(0).range_high);
}

/* Code 16 is "access restricted". */
TEST_F(loop, a_range_that_is_withheld_for_a_while_is_asked_for_again)
{
	settle();
	sim_set("line0.0", "refuses", "15:16");
	sim_set("line0.0", "hides-changes", "yes");
	ASSERT_EQ(0, transfer(35, range_600_bar, sizeof(range_600_bar)));
	modem_run(SECONDS(10));
	EXPECT_FALSE(identity(0).valid & HART_ID_RANGE);
	sim_set("line0.0", "refuses", "none");
	EXPECT_TRUE(RUN_UNTIL(identity(0).valid & HART_ID_RANGE));
}

TEST_F(loop, a_message_changes_the_revision)
{
	static const char *const types[] = { "0x26a0",
					     "0xe1a0" }; /* the second changes its address */

	sim_set("line0.0", "hides-changes", "yes");
	sim_set("line0.0", "switches-revision", "yes");
	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		sim_set("line0.0", "type", types[i]);
		sim_set("line0.0", "revision", "5");
		hart_channel_rescan(ch);
		settle();
		ASSERT_EQ(0, transfer(17, hart7, sizeof(hart7)));
		EXPECT_EQ(HART_QUALITY_STALE, identity(0).quality);
		ASSERT_TRUE(RUN_UNTIL(online()));
		EXPECT_EQ(7, identity(0).revision);
		EXPECT_EQ(HART_QUALITY_GOOD, identity(0).quality);
		EXPECT_STREQ("Reactor inlet temperature", (const char *)ch->devices[0].id.long_tag);
	}
	EXPECT_EQ(0, COUNT(DEVICE_LOSSES));
}

TEST_F(loop, a_cold_start_has_it_read_again)
{
	sim_set("line0.0", "flags", "2");
	sim_set("line0.0", "hides-changes", "yes");
	settle();
	ASSERT_EQ(0, transfer(35, range_600_bar, sizeof(range_600_bar)));
	settle();
	ASSERT_EQ(F_600, identity(0).range_high);
	sim_set("line0.0", "power-cycle", "yes");
	ASSERT_TRUE(RUN_UNTIL(!online()));
	ASSERT_TRUE(RUN_UNTIL(online()));
	EXPECT_EQ(F_200, identity(0).range_high);
}

TEST_F(loop, a_program_that_polls_with_a_write_does_not_keep_the_description_away)
{
	settle();
	ASSERT_EQ(0, transfer(200, (const u8 *)"x", 1));
	EXPECT_EQ(0, online());
	ASSERT_TRUE(RUN_UNTIL(online()));
	for (int i = 0; i < 10; i++) {
		ASSERT_EQ(0, transfer(200, (const u8 *)"x", 1));
		ASSERT_EQ(0, transfer(40, fix_12_ma, sizeof(fix_12_ma)));
		EXPECT_EQ(1, online());
	}

	/* A new write before each of the scan's turns. */
	sim_set("line0.0", "tag", "SECOND");
	for (u8 i = 0; i < 20; i++) {
		ASSERT_EQ(0, transfer(200, &i, 1));
		modem_run(HART_MSEC(200));
	}
	EXPECT_EQ(0, memcmp(identity(0).tag, "SECOND", 6));
	EXPECT_EQ(F_100, pv());
}

TEST_F(loop, a_value_that_command_9_marks_bad_is_bad_from_any_command)
{
	sim_set("line0.0", "pv-status", "0");
	modem_set(HART_SET_SCAN_COMMAND, 9);
	settle();
	ask(&client, 1, NULL, 0, 0);
	ask(&client, 3, NULL, 0, 0);
	EXPECT_TRUE(HOLDS_FOR(10, VARIABLE(PV).quality == HART_QUALITY_BAD));
	EXPECT_EQ(HART_QUALITY_GOOD, VARIABLE(SV).quality);
	sim_set("line0.0", "pv-status", "0xc0");
	EXPECT_TRUE(RUN_UNTIL(pv()));
}

TEST_F(loop, a_value_from_a_failed_device_stays_bad_until_the_next)
{
	modem_set(HART_SET_SCAN_PERIOD, 600000);
	sim_set("line0.0", "status", "0x80");
	settle();
	sim_set("line0.0", "status", "0");
	ASSERT_EQ(0, transfer(13, NULL, 0));
	EXPECT_EQ(HART_QUALITY_BAD, VARIABLE(PV).quality);
	ASSERT_EQ(0, transfer(1, NULL, 0));
	EXPECT_EQ(HART_QUALITY_GOOD, VARIABLE(PV).quality);

	/* NAMUR NE 107's "failure", without the malfunction bit. */
	sim_set("line0.0", "more-status", "000000000000 08");
	ASSERT_EQ(0, transfer(48, NULL, 0));
	EXPECT_EQ(HART_QUALITY_BAD, VARIABLE(PV).quality);
}

/* Why there are no values */

#define DIAGNOSED(what, address) \
	(status().diagnosis == HART_DIAGNOSIS_##what && status().diagnosis_address == (address))

TEST_F(loop, silence)
{
	settle();
	EXPECT_TRUE(DIAGNOSED(NONE, HART_CODE_UNKNOWN));
	EXPECT_EQ(15, status().last_poll_address);
	sim_set("line0.0", "present", "no");
	EXPECT_TRUE(RUN_UNTIL(DIAGNOSED(SILENCE, 0)));
	hart_channel_rescan(ch);
	EXPECT_TRUE(DIAGNOSED(NONE, HART_CODE_UNKNOWN));
	EXPECT_TRUE(RUN_UNTIL(DIAGNOSED(SILENCE, HART_CODE_UNKNOWN)));
}

TEST_F(loop, two_devices_at_one_address)
{
	add_device(1, "poll-address", "0");
	/* Four attempts, each followed by the long silence that an unknown FIFO asks for. */
	ASSERT_TRUE(RUN_UNTIL(DIAGNOSED(COLLISIONS, 0)));
	EXPECT_EQ(4, COUNT(CHECKSUM_ERRORS));
	EXPECT_TRUE(HOLDS_FOR(60, DIAGNOSED(COLLISIONS, 0)));
	sim_set("line0.1", "present", "no");
	ASSERT_TRUE(RUN_UNTIL(pv()));
	EXPECT_TRUE(DIAGNOSED(NONE, HART_CODE_UNKNOWN));
}

TEST_F(loop, two_devices_at_one_address_beside_one_that_works)
{
	add_device(4, NULL, NULL);
	add_device(5, "poll-address", "4");
	settle();
	EXPECT_TRUE(HOLDS_FOR(60, DIAGNOSED(COLLISIONS, 4) && pv()));
	sim_set("line0.5", "present", "no");
	EXPECT_TRUE(RUN_UNTIL(online() == 2));
	EXPECT_TRUE(DIAGNOSED(NONE, HART_CODE_UNKNOWN));
}

TEST_F(loop, a_device_that_is_busy_during_the_search_is_found_later)
{
	add_device(4, "fault", "busy");
	settle();
	EXPECT_TRUE(DIAGNOSED(BUSY, 4));
	sim_set("line0.4", "fault", "none");
	EXPECT_TRUE(RUN_UNTIL(online() == 2));
}

TEST_F(loop, noise)
{
	sim_set("line0", "noise", "1000");
	sim_set("line0.0", "reply-preambles", "2");
	EXPECT_TRUE(RUN_UNTIL(DIAGNOSED(DAMAGE, 0)));
}

TEST_F(loop, a_device_that_is_busy_to_everything)
{
	sim_set("line0.0", "fault", "busy");
	modem_run(SECONDS(10));
	EXPECT_TRUE(HOLDS_FOR(60, DIAGNOSED(BUSY, 0)));
	sim_set("line0.0", "fault", "none");
	ASSERT_TRUE(RUN_UNTIL(online() && pv()));
	EXPECT_TRUE(DIAGNOSED(NONE, HART_CODE_UNKNOWN));

	sim_set("line0.0", "fault", "busy");
	ASSERT_TRUE(RUN_UNTIL(!pv()));
	EXPECT_TRUE(HOLDS_FOR(60, DIAGNOSED(BUSY, 0)));
}

TEST_F(loop, a_device_that_gives_nothing_but_its_identity_is_not_lost_and_found)
{
	sim_set("line0.0", "ignores", "1 3 12 13 15 16 20");
	ASSERT_TRUE(RUN_UNTIL(DIAGNOSED(NO_VALUES, 0)));
	EXPECT_TRUE(HOLDS_FOR(300, DIAGNOSED(NO_VALUES, 0)));
	EXPECT_EQ(0, COUNT(DEVICE_LOSSES));
	EXPECT_EQ(1, notices[HART_ALARM_DEVICE_FOUND]);

	sim_set("line0.0", "present", "no");
	EXPECT_TRUE(RUN_UNTIL(DIAGNOSED(SILENCE, 0)));
}

TEST_F(loop, a_hart_4_device_is_served_by_short_frames)
{
	struct hart_request *req;

	sim_set("line0.0", "revision", "4");
	sim_set("line0.0", "poll-address", "2");
	ASSERT_TRUE(RUN_UNTIL(online() && pv() == F_100));
	EXPECT_TRUE(HOLDS_FOR(120, pv() == F_100));
	EXPECT_EQ(0, COUNT(DEVICE_LOSSES));
	EXPECT_EQ(4, identity(0).revision);

	req = ask(&client, 40, fix_12_ma, sizeof(fix_12_ma), 0);
	ASSERT_TRUE(RUN_UNTIL(req->result));
	ASSERT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_TRUE(sim_frame_sound(req->frame, req->length));
	EXPECT_EQ(0x86, req->frame[0]);
	EXPECT_EQ(0, memcmp(req->frame + 2, identity(0).address + 1, 4));
	EXPECT_EQ(12, sim_get("line0.0", "fixed-current"));
}

TEST_F(loop, a_hart_4_device_that_cannot_be_served)
{
	sim_set("line0.0", "revision", "4");
	sim_set("line0.0", "ignores", "1 3");
	ASSERT_TRUE(RUN_UNTIL(DIAGNOSED(OLD_REVISION, 0)));
	EXPECT_TRUE(HOLDS_FOR(300, DIAGNOSED(OLD_REVISION, 0)));
	EXPECT_EQ(1, notices[HART_ALARM_DEVICE_FOUND]);
}

/* clang-format off */
FIXTURE(late) {};
FIXTURE_VARIANT(late) { const char *half_duplex, *address, *fifo; bool sole; };
FIXTURE_VARIANT_ADD(late, plain) { "no", "0", "1" };
FIXTURE_VARIANT_ADD(late, half_duplex) { "yes", "0", "1" };
FIXTURE_VARIANT_ADD(late, sole_master) { "yes", "0", "1", true };
FIXTURE_VARIANT_ADD(late, multidrop) { "yes", "5", "1" };
FIXTURE_VARIANT_ADD(late, sole_multidrop) { "yes", "5", "1", true };
FIXTURE_VARIANT_ADD(late, fifo) { "yes", "0", "8" };
/* clang-format on */

FIXTURE_SETUP(late)
{
	srandom(1);
	sim_start();
	modem_start(true);
	hart_client_init(&client, true);
	sim_set("line0", "half-duplex", variant->half_duplex);
	sim_set("line0", "fifo", variant->fifo);
	sim_set("line0.0", "poll-address", variant->address);
	modem_set(HART_SET_SOLE_MASTER, variant->sole);
}

FIXTURE_TEARDOWN(late)
{
}

TEST_F(late, replies_350_ms_late_give_values)
{
	sim_set("line0.0", "turnaround-ms", "350");
	ASSERT_TRUE(RUN_UNTIL(online() && pv()));
	sim_set("line0", "collisions", "0");
	EXPECT_TRUE(HOLDS_FOR(300, pv() == F_100));
	EXPECT_EQ(0, transfer(40, fix_12_ma, sizeof(fix_12_ma)));
	EXPECT_EQ(0, COUNT(DEVICE_LOSSES));
	EXPECT_EQ(0, sim_get("line0", "collisions"));
}

TEST_F(late, a_device_that_becomes_slow_is_not_lost)
{
	settle();
	sim_set("line0.0", "turnaround-ms", "350");
	EXPECT_TRUE(HOLDS_FOR(120, pv() == F_100));
}

/* Such a reply may pass for the answer to a retry, and then there are values after all. */
TEST_F(late, still_later_ones_are_named_whenever_they_give_no_values)
{
	static const char *const delays[] = { "1600", "2200", "4000" };

	for (size_t i = 0; i < ARRAY_SIZE(delays); i++) {
		unsigned int unexplained = 0;

		sim_set("line0.0", "turnaround-ms", delays[i]);
		hart_channel_rescan(ch);
		modem_run(SECONDS(60));
		for (int second = 0; second < 200; second++) {
			modem_run(SECONDS(1));
			unexplained += !pv() && status().diagnosis != HART_DIAGNOSIS_LATE;
		}
		EXPECT_EQ(0, unexplained) TH_LOG("%s ms", delays[i]);
	}
}

TEST_HARNESS_MAIN
