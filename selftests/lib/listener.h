/* SPDX-License-Identifier: GPL-2.0 */
/* A listener that keeps its own copy of the active alarms, as an application would. */
#ifndef SELFTESTS_LISTENER_H
#define SELFTESTS_LISTENER_H

#include "rig.h"

#define LISTENER_CHANNELS 64

struct listener {
	struct hart_monitor *monitor;
	uint64_t active[LISTENER_CHANNELS];
	uint64_t heard[LISTENER_CHANNELS]; /* the kinds that have had an event since the dump */
	bool behind;
	long events;
	long gaps;
};

/* An event that repeats the last of its kind, with no gap between them, ends the process. */
void listener_open(struct listener *listener);
void listener_follow(struct listener *listener, int timeout_ms);
/* Whether the copy, brought up to date, is what each channel says of itself. */
bool listener_agrees(struct listener *listener);

#endif /* SELFTESTS_LISTENER_H */
