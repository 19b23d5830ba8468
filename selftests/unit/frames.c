// SPDX-License-Identifier: GPL-2.0
/* The driver's view of frames. The samples are from the manual and from real devices. */

#include <kselftest_harness.h>

#include "frame.h"

#define PARSE(frame, bytes) hart_frame_parse(frame, bytes, sizeof(bytes))

static const u8 table_7_20[] = { 0x82, 0xbe, 0x02, 0x0c, 0x77, 0x37, 0x23, 0x09, 0x20,
				 0x44, 0x16, 0x00, 0x00, 0xc3, 0x16, 0x00, 0x00, 0xff };
static const u8 table_7_21[] = { 0x86, 0xbe, 0x02, 0x0c, 0x77, 0x37, 0x23, 0x0b, 0x00, 0x00,
				 0x20, 0x44, 0x16, 0x00, 0x00, 0xc3, 0x16, 0x00, 0x00, 0xf9 };
static const u8 read_pv[] = { 0x82, 0xb9, 0xfd, 0x95, 0x26, 0x6f, 0x01, 0x00, 0x1b };
static const u8 identify[] = { 0x02, 0x80, 0x00, 0x00, 0x82 };

TEST(fields)
{
	struct hart_frame frame;

	ASSERT_EQ(0, PARSE(&frame, table_7_20));
	EXPECT_EQ(HART_FRAME_REQUEST, frame.type);
	EXPECT_EQ(35, frame.command);
	EXPECT_EQ(9, frame.count);
	EXPECT_EQ(0x20, frame.data[0]);
	EXPECT_FALSE(hart_frame_is_read(&frame));

	ASSERT_EQ(0, PARSE(&frame, identify));
	EXPECT_EQ(1, frame.address_size);
	EXPECT_TRUE(hart_frame_is_read(&frame));
}

TEST(every_flipped_bit_and_every_cut_is_caught)
{
	struct hart_frame frame;

	for (size_t length = 0; length < sizeof(table_7_21); length++) {
		/* On the heap, so that the sanitizer sees a read past the end. */
		u8 *cut = memcpy(malloc(length), table_7_21, length);

		EXPECT_EQ(-EBADMSG, hart_frame_parse(&frame, cut, length));
		free(cut);
	}
	for (size_t bit = 0; bit < 8 * sizeof(table_7_21); bit++) {
		u8 bytes[sizeof(table_7_21)];

		memcpy(bytes, table_7_21, sizeof(bytes));
		bytes[bit / 8] ^= BIT(bit % 8);
		EXPECT_EQ(-EBADMSG, PARSE(&frame, bytes));
	}
}

TEST(a_reply_needs_its_status)
{
	static const u8 bare[] = { 0x06, 0x80, 0x00, 0x00, 0x86 };
	struct hart_frame frame;

	EXPECT_EQ(-EBADMSG, PARSE(&frame, bare));
}

TEST(matching)
{
	u8 bytes[] = { 0x86, 0xf9, 0xfd, 0x95, 0x26, 0x6f, 0x01, 0x02, 0x40, 0x00, 0 };
	struct hart_frame request, reply, other;

	bytes[10] = hart_frame_xor(bytes, 10);
	ASSERT_EQ(0, PARSE(&request, read_pv));
	ASSERT_EQ(0, PARSE(&reply, bytes));
	ASSERT_EQ(0, PARSE(&other, table_7_21));

	/* The burst bit does not make it someone else's. */
	EXPECT_TRUE(hart_frame_answers(&reply, &request));
	EXPECT_FALSE(hart_frame_answers(&other, &request));
	EXPECT_FALSE(hart_frame_answers(&request, &request));
	reply.type = HART_FRAME_BURST;
	EXPECT_FALSE(hart_frame_answers(&reply, &request));
	reply.type = HART_FRAME_REPLY;
	bytes[5] ^= 1;
	EXPECT_FALSE(hart_frame_answers(&reply, &request));
}

/* The commands that appendix B of the manual names "write", "set", "reset" or "perform". */
TEST(no_write_passes_for_a_read)
{
	static const u8 writes[] = { 6,	 17, 18, 19, 34, 35, 36, 37, 38, 39, 40, 41, 42,  43,
				     44, 45, 46, 47, 49, 51, 52, 53, 55, 56, 58, 59, 108, 109 };
	struct hart_frame frame = {};

	for (size_t i = 0; i < sizeof(writes); i++) {
		frame.command = writes[i];
		EXPECT_FALSE(hart_frame_is_read(&frame));
	}
	for (int command = 111; command < 256; command++) {
		frame.command = command;
		/* 115 reads the summary of event notifications. */
		EXPECT_EQ(command == 115, hart_frame_is_read(&frame));
	}
}

TEST_HARNESS_MAIN
