// SPDX-License-Identifier: GPL-2.0
/* The IIO device of cards that the tree does not have. Only as much of IIO is here as that needs. */

#include <kselftest_harness.h>

#include "core/user/iio-input.c"
#include "core/user/iio.c"
#include "lib/core.h"

s32 pushed[32];

/* The core's IIO files call this, but not on the paths that are tested here. */
int hart_channel_show_label(struct hart_channel *ch, char *buf)
{
	abort();
}

static const struct hart_data_format formats[] = {
	{ HART_RANGE_1_5_V, HART_FORMAT_ENGINEERING, 0, { 1000, 5000, 1000000, 5000000 } },
	{ HART_RANGE_4_20_MA, HART_FORMAT_ENGINEERING, 1, { 4000, 20000, 4000, 20000 } },
	{ HART_RANGE_0_10_V, HART_FORMAT_ENGINEERING, 2, { 0, 10000, 0, 10000000 } },
};

static const struct hart_model_setting settings[] = { { HART_SET_RANGE }, { HART_SET_FORMAT } };

static struct hart_channel_model channel_model = {
	.settings = settings,
	.num_settings = ARRAY_SIZE(settings),
	.formats = formats,
	.num_formats = ARRAY_SIZE(formats),
	.type = HART_TYPE_INPUT,
};

static struct hart_model model = {
	.name = "card",
	.max_devices = 1,
	HART_CHANNELS(8, &channel_model),
};

static struct hart_card *registered(const char *rack, u32 slot)
{
	struct hart_card *card = core_card(&model);

	strscpy(card->info.rack, rack, sizeof(card->info.rack));
	card->info.slot = slot;
	return devm_hart_iio_register(card) ? NULL : card;
}

TEST(eight_channels_with_currents_and_voltages)
{
	struct hart_card *card = registered("rack", 0);
	const unsigned long all = 0x1ffff;

	ASSERT_NE(NULL, card);
	ASSERT_EQ(8 + 8 + 1, card->iio->num_channels);
	EXPECT_EQ(IIO_VOLTAGE, card->iio->channels[15].type);
	EXPECT_EQ(7, card->iio->channels[15].channel);

	card->channels[7].staged.value[HART_SET_RANGE] = HART_RANGE_0_10_V;
	card->channels[7].input.state = HART_SAMPLE_GOOD;
	card->channels[7].raw = 9500;
	card->iio->active_scan_mask = &all;
	card->buffering = true;
	hart_card_cycle_done(card, 1, 0, 0);
	EXPECT_EQ(S32_MIN, pushed[7]);
	EXPECT_EQ(9500, pushed[15]);
}

TEST(any_voltage_range_gives_voltage_channels)
{
	channel_model.num_formats = 2;
	EXPECT_EQ(8 + 8 + 1, registered("rack", 0)->iio->num_channels);
}

TEST(each_card_has_a_label_of_its_own)
{
	EXPECT_STREQ("0000:00:08.0/2", registered("0000:00:08.0", 2)->iio->label);
	EXPECT_STREQ("0000:00:08.0/3", registered("0000:00:08.0", 3)->iio->label);
	EXPECT_STREQ("spi0.1", registered("spi0.1", HART_SLOT_NONE)->iio->label);
}

/* Like a chip's: an output of 16 bits, and an input of 24. Each spans 25 mA, and has no settings. */
static struct hart_card *mixed_card(void)
{
	static const struct hart_data_format dac = { .line = { 0, 65536, 0, 25000 } };
	static const struct hart_data_format adc = { .line = { 0, 1 << 24, 0, 25000 } };
	static const struct hart_channel_model output = { HART_TYPE_OUTPUT, .formats = &dac, 1 };
	static const struct hart_channel_model input = { HART_TYPE_INPUT, HART_CAP_UNLATCH,
							 .formats = &adc, 1 };

	model.num_channels = 3;
	model.channels[0] = &output;
	model.channels[1] = &input;
	model.channels[2] = &input;
	return registered("spi0.0", HART_SLOT_NONE);
}

TEST(inputs_and_outputs_on_one_card)
{
	struct hart_card *card = mixed_card();
	const unsigned long second_input = 0x2;
	struct hart_info info;

	ASSERT_EQ(3 + 1, card->iio->num_channels);
	EXPECT_TRUE(card->iio->channels[0].output);
	EXPECT_EQ(1, card->iio->channels[2].scan_index);
	hart_channel_info(&card->channels[0], &info);
	EXPECT_TRUE(info.type == HART_TYPE_OUTPUT && !info.caps);
	hart_channel_info(&card->channels[1], &info);
	EXPECT_TRUE(info.type == HART_TYPE_INPUT && info.caps == HART_CAP_UNLATCH);

	hart_channel_sample(&card->channels[2], 1 << 23, 0, clock_ns);
	EXPECT_EQ(12500, card->channels[2].readback);
	card->iio->active_scan_mask = &second_input;
	card->buffering = true;
	hart_card_cycle_done(card, 1, 0, 0);
	EXPECT_EQ(1 << 23, pushed[0]);
}

/* 25 mA / 2^24 is 0.00000149012 mA. */
TEST(the_scale_of_24_bits)
{
	struct iio_dev *iio = mixed_card()->iio;
	int val, val2;

	ASSERT_EQ(IIO_VAL_INT_PLUS_NANO,
		  hart_iio_read_raw(iio, &iio->channels[1], &val, &val2, IIO_CHAN_INFO_SCALE));
	EXPECT_EQ(0, val);
	EXPECT_EQ(1490, val2);
	EXPECT_TRUE(hart_count_converts(&hart_iio_channel(iio, &iio->channels[1])->scaling,
					(1 << 24) - 1));
}

TEST_HARNESS_MAIN
