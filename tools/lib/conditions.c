// SPDX-License-Identifier: LGPL-2.1-or-later
/* What a device's status bits say is wrong with it, the worst first. */

#include <pthread.h>
#include <stdio.h>

#include "words.h"

/* Before this revision, the bytes of command 48 from 6 on need not have the standard meanings. */
#define STANDARD_SINCE 6
#define BITS	       8
/* The device status byte comes first, and then those of command 48. */
#define BYTES	       (1 + HART_MORE_STATUS_MAX)

/* What each bit means in the standard; and what is said of a bit that nobody has named. */
static struct hart_condition standard[BYTES][BITS], unnamed[BYTES][BITS];
static char unnamed_texts[BYTES][BITS][80];

static void make_conditions(void)
{
	for (int byte = 0; byte < HART_MORE_STATUS_MAX; byte++) {
		for (unsigned int bit = 0; bit < BITS; bit++) {
			char *text = unnamed_texts[1 + byte][bit];

			snprintf(text, sizeof(unnamed_texts[0][0]),
				 "Bit %u of its status byte %d is set; see the device's manual.",
				 bit, byte);
			unnamed[1 + byte][bit] = (struct hart_condition){ byte, bit, .text = text };
		}
	}

	for (const struct table *table = hart_status_tables; table->name; table++) {
		for (const struct word *word = table->words; word->text; word++) {
			unsigned int bit = __builtin_ctz(word->mask);

			standard[1 + table->status_byte][bit] = (struct hart_condition){
				table->status_byte, bit, word->health, word->text, word->sentence
			};
		}
	}
}

static const struct hart_condition *condition_of(const struct hart_catalog *catalog,
						 unsigned int revision, int byte, unsigned int bit)
{
	const struct hart_condition *added;

	if (byte == DEVICE_STATUS_BYTE)
		return &standard[0][bit];

	added = hart_added_condition(catalog, byte, bit);
	if (added)
		return added;
	if (revision >= STANDARD_SINCE && standard[1 + byte][bit].text)
		return &standard[1 + byte][bit];
	return &unnamed[1 + byte][bit];
}

const struct hart_condition *hart_condition_at(const struct hart_catalog *catalog,
					       unsigned int revision,
					       const struct hart_variables *values, size_t index)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	int length = values->more_status_length;

	pthread_once(&once, make_conditions);
	if (length > HART_MORE_STATUS_MAX)
		length = HART_MORE_STATUS_MAX;

	for (int health = HART_HEALTH_FAILURE; health >= HART_HEALTH_GOOD; health--) {
		for (int byte = DEVICE_STATUS_BYTE; byte < length; byte++) {
			unsigned int bits = byte < 0 ? values->device_status :
						       values->more_status[byte];

			for (; bits; bits &= bits - 1) {
				const struct hart_condition *condition =
					condition_of(catalog, revision, byte, __builtin_ctz(bits));

				if ((int)condition->health == health && !index--)
					return condition;
			}
		}
	}
	return NULL;
}

const char *hart_condition_name(const struct hart_condition *condition)
{
	return condition->name;
}

const char *hart_condition_text(const struct hart_condition *condition)
{
	return condition->text;
}

enum hart_health hart_condition_health(const struct hart_condition *condition)
{
	return condition->health;
}

int hart_condition_place(const struct hart_condition *condition, unsigned int *bit)
{
	*bit = condition->bit;
	return condition->byte;
}
