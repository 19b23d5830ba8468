// SPDX-License-Identifier: GPL-2.0
/* The FLEX driver against modules that use all the freedom that publication 1794-UM063 leaves. */

#include "lib/mailbox.h"

#include "cards/flex/flex.h"

/* The HART 5 device on channel 0. */
static const u8 first_device[] = { 0x3e, 0x02, 0x0c, 0x77, 0x37 };

/* Table D.1, for group 1. */
static bool writes_buffer(const struct exchange *x)
{
	return x->service == 2 && x->index >= 0x6b && x->index <= 0x74;
}

static bool has_header(const struct exchange *x)
{
	return x->service == 1 && (x->index == 0x69 || (x->index >= 0x6b && x->index <= 0x74));
}

static bool writes_echo(const struct exchange *x)
{
	return writes_buffer(x) && x->data[1] == 0x82 && x->data[7] == ECHO;
}

static void card_scans(int count)
{
	while (count--)
		card_scan();
}

/* As another host would, while no driver uses the mailbox. */
static const u8 *mail(u16 service, u16 attribute, const char *data, size_t length)
{
	card_scans(2);
	*mailbox = (struct exchange){ service, attribute, 0, length };
	memcpy(mailbox->data, data, service == 2 ? length : 0);
	window[WORD_MAIL_SEQ]++;
	card_scans(20);
	return mailbox->reply;
}

static int calibrate(unsigned int index, enum hart_calibration_step step)
{
	char device[8];

	snprintf(device, sizeof(device), "0.0.%u", index);
	sim_set(device, "signal", step == HART_CAL_LOW ? "0" : "20");
	return hart_job_calibrate(channel(index), &client, &(struct hart_calibration){ step });
}

static int calibrate_whole(unsigned int index)
{
	return calibrate(index, HART_CAL_LOW)	       ?:
		       calibrate(index, HART_CAL_HIGH) ?:
							 calibrate(index, HART_CAL_SAVE);
}

static void reload(void)
{
	rack_unbind();
	bind_driver(HART_MODEL_1794_IE8H);
	scan(20);
}

/* Leaves the mailbox to the test's own requests. */
static void stop_polling(void)
{
	for (unsigned int i = 0; i < FLEX_CHANNELS; i++)
		hart_channel_suspend(channel(i), true);
	scan(300);
}

/* clang-format off */
FIXTURE(ie8h) {};
/* clang-format on */

FIXTURE_SETUP(ie8h)
{
	insert("1794-ie8h");
	bind_driver(HART_MODEL_1794_IE8H);
	ASSERT_TRUE(WITHIN(1000, online(0) && online(1) && online(2)));
}

FIXTURE_TEARDOWN(ie8h)
{
}

TEST_F(ie8h, a_stop_at_any_step_repeats_no_write)
{
	EXPECT_EQ(-1, stop_at_each_step("frozen", 150, 100));
	EXPECT_EQ(-1, stop_at_each_step("deaf", 600, 100));
}

TEST_F(ie8h, it_recovers_from_noise_in_the_mailbox)
{
	alter = make_noise;
	scan(100000);
	alter = NULL;
	scan(4000);
	EXPECT_EQ(HART_RESULT_REPLY, finish(ask_at(0, first_device, 1, NULL, 0)));
	EXPECT_EQ(0, rack_slot.card->error);
}

static unsigned int probed;

static void note_probes(struct exchange *x)
{
	if (writes_buffer(x) && x->data[1] == 0x02)
		probed |= BIT(x->data[2] & 7);
}

/* Appendix D promises a queue of four, and no modem for each loop. Loops 3 to 7 are empty. */
TEST_F(ie8h, empty_loops_take_turns_in_one_place_of_the_queue)
{
	for (unsigned int i = 0; i < 3; i++)
		hart_channel_suspend(channel(i), true);
	scan(300);
	sim_set("0.0", "most-queued", "0");
	alter = note_probes;
	scan(1000);
	EXPECT_EQ(1, sim_get("0.0", "most-queued"));
	EXPECT_EQ(0xf8, probed);
}

static void label_command_48(struct exchange *x)
{
	/* The status shows no frame, so every response is labelled until its frame is seen. */
	if (has_header(x) && (x->reply[0] & 7) == 1 && (x->index == 0x69 || x->reply[12] == 48))
		x->reply[0] += 2;
}

TEST_F(ie8h, response_source_3_answers_our_command_48)
{
	struct hart_request *req = ask_at(1, channel(1)->devices[0].id.address, 48, NULL, 0);

	alter = label_command_48;
	ASSERT_TRUE(WITHIN(300, req->result == HART_RESULT_REPLY));
	EXPECT_EQ(48, req->frame[6]);
}

static u8 echo_handle;

static bool overflow_of_scan_data(struct exchange *x)
{
	if (writes_echo(x) && !echo_handle)
		echo_handle = x->data[0];
	if (!has_header(x) || !echo_handle)
		return false;

	memcpy(x->reply, (u8[]){ 2, 0, echo_handle, 4, 0x20, 0 }, 6);
	x->reply_length = 6;
	intercept = NULL;
	return true;
}

TEST_F(ie8h, an_error_of_the_modules_own_scan_is_not_ours)
{
	stop_polling();
	intercept = overflow_of_scan_data;
	EXPECT_EQ(HART_RESULT_REPLY, finish(echo(0, 1)));
	scan(200);
	EXPECT_EQ(1, sim_get("0.0.0", "heard[200]"));
}

static void connection_lost(struct exchange *x)
{
	x->error = writes_echo(x) ? 0x07 : 0;
}

static bool no_resource_once(struct exchange *x)
{
	x->error = 0x02;
	if (writes_echo(x))
		intercept = NULL;
	return writes_echo(x);
}

TEST_F(ie8h, only_an_outright_refusal_repeats_a_write)
{
	alter = connection_lost;
	EXPECT_EQ(HART_RESULT_UNKNOWN, finish(echo(0, 1)));
	scan(300);
	EXPECT_EQ(1, sim_get("0.0.0", "heard[200]"));

	alter = NULL;
	intercept = no_resource_once;
	EXPECT_EQ(HART_RESULT_REPLY, finish(echo(0, 2)));
	EXPECT_EQ(2, sim_get("0.0.0", "heard[200]"));
}

static void allow_no_request(struct exchange *x)
{
	if (has_header(x))
		x->reply[4] &= ~0x20;
}

TEST_F(ie8h, a_request_waits_until_it_is_allowed_but_not_for_ever)
{
	struct hart_request *req;
	long requests;

	stop_polling();
	requests = sim_get("0.0", "group-1-requests");
	alter = allow_no_request;
	scan(110);
	req = echo(0, 1);
	scan(100);
	EXPECT_EQ(requests, sim_get("0.0", "group-1-requests"));
	EXPECT_EQ(HART_RESULT_REPLY, finish(req));
}

/* Assembly 21 has 8 bytes, too few for any frame. */
static void point_at_the_smallest(struct exchange *x)
{
	if (has_header(x))
		x->reply[0] = (x->reply[0] & 7) | 21 << 3;
}

static void no_source_without_a_frame(struct exchange *x)
{
	if (has_header(x) && x->reply[4] & 1)
		x->reply[0] &= ~7;
	if (x->index == 0x69 && x->reply[0] & 7) {
		x->reply[0] &= ~7;
		x->reply[4] |= 1;
	}
}

TEST_F(ie8h, an_assembly_access_error_leads_to_the_response)
{
	alter = point_at_the_smallest;
	EXPECT_EQ(HART_RESULT_REPLY, finish(echo(0, 1)));
	alter = no_source_without_a_frame;
	EXPECT_EQ(HART_RESULT_REPLY, finish(echo(0, 2)));
}

/* Hands the response over two bytes at a time, through assembly 21. */
static bool chain_in_pairs(struct exchange *x)
{
	static u8 frame[32] = { 0x86, 0xbe, 0x02, 0x0c, 0x77, 0x37, ECHO, 23, [30] = 0x5a };
	static size_t taken;

	if (writes_echo(x)) {
		echo_handle = x->data[0];
		frame[31] = hart_frame_xor(frame, 31);
		return true;
	}
	if (!has_header(x) || !echo_handle || taken == sizeof(frame))
		return false;

	memcpy(x->reply, (u8[]){ 1 | 21 << 3, 0, echo_handle, 0, 0x20, 0 }, 6);
	x->reply_length = x->length;
	if (x->index == 0x74) {
		memcpy(x->reply + 6, frame + taken, 2);
		taken += 2;
		x->reply[4] |= taken < sizeof(frame) ? 0x10 : 0;
	}
	return true;
}

TEST_F(ie8h, a_chain_of_sixteen_pieces)
{
	struct hart_request *req;

	stop_polling();
	intercept = chain_in_pairs;
	req = echo(0, 1);
	ASSERT_EQ(HART_RESULT_REPLY, finish(req));
	EXPECT_EQ(0x5a, req->frame[30]);
}

/* Appendix D promises routing by long address only. */
static void refuse_short_frames(struct exchange *x)
{
	if (has_header(x) && x->index != 0x69 && x->reply[6] == 0x06)
		x->reply[3] = 2;
}

TEST_F(ie8h, a_response_names_the_device_that_no_short_frame_reaches)
{
	alter = refuse_short_frames;
	reload();
	scan(1000);
	ASSERT_FALSE(online(0));
	EXPECT_EQ(HART_RESULT_REPLY, finish(ask_at(0, first_device, 1, NULL, 0)));
	EXPECT_TRUE(WITHIN(500, online(0)));
	EXPECT_EQ(0x0c7737, channel(0)->devices[0].id.device_id);
}

TEST_F(ie8h, a_new_groups_cold_start_and_old_responses_touch_no_request)
{
	const struct flex_card *card = rack_slot.priv;
	/* An unknown long address, under the handle that the driver uses next. */
	char stale[12] = "?\x82\x81\x00\x00\x00\x00\x01\x00\x02";
	struct hart_request *req;

	stop_polling();
	stale[0] = card->messages.last_handle + 1;
	for (int i = 0; i < 2; i++)
		mail(2, 0x80, stale, sizeof(stale));
	window[WORD_MAIL_SEQ] = rack_slot.window.mail_seq;
	window[WORD_MAIL_ACK] = rack_slot.window.mail_seq;

	set(HART_SET_ACCESS_GROUP, 2);
	req = echo(0, 1);
	EXPECT_EQ(HART_RESULT_REPLY, finish(req));
	EXPECT_EQ(3, sim_get("0.0", "group-2-requests"));
}

TEST_F(ie8h, another_hosts_lock_is_left_alone)
{
	long requests;

	rack_unbind();
	mail(2, 0x68, "\1", 2);
	requests = sim_get("0.0", "group-1-requests");
	bind_driver(HART_MODEL_1794_IE8H);
	set(HART_SET_LOCK, 1);
	ASSERT_TRUE(WITHIN(1000, online(0)));
	EXPECT_GT(sim_get("0.0", "group-2-requests"), 0);
	EXPECT_EQ(requests, sim_get("0.0", "group-1-requests"));

	rack_unbind();
	EXPECT_EQ(1, mail(1, 0x68, "", 2)[0]);
	EXPECT_EQ(0, mail(1, 0x75, "", 2)[0]);
}

static u8 grant;

static void watch_grant(struct exchange *x)
{
	if (x->service == 2 && x->index == 0x68)
		grant = x->data[0];
}

TEST_F(ie8h, unbinding_releases_the_lock_even_after_a_loss)
{
	alter = watch_grant;
	set(HART_SET_LOCK, 1);
	ASSERT_TRUE(WITHIN(100, grant == 1));
	sim_set("0.0", "fault", "frozen");
	ASSERT_TRUE(WITHIN(200, rack_slot.card->lost));
	rack_unbind();
	sim_set("0.0", "fault", "none");
	EXPECT_EQ(0, mail(1, 0x68, "", 2)[0]);
}

static u8 extended[4];

static void watch_extended(struct exchange *x)
{
	if (x->service == 2 && x->index == 0x66)
		memcpy(extended, x->data, sizeof(extended));
}

TEST_F(ie8h, a_change_made_during_adoption_reaches_the_module)
{
	struct hart_refusal why;
	struct hart_change change = { &why };

	rack_unbind();
	bind_driver(HART_MODEL_1794_IE8H);
	set(HART_SET_MAINS, 60);
	rack_slot.card->change = &change;
	alter = watch_extended;
	scan(100);
	/* Table 2.17: word 1, bit 5. */
	EXPECT_EQ(0, memcmp("\0\0\x20\0", extended, 4));
}

TEST_F(ie8h, a_reload_does_not_forget_a_half_calibrated_channel)
{
	ASSERT_EQ(0, calibrate(4, HART_CAL_LOW));
	scan(5);
	/* Chapter 5: the offset has made the gain invalid. */
	EXPECT_EQ(1, rack_slot.card->error);
	reload();
	EXPECT_EQ(-EUCLEAN, calibrate_whole(5));
	EXPECT_EQ(0, sim_get("0.0", "saves"));
	EXPECT_EQ(0, calibrate_whole(4));
	EXPECT_EQ(0, calibrate_whole(5));
	EXPECT_EQ(2, sim_get("0.0", "saves"));
}

TEST_F(ie8h, a_reload_does_not_forget_an_earlier_channel_either)
{
	ASSERT_EQ(0, calibrate(4, HART_CAL_LOW));
	ASSERT_EQ(0, calibrate(5, HART_CAL_LOW));
	reload();
	EXPECT_EQ(-EUCLEAN, calibrate_whole(5));
	EXPECT_EQ(0, sim_get("0.0", "saves"));

	sim_set("0.0", "restart", "yes");
	scan(20);
	EXPECT_EQ(0, calibrate_whole(6));
}

static bool never_idle(struct exchange *x)
{
	x->reply[0] = 0x81;
	x->reply_length = 4;
	return x->index == 0x67;
}

static bool answers_with_no_bytes(struct exchange *x)
{
	return x->index == 0x67;
}

/* Table 5.7: command 1 is pending. Table 5.2: the structure has four bytes. */
TEST_F(ie8h, no_command_is_written_unless_the_module_is_idle)
{
	intercept = never_idle;
	EXPECT_EQ(-ETIMEDOUT, calibrate(4, HART_CAL_LOW));
	intercept = answers_with_no_bytes;
	EXPECT_EQ(-EBADMSG, calibrate(4, HART_CAL_LOW));
	intercept = NULL;
	scan(100);
	EXPECT_EQ(0, rack_slot.card->error);
}

static bool another_tool_takes_channel_7(struct exchange *x)
{
	if (x->service == 2 && x->index == 0x67)
		x->data[1] = 0x80;
	return false;
}

TEST_F(ie8h, the_same_command_for_another_channel_is_a_conflict)
{
	sim_set("0.0.7", "signal", "0");
	intercept = another_tool_takes_channel_7;
	EXPECT_EQ(-EBUSY, calibrate(4, HART_CAL_LOW));
}

TEST_F(ie8h, local_faults_include_2_and_22_ma)
{
	sim_set("0.0.4", "signal", "2");
	sim_set("0.0.5", "signal", "22");
	scan(2);
	EXPECT_EQ(0x30, window[WORD_INPUT + 9] & 0x30);
	EXPECT_TRUE(channel(4)->alarms.active & BIT_ULL(HART_ALARM_OPEN_WIRE));
	EXPECT_TRUE(channel(5)->alarms.active & BIT_ULL(HART_ALARM_SHORT_CIRCUIT));
}

/* The first unlatch comes while the lead is still broken, and so does nothing. */
TEST(each_unlatch_gives_the_global_reset_a_falling_edge)
{
	insert("1794-oe8h");
	bind_driver(HART_MODEL_1794_OE8H);
	set(HART_SET_LATCH_ALARMS, 1);
	set(HART_SET_POWERDOWN, 0);

	for (int apart = 1; apart < 10; apart++) {
		sim_set("0.0.0", "wiring", "open");
		scan(20);
		rack_slot.card->model->ops->unlatch(rack_slot.priv, 0, 0);
		scan(1 + apart);
		sim_set("0.0.0", "wiring", "good");
		/* Table 2.13. */
		ASSERT_EQ(0x0100, window[WORD_INPUT] & 0x0100);
		rack_slot.card->model->ops->unlatch(rack_slot.priv, 0, 0);
		scan(20);
		ASSERT_EQ(0, window[WORD_INPUT] & 0x0100);
	}
}

TEST_HARNESS_MAIN
