// SPDX-License-Identifier: GPL-2.0
/* How a modem receives: carrier, gaps, the frame monitor, and the way into the FIFO. */

#include <stdlib.h>
#include <sys/param.h>

#include "chip.h"
#include "registers.h"

#define CARRIER_DETECT_BITS 3
#define EXTENDED_BITS	    2

/* A character lasts no whole number of microseconds, so one that is missing seems a bit short. */
#define GAP_TIME	    (CHARACTERS(1) - 2)

enum {
	IN_PREAMBLE,
	IN_ADDRESS,
	IN_EXPANSION,
	IN_COMMAND,
	IN_COUNT,
	IN_DATA,
	IN_CHECK,
};

static bool can_hear(const struct chip *chip, int n)
{
	const struct chip_channel *channel = &chip->channels[n];
	bool talks = channel->sender.sending || chip->registers[HART_MCR(n)];

	if (talks && !(chip->registers[HART_CONFIG(n)] & MODEM_DUPLEX))
		return false;
	return chip_modem_on_loop(chip, n) && !channel->line.broken;
}

static void restart_monitor(struct chip_receiver *receiver)
{
	receiver->state = IN_PREAMBLE;
	receiver->preambles = 0;
}

/* Return: whether the character is the delimiter that starts a frame. */
static bool seek_frame(struct chip *chip, int n, uint8_t byte, bool damaged)
{
	struct chip_receiver *receiver = &chip->channels[n].receiver;
	bool wants_two = chip->registers[HART_CONFIG(n)] & FRM_MON_RX_PREMX2;
	bool is_delimiter = (byte & 7) == 1 || (byte & 7) == 2 || (byte & 7) == 6;
	int preambles = receiver->preambles;

	receiver->preambles = byte == 0xff && !damaged ? MIN(preambles + 1, 2) : 0;
	if (damaged || !is_delimiter || preambles < (wants_two ? 2 : chip->monitor_preambles))
		return false;

	receiver->state = IN_ADDRESS;
	receiver->left = byte & 0x80 ? 5 : 1;
	receiver->expansion = byte >> 5 & 3;
	receiver->gapped = false;
	chip_modem_event(chip, n, RX_SOM);
	return true;
}

/* Return: the event that this character of a frame completes, or 0. */
static uint16_t follow_frame(struct chip_receiver *receiver, uint8_t byte, bool damaged)
{
	switch (receiver->state) {
	case IN_COMMAND:
		receiver->state = IN_COUNT;
		return RX_CMD;
	case IN_COUNT:
		receiver->left = byte;
		receiver->state = byte ? IN_DATA : IN_CHECK;
		if (!damaged)
			return RX_BCNT;
		restart_monitor(receiver);
		return 0;
	case IN_CHECK:
		restart_monitor(receiver);
		return RX_EOM;
	}

	if (--receiver->left)
		return 0;
	receiver->state++;
	receiver->left = receiver->expansion;
	if (receiver->state == IN_EXPANSION && !receiver->expansion)
		receiver->state = IN_COMMAND;
	return 0;
}

/* Return: whether the monitor takes the character for a part of a frame. */
static bool monitor(struct chip *chip, int n, uint16_t word)
{
	struct chip_receiver *receiver = &chip->channels[n].receiver;
	bool damaged = word & (RFPE | RFFE);
	uint16_t event;

	if (receiver->state == IN_PREAMBLE)
		return seek_frame(chip, n, word, damaged);
	event = follow_frame(receiver, word, damaged);
	if (event && !receiver->gapped)
		chip_modem_event(chip, n, event);
	return true;
}

static void receive(struct chip *chip, int n, uint16_t word)
{
	struct chip_receiver *receiver = &chip->channels[n].receiver;
	uint16_t config = chip->registers[HART_CONFIG(n)];
	bool in_frame = !(config & FRM_MON_EN) || monitor(chip, n, word);

	if (receiver->last_end && chip->now - CHARACTERS(1) - receiver->last_end >= GAP_TIME)
		word |= RFGI;
	receiver->last_end = chip->now;
	receiver->gap_due = true;
	if (word & RFPE)
		chip_modem_event(chip, n, PARITY_ERR);
	if (word & RFFE)
		chip_modem_event(chip, n, FRAME_ERR);
	if ((in_frame || (config & RX_ALL_CHARS)) &&
	    !chip_fifo_push(chip, n, &receiver->fifo, word))
		chip_modem_event(chip, n, RX_OVERFLOW_ERR);
}

/* The modem needs a frame's first preamble to find the start bits, so that one may not arrive. */
static void demodulate(struct chip *chip, int n, const struct character *character)
{
	const struct line *line = &chip->channels[n].line;
	bool is_first = !line->last_from_host && character->at == line->last_start + CHARACTERS(1);
	long fate = is_first ? chip->first_preamble : PREAMBLE_KEPT;

	if (fate == PREAMBLE_ANY)
		fate = PREAMBLE_KEPT + random() % 3;
	if (fate == PREAMBLE_DAMAGED)
		receive(chip, n, RFFE | (uint8_t)(0xff << (1 + random() % 7)));
	else if (fate == PREAMBLE_KEPT)
		receive(chip, n, character->byte | (character->bad_parity ? RFPE : 0));
}

static void judge_gap(struct chip *chip, int n)
{
	struct chip_receiver *receiver = &chip->channels[n].receiver;
	int64_t next_start = port_next(&chip->channels[n].line.host_port) - CHARACTERS(1);

	if (!receiver->gap_due || chip->now < receiver->last_end + CHARACTERS(1))
		return;
	receiver->gap_due = false;
	if (can_hear(chip, n) && next_start - receiver->last_end < GAP_TIME)
		return;

	chip_modem_event(chip, n, GAP_ERR);
	receiver->gapped = true;
	if (chip->registers[HART_CONFIG(n)] & FRM_MON_RST_GAP)
		restart_monitor(receiver);
}

/* Return: when the carrier of the line's latest frame is detected. */
static int64_t carrier_from(const struct chip *chip, int n)
{
	const struct line *line = &chip->channels[n].line;
	int bits = CARRIER_DETECT_BITS;

	if (line->last_from_host)
		return CHIP_NEVER;
	if (chip->registers[HART_CONFIG(n)] & CD_EXTD_QUAL)
		bits += EXTENDED_BITS;
	return line->last_start + BIT_TIMES(bits);
}

static void detect_carrier(struct chip *chip, int n)
{
	struct chip_receiver *receiver = &chip->channels[n].receiver;
	const struct line *line = &chip->channels[n].line;
	uint16_t config = chip->registers[HART_CONFIG(n)];
	int edge = CD_EDGE_SEL(config);
	bool carrier;

	if (chip->now >= carrier_from(chip, n) && chip->now < line->last_end)
		receiver->carrier_until = line->last_end + BIT_TIMES(chip->carrier_hold_bits);
	carrier = chip->now < receiver->carrier_until && can_hear(chip, n);
	if (carrier == receiver->carrier)
		return;

	receiver->carrier = carrier;
	if (edge == EDGE_ANY || edge == (carrier ? EDGE_RISING : EDGE_FALLING))
		chip_modem_event(chip, n, CD_EDGE_DET);
	if (!carrier && (config & FRM_MON_RST_CD))
		restart_monitor(receiver);
}

void chip_run_receiver(struct chip *chip, int n)
{
	static struct character batch[PORT_QUEUE];
	size_t count = line_get(&chip->channels[n].line, batch, chip->now);

	for (size_t i = 0; i < count && can_hear(chip, n); i++)
		demodulate(chip, n, &batch[i]);
	judge_gap(chip, n);
	detect_carrier(chip, n);
}

/* Return: when chip_run_receiver() next has something to do. */
int64_t chip_receiver_next(const struct chip *chip, int n)
{
	const struct chip_receiver *receiver = &chip->channels[n].receiver;
	int64_t next = line_next(&chip->channels[n].line), rise = carrier_from(chip, n);

	if (rise > chip->now && chip->channels[n].line.last_end > rise)
		next = MIN(next, rise);
	if (receiver->carrier)
		next = MIN(next, receiver->carrier_until);
	if (receiver->gap_due)
		next = MIN(next, receiver->last_end + CHARACTERS(1));
	return next;
}
