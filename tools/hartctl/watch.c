// SPDX-License-Identifier: GPL-2.0
/* hartctl watch: a row for each device, or for each channel without one. */

#include <curses.h>
#include <err.h>
#include <langinfo.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "channels.h"
#include "hartctl.h"

#define TREND_MAX 40
#define PERIOD_US 1000000
#define WIDE	  120
#define LINE_SIZE 1024

struct trend {
	float values[TREND_MAX]; /* the newest last */
	size_t count;
};

struct row {
	char name[32];
	char tag[HART_TEXT_SIZE(HART_LABEL_SIZE)];
	char value[HART_FLOAT_TEXT_SIZE];
	char unit[20];
	char age[16];
	char analog[32];
	char model[32];
	char notes[512];
	unsigned int number;
	unsigned int device;
	bool alarmed;
	struct trend trend;
};

struct table {
	size_t count;
	struct row *rows;
};

static void describe_value(struct row *row, const struct hart_variable *pv)
{
	struct trend *trend = &row->trend;
	float value = hart_float(pv->value);

	if (trend->count == TREND_MAX)
		memmove(trend->values, trend->values + 1, --trend->count * sizeof(float));
	trend->values[trend->count++] = pv->quality > HART_QUALITY_BAD ? value : NAN;
	if (pv->quality == HART_QUALITY_ABSENT)
		return;

	if (pv->quality > HART_QUALITY_BAD)
		snprintf(row->value, sizeof(row->value), "%.6g%s", value,
			 pv->quality == HART_QUALITY_GOOD ? "" : "?");
	else
		snprintf(row->value, sizeof(row->value), "%s", hart_quality_name(pv->quality));
	snprintf(row->unit, sizeof(row->unit), "%s", unit_text(pv->unit));
	if (pv->age_ms < 100000)
		snprintf(row->age, sizeof(row->age), "%.1fs", pv->age_ms / 1000.0);
	else
		snprintf(row->age, sizeof(row->age), "%u%c",
			 pv->age_ms / (pv->age_ms < 36000000 ? 60000 : 3600000),
			 pv->age_ms < 36000000 ? 'm' : 'h');
}

static void describe_alarms(struct row *row, const struct hart_status *status)
{
	int length = 0;

	row->alarmed = status->alarms;
	if (!status->alarms && status->state != HART_STATE_ONLINE)
		snprintf(row->notes, sizeof(row->notes), "(%s)",
			 hart_state_name(status->state) ?: "?");
	for (int kind = 63; kind >= 0 && length < (int)sizeof(row->notes); kind--) {
		if (status->alarms >> kind & 1)
			length += snprintf(row->notes + length, sizeof(row->notes) - length, "%s%s",
					   length ? " " : "", hart_alarm_name(kind) ?: "?");
	}
}

/* Both tables are in the same order, so @next only moves forward. */
static void inherit_trend(struct row *row, const struct table *old, size_t *next)
{
	for (; *next < old->count; ++*next) {
		const struct row *its = &old->rows[*next];

		if (its->number == row->number && its->device == row->device)
			row->trend = its->trend;
		if (its->number > row->number ||
		    (its->number == row->number && its->device >= row->device))
			return;
	}
}

static void add_rows(struct table *table, struct hart_chan *chan, const struct table *old,
		     size_t *next)
{
	struct hart_status status;
	json_object *channel;

	if (hart_get_status(chan, &status))
		return;
	channel = json_object_new_object();
	describe_channel(channel, chan, &status);

	for (uint32_t left = status.devices ?: 1; left; left &= left - 1) {
		struct row *row = &table->rows[table->count++];
		struct hart_variables values = {};
		struct hart_identity id = {};

		*row = (struct row){ .number = hart_minor(chan), .device = __builtin_ctz(left) };
		hart_get_identity(chan, row->device, &id);
		hart_get_variables(chan, row->device, &values);
		snprintf(row->name, sizeof(row->name), id.poll_address ? "%s@%u" : "%s",
			 hart_name(chan), id.poll_address);
		if (!*hart_text(row->tag, id.tag, sizeof(id.tag)))
			snprintf(row->tag, sizeof(row->tag), "%s", json_text(channel, "label"));
		snprintf(row->model, sizeof(row->model), "%s", hart_info(chan)->model);
		snprintf(row->analog, sizeof(row->analog), "%s", analog_text(channel));
		inherit_trend(row, old, next);
		describe_value(row, &values.var[HART_VAR_PV]);
		describe_alarms(row, &status);
	}
	json_object_put(channel);
}

static void refresh_table(struct table *table, struct channels *all)
{
	struct table old = *table;
	size_t most = 1, next = 0;
	int err = channels_refresh(all, 0);

	if (err && !all->count && !old.rows)
		errx(EXIT_FAILURE, "%s", hart_strerror(err));
	for (size_t i = 0; i < all->count; i++)
		most += hart_info(all->chans[i])->max_devices;
	*table = (struct table){ 0, xcalloc(most, sizeof(struct row)) };
	for (size_t i = 0; i < all->count; i++)
		add_rows(table, all->chans[i], &old, &next);
	free(old.rows);
}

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
	for (size_t i = 0; i < shown; i++)
		end = stpcpy(end,
			     !isfinite(values[i]) ?
				     " " :
				     levels[high > low && isfinite(high - low) ?
						    lround(7 * (values[i] - low) / (high - low)) :
						    3]);
	return text;
}

/* Return: the line up to its alarms, which has *@used columns. */
static const char *format_row(const struct row *row, bool heading, int columns, int *used)
{
	int trend = columns < WIDE ? 6 : columns / 5 < TREND_MAX ? columns / 5 : TREND_MAX;
	static char line[LINE_SIZE];

	*used = sprintf(line, "%-10.10s %-8.8s %11.11s %-7.7s %5.5s %9.9s ", row->name, row->tag,
			row->value, row->unit, row->age, row->analog);
	if (columns >= WIDE)
		*used += sprintf(line + *used, " %-15.15s ", row->model);
	sprintf(line + *used, "%-*s ", trend, heading ? "TREND" : plot(&row->trend, trend));
	*used += trend + 1;
	return line;
}

static const struct row headings = { "DEVICE", "TAG",	 "VALUE", "UNIT",
				     "AGE",    "ANALOG", "MODEL", "ALARMS" };

static void draw_row(int y, const struct row *row)
{
	int used, room;
	const char *line = format_row(row, row == &headings, COLS, &used);

	attrset(row == &headings ? A_REVERSE : row->alarmed ? A_BOLD : A_NORMAL);
	mvhline(y, 0, ' ' | (row == &headings ? A_REVERSE : 0), COLS);
	mvaddstr(y, 0, line);
	room = COLS - used;
	if (room > 0 && (int)strlen(row->notes) > room)
		printw("%.*s+", room - 1, row->notes);
	else if (room > 0)
		addstr(row->notes);
}

static void draw(const struct table *table, long top)
{
	long y;

	erase();
	draw_row(0, &headings);
	for (y = 1; y < LINES - 1 && top + y <= (long)table->count; y++)
		draw_row((int)y, &table->rows[top + y - 1]);
	attrset(A_NORMAL);
	mvprintw(LINES - 1, 0, "rows %ld-%ld of %zu   arrows and page keys scroll, q quits",
		 table->count ? top + 1 : 0, top + y - 1, table->count);
	clrtoeol();
	refresh();
}

static void run_screen(struct table *table, struct channels *all)
{
	int64_t due = now_us() + PERIOD_US;
	long top = 0;

	if (!newterm(NULL, stdout, stdin))
		errx(EXIT_FAILURE, "this terminal is not known; set TERM");
	cbreak();
	noecho();
	curs_set(0);
	keypad(stdscr, TRUE);

	for (int key = 0; key != 'q'; key = getch()) {
		long page = LINES - 2;

		if (now_us() >= due) {
			refresh_table(table, all);
			due = now_us() + PERIOD_US;
		}
		top += (key == KEY_DOWN) - (key == KEY_UP) +
		       page * ((key == KEY_NPAGE) - (key == KEY_PPAGE));
		top = top < (long)table->count - page ? top : (long)table->count - page;
		top = top > 0 ? top : 0;
		draw(table, top);
		timeout((int)fmax(1, (double)(due - now_us()) / 1000));
	}
	endwin();
}

/* Without a terminal, the table is printed once. */
int cmd_watch(char **args)
{
	struct channels all = {};
	struct table table = {};
	int used;

	if (options.json)
		usage_error("watch is for people; use 'hartctl list --json' or 'hartmon --csv'");
	setlocale(LC_CTYPE, "");
	refresh_table(&table, &all);
	if (isatty(STDIN_FILENO) && isatty(STDOUT_FILENO)) {
		run_screen(&table, &all);
	} else {
		printf("%s%s\n", format_row(&headings, true, WIDE, &used), headings.notes);
		for (const struct row *row = table.rows; row < table.rows + table.count; row++)
			printf("%s%s\n", format_row(row, false, WIDE, &used), row->notes);
	}
	free(table.rows);
	channels_close(&all);
	return EXIT_SUCCESS;
}
