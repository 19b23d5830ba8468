// SPDX-License-Identifier: GPL-2.0
/* hartctl commands and hartctl words: what libhart and the users' files know. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"

#define NAMES_MAX 2048

void no_such_command(const struct hart_catalog *known, const char *name)
{
	static const char *names[NAMES_MAX];
	const struct hart_command *command;
	char nearest[HART_ERROR_SIZE];
	size_t count = 0;

	if (some_kind_has_command(name))
		usage_error(
			"%s is not a command of this kind of device; 'hartctl commands %s' shows whose it is",
			name, name);
	for (; count < NAMES_MAX && (command = hart_catalog_at(known, count)); count++)
		names[count] = hart_command_name(command);
	if (hart_nearest(name, names, count, nearest))
		usage_error("no command is called '%s'; %s", name, nearest);
	usage_error("no command is called '%s'; 'hartctl commands' lists them", name);
}

static const char *effect_of(const struct hart_command *command)
{
	unsigned int flags = hart_command_flags(command);

	return effect_names[flags & HART_COMMAND_MOVES ? 3 : flags & 3];
}

static void print_kind(const struct device_kind *kind)
{
	char words[HART_ERROR_SIZE];

	if (kind->type != ANY_TYPE)
		printf(" (device type %#lx)", kind->type);
	else if (hart_code_words(NULL, "manufacturer", kind->manufacturer, words))
		printf(" (%s)", words);
	else
		printf(" (manufacturer %#lx)", kind->manufacturer);
}

/* @kind is NULL for a command that holds for any device. */
static void show(json_object *list, const struct hart_command *command,
		 const struct device_kind *kind, bool in_full)
{
	const char *caution = notes_of(command).caution;
	json_object *object;

	if (!list) {
		printf("%5u  %-26s %s", hart_command_number(command), hart_command_name(command),
		       hart_command_summary(command));
		if (kind)
			print_kind(kind);
		putchar('\n');
		if (in_full)
			printf("\neffect   %s\nrequest  %s\nreply    %s\n", effect_of(command),
			       hart_command_layout(command, false),
			       hart_command_layout(command, true));
		if (in_full && caution)
			printf("caution  %s\n", caution);
		return;
	}
	object = json_append_object(list);
	json_add_int(object, "command", hart_command_number(command));
	json_add_string(object, "name", hart_command_name(command));
	json_add_string(object, "summary", hart_command_summary(command));
	json_add_string(object, "effect", effect_of(command));
	json_add_string(object, "request", hart_command_layout(command, false));
	json_add_string(object, "reply", hart_command_layout(command, true));
	if (kind && kind->type == ANY_TYPE)
		describe_code(object, "manufacturer", NULL, "manufacturer", kind->manufacturer);
	else if (kind)
		json_add_int(object, "device_type", kind->type);
	if (caution)
		json_add_string(object, "caution", caution);
}

/* Is this command of a device type's catalog one that other devices lack? */
static bool is_own(const struct hart_command *command)
{
	const struct hart_command *general = hart_catalog_get(catalog(),
							      hart_command_number(command));

	return !general || strcmp(hart_command_name(general), hart_command_name(command)) != 0 ||
	       strcmp(hart_command_layout(general, true), hart_command_layout(command, true)) != 0;
}

/* Show every command, or those with this @name. Return: how many. */
static size_t show_commands(json_object *list, const char *name)
{
	const struct device_kind *kind = NULL;
	size_t shown = 0, next = 0;

	do {
		const struct hart_catalog *known = kind ? catalog_of_kind(kind) : catalog();
		const struct hart_command *command;

		for (size_t i = 0; (command = hart_catalog_at(known, i)); i++) {
			if ((name && command != hart_catalog_find(known, name)) ||
			    (kind && !is_own(command)))
				continue;
			if (name && shown && !list)
				putchar('\n');
			show(list, command, kind, name);
			shown++;
		}
		kind = described_kind(next++);
	} while (kind);
	return shown;
}

static void show_units(json_object *list)
{
	for (unsigned int code = 0; code <= UINT8_MAX; code++) {
		json_object *object;

		if (!hart_unit_name(code))
			continue;
		if (!list) {
			printf("%3u  %s\n", code, hart_unit_name(code));
			continue;
		}
		object = json_append_object(list);
		json_add_int(object, "unit_code", code);
		json_add_string(object, "unit", hart_unit_name(code));
	}
}

int cmd_commands(char **args)
{
	json_object *list = options.json ? json_object_new_array() : NULL;

	if (args[0] && same_word(args[0], "units"))
		show_units(list);
	else if (!show_commands(list, args[0]))
		no_such_command(catalog(), args[0]);
	if (list)
		json_print(list);
	return EXIT_SUCCESS;
}

static void show_tables(json_object *list)
{
	const char *table;

	for (size_t i = 0; (table = hart_table_at(catalog(), i)); i++) {
		if (list)
			json_object_array_add(list, json_object_new_string(table));
		else
			puts(table);
	}
}

/* Return: how many words the table has. */
static size_t show_words(json_object *list, const struct hart_catalog *known, const char *table)
{
	const char *words;
	unsigned int code;
	size_t i;

	for (i = 0; (words = hart_word_at(known, table, i, &code)); i++) {
		json_object *object;

		if (!list) {
			printf("%5u  %s\n", code, words);
			continue;
		}
		object = json_append_object(list);
		json_add_int(object, "code", code);
		json_add_string(object, "code_name", words);
	}
	return i;
}

static __noreturn void no_such_table(const char *name)
{
	static const char *names[NAMES_MAX];
	char nearest[HART_ERROR_SIZE];
	size_t count = 0;

	while (count < NAMES_MAX && (names[count] = hart_table_at(catalog(), count)))
		count++;
	if (hart_nearest(name, names, count, nearest))
		usage_error("no words are called '%s'; %s", name, nearest);
	usage_error("no words are called '%s'; 'hartctl words' lists the tables", name);
}

static void show_table(json_object *list, const char *table)
{
	const struct device_kind *kind;

	if (same_word(table, "unit") || same_word(table, "units")) {
		show_units(list);
		show_words(list, catalog(), "unit");
		return;
	}
	if (show_words(list, catalog(), table))
		return;
	for (size_t i = 0; (kind = described_kind(i)); i++) {
		if (show_words(list, catalog_of_kind(kind), table))
			return;
	}
	no_such_table(table);
}

/* Return: the table that has the words for this field of a command's request. */
static const char *table_of_field(const char *name, const char *field)
{
	const struct hart_command *command = hart_catalog_find(catalog(), name);
	const struct device_kind *kind;

	for (size_t i = 0; (kind = described_kind(i)); i++) {
		const struct hart_command *own = hart_catalog_find(catalog_of_kind(kind), name);

		if (own && (!command || hart_command_field_type(command, field) < 0))
			command = own;
	}
	if (!command)
		no_such_command(catalog(), name);
	if (hart_command_field_type(command, field) == HART_FIELD_UNIT)
		return "unit";
	if (!hart_command_field_table(command, field))
		usage_error("%s has no field '%s' that takes words", hart_command_name(command),
			    field);
	return hart_command_field_table(command, field);
}

int cmd_words(char **args)
{
	json_object *list = options.json ? json_object_new_array() : NULL;

	if (!args[0])
		show_tables(list);
	else
		show_table(list, args[1] ? table_of_field(args[0], args[1]) : args[0]);
	if (list)
		json_print(list);
	return EXIT_SUCCESS;
}
