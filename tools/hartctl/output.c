// SPDX-License-Identifier: GPL-2.0
/* hartctl set-output */

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "channels.h"
#include "hartctl.h"

/**
 * struct output_kind - a current output, or a voltage output
 * @unit: that of libhart's calls, and of a number without one
 * @small_unit: a thousandth of that
 * @per_unit: the driver's microamps or microvolts in one @unit
 * @limits: libhart's call for this kind
 * @set: likewise
 */
struct output_kind {
	const char *unit;
	const char *small_unit;
	double per_unit;
	int (*limits)(struct hart_chan *chan, double *low, double *high);
	int (*set)(struct hart_chan *chan, double value);
};

static const struct output_kind current = { "mA", "uA", 1e3, hart_output_limits, hart_output_set };
static const struct output_kind voltage = { "V", "mV", 1e6, hart_output_voltage_limits,
					    hart_output_set_voltage };

static const struct output_kind *kind_of(const struct hart_config *config)
{
	return is_voltage(config) ? &voltage : &current;
}

static bool takes_unit(const struct output_kind *kind, const char *unit)
{
	return !*unit || same_unit(unit, "%") || same_unit(unit, kind->unit) ||
	       same_unit(unit, kind->small_unit);
}

/* Of the range, and not of the format's limits, which may reach from 2 to 22 mA. */
static double from_percent(struct hart_chan *chan, const struct hart_config *config, double percent)
{
	static const struct {
		double low, high;
	} ends[] = {
		[HART_RANGE_4_20_MA] = { 4, 20 },	 [HART_RANGE_0_20_MA] = { 0, 20 },
		[HART_RANGE_BIPOLAR_10_V] = { -10, 10 }, [HART_RANGE_0_10_V] = { 0, 10 },
		[HART_RANGE_0_5_V] = { 0, 5 },		 [HART_RANGE_1_5_V] = { 1, 5 },
	};
	size_t range = config->setting[HART_SET_RANGE];

	if (range >= ARRAY_SIZE(ends))
		errx(EXIT_FAILURE, "%s: its range is newer than this program", hart_name(chan));
	return ends[range].low + percent * (ends[range].high - ends[range].low) / 100;
}

/* The value goes first, so that an output that was off starts at it. */
static void drive(struct hart_chan *chan, const struct hart_config *config, double value,
		  const char *unit, const char *text)
{
	const struct output_kind *kind = kind_of(config);
	double low, high;

	if (!takes_unit(kind, unit))
		usage_error("%s: \"%s\" is not %s, %s or %%", hart_name(chan), unit, kind->unit,
			    kind->small_unit);

	check(chan, kind->limits(chan, &low, &high));
	if (same_unit(unit, "%"))
		value = from_percent(chan, config, value);
	else if (same_unit(unit, kind->small_unit))
		value /= 1000;
	if (value < low || value > high)
		errx(EXIT_FAILURE, "%s: %g %s is outside its range of %g to %g %s", hart_name(chan),
		     value, kind->unit, low, high, kind->unit);

	confirm(hart_name(chan), false, "this sets the output to %s", text);
	check(chan, kind->set(chan, value));
	check(chan, hart_output_power(chan, true));
}

static void report(struct hart_chan *chan, const struct output_kind *kind, bool on)
{
	struct hart_status status;

	check(chan, hart_get_status(chan, &status));
	if (options.json)
		print_channel(chan, &status);
	else if (on)
		printf("%s: %.3f %s\n", hart_name(chan), status.output / kind->per_unit,
		       kind->unit);
	else
		printf("%s: off\n", hart_name(chan));
}

int cmd_set_output(char **args)
{
	char *text = join(args + 1);
	bool on = !same_word(text, "off");
	struct hart_config config;
	struct hart_chan *chan;
	const char *unit = "";
	struct cause why;
	double value = 0;

	if (on && !parse_real(text, &value, &unit, &why))
		usage_error("%s", why.text);
	if (!takes_unit(&current, unit) && !takes_unit(&voltage, unit))
		usage_error("\"%s\" is not mA, uA, V, mV or %%", unit);

	chan = open_channel(args[0], HART_OPEN_WRITE);
	if (hart_info(chan)->type != HART_TYPE_OUTPUT)
		errx(EXIT_FAILURE, "%s: not an output", hart_name(chan));
	check(chan, hart_get_config(chan, &config));

	if (on) {
		drive(chan, &config, value, unit, text);
	} else {
		confirm(hart_name(chan), false, "this sets the output to %s", text);
		check(chan, hart_output_power(chan, false));
	}
	report(chan, kind_of(&config), on);
	hart_close(chan);
	free(text);
	return EXIT_SUCCESS;
}
