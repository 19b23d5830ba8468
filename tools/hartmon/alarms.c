// SPDX-License-Identifier: GPL-2.0
/* Alarms, as text or JSON. */

#include <err.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "describe.h"
#include "hartmon.h"

static bool in_volts(const char *device)
{
	struct hart_config config = {};
	struct hart_chan *chan;

	if (hart_open(&chan, device, 0))
		return false;
	hart_get_config(chan, &config);
	hart_close(chan);
	return is_voltage(&config);
}

static void print_json(const struct hart_event *event)
{
	const struct alarm_event alarm = copy_event(event);
	json_object *object = json_object_new_object();

	describe_alarm(object, &alarm);
	json_print(object);
}

static void print_text(const struct hart_event *event)
{
	enum hart_alarm kind = hart_event_kind(event);
	char address[2 * HART_ADDRESS_SIZE + 1], device[16], time[40];
	int32_t value = hart_event_value(event);
	const char *label = hart_event_label(event);

	snprintf(device, sizeof(device), "hart%u", hart_event_minor(event));
	format_time(time, sizeof(time), hart_event_realtime_ns(event));
	printf("%s #%" PRIu64 " %s%s%s %s", time, hart_event_sequence(event), device,
	       *label ? " " : "", label, hart_alarm_name(kind) ?: "unknown");
	if (kind < HART_ALARM_CARD_RESTARTED || kind > HART_ALARM_DEVICE_REPLACED)
		printf(" %s", hart_event_raised(event) ? "raised" : "cleared");

	if (hart_event_address(event))
		printf(", address %s",
		       format_hex(address, hart_event_address(event), HART_ADDRESS_SIZE));
	else if (kind <= HART_ALARM_APP_WATCHDOG ||
		 (kind >= HART_ALARM_LOW_LIMIT && kind <= HART_ALARM_CURRENT_MISMATCH))
		printf(in_volts(device) ? ", %.3f mV" : ", %.3f mA", value / 1000.0);
	else if (kind == HART_ALARM_CARD_WATCHDOG)
		printf(", host silent for %d ms", value);
	else if (kind == HART_ALARM_CARD_FAULT)
		printf(", %#x: %s", value, hart_card_error_text(value) ?: "see the card's manual");
	puts(hart_event_from_dump(event) ? " (already active)" : "");
}

static void report_overflow(void)
{
	json_object *object;

	if (!options.json) {
		puts("events were lost; the alarms now active follow");
		return;
	}
	object = json_object_new_object();
	describe_netlink_overflow(object);
	json_print(object);
}

long follow_alarms(int64_t start)
{
	const struct hart_event *event;
	struct hart_monitor *monitor;
	long printed = 0;
	int got;

	got = hart_monitor_open(&monitor);
	if (!got && options.active)
		got = hart_monitor_dump(monitor);

	while (got >= 0 && (!options.count || printed < options.count) && !fflush(stdout)) {
		int left = time_left(start);

		got = hart_monitor_next(monitor, left, &event);
		if (got == -ENOBUFS) {
			report_overflow();
			got = hart_monitor_dump(monitor);
		} else if (got == -EINTR) {
			got = 0;
		} else if (got >= 0 && !left && (!got || !hart_event_from_dump(event))) {
			break;
		} else if (got > 0 && event_wanted(event)) {
			(options.json ? print_json : print_text)(event);
			printed++;
		}
	}

	if (got < 0)
		errx(EXIT_FAILURE, "%s", hart_strerror(got));
	hart_monitor_close(monitor);
	return printed;
}
