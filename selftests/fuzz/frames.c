// SPDX-License-Identifier: GPL-2.0
/* Frames as the driver and libhart judge them, and the modem's link layer on a wire. */

#include "unit/lib/libhart.h"
#include "lib/user.h"
#include "unit/lib/modem.h"

/* Virtual time costs little, but not nothing. */
#define TIME_MAX HART_MSEC(120000)

static u64 write_sent; /* the handle of a write, until anything has been heard after it */

/* Return: whether it is valid. */
static bool judge(const u8 *given, size_t length)
{
	u8 *bytes = exact_copy(given, length);
	struct hart_frame frame;
	bool sound = !hart_frame_parse(&frame, bytes, length);

	/* libhart also decodes the frames of other physical layers. */
	REQUIRE(sound ==
		(!hart_frame_fault(bytes, length) && !(bytes[0] & HART_DELIMITER_PHYSICAL)));
	REQUIRE(!hart_request_fault(bytes, length) == (sound && frame.type == HART_FRAME_REQUEST));
	if (sound) {
		REQUIRE(length <= HART_FRAME_MAX && frame.data + frame.count + 1 == bytes + length);
		REQUIRE(frame.data == bytes + hart_header_size(bytes[0]));
		REQUIRE(hart_frame_same_request(&frame, &frame));
		REQUIRE(hart_frame_answers(&frame, &frame) <= (frame.type == HART_FRAME_REPLY));
		if (hart_frame_is_read(&frame) && frame.command != HART_COMMAND_EXTENDED)
			REQUIRE(hart_command_is_read(frame.command));
		hart_frame_set_master(bytes, length, !(bytes[1] & HART_ADDRESS_PRIMARY));
		REQUIRE(!hart_frame_fault(bytes, length));
	}
	free(bytes);
	return sound;
}

static void check_sent(void)
{
	const struct hart_request *req = core_request_out(ch);

	REQUIRE(judge(sent.frame, sent.length) && !hart_request_fault(sent.frame, sent.length));
	REQUIRE(sent.preambles >= HART_PREAMBLES_MIN && sent.preambles <= HART_PREAMBLES_MAX);
	REQUIRE(!(sent.frame[1] & HART_ADDRESS_BURST));
	REQUIRE(sent.frame[1] >> 7 != hart_setting(ch, HART_SET_SECONDARY_MASTER));
	if (hart_setting(ch, HART_SET_KEYING) == HART_KEYING_TIMED)
		REQUIRE(rts != hart_setting(ch, HART_SET_KEY_INVERTED));

	if (!req || req->transaction.is_read || hart_setting(ch, HART_SET_RETRY_WRITES))
		return;
	REQUIRE(req->transaction.id != write_sent);
	write_sent = req->transaction.id;
}

static void hear_bytes(const u8 *bytes, size_t length)
{
	for (size_t i = 0; i < length; i++) {
		write_sent = 0;
		hear_byte(bytes[i], HART_BYTE_GOOD);
	}
	write_sent = 0;
}

static void hear_frame(const u8 *frame, size_t length)
{
	judge(frame, length);
	hear("ff ff ff");
	hear_bytes(frame, length);
}

static void raw_bytes(void)
{
	u8 bytes[U8_MAX];
	size_t length = input_block(bytes, sizeof(bytes));

	judge(bytes, length);
	hear_bytes(bytes, length);
}

static void batch(void)
{
	u8 bytes[U8_MAX];

	write_sent = 0;
	hear_batch(bytes, input_block(bytes, sizeof(bytes)));
	write_sent = 0;
}

static void flagged_byte(void)
{
	u8 byte = input_byte();

	write_sent = 0;
	hear_byte(byte, input_byte() % (HART_BYTE_OVERRUN + 1));
}

static void any_frame(void)
{
	u8 frame[HART_FRAME_MAX];

	hear_frame(frame, input_frame(frame));
}

static void reply(void)
{
	u8 frame[HART_FRAME_MAX];

	if (modem_await_frame())
		hear_frame(frame, input_reply(frame, sent.frame));
}

static void await_request(void)
{
	modem_await_frame();
}

static void echo(void)
{
	u8 frame[HART_FRAME_MAX];

	if (modem_await_start())
		hear_frame(memcpy(frame, sent.frame, sent.length), sent.length);
}

static void wait_ms(void)
{
	modem_run(HART_MSEC(input_word() % 40000));
}

/* Noise leaves no turn for anyone. */
static void jam(void)
{
	for (int i = input_byte() % 64; i; i--) {
		modem_run(HART_MSEC(250));
		hear("55");
	}
}

static void set(void)
{
	enum hart_setting id;
	s32 value;

	write_sent = 0;
	if (input_setting(&id, &value))
		modem_set(id, value);
}

static void submit(void)
{
	user_submit(ch);
}

static void cancel(void)
{
	user_cancel(ch);
}

static void break_port(void)
{
	port_error = input_byte() % 2 ? -EIO : 0;
}

static const struct step steps[] = {
	{ 'b', raw_bytes },  { 'u', batch },	     { 'x', flagged_byte }, { 'f', any_frame },
	{ 'r', reply },	     { 'a', await_request }, { 'e', echo },	    { 'w', wait_ms },
	{ 'j', jam },	     { 's', set },	     { 'q', submit },	    { 'c', cancel },
	{ 'p', break_port },
};

void fuzz(void)
{
	on_sent = check_sent;
	modem_start(false);
	while (input_left() && clock_ns < TIME_MAX) {
		run_step(steps, ARRAY_SIZE(steps), input_byte());
		user_fetch(ch);
	}
	user_read_cache(ch);

	/* Whatever was heard, the link comes to rest, and lets go of the loop. */
	hart_channel_suspend(ch, true);
	modem_run(HART_MSEC(USER_TIMEOUT_MS + 40000));
	user_fetch(ch);
	REQUIRE(!ch->loop->queue.count && !ch->loop->attempt.id);
	REQUIRE(clock_ns - sent.start > HART_MSEC(3000) || !sent.count);
	if (hart_setting(ch, HART_SET_KEYING) == HART_KEYING_TIMED)
		REQUIRE(rts == hart_setting(ch, HART_SET_KEY_INVERTED));
}
