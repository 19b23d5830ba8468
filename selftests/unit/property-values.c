// SPDX-License-Identifier: GPL-2.0
/* Counts and microamps in every format of every card, against floating-point arithmetic. */

#include <math.h>

#include "lib/rack.h"
#include "lib/seed.h"
#include "lib/sim-card.h"

#define NEAR(exact, given) (fabs((exact) - (given)) <= 0.5 + 1e-6)

static struct hart_channel *ch;
static const struct hart_data_format *format;

/* Put a channel in the next format, of this card or the next. Return: false after the last. */
static bool next_format(void)
{
	struct hart_settings settings;
	static u16 model;

	if (!model || ++format == ch->model->formats + ch->model->num_formats) {
		rack_unbind();
		if (model++ == HART_MODEL_IB_IL_AI_2_HART)
			return false;
		ch = rack_bind(sim_card_start(model), model)->channels;
		format = ch->model->formats;
	}
	settings = ch->settings;
	settings.value[HART_SET_RANGE] = format->range;
	settings.value[HART_SET_FORMAT] = format->format;
	hart_config_install(ch, &settings);
	return true;
}

static bool is_root(void)
{
	return format->format == HART_FORMAT_SQUARE_ROOT;
}

static double exact_value(double raw)
{
	const struct hart_scaling *s = &format->line;
	double part = (raw - s->raw_low) / (s->raw_high - s->raw_low);

	return s->low + (is_root() ? part * part : part) * (s->high - s->low);
}

static double exact_count(double value)
{
	const struct hart_scaling *s = &format->line;
	double part = (value - s->low) / (s->high - s->low);

	return s->raw_low + (is_root() ? sqrt(fmax(part, 0)) : part) * (s->raw_high - s->raw_low);
}

#define WHERE(at)                                                                     \
	TH_LOG("%s, range %d, format %d, at %d", ch->card->info.model, format->range, \
	       format->format, at)

/* Whatever 16 bits hold, signed or not. A root counts up to four times its span. */
PROPERTY(every_count_gives_the_nearest_value_and_a_higher_count_no_less)
{
	int formats = 0;

	for (; next_format(); formats++) {
		s32 first = is_root() ? 0 : -32768, last = is_root() ? 20000 : 65535,
		    below = INT_MIN;

		ASSERT_EQ(format, hart_channel_format(ch));
		for (s32 raw = first; raw <= last; raw += between(1, 8)) {
			s32 value = hart_value_of(ch, raw);

			ASSERT_TRUE(NEAR(exact_value(raw), value) && value >= below)
			WHERE(raw);
			below = value;
		}
		for (s32 raw = last; is_root() && raw <= 65535; raw += between(1, 8))
			ASSERT_GE(hart_value_of(ch, raw), below);
	}
	/* The manuals have 8, 24, 12, 8 and 3. */
	EXPECT_EQ(55, formats);
}

PROPERTY(any_value_gives_the_nearest_count_and_a_higher_value_no_less)
{
	while (next_format()) {
		const struct hart_scaling *s = &format->line;
		s32 span = s->high - s->low, below = INT_MIN;

		ASSERT_EQ(s->raw_low, hart_count_of(ch, s->low));
		ASSERT_EQ(s->raw_high, hart_count_of(ch, s->high));
		for (s32 value = s->low - span / 4; value <= s->high + span / 4;
		     value += between(1, span / 4000)) {
			s32 raw = hart_count_of(ch, value);

			ASSERT_TRUE(NEAR(exact_count(value), raw) && raw >= below)
			WHERE(value);
			below = raw;
		}
	}
}

/* A count may be finer than a microamp, or coarser. The coarser of the two comes back exactly. */
PROPERTY(a_round_trip_is_within_one_count)
{
	while (next_format()) {
		const struct hart_scaling *s = &format->line;

		for (int i = 0; i < 3000; i++) {
			s32 raw = between(s->raw_low, s->raw_high),
			    value = between(s->low, s->high);
			s32 count = hart_count_of(ch, value), back = hart_value_of(ch, count);

			ASSERT_LE(abs(back - value), exact_value(count + 1) - exact_value(count))
			WHERE(value);
			if (exact_value(raw) - exact_value(raw - 1) >= 1)
				ASSERT_EQ(raw, hart_count_of(ch, hart_value_of(ch, raw)))
			WHERE(raw);
		}
	}
}

PROPERTY(a_devices_current_is_read_without_the_fpu_as_with_it)
{
	ASSERT_TRUE(next_format());
	hart_device_identified(ch, 0, &(struct hart_identity){ .address = { 1 } });
	for (int i = 0; i < 100000; i++) {
		struct hart_variable current = { .quality = HART_QUALITY_GOOD };
		float ma = between(0, 40000000) / 1e6;
		s32 ua;

		if (one_in(2))
			random_bytes((u8 *)&ma, sizeof(ma));
		memcpy(&current.value, &ma, sizeof(ma));
		hart_device_variable(ch, 0, HART_VAR_CURRENT, &current);
		ASSERT_EQ(!signbit(ma) && ma < 32, hart_cache_current(ch, &ua));
		if (!signbit(ma) && ma < 32)
			ASSERT_EQ((s32)(ma * 1000.0), ua);
	}
}

TEST_HARNESS_MAIN
