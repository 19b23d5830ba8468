// SPDX-License-Identifier: GPL-2.0
/* Reading a file of channels' settings, such as /etc/hart/channels.ini. */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "inifile.h"
#include "parse.h"
#include "port-name.h"
#include "settings.h"

#define CHANNELS_MAX 2048

struct reading {
	struct wish_list *list;
	int section; /* the index of the section that is being read, or -1 */
	bool in_file_section;
};

struct wishes *add_wishes(struct wish_list *list)
{
	list->channels = xgrow(list->channels, list->count + 1, sizeof(*list->channels));
	return memset(&list->channels[list->count++], 0, sizeof(*list->channels));
}

static bool start_section(struct reading *r, const char *name, struct cause *why)
{
	struct wish_list *list = r->list;
	struct wishes *w;

	if (!*name)
		return refuse(why, "a section needs a channel's name");
	if (list->count == CHANNELS_MAX)
		return refuse(why, "too many sections");
	for (size_t i = 0; i < list->count; i++) {
		if (!strcasecmp(list->channels[i].name, name)) {
			list->channels[i].has_mistake = true;
			return refuse(why, "[%s] is given twice", name);
		}
	}
	r->section = (int)list->count;
	w = add_wishes(list);
	w->line = inifile_line();
	snprintf(w->name, sizeof(w->name), "%s", name);
	return true;
}

static bool take(void *data, const char *section, const char *key, const char *value,
		 struct cause *why)
{
	struct reading *r = data;

	r->in_file_section = same_word(section, "file");
	if (r->in_file_section)
		return !key || inifile_format(key, value, SETTINGS_FORMAT, why);
	if (!key)
		return start_section(r, section, why);
	return wish(&r->list->channels[r->section], key, value, inifile_line(), why);
}

/* Only a mistake in [file], such as a format that is too new, makes the whole file unusable. */
static bool note_mistake(void *data, bool in_section, const struct cause *why)
{
	struct reading *r = data;

	if (in_section && r->in_file_section)
		return false;
	if (in_section)
		r->list->channels[r->section].has_mistake = true;
	warnx("%s", why->text);
	return true;
}

/*
 * With @each_section, a mistake is reported at once and spoils only the section that it is in.
 * Without, the first mistake ends the reading.
 */
bool read_wishes(struct wish_list *list, const char *path, bool each_section, struct cause *why)
{
	struct reading r = { list, -1 };

	list->path = path;
	if (!inifile_read_on(path, take, each_section ? note_mistake : NULL, &r, why))
		return false;

	for (struct wishes *w = list->channels; w < list->channels + list->count; w++) {
		int id = wishes_conflict(w, NULL, why);

		if (id < 0)
			continue;
		refuse(why, "%s:%d: %s: %s", path, w->lines[id], setting_name(id), why->text);
		if (!each_section)
			return false;
		warnx("%s", why->text);
		w->has_mistake = true;
	}
	return true;
}

/*
 * Is section @w for the modem on @port? A name such as ttyUSB0 may pass to another modem, so it
 * gives way to a section that names this modem by its serial number or its place.
 */
bool wishes_are_for_port(const struct wish_list *list, const struct wishes *w, const char *port)
{
	if (strcasecmp(w->name, port) != 0)
		return port_has_alias(port, w->name);

	for (size_t i = 0; i < list->count; i++) {
		if (port_has_alias(port, list->channels[i].name))
			return false;
	}
	return true;
}
