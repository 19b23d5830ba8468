// SPDX-License-Identifier: GPL-2.0
/* The host's side of the rack window, in virtual time. The test is the card. */

#include <kselftest_harness.h>

#include "backend.h"
#include "rack/window.h"

#define WORD(offset) memory[(offset) / 2]

static const struct hart_image_sizes sizes = { 48, 28, 42 };
static u16 memory[HART_WINDOW_SIZE / 2];
static struct hart_window w;
static u64 now = HART_MSEC(1000);

static unsigned int look(u64 ms)
{
	now += HART_MSEC(ms);
	return hart_window_poll(&w, now);
}

static unsigned int scan(int count)
{
	unsigned int events = 0;

	while (count--) {
		WORD(0x00a)++;
		events |= look(10);
	}
	return events;
}

/* clang-format off */
FIXTURE(window) {};
/* clang-format on */

/* A running card that has been offered its first configuration. */
FIXTURE_SETUP(window)
{
	memcpy(memory, "HART\1\0\1\0", 8);
	hart_window_init(&w, memory, 1, &sizes, now);
	w.out[0] = 12000;
	w.config[41] = 0x1234;
	hart_window_configure(&w, 1000);

	ASSERT_EQ(HART_WINDOW_NEW_CYCLE | HART_WINDOW_READY, scan(2));
	ASSERT_EQ(12000, WORD(0x200));
	ASSERT_EQ(1, WORD(0x040));
	ASSERT_EQ(0, WORD(0x048));
	scan(2);
	ASSERT_EQ(1, WORD(0x048));
	ASSERT_EQ(0x1234, WORD(0x352));
}

FIXTURE_TEARDOWN(window)
{
}

TEST_F(window, a_beat_that_stands_for_a_second_is_a_loss)
{
	EXPECT_EQ(0, look(999));
	EXPECT_EQ(HART_WINDOW_LOST, look(1));
	EXPECT_EQ(0, look(500));
	EXPECT_TRUE(scan(2) & HART_WINDOW_READY);
}

TEST_F(window, nothing_is_written_to_all_ones_or_to_another_model)
{
	u16 before[ARRAY_SIZE(memory)];

	for (int fill = 0xff; fill >= 0; fill -= 0xff) {
		memset(memory, fill, sizeof(memory));
		if (!fill)
			memcpy(memory, "HART\1\0\2\0", 8);
		memcpy(before, memory, sizeof(memory));

		EXPECT_EQ(-ENOLINK, hart_window_send(&w));
		EXPECT_EQ(fill ? HART_WINDOW_LOST : 0, look(20));
		hart_window_configure(&w, 500);
		hart_window_replace_config(&w);
		hart_window_idle(&w);
		EXPECT_EQ(0, memcmp(before, memory, sizeof(memory)));
	}
}

TEST_F(window, a_card_back_in_reach_gets_the_latest_images_at_once)
{
	WORD(0x000) = 0xffff;
	EXPECT_EQ(HART_WINDOW_LOST, look(20));
	w.out[0] = 4000;
	w.config[0] = 7;
	hart_window_configure(&w, 1000);
	EXPECT_EQ(-ENOLINK, hart_window_send(&w));

	memcpy(memory, "HA", 2);
	look(20);
	EXPECT_EQ(4000, WORD(0x200));
	EXPECT_EQ(7, WORD(0x300));
}

TEST_F(window, a_restart_is_one_event_whichever_comes_first)
{
	for (int wipe_first = 0; wipe_first < 2; wipe_first++) {
		for (int step = 0; step < 2; step++) {
			if (step == wipe_first)
				WORD(0x008)++;
			else
				memset(&WORD(0x00a), 0, HART_WINDOW_SIZE - 0x00a);
			EXPECT_EQ(!step, !!(look(2) & HART_WINDOW_RESTARTED));
		}
		EXPECT_EQ(HART_WINDOW_NEW_CYCLE | HART_WINDOW_READY, scan(4));
		EXPECT_EQ(12000, WORD(0x200));
		EXPECT_EQ(0x1234, WORD(0x352));
	}
}

TEST_F(window, the_configuration_number_skips_zero_and_the_last_one_judged)
{
	w.config_offered = false;
	w.config_seq = 0xffff;
	WORD(0x00e) = 1;
	hart_window_configure(&w, 1000);
	scan(2);
	EXPECT_EQ(2, WORD(0x048));
}

TEST_F(window, only_the_verdict_on_the_latest_configuration_counts)
{
	hart_window_configure(&w, 1000);
	WORD(0x00e) = 1;
	EXPECT_FALSE(scan(2) & HART_WINDOW_CONFIG_ACKED);

	WORD(0x010) = 0x411;
	WORD(0x00e) = 2;
	EXPECT_TRUE(scan(1) & HART_WINDOW_CONFIG_ACKED);
	EXPECT_EQ(0x411, w.error);
}

TEST_F(window, an_unanswered_configuration_is_offered_again_after_two_seconds)
{
	EXPECT_FALSE(scan(199) & HART_WINDOW_UNANSWERED);
	EXPECT_TRUE(scan(1) & HART_WINDOW_UNANSWERED);
	scan(1);
	EXPECT_EQ(2, WORD(0x048));
}

TEST_F(window, a_late_host_knows_that_it_tripped_the_watchdog)
{
	u16 beat = WORD(0x042);

	WORD(0x00a)++;
	EXPECT_FALSE(look(999) & HART_WINDOW_LATE);
	EXPECT_NE(beat, WORD(0x042));
	WORD(0x00a)++;
	EXPECT_EQ(HART_WINDOW_LATE, look(1000) & (HART_WINDOW_LATE | HART_WINDOW_LOST));
	EXPECT_EQ(1000, w.late_ms);
}

TEST_F(window, a_half_written_image_is_not_read)
{
	u16 in[HART_IMAGE_WORDS] = {};

	WORD(0x100) = 7;
	WORD(0x00c) = 1;
	EXPECT_EQ(-EAGAIN, hart_window_read(&w, in, true));
	WORD(0x00c) = 2;
	EXPECT_EQ(0, hart_window_read(&w, in, false));
	EXPECT_EQ(7, in[0]);
	EXPECT_EQ(-ENODATA, hart_window_read(&w, in, false));
}

TEST_F(window, a_host_that_died_mid_write_is_followed_by_an_even_number)
{
	WORD(0x046) = 41;
	hart_window_init(&w, memory, 1, &sizes, now);
	ASSERT_TRUE(hart_window_adopt(&w));
	hart_window_send(&w);
	EXPECT_EQ(42, WORD(0x046));
	EXPECT_EQ(12000, WORD(0x200));
}

TEST_F(window, a_slot_that_is_cleared_just_after_its_adoption_is_configured_again)
{
	WORD(0x00e) = WORD(0x048);
	hart_window_init(&w, memory, 1, &sizes, now);
	ASSERT_TRUE(hart_window_adopt(&w));
	ASSERT_FALSE(w.config_dirty);

	memset(&WORD(0x00a), 0, sizeof(memory) - 0x00a);
	EXPECT_TRUE(scan(6) & HART_WINDOW_RESTARTED);
	EXPECT_NE(0, WORD(0x048));
	EXPECT_EQ(0x1234, WORD(0x352));
}

static unsigned int torn_writes;

/* A card that looks at its mailbox at the worst moments. Each write here is of its index. */
static void look_at_mailbox(void)
{
	if (WORD(0x04a) != WORD(0x012) && WORD(0x400) == HART_MAIL_WRITE)
		torn_writes += WORD(0x402) != WORD(0x408) || WORD(0x406) != 2;
}

TEST_F(window, a_card_that_wakes_to_an_old_request_finds_no_half_of_a_new_one)
{
	struct hart_object response;

	after_writew = look_at_mailbox;
	hart_window_mail(&w, HART_MAIL_WRITE, 1, 0, (const u8[]){ 1, 0 }, 2);
	scan(500);
	ASSERT_EQ(-ETIMEDOUT, hart_window_mail_poll(&w, &response));
	EXPECT_EQ(HART_MAIL_READ, WORD(0x400));

	hart_window_mail(&w, HART_MAIL_WRITE, 2, 0, (const u8[]){ 2, 0 }, 2);
	EXPECT_EQ(HART_MAIL_WRITE, WORD(0x400));
	EXPECT_EQ(0, torn_writes);
}

TEST_F(window, a_request_that_could_not_be_written_does_not_get_the_last_response)
{
	struct hart_object response;

	hart_window_mail(&w, HART_MAIL_WRITE, 1, 0, (const u8[]){ 1, 0 }, 2);
	WORD(0x012) = WORD(0x04a);
	ASSERT_EQ(0, hart_window_mail_poll(&w, &response));

	WORD(0) = 0xffff;
	hart_window_mail(&w, HART_MAIL_WRITE, 2, 0, (const u8[]){ 2, 0 }, 2);
	memcpy(memory, "HA", 2);
	EXPECT_EQ(-EINPROGRESS, hart_window_mail_poll(&w, &response));
}

TEST_HARNESS_MAIN
