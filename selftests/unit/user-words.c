// SPDX-License-Identifier: GPL-2.0
/*
 * libhart's words, conditions and conversions, and the commands of HART 7. Bytes are worked by
 * hand.
 */

#include <errno.h>
#include <hart.h>
#include <math.h>
#include "parse.h"

#include <kselftest_harness.h>

static char text[HART_ERROR_SIZE];

/* Build a short frame of this @kind, whose @hex is all that follows its byte count. */
static size_t frame_of(uint8_t *frame, enum hart_message_kind kind, uint8_t command,
		       const char *hex)
{
	struct cause why;
	size_t length;

	if (!parse_hex(hex, frame + 4, HART_DATA_MAX, &length, &why))
		abort();
	memcpy(frame, (const uint8_t[]){ kind, 0x80, command, length }, 4);
	frame[length + 4] = hart_check_byte(frame, length + 4);
	return length + 5;
}

/* Valid until the next call. */
static const struct hart_message *decoded(enum hart_message_kind kind, uint8_t command,
					  const char *hex)
{
	static struct hart_message *message;
	uint8_t frame[HART_FRAME_MAX];

	hart_message_free(message);
	if (hart_decode(NULL, frame, frame_of(frame, kind, command, hex), &message))
		abort();
	return message;
}

/* Return: every field as "name=value", with its words in place of its number, and any rest. */
static const char *fields_of(const struct hart_message *message)
{
	static char all[1024];
	const struct hart_field *field;
	char *end = all;
	size_t rest;

	*end = '\0';
	for (size_t i = 0; (field = hart_message_at(message, i)); i++)
		end += sprintf(end, "%s%s=%s", i ? ";" : "", hart_field_name(field),
			       hart_field_words(field) ? hart_field_words(field) :
							 hart_field_text(field));
	hart_message_rest(message, &rest);
	sprintf(end, "%s", rest || hart_message_incomplete(message) ? ";..." : "");
	return all;
}

#define REPLY(command, hex)   fields_of(decoded(HART_MESSAGE_REPLY, command, "0000" hex))
#define REQUEST(command, hex) fields_of(decoded(HART_MESSAGE_REQUEST, command, hex))
#define ENCODED(name, ...)    encoded(name, (const char *const[]){ __VA_ARGS__, NULL })

static const char *encoded(const char *name, const char *const *pairs)
{
	uint8_t data[HART_DATA_MAX];
	int length = hart_encode(hart_catalog_find(NULL, name), pairs, data, text);

	return length < 0 ? text : format_hex(text, data, length);
}

TEST(the_words_of_every_code_lead_back_to_it)
{
	const char *table, *words;
	unsigned int code;

	for (size_t t = 0; (table = hart_table_at(NULL, t)); t++) {
		if (!strcmp(table, "manufacturer"))
			continue;
		for (code = 0; code <= UINT8_MAX; code++) {
			if (hart_code_words(NULL, table, code, text))
				EXPECT_EQ(code, hart_words_code(NULL, table, text, NULL))
			TH_LOG("%s: %s", table, text);
		}
		for (size_t i = 0; (words = hart_word_at(NULL, table, i, &code)); i++)
			EXPECT_LE(0, hart_words_code(NULL, table, words, NULL));
	}
}

TEST(codes_and_flags)
{
	EXPECT_STREQ("Endress+Hauser", hart_manufacturer_name(0x11));
	EXPECT_EQ(38, hart_words_code(NULL, "manufacturer", "ROSEMOUNT", NULL));
	EXPECT_STREQ("manual, high limit, 0x5",
		     hart_code_words(NULL, "variable-status", 0xa5, text));
	EXPECT_STREQ("overrun, parity error",
		     hart_code_words(NULL, "communication-error", 0x60, text));

	EXPECT_EQ(-ENOTUNIQ, hart_words_code(NULL, "manufacturer", "Siemens Milltronics PI", NULL));
	EXPECT_EQ(-EINVAL, hart_words_code(NULL, "variable-status", "manual, poor", NULL));

	/* The sources disagree on these, or do not have them. */
	EXPECT_EQ(NULL, hart_manufacturer_name(5));
	EXPECT_EQ(NULL, hart_code_words(NULL, "variable-class", 91, text));
	EXPECT_EQ(NULL, hart_code_words(NULL, "device-flags", 0x20, text));
}

TEST(a_field_takes_its_word_or_its_number)
{
	EXPECT_STREQ("01", ENCODED("47", "transfer_function", "Square_Root"));
	EXPECT_STREQ("f0", ENCODED("47", "transfer_function", "240"));
	EXPECT_STREQ("0300", ENCODED("6", "poll_address", "3", "loop_current_mode", "disabled"));
	EXPECT_STREQ("f5f6", ENCODED("9", "slot0_code", "loop current", "slot1_code", "pv"));
	EXPECT_STREQ("00000000000005",
		     ENCODED("533", "device", "0000000000", "flags", "status, process-data"));
	EXPECT_STREQ("transfer_function: \"liner\" is not a word for this; the nearest is linear",
		     ENCODED("47", "transfer_function", "liner"));
}

TEST(a_unit_from_170_to_219_depends_on_its_class)
{
	EXPECT_STREQ(
		"extended_status=needs maintenance;"
		"slot0_code=0;slot0_class=pressure;slot0_unit=hPa;slot0=1;slot0_status=good;"
		"slot1_code=1;slot1_class=liquid flow per hour;slot1_unit=bbl(liq)/h;slot1=1;"
		"slot1_status=poor, low limit;"
		"slot2_code=2;slot2_class=temperature;slot2_unit=unit-174;slot2=1;slot2_status=bad",
		REPLY(9, "01 0041ae3f800000c0 0169bd3f80000050 0240ae3f80000000"));
}

TEST(the_commands_of_an_io_system)
{
	EXPECT_STREQ("cards=1;channels=8;devices_a_channel=1;devices=259;delayed_responses=2;"
		     "master_mode=primary;retries=3",
		     REPLY(74, "01 08 01 0103 02 01 03"));
	EXPECT_STREQ("card=0;channel=1;poll_address=2", REQUEST(75, "000102"));
	EXPECT_STREQ(
		"sub_device=1;card=2;channel=3;manufacturer=ABB;device_type=6793;device_id=5;"
		"revision=7;long_tag=A;device_revision=4;profile=process device;private_label=Fuji",
		REPLY(84, "0001 02 03 001a 1a89 000005 07 41000000000000000000000000000000 "
			  "00000000000000000000000000000000 04 01 0015"));
	EXPECT_STREQ(
		"card=0;channel=1;requests=2;replies=3;other_requests=4;other_replies=5;bursts=6",
		REPLY(85, "00 01 0002 0003 0004 0005 0006"));
	EXPECT_STREQ("sub_device=1;requests=2;replies=3;bursts=4",
		     REPLY(86, "0001 0002 0003 0004"));
	EXPECT_STREQ("master_mode=secondary", REQUEST(87, "00"));
	EXPECT_STREQ("retries=3", REQUEST(88, "03"));
	EXPECT_NE(NULL,
		  strstr(REPLY(75, "fe 1a89 05 07 01 01 08 00 000005 05 02 0001 00 001a 001a 01"),
			 "device_type=6793;"));
}

TEST(the_other_later_commands)
{
	EXPECT_STREQ("code=0;serial=1;unit=kg/h;upper_limit=1;lower_limit=0;damping=0;least_span=1;"
		     "class=mass flow;family=Coriolis;period=0.1;properties=simulated",
		     REPLY(54,
			   "00 000001 4b 3f800000 00000000 00000000 3f800000 48 0e 00000c80 80"));
	EXPECT_STREQ("device_specific=000000000001;extended_status=failure",
		     REQUEST(48, "000000000001 08"));
	EXPECT_STREQ("", REQUEST(48, ""));
	EXPECT_STREQ("device=0000000000;flags=process data", REPLY(31, "0214 0000000000 0001"));
	EXPECT_STREQ("0102017e0001f4000000",
		     ENCODED("89", "date", "2026-01-02", "time", "00:00:04"));
	EXPECT_STREQ("0001073f800000c0", ENCODED("79", "code", "0", "command_code", "fixed-value",
						 "unit", "bar", "value", "1"));
}

TEST(command_77_carries_a_frame_without_its_check_byte)
{
	const struct hart_message *message = decoded(HART_MESSAGE_REQUEST, 77,
						     "000105 0280 2f 01 01");

	ASSERT_NE(NULL, hart_message_inner(message));
	EXPECT_STREQ("transfer_function=square root", fields_of(hart_message_inner(message)));
	EXPECT_EQ(NULL,
		  hart_message_inner(decoded(HART_MESSAGE_REQUEST, 77, "000105 0280 2f 02 01")));

	EXPECT_STREQ("00010502800000",
		     ENCODED("77", "card", "0", "channel", "1", "request", "02800000"));
	EXPECT_STREQ("00010502800000",
		     ENCODED("77", "card", "0", "channel", "1", "request", "0280000082"));
	EXPECT_NE(NULL, strstr(ENCODED("77", "card", "0", "channel", "1", "request", "0280"),
			       "request: "));
	EXPECT_NE(NULL,
		  strstr(ENCODED("77", "card", "0", "channel", "1", "request", ""), "request: "));
}

TEST(a_write_through_command_77_is_judged_by_the_device_behind_it)
{
	static const struct {
		const char *reply;
		enum hart_write_outcome outcome;
	} cases[] = {
		{ "0000 0001 0680 2f 03 0000 01", HART_WRITE_DONE },
		{ "0000 0001 0680 2f 03 0000 00", HART_WRITE_DIFFERENT },
		{ "0000 0001 0680 2f 02 0700", HART_WRITE_REFUSED },
		{ "0200", HART_WRITE_REFUSED },
		{ "0000 0001 06", HART_WRITE_DIFFERENT },
	};
	uint8_t request[HART_FRAME_MAX], reply[HART_FRAME_MAX];
	size_t length = frame_of(request, HART_MESSAGE_REQUEST, 77, "000105 0280 2f 01 01");

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		EXPECT_EQ(cases[i].outcome,
			  hart_check_write(NULL, request, length, reply,
					   frame_of(reply, HART_MESSAGE_REPLY, 77, cases[i].reply),
					   NULL));
}

static const char *conditions(const struct hart_catalog *catalog, unsigned int revision)
{
	static const struct hart_variables values = {
		.device_status = HART_DEVICE_STATUS_CURRENT_FIXED | HART_DEVICE_STATUS_COLD_START,
		.more_status_length = 9,
		.more_status = { [0] = 0x80, [6] = 0x01, [8] = 0x40, [9] = 0xff },
	};
	const struct hart_condition *condition;
	char *end = text;

	for (size_t i = 0; (condition = hart_condition_at(catalog, revision, &values, i)); i++)
		end += sprintf(end, "%d %s;", hart_condition_health(condition),
			       hart_condition_name(condition) ? hart_condition_name(condition) :
								"-");
	return text;
}

/* The categories count from 1, maintenance required, to 4, failure. */
TEST(conditions_come_the_worst_first)
{
	struct hart_catalog *catalog = hart_catalog_new();

	EXPECT_STREQ("4 electronics defect;3 current fixed;1 needs maintenance;0 cold start;0 -;",
		     conditions(NULL, 7));
	EXPECT_STREQ("3 current fixed;0 cold start;0 -;0 -;0 -;", conditions(NULL, 5));

	ASSERT_EQ(0, hart_catalog_add_condition(catalog, 0, 7, HART_HEALTH_OUT_OF_SPECIFICATION,
						"hot", NULL));
	EXPECT_EQ(-EEXIST,
		  hart_catalog_add_condition(catalog, 0, 7, HART_HEALTH_GOOD, "cold", NULL));
	EXPECT_EQ(-ERANGE, hart_catalog_add_condition(catalog, 32, 0, HART_HEALTH_GOOD, "x", NULL));
	EXPECT_EQ(-EINVAL,
		  hart_catalog_add_condition(catalog, 1, 0, HART_HEALTH_GOOD, "\033[2J", NULL));
	EXPECT_STREQ("3 current fixed;2 hot;0 cold start;0 -;0 -;", conditions(catalog, 5));
	hart_catalog_free(catalog);
}

/* The factors are those of NIST Special Publication 811. */
TEST(conversions)
{
	static const struct {
		double value;
		const char *from, *to;
		double expected;
	} cases[] = {
		{ -40, "degC", "degF", -40 },	  { 0, "degC", "degR", 491.67 },
		{ 1, "psi", "kPa", 6.894757 },	  { 1, "inHg@0C", "Pa", 3386.38 },
		{ 1, "inH2O@4C", "Pa", 249.082 }, { 1, "inH2O@60F", "Pa", 248.84 },
		{ 1, "kg/cm2", "bar", 0.980665 }, { 1, "gal/min", "L/s", 0.0630902 },
		{ 1, "bbl", "m3", 0.1589873 },	  { 1, "lb/ft3", "kg/m3", 16.01846 },
		{ 3.6, "t/h", "kg/s", 1 },	  { 7, "pH", "pH", 7 },
	};
	double value;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		value = cases[i].value;
		ASSERT_EQ(0, hart_convert(&value, cases[i].from, cases[i].to));
		EXPECT_TRUE(fabs(value / cases[i].expected - 1) < 2e-5)
		TH_LOG("%s: %.8g", cases[i].from, value);
	}
	value = 32;
	EXPECT_TRUE(!hart_convert(&value, "degF", "degC") && value == 0);
	EXPECT_EQ(-EDOM, hart_convert(&value, "kg/h", "m3/h"));
	EXPECT_EQ(-EDOM, hart_convert(&value, "Nm3/h", "m3/h"));
	EXPECT_EQ(-EDOM, hart_convert(&value, "m3", "m3/h"));
	EXPECT_EQ(-EDOM, hart_convert(&value, "bar", "degC"));
}

TEST_HARNESS_MAIN
