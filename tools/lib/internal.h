/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef LIBHART_INTERNAL_H
#define LIBHART_INTERNAL_H

#include "hart.h"

#define ARRAY_SIZE(a) (sizeof(a) / sizeof((a)[0]))

struct hart_chan {
	int fd;
	char name[16];
	char selector[12]; /* what followed "@" */
	struct hart_info info;
};

#endif /* LIBHART_INTERNAL_H */
