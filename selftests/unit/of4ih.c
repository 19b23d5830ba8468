// SPDX-License-Identifier: GPL-2.0
/* The OF4IH's settings against the tables of its manual, and against the simulator's judgement. */

#include <kselftest_harness.h>

#include "cards/compact/of4ih.h"
#include "core/proto/proto.h"
#include "lib/sim.h"

#define SET(id) settings.value[HART_SET_##id]

static const struct hart_ops ops;
static struct hart_model_setting all[HART_SET_VARIABLE_CODE0 + 4];
static const struct hart_channel_model channel_model = {
	.formats = of4ih_formats,
	.num_formats = OF4IH_FORMATS,
	.settings = all,
	.num_settings = ARRAY_SIZE(all),
	.type = HART_TYPE_OUTPUT,
	.check = of4ih_check,
};

static const struct hart_model model = {
	.ops = &ops,
	HART_CHANNELS(1, &channel_model),
};

static struct hart_settings settings;
static struct hart_refusal why;
static u16 image[OF4IH_CONFIG_WORDS], *window;
static int64_t now_us;

/* clang-format off */
FIXTURE(of4ih) {};
/* clang-format on */

FIXTURE_SETUP(of4ih)
{
	for (size_t i = 0; i < ARRAY_SIZE(all); i++)
		all[i].id = i;
	hart_settings_default(&channel_model, &settings);
	window = sim_start();
}

FIXTURE_TEARDOWN(of4ih)
{
}

static void encode(void)
{
	for (unsigned int i = 0; i < 4; i++)
		of4ih_encode_channel(image, i, &settings);
	of4ih_encode_card(image, &settings, SET(ANALOG_ONLY) ? 0 : 0xf);
}

static void scan(int count)
{
	while (count--)
		sim_scan(now_us += 10000);
}

/* Return: the simulated module's error word. */
static u16 offer(void)
{
	memcpy(window + 0x180, image, sizeof(image));
	window[0x24] = window[0x24] % 0xffff + 1;
	scan(1);
	return window[0x08];
}

TEST_F(of4ih, figure_7_2)
{
	SET(POWERDOWN) = 0;
	encode();
	EXPECT_EQ(0, memcmp(image, (u16[]){ 0x8000, 0x0101, 4000, 4000, 0, 0, 0, 0 }, 16));
}

/* Table 6-6: 1 % of full scale a second is the slowest ramp. */
TEST_F(of4ih, slowest_ramps)
{
	static const struct {
		int format, range, rate, counts;
	} table[] = {
		{ HART_FORMAT_PROPORTIONAL, HART_RANGE_0_20_MA, 200, 655 },
		{ HART_FORMAT_PROPORTIONAL, HART_RANGE_4_20_MA, 160, 655 },
		{ HART_FORMAT_ENGINEERING, HART_RANGE_0_20_MA, 210, 210 },
		{ HART_FORMAT_ENGINEERING, HART_RANGE_4_20_MA, 178, 178 },
		{ HART_FORMAT_PID, HART_RANGE_0_20_MA, 200, 164 },
		{ HART_FORMAT_PID, HART_RANGE_4_20_MA, 160, 164 },
		{ HART_FORMAT_PERCENT, HART_RANGE_0_20_MA, 200, 100 },
		{ HART_FORMAT_PERCENT, HART_RANGE_4_20_MA, 160, 100 },
	};

	SET(ANALOG_ONLY) = 1;
	for (size_t i = 0; i < ARRAY_SIZE(table); i++) {
		SET(FORMAT) = table[i].format;
		SET(RANGE) = table[i].range;
		SET(RAMP) = table[i].rate;
		EXPECT_EQ(0, hart_settings_check(&model, 0, &settings, &why));
		encode();
		EXPECT_EQ(table[i].counts, image[6]);

		SET(RAMP) -= 2;
		EXPECT_EQ(-ERANGE, hart_settings_check(&model, 0, &settings, &why));
		EXPECT_EQ(HART_SET_RAMP, why.field);
	}
}

/* Table 9-4: each mistake in each channel draws its code, and the code is put in words. */
TEST_F(of4ih, every_configuration_error)
{
	static const struct {
		int word;
		u16 value, code;
		const char *text;
	} table[] = {
		{ 1, 0x0102, 0x401, "invalid output range" },
		{ 1, 0x0401, 0x405, "invalid data format" },
		{ 2, 20001, 0x409, "invalid fault value" },
		{ 3, 3999, 0x40d, "invalid idle value" },
		{ 4, 9000, 0x411, "invalid clamps" },
		{ 6, 177, 0x415, "invalid ramp rate" },
		{ 0, 0x1000, 0x419, "illegal bits in word 0" },
		{ 1, 0x0109, 0x41d, "illegal bits in word 1" },
	};
	char text[96];

	SET(FAULT_MODE) = HART_SAFE_VALUE;
	SET(IDLE_MODE) = HART_SAFE_VALUE;
	SET(RAMP) = 1000;
	for (size_t n = 0; n < 4 * ARRAY_SIZE(table); n++) {
		unsigned int channel = n % 4, code = table[n / 4].code + channel;

		encode();
		image[8 * channel + table[n / 4].word] = table[n / 4].value;
		EXPECT_EQ(code, offer());
		ASSERT_TRUE(of4ih_rejects(0xf000 | code, &why));
		snprintf(text, sizeof(text), "card error %#x: channel %u: %s", code, channel,
			 table[n / 4].text);
		EXPECT_STREQ(text, why.cause);
	}

	encode();
	image[33] |= 0x3000;
	EXPECT_EQ(0x421, offer());
	ASSERT_TRUE(of4ih_rejects(0x424, &why));
	EXPECT_STREQ("card error 0x424: channel 3: illegal pass-through scheme", why.cause);
	EXPECT_TRUE(of4ih_rejects(0x400, &why));
	EXPECT_TRUE(of4ih_rejects(0x5ff, &why));
	EXPECT_FALSE(of4ih_rejects(0x216, &why));
	EXPECT_FALSE(of4ih_rejects(0, &why));
}

TEST_F(of4ih, what_the_driver_accepts_the_card_accepts_and_a_reload_reads_back)
{
	unsigned int accepted = 0;

	srandom(1);
	for (int round = 0; round < 100000; round++) {
		struct hart_settings back;

		for (size_t id = 0; id < ARRAY_SIZE(all); id++) {
			const struct hart_setting_desc *desc = &hart_setting_table[id];

			settings.value[id] = desc->min +
					     random() % (min(desc->max, 21000) - desc->min + 1);
		}
		SET(VARIABLE_COUNT) %= 5;
		SET(RANGE) %= 2;
		SET(FORMAT) %= 4;
		SET(FAULT_MODE) %= 2;
		SET(IDLE_MODE) %= 2;
		if (random() % 2)
			memset(&SET(CLAMP_LOW), 0, 3 * sizeof(s32));
		if (hart_settings_check(&model, 0, &settings, &why))
			continue;

		accepted++;
		encode();
		ASSERT_EQ(0, offer());
		back = settings;
		memset(back.value, 0x55, HART_SET_APP_WATCHDOG * sizeof(s32));
		memset(&back.value[HART_SET_HANDLE_TIMEOUT], 0x55, 7 * sizeof(s32));
		ASSERT_TRUE(of4ih_decode(image, round % 4, &back));

		/* A count is at most 2 uA. An unused fault or idle value may have been pulled in. */
		for (size_t id = 0; id < ARRAY_SIZE(all); id++) {
			if ((id == HART_SET_FAULT_VALUE || id == HART_SET_IDLE_VALUE) &&
			    !settings.value[id - 1])
				continue;
			ASSERT_LE(abs(back.value[id] - settings.value[id]),
				  hart_setting_table[id].max > 20000);
		}
	}
	EXPECT_GT(accepted, 10000);
}

TEST_F(of4ih, a_gap_in_the_slot_enables_and_a_zero_timeout)
{
	encode();
	image[0] = 0x0500;
	image[33] = 0x0f00;
	ASSERT_TRUE(of4ih_decode(image, 0, &settings));
	EXPECT_EQ(3, SET(VARIABLE_COUNT));
	EXPECT_EQ(10, SET(HANDLE_TIMEOUT));
}

/* Tables 6-2 and 9-4, and 6.4.7. Adopting such an image could switch an output on. */
TEST_F(of4ih, an_image_that_no_module_would_run_is_not_adopted)
{
	static const struct {
		int word;
		u16 bits;
	} table[] = {
		{ 0, 0x1000 }, { 0, 0x4000 }, { 0, 0x0010 },  { 1, 0x0008 },  { 1, 0x0080 },
		{ 1, 0x0800 }, { 1, 0x8000 }, { 33, 0x3000 }, { 33, 0x4000 }, { 33, 0x8000 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(table); i++) {
		struct hart_settings back = settings;

		encode();
		ASSERT_TRUE(of4ih_decode(image, 0, &back));
		image[table[i].word] |= table[i].bits;
		EXPECT_FALSE(of4ih_decode(image, 0, &back));
		EXPECT_NE(0, offer());
	}
}

/* Section 6.4.1: a fault that finds the module in idle mode. */
TEST_F(of4ih, idle_to_fault)
{
	SET(POWERDOWN) = 0;
	SET(FAULT_MODE) = HART_SAFE_VALUE;
	SET(FAULT_VALUE) = 19000;
	SET(IDLE_MODE) = HART_SAFE_VALUE;
	SET(IDLE_VALUE) = 5000;
	for (int enabled = 0; enabled < 2; enabled++) {
		SET(IDLE_TO_FAULT) = enabled;
		encode();
		window[0x20] = 0;
		ASSERT_EQ(0, offer());
		EXPECT_EQ(5000, sim_get("0.0", "current[0]"));
		window[0x20] = 2;
		scan(1);
		EXPECT_EQ(enabled ? 19000 : 5000, sim_get("0.0", "current[0]"));
	}
}

/* Section 6.4.7, with the manual's slip corrected: 10 % of 20 mA a second is 2 mA/s. */
TEST_F(of4ih, ramp_rate)
{
	SET(POWERDOWN) = 0;
	SET(ANALOG_ONLY) = 1;
	SET(RANGE) = HART_RANGE_0_20_MA;
	SET(FORMAT) = HART_FORMAT_PERCENT;
	SET(RAMP) = 2000;
	encode();
	EXPECT_EQ(1000, image[6]);
	window[0x20] = 1;
	ASSERT_EQ(0, offer());
	window[0x100] = 10000;
	scan(300);
	EXPECT_EQ(6000, sim_get("0.0", "current[0]"));
}

TEST_HARNESS_MAIN
