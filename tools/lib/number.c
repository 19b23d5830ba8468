// SPDX-License-Identifier: LGPL-2.1-or-later
/* Real numbers, with a decimal point whatever the caller's locale has. */

#include <float.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

/* Return: the locale to go back to. */
static locale_t enter_c_locale(void)
{
	return uselocale(newlocale(LC_ALL_MASK, "C", NULL));
}

static void leave_c_locale(locale_t old)
{
	locale_t ours = uselocale(old);

	if (ours != old)
		freelocale(ours);
}

double hart_strtod(const char *text, char **end)
{
	locale_t old = enter_c_locale();
	double value = strtod(text, end);

	leave_c_locale(old);
	return value;
}

float hart_float(uint32_t bits)
{
	float value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}

const char *hart_float_text(char *text, float value)
{
	locale_t old = enter_c_locale();

	for (int digits = FLT_DIG; digits <= FLT_DECIMAL_DIG; digits++) {
		snprintf(text, HART_FLOAT_TEXT_SIZE, "%.*g", digits, isnan(value) ? NAN : value);
		if (strtof(text, NULL) == value)
			break;
	}
	leave_c_locale(old);
	return text;
}
