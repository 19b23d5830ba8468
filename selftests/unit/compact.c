// SPDX-License-Identifier: GPL-2.0
/* The driver's packets and messages against the simulated module, in virtual time. */

#include <kselftest_harness.h>

#include "cards/compact/control.c"
#include "cards/compact/of4ih.h"
#include "lib/core.h"
#include "lib/sim.h"

#define ECHO	   200
#define SCAN_LIMIT 6000
#define IN_WORDS   48

static void kick(void *priv, unsigned int channel)
{
}

static const struct hart_ops ops = { .kick = kick };
static const struct hart_channel_model channel_model = {
	.formats = of4ih_formats,
	.num_formats = OF4IH_FORMATS,
	.type = HART_TYPE_OUTPUT,
	.caps = HART_CAP_SUSPEND,
};

static const struct hart_model model = {
	.name = "card",
	.ops = &ops,
	HART_CHANNELS(COMPACT_CHANNELS, &channel_model),
	.max_devices = 1,
	.max_request = COMPACT_REQUEST_MAX,
	.stale_ms = COMPACT_STALE_MS,
};

static struct compact_hart hart;
static struct hart_client client;
static u16 *window, *in, *out;
static bool acknowledge = true;
static u16 hidden_flags; /* of a packet's first word, which the module does not set */
static bool hides_suspended; /* the module shows no packets for such a channel */
static struct compact_control control;

static struct hart_channel *channel(unsigned int index)
{
	return hart.channels[index].core;
}

/* The host's pass over an input image. */
static void look(const u16 *image, bool scanned)
{
	bool good = compact_image_plausible(&control, image, IN_WORDS, image[0], image + 6);
	u16 packet[COMPACT_PACKET_WORDS];

	if (good) {
		for (unsigned int i = 0; i < COMPACT_CHANNELS; i++)
			compact_service_state(&hart.channels[i], image[0] & 0x1000 << i, clock_ns);
		memcpy(packet, image + 6, sizeof(packet));
		packet[0] &= ~hidden_flags;
		if (!hides_suspended || !(image[0] & 0x1000 << compact_packet_channel(packet)))
			compact_packet(&hart, packet, clock_ns);
		if (acknowledge)
			out[5] = image[6];
	}
	out[4] = compact_control_word(&control, &hart, scanned, clock_ns);
	compact_messages_step(&hart, good ? image + 26 : NULL, scanned, clock_ns);
}

/* The module scans, and the host answers before the next scan. */
static void scan(int count)
{
	while (count--) {
		core_advance(hart.card, HART_MSEC(10));
		sim_scan(clock_ns / 1000);
		look(in, true);
	}
}

/* The module starts afresh on every loop, as 7.4.2 says that it may at any configuration. */
static void restart_hart(void)
{
	for (int enables = 0; enables <= 0xf; enables += 0xf) {
		of4ih_encode_card(window + 0x180, &channel(0)->settings, enables);
		window[0x24]++;
		scan(1);
	}
}

/* clang-format off */
FIXTURE(module) {};
/* clang-format on */

FIXTURE_SETUP(module)
{
	window = sim_start();
	in = window + 0x80;
	out = window + 0x100;
	hart.card = core_card(&model);
	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		hart.channels[i].core = &hart.card->channels[i];
		of4ih_encode_channel(window + 0x180, i, &channel(i)->settings);
		out[i] = 12000;
	}
	of4ih_encode_card(window + 0x180, &channel(0)->settings, 0xf);
	window[0x20] = 1;
	window[0x24] = 1;
	hart_client_init(&client, true);
	compact_messages_reset(&hart, out + 6, clock_ns);

	scan(2000);
	ASSERT_EQ(3, notices[HART_ALARM_DEVICE_FOUND]);
}

FIXTURE_TEARDOWN(module)
{
}

static struct hart_request *echo_for(struct hart_client *file, unsigned int index, size_t count)
{
	u8 frame[HART_FRAME_MAX] = { 0x82, [6] = ECHO, count };

	memcpy(frame + 1, hart.channels[index].id.address, HART_ADDRESS_SIZE);
	for (size_t i = 0; i < count; i++)
		frame[8 + i] = i * 7 + count;
	frame[8 + count] = hart_frame_xor(frame, 8 + count);
	return core_submit(channel(index), file, frame, 9 + count, 0);
}

static struct hart_request *echo(unsigned int index, size_t count)
{
	return echo_for(&client, index, count);
}

/* Return: how many scans it took. */
static int finish(const struct hart_request *req)
{
	int scans = 0;

	for (; req->result == HART_RESULT_RUNNING && scans < SCAN_LIMIT; scans++)
		scan(1);
	return scans;
}

/* Return: how many scans it took beyond the module's own time. */
static long finish_beyond(const struct hart_request *req)
{
	int scans = finish(req);

	return scans - sim_get("0.0", "pass-through-us") / 10000;
}

TEST_F(module, twenty_packets_take_twenty_scans_or_ten_seconds_unacknowledged)
{
	EXPECT_EQ(200000, sim_get("0.0", "packet-round-us"));
	acknowledge = false;
	out[5] = 0xffff;
	scan(2100);
	EXPECT_EQ(10000000, sim_get("0.0", "packet-round-us"));
}

TEST_F(module, every_length_crosses_within_two_scans_of_its_pages)
{
	for (size_t count = 0; count <= 246; count++) {
		struct hart_request *req = echo(0, count);

		sim_set("0.0", "slow-reply", count % 2 ? "yes" : "no");
		finish(req);
		ASSERT_EQ(HART_RESULT_REPLY, req->result);
		ASSERT_EQ(11 + (count < 241 ? count : 241), req->length);
		/* The request had the master bit clear, and so has its reply. */
		ASSERT_EQ(0x3e, req->frame[1]);
		ASSERT_EQ(0, hart_frame_xor(req->frame, req->length));
		for (size_t i = 0; i < (count < 241 ? count : 241); i++)
			ASSERT_EQ((u8)(i * 7 + count), req->frame[10 + i]);
		hart_request_release(channel(0), req);
	}
	EXPECT_EQ(0, sim_get("0.0", "over-budget"));
	EXPECT_EQ(0, sim_get("0.0", "paging-errors"));
}

TEST_F(module, a_pass_through_is_within_eight_scans_of_the_modules_own_time)
{
	for (int i = 0; i < 200; i++) {
		struct hart_request *req = echo(i % 3, i % 50);

		EXPECT_LE(finish_beyond(req), 8);
		ASSERT_EQ(HART_RESULT_REPLY, req->result);
		hart_request_release(channel(i % 3), req);
		scan(i % 7);
	}
}

TEST_F(module, handles_that_were_lost_only_delay_the_next_request)
{
	struct hart_request *req;

	for (int i = 0; i < 2; i++) {
		sim_set("0.0", "spoil-submit", "no-reply");
		req = echo(0, 1);
		finish(req);
		ASSERT_EQ(HART_RESULT_UNKNOWN, req->result);
	}
	req = echo(0, 1);
	finish(req);
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_GT(hart.card->counters[HART_COUNT_CARD_BUSY], 0);
	EXPECT_EQ(3, sim_get("0.0.0", "heard[200]"));
}

TEST_F(module, a_request_waits_while_the_module_reads_the_device_again)
{
	struct hart_request *req;

	sim_set("0.0.0", "status", "0x40");
	for (int i = 0; i < SCAN_LIMIT && hart.channels[0].link == COMPACT_LINK_UP; i++)
		scan(1);
	ASSERT_EQ(HART_STATE_SEARCHING, hart_channel_state(channel(0)));
	req = echo(0, 1);
	finish(req);
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_EQ(3, notices[HART_ALARM_DEVICE_FOUND]);
}

static struct hart_identity identity(unsigned int index)
{
	struct hart_identity id = {};

	hart_loop_identity(channel(index), &id);
	return id;
}

/* Return: whether the description was complete within a minute. */
static bool described(unsigned int index)
{
	for (int i = 0; i < SCAN_LIMIT && !(identity(index).valid & HART_ID_COMPLETE); i++)
		scan(1);
	return identity(index).valid & HART_ID_COMPLETE;
}

static void write_to_device(u8 command, const u8 *data, size_t count)
{
	u8 frame[HART_FRAME_MAX];
	size_t length = hart_frame_make(frame, identity(0).address, HART_ADDRESS_SIZE, command,
					data, count);

	finish(core_submit(channel(0), &client, frame, length, 0));
}

static void replace_device(const char *revision)
{
	sim_set("0.0.0", "revision", revision);
	sim_set("0.0.0", "id", "77");
	sim_set("0.0.0", "manufacturer", "0x26");
	sim_set("0.0.0", "type", "0x26a0");
	sim_set("0.0.0", "long-tag", "Feed valve");
	sim_set("0.0.0", "hides-changes", "yes");
	sim_set("0.0.0", "heard", "0");
	scan(3000);
}

TEST_F(module, the_core_asks_a_hart_7_device_for_what_the_module_lacks)
{
	replace_device("7");
	ASSERT_TRUE(described(0));
	scan(6000);
	EXPECT_EQ(0x26, identity(0).manufacturer);
	EXPECT_EQ(0, memcmp(identity(0).long_tag, "Feed valve", 11));
	EXPECT_EQ(HART_ID_MANUFACTURER | HART_ID_LONG_TAG,
		  identity(0).valid & (HART_ID_MANUFACTURER | HART_ID_LONG_TAG));
	EXPECT_EQ(1, sim_get("0.0.0", "heard[20]"));
	EXPECT_EQ(0, channel(0)->counters[HART_COUNT_REQUESTS]);
}

TEST_F(module, a_write_that_the_module_does_not_notice)
{
	static const u8 range_600_bar[] = { 7, 0x44, 0x16, 0, 0, 0, 0, 0, 0 };
	/* "HART7" packed, and spaces. */
	u8 message[24] = { 0x20, 0x14, 0x94, 0xde, 0x08, 0x20 };
	struct hart_variables values = {};

	replace_device("5");
	EXPECT_EQ(0, sim_get("0.0.0", "heard[20]"));
	write_to_device(35, range_600_bar, sizeof(range_600_bar));
	for (int i = 0; i < 2000; i++) {
		hart_cache_variables(channel(0), &values);
		ASSERT_TRUE(!(identity(0).valid & HART_ID_RANGE) ||
			    identity(0).range_high == 0x44160000);
		ASSERT_TRUE(values.var[HART_VAR_PV].quality == HART_QUALITY_STALE ||
			    values.var[HART_VAR_PV].unit == 7);
		scan(1);
	}
	EXPECT_EQ(HART_ID_RANGE | HART_ID_COMPLETE,
		  identity(0).valid & (HART_ID_RANGE | HART_ID_COMPLETE));
	EXPECT_EQ(HART_QUALITY_GOOD, values.var[HART_VAR_PV].quality);

	sim_set("0.0.0", "switches-revision", "yes");
	write_to_device(17, message, sizeof(message));
	ASSERT_TRUE(described(0));
	scan(1000);
	EXPECT_EQ(7, identity(0).revision);
	EXPECT_EQ(0, memcmp(identity(0).long_tag, "Feed valve", 11));
}

TEST_F(module, nor_does_it_notice_a_cold_start)
{
	replace_device("5");
	sim_set("0.0.0", "range-high", "600");
	sim_set("0.0.0", "power-cycle", "yes");
	scan(3000);
	EXPECT_EQ(0x44160000, identity(0).range_high);
}

TEST_F(module, variable_codes_that_the_device_refuses)
{
	sim_set("0.0.0", "refuses", "33:5");
	channel(0)->settings.value[HART_SET_VARIABLE_COUNT] = 2;
	EXPECT_EQ(HART_SETTING_PENDING, identity(0).settings[HART_DEVICE_SET_VARIABLE_CODES].state);
	scan(1000);
	EXPECT_EQ(HART_SETTING_REFUSED, identity(0).settings[HART_DEVICE_SET_VARIABLE_CODES].state);
	EXPECT_EQ(5, identity(0).settings[HART_DEVICE_SET_VARIABLE_CODES].response_code);
	sim_set("0.0.0", "refuses", "none");
	scan(7000);
	EXPECT_EQ(HART_SETTING_TAKEN, identity(0).settings[HART_DEVICE_SET_VARIABLE_CODES].state);
}

static enum hart_diagnosis diagnosis(unsigned int index)
{
	struct hart_status status = {};

	hart_channel_status(channel(index), &status);
	return status.diagnosis;
}

TEST_F(module, why_a_loop_gives_no_values)
{
	EXPECT_EQ(HART_DIAGNOSIS_NONE, diagnosis(0));
	sim_set("0.0.0", "fault", "busy");
	sim_set("0.0.3", "present", "yes");
	sim_set("0.0.3", "poll-address", "1");
	scan(3000);
	EXPECT_EQ(HART_DIAGNOSIS_BUSY, diagnosis(0));
	EXPECT_EQ(HART_DIAGNOSIS_OUT_OF_REACH, diagnosis(3));
}

TEST_F(module, one_bad_packet_does_not_replace_the_device)
{
	u16 packet[COMPACT_PACKET_WORDS] = { 0x0000, 0x1234, 0x0505, [6] = 0x4242 };

	hart.packet_id = 0x0403;
	compact_packet(&hart, packet, clock_ns);
	scan(100);
	EXPECT_EQ(0, notices[HART_ALARM_DEVICE_REPLACED]);
	EXPECT_EQ(HART_STATE_ONLINE, hart_channel_state(channel(0)));
}

TEST_F(module, empty_packets_are_no_device)
{
	for (int i = 0; i < 20; i++) {
		u16 packet[COMPACT_PACKET_WORDS] = { i % 5 << 8 | 3 };

		compact_packet(&hart, packet, clock_ns);
	}
	EXPECT_EQ(3, notices[HART_ALARM_DEVICE_FOUND]);
}

TEST_F(module, a_module_that_stands_on_one_packet_goes_stale)
{
	struct hart_variables values = {};

	while (in[6] != 0x0100)
		scan(1);
	for (int i = 0; i < 1200; i++) {
		core_advance(hart.card, HART_MSEC(10));
		compact_packet(&hart, in + 6, clock_ns);
	}
	ASSERT_EQ(0, hart_cache_variables(channel(0), &values));
	EXPECT_EQ(HART_QUALITY_STALE, values.var[HART_VAR_PV].quality);
}

/* A device-specific command that is new has the device read again. One that repeats does not. */
static void introduce_echo(unsigned int index, size_t count)
{
	struct hart_request *req = echo(index, count);

	finish(req);
	hart_request_release(channel(index), req);
	described(index);
}

/* Seven scans out, and six back after the query's. A query comes round every three scans. */
TEST_F(module, seven_pages_each_way_cost_a_scan_a_page)
{
	introduce_echo(0, 246);
	scan(5);
	for (int i = 0; i < 20; i++) {
		struct hart_request *req = echo(0, 246);
		long beyond;

		/* The kick gets the first page out before the next scan. */
		look(in, false);
		beyond = finish_beyond(req);
		EXPECT_GE(beyond, 7 + 6);
		EXPECT_LE(beyond, 7 + 6 + 2);
		hart_request_release(channel(0), req);
		scan(5 + i);
	}
}

/* 7.4.3 lists "under device information gathering" among the causes of a query's DEAD. */
TEST_F(module, a_handle_outlives_the_dead_of_a_module_that_reads_the_device_again)
{
	for (int i = 0; i < 20; i++) {
		struct hart_request *req;

		sim_set("0.0.0", "status", "0x40");
		req = echo(0, 1);
		finish(req);
		ASSERT_EQ(HART_RESULT_REPLY, req->result);
		hart_request_release(channel(0), req);
		scan(700 + 13 * i);
	}
	EXPECT_EQ(20, sim_get("0.0.0", "heard[200]"));
}

TEST_F(module, a_handle_that_is_really_dead_ends_within_a_round_of_packets)
{
	struct hart_request *req;

	sim_set("0.0.0", "fault", "mute");
	req = echo(0, 1);
	EXPECT_LE(finish_beyond(req), 20 + 8);
	EXPECT_EQ(HART_RESULT_UNKNOWN, req->result);
	EXPECT_EQ(1, sim_get("0.0.0", "heard[200]"));
}

/* Every channel always has a request waiting. Return: the fewest replies that one got, of 30. */
static int contend(void)
{
	struct hart_request *reqs[3];
	struct hart_client clients[3];
	int replies[3] = {}, total = 0;

	for (int i = 0; i < 3; i++)
		introduce_echo(i, 100);
	for (int i = 0; i < 3; i++) {
		hart_client_init(&clients[i], true);
		reqs[i] = echo_for(&clients[i], i, 100);
	}
	for (int scans = 0; total < 30 && scans < 10 * SCAN_LIMIT; scans++) {
		scan(1);
		for (int i = 0; i < 3; i++) {
			if (reqs[i]->result == HART_RESULT_RUNNING)
				continue;
			if (hart_request_release(channel(i), reqs[i]) != HART_RESULT_REPLY)
				return -1;
			replies[i]++;
			total++;
			reqs[i] = echo_for(&clients[i], i, 100);
		}
	}
	return min(replies[0], min(replies[1], replies[2]));
}

TEST_F(module, channels_take_turns_at_the_one_handle_that_is_not_lost)
{
	channel(0)->settings.value[HART_SET_HANDLE_TIMEOUT] = 255;
	restart_hart();
	scan(1000);
	sim_set("0.0", "spoil-submit", "no-reply");
	introduce_echo(0, 1);
	EXPECT_EQ(10, contend());
}

/* 7.4.3: INITIATE needs that "no pending handle is still active", and all else is DEAD. */
TEST_F(module, channels_take_turns_at_a_module_with_one_handle)
{
	sim_set("0.0", "one-handle", "yes");
	EXPECT_EQ(10, contend());
}

/* 6.5.4 and 7.4.3: a suspended channel acquires nothing, and without an address it refuses all. */
TEST_F(module, a_suspended_channel_finds_its_device_again)
{
	struct hart_request *req;

	ASSERT_EQ(0, hart_channel_suspend(channel(0), true));
	scan(100);
	/* A module that restarts sees the bit anew. */
	out[4] = 0;
	restart_hart();
	scan(50);
	req = echo(0, 1);
	finish(req);
	EXPECT_EQ(HART_RESULT_REPLY, req->result);
	EXPECT_EQ(0x1000, out[4]);
	EXPECT_EQ(0x1000, in[0] & 0xf000);
	EXPECT_EQ(0, channel(0)->counters[HART_COUNT_DEVICE_LOSSES]);
}

/* Table 7-12. The last driver sent the command, and this one knows nothing of the loop. */
TEST_F(module, a_channel_that_was_left_suspended_is_resumed_without_a_packet)
{
	hides_suspended = true;
	sim_set("0.0", "ignore-suspend-bits", "yes");
	ASSERT_EQ(0, hart_channel_suspend(channel(0), true));
	scan(100);
	ASSERT_EQ(0x1000, in[0] & 0xf000);

	hart_channel_suspend(channel(0), false);
	compact_forget(&hart.channels[0]);
	scan(100);
	EXPECT_EQ(0, in[0] & 0xf000);
}

TEST_F(module, a_dead_handle_ends_without_a_packet)
{
	struct hart_request *req;

	hides_suspended = true;
	ASSERT_EQ(0, hart_channel_suspend(channel(0), true));
	scan(100);
	sim_set("0.0.0", "fault", "mute");
	req = echo(0, 1);
	EXPECT_LE(finish_beyond(req), 50 + 8);
	EXPECT_EQ(HART_RESULT_UNKNOWN, req->result);
}

/* The manual does not say when bit 4 ends. But 7.4.1 has RUNNING until all is gathered. */
TEST_F(module, an_identity_is_not_complete_while_the_module_gathers_it)
{
	struct hart_identity id = {};

	hidden_flags = 0x0010;
	restart_hart();
	hart_cache_forget(channel(0));
	compact_forget(&hart.channels[0]);
	for (int i = 0; i < SCAN_LIMIT && hart_loop_identity(channel(0), &id); i++)
		scan(1);
	EXPECT_EQ(0, memcmp("TC-100  ", id.tag, 8));
	EXPECT_EQ(123456, id.final_assembly);
}

/* Appendix D: response code 32 is "device busy", and such a reply has no values. */
TEST_F(module, the_values_of_a_busy_device_go_stale)
{
	struct hart_variables values = {};

	sim_set("0.0.0", "fault", "busy");
	scan(2000);
	ASSERT_EQ(0, hart_cache_variables(channel(0), &values));
	EXPECT_EQ(32, values.response_code);
	EXPECT_EQ(HART_QUALITY_STALE, values.var[HART_VAR_PV].quality);

	sim_set("0.0.0", "fault", "none");
	scan(500);
	ASSERT_EQ(0, hart_cache_variables(channel(0), &values));
	EXPECT_EQ(HART_QUALITY_GOOD, values.var[HART_VAR_PV].quality);
}

/* The beat goes on, and the image stands still or is noise, which the host reads twice a scan. */
static void upset(int scans, bool noise)
{
	u16 image[IN_WORDS];

	memcpy(image, in, sizeof(image));
	while (scans--) {
		core_advance(hart.card, HART_MSEC(10));
		if (noise)
			sim_scan(clock_ns / 1000);
		for (int i = 0; noise && i < IN_WORDS; i++)
			image[i] = random();
		look(image, false);
		look(image, true);
	}
}

/* A write of three pages each way is upset at each step, briefly and for longer than a timeout. */
TEST_F(module, a_freeze_or_noise_at_any_step_repeats_no_write_and_spoils_no_reply)
{
	int unknown = 0;

	srandom(1);
	for (int n = 0; n < 4 * 20; n++) {
		int step = n / 4, scans = n & 1 ? 90 : 5;
		struct hart_request *req;

		sim_set("0.0.0", "heard", "0");
		req = echo(0, 80);
		/* The later steps count from the first page of the reply's 5 + 11 + 80 bytes. */
		for (int i = 0; step >= 10 && i < SCAN_LIMIT && (!in[26] || in[27] != 96); i++)
			scan(1);
		scan(step % 10);
		upset(scans, n & 2);
		finish(req);

		if (scans > 30 && req->result == HART_RESULT_UNKNOWN) {
			unknown++;
		} else {
			ASSERT_EQ(HART_RESULT_REPLY, req->result);
			for (size_t i = 0; i < 80; i++)
				ASSERT_EQ((u8)(i * 7 + 80), req->frame[10 + i]);
		}
		hart_request_release(channel(0), req);
		/* A handle that was lost runs, and times out. */
		scan(1600);
		ASSERT_LE(sim_get("0.0.0", "heard[200]"), 1);
	}
	EXPECT_GT(unknown, 0);
	EXPECT_EQ(3, notices[HART_ALARM_DEVICE_FOUND]);
	EXPECT_EQ(0, notices[HART_ALARM_DEVICE_REPLACED]);
	for (int i = 0; i < 3; i++)
		EXPECT_EQ(0, channel(i)->counters[HART_COUNT_DEVICE_LOSSES]);
}

/* Table 7-18 with a count of 1: the handle, and nothing from the device. */
TEST_F(module, success_without_a_frame_is_no_reply)
{
	u8 frame[9];
	struct hart_request *req;

	hart_frame_make(frame, hart.channels[0].id.address, HART_ADDRESS_SIZE, 1, NULL, 0);
	req = core_submit(channel(0), &client, frame, sizeof(frame), 0);
	for (int i = 0; i < SCAN_LIMIT && req->result == HART_RESULT_RUNNING; i++) {
		core_advance(hart.card, HART_MSEC(10));
		sim_scan(clock_ns / 1000);
		if (in[26] == 0x0101 && out[8] == 0x0c00 && in[28] == 0x0000)
			memcpy(in + 27, (u16[]){ 5, 0x0000, 1, out[9], 1 ^ out[9] }, 10);
		look(in, true);
	}
	EXPECT_EQ(HART_RESULT_NO_REPLY, req->result);
}

/* 6.5.2 and 6.5.3 give the bits. An input may look at them only once a sample period. */
TEST_F(module, an_unlatch_bit_stays_for_a_sample_period_and_ten_scans)
{
	compact_control_unlatch(&control, 1, BIT_ULL(HART_ALARM_HIGH_LIMIT), clock_ns);
	compact_control_unlatch(&control, 3, BIT_ULL(HART_ALARM_UNDER_RANGE),
				clock_ns + HART_MSEC(5000));
	scan(10);
	EXPECT_EQ(0x0084, out[4]);
	scan(495);
	EXPECT_EQ(0x0080, out[4]);
	scan(10);
	EXPECT_EQ(0, out[4]);
}

/* Return: whether an image with these status and packet words is believed. */
static bool plausible(u16 status, u16 id)
{
	u16 image[IN_WORDS] = { status, [6] = id };

	return compact_image_plausible(&control, image, IN_WORDS, status, image + 6);
}

TEST(noise_is_no_better_for_being_read_again)
{
	for (int i = 0; i < 10; i++)
		EXPECT_FALSE(plausible(0x5a5a, 0xa983));
	plausible(0, 0);
	EXPECT_TRUE(plausible(0, 0));
	EXPECT_TRUE(plausible(0xf00f, 0x0473));
}

TEST(a_module_may_keep_its_unused_bits_set)
{
	plausible(0x0ff0, 0xf800);
	EXPECT_TRUE(plausible(0x0ff0, 0xf900));
	EXPECT_TRUE(plausible(0x0ff0, 0xf900));
}

TEST_HARNESS_MAIN
