// SPDX-License-Identifier: GPL-2.0
/* The monitor stream: a copy of each frame for every file that has asked. */

#include <linux/export.h>
#include <linux/kfifo.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>

#include "core.h"
#include "trace.h"

/* Over ten seconds of a busy loop. */
#define HART_MONITOR_RECORDS 64

struct hart_monitor {
	struct list_head node;
	DECLARE_KFIFO(records, struct hart_record, HART_MONITOR_RECORDS);
};

struct hart_monitor *hart_monitor_new(void)
{
	struct hart_monitor *monitor = kvzalloc(sizeof(*monitor), GFP_KERNEL_ACCOUNT);

	if (monitor) {
		INIT_LIST_HEAD(&monitor->node);
		INIT_KFIFO(monitor->records);
	}
	return monitor;
}

void hart_monitor_attach(struct hart_channel *ch, struct hart_monitor *monitor)
{
	list_add_tail(&monitor->node, &ch->monitors);
}

/* Needs the card's lock if @monitor is attached. It may be NULL. */
void hart_monitor_free(struct hart_monitor *monitor)
{
	if (monitor)
		list_del(&monitor->node);
	kvfree(monitor);
}

bool hart_monitor_ready(struct hart_monitor *monitor)
{
	return monitor && !kfifo_is_empty(&monitor->records);
}

bool hart_monitor_next(struct hart_monitor *monitor, struct hart_record *record)
{
	return kfifo_out(&monitor->records, record, 1);
}

/* A reader that has fallen behind misses the frame, and sees that from the sequence number. */
void hart_loop_record(struct hart_channel *ch, const u8 *frame, size_t length, u8 flags,
		      u8 preambles)
{
	struct hart_monitor *monitor;
	struct hart_record record;

	trace_hart_frame(hart_channel_minor(ch), flags & HART_RECORD_SENT, frame, length);
	ch->record_sequence++;
	if (list_empty(&ch->monitors))
		return;

	record = (struct hart_record){
		.realtime_ns = ktime_get_real_ns(),
		.boottime_ns = hart_now(),
		.sequence = ch->record_sequence,
		.length = min(length, sizeof(record.frame)),
		.flags = flags,
		.preambles = preambles,
	};
	memcpy(record.frame, frame, record.length);
	list_for_each_entry(monitor, &ch->monitors, node)
		kfifo_in(&monitor->records, &record, 1);
	wake_up_all(&ch->wait);
}
EXPORT_SYMBOL_GPL(hart_loop_record);
