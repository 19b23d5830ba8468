// SPDX-License-Identifier: GPL-2.0
/* libhart's commands. Expected bytes are worked out by hand from the layouts in the manuals. */

#include <errno.h>
#include <hart.h>
#include "parse.h"

#include <kselftest_harness.h>

static char error[HART_ERROR_SIZE];

#define ENCODED(name, ...) encoded(name, (const char *const[]){ __VA_ARGS__, NULL })

static const char *encoded(const char *name, const char *const *pairs)
{
	static char hex[2 * 255 + 1];
	uint8_t data[255];
	int length = hart_encode(hart_catalog_find(NULL, name), pairs, data, error);

	return length < 0 ? error : format_hex(hex, data, length);
}

/* @hex is a short-frame reply's command, and what follows its byte count. */
static struct hart_message *reply(const char *hex)
{
	uint8_t frame[HART_FRAME_MAX] = { 0x06, 0x80 };
	static struct hart_message *message;
	struct cause why;
	size_t length;

	hart_message_free(message);
	parse_hex(hex, frame + 3, sizeof(frame) - 4, &length, &why);
	frame[2] = frame[3];
	frame[3] = length - 1;
	frame[length + 3] = hart_check_byte(frame, length + 3);
	if (hart_decode(NULL, frame, length + 4, &message))
		abort();
	return message;
}

static const char *text_of(const struct hart_message *message, const char *name)
{
	return hart_message_find(message, name) ?
		       hart_field_text(hart_message_find(message, name)) :
		       "(none)";
}

TEST(every_layout_is_sound)
{
	const struct hart_command *command;

	for (size_t i = 0; (command = hart_catalog_at(NULL, i)); i++) {
		EXPECT_EQ(0, hart_layout_check(hart_command_layout(command, false), error));
		EXPECT_EQ(0, hart_layout_check(hart_command_layout(command, true), error));
		EXPECT_EQ(command, hart_catalog_find(NULL, hart_command_name(command)));
	}
	for (unsigned int number = 33; number <= 70; number++)
		EXPECT_NE(NULL, hart_catalog_get(NULL, number));
}

TEST(requests)
{
	EXPECT_STREQ("2044160000c3160000",
		     ENCODED("Write_Range", "lower", "-150", "unit", "DEGC", "upper", "600"));
	EXPECT_STREQ("0420c4820820", ENCODED("11", "tag", "abcd"));
	EXPECT_STREQ("00277fa00000", ENCODED("fix-output", "unit", "mA", "level", "nan"));
	EXPECT_STREQ("0000003e80001d4c00", ENCODED("103", "period", "0.5", "longest-period", "60"));
	EXPECT_STREQ("03", ENCODED("108", "command", "3"));
	EXPECT_STREQ("000301", ENCODED("108", "command", "3", "message", "1"));
	EXPECT_STREQ("slot2_code needs slot1_code too",
		     ENCODED("33", "slot0_code", "1", "slot2_code", "1"));
	EXPECT_STREQ("tag: longer than 8 characters", ENCODED("11", "tag", "123456789"));
	EXPECT_STREQ("damping: \"1e39\" is not a number", ENCODED("34", "damping", "1e39"));
	EXPECT_NE(NULL,
		  strstr(ENCODED("18", "tag", "", "descriptor", "", "date", "2023-02-29"), "YYYY"));
}

TEST(units)
{
	for (int code = 0; code < 256; code++) {
		if (hart_unit_name(code))
			EXPECT_EQ(code, hart_unit_code(hart_unit_name(code)));
	}
	EXPECT_EQ(33, hart_unit_code("\u00b0F"));
	EXPECT_EQ(240, hart_unit_code("unit-240"));
	EXPECT_EQ(-EINVAL, hart_unit_code("mPa"));
}

TEST(short_and_long_replies)
{
	struct hart_message *m = reply("03 0000 41400000 20 42c80000");
	size_t size;

	EXPECT_FALSE(hart_message_incomplete(m));
	EXPECT_STREQ("100", text_of(m, "pv"));
	EXPECT_STREQ("(none)", text_of(m, "sv"));
	EXPECT_TRUE(hart_message_incomplete(reply("01 0000 20 42c8")));

	m = reply("01 0000 20 42c80000 abcd");
	EXPECT_EQ(0xab, *hart_message_rest(m, &size));
	EXPECT_EQ(2, size);

	/* One slot of eight, and then the time. */
	m = reply("09 0000 00 f6 40 20 42c80000 c0 00007d00");
	EXPECT_STREQ("00:00:01.000", text_of(m, "time"));
	EXPECT_STREQ("(none)", text_of(m, "slot1"));
}

TEST(an_identity_by_its_revision)
{
	struct hart_message *m = reply("00 0014 FE 1A 89 07 05 02 1B 08 01 21 63 3F");

	EXPECT_STREQ("26", text_of(m, "manufacturer"));
	EXPECT_STREQ("137", text_of(m, "device_type"));
	EXPECT_STREQ("1", text_of(m, "hardware_revision"));
	m = reply("00 0000 FE E1 A0 05 07 02 03 21 00 01 00 00");
	EXPECT_STREQ("57760", text_of(m, "device_type"));
	EXPECT_STREQ("(none)", text_of(m, "manufacturer"));
}

TEST(warnings_have_data_and_errors_have_none)
{
	EXPECT_STREQ("1", text_of(reply("22 0800 3f800000"), "damping"));
	EXPECT_EQ(NULL, hart_message_at(reply("22 0700"), 0));
	EXPECT_FALSE(hart_message_incomplete(reply("22 0700")));
	EXPECT_TRUE(hart_response_is_error(0x88));
	EXPECT_STREQ("the span is too small", hart_response_text(35, 14));
}

/* Under the sanitizers: any reply decodes, and its text has no control character. */
TEST(random_replies)
{
	srandom(1);
	for (int round = 0; round < 20000; round++) {
		uint8_t bytes[64] = { random() % 112 };
		char hex[2 * sizeof(bytes) + 1];
		const struct hart_field *field;
		struct hart_message *m;

		for (size_t i = 2; i < sizeof(bytes); i++)
			bytes[i] = random();
		m = reply(format_hex(hex, bytes, 3 + random() % (sizeof(bytes) - 3)));
		for (size_t i = 0; (field = hart_message_at(m, i)); i++) {
			for (const char *c = hart_field_text(field); *c; c++)
				ASSERT_FALSE((*c > 0 && *c < ' ') || *c == 0x7f);
		}
	}
}

TEST_HARNESS_MAIN
