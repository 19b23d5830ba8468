/* SPDX-License-Identifier: GPL-2.0 */
/* A file that is replaced whole or not at all. Failures end the program. */
#ifndef HART_OUTFILE_H
#define HART_OUTFILE_H

#include <limits.h>
#include <stdio.h>

struct outfile {
	FILE *stream;
	char path[PATH_MAX];
	char temporary[PATH_MAX + 8]; /* empty for a device, a pipe or standard output */
};

FILE *outfile_open(struct outfile *file, const char *path);
void outfile_commit(struct outfile *file);

#endif /* HART_OUTFILE_H */
