// SPDX-License-Identifier: GPL-2.0
/* libhart's floats, text and fields with random values, against arithmetic and the simulator. */

#include <ctype.h>
#include <errno.h>
#include <hart.h>
#include <math.h>

#include "hartsim/device/device.h"
#include "parse.h"

#include "lib/seed.h"

#define DESCRIBED 130

static struct hart_catalog *catalog;
static uint8_t data[255];

static bool describe(const char *layout)
{
	hart_catalog_free(catalog);
	catalog = hart_catalog_new();
	return !hart_catalog_add(catalog, DESCRIBED, 0, "described", "", layout, "", NULL);
}

/* The command has one field, called x. Return: the length of @data, or an error. */
static int encode(const char *text)
{
	return hart_encode(hart_catalog_get(catalog, DESCRIBED),
			   (const char *[]){ "x", text, NULL }, data, NULL);
}

/* Valid until the next call. */
static const struct hart_field *decode(size_t count)
{
	static const uint8_t address[HART_ADDRESS_SIZE];
	static struct hart_message *message;
	uint8_t frame[HART_FRAME_MAX];
	int length = hart_frame_build(frame, address, DESCRIBED, data, count);

	hart_message_free(message);
	return hart_decode(catalog, frame, length, &message) ? NULL :
							       hart_message_find(message, "x");
}

PROPERTY(a_float_is_shown_so_that_it_reads_back_bit_for_bit)
{
	ASSERT_TRUE(describe("x:float"));
	for (int i = 0; i < 3000; i++) {
		const struct hart_field *field;
		uint8_t bytes[4];
		int exponent;
		double exact;

		random_bytes(bytes, sizeof(bytes));
		memcpy(data, bytes, sizeof(bytes));
		field = decode(4);
		exponent = (bytes[0] & 0x7f) << 1 | bytes[1] >> 7;
		if (exponent == 255) {
			ASSERT_FALSE(isfinite(hart_field_number(field)));
			continue;
		}

		/* IEEE 754. */
		exact = ldexp(!!exponent << 23 | (bytes[1] & 0x7f) << 16 | bytes[2] << 8 | bytes[3],
			      (exponent ?: 1) - 150);
		ASSERT_TRUE(hart_field_number(field) == (bytes[0] & 0x80 ? -exact : exact));
		ASSERT_EQ(4, encode(hart_field_text(field)));
		ASSERT_EQ(0, memcmp(bytes, data, 4))
		TH_LOG("%s", hart_field_text(field));
	}
}

PROPERTY(a_number_of_six_digits_is_shown_as_it_was_typed)
{
	for (int i = 0; i < 10000; i++) {
		char typed[32], shown[HART_FLOAT_TEXT_SIZE];
		struct cause why;
		double value;

		snprintf(typed, sizeof(typed), "%g",
			 between(-999999, 999999) * pow(10, between(-12, 12)));
		ASSERT_TRUE(parse_real(typed, &value, NULL, &why));
		ASSERT_STREQ(typed, hart_float_text(shown, (float)value));
	}
}

PROPERTY(an_integer_is_big_endian_and_refused_just_past_its_ends)
{
	static const struct {
		const char *layout;
		int size;
		long long low, high;
	} types[] = {
		{ "x:u8", 1, 0, 255 },
		{ "x:u16", 2, 0, 65535 },
		{ "x:u24", 3, 0, 16777215 },
		{ "x:u32", 4, 0, 4294967295 },
		{ "x:s8", 1, -128, 127 },
		{ "x:s16", 2, -32768, 32767 },
		{ "x:s32", 4, -2147483648, 2147483647 },
	};

	for (size_t n = 0; n < 300 * ARRAY_SIZE(types); n++) {
		long long low = types[n / 300].low, high = types[n / 300].high;
		long long value = one_in(2) ?
					  between(low, low + (high - low) / 2) * (low ? -1 : 2) :
					  (one_in(2) ? low : high) + between(-2, 2);
		int size = types[n / 300].size;
		char text[24];

		if (n % 300 == 0)
			ASSERT_TRUE(describe(types[n / 300].layout));
		snprintf(text, sizeof(text), "%lld", value);
		ASSERT_EQ(value < low || value > high ? -ERANGE : size, encode(text));
		if (value < low || value > high)
			continue;
		for (int i = 0; i < size; i++)
			ASSERT_EQ((uint8_t)(value >> 8 * (size - 1 - i)), data[i]);
		ASSERT_STREQ(text, hart_field_text(decode(size)));
	}
}

PROPERTY(packed_ascii_is_the_simulators_and_comes_back_in_capitals)
{
	for (int round = 0; round < 3000; round++) {
		size_t size = 3 * between(1, 8), room = size / 3 * 4, length = between(0, room);
		uint8_t ours[24], theirs[24], back[32];
		char text[34] = "";

		for (size_t i = 0; i < length; i++)
			text[i] = one_in(4) ? between('a', 'z') : between(' ', '_');
		ASSERT_EQ(0, hart_pack_ascii(ours, size, text));
		pack_ascii(theirs, text, room);
		ASSERT_EQ(0, memcmp(ours, theirs, size));
		hart_unpack_ascii(back, ours, size);
		for (size_t i = 0; i < room; i++)
			ASSERT_EQ(i < length ? toupper(text[i]) : ' ', back[i]);

		text[length] = "\t`{~\x7f\xfc"[between(0, 5)];
		ASSERT_EQ(length == room ? -E2BIG : -EILSEQ, hart_pack_ascii(ours, size, text));
	}
}

PROPERTY(latin_1_comes_back_through_utf_8)
{
	for (int round = 0; round < 3000; round++) {
		char text[HART_TEXT_SIZE(32)];
		uint8_t bytes[32] = {}, back[32];
		size_t length = between(1, 32);

		for (size_t i = 0; i < length; i++)
			bytes[i] = one_in(2) ? between(0xa0, 0xff) :
					       between(' ' + (i + 1 == length), '~');
		ASSERT_EQ(0, hart_pack_latin1(back, 32, hart_text(text, bytes, 32)));
		ASSERT_EQ(0, memcmp(bytes, back, 32));
		ASSERT_EQ(-E2BIG, hart_pack_latin1(back, length - 1, text));
	}
}

PROPERTY(a_date_is_taken_if_the_calendar_has_it)
{
	static const int days[] = { 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 };

	ASSERT_TRUE(describe("x:date"));
	for (int i = 0; i < 2000; i++) {
		int year = between(1895, 2160), month = between(1, 12),
		    day = between(one_in(2) ? 1 : 28, 31);
		bool leap = month == 2 && year % 4 == 0 && (year % 100 || year % 400 == 0);
		bool real = year >= 1900 && year <= 2155 && day <= days[month - 1] + leap;
		char text[40];

		snprintf(text, sizeof(text), "%d-%02d-%02d", year, month, day);
		ASSERT_EQ(real ? 3 : -EINVAL, encode(text));
		if (!real)
			continue;
		ASSERT_EQ(0, memcmp(data, (const uint8_t[]){ day, month, year - 1900 }, 3));
		ASSERT_STREQ(text, hart_field_text(decode(3)));
	}
}

TEST_HARNESS_MAIN
