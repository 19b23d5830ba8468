/* SPDX-License-Identifier: GPL-2.0 */
/* The host and the port of a server to connect to. */
#ifndef HART_HOST_H
#define HART_HOST_H

#include "util.h"

#define HOST_MAX  253
#define HOST_SIZE 256

bool parse_host_and_port(const char *text, char host[HOST_SIZE], unsigned int *port,
			 struct cause *why);

#endif /* HART_HOST_H */
