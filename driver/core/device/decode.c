// SPDX-License-Identifier: GPL-2.0
/* The replies that feed the cache. A reply may be longer than expected, and may be shorter. */

#include <linux/bitfield.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "compat.h"
#include "core/device/device.h"

#define UNIT_MILLIAMPS	 39
#define UNIT_PERCENT	 57
#define UNIT_NOT_USED	 250

/* Device variable codes with a fixed meaning. */
#define CODE_PERCENT	 244
#define CODE_CURRENT	 245
#define CODE_PV		 246
#define CODE_QV		 249

#define VARIABLE_QUALITY GENMASK(7, 6)

/* Bursts that come at least this often need no help from replies. */
#define BURST_INTERVAL	 HART_MSEC(2000)

/* One reply, while it is decoded. */
struct hart_decoder {
	struct hart_channel *ch;
	unsigned int index; /* of the device that sent it */
	const u8 *data; /* after the status bytes */
	size_t count;
	unsigned int command;
	bool is_burst;
	bool in_burst_mode;
};

static struct hart_variable hart_variable(u8 unit, const u8 *value, u8 code)
{
	return (struct hart_variable){
		.value = get_unaligned_be32(value),
		.unit = unit,
		.code = code,
		.quality = unit && unit != UNIT_NOT_USED ? HART_QUALITY_GOOD : HART_QUALITY_ABSENT,
	};
}

/*
 * A positioner may burst its travel as the PV, and reply with its current. So that a value has one
 * meaning at a time, what the bursts carry is not taken from replies, unless the bursts are slow
 * and the units agree.
 */
static bool hart_left_to_bursts(const struct hart_decoder *d, unsigned int var, u8 unit)
{
	const struct hart_device *device = &d->ch->devices[d->index];

	if (d->is_burst || !d->in_burst_mode || !(device->from_bursts & BIT(var)))
		return false;
	return unit != device->values.var[var].unit ||
	       hart_now() - device->var_stamp[var].time < BURST_INTERVAL;
}

static void hart_store(const struct hart_decoder *d, unsigned int var, struct hart_variable value)
{
	struct hart_device *device = &d->ch->devices[d->index];

	if (d->command == 9 && value.quality != HART_QUALITY_ABSENT)
		hart_cache_variable_status(device, var, value.quality);
	if (hart_left_to_bursts(d, var, value.unit))
		return;

	if (d->is_burst)
		device->from_bursts |= BIT(var);
	else
		device->from_bursts &= ~BIT(var);
	hart_device_variable(d->ch, d->index, var, &value);
}

/* A device variable goes into each slot that asks for it, and to its fixed place if it has one. */
static void hart_store_coded(const struct hart_decoder *d, struct hart_variable value)
{
	for (int i = 0; i < hart_setting(d->ch, HART_SET_VARIABLE_COUNT); i++) {
		if (hart_setting(d->ch, HART_SET_VARIABLE_CODE0 + i) == value.code)
			hart_store(d, HART_VAR_SLOT0 + i, value);
	}

	if (value.code >= CODE_PV && value.code <= CODE_QV)
		hart_store(d, HART_VAR_PV + value.code - CODE_PV, value);
	else if (value.code == CODE_CURRENT || value.code == CODE_PERCENT)
		hart_store(d, value.code == CODE_CURRENT ? HART_VAR_CURRENT : HART_VAR_PERCENT,
			   value);
}

static void hart_decode_dynamic(const struct hart_decoder *d)
{
	hart_store(d, HART_VAR_CURRENT, hart_variable(UNIT_MILLIAMPS, d->data, HART_CODE_UNKNOWN));
	for (size_t i = 0, at = 4; i < 4; i++, at += 5) {
		struct hart_variable value = {};

		if (at + 5 <= d->count)
			value = hart_variable(d->data[at], d->data + at + 1, HART_CODE_UNKNOWN);
		hart_store(d, HART_VAR_PV + i, value);
	}
}

/* The extended status; then code, class, unit, value and status for each variable. */
static void hart_decode_with_status(const struct hart_decoder *d)
{
	static const u8 qualities[] = { HART_QUALITY_BAD, HART_QUALITY_UNCERTAIN,
					HART_QUALITY_UNCERTAIN, HART_QUALITY_GOOD };

	hart_cache_extended_status(d->ch, &d->ch->devices[d->index], d->data[0]);
	for (const u8 *slot = d->data + 1; slot + 8 <= d->data + d->count; slot += 8) {
		struct hart_variable value = hart_variable(slot[2], slot + 3, slot[0]);

		value.quality = min(value.quality, qualities[FIELD_GET(VARIABLE_QUALITY, slot[7])]);
		hart_store_coded(d, value);
	}
}

static void hart_decode_values(const struct hart_decoder *d)
{
	unsigned int command = d->command;
	const u8 *data = d->data;

	if (command == 1 && d->count >= 5) {
		hart_store(d, HART_VAR_PV, hart_variable(data[0], data + 1, HART_CODE_UNKNOWN));
	} else if (command == 2 && d->count >= 8) {
		hart_store_coded(d, hart_variable(UNIT_MILLIAMPS, data, CODE_CURRENT));
		hart_store_coded(d, hart_variable(UNIT_PERCENT, data + 4, CODE_PERCENT));
	} else if (command == 3 && d->count >= 4) {
		hart_decode_dynamic(d);
	} else if (command == 9 && d->count >= 1) {
		hart_decode_with_status(d);
	} else if (command == 33) {
		for (; data + 6 <= d->data + d->count; data += 6)
			hart_store_coded(d, hart_variable(data[1], data + 2, data[0]));
	} else if (command == 48) {
		hart_device_more_status(d->ch, d->index, data, d->count);
	}
}

static void hart_decode_range(struct hart_device *device, const u8 *data)
{
	u32 high = get_unaligned_be32(data + 1), low = get_unaligned_be32(data + 5);
	struct hart_identity *id = &device->id;

	/* One of the device-specific commands may have done this, and may do it again. */
	if (id->range_unit != data[0] || id->range_high != high || id->range_low != low)
		memset(device->specific, 0, sizeof(device->specific));

	id->range_unit = data[0];
	id->range_high = high;
	id->range_low = low;
	id->valid |= HART_ID_RANGE;
}

/* The reply to a write has the layout of the reply to its read. */
static void hart_decode_text(const struct hart_decoder *d)
{
	struct hart_device *device = &d->ch->devices[d->index];
	struct hart_identity *id = &device->id;
	unsigned int command = d->command;
	const u8 *data = d->data;

	if (command == 6 && d->count >= 1) {
		hart_cache_moved(d->ch, device, data[0] & HART_ADDRESS_MASK);
	} else if ((command == 12 || command == 17) && d->count >= 24) {
		hart_unpack(id->message, data, sizeof(id->message));
		id->valid |= HART_ID_MESSAGE;
	} else if ((command == 13 || command == 18) && d->count >= 21) {
		hart_unpack(id->tag, data, sizeof(id->tag));
		hart_unpack(id->descriptor, data + 6, sizeof(id->descriptor));
		memcpy(id->date, data + 18, sizeof(id->date));
		id->valid |= HART_ID_TAG;
	} else if (command == 15 && d->count >= 11) {
		hart_decode_range(device, data + 2);
	} else if ((command == 16 || command == 19) && d->count >= 3) {
		id->final_assembly = get_unaligned_be24(data);
		id->valid |= HART_ID_FINAL_ASSEMBLY;
	} else if ((command == 20 || command == 22) && d->count >= sizeof(id->long_tag)) {
		memcpy(id->long_tag, data, sizeof(id->long_tag));
		id->valid |= HART_ID_LONG_TAG;
	}
}

/* Return: false if the reply has nothing to decode. */
static bool hart_decoder_init(struct hart_decoder *d, struct hart_channel *ch, unsigned int index,
			      const struct hart_frame *reply)
{
	/* A card that runs burst mode by itself hides the burst bit. */
	bool card_bursts = ch->card->model->own_burst &&
			   hart_setting(ch, HART_SET_BURST) == HART_BURST_ON;

	*d = (struct hart_decoder){
		.ch = ch,
		.index = index,
		.data = reply->data + 2,
		.count = reply->count - 2,
		.command = hart_frame_command(reply),
		.is_burst = reply->type == HART_FRAME_BURST,
		.in_burst_mode = card_bursts || reply->address[0] & HART_ADDRESS_BURST,
	};
	if (reply->command == HART_COMMAND_EXTENDED && d->count >= 2) {
		d->data += 2;
		d->count -= 2;
	}
	return hart_reply_has_data(reply);
}

/* Put what a reply or a burst of device @index says into the cache. */
void hart_decode_reply(struct hart_channel *ch, unsigned int index, const struct hart_frame *reply)
{
	struct hart_decoder d;

	if (!hart_decoder_init(&d, ch, index, reply))
		return;
	hart_decode_values(&d);
	hart_decode_text(&d);
}

/* Likewise, but without its values. */
void hart_decode_description(struct hart_channel *ch, struct hart_device *device,
			     const struct hart_frame *reply)
{
	struct hart_decoder d;

	if (hart_decoder_init(&d, ch, device - ch->devices, reply))
		hart_decode_text(&d);
}
