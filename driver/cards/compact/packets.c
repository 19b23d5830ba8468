// SPDX-License-Identifier: GPL-2.0
/* What the module has acquired: the five packets (7.2) and device information (7.4.1). */

#include <linux/bitfield.h>
#include <linux/bits.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "compact.h"
#include "compat.h"

#define ID_CHANNEL     GENMASK(3, 0)
#define ID_SEARCHING   BIT(4)
#define ID_FAILED      BIT(5)
#define ID_REPLY_READY BIT(6)
#define ID_PACKET      GENMASK(10, 8)

enum {
	PACKET_IDENTITY,
	PACKET_VARIABLES,
	PACKET_SLOTS,
	PACKET_MESSAGE,
	PACKET_DATE,
	PACKET_COUNT,
};

#define ALL_PARTS	  GENMASK(PACKET_COUNT - 1, 0)

/* Byte offsets in the packets. Packets 1 and 2 lay their four variables out alike. */
#define P0_COMMAND0	  2
#define P0_RANGE_UNIT	  10
#define P0_DEVICE_ID	  12
#define P0_TAG		  16
#define P0_DESCRIPTOR	  24
#define P1_STATUS	  2
#define P_VALUES	  4
#define P_UNITS		  20
#define P_CODES		  24
#define P1_RANGE	  28
#define P3_MESSAGE	  4
#define P4_DATE		  4
#define P4_ASSEMBLY	  8
#define P4_MORE_STATUS	  12
#define P4_MORE_SIZE	  24

/* Byte offsets in the reply of table 7-11. */
#define INFO_COMMAND0	  3
#define INFO_DEVICE_ID	  12
#define INFO_TAG	  16
#define INFO_DESCRIPTOR	  24
#define INFO_DATE	  40
#define INFO_ASSEMBLY	  44
#define INFO_MESSAGE	  48
#define INFO_END	  100

#define UNIT_NOT_USED	  250

#define CODE_DEVICE_ERROR 6
#define CODE_RESTRICTED	  16
#define CODE_BUSY	  32

/* If the module has searched for a known device for this long, the device counts as lost. */
#define SEARCH_TIME	  HART_MSEC(30000)
/* The module's time for one round of four channels, with a margin. */
#define ROUND_TIME	  HART_MSEC(5000)

unsigned int compact_packet_channel(const u16 *packet)
{
	return FIELD_GET(ID_CHANNEL, packet[0]);
}

bool compact_packet_plausible(const u16 *packet)
{
	return compact_packet_channel(packet) < COMPACT_CHANNELS &&
	       FIELD_GET(ID_PACKET, packet[0]) < PACKET_COUNT;
}

/* Forget all that the packets have said of the loop. */
void compact_forget(struct compact_channel *ch)
{
	ch->link = COMPACT_LINK_SEARCHING;
	ch->searching_since = 0;
	ch->parts = 0;
	ch->identified = false;
	ch->want_information = false;
	ch->declined = false;
}

/* Return: whether this is the device that @ch->id already described. */
static bool compact_read_identity(struct compact_channel *ch, const u8 *command0, const u8 *serial)
{
	struct hart_identity id = {};
	bool same;

	hart_identity_read(&id, command0, serial);
	same = ch->parts && !memcmp(id.address, ch->id.address, HART_ADDRESS_SIZE);
	if (same) {
		hart_identity_read(&ch->id, command0, serial);
		return true;
	}

	if (ch->identified)
		hart_loop_searching(ch->core);
	ch->id = id;
	ch->parts = BIT(PACKET_IDENTITY);
	ch->identified = false;
	return false;
}

static void compact_publish(struct compact_channel *ch)
{
	ch->id.valid |= HART_ID_TAG | HART_ID_MESSAGE | HART_ID_FINAL_ASSEMBLY | HART_ID_COMPLETE;
	ch->identified = true;
	ch->want_information = false;
	hart_device_identified(ch->core, 0, &ch->id);
}

/*
 * Packets have no checksum, so a new address is accepted only when it comes a second time. That is
 * in the next packet 0, or sooner in the device information, which does have a checksum.
 */
static void compact_packet_identity(struct compact_channel *ch, const u8 *bytes)
{
	bool same = compact_read_identity(ch, bytes + P0_COMMAND0, bytes + P0_DEVICE_ID);
	/* Packet 2 is no part of the identity, and need not come at all. */
	bool complete = (ch->parts | BIT(PACKET_SLOTS)) == ALL_PARTS;

	ch->id.range_unit = bytes[P0_RANGE_UNIT];
	memcpy(ch->id.tag, bytes + P0_TAG, sizeof(ch->id.tag));
	memcpy(ch->id.descriptor, bytes + P0_DESCRIPTOR, sizeof(ch->id.descriptor));

	if (same && (ch->identified || complete))
		compact_publish(ch);
	else if (!same)
		ch->want_information = true;
}

/*
 * Take the identity from the reply to the device-information command. That reply lacks the range's
 * unit, so the range is left to packets 0 and 1.
 */
void compact_information(struct compact_channel *ch, const u8 *reply, size_t length)
{
	struct hart_identity *id = &ch->id;

	if (length < INFO_END || ch->link != COMPACT_LINK_UP ||
	    !compact_read_identity(ch, reply + INFO_COMMAND0, reply + INFO_DEVICE_ID))
		return;

	memcpy(id->tag, reply + INFO_TAG, sizeof(id->tag));
	memcpy(id->descriptor, reply + INFO_DESCRIPTOR, sizeof(id->descriptor));
	memcpy(id->date, reply + INFO_DATE, sizeof(id->date));
	memcpy(id->message, reply + INFO_MESSAGE, sizeof(id->message));
	id->final_assembly = get_unaligned_be24(reply + INFO_ASSEMBLY);
	compact_publish(ch);
}

/* The module is still reading the device, so the packets so far may have had gaps. */
void compact_information_pending(struct compact_channel *ch)
{
	if (!ch->identified)
		ch->parts = 0;
}

/*
 * Note whether the module has suspended the loop. A suspended module repeats its last values. After
 * it resumes, it goes on repeating them until it has polled the device again.
 */
void compact_service_state(struct compact_channel *ch, bool out_of_service, u64 now)
{
	ch->out_of_service = out_of_service;
	if (out_of_service)
		ch->stale_until = now + ROUND_TIME;
}

/* After a suspension, values count as fresh once they have changed, or a whole round has passed. */
static bool compact_values_are_fresh(struct compact_channel *ch, unsigned int packet,
				     const u8 *bytes, u64 now)
{
	u8 *last_values = ch->last_values[packet - PACKET_VARIABLES];

	if (!ch->out_of_service &&
	    memcmp(last_values, bytes + P_VALUES, sizeof(ch->last_values[0])) != 0)
		ch->stale_until = 0;
	memcpy(last_values, bytes + P_VALUES, sizeof(ch->last_values[0]));
	return now >= ch->stale_until;
}

static void compact_read_variables(struct compact_channel *ch, const u8 *bytes, unsigned int first,
				   unsigned int count)
{
	for (unsigned int i = 0; i < 4; i++) {
		struct hart_variable var = {
			.value = get_unaligned_le32(bytes + P_VALUES + 4 * i),
			.unit = bytes[P_UNITS + i],
			.code = bytes[P_CODES + i],
		};

		if (i < count && var.unit && var.unit != UNIT_NOT_USED)
			var.quality = HART_QUALITY_GOOD;
		hart_device_variable(ch->core, 0, first + i, &var);
	}
}

/*
 * Does this response code mean that the device gave no values? The module then still shows the old
 * ones. Any other error cannot come from command 3, and may be the device's permanent answer to
 * command 33 or 48.
 */
static bool compact_declined(u8 code)
{
	return code & HART_COMM_ERROR || code == CODE_DEVICE_ERROR || code == CODE_RESTRICTED ||
	       code == CODE_BUSY;
}

static void compact_packet_variables(struct compact_channel *ch, const u8 *bytes, u64 now)
{
	ch->id.range_low = get_unaligned_le32(bytes + P1_RANGE);
	ch->id.range_high = get_unaligned_le32(bytes + P1_RANGE + 4);
	if (ch->id.range_unit && !(ch->id.valid & HART_ID_RANGE)) {
		ch->id.valid |= HART_ID_RANGE;
		if (ch->identified)
			compact_publish(ch);
	}

	ch->declined = compact_declined(bytes[P1_STATUS]);
	if (!compact_values_are_fresh(ch, PACKET_VARIABLES, bytes, now))
		return;
	if (!ch->identified || bytes[P1_STATUS] & HART_COMM_ERROR)
		return;
	ch->more_status = bytes[P1_STATUS + 1] & HART_DEVICE_STATUS_MORE_STATUS;
	hart_device_status(ch->core, 0, bytes[P1_STATUS], bytes[P1_STATUS + 1]);
	if (!ch->declined)
		compact_read_variables(ch, bytes, HART_VAR_PV, 4);
}

static void compact_packet_data(struct compact_channel *ch, unsigned int packet, const u8 *bytes,
				u64 now)
{
	switch (packet) {
	case PACKET_IDENTITY:
		compact_packet_identity(ch, bytes);
		break;
	case PACKET_VARIABLES:
		compact_packet_variables(ch, bytes, now);
		break;
	case PACKET_SLOTS:
		if (compact_values_are_fresh(ch, packet, bytes, now) && ch->identified &&
		    !ch->declined)
			compact_read_variables(ch, bytes, HART_VAR_SLOT0,
					       compact_setting(ch, HART_SET_VARIABLE_COUNT));
		break;
	case PACKET_MESSAGE:
		memcpy(ch->id.message, bytes + P3_MESSAGE, sizeof(ch->id.message));
		break;
	case PACKET_DATE:
		memcpy(ch->id.date, bytes + P4_DATE, sizeof(ch->id.date));
		ch->id.final_assembly = get_unaligned_be24(bytes + P4_ASSEMBLY);
		/* Once the device has no more status, the module may stop reading it. */
		if (ch->identified)
			hart_device_more_status(ch->core, 0, bytes + P4_MORE_STATUS,
						ch->more_status ? P4_MORE_SIZE : 0);
		break;
	}
	ch->parts |= BIT(packet);
}

/* A packet shows no device: the module is searching for one, or its search has @failed. */
static void compact_link_down(struct compact_channel *ch, bool failed, u64 now)
{
	/* The time for which an output is powered down does not count as time spent searching. */
	bool search_goes_on = ch->searching_since && !compact_setting(ch, HART_SET_POWERDOWN);
	u64 since = search_goes_on ? ch->searching_since : now;
	bool was_up = ch->link == COMPACT_LINK_UP;

	compact_forget(ch);
	ch->searching_since = since;
	if (failed || now - since >= SEARCH_TIME) {
		ch->link = COMPACT_LINK_SILENT;
		hart_loop_silent(ch->core);
	} else if (was_up) {
		hart_loop_searching(ch->core);
	}
}

/* Take the packet in the input image, if it is a new one. */
void compact_packet(struct compact_hart *hart, const u16 *packet, u64 now)
{
	struct compact_channel *ch = &hart->channels[compact_packet_channel(packet)];
	unsigned int number = FIELD_GET(ID_PACKET, packet[0]);
	u8 bytes[2 * COMPACT_PACKET_WORDS];

	/* Take each packet once. If the module stalls on one, its data must go stale. */
	if (packet[0] == hart->packet_id)
		return;
	hart->packet_id = packet[0];

	if (compact_setting(ch, HART_SET_ANALOG_ONLY))
		return;

	ch->reply_ready = packet[0] & ID_REPLY_READY;
	if (ch->reply_ready || (packet[0] & (ID_SEARCHING | ID_FAILED)) != ID_SEARCHING)
		ch->hold_query = false;
	if (packet[0] & (ID_SEARCHING | ID_FAILED)) {
		compact_link_down(ch, packet[0] & ID_FAILED, now);
		return;
	}

	for (size_t i = 0; i < COMPACT_PACKET_WORDS; i++)
		put_unaligned_le16(packet[i], bytes + 2 * i);
	/* A module with nothing to show may leave zeros, and no flag to say so. */
	if (number == PACKET_IDENTITY &&
	    !memchr_inv(bytes + P0_COMMAND0, 0, P0_TAG - P0_COMMAND0)) {
		compact_link_down(ch, false, now);
		return;
	}
	/* Until packet 0 has come, there is no telling whose data this is. */
	if (number != PACKET_IDENTITY && !ch->parts)
		return;

	ch->link = COMPACT_LINK_UP;
	ch->searching_since = 0;
	compact_packet_data(ch, number, bytes, now);
}
