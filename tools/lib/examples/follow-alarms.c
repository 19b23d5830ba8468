// SPDX-License-Identifier: LGPL-2.1-or-later
/* Print the active alarms, and then each change. */

#include <err.h>
#include <errno.h>
#include <hart.h>
#include <stdio.h>

int main(void)
{
	const struct hart_event *event;
	struct hart_monitor *monitor;
	int result = hart_monitor_open(&monitor) ?: hart_monitor_dump(monitor);

	while (result >= 0 && !fflush(stdout)) {
		result = hart_monitor_next(monitor, -1, &event);
		if (result == -ENOBUFS)
			result = hart_monitor_dump(monitor);
		else if (result > 0)
			printf("hart%u %s %s\n", hart_event_minor(event),
			       hart_alarm_name(hart_event_kind(event)) ?: "?",
			       hart_event_raised(event) ? "raised" : "cleared");
	}
	errx(1, "%s", hart_strerror(result));
}
