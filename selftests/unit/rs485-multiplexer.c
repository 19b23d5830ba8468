// SPDX-License-Identifier: GPL-2.0
/* Devices behind a multiplexer on a simulated RS-485 line, and its delayed responses. */

#include <kselftest_harness.h>

#include "lib/rs485.h"

#define BEHIND(number) \
	"[device line0." #number "]\nbehind = 0\nid = " #number "\npv = 100\npv-unit = 32\n"
#define MULTIPLEXER "[device line0.0]\nmodel = multiplexer\n"

/* Return: the long address of the device with this id, on a loop of the multiplexer. */
static const u8 *behind(u8 id)
{
	static u8 address[HART_ADDRESS_SIZE];
	long type = strtol(sim_text("line0.1", "type"), NULL, 0);

	address[0] = type >> 8 & HART_ADDRESS_MASK;
	address[1] = type;
	address[4] = id;
	return address;
}

/* The loop's transaction takes longer than an instrument on the line may. */
TEST(a_write_goes_through_a_multiplexer_at_the_first_try)
{
	start(19200, HART_PARITY_ODD, MULTIPLEXER BEHIND(1));
	modem_run(SECONDS(20));
	EXPECT_EQ(0, transfer(behind(1), 19, (const u8[]){ 0, 0, 42 }, 3));
	EXPECT_EQ(42, sim_get("line0.1", "final-assembly"));
	EXPECT_EQ(0, FAILURES() + sim_get("line0", "collisions"));
}

TEST(a_multiplexer_is_given_one_delayed_response_at_a_time)
{
	start(19200, HART_PARITY_ODD, MULTIPLEXER "forwards-delayed = yes\n" BEHIND(1) BEHIND(2));
	modem_run(SECONDS(20));
	for (int i = 0; i < 10; i++)
		EXPECT_EQ(0, transfer(behind(1 + i % 2), 0, NULL, 0));
	modem_run(SECONDS(30));
	EXPECT_EQ(FLOAT_100, values_of(1).var[HART_VAR_PV].value);
	EXPECT_EQ(FLOAT_100, values_of(2).var[HART_VAR_PV].value);
	EXPECT_EQ(0, COUNT(DEVICE_BUSY));
}

/* It forgets a response after 2 s. A stall and a silent probe together could take longer. */
static void start_delaying_multiplexer(const char *line_keys)
{
	char rest[256];

	snprintf(rest, sizeof(rest), "%s" MULTIPLEXER "forwards-delayed = yes\n" BEHIND(1),
		 line_keys);
	start(38400, HART_PARITY_ODD, rest);
	modem_set(HART_SET_SCAN_PERIOD, 200);
	modem_set(HART_SET_LAST_POLL_ADDRESS, 0);
	modem_run(SECONDS(20));
	transfer(behind(1), 0, NULL, 0);
	modem_run(SECONDS(10));
}

/* Submit command 19, and run until its first attempt has begun. */
static struct hart_request *begin_forwarded_write(void)
{
	u8 frame[HART_FRAME_MAX];
	size_t length = hart_frame_make(frame, behind(1), 5, 19, (const u8[]){ 0, 0, 7 }, 3);
	struct hart_request *req = core_submit(ch, &client, frame, length, 0);

	sim_set("line0.1", "heard", "0");
	do
		modem_await_start();
	while (sent.frame[6] != 19);
	return req;
}

static enum hart_result result_of(struct hart_request *req)
{
	enum hart_result result = RUN_UNTIL(req->result) ? req->result : HART_RESULT_RUNNING;

	hart_request_release(ch, req);
	return result;
}

/* On the loop, the write is 5 + 12 characters, 20 ms, and 5 + 14 characters: 350 ms. */
TEST(a_stall_of_the_host_does_not_spoil_a_delayed_write)
{
	static const u64 stalls_ms[] = { 10, 80, 350, 1500 };

	start_delaying_multiplexer("");
	for (size_t i = 0; i < ARRAY_SIZE(stalls_ms); i++) {
		for (u64 phase = 0; phase < HART_MSEC(400); phase += HART_MSEC(3)) {
			struct hart_request *req = begin_forwarded_write();

			modem_run(phase);
			modem_stall(HART_MSEC(stalls_ms[i]));
			ASSERT_EQ(HART_RESULT_REPLY, result_of(req));
			ASSERT_EQ(1, sim_get("line0.1", "heard[19]"));
		}
	}
}

/*
 * The request has 17 bytes, and the first 16 take 4.6 ms. To the driver, a request that broke off
 * looks like a lost reply. That may have been the last one, after which a repeat would write again.
 */
TEST(a_request_that_breaks_off_leaves_a_delayed_write_unknown)
{
	struct hart_request *req;

	start_delaying_multiplexer("");
	req = begin_forwarded_write();
	slow.refill = HART_MSEC(6);
	EXPECT_EQ(HART_RESULT_UNKNOWN, result_of(req));
	modem_run(SECONDS(10));
	EXPECT_EQ(1, sim_get("line0.1", "heard[19]"));
}

/* These are the keys and the setting of the guest tests. */
TEST(slack_lets_a_request_pause)
{
	struct hart_request *req;

	start_delaying_multiplexer("slack-ms = 1500\nfifo = 256\n");
	modem_set(HART_SET_REPLY_TIMEOUT, 2000);
	req = begin_forwarded_write();
	slow.refill = HART_MSEC(1500);
	EXPECT_EQ(HART_RESULT_REPLY, result_of(req));
	EXPECT_EQ(1, sim_get("line0.1", "heard[19]"));
}

TEST_HARNESS_MAIN
