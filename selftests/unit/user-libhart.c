// SPDX-License-Identifier: GPL-2.0
/* The parts of libhart that need no driver. */

#include <errno.h>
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

TEST(a_wide_command_goes_inside_31)
{
	uint8_t frame[HART_FRAME_MAX], data[HART_DATA_MAX] = { 7 };
	const uint8_t *address = (const uint8_t *)"\x01\0\0\0\x02";

	/* 82 ^ 81 ^ 02 ^ 1f ^ 03 ^ 04 ^ 07 */
	ASSERT_EQ(12, hart_frame_build(frame, address, 1024, data, 1));
	EXPECT_EQ(0, memcmp("\x82\x81\0\0\0\x02\x1f\x03\x04\0\x07\x1e", frame, 12));
	EXPECT_EQ(9 + 255, hart_frame_build(frame, address, 1024, data, 253));
	EXPECT_EQ(-EMSGSIZE, hart_frame_build(frame, address, 1024, data, 254));
}

TEST(builds_a_short_frame)
{
	uint8_t frame[HART_FRAME_MAX], data[HART_DATA_MAX] = { 7 };

	ASSERT_EQ(5, hart_frame_build_short(frame, 0, 0, NULL, 0));
	EXPECT_EQ(0, memcmp("\x02\x80\0\0\x82", frame, 5));
	/* 02 ^ bf ^ 1f ^ 03 ^ 04 ^ 07 */
	ASSERT_EQ(8, hart_frame_build_short(frame, 63, 1024, data, 1));
	EXPECT_EQ(0, memcmp("\x02\xbf\x1f\x03\x04\0\x07\xa2", frame, 8));
	EXPECT_EQ(-EINVAL, hart_frame_build_short(frame, 64, 0, NULL, 0));
	EXPECT_EQ(-EMSGSIZE, hart_frame_build_short(frame, 0, 1024, data, 254));
}

#define FAULT(bytes) hart_frame_fault((const uint8_t *)bytes, sizeof(bytes) - 1)

TEST(what_is_wrong_with_a_frame)
{
	EXPECT_EQ(NULL, FAULT("\x02\x80\0\0\x82"));
	/* With one expansion byte. */
	EXPECT_EQ(NULL, FAULT("\x22\x80\x01\0\0\xa3"));
	EXPECT_NE(NULL, strstr(FAULT("\x03\x80\0\0\x83"), "starts with"));
	EXPECT_NE(NULL, strstr(FAULT("\x02\x80\0\0\x82\0"), "more data"));
	EXPECT_NE(NULL, strstr(FAULT("\x02\x80\0\0\x83"), "check byte"));
	EXPECT_NE(NULL, strstr(FAULT("\x06\x80\0\x01\0\x87"), "two status bytes"));
	EXPECT_NE(NULL, hart_request_fault((const uint8_t *)"\x06\x80\0\x02\0\0\x84", 7));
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

/* A later kernel may give them. */
TEST(unknown_numbers_have_no_name)
{
	EXPECT_EQ(NULL, hart_state_name(1000));
	EXPECT_EQ(NULL, hart_quality_name(1000));
	EXPECT_EQ(NULL, hart_health_name(1000));
	EXPECT_EQ(NULL, hart_counter_name(1000));
	EXPECT_EQ(NULL, hart_result_text(-1));
	EXPECT_EQ(NULL, hart_card_error_text(0x100ff));
	/* Its low bits are a module's "watchdog reset". */
	EXPECT_EQ(NULL, hart_card_error_text(0x10216));
}

TEST(card_errors)
{
	static const struct {
		uint32_t error;
		const char *word;
	} cases[] = {
		{ HART_CARD_ERROR_UNREADABLE, "unreadable" },
		{ HART_CARD_ERROR_UNCONFIGURED, "does not answer" },
		{ HART_CARD_ERROR_HANDSHAKE, "handshake" },
		{ HART_CARD_ERROR_ADC, "ADC" },
		{ HART_CARD_ERROR_SUPPLY, "supply" },
		{ HART_CARD_ERROR_TEMPERATURE, "hot" },
		{ HART_CARD_ERROR_BUS, "bus" },
		{ 1, "calibration" },
		{ 2, "configuration" },
		{ 3, "message" },
		{ 5, "EEPROM" },
		{ 6, "RAM" },
		{ 7, "ROM" },
		{ 8, "calculation" },
		{ 0x8040, "faulty" },
		{ 0x220, "critical" },
		{ 0x221, "calibration" },
		{ 0x441, "configuration" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		EXPECT_NE(NULL, strstr(hart_card_error_text(cases[i].error), cases[i].word));
}

TEST(a_setting_past_the_last_is_not_had)
{
	struct hart_info info;

	memset(&info, 0xff, sizeof(info));
	info.settings[1] = 1U << 3;
	EXPECT_TRUE(hart_has_setting(&info, 35));
	EXPECT_FALSE(hart_has_setting(&info, 36));
	EXPECT_FALSE(hart_has_setting(&info, HART_SETTINGS_MAX));
}

/* The C library's words for these would mislead: ENOTTY is "inappropriate ioctl for device". */
TEST(errors_in_a_users_words)
{
	static const int own[] = { ENOENT,   ENOTUNIQ,	 ENOTTY,      EACCES,  EPERM,
				   ENODEV,   ENOLINK,	 ENETDOWN,    ENODATA, EBADMSG,
				   EMSGSIZE, EOPNOTSUPP, EAFNOSUPPORT };

	for (size_t i = 0; i < ARRAY_SIZE(own); i++)
		EXPECT_STRNE(strerror(own[i]), hart_strerror(-own[i]));
	EXPECT_STREQ(strerror(ENOMEM), hart_strerror(-ENOMEM));
}

TEST_HARNESS_MAIN
