// SPDX-License-Identifier: GPL-2.0
/* The link and the core on a simulated RS-485 line, in virtual time. */

#include <kselftest_harness.h>

#include "lib/rs485.h"

/* The simulated Brooks controller has a full scale of 500 ml/min. */
#define FLOAT_50  0x42480000
#define FLOAT_250 0x437a0000

#define BROOKS(number, tag, percent)                                               \
	"[device line0." #number "]\nmodel = brooks\npoll-address = 0\ntag = " tag \
	"\nset-point = " #percent "\n"
#define BUERKERT "[device line0.0]\nmodel = buerkert\nset-point = 50\n"
#define TWO_AT_0 BROOKS(0, "12345001", 50) BROOKS(1, "12345002", 20)

/* "12345001" and "12345002" in packed ASCII. */
static const u8 first_tag[] = { 0xc7, 0x2c, 0xf4, 0xd7, 0x0c, 0x31 };
static const u8 second_tag[] = { 0xc7, 0x2c, 0xf4, 0xd7, 0x0c, 0x32 };
static const u8 broadcast[HART_ADDRESS_SIZE];
/* For Brooks's command 236: unit 57 is percent. */
static const u8 fifth_of_scale[] = { 57, 0x41, 0xa0, 0, 0 };

static void list_tag(int place, const u8 *packed)
{
	struct hart_settings old = ch->settings;

	ch->settings.value[HART_SET_TAGS + 2 * place] = packed[0] << 16 | packed[1] << 8 |
							packed[2];
	ch->settings.value[HART_SET_TAGS + 2 * place + 1] = packed[3] << 16 | packed[4] << 8 |
							    packed[5];
	ch->staged = ch->settings;
	hart_loop_configure(ch, &old);
}

static bool is_listed(int place, const char *tag)
{
	return hart_settings_tag(ch->settings.value, place) ==
	       hart_tag_from_text((const u8 *)tag, strlen(tag));
}

/* Return: the good flow of the device with this tag, or 0. */
static u32 flow_of(const char *tag)
{
	for (unsigned int i = 0; i < ch->card->info.max_devices; i++) {
		struct hart_variable var = values_of(i).var[HART_VAR_PV];

		if (!memcmp(ch->devices[i].id.tag, tag, 8) && var.quality == HART_QUALITY_GOOD)
			return var.value;
	}
	return 0;
}

static bool has_both_flows(void)
{
	return flow_of("12345001") == FLOAT_250 && flow_of("12345002") == FLOAT_100;
}

static enum hart_diagnosis diagnosis(void)
{
	struct hart_status status = {};

	hart_channel_status(ch, &status);
	return status.diagnosis;
}

static u64 updates_in(u64 time)
{
	u64 before = COUNT(UPDATES);

	modem_run(time);
	return COUNT(UPDATES) - before;
}

/* clang-format off */
FIXTURE(line) {};
FIXTURE_VARIANT(line) { s32 baud; enum hart_parity parity; u64 bits; };

FIXTURE_VARIANT_ADD(line, 1200_none) { 1200, HART_PARITY_NONE, 10 };
FIXTURE_VARIANT_ADD(line, 9600_none) { 9600, HART_PARITY_NONE, 10 };
FIXTURE_VARIANT_ADD(line, 19200_odd) { 19200, HART_PARITY_ODD, 11 };
FIXTURE_VARIANT_ADD(line, 115200_odd) { 115200, HART_PARITY_ODD, 11 };
/* clang-format on */

FIXTURE_SETUP(line)
{
	start(variant->baud, variant->parity, BROOKS(0, "12345001", 50));
}

FIXTURE_TEARDOWN(line)
{
}

/* A poll is 5 + 9 characters, 5 ms, and 5 + 20 characters. */
TEST_F(line, the_next_poll_follows_a_reply_at_once)
{
	u64 poll = 39 * variant->bits * SECONDS(1) / variant->baud + HART_MSEC(5);
	u64 polls;

	modem_run(SECONDS(20));
	polls = updates_in(200 * poll);
	EXPECT_GE(polls, 199);
	EXPECT_LE(polls, 201);
	EXPECT_EQ(FLOAT_250, pv());
	EXPECT_EQ(0, FAILURES() + sim_get("line0", "collisions") + sim_get("line0", "violations"));
}

/* The slow device takes all of HART's 256 ms. */
TEST_F(line, a_usb_adapter_with_an_echo_loses_no_frame)
{
	static const u8 data[240];

	sim_set("line0", "batch-ms", "16");
	sim_set("line0", "echo", "yes");
	sim_set("line0", "junk", "yes");
	for (int slow_device = 1; slow_device >= 0; slow_device--) {
		sim_set("line0.0", "turnaround-ms", slow_device ? "256" : "1");
		ASSERT_TRUE(RUN_UNTIL(online()));
		for (size_t count = 0; count <= sizeof(data); count += 15)
			ASSERT_EQ(0, transfer(ch->devices[0].id.address, 200, data, count));
	}
	EXPECT_EQ(0, FAILURES() + sim_get("line0", "collisions"));
	EXPECT_GE(COUNT(ECHOES) + 1, COUNT(FRAMES_SENT));
}

/* 50 % is 12 mA and 250 ml/min, whose unit is 171. */
static bool cache_is_wrong(void)
{
	const struct hart_variable *var = ch->devices[0].values.var;

	return var[HART_VAR_CURRENT].value != 0x41400000 || var[HART_VAR_PV].value != FLOAT_250 ||
	       var[HART_VAR_PV].unit != 171 || var[HART_VAR_SV].quality ||
	       ch->devices[0].values.device_status || ch->devices[1].presence;
}

TEST_F_TIMEOUT(line, noise_gives_no_wrong_value, 300)
{
	ASSERT_TRUE(RUN_UNTIL(online()));
	sim_set("line0", "noise", "100");
	sim_set("line0.0", "reply-preambles", "2");
	for (int usb = 0; usb < 2; usb++) {
		u64 until = COUNT(FRAMES_SENT) + 10000;

		sim_set("line0", "batch-ms", usb ? "16" : "0");
		sim_set("line0", "echo", usb ? "yes" : "no");
		while (COUNT(FRAMES_SENT) < until) {
			modem_await_start();
			ASSERT_FALSE(cache_is_wrong());
		}
	}
	/* One request in ten is damaged, and one reply in ten. */
	EXPECT_GT(sim_get("line0", "damaged"), 20000 * 18 / 100);
	EXPECT_GT(COUNT(UPDATES), 20000 * 70 / 100);
}

/* The stall is longer than the wait for a reply and the longest reply together. */
TEST_F(line, a_reply_that_came_during_a_long_stall_is_taken)
{
	u8 frame[HART_FRAME_MAX];
	struct hart_request *req;

	modem_run(SECONDS(20));
	req = core_submit(ch, &client, frame,
			  hart_frame_make(frame, ch->devices[0].id.address, 5, 236, fifth_of_scale,
					  5),
			  0);
	do
		modem_await_start();
	while (sent.frame[6] != 236);
	modem_stall(SECONDS(8));
	ASSERT_TRUE(RUN_UNTIL(req->result));
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_EQ(0, FAILURES());
}

TEST(the_defaults_on_rs485_give_way_to_the_user)
{
	start(19200, HART_PARITY_ODD, "");
	EXPECT_EQ(1, hart_setting(ch, HART_SET_SOLE_MASTER));
	EXPECT_EQ(HART_KEYING_MODEM, hart_setting(ch, HART_SET_KEYING));

	modem_set(HART_SET_SOLE_MASTER, 0);
	modem_set(HART_SET_KEYING, HART_KEYING_TIMED);
	hart_port_default_for_rs485(ch, true, true);
	EXPECT_EQ(0, hart_setting(ch, HART_SET_SOLE_MASTER));
	EXPECT_EQ(HART_KEYING_TIMED, hart_setting(ch, HART_SET_KEYING));
}

TEST(odd_parity_at_1200_is_a_modem_on_a_shared_loop)
{
	sim_start();
	modem_start_rs485(1200, HART_PARITY_ODD);
	ASSERT_TRUE(RUN_UNTIL(pv()));
	sim_set("line0", "handheld", "secondary");
	modem_run(SECONDS(60));
	EXPECT_EQ(HART_KEYING_TIMED, hart_setting(ch, HART_SET_KEYING));
	EXPECT_GT(sim_get("line0", "handheld-requests"), 30);
	EXPECT_EQ(0, sim_get("line0", "collisions") + sim_get("line0", "violations"));
}

/* Return: the time in ms from the end of a poll that gets no reply to its retry. */
static u64 wait_for_reply(u64 character)
{
	u64 end;

	modem_await_start();
	sim_set("line0.0", "drop", "1");
	end = sent.start + (sent.preambles + sent.length) * character;
	modem_await_start();
	return (sent.start - end + HART_MSEC(1) / 2) / HART_MSEC(1);
}

TEST(the_wait_for_a_reply_is_a_setting)
{
	start(19200, HART_PARITY_ODD, BROOKS(0, "12345001", 50));
	modem_run(SECONDS(20));
	EXPECT_EQ(300, wait_for_reply(572917));
	modem_set(HART_SET_REPLY_TIMEOUT, 100);
	EXPECT_EQ(100, wait_for_reply(572917));

	modem_set(HART_SET_REPLY_TIMEOUT, 2500);
	modem_await_start();
	sim_set("line0.0", "turnaround-ms", "2400");
	modem_run(SECONDS(30));
	EXPECT_EQ(2, COUNT(RETRIES));
	EXPECT_EQ(FLOAT_250, pv());
}

/* RT1 is 302.5 ms. */
TEST(a_modem_follows_that_setting_too)
{
	sim_start();
	modem_start(true);
	modem_set(HART_SET_KEYING, HART_KEYING_MODEM);
	modem_run(SECONDS(90));
	EXPECT_EQ(303, wait_for_reply(HART_CHARS(1)));
	modem_set(HART_SET_REPLY_TIMEOUT, 2000);
	EXPECT_EQ(2000, wait_for_reply(HART_CHARS(1)));
}

/* Ten retries at once would be over in 0.4 s. */
TEST(a_busy_device_gets_two_seconds)
{
	u8 frame[HART_FRAME_MAX];
	struct hart_request *req;

	start(19200, HART_PARITY_ODD, BROOKS(0, "12345001", 50));
	modem_run(SECONDS(20));
	sim_set("line0.0", "fault", "busy");
	req = core_submit(ch, &client, frame,
			  hart_frame_make(frame, ch->devices[0].id.address, 5, 1, NULL, 0), 0);
	modem_run(SECONDS(2));
	sim_set("line0.0", "fault", "none");
	ASSERT_TRUE(RUN_UNTIL(req->result));
	EXPECT_EQ(0, req->frame[8]);
}

/* The exchange is the example in Buerkert's manual, without its first preamble. */
TEST(a_reply_with_one_preamble_left_is_taken)
{
	u8 bytes[HART_FRAME_MAX];
	struct hart_request *req;

	start(9600, HART_PARITY_NONE, "");
	hart_loop_suspend(ch, true);
	req = core_submit(ch, &client, bytes, from_hex("02 80 92 05 01 42 48 00 00 1E", bytes), 0);
	ASSERT_TRUE(modem_await_start());
	modem_run(HART_MSEC(60));
	hear_batch(bytes, from_hex("FF 06 80 92 07 00 00 01 42 48 00 00 18", bytes));
	ASSERT_TRUE(RUN_UNTIL(req->result));
	ASSERT_EQ(12, req->length);
	EXPECT_EQ(0, memcmp(bytes + 1, req->frame, 12));
}

/* A USB adapter delivers the echo after the request has ended, as if it were the reply. */
TEST(a_damaged_echo_does_not_cut_the_wait_short)
{
	u8 echo[HART_FRAME_MAX] = { 0xff, 0xff };

	start(19200, HART_PARITY_ODD, "echo = yes\n" BROOKS(0, "12345001", 50));
	sim_set("line0.0", "turnaround-ms", "200");
	modem_run(SECONDS(30));
	sim_set("line0", "echo", "no");
	modem_await_start();
	modem_run(HART_MSEC(16));
	memcpy(echo + 2, sent.frame, sent.length);
	echo[4] ^= 1;
	hear_batch(echo, 2 + sent.length);
	modem_run(SECONDS(1));
	EXPECT_EQ(1, COUNT(CHECKSUM_ERRORS));
	EXPECT_EQ(0, COUNT(RETRIES));
}

TEST(a_device_that_claims_hart_5_but_takes_only_short_frames)
{
	static const u8 twenty_percent[] = { 1, 0x41, 0xa0, 0, 0 };

	start(9600, HART_PARITY_NONE, BUERKERT "frames = short\ntag = MFC-1\n");
	modem_run(SECONDS(3));
	EXPECT_EQ(FLOAT_50, pv());
	ASSERT_TRUE(RUN_UNTIL(online()));
	EXPECT_EQ(0, memcmp("MFC-1   ", ch->devices[0].id.tag, 8));
	EXPECT_EQ(0, transfer(ch->devices[0].id.address, 0x92, twenty_percent, 5));
	EXPECT_EQ(1, HEARD(146));
	ASSERT_TRUE(RUN_UNTIL(pv() == 0x41a00000));

	sim_set("line0.0", "present", "no");
	ASSERT_TRUE(RUN_UNTIL(!pv()));
	sim_set("line0.0", "present", "yes");
	EXPECT_TRUE(RUN_UNTIL(pv()));
}

TEST(short_frames_are_tried_even_without_retries)
{
	start(9600, HART_PARITY_NONE, BUERKERT "frames = short\n");
	modem_set(HART_SET_RETRIES, 0);
	EXPECT_TRUE(RUN_UNTIL(pv() == FLOAT_50));
	EXPECT_EQ(0, COUNT(DEVICE_LOSSES));
}

TEST(a_device_that_has_taken_a_long_frame_gets_no_short_ones)
{
	start(9600, HART_PARITY_NONE, BUERKERT);
	modem_run(SECONDS(20));
	sim_set("line0.0", "drop", "2");
	modem_run(SECONDS(2));
	EXPECT_EQ(2, COUNT(RETRIES));
	EXPECT_EQ(0x82, sent.frame[0]);
}

/* A poll with command 1 is 2 + 5 and 2 + 12 characters, and 5 ms: 26.9 ms. */
TEST(a_set_point_does_not_repeat_the_commands_that_the_device_ignores)
{
	static const u8 ten_percent[] = { 1, 0x41, 0x20, 0, 0 };

	start(9600, HART_PARITY_NONE,
	      BUERKERT "frames = short\nknows = 0 1 146\nignores-unknown = yes\n");
	ASSERT_TRUE(RUN_UNTIL(pv() == FLOAT_50));
	/* By then, the retries of those commands are minutes apart. */
	modem_set(HART_SET_SCAN_PERIOD, 1000);
	modem_run(SECONDS(1500));
	modem_set(HART_SET_SCAN_PERIOD, 0);
	EXPECT_EQ(0, transfer(ch->devices[0].id.address, 0x92, ten_percent, 5));
	EXPECT_GT(updates_in(SECONDS(2)), 2000 / 27 - 5);
	EXPECT_EQ(0, COUNT(DEVICE_LOSSES));
	EXPECT_EQ(HART_DIAGNOSIS_NONE, diagnosis());
}

TEST(a_caller_finds_devices_at_one_address_by_their_tags)
{
	start(19200, HART_PARITY_ODD, TWO_AT_0);
	ASSERT_TRUE(RUN_UNTIL(diagnosis() == HART_DIAGNOSIS_COLLISIONS));
	EXPECT_EQ(0, transfer(broadcast, 11, second_tag, 6));
	EXPECT_EQ(0, transfer(broadcast, 11, first_tag, 6));
	EXPECT_EQ(-1, transfer(broadcast, 11, (const u8 *)"nobody", 6));
	modem_set(HART_SET_SCAN_PERIOD, 1000);
	for (int minute = 0; minute < 10; minute++) {
		modem_run(SECONDS(60));
		ASSERT_TRUE(has_both_flows());
		ASSERT_EQ(HART_DIAGNOSIS_NONE, diagnosis());
	}
	EXPECT_TRUE(is_listed(0, "12345002") && is_listed(1, "12345001") && is_listed(2, ""));

	ASSERT_EQ(0, hart_channel_rescan(ch));
	modem_run(SECONDS(1));
	EXPECT_TRUE(has_both_flows());
}

TEST(listed_devices_are_found_late_and_after_a_loss)
{
	start(19200, HART_PARITY_ODD, TWO_AT_0);
	list_tag(0, first_tag);
	list_tag(14, second_tag);
	modem_set(HART_SET_SCAN_PERIOD, 1000);
	for (int n = 0; n < 2; n++) {
		const char *name = n ? "line0.1" : "line0.0";

		sim_set(name, "present", "no");
		sim_set(name, "knows", "1 11");
		sim_set(name, "ignores-unknown", "yes");
	}
	modem_run(SECONDS(100));
	EXPECT_EQ(HART_DIAGNOSIS_SILENCE, diagnosis());
	sim_set("line0.0", "present", "yes");
	sim_set("line0.1", "present", "yes");
	modem_run(SECONDS(20));
	ASSERT_TRUE(has_both_flows());
	EXPECT_EQ(0, COUNT(DEVICE_LOSSES));

	sim_set("line0.1", "present", "no");
	modem_run(SECONDS(100));
	EXPECT_EQ(1, notices[HART_ALARM_DEVICE_LOST]);
	EXPECT_EQ(FLOAT_250, flow_of("12345001"));
	EXPECT_EQ(0, flow_of("12345002"));
	sim_set("line0.1", "present", "yes");
	modem_run(SECONDS(20));
	EXPECT_TRUE(has_both_flows());
	EXPECT_EQ(HART_DIAGNOSIS_NONE, diagnosis());
}

TEST(a_spare_with_the_same_tag_takes_the_place)
{
	start(19200, HART_PARITY_ODD, TWO_AT_0);
	list_tag(0, first_tag);
	list_tag(1, second_tag);
	ASSERT_TRUE(RUN_UNTIL(has_both_flows()));
	sim_set("line0.1", "id", "777");
	ASSERT_TRUE(RUN_UNTIL(notices[HART_ALARM_DEVICE_REPLACED]));
	EXPECT_TRUE(RUN_UNTIL(has_both_flows()));
	EXPECT_EQ(777, ch->devices[1].id.device_id);
	EXPECT_EQ(HART_DEVICE_NONE, ch->devices[2].presence);
}

TEST(the_device_that_was_alone_at_address_0_is_listed_too)
{
	start(19200, HART_PARITY_ODD, TWO_AT_0);
	sim_set("line0.1", "present", "no");
	ASSERT_TRUE(RUN_UNTIL(online()));
	sim_set("line0.1", "present", "yes");
	EXPECT_EQ(0, transfer(broadcast, 11, second_tag, 6));
	ASSERT_EQ(0, hart_channel_rescan(ch));
	EXPECT_TRUE(RUN_UNTIL(has_both_flows()));
}

TEST(a_new_tag_takes_the_place_of_the_old)
{
	/* "ABCD", a descriptor, and 1 January 2020. */
	static const u8 renaming[21] = { 0x04, 0x20, 0xc4, 0x82, 0x08, 0x20, [18] = 1, 1, 120 };

	start(19200, HART_PARITY_ODD, TWO_AT_0);
	list_tag(0, first_tag);
	list_tag(1, second_tag);
	ASSERT_TRUE(RUN_UNTIL(online() == 2));
	EXPECT_EQ(0, transfer(ch->devices[0].id.address, 18, renaming, sizeof(renaming)));
	EXPECT_TRUE(is_listed(0, "abcd"));
	ASSERT_EQ(0, hart_channel_rescan(ch));
	EXPECT_TRUE(RUN_UNTIL(flow_of("ABCD    ") == FLOAT_250));
}

/* The first reply comes after the wait for it, when the second tag could be asked for. */
TEST(a_late_reply_does_not_give_a_device_another_tag)
{
	start(19200, HART_PARITY_ODD,
	      BROOKS(0, "12345001", 50) "turnaround-ms = 450\nknows = 1 3 11\nignores = 0\n");
	list_tag(0, first_tag);
	list_tag(1, second_tag);
	ASSERT_TRUE(RUN_UNTIL(hart_loop_count(ch)));
	EXPECT_EQ(0, memcmp("12345001", ch->devices[0].id.tag, 8));
	EXPECT_TRUE(RUN_UNTIL(pv() == FLOAT_250));
}

/* The second device, once it is there, takes the first one's short frames as its own. */
TEST(no_short_frame_goes_to_a_shared_address_0)
{
	static const u8 twenty_percent[] = { 1, 0x41, 0xa0, 0, 0 };

	start(9600, HART_PARITY_NONE,
	      BUERKERT "frames = short\n[device line0.1]\nmodel = buerkert\npoll-address = 0\n"
		       "tag = 12345002\nset-point = 100\nignores = 0\npresent = no\n");
	ASSERT_TRUE(RUN_UNTIL(online() && pv() == FLOAT_50));
	sim_set("line0.1", "present", "yes");
	ASSERT_EQ(0, transfer(broadcast, 11, second_tag, 6));
	EXPECT_EQ(-1, transfer(ch->devices[0].id.address, 0x92, twenty_percent, 5));
	EXPECT_EQ(100, sim_get("line0.1", "set-point"));

	sim_set("line0.0", "present", "no");
	EXPECT_FALSE(RUN_UNTIL(pv() == FLOAT_100));
}

/* The device's first long frames are lost, so it seems to take only short ones. */
static void start_with_short_frames_and_a_tag(void)
{
	start(19200, HART_PARITY_ODD, TWO_AT_0);
	sim_set("line0.1", "present", "no");
	while (!hart_loop_count(ch))
		modem_run(HART_MSEC(1));
	sim_set("line0.0", "frames", "short");
	modem_run(SECONDS(20));
	sim_set("line0.0", "frames", "both");
	transfer(broadcast, 11, first_tag, 6);
}

TEST(long_frames_are_tried_again_once_address_0_is_shared)
{
	start_with_short_frames_and_a_tag();
	ASSERT_TRUE(ch->devices[0].ignores_long_frames);
	sim_set("line0.1", "present", "yes");
	ASSERT_EQ(0, transfer(broadcast, 11, second_tag, 6));
	modem_run(SECONDS(20));
	EXPECT_TRUE(has_both_flows());
	EXPECT_EQ(0, COUNT(DEVICE_LOSSES));
}

TEST(a_tag_does_not_confirm_a_poll_address)
{
	long before;

	start_with_short_frames_and_a_tag();
	ASSERT_TRUE(ch->devices[0].ignores_long_frames);
	before = HEARD(0);
	EXPECT_EQ(0, transfer(ch->devices[0].id.address, 236, fifth_of_scale, 5));
	EXPECT_EQ(before + 1, HEARD(0));
}

TEST(a_set_point_just_after_discovery_waits_for_the_kind_of_frame)
{
	static const u8 twenty_percent[] = { 1, 0x41, 0xa0, 0, 0 };

	start(9600, HART_PARITY_NONE, BUERKERT "frames = short\n");
	ASSERT_TRUE(RUN_UNTIL(hart_loop_count(ch)));
	EXPECT_EQ(0, transfer(ch->devices[0].id.address, 0x92, twenty_percent, 5));
	EXPECT_EQ(20, sim_get("line0.0", "set-point"));
	EXPECT_EQ(1, HEARD(146));
}

TEST(a_set_point_waits_no_more_than_ten_seconds)
{
	static const u8 twenty_percent[] = { 1, 0x41, 0xa0, 0, 0 };
	u64 found_at;

	start(9600, HART_PARITY_NONE, BUERKERT "knows = 0 146\nignores-unknown = yes\n");
	ASSERT_TRUE(RUN_UNTIL(hart_loop_count(ch)));
	found_at = hart_now();
	EXPECT_EQ(0, transfer(ch->devices[0].id.address, 0x92, twenty_percent, 5));
	EXPECT_LT(hart_now() - found_at, SECONDS(11));
}

TEST(a_missing_tag_does_not_keep_a_caller_from_asking_for_another)
{
	u64 asked_at;

	start(19200, HART_PARITY_ODD, BROOKS(0, "12345002", 20) "ignores = 0\n");
	list_tag(0, first_tag);
	modem_run(SECONDS(20));
	asked_at = hart_now();
	EXPECT_EQ(0, transfer(broadcast, 11, second_tag, 6));
	EXPECT_LT(hart_now() - asked_at, SECONDS(2));
}

TEST(a_blank_tag_is_not_listed)
{
	/* Eight spaces, a descriptor, and 1 January 2020. */
	static const u8 blank[21] = { 0x82, 0x08, 0x20, 0x82, 0x08, 0x20, [18] = 1, 1, 120 };

	start(19200, HART_PARITY_ODD, TWO_AT_0);
	list_tag(0, first_tag);
	list_tag(1, second_tag);
	ASSERT_TRUE(RUN_UNTIL(online() == 2));
	EXPECT_EQ(0, transfer(ch->devices[0].id.address, 18, blank, sizeof(blank)));
	EXPECT_EQ(0, hart_settings_tag(ch->settings.value, 0));
	EXPECT_EQ(0, transfer(broadcast, 11, blank, 6));
	EXPECT_EQ(0, hart_settings_tag(ch->settings.value, 0));
	EXPECT_TRUE(is_listed(1, "12345002"));
}

TEST(a_refusal_of_command_11_does_not_end_the_rest)
{
	u8 refusal[2 + HART_FRAME_MAX] = { 0xff, 0xff, 0x86, [8] = 11, 2, 64, 0 };
	u64 refused_at;

	start(19200, HART_PARITY_ODD, BROOKS(0, "12345001", 50));
	list_tag(0, second_tag);
	modem_run(SECONDS(20));
	do
		modem_await_start();
	while (sent.frame[6] != 11);
	memcpy(refusal + 3, ch->devices[0].id.address, HART_ADDRESS_SIZE);
	refusal[3] |= HART_ADDRESS_PRIMARY;
	refusal[12] = hart_frame_xor(refusal + 2, 10);
	modem_run(HART_MSEC(40));
	hear_batch(refusal, 13);
	refused_at = hart_now();

	do
		modem_await_start();
	while (sent.frame[6] != 11);
	EXPECT_GT(hart_now() - refused_at, SECONDS(4));
}

TEST(a_second_device_with_one_tag_does_not_oust_the_first)
{
	u32 first_id;

	start(19200, HART_PARITY_ODD, TWO_AT_0);
	list_tag(0, first_tag);
	ASSERT_TRUE(RUN_UNTIL(online()));
	first_id = ch->devices[0].id.device_id;

	/* Only the second device answers this time. */
	sim_set("line0.1", "tag", "12345001");
	sim_set("line0.0", "ignores", "11");
	EXPECT_EQ(0, transfer(broadcast, 11, first_tag, 6));
	EXPECT_TRUE(RUN_UNTIL(online() == 2));
	EXPECT_EQ(first_id, ch->devices[0].id.device_id);
	EXPECT_EQ(0, notices[HART_ALARM_DEVICE_REPLACED]);
	for (int i = 0; i < 2; i++)
		EXPECT_EQ(0, memcmp("12345001", ch->devices[i].id.tag, 8));
}

/* The first device gives "ABCD" in reply to command 13. */
static void hear_another_tag(void)
{
	static const u8 data[2 + 21] = { 0, 0, 0x04, 0x20, 0xc4, 0x82, 0x08, 0x20 };
	u8 asked[HART_FRAME_MAX], given[HART_FRAME_MAX];
	const u8 *address = ch->devices[0].id.address;
	struct hart_frame request, reply;
	size_t length = hart_frame_make(given, address, 5, 13, data, sizeof(data));

	given[0] = HART_DELIMITER_LONG | HART_FRAME_REPLY;
	given[length - 1] = hart_frame_xor(given, length - 1);
	hart_frame_parse(&reply, given, length);
	hart_frame_parse(&request, asked, hart_frame_make(asked, address, 5, 13, NULL, 0));
	hart_learn_reply(ch, &request, &reply);
}

TEST(a_device_keeps_the_tag_that_it_answers_to)
{
	start(19200, HART_PARITY_ODD, TWO_AT_0);
	list_tag(0, first_tag);
	list_tag(1, second_tag);
	modem_run(SECONDS(20));
	hear_another_tag();
	EXPECT_TRUE(has_both_flows());
	modem_run(SECONDS(20));
	EXPECT_TRUE(has_both_flows());
	EXPECT_TRUE(hart_device_has(&ch->devices[0], HART_ID_FOUND_BY_TAG));
}

TEST(a_device_that_someone_else_has_renamed_loses_its_old_tag)
{
	start(19200, HART_PARITY_ODD, TWO_AT_0);
	list_tag(0, first_tag);
	list_tag(1, second_tag);
	modem_run(SECONDS(20));
	sim_set("line0.0", "tag", "ABCD");
	EXPECT_EQ(0, transfer(ch->devices[0].id.address, 13, NULL, 0));
	modem_run(SECONDS(10));
	EXPECT_EQ(FLOAT_250, flow_of("ABCD    "));
	EXPECT_FALSE(hart_device_has(&ch->devices[0], HART_ID_FOUND_BY_TAG));
}

TEST(a_tag_does_not_change_the_settings_of_a_modem)
{
	/* "TT-200" */
	static const u8 tag[] = { 0x51, 0x4b, 0x72, 0xc3, 0x08, 0x20 };

	sim_start();
	modem_start(true);
	hart_client_init(&client, true);
	EXPECT_EQ(0, transfer(broadcast, 11, tag, sizeof(tag)));
	EXPECT_EQ(0, hart_setting(ch, HART_SET_TAGS));
}

TEST_HARNESS_MAIN
