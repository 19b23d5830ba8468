// SPDX-License-Identifier: GPL-2.0
/*
 * The range that hartctl set writes. One command carries the unit and both ends, so all three are
 * brought into one unit, and the ends are held against the sensor's limits.
 */

#include <err.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backup.h"

/* Devices convert with factors of their own, which may differ in the fourth digit. */
#define RANGE_TOLERANCE 1e-3

#define READ_SENSOR	14
#define NOT_IMPLEMENTED 64
#define UNIT_NAME_SIZE	128
/* A limit that is converted, or typed as the device shows it, may be off in its seventh digit. */
#define LIMIT_TOLERANCE 1e-6

/* @text is a unit as a snapshot has it. @name, of UNIT_NAME_SIZE bytes, gets its name. */
static char *unit_name(const struct rewrite *r, const char *text, char *name)
{
	snprintf(name, UNIT_NAME_SIZE, "%s",
		 pv_unit_text(r->peer.chan, &r->peer.id, hart_unit_code(text)));
	return name;
}

/* Return: the unit of the new range, as a snapshot has it. */
static const char *new_unit(const struct rewrite *r)
{
	if (r->wanted.has[ITEM_RANGE][PART_UNIT])
		return r->wanted.text[ITEM_RANGE][PART_UNIT];
	if (r->wanted.has[ITEM_PV_UNIT][0])
		return r->wanted.text[ITEM_PV_UNIT][0];
	return r->device.text[ITEM_RANGE][PART_UNIT];
}

/* Return: the end that the user has @typed, in @unit. */
static double typed_end(const char *key, const char *typed, const char *unit)
{
	const char *its_unit;
	struct cause why;
	double value;

	if (!parse_real(typed, &value, &its_unit, &why))
		usage_error("%s: %s", key, why.text);
	if (!*its_unit || !strcmp(its_unit, unit))
		return value;

	if (hart_unit_code(its_unit) >= 0 && hart_unit_name(hart_unit_code(its_unit)))
		its_unit = hart_unit_name(hart_unit_code(its_unit));
	if (hart_convert(&value, its_unit, unit))
		usage_error("%s: the range is in %s, and %s cannot be converted to that", key, unit,
			    its_unit);
	return value;
}

/* Return: the end that the device has now, in @unit. */
static double kept_end(const struct rewrite *r, size_t part, const char *unit)
{
	double value = strtod(r->device.text[ITEM_RANGE][part], NULL);
	const char *key = items[ITEM_RANGE].parts[part].key;
	char old_unit[UNIT_NAME_SIZE];

	if (!isfinite(value))
		usage_error("the device's %s is not a number, so give %s too", key, key);
	if (hart_convert(&value, unit_name(r, r->device.text[ITEM_RANGE][PART_UNIT], old_unit),
			 unit))
		usage_error("the range is in %s, which cannot be converted to %s, so give %s too",
			    old_unit, unit, key);
	return value;
}

/*
 * Return: false, after saying why, if the device gives no limits in a unit that converts to @unit.
 */
static bool read_limits(const struct rewrite *r, const char *unit, double *least, double *most)
{
	const struct hart_field *its_unit = NULL, *upper = NULL, *lower = NULL;
	char name[UNIT_NAME_SIZE];
	struct answer answer;
	bool known = false;

	if (exchange(&r->peer, READ_SENSOR, NULL, 0, &answer)) {
		its_unit = hart_message_find(answer.reply, "unit");
		upper = hart_message_find(answer.reply, "upper_limit");
		lower = hart_message_find(answer.reply, "lower_limit");
	} else if (!answer.reply || hart_message_response_code(answer.reply) != NOT_IMPLEMENTED) {
		errx(EXIT_FAILURE, "%s: not changed; the sensor's limits could not be read: %s",
		     r->peer.subject, answer.why.text);
	}

	if (its_unit && upper && lower) {
		*most = hart_field_number(upper);
		*least = hart_field_number(lower);
		unit_name(r, hart_field_text(its_unit), name);
		known = *least < *most && !hart_convert(least, name, unit) &&
			!hart_convert(most, name, unit);
	}
	if (!known)
		warnx("%s: the device gives no sensor limits in %s, so it alone checks the range",
		      r->peer.subject, unit);
	hart_message_free(answer.reply);
	return known;
}

static void check_limits(const struct rewrite *r, char *const typed[PARTS], const double *ends,
			 const char *unit)
{
	double least, most, slack;

	if (!read_limits(r, unit, &least, &most))
		return;

	slack = fmax(fabs(least), fabs(most)) * LIMIT_TOLERANCE;
	for (size_t part = PART_UPPER; part <= PART_LOWER; part++) {
		if (typed[part] && (ends[part] < least - slack || ends[part] > most + slack))
			errx(EXIT_FAILURE,
			     "%s: not changed; %s of %.7g %s is beyond the sensor's limits, %.7g to %.7g %s",
			     r->peer.subject, items[ITEM_RANGE].parts[part].key, ends[part], unit,
			     least, most, unit);
	}
}

/* Do two snapshots have the same range, if perhaps in different units? */
bool same_range(const struct rewrite *r, const struct snapshot *a, const struct snapshot *b)
{
	char from[UNIT_NAME_SIZE], to[UNIT_NAME_SIZE];
	double span = strtod(b->text[ITEM_RANGE][PART_UPPER], NULL) -
		      strtod(b->text[ITEM_RANGE][PART_LOWER], NULL);

	unit_name(r, a->text[ITEM_RANGE][PART_UNIT], from);
	unit_name(r, b->text[ITEM_RANGE][PART_UNIT], to);
	for (size_t part = PART_UPPER; part <= PART_LOWER; part++) {
		double end = strtod(a->text[ITEM_RANGE][part], NULL);
		bool is_near = !hart_convert(&end, from, to) &&
			       fabs(end - strtod(b->text[ITEM_RANGE][part], NULL)) <=
				       fabs(span) * RANGE_TOLERANCE;

		if (!is_near)
			return false;
	}
	return true;
}

/*
 * Fill in the whole of the wanted range. An end in @typed is NULL if the device is to keep its own.
 */
void plan_range(struct rewrite *r, char *const typed[PARTS])
{
	char(*wanted)[TEXT_SIZE] = r->wanted.text[ITEM_RANGE];
	char unit[UNIT_NAME_SIZE];
	double ends[PARTS];

	memmove(wanted[PART_UNIT], new_unit(r), TEXT_SIZE);
	r->wanted.has[ITEM_RANGE][PART_UNIT] = true;
	unit_name(r, wanted[PART_UNIT], unit);

	for (size_t part = PART_UPPER; part <= PART_LOWER; part++) {
		const char *key = items[ITEM_RANGE].parts[part].key;

		ends[part] = typed[part] ? typed_end(key, typed[part], unit) :
					   kept_end(r, part, unit);
		if (fabs(ends[part]) > FLT_MAX)
			usage_error("%s: a device cannot hold a number as large as that", key);
		hart_float_text(wanted[part], (float)ends[part]);
		r->wanted.has[ITEM_RANGE][part] = true;
	}

	if (!item_differs(ITEM_RANGE, &r->wanted, &r->device))
		return;
	if ((float)ends[PART_UPPER] == (float)ends[PART_LOWER])
		errx(EXIT_FAILURE, "%s: not changed; upper and lower would both be %s %s",
		     r->peer.subject, wanted[PART_UPPER], unit);
	if (typed[PART_UPPER] || typed[PART_LOWER])
		check_limits(r, typed, ends, unit);
}
