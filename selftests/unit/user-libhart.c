// SPDX-License-Identifier: GPL-2.0
/* The parts of libhart that need no driver. */

#include <hart.h>

#include <kselftest_harness.h>

TEST(builds_the_request_of_table_7_20)
{
	static const uint8_t expected[] = { 0x82, 0xbe, 0x02, 0x0c, 0x77, 0x37, 0x23, 0x09, 0x20,
					    0x44, 0x16, 0x00, 0x00, 0xc3, 0x16, 0x00, 0x00, 0xff };
	uint8_t frame[HART_FRAME_MAX];

	/* The burst bit of a reply's address must not go back out. */
	ASSERT_EQ(18, hart_frame_build(frame, (const uint8_t *)"\x7e\x02\x0c\x77\x37", 35,
				       expected + 8, 9));
	EXPECT_EQ(0, memcmp(expected, frame, sizeof(expected)));
	EXPECT_EQ(NULL, hart_request_fault(frame, 18));
	for (size_t length = 0; length < 18; length++)
		EXPECT_NE(NULL, hart_request_fault(frame, length));
	EXPECT_EQ(-EMSGSIZE, hart_frame_build(frame, frame, 1, frame, 256));
	EXPECT_EQ(600, hart_float(0x44160000));
}

TEST(a_devices_text_is_harmless)
{
	char text[HART_TEXT_SIZE(8)];

	EXPECT_STREQ("K\xc3\xbchl", hart_text(text, (const uint8_t *)"K\xfchl \0\0 ", 8));
	EXPECT_STREQ("\xef\xbf\xbd[2J\xef\xbf\xbd\xef\xbf\xbdx",
		     hart_text(text, (const uint8_t *)"\033[2J\x9b\0x", 7));
	EXPECT_EQ(24, strlen(hart_text(text, (const uint8_t *)"\1\1\1\1\1\1\1\1", 8)));
}

TEST(every_number_has_a_name)
{
	for (int kind = 0; kind <= HART_ALARM_CURRENT_MISMATCH; kind++)
		EXPECT_NE(NULL, hart_alarm_name(kind));
	for (int state = 0; state <= HART_STATE_CARD_LOST; state++)
		EXPECT_NE(NULL, hart_state_name(state));
	for (int result = 0; result <= HART_RESULT_LOOP_BUSY; result++)
		EXPECT_NE(NULL, hart_result_text(result));
	EXPECT_EQ(NULL, hart_alarm_name(1000));
	EXPECT_STREQ("degC", hart_unit_name(32));
	EXPECT_EQ(NULL, hart_unit_name(200));
	EXPECT_STREQ("watchdog reset", hart_card_error_text(0xa216));
}

TEST_HARNESS_MAIN
