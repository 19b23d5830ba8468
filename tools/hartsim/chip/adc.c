// SPDX-License-Identifier: GPL-2.0
/* The one ADC, which takes the channels in turn. */

#include <math.h>
#include <stdlib.h>

#include "chip.h"
#include "registers.h"

#define SHUNT_KOHM 0.012
#define ADC_CODES  0x1000000

/* The peak of a HART tone, as a current and across the loop's resistance. */
#define TONE_MA	   0.5
#define TONE_VOLTS 0.25

/* Table 26 of the data sheet. A rate without a conversion time is reserved. */
static const struct rate {
	int pipeline;
	int conversion;
	int switching;
	bool rejects_hart;
} rates[16] = {
	[0] = { 5000, 100000, 5024, true },
	[1] = { 67, 50000, 100 },
	[3] = { 2574, 50000, 2519, true },
	[4] = { 1000, 5000, 950, true },
	[6] = { 386, 4583, 331, true },
	[8] = { 67, 833, 13 },
	[9] = { 124, 833, 69, true },
	[12] = { 68, 208, 13 },
	[13] = { 40, 104, 13 },
};

/* The volts at code 0, and those that all the codes span. */
static const struct {
	double zero;
	double span;
} ranges[8] = {
	{ 0, 12 },     { -12, 24 },  { -0.3125, 0.625 },    { 0, -0.3125 },
	{ 0, 0.3125 }, { 0, 0.625 }, { -0.10416, 0.20832 }, { -2.5, 5 },
};

static const struct rate *rate_of(const struct chip *chip, int n)
{
	const struct rate *rate = &rates[CONV_RATE(chip->registers[ADC_CONFIG(n)])];

	return rate->conversion ? rate : &rates[1];
}

void chip_write_adc_config(struct chip *chip, int n, uint16_t value)
{
	bool converted = chip->adc.busy && (chip->adc.channels & BIT(n));

	if (converted && value != chip->registers[ADC_CONFIG(n)])
		chip_broke_rule(chip, "channel %d: measurement changed while the ADC is busy", n);
	if (!rates[CONV_RATE(value)].conversion || CONV_MUX(value) > MUX_GROUND)
		chip_broke_rule(chip, "channel %d: a reserved ADC rate or input", n);
	chip->registers[ADC_CONFIG(n)] = value;
}

/* A wrong setting counts once for each start of the ADC, and not at every conversion. */
static void check_conversion(struct chip *chip, int n)
{
	if (chip->adc.blamed & BIT(n))
		return;
	if (!chip_has_reference(chip))
		chip_broke_rule(chip, "channel %d: a conversion without a reference", n);
	else if (chip_has_hart(chip, n) && !rate_of(chip, n)->rejects_hart)
		chip_broke_rule(chip, "channel %d: an ADC rate that lets the HART tones in", n);
	else
		return;
	chip->adc.blamed |= BIT(n);
}

/* Begin with the first channel of the sequence from @n on. Return: whether there is one. */
static bool convert_from(struct chip *chip, int n, bool first)
{
	struct chip_adc *adc = &chip->adc;
	const struct rate *rate;

	while (n < CHIP_CHANNELS && !(adc->channels & BIT(n)))
		n++;
	if (n == CHIP_CHANNELS)
		return false;

	rate = rate_of(chip, n);
	adc->channel = n;
	adc->done_at = chip->now + rate->conversion;
	if (first)
		adc->done_at += rate->pipeline;
	else if (adc->channels != BIT(n))
		adc->done_at += rate->switching;
	check_conversion(chip, n);
	return true;
}

static bool starts(uint16_t control)
{
	return CONV_SEQ(control) == SEQ_SINGLE || CONV_SEQ(control) == SEQ_CONTINUOUS;
}

/* A stop takes effect at the end of the sequence. */
void chip_write_adc_control(struct chip *chip, int unused, uint16_t value)
{
	uint16_t old = chip->registers[ADC_CONV_CTRL];
	bool goes_on = value == old && CONV_SEQ(value) == SEQ_CONTINUOUS;
	struct chip_adc *adc = &chip->adc;

	if (adc->busy && ((value ^ old) & CONV_EN))
		chip_broke_rule(chip, "the set of channels changed while the ADC is busy");
	else if (adc->busy && starts(value) && !goes_on)
		chip_broke_rule(chip, "a start while the ADC is busy");
	if (value & DIAG_EN)
		chip_broke_rule(chip, "diagnostic conversions are not simulated");

	chip->registers[ADC_CONV_CTRL] = value;
	if (!starts(value))
		return;
	adc->ready = false;
	if (adc->busy)
		return;
	*adc = (struct chip_adc){ .channels = value & CONV_EN };
	/* A start that missed a reset is excused for as long as it runs. */
	if (chip->surprised)
		adc->blamed = CONV_EN;
	adc->busy = convert_from(chip, 0, true);
}

static double input_volts(const struct chip *chip, int n)
{
	const struct chip_channel *channel = &chip->channels[n];
	bool tones = channel->sender.sending || channel->receiver.carrier;
	double tone = 0;

	if (tones && !rate_of(chip, n)->rejects_hart)
		tone = sin((double)random());

	switch (CONV_MUX(chip->registers[ADC_CONFIG(n)])) {
	case MUX_TERMINAL:
		return channel->analog.volts + tone * TONE_VOLTS;
	case MUX_SHUNT:
		return (channel->analog.ma + tone * TONE_MA) * SHUNT_KOHM;
	default:
		return 0;
	}
}

/* An input that sits at the very end of its range counts as beyond it, as 0 mA may. */
static uint32_t convert(struct chip *chip, int n)
{
	int range = CONV_RANGE(chip->registers[ADC_CONFIG(n)]);
	double code = (input_volts(chip, n) - ranges[range].zero) / ranges[range].span * ADC_CODES;

	if (!chip_has_reference(chip))
		return random() % ADC_CODES;
	if (code > 0 && code < ADC_CODES - 1)
		return lround(code);
	chip->registers[ALERT_STATUS] |= ADC_ERR;
	return code > 0 ? ADC_CODES - 1 : 0;
}

static void publish(struct chip *chip, int n, unsigned int count)
{
	chip->registers[ADC_RESULT_UPR(n)] = chip->adc.results[n] >> 16 | count % 4 << 8;
	chip->registers[ADC_RESULT(n)] = chip->adc.results[n];
	chip->adc.ready = true;
}

void chip_run_adc(struct chip *chip)
{
	uint16_t control = chip->registers[ADC_CONV_CTRL];
	struct chip_adc *adc = &chip->adc;
	uint32_t config, code;
	int n = adc->channel;

	if (!adc->busy || chip->now < adc->done_at)
		return;

	config = chip->registers[ADC_CONFIG(n)];
	code = convert(chip, n);
	adc->results[n] = CONV_MUX(config) << 29 | CONV_RANGE(config) << 26 | code;
	chip->registers[LAST_ADC_RESULT_UPR] = n << 8 | code >> 16;
	chip->registers[LAST_ADC_RESULT] = code;
	if (control & ADC_RDY_CTRL)
		publish(chip, n, adc->count + 1);
	if (convert_from(chip, n + 1, false))
		return;

	adc->count++;
	for (n = 0; n < CHIP_CHANNELS; n++) {
		if (adc->channels & BIT(n))
			publish(chip, n, adc->count);
	}
	adc->busy = CONV_SEQ(control) == SEQ_CONTINUOUS && convert_from(chip, 0, false);
}

/* Each high half has an odd address, and its low half follows. */
uint16_t chip_read_result(struct chip *chip, unsigned int address)
{
	struct chip_adc *adc = &chip->adc;
	bool is_last = address == ADC_RESULT(31U - __builtin_clz(adc->channels | 1));

	if (is_last || (chip->registers[ADC_CONV_CTRL] & ADC_RDY_CTRL))
		adc->ready = false;
	if (address % 2) {
		adc->held = chip->registers[address + 1];
		return chip->registers[address];
	}
	if (chip->spi.last_read == address - 1)
		return adc->held;
	if (!chip->spi.missed)
		chip_broke_rule(chip, "a result's low half, read not directly after its high half");
	return chip->registers[address];
}
