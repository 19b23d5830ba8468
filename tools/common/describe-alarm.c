// SPDX-License-Identifier: GPL-2.0
/* An alarm in JSON. */

#include <stdio.h>
#include <string.h>

#include "describe.h"
#include "parse.h"

struct alarm_event copy_event(const struct hart_event *event)
{
	const uint8_t *address = hart_event_address(event);
	struct alarm_event copy = {
		.sequence = hart_event_sequence(event),
		.realtime_ns = hart_event_realtime_ns(event),
		.minor = hart_event_minor(event),
		.kind = hart_event_kind(event),
		.value = hart_event_value(event),
		.raised = hart_event_raised(event),
		.from_dump = hart_event_from_dump(event),
		.has_address = address,
	};

	if (address)
		memcpy(copy.address, address, sizeof(copy.address));
	snprintf(copy.label, sizeof(copy.label), "%s", hart_event_label(event));
	return copy;
}

void describe_alarm(json_object *object, const struct alarm_event *alarm)
{
	char address[2 * HART_ADDRESS_SIZE + 1], device[16], time[40];
	const char *kind = hart_alarm_name(alarm->kind);

	snprintf(device, sizeof(device), "hart%u", alarm->minor);
	json_add_int(object, "sequence", (int64_t)alarm->sequence);
	json_add_string(object, "time", format_time(time, sizeof(time), alarm->realtime_ns));
	json_add_string(object, "device", device);
	json_add_string(object, "label", alarm->label);
	json_add_string(object, "kind", kind ? kind : "unknown");
	json_add_bool(object, "raised", alarm->raised);
	json_add_int(object, "value", alarm->value);
	if (alarm->has_address)
		json_add_string(object, "address",
				format_hex(address, alarm->address, HART_ADDRESS_SIZE));
	if (alarm->from_dump)
		json_add_bool(object, "dump", true);
}

/* The kernel has dropped events. The alarms that are now active follow. */
void describe_netlink_overflow(json_object *object)
{
	json_add_string(object, "kind", "overflow");
}
