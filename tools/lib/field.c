// SPDX-License-Identifier: LGPL-2.1-or-later
/* One field, between its bytes and its text. */

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "command.h"
#include "nearest.h"
#include "words.h"

#define NOT_A_NUMBER   0x7fa00000
#define TICKS_A_SECOND 32000

static void put_big(uint8_t *bytes, size_t size, uint32_t value)
{
	for (; size--; value >>= 8)
		bytes[size] |= value;
}

const char *hart_field_name(const struct hart_field *field)
{
	return field->name;
}

enum hart_field_type hart_field_type(const struct hart_field *field)
{
	return field->type;
}

const char *hart_field_text(const struct hart_field *field)
{
	return field->text;
}

const char *hart_field_words(const struct hart_field *field)
{
	return field->words;
}

const uint8_t *hart_field_bytes(const struct hart_field *field, size_t *size)
{
	*size = field_width(field);
	return field->bytes;
}

double hart_field_number_at(const struct hart_field *field, const uint8_t *bytes)
{
	uint32_t value = get_big(bytes, field->size), sign;

	switch (field->type) {
	case HART_FIELD_UNSIGNED:
	case HART_FIELD_UNIT:
		return field->bits ? value >> field->shift & ((1U << field->bits) - 1) : value;
	case HART_FIELD_SIGNED:
		sign = (1ULL << 8 * field->size) / 2;
		return (double)(value ^ sign) - sign;
	case HART_FIELD_FLOAT:
		return hart_float(value);
	case HART_FIELD_TIME:
	case HART_FIELD_SECONDS:
		return (double)value / TICKS_A_SECOND;
	default:
		return NAN;
	}
}

double hart_field_number(const struct hart_field *field)
{
	return hart_field_number_at(field, field->bytes);
}

/* Return: text to free(), or NULL. */
char *hart_field_format(const struct hart_field *field)
{
	uint8_t characters[HART_DATA_MAX / 3 * 4];
	char text[HART_TEXT_SIZE(sizeof(characters))] = "";
	const uint8_t *bytes = field->bytes;
	double number = hart_field_number(field);
	unsigned int ms = get_big(bytes, field->size) / (TICKS_A_SECOND / 1000);

	switch (field->type) {
	case HART_FIELD_FLOAT:
	case HART_FIELD_SECONDS:
		return strdup(hart_float_text(text, (float)number));
	case HART_FIELD_UNIT:
		snprintf(text, sizeof(text), "unit-%u", bytes[0]);
		return strdup(hart_unit_name(bytes[0]) ? hart_unit_name(bytes[0]) : text);
	case HART_FIELD_PACKED:
		hart_unpack_ascii(characters, bytes, field->size);
		return strdup(hart_text(text, characters, (size_t)field->size / 3 * 4));
	case HART_FIELD_LATIN1:
		return strdup(hart_text(text, bytes, strnlen((const char *)bytes, field->size)));
	case HART_FIELD_DATE:
		snprintf(text, sizeof(text), "%d-%02d-%02d", 1900 + bytes[2], bytes[1], bytes[0]);
		break;
	case HART_FIELD_TIME:
		snprintf(text, sizeof(text), "%02u:%02u:%02u.%03u", ms / 3600000, ms / 60000 % 60,
			 ms / 1000 % 60, ms % 1000);
		break;
	case HART_FIELD_BYTES:
	case HART_FIELD_FRAME:
		for (size_t i = 0; i < field->size; i++)
			snprintf(text + 2 * i, 3, "%02x", bytes[i]);
		break;
	default:
		snprintf(text, sizeof(text), "%lld", (long long)number);
	}
	return strdup(text);
}

/* A field that has a table takes its words as well as its numbers. */
static int encode_integer(const struct hart_catalog *catalog, const struct hart_field *field,
			  const char *text, uint8_t *bytes, char *error)
{
	long long span = 1LL << (field->bits ? field->bits : 8 * field->size);
	long long least = field->type == HART_FIELD_SIGNED ? -span / 2 : 0;
	char *end;
	long long value = strtoll(text, &end, strncasecmp(text, "0x", 2) ? 10 : 16);
	bool is_number = end != text && !*end;

	if (!is_number && *field->table) {
		value = hart_words_code(catalog, field->table, text, error);
		if (value < 0)
			return (int)value;
		is_number = true;
	}
	if (!is_number || value < least || value >= least + span)
		return hart_explain(error, -ERANGE,
				    "\"%s\" is not a whole number from %lld to %lld", text, least,
				    least + span - 1);
	put_big(bytes, field->size, (uint32_t)value << field->shift);
	return 0;
}

static int encode_real(const struct hart_field *field, const char *text, uint8_t *bytes,
		       char *error)
{
	char *end;
	double value = hart_strtod(text, &end);
	float narrow = (float)value;
	uint32_t bits;

	memcpy(&bits, &narrow, sizeof(bits));
	if (end == text || *end || isinf(narrow))
		return hart_explain(error, -ERANGE, "\"%s\" is not a number", text);
	if (field->type == HART_FIELD_FLOAT)
		put_big(bytes, 4, isnan(value) ? NOT_A_NUMBER : bits);
	else if (value >= 0 && value * TICKS_A_SECOND < UINT32_MAX)
		put_big(bytes, 4, (uint32_t)(value * TICKS_A_SECOND + 0.5));
	else
		return hart_explain(error, -ERANGE, "\"%s\" is not 0 to %u seconds", text,
				    UINT32_MAX / TICKS_A_SECOND);
	return 0;
}

/* As hart_field_format() gives it, or else in seconds. */
static int encode_time(const struct hart_field *field, const char *text, uint8_t *bytes,
		       char *error)
{
	struct tm clock = {};
	const char *rest = strptime(text, "%H:%M:%S", &clock);
	char *end = (char *)rest;
	double seconds;

	if (!strchr(text, ':'))
		return encode_real(field, text, bytes, error);
	seconds = rest && *rest == '.' ? hart_strtod(rest, &end) : 0;
	if (!rest || *end || seconds >= 1)
		return hart_explain(error, -EINVAL, "\"%s\" is not HH:MM:SS", text);
	seconds += (clock.tm_hour * 60 + clock.tm_min) * 60 + clock.tm_sec;
	put_big(bytes, 4, (uint32_t)(seconds * TICKS_A_SECOND + 0.5));
	return 0;
}

/* A 32-bit time_t ends in 2038, so timegm() cannot check a date up to 2155. @month is 0 to 11. */
static int days_in_month(int year, int month)
{
	static const int days[] = { 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 };
	bool leap_year = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);

	return days[month] + (month == 1 && leap_year);
}

/*
 * A device that was never given a date holds zeros, so accept those, or its backup could not be
 * restored.
 */
static int encode_date(const char *text, uint8_t *bytes, char *error)
{
	time_t now = time(NULL);
	struct tm date = {};
	const char *end = "";

	if (!strcmp(text, "1900-00-00"))
		return 0;
	if (!strcasecmp(text, "today"))
		localtime_r(&now, &date);
	else
		end = strptime(text, "%Y-%m-%d", &date);

	if (!end || *end || date.tm_year < 0 || date.tm_year > 255 ||
	    date.tm_mday > days_in_month(1900 + date.tm_year, date.tm_mon))
		return hart_explain(error, -EINVAL,
				    "\"%s\" is not \"today\", or YYYY-MM-DD from 1900 to 2155",
				    text);
	memcpy(bytes, (const uint8_t[]){ date.tm_mday, date.tm_mon + 1, date.tm_year }, 3);
	return 0;
}

static int encode_bytes(const struct hart_field *field, const char *text, uint8_t *bytes,
			char *error)
{
	size_t digits = 2 * (size_t)field->size;

	if (strlen(text) != digits || strspn(text, "0123456789abcdefABCDEF") != digits)
		return hart_explain(error, -EINVAL, "must be %zu hex digits", digits);
	for (size_t i = 0; i < field->size; i++)
		bytes[i] = strtoul((const char[]){ text[2 * i], text[2 * i + 1], 0 }, NULL, 16);
	return 0;
}

static int encode_unit(const struct hart_catalog *catalog, const char *text, uint8_t *bytes,
		       char *error)
{
	char nearest_text[HART_ERROR_SIZE];
	int result = hart_unit_code(text), own = hart_words_code(catalog, UNIT_TABLE, text, NULL);
	struct nearest nearest = {};

	if (result < 0 && own >= 0 && own <= UINT8_MAX)
		result = own;
	bytes[0] = result;
	if (result >= 0)
		return 0;

	for (unsigned int code = 0; code <= UINT8_MAX; code++) {
		if (hart_unit_name(code))
			hart_nearest_consider(&nearest, text, hart_unit_name(code));
	}
	if (hart_nearest_text(&nearest, nearest_text))
		return hart_explain(error, result, "\"%.60s\" is not a unit; %s", text,
				    nearest_text);
	return hart_explain(error, result,
			    "\"%.60s\" is not a unit; 'hartctl commands units' lists them", text);
}

/* @bytes are zero, and there are as many as the field's size. */
int hart_field_encode(const struct hart_catalog *catalog, const struct hart_field *field,
		      const char *text, uint8_t *bytes, char *error)
{
	bool packed = field->type == HART_FIELD_PACKED;
	int result;

	switch (field->type) {
	case HART_FIELD_UNSIGNED:
	case HART_FIELD_SIGNED:
		return encode_integer(catalog, field, text, bytes, error);
	case HART_FIELD_DATE:
		return encode_date(text, bytes, error);
	case HART_FIELD_TIME:
		return encode_time(field, text, bytes, error);
	case HART_FIELD_BYTES:
	case HART_FIELD_FRAME:
		return encode_bytes(field, text, bytes, error);
	case HART_FIELD_UNIT:
		return encode_unit(catalog, text, bytes, error);
	case HART_FIELD_PACKED:
	case HART_FIELD_LATIN1:
		result = (packed ? hart_pack_ascii : hart_pack_latin1)(bytes, field->size, text);
		if (result == -E2BIG)
			return hart_explain(error, result, "longer than %d characters",
					    packed ? field->size / 3 * 4 : field->size);
		if (result)
			return hart_explain(error, result, "has a character that is not in %s",
					    packed ? "HART's packed ASCII: space to underscore" :
						     "Latin-1");
		return 0;
	default:
		return encode_real(field, text, bytes, error);
	}
}
