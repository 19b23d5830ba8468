/* SPDX-License-Identifier: GPL-2.0 */
/* One open file of /dev/uhart, on the real core and in virtual time. */
#ifndef UNIT_UHART_H
#define UNIT_UHART_H

#include "core.h"
#include "uhart/uhart.h"

extern struct uhart_server server;
/* How often a reader has been woken. */
extern unsigned int server_wakes;

void server_open(void);
void server_close(void);
/* As UHART_IOC_CREATE, but any number of channels may have the same port. */
int server_create(struct uhart_create *create);
void server_destroy(struct uhart_channel *uc);
/* Move the clock, and run the server's timer and each channel's at the moment that it is due. */
void server_advance(u64 ns);

#endif /* UNIT_UHART_H */
