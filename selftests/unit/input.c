// SPDX-License-Identifier: GPL-2.0
/* The analog alarms that the core supplies, in virtual time. The currents are NAMUR NE 43's. */

#include <kselftest_harness.h>

#include "lib/core.h"

#define ALARM(kind) BIT_ULL(HART_ALARM_##kind)
#define SET(id)	    ch->settings.value[HART_SET_##id]

static void kick(void *priv, unsigned int channel)
{
}

static const struct hart_ops ops = { .kick = kick };
static const struct hart_channel_model channel_model = {
	.type = HART_TYPE_INPUT,
	.caps = HART_CAP_UNLATCH,
};

static const struct hart_model model = {
	.name = "card",
	.ops = &ops,
	HART_CHANNELS(1, &channel_model),
	.max_devices = 1,
	.stale_ms = 20000,
};

static struct hart_channel *ch;

/* clang-format off */
FIXTURE(input) {};
/* clang-format on */

FIXTURE_SETUP(input)
{
	ch = core_card(&model)->channels;
}

FIXTURE_TEARDOWN(input)
{
}

/* Return: the alarms once the input has been at @ua for @ms. */
static u64 hold(s32 ua, u64 ms)
{
	hart_channel_input(ch, ua, 0, clock_ns);
	core_advance(ch->card, HART_MSEC(ms));
	hart_channel_input(ch, ua, 0, clock_ns);
	return ch->alarms.active;
}

TEST_F(input, the_bands_of_a_loop)
{
	static const struct {
		s32 ua;
		u64 alarms;
	} bands[] = {
		{ 0, ALARM(UNDER_RANGE) | ALARM(OPEN_WIRE) },
		{ 3600, ALARM(UNDER_RANGE) | ALARM(FAILURE_CURRENT) },
		{ 3601, ALARM(UNDER_RANGE) },
		{ 3900, ALARM(UNDER_RANGE) },
		{ 4000, 0 },
		{ 3990, 0 },
		{ 20010, 0 },
		{ 20500, ALARM(OVER_RANGE) },
		{ 20999, ALARM(OVER_RANGE) },
		{ 21000, ALARM(OVER_RANGE) | ALARM(FAILURE_CURRENT) },
		{ 22000, ALARM(OVER_RANGE) | ALARM(SHORT_CIRCUIT) },
		{ 20000, 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(bands); i++) {
		EXPECT_EQ(bands[i].alarms, hold(bands[i].ua, 4000))
		TH_LOG("%d uA", bands[i].ua);
	}
}

TEST_F(input, a_failure_current_must_last_four_seconds)
{
	EXPECT_EQ(ALARM(UNDER_RANGE), hold(3500, 3999));
	EXPECT_EQ(0, hold(12000, 1));
	EXPECT_EQ(ALARM(UNDER_RANGE), hold(3500, 3999));
	EXPECT_TRUE(hold(3500, 1) & ALARM(FAILURE_CURRENT));
}

static u32 flags(void)
{
	struct hart_status status = {};

	hart_channel_status(ch, &status);
	return status.flags;
}

TEST_F(input, a_failure_current_or_a_loop_fault_is_no_process_value)
{
	static const s32 bad[] = { 0, 3500, 21500, 25000 }, good[] = { 3800, 12000, 20500 };

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		hold(bad[i], 4000);
		EXPECT_EQ(HART_STATUS_ANALOG_BAD, flags());
	}
	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		hold(good[i], 4000);
		EXPECT_EQ(0, flags());
	}
}

TEST_F(input, nor_is_the_current_of_a_failed_device_or_card)
{
	hold(12000, 0);
	hart_device_identified(ch, 0, &(struct hart_identity){ .address = { 1 } });
	hart_device_status(ch, 0, 0, HART_DEVICE_STATUS_MALFUNCTION);
	EXPECT_EQ(HART_STATUS_ANALOG_BAD, flags());

	/* Whoever tests a loop wants to see the fixed current arrive. */
	hart_device_status(ch, 0, 0, HART_DEVICE_STATUS_CURRENT_FIXED);
	EXPECT_EQ(0, flags());

	ch->card->error = 0x221;
	EXPECT_EQ(HART_STATUS_ANALOG_BAD, flags());
	ch->card->error = HART_CARD_ERROR_HANDSHAKE;
	EXPECT_EQ(0, flags());
}

/* Bit 3 of byte 6 of command 48 is NE 107's failure. */
TEST_F(input, nor_is_it_with_a_failure_in_the_extended_status)
{
	hold(12000, 0);
	hart_device_identified(ch, 0, &(struct hart_identity){ .address = { 1 }, .revision = 7 });
	EXPECT_EQ(0, flags());
	hart_device_more_status(ch, 0, (const u8[]){ [6] = 0x08 }, 7);
	EXPECT_EQ(HART_STATUS_ANALOG_BAD, flags());
}

TEST_F(input, nor_that_of_a_hart_5_device_at_another_address_than_0)
{
	struct hart_identity id = { .address = { 1 },
				    .revision = 5,
				    .valid = HART_ID_POLL_ADDRESS };

	hold(4000, 0);
	hart_device_identified(ch, 0, &id);
	EXPECT_EQ(0, flags());
	id.poll_address = 3;
	hart_device_identified(ch, 0, &id);
	EXPECT_EQ(HART_STATUS_ANALOG_BAD, flags());
}

TEST_F(input, zero_is_a_good_value_from_0_to_20_ma)
{
	SET(RANGE) = HART_RANGE_0_20_MA;
	EXPECT_EQ(0, hold(0, 10000));
}

TEST_F(input, limits_with_a_deadband)
{
	SET(LOW_ALARM) = 1;
	SET(LOW_LIMIT) = 8000;
	SET(HIGH_ALARM) = 1;
	SET(HIGH_LIMIT) = 16000;
	SET(DEADBAND) = 500;
	EXPECT_EQ(0, hold(16000, 0));
	EXPECT_EQ(ALARM(HIGH_LIMIT), hold(16001, 0));
	EXPECT_EQ(ALARM(HIGH_LIMIT), hold(15501, 0));
	EXPECT_EQ(0, hold(15500, 0));
	EXPECT_EQ(ALARM(LOW_LIMIT), hold(7999, 0));
	EXPECT_EQ(ALARM(LOW_LIMIT), hold(8499, 0));
	EXPECT_EQ(0, hold(8500, 0));
}

TEST_F(input, a_latch_opens_only_when_the_cause_has_gone)
{
	SET(HIGH_ALARM) = 1;
	SET(HIGH_LIMIT) = 16000;
	SET(LATCH_ALARMS) = 1;
	hold(17000, 0);
	ASSERT_EQ(0, hart_channel_unlatch(ch, 0));
	EXPECT_EQ(ALARM(HIGH_LIMIT), hold(12000, 1000));
	ASSERT_EQ(0, hart_channel_unlatch(ch, 0));
	EXPECT_EQ(0, hold(12000, 0));
}

TEST_F(input, the_device_reports_another_current)
{
	SET(MISMATCH) = 200;
	EXPECT_EQ(0, hold(13000, 5000));

	/* 12.5 mA */
	hart_device_identified(ch, 0, &(struct hart_identity){ .address = { 1 } });
	hart_device_variable(ch, 0, HART_VAR_CURRENT,
			     &(struct hart_variable){ .value = 0x41480000,
						      .quality = HART_QUALITY_GOOD });
	EXPECT_EQ(0, hold(12700, 5000));
	EXPECT_EQ(0, hold(12701, 3999));
	EXPECT_EQ(ALARM(CURRENT_MISMATCH), hold(12701, 1));

	/* A stale report is no evidence. */
	EXPECT_EQ(0, hold(12701, 20000));
}

TEST_HARNESS_MAIN
