/* SPDX-License-Identifier: GPL-2.0 */
/* A channel's settings by name and in real units, and files of them. */
#ifndef HART_SETTINGS_H
#define HART_SETTINGS_H

#include <hart.h>

#include "inifile.h"

#define SETTINGS_FILE	"/etc/hart/channels.ini"
#define SETTINGS_FORMAT 1

/**
 * struct wishes - the settings that a file or a command line asks of one channel
 * @name: the section's name, which names the channel
 * @line: where the section starts
 * @has_mistake: a mistake in it has been reported, and it must not be used
 * @has_label: @config has a label to set
 * @given: for each setting, whether @config has a value to set
 * @lines: for each setting, the line that gave it
 * @unit: for each level, the unit that it was given in: 'A', 'V', or 0 for either
 * @config: the values
 */
struct wishes {
	char name[INIFILE_SECTION_SIZE];
	int line;
	bool has_mistake;
	bool has_label;
	bool given[HART_SETTINGS_MAX];
	int lines[HART_SETTINGS_MAX];
	char unit[HART_SETTINGS_MAX];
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
const char *setting_text(const struct wishes *wishes, unsigned int id);
int setting_named(const char *name, struct cause *why);

/* settings-tags.c */
#define for_each_tag_setting(id) \
	for (int(id) = HART_SET_TAGS; (id) < HART_SET_TAGS + 2 * HART_TAGS_MAX; (id)++)

bool add_tag(struct hart_config *config, const char *tag, struct cause *why);
bool add_tags_of(struct hart_config *config, const struct hart_config *other, struct cause *why);
bool parse_tags(struct hart_config *config, const char *text, struct cause *why);
const char *tags_text(const struct hart_config *config);

/* settings-file.c */
struct wishes *add_wishes(struct wish_list *list);
bool read_wishes(struct wish_list *list, const char *path, bool each_section, struct cause *why);
bool wishes_are_for_port(const struct wish_list *list, const struct wishes *w, const char *port);

#endif /* HART_SETTINGS_H */
