// SPDX-License-Identifier: GPL-2.0
/* A write that was cancelled or has expired does not reach its device later, on any card. */

#include "lib/mailbox.h"

static long heard(void)
{
	return sim_get("0.0.0", "heard[200]");
}

static struct hart_request *write_of(size_t count, u32 timeout_ms)
{
	static const u8 data[80];
	u8 frame[HART_FRAME_MAX];

	return core_submit(channel(0), &client, frame,
			   hart_frame_make(frame, channel(0)->devices[0].id.address,
					   HART_ADDRESS_SIZE, ECHO, data, count),
			   timeout_ms);
}

static bool taken(const struct hart_request *req)
{
	return core_request_out(channel(0)) == req;
}

static void cancel(struct hart_request *req)
{
	hart_request_release(channel(0), req);
}

/* Neither the rack's thread nor a timer runs. */
static void sleep_for(unsigned int ms)
{
	for (; ms; ms -= 10) {
		clock_ns += HART_MSEC(10);
		sim_scan(clock_ns / 1000);
	}
	rack_serve();
}

static bool start(const char *name, enum hart_model_code model)
{
	insert(name);
	bind_driver(model);
	if (!WITHIN(2000, online(0) && channel(0)->devices[0].id.valid & HART_ID_COMPLETE))
		return false;
	for (unsigned int i = 0; i < rack_slot.card->num_channels; i++)
		hart_channel_suspend(channel(i), true);
	scan(300);
	return true;
}

/* clang-format off */
FIXTURE(card) {};

FIXTURE_VARIANT(card) {
	const char *name;
	enum hart_model_code model;
};

FIXTURE_VARIANT_ADD(card, if4ih) { "1769sc-if4ih", HART_MODEL_1769SC_IF4IH };
FIXTURE_VARIANT_ADD(card, ie8h) { "1794-ie8h", HART_MODEL_1794_IE8H };
FIXTURE_VARIANT_ADD(card, ib_il) { "ib-il-ai-2-hart", HART_MODEL_IB_IL_AI_2_HART };
/* clang-format on */

FIXTURE_SETUP(card)
{
	ASSERT_TRUE(start(variant->name, variant->model));
}

/* The card has lost nothing by it: the next write is heard, and it alone. */
FIXTURE_TEARDOWN(card)
{
	sim_set("0.0", "fault", "none");
	scan(500);
	EXPECT_EQ(0, heard());
	ASSERT_TRUE(WITHIN(2000, hart_loop_count(channel(0))));
	EXPECT_EQ(HART_RESULT_REPLY, finish(write_of(1, 0)));
	EXPECT_EQ(1, heard());
}

/* Return: a write that is on offer to a card which has just stopped. */
static struct hart_request *offer_to_a_stalled_card(u32 timeout_ms)
{
	struct hart_request *req = write_of(1, timeout_ms);

	WITHIN(100, taken(req));
	sim_set("0.0", "fault", "frozen");
	return taken(req) ? req : NULL;
}

TEST_F(card, cancelled_while_the_card_stalls)
{
	struct hart_request *req = offer_to_a_stalled_card(0);

	ASSERT_NE(NULL, req);
	cancel(req);
	scan(50);
}

TEST_F(card, expired_while_the_card_stalls)
{
	ASSERT_NE(NULL, offer_to_a_stalled_card(300));
	scan(50);
}

TEST_F(card, unbound_while_the_card_stalls)
{
	struct hart_request *req = offer_to_a_stalled_card(0);

	ASSERT_NE(NULL, req);
	rack_unbind();
	sim_set("0.0", "fault", "none");
	scan(100);
	bind_driver(variant->model);
}

/* With its header, this write takes three pages of 38 bytes. */
TEST(a_write_gets_no_further_page_once_it_is_unwanted)
{
	struct hart_request *req;

	ASSERT_TRUE(start("1769sc-if4ih", HART_MODEL_1769SC_IF4IH));
	req = write_of(80, 0);
	ASSERT_TRUE(WITHIN(100, taken(req)));
	cancel(req);
	scan(500);

	req = write_of(80, 1000);
	ASSERT_TRUE(WITHIN(50, taken(req)));
	sleep_for(5000);
	EXPECT_EQ(HART_RESULT_TIMEOUT, finish(req));
	scan(500);
	EXPECT_EQ(0, heard());
}

/* clang-format off */
FIXTURE(terminal) {};
/* clang-format on */

/* The terminal polls, so the driver holds each request until it has stopped that. */
FIXTURE_SETUP(terminal)
{
	ASSERT_TRUE(start("ib-il-ai-2-hart", HART_MODEL_IB_IL_AI_2_HART));
	hart_channel_suspend(channel(0), false);
	ASSERT_EQ(0, hart_config_set_one(channel(0), HART_SET_CARD_POLLING, 1, 0));
	ASSERT_TRUE(WITHIN(1000, sim_get("0.0", "polls") > 2));
}

FIXTURE_TEARDOWN(terminal)
{
	scan(500);
	EXPECT_EQ(0, heard());
	EXPECT_EQ(HART_RESULT_REPLY, finish(write_of(1, 0)));
}

TEST_F(terminal, cancelled_while_a_mode_ends)
{
	struct hart_request *req = write_of(1, 0);

	ASSERT_TRUE(WITHIN(100, taken(req)));
	cancel(req);
}

TEST_F(terminal, held_across_a_sleep)
{
	static const u32 timeouts_ms[] = { 1000, 60000 };

	for (size_t i = 0; i < ARRAY_SIZE(timeouts_ms); i++) {
		struct hart_request *req = write_of(1, timeouts_ms[i]);

		ASSERT_TRUE(WITHIN(50, taken(req)));
		sleep_for(5000);
		EXPECT_EQ(HART_RESULT_TIMEOUT, finish(req));
		sim_set("0.0", "polls", "0");
		ASSERT_TRUE(WITHIN(1000, sim_get("0.0", "polls") > 2));
	}
}

TEST_HARNESS_MAIN
