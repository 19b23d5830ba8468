// SPDX-License-Identifier: GPL-2.0
/* A card whose channels all differ: currents and voltages, in and out, and one that is unused. */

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

enum {
	VALVE,
	VOLTS,
	LOOP_IN,
	PLAIN_IN,
	UNUSED,
	OLD_VALVE,
	CHANNELS
};

static const struct hart_data_format currents[] = {
	{ HART_RANGE_4_20_MA, .line = { 4000, 20000, 4000, 20000 } },
	{ HART_RANGE_0_20_MA, .line = { 0, 20000, 0, 20000 } },
};

static const struct hart_data_format voltages[] = {
	{ HART_RANGE_0_10_V, .line = { 0, 10000, 0, 10000000 } },
	{ HART_RANGE_BIPOLAR_10_V, .line = { -10000, 10000, -10000000, 10000000 } },
};

/* clang-format off */
#define ANY	{ HART_SET_HANDLE_TIMEOUT }, \
		{ HART_SET_CARD_WATCHDOG, HART_SHARE_CARD, HART_CHOICES(0, 100, 250) }
#define NO_HART	{ HART_SET_ANALOG_ONLY, HART_CHOICES(1) }
#define OUTPUT	{ HART_SET_POWERDOWN }, { HART_SET_APP_WATCHDOG }, { HART_SET_FAULT_VALUE }
#define MODES	{ HART_SET_FAULT_MODE, HART_CHOICES(HART_SAFE_HOLD, HART_SAFE_VALUE, HART_SAFE_OFF) }

static const struct hart_model_setting valve[] = { ANY, OUTPUT, MODES };
static const struct hart_model_setting volts[] = {
	ANY, OUTPUT, MODES, NO_HART, { HART_SET_RANGE, HART_CHOICES(HART_RANGE_0_10_V) },
};
static const struct hart_model_setting input[] = { ANY, { HART_SET_RANGE } };
static const struct hart_model_setting unused[] = { ANY, NO_HART };
static const struct hart_model_setting old_valve[] = { ANY, OUTPUT, { HART_SET_FAULT_MODE } };

#define KIND(type, list) type, .settings = list, .num_settings = ARRAY_SIZE(list)

static const struct hart_channel_model kinds[CHANNELS] = {
	[VALVE] = { KIND(HART_TYPE_OUTPUT, valve), currents, 1, .measures_current = true },
	[VOLTS] = { KIND(HART_TYPE_OUTPUT, volts), voltages, 2, .measures_current = true },
	[LOOP_IN] = { KIND(HART_TYPE_INPUT, input), currents, 1 },
	[PLAIN_IN] = { KIND(HART_TYPE_INPUT, input), currents, 2 },
	[UNUSED] = { KIND(HART_TYPE_NONE, unused) },
	[OLD_VALVE] = { KIND(HART_TYPE_OUTPUT, old_valve), currents, 1 },
};

/* clang-format on */

static struct hart_card *card;
static struct hart_refusal why;
static s32 driven[CHANNELS];

static void configure(void *priv)
{
	hart_card_configured(card, 0, NULL);
}

static int output(void *priv, unsigned int channel)
{
	driven[channel] = hart_channel_raw(&card->channels[channel]);
	return 0;
}

static void kick(void *priv, unsigned int channel)
{
}

static const struct hart_ops ops = { configure, output, kick };
static struct hart_model model = { "chip", &ops, .max_devices = 1, .max_request = HART_FRAME_MAX,
				   .polled_by_core = true };

static void make_card(unsigned int num_channels)
{
	model.num_channels = num_channels;
	for (unsigned int i = 0; i < num_channels; i++)
		model.channels[i] = &kinds[i];
	card = devm_hart_card_alloc_node(NULL, NULL, &model, NULL);
	if (devm_hart_card_register(card, "spi0.0", HART_SLOT_NONE))
		abort();
}

static int change(unsigned int channel, enum hart_setting id, s32 value)
{
	struct hart_settings new = card->channels[channel].settings;

	new.value[id] = value;
	return hart_config_change(&card->channels[channel], &new, HART_CONFIG_SHARED, &why);
}

static struct hart_status status_of(unsigned int channel)
{
	struct hart_status status = {};

	hart_channel_status(&card->channels[channel], &status);
	return status;
}

static const struct iio_chan_spec *spec_of(enum iio_chan_type type, bool is_output, int channel)
{
	for (int i = 0; i < card->iio->num_channels; i++) {
		const struct iio_chan_spec *spec = &card->iio->channels[i];

		if (spec->type == type && spec->output == is_output && spec->channel == channel)
			return spec;
	}
	return NULL;
}

/* Return: the attribute in millionths, or a negative error. */
static s64 read_micro(const struct iio_chan_spec *spec, long mask)
{
	int val = 0, nano = 0, ret = hart_iio_read_raw(card->iio, spec, &val, &nano, mask);

	return ret < 0 ? ret : val * 1000000LL + nano / 1000;
}

TEST(every_default_is_valid)
{
	struct hart_channel *ch;

	make_card(CHANNELS);
	hart_for_each_channel(ch, card) {
		EXPECT_EQ(0, hart_channel_check(ch, hart_channel_settings(ch), &why));
		EXPECT_EQ(0, hart_setting(ch, HART_SET_CARD_WATCHDOG));
	}
	EXPECT_EQ(4000, status_of(VALVE).output);
	EXPECT_EQ(4000, hart_setting(&card->channels[VALVE], HART_SET_FAULT_VALUE));
	EXPECT_EQ(0, status_of(VOLTS).output);
	EXPECT_EQ(0, hart_setting(&card->channels[VOLTS], HART_SET_FAULT_VALUE));
}

TEST(a_channel_without_hart)
{
	static const u8 request[] = { 0x82, 0x80, 0, 0, 0, 1, 0, 0, 0x03 };
	struct hart_transfer xfer = { .length = sizeof(request) };
	struct hart_client client = {};
	u8 frame[HART_FRAME_MAX];
	struct hart_request *req;
	struct hart_channel *ch;

	make_card(CHANNELS);
	ch = &card->channels[UNUSED];
	core_advance(card, HART_MSEC(5000));
	EXPECT_EQ(HART_STATE_OFF, status_of(UNUSED).state);
	EXPECT_EQ(HART_STATE_OFF, status_of(VOLTS).state);
	EXPECT_EQ(0, core_take(ch, frame));

	memcpy(xfer.frame, request, sizeof(request));
	req = hart_request_new(ch, &xfer, true);
	ASSERT_FALSE(IS_ERR(req));
	EXPECT_EQ(-ENETDOWN, hart_request_submit(ch, &client, req));
	kfree(req);
	EXPECT_EQ(-EOPNOTSUPP, change(UNUSED, HART_SET_ANALOG_ONLY, 0));
	EXPECT_STREQ("this channel has no HART", why.cause);
	EXPECT_EQ(-EOPNOTSUPP, change(UNUSED, HART_SET_RETRIES, 1));
	EXPECT_STREQ("this channel has no such setting", why.cause);
}

TEST(a_watchdog_with_a_few_periods)
{
	make_card(CHANNELS);
	EXPECT_EQ(-EOPNOTSUPP, change(VALVE, HART_SET_CARD_WATCHDOG, 50));
	EXPECT_STREQ("this channel takes only 0, 100 or 250", why.cause);
	EXPECT_EQ(0, change(VALVE, HART_SET_CARD_WATCHDOG, 250));
	EXPECT_EQ(250, hart_setting(&card->channels[UNUSED], HART_SET_CARD_WATCHDOG));
}

TEST(a_voltage_output_falls_to_a_negative_fault_value)
{
	make_card(CHANNELS);
	ASSERT_EQ(0, change(VOLTS, HART_SET_FAULT_MODE, HART_SAFE_VALUE));
	EXPECT_EQ(-ERANGE, change(VOLTS, HART_SET_FAULT_VALUE, -2500000));
	ASSERT_EQ(0, change(VOLTS, HART_SET_RANGE, HART_RANGE_BIPOLAR_10_V));
	EXPECT_EQ(0, status_of(VOLTS).output);
	ASSERT_EQ(0, change(VOLTS, HART_SET_FAULT_VALUE, -2500000));
	ASSERT_EQ(0, change(VOLTS, HART_SET_APP_WATCHDOG, 100));
	ASSERT_EQ(0, change(VOLTS, HART_SET_POWERDOWN, 0));

	ASSERT_EQ(0, hart_output_write(&card->channels[VOLTS], 7500));
	hart_channel_readback(&card->channels[VOLTS], 7500);
	EXPECT_EQ(7500000, status_of(VOLTS).output);
	EXPECT_EQ(7500000, status_of(VOLTS).analog);
	core_advance(card, HART_MSEC(100));
	EXPECT_EQ(-2500, driven[VOLTS]);
}

TEST(a_current_keeps_its_own_limits)
{
	make_card(CHANNELS);
	EXPECT_EQ(-ERANGE, change(VALVE, HART_SET_FAULT_VALUE, 25001));
	EXPECT_STREQ("25001 is outside 0 to 25000", why.cause);
	EXPECT_EQ(-ERANGE, change(VALVE, HART_SET_FAULT_VALUE, -1));
}

TEST(the_fault_mode_off)
{
	make_card(CHANNELS);
	EXPECT_EQ(-EOPNOTSUPP, change(OLD_VALVE, HART_SET_FAULT_MODE, HART_SAFE_OFF));
	ASSERT_EQ(0, change(VALVE, HART_SET_FAULT_MODE, HART_SAFE_OFF));
	ASSERT_EQ(0, change(VALVE, HART_SET_APP_WATCHDOG, 100));
	ASSERT_EQ(0, change(VALVE, HART_SET_POWERDOWN, 0));
	ASSERT_EQ(0, hart_output_write(&card->channels[VALVE], 12000));

	core_advance(card, HART_MSEC(99));
	EXPECT_EQ(12000, driven[VALVE]);
	core_advance(card, HART_MSEC(1));
	EXPECT_EQ(0, driven[VALVE]);
	EXPECT_EQ(0, status_of(VALVE).output);
	ASSERT_EQ(0, hart_output_write(&card->channels[VALVE], 8000));
	EXPECT_EQ(8000, driven[VALVE]);
}

static void let_time_pass(void)
{
	clock_ns += HART_MSEC(10);
}

TEST(a_measured_current)
{
	const struct iio_chan_spec *spec;
	struct hart_channel *ch;

	host_meanwhile = let_time_pass;
	make_card(CHANNELS);
	ch = &card->channels[VOLTS];
	spec = spec_of(IIO_CURRENT, false, VOLTS);
	ASSERT_NE(NULL, spec);
	EXPECT_EQ(NULL, spec_of(IIO_CURRENT, false, OLD_VALVE));
	EXPECT_TRUE(!spec->num_event_specs && !spec->ext_info);
	EXPECT_EQ(1000, read_micro(spec, IIO_CHAN_INFO_SCALE));
	EXPECT_EQ(0, read_micro(spec, IIO_CHAN_INFO_OFFSET));
	EXPECT_EQ(-EIO, read_micro(spec, IIO_CHAN_INFO_RAW));

	hart_channel_measured(ch, -1234);
	EXPECT_EQ(-1234000000LL, read_micro(spec, IIO_CHAN_INFO_RAW));
	hart_channel_unmeasured(ch);
	EXPECT_EQ(-EIO, read_micro(spec, IIO_CHAN_INFO_RAW));
	hart_channel_measured(ch, 1);
	hart_card_restarted(card);
	EXPECT_EQ(-EIO, read_micro(spec, IIO_CHAN_INFO_RAW));
	hart_channel_measured(ch, 1);
	hart_card_set_lost(card, true);
	EXPECT_EQ(-ENOLINK, read_micro(spec, IIO_CHAN_INFO_RAW));
}

TEST(the_buffer_has_inputs_and_then_measurements)
{
	const unsigned long all = 0xf;

	make_card(CHANNELS);
	hart_channel_sample(&card->channels[LOOP_IN], 9000, 0, clock_ns);
	hart_channel_measured(&card->channels[VALVE], 11990);
	card->iio->active_scan_mask = &all;
	card->buffering = true;
	hart_card_cycle_done(card, 1, 0, 0);
	EXPECT_EQ(9000, pushed[0]);
	EXPECT_EQ(S32_MIN, pushed[1]);
	EXPECT_EQ(11990, pushed[2]);
	EXPECT_EQ(S32_MIN, pushed[3]);
	EXPECT_EQ(4, card->iio->channels[card->iio->num_channels - 1].scan_index);
}

TEST(a_card_of_outputs_has_a_buffer_and_its_rate)
{
	const struct iio_chan_spec *spec;

	make_card(VOLTS + 1);
	spec = spec_of(IIO_CURRENT, false, VALVE);
	EXPECT_NE(NULL, card->sample_ops);
	EXPECT_EQ(BIT(IIO_CHAN_INFO_SAMP_FREQ), spec->info_mask_shared_by_all);
	hart_card_cycle_done(card, 1, 0, HART_MSEC(20));
	EXPECT_EQ(50000000, read_micro(spec, IIO_CHAN_INFO_SAMP_FREQ));
}

TEST(a_shared_list_has_the_words_of_its_own_type)
{
	char words[64];

	make_card(CHANNELS);
	hart_iio_show_words(card->iio, HART_SET_RANGE, spec_of(IIO_CURRENT, false, LOOP_IN), words);
	EXPECT_STREQ("4-20mA 0-20mA\n", words);
	hart_iio_show_words(card->iio, HART_SET_RANGE, spec_of(IIO_VOLTAGE, true, VOLTS), words);
	EXPECT_STREQ("+-10V 0-10V\n", words);
}

TEST_HARNESS_MAIN
