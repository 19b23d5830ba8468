// SPDX-License-Identifier: LGPL-2.1-or-later
/* A value from one unit to another of the same quantity. */

#include <errno.h>
#include <math.h>
#include <string.h>

#include "internal.h"

/* In SI units, by definition. */
#define INCH	   0.0254
#define FOOT	   0.3048
#define POUND	   0.45359237
#define GALLON	   3.785411784e-3
#define GRAVITY	   9.80665

/* The pressure of a column one metre high, from the liquid's density in kg/m3. */
#define MERCURY	   (13595.1 * GRAVITY)
#define WATER_4_C  (999.972 * GRAVITY)
#define WATER_60_F (999.016 * GRAVITY)
#define WATER_68_F (998.207 * GRAVITY)

enum quantity {
	NO_QUANTITY,
	PRESSURE,
	TEMPERATURE,
	LENGTH,
	MASS,
	VOLUME,
	NORMAL_VOLUME,
	TIME,
	VOLTAGE,
	RESISTANCE,
	CONDUCTANCE,
};

/* clang-format off */
/* A value is (value + @offset) * @factor in the SI unit. */
static const struct unit {
	const char *name;
	enum quantity quantity;
	double factor;
	double offset;
} units[] = {
	{ "Pa", PRESSURE, 1 },
	{ "hPa", PRESSURE, 100 },
	{ "kPa", PRESSURE, 1e3 },
	{ "MPa", PRESSURE, 1e6 },
	{ "mbar", PRESSURE, 100 },
	{ "bar", PRESSURE, 1e5 },
	{ "psi", PRESSURE, POUND * GRAVITY / (INCH * INCH) },
	{ "g/cm2", PRESSURE, 10 * GRAVITY },
	{ "kg/cm2", PRESSURE, 1e4 * GRAVITY },
	{ "atm", PRESSURE, 101325 },
	{ "Torr", PRESSURE, 101325.0 / 760 },
	{ "mmHg@0C", PRESSURE, MERCURY / 1000 },
	{ "inHg@0C", PRESSURE, MERCURY * INCH },
	{ "mmH2O@4C", PRESSURE, WATER_4_C / 1000 },
	{ "inH2O@4C", PRESSURE, WATER_4_C * INCH },
	{ "inH2O@60F", PRESSURE, WATER_60_F * INCH },
	{ "mmH2O@68F", PRESSURE, WATER_68_F / 1000 },
	{ "inH2O@68F", PRESSURE, WATER_68_F * INCH },
	{ "ftH2O@68F", PRESSURE, WATER_68_F * FOOT },
	{ "K", TEMPERATURE, 1 },
	{ "degC", TEMPERATURE, 1, 273.15 },
	{ "degF", TEMPERATURE, 5.0 / 9, 459.67 },
	{ "degR", TEMPERATURE, 5.0 / 9 },
	{ "m", LENGTH, 1 },
	{ "cm", LENGTH, 1e-2 },
	{ "mm", LENGTH, 1e-3 },
	{ "ft", LENGTH, FOOT },
	{ "in", LENGTH, INCH },
	{ "kg", MASS, 1 },
	{ "g", MASS, 1e-3 },
	{ "t", MASS, 1e3 },
	{ "lb", MASS, POUND },
	{ "oz", MASS, POUND / 16 },
	{ "shortton", MASS, 2000 * POUND },
	{ "longton", MASS, 2240 * POUND },
	{ "m3", VOLUME, 1 },
	{ "L", VOLUME, 1e-3 },
	{ "mL", VOLUME, 1e-6 },
	{ "cm3", VOLUME, 1e-6 },
	{ "hL", VOLUME, 0.1 },
	{ "ML", VOLUME, 1e3 },
	{ "gal", VOLUME, GALLON },
	{ "Mgal", VOLUME, 1e6 * GALLON },
	{ "impgal", VOLUME, 4.54609e-3 },
	{ "bbl", VOLUME, 42 * GALLON },
	{ "bbl(liq)", VOLUME, 31.5 * GALLON },
	{ "in3", VOLUME, INCH * INCH * INCH },
	{ "ft3", VOLUME, FOOT * FOOT * FOOT },
	{ "yd3", VOLUME, 27 * FOOT * FOOT * FOOT },
	{ "Nm3", NORMAL_VOLUME, 1 },
	{ "NL", NORMAL_VOLUME, 1e-3 },
	{ "s", TIME, 1 },
	{ "min", TIME, 60 },
	{ "h", TIME, 3600 },
	{ "d", TIME, 86400 },
	{ "V", VOLTAGE, 1 },
	{ "mV", VOLTAGE, 1e-3 },
	{ "ohm", RESISTANCE, 1 },
	{ "kohm", RESISTANCE, 1e3 },
	{ "mS", CONDUCTANCE, 1e-3 },
	{ "uS", CONDUCTANCE, 1e-6 },
};
/* clang-format on */

/* One of those, or one divided by another, as kg/h is. */
struct ratio {
	struct unit above;
	struct unit below;
};

static bool find_unit(const char *name, size_t length, struct unit *unit)
{
	for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
		if (strlen(units[i].name) == length && !strncmp(units[i].name, name, length)) {
			*unit = units[i];
			return true;
		}
	}
	return false;
}

static bool find_ratio(const char *name, struct ratio *ratio)
{
	const char *slash = strchr(name, '/');

	ratio->below = (struct unit){ .factor = 1 };
	if (find_unit(name, strlen(name), &ratio->above))
		return true;
	return slash && find_unit(name, slash - name, &ratio->above) &&
	       find_unit(slash + 1, strlen(slash + 1), &ratio->below);
}

int hart_convert(double *value, const char *from, const char *to)
{
	struct ratio a, b;
	double si;

	if (!strcmp(from, to))
		return 0;
	if (!find_ratio(from, &a) || !find_ratio(to, &b) || a.above.quantity != b.above.quantity ||
	    a.below.quantity != b.below.quantity)
		return -EDOM;

	si = (*value + a.above.offset) * a.above.factor / a.below.factor;
	*value = si * b.below.factor / b.above.factor - b.above.offset;
	/* Without this, 32 degF would be 6e-14 degC. */
	if (fabs(*value) < b.above.offset * 1e-12)
		*value = 0;
	return 0;
}
