// SPDX-License-Identifier: GPL-2.0
/* hartctl watch: its keys, its cursor and its once-a-second refresh. */

#include <curses.h>
#include <locale.h>
#include <stdlib.h>
#include <unistd.h>

#include "watch.h"

#define PERIOD_US 1000000
#define ESCAPE	  27

/**
 * struct view - what the screen shows of the table
 * @top: the first row on the screen
 * @cursor: the row that Enter opens
 * @is_open: the details of the cursor's row are shown in place of the table
 * @details_top: the first line of the details on the screen
 * @details_lines: how many lines they had when they were last drawn
 */
struct view {
	long top;
	long cursor;
	bool is_open;
	long details_top;
	long details_lines;
};

/* If @most is below @least, @least wins. */
static long clamp(long value, long least, long most)
{
	if (value > most)
		value = most;
	return value < least ? least : value;
}

/* Return: by how many lines @key moves, in a text of @count lines. */
static long step_of(int key, long count)
{
	switch (key) {
	case KEY_DOWN:
		return 1;
	case KEY_UP:
		return -1;
	case KEY_NPAGE:
		return LINES - 2;
	case KEY_PPAGE:
		return 2 - LINES;
	case KEY_END:
		return count;
	case KEY_HOME:
		return -count;
	default:
		return 0;
	}
}

/* Run @change on the table, and keep the cursor on its device. If that has gone, close its details. */
static void change_table(struct table *table, struct view *view, void (*change)(struct table *))
{
	struct row was = { .number = -1U };

	if (view->cursor < (long)table->shown_count)
		was = *table->shown[view->cursor];
	change(table);

	for (size_t i = 0; i < table->shown_count; i++) {
		if (table->shown[i]->number == was.number &&
		    table->shown[i]->device == was.device) {
			view->cursor = (long)i;
			return;
		}
	}
	view->is_open = false;
}

static void take_key(struct table *table, struct view *view, int key)
{
	if (key == '\n' || key == KEY_ENTER) {
		view->is_open = !view->is_open && table->shown_count;
		view->details_top = 0;
	} else if (key == ESCAPE) {
		view->is_open = false;
	} else if (view->is_open) {
		view->details_top = clamp(view->details_top + step_of(key, view->details_lines), 0,
					  view->details_lines - (LINES - 1));
	} else if (key == 'u') {
		options.hide_unused = !options.hide_unused;
		change_table(table, view, arrange_table);
	} else {
		view->cursor += step_of(key, (long)table->shown_count);
		if (key == KEY_NPAGE || key == KEY_PPAGE)
			view->top += step_of(key, 0);
	}
}

static void keep_cursor_on_screen(const struct table *table, struct view *view)
{
	long count = (long)table->shown_count, page = LINES - 2;

	view->cursor = clamp(view->cursor, 0, count - 1);
	view->top = clamp(view->top, view->cursor - page + 1, view->cursor);
	view->top = clamp(view->top, 0, count - page);
}

static void run_screen(struct table *table)
{
	int64_t due = now_us() + PERIOD_US;
	struct view view = {};

	start_screen();
	for (int key = 0; key != 'q'; key = getch()) {
		if (now_us() >= due) {
			change_table(table, &view, refresh_table);
			keep_cursor_on_screen(table, &view);
			due = now_us() + PERIOD_US;
		}
		take_key(table, &view, key);
		keep_cursor_on_screen(table, &view);

		if (view.is_open)
			view.details_lines = draw_details(table->shown[view.cursor],
							  view.details_top);
		else
			draw_table(table, view.top, view.cursor);
		timeout((int)clamp((long)((due - now_us()) / 1000), 1, PERIOD_US / 1000));
	}
	endwin();
}

static void print_row(const struct row *row)
{
	struct line line;

	format_row(&line, row, WIDE);
	printf("%s%s\n", line.text, row->notes);
}

/* Without a terminal, the table is printed once. */
int cmd_watch(char **args)
{
	struct table table = {};

	if (options.json)
		usage_error("watch is for people; use 'hartctl list --json' or 'hartmon --csv'");
	setlocale(LC_CTYPE, "");
	refresh_table(&table);
	if (isatty(STDIN_FILENO) && isatty(STDOUT_FILENO)) {
		/* A mistake in a command file ends the program, which must not happen inside curses. */
		catalog();
		run_screen(&table);
	} else {
		print_row(&headings);
		for (size_t i = 0; i < table.shown_count; i++)
			print_row(table.shown[i]);
	}
	free_table(&table);
	return EXIT_SUCCESS;
}
