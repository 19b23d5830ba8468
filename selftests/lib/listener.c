// SPDX-License-Identifier: GPL-2.0

#include <err.h>
#include <stdio.h>
#include <string.h>

#include "listener.h"

#define NOTICES                                                                 \
	(ALARM(CARD_RESTARTED) | ALARM(CHANNEL_REMOVED) | ALARM(DEVICE_FOUND) | \
	 ALARM(DEVICE_REPLACED))

void listener_open(struct listener *listener)
{
	*listener = (struct listener){ .monitor = rig_monitor(), .behind = true };
}

static void apply(struct listener *listener, const struct hart_event *event)
{
	uint64_t kind = 1ULL << hart_event_kind(event), raised = hart_event_raised(event) * kind;
	unsigned int channel = hart_event_minor(event);

	listener->events++;
	if (kind & NOTICES)
		return;
	if (channel >= LISTENER_CHANNELS ||
	    (listener->heard[channel] & kind && (listener->active[channel] & kind) == raised))
		errx(EXIT_FAILURE, "hart%u: an event of %s is missing, and no gap shows it",
		     channel, hart_alarm_name(hart_event_kind(event)));

	listener->active[channel] = (listener->active[channel] & ~kind) | raised;
	if (!hart_event_from_dump(event))
		listener->heard[channel] |= kind;
}

/* A dump may fail while the core is being unloaded. */
static void catch_up(struct listener *listener)
{
	memset(listener->active, 0, sizeof(listener->active));
	memset(listener->heard, 0, sizeof(listener->heard));
	listener->behind = hart_monitor_dump(listener->monitor) < 0;
}

void listener_follow(struct listener *listener, int timeout_ms)
{
	const struct hart_event *event;
	int got;

	do {
		if (listener->behind)
			catch_up(listener);
		got = hart_monitor_next(listener->monitor, timeout_ms, &event);
		timeout_ms = 0;
		if (got > 0) {
			apply(listener, event);
		} else if (got == -ENOBUFS) {
			listener->gaps++;
			listener->behind = true;
		} else if (got) {
			errx(EXIT_FAILURE, "alarms: %s", strerror(-got));
		}
	} while (got);
}

bool listener_agrees(struct listener *listener)
{
	bool same = true;

	listener_follow(listener, 0);
	for (unsigned int i = 0; i < LISTENER_CHANNELS && same; i++) {
		struct hart_chan *chan;
		char path[16];

		snprintf(path, sizeof(path), "/dev/hart%u", i);
		chan = access(path, F_OK) ? NULL : rig_open(i, 0);
		same = listener->active[i] == (chan ? status_of(chan).alarms : 0);
		hart_close(chan);
	}
	return same;
}
