// SPDX-License-Identifier: GPL-2.0
/*
 * The modem's saved settings. They go in with the attach itself: applied a moment later, they
 * would let a secondary master send its first frames as a primary.
 */

#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "hartattach.h"
#include "port-name.h"
#include "settings.h"

bool is_given(const struct hart_attach *attach, unsigned int id)
{
	return attach->given[id / 32] & 1U << id % 32;
}

void give(struct hart_attach *attach, unsigned int id, long value)
{
	attach->given[id / 32] |= 1U << id % 32;
	attach->config.setting[id] = (int32_t)value;
}

/* Without its settings, a secondary master would be a second primary. So we do not attach. */
static __noreturn void refuse_section(const struct wishes *w, const char *cause)
{
	errx(EXIT_FAILURE, SETTINGS_FILE ":%d: [%s] %s; nothing was attached", w->line, w->name,
	     cause);
}

/* Return: the section for this port or label, or NULL. */
static const struct wishes *find_section(const struct wish_list *list, const char *port,
					 const char *label)
{
	const struct wishes *found = NULL, *ambiguous = NULL;

	for (const struct wishes *w = list->channels; w < list->channels + list->count; w++) {
		if (port_shares_name(port, w->name))
			ambiguous = w;
		if (!wishes_are_for_port(list, w, port) && strcmp(w->name, label) != 0)
			continue;
		if (found)
			refuse_section(w, "is a second section for this modem");
		if (w->has_mistake)
			refuse_section(w, "has a mistake");
		found = w;
	}
	if (!found && ambiguous)
		refuse_section(ambiguous, "fits another adapter too, so name each by its socket");
	return found;
}

/*
 * Add the file's settings, but keep those from the command line. Tags from both count. Return:
 * whether the file has a section for this modem.
 */
bool add_saved_settings(struct hart_attach *attach, const char *tty_path)
{
	const struct wishes *saved;
	struct wish_list list = {};
	char port[PORT_NAME_SIZE];
	struct cause why;

	if (access(SETTINGS_FILE, F_OK) || !port_at_path(tty_path, port))
		return false;
	if (!read_wishes(&list, SETTINGS_FILE, true, &why))
		errx(EXIT_FAILURE, "%s; nothing was attached", why.text);
	saved = find_section(&list, port, attach->config.label);

	if (saved && !*attach->config.label)
		memcpy(attach->config.label, saved->config.label, HART_LABEL_SIZE);
	if (saved && !add_tags_of(&attach->config, &saved->config, &why))
		refuse_section(saved, "and --tag give too many tags");
	for (unsigned int id = 0; saved && id < HART_SETTINGS_MAX; id++) {
		if (saved->given[id] && !is_given(attach, id))
			give(attach, id, saved->config.setting[id]);
	}
	free(list.channels);
	return saved;
}
