// SPDX-License-Identifier: GPL-2.0
/*
 * On faults.plant, a card freezes after each step of each handshake, until the
 * driver counts it as lost. Then it thaws, or restarts. Outside a soak, a seeded
 * few steps are tried.
 */

#include <math.h>

#include "chance.h"
#include "harness.h"
#include "ledger.h"

#define SOAK_LIMIT_S 3600
/* A 1769sc is asked for its reply again and again, with the same steps each time. */
#define STEPS_MAX    40
#define EARLY_STEPS  6
#define SPARE	     1

FIXTURE(freeze)
{
	struct hart_chan *chan;
	struct ledger ledger;
	long frozen;
};

CARD_VARIANTS(freeze);

/* The steps are to be those of the handshake under test, and not of a search on another loop. */
FIXTURE_SETUP(freeze)
{
	struct hart_chan *other;

	chance_start(variant->b->number);
	self->chan = backend_online(variant->b);
	for (int i = 1; (other = backend_open(variant->b, i, HART_OPEN_WRITE)); i++) {
		ASSERT_EQ(0, configure(other, { HART_SET_ANALOG_ONLY, 1 }));
		hart_close(other);
	}
	hart_close(backend_online(variant->b));
	ledger_open(&self->ledger, variant->b, self->chan);
}

FIXTURE_TEARDOWN(freeze)
{
	plant_set("%s fault none", variant->b->place);
	ledger_audit(&self->ledger);
	EXPECT_TRUE(handles_balance(self->chan));
	EXPECT_GT(self->frozen, 0);
	TH_LOG("%ld freezes", self->frozen);
}

/* A trial is a step and a way to end the freeze: the step is half of its number, rounded up. */
#define for_each_trial(trial, few)                                                \
	for (long trial = soak_rounds() ? 1 : 1 + roll(2 * (few)), _last = trial; \
	     trial <= (soak_rounds() ? 2 * STEPS_MAX : _last); trial++)

static void arm(const struct backend *b, struct hart_chan *chan, long trial)
{
	if (hart_suspend(chan))
		exit(EXIT_FAILURE);
	plant_set("%s freeze-after %ld", b->place, (trial + 1) / 2);
}

static bool is_frozen(const struct backend *b)
{
	return !strcmp("frozen", plant_text("%s fault", b->place));
}

/* Return: whether the card had frozen at all. */
static bool release(const struct backend *b, struct hart_chan *chan, long trial)
{
	plant_set("%s freeze-after 0", b->place);
	if (!is_frozen(b))
		return false;
	if (!EVENTUALLY(status_of(chan).state == HART_STATE_CARD_LOST))
		exit(EXIT_FAILURE);
	plant_set(trial % 2 ? "%s fault none" : "%s restart yes", b->place);
	hart_close(backend_online(b));
	return true;
}

/* The Inline terminal has only two steps: a write, and a read that waits for the device. */
TEST_F_TIMEOUT(freeze, during_pass_through, SOAK_LIMIT_S)
{
	for_each_trial(trial, variant->b == &backends[BACKEND_IB_IL] ? 1 : EARLY_STEPS) {
		struct request requests[] = { ledger_echo(&self->ledger),
					      ledger_read(&self->ledger),
					      ledger_echo(&self->ledger) };
		uint64_t handle, replies = counter_of(self->chan, HART_COUNT_REPLIES);
		struct hart_transfer xfer;
		bool frozen;

		arm(variant->b, self->chan, trial);
		handle = submit(self->chan, requests[0], 0);
		ASSERT_EVENTUALLY(is_frozen(variant->b) ||
				  counter_of(self->chan, HART_COUNT_REPLIES) > replies);
		if (!is_frozen(variant->b))
			plant_set("%s freeze-after 0", variant->b->place);
		await_result(self->chan, handle, &xfer);
		ledger_result(&self->ledger, &requests[0], &xfer);
		frozen = release(variant->b, self->chan, trial);

		/* The card may still hold the first reply, and the same command comes again. */
		for (size_t i = 1; i < ARRAY_SIZE(requests); i++) {
			ASSERT_EQ(HART_RESULT_REPLY, transact(self->chan, requests[3 - i], &xfer));
			ledger_result(&self->ledger, &requests[3 - i], &xfer);
		}
		self->frozen += frozen;
		if (!frozen)
			break;
	}
}

/* Whether the card runs what the driver says that it does. An input's loop carries 12 mA. */
static bool agree(const struct backend *b, struct hart_chan *chan)
{
	if (b->output)
		return backend_current(b, SPARE) == (atoi(iio_read(chan, "powerdown")) ? 0 : 16000);
	return fabs(iio_value(chan) - 12) < 0.02;
}

TEST_F_TIMEOUT(freeze, during_a_change, SOAK_LIMIT_S)
{
	const struct backend *b = variant->b;
	struct hart_chan *chan = backend_ready(b, b->output ? SPARE : 0);
	struct change from = { HART_SET_FORMAT, HART_FORMAT_ENGINEERING },
		      to = { HART_SET_FORMAT, b == &backends[BACKEND_IB_IL] ? HART_FORMAT_IB_IL :
									      HART_FORMAT_PERCENT };

	if (b->output) {
		from = (struct change){ HART_SET_POWERDOWN, 1 };
		to = (struct change){ HART_SET_POWERDOWN, 0 };
		ASSERT_EQ(0, hart_output_set(chan, 16));
	}

	for_each_trial(trial, 1) {
		bool frozen;
		int err;

		ASSERT_EQ(0, configure(chan, from));
		ASSERT_EVENTUALLY(agree(b, chan));
		plant_set("%s history clear", b->place);
		arm(b, self->chan, trial);
		err = configure(chan, to);
		frozen = release(b, self->chan, trial);

		ASSERT_TRUE(!err || err == -ENOLINK);
		ASSERT_EQ(0, hart_get_config(chan, &last_config));
		ASSERT_EQ(err ? from.value : to.value, last_config.setting[to.id]);
		ASSERT_EVENTUALLY(agree(b, chan));
		if (b->output && err)
			EXPECT_STREQ("0", backend_history(b, SPARE));
		self->frozen += frozen;
		if (!frozen)
			break;
	}
	ASSERT_EQ(0, configure(chan, from));
}

/* After a restart the driver has the whole card to set up. */
TEST_F_TIMEOUT(freeze, during_its_start, SOAK_LIMIT_S)
{
	const struct backend *b = variant->b;
	struct hart_chan *chan = backend_ready(b, b->output ? SPARE : 0);

	if (b->output)
		backend_drive(b, SPARE, 16000);
	for_each_trial(trial, EARLY_STEPS) {
		if (trial > 2 * EARLY_STEPS)
			break;
		plant_set("%s restart yes", b->place);
		plant_set("%s history clear", b->place);
		plant_set("%s freeze-after %ld", b->place, (trial + 1) / 2);
		ASSERT_EVENTUALLY(is_frozen(b) ||
				  (hart_submit(self->chan, ledger_read(&self->ledger).bytes, 9, 300,
					       &(uint64_t){ 0 }) &&
				   false));
		self->frozen += release(b, self->chan, trial);
		ASSERT_EVENTUALLY(agree(b, chan));
		if (b->output)
			EXPECT_EQ(strlen(backend_history(b, SPARE)),
				  strspn(backend_history(b, SPARE), "0 16"));
	}
	hart_close(self->chan);
	self->chan = backend_online(b);
}

TEST_HARNESS_MAIN
