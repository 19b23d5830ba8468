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

static const char *encoded_as(const char *layout, const char *name, const char *value)
{
	struct hart_catalog *catalog = hart_catalog_new();
	int length = hart_catalog_add(catalog, 130, 0, "x", "", layout, "", error);
	static char hex[2 * 255 + 1];
	uint8_t data[255];

	if (!length)
		length = hart_encode(hart_catalog_get(catalog, 130),
				     (const char *const[]){ name, value, NULL }, data, error);
	hart_catalog_free(catalog);
	return length < 0 ? error : format_hex(hex, data, length);
}

TEST(limits_and_fixed_fields)
{
	static const char *const bad[] = { "a:float[1..0]",  "a:float[0]", "a:float[0..1",
					   "a:float[nan..]", "a:u8[x..1]", "a:date[0..1]",
					   "a:float[]",	     "a:u8===1",   "a:float==1" };
	const char *percent = "source:u8==1 percent:float[0..100]";

	/* As in Buerkert's manual. */
	EXPECT_STREQ("0142480000", encoded_as(percent, "percent", "50"));
	EXPECT_STREQ("0142c80000", encoded_as(percent, "percent", "100"));
	EXPECT_STREQ("percent: must be at most 100", encoded_as(percent, "percent", "100.01"));
	EXPECT_STREQ("percent: must be at least 0", encoded_as(percent, "percent", "-1"));
	EXPECT_STREQ("percent: must be a number", encoded_as(percent, "percent", "nan"));
	EXPECT_STREQ("source: can only be 1 here", encoded_as(percent, "source", "0"));
	EXPECT_STREQ("3dcccccd", encoded_as("a:float[..0.1]", "a", "0.1"));
	EXPECT_STREQ("a: must be at least -5", encoded_as("a:s8[-5..]", "a", "-6"));
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		EXPECT_EQ(-EINVAL, hart_layout_check(bad[i], error));
}

TEST(a_fixed_field_chooses_the_form)
{
	static const uint8_t first[] = { 0x02, 0x80, 130, 2, 57, 7, 0x3c };
	static const uint8_t second[] = { 0x02, 0x80, 130, 2, 58, 7, 0x3f };
	struct hart_catalog *catalog = hart_catalog_new();
	struct hart_message *message;

	ASSERT_EQ(0, hart_catalog_add(catalog, 130, 0, "x", "", "u:unit==57 a:u8 | u:unit b:u8", "",
				      error));
	ASSERT_EQ(0, hart_decode(catalog, first, sizeof(first), &message));
	EXPECT_STREQ("7", text_of(message, "a"));
	hart_message_free(message);
	ASSERT_EQ(0, hart_decode(catalog, second, sizeof(second), &message));
	EXPECT_STREQ("7", text_of(message, "b"));
	hart_message_free(message);
	hart_catalog_free(catalog);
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

/* One value as a field of this type, in hex. Return: that, or the error. */
static const char *as(const char *type, const char *text)
{
	struct hart_catalog *catalog = hart_catalog_new();
	static char hex[2 * HART_DATA_MAX + 1];
	uint8_t data[HART_DATA_MAX];
	char layout[64];
	int length;

	snprintf(layout, sizeof(layout), "x:%s", type);
	length = hart_catalog_add(catalog, 200, 0, "own", "", layout, "", error) ?:
			 hart_encode(hart_catalog_get(catalog, 200),
				     (const char *const[]){ "x", text, NULL }, data, error);
	hart_catalog_free(catalog);
	return length < 0 ? error : format_hex(hex, data, length);
}

/* A request for command 200 with this layout and data. Valid until the next call. */
static const struct hart_message *own_request(const char *layout, const char *hex)
{
	uint8_t data[HART_DATA_MAX], frame[HART_FRAME_MAX];
	static const uint8_t address[HART_ADDRESS_SIZE];
	static struct hart_catalog *catalog;
	static struct hart_message *message;
	struct cause why;
	size_t count;

	hart_message_free(message);
	hart_catalog_free(catalog);
	catalog = hart_catalog_new();
	if (!parse_hex(hex, data, sizeof(data), &count, &why) ||
	    hart_catalog_add(catalog, 200, 0, "own", "", layout, "", error) ||
	    hart_decode(catalog, frame, hart_frame_build(frame, address, 200, data, count),
			&message))
		abort();
	return message;
}

TEST(each_type_there_and_back)
{
	static const char *const cases[][3] = {
		{ "u24", "123456", "01e240" },
		{ "u32", "4294967295", "ffffffff" },
		{ "s8", "-128", "80" },
		{ "s16", "-2", "fffe" },
		{ "s32", "2147483647", "7fffffff" },
		{ "float", "0.1", "3dcccccd" },
		{ "float", "16777216", "4b800000" },
		{ "float", "nan", "7fa00000" },
		{ "seconds", "0.5", "00003e80" },
		/* 45296.5 s, at 32000 a second. */
		{ "time", "12:34:56.500", "56656e80" },
		{ "date", "2024-02-29", "1d027c" },
		{ "date", "1900-00-00", "000000" },
		{ "unit", "unit-200", "c8" },
		{ "packed4", "AB", "042820" },
		{ "latin3", "K\u00fc", "4bfc00" },
		{ "hex2", "0aff", "0aff" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char layout[16];

		snprintf(layout, sizeof(layout), "x:%s", cases[i][0]);
		EXPECT_STREQ(cases[i][2], as(cases[i][0], cases[i][1]));
		EXPECT_STREQ(cases[i][1], text_of(own_request(layout, cases[i][2]), "x"));
	}
	EXPECT_STREQ("00007d00", as("time", "1"));
	EXPECT_STREQ("ff", as("u8", "0xFF"));
}

TEST(values_that_do_not_fit)
{
	static const char *const cases[][3] = {
		{ "u8", "256", "from 0 to 255" },
		{ "u8", "", "from 0 to 255" },
		{ "s16", "-32769", "from -32768 to 32767" },
		{ "high5 y:low3=0", "32", "from 0 to 31" },
		{ "seconds", "-1", "0 to 134217 seconds" },
		{ "time", "24:00:00", "HH:MM:SS" },
		{ "time", "12:00:00.5e9", "HH:MM:SS" },
		{ "date", "2156-01-01", "1900 to 2155" },
		{ "unit", "furlong", "not a unit" },
		{ "unit", "256", "not a unit" },
		{ "packed4", "{", "packed ASCII" },
		{ "latin2", "\u20ac", "Latin-1" },
		{ "latin2", "abc", "longer than 2" },
		{ "hex2", "0g12", "4 hex digits" },
		{ "u8 y:u8", "1", "y is missing" },
		{ "u8", NULL, "x has no value" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_NE(NULL, strstr(as(cases[i][0], cases[i][1]), cases[i][2]))
		TH_LOG("%s: %s", cases[i][0], error);
	}
	EXPECT_STREQ("there is no field \"colour\"", ENCODED("44", "colour", "red"));
	EXPECT_STREQ("unit is given twice", ENCODED("44", "unit", "K", "UNIT", "K"));
}

TEST(two_fields_in_one_byte)
{
	const struct hart_message *m = own_request("(2 a#:high5 b#:low3 )", "0a 1d");
	size_t size;

	EXPECT_STREQ("3", text_of(m, "a1"));
	EXPECT_STREQ("5", text_of(m, "b1"));
	EXPECT_EQ(0x1d, *hart_field_bytes(hart_message_find(m, "a1"), &size));
	EXPECT_EQ(0, size);
	/* 3 << 3 | 5, whichever has the default. */
	EXPECT_STREQ("1d", as("high5 y:low3=5", "3"));
	EXPECT_STREQ("001d", as("u8 y:high5=3 z:low3=5", "0"));
}

TEST(bad_layouts)
{
	static const char *const cases[][2] = {
		{ "x", "NAME:TYPE" },
		{ ":u8", "NAME:TYPE" },
		{ "x:u9", "NAME:TYPE" },
		{ "x:packed5", "NAME:TYPE" },
		{ "x#:u8", "NAME:TYPE" },
		{ "x:u8=", "NAME:TYPE" },
		{ "x:u8=256", "NAME:TYPE" },
		{ "x:high5 y:low3=8", "NAME:TYPE" },
		{ "a_b:u8 A-B:u8", "two fields" },
		{ "(2 x:u8 )", "two fields" },
		{ "(2 x#:u8", "a group is" },
		{ "(11 x#:u8 )", "a group is" },
		{ "(10 a#:u8 b#:u8 c#:u8 d#:u8 e#:u8 f#:u8 g#:u8 )", "more than 64 fields" },
		{ "a:u8 | b:u8 | c:u8", "more than 2 forms" },
		{ "x:hex253 y:u8", "254 bytes" },
	};
	char blanks[4097] = "";

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_GT(0, hart_layout_check(cases[i][0], error));
		EXPECT_NE(NULL, strstr(error, cases[i][1]))
		TH_LOG("%s: %s", cases[i][0], error);
	}
	EXPECT_EQ(0, hart_layout_check("x:hex253", NULL));
	EXPECT_EQ(-E2BIG, hart_layout_check(memset(blanks, ' ', 4096), NULL));
}

TEST(a_catalog)
{
	struct hart_catalog *catalog = hart_catalog_new();
	const struct hart_command *command;

	ASSERT_EQ(0, hart_catalog_add(catalog, 1024, HART_COMMAND_READS, "read-depth", "the depth",
				      "probe:u8", "depth:float", error));
	command = hart_catalog_find(catalog, "Read_Depth");
	ASSERT_EQ(command, hart_catalog_find(catalog, "1024"));
	EXPECT_EQ(NULL, hart_catalog_get(NULL, 1024));
	EXPECT_EQ(1024, hart_command_number(command));
	EXPECT_EQ(HART_COMMAND_READS, hart_command_flags(command));
	EXPECT_STREQ("the depth", hart_command_summary(command));
	EXPECT_EQ(HART_FIELD_UNSIGNED, hart_command_field_type(command, "probe"));
	EXPECT_EQ(-ENOENT, hart_command_field_type(command, "depth"));

	EXPECT_EQ(-EEXIST, hart_catalog_add(catalog, 3, 0, "new", "", "", "", NULL));
	EXPECT_EQ(-EEXIST, hart_catalog_add(catalog, 200, 0, "read_pv", "", "", "", NULL));
	EXPECT_EQ(-EINVAL, hart_catalog_add(catalog, 200, 0, "two words", "", "", "", NULL));
	EXPECT_EQ(-EINVAL, hart_catalog_add(catalog, 200, 0, "new", "", "", "x", NULL));
	EXPECT_EQ(-EINVAL, hart_catalog_add(catalog, 200, 1U << 3, "new", "", "", "", NULL));
	EXPECT_EQ(NULL, hart_catalog_get(catalog, 200));
	hart_catalog_free(catalog);
}

/* Table 7-21 of the OF4IH's manual. */
TEST(the_parts_of_a_reply)
{
	static const uint8_t frame[] = {
		0x86, 0xbe, 0x02, 0x0c, 0x77, 0x37, 0x23, 0x0b, 0x00, 0x00,
		0x20, 0x44, 0x16, 0x00, 0x00, 0xc3, 0x16, 0x00, 0x00, 0xf9
	};
	const struct hart_field *field;
	struct hart_message *m;
	size_t size;

	EXPECT_EQ(-EBADMSG, hart_decode(NULL, frame, sizeof(frame) - 1, &m));
	ASSERT_EQ(0, hart_decode(NULL, frame, sizeof(frame), &m));
	EXPECT_EQ(HART_MESSAGE_REPLY, hart_message_kind(m));
	EXPECT_STREQ("write-range", hart_command_name(hart_message_command(m)));
	EXPECT_EQ(0xbe, *hart_message_address(m, &size));
	EXPECT_EQ(5, size);
	field = hart_message_at(m, 2);
	EXPECT_STREQ("lower", hart_field_name(field));
	EXPECT_EQ(HART_FIELD_FLOAT, hart_field_type(field));
	EXPECT_TRUE(hart_field_number(field) == -150);
	hart_message_free(m);

	m = reply("1f 0840 0400 aa");
	EXPECT_EQ(1024, hart_message_number(m));
	EXPECT_EQ(NULL, hart_message_command(m));
	EXPECT_EQ(8, hart_message_response_code(m));
	EXPECT_EQ(HART_DEVICE_STATUS_CONFIG_CHANGED, hart_message_device_status(m));
}

TEST(response_codes)
{
	EXPECT_STREQ("success", hart_response_text(1, 0));
	EXPECT_NE(NULL, strstr(hart_response_text(35, 7), "write-protected"));
	EXPECT_NE(NULL, strstr(hart_response_text(1, 0x88), "damaged"));
	/* The meaning of 14 is the command's, but it is always a warning. */
	EXPECT_NE(NULL, strstr(hart_response_text(200, 14), "a warning"));
	EXPECT_NE(NULL, strstr(hart_response_text(200, 9), "an error"));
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
