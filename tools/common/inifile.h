/* SPDX-License-Identifier: GPL-2.0 */
/* INI files, with the file and line in every message. */
#ifndef HART_INIFILE_H
#define HART_INIFILE_H

#include <stdio.h>

#include "util.h"

#define INIFILE_SECTION_SIZE 200
#define INIFILE_LINE_MAX     4000

/* Called with @key NULL where a section starts, then for each of its keys. */
typedef bool inifile_fn(void *data, const char *section, const char *key, const char *value,
			struct cause *why);

/*
 * Called for a mistake, which is @in_section unless it is in a section's own line or before any.
 * Return: whether to read on, from the next section.
 */
typedef bool inifile_mistake_fn(void *data, bool in_section, const struct cause *why);

bool inifile_read_on(const char *path, inifile_fn *fn, inifile_mistake_fn *on_mistake, void *data,
		     struct cause *why);
bool inifile_read(const char *path, inifile_fn *fn, void *data, struct cause *why);
int inifile_line(void);
const char *inifile_exact_value(void);
bool inifile_format(const char *key, const char *value, long newest, struct cause *why);
void inifile_write(FILE *to, const char *key, const char *value);

#endif /* HART_INIFILE_H */
