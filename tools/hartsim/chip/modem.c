// SPDX-License-Identifier: GPL-2.0
/* A channel's HART modem: its registers, its FIFOs, and how it sends. */

#include "chip.h"
#include "registers.h"

#define POWER_UP_TIME 50

static bool is_powered(const struct chip *chip, int n)
{
	return (chip->registers[HART_CONFIG(n)] & MODEM_PWRUP) &&
	       chip->now >= chip->channels[n].sender.powered_at;
}

/* Return: whether tones pass between the modem and the loop. */
bool chip_modem_on_loop(const struct chip *chip, int n)
{
	const struct chip_channel *channel = &chip->channels[n];

	return is_powered(chip, n) && chip_has_hart(chip, n) && !channel->analog.shut_down &&
	       !chip->supply_low;
}

/* An output passes the tones to its DAC only through the HART slew filter. */
static bool lacks_hart_slew(const struct chip *chip, int n)
{
	return chip_function(chip, n) == IOUT_HART &&
	       SLEW_EN(chip->registers[OUTPUT_CONFIG(n)]) != SLEW_HART_COMPL;
}

uint16_t chip_modem_status(const struct chip *chip, int n)
{
	const struct chip_channel *channel = &chip->channels[n];
	uint16_t status = chip->registers[HART_ALERT_STATUS(n)];
	size_t levels = chip->registers[HART_FCR(n)];

	if (channel->receiver.fifo.count >= RFTRIG(levels))
		status |= RX_FIFO_ALERT;
	if (channel->sender.fifo.count <= TFTRIG(levels))
		status |= TX_FIFO_ALERT;
	if (channel->receiver.carrier)
		status |= CD;
	return status | channel->receiver.state << FRM_MON_STATE_SHIFT;
}

/* Latch a status bit, and restart the event timer if that bit is its event. */
void chip_modem_event(struct chip *chip, int n, uint16_t event)
{
	static const uint16_t timed[] = { RX_EOM, RX_SOM, TX_COMPLETE, CD_EDGE_DET };
	uint16_t config = chip->registers[HART_CONFIG(n)];

	chip->registers[HART_ALERT_STATUS(n)] |= event;
	if ((config & FRM_MON_EN) && event == timed[EVENT_DET_SEL(config)])
		chip->channels[n].receiver.event_at = chip->now;
}

/* Return: whether there was room. With the FIFOs off, each holds one character. */
bool chip_fifo_push(struct chip *chip, int n, struct chip_fifo *fifo, uint16_t word)
{
	size_t depth = chip->registers[HART_FCR(n)] & FIFOEN ? CHIP_FIFO : 1;

	if (fifo->count >= depth)
		return false;
	fifo->words[(fifo->first + fifo->count++) % CHIP_FIFO] = word;
	return true;
}

uint16_t chip_fifo_pop(struct chip_fifo *fifo)
{
	uint16_t word = fifo->words[fifo->first];

	fifo->first = (fifo->first + 1) % CHIP_FIFO;
	fifo->count--;
	return word;
}

static void start_frame(struct chip *chip, int n, int64_t delay)
{
	struct chip_sender *sender = &chip->channels[n].sender;

	if (!is_powered(chip, n))
		chip_broke_rule(chip, "channel %d: sending before the modem has power", n);
	else if (!chip_has_hart(chip, n) || chip->now < chip->channels[n].analog.ready_at)
		chip_broke_rule(chip, "channel %d: sending without a started HART function", n);
	else if (lacks_hart_slew(chip, n))
		chip_broke_rule(chip, "channel %d: sending on an output without HART slew", n);

	sender->stuck = chip->registers[HART_MCR(n)] && !is_powered(chip, n);
	sender->sending = !sender->stuck;
	sender->flushed = false;
	sender->next_at = chip->now + delay;
	sender->preambles = chip->registers[HART_TX_PREM(n)];
}

/* If the host clears RTS in the middle of a frame, the rest of it stays in the FIFO. */
static void write_rts(struct chip *chip, int n, bool rts)
{
	struct chip_sender *sender = &chip->channels[n].sender;
	bool was_set = chip->registers[HART_MCR(n)];

	chip->registers[HART_MCR(n)] = rts;
	if (was_set && !rts) {
		sender->sending = false;
		sender->stuck = false;
	}
	if (was_set || !rts || sender->sending)
		return;

	chip_check_warning(chip, n);
	if (sender->old_alerts && !chip->spi.missed)
		chip_broke_rule(chip, "channel %d: RTS before the HART alerts are cleared", n);
	if (sender->fifo.count) {
		start_frame(chip, n, BIT_TIMES(1));
	} else {
		chip_broke_rule(chip, "channel %d: RTS with an empty send FIFO", n);
		sender->stuck = true;
	}
}

static void write_byte(struct chip *chip, int n, uint8_t byte)
{
	bool waits_for_rts = chip->registers[HART_CONFIG(n)] & TX_1B_AFTER_RTS;
	struct chip_sender *sender = &chip->channels[n].sender;

	if (sender->sending && sender->flushed && chip->registers[HART_TX_PREM(n)])
		chip_broke_rule(chip, "channel %d: a new frame before the emptied one is done", n);
	sender->flushed = false;
	/* An overflow concerns the receiver alone. */
	sender->old_alerts = chip->registers[HART_ALERT_STATUS(n)] & ~RX_OVERFLOW_ERR;
	if (!chip_fifo_push(chip, n, &sender->fifo, byte))
		chip_broke_rule(chip, "channel %d: a byte for a full send FIFO", n);
	if (!sender->sending && !sender->stuck && (chip->registers[HART_MCR(n)] || !waits_for_rts))
		start_frame(chip, n, 0);
}

static void write_fifo_control(struct chip *chip, int n, uint16_t value)
{
	struct chip_channel *channel = &chip->channels[n];

	if (value & TFCLR) {
		channel->sender.fifo.count = 0;
		channel->sender.flushed = true;
	}
	if (value & RFCLR)
		channel->receiver.fifo.count = 0;
	chip->registers[HART_FCR(n)] = value & ~(TFCLR | RFCLR);
}

static void write_config(struct chip *chip, int n, uint16_t value)
{
	struct chip_channel *channel = &chip->channels[n];

	if (value & ~chip->registers[HART_CONFIG(n)] & MODEM_PWRUP) {
		if (chip->now < channel->analog.settled_at)
			chip_broke_rule(chip, "channel %d: modem powered while not settled", n);
		channel->sender.powered_at = chip->now + POWER_UP_TIME;
	}
	if (!(value & FRM_MON_EN)) {
		channel->receiver.event_at = 0;
		channel->receiver.state = 0;
	}
	chip->registers[HART_CONFIG(n)] = value;
}

static void clear_alerts(struct chip *chip, int n, uint16_t value)
{
	chip->registers[HART_ALERT_STATUS(n)] &= ~value;
	chip->channels[n].sender.old_alerts &= ~value;
}

static void reset_modem(struct chip *chip, int n)
{
	chip_reset_registers(chip, HART_ALERT_STATUS(n), HART_EVDET(n));
	chip->channels[n].sender = (struct chip_sender){};
	chip->channels[n].receiver = (struct chip_receiver){};
}

void chip_write_modem(struct chip *chip, unsigned int address, uint16_t value)
{
	int n = (int)(address - HART_ALERT_STATUS(0)) / 16;
	unsigned int kind = address - 16 * n;

	if (kind == HART_CH_RESET(0) && value)
		reset_modem(chip, n);

	if (kind != HART_CH_RESET(0) && chip->registers[HART_CH_RESET(n)])
		chip_broke_rule(chip, "channel %d: a write to a modem that is held in reset", n);
	else if (kind == HART_ALERT_STATUS(0))
		clear_alerts(chip, n, value);
	else if (kind == HART_TX(0))
		write_byte(chip, n, value);
	else if (kind == HART_FCR(0))
		write_fifo_control(chip, n, value);
	else if (kind == HART_MCR(0))
		write_rts(chip, n, value);
	else if (kind == HART_CONFIG(0))
		write_config(chip, n, value);
	else
		chip->registers[address] = value;
}

/* A byte leaves the FIFO as its character begins. If there is none then, the frame is over. */
void chip_run_sender(struct chip *chip, int n)
{
	struct chip_sender *sender = &chip->channels[n].sender;
	uint16_t config = chip->registers[HART_CONFIG(n)];
	struct line *line = &chip->channels[n].line;
	uint8_t byte = 0xff;

	if (!sender->sending || chip->now < sender->next_at)
		return;
	if (!sender->fifo.count) {
		sender->sending = false;
		if (config & AUTO_CLR_RTS)
			chip->registers[HART_MCR(n)] = 0;
		chip_modem_event(chip, n, TX_COMPLETE);
		return;
	}

	if (sender->preambles)
		sender->preambles--;
	else
		byte = chip_fifo_pop(&sender->fifo);
	sender->next_at = chip->now + CHARACTERS(1);
	line->echo = config & MODEM_DUPLEX;
	if (chip_modem_on_loop(chip, n) && !lacks_hart_slew(chip, n))
		line_put(line, byte, chip->now);
}
