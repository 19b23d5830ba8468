// SPDX-License-Identifier: GPL-2.0
/* The pager against the manual's handshake, word by word. */

#include <kselftest_harness.h>

#include "backend.h"
#include "cards/compact/paging.h"

static u16 in[COMPACT_PAGE_WORDS], out[COMPACT_PAGE_WORDS];
static struct compact_pager p;
static u64 now;

static enum compact_pager_event scan(u16 control)
{
	in[0] = control;
	now += HART_MSEC(10);
	return compact_pager_step(&p, in, true, now);
}

/* clang-format off */
FIXTURE(pager) {};
/* clang-format on */

/* Page 1 of 41 bytes, counting up from 1, is on offer. */
FIXTURE_SETUP(pager)
{
	compact_pager_reset(&p, out);
	scan(0);
	scan(0);
	ASSERT_EQ(COMPACT_PAGER_IDLE, p.state);
	for (int i = 0; i < 41; i++)
		p.message[i] = i + 1;
	compact_pager_start(&p, 41, now);
}

FIXTURE_TEARDOWN(pager)
{
}

TEST_F(pager, two_pages_each_way)
{
	/* The XOR of 1, 3 ... 37 is 39, and that of 2, 4 ... 38 is 0. */
	EXPECT_EQ(0x0001, out[0]);
	EXPECT_EQ(41, out[1]);
	EXPECT_EQ(0x0201, out[2]);
	EXPECT_EQ(39, out[21]);

	scan(0x0100);
	EXPECT_EQ(0, memcmp(out, (u16[]){ 0x0002, 41, 0x2827, 0x0029, 0x280e }, 10));
	scan(0x0200);
	EXPECT_EQ(0x0002, out[0]);

	in[1] = 39;
	in[2] = 0xbbaa;
	in[21] = 0xbbaa;
	scan(0x0201);
	EXPECT_EQ(0x0102, out[0]);
	in[2] = 0x00cc;
	in[3] = 0x00cc;
	ASSERT_EQ(COMPACT_PAGER_REPLY, scan(0x0202));
	EXPECT_EQ(0x0202, out[0]);
	EXPECT_EQ(39, p.reply_length);
	EXPECT_EQ(0xaa, p.reply[0]);
	EXPECT_EQ(0xcc, p.reply[38]);

	scan(0x0202);
	EXPECT_EQ(0, out[0]);
	scan(0x0202);
	EXPECT_NE(COMPACT_PAGER_IDLE, p.state);
	scan(0);
	EXPECT_EQ(COMPACT_PAGER_IDLE, p.state);
}

TEST_F(pager, a_rejection_of_the_last_page_means_not_delivered)
{
	scan(0x0100);
	in[2] = 4;
	ASSERT_EQ(COMPACT_PAGER_FAILED, scan(0x01ff));
	EXPECT_EQ(COMPACT_PAGING_CHECKSUM, p.error);
	EXPECT_FALSE(p.delivered);
	EXPECT_EQ(0, out[0]);
}

TEST_F(pager, a_rejection_without_a_valid_code_proves_nothing)
{
	scan(0x0100);
	in[2] = 9;
	ASSERT_EQ(COMPACT_PAGER_FAILED, scan(0x01ff));
	EXPECT_TRUE(p.delivered);
}

/* 7.3.2: the code is followed by its checksum, which for one byte is that byte again. */
TEST_F(pager, a_rejection_may_have_its_checksum_in_the_second_byte)
{
	scan(0x0100);
	in[2] = 0x0404;
	ASSERT_EQ(COMPACT_PAGER_FAILED, scan(0x01ff));
	EXPECT_FALSE(p.delivered);
}

TEST_F(pager, a_rejection_with_anything_else_there_proves_nothing)
{
	scan(0x0100);
	in[2] = 0x7304;
	ASSERT_EQ(COMPACT_PAGER_FAILED, scan(0x01ff));
	EXPECT_TRUE(p.delivered);
}

TEST_F(pager, a_rejection_after_the_last_page_was_taken_proves_nothing)
{
	scan(0x0100);
	scan(0x0200);
	in[2] = 1;
	ASSERT_EQ(COMPACT_PAGER_FAILED, scan(0x02ff));
	EXPECT_TRUE(p.delivered);
}

TEST_F(pager, silence_fails_after_300_ms_and_the_reset_is_given_time)
{
	for (int i = 1; i < 30; i++)
		ASSERT_EQ(COMPACT_PAGER_NONE, scan(0));
	ASSERT_EQ(COMPACT_PAGER_FAILED, scan(0));
	EXPECT_FALSE(p.delivered);
	scan(0);
	EXPECT_NE(COMPACT_PAGER_IDLE, p.state);
}

TEST_F(pager, a_slow_card_gets_its_scans)
{
	EXPECT_EQ(COMPACT_PAGER_NONE, compact_pager_step(&p, in, true, now + HART_MSEC(900)));
}

/* Any control word, size and page, with a good checksum half of the time. */
TEST_F(pager, garbage_never_overruns_or_hangs)
{
	unsigned int replies = 0, busy = 0;

	srandom(1);
	for (int i = 0; i < 300000; i++) {
		u16 sum = 0;

		in[1] = random() % 4 ? p.reply_length : random() % 300;
		for (int word = 2; word < 21; word++) {
			in[word] = random() % 3 ? 0 : random();
			sum ^= in[word];
		}
		in[21] = random() % 2 ? sum : 0;
		replies += scan(random() % 2 ? p.sent << 8 | (p.received + 1) :
				random() % 3 ? 0 :
					       random()) == COMPACT_PAGER_REPLY;
		ASSERT_LE(p.reply_length, COMPACT_MESSAGE_MAX);

		ASSERT_LT(++busy, 16 * 30);
		if (p.state == COMPACT_PAGER_IDLE) {
			compact_pager_start(&p, 1 + random() % COMPACT_MESSAGE_MAX, now);
			busy = 0;
		}
	}
	EXPECT_GT(replies, 100);
}

TEST_HARNESS_MAIN
