/* SPDX-License-Identifier: GPL-2.0 */
/* A channel's settings by name and in real units, and files of them. */
#ifndef HARTCTL_SETTINGS_H
#define HARTCTL_SETTINGS_H

#include <stdio.h>

#include "hartctl.h"

#define SECTION_SIZE 128

/* What someone wants for one channel. */
struct wishes {
	char name[SECTION_SIZE];
	int line;
	bool has_label;
	bool given[HART_SETTINGS_MAX];
	int lines[HART_SETTINGS_MAX];
	char unit[HART_SETTINGS_MAX]; /* of a level: 'A', 'V', or 0 for either */
	struct hart_config config;
};

struct wish_list {
	const char *path; /* NULL for the command line */
	size_t count;
	struct wishes *channels;
};

/* settings.c */
const char *setting_name(unsigned int id);
bool wish(struct wishes *wishes, const char *key, const char *value, int line, struct cause *why);
int wishes_conflict(const struct wishes *wishes, const struct hart_config *config,
		    struct cause *why);
void wishes_of(struct wishes *wishes, struct hart_chan *chan);
const char *setting_text(const struct wishes *wishes, unsigned int id);
int setting_named(const char *name, struct cause *why);

/* apply.c */
const char *place_of(const struct hart_chan *chan);
int apply_wishes(const struct wish_list *list, struct hart_chan *only);

#endif /* HARTCTL_SETTINGS_H */
