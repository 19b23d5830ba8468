// SPDX-License-Identifier: GPL-2.0
/* An input card's buffer gets one sample for each conversion. The cards scan every 10 ms. */

#include "lib/mailbox.h"

static void start(const char *name, enum hart_model_code model)
{
	insert(name);
	bind_driver(model);
	rack_start_buffer();
	scan(50);
}

/* Return: the samples of ten seconds, in which the signal is steady or is new in every scan. */
static unsigned int samples(bool moving)
{
	rack_samples = 0;
	for (int i = 0; i < 1000; i++) {
		char signal[16];

		snprintf(signal, sizeof(signal), "%d.%02d", 5 + i / 100, i % 100);
		if (moving)
			sim_set("0.0.0", "signal", signal);
		scan(1);
	}
	return rack_samples;
}

TEST(an_if4ih_converts_once_in_its_sample_period)
{
	static const s32 periods_ms[] = { 1000, 100, 20 };

	start("1769sc-if4ih", HART_MODEL_1769SC_IF4IH);
	for (size_t i = 0; i < 4 * ARRAY_SIZE(periods_ms); i++) {
		s32 period = periods_ms[i / 4];

		ASSERT_EQ(0, hart_config_set_one(channel(0), HART_SET_SAMPLE_PERIOD, period,
						 HART_CONFIG_SHARED));
		ASSERT_EQ(0, hart_config_set_one(channel(0), HART_SET_TIME_STAMP, i / 2 % 2,
						 HART_CONFIG_SHARED));
		scan(5);
		EXPECT_LE(abs((int)samples(i % 2) - 10000 / period), 1)
		TH_LOG("case %zu: %u samples", i, rack_samples);
	}
	EXPECT_EQ(0, rack_samples_missed);
}

TEST(but_no_more_often_than_it_scans)
{
	start("1769sc-if4ih", HART_MODEL_1769SC_IF4IH);
	ASSERT_EQ(0,
		  hart_config_set_one(channel(0), HART_SET_SAMPLE_PERIOD, 2, HART_CONFIG_SHARED));
	EXPECT_EQ(1000, samples(true));
}

TEST(an_ie8h_converts_in_every_scan)
{
	start("1794-ie8h", HART_MODEL_1794_IE8H);
	EXPECT_EQ(1000, samples(false));
}

TEST(so_does_the_inline_terminal)
{
	start("ib-il-ai-2-hart", HART_MODEL_IB_IL_AI_2_HART);
	EXPECT_EQ(1000, samples(false));
}

TEST_HARNESS_MAIN
