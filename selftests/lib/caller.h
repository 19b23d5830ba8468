/* SPDX-License-Identifier: GPL-2.0 */
/* A process that makes one ioctl, for a test to catch it inside. */
#ifndef SELFTESTS_CALLER_H
#define SELFTESTS_CALLER_H

#include "rig.h"

/*
 * It shares the file. SIGUSR1 interrupts it without a restart. To see what the
 * kernel gives back, put @arg in shared memory.
 */
pid_t caller_start(int fd, unsigned long request, void *arg);
/* The same, but its buffer is a page that does not come until caller_feed(). */
pid_t caller_starve(int fd, unsigned long request);
void caller_feed(const void *arg, size_t size);

/* Whether it sleeps inside the call. */
bool caller_inside(pid_t caller);
/* Return: the call's errno, 0, or minus the signal that ended the process. */
int caller_end(pid_t caller);

void *shared_memory(size_t size);

#endif /* SELFTESTS_CALLER_H */
