// SPDX-License-Identifier: GPL-2.0
/* The manuals' format tables, through sysfs, on default.plant. */

#include <math.h>

#include "harness.h"

struct point {
	double signal; /* mA or V */
	long count;
};

struct row {
	int range;
	int format;
	struct point points[6];
};

#define ROW(range, format, ...)                           \
	{                                                 \
		HART_RANGE_##range, HART_FORMAT_##format, \
		{                                         \
			__VA_ARGS__                       \
		}                                         \
	}

/* Whether the count is the table's, and IIO's arithmetic within a count of the signal. */
static bool input_reads(struct hart_chan *chan, const struct row *row, const struct point *p)
{
	double expected = row->range > HART_RANGE_0_20_MA ? 1000 * p->signal : p->signal;

	if (!*iio_read(chan, "raw") || atol(iio_read(chan, "raw")) != p->count)
		return false;
	if (row->format == HART_FORMAT_SQUARE_ROOT)
		return !*iio_read(chan, "scale") &&
		       fabs(atof(iio_read(chan, "input")) - expected) < 0.005;
	return fabs(iio_value(chan) - expected) <= atof(iio_read(chan, "scale"));
}

/* Range and format are shared in fours at most, and the first @group channels get HART off. */
static int choose(unsigned int first, unsigned int group, const struct row *row)
{
	int err = 0;

	for (unsigned int i = group; i-- && !err;) {
		struct hart_chan *chan = rig_open(first + i, HART_OPEN_WRITE);

		err = configure(chan, { HART_SET_ANALOG_ONLY, 1 });
		if (!err && !i)
			err = configure(chan, { HART_SET_RANGE, row->range },
					{ HART_SET_FORMAT, row->format });
		hart_close(chan);
	}
	return err;
}

static void check_inputs(struct __test_metadata *_metadata, unsigned int channel,
			 unsigned int group, const char *device, const struct row *rows,
			 size_t count)
{
	struct hart_chan *chan = rig_open(channel, 0);

	for (const struct row *row = rows; row < rows + count; row++) {
		ASSERT_EQ(0, choose(channel, group, row))
		TH_LOG("%s", last_config.error);
		for (const struct point *p = row->points;
		     p == row->points || p->signal > p[-1].signal; p++) {
			plant_set("%s signal %.7f", device, p->signal);
			ASSERT_TRUE(EVENTUALLY(input_reads(chan, row, p)))
			TH_LOG("row %td, %g: %s", row - rows, p->signal, iio_read(chan, "raw"));
		}
	}
}

/* The ends of the full and the nominal range, for each type. */
#define IF4IH_ROWS(range, least, low, high, most, percent_low)                           \
	ROW(range, PROPORTIONAL, { least, -32767 }, { most, 32767 }),                    \
		ROW(range, ENGINEERING, { least, (least)*1000 }, { most, (most)*1000 }), \
		ROW(range, PID, { low, 0 }, { high, 16383 }),                            \
		ROW(range, PERCENT, { low, percent_low }, { high, 10000 })

TEST(if4ih)
{
	static const struct row rows[] = {
		IF4IH_ROWS(BIPOLAR_10_V, -10.5, -10, 10, 10.5, -10000),
		IF4IH_ROWS(0_5_V, -0.5, 0, 5, 5.25, 0),
		IF4IH_ROWS(0_10_V, -0.5, 0, 10, 10.5, 0),
		IF4IH_ROWS(1_5_V, 0.5, 1, 5, 5.25, 0),
		IF4IH_ROWS(0_20_MA, 0, 0, 20, 21, 0),
		IF4IH_ROWS(4_20_MA, 3.2, 4, 20, 21, 0),
	};

	check_inputs(_metadata, IF4IH + 3, 1, "0.1.3", rows, ARRAY_SIZE(rows));
}

TEST(ie8h_table_2_3)
{
	static const struct row rows[] = {
		ROW(0_20_MA, ENGINEERING, { 0, 0 }, { 1, 1000 }, { 22, 22000 }),
		ROW(0_20_MA, PERCENT, { 0, 0 }, { 1, 500 }, { 22, 11000 }),
		ROW(0_20_MA, SQUARE_ROOT, { 0, 0 }, { 5, 5000 }, { 22, 10488 }),
		ROW(0_20_MA, UNSIGNED, { 0, 0 }, { 20, 65535 }),
		ROW(0_20_MA, CONVERTER, { 0, 0 }, { 1, 2500 }, { 22, 55000 }),
		ROW(4_20_MA, PERCENT, { 2, -1250 }, { 5, 625 }, { 22, 11250 }),
		ROW(4_20_MA, SQUARE_ROOT, { 4, 0 }, { 8, 5000 }, { 22, 10607 }),
		ROW(4_20_MA, UNSIGNED, { 4, 0 }, { 20, 65535 }),
		ROW(4_20_MA, PERCENT_NAMUR, { 3.6, -250 }, { 21, 10625 }),
		ROW(4_20_MA, PERCENT_3_21, { 3, -625 }, { 21, 10625 }),
		ROW(4_20_MA, PERCENT_2_22, { 2, -1250 }, { 22, 11250 }),
		ROW(4_20_MA, ENGINEERING, { 2, 2000 }, { 22, 22000 }),
	};

	check_inputs(_metadata, IE8H + 4, 4, "0.2.4", rows, ARRAY_SIZE(rows));
}

/* The data sheet rounds 24 mA down to 62914, which is 23.9998 mA. */
TEST(ib_il_section_13)
{
	static const struct row rows[] = {
		ROW(4_20_MA, IB_IL, { 4, 0 }, { 4.000533, 1 }, { 10, 11250 }, { 20, 30000 },
		    { 21.3397, 32512 }),
		ROW(4_20_MA, PIO, { 0, 0 }, { 1, 2621 }, { 10, 26214 }, { 20, 52429 },
		    { 23.9998, 62914 }),
		ROW(4_20_MA, PIO, { 0.0003815, 1 }),
		ROW(4_20_MA, ENGINEERING, { 10, 10000 }, { 20, 20000 }),
	};

	check_inputs(_metadata, INLINE, 1, "0.4.0", rows, ARRAY_SIZE(rows));
	EXPECT_EQ(0, configure(rig_open(INLINE, HART_OPEN_WRITE), { HART_SET_ANALOG_ONLY, 0 }));
}

TEST(oe8h_table_2_4)
{
	static const struct row rows[] = {
		ROW(0_20_MA, ENGINEERING, { 0, 0 }, { 11, 11000 }, { 22, 22000 }),
		ROW(0_20_MA, PERCENT, { 0, 0 }, { 1, 500 }, { 22, 11000 }),
		ROW(0_20_MA, UNSIGNED, { 0, 0 }, { 20, 65535 }),
		ROW(0_20_MA, CONVERTER, { 0, 0 }, { 11, 4000 }, { 22, 8000 }),
		ROW(4_20_MA, UNSIGNED, { 4, 0 }, { 20, 65535 }),
		ROW(4_20_MA, PERCENT_3_21, { 3, -625 }, { 21, 10625 }),
		ROW(4_20_MA, PERCENT, { 2, -1250 }, { 5, 625 }, { 22, 11250 }),
		ROW(4_20_MA, ENGINEERING, { 2, 2000 }, { 22, 22000 }),
	};
	struct hart_chan *chan = rig_open(OE8H + 6, HART_OPEN_WRITE);
	char text[24];

	for (const struct row *row = rows; row < rows + ARRAY_SIZE(rows); row++) {
		const struct point *p;

		ASSERT_EQ(0, choose(OE8H + 6, 2, row))
		TH_LOG("%s", last_config.error);
		ASSERT_EQ(0, iio_write(chan, "powerdown", "0"));
		for (p = row->points; p == row->points || p->signal > p[-1].signal; p++) {
			snprintf(text, sizeof(text), "%ld", p->count);
			ASSERT_EQ(0, iio_write(chan, "raw", text));
			ASSERT_EVENTUALLY(plant_get("0.3 current[6]") == lround(1000 * p->signal));
			EXPECT_EQ(lround(1000 * p->signal), lround(1000 * iio_value(chan)));
		}
		snprintf(text, sizeof(text), "%ld", p[-1].count + 1);
		EXPECT_EQ(-ERANGE, iio_write(chan, "raw", text));
		ASSERT_EQ(0, iio_write(chan, "powerdown", "1"));
	}
}

TEST_HARNESS_MAIN
