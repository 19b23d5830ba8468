// SPDX-License-Identifier: GPL-2.0
/* The 1769sc-OF4IH: chapters 6 and 9 of its manual. */

#include <math.h>

#include "compact.h"

/* A channel's eight configuration words. */
struct setup {
	uint16_t general, type;
	int16_t fault, idle, clamp_low, clamp_high;
	uint16_t ramp, spare;
};

enum general {
	PFE = 0x0001,
	HI = 0x0002,
	PM = 0x0004,
	FM = 0x0008,
	ER = 0x0010,
	LA = 0x0020,
	EC = 0x8000,
};

enum {
	OVER = 1,
	UNDER = 2,
	HELD = 4
};

struct output {
	bool on;
	bool initializing;
	bool idle_before_fault;
	double counts; /* being driven */
	uint16_t latched;
};

struct of4ih {
	struct compact compact;
	struct output outputs[CHANNELS];
	int64_t last_scan;
};

/* Tables 6-5 and 6-6, by format and output type. */
static const struct span {
	int low, high, least_ramp;
} spans[4][2] = {
	{ { -32767, 32767, 655 }, { -32767, 32767, 655 } },
	{ { 0, 20000, 210 }, { 4000, 20000, 178 } },
	{ { 0, 16383, 164 }, { 0, 16383, 164 } },
	{ { 0, 10000, 100 }, { 0, 10000, 100 } },
};

static struct setup setup_of(const uint16_t *config, size_t channel)
{
	const uint16_t *w = config + 8 * channel;

	return (struct setup){ w[0],	      w[1],	     (int16_t)w[2], (int16_t)w[3],
			       (int16_t)w[4], (int16_t)w[5], w[6],	    w[7] };
}

static struct span span_of(const struct setup *s)
{
	return spans[s->type >> 8 & 3][s->type & 1];
}

static struct span limits_of(const struct setup *s)
{
	return s->clamp_low || s->clamp_high ? (struct span){ s->clamp_low, s->clamp_high } :
					       span_of(s);
}

/* Return: channel 0's code from table 9-4, or 0. */
static uint16_t validate_channel(const struct setup *s, uint16_t hart_word)
{
	struct span span = span_of(s), limits = limits_of(s);

	if ((s->type & 7) > 1)
		return 0x401;
	if ((s->type >> 8 & 7) > 3)
		return 0x405;
	if (limits.low >= limits.high || limits.low < span.low || limits.high > span.high)
		return 0x411;
	if (s->general & FM && (s->fault < limits.low || s->fault > limits.high))
		return 0x409;
	if (s->general & PM && (s->idle < limits.low || s->idle > limits.high))
		return 0x40d;
	if (s->general & ER && (s->ramp < span.least_ramp || s->ramp > span.high - span.low))
		return 0x415;
	if (s->general & 0x7000)
		return 0x419;
	if (s->type & 0xf8f8)
		return 0x41d;
	return (hart_word >> 12) > 2 ? 0x421 : 0;
}

static uint16_t validate(const uint16_t *config)
{
	for (size_t i = 0; i < CHANNELS; i++) {
		struct setup s = setup_of(config, i);
		uint16_t code = validate_channel(&s, config[33]);

		if (code)
			return code + i;
	}
	return 0;
}

static void configured(struct slot *slot)
{
	struct of4ih *card = slot->state;

	card->compact.slot = slot;
	for (size_t i = 0; i < CHANNELS; i++) {
		struct setup s = setup_of(slot->config, i);

		compact_configure(&card->compact, i, slot->config[33], s.type & 1,
				  s.general >> 8 & 15, slot->config + 34 + 2 * i);
	}
}

/* Out of run mode. Return: whether the output holds its last state. */
static bool go_safe(struct output *o, const struct setup *s, int mode)
{
	bool idle = mode == MODE_IDLE || (o->idle_before_fault && !(s->general & PFE));

	o->idle_before_fault |= mode == MODE_IDLE;
	o->initializing = true;
	if (!(s->general & (idle ? PM : FM)))
		return true;
	o->counts = idle ? s->idle : s->fault;
	return false;
}

/* In run mode. Return: whether the output is held for initialization. */
static bool follow(struct output *o, const struct setup *s, int command, double seconds)
{
	struct span span = span_of(s), limits = limits_of(s);
	double target = limit(command, limits.low, limits.high), step = s->ramp * seconds;

	o->idle_before_fault = false;
	if (o->initializing && s->general & HI &&
	    fabs(command - o->counts) > (span.high - span.low) / 1000.0)
		return true;

	o->initializing = false;
	o->counts = s->general & ER ? limit(target, o->counts - step, o->counts + step) : target;
	return false;
}

/* Return: the channel's flags for input word 1. */
static uint16_t drive(struct slot *slot, size_t i, double seconds)
{
	struct output *o = &((struct of4ih *)slot->state)->outputs[i];
	struct setup s = setup_of(slot->config, i);
	struct span span = span_of(&s), limits = limits_of(&s);
	int command = (int16_t)slot->out[i];
	double low_ma = s.type & 1 ? 4 : 0;
	uint16_t flags, unlatch = slot->out[4] >> 2 * i & 3;
	bool held;

	if (!(s.general & EC)) {
		*o = (struct output){};
		slot->in[2 + i] = 0;
		slot_drive(slot, i, 0);
		return 0;
	}
	if (!o->on)
		*o = (struct output){ .on = true, .initializing = true, .counts = limits.low };

	held = slot->mode == MODE_RUN ? follow(o, &s, command, seconds) :
					go_safe(o, &s, slot->mode);
	slot_drive(slot, i,
		   low_ma + (20 - low_ma) * (o->counts - span.low) / (span.high - span.low));
	slot->in[2 + i] = o->initializing ? lround(o->counts) : command;

	flags = (command >= limits.high ? OVER : 0) | (command <= limits.low ? UNDER : 0);
	if (slot->mode != MODE_RUN)
		flags = 0;
	o->latched = s.general & LA ? (o->latched | flags) & ~unlatch : 0;
	return flags | o->latched | (held ? HELD : 0);
}

static void scan(struct slot *slot, int64_t now)
{
	struct of4ih *card = slot->state;
	struct compact *c = &card->compact;
	double seconds = card->last_scan ? (double)(now - card->last_scan) / 1e6 : 0;

	c->slot = slot;
	card->last_scan = now;
	compact_acquire(c, slot->out[4] >> 12, now);
	compact_page(c, slot->out + 6, slot->in + 26, now);
	compact_packets(c, slot->out[5], slot->in + 6, now);

	slot->in[0] = 0;
	slot->in[1] = 0;
	for (size_t i = 0; i < CHANNELS; i++) {
		uint16_t flags = drive(slot, i, seconds);

		slot->in[0] |= (flags ? 1 << i : 0) |
			       (c->channels[i].suspended_until ? 0x1000 << i : 0);
		slot->in[1] |= flags << 4 * i;
	}
}

const struct model of4ih_model = {
	.name = "1769sc-of4ih",
	.code = 1,
	.channels = CHANNELS,
	.in_words = 48,
	.state_size = sizeof(struct of4ih),
	.keys = compact_keys,
	.validate = validate,
	.configured = configured,
	.scan = scan,
};
