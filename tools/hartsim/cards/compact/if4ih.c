// SPDX-License-Identifier: GPL-2.0
/* The 1769sc-IF4IH. */

#include <math.h>

#include "compact.h"

enum {
	OVER = 1,
	UNDER = 2,
	HIGH = 4,
	LOW = 8
};

enum {
	LATCH = 0x0200,
	ALARMS = 0x0400,
	ENABLE = 0x8000,
};

#define TYPE_4_20_MA 3

struct if4ih {
	struct compact compact;
	uint16_t alarms[CHANNELS]; /* before the latch */
	uint16_t latched[CHANNELS];
	int64_t next_sample;
};

/* In volts or milliamps, by type. */
static const struct range {
	double low, high, least, most;
} ranges[] = {
	{ -10, 10, -10.5, 10.5 }, { 0, 5, -0.5, 5.25 }, { 0, 10, -0.5, 10.5 },
	{ 4, 20, 3.2, 21 },	  { 1, 5, 0.5, 5.25 },	{ 0, 20, 0, 21 },
};

/* A channel's words: settings, type and format, high alarm, low alarm, deadband. */
static const uint16_t *words_of(const uint16_t *config, size_t channel)
{
	return config + 2 + 6 * channel;
}

static long count_of(uint16_t type_word, double signal)
{
	const struct range *r = &ranges[type_word & 15];
	double value = limit(signal, r->least, r->most),
	       part = (value - r->low) / (r->high - r->low);

	switch (type_word >> 8) {
	case 0:
		return lround(65534 * (value - r->least) / (r->most - r->least)) - 32767;
	case 1:
		return lround(1000 * value);
	case 2:
		return lround(16383 * part);
	default:
		return lround(r->low < 0 ? 1000 * value : 10000 * part);
	}
}

/* The manual's codes are not known, so these only have the form of the OF4IH's. */
static uint16_t validate(const uint16_t *config)
{
	for (size_t i = 0; i < CHANNELS; i++) {
		const uint16_t *w = words_of(config, i);

		if ((w[0] & 15) > 4 || (w[1] & 15) >= ARRAY_SIZE(ranges) || w[1] & 0xfcf0)
			return 0x401 + i;
		if (w[0] & ALARMS && ((int16_t)w[3] >= (int16_t)w[2] || (int16_t)w[4] < 0 ||
				      (int16_t)w[3] < count_of(w[1], -INFINITY) ||
				      (int16_t)w[2] > count_of(w[1], INFINITY)))
			return 0x411 + i;
	}
	return config[0] > 5000 ? 0x421 : 0;
}

static void configured(struct slot *slot)
{
	struct if4ih *card = slot->state;

	card->next_sample = 0;
	card->compact.slot = slot;
	for (size_t i = 0; i < CHANNELS; i++) {
		const uint16_t *w = words_of(slot->config, i);

		compact_configure(&card->compact, i, slot->config[1], (w[1] & 15) == TYPE_4_20_MA,
				  w[0] >> 4 & 15, slot->config + 26 + 2 * i);
	}
}

static uint16_t process_alarms(struct if4ih *card, size_t i, const uint16_t *w, long count)
{
	long high = (int16_t)w[2] - (card->alarms[i] & HIGH ? w[4] : 0);
	long low = (int16_t)w[3] + (card->alarms[i] & LOW ? w[4] : 0);

	card->alarms[i] = 0;
	if (w[0] & ALARMS && count > high)
		card->alarms[i] |= HIGH;
	if (w[0] & ALARMS && count < low)
		card->alarms[i] |= LOW;
	card->latched[i] &= ~((card->compact.slot->out[0] >> 2 * i & 3) << 2);
	card->latched[i] = w[0] & LATCH ? card->latched[i] | card->alarms[i] : 0;
	return card->alarms[i] | card->latched[i];
}

static void convert(struct slot *slot, int64_t now)
{
	slot->in[4] = slot->config[1] & 0x8000 ? now / 1000 % 32768 : 0;
	slot->in[6] = 0;
	for (size_t i = 0; i < CHANNELS; i++) {
		const uint16_t *w = words_of(slot->config, i);
		const struct range *r = &ranges[w[1] & 15];
		double signal = slot->loops[i].current;
		long count = count_of(w[1], signal);

		slot->in[i] = w[0] & ENABLE ? count : 0;
		if (w[0] & ENABLE)
			slot->in[6] |= ((signal > r->high ? OVER : 0) |
					(signal < r->low ? UNDER : 0) |
					process_alarms(slot->state, i, w, count))
				       << 4 * i;
	}
}

static void scan(struct slot *slot, int64_t now)
{
	struct if4ih *card = slot->state;
	struct compact *c = &card->compact;

	c->slot = slot;
	slot_sense(slot);
	compact_acquire(c, slot->out[0] >> 12, now);
	compact_page(c, slot->out + 2, slot->in + 28, now);
	compact_packets(c, slot->out[1], slot->in + 8, now);

	if (now >= card->next_sample) {
		card->next_sample = now + slot->config[0] * 1000LL;
		convert(slot, now);
	}
	slot->in[5] = 0;
	for (size_t i = 0; i < CHANNELS; i++)
		slot->in[5] |= (slot->in[6] >> 4 * i & 15 ? 1 << i : 0) |
			       (c->channels[i].suspended_until ? 0x1000 << i : 0);
}

const struct model if4ih_model = {
	.name = "1769sc-if4ih",
	.code = 2,
	.channels = CHANNELS,
	.in_words = 72,
	.state_size = sizeof(struct if4ih),
	.keys = compact_keys,
	.validate = validate,
	.configured = configured,
	.scan = scan,
};
