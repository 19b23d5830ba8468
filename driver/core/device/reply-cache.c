// SPDX-License-Identifier: GPL-2.0
/* Recent replies to reads. A caller who allows a maximum age gets one without using the wire. */

#include <linux/overflow.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "core/device/device.h"

/* The longest read in use is a search by long tag. */
#define REQUEST_MAX   48
/* Besides one entry for each device's poll. */
#define SPARE_ENTRIES 4

struct hart_reply_entry {
	struct hart_frame request; /* a view into @request_bytes */
	u8 request_bytes[REQUEST_MAX];
	struct hart_cached_reply reply;
};

struct hart_reply_cache {
	unsigned int count;
	struct hart_reply_entry entries[];
};

#define hart_for_each_entry(entry, cache) \
	for (entry = (cache)->entries; entry < (cache)->entries + (cache)->count; entry++)

struct hart_reply_cache *hart_reply_cache_new(unsigned int max_devices)
{
	unsigned int count = max_devices + SPARE_ENTRIES;
	struct hart_reply_cache *cache = kzalloc(struct_size(cache, entries, count), GFP_KERNEL);

	if (cache)
		cache->count = count;
	return cache;
}

/* A device may have changed, or gone, so no earlier reply can stand for a new one. */
void hart_reply_cache_clear(struct hart_channel *ch)
{
	struct hart_reply_entry *entry;

	hart_for_each_entry(entry, ch->replies)
		entry->reply.time = 0;
}

static struct hart_reply_entry *hart_entry_for(struct hart_reply_cache *cache,
					       const struct hart_frame *request)
{
	struct hart_reply_entry *entry;

	hart_for_each_entry(entry, cache) {
		if (entry->reply.time && hart_frame_same_request(&entry->request, request))
			return entry;
	}
	return NULL;
}

static struct hart_reply_entry *hart_oldest_entry(struct hart_reply_cache *cache)
{
	struct hart_reply_entry *entry, *oldest = cache->entries;

	hart_for_each_entry(entry, cache) {
		if (entry->reply.time < oldest->reply.time)
			oldest = entry;
	}
	return oldest;
}

void hart_reply_cache_add(struct hart_channel *ch, const struct hart_frame *request,
			  const struct hart_frame *reply, u64 now)
{
	struct hart_reply_entry *entry = hart_entry_for(ch->replies, request);

	if (request->length > REQUEST_MAX)
		return;

	if (!entry) {
		entry = hart_oldest_entry(ch->replies);
		memcpy(entry->request_bytes, request->bytes, request->length);
		hart_frame_parse(&entry->request, entry->request_bytes, request->length);
	}
	entry->reply.time = now;
	entry->reply.length = reply->length;
	memcpy(entry->reply.bytes, reply->bytes, reply->length);
}

/* Return: the last reply to an identical request, or NULL. */
const struct hart_cached_reply *hart_reply_cache_find(struct hart_channel *ch,
						      const struct hart_frame *request)
{
	const struct hart_reply_entry *entry = hart_entry_for(ch->replies, request);

	return entry ? &entry->reply : NULL;
}
