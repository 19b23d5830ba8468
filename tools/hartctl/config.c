// SPDX-License-Identifier: GPL-2.0
/* hartctl config get, set, dump, check and apply */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "channels.h"
#include "hartctl.h"
#include "naming.h"
#include "outfile.h"
#include "settings.h"

static void print_wishes(FILE *to, json_object *all, const struct wishes *w)
{
	json_object *object = all ? json_add_object(all, w->name) : NULL;

	if (!all)
		fprintf(to, "\n[%s]\n", w->name);
	if (w->has_label && all)
		json_add_string(object, "label", w->config.label);
	else if (w->has_label)
		inifile_write(to, "label", w->config.label);

	for (unsigned int id = 0; id < HART_SETTINGS_MAX; id++) {
		const char *text = setting_text(w, id);

		if (text && all)
			json_add_string(object, setting_name(id), text);
		else if (text)
			fprintf(to, "%s = %s\n", setting_name(id), text);
	}
}

static void print_list(FILE *to, const struct wish_list *list)
{
	json_object *all = options.json && to == stdout ? json_object_new_object() : NULL;

	if (!all)
		fprintf(to, "[file]\nformat = %d\n", SETTINGS_FORMAT);
	for (size_t i = 0; i < list->count; i++)
		print_wishes(to, all, &list->channels[i]);
	if (all)
		json_print(all);
}

/* A saved speed would make a modem count as RS-485 at its next start, so its default is left out. */
static bool is_modem_default(const struct hart_status *status, unsigned int id)
{
	bool was_given = status->given[id / 32] & BIT(id % 32);

	return (id == HART_SET_BAUD || id == HART_SET_PARITY) && !was_given &&
	       !(status->flags & HART_STATUS_RS485);
}

/* Everything that a channel has, as it is now. Return: 0, or -ENODEV if the channel has gone. */
static int wishes_of(struct wishes *w, struct hart_chan *chan)
{
	struct hart_status status;
	int err;

	*w = (struct wishes){ .has_label = true };
	/* Unplugging a modem spoils its name. If the calls after this succeed, it was still there. */
	snprintf(w->name, sizeof(w->name), "%s", place_of(chan));
	err = hart_get_status(chan, &status) ?: hart_get_config(chan, &w->config);
	if (err)
		return err;
	for (unsigned int id = 0; id < HART_SETTINGS_MAX; id++) {
		w->given[id] = hart_has_setting(hart_info(chan), id) &&
			       !is_modem_default(&status, id);
		w->unit[id] = is_voltage(&w->config) ? 'V' : 'A';
	}
	return 0;
}

static void read_file(struct wish_list *list, const char *path, bool each_section)
{
	struct cause why;

	if (!read_wishes(list, path, each_section, &why))
		errx(EXIT_FAILURE, "%s", why.text);
	if (!list->count && !options.at_boot)
		errx(EXIT_FAILURE, "%s: there is no channel's [section] in it", path);
}

static int config_check(struct wish_list *list, char **args)
{
	read_file(list, args[0], false);
	print_list(stdout, list);
	return EXIT_SUCCESS;
}

static int config_apply(struct wish_list *list, char **args)
{
	read_file(list, args[0], args[1]);
	return apply_wishes(list, args[1] ? open_channel(args[1], 0) : NULL);
}

/* A card or a modem that is absent now will need its settings when it comes back. */
static void keep_absent(struct wish_list *list, const char *path)
{
	struct hart_roster *roster;
	struct wish_list old = {};
	struct cause why;
	struct stat st;

	if (!path || !strcmp(path, "-") || stat(path, &st) || !S_ISREG(st.st_mode))
		return;
	if (!read_wishes(&old, path, false, &why)) {
		if (!options.force)
			errx(EXIT_FAILURE,
			     "%s; not written, lest settings in it be lost; --force replaces it",
			     why.text);
		old.count = 0;
	}

	roster = take_roster();
	for (const struct wishes *w = old.channels; w < old.channels + old.count; w++) {
		struct hart_identity device;
		struct hart_chan *chan;
		int found = open_section(&chan, roster, &old, w, 0, &device);

		if (found >= 0) {
			hart_close(chan);
		} else if (found != -EALREADY) {
			warnx("%s: [%s] matches no channel now, and is kept", path, w->name);
			*add_wishes(list) = *w;
		}
	}
	hart_roster_free(roster);
	free(old.channels);
}

static int config_dump(struct wish_list *list, char **args)
{
	struct channels all = {};
	int err = channels_refresh(&all, 0);
	struct outfile file;

	if (err)
		errx(EXIT_FAILURE, "%s", hart_strerror(err));
	for (size_t i = 0; i < all.count; i++) {
		struct wishes w;

		err = wishes_of(&w, all.chans[i]);
		if (err == -ENODEV)
			continue;
		check(all.chans[i], err);
		*add_wishes(list) = w;
	}
	channels_close(&all);
	if (!list->count)
		errx(EXIT_FAILURE, "nothing was written: " NO_CHANNELS);
	keep_absent(list, args[0]);
	print_list(outfile_open(&file, args[0]), list);
	outfile_commit(&file);
	return EXIT_SUCCESS;
}

static int config_get(struct wish_list *list, char **args)
{
	struct hart_chan *chan = open_channel(args[0], 0);
	struct wishes *w = add_wishes(list);
	const char *name = "label", *text = w->config.label;
	json_object *object;
	struct cause why;

	check(chan, wishes_of(w, chan));
	warn_of_all_refusals(chan);
	if (!args[1]) {
		print_list(stdout, list);
		return EXIT_SUCCESS;
	}

	if (!same_word(args[1], name)) {
		int id = setting_named(args[1], &why);

		if (id < 0)
			usage_error("%s: %s", args[1], why.text);
		name = setting_name(id);
		text = setting_text(w, id);
	}
	if (!text)
		errx(EXIT_FAILURE, "%s (%s) has no %s", hart_name(chan), hart_info(chan)->model,
		     name);
	if (!options.json)
		return puts(text) < 0;
	object = json_object_new_object();
	json_add_string(object, name, text);
	json_print(object);
	return EXIT_SUCCESS;
}

/* The shell splits "high-limit=18 mA" in two, so a word without "=" continues a value. */
static int config_set(struct wish_list *list, char **args)
{
	struct wishes *w = add_wishes(list);
	char value[256];
	struct cause why;

	snprintf(w->name, sizeof(w->name), "%s", args[0]);
	for (char **word = args + 1; *word;) {
		char *rest = *word++, *key = strsep(&rest, "=");
		size_t length = snprintf(value, sizeof(value), "%s", rest ?: "");

		if (!rest)
			usage_error("'%s' is not SETTING=VALUE", key);
		for (; *word && !strchr(*word, '=') && length < sizeof(value); word++)
			length += snprintf(value + length, sizeof(value) - length, " %s", *word);
		if (length >= sizeof(value))
			usage_error("%s: the value is too long", key);
		if (!wish(w, trim(key), trim(value), 0, &why))
			usage_error("%s: %s", key, why.text);
	}
	return apply_wishes(list, NULL);
}

int cmd_config(char **args)
{
	static const struct {
		const char *name;
		size_t least;
		size_t most;
		int (*run)(struct wish_list *list, char **args);
	} verbs[] = {
		{ "get", 1, 2, config_get },	 { "set", 2, SIZE_MAX, config_set },
		{ "dump", 0, 1, config_dump },	 { "check", 1, 1, config_check },
		{ "apply", 1, 2, config_apply },
	};
	static struct wish_list list;
	size_t count = 0;

	while (args[1 + count])
		count++;
	for (size_t i = 0; i < ARRAY_SIZE(verbs); i++) {
		if (!strcmp(args[0], verbs[i].name) && count >= verbs[i].least &&
		    count <= verbs[i].most)
			return verbs[i].run(&list, args + 1);
	}
	usage_error(
		"usage: hartctl config get DEV [SETTING] | set DEV SETTING=VALUE... | dump [FILE] | check FILE | apply FILE [DEV]");
}
