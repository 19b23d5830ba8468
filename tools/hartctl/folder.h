/* SPDX-License-Identifier: GPL-2.0 */
/* A folder of backups, with a file for each device. A file belongs to the long address in it. */
#ifndef HARTCTL_FOLDER_H
#define HARTCTL_FOLDER_H

#include <limits.h>

#include "backup.h"
#include "survey.h"

/**
 * struct backup_file - a file in a folder of backups
 * @path: where it is, to be freed
 * @snapshot: what it holds, up to its first mistake
 * @is_sound: it has an address and no mistake
 * @why: what is wrong, unless @is_sound
 */
struct backup_file {
	char *path;
	struct snapshot snapshot;
	bool is_sound;
	struct cause why;
};

struct folder {
	size_t count;
	struct backup_file *files; /* in the order of their names */
};

#define for_each_file(folder, file)                         \
	for (struct backup_file * (file) = (folder)->files; \
	     (file) != (folder)->files + (folder)->count; (file)++)

/* folder.c */
bool is_folder(const char *path);
void read_folder(struct folder *folder, const char *path);
void free_folder(struct folder *folder);
bool save_in_folder(const char *folder, const struct peer *peer, const struct snapshot *s,
		    char path[PATH_MAX], struct cause *why);

/* cabinet.c */
const char *folder_for_all(char **args);
void survey_settings(struct survey *survey);
bool has_moved(const struct survey *survey, const struct surveyed *device);
bool take_snapshot(const struct survey *survey, const struct surveyed *device, struct snapshot *s,
		   struct cause *why);
void describe_surveyed(json_object *object, const struct surveyed *device);

/* diff-all.c */
int diff_all(const char *path);

#endif /* HARTCTL_FOLDER_H */
