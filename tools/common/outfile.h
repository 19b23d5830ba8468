/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A file that keeps its owner, and is written only once all of its text is there. It is replaced
 * in one step, unless the user may write to the file alone. Failures end the program,
 * except in outfile_try_commit().
 */
#ifndef HART_OUTFILE_H
#define HART_OUTFILE_H

#include <limits.h>
#include <stdio.h>

struct outfile {
	FILE *stream;
	char path[PATH_MAX];
	char *text; /* what has been printed to @stream */
	size_t length;
};

FILE *outfile_open(struct outfile *file, const char *path);
int outfile_try_commit(struct outfile *file);
void outfile_commit(struct outfile *file);

#endif /* HART_OUTFILE_H */
