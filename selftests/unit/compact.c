// SPDX-License-Identifier: GPL-2.0
/* The driver's packets and messages against the simulated module, in virtual time. */

#include <kselftest_harness.h>

#include "cards/compact/of4ih.h"
#include "lib/core.h"
#include "lib/sim.h"

#define ECHO	   200
#define SCAN_LIMIT 6000

static void kick(void *priv, unsigned int channel)
{
}

static const struct hart_ops ops = { .kick = kick };
static const struct hart_model model = {
	.ops = &ops,
	.formats = of4ih_formats,
	.num_formats = OF4IH_FORMATS,
	.num_channels = COMPACT_CHANNELS,
	.type = HART_TYPE_OUTPUT,
	.caps = HART_CAP_SUSPEND,
	.max_devices = 1,
	.max_request = COMPACT_REQUEST_MAX,
	.stale_ms = COMPACT_STALE_MS,
};

static struct compact_hart hart;
static struct hart_client client;
static u16 *window, *in, *out;
static bool acknowledge = true;

static struct hart_channel *channel(unsigned int index)
{
	return hart.channels[index].core;
}

/* The module scans, and the host answers before the next scan. */
static void scan(int count)
{
	while (count--) {
		core_advance(hart.card, HART_MSEC(10));
		sim_scan(clock_ns / 1000);
		compact_packet(&hart, in + 6, clock_ns);
		compact_messages_step(&hart, in + 26, true, clock_ns);
		if (acknowledge)
			out[5] = in[6];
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
	hart_client_init(&client);
	compact_messages_reset(&hart, out + 6, clock_ns);

	scan(2000);
	ASSERT_EQ(3, notices[HART_ALARM_DEVICE_FOUND]);
}

FIXTURE_TEARDOWN(module)
{
}

static struct hart_request *echo(unsigned int index, size_t count)
{
	u8 frame[HART_FRAME_MAX] = { 0x82, [6] = ECHO, count };

	memcpy(frame + 1, hart.channels[index].id.address, HART_ADDRESS_SIZE);
	for (size_t i = 0; i < count; i++)
		frame[8 + i] = i * 7 + count;
	frame[8 + count] = hart_frame_xor(frame, 8 + count);
	return core_submit(channel(index), &client, frame, 9 + count, 0);
}

/* Return: how many scans it took. */
static int finish(const struct hart_request *req)
{
	int scans = 0;

	for (; req->result == HART_RESULT_RUNNING && scans < SCAN_LIMIT; scans++)
		scan(1);
	return scans;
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
		hart_queue_release(&channel(0)->queue, req);
	}
	EXPECT_EQ(0, sim_get("0.0", "over-budget"));
	EXPECT_EQ(0, sim_get("0.0", "paging-errors"));
}

TEST_F(module, a_pass_through_is_within_eight_scans_of_the_modules_own_time)
{
	for (int i = 0; i < 200; i++) {
		struct hart_request *req = echo(i % 3, i % 50);
		int scans;

		scans = finish(req);
		ASSERT_EQ(HART_RESULT_REPLY, req->result);
		EXPECT_LE(scans - sim_get("0.0", "pass-through-us") / 10000, 8);
		hart_queue_release(&channel(i % 3)->queue, req);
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

TEST_HARNESS_MAIN
