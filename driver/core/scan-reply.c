// SPDX-License-Identifier: GPL-2.0
/* What the scanner learns from the frames on a loop, and from the lack of one. */

#include <linux/export.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "compat.h"
#include "scan.h"

#define CODE_SELECTION	     2
#define CODE_BUSY	     32
#define CODE_DELAY_CONFLICT  36
#define CODE_NOT_IMPLEMENTED 64

/* Where command 0 has the count of configuration changes and the extended status, from HART 6 on. */
#define CHANGES_OFFSET	     (2 + 14)
#define EXTENDED_OFFSET	     (2 + 16)
#define BURST_MODE_OFFSET    (1 + HART_ADDRESS_SIZE + 2)

/* A device is lost after this many attempts in a row, however many go to a request. */
#define LOST_ATTEMPTS	     4
#define BACKOFF_FIRST_MS     2000
#define BACKOFF_MAX_MS	     30000
/* With no neighbour to slow down, a lost device is looked for this often. */
#define BACKOFF_ALONE_MS     1000
/* A read that got no answer is tried again, and ever more rarely. */
#define OWED_FIRST_MS	     10000
#define OWED_MAX_MS	     600000

/* Polling starts again this long after the last burst. */
#define BURST_SILENCE	     HART_MSEC(2000)
#define BURST_SLOTS	     4
#define STATUS_INTERVAL	     HART_MSEC(10000)
/* Before HART 6 there is no count to look at, and everything must be read again. */
#define RECHECK_INTERVAL     HART_MSEC(10000)
#define RECHECK_INTERVAL_5   HART_MSEC(60000)

/* A device keeps these bits for each master apart. */
#define PER_MASTER_BITS                                                   \
	(HART_DEVICE_STATUS_MORE_STATUS | HART_DEVICE_STATUS_COLD_START | \
	 HART_DEVICE_STATUS_CONFIG_CHANGED)

static struct hart_scan_device *hart_scan_of(struct hart_channel *ch,
					     const struct hart_device *device)
{
	return &ch->scan->devices[device - ch->devices];
}

/* Its own place; else that of the device that had its poll address; else any that is free. */
static struct hart_device *hart_place_for(struct hart_channel *ch, const struct hart_identity *id)
{
	struct hart_device *device, *place = hart_cache_find(ch, id->address), *spare = NULL;

	hart_for_each_device(device, ch) {
		if (device->presence == HART_DEVICE_NONE) {
			if (!spare || spare->presence != HART_DEVICE_NONE)
				spare = device;
			continue;
		}
		if (!spare && device->presence == HART_DEVICE_LOST)
			spare = device;
		if (device == place || !(id->valid & device->id.valid & HART_ID_POLL_ADDRESS) ||
		    device->id.poll_address != id->poll_address)
			continue;
		if (place)
			device->id.valid &= ~HART_ID_POLL_ADDRESS;
		else
			place = device;
	}
	return place ?: spare;
}

static struct hart_device *hart_heard_identity(struct hart_channel *ch,
					       const struct hart_frame *frame)
{
	struct hart_identity id = {};
	struct hart_scan_device *d;
	struct hart_device *device;
	bool same, counts;
	u16 changes;

	if (hart_decode_identity(frame, &id))
		return NULL;
	device = hart_place_for(ch, &id);
	if (!device)
		return NULL;

	d = hart_scan_of(ch, device);
	counts = id.revision >= 6 && frame->count >= CHANGES_OFFSET + 2;
	changes = counts ? get_unaligned_be16(frame->data + CHANGES_OFFSET) : 0;
	same = device == hart_cache_find(ch, id.address);
	if (same) {
		id = device->id;
		hart_decode_identity(frame, &id);
	}

	if (!same || device->presence != HART_DEVICE_ONLINE) {
		*d = (struct hart_scan_device){ .chores = HART_CHORES_DESCRIBE,
						.chores_in_a_row = U8_MAX };
		d->bursting = frame->address[0] & HART_ADDRESS_BURST;
		d->chores |= hart_scan_burst_chores(ch, device - ch->devices);
		/* It may have been repaired while it was away, or have a fault that was acknowledged. */
		if ((same && (device->extended_status || device->values.more_status_length)) ||
		    (counts && frame->count > EXTENDED_OFFSET && frame->data[EXTENDED_OFFSET]))
			d->chores |= BIT(HART_CHORE_MORE_STATUS);
		/* A loop that has come to life may have more devices than this one. */
		if (ch->scan->swept && !hart_loop_count(ch)) {
			ch->scan->swept = false;
			ch->scan->next_address = 0;
		}
		/* Having just been read, it needs no second look for a flag that is already set. */
		d->status = frame->data[1] & HART_DEVICE_STATUS_CONFIG_CHANGED;
		id.valid &= ~HART_ID_COMPLETE;
	} else if (counts ? changes != d->changes : d->chores & BIT(HART_CHORE_IDENTITY)) {
		d->chores |= HART_CHORES_DESCRIBE;
	}
	if (frame->data[1] & HART_DEVICE_STATUS_CONFIG_CHANGED &&
	    hart_setting(ch, HART_SET_ACKNOWLEDGE_CHANGES))
		d->chores |= BIT(HART_CHORE_ACKNOWLEDGE);

	d->changes = changes;
	d->recheck_at = hart_now() + (counts ? RECHECK_INTERVAL : RECHECK_INTERVAL_5);
	hart_device_identified(ch, device - ch->devices, &id);
	return device;
}

static void hart_heard_status(struct hart_channel *ch, struct hart_device *device,
			      const struct hart_frame *frame, bool for_us)
{
	struct hart_scan_device *d = hart_scan_of(ch, device);
	u8 status = frame->data[1];

	if (!for_us)
		status = (status & ~PER_MASTER_BITS) | (d->status & PER_MASTER_BITS);

	/* Some devices do not count every change, so a new flag is believed without the count. */
	if (status & ~d->status & HART_DEVICE_STATUS_CONFIG_CHANGED) {
		d->chores |= BIT(HART_CHORE_IDENTITY) | HART_CHORES_DESCRIBE;
		hart_share_forget(ch);
	}
	if ((status ^ d->status) & HART_DEVICE_STATUS_MORE_STATUS)
		d->chores |= BIT(HART_CHORE_MORE_STATUS);

	d->status = status;
	hart_device_status(ch, device - ch->devices, frame->data[0], status);
}

/* Would a poll bring nothing that this burst has not? */
static bool hart_burst_suffices(const struct hart_channel *ch, const struct hart_frame *frame)
{
	s32 scanned = hart_setting(ch, HART_SET_SCAN_COMMAND);
	int slots = frame->command > 3 ? BURST_SLOTS : 0;

	if (!hart_reply_has_data(frame) || hart_setting(ch, HART_SET_VARIABLE_COUNT) > slots)
		return false;
	/* Command 3 is the default, and yields to a burst command that was chosen. */
	return frame->command == scanned || (frame->command == 3 && scanned == 1) ||
	       (scanned == 3 && frame->command == hart_setting(ch, HART_SET_BURST_COMMAND));
}

static void hart_heard_write(struct hart_scan_device *d, const struct hart_frame *frame)
{
	/* Its flag may be set already, and then tells nothing. */
	if (frame->command != 38 && frame->command < 107 && hart_reply_has_data(frame) &&
	    d->status & HART_DEVICE_STATUS_CONFIG_CHANGED && !hart_command_is_read(frame->command))
		d->chores |= HART_CHORES_DESCRIBE;
}

/* Does this reply to a poll say that the device needs a simpler command? */
static bool hart_poll_refused(const struct hart_channel *ch, const struct hart_frame *frame)
{
	if (frame->command == 9 && frame->data[0] == CODE_SELECTION)
		return !hart_setting(ch, HART_SET_VARIABLE_COUNT);
	return frame->data[0] == CODE_NOT_IMPLEMENTED && frame->command != 1 &&
	       (frame->command != 33 || hart_setting(ch, HART_SET_SCAN_COMMAND) == 33);
}

/* A sound reply or burst. With @ours, it answers the request that is out. */
void hart_scan_heard(struct hart_channel *ch, const struct hart_frame *frame, bool ours)
{
	bool primary = !hart_setting(ch, HART_SET_SECONDARY_MASTER);
	bool burst = frame->type == HART_FRAME_BURST;
	struct hart_scan *scan = ch->scan;
	struct hart_scan_device *d;
	struct hart_device *device;

	if (frame->data[0] & HART_COMM_ERROR)
		return;

	device = ours ? hart_heard_identity(ch, frame) : NULL;
	if (!device && frame->address_size == HART_ADDRESS_SIZE)
		device = hart_cache_find(ch, frame->address);
	if (burst) {
		scan->burster = device ? (int)(device - ch->devices) : -1;
		scan->bursts_until = hart_now() + BURST_SILENCE;
	}
	if (!device) {
		/* The sweep will find it if it can. If that is over, ask it by name. */
		if (burst && frame->address_size == HART_ADDRESS_SIZE && scan->swept) {
			memcpy(scan->stranger, frame->address, HART_ADDRESS_SIZE);
			scan->stranger[0] &= HART_ADDRESS_MASK;
			scan->has_stranger = hart_now() >= scan->stranger_at;
		}
		return;
	}

	d = hart_scan_of(ch, device);
	if (device->presence != HART_DEVICE_ONLINE) {
		d->probe_at = min(d->probe_at, hart_now() + HART_MSEC(BACKOFF_ALONE_MS));
		return;
	}

	d->misses = 0;
	if (!burst)
		hart_heard_write(d, frame);
	d->bursting = frame->address[0] & HART_ADDRESS_BURST;
	hart_heard_status(ch, device, frame,
			  ours || !!(frame->address[0] & HART_ADDRESS_PRIMARY) == primary);
	hart_decode_reply(ch, device - ch->devices, frame);

	if (burst && hart_burst_suffices(ch, frame))
		d->poll_at = max(d->poll_at, hart_now() + BURST_SILENCE);

	if (!ours || !scan->length)
		return;
	if (scan->chore == HART_CHORE_NONE) {
		if (hart_poll_refused(ch, frame))
			d->fallback = frame->command == 3 ? 1 : 3;
	} else if ((frame->data[0] == CODE_BUSY || frame->data[0] == CODE_DELAY_CONFLICT) &&
		   ++d->busy < LOST_ATTEMPTS) {
		/* The chore stays pending. */
		scan->chore = HART_CHORE_NONE;
	}
}

static void hart_missed(struct hart_channel *ch, struct hart_device *device)
{
	struct hart_scan_device *d = hart_scan_of(ch, device);

	d->misses = min(d->misses + (ch->scan->probe ? 1 : 1 + hart_setting(ch, HART_SET_RETRIES)),
			LOST_ATTEMPTS);
	if (d->misses < LOST_ATTEMPTS) {
		d->poll_at = 0;
		return;
	}

	hart_cache_silent(ch, device);
	d->backoff_ms = hart_loop_count(ch) ?
				clamp_t(u32, 2 * d->backoff_ms, BACKOFF_FIRST_MS, BACKOFF_MAX_MS) :
				BACKOFF_ALONE_MS;
	d->probe_at = hart_now() + HART_MSEC(d->backoff_ms);
}

/* A chore is done even without a reply: some devices ignore what they do not know. */
static void hart_chore_done(struct hart_channel *ch, struct hart_device *device,
			    enum hart_chore chore, bool answered)
{
	struct hart_scan_device *d = hart_scan_of(ch, device);

	d->chores &= ~BIT(chore);
	if (chore < HART_CHORE_ACKNOWLEDGE && (!answered || d->busy >= LOST_ATTEMPTS)) {
		if (!d->owed) {
			d->owed_ms = clamp_t(u32, 2 * d->owed_ms, OWED_FIRST_MS, OWED_MAX_MS);
			d->owed_at = hart_now() + HART_MSEC(d->owed_ms);
		}
		d->owed |= BIT(chore);
	}
	d->busy = 0;
	/* Burst mode was switched off while the request to switch it on, whose one byte is 1, was out. */
	if (chore == HART_CHORE_BURST_MODE && ch->scan->frame[BURST_MODE_OFFSET] &&
	    hart_setting(ch, HART_SET_BURST) == HART_BURST_OFF)
		d->chores |= BIT(chore);
	if (chore == HART_CHORE_MORE_STATUS)
		d->status_at = hart_now() + STATUS_INTERVAL;
	if (chore == HART_CHORE_IDENTITY)
		d->recheck_at = max(d->recheck_at, hart_now() + RECHECK_INTERVAL);
	if (!(d->chores & HART_CHORES_DESCRIBE))
		device->id.valid |= HART_ID_COMPLETE;
}

/* The request that was out is over. This does nothing unless it was the scan's. */
void hart_scan_end(struct hart_channel *ch, bool answered)
{
	struct hart_scan *scan = ch->scan;
	struct hart_device *device;

	if (!scan || !scan->length)
		return;
	scan->length = 0;
	if (scan->device < 0 || ch->devices[scan->device].presence == HART_DEVICE_NONE)
		return;

	device = &ch->devices[scan->device];
	if (scan->chore != HART_CHORE_NONE) {
		hart_chore_done(ch, device, scan->chore, answered);
		/* Only a poll decides that a device is lost, so have one next. */
		if (!answered) {
			hart_scan_of(ch, device)->chores_in_a_row = U8_MAX;
			hart_scan_of(ch, device)->poll_at = 0;
		}
	} else if (scan->optional) {
		hart_scan_of(ch, device)->in_round &= answered;
	} else if (!answered || device->presence != HART_DEVICE_ONLINE) {
		hart_missed(ch, device);
	}
}

/* The request that was out never reached the loop. A write is not tried again. */
void hart_scan_defer(struct hart_channel *ch, bool sent)
{
	struct hart_scan *scan = ch->scan;

	if (scan && scan->length && sent && scan->chore >= HART_CHORE_ACKNOWLEDGE &&
	    scan->chore != HART_CHORE_NONE)
		hart_scan_end(ch, false);
	if (scan)
		scan->length = 0;
}

/* A fault of the card or port is not the device's, and a chore that was never sent is not done. */
void hart_scan_fail(struct hart_channel *ch, enum hart_result reason)
{
	if (reason == HART_RESULT_CARD_ERROR ||
	    (reason == HART_RESULT_LOOP_BUSY && ch->scan && ch->scan->chore != HART_CHORE_NONE))
		hart_scan_defer(ch, false);
	else
		hart_scan_end(ch, false);
}

/* The card has found a device by itself. @identity is the first 12 bytes of command 0. */
void hart_loop_found(struct hart_channel *ch, const u8 *identity)
{
	static const u8 nobody[HART_ADDRESS_SIZE];
	u8 data[2 + 12] = {};
	struct hart_frame frame = {
		.address = nobody,
		.address_size = HART_ADDRESS_SIZE,
		.data = data,
		.count = sizeof(data),
	};
	struct hart_device *device;

	memcpy(data + 2, identity, sizeof(data) - 2);
	device = hart_setting(ch, HART_SET_ANALOG_ONLY) ? NULL : hart_heard_identity(ch, &frame);
	if (device && device->id.revision >= 6)
		hart_scan_of(ch, device)->chores |= BIT(HART_CHORE_IDENTITY);
}
EXPORT_SYMBOL_GPL(hart_loop_found);

/* When the card starts to poll by itself, it is given the time to bring its first values. */
void hart_loop_covered(struct hart_channel *ch, bool covered)
{
	for (unsigned int i = 0; covered && i < ch->card->info.max_devices; i++) {
		struct hart_scan_device *d = &ch->scan->devices[i];

		if (!d->covered && !d->misses && !d->in_round)
			d->poll_at = max(d->poll_at, hart_now() + 2 * BURST_SILENCE);
		d->covered = true;
	}
}
EXPORT_SYMBOL_GPL(hart_loop_covered);
