// SPDX-License-Identifier: GPL-2.0
/* The 1794-OE8H's analog side: tables 2.4 and 2.13 to 2.16. */

#include <string.h>

#include "flex.h"

#define WIRE_OFF_TEST 2
#define DIGITAL_ON    22
#define LEAD_BREAK    4
#define OUT_OF_RANGE  11

/* The output range in mA, and the formula: zero + span * count / counts. */
static const struct format {
	double least, most, zero, span, counts;
	bool is_signed;
} formats[16] = {
	[0] = { 0, 22, 0, 1, 1000 },	      [1] = { 0, 22, 0, 20, 10000 },
	[3] = { 0, 20, 0, 20, 65535 },	      [4] = { 2, 22, 0, 1, 1000 },
	[7] = { 4, 20, 4, 16, 65535 },	      [11] = { 0, 22, 0, 22, 8000 },
	[13] = { 3, 21, 4, 16, 10000, true }, [14] = { 2, 22, 4, 16, 10000, true },
};

static const struct format *format_of(const uint16_t *config, size_t i)
{
	return formats + ((config[i / 4] >> (i & 2 ? 4 : 0)) & 15);
}

static uint16_t validate(const uint16_t *config)
{
	for (size_t i = 0; i < FLEX_CHANNELS; i++) {
		if (!format_of(config, i)->counts)
			return 2;
	}
	return 0;
}

static void configured(struct slot *slot)
{
	struct flex *f = slot->state;

	memset(f->test_point, 0, sizeof(f->test_point));
}

static double current_of(const struct format *f, uint16_t word)
{
	return f->zero + f->span * (f->is_signed ? (int16_t)word : word) / f->counts;
}

static double fault_state(const struct slot *slot, size_t i, double last)
{
	const struct format *f = format_of(slot->config, i);

	if (slot->config[2] & BIT(i))
		return slot->config[2] & BIT(8 + i) ? last : 0;
	switch (slot->config[i / 4] >> (i & 2 ? 10 : 8) & 3) {
	case 0:
		return f->least;
	case 1:
		return f->most;
	case 2:
		return last;
	default:
		return limit(current_of(f, slot->config[3 + i]), f->least, f->most);
	}
}

/* Return: the channel's diagnostic code. */
static uint16_t drive(struct slot *slot, size_t i, bool reset)
{
	const struct format *format = format_of(slot->config, i);
	bool open = slot->loops[i].devices[0].wiring == WIRING_OPEN;
	bool detects = slot->config[i / 4] & (i & 2 ? 0x2000 : 0x1000);
	bool latches = slot->config[1] & (i < 4 ? 0x4000 : 0x8000);
	double asked = current_of(format, slot->out[1 + i]), ma;
	struct flex *f = slot->state;

	if (!latches || reset)
		f->broken &= ~BIT(i);
	f->broken |= (open && detects) << i;

	if (slot->mode != MODE_RUN || (latches && f->broken & BIT(i)) ||
	    (f->diagnostic && slot->config[0] & 0x8000))
		f->driven[i] = fault_state(slot, i, f->driven[i]);
	else if (slot->config[2] & BIT(i))
		f->driven[i] = slot->out[0] & BIT(i) ? DIGITAL_ON : 0;
	else
		f->driven[i] = limit(asked, format->least, format->most);

	/* The twin module's sheet: a digital output that is off carries the detection's current. */
	if (f->wire_off_current && detects && slot->config[2] & BIT(i) && !f->driven[i])
		f->driven[i] = WIRE_OFF_TEST;

	ma = f->test_point[i] ?: (f->driven[i] - f->trim[i]) / (1 + f->trim[FLEX_CHANNELS + i]);
	slot_drive(slot, i, open || !(f->test_point[i] || f->driven[i]) ? 0 : ma + f->drift);
	if (f->broken & BIT(i))
		return LEAD_BREAK;
	return slot->mode == MODE_RUN && asked != limit(asked, format->least, format->most) ?
		       OUT_OF_RANGE :
		       0;
}

static void scan(struct slot *slot, int64_t now)
{
	bool high = slot->out[0] & 0x4000;
	struct flex *f = slot->state;
	uint16_t diagnostic = 0;

	flex_status(slot, 0);
	for (size_t i = 0; slot->configured && i < FLEX_CHANNELS; i++)
		diagnostic = drive(slot, i, f->reset_was_high && !high) ?: diagnostic;
	f->reset_was_high = high;
	slot->in[0] = f->broken << 8 | flex_status(slot, diagnostic);
	flex_run_loops(slot, slot->in + 2, now);
}

const struct model oe8h_model = {
	.name = "1794-oe8h",
	.code = 4,
	.channels = FLEX_CHANNELS,
	.in_words = 4,
	.state_size = sizeof(struct flex),
	.keys = flex_keys,
	.validate = validate,
	.configured = configured,
	.scan = scan,
	.mail = flex_serve,
};
