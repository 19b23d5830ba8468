// SPDX-License-Identifier: GPL-2.0
/* The configuration words and error words that all 1769sc models have. */

#include <linux/bitfield.h>
#include <linux/bits.h>
#include <linux/errno.h>
#include <linux/kernel.h>

#include "compact.h"

#define HART_TIMEOUT	  GENMASK(7, 0)
#define HART_ENABLES	  GENMASK(11, 8)
#define HART_SCHEME	  GENMASK(13, 12)
#define TIMEOUT_IF_ZERO	  10

#define ERROR_TYPE	  GENMASK(11, 9)
#define ERROR_TYPE_CONFIG 2

int compact_check(const struct hart_settings *settings, struct hart_refusal *why)
{
	if (settings->value[HART_SET_VARIABLE_COUNT] <= COMPACT_SLOT_CODES)
		return 0;
	return hart_refuse(why, -ERANGE, HART_SET_VARIABLE_COUNT, "the card takes at most %d codes",
			   COMPACT_SLOT_CODES);
}

u16 compact_encode_hart(const struct hart_settings *settings, u8 hart_enables)
{
	return FIELD_PREP(HART_TIMEOUT, settings->value[HART_SET_HANDLE_TIMEOUT]) |
	       FIELD_PREP(HART_ENABLES, hart_enables) |
	       FIELD_PREP(HART_SCHEME, settings->value[HART_SET_PASS_THROUGH_SCHEME]);
}

/*
 * Decode the word of HART settings. @settings must already have its range.
 * Return: whether the word is valid.
 */
bool compact_decode_hart(u16 word, unsigned int channel, struct hart_settings *settings)
{
	s32 *value = settings->value;

	value[HART_SET_HANDLE_TIMEOUT] = FIELD_GET(HART_TIMEOUT, word);
	if (!value[HART_SET_HANDLE_TIMEOUT])
		value[HART_SET_HANDLE_TIMEOUT] = TIMEOUT_IF_ZERO;
	value[HART_SET_ANALOG_ONLY] = !(FIELD_GET(HART_ENABLES, word) & BIT(channel)) ||
				      value[HART_SET_RANGE] != HART_RANGE_4_20_MA;
	value[HART_SET_PASS_THROUGH_SCHEME] = FIELD_GET(HART_SCHEME, word);
	return value[HART_SET_PASS_THROUGH_SCHEME] <= HART_SCHEME_EVERY_CHANNEL;
}

void compact_encode_slots(u16 *words, const struct hart_settings *settings)
{
	const s32 *codes = &settings->value[HART_SET_VARIABLE_CODE0];

	words[0] = codes[0] | codes[1] << 8;
	words[1] = codes[2] | codes[3] << 8;
}

/* The core has only a count of variables, so all up to the last enabled one count as on. */
void compact_decode_slots(const u16 *words, unsigned int enables, struct hart_settings *settings)
{
	settings->value[HART_SET_VARIABLE_COUNT] = fls(enables);
	for (unsigned int i = 0; i < COMPACT_SLOT_CODES; i++)
		settings->value[HART_SET_VARIABLE_CODE0 + i] = words[i / 2] >> (i % 2 * 8) & 0xff;
}

/* Return: whether the module's error word says that it has rejected the configuration. */
bool compact_rejects(u16 error, struct hart_refusal *why)
{
	hart_refuse(why, 0, HART_CONFIG_FIELD_NONE, "card error %#x", error & 0xfff);
	return FIELD_GET(ERROR_TYPE, error) == ERROR_TYPE_CONFIG;
}
