// SPDX-License-Identifier: GPL-2.0
/* The register map: what each register stores, shows and sets off. */

#include <stdlib.h>
#include <sys/param.h>

#include "chip.h"
#include "registers.h"

#define RESET_KEY_1	      0x15fa
#define RESET_KEY_2	      0xaf51
#define DAC_UPDATE_KEY	      0x1c7d
#define BROADCAST_RESET_KEY_1 0x1a78
#define BROADCAST_RESET_KEY_2 0xd203
#define BROADCAST_UPDATE_KEY  0x964e

#define EVENT_TIMER_HZ	      307200

/**
 * struct row - registers of one kind
 * @first: the address of the first
 * @count: how many there are
 * @stride: the step from one address to the next
 * @reset: their value after a reset
 * @writable: the bits that a write may have; 0 for a register that can only be read
 * @write: takes the write to the @n-th of them; without it, the value is stored
 */
struct row {
	uint8_t first;
	uint8_t count;
	uint8_t stride;
	uint16_t reset;
	uint16_t writable;
	void (*write)(struct chip *chip, int n, uint16_t value);
};

static void write_power(struct chip *chip, int n, uint16_t value)
{
	if (chip->adc.busy && value != chip->registers[PWR_OPTIM_CONFIG])
		chip_broke_rule(chip, "reference or buffers changed while the ADC is busy");
	if ((value & REF_EN) && !chip->internal_reference)
		chip_broke_rule(chip, "internal reference on, against an external one");
	chip->registers[PWR_OPTIM_CONFIG] = value;
}

/* A running timer takes on the new timeout, or stops. */
static void write_watchdog(struct chip *chip, int n, uint16_t value)
{
	bool running = chip->watchdog_at != CHIP_NEVER;

	chip->registers[WDT_CONFIG] = value;
	chip->watchdog_at = CHIP_NEVER;
	if (running)
		chip_feed_watchdog(chip);
}

static void clear_alerts(struct chip *chip, int n, uint16_t value)
{
	chip->registers[ALERT_STATUS] &= ~value;
	if (value & RESET_OCCURRED)
		chip->surprised = false;
}

/* The supplies' register comes directly before those of the channels. */
static void clear_causes(struct chip *chip, int n, uint16_t value)
{
	chip->registers[SUPPLY_ALERT_STATUS + n] &= ~value;
}

/* @n is 0 for CMD_KEY, and 1 for BROADCAST_CMD_KEY. */
static void write_key(struct chip *chip, int n, uint16_t value)
{
	static const struct {
		uint16_t reset_1, reset_2, update;
	} keys[] = {
		{ RESET_KEY_1, RESET_KEY_2, DAC_UPDATE_KEY },
		{ BROADCAST_RESET_KEY_1, BROADCAST_RESET_KEY_2, BROADCAST_UPDATE_KEY },
	};
	bool after_first_key = chip->spi.last_write == ((CMD_KEY + n + 0U) << 16 | keys[n].reset_1);

	if (value == keys[n].update) {
		for (int channel = 0; channel < CHIP_CHANNELS; channel++)
			chip_load_dac(chip, channel);
	} else if (value == keys[n].reset_2) {
		if (after_first_key)
			chip_reset(chip, true);
		else if (!chip->spi.missed)
			chip_broke_rule(chip, "the second reset key, not directly after the first");
	} else if (value != keys[n].reset_1) {
		chip_broke_rule(chip, "the unknown command key 0x%04x", value);
	}
}

/* The second part of the map, from HART_ALERT_STATUS(0) to the last modem's, goes to modem.c. */
static const struct row map[] = {
	{ NOP, 1, 1 },
	{ CH_FUNC_SETUP(0), 4, 12, 0, 0x000f, chip_write_function },
	{ ADC_CONFIG(0), 4, 12, 0x0100, 0x0f77, chip_write_adc_config },
	{ DIN_CONFIG0(0), 4, 12, 0x000b, 0xffdf },
	{ DIN_CONFIG1(0), 4, 12, 0x0049, 0x07ff },
	{ OUTPUT_CONFIG(0), 4, 12, 0, 0xdfff, chip_write_output_config },
	{ RTD_CONFIG(0), 4, 12, 0x0001, 0x000f },
	{ FET_LKG_COMP(0), 4, 12, 0, 0x0001 },
	{ DO_EXT_CONFIG(0), 4, 12, 0x1700, 0xffff },
	{ I_BURNOUT_CONFIG(0), 4, 12, 0, 0xffff },
	{ DAC_CODE(0), 4, 12, 0, 0xffff, chip_write_dac },
	{ DAC_ACTIVE(0), 4, 12 },
	{ GPIO_CONFIG, 6, 1, 0x0008, 0x00ff },
	{ PWR_OPTIM_CONFIG, 1, 1, 0, 0x3fff, write_power },
	{ ADC_CONV_CTRL, 1, 1, 0, 0x3fff, chip_write_adc_control },
	{ DIAG_ASSIGN, 1, 1, 0, 0xffff },
	{ WDT_CONFIG, 1, 1, 0x0009, 0x001f, write_watchdog },
	{ DIN_COMP_OUT, 1, 1 },
	{ ALERT_STATUS, 1, 1, RESET_OCCURRED, 0xffff, clear_alerts },
	{ LIVE_STATUS, SUPPLY_ALERT_STATUS - LIVE_STATUS, 1 },
	{ SUPPLY_ALERT_STATUS, 5, 1, 0, 0xffff, clear_causes },
	{ ALERT_MASK, 1, 1, 0, 0xff3c },
	{ SUPPLY_ALERT_MASK, 5, 1, 0, 0x007f },
	{ READ_SELECT, 1, 1, 0, 0x00ff },
	{ BURST_READ_SEL, 1, 1, 0xffff, 0xffff },
	{ THERM_RST, 1, 1, 0, 0x0001 },
	{ CMD_KEY, 2, 1, 0, 0xffff, write_key },
	{ SCRATCH, 4, 1, 0, 0xffff },
	{ GENERIC_ID, 1, 1 },
	{ SILICON_REV, 1, 1, 0x0002 },
	{ SILICON_ID, 2, 1 },

	{ HART_ALERT_STATUS(0), 4, 16, 0, 0xffff },
	{ HART_RX(0), 4, 16 },
	{ HART_TX(0), 4, 16, 0, 0x00ff },
	{ HART_FCR(0), 4, 16, 0x08c1, 0x1fff },
	{ HART_MCR(0), 4, 16, 0, 0x0001 },
	{ HART_RFC(0), 4, 16 },
	{ HART_TFC(0), 4, 16 },
	{ HART_ALERT_MASK(0), 4, 16, HART_ALERT_SOURCES, HART_ALERT_SOURCES },
	{ HART_CONFIG(0), 4, 16, 0x0c30, 0x3fff },
	{ HART_TX_PREM(0), 4, 16, 0x0005, 0x001f },
	{ HART_EVDET(0), 4, 16 },
	{ HART_CH_RESET(0), 4, 16, 0, 0x0001 },

	{ HART_GPIO_IF_CONFIG, 1, 1, 0, 0x000f },
	{ HART_GPIO_MON_CONFIG, 4, 1, 0, 0xffff },
};

static const struct row *row_of(unsigned int address)
{
	static const struct row *rows[CHIP_REGISTERS];

	if (rows[NOP])
		return rows[address];
	for (const struct row *row = map; row < map + ARRAY_SIZE(map); row++) {
		for (int n = 0; n < row->count; n++)
			rows[row->first + n * row->stride] = row;
	}
	return rows[address];
}

static int index_in(const struct row *row, unsigned int address)
{
	return (int)(address - row->first) / row->stride;
}

bool chip_has_register(unsigned int address)
{
	return row_of(address);
}

void chip_reset_registers(struct chip *chip, unsigned int first, unsigned int last)
{
	for (unsigned int address = first; address <= last; address++)
		chip->registers[address] = row_of(address) ? row_of(address)->reset : 0;
}

static uint16_t alert_status(const struct chip *chip)
{
	const uint16_t *registers = chip->registers;
	uint16_t status = registers[ALERT_STATUS];

	if (registers[SUPPLY_ALERT_STATUS] & ~registers[SUPPLY_ALERT_MASK])
		status |= SUPPLY_ERR;
	for (int n = 0; n < CHIP_CHANNELS; n++) {
		uint16_t unmasked = HART_ALERT_SOURCES & ~registers[HART_ALERT_MASK(n)];

		if (registers[CHANNEL_ALERT_STATUS(n)] & ~registers[CHANNEL_ALERT_MASK(n)])
			status |= CHANNEL_ALERT(n);
		if (chip_modem_status(chip, n) & unmasked)
			status |= HART_ALERT(n);
	}
	return status;
}

/* Return: whether the chip asserts its ALERT pin. */
bool chip_alerts(const struct chip *chip)
{
	return alert_status(chip) & ~chip->registers[ALERT_MASK];
}

static uint16_t live_status(const struct chip *chip)
{
	uint16_t status = 0;

	if (chip->supply_low)
		status |= SUPPLY_STATUS;
	if (chip->adc.busy)
		status |= ADC_BUSY;
	if (chip->adc.ready)
		status |= ADC_DATA_RDY;
	if (chip->hot)
		status |= TEMP_ALERT_STATUS;
	for (int n = 0; n < CHIP_CHANNELS; n++) {
		if (chip_trouble(chip, n))
			status |= ANALOG_IO_STATUS(n);
	}
	return status;
}

static uint16_t peek_modem(const struct chip *chip, const struct row *row, int n)
{
	const struct chip_receiver *receiver = &chip->channels[n].receiver;
	int64_t since_event = receiver->event_at ? chip->now - receiver->event_at : 0;

	switch (row->first) {
	case HART_ALERT_STATUS(0):
		return chip_modem_status(chip, n);
	case HART_RX(0):
		return receiver->fifo.words[receiver->fifo.first];
	case HART_RFC(0):
		return receiver->fifo.count;
	case HART_TFC(0):
		return chip->channels[n].sender.fifo.count;
	case HART_EVDET(0):
		return MIN(since_event * EVENT_TIMER_HZ / 1000000, UINT16_MAX);
	default:
		return chip->registers[row->first + n * row->stride];
	}
}

static bool is_modem_register(unsigned int address)
{
	return address >= HART_ALERT_STATUS(0) && address < HART_GPIO_IF_CONFIG;
}

/* Return: a register's contents, without the effects of a read. */
uint16_t chip_peek(const struct chip *chip, unsigned int address)
{
	const struct row *row = row_of(address);
	int n = row ? index_in(row, address) : 0;

	if (row && is_modem_register(address))
		return peek_modem(chip, row, n);
	if (address == ALERT_STATUS)
		return alert_status(chip);
	if (address == LIVE_STATUS)
		return live_status(chip);
	if (address == GENERIC_ID)
		return chip->identity;
	if (row && row->first == DAC_ACTIVE(0))
		return chip_dac_code(chip, n);
	if (row && row->first == OUTPUT_CONFIG(0) &&
	    chip->now >= chip->channels[n].analog.settled_at)
		return chip->registers[address] | HART_COMPL_SETTLED;
	return chip->registers[address];
}

static uint16_t pop_character(struct chip *chip, int n)
{
	struct chip_fifo *fifo = &chip->channels[n].receiver.fifo;

	if (fifo->count)
		return chip_fifo_pop(fifo);
	/* If the frame that selects another register is dropped, the FIFO stays selected. */
	if (!chip->spi.missed)
		chip_broke_rule(chip, "channel %d: read of an empty receive FIFO", n);
	return random() & 0x0fff;
}

uint16_t chip_read(struct chip *chip, unsigned int address)
{
	const struct row *row = row_of(address);
	bool is_result = (address >= ADC_RESULT_UPR(0) && address < ADC_DIAG_RESULT) ||
			 address == LAST_ADC_RESULT_UPR || address == LAST_ADC_RESULT;
	uint16_t value;

	if (row && row->first == HART_RX(0))
		value = pop_character(chip, index_in(row, address));
	else if (is_result)
		value = chip_read_result(chip, address);
	else
		value = chip_peek(chip, address);
	chip->spi.last_read = address;
	chip->spi.missed = false;
	return value;
}

void chip_write(struct chip *chip, unsigned int address, uint16_t value)
{
	const struct row *row = row_of(address);

	if (address == NOP && !value)
		return;
	if (!row || !row->writable) {
		chip_broke_rule(chip, "write to the %s register 0x%02x",
				row ? "read-only" : "reserved", address);
		return;
	}
	if (value & ~row->writable)
		chip_broke_rule(chip, "reserved bits in 0x%04x, written to register 0x%02x", value,
				address);
	value &= row->writable;
	chip->changed |= address != READ_SELECT;

	if (is_modem_register(address))
		chip_write_modem(chip, address, value);
	else if (row->write)
		row->write(chip, index_in(row, address), value);
	else
		chip->registers[address] = value;
}
