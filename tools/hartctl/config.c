// SPDX-License-Identifier: GPL-2.0
/* hartctl config get, set, dump, check and apply */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "channels.h"
#include "inifile.h"
#include "outfile.h"
#include "settings.h"

#define FORMAT	     1
#define CHANNELS_MAX 2048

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
		fprintf(to, "[file]\nformat = %d\n", FORMAT);
	for (size_t i = 0; i < list->count; i++)
		print_wishes(to, all, &list->channels[i]);
	if (all)
		json_print(all);
}

static struct wishes *add_section(struct wish_list *list)
{
	list->channels = xgrow(list->channels, list->count + 1, sizeof(*list->channels));
	return memset(&list->channels[list->count++], 0, sizeof(*list->channels));
}

static bool take(void *data, const char *section, const char *key, const char *value,
		 struct cause *why)
{
	struct wish_list *list = data;
	struct wishes *w;

	if (same_word(section, "file"))
		return !key || inifile_format(key, value, FORMAT, why);
	if (key)
		return wish(&list->channels[list->count - 1], key, value, inifile_line(), why);

	if (!*section || list->count == CHANNELS_MAX)
		return refuse(why,
			      *section ? "too many sections" : "a section needs a channel's name");
	for (size_t i = 0; i < list->count; i++) {
		if (!strcasecmp(list->channels[i].name, section))
			return refuse(why, "[%s] is given twice", section);
	}
	w = add_section(list);
	w->line = inifile_line();
	snprintf(w->name, sizeof(w->name), "%s", section);
	return true;
}

static void read_file(struct wish_list *list, const char *path)
{
	struct cause why;

	list->path = path;
	if (!inifile_read(path, take, list, &why))
		errx(EXIT_FAILURE, "%s", why.text);
	if (!list->count)
		errx(EXIT_FAILURE, "%s: there is no channel's [section] in it", path);
	for (const struct wishes *w = list->channels; w < list->channels + list->count; w++) {
		int id = wishes_conflict(w, NULL, &why);

		if (id >= 0)
			errx(EXIT_FAILURE, "%s:%d: %s: %s", path, w->lines[id], setting_name(id),
			     why.text);
	}
}

static int config_check(struct wish_list *list, char **args)
{
	read_file(list, args[0]);
	print_list(stdout, list);
	return EXIT_SUCCESS;
}

static int config_apply(struct wish_list *list, char **args)
{
	read_file(list, args[0]);
	return apply_wishes(list, args[1] ? open_channel(args[1], 0) : NULL);
}

static int config_dump(struct wish_list *list, char **args)
{
	struct channels all = {};
	int err = channels_refresh(&all, 0);
	struct outfile file;

	if (err)
		errx(EXIT_FAILURE, "%s", hart_strerror(err));
	for (size_t i = 0; i < all.count; i++)
		wishes_of(add_section(list), all.chans[i]);
	channels_close(&all);
	print_list(outfile_open(&file, args[0]), list);
	outfile_commit(&file);
	return EXIT_SUCCESS;
}

static int config_get(struct wish_list *list, char **args)
{
	struct hart_chan *chan = open_channel(args[0], 0);
	struct wishes *w = add_section(list);
	const char *name = "label", *text = w->config.label;
	json_object *object;
	struct cause why;

	wishes_of(w, chan);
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
		errx(EXIT_FAILURE, "%s: a %s has no %s", hart_name(chan), hart_info(chan)->model,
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
	struct wishes *w = add_section(list);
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
