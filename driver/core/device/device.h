/* SPDX-License-Identifier: GPL-2.0 */
/*
 * device/: the cache. It holds what is known of each field device on a loop, how old that is, the
 * alarms that follow from it, and recent replies. It is only told things, and never sends a
 * request.
 */
#ifndef HART_DEVICE_H
#define HART_DEVICE_H

#include "core/base/base.h"

enum hart_presence {
	HART_DEVICE_NONE, /* this place in the cache is free */
	HART_DEVICE_ONLINE,
	HART_DEVICE_UNSURE, /* it has not been heard since a search began */
	HART_DEVICE_LOST,
};

/* When an item arrived, and whether it can still be trusted as far as its age allows. */
struct hart_stamp {
	u64 time;
	bool fresh;
};

/* The last request that had one device-specific command. */
struct hart_specific_request {
	u32 digest; /* of its data */
	u16 command;
};

#define HART_SPECIFIC_REQUESTS 16

/**
 * struct hart_device - what is known of one field device
 * @presence: whether it answers
 * @id: its identity and description
 * @id_stamp: when it last answered
 * @id_in_doubt: its revision may have changed, and command 0 has yet to tell
 * @found_by: the tag to which it answers, while its identity has %HART_ID_FOUND_BY_TAG
 * @takes_long_frames: it has answered a request to its long address
 * @ignores_long_frames: it has not, but has answered the same request at its poll address
 * @values: its variables and status
 * @status_stamp: when that status came
 * @var_stamp: when each variable came
 * @var_status: the quality that command 9 gave each variable; it holds for other commands' values
 *     too
 * @var_status_stamp: when each of those came
 * @from_bursts: a bit for each variable whose last value came in a burst
 * @old_unit: the PV's unit before a write, while a card may still repeat values in it; else 0
 * @extended_status: byte 6 of command 48, from HART 6 on
 * @flags_seen: the device status, as the device last gave it to this master
 * @settings: what it made of each channel setting that it was asked to follow
 * @specific: the device-specific requests that it was sent last, so that a repeat can be told
 * @next_specific: the entry of @specific that is replaced next
 * @alarms: its alarms
 */
struct hart_device {
	enum hart_presence presence;
	struct hart_identity id;
	struct hart_stamp id_stamp;
	bool id_in_doubt;
	u64 found_by;
	bool takes_long_frames;
	bool ignores_long_frames;

	struct hart_variables values;
	struct hart_stamp status_stamp;
	struct hart_stamp var_stamp[HART_VARIABLES_MAX];
	u8 var_status[HART_VARIABLES_MAX];
	struct hart_stamp var_status_stamp[HART_VARIABLES_MAX];
	u16 from_bursts;
	u8 old_unit;
	u8 extended_status;
	u8 flags_seen;

	struct hart_setting_status settings[HART_DEVICE_SETTINGS_MAX];
	struct hart_specific_request specific[HART_SPECIFIC_REQUESTS];
	unsigned int next_specific;
	struct hart_alarms alarms;
};

#define hart_for_each_device(device, ch)                                                    \
	for (device = (ch)->devices; device < (ch)->devices + (ch)->card->info.max_devices; \
	     device++)

static inline bool hart_device_online(const struct hart_device *device)
{
	return device->presence == HART_DEVICE_ONLINE;
}

/* @part is one of the HART_ID_* bits. */
static inline bool hart_device_has(const struct hart_device *device, u32 part)
{
	return device->id.valid & part;
}

/* Long frames came with HART 5, but some devices claim that revision without them. */
static inline bool hart_device_needs_short_frames(const struct hart_device *device)
{
	return device->id.revision < 5 || device->ignores_long_frames;
}

static inline void hart_device_alarm(struct hart_channel *ch, struct hart_device *device,
				     enum hart_alarm kind, bool raised, s32 value)
{
	hart_alarm_set(ch, &device->alarms, device->id.address, kind, raised, value);
}

/* cache.c: which devices there are */
int hart_cache_alloc(struct hart_channel *ch);
void hart_cache_free(struct hart_channel *ch);
struct hart_device *hart_cache_at(const struct hart_channel *ch, u32 index);
struct hart_device *hart_cache_find(struct hart_channel *ch, const u8 *address);
struct hart_device *hart_cache_addressed(struct hart_channel *ch, const u8 *address, size_t size);
void hart_cache_identified(struct hart_channel *ch, struct hart_device *device,
			   const struct hart_identity *id);
void hart_cache_moved(struct hart_channel *ch, struct hart_device *device, u8 poll_address);
void hart_cache_silent(struct hart_channel *ch, struct hart_device *device);
void hart_cache_invalidate(struct hart_channel *ch);
void hart_cache_forget(struct hart_channel *ch);
void hart_cache_expect_silence(struct hart_channel *ch);
void hart_cache_powered(struct hart_channel *ch);
int hart_cache_identity(const struct hart_channel *ch, struct hart_identity *id);
enum hart_state hart_channel_state(const struct hart_channel *ch);

/* values.c: their variables and status, and the quality of each */
void hart_stamp(struct hart_stamp *stamp);
bool hart_stamp_is_fresh(const struct hart_channel *ch, const struct hart_stamp *stamp,
			 u32 *age_ms);
void hart_cache_status(struct hart_channel *ch, struct hart_device *device, u8 code, u8 status);
void hart_cache_extended_status(struct hart_channel *ch, struct hart_device *device, u8 status);
void hart_cache_variable_status(struct hart_device *device, unsigned int var, u8 quality);
void hart_cache_outdate_values(struct hart_device *device);
bool hart_cache_has_values(const struct hart_channel *ch, const struct hart_device *device);
int hart_cache_variables(const struct hart_channel *ch, struct hart_variables *values);
bool hart_cache_current(struct hart_channel *ch, s32 *ua);

/* decode.c: from a reply into the cache */
void hart_decode_reply(struct hart_channel *ch, unsigned int index, const struct hart_frame *reply);
void hart_decode_description(struct hart_channel *ch, struct hart_device *device,
			     const struct hart_frame *reply);

/* reply-cache.c: recent replies to reads */
struct hart_cached_reply {
	u64 time; /* when it came; 0 if the entry is free */
	u16 length;
	u8 bytes[HART_FRAME_MAX];
};

struct hart_reply_cache *hart_reply_cache_new(unsigned int max_devices);
void hart_reply_cache_clear(struct hart_channel *ch);
void hart_reply_cache_add(struct hart_channel *ch, const struct hart_frame *request,
			  const struct hart_frame *reply, u64 now);
const struct hart_cached_reply *hart_reply_cache_find(struct hart_channel *ch,
						      const struct hart_frame *request);

#endif /* HART_DEVICE_H */
