// SPDX-License-Identifier: GPL-2.0
/* Recent replies to reads, for callers who allow a maximum age. */

#include <linux/math64.h>
#include <linux/overflow.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "core.h"

/* The longest read in use is a search by long tag. */
#define HART_SHARE_REQUEST 48
/* Besides one for each device's scan. */
#define HART_SHARE_SPARE   4

struct hart_share_entry {
	u64 time; /* 0 if unused */
	struct hart_frame request; /* into @bytes */
	u16 length;
	u8 bytes[HART_SHARE_REQUEST];
	u8 reply[HART_FRAME_MAX];
};

struct hart_share {
	unsigned int count;
	struct hart_share_entry entries[];
};

struct hart_share *hart_share_new(unsigned int max_devices)
{
	unsigned int count = max_devices + HART_SHARE_SPARE;
	struct hart_share *share = kzalloc(struct_size(share, entries, count), GFP_KERNEL);

	if (share)
		share->count = count;
	return share;
}

/* A device may have changed, or gone. */
void hart_share_forget(struct hart_channel *ch)
{
	for (unsigned int i = 0; i < ch->share->count; i++)
		ch->share->entries[i].time = 0;
}

static struct hart_share_entry *hart_share_find(struct hart_share *share,
						const struct hart_frame *request)
{
	for (unsigned int i = 0; i < share->count; i++) {
		struct hart_share_entry *entry = &share->entries[i];

		if (entry->time && hart_frame_same_request(&entry->request, request))
			return entry;
	}
	return NULL;
}

void hart_share_keep(struct hart_channel *ch, const struct hart_frame *request,
		     const struct hart_frame *reply, u64 now)
{
	struct hart_share_entry *entry = hart_share_find(ch->share, request);

	if (request->length > HART_SHARE_REQUEST)
		return;

	if (!entry) {
		entry = ch->share->entries;
		for (unsigned int i = 1; i < ch->share->count; i++) {
			if (ch->share->entries[i].time < entry->time)
				entry = &ch->share->entries[i];
		}
		memcpy(entry->bytes, request->bytes, request->length);
		hart_frame_parse(&entry->request, entry->bytes, request->length);
	}
	entry->time = now;
	entry->length = reply->length;
	memcpy(entry->reply, reply->bytes, reply->length);
}

static void hart_share_try(struct hart_channel *ch, struct hart_request *req, u64 now)
{
	const struct hart_share_entry *entry;
	struct hart_frame request;

	if (!req->max_age_ms || req == ch->queue.active ||
	    hart_frame_parse(&request, req->frame, req->length))
		return;

	entry = hart_share_find(ch->share, &request);
	if (!entry || now - entry->time > HART_MSEC(req->max_age_ms))
		return;

	req->age_ms = div_u64(now - entry->time, HART_MSEC(1));
	ch->counters[HART_COUNT_SHARED]++;
	hart_queue_answer(&ch->queue, req, entry->reply, entry->length, now);
}

/* Answer every queued request that can be. None overtakes a write from its own file. */
void hart_share_serve(struct hart_channel *ch, u64 now)
{
	struct hart_client *client;
	struct hart_request *req;

	list_for_each_entry(client, &ch->queue.clients, turn) {
		list_for_each_entry(req, &client->requests, node) {
			if (req->result != HART_RESULT_RUNNING)
				continue;
			if (!req->is_read)
				break;
			hart_share_try(ch, req, now);
		}
	}
}
