// SPDX-License-Identifier: GPL-2.0
/* hartctl commands, and the files in which users describe further ones. */

#include <err.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"
#include "inifile.h"

#define FORMAT	     1
#define SYSTEM_FILES "/etc/hart/commands.d/*.ini"

enum {
	NAME,
	SUMMARY,
	REQUEST,
	REPLY,
	EFFECT,
	KEYS
};

static const char *const keys[KEYS] = { "name", "summary", "request", "reply", "effect" };
static const char *const effects[] = { "writes", "reads", "rescales", "moves" };

struct description {
	struct hart_catalog *catalog;
	long number; /* -1 before the first section */
	char values[KEYS][256];
	unsigned int flags;
};

static bool finish_description(struct description *d, struct cause *why)
{
	char error[HART_ERROR_SIZE];

	if (d->number < 0)
		return true;
	if (!*d->values[NAME])
		return refuse(why, "[command %ld] has no name", d->number);
	return !hart_catalog_add(d->catalog, d->number, d->flags, d->values[NAME],
				 d->values[SUMMARY], d->values[REQUEST], d->values[REPLY], error) ||
	       refuse(why, "[command %ld]: %s", d->number, error);
}

static bool take(void *data, const char *section, const char *key, const char *value,
		 struct cause *why)
{
	char error[HART_ERROR_SIZE];
	struct description *d = data;
	int index, effect;

	if (same_word(section, "file"))
		return !key || inifile_format(key, value, FORMAT, why);
	if (!key) {
		if (!finish_description(d, why))
			return false;
		*d = (struct description){ d->catalog };
		if (strncasecmp(section, "command", strlen("command")) != 0)
			return refuse(why, "[%s] is not [file] or [command NUMBER]", section);
		return parse_integer(section + strlen("command"), 0, UINT16_MAX, &d->number, why);
	}

	if (!parse_word(key, keys, KEYS, &index, why))
		return false;
	snprintf(d->values[index], sizeof(d->values[index]), "%s", value);
	if ((index == REQUEST || index == REPLY) && hart_layout_check(value, error))
		return refuse(why, "%s", error);
	if (index != EFFECT)
		return true;
	if (!parse_word(value, effects, ARRAY_SIZE(effects), &effect, why))
		return false;
	d->flags = BIT(effect) >> 1;
	return true;
}

static void load(struct hart_catalog *to, const char *path)
{
	struct description d = { to, -1 };
	struct cause why;

	if (!inifile_read(path, take, &d, &why))
		errx(EXIT_FAILURE, "%s", why.text);
	if (!finish_description(&d, &why))
		errx(EXIT_FAILURE, "%s: %s", path, why.text);
}

const struct hart_catalog *catalog(void)
{
	static struct hart_catalog *loaded;
	glob_t found = {};

	if (loaded)
		return loaded;
	loaded = hart_catalog_new();
	if (!loaded)
		err(EXIT_FAILURE, "commands");

	glob(SYSTEM_FILES, 0, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++)
		load(loaded, found.gl_pathv[i]);
	globfree(&found);
	for (const char *const *path = options.descriptions; *path; path++)
		load(loaded, *path);
	return loaded;
}

void no_such_command(const char *name)
{
	usage_error("no command is called '%s'; 'hartctl commands' lists them", name);
}

static const char *effect_of(const struct hart_command *command)
{
	unsigned int flags = hart_command_flags(command);

	return effects[flags & HART_COMMAND_MOVES ? 3 : flags & 3];
}

static void show(json_object *list, const struct hart_command *command, bool in_full)
{
	json_object *object;

	if (!list) {
		printf("%5u  %-24s %s\n", hart_command_number(command), hart_command_name(command),
		       hart_command_summary(command));
		if (in_full)
			printf("\neffect   %s\nrequest  %s\nreply    %s\n", effect_of(command),
			       hart_command_layout(command, false),
			       hart_command_layout(command, true));
		return;
	}
	object = json_append_object(list);
	json_add_int(object, "command", hart_command_number(command));
	json_add_string(object, "name", hart_command_name(command));
	json_add_string(object, "summary", hart_command_summary(command));
	json_add_string(object, "effect", effect_of(command));
	json_add_string(object, "request", hart_command_layout(command, false));
	json_add_string(object, "reply", hart_command_layout(command, true));
}

static void show_units(json_object *list)
{
	for (unsigned int code = 0; code <= UINT8_MAX; code++) {
		json_object *object = list && hart_unit_name(code) ? json_append_object(list) :
								     NULL;

		if (object) {
			json_add_int(object, "unit_code", code);
			json_add_string(object, "unit", hart_unit_name(code));
		} else if (hart_unit_name(code)) {
			printf("%3u  %s\n", code, hart_unit_name(code));
		}
	}
}

int cmd_commands(char **args)
{
	json_object *list = options.json ? json_object_new_array() : NULL;
	const struct hart_command *command;

	if (!args[0]) {
		for (size_t i = 0; (command = hart_catalog_at(catalog(), i)); i++)
			show(list, command, false);
	} else if (same_word(args[0], "units")) {
		show_units(list);
	} else {
		command = hart_catalog_find(catalog(), args[0]);
		if (!command)
			no_such_command(args[0]);
		show(list, command, true);
	}
	if (list)
		json_print(list);
	return EXIT_SUCCESS;
}
