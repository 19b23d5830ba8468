// SPDX-License-Identifier: GPL-2.0
/* A channel's function and its DAC, and the order and waits that they demand. */

#include <stdlib.h>

#include "chip.h"
#include "registers.h"

#define START_TIME	       300
#define HART_OUTPUT_START_TIME 4200
#define HART_SLEW_TIME	       60000

/* The input and range that each function writes into ADC_CONFIG. */
static const uint8_t measurements[16] = {
	[VOUT] = 0x21,
	[IIN_EXT_PWR] = 0x31,
	[IIN_LOOP_PWR] = 0x41,
	[IIN_EXT_PWR_HART] = 0x31,
	[IIN_LOOP_PWR_HART] = 0x41,
};

int chip_function(const struct chip *chip, int n)
{
	return chip->registers[CH_FUNC_SETUP(n)];
}

bool chip_has_hart(const struct chip *chip, int n)
{
	return chip_function(chip, n) >= IOUT_HART && chip_function(chip, n) <= IIN_LOOP_PWR_HART;
}

bool chip_has_reference(const struct chip *chip)
{
	return !chip->internal_reference || (chip->registers[PWR_OPTIM_CONFIG] & REF_EN);
}

static bool is_output(int function)
{
	return function == VOUT || function == IOUT || function == IOUT_HART;
}

/* Return: the code in effect. Each kind of slew is played as a straight line. */
long chip_dac_code(const struct chip *chip, int n)
{
	const struct chip_analog *analog = &chip->channels[n].analog;
	int64_t step = analog->target - analog->slew_from;

	if (chip->now >= analog->slew_end)
		return analog->target;
	return analog->slew_from + (long)(step * (chip->now - analog->slew_start) /
					  (analog->slew_end - analog->slew_start));
}

static int64_t slew_time(uint16_t config, long codes)
{
	static const long steps[] = { 512, 960, 4000, 14560 };
	static const long rates_hz[] = { 4800, 76800, 153600, 230400 };
	long step = steps[SLEW_LIN_STEP(config)];

	if (SLEW_EN(config) == SLEW_HART_COMPL)
		return HART_SLEW_TIME;
	if (SLEW_EN(config) == SLEW_LINEAR)
		return (codes + step - 1) / step * 1000000LL / rates_hz[SLEW_LIN_RATE(config)];
	return 0;
}

/* Send the DAC on its way to the code in DAC_CODE. */
void chip_load_dac(struct chip *chip, int n)
{
	struct chip_analog *analog = &chip->channels[n].analog;
	long code = chip->registers[DAC_CODE(n)];

	if (code == analog->target)
		return;
	analog->slew_from = chip_dac_code(chip, n);
	analog->target = code;
	analog->slew_start = chip->now;
	analog->slew_end = chip->now + slew_time(chip->registers[OUTPUT_CONFIG(n)],
						 labs(code - analog->slew_from));
	analog->settled_at = chip->now + HART_SLEW_TIME;
}

/* The code for the next function may be written as soon as the channel is high impedance. */
void chip_write_dac(struct chip *chip, int n, uint16_t value)
{
	const struct chip_analog *analog = &chip->channels[n].analog;
	uint16_t config = chip->registers[OUTPUT_CONFIG(n)];

	if (chip_function(chip, n) != HIGH_IMP && chip->now < analog->ready_at)
		chip_broke_rule(chip, "channel %d: a DAC code before the function has started", n);
	if (SLEW_EN(config) == SLEW_LINEAR && chip->now < analog->slew_end)
		chip_broke_rule(chip, "channel %d: a DAC code during a linear slew", n);
	chip->registers[DAC_CODE(n)] = value;
	if (!(config & WAIT_LDAC_CMD))
		chip_load_dac(chip, n);
}

static void shut_down(struct chip *chip, int n)
{
	chip->channels[n].analog.shut_down = true;
	chip->registers[CHANNEL_ALERT_STATUS(n)] |= VIOUT_SHUTDOWN;
}

/* Return: whether the change from the present function keeps to the order and the waits. */
static bool orderly_change(struct chip *chip, int n, int function)
{
	if (chip_function(chip, n) != HIGH_IMP && function != HIGH_IMP)
		chip_broke_rule(chip, "channel %d: a new function without high impedance first", n);
	else if (chip->now < chip->channels[n].analog.ready_at)
		chip_broke_rule(chip, "channel %d: a new function before the last has started", n);
	else
		return true;
	return false;
}

static void check_function(struct chip *chip, int n, int function)
{
	bool uses_dac = is_output(function) || function == IIN_LOOP_PWR;

	if (function > IIN_LOOP_PWR && !chip_has_hart(chip, n))
		chip_broke_rule(chip, "channel %d: function %d is reserved or not simulated", n,
				function);
	if (function != HIGH_IMP && chip->uncalibrated)
		chip_broke_rule(chip, "channel %d: a function after a disturbed reset", n);
	if (uses_dac && !chip_has_reference(chip))
		chip_broke_rule(chip, "channel %d: the DAC is used without a reference", n);
}

static void start_function(struct chip *chip, int n, int function)
{
	struct chip_analog *analog = &chip->channels[n].analog;
	bool quick = chip->registers[OUTPUT_CONFIG(n)] & VIOUT_DRV_EN_DLY;

	analog->shut_down = false;
	if (!orderly_change(chip, n, function) && is_output(function))
		shut_down(chip, n);
	chip->registers[CH_FUNC_SETUP(n)] = function;
	check_function(chip, n, function);

	analog->ready_at = chip->now + START_TIME;
	if (function == IOUT_HART && !quick)
		analog->ready_at = chip->now + HART_OUTPUT_START_TIME;
	if (function != HIGH_IMP)
		analog->settled_at = chip->now + HART_SLEW_TIME;
}

/* Even a write of the present function sets the measurement and the supply choice anew. */
void chip_write_function(struct chip *chip, int n, uint16_t value)
{
	uint16_t rate = chip->registers[ADC_CONFIG(n)] & 0xff00;

	if (value != chip_function(chip, n))
		start_function(chip, n, value);
	chip_write_adc_config(chip, n, rate | measurements[value]);
	chip->registers[OUTPUT_CONFIG(n)] &= ~AVDD_SELECT;
	if (value == IOUT || value == IOUT_HART)
		chip->registers[OUTPUT_CONFIG(n)] |= AVDD_TRACK;
}

void chip_write_output_config(struct chip *chip, int n, uint16_t value)
{
	struct chip_analog *analog = &chip->channels[n].analog;
	uint16_t old = chip->registers[OUTPUT_CONFIG(n)];
	bool new_slew = SLEW_EN(value) != SLEW_EN(old);

	if (SLEW_EN(value) > SLEW_HART_COMPL || (value & AVDD_SELECT) == AVDD_SELECT)
		chip_broke_rule(chip, "channel %d: a reserved slew or supply choice", n);
	if (new_slew && SLEW_EN(value) == SLEW_HART_COMPL && chip->now < analog->settled_at)
		chip_broke_rule(chip, "channel %d: HART slew chosen while not settled", n);
	if (((value ^ old) & (VOUT_RANGE | VIOUT_DRV_EN_DLY)) && chip_function(chip, n)) {
		chip_broke_rule(chip, "channel %d: range or delay changed outside high impedance",
				n);
		shut_down(chip, n);
	}

	/* A slew that is switched off stays where it has got to. */
	if (new_slew && SLEW_EN(value) == SLEW_OFF) {
		analog->target = chip_dac_code(chip, n);
		analog->slew_end = chip->now;
	}
	chip->registers[OUTPUT_CONFIG(n)] = value & ~HART_COMPL_SETTLED;
}
