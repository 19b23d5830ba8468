// SPDX-License-Identifier: GPL-2.0
/* A channel's queue and deadlines, in virtual time. The test is the back end. */

#include <kselftest_harness.h>

#include "cards/compact/of4ih.h"
#include "lib/core.h"

#define SECONDS(s) HART_MSEC(1000 * (s))

static const u8 read_frame[] = { 0x82, 0xbe, 0x02, 0x0c, 0x77, 0x37, 0x01, 0x00, 0x73 };
static const u8 write_frame[] = { 0x82, 0xbe, 0x02, 0x0c, 0x77, 0x37, 0x26, 0x00, 0x54 };
static const u8 read_reply[] = { 0x86, 0xbe, 0x02, 0x0c, 0x77, 0x37, 0x01, 0x02, 0x40, 0x00, 0x35 };

static void kick(void *priv, unsigned int channel)
{
}

/* With @bus_sleeps, the test writes the count later, in host_meanwhile(). */
static bool bus_sleeps;
static int bus_result;

static int output(void *priv, unsigned int channel)
{
	return bus_sleeps ? -EINPROGRESS : 0;
}

static const struct hart_ops ops = { .kick = kick, .output = output };
static const struct hart_channel_model channel_model = {
	.formats = of4ih_formats,
	.num_formats = OF4IH_FORMATS,
	.type = HART_TYPE_OUTPUT,
	.caps = HART_CAP_SUSPEND,
};

static const struct hart_model model = {
	.name = "card",
	.ops = &ops,
	HART_CHANNELS(1, &channel_model),
	.max_devices = 1,
	.max_request = 255,
	.stale_ms = 12000,
};

static struct hart_client a, b, c;
static struct hart_channel *ch;
static u8 taken[HART_FRAME_MAX];

/* clang-format off */
FIXTURE(channel) {};
/* clang-format on */

FIXTURE_SETUP(channel)
{
	ch = core_card(&model)->channels;
	hart_client_init(&a, true);
	hart_client_init(&b, true);
	hart_client_init(&c, true);
}

FIXTURE_TEARDOWN(channel)
{
}

static struct hart_request *ask(struct hart_client *client, const u8 *frame, u32 timeout_ms)
{
	return core_submit(ch, client, frame, sizeof(read_frame), timeout_ms);
}

static struct hart_client *serve(void)
{
	struct hart_client *client;

	if (!core_take(ch, taken))
		return NULL;
	client = core_request_out(ch)->client;
	core_reply(ch, read_reply, sizeof(read_reply));
	return client;
}

static void advance(u64 ns)
{
	core_advance(ch->card, ns);
}

static u8 pv_quality(void)
{
	struct hart_variables values = {};

	hart_cache_variables(ch, &values);
	return values.var[HART_VAR_PV].quality;
}

static void give_pv(void)
{
	hart_device_identified(ch, 0, &(struct hart_identity){ .address = { 1 } });
	hart_device_variable(ch, 0, HART_VAR_PV,
			     &(struct hart_variable){ .quality = HART_QUALITY_GOOD });
}

TEST_F(channel, files_take_turns)
{
	struct hart_client *const order[] = { &a, &b, &c, &a, &b, &a, &a, NULL };

	for (int i = 0; i < 4; i++)
		ask(&a, read_frame, 0);
	ask(&b, read_frame, 0);
	ask(&b, read_frame, 0);
	ask(&c, read_frame, 0);
	for (size_t i = 0; i < ARRAY_SIZE(order); i++)
		EXPECT_EQ(order[i], serve());
}

/* Each of a's requests has the wire for 3 s, and each of b's for 0.5 s. */
TEST_F(channel, a_file_with_long_requests_gets_fewer_turns)
{
	int turns_of_a = 0;

	for (int i = 0; i < HART_FILE_HANDLES; i++) {
		ask(&a, read_frame, 0);
		ask(&b, read_frame, 0);
	}
	while (!list_last_entry(&b.requests, struct hart_request, node)->result) {
		bool is_a = core_take(ch, taken) && core_request_out(ch)->client == &a;

		advance(HART_MSEC(is_a ? 3000 : 500));
		core_reply(ch, read_reply, sizeof(read_reply));
		turns_of_a += is_a;
	}
	/* Before b's last, b has had 7.5 s. That, and a lead of 2 s, is room for a to start four. */
	EXPECT_EQ(4, turns_of_a);
}

TEST_F(channel, readers_cannot_take_every_handle_from_a_writer)
{
	static struct hart_client readers[HART_CHANNEL_HANDLES / HART_FILE_HANDLES + 1];

	for (size_t i = 0; i < ARRAY_SIZE(readers); i++)
		hart_client_init(&readers[i], false);
	for (int i = 0; i < HART_CHANNEL_HANDLES; i++)
		ask(&readers[i / HART_FILE_HANDLES], read_frame, 0);
	EXPECT_EQ(-EBUSY, hart_queue_room(&ch->loop->queue, &readers[ARRAY_SIZE(readers) - 1]));

	for (int i = 0; i < HART_FILE_HANDLES; i++)
		ask(&a, write_frame, 0);
	EXPECT_EQ(-EBUSY, hart_queue_room(&ch->loop->queue, &b));
}

/* The card restarts, and its driver then reports a reply from before. */
TEST_F(channel, a_reply_with_an_old_id_answers_nothing)
{
	struct hart_request *first = ask(&a, write_frame, 0), *next = ask(&a, read_frame, 0);
	u64 old_id;

	hart_transaction_take(ch, taken, &old_id);
	hart_card_restarted(ch->card);
	EXPECT_EQ(HART_RESULT_UNKNOWN, first->result);
	ASSERT_NE(0, core_take(ch, taken));
	hart_transaction_end(ch, old_id, HART_OUTCOME_REPLY, read_reply, sizeof(read_reply));
	EXPECT_EQ(HART_RESULT_RUNNING, next->result);
}

TEST_F(channel, a_busy_card_costs_neither_the_turn_nor_an_attempt)
{
	struct hart_request *req = ask(&a, write_frame, 0);

	ask(&b, read_frame, 0);
	for (int i = 0; i < 100; i++) {
		core_take(ch, taken);
		ASSERT_EQ(req, core_request_out(ch));
		core_end(ch, HART_OUTCOME_POSTPONED);
	}
	EXPECT_EQ(HART_RESULT_CANCELLED, hart_request_release(ch, req));
}

TEST_F(channel, the_default_timeout_and_then_the_handle_timeout)
{
	struct hart_request *req = ask(&a, read_frame, 0);

	advance(SECONDS(120) - 1);
	EXPECT_EQ(HART_RESULT_RUNNING, req->result);
	advance(1);
	EXPECT_EQ(HART_RESULT_TIMEOUT, req->result);
	advance(SECONDS(10) - 1);
	EXPECT_EQ(1, a.count);
	advance(1);
	EXPECT_EQ(0, a.count);
	EXPECT_EQ(HART_NEVER, ch->timer_due);
}

TEST_F(channel, a_write_that_times_out_on_the_wire_is_unknown_and_its_reply_is_dropped)
{
	struct hart_request *req = ask(&a, write_frame, 500), *next = ask(&a, read_frame, 0);

	core_take(ch, taken);
	advance(HART_MSEC(500));
	EXPECT_EQ(HART_RESULT_UNKNOWN, req->result);
	EXPECT_EQ(0, core_take(ch, taken));
	core_reply(ch, read_reply, sizeof(read_reply));
	EXPECT_EQ(HART_RESULT_RUNNING, next->result);
	EXPECT_EQ(&a, serve());
}

TEST_F(channel, a_reply_to_another_command_is_refused)
{
	struct hart_request *req = ask(&a, write_frame, 0);

	serve();
	EXPECT_EQ(HART_RESULT_UNKNOWN, req->result);
	EXPECT_EQ(0, req->length);
	EXPECT_EQ(1, ch->counters[HART_COUNT_BAD_REPLIES]);
}

TEST_F(channel, requests_outlast_a_lost_card_by_three_seconds)
{
	struct hart_request *req = ask(&a, read_frame, 0);

	hart_card_set_lost(ch->card, true);
	advance(SECONDS(3) - 1);
	EXPECT_EQ(HART_RESULT_RUNNING, req->result);
	advance(1);
	EXPECT_EQ(HART_RESULT_CARD_LOST, req->result);
}

/* Whatever happens, in whatever order: one result each, and no write sent twice. */
TEST_F(channel, every_request_ends_exactly_once)
{
	struct hart_client *const clients[] = { &a, &b, &c };
	static bool sent[200000];
	u64 *count = ch->counters;

	srandom(1);
	for (size_t i = 0; i < ARRAY_SIZE(sent); i++) {
		struct hart_client *client = clients[random() % 3];
		struct hart_request *req = core_request_out(ch);
		int action = random() % 12;

		if (req && !req->transaction.is_read && action >= 8 && action <= 9) {
			ASSERT_FALSE(sent[req->transaction.id]);
			sent[req->transaction.id] = true;
		}
		if (action < 3 && !hart_queue_room(&ch->loop->queue, client))
			ask(client, random() % 2 ? read_frame : write_frame, 1 + random() % 5000);
		else if (action == 3 && client->count)
			hart_request_release(ch, list_first_entry(&client->requests,
								  struct hart_request, node));
		else if (action == 4)
			advance(HART_MSEC(random() % 300));
		else if (action == 5 || action == 6)
			core_take(ch, taken);
		else if (action == 7)
			core_end(ch, HART_OUTCOME_POSTPONED);
		else if (action == 8)
			core_reply(ch, read_reply, sizeof(read_reply));
		else if (action == 9 || action == 10)
			core_end(ch, action == 9 ? HART_OUTCOME_FAULT : HART_OUTCOME_FAULT_UNSENT);
		else if (action == 11 && random() % 50 == 0)
			hart_client_close(ch, client);
	}
	advance(SECONDS(20));

	EXPECT_EQ(0, ch->loop->queue.count);
	EXPECT_GT(count[HART_COUNT_REQUESTS], 10000);
	EXPECT_EQ(count[HART_COUNT_REQUESTS],
		  count[HART_COUNT_REPLIES] + count[HART_COUNT_UNKNOWN] +
			  count[HART_COUNT_TIMEOUTS] + count[HART_COUNT_CANCELLED] +
			  count[HART_COUNT_FAILED]);
}

TEST_F(channel, a_suspension_lapses_three_minutes_after_the_last_pass_through)
{
	ASSERT_EQ(0, hart_channel_suspend(ch, true));
	advance(SECONDS(170));
	ask(&a, read_frame, 0);
	serve();
	advance(SECONDS(180) - 1);
	EXPECT_TRUE(hart_channel_suspended(ch));
	advance(1);
	EXPECT_FALSE(hart_channel_suspended(ch));
}

TEST_F(channel, a_value_goes_stale_by_age_alone)
{
	give_pv();
	advance(SECONDS(12) - 1);
	EXPECT_EQ(HART_QUALITY_GOOD, pv_quality());
	advance(1);
	EXPECT_EQ(HART_QUALITY_STALE, pv_quality());

	/* Nor does it come back when its age passes 32 bits of milliseconds. */
	advance(HART_MSEC(1ULL << 32) - SECONDS(12));
	EXPECT_EQ(HART_QUALITY_STALE, pv_quality());
}

TEST_F(channel, a_device_has_time_to_start)
{
	give_pv();
	hart_cache_expect_silence(ch);
	hart_cache_powered(ch);
	advance(SECONDS(6) - 1);
	hart_loop_silent(ch);
	EXPECT_EQ(HART_STATE_SEARCHING, hart_channel_state(ch));
	advance(1);
	hart_loop_silent(ch);
	EXPECT_EQ(HART_STATE_DEVICE_LOST, hart_channel_state(ch));
}

TEST_F(channel, the_application_watchdog_counts_from_the_last_write)
{
	ch->settings.value[HART_SET_APP_WATCHDOG] = 2000;
	ch->settings.value[HART_SET_FAULT_MODE] = HART_SAFE_VALUE;
	for (int i = 0; i < 10; i++) {
		ASSERT_EQ(0, hart_output_write(ch, 15000));
		advance(SECONDS(2) - 1);
		ASSERT_EQ(15000, ch->raw);
	}

	/* A write that is refused does not feed it. */
	EXPECT_EQ(-ERANGE, hart_output_write(ch, 25000));
	advance(1);
	EXPECT_EQ(4000, ch->raw);
	EXPECT_EQ(BIT_ULL(HART_ALARM_APP_WATCHDOG), ch->alarms.active);
}

TEST_F(channel, the_application_watchdog_can_hold_the_last_state)
{
	ch->settings.value[HART_SET_APP_WATCHDOG] = 100;
	ASSERT_EQ(0, hart_output_write(ch, 15000));
	advance(SECONDS(1));
	EXPECT_EQ(15000, ch->raw);
	EXPECT_EQ(BIT_ULL(HART_ALARM_APP_WATCHDOG), ch->alarms.active);
}

static void bus_writes(void)
{
	advance(HART_MSEC(10));
	if (bus_result != -EINPROGRESS)
		hart_channel_output_done(ch, hart_channel_raw(ch), bus_result);
}

TEST_F(channel, a_write_on_a_bus_that_sleeps_waits_for_its_result)
{
	u64 start;

	bus_sleeps = true;
	host_meanwhile = bus_writes;
	EXPECT_EQ(0, hart_output_write(ch, 15000));

	bus_result = -EIO;
	EXPECT_EQ(-EIO, hart_output_write(ch, 16000));
	EXPECT_EQ(15000, hart_channel_raw(ch));

	bus_result = -EINPROGRESS;
	start = clock_ns;
	EXPECT_EQ(-ETIMEDOUT, hart_output_write(ch, 17000));
	EXPECT_EQ(SECONDS(1), clock_ns - start);
	EXPECT_EQ(15000, hart_channel_raw(ch));
}

TEST_HARNESS_MAIN
