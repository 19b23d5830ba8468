// SPDX-License-Identifier: GPL-2.0
/* The FLEX driver against modules that read figure D.1 otherwise, or route only long frames. */

#include "lib/mailbox.h"

/* The devices of default.plant on channels 0 to 2. Channel 0 has this one. */
static const u8 first_device[] = { 0x3e, 0x02, 0x0c, 0x77, 0x37 };
static const u8 identify[] = { 0x02, 0x80, 0x00, 0x00, 0x82 };

static bool has_tag(unsigned int index, const char *tag)
{
	return online(index) && !memcmp(channel(index)->devices[0].id.tag, tag, strlen(tag));
}

static bool all_found(void)
{
	return has_tag(0, "TC-100") && has_tag(1, "FV-101") && has_tag(2, "PV-102");
}

static void start_with(const char *const *keys)
{
	insert("1794-ie8h");
	for (; *keys; keys += 2)
		sim_set("0.0", keys[0], keys[1]);
	bind_driver(HART_MODEL_1794_IE8H);
}

#define START_WITH(...) start_with((const char *const[]){ __VA_ARGS__, NULL })

/* clang-format off */
FIXTURE(module) {};

FIXTURE_VARIANT(module) {
	const char *keys[9];
};

FIXTURE_VARIANT_ADD(module, left) { { "header", "left" } };
FIXTURE_VARIANT_ADD(module, right) { { "header", "right" } };
FIXTURE_VARIANT_ADD(module, twin) { { "header", "right", "repeats-handle", "yes" } };
FIXTURE_VARIANT_ADD(module, long_only) { { "long-address-only", "yes" } };
FIXTURE_VARIANT_ADD(module, long_only_at_0) {
	{ "long-address-only", "yes", "at-address-0", "yes", "searches-once", "yes", "header", "right" }
};
/* clang-format on */

FIXTURE_SETUP(module)
{
	start_with(variant->keys);
	ASSERT_TRUE(WITHIN(1500, all_found()));
}

FIXTURE_TEARDOWN(module)
{
	EXPECT_EQ(0, rack_slot.card->error);
}

/* Nine bytes, 90 of data and the header need two reads of the largest buffer. */
TEST_F(module, a_chained_reply)
{
	static const u8 data[90] = { [89] = 0x5a };
	struct hart_request *req = ask_at(0, first_device, ECHO, data, sizeof(data));

	ASSERT_EQ(HART_RESULT_REPLY, finish(req));
	EXPECT_EQ(0x5a, req->frame[99]);
	EXPECT_EQ(1, sim_get("0.0", "chained"));
}

TEST_F(module, a_short_frame_reaches_its_own_loop_or_none)
{
	struct hart_request *req = core_submit(channel(0), &client, identify, sizeof(identify), 0);

	ASSERT_EQ(HART_RESULT_REPLY, finish(req));
	EXPECT_EQ(0, memcmp("\x06\x80\x00", req->frame, 3));
	EXPECT_EQ(0, memcmp("\x0c\x77\x37", req->frame + 15, 3));
	EXPECT_EQ(0, hart_frame_xor(req->frame, req->length));

	hart_request_release(channel(0), req);
	req = core_submit(channel(5), &client, identify, sizeof(identify), 0);
	EXPECT_NE(HART_RESULT_REPLY, finish(req));
	EXPECT_TRUE(WITHIN(1000, hart_channel_state(channel(5)) == HART_STATE_NO_DEVICE));
}

TEST_F(module, a_device_that_comes_later_or_replaces_another)
{
	sim_set("0.0.6", "tag", "LATE");
	sim_set("0.0.6", "present", "yes");
	sim_set("0.0.1", "id", "0x123456");
	sim_set("0.0.1", "tag", "SPARE");
	EXPECT_TRUE(WITHIN(3000, has_tag(6, "LATE") && has_tag(1, "SPARE")));
}

TEST_F(module, a_lock_a_cold_start_and_a_reload)
{
	sim_set("0.0", "locked-group", "1");
	EXPECT_EQ(HART_RESULT_REPLY, finish(echo(0, 1)));
	EXPECT_GT(sim_get("0.0", "group-2-requests"), 0);
	EXPECT_EQ(1, sim_get("0.0.0", "heard[200]"));

	sim_set("0.0", "locked-group", "0");
	sim_set("0.0", "cold-start", "yes");
	scan(1500);
	EXPECT_TRUE(all_found());

	/* The next driver finds responses to this one's requests. */
	rack_unbind();
	scan(100);
	bind_driver(HART_MODEL_1794_IE8H);
	EXPECT_TRUE(WITHIN(1500, all_found()));
}

/* The module lists the device of channel 0, and would take the write there. */
TEST_F(module, a_write_does_not_reach_the_device_of_another_channel)
{
	ASSERT_EQ(0, hart_config_set_one(channel(0), HART_SET_ANALOG_ONLY, 1, 0));
	EXPECT_EQ(HART_RESULT_NO_DEVICE, finish(ask_at(1, first_device, ECHO, NULL, 0)));
	EXPECT_EQ(0, sim_get("0.0.0", "heard[200]"));
}

/* A device that is only in the driver's copy of the module's list may be on another loop by now. */
TEST(a_short_write_goes_only_to_a_device_that_answers_on_its_loop)
{
	static const u8 write[] = { 0x02, 0x80, ECHO, 0x00, 0x82 ^ ECHO };

	START_WITH("long-address-only", "yes");
	ASSERT_TRUE(WITHIN(1500, all_found()));
	hart_channel_suspend(channel(0), true);
	scan(300);
	hart_cache_forget(channel(0));
	EXPECT_EQ(HART_RESULT_NO_DEVICE,
		  finish(core_submit(channel(0), &client, write, sizeof(write), 0)));
	EXPECT_EQ(0, sim_get("0.0.0", "heard[200]"));
}

TEST(a_header_that_fits_neither_reading_is_a_card_fault)
{
	struct hart_request *req;

	START_WITH("header", "neither");
	req = ask_at(0, first_device, 1, NULL, 0);
	EXPECT_TRUE(WITHIN(200, rack_slot.card->error == HART_CARD_ERROR_HANDSHAKE));
	EXPECT_TRUE(channel(0)->alarms.active & BIT_ULL(HART_ALARM_CARD_FAULT));
	EXPECT_TRUE(WITHIN(3100, req->result == HART_RESULT_CARD_ERROR));
	EXPECT_FALSE(WITHIN(6000, !rack_slot.card->error));

	sim_set("0.0", "header", "right");
	EXPECT_TRUE(WITHIN(3000, all_found() && !rack_slot.card->error));
}

static u8 filler;

static void fill_headers(struct exchange *x)
{
	if (x->service == 1 && (x->index == 0x69 || x->index >= 0x6b))
		memset(x->reply, filler, 6);
}

TEST(so_is_one_of_zeros_or_of_ones)
{
	START_WITH("header", "left");
	ASSERT_TRUE(WITHIN(1500, all_found()));
	for (int byte = 0; byte <= 0xff; byte += 0xff) {
		struct hart_request *req = ask_at(0, first_device, 1, NULL, 0);

		filler = byte;
		alter = fill_headers;
		EXPECT_TRUE(WITHIN(4000, rack_slot.card->error == HART_CARD_ERROR_HANDSHAKE));
		EXPECT_TRUE(WITHIN(3100, req->result == HART_RESULT_CARD_ERROR));
		alter = NULL;
		EXPECT_TRUE(WITHIN(3000, all_found() && !rack_slot.card->error));
	}
}

TEST_HARNESS_MAIN
