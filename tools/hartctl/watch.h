/* SPDX-License-Identifier: GPL-2.0 */
/* The parts of hartctl watch. None of them sends anything to a device. */
#ifndef HARTCTL_WATCH_H
#define HARTCTL_WATCH_H

#include "channels.h"
#include "hartctl.h"

#define TREND_MAX      40
/* From this many columns on, a row has the card's model, and its health in full. */
#define WIDE	       140
#define NO_HEALTH      (-1)
#define UNKNOWN_HEALTH (-2)

struct trend {
	float values[TREND_MAX]; /* the newest last */
	size_t count;
};

struct row {
	/* The text of each column. */
	char name[32];
	char tag[HART_TEXT_SIZE(HART_LABEL_SIZE)];
	char value[HART_FLOAT_TEXT_SIZE];
	char unit[20];
	char age[16];
	char analog[32];
	char model[32];
	char notes[512];

	/* Which device the row shows, so that its trend and the cursor pass to the next table. */
	unsigned int number;
	unsigned int device;
	uint8_t address[HART_ADDRESS_SIZE];

	struct hart_chan *chan; /* valid until the table is refreshed */
	int health; /* an enum hart_health, NO_HEALTH without a device, or UNKNOWN_HEALTH */
	bool has_device;
	bool is_used;
	bool alarmed;
	struct trend trend;
};

struct table {
	struct channels channels;
	size_t count;
	struct row *rows; /* by channel, and then by device */
	size_t shown_count;
	const struct row **shown; /* in the order of the screen */
};

/* A row as text, up to its alarms. The numbers count columns of the screen. */
struct line {
	char text[512];
	int width;
	int health_column;
	int health_width;
};

/* watch-table.c */
void refresh_table(struct table *table);
void arrange_table(struct table *table);
void free_table(struct table *table);

/* watch-line.c */
extern const struct row headings;

void format_row(struct line *line, const struct row *row, int columns);

/* watch-draw.c */
void start_screen(void);
void draw_table(const struct table *table, long top, long cursor);
long draw_details(const struct row *row, long top);

#endif /* HARTCTL_WATCH_H */
