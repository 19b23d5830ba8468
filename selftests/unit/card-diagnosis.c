// SPDX-License-Identifier: GPL-2.0
/* The diagnosis of a loop without values, on the cards that say why a request has failed. */

#include "lib/mailbox.h"

static enum hart_diagnosis diagnosis(void)
{
	struct hart_status status = {};

	hart_channel_status(channel(0), &status);
	return status.diagnosis;
}

/* clang-format off */
FIXTURE(card) {};

FIXTURE_VARIANT(card) {
	const char *name;
	enum hart_model_code model;
	enum hart_diagnosis if_empty;
};

FIXTURE_VARIANT_ADD(card, ie8h) { "1794-ie8h", HART_MODEL_1794_IE8H, HART_DIAGNOSIS_OUT_OF_REACH };
FIXTURE_VARIANT_ADD(card, ib_il) { "ib-il-ai-2-hart", HART_MODEL_IB_IL_AI_2_HART, HART_DIAGNOSIS_SILENCE };
/* clang-format on */

FIXTURE_SETUP(card)
{
	insert(variant->name);
}

FIXTURE_TEARDOWN(card)
{
}

/* Every reply is damaged, as when two devices answer at once. */
TEST_F(card, damaged_replies_are_not_silence)
{
	sim_set("0.0.0", "fault", "garbled");
	bind_driver(variant->model);
	EXPECT_TRUE(WITHIN(9000, diagnosis() == HART_DIAGNOSIS_COLLISIONS));
}

TEST_F(card, a_busy_device_that_is_taken_away_is_busy_no_longer)
{
	sim_set("0.0.0", "fault", "busy");
	bind_driver(variant->model);
	ASSERT_TRUE(WITHIN(9000, diagnosis() == HART_DIAGNOSIS_BUSY));
	sim_set("0.0.0", "present", "no");
	EXPECT_TRUE(WITHIN(9000, diagnosis() == variant->if_empty));
}

TEST_HARNESS_MAIN
