// SPDX-License-Identifier: GPL-2.0
/* Pass-through and the handle queue, with a card that works. */

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/time.h>
#include <sys/wait.h>

#include "harness.h"

#define ECHO 200 /* hartsim's devices give the data back; the driver takes it for a write */
#define DATA 10 /* where a long reply's data starts */

FIXTURE(queue)
{
	struct hart_chan *chan;
	struct hart_transfer xfer;
};

/* Suspended, the card spends the wire on our requests alone. */
FIXTURE_SETUP(queue)
{
	self->chan = rig_open(0, HART_OPEN_WRITE);
	if (status_of(self->chan).state != HART_STATE_SUSPENDED)
		hart_close(rig_online(0));
	ASSERT_EQ(0, hart_suspend(self->chan));
	/* Let whatever the last test abandoned get off the wire. */
	ASSERT_EQ(HART_RESULT_REPLY,
		  transact(self->chan, request_for(self->chan, 1, NULL, 0), &self->xfer));
	plant_set("0.0.0 heard 0");
}

FIXTURE_TEARDOWN(queue)
{
	hart_close(self->chan);
}

static struct request echo(struct hart_chan *chan, uint8_t byte)
{
	return request_for(chan, ECHO, &byte, 1);
}

static int ready(struct hart_chan *chan, short events, int timeout_ms)
{
	struct pollfd fd = { hart_fd(chan), events };

	poll(&fd, 1, timeout_ms);
	return fd.revents;
}

static bool child_succeeds(void)
{
	int status;

	return wait(&status) > 0 && WIFEXITED(status) && !WEXITSTATUS(status);
}

TEST_F(queue, table_7_20_gives_table_7_21)
{
	struct request request =
		request_hex("82 BE 02 0C 77 37 23 09 20 44 16 00 00 C3 16 00 00 FF");
	struct request reply =
		request_hex("86 BE 02 0C 77 37 23 0B 00 00 20 44 16 00 00 C3 16 00 00 F9");

	ASSERT_EQ(HART_RESULT_REPLY, transact(self->chan, request, &self->xfer));
	ASSERT_EQ(reply.length, self->xfer.length);
	EXPECT_EQ(0, memcmp(reply.bytes, self->xfer.frame, reply.length));
	EXPECT_STREQ("-150", plant_text("0.0.0 range-low"));
	plant_set("0.0.0 status 0");
}

/* Out: 2 + 9 + 246 bytes. Back: 5 + 9 + 2 + 241. */
TEST_F(queue, a_257_byte_message_crosses_both_ways)
{
	struct request request;
	uint8_t data[247];

	for (size_t i = 0; i < sizeof(data); i++)
		data[i] = 255 - i;
	ASSERT_EQ(HART_RESULT_REPLY,
		  transact(self->chan, request_for(self->chan, ECHO, data, 246), &self->xfer));
	EXPECT_EQ(252, self->xfer.length);
	EXPECT_EQ(0, memcmp(data, self->xfer.frame + DATA, 241));
	ASSERT_EVENTUALLY(plant_get("0.0 longest-reply") == 257);
	EXPECT_EQ(257, plant_get("0.0 longest-request"));

	request = request_for(self->chan, ECHO, data, 247);
	EXPECT_EQ(-EMSGSIZE,
		  hart_transfer(self->chan, request.bytes, request.length, 0, &self->xfer));
}

TEST_F(queue, sixteen_callers_each_get_their_own_reply)
{
	for (int i = 0; i < 16; i++) {
		if (!fork()) {
			struct hart_chan *own = rig_open(0, HART_OPEN_WRITE);

			_exit(transact(own, echo(own, i), &self->xfer) != HART_RESULT_REPLY ||
			      self->xfer.frame[DATA] != i);
		}
	}
	for (int i = 0; i < 16; i++)
		EXPECT_TRUE(child_succeeds());
	EXPECT_EQ(16, plant_get("0.0.0 heard[%d]", ECHO));
}

TEST_F(queue, submit_poll_fetch)
{
	uint64_t handle;

	EXPECT_EQ(POLLOUT, ready(self->chan, POLLIN | POLLOUT, 0));
	EXPECT_EQ(-EAGAIN, hart_fetch(self->chan, 0, &self->xfer));

	submit(self->chan, echo(self->chan, 1), 0);
	handle = submit(self->chan, echo(self->chan, 2), 0);
	ASSERT_EQ(0, hart_fetch(self->chan, handle, &self->xfer));
	EXPECT_EQ(HART_RESULT_RUNNING, self->xfer.result);

	for (int i = 1; i <= 2; i++) {
		ASSERT_EQ(POLLIN, ready(self->chan, POLLIN, -1));
		ASSERT_EQ(0, hart_fetch(self->chan, 0, &self->xfer));
		EXPECT_EQ(HART_RESULT_REPLY, self->xfer.result);
		EXPECT_EQ(i, self->xfer.frame[DATA]);
	}
	EXPECT_EQ(handle, self->xfer.handle);
	EXPECT_EQ(-ENOENT, hart_fetch(self->chan, handle, &self->xfer));
	EXPECT_EQ(0, ready(self->chan, POLLIN, 0));
}

TEST_F(queue, a_handle_belongs_to_its_file)
{
	struct hart_chan *other = rig_open(0, HART_OPEN_WRITE);
	uint64_t handle = submit(self->chan, echo(self->chan, 7), 0);

	EXPECT_EQ(-ENOENT, hart_fetch(other, handle, &self->xfer));
	EXPECT_EQ(-ENOENT, hart_cancel(other, handle, &self->xfer));
	EXPECT_EQ(HART_RESULT_REPLY, await_result(self->chan, handle, &self->xfer));
}

TEST_F(queue, limits_of_16_and_64_and_close_frees_them)
{
	struct request request = request_for(self->chan, 1, NULL, 0);
	struct hart_chan *files[4], *late = rig_open(0, 0);
	uint64_t handle;

	for (int i = 0; i < 4; i++) {
		files[i] = rig_open(0, 0);
		for (int n = 0; n < 16; n++)
			submit(files[i], request, 0);
		EXPECT_EQ(-EAGAIN,
			  hart_submit(files[i], request.bytes, request.length, 0, &handle));
		EXPECT_FALSE(ready(files[i], POLLOUT, 0));
	}
	EXPECT_EQ(-EBUSY, hart_submit(late, request.bytes, request.length, 0, &handle));
	EXPECT_EQ(64, status_of(late).handles);

	/* A blocking transfer waits for room, but only for its own time. */
	ASSERT_EQ(0, hart_transfer(late, request.bytes, request.length, 50, &self->xfer));
	EXPECT_EQ(HART_RESULT_TIMEOUT, self->xfer.result);
	fcntl(hart_fd(late), F_SETFL, O_NONBLOCK);
	EXPECT_EQ(-EBUSY, hart_transfer(late, request.bytes, request.length, 0, &self->xfer));

	/* Read-only files cannot take the handles that are kept for writers. */
	EXPECT_TRUE(ready(self->chan, POLLOUT, 0));
	ASSERT_EQ(HART_RESULT_REPLY, transact(self->chan, echo(self->chan, 1), &self->xfer));

	for (int i = 0; i < 4; i++)
		hart_close(files[i]);
	EXPECT_EQ(0, status_of(late).handles);
}

TEST_F(queue, files_are_served_in_turn)
{
	struct hart_chan *greedy = rig_open(0, HART_OPEN_WRITE);
	int before = 0;

	for (int i = 0; i < 16; i++)
		submit(greedy, echo(greedy, i), 0);
	ASSERT_EQ(HART_RESULT_REPLY, transact(self->chan, echo(self->chan, 99), &self->xfer));
	while (!hart_fetch(greedy, 0, &self->xfer))
		before++;
	EXPECT_LE(before, 3);
}

TEST_F(queue, cancel_tells_whether_the_device_may_have_heard)
{
	uint8_t slow[100] = {};
	uint64_t out = submit(self->chan, request_for(self->chan, ECHO, slow, sizeof(slow)), 0);
	uint64_t queued = submit(self->chan, echo(self->chan, 2), 0);

	ASSERT_EQ(0, hart_cancel(self->chan, queued, &self->xfer));
	EXPECT_EQ(HART_RESULT_CANCELLED, self->xfer.result);
	ASSERT_EVENTUALLY(plant_get("0.0.0 heard[%d]", ECHO) == 1);
	ASSERT_EQ(0, hart_cancel(self->chan, out, &self->xfer));
	EXPECT_EQ(HART_RESULT_UNKNOWN, self->xfer.result);
	EXPECT_EQ(-ENOENT, hart_cancel(self->chan, out, &self->xfer));

	/* The abandoned reply must not be given to the next request. */
	ASSERT_EQ(HART_RESULT_REPLY, transact(self->chan, echo(self->chan, 3), &self->xfer));
	EXPECT_EQ(3, self->xfer.frame[DATA]);
	EXPECT_EQ(2, plant_get("0.0.0 heard[%d]", ECHO));
}

TEST_F(queue, a_request_that_times_out_in_the_queue_is_never_sent)
{
	uint8_t slow[100] = {};
	uint64_t first = submit(self->chan, request_for(self->chan, ECHO, slow, sizeof(slow)), 0);
	uint64_t late = submit(self->chan, echo(self->chan, 2), 1);

	EXPECT_EQ(HART_RESULT_TIMEOUT, await_result(self->chan, late, &self->xfer));
	EXPECT_EQ(HART_RESULT_REPLY, await_result(self->chan, first, &self->xfer));
	transact(self->chan, request_for(self->chan, 1, NULL, 0), &self->xfer);
	EXPECT_EQ(1, plant_get("0.0.0 heard[%d]", ECHO));
}

TEST_F(queue, an_unfetched_result_ends_at_the_handle_timeout)
{
	uint64_t dropped = counter_of(self->chan, HART_COUNT_UNFETCHED), handle;

	ASSERT_EQ(0, configure(self->chan, { HART_SET_HANDLE_TIMEOUT, 1 }));
	handle = submit(self->chan, echo(self->chan, 1), 0);
	ASSERT_EVENTUALLY(counter_of(self->chan, HART_COUNT_UNFETCHED) == dropped + 1);
	EXPECT_EQ(-ENOENT, hart_fetch(self->chan, handle, &self->xfer));
	ASSERT_EQ(0, configure(self->chan, { HART_SET_HANDLE_TIMEOUT, 10 }));
}

static void ignore(int signal)
{
}

TEST_F(queue, signals_never_repeat_a_write)
{
	struct sigaction action = { .sa_handler = ignore, .sa_flags = SA_RESTART };
	struct itimerval often = { { 0, 30000 }, { 0, 30000 } }, never = {};
	struct request request = echo(self->chan, 5);

	sigaction(SIGALRM, &action, NULL);
	setitimer(ITIMER_REAL, &often, NULL);
	EXPECT_EQ(HART_RESULT_REPLY, transact(self->chan, request, &self->xfer));
	setitimer(ITIMER_REAL, &never, NULL);
	EXPECT_EQ(1, plant_get("0.0.0 heard[%d]", ECHO));
}

TEST_F(queue, a_read_only_file_can_only_read)
{
	struct hart_chan *reader = rig_open(0, 0);
	const struct request writes[] = { request_for(reader, 38, NULL, 0), echo(reader, 1),
					  request_for(reader, 48, "\0", 1) };
	struct hart_config config;

	EXPECT_EQ(HART_RESULT_REPLY,
		  transact(reader, request_for(reader, 48, NULL, 0), &self->xfer));
	for (size_t i = 0; i < ARRAY_SIZE(writes); i++)
		EXPECT_EQ(-EPERM,
			  hart_transfer(reader, writes[i].bytes, writes[i].length, 0, &self->xfer));

	ASSERT_EQ(0, hart_get_config(reader, &config));
	EXPECT_EQ(-EPERM, hart_set_config(reader, &config));
	EXPECT_EQ(-EPERM, hart_suspend(reader));
	EXPECT_EQ(-EPERM, hart_resume(reader));
	EXPECT_EQ(-EPERM, hart_rescan(reader));
	EXPECT_EQ(-EPERM, hart_unlatch(reader, 0));
}

TEST_F(queue, bad_frames_are_refused)
{
	static const struct {
		const char *hex;
		int err;
	} cases[] = {
		{ "", -EBADMSG },
		{ "82 BE 02 0C 77 37 00 00 73", -EBADMSG }, /* check byte */
		{ "82 95 02 0D 91 43 00 01 CB", -EBADMSG }, /* command and count swapped */
		{ "82 BE 02 0C 77 37 00 00 72 00", -EBADMSG }, /* a byte too many */
		{ "86 BE 02 0C 77 37 00 02 00 00 74", -EBADMSG }, /* a reply */
		{ "02 80 00 00 82", -EOPNOTSUPP }, /* the card takes only long frames */
		{ "A2 BE 02 0C 77 37 00 00 00 52", -EOPNOTSUPP }, /* and no expansion bytes */
	};
	uint64_t handle, before = counter_of(self->chan, HART_COUNT_REQUESTS);
	struct request good = request_for(self->chan, 0, NULL, 0);

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct request request = request_hex(cases[i].hex);

		EXPECT_EQ(cases[i].err,
			  hart_submit(self->chan, request.bytes, request.length, 0, &handle))
		TH_LOG("%s", cases[i].hex);
	}
	EXPECT_EQ(-ERANGE, hart_submit(self->chan, good.bytes, good.length, HART_TIMEOUT_MAX_MS + 1,
				       &handle));
	EXPECT_EQ(before, counter_of(self->chan, HART_COUNT_REQUESTS));
}

TEST_F(queue, another_address_is_no_device)
{
	EXPECT_EQ(HART_RESULT_NO_DEVICE,
		  transact(self->chan, request_hex("82 B9 FD 95 26 6F 01 00 1B"), &self->xfer));
}

TEST_F(queue, an_error_reply_is_a_reply)
{
	ASSERT_EQ(HART_RESULT_REPLY,
		  transact(self->chan, request_for(self->chan, 199, NULL, 0), &self->xfer));
	EXPECT_EQ(64, self->xfer.frame[8]);
	EXPECT_EQ(1, plant_get("0.0.0 heard[199]"));
}

TEST_F(queue, the_cards_limit_of_two_never_shows)
{
	struct hart_chan *chans[3];
	uint64_t handles[3][2];

	for (int i = 0; i < 3; i++)
		ASSERT_EQ(0, iio_write(rig_open(i, 0), "powerdown", "0"));
	for (int i = 0; i < 3; i++)
		chans[i] = i ? rig_online(i) : self->chan;

	for (int n = 0; n < 6; n++)
		handles[n % 3][n / 3] = submit(chans[n % 3], echo(chans[n % 3], n), 0);
	for (int n = 0; n < 6; n++) {
		ASSERT_EQ(HART_RESULT_REPLY,
			  await_result(chans[n % 3], handles[n % 3][n / 3], &self->xfer));
		EXPECT_EQ(n, self->xfer.frame[DATA]);
	}
	for (int i = 0; i < 3; i++)
		ASSERT_EQ(0, iio_write(chans[i], "powerdown", "1"));
}

TEST_F(queue, unbind_with_handles_pending)
{
	struct request request = request_for(self->chan, 3, NULL, 0);
	uint64_t handle = 0;

	for (int i = 0; i < 15; i++)
		handle = submit(self->chan, request, 0);
	if (!fork())
		_exit(hart_transfer(self->chan, request.bytes, request.length, 0, &self->xfer) !=
		      -ENODEV);
	ASSERT_EVENTUALLY(status_of(self->chan).handles == 16);

	rig_unbind();
	EXPECT_TRUE(child_succeeds());
	EXPECT_TRUE(ready(self->chan, POLLIN, 0) & POLLHUP);
	EXPECT_EQ(-ENODEV, hart_fetch(self->chan, handle, &self->xfer));
	EXPECT_NE(0, access("/dev/hart0", F_OK));

	/* The old file stays dead, and the handle left in the card does no harm. */
	rig_bind();
	EXPECT_EQ(-ENODEV, hart_resume(self->chan));
	EXPECT_EQ(-ENODEV, hart_output_set(self->chan, 12));
	EXPECT_EQ(HART_RESULT_REPLY, transact(rig_online(0), request, &self->xfer));
}

int main(int argc, char **argv)
{
	rig_reset();
	return test_harness_run(argc, argv);
}
