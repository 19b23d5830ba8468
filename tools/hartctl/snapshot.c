// SPDX-License-Identifier: GPL-2.0
/* Reading a snapshot from a device or a file, and comparing two. */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "backup.h"
#include "inifile.h"

#define NOT_IMPLEMENTED 64

/* clang-format off */
const struct item items[ITEMS] = {
	[ITEM_TAG] = { 13, 18, { { "tag", "tag", "tag" },
				 { "descriptor", "descriptor", "descriptor" },
				 [PART_DATE] = { "date", "date", "date" } } },
	[ITEM_LONG_TAG] = { 20, 22, { { "long-tag", "long_tag", "long_tag" } } },
	[ITEM_MESSAGE] = { 12, 17, { { "message", "message", "message" } } },
	[ITEM_FINAL_ASSEMBLY] = { 16, 19, { { "final-assembly", "final_assembly", "final_assembly" } } },
	[ITEM_PV_UNIT] = { 1, 44, { { "pv-unit", "pv_unit", "unit" } } },
	[ITEM_RANGE] = { 15, 35, { { "range-unit", "unit", "unit" },
				   { "upper", "upper", "upper" },
				   { "lower", "lower", "lower" } } },
	[ITEM_DAMPING] = { 15, 34, { { "damping", "damping", "damping" } } },
	[ITEM_TRANSFER_FUNCTION] = { 15, 47, { { "transfer-function", "transfer_function",
						 "transfer_function" } } },
	[ITEM_POLL_ADDRESS] = { 7, 6, { { "poll-address", "poll_address", "poll_address" },
					{ "loop-current-mode", "loop_current_mode",
					  "loop_current_mode" } } },
};

/* clang-format on */

/* @reply may be NULL. */
static void take_reply(size_t i, const struct hart_message *reply, struct snapshot *s)
{
	for_each_part(&items[i], part) {
		const struct hart_field *field =
			reply ? hart_message_find(reply, items[i].parts[part].read_as) : NULL;
		size_t size;

		s->has[i][part] = field;
		snprintf(s->text[i][part], TEXT_SIZE, "%s", field ? hart_field_text(field) : "");
		if (field && hart_field_type(field) == HART_FIELD_DATE)
			memcpy(s->date, hart_field_bytes(field, &size), sizeof(s->date));
	}
}

bool is_newer_than_device(const struct hart_identity *id, unsigned int command)
{
	return id->revision < 6 && (command == 7 || command == 20);
}

/*
 * Take each item that @command gives from its @answer, which is all zero if the command was not
 * sent. It is no failure if the device lacks the command.
 */
bool take_items(const struct peer *peer, unsigned int command, const struct answer *answer,
		struct snapshot *s, struct cause *why)
{
	if (answer->outcome > HART_WRITE_ADJUSTED &&
	    (!answer->reply || hart_message_response_code(answer->reply) != NOT_IMPLEMENTED))
		return refuse(why, "%s", answer->why.text);
	for (size_t i = 0; i < ITEMS; i++) {
		if (items[i].read == command)
			take_reply(i, answer->reply, s);
	}

	/*
	 * No command reads a HART 5 device's poll address, but the driver knows where it answers.
	 */
	if (command == items[ITEM_POLL_ADDRESS].read && !s->has[ITEM_POLL_ADDRESS][0] &&
	    peer->id.valid & HART_ID_POLL_ADDRESS) {
		s->has[ITEM_POLL_ADDRESS][0] = true;
		snprintf(s->text[ITEM_POLL_ADDRESS][0], TEXT_SIZE, "%u", peer->id.poll_address);
	}
	return true;
}

/* Read each item that @command gives. */
bool try_read_items(const struct peer *peer, unsigned int command, struct snapshot *s,
		    struct cause *why)
{
	struct answer answer = {};
	bool good;

	if (!is_newer_than_device(&peer->id, command))
		exchange(peer, command, NULL, 0, &answer);
	good = take_items(peer, command, &answer, s, why);
	hart_message_free(answer.reply);
	return good;
}

/* Likewise, but a failure ends the program, because the snapshot would be incomplete. */
void read_items(const struct peer *peer, unsigned int command, struct snapshot *s)
{
	struct cause why;

	if (!try_read_items(peer, command, s, &why))
		errx(EXIT_FAILURE, "%s: %s", peer->subject, why.text);
}

/* Give @s the identity of @peer, and no settings so far. */
void begin_snapshot(const struct peer *peer, struct snapshot *s)
{
	*s = (struct snapshot){ peer->id.device_type, UNKNOWN, peer->id.address[0] };
	if (peer->id.valid & HART_ID_MANUFACTURER)
		s->manufacturer = peer->id.manufacturer;
	format_hex(s->address, peer->id.address, HART_ADDRESS_SIZE);
}

void read_device(const struct peer *peer, struct snapshot *s)
{
	begin_snapshot(peer, s);
	for (size_t i = 0; i < ITEMS; i++) {
		if (!i || items[i].read != items[i - 1].read)
			read_items(peer, items[i].read, s);
	}
}

/* What @s lacks comes from @rest. Return: the length of the write command's data, or -1. */
int encode_item(size_t i, const struct snapshot *s, const struct snapshot *rest, uint8_t *data,
		struct cause *why)
{
	char *pairs[2 * PARTS + 1] = {}, **pair = pairs;

	for_each_part(&items[i], part) {
		const struct snapshot *source = s->has[i][part] ? s : rest;

		if (!source->has[i][part])
			continue;
		*pair++ = (char *)items[i].parts[part].written_as;
		*pair++ = (char *)source->text[i][part];
	}
	return encode(NULL, hart_catalog_get(NULL, items[i].write), pairs, data, why);
}

/*
 * Encode one part of an item, with valid fillers for the others, so that an error is this part's.
 */
int encode_part(size_t i, size_t part, const char *text, uint8_t *data, struct cause *why)
{
	struct snapshot s = {};

	for_each_part(&items[i], other) {
		bool is_date = !strcmp(items[i].parts[other].key, "date");
		const char *filler = is_date ? "1900-00-00" : "0";

		s.has[i][other] = true;
		snprintf(s.text[i][other], TEXT_SIZE, "%s", other == part ? text : filler);
	}
	return encode_item(i, &s, &s, data, why);
}

/* "12,5" and "12.5" are the same, and so are "tt-1" and "TT-1". */
bool differs(size_t i, size_t part, const struct snapshot *file, const struct snapshot *device)
{
	uint8_t a[HART_DATA_MAX], b[HART_DATA_MAX];
	struct cause why;
	int length;

	if (!file->has[i][part] || !device->has[i][part])
		return file->has[i][part];
	if (i == ITEM_LONG_TAG)
		return !hart_same_text(file->text[i][part], device->text[i][part], true);
	length = encode_part(i, part, file->text[i][part], a, &why);
	if (length < 0 || length != encode_part(i, part, device->text[i][part], b, &why))
		return strcmp(file->text[i][part], device->text[i][part]);
	return memcmp(a, b, length);
}

/* @text is a part's number, or its words. Return: its words, valid until the next call; or NULL. */
const char *part_words(const struct hart_catalog *known, size_t i, size_t part, const char *text)
{
	const char *table = hart_command_field_table(hart_catalog_get(NULL, items[i].write),
						     items[i].parts[part].written_as);
	static char words[HART_ERROR_SIZE];
	struct cause why;
	long code;

	if (!table)
		return NULL;
	if (!parse_integer(text, 0, UINT8_MAX, &code, &why))
		code = hart_words_code(known, table, text, NULL);
	return code < 0 ? NULL : hart_code_words(known, table, code, words);
}

/* Find a setting by its name in a backup file. If there is none, @why has the nearest names. */
bool find_setting(const char *name, size_t *item, size_t *part, struct cause *why)
{
	const char *names[ITEMS * PARTS] = {};
	char nearest[HART_ERROR_SIZE];

	for (*item = 0; *item < ITEMS; ++*item) {
		for (*part = 0; *part < PARTS; ++*part) {
			const char *key = items[*item].parts[*part].key;

			if (key && same_word(name, key))
				return true;
			names[*item * PARTS + *part] = key;
		}
	}
	if (hart_nearest(name, names, ARRAY_SIZE(names), nearest))
		return refuse(why, "%s", nearest);
	return refuse(why, "'hartctl --help' lists the settings");
}

/* Other keys, such as the revision, are there for people. */
static bool take_identity(struct snapshot *s, const char *key, const char *value, struct cause *why)
{
	uint8_t address[HART_ADDRESS_SIZE];
	size_t length;

	if (same_word(key, "type"))
		return parse_integer(value, 0, UINT16_MAX, &s->device_type, why);
	if (same_word(key, "manufacturer"))
		return parse_integer(value, 0, UINT16_MAX, &s->manufacturer, why);
	/* The first release wrote an address but never read it, so anything may stand here. */
	if (same_word(key, "address") && parse_hex(value, address, sizeof(address), &length, why) &&
	    length == sizeof(address)) {
		address[0] &= 0x3f;
		s->address_start = address[0];
		format_hex(s->address, address, length);
	}
	return true;
}

static bool take(void *data, const char *section, const char *key, const char *value,
		 struct cause *why)
{
	struct snapshot *s = data;
	uint8_t bytes[HART_DATA_MAX];
	size_t i, part;

	if (same_word(section, "file"))
		return !key || inifile_format(key, value, BACKUP_FORMAT, why);
	if (same_word(section, "device"))
		return !key || take_identity(s, key, value, why);
	if (!key)
		return same_word(section, "settings") ||
		       refuse(why, "[%s] is not [file], [device] or [settings]", section);

	if (!find_setting(key, &i, &part, why))
		return refuse(why, "not something that a backup has; %s", why->text);
	if (s->has[i][part])
		return refuse(why, "is given twice");
	if (i == ITEM_LONG_TAG)
		value = inifile_exact_value();
	if (encode_part(i, part, value, bytes, why) < 0)
		return refuse(why, "%s", strchr(why->text, ' ') + 1);
	s->has[i][part] = true;
	snprintf(s->text[i][part], TEXT_SIZE, "%s", value);
	return true;
}

bool try_read_backup(const char *path, struct snapshot *s, struct cause *why)
{
	*s = (struct snapshot){ UNKNOWN, UNKNOWN, UNKNOWN };
	if (!inifile_read(path, take, s, why))
		return false;
	return memchr(s->has, true, sizeof(s->has)) ||
	       refuse(why, "%s: there are no [settings] in it", path);
}

void read_backup(const char *path, struct snapshot *s)
{
	struct cause why;

	if (!try_read_backup(path, s, &why))
		errx(EXIT_FAILURE, "%s", why.text);
}
