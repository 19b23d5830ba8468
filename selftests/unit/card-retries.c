// SPDX-License-Identifier: GPL-2.0
/* A busy device and a delayed response, behind each card. The core handles them alike for all. */

#include "lib/mailbox.h"

#define RESPONSE_CODE 8
#define FIRST_DATA    10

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
	insert(variant->name);
	bind_driver(variant->model);
	ASSERT_TRUE(WITHIN(6000, online(0)));
	scan(6000);
}

FIXTURE_TEARDOWN(card)
{
}

TEST_F(card, a_delayed_response_is_followed_to_its_result)
{
	struct hart_request *req;

	sim_set("0.0.0", "delay", "6");
	req = echo(0, 7);
	ASSERT_EQ(HART_RESULT_REPLY, finish(req));
	EXPECT_EQ(0, req->frame[RESPONSE_CODE]);
	EXPECT_EQ(7, req->frame[FIRST_DATA]);
	EXPECT_EQ(1, channel(0)->counters[HART_COUNT_DELAYED_RESPONSES]);
}

TEST_F(card, a_device_that_was_busy_once_is_asked_again)
{
	struct hart_request *req;

	sim_set("0.0.0", "refuses", "200:32");
	req = echo(0, 7);
	ASSERT_TRUE(WITHIN(1000, channel(0)->counters[HART_COUNT_DEVICE_BUSY]));
	sim_set("0.0.0", "refuses", "none");
	ASSERT_EQ(HART_RESULT_REPLY, finish(req));
	EXPECT_EQ(0, req->frame[RESPONSE_CODE]);
}

TEST_F(card, a_device_that_stays_busy_gets_four_attempts_and_its_caller_the_code)
{
	struct hart_request *req;

	sim_set("0.0.0", "refuses", "200:32");
	req = echo(0, 7);
	ASSERT_EQ(HART_RESULT_REPLY, finish(req));
	EXPECT_EQ(32, req->frame[RESPONSE_CODE]);
	EXPECT_EQ(4, channel(0)->counters[HART_COUNT_DEVICE_BUSY]);
}

/* The restart may have cost the device its power, and it would then carry the write out again. */
TEST_F(card, a_delayed_write_is_not_repeated_after_the_card_has_restarted)
{
	struct hart_request *req;
	long heard;

	sim_set("0.0.0", "delay", "100");
	req = echo(0, 7);
	ASSERT_TRUE(WITHIN(1000, channel(0)->counters[HART_COUNT_DELAYED_RESPONSES]));
	heard = sim_get("0.0.0", "heard[200]");
	sim_set("0.0", "restart", "yes");
	EXPECT_EQ(HART_RESULT_UNKNOWN, finish(req));
	EXPECT_EQ(heard, sim_get("0.0.0", "heard[200]"));
}

TEST_F(card, a_delayed_write_that_ends_busy_has_an_unknown_outcome)
{
	struct hart_request *req;

	sim_set("0.0.0", "delay", "100");
	req = echo(0, 7);
	ASSERT_TRUE(WITHIN(1000, channel(0)->counters[HART_COUNT_DELAYED_RESPONSES]));
	sim_set("0.0.0", "fault", "busy");
	EXPECT_EQ(HART_RESULT_UNKNOWN, finish(req));
}

TEST_HARNESS_MAIN
