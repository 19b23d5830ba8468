/* SPDX-License-Identifier: GPL-2.0 */
/* INI files, with the file and line in every message. */
#ifndef HART_INIFILE_H
#define HART_INIFILE_H

#include <stdio.h>

#include "util.h"

/* Called with @key NULL where a section starts, then for each of its keys. */
typedef bool inifile_fn(void *data, const char *section, const char *key, const char *value,
			struct cause *why);

bool inifile_read(const char *path, inifile_fn *fn, void *data, struct cause *why);
int inifile_line(void);
bool inifile_format(const char *key, const char *value, long newest, struct cause *why);
void inifile_write(FILE *to, const char *key, const char *value);

#endif /* HART_INIFILE_H */
