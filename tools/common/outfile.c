// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "outfile.h"

/* With no @path, or "-", it is standard output. A link keeps pointing at the new file. */
FILE *outfile_open(struct outfile *file, const char *path)
{
	mode_t mask = umask(0);
	struct stat old;
	bool exists;
	int fd;

	umask(mask);
	*file = (struct outfile){ stdout };
	if (!path || !strcmp(path, "-"))
		return stdout;

	exists = !stat(path, &old);
	if (!realpath(path, file->path))
		snprintf(file->path, sizeof(file->path), "%s", path);
	if (exists && !S_ISREG(old.st_mode)) {
		file->stream = fopen(path, "we");
	} else {
		snprintf(file->temporary, sizeof(file->temporary), "%s.XXXXXX", file->path);
		fd = mkstemp(file->temporary);
		file->stream = fd < 0 || fchmod(fd, exists ? old.st_mode & 0777 : 0666 & ~mask) ?
				       NULL :
				       fdopen(fd, "w");
	}
	if (!file->stream)
		err(EXIT_FAILURE, "%s", path);
	return file->stream;
}

void outfile_commit(struct outfile *file)
{
	bool replaces = *file->temporary;
	int cause;

	if (file->stream == stdout)
		return;
	if (!fflush(file->stream) && !ferror(file->stream) &&
	    !(replaces && fsync(fileno(file->stream))) && !fclose(file->stream) &&
	    !(replaces && rename(file->temporary, file->path)))
		return;

	cause = errno;
	if (replaces)
		unlink(file->temporary);
	errx(EXIT_FAILURE, "%s: not written: %s", file->path, strerror(cause));
}
