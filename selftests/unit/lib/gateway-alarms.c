// SPDX-License-Identifier: GPL-2.0
/* The kernel's alarms, as hartgw meets them through libhart's monitor. */

#include <errno.h>

#include "describe.h"
#include "fuzz/lib/network.h"
#include "gateway-mqtt.h"

#define MONITOR_FD 0x30000001

bool driver_is_absent;

static struct alarm_event active[4], event;
static size_t num_active, dump_next, dump_count;
static bool has_event, has_overflowed;
int unread_alarms;

void raise_alarm(int32_t value, bool stays)
{
	static uint64_t sequence;

	event = (struct alarm_event){ ++sequence, realtime_ns(), 0, HART_ALARM_HIGH_LIMIT,
				      value,	  true };
	if (stays) {
		REQUIRE(num_active < ARRAY_SIZE(active));
		active[num_active] = event;
		active[num_active++].from_dump = true;
	}
	has_event = true;
	network_fire(MONITOR_FD);
	has_event = false;
}

void overflow_netlink(void)
{
	has_overflowed = true;
	network_fire(MONITOR_FD);
}

int __wrap_hart_monitor_open(struct hart_monitor **monitor)
{
	if (driver_is_absent)
		return -EAFNOSUPPORT;
	*monitor = (struct hart_monitor *)active;
	return 0;
}

void __wrap_hart_monitor_close(struct hart_monitor *monitor)
{
}

int __wrap_hart_monitor_fd(const struct hart_monitor *monitor)
{
	return MONITOR_FD;
}

int __wrap_hart_monitor_dump(struct hart_monitor *monitor)
{
	dump_next = 0;
	dump_count = num_active;
	return (int)dump_count;
}

int __wrap_hart_monitor_next(struct hart_monitor *monitor, int timeout_ms, const void **next)
{
	REQUIRE(!timeout_ms);
	if (dump_next < dump_count) {
		*next = &active[dump_next++];
		return 1;
	}
	if (has_overflowed) {
		has_overflowed = false;
		return -ENOBUFS;
	}
	if (unread_alarms) {
		unread_alarms--;
		has_event = true;
	}
	if (!has_event)
		return 0;
	has_event = false;
	*next = &event;
	return 1;
}

struct alarm_event __wrap_copy_event(const struct alarm_event *original)
{
	return *original;
}
