// SPDX-License-Identifier: GPL-2.0
/* The Inline driver against terminals that use all the freedom that data sheet 6758_en_01 leaves. */

#include "lib/mailbox.h"

#include "cards/inline/inline.h"

static bool writes_echo(const struct exchange *x)
{
	return x->service == 2 && x->index == 0x8f && x->data[0] == 0x82 && x->data[6] == ECHO;
}

/* clang-format off */
FIXTURE(terminal) {};
/* clang-format on */

FIXTURE_SETUP(terminal)
{
	insert("ib-il-ai-2-hart");
	sim_set("0.0.0", "signal", "12");
	bind_driver(HART_MODEL_IB_IL_AI_2_HART);
	ASSERT_TRUE(WITHIN(2000, online(0) && online(1)));
}

FIXTURE_TEARDOWN(terminal)
{
}

TEST_F(terminal, a_stop_at_any_step_repeats_no_write)
{
	hart_channel_suspend(channel(0), true);
	hart_channel_suspend(channel(1), true);
	EXPECT_EQ(-1, stop_at_each_step("frozen", 150, 50));
	EXPECT_EQ(-1, stop_at_each_step("frozen", 600, 50));
	EXPECT_EQ(-1, stop_at_each_step("deaf", 600, 50));
}

TEST_F(terminal, it_recovers_from_noise_in_the_mailbox)
{
	u8 address[HART_ADDRESS_SIZE];

	memcpy(address, channel(0)->devices[0].id.address, sizeof(address));
	set(HART_SET_CARD_POLLING, 1);
	alter = make_noise;
	scan(100000);
	alter = NULL;
	scan(1000);
	EXPECT_EQ(HART_RESULT_REPLY, finish(ask_at(0, address, 1, NULL, 0)));
	EXPECT_EQ(0, rack_slot.card->error);
}

static u16 late_error;

static void fail_after_sending(struct exchange *x)
{
	if (writes_echo(x) && !x->error)
		x->error = late_error;
}

TEST_F(terminal, a_write_that_may_have_been_heard_is_not_called_refused)
{
	alter = fail_after_sending;
	late_error = 0x0801;
	EXPECT_EQ(HART_RESULT_UNKNOWN, finish(echo(0, 1)));
	late_error = 0x0602;
	EXPECT_EQ(HART_RESULT_UNKNOWN, finish(echo(0, 2)));
	EXPECT_EQ(2, sim_get("0.0.0", "heard[200]"));

	alter = NULL;
	sim_set("0.0", "no-supply", "yes");
	scan(100);
	EXPECT_EQ(HART_RESULT_NO_DEVICE, finish(echo(0, 3)));
}

TEST_F(terminal, command_109_is_refused_at_the_first_try)
{
	EXPECT_EQ(HART_RESULT_REFUSED,
		  finish(ask_at(0, channel(0)->devices[0].id.address, 109, (u8[]){ 1 }, 1)));
	EXPECT_EQ(1, sim_get("0.0", "refusals"));
}

static u64 mode_ends_at;

static bool slow_to_leave_its_mode(struct exchange *x)
{
	x->error = 0x0800;
	x->additional = 0x0020;
	return writes_echo(x) && clock_ns < mode_ends_at;
}

/* Section 14.3 gives each of five silent slaves three tries; section 18, 330 ms a try. */
TEST_F(terminal, a_request_outlasts_a_round_of_polling)
{
	hart_channel_suspend(channel(1), true);
	scan(100);
	mode_ends_at = clock_ns + HART_MSEC(5 * 3 * 330);
	intercept = slow_to_leave_its_mode;
	EXPECT_EQ(HART_RESULT_REPLY, finish(echo(0, 1)));
}

/* Section 14.3: "command not implemented" to command 108, from a device that had a malfunction. */
static void show_old_refusal(struct exchange *x)
{
	static const u8 refusal[] = { 0x86, 0x3e, 0x02, 0x0c, 0x77, 0x37, 108, 2, 64, 0x80 };

	if (x->index == 0xa0) {
		memcpy(x->reply, refusal, sizeof(refusal));
		x->reply_length = sizeof(refusal);
	}
}

TEST_F(terminal, a_refusal_to_burst_is_not_the_devices_status)
{
	alter = show_old_refusal;
	set(HART_SET_BURST, HART_BURST_ON);
	EXPECT_FALSE(WITHIN(3000, channel(0)->devices[0].alarms.active &
					  BIT_ULL(HART_ALARM_MALFUNCTION)));
	EXPECT_GT(sim_get("0.0", "bursts"), 0);
}

static bool table_written;

static void note_table(struct exchange *x)
{
	table_written |= x->service == 2 && x->index == 0xc3;
}

/* The host may come between a scan's answer and its beat. 12 mA is 15000 in the IB IL format. */
TEST_F(terminal, no_count_of_the_old_format_follows_a_new_one)
{
	set(HART_SET_FORMAT, HART_FORMAT_IB_IL);
	channel(0)->rescaling = true;
	alter = note_table;
	for (card_scan(); !table_written; card_scan())
		rack_serve();

	window[WORD_BEAT]--;
	rack_serve();
	channel(0)->rescaling = false;
	hart_input_forget(channel(0));
	window[WORD_BEAT]++;
	rack_serve();

	ASSERT_TRUE(WITHIN(3, channel(0)->input.state == HART_SAMPLE_GOOD));
	EXPECT_EQ(15000, channel(0)->raw);
}

static void limits_of_all_ones(struct exchange *x)
{
	if (x->service == 1 && x->index == 0xc3)
		memset(x->reply + 2, 0xff, 4);
}

TEST_F(terminal, limits_that_make_no_sense_are_not_adopted)
{
	rack_unbind();
	alter = limits_of_all_ones;
	bind_driver(HART_MODEL_IB_IL_AI_2_HART);
	ASSERT_TRUE(WITHIN(200, rack_slot.configured));
	EXPECT_EQ(3200, channel(0)->settings.value[HART_SET_OPEN_LIMIT]);
	EXPECT_EQ(22500, channel(0)->settings.value[HART_SET_OVERRANGE_LIMIT]);
}

TEST_F(terminal, a_multidrop_loop_shows_4_ma)
{
	sim_set("0.0.0.1", "present", "yes");
	sim_set("0.0.0.2", "present", "yes");
	scan(2);
	EXPECT_EQ(4000, channel(0)->raw);
}

static void drop_master_bit(struct exchange *x)
{
	if (x->service == 1 && x->index == 0x8f)
		x->reply[1] &= ~HART_ADDRESS_PRIMARY;
}

/* In section 17.4's example, the reply's address has lost its master bit. */
TEST_F(terminal, a_reply_is_for_the_primary_master_again)
{
	struct hart_request *req = echo(0, 1);

	alter = drop_master_bit;
	ASSERT_EQ(HART_RESULT_REPLY, finish(req));
	EXPECT_EQ(0xbe, req->frame[1]);
	EXPECT_EQ(0, hart_frame_xor(req->frame, req->length));
}

/* The object has 58 bytes, and this reply would need 8 + 2 + 49. */
TEST_F(terminal, a_write_whose_reply_is_cut_short_is_not_repeated)
{
	static const u8 data[49];

	EXPECT_EQ(HART_RESULT_UNKNOWN,
		  finish(ask_at(0, channel(0)->devices[0].id.address, ECHO, data, sizeof(data))));
	scan(500);
	EXPECT_EQ(1, sim_get("0.0.0", "heard[200]"));
}

TEST_HARNESS_MAIN
