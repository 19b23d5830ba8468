// SPDX-License-Identifier: GPL-2.0
/*
 * What makes a device's cached description out of date: a write, a cold start, or the flag for a
 * changed configuration. Not every device sets that flag, so the first two do not wait for it.
 */

#include <linux/export.h>
#include <linux/jhash.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "core/loop/loop.h"

#define CMD_WRITE_MESSAGE	17
#define CMD_WRITE_RANGE		35
#define CMD_RESET		42
#define CMD_WRITE_PV_UNIT	44
#define CMD_WRITE_ASSIGNMENTS	51
#define CMD_WRITE_VARIABLE_UNIT 53
#define CMD_WRITE_BURST_COMMAND 108
#define CMD_FIRST_SPECIFIC	128

/* The writes that leave the description as it is: they set a flag, a value or burst mode. */
static const u8 hart_passing_writes[] = { 38, 40, 66, 79, 103, 104, 106, 107, 108, 109 };

/* Have the device's identity and description read again, and withhold its range until then. */
void hart_refresh(struct hart_channel *ch, struct hart_device *device)
{
	if (hart_core_polls(ch))
		hart_pending_describe(ch, device);
	else
		hart_inquiry_describe(ch, device);
	device->id.valid &= ~(HART_ID_COMPLETE | HART_ID_RANGE);
	device->from_bursts = 0;
	hart_reply_cache_clear(ch);
}

/* @status is a device status that was meant for this master. */
void hart_refresh_on_status(struct hart_channel *ch, struct hart_device *device, u8 status)
{
	u8 raised = status & ~device->flags_seen;

	device->flags_seen = status;
	if (raised & HART_DEVICE_STATUS_COLD_START) {
		device->id_in_doubt = true;
		hart_refresh(ch, device);
	} else if (raised & HART_DEVICE_STATUS_CONFIG_CHANGED) {
		if (hart_core_polls(ch))
			hart_refresh(ch, device);
		else
			hart_inquiry_changed(ch, device);
	}
}

/*
 * The kernel cannot tell a device-specific read from a write, and a program may poll with one.
 * Return: whether @request repeats the last of its command, and so can change nothing further.
 */
static bool hart_specific_repeats(struct hart_device *device, const struct hart_frame *request)
{
	struct hart_specific_request new = { jhash(request->data, request->count, 0),
					     hart_frame_command(request) };
	struct hart_specific_request *last;
	bool same;

	for (last = device->specific; last < device->specific + HART_SPECIFIC_REQUESTS; last++) {
		if (last->command != new.command)
			continue;
		same = last->digest == new.digest;
		*last = new;
		return same;
	}
	device->specific[device->next_specific++ % HART_SPECIFIC_REQUESTS] = new;
	return false;
}

static bool hart_write_may_configure(u16 command)
{
	if (hart_command_is_read(command))
		return false;
	return command >= CMD_FIRST_SPECIFIC ||
	       !memchr(hart_passing_writes, command, sizeof(hart_passing_writes));
}

static void hart_refresh_after_write(struct hart_channel *ch, struct hart_device *device,
				     u16 command)
{
	/* Some positioners change their HART revision on a certain message. */
	if (command == CMD_WRITE_MESSAGE || command == CMD_RESET)
		device->id_in_doubt = true;
	hart_refresh(ch, device);
	if (command < CMD_FIRST_SPECIFIC)
		memset(device->specific, 0, sizeof(device->specific));
	else
		hart_inquiry_yield(ch, device);
}

/* Does this reply to a write mean that the cached values have the wrong unit or meaning? */
static bool hart_write_outdates_values(const struct hart_device *device,
				       const struct hart_frame *reply)
{
	if (reply->command == CMD_WRITE_RANGE || reply->command == CMD_WRITE_PV_UNIT)
		return reply->count <= 2 || reply->data[2] != device->values.var[HART_VAR_PV].unit;
	return reply->command == CMD_WRITE_ASSIGNMENTS || reply->command == CMD_WRITE_VARIABLE_UNIT;
}

/* Any reply that was heard. @request is NULL if it was another master's. */
void hart_refresh_after_reply(struct hart_channel *ch, const struct hart_frame *request,
			      const struct hart_frame *reply)
{
	u16 command = hart_frame_command(request ? request : reply);
	struct hart_device *device = hart_cache_addressed(ch, reply->address, reply->address_size);

	if (!device || !hart_reply_has_data(reply))
		return;
	if (command == CMD_WRITE_BURST_COMMAND)
		device->from_bursts = 0;
	if (!hart_write_may_configure(command))
		return;
	/*
	 * Another master's device-specific commands are mostly reads, so they are left to the flag.
	 */
	if (command >= CMD_FIRST_SPECIFIC && (!request || hart_specific_repeats(device, request)))
		return;

	hart_refresh_after_write(ch, device, command);
	if (!hart_write_outdates_values(device, reply))
		return;

	hart_cache_outdate_values(device);
	if (hart_core_polls(ch))
		hart_poll_now(ch, device);
	else
		device->old_unit = device->values.var[HART_VAR_PV].unit;
}

/* @request got no reply, and its device may have acted on it. */
void hart_refresh_after_silence(struct hart_channel *ch, const struct hart_frame *request)
{
	struct hart_device *device = hart_cache_addressed(ch, request->address,
							  request->address_size);
	u16 command = hart_frame_command(request);

	if (device && hart_write_may_configure(command))
		hart_refresh_after_write(ch, device, command);
}

/**
 * hart_device_status() - report the two status bytes of a device's latest reply
 * @ch: the channel
 * @index: which device on the loop
 * @code: the response code
 * @status: the device status
 *
 * The status raises and clears the device's alarms. After a cold start or a changed configuration,
 * the core reads the device's description again.
 *
 * Context: The card's lock must be held.
 */
void hart_device_status(struct hart_channel *ch, unsigned int index, u8 code, u8 status)
{
	struct hart_device *device = &ch->devices[index];

	if (hart_device_online(device))
		hart_refresh_on_status(ch, device, status);
	hart_cache_status(ch, device, code, status);
}
EXPORT_SYMBOL_GPL(hart_device_status);
