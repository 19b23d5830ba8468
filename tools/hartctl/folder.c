// SPDX-License-Identifier: GPL-2.0
/* Reading a folder of backups, and saving a device's file in one. */

#include <ctype.h>
#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "folder.h"
#include "outfile.h"

#define SUFFIX	       ".ini"
#define FILE_NAME_SIZE (TEXT_SIZE + 32)

bool is_folder(const char *path)
{
	struct stat st;

	return path && !stat(path, &st) && S_ISDIR(st.st_mode);
}

static bool ends_in(const char *name, const char *end)
{
	return strlen(name) >= strlen(end) && !strcasecmp(name + strlen(name) - strlen(end), end);
}

static int is_backup_name(const struct dirent *entry)
{
	return entry->d_name[0] != '.' && ends_in(entry->d_name, SUFFIX);
}

static void read_file(struct backup_file *file)
{
	struct stat st;

	if (!stat(file->path, &st) && !S_ISREG(st.st_mode))
		refuse(&file->why, "%s: not a regular file", file->path);
	else if (try_read_backup(file->path, &file->snapshot, &file->why))
		file->is_sound = *file->snapshot.address ||
				 refuse(&file->why, "%s: it has no long address", file->path);
}

void read_folder(struct folder *folder, const char *path)
{
	struct dirent **entries;
	int count = scandir(path, &entries, is_backup_name, alphasort);

	if (count < 0)
		err(EXIT_FAILURE, "%s", path);
	*folder = (struct folder){ count, xcalloc(count, sizeof(*folder->files)) };
	for (int i = 0; i < count; i++) {
		if (asprintf(&folder->files[i].path, "%s/%s", path, entries[i]->d_name) < 0)
			errx(EXIT_FAILURE, "out of memory");
		read_file(&folder->files[i]);
		free(entries[i]);
	}
	free(entries);
}

void free_folder(struct folder *folder)
{
	for_each_file(folder, file)
		free(file->path);
	free(folder->files);
}

/*
 * A file is called TAG_ADDRESS.ini. The address makes the name unique. Of the tag, only what is safe
 * in a path and on a command line is kept.
 */
static void name_file(char *name, const struct snapshot *s)
{
	char *end = name;

	for (const char *c = s->text[ITEM_TAG][0]; *c; c++) {
		if (isalnum((unsigned char)*c) || (*c == '-' && end != name))
			*end++ = *c;
		else
			*end++ = '_';
	}
	sprintf(end, "_%s" SUFFIX, s->address);
}

/* After a change of tag, the device's file takes its new name, and so keeps its owner and mode. */
static void rename_old_file(const char *folder, const struct snapshot *s, const char *name)
{
	char end[FILE_NAME_SIZE];
	const struct dirent *entry;
	DIR *dir = opendir(folder);

	if (!dir)
		return;
	snprintf(end, sizeof(end), "_%s" SUFFIX, s->address);
	while ((entry = readdir(dir))) {
		if (is_backup_name(entry) && ends_in(entry->d_name, end) &&
		    !renameat(dirfd(dir), entry->d_name, dirfd(dir), name))
			break;
	}
	closedir(dir);
}

/* @path gets the file's path. After a failure, an earlier file still has its text. */
bool save_in_folder(const char *folder, const struct peer *peer, const struct snapshot *s,
		    char path[PATH_MAX], struct cause *why)
{
	char name[FILE_NAME_SIZE];
	struct outfile file;
	int cause;

	name_file(name, s);
	if (snprintf(path, PATH_MAX, "%s/%s", folder, name) >= PATH_MAX)
		return refuse(why, "%s: %s", name, strerror(ENAMETOOLONG));
	if (access(path, F_OK))
		rename_old_file(folder, s, name);

	write_backup(outfile_open(&file, path), peer, s);
	cause = outfile_try_commit(&file);
	return !cause || refuse(why, "%s: not written: %s", path, strerror(cause));
}
