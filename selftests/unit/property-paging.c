// SPDX-License-Identifier: GPL-2.0
/* Messages of any length through the 1769sc driver, to a simulated module that is slow or stops. */

#include "lib/rack.h"
#include "lib/seed.h"
#include "lib/sim-card.h"

#define ECHO	    200
/* The most that a request holds, and that the device gives back. */
#define REQUEST_MAX 246
#define ECHO_MAX    241

static struct hart_channel *ch;
static struct hart_client client;
static u8 data[REQUEST_MAX];

/* How many passes the host makes for each scan, or the module for each pass. */
static int host_passes = 1, module_scans = 1;

static void pass(void)
{
	core_advance(ch->card, HART_MSEC(5));
	rack_serve();
}

static void scan(void)
{
	for (int i = between(1, module_scans); i; i--) {
		core_advance(ch->card, HART_MSEC(20));
		sim_card_scan(clock_ns / 1000);
	}
	for (int i = between(1, host_passes); i; i--)
		pass();
}

static bool await_device(void)
{
	for (int i = 0; i < 2000 && hart_channel_state(ch) != HART_STATE_ONLINE; i++)
		scan();
	return hart_channel_state(ch) == HART_STATE_ONLINE;
}

static bool start(void)
{
	u16 model = one_in(2) ? HART_MODEL_1769SC_OF4IH : HART_MODEL_1769SC_IF4IH;

	ch = rack_bind(sim_card_start(model), model)->channels;
	hart_client_init(&client, true);
	return await_device();
}

/* The core must take the echo for a write. */
static struct hart_request *echo(size_t count)
{
	u8 frame[HART_FRAME_MAX];

	random_bytes(data, count);
	sim_card_set(0, "heard", "0");
	sim_card_set(SIM_SLOT, "slow-reply", one_in(2) ? "yes" : "no");
	return core_submit(ch, &client, frame,
			   hart_frame_make(frame, ch->devices[0].id.address, HART_ADDRESS_SIZE,
					   ECHO, data, count),
			   0);
}

/* A reply that is not the echo counts as still running, which no test expects. */
static enum hart_result finish(struct hart_request *req, size_t count)
{
	bool right;

	while (req->result == HART_RESULT_RUNNING)
		scan();
	count = min(count, ECHO_MAX);
	right = req->result != HART_RESULT_REPLY ||
		(req->length == 11 + count && !memcmp(req->frame + 10, data, count));
	return right ? hart_request_release(ch, req) : HART_RESULT_RUNNING;
}

PROPERTY(every_length_crosses_once_whichever_side_is_slower)
{
	ASSERT_TRUE(start());
	for (size_t count = 0; count <= REQUEST_MAX; count++) {
		host_passes = one_in(2) ? 1 : between(2, 30);
		module_scans = one_in(2) ? 1 : between(2, 8);
		ASSERT_EQ(HART_RESULT_REPLY, finish(echo(count), count))
		TH_LOG("%zu bytes", count);
		ASSERT_EQ(1, sim_card_get(0, "heard[200]"));
	}
	EXPECT_EQ(0, sim_card_get(SIM_SLOT, "paging-errors"));
}

/* Return: false if the request had ended before that step. */
static bool freeze_at(struct hart_request *req, int step, int ms)
{
	for (; step && req->result == HART_RESULT_RUNNING; step--)
		scan();
	for (; ms > 0; ms -= 5)
		pass();
	return !step;
}

/* A module that stands still for a second is lost. */
PROPERTY(a_short_freeze_at_any_step_is_not_noticed)
{
	size_t count = between(40, 80);
	bool more = true;

	ASSERT_TRUE(start());
	for (int step = 0; more; step++) {
		struct hart_request *req = echo(count);

		more = freeze_at(req, step, between(10, 900));
		ASSERT_EQ(HART_RESULT_REPLY, finish(req, count))
		TH_LOG("step %d", step);
		ASSERT_EQ(1, sim_card_get(0, "heard[200]"));
	}
}

PROPERTY(a_long_freeze_at_any_step_repeats_no_write_and_mixes_no_replies)
{
	size_t count = between(30, 50);
	unsigned int unknown = 0;
	bool more = true;

	ASSERT_TRUE(start());
	for (int step = 0; more; step++) {
		struct hart_request *req = echo(count);
		enum hart_result result;
		long heard;

		more = freeze_at(req, step, between(1100, 4500));
		result = finish(req, count);
		ASSERT_NE(HART_RESULT_RUNNING, result);
		ASSERT_TRUE(await_device());
		/* By now a request that the module still had has gone out. */
		for (int i = 0; i < 100; i++)
			scan();

		heard = sim_card_get(0, "heard[200]");
		unknown += result == HART_RESULT_UNKNOWN;
		if (result != HART_RESULT_UNKNOWN || heard > 1)
			ASSERT_EQ(result == HART_RESULT_REPLY, heard)
		TH_LOG("step %d", step);
		ASSERT_EQ(HART_RESULT_REPLY, finish(echo(1), 1));
	}
	EXPECT_GT(unknown, 10);
}

TEST_HARNESS_MAIN
