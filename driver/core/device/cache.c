// SPDX-License-Identifier: GPL-2.0
/* Which field devices a loop has, who they are, and whether they answer. */

#include <linux/export.h>
#include <linux/nospec.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "core/device/device.h"

/* Time for a device to start, and for the card to notice, once the loop has power. */
#define HART_START_TIME HART_MSEC(6000)

/*
 * This allocates, so the caller holds no lock. hart_cache_free() undoes it, even after a failure.
 */
int hart_cache_alloc(struct hart_channel *ch)
{
	unsigned int count = ch->card->info.max_devices;

	ch->devices = kvcalloc(count, sizeof(*ch->devices), GFP_KERNEL);
	ch->replies = hart_reply_cache_new(count);
	if (!ch->devices || !ch->replies)
		return -ENOMEM;

	for (unsigned int i = 0; i < count; i++)
		ch->devices[i].alarms.device = (int)i;
	return 0;
}

void hart_cache_free(struct hart_channel *ch)
{
	kfree(ch->replies);
	kvfree(ch->devices);
}

/* @index is a user's. Return: the device, or an error pointer. */
struct hart_device *hart_cache_at(const struct hart_channel *ch, u32 index)
{
	u32 count = ch->card->info.max_devices;
	struct hart_device *device;

	if (index >= count)
		return ERR_PTR(-ERANGE);
	device = &ch->devices[array_index_nospec(index, count)];
	return device->presence == HART_DEVICE_NONE ? ERR_PTR(-ENODATA) : device;
}

/* The device with this long address, whatever its master and burst bits. */
struct hart_device *hart_cache_find(struct hart_channel *ch, const u8 *address)
{
	struct hart_device *device;

	hart_for_each_device(device, ch) {
		if (device->presence != HART_DEVICE_NONE &&
		    device->id.address[0] == (address[0] & HART_ADDRESS_MASK) &&
		    !memcmp(device->id.address + 1, address + 1, HART_ADDRESS_SIZE - 1))
			return device;
	}
	return NULL;
}

/* The device with this long or short address. If two share a poll address, the one that answers. */
struct hart_device *hart_cache_addressed(struct hart_channel *ch, const u8 *address, size_t size)
{
	struct hart_device *device, *found = NULL;

	if (size == HART_ADDRESS_SIZE)
		return hart_cache_find(ch, address);

	hart_for_each_device(device, ch) {
		if (device->presence == HART_DEVICE_NONE ||
		    !hart_device_has(device, HART_ID_POLL_ADDRESS) ||
		    device->id.poll_address != (address[0] & HART_ADDRESS_MASK))
			continue;
		if (!found || hart_device_online(device))
			found = device;
	}
	return found;
}

/* The device has taken a new poll address. A lost one that had it must not be asked for there. */
void hart_cache_moved(struct hart_channel *ch, struct hart_device *device, u8 poll_address)
{
	struct hart_device *other;

	hart_for_each_device(other, ch) {
		if (other->presence != HART_DEVICE_ONLINE && other->id.poll_address == poll_address)
			other->id.valid &= ~HART_ID_POLL_ADDRESS;
	}
	device->id.poll_address = poll_address;
	device->id.valid |= HART_ID_POLL_ADDRESS;
}

static void hart_device_invalidate(struct hart_device *device)
{
	device->id_stamp.fresh = false;
	device->status_stamp.fresh = false;
	hart_cache_outdate_values(device);
}

static void hart_device_forget(struct hart_channel *ch, struct hart_device *device)
{
	hart_alarm_clear_all(ch, &device->alarms, device->id.address);
	memset(&device->values, 0, sizeof(device->values));
	memset(device->var_status_stamp, 0, sizeof(device->var_status_stamp));
	memset(device->settings, 0, sizeof(device->settings));
	memset(device->specific, 0, sizeof(device->specific));
	device->from_bursts = 0;
	device->extended_status = 0;
	device->id_in_doubt = false;
	device->takes_long_frames = false;
	device->ignores_long_frames = false;
	device->old_unit = 0;
	device->presence = HART_DEVICE_NONE;
	hart_reply_cache_clear(ch);
}

/* Everything cached is stale until it arrives again. */
void hart_cache_invalidate(struct hart_channel *ch)
{
	struct hart_device *device;

	hart_for_each_device(device, ch)
		hart_device_invalidate(device);
}

void hart_cache_forget(struct hart_channel *ch)
{
	struct hart_device *device;

	hart_for_each_device(device, ch)
		hart_device_forget(ch, device);
	ch->silent = false;
}

/* The user has cut the loop's power, so a device that says nothing is no alarm. */
void hart_cache_expect_silence(struct hart_channel *ch)
{
	struct hart_device *device;

	hart_for_each_device(device, ch) {
		hart_alarm_clear_all(ch, &device->alarms, device->id.address);
		if (device->presence != HART_DEVICE_NONE)
			device->presence = HART_DEVICE_UNSURE;
		hart_device_invalidate(device);
	}
}

void hart_cache_powered(struct hart_channel *ch)
{
	ch->silent = false;
	ch->powered_at = hart_now();
}

/**
 * hart_loop_starting() - tell whether a loop has only just been given power
 * @ch: the channel
 *
 * Context: The card's lock must be held.
 * Return: true while its device may still be starting, so that silence means nothing yet.
 */
bool hart_loop_starting(const struct hart_channel *ch)
{
	return ch->powered_at && hart_now() - ch->powered_at < HART_START_TIME;
}
EXPORT_SYMBOL_GPL(hart_loop_starting);

/**
 * hart_loop_searching() - report that the card is looking for devices, or reading them again
 * @ch: the channel
 *
 * All that is cached is stale until a device is identified again.
 *
 * Context: The card's lock must be held.
 */
void hart_loop_searching(struct hart_channel *ch)
{
	struct hart_device *device;

	ch->silent = false;
	hart_reply_cache_clear(ch);
	hart_for_each_device(device, ch) {
		if (hart_device_online(device))
			device->presence = HART_DEVICE_UNSURE;
		hart_device_invalidate(device);
	}
}
EXPORT_SYMBOL_GPL(hart_loop_searching);

void hart_cache_silent(struct hart_channel *ch, struct hart_device *device)
{
	if (hart_setting(ch, HART_SET_POWERDOWN)) {
		hart_cache_expect_silence(ch);
		return;
	}
	if (hart_loop_starting(ch) || device->presence == HART_DEVICE_NONE ||
	    device->presence == HART_DEVICE_LOST)
		return;

	device->presence = HART_DEVICE_LOST;
	hart_device_invalidate(device);
	hart_reply_cache_clear(ch);
	ch->counters[HART_COUNT_DEVICE_LOSSES]++;
	hart_device_alarm(ch, device, HART_ALARM_DEVICE_LOST, true, (s32)device->id.device_id);
}

/**
 * hart_loop_silent() - report that nothing on a loop answers
 * @ch: the channel
 *
 * Each known device is lost, unless the loop is off or has only just been given power.
 *
 * Context: The card's lock must be held.
 */
void hart_loop_silent(struct hart_channel *ch)
{
	struct hart_device *device;

	ch->silent = !hart_loop_starting(ch);
	hart_for_each_device(device, ch)
		hart_cache_silent(ch, device);
}
EXPORT_SYMBOL_GPL(hart_loop_silent);

/* The device answers, and this is all that is known of its identity. */
void hart_cache_identified(struct hart_channel *ch, struct hart_device *device,
			   const struct hart_identity *id)
{
	enum hart_presence before = device->presence;
	s32 old_id = (s32)device->id.device_id;
	bool replaced = before != HART_DEVICE_NONE &&
			memcmp(device->id.address, id->address, HART_ADDRESS_SIZE) != 0;

	if (replaced)
		hart_device_forget(ch, device);
	hart_device_alarm(ch, device, HART_ALARM_DEVICE_LOST, false, old_id);

	device->id = *id;
	device->presence = HART_DEVICE_ONLINE;
	hart_stamp(&device->id_stamp);
	ch->silent = false;
	ch->powered_at = 0;

	if (replaced)
		hart_alarm_notice(ch, &device->alarms, id->address, HART_ALARM_DEVICE_REPLACED,
				  old_id);
	else if (before == HART_DEVICE_NONE || before == HART_DEVICE_LOST)
		hart_alarm_notice(ch, &device->alarms, id->address, HART_ALARM_DEVICE_FOUND,
				  (s32)id->device_id);
}

/**
 * hart_loop_has() - tell whether a device answers on a loop
 * @ch: the channel
 * @address: its long address; the master and burst bits do not count
 *
 * Context: The card's lock must be held.
 * Return: true if it is online there.
 */
bool hart_loop_has(struct hart_channel *ch, const u8 *address)
{
	const struct hart_device *device = hart_cache_find(ch, address);

	return device && hart_device_online(device);
}
EXPORT_SYMBOL_GPL(hart_loop_has);

/**
 * hart_loop_count() - count the devices that answer on a loop
 * @ch: the channel
 *
 * Context: The card's lock must be held.
 * Return: how many are online.
 */
unsigned int hart_loop_count(const struct hart_channel *ch)
{
	const struct hart_device *device;
	unsigned int count = 0;

	hart_for_each_device(device, ch)
		count += hart_device_online(device);
	return count;
}
EXPORT_SYMBOL_GPL(hart_loop_count);

/**
 * hart_loop_poll_address() - give the poll address of the first device that answers
 * @ch: the channel
 *
 * Context: The card's lock must be held.
 * Return: the poll address, or -ENODATA if that is not known.
 */
int hart_loop_poll_address(const struct hart_channel *ch)
{
	const struct hart_device *device;

	hart_for_each_device(device, ch) {
		if (hart_device_online(device) && device->id.valid & HART_ID_POLL_ADDRESS)
			return device->id.poll_address;
	}
	return -ENODATA;
}
EXPORT_SYMBOL_GPL(hart_loop_poll_address);

/* @id->index says which device. */
int hart_cache_identity(const struct hart_channel *ch, struct hart_identity *id)
{
	u32 index = id->index;
	const struct hart_device *device = hart_cache_at(ch, index);

	if (IS_ERR(device))
		return (int)PTR_ERR(device);

	*id = device->id;
	id->index = index;
	id->quality = HART_QUALITY_STALE;
	if (hart_stamp_is_fresh(ch, &device->id_stamp, &id->age_ms) && !device->id_in_doubt)
		id->quality = HART_QUALITY_GOOD;
	memcpy(id->settings, device->settings, sizeof(id->settings));
	return 0;
}

enum hart_state hart_channel_state(const struct hart_channel *ch)
{
	unsigned int seen = 0;

	if (ch->card->lost)
		return HART_STATE_CARD_LOST;
	if (hart_setting(ch, HART_SET_ANALOG_ONLY))
		return HART_STATE_OFF;
	if (hart_channel_suspended(ch))
		return HART_STATE_SUSPENDED;

	for (unsigned int i = 0; i < ch->card->info.max_devices; i++)
		seen |= BIT(ch->devices[i].presence);

	if (seen & BIT(HART_DEVICE_ONLINE))
		return HART_STATE_ONLINE;
	if (hart_setting(ch, HART_SET_POWERDOWN))
		return HART_STATE_POWERED_DOWN;
	if (seen & BIT(HART_DEVICE_LOST))
		return HART_STATE_DEVICE_LOST;
	return ch->silent ? HART_STATE_NO_DEVICE : HART_STATE_SEARCHING;
}
