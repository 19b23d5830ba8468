// SPDX-License-Identifier: GPL-2.0
/* The Inline terminal's polling and burst modes, on channel 0 with one to five devices. */

#include "lib/mailbox.h"

/* Section 18's example. */
static const char *const addresses[] = { "1", "3", "7", "12", "14" };
static const char *const places[] = { "0.0.0", "0.0.0.1", "0.0.0.2", "0.0.0.3", "0.0.0.4" };

static void start(unsigned int devices)
{
	insert("ib-il-ai-2-hart");
	sim_set("0.0.1", "present", "no");
	for (unsigned int i = 0; devices > 1 && i < devices; i++) {
		sim_set(places[i], "present", "yes");
		sim_set(places[i], "poll-address", addresses[i]);
	}
	bind_driver(HART_MODEL_IB_IL_AI_2_HART);
}

static int change(enum hart_setting id, s32 value)
{
	return hart_config_set_one(channel(0), id, value, 0);
}

static struct hart_identity identity(unsigned int index)
{
	struct hart_identity id = { .index = index };

	hart_loop_identity(channel(0), &id);
	return id;
}

static struct hart_variable pv(unsigned int index)
{
	struct hart_variables values = { .index = index };

	hart_cache_variables(channel(0), &values);
	return values.var[HART_VAR_PV];
}

static struct hart_setting_status burst(void)
{
	return identity(0).settings[HART_DEVICE_SET_BURST];
}

static long polls_of_the_core(void)
{
	return channel(0)->counters[HART_COUNT_SCANS];
}

/* Return: how often the values are renewed in 20 s, after the 4 s that a new mode gets to bring any. */
static long updates(void)
{
	long before;

	scan(400);
	before = channel(0)->counters[HART_COUNT_UPDATES];
	scan(2000);
	return channel(0)->counters[HART_COUNT_UPDATES] - before;
}

/* clang-format off */
FIXTURE(multidrop) {};

FIXTURE_VARIANT(multidrop) {
	unsigned int devices;
	enum hart_setting setting;
	s32 value;
};

FIXTURE_VARIANT_ADD(multidrop, card_polls_3) { 3, HART_SET_CARD_POLLING, 1 };
FIXTURE_VARIANT_ADD(multidrop, card_polls_4) { 4, HART_SET_CARD_POLLING, 1 };
FIXTURE_VARIANT_ADD(multidrop, card_polls_5) { 5, HART_SET_CARD_POLLING, 1 };
FIXTURE_VARIANT_ADD(multidrop, core_polls_5) { 5, HART_SET_CARD_POLLING, 0 };
FIXTURE_VARIANT_ADD(multidrop, burst_on_5) { 5, HART_SET_BURST, HART_BURST_ON };
/* clang-format on */

FIXTURE_SETUP(multidrop)
{
	start(variant->devices);
	set(variant->setting, variant->value);
	/* The terminal cannot poll while the core searches and describes, so that has to end first. */
	scan(6000);
	ASSERT_TRUE(WITHIN(6000, !hart_pending_any(channel(0))));
	scan(1000);
}

FIXTURE_TEARDOWN(multidrop)
{
}

TEST_F(multidrop, each_device_has_its_poll_address)
{
	for (unsigned int i = 0; i < variant->devices; i++) {
		EXPECT_TRUE(identity(i).valid & HART_ID_POLL_ADDRESS);
		EXPECT_EQ(atoi(addresses[i]), identity(i).poll_address);
	}
}

TEST_F(multidrop, each_value_follows_its_device)
{
	/* 1.0 to 5.0 */
	static const u32 bits[] = { 0x3f800000, 0x40000000, 0x40400000, 0x40800000, 0x40a00000 };

	for (unsigned int i = 0; i < variant->devices; i++)
		sim_set(places[i], "pv", (char[]){ '1' + i, 0 });
	scan(1000);
	for (int seconds = 0; seconds < 70; seconds++, scan(100)) {
		for (unsigned int i = 0; i < variant->devices; i++) {
			ASSERT_EQ(bits[i], pv(i).value);
			ASSERT_EQ(HART_QUALITY_GOOD, pv(i).quality);
		}
	}
}

/* In a minute, the core has two probes of its search to send, and four reads of a status. */
TEST_F(multidrop, only_one_of_card_and_core_polls)
{
	bool card_polls = variant->setting == HART_SET_CARD_POLLING && variant->value;
	long before = polls_of_the_core();

	scan(6000);
	if (card_polls) {
		EXPECT_LE(polls_of_the_core() - before, 6);
	} else {
		EXPECT_EQ(0, sim_get("0.0", "polls"));
		EXPECT_GE(polls_of_the_core() - before, 60);
	}
}

TEST_F(multidrop, a_silent_device_is_lost_and_the_others_go_on)
{
	sim_set(places[1], "fault", "silent");
	ASSERT_TRUE(WITHIN(3000, channel(0)->devices[1].presence == HART_DEVICE_LOST));
	for (int seconds = 0; seconds < 60; seconds++, scan(100))
		ASSERT_EQ(HART_QUALITY_GOOD, pv(variant->devices - 1).quality);
	sim_set(places[1], "fault", "none");
	EXPECT_TRUE(WITHIN(5000, pv(1).quality == HART_QUALITY_GOOD));
}

/* Section 14.3: burst mode is for one device only. */
TEST(burst_mode_on_a_multidrop_loop_is_refused)
{
	start(2);
	scan(3000);
	ASSERT_EQ(0, change(HART_SET_BURST_ADDRESS, 1 + 3));
	ASSERT_EQ(0, change(HART_SET_BURST, HART_BURST_ON));
	EXPECT_TRUE(WITHIN(100, burst().state == HART_SETTING_CARD_REFUSED));
	scan(1000);
	EXPECT_EQ(0, sim_get("0.0.0", "heard[109]") + sim_get("0.0.0.1", "heard[109]"));
}

FIXTURE(one_device)
{
	long polled;
};

FIXTURE_SETUP(one_device)
{
	start(1);
	scan(3000);
	self->polled = updates();
	ASSERT_GT(self->polled, 20);
}

FIXTURE_TEARDOWN(one_device)
{
}

TEST_F(one_device, burst_mode_counts_as_taken_once_a_burst_has_come)
{
	ASSERT_EQ(0, change(HART_SET_BURST, HART_BURST_ON));
	ASSERT_TRUE(WITHIN(100, burst().state == HART_SETTING_PENDING));
	ASSERT_TRUE(WITHIN(500, burst().state == HART_SETTING_TAKEN));
	EXPECT_GT(sim_get("0.0", "bursts"), 0);

	ASSERT_EQ(0, change(HART_SET_BURST, HART_BURST_OFF));
	scan(200);
	EXPECT_EQ(HART_SETTING_TAKEN, burst().state);
	EXPECT_EQ(2, sim_get("0.0.0", "heard[109]"));
}

TEST_F(one_device, only_the_device_at_the_burst_address_bursts)
{
	ASSERT_EQ(0, change(HART_SET_BURST_ADDRESS, 1 + 3));
	ASSERT_EQ(0, change(HART_SET_BURST, HART_BURST_ON));
	scan(500);
	EXPECT_EQ(HART_SETTING_CARD_REFUSED, burst().state);
	EXPECT_EQ(0, sim_get("0.0.0", "heard[109]"));

	ASSERT_EQ(0, change(HART_SET_BURST_ADDRESS, 1 + 0));
	EXPECT_TRUE(WITHIN(500, burst().state == HART_SETTING_TAKEN && sim_get("0.0", "bursts")));
}

TEST_F(one_device, a_devices_refusal_is_named_and_polling_goes_on)
{
	sim_set("0.0.0", "refuses", "108 109");
	ASSERT_EQ(0, change(HART_SET_BURST, HART_BURST_ON));
	ASSERT_TRUE(WITHIN(500, burst().state == HART_SETTING_REFUSED));
	EXPECT_EQ(108, burst().command);
	EXPECT_EQ(64, burst().response_code);
	EXPECT_GE(updates(), self->polled * 9 / 10);
	EXPECT_EQ(HART_SETTING_REFUSED, burst().state);
}

TEST_F(one_device, so_is_its_silence)
{
	sim_set("0.0.0", "ignores", "108 109");
	ASSERT_EQ(0, change(HART_SET_BURST, HART_BURST_ON));
	ASSERT_TRUE(WITHIN(600, burst().state == HART_SETTING_UNANSWERED));
	EXPECT_GE(updates(), self->polled * 9 / 10);
}

/* Section 17.7: "no HART slave found". */
static bool refuse_every_mode(struct exchange *x)
{
	x->error = 0x0800;
	x->additional = 0x2020;
	return x->service == 2 && x->index == 0xc2 && (x->data[0] || x->data[1]);
}

TEST_F(one_device, so_is_the_terminals_refusal)
{
	intercept = refuse_every_mode;
	ASSERT_EQ(0, change(HART_SET_BURST, HART_BURST_ON));
	ASSERT_TRUE(WITHIN(500, burst().state == HART_SETTING_CARD_REFUSED));
	EXPECT_GE(updates(), self->polled * 9 / 10);
}

TEST_F(one_device, the_core_polls_if_the_terminal_will_not)
{
	intercept = refuse_every_mode;
	ASSERT_EQ(0, change(HART_SET_CARD_POLLING, 1));
	EXPECT_GE(updates(), self->polled * 9 / 10);
}

static u8 last_response[40];
static u16 last_length;

/* The terminal has left its mode, and goes on showing the last response. */
static void keep_the_last_response(struct exchange *x)
{
	if (x->index != 0xa0)
		return;
	if (x->reply_length) {
		last_length = x->reply_length;
		memcpy(last_response, x->reply, last_length);
	}
	x->reply_length = last_length;
	memcpy(x->reply, last_response, last_length);
}

/* In place of one read of the driver's, as another host would. */
static bool end_the_mode(struct exchange *x)
{
	if (x->index == 0xa0) {
		*x = (struct exchange){ .service = 2, .index = 0xc2, .subindex = 1, .length = 2 };
		intercept = NULL;
	}
	return false;
}

TEST_F(one_device, a_mode_that_someone_else_ends_is_started_again)
{
	alter = keep_the_last_response;
	ASSERT_EQ(0, change(HART_SET_CARD_POLLING, 1));
	scan(1000);
	intercept = end_the_mode;
	scan(100);
	sim_set("0.0.0", "pv", "1");
	EXPECT_TRUE(WITHIN(800, pv(0).value == 0x3f800000));
}

TEST_HARNESS_MAIN
