// SPDX-License-Identifier: GPL-2.0
/* hartctl calibrate. However this ends, nothing is stored before the last answer. */

#include <err.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "hartctl.h"

#define UNCHANGED "the stored calibration is as it was"

static char *prompt(const struct hart_chan *chan, const char *question)
{
	static char line[128];

	fprintf(stderr, "%s ", question);
	if (!fgets(line, sizeof(line), stdin))
		errx(EXIT_FAILURE, "%s: stopped; " UNCHANGED, hart_name(chan));
	return trim(line);
}

static const char *explain(int err)
{
	switch (-err) {
	case EREMOTEIO:
		return "the card rejects this step; check the source and the wiring";
	case EBUSY:
		return "the output is on, or someone else is calibrating this card";
	case EUCLEAN:
		return "another channel of this card was left half calibrated; calibrate that one, and both are stored";
	default:
		return hart_strerror(err);
	}
}

static void step(struct hart_chan *chan, enum hart_calibration_step which, double value)
{
	int err = hart_calibrate(chan, which, lround(value));

	if (err)
		errx(EXIT_FAILURE, "%s: %s; " UNCHANGED, hart_name(chan), explain(err));
}

/* Ask until the answer is a number of @unit, above 0 and up to @most. */
static double measure(const struct hart_chan *chan, const char *question, const char *unit,
		      double most)
{
	for (;;) {
		struct cause why;
		const char *rest;
		double value;

		if (parse_real(prompt(chan, question), &value, &rest, &why) &&
		    (!*rest || same_word(rest, unit)) && value > 0 && value <= most)
			return value;
		fprintf(stderr, "That is not 0 to %g %s.\n", most, unit);
	}
}

static void calibrate_input(struct hart_chan *chan)
{
	prompt(chan,
	       "Step 1 of 2: disconnect the transmitter, so that no current flows. Press Enter.");
	step(chan, HART_CAL_LOW, 0);
	prompt(chan, "Step 2 of 2: apply 20.000 mA from a precision source. Press Enter.");
	step(chan, HART_CAL_HIGH, 0);
}

static void calibrate_output(struct hart_chan *chan)
{
	prompt(chan,
	       "The output will drive its lowest and its highest current. Disconnect the field\n"
	       "device, connect a precision resistor and a meter, and press Enter.");
	for (int high = 0; high < 2; high++) {
		enum hart_calibration_step first = high ? HART_CAL_HIGH : HART_CAL_LOW;

		step(chan, first, 0);
		fprintf(stderr, "Step %d of 2: the output is at its %s point.\n", high + 1,
			high ? "high" : "low");
		step(chan, first + 1, 1000 * measure(chan, "Measured current (mA):", "mA", 25));
		step(chan, first + 2,
		     1000 * measure(chan, "Voltage at the terminals (V):", "V", 30));
	}
}

int cmd_calibrate(char **args)
{
	struct hart_chan *chan;

	if (args[1] && !same_word(args[1], "default"))
		usage_error("usage: hartctl calibrate DEV [default]");
	chan = open_channel(args[0], HART_OPEN_WRITE);
	if (!(hart_info(chan)->caps & HART_CAP_CALIBRATE))
		errx(EXIT_FAILURE, "%s: the %s cannot be calibrated", hart_name(chan),
		     hart_info(chan)->model);

	if (!args[1] && hart_info(chan)->type == HART_TYPE_INPUT)
		calibrate_input(chan);
	else if (!args[1])
		calibrate_output(chan);
	if (!options.yes &&
	    (*prompt(chan, args[1] ? "Replace the calibration by the card's defaults? [y/N]" :
				     "Store the new calibration? [y/N]") |
	     0x20) != 'y')
		errx(EXIT_FAILURE, "%s: " UNCHANGED, hart_name(chan));

	if (args[1])
		step(chan, HART_CAL_DEFAULT, 0);
	step(chan, HART_CAL_SAVE, 0);
	printf("%s: calibration stored\n", hart_name(chan));
	hart_close(chan);
	return EXIT_SUCCESS;
}
