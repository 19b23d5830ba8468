// SPDX-License-Identifier: GPL-2.0
/* hartctl set-output */

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "hartctl.h"

/* Of the range, and not of the format's limits, which may reach from 2 to 22 mA. */
static double percent_to_ma(struct hart_chan *chan, double percent)
{
	struct hart_config config;
	double zero;

	check(chan, hart_get_config(chan, &config));
	zero = config.setting[HART_SET_RANGE] == HART_RANGE_4_20_MA ? 4 : 0;
	return zero + percent * (20 - zero) / 100;
}

/* The value goes first, so that an output that was off starts at it. */
static void drive(struct hart_chan *chan, double value, const char *unit, const char *text)
{
	double low, high;

	check(chan, hart_output_limits(chan, &low, &high));
	if (same_unit(unit, "%"))
		value = percent_to_ma(chan, value);
	else if (same_unit(unit, "uA"))
		value /= 1000;
	if (value < low || value > high)
		errx(EXIT_FAILURE, "%s: %g mA is outside its range of %g to %g mA", hart_name(chan),
		     value, low, high);

	confirm(hart_name(chan), false, "this sets the output to %s", text);
	check(chan, hart_output_set(chan, value));
	check(chan, hart_output_power(chan, true));
}

static void report(struct hart_chan *chan, bool on)
{
	struct hart_status status;

	check(chan, hart_get_status(chan, &status));
	if (options.json)
		print_channel(chan, &status);
	else if (on)
		printf("%s: %.3f mA\n", hart_name(chan), status.output / 1000.0);
	else
		printf("%s: off\n", hart_name(chan));
}

int cmd_set_output(char **args)
{
	char *text = join(args + 1);
	bool on = !same_word(text, "off");
	struct hart_chan *chan;
	const char *unit = "";
	struct cause why;
	double value = 0;

	if (on && !parse_real(text, &value, &unit, &why))
		usage_error("%s", why.text);
	if (*unit && !same_unit(unit, "mA") && !same_unit(unit, "uA") && !same_unit(unit, "%"))
		usage_error("\"%s\" is not mA, uA or %%", unit);

	chan = open_channel(args[0], HART_OPEN_WRITE);
	if (hart_info(chan)->type != HART_TYPE_OUTPUT)
		errx(EXIT_FAILURE, "%s: not an output", hart_name(chan));

	if (on) {
		drive(chan, value, unit, text);
	} else {
		confirm(hart_name(chan), false, "this sets the output to %s", text);
		check(chan, hart_output_power(chan, false));
	}
	report(chan, on);
	hart_close(chan);
	free(text);
	return EXIT_SUCCESS;
}
