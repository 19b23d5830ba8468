// SPDX-License-Identifier: GPL-2.0
/* What libhart says of a write, of a response code and of a loop without values. */

#include <errno.h>
#include <hart.h>

#include "parse.h"

#include <kselftest_harness.h>

static char text[HART_ERROR_SIZE];

/* A short frame with this delimiter, command and payload. Return: its length. */
static size_t frame_of(uint8_t *frame, uint8_t delimiter, uint8_t command, const char *hex)
{
	struct cause why;
	size_t count;

	if (!parse_hex(hex, frame + 4, HART_DATA_MAX, &count, &why))
		abort();
	memcpy(frame, (const uint8_t[]){ delimiter, 0x80, command, count }, 4);
	frame[4 + count] = hart_check_byte(frame, 4 + count);
	return 5 + count;
}

static int check_write(uint8_t command, const char *data, const char *payload)
{
	uint8_t request[HART_FRAME_MAX], reply[HART_FRAME_MAX];
	size_t length = frame_of(request, 2, command, data);

	return hart_check_write(NULL, request, length, reply, frame_of(reply, 6, command, payload),
				text);
}

/* Unit 75 is kg/h and 19 is m3/h. The floats are 600, 600.1, 100, 0.5, 1, 2.5, 3.2, 4, 12 and 30. */
#define F600   " 44160000"
#define F600_1 " 44160666"
#define F100   " 42c80000"
#define F0     " 00000000"
#define F0_5   " 3f000000"
#define F1     " 3f800000"
#define F2_5   " 40200000"
#define F3_2   " 404ccccd"
#define F4     " 40800000"
#define F12    " 41400000"
#define F30    " 41f00000"

TEST(a_reply_is_compared_with_its_request)
{
	static const struct {
		uint8_t command;
		const char *request, *reply;
		enum hart_write_outcome outcome;
		const char *words;
	} cases[] = {
		/* clang-format off */
		{ 35, "4b" F600 F0, "0040 4b" F600 F0, HART_WRITE_DONE, "" },
		{ 35, "4b" F600 F0, "0040 4b" F600 " 80000000", HART_WRITE_DONE, "" },
		{ 35, "4b" F600 F0, "0040 13" F600 F0, HART_WRITE_DIFFERENT, "unit m3/h, and not kg/h" },
		{ 35, "4b" F600 F0, "0e40 13" F600 F0, HART_WRITE_DIFFERENT, "unit m3/h" },
		{ 35, "4b" F600_1 F0, "0040 4b" F600 F0, HART_WRITE_ADJUSTED, "upper from 600.1 to 600" },
		{ 35, "4b" F600 F0, "0040 4b" F100 F0, HART_WRITE_DIFFERENT, "upper 100, and not 600" },
		{ 35, "4b" F0_5 F0, "0040 4b" F1 F0, HART_WRITE_DIFFERENT, "upper 1," },
		{ 35, "4b" F600 F0, "0040 4b 7fa00000" F0, HART_WRITE_DIFFERENT, "upper nan" },
		{ 35, "4b" F600 F0, "0b00", HART_WRITE_REFUSED, "too high (code 11)" },
		{ 35, "4b" F600 F0, "0000", HART_WRITE_ADJUSTED, "too short to confirm" },
		{ 34, F2_5, "0040" F3_2, HART_WRITE_ADJUSTED, "damping from 2.5 to 3.2" },
		{ 34, F30, "0040" F3_2, HART_WRITE_DIFFERENT, "damping 3.2" },
		{ 34, F30, "0840" F3_2, HART_WRITE_ADJUSTED, "nearest possible value (code 8)" },
		{ 40, F4, "0008" F12, HART_WRITE_DIFFERENT, "current 12, and not 4" },
		{ 40, F0, "0000" F12, HART_WRITE_DONE, "" },
		{ 6, "03", "0040 03 00", HART_WRITE_DONE, "" },
		{ 6, "03", "0040 00", HART_WRITE_DIFFERENT, "poll_address 0" },
		{ 19, "000001", "0040 000002", HART_WRITE_DIFFERENT, "final_assembly 2" },
		{ 200, "01", "0000 02", HART_WRITE_DONE, "" },
		{ 200, "01", "8400", HART_WRITE_REFUSED, "code 132" },
		/* A device may answer a read of a variable that it lacks with code 250. */
		{ 33, "07", "0000 fa fa 7fa00000", HART_WRITE_DONE, "" },
		/* clang-format on */
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_EQ(cases[i].outcome,
			  check_write(cases[i].command, cases[i].request, cases[i].reply))
		TH_LOG("case %zu: %s", i, text);
		EXPECT_TRUE(strstr(text, cases[i].words) && !text[0] == !cases[i].words[0])
		TH_LOG("case %zu: %s", i, text);
	}
	EXPECT_EQ(-EBADMSG, check_write(35, "", "00"));
}

TEST(a_communication_error_names_its_bits)
{
	const char *first = hart_response_text(1, 0xc8);

	EXPECT_NE(NULL,
		  strstr(hart_response_text(1, 0xb2), "overrun, framing error, buffer overflow"));
	EXPECT_NE(NULL, strstr(first, "parity error, check byte error"));
	EXPECT_NE(NULL, strstr(hart_response_text(1, 0x84), "communication failure"));
	EXPECT_EQ(NULL, strstr(hart_response_text(1, 0x84), "damaged"));
}

TEST(the_load_is_blamed_for_silence_alone)
{
	for (uint32_t diagnosis = 0; diagnosis <= HART_DIAGNOSIS_NO_VALUES + 1; diagnosis++) {
		struct hart_status status = { .state = HART_STATE_NO_DEVICE,
					      .diagnosis = diagnosis,
					      .diagnosis_address = HART_CODE_UNKNOWN };
		bool silent = diagnosis == HART_DIAGNOSIS_SILENCE ||
			      diagnosis == HART_DIAGNOSIS_OUT_OF_REACH;

		EXPECT_EQ(silent, !!strstr(hart_diagnosis_text(&status, text), "250 ohm"));
		EXPECT_EQ(diagnosis == HART_DIAGNOSIS_OUT_OF_REACH,
			  !!strstr(text, "only address 0"));
		status.state = HART_STATE_POWERED_DOWN;
		EXPECT_NE(NULL, strstr(hart_diagnosis_text(&status, text), "the output is off"));
	}
	EXPECT_EQ(NULL, strstr(hart_result_text(HART_RESULT_NO_REPLY), "250 ohm"));
}

TEST(what_a_hart_5_identity_adds_is_not_given_hart_6_names)
{
	uint8_t frame[HART_FRAME_MAX];
	size_t length = frame_of(frame, 6, 0, "0000 fe 1a 89 07 05 02 1b 08 01 21633f 01020304"),
	       size;
	struct hart_message *message;

	ASSERT_EQ(0, hart_decode(NULL, frame, length, &message));
	EXPECT_EQ(0x21633f, hart_field_number(hart_message_find(message, "device_id")));
	EXPECT_EQ(NULL, hart_message_find(message, "reply_preambles"));
	EXPECT_EQ(0, memcmp("\1\2\3\4", hart_message_rest(message, &size), 4));
	EXPECT_EQ(4, size);
	hart_message_free(message);
}

TEST(units_as_people_spell_them)
{
	struct cause why;
	double seconds;

	EXPECT_TRUE(same_unit("Sec", "s") && same_unit("\u00b5s", "us") &&
		    same_unit("\u03bcA/sec", "uA/s"));
	EXPECT_FALSE(same_unit("sec", "ms") || same_unit("\u00b5s", "s") || same_unit("", "s"));
	ASSERT_TRUE(parse_seconds("1,5 min", 0, 100, &seconds, &why));
	EXPECT_TRUE(seconds == 90);
	ASSERT_TRUE(parse_seconds("250ms", 0, 100, &seconds, &why));
	EXPECT_TRUE(seconds == 0.25);
	EXPECT_FALSE(parse_seconds("1O", 0, 100, &seconds, &why));
	EXPECT_FALSE(parse_seconds("2 min", 0, 100, &seconds, &why));
}

TEST_HARNESS_MAIN
