// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "outfile.h"

/* With no @path, or "-", it is standard output. A link keeps pointing at the new file. */
FILE *outfile_open(struct outfile *file, const char *path)
{
	*file = (struct outfile){ stdout };
	if (!path || !strcmp(path, "-"))
		return stdout;

	if (!realpath(path, file->path))
		snprintf(file->path, sizeof(file->path), "%s", path);
	file->stream = open_memstream(&file->text, &file->length);
	if (!file->stream)
		err(EXIT_FAILURE, "%s", path);
	return file->stream;
}

/* Write the text, and close @fd. Return: 0 or an error number. */
static int fill(const struct outfile *file, int fd, bool is_regular)
{
	int cause = 0;

	for (size_t done = 0; done < file->length && !cause;) {
		ssize_t count = write(fd, file->text + done, file->length - done);

		if (count < 0)
			cause = errno;
		else
			done += count;
	}
	if (!cause && is_regular && (ftruncate(fd, (off_t)file->length) || fsync(fd)))
		cause = errno;
	if (close(fd) && !cause)
		cause = errno;
	return cause;
}

/* Reserve the space first, so that a full disk leaves the old text whole. */
static int overwrite(const struct outfile *file, bool is_regular)
{
	int fd = open(file->path, O_WRONLY | O_CLOEXEC), cause;

	if (fd < 0)
		return errno;
	if (!is_regular || !file->length ||
	    !fallocate(fd, FALLOC_FL_KEEP_SIZE, 0, (off_t)file->length) || errno == EOPNOTSUPP)
		return fill(file, fd, is_regular);

	cause = errno;
	close(fd);
	return cause;
}

static mode_t new_file_mode(void)
{
	mode_t mask = umask(0);

	umask(mask);
	return 0666 & ~mask;
}

/* Make a file with @old's owner, group and mode, and rename it. Return: 0 or an error number. */
static int replace(const struct outfile *file, const struct stat *old)
{
	char temporary[PATH_MAX + 8];
	int fd, cause;

	snprintf(temporary, sizeof(temporary), "%s.XXXXXX", file->path);
	fd = mkostemp(temporary, O_CLOEXEC);
	if (fd < 0)
		return errno;

	if ((old && fchown(fd, old->st_uid, old->st_gid)) ||
	    fchmod(fd, old ? old->st_mode & 0777 : new_file_mode())) {
		cause = errno;
		close(fd);
	} else {
		cause = fill(file, fd, true);
	}
	if (!cause && rename(temporary, file->path))
		cause = errno;
	if (cause)
		unlink(temporary);
	return cause;
}

static int save(const struct outfile *file)
{
	struct stat old;
	int cause;

	if (stat(file->path, &old))
		return replace(file, NULL);
	if (!S_ISREG(old.st_mode))
		return overwrite(file, false);

	/* A member of the file's group may write it, but cannot give a new file the same owner. */
	cause = replace(file, &old);
	return cause == EACCES || cause == EPERM ? overwrite(file, true) : cause;
}

/* Return: 0 or an error number. */
int outfile_try_commit(struct outfile *file)
{
	int cause;

	if (file->stream == stdout)
		return 0;
	cause = fclose(file->stream) ? errno : save(file);
	free(file->text);
	return cause;
}

void outfile_commit(struct outfile *file)
{
	int cause = outfile_try_commit(file);

	if (cause)
		errx(EXIT_FAILURE, "%s: not written: %s", file->path, strerror(cause));
}
