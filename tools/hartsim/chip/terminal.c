// SPDX-License-Identifier: GPL-2.0
/* The current and voltage at a channel's screw terminals, from its function and its loop. */

#include <math.h>

#include "chip.h"
#include "registers.h"

#define SUPPLY_VOLTS	   24.0
#define LIMIT_MA	   30.0
#define PARKED_MA	   4
#define DAC_CODES	   65536.0

/* Above 16 mA, a current output's terminal is beyond the ADC's 12 V. */
#define CURRENT_LOAD_KOHM  0.75
#define VOLTAGE_LOAD_KOHM  10.0
#define TERMINATION_KOHM   0.25

/* How long an open or short circuit must last. */
#define DEGLITCH_TIME	   4000
#define LONG_DEGLITCH_TIME 20000
#define DEBOUNCE_TIME	   240

struct terminal {
	double ma;
	double volts;
	uint16_t trouble;
	double target; /* of an output, in mA or V */
};

static double code_ma(long code)
{
	return 25 * (double)code / DAC_CODES;
}

static double code_volts(const struct chip *chip, int n, long code)
{
	if (chip->registers[OUTPUT_CONFIG(n)] & VOUT_RANGE)
		return 24 * (double)code / DAC_CODES - 12;
	return 12 * (double)code / DAC_CODES;
}

static int wiring(const struct chip *chip, int n)
{
	return chip->channels[n].line.devices[0].wiring;
}

static struct terminal current_output(const struct chip *chip, int n)
{
	struct terminal t = { .ma = code_ma(chip_dac_code(chip, n)) };

	t.target = code_ma(chip->channels[n].analog.target);
	if (wiring(chip, n) == WIRING_GOOD) {
		t.volts = t.ma * CURRENT_LOAD_KOHM;
	} else if (wiring(chip, n) == WIRING_OPEN && t.target > 0) {
		t.ma = 0;
		t.volts = SUPPLY_VOLTS;
		t.trouble = ANALOG_IO_OC;
	}
	return t;
}

static struct terminal voltage_output(const struct chip *chip, int n)
{
	struct terminal t = { .volts = code_volts(chip, n, chip_dac_code(chip, n)) };
	double limit_ma = chip->registers[OUTPUT_CONFIG(n)] & I_LIMIT ? 8 : 16;

	t.target = code_volts(chip, n, chip->channels[n].analog.target);
	if (wiring(chip, n) == WIRING_GOOD) {
		t.ma = t.volts / VOLTAGE_LOAD_KOHM;
	} else if (wiring(chip, n) == WIRING_SHORT && t.target != 0) {
		t.ma = copysign(limit_ma, t.target);
		t.volts = 0;
		t.trouble = ANALOG_IO_SC;
	}
	return t;
}

/* The first device sets the current, unless the loop is multidrop, where each draws 4 mA. */
static double demand(const struct line *line)
{
	const struct device *first = line->devices;
	double parked = 0;

	if (first->wiring)
		return first->wiring == WIRING_OPEN ? 0 : INFINITY;
	for (const struct device *d = first; d < first + LINE_DEVICES; d++)
		parked += d->present && d->poll_address ? PARKED_MA : 0;
	if (parked)
		return parked;
	return first->fixed_current ? first->fixed_current : fmax(first->signal, 0);
}

static struct terminal current_input(const struct chip *chip, int n, double limit_ma, bool feeds)
{
	double wanted = demand(&chip->channels[n].line), ma = fmin(wanted, limit_ma);
	struct terminal t = { .ma = -ma, .volts = ma * TERMINATION_KOHM };

	if (wanted > limit_ma) {
		t.trouble = ANALOG_IO_SC;
		t.volts = SUPPLY_VOLTS;
	}
	if (feeds) {
		t.ma = ma;
		t.volts = SUPPLY_VOLTS - t.volts;
	}
	return t;
}

static struct terminal solve(const struct chip *chip, int n)
{
	bool dac_works = chip_has_reference(chip) && !chip->channels[n].analog.shut_down;
	const struct device *first = chip->channels[n].line.devices;
	int function = chip_function(chip, n);

	if (function == VIN && !first->wiring)
		return (struct terminal){ .volts = first->signal };
	if (function == IIN_EXT_PWR || function == IIN_EXT_PWR_HART)
		return current_input(chip, n, LIMIT_MA, false);
	if (chip->supply_low)
		return (struct terminal){};
	if (function == IIN_LOOP_PWR_HART)
		return current_input(chip, n, LIMIT_MA, true);
	if (function == IIN_LOOP_PWR && dac_works)
		return current_input(chip, n, code_ma(chip_dac_code(chip, n)), true);
	if (function == VOUT && dac_works)
		return voltage_output(chip, n);
	if ((function == IOUT || function == IOUT_HART) && dac_works)
		return current_output(chip, n);
	return (struct terminal){};
}

static int64_t deglitch_time(const struct chip *chip, int n, uint16_t trouble)
{
	if (trouble == ANALOG_IO_SC && chip_function(chip, n) != VOUT)
		return DEBOUNCE_TIME;
	if (chip->registers[OUTPUT_CONFIG(n)] & ALARM_DEG_PERIOD)
		return LONG_DEGLITCH_TIME;
	return DEGLITCH_TIME;
}

/* Return: ANALOG_IO_OC or ANALOG_IO_SC if the chip detects that now, else 0. */
uint16_t chip_trouble(const struct chip *chip, int n)
{
	const struct chip_analog *analog = &chip->channels[n].analog;

	return chip->now >= analog->trouble_at ? analog->trouble : 0;
}

void chip_update_terminal(struct chip *chip, int n)
{
	struct chip_channel *channel = &chip->channels[n];
	struct chip_analog *analog = &channel->analog;
	double millionths = chip_function(chip, n) == VOUT ? 1e6 : 1e3;
	struct terminal t = solve(chip, n);

	analog->ma = t.ma;
	analog->volts = t.volts;
	if (t.trouble != analog->trouble)
		analog->trouble_at = chip->now + deglitch_time(chip, n, t.trouble);
	analog->trouble = t.trouble;
	chip->registers[CHANNEL_ALERT_STATUS(n)] |= chip_trouble(chip, n);
	history_add(&channel->history, lround(t.target * millionths));

	channel->line.current = fabs(t.ma);
	channel->line.unfed = channel->line.current < LEAST_CURRENT;
	channel->line.broken = wiring(chip, n);
}
