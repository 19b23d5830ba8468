// SPDX-License-Identifier: GPL-2.0
/* hartctl backup, diff and restore */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "hartctl.h"
#include "inifile.h"
#include "outfile.h"

#define FORMAT		1
#define NOT_IMPLEMENTED 64
#define TEXT_SIZE	HART_TEXT_SIZE(32)
#define PARTS		3

/* In the order of restoring: a new unit converts the range, and a new address may park the current. */
static const struct item {
	uint8_t read;
	uint8_t write;
	struct {
		const char *key;
		const char *read_as;
		const char *written_as;
	} parts[PARTS];
} items[] = {
	{ 13,
	  18,
	  { { "tag", "tag", "tag" },
	    { "descriptor", "descriptor", "descriptor" },
	    { "date", "date", "date" } } },
	{ 20, 22, { { "long-tag", "long_tag", "long_tag" } } },
	{ 12, 17, { { "message", "message", "message" } } },
	{ 16, 19, { { "final-assembly", "final_assembly", "final_assembly" } } },
	{ 1, 44, { { "pv-unit", "pv_unit", "unit" } } },
	{ 15,
	  35,
	  { { "range-unit", "unit", "unit" },
	    { "upper", "upper", "upper" },
	    { "lower", "lower", "lower" } } },
	{ 15, 34, { { "damping", "damping", "damping" } } },
	{ 15, 47, { { "transfer-function", "transfer_function", "transfer_function" } } },
	{ 7,
	  6,
	  { { "poll-address", "poll_address", "poll_address" },
	    { "loop-current-mode", "loop_current_mode", "loop_current_mode" } } },
};

#define ITEMS ARRAY_SIZE(items)

struct snapshot {
	long device_type; /* -1 if it is not known */
	bool has[ITEMS][PARTS];
	char text[ITEMS][PARTS][TEXT_SIZE];
};

#define for_each_part(item, part) \
	for (size_t(part) = 0; (part) < PARTS && (item)->parts[part].key; (part)++)

/* A device may lack a command, but any other failure would make the backup a lie. */
static void read_item(const struct peer *peer, size_t i, struct snapshot *s)
{
	struct hart_message *reply;
	struct cause why;

	if (peer->id.revision < 6 && (items[i].read == 7 || items[i].read == 20))
		return;
	reply = exchange(peer, items[i].read, NULL, 0, &why);
	if (!accepted(reply, &why) &&
	    (!reply || hart_message_response_code(reply) != NOT_IMPLEMENTED))
		errx(EXIT_FAILURE, "%s: %s", hart_name(peer->chan), why.text);

	for_each_part(&items[i], part) {
		const struct hart_field *field = hart_message_find(reply,
								   items[i].parts[part].read_as);

		s->has[i][part] = field;
		snprintf(s->text[i][part], TEXT_SIZE, "%s", field ? hart_field_text(field) : "");
	}
	hart_message_free(reply);
}

static void read_device(const struct peer *peer, struct snapshot *s)
{
	*s = (struct snapshot){ peer->id.device_type };
	for (size_t i = 0; i < ITEMS; i++)
		read_item(peer, i, s);
}

/* What @s lacks comes from @rest. Return: the length of the write command's data, or -1. */
static int encode_item(size_t i, const struct snapshot *s, const struct snapshot *rest,
		       uint8_t *data, struct cause *why)
{
	char *pairs[2 * PARTS + 1] = {}, **pair = pairs;

	for_each_part(&items[i], part) {
		const struct snapshot *source = s->has[i][part] ? s : rest;

		if (!source->has[i][part])
			continue;
		*pair++ = (char *)items[i].parts[part].written_as;
		*pair++ = (char *)source->text[i][part];
	}
	return encode(hart_catalog_get(NULL, items[i].write), pairs, data, why);
}

/* One value, among neighbours that are known to be good. */
static int encode_part(size_t i, size_t part, const char *text, uint8_t *data, struct cause *why)
{
	struct snapshot s = {};

	for_each_part(&items[i], other) {
		s.has[i][other] = true;
		snprintf(s.text[i][other], TEXT_SIZE, "%s",
			 other == part				   ? text :
			 strcmp(items[i].parts[other].key, "date") ? "0" :
								     "1900-00-00");
	}
	return encode_item(i, &s, &s, data, why);
}

/* "12,5" and "12.5" are the same, and so are "tt-1" and "TT-1". */
static bool differs(size_t i, size_t part, const struct snapshot *file,
		    const struct snapshot *device)
{
	uint8_t a[HART_DATA_MAX], b[HART_DATA_MAX];
	struct cause why;
	int length;

	if (!file->has[i][part] || !device->has[i][part])
		return file->has[i][part];
	length = encode_part(i, part, file->text[i][part], a, &why);
	if (length < 0 || length != encode_part(i, part, device->text[i][part], b, &why))
		return strcmp(file->text[i][part], device->text[i][part]);
	return memcmp(a, b, length);
}

static bool take(void *data, const char *section, const char *key, const char *value,
		 struct cause *why)
{
	struct snapshot *s = data;
	uint8_t bytes[HART_DATA_MAX];

	if (same_word(section, "file"))
		return !key || inifile_format(key, value, FORMAT, why);
	if (same_word(section, "device"))
		return !key || !same_word(key, "type") ||
		       parse_integer(value, 0, UINT16_MAX, &s->device_type, why);
	if (!key)
		return same_word(section, "settings") ||
		       refuse(why, "[%s] is not [file], [device] or [settings]", section);

	for (size_t i = 0; i < ITEMS; i++) {
		for_each_part(&items[i], part) {
			if (!same_word(key, items[i].parts[part].key))
				continue;
			if (s->has[i][part])
				return refuse(why, "is given twice");
			if (encode_part(i, part, value, bytes, why) < 0)
				return refuse(why, "%s", strchr(why->text, ' ') + 1);
			s->has[i][part] = true;
			snprintf(s->text[i][part], TEXT_SIZE, "%s", value);
			return true;
		}
	}
	return refuse(why, "not something that a backup has");
}

static void read_file(const char *path, struct snapshot *s)
{
	struct cause why;

	*s = (struct snapshot){ -1 };
	if (!inifile_read(path, take, s, &why))
		errx(EXIT_FAILURE, "%s", why.text);
	if (!memchr(s->has, true, sizeof(s->has)))
		errx(EXIT_FAILURE, "%s: there are no [settings] in it", path);
}

int cmd_backup(char **args)
{
	char address[2 * HART_ADDRESS_SIZE + 1];
	struct outfile file;
	struct snapshot s;
	struct peer peer;
	FILE *to;

	meet(&peer, open_channel(args[0], 0));
	read_device(&peer, &s);

	to = outfile_open(&file, args[1]);
	fprintf(to,
		"[file]\nformat = %d\n\n[device]\ntype = %#x\naddress = %s\nrevision = %u\n\n[settings]\n",
		FORMAT, peer.id.device_type,
		format_hex(address, peer.id.address, HART_ADDRESS_SIZE), peer.id.revision);
	for (size_t i = 0; i < ITEMS; i++) {
		for_each_part(&items[i], part) {
			uint8_t data[HART_DATA_MAX];
			struct cause why;

			/* What cannot be written back must not make the whole file unusable. */
			if (s.has[i][part] &&
			    encode_part(i, part, s.text[i][part], data, &why) < 0) {
				warnx("%s: left out: %s", hart_name(peer.chan), why.text);
				fputs("# ", to);
			}
			if (s.has[i][part])
				inifile_write(to, items[i].parts[part].key, s.text[i][part]);
		}
	}
	outfile_commit(&file);
	hart_close(peer.chan);
	return EXIT_SUCCESS;
}

/* Return: how many there are. */
static size_t print_differences(const struct snapshot *file, const struct snapshot *device,
				bool json)
{
	json_object *list = json_object_new_array(), *object;
	size_t count = 0;

	for (size_t i = 0; i < ITEMS; i++) {
		for_each_part(&items[i], part) {
			if (!differs(i, part, file, device))
				continue;
			count++;
			object = json_append_object(list);
			json_add_string(object, "setting", items[i].parts[part].key);
			json_add_string(object, "file", file->text[i][part]);
			json_add_string(object, "device",
					device->has[i][part] ? device->text[i][part] : NULL);
			if (!options.json)
				printf("%-18s file: %-24s device: %s\n", items[i].parts[part].key,
				       file->text[i][part],
				       json_text(object, "device") ?: "(has none)");
		}
	}
	if (json)
		json_print(list);
	else
		json_object_put(list);
	return count;
}

int cmd_diff(char **args)
{
	struct snapshot file, device;
	struct peer peer;

	read_file(args[1], &file);
	meet(&peer, open_channel(args[0], 0));
	read_device(&peer, &device);
	hart_close(peer.chan);
	return print_differences(&file, &device, options.json) ? EXIT_FAILURE : EXIT_SUCCESS;
}

static bool item_differs(size_t i, const struct snapshot *file, const struct snapshot *device)
{
	for_each_part(&items[i], part) {
		if (differs(i, part, file, device))
			return true;
	}
	return false;
}

/* Each item is read again just before it is judged, since an earlier write may have changed it. */
static void restore_item(const struct peer *peer, size_t i, const struct snapshot *file,
			 struct snapshot *device)
{
	struct hart_message *reply = NULL;
	uint8_t data[HART_DATA_MAX];
	struct cause why;
	int length;

	if (items[i].read == 15)
		read_item(peer, i, device);
	if (!item_differs(i, file, device))
		return;

	length = encode_item(i, file, device, data, &why);
	if (length >= 0)
		reply = exchange(peer, items[i].write, data, length, &why);
	if (!accepted(reply, &why))
		warnx("%s: %s: %s", hart_name(peer->chan), items[i].parts[0].key, why.text);
	hart_message_free(reply);
	read_item(peer, i, device);
}

int cmd_restore(char **args)
{
	struct snapshot file, device;
	struct peer peer;
	size_t left;

	read_file(args[1], &file);
	meet(&peer, open_channel(args[0], HART_OPEN_WRITE));
	if (file.device_type >= 0 && file.device_type != peer.id.device_type && !options.force)
		errx(EXIT_FAILURE,
		     "%s: the backup is of device type %#lx, and this is %#x; --force restores it even so",
		     hart_name(peer.chan), file.device_type, peer.id.device_type);

	read_device(&peer, &device);
	if (print_differences(&file, &device, false))
		confirm(peer.chan, true, "restoring may move the loop's current");
	for (size_t i = 0; i < ITEMS; i++)
		restore_item(&peer, i, &file, &device);

	if (!options.json)
		puts("Read back after restoring:");
	left = print_differences(&file, &device, options.json);
	if (left)
		warnx("%s: %zu settings still differ", hart_name(peer.chan), left);
	else if (!options.json)
		puts("the device matches the file");
	hart_close(peer.chan);
	return left ? EXIT_FAILURE : EXIT_SUCCESS;
}
