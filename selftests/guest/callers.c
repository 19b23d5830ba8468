// SPDX-License-Identifier: GPL-2.0
/* On faults.plant, callers are killed or interrupted inside each ioctl. */

#include <linux/tty.h>
#include <signal.h>
#include <sys/ioctl.h>

#include "caller.h"
#include "harness.h"
#include "ledger.h"

#define for_each_signal(number) for (int number = SIGKILL; number <= SIGUSR1; number++)

_Static_assert(SIGUSR1 - SIGKILL == 1, "for_each_signal");

union argument {
	struct hart_transfer xfer;
	struct hart_config config;
	struct hart_object object;
	struct hart_calibration step;
};

FIXTURE(caller)
{
	struct hart_chan *chan;
	struct ledger ledger;
	union argument *arg;
};

BACKEND_VARIANTS(caller);

FIXTURE_SETUP(caller)
{
	self->chan = backend_online(variant->b);
	self->arg = shared_memory(sizeof(*self->arg));
	ledger_open(&self->ledger, variant->b, self->chan);
}

/* Whatever was done to its callers, the channel is whole. */
FIXTURE_TEARDOWN(caller)
{
	if (variant->b->card)
		plant_set("%s fault none", variant->b->place);
	hart_close(backend_online(variant->b));
	EXPECT_TRUE(ledger_reaches(&self->ledger, self->chan));
	ledger_audit(&self->ledger);
	EXPECT_TRUE(handles_balance(self->chan));
	EXPECT_EQ(0, configure(self->chan, { HART_SET_VARIABLE_COUNT, 0 }));
	EXPECT_TRUE(chips_saw_no_broken_rule());
}

static struct hart_transfer *transfer_of(union argument *arg, const struct request *request)
{
	arg->xfer = (struct hart_transfer){ .length = request->length };
	memcpy(arg->xfer.frame, request->bytes, request->length);
	return &arg->xfer;
}

#define NO_DEADLINE INT64_MAX

/*
 * The caller gets the signal once it is inside its ioctl, or at @deadline wherever it then is.
 * Return: false if it got no signal.
 */
static bool signal_inside(pid_t caller, int number, int64_t deadline)
{
	if (!EVENTUALLY(caller_inside(caller) || now_us() > deadline))
		return false;
	return !kill(caller, number);
}

static int outcome(int number)
{
	return number == SIGKILL ? -SIGKILL : EINTR;
}

/* The rest take no argument. Here each gets zeros, and gives this if the channel has the call. */
static const struct {
	unsigned long request;
	int error;
	unsigned int cap;
} ioctls[] = {
	{ HART_IOC_GET_INFO },
	{ HART_IOC_GET_STATUS },
	{ HART_IOC_GET_IDENTITY },
	{ HART_IOC_GET_VARIABLES },
	{ HART_IOC_GET_COUNTERS },
	{ HART_IOC_GET_CONFIG },
	{ HART_IOC_READ_OBJECT, -1, HART_CAP_READ_OBJECT },
	{ HART_IOC_SUBMIT, EBADMSG },
	{ HART_IOC_FETCH, EAGAIN },
	{ HART_IOC_CANCEL, ENOENT },
	{ HART_IOC_TRANSFER, EBADMSG },
	{ HART_IOC_SET_CONFIG, ERANGE },
	{ HART_IOC_UNLATCH, 0, HART_CAP_UNLATCH },
	{ HART_IOC_CALIBRATE, -1, HART_CAP_CALIBRATE },
};

TEST_F(caller, waiting_for_its_buffer)
{
	static const union argument zeros;

	for (size_t i = 0; i < ARRAY_SIZE(ioctls); i++) {
		bool has = (hart_info(self->chan)->caps & ioctls[i].cap) == ioctls[i].cap;

		for_each_signal(number) {
			pid_t caller = caller_starve(hart_fd(self->chan), ioctls[i].request);

			/* It holds no lock that anyone else needs. */
			ASSERT_EQ(0, configure(self->chan, { HART_SET_VARIABLE_COUNT, 0 }));

			/* Those that would wait for the card have tests of their own. */
			if (number == SIGKILL || (has && ioctls[i].error < 0)) {
				ASSERT_TRUE(signal_inside(caller, SIGKILL, NO_DEADLINE));
				ASSERT_EQ(-SIGKILL, caller_end(caller));
				continue;
			}
			kill(caller, number);
			caller_feed(&zeros, sizeof(zeros));
			ASSERT_EQ(has ? ioctls[i].error : EOPNOTSUPP, caller_end(caller))
			TH_LOG("ioctl %#lx", ioctls[i].request);
		}
	}
}

TEST_F(caller, looping_on_those_without_an_argument)
{
	for_each_signal(number) {
		struct hart_chan *own = backend_ready(variant->b, 0);
		long *laps = shared_memory(sizeof(*laps));
		pid_t caller = fork();

		while (!caller) {
			ioctl(hart_fd(own), HART_IOC_RECORD);
			ioctl(hart_fd(own), HART_IOC_SUSPEND);
			ioctl(hart_fd(own), HART_IOC_RESUME);
			ioctl(hart_fd(own), HART_IOC_RESCAN);
			++*laps;
		}
		hart_close(own);
		ASSERT_EVENTUALLY(__atomic_load_n(laps, __ATOMIC_RELAXED) > 3);
		kill(caller, number);
		ASSERT_EQ(-number, caller_end(caller));
	}
}

TEST_F(caller, waiting_for_a_handle_or_in_the_queue)
{
	static const uint8_t data[45];
	struct request slow = request_for(self->chan, 14, data, sizeof(data));

	for (int ahead = HART_FILE_HANDLES - 1; ahead <= HART_FILE_HANDLES; ahead++) {
		struct hart_chan *own = backend_ready(variant->b, 0);

		for (int i = 0; i < ahead; i++)
			submit(own, slow, 0);
		for_each_signal(number) {
			struct request request = ledger_write(&self->ledger);
			pid_t caller = caller_start(hart_fd(own), HART_IOC_TRANSFER,
						    transfer_of(self->arg, &request));

			ASSERT_TRUE(signal_inside(caller, number, NO_DEADLINE));
			ASSERT_EQ(outcome(number), caller_end(caller));
			EXPECT_EQ(ahead, status_of(own).handles);
		}
		hart_close(own);
	}
}

TEST_F(caller, whose_write_is_on_the_wire)
{
	static const uint8_t data[45];

	for_each_signal(number) {
		struct request request = request_for(self->chan, LEDGER_ECHO, data, sizeof(data));
		long heard = plant_get("%s heard[%d]", variant->b->device, LEDGER_ECHO);
		pid_t caller = caller_start(hart_fd(self->chan), HART_IOC_TRANSFER,
					    transfer_of(self->arg, &request));
		int ended;

		ASSERT_EVENTUALLY(plant_get("%s heard[%d]", variant->b->device, LEDGER_ECHO) >
				  heard);
		kill(caller, number);
		ended = caller_end(caller);
		if (ended) {
			ASSERT_EQ(-SIGKILL, ended);
			ledger_abandon(&self->ledger, &request);
		} else {
			ASSERT_TRUE(self->arg->xfer.result == HART_RESULT_REPLY ||
				    !variant->b->card);
			ledger_result(&self->ledger, &request, &self->arg->xfer);
		}
	}
}

/*
 * The driver gives a change up when the card has ignored it for 2 s. So the card is deaf for at
 * most 1.7 s, and has the remaining 0.3 s to answer.
 */
#define DEAF_LIMIT_US 1700000

/*
 * A change goes to its end, so that a caller who lives learns what became of it. Another caller
 * waits behind it, and can be interrupted.
 * Return: false if the guest was so slow that the driver may have given the change up.
 */
static bool signal_in_a_change(struct __test_metadata *_metadata, FIXTURE_DATA(caller) * self,
			       const struct backend *b, int number)
{
	struct hart_config *config = &self->arg->config;
	struct hart_chan *own = backend_ready(b, 1);
	bool analog_only = number == SIGKILL, in_time;
	int changer_ended, waiter_ended;
	pid_t changer, waiter;
	int64_t deadline;

	ASSERT_EQ(0, configure(own, { HART_SET_ANALOG_ONLY, !analog_only }));
	ASSERT_EQ(0, hart_get_config(own, config));
	config->setting[HART_SET_ANALOG_ONLY] = analog_only;

	plant_set("%s fault deaf", b->place);
	deadline = now_us() + DEAF_LIMIT_US;
	changer = caller_start(hart_fd(own), HART_IOC_SET_CONFIG, config);
	ASSERT_TRUE(signal_inside(changer, number, deadline));
	waiter = caller_start(hart_fd(self->chan), HART_IOC_RESCAN, NULL);
	ASSERT_TRUE(signal_inside(waiter, number, deadline));
	waiter_ended = caller_end(waiter);
	plant_set("%s fault none", b->place);
	in_time = now_us() <= deadline;
	changer_ended = caller_end(changer);

	if (in_time) {
		EXPECT_EQ(outcome(number), waiter_ended);
		EXPECT_EQ(number == SIGKILL ? -SIGKILL : 0, changer_ended);
		EXPECT_EQ(analog_only, status_of(own).state == HART_STATE_OFF);
	} else {
		TH_LOG("the card was deaf for too long, so the trial does not count");
	}
	hart_close(own);
	return in_time;
}

static void in_a_change(struct __test_metadata *_metadata, FIXTURE_DATA(caller) * self,
			const struct backend *b)
{
	for_each_signal(number) {
		ASSERT_EVENTUALLY(signal_in_a_change(_metadata, self, b, number));
	}
}

static void in_a_job(struct __test_metadata *_metadata, FIXTURE_DATA(caller) * self,
		     const struct backend *b)
{
	static const unsigned long requests[] = { HART_IOC_READ_OBJECT, HART_IOC_CALIBRATE };
	unsigned int caps = hart_info(self->chan)->caps;

	for (size_t i = 0; i < (caps & HART_CAP_CALIBRATE ? 2 : 1); i++) {
		for_each_signal(number) {
			struct hart_chan *own = backend_ready(b, 1);
			pid_t caller;

			/* After a restart, let the card take its configuration before making it deaf. */
			ASSERT_EVENTUALLY(!(status_of(own).flags & HART_STATUS_OFF_UNCONFIRMED));
			self->arg->object = (struct hart_object){ .index = 0x66 };
			if (requests[i] == HART_IOC_CALIBRATE)
				self->arg->step = (struct hart_calibration){ HART_CAL_DEFAULT };
			plant_set("%s fault deaf", b->place);
			caller = caller_start(hart_fd(own), requests[i], self->arg);
			ASSERT_EVENTUALLY(caller_inside(caller));
			kill(caller, number);

			/* A reader that is killed does not wait for the card. */
			if (number != SIGKILL || requests[i] == HART_IOC_CALIBRATE)
				plant_set("%s fault none", b->place);
			EXPECT_EQ(number == SIGKILL ? -SIGKILL : 0, caller_end(caller));
			plant_set("%s fault none", b->place);
			hart_close(own);

			/* A calibration that is not saved is a fault until the card restarts. */
			if (requests[i] == HART_IOC_CALIBRATE)
				plant_set("%s restart yes", b->place);
		}
	}
}

static void in_attach(struct __test_metadata *_metadata, FIXTURE_DATA(caller) * self,
		      const struct backend *b)
{
	struct hart_attach attach = {}, newer = { .given[3] = 1U << 31 };
	int ldisc = N_DEVELOPMENT;

	hart_close(self->chan);
	backend_unbind(b);
	for_each_signal(number) {
		int tty = backend_open_tty(b);
		pid_t caller;

		ASSERT_EQ(0, ioctl(tty, TIOCSETD, &ldisc));
		EXPECT_EQ(EINVAL, ioctl(tty, HART_IOC_ATTACH, &newer) ? errno : 0);
		EXPECT_EQ(HART_SETTINGS_MAX - 1, newer.config.error_field);
		caller = caller_starve(tty, HART_IOC_ATTACH);
		kill(caller, number);
		if (number != SIGKILL)
			caller_feed(&attach, sizeof(attach));
		EXPECT_EQ(number == SIGKILL ? -SIGKILL : 0, caller_end(caller));
		EXPECT_EQ(number == SIGKILL ? 0 : -EBUSY, backend_attach(tty));
		close(tty);
	}
	self->chan = backend_online(b);
}

/* A modem takes its settings at once, and one in a device tree is not attached by anyone. */
TEST_F(caller, in_the_calls_of_its_kind_of_back_end)
{
	if (backend_in_slot(variant->b))
		in_a_change(_metadata, self, variant->b);
	if (hart_info(self->chan)->caps & HART_CAP_READ_OBJECT)
		in_a_job(_metadata, self, variant->b);
	if (backend_has_tty(variant->b))
		in_attach(_metadata, self, variant->b);
	else if (!backend_in_slot(variant->b))
		SKIP(return, "serdev and the chip have none");
}

TEST_HARNESS_MAIN
