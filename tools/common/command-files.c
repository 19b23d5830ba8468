// SPDX-License-Identifier: GPL-2.0
/*
 * The files that describe further commands, words and status bits: the user's, and those that are
 * shipped with hartctl. A file with a [device] section holds for one type of device, or for one
 * manufacturer's, so each such kind gets a catalog of its own.
 */

#include <err.h>
#include <errno.h>
#include <glob.h>
#include <libgen.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "command-files.h"
#include "inifile.h"
#include "parse.h"

#define FORMAT		   1
#define SYSTEM_FILES	   "/etc/hart/commands.d/*.ini"
/* From the folder that the program is in. */
#define SHIPPED_FOLDER	   "../share/hart/commands.d"
/* A long address starts with this many bits of its device's manufacturer and type. */
#define ADDRESS_TYPE_MASK  0x3fff
#define ADDRESS_MAKER_MASK 0x3f

enum {
	NAME,
	SUMMARY,
	REQUEST,
	REPLY,
	EFFECT,
	LASTS,
	KEYS
};

static const char *const keys[KEYS] = { "name", "summary", "request", "reply", "effect", "lasts" };
const char *const effect_names[EFFECTS] = { "writes", "reads", "rescales", "moves" };

/**
 * struct entry - one thing that a file describes
 * @kind: what it is
 * @line: where it starts in the file
 * @number: a command's number, a word's code, or a status bit's byte
 * @detail: a command's flags, a word's mask, or a status bit's number
 * @health: a status bit's category
 * @lasts: a command's write is one that the device should store
 * @table: a word's table
 * @texts: a command's, by key; the others have only a %NAME
 */
struct entry {
	enum {
		COMMAND,
		WORD,
		STATUS_BIT
	} kind;
	int line;
	long number;
	long detail;
	int health;
	bool lasts;
	char *table;
	char *texts[KEYS];
};

/* A file is read only once, because it may be a pipe. @catalog is made when it is first needed. */
struct command_file {
	char *path;
	bool is_shipped;
	char *caution;
	struct device_kind kind;
	size_t count;
	struct entry *entries;
	struct hart_catalog *catalog;
};

/* A command in one of the catalogs, and what its file has said of it. */
struct added_command {
	const struct hart_command *command;
	struct command_notes notes;
};

static struct added_command *added;
static size_t num_added;
static struct command_file *files;
static size_t num_files;
static const char *const *further_paths;
static bool tolerant;

/* @paths ends in NULL. The files are read when a catalog is first needed. */
void add_command_files(const char *const *paths)
{
	further_paths = paths;
}

/* For a command that only shows a device. A mistake then costs a warning, and the file's words. */
void tolerate_bad_command_files(void)
{
	tolerant = true;
}

static __printf(1, 2) void complain(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	vwarnx(fmt, args);
	va_end(args);
	if (!tolerant)
		exit(EXIT_FAILURE);
}

static char *copy_of(const char *text)
{
	return memcpy(xcalloc(strlen(text) + 1, 1), text, strlen(text));
}

static struct entry *new_entry(struct command_file *file, int kind)
{
	file->entries = xgrow(file->entries, file->count + 1, sizeof(*file->entries));
	file->entries[file->count] = (struct entry){ kind, inifile_line(), .lasts = true };
	return &file->entries[file->count++];
}

/* Return: what follows @word at the start of @text, or NULL. */
static const char *after_word(const char *text, const char *word)
{
	if (strncasecmp(text, word, strlen(word)) != 0)
		return NULL;
	return text + strlen(word) + strspn(text + strlen(word), " \t");
}

static bool take_command(struct command_file *file, const char *number, const char *key,
			 const char *value, struct cause *why)
{
	char error[HART_ERROR_SIZE];
	struct entry *entry;
	int index, effect;

	if (!key)
		return parse_integer(number, 0, UINT16_MAX, &new_entry(file, COMMAND)->number, why);

	entry = &file->entries[file->count - 1];
	if (!parse_word(key, keys, KEYS, &index, why))
		return false;
	free(entry->texts[index]);
	entry->texts[index] = copy_of(value);
	if ((index == REQUEST || index == REPLY) && hart_layout_check(value, error))
		return refuse(why, "%s", error);
	if (index == LASTS)
		return parse_bool(value, &entry->lasts, why);
	if (index != EFFECT)
		return true;
	if (!parse_word(value, effect_names, EFFECTS, &effect, why))
		return false;
	entry->detail = (long)(BIT(effect) >> 1);
	return true;
}

/* "3 = words" for a code, or "bit 3 = words" for a flag. */
static bool take_word(struct command_file *file, const char *table, const char *key,
		      const char *value, struct cause *why)
{
	const char *bit = after_word(key, "bit");
	struct entry *entry = new_entry(file, WORD);

	entry->table = copy_of(same_word(table, "units") ? "unit" : table);
	entry->texts[NAME] = copy_of(value);
	if (!bit)
		return parse_integer(key, 0, UINT16_MAX, &entry->number, why);
	if (!parse_integer(bit, 0, 15, &entry->number, why))
		return false;
	entry->number = (long)BIT(entry->number);
	entry->detail = entry->number;
	return true;
}

/* "0.3 = failure: words", where the category may be left out. */
static bool take_status_bit(struct command_file *file, const char *key, const char *value,
			    struct cause *why)
{
	struct entry *entry = new_entry(file, STATUS_BIT);
	const char *categories[HART_HEALTH_FAILURE + 1];
	char copy[INIFILE_LINE_MAX], *bit, *words;

	snprintf(copy, sizeof(copy), "%s", key);
	bit = strpbrk(copy, ".,");
	if (!bit)
		return refuse(why, "is not BYTE.BIT, such as 0.7 for the highest bit of byte 0");
	*bit++ = '\0';
	if (!parse_integer(copy, 0, HART_MORE_STATUS_MAX - 1, &entry->number, why) ||
	    !parse_integer(bit, 0, 7, &entry->detail, why))
		return false;

	snprintf(copy, sizeof(copy), "%s", value);
	words = strchr(copy, ':');
	entry->texts[NAME] = copy_of(words ? trim(words + 1) : value);
	if (!words)
		return true;
	*words = '\0';
	for (size_t i = 0; i < ARRAY_SIZE(categories); i++)
		categories[i] = hart_health_name(i);
	return parse_word(trim(copy), categories, ARRAY_SIZE(categories), &entry->health, why);
}

static bool take_device(struct device_kind *kind, const char *key, const char *value,
			struct cause *why)
{
	static const char *const device_keys[] = { "type", "manufacturer" };
	char error[HART_ERROR_SIZE];
	int is_manufacturer;

	if (!parse_word(key, device_keys, ARRAY_SIZE(device_keys), &is_manufacturer, why))
		return false;
	if (!is_manufacturer && same_word(value, "any")) {
		kind->type = ANY_TYPE;
		return true;
	}
	if (!is_manufacturer)
		return parse_integer(value, 0, UINT16_MAX, &kind->type, why);
	if (parse_integer(value, 0, UINT16_MAX, &kind->manufacturer, why))
		return true;
	kind->manufacturer = hart_words_code(NULL, "manufacturer", value, error);
	return kind->manufacturer >= 0 || refuse(why, "%s", error);
}

static bool take_file_key(struct command_file *file, const char *key, const char *value,
			  struct cause *why)
{
	if (same_word(key, "format"))
		return inifile_format(key, value, FORMAT, why);
	if (!same_word(key, "caution"))
		return refuse(why, "[file] has only a format and a caution");
	free(file->caution);
	file->caution = *value ? copy_of(value) : NULL;
	return true;
}

static bool take(void *data, const char *section, const char *key, const char *value,
		 struct cause *why)
{
	struct command_file *file = data;

	if (same_word(section, "file"))
		return !key || take_file_key(file, key, value, why);
	if (same_word(section, "device")) {
		file->kind.given = true;
		return !key || take_device(&file->kind, key, value, why);
	}
	if (same_word(section, "status"))
		return !key || take_status_bit(file, key, value, why);
	if (after_word(section, "words"))
		return !key || take_word(file, after_word(section, "words"), key, value, why);
	if (after_word(section, "command"))
		return take_command(file, after_word(section, "command"), key, value, why);
	return refuse(why,
		      "[%s] is not [file], [device], [command NUMBER], [words NAME] or [status]",
		      section);
}

static void read_file(const char *path, bool is_shipped)
{
	struct command_file *file;
	struct cause why;

	files = xgrow(files, num_files + 1, sizeof(*files));
	file = &files[num_files++];
	*file = (struct command_file){ copy_of(path), is_shipped,
				       .kind = { .manufacturer = -1, .type = -1 } };
	if (!inifile_read(path, take, file, &why))
		complain("%s", why.text);
	else if (file->kind.given && file->kind.type == -1)
		complain("%s: [device] needs a type; 'hartctl info' shows it", path);
	else if (file->kind.given && file->kind.type <= UINT8_MAX && file->kind.manufacturer < 0)
		complain(
			"%s: [device] needs a manufacturer too, because many use the same type below 256",
			path);
	else
		return;

	file->kind.given = false;
	file->count = 0;
}

static bool names_table(const char *layout, const char *table)
{
	char reference[INIFILE_SECTION_SIZE + 1];

	snprintf(reference, sizeof(reference), "@%s", table);
	return layout && strcasestr(layout, reference);
}

static bool is_used(const char *table)
{
	unsigned int code;

	for (const struct command_file *file = files; file < files + num_files; file++) {
		for (const struct entry *entry = file->entries; entry < file->entries + file->count;
		     entry++) {
			if (names_table(entry->texts[REQUEST], table) ||
			    names_table(entry->texts[REPLY], table))
				return true;
		}
	}
	return same_word(table, "unit") || hart_word_at(NULL, table, 0, &code);
}

/* Words that no field has are most likely under a mistyped name. */
static void warn_of_unused_words(const struct command_file *file)
{
	const char *last = "";

	for (const struct entry *entry = file->entries; entry < file->entries + file->count;
	     entry++) {
		if (entry->kind != WORD || !strcmp(entry->table, last))
			continue;
		last = entry->table;
		if (!is_used(last))
			warnx("%s:%d: no field has the words %s; 'hartctl words' lists the tables",
			      file->path, entry->line, last);
	}
}

static void read_matching(const char *pattern, bool is_shipped)
{
	glob_t found = {};

	glob(pattern, 0, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++)
		read_file(found.gl_pathv[i], is_shipped);
	globfree(&found);
}

/* They are found from the program's own path, so that any prefix and the build folder have them. */
static void read_shipped_files(void)
{
	char program[PATH_MAX] = "", pattern[(size_t)2 * PATH_MAX + sizeof(SHIPPED_FOLDER) + 8];
	size_t length = 0;

	if (readlink("/proc/self/exe", program, sizeof(program) - 1) <= 0)
		return;
	for (const char *c = dirname(program); *c; c++) {
		if (strchr("*?[\\", *c))
			pattern[length++] = '\\';
		pattern[length++] = *c;
	}
	snprintf(pattern + length, sizeof(pattern) - length, "/" SHIPPED_FOLDER "/*.ini");
	read_matching(pattern, true);
}

static void read_files(void)
{
	static bool done;

	if (done)
		return;
	done = true;
	read_matching(SYSTEM_FILES, false);
	for (const char *const *path = further_paths; path && *path; path++)
		read_file(*path, false);
	read_shipped_files();
	for (size_t i = 0; i < num_files; i++)
		warn_of_unused_words(&files[i]);
}

static const char *text_of(const struct entry *entry, int key)
{
	return entry->texts[key] ? entry->texts[key] : "";
}

static void keep_notes(const struct hart_command *command, const struct command_file *file,
		       const struct entry *entry)
{
	added = xgrow(added, num_added + 1, sizeof(*added));
	added[num_added++] = (struct added_command){
		command, { file->caution, file->is_shipped, !entry->lasts }
	};
}

/* A built-in command has none. */
struct command_notes notes_of(const struct hart_command *command)
{
	for (size_t i = 0; i < num_added; i++) {
		if (added[i].command == command)
			return added[i].notes;
	}
	return (struct command_notes){};
}

/* The shipped files come last, and give way where a user has taken a number or a name. */
static void add_entry(struct hart_catalog *to, const struct command_file *file,
		      const struct entry *entry)
{
	const char *name = text_of(entry, NAME), *path = file->path;
	char error[HART_ERROR_SIZE];
	int failed;

	if (entry->kind == COMMAND && !*name) {
		complain("%s:%d: [command %ld] has no name", path, entry->line, entry->number);
		return;
	}

	if (entry->kind == COMMAND)
		failed = hart_catalog_add(to, entry->number, entry->detail, name,
					  text_of(entry, SUMMARY), text_of(entry, REQUEST),
					  text_of(entry, REPLY), error);
	else if (entry->kind == WORD)
		failed = hart_catalog_add_word(to, entry->table, entry->number, entry->detail, name,
					       error);
	else
		failed = hart_catalog_add_condition(to, entry->number, entry->detail, entry->health,
						    name, error);

	if (!failed && entry->kind == COMMAND)
		keep_notes(hart_catalog_get(to, entry->number), file, entry);
	if (failed == -EEXIST && file->is_shipped)
		return;
	if (failed && entry->kind == COMMAND)
		complain("%s:%d: [command %ld]: %s", path, entry->line, entry->number, error);
	else if (failed)
		complain("%s:%d: %s", path, entry->line, error);
}

static bool same_kind(const struct device_kind *a, const struct device_kind *b)
{
	bool both_have_maker = a->manufacturer >= 0 && b->manufacturer >= 0;

	return a->type == b->type && (!both_have_maker || a->manufacturer == b->manufacturer);
}

static bool holds_for(const struct command_file *file, const struct device_kind *kind)
{
	if (!file->kind.given)
		return true;
	if (kind && file->kind.type == ANY_TYPE)
		return file->kind.manufacturer == kind->manufacturer;
	return kind && same_kind(&file->kind, kind);
}

/* Take the files that are for any device, and those for this @kind if it is not NULL. */
static struct hart_catalog *make_catalog(const struct device_kind *kind)
{
	struct hart_catalog *made = hart_catalog_new();

	if (!made)
		err(EXIT_FAILURE, "commands");

	/* The commands come last, because their layouts may name any file's words. */
	for (int commands = 0; commands <= 1; commands++) {
		for (const struct command_file *file = files; file < files + num_files; file++) {
			if (!holds_for(file, kind))
				continue;
			for (size_t i = 0; i < file->count; i++) {
				if ((file->entries[i].kind == COMMAND) == commands)
					add_entry(made, file, &file->entries[i]);
			}
		}
	}
	return made;
}

/* What holds for any device. */
const struct hart_catalog *catalog(void)
{
	static struct hart_catalog *general;

	read_files();
	if (!general)
		general = make_catalog(NULL);
	return general;
}

/* Return: the first file that is for this kind of device, or NULL. */
static struct command_file *first_file_for(const struct device_kind *kind)
{
	for (struct command_file *file = files; file < files + num_files; file++) {
		if (file->kind.given && same_kind(&file->kind, kind))
			return file;
	}
	return NULL;
}

/* Return: one of the kinds of device that have files of their own, or NULL after the last. */
const struct device_kind *described_kind(size_t index)
{
	read_files();
	for (struct command_file *file = files; file < files + num_files; file++) {
		if (file->kind.given && first_file_for(&file->kind) == file && !index--)
			return &file->kind;
	}
	return NULL;
}

/* Return: whether one of the user's files has a [device] section. */
bool user_describes_kinds(void)
{
	read_files();
	for (const struct command_file *file = files; file < files + num_files; file++) {
		if (file->kind.given && !file->is_shipped)
			return true;
	}
	return false;
}

/* Return: whether a kind of device has a command of this name or number, which others lack. */
bool some_kind_has_command(const char *name)
{
	const struct device_kind *kind;

	for (size_t i = 0; (kind = described_kind(i)); i++) {
		if (hart_catalog_find(catalog_of_kind(kind), name))
			return !hart_catalog_find(catalog(), name);
	}
	return false;
}

const struct hart_catalog *catalog_of_kind(const struct device_kind *kind)
{
	struct command_file *file;

	read_files();
	file = first_file_for(kind);
	if (!file && kind->manufacturer >= 0)
		file = first_file_for(&(struct device_kind){ true, kind->manufacturer, ANY_TYPE });
	if (!file)
		return catalog();
	if (!file->catalog)
		file->catalog = make_catalog(&file->kind);
	return file->catalog;
}

const struct hart_catalog *catalog_of(const struct hart_identity *id)
{
	struct device_kind kind = { .manufacturer = -1, .type = id->device_type };

	if (id->valid & HART_ID_MANUFACTURER)
		kind.manufacturer = id->manufacturer;
	else if (id->device_type <= UINT8_MAX)
		return catalog_of_address(id->address);
	return catalog_of_kind(&kind);
}

/* For a frame, which has only a part of the type. @address is a long one. */
const struct hart_catalog *catalog_of_address(const uint8_t *address)
{
	const struct device_kind *kind;

	for (size_t i = 0; (kind = described_kind(i)); i++) {
		long start = kind->type > UINT8_MAX ? kind->type :
						      kind->manufacturer << 8 | (uint8_t)kind->type;

		if (kind->type != ANY_TYPE &&
		    !((start ^ (address[0] << 8 | address[1])) & ADDRESS_TYPE_MASK))
			return catalog_of_kind(kind);
	}
	for (size_t i = 0; (kind = described_kind(i)); i++) {
		if (kind->type == ANY_TYPE &&
		    !((kind->manufacturer ^ address[0]) & ADDRESS_MAKER_MASK))
			return catalog_of_kind(kind);
	}
	return catalog();
}

const struct hart_catalog *catalog_of_frame(const uint8_t *frame)
{
	return frame[0] & 0x80 ? catalog_of_address(frame + 1) : catalog();
}
