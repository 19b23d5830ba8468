// SPDX-License-Identifier: GPL-2.0
/*
 * The frame recorder, which gives a copy of each frame to every file that has asked, and tracing.
 */

#include <linux/export.h>
#include <linux/kfifo.h>
#include <linux/ktime.h>
#include <linux/slab.h>

#include "core/base/base.h"

#define CREATE_TRACE_POINTS
#include "core/base/trace.h"

/* Over ten seconds of a busy loop. */
#define HART_RECORDER_SIZE 64

struct hart_recorder {
	struct list_head node;
	DECLARE_KFIFO(records, struct hart_record, HART_RECORDER_SIZE);
};

/* This allocates, so the caller holds no lock. */
struct hart_recorder *hart_recorder_new(void)
{
	struct hart_recorder *recorder = kvzalloc(sizeof(*recorder), GFP_KERNEL_ACCOUNT);

	if (recorder) {
		INIT_LIST_HEAD(&recorder->node);
		INIT_KFIFO(recorder->records);
	}
	return recorder;
}

void hart_recorder_attach(struct hart_channel *ch, struct hart_recorder *recorder)
{
	list_add_tail(&recorder->node, &ch->recorders);
}

/* Needs the card's lock if @recorder is attached. It may be NULL. */
void hart_recorder_free(struct hart_recorder *recorder)
{
	if (recorder)
		list_del(&recorder->node);
	kvfree(recorder);
}

bool hart_recorder_ready(struct hart_recorder *recorder)
{
	return recorder && !kfifo_is_empty(&recorder->records);
}

bool hart_recorder_next(struct hart_recorder *recorder, struct hart_record *record)
{
	return kfifo_out(&recorder->records, record, 1);
}

/**
 * hart_loop_record() - give a frame that was on the wire to the recorders and the tracepoint
 * @ch: the channel
 * @frame: the frame, from its delimiter on; it need not be valid
 * @length: how many bytes it has
 * @flags: HART_RECORD_* bits
 * @preambles: how many came before it
 *
 * Only a back end with %HART_CAP_RECORD_LOOP calls this. A reader that has fallen behind misses the
 * frame, and sees that from the sequence number.
 *
 * Context: The card's lock must be held.
 */
void hart_loop_record(struct hart_channel *ch, const u8 *frame, size_t length, u8 flags,
		      u8 preambles)
{
	struct hart_recorder *recorder;
	struct hart_record record;

	trace_hart_frame(hart_channel_minor(ch), flags & HART_RECORD_SENT, frame, length);
	ch->record_sequence++;
	if (list_empty(&ch->recorders))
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
	list_for_each_entry(recorder, &ch->recorders, node)
		kfifo_in(&recorder->records, &record, 1);
	wake_up_all(&ch->wait);
}
EXPORT_SYMBOL_GPL(hart_loop_record);

void hart_trace_handle(const struct hart_channel *ch, u64 handle, enum hart_handle_step step,
		       enum hart_result result)
{
	trace_hart_handle(hart_channel_minor(ch), handle, step, result);
}
