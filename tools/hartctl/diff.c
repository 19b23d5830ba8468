// SPDX-License-Identifier: GPL-2.0
/* hartctl diff, for one device. */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "folder.h"

static void describe_side(json_object *object, const char *key, const struct hart_identity *id,
			  const struct snapshot *s, size_t i, size_t part)
{
	if (!s->has[i][part]) {
		json_add_string(object, key, NULL);
		return;
	}
	json_add_string(object, key, s->text[i][part]);
	describe_words(object, key, part_words(catalog_of(id), i, part, s->text[i][part]));
}

/* Return: a new array, with an object for each setting that differs. */
json_object *describe_differences(const struct hart_identity *id, const struct snapshot *file,
				  const struct snapshot *device)
{
	json_object *list = json_object_new_array();

	for (size_t i = 0; i < ITEMS; i++) {
		for_each_part(&items[i], part) {
			json_object *object;

			if (!differs(i, part, file, device))
				continue;
			object = json_append_object(list);
			json_add_string(object, "setting", items[i].parts[part].key);
			describe_side(object, "file", id, file, i, part);
			describe_side(object, "device", id, device, i, part);
		}
	}
	return list;
}

void print_difference_lines(json_object *list, const char *indent)
{
	for (size_t i = 0; i < json_object_array_length(list); i++) {
		json_object *object = json_object_array_get_idx(list, i);
		const char *device = words_or_number(object, "device");

		printf("%s%-18s file: %-24s device: %s\n", indent, json_text(object, "setting"),
		       words_or_number(object, "file"), device ? device : "(has none)");
	}
}

/* With --json, this prints only if @json is set. Return: how many differences there are. */
size_t print_differences(const struct hart_identity *id, const struct snapshot *file,
			 const struct snapshot *device, bool json)
{
	json_object *list = describe_differences(id, file, device);
	size_t count = json_object_array_length(list);

	if (!options.json)
		print_difference_lines(list, "");
	if (json)
		json_print(list);
	else
		json_object_put(list);
	return count;
}

/* Put into @s the one file in the folder at @path that has the long address of @peer. */
static void find_backup(const char *path, const struct peer *peer, struct snapshot *s)
{
	const struct backup_file *found = NULL;
	struct folder folder;

	read_folder(&folder, path);
	begin_snapshot(peer, s);
	for_each_file(&folder, file) {
		if (strcmp(file->snapshot.address, s->address) != 0)
			continue;
		if (found)
			errx(EXIT_FAILURE, "%s has several backups of %s; name one", path,
			     peer->name);
		found = file;
	}
	if (!found)
		errx(EXIT_FAILURE, "%s has no backup of %s, whose address is %s", path, peer->name,
		     s->address);
	if (!found->is_sound)
		errx(EXIT_FAILURE, "%s", found->why.text);
	*s = found->snapshot;
	free_folder(&folder);
}

int cmd_diff(char **args)
{
	const char *folder = folder_for_all(args);
	bool in_folder = is_folder(args[1]);
	struct snapshot file, device;
	struct peer peer;

	if (folder)
		return diff_all(folder);
	if (!args[1])
		usage_error("usage: hartctl diff DEV FILE|--all FOLDER");

	if (!in_folder)
		read_backup(args[1], &file);
	meet(&peer, open_channel(args[0], 0));
	await_whole_identity(&peer);
	if (in_folder)
		find_backup(args[1], &peer, &file);
	read_device(&peer, &device);
	hart_close(peer.chan);
	if (print_differences(&peer.id, &file, &device, options.json))
		return EXIT_FAILURE;
	return EXIT_SUCCESS;
}
