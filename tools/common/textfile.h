/* SPDX-License-Identifier: GPL-2.0 */
/* Text files as people save them. */
#ifndef HART_TEXTFILE_H
#define HART_TEXTFILE_H

#include "util.h"

#define TEXTFILE_MAX ((size_t)1024 * 1024)

#define UTF8_NBSP    "\xc2\xa0"

char *textfile_read_marked(const char *path, char no_break_space, struct cause *why);
char *textfile_read(const char *path, struct cause *why);

#endif /* HART_TEXTFILE_H */
