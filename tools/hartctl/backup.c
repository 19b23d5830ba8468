// SPDX-License-Identifier: GPL-2.0
/* hartctl backup */

#include <err.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "folder.h"
#include "inifile.h"
#include "outfile.h"

void write_backup(FILE *to, const struct peer *peer, const struct snapshot *s)
{
	fprintf(to, "[file]\nformat = %d\n\n[device]\n", BACKUP_FORMAT);
	if (s->manufacturer != UNKNOWN)
		fprintf(to, "manufacturer = %#lx\n", s->manufacturer);
	fprintf(to, "type = %#x\naddress = %s\nrevision = %u\n\n[settings]\n", peer->id.device_type,
		s->address, peer->id.revision);
	for (size_t i = 0; i < ITEMS; i++) {
		for_each_part(&items[i], part) {
			uint8_t data[HART_DATA_MAX];
			struct cause why;

			if (!s->has[i][part])
				continue;
			/*
			 * A value that cannot be written back must not make the whole backup
			 * unusable.
			 */
			if (encode_part(i, part, s->text[i][part], data, &why) < 0) {
				warnx("%s: left out: %s", peer->subject, why.text);
				fputs("# ", to);
			}
			inifile_write(to, items[i].parts[part].key, s->text[i][part]);
		}
	}
}

/* Return: whether the device's file was written. @entry gets the outcome. */
static bool save_device(const struct survey *survey, const struct surveyed *device,
			const char *folder, json_object *entry)
{
	char path[PATH_MAX];
	struct snapshot s;
	struct cause why;

	describe_surveyed(entry, device);
	if (take_snapshot(survey, device, &s, &why) &&
	    save_in_folder(folder, &device->peer, &s, path, &why)) {
		json_add_string(entry, "result", "saved");
		json_add_string(entry, "path", path);
		return true;
	}
	warnx("%s: not saved: %s", device->peer.name, why.text);
	json_add_string(entry, "result", "failed");
	json_add_string(entry, "cause", why.text);
	return false;
}

static int backup_all(const char *folder)
{
	json_object *list = json_object_new_array();
	size_t saved = 0, count = 0;
	struct survey survey;
	bool good;

	if (!is_folder(folder) && mkdir(folder, 0777))
		err(EXIT_FAILURE, "cannot make the folder %s", folder);
	survey_settings(&survey);
	for_each_surveyed(&survey, device) {
		if (has_moved(&survey, device))
			continue;
		count++;
		saved += save_device(&survey, device, folder, json_append_object(list));
	}
	if (!count && !survey.is_incomplete)
		warnx("no channel has a device");
	good = count && saved == count && !survey.is_incomplete;
	survey_close(&survey);

	if (options.json)
		json_print(json_object_get(list));
	else
		printf("%zu of %zu devices saved in %s\n", saved, count, folder);
	json_object_put(list);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}

int cmd_backup(char **args)
{
	const char *folder = folder_for_all(args);
	char path[PATH_MAX];
	struct outfile file;
	struct snapshot s;
	struct peer peer;
	struct cause why;

	if (folder)
		return backup_all(folder);

	meet(&peer, open_channel(args[0], 0));
	/* A backup reads the rest itself. But a file in a folder is named after the cached tag. */
	if (~peer.id.valid & (HART_ID_MANUFACTURER | HART_ID_POLL_ADDRESS) || is_folder(args[1]))
		await_whole_identity(&peer);
	read_device(&peer, &s);
	if (!is_folder(args[1])) {
		write_backup(outfile_open(&file, args[1]), &peer, &s);
		outfile_commit(&file);
	} else if (!save_in_folder(args[1], &peer, &s, path, &why)) {
		errx(EXIT_FAILURE, "%s", why.text);
	}
	hart_close(peer.chan);
	return EXIT_SUCCESS;
}
