// SPDX-License-Identifier: GPL-2.0
/* Drawing the table of hartctl watch, and one row's details, with curses. */

#include <curses.h>
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "record.h"
#include "watch.h"

/* Where the text starts in a line of print_sheet(). */
#define SHEET_INDENT 21

static bool has_colour;

/* The colours are those of NAMUR NE 107, with magenta for its orange, which few terminals have. */
static void start_colours(void)
{
	static const short colours[] = {
		[HART_HEALTH_GOOD] = COLOR_GREEN,
		[HART_HEALTH_MAINTENANCE_REQUIRED] = COLOR_BLUE,
		[HART_HEALTH_OUT_OF_SPECIFICATION] = COLOR_YELLOW,
		[HART_HEALTH_FUNCTION_CHECK] = COLOR_MAGENTA,
		[HART_HEALTH_FAILURE] = COLOR_RED,
	};
	const char *no_colour = getenv("NO_COLOR");
	short background = COLOR_BLACK;

	if ((no_colour && *no_colour) || !has_colors() || start_color() == ERR)
		return;
	if (use_default_colors() == OK)
		background = -1;
	for (size_t health = 0; health < ARRAY_SIZE(colours); health++)
		init_pair((short)(health + 1), colours[health], background);
	has_colour = true;
}

void start_screen(void)
{
	if (!newterm(NULL, stdout, stdin))
		errx(EXIT_FAILURE, "this terminal is not known; set TERM");
	cbreak();
	noecho();
	curs_set(0);
	keypad(stdscr, TRUE);
	set_escdelay(100);
	start_colours();
}

static void draw_row(int y, const struct row *row, attr_t look)
{
	struct line line;
	int room;

	format_row(&line, row, COLS);
	attrset(look);
	mvhline(y, 0, ' ' | look, COLS);
	/* On a very narrow screen, a whole line would run on into the next. */
	mvaddnstr(y, 0, line.text, line.width > COLS ? COLS : -1);
	room = COLS - line.width;
	if (room > 0 && (int)strlen(row->notes) > room)
		printw("%.*s+", room - 1, row->notes);
	else if (room > 0)
		addstr(row->notes);

	if (has_colour && row->has_device && row->health >= HART_HEALTH_GOOD)
		mvchgat(y, line.health_column, line.health_width, look, (short)(row->health + 1),
			NULL);
}

static void draw_footer(const char *text)
{
	attrset(A_NORMAL);
	mvaddnstr(LINES - 1, 0, text, COLS - 1);
	clrtoeol();
	refresh();
}

/* @top and @cursor are indices of the rows that are shown. */
void draw_table(const struct table *table, long top, long cursor)
{
	char footer[160];
	long i = top;

	erase();
	draw_row(0, &headings, A_BOLD | A_UNDERLINE);
	for (int y = 1; y < LINES - 1 && i < (long)table->shown_count; y++, i++) {
		attr_t look = table->shown[i]->alarmed ? A_BOLD : A_NORMAL;

		if (i == cursor)
			look |= A_REVERSE;
		draw_row(y, table->shown[i], look);
	}
	snprintf(footer, sizeof(footer),
		 "rows %ld-%ld of %zu   arrows move, Enter opens, u %s unused, q quits",
		 top + (i > top), i, table->shown_count, options.hide_unused ? "shows" : "hides");
	draw_footer(footer);
}

static void print_details(FILE *to, const struct row *row)
{
	struct surveyed device = {};
	char text[HART_ERROR_SIZE];
	struct hart_status status;
	json_object *record;

	if (row->has_device && take_from_cache(&device, row->chan, row->device)) {
		record = make_record(&device);
		print_sheet(to, record);
		json_object_put(record);
		return;
	}
	fprintf(to, "%-*s%s\n", SHEET_INDENT, "channel", row->name);
	fprintf(to, "%-*s%s\n", SHEET_INDENT, "model", row->model);
	fprintf(to, "%-*s%s\n", SHEET_INDENT, "analog", row->analog);
	if (!hart_get_status(row->chan, &status))
		fprintf(to, "%-*s%s\n", SHEET_INDENT, "state", hart_diagnosis_text(&status, text));
	if (row->alarmed)
		fprintf(to, "%-*s%s\n", SHEET_INDENT, "alarms", row->notes);
}

/* Return: how many bytes of the line at @text go into @room columns, ending at a word if possible. */
static int fitting(const char *text, int room)
{
	int length = (int)strcspn(text, "\n");

	if (length <= room)
		return length;
	for (int end = room; end > 0; end--) {
		if (text[end] == ' ')
			return end;
	}
	return room;
}

/* Draw @text from its line @top on, with long lines wrapped. Return: how many lines it has. */
static long draw_wrapped(const char *text, long top)
{
	int indent = 0;
	long line = 0;

	for (; *text; line++) {
		int length = fitting(text, COLS - indent);

		if (line >= top && line - top < LINES - 1)
			mvaddnstr((int)(line - top), indent, text, length);
		text += length;
		indent = 0;
		if (*text != '\n' && COLS > 2 * SHEET_INDENT)
			indent = SHEET_INDENT;
		if (*text == '\n' || *text == ' ')
			text++;
	}
	return line;
}

/* Return: how many lines the details have. */
long draw_details(const struct row *row, long top)
{
	size_t length;
	char *text, footer[96];
	FILE *to = open_memstream(&text, &length);
	long lines;

	if (!to)
		return 0;
	print_details(to, row);
	fclose(to);

	erase();
	attrset(A_NORMAL);
	lines = draw_wrapped(text, top);
	free(text);
	snprintf(footer, sizeof(footer), "%sEnter goes back, q quits",
		 lines > LINES - 1 ? "arrows show more, " : "");
	draw_footer(footer);
	return lines;
}
