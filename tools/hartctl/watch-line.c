// SPDX-License-Identifier: GPL-2.0
/* A row of hartctl watch as text, for a screen of a given width. */

#include <langinfo.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "watch.h"

/* A screen of fewer columns than this has no room for the age. */
#define MEDIUM 100

const struct row headings = {
	"DEVICE", "TAG", "VALUE", "UNIT", "AGE", "ANALOG", "MODEL", "ALARMS"
};

/* Exactly @width columns, scaled between the least and the most that are shown. */
static const char *plot(const struct trend *trend, size_t width)
{
	static const char *const blocks[] = { "\u2581", "\u2582", "\u2583", "\u2584",
					      "\u2585", "\u2586", "\u2587", "\u2588" };
	static const char *const plain[] = { "_", "_", ".", "-", "-", "=", "^", "^" };
	const char *const *levels = strcmp(nl_langinfo(CODESET), "UTF-8") ? plain : blocks;
	size_t shown = trend->count < width ? trend->count : width;
	const float *values = trend->values + trend->count - shown;
	double low = INFINITY, high = -INFINITY;
	static char text[3 * TREND_MAX + 1];
	char *end = text + sprintf(text, "%*s", (int)(width - shown), "");

	for (size_t i = 0; i < shown; i++) {
		low = fmin(low, values[i]);
		high = fmax(high, values[i]);
	}
	for (size_t i = 0; i < shown; i++) {
		if (!isfinite(values[i]))
			end = stpcpy(end, " ");
		else if (high > low && isfinite(high - low))
			end = stpcpy(end, levels[lround(7 * (values[i] - low) / (high - low))]);
		else
			end = stpcpy(end, levels[3]);
	}
	return text;
}

static int trend_width(int columns)
{
	if (columns < WIDE)
		return 6;
	return columns / 5 < TREND_MAX ? columns / 5 : TREND_MAX;
}

static const char *health_text(const struct row *row, int columns)
{
	static const char *const brief[] = {
		[HART_HEALTH_GOOD] = "good",
		[HART_HEALTH_MAINTENANCE_REQUIRED] = "maintain",
		[HART_HEALTH_OUT_OF_SPECIFICATION] = "off-spec",
		[HART_HEALTH_FUNCTION_CHECK] = "check",
		[HART_HEALTH_FAILURE] = "failure",
	};

	if (row == &headings)
		return "HEALTH";
	if (row->health == NO_HEALTH)
		return "";
	if (row->health == UNKNOWN_HEALTH)
		return "unknown";
	return columns < WIDE ? brief[row->health] : hart_health_name(row->health);
}

void format_row(struct line *line, const struct row *row, int columns)
{
	int trend = trend_width(columns), used;
	char *text = line->text;

	used = sprintf(text, "%-10.10s %-8.8s %11.11s %-7.7s ", row->name, row->tag, row->value,
		       row->unit);
	if (columns >= MEDIUM)
		used += sprintf(text + used, "%5.5s ", row->age);
	used += sprintf(text + used, "%9.9s ", row->analog);
	if (columns >= WIDE)
		used += sprintf(text + used, " %-15.15s ", row->model);

	line->health_column = used;
	line->health_width = columns < WIDE ? 8 : 20;
	used += sprintf(text + used, "%-*s ", line->health_width, health_text(row, columns));
	sprintf(text + used, "%-*s ", trend, row == &headings ? "TREND" : plot(&row->trend, trend));
	line->width = used + trend + 1;
}
