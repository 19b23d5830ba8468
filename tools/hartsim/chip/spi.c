// SPDX-License-Identifier: GPL-2.0
/* The frames on a chip select that up to four chips share, and their wired-or ALERT line. */

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "chip.h"
#include "registers.h"

#define FRAME_BYTES   5
#define BURST_BYTES   3
#define ADDRESS_BITS  0x30
#define ADDRESS_SHIFT 4

/* The first byte of a reply. */
#define REPLY_START   0x80
#define REPLY_ALERT   0x08
#define REPLY_HART    0x04
#define REPLY_CHANNEL 0x02
#define REPLY_READY   0x01

/* The remainder of the bytes and eight zeros, divided by x^8 + x^2 + x + 1. */
static uint8_t check_byte(const uint8_t *bytes, size_t length)
{
	unsigned int remainder = 0;

	for (size_t bit = 0; bit < 8 * (length + 1); bit++) {
		remainder <<= 1;
		if (bit < 8 * length)
			remainder |= bytes[bit / 8] >> (7 - bit % 8) & 1;
		if (remainder & 0x100)
			remainder ^= 0x107;
	}
	return remainder;
}

static bool on_bus(const struct chip *chip, long bus)
{
	return chip->present && chip->bus == bus;
}

static bool connected(const struct chip *chip)
{
	return chip->fault == CHIP_WORKS || chip->fault == CHIP_NOISE;
}

static bool is_receive_register(unsigned int address)
{
	return address < HART_GPIO_IF_CONFIG && (address & 0x8f) == HART_RX(0);
}

static void fill_with_junk(uint8_t *bytes, size_t length)
{
	for (size_t i = 0; i < length; i++)
		bytes[i] = random();
}

/* Return: whether this frame is to be damaged. @count is spoil-requests or spoil-replies. */
static bool spoils(const struct chip *chip, long *count)
{
	if (!*count)
		return chip->bit_errors && random() % 1000 < chip->bit_errors;
	--*count;
	return true;
}

/* Return: the bit of BURST_READ_SEL that a register depends on, or 0. */
static unsigned long burst_bit(unsigned int address)
{
	if (address < ALERT_STATUS || address > SUPPLY_ALERT_STATUS)
		return 0;
	if (address <= LIVE_STATUS)
		return BIT(address - ALERT_STATUS);
	if (address < ADC_DIAG_RESULT)
		return BIT(2 + (address - ADC_RESULT_UPR(0)) / 2);
	if (address < LAST_ADC_RESULT_UPR)
		return BIT(6 + address - ADC_DIAG_RESULT);
	return BIT(10 + (address - LAST_ADC_RESULT_UPR) / 2);
}

/* A burst always has both halves of the result at which it starts. */
static unsigned int next_in_burst(const struct chip *chip, unsigned int address)
{
	unsigned long enabled = chip->registers[BURST_READ_SEL] | burst_bit(address);

	if (is_receive_register(address))
		return address;
	do
		address = (address + 1) % CHIP_REGISTERS;
	while (!chip_has_register(address) || (burst_bit(address) & ~enabled));
	return address;
}

static uint8_t reply_flags(const struct chip *chip)
{
	uint16_t alerts = chip_peek(chip, ALERT_STATUS);
	uint8_t flags = REPLY_START | chip->address << ADDRESS_SHIFT;

	if (chip_alerts(chip))
		flags |= REPLY_ALERT;
	if (alerts & HART_ALERTS)
		flags |= REPLY_HART;
	if (alerts & CHANNEL_ALERTS)
		flags |= REPLY_CHANNEL;
	if (chip->adc.ready)
		flags |= REPLY_READY;
	return flags;
}

/* Shift out the selected register. The CRC of a later word of a burst covers that word alone. */
static void shift_out(struct chip *chip, uint8_t *reply, size_t length)
{
	unsigned int address = chip->registers[READ_SELECT] % CHIP_REGISTERS;
	uint8_t frame[FRAME_BYTES] = { reply_flags(chip), address };
	uint16_t value = chip->spi.latched ? chip->spi.value : chip_read(chip, address);

	chip->warned = true;
	chip->spi.selected = false;
	chip->spi.latched = false;
	frame[2] = value >> 8;
	frame[3] = value;
	frame[4] = check_byte(frame, 4);
	memcpy(reply, frame, MIN(length, FRAME_BYTES));

	for (size_t at = FRAME_BYTES; at + BURST_BYTES <= length; at += BURST_BYTES) {
		address = next_in_burst(chip, address);
		value = chip_read(chip, address);
		reply[at] = value >> 8;
		reply[at + 1] = value;
		reply[at + 2] = check_byte(reply + at, 2);
	}
}

/*
 * A chip starts to answer before it has the frame's address. So one with a selected register
 * answers the next frame, even if that is for another chip.
 */
static void answer(struct chip *chip, bool addressed, uint8_t *reply, size_t length)
{
	bool pops_again = addressed && chip->pop == POP_EVERY_FRAME &&
			  is_receive_register(chip->registers[READ_SELECT]);

	if (!connected(chip)) {
		if (addressed)
			memset(reply, chip->fault == CHIP_ABSENT ? 0 : 0xff, length);
		return;
	}
	if (chip->spi.selected || pops_again)
		shift_out(chip, reply, length);
	if (!addressed)
		return;
	if (chip->fault == CHIP_NOISE)
		fill_with_junk(reply, length);
	if (spoils(chip, &chip->spoil_replies))
		reply[random() % length] ^= 1 << random() % 8;
}

static void select_register(struct chip *chip)
{
	unsigned int address = chip->registers[READ_SELECT] % CHIP_REGISTERS;

	if (!chip_has_register(address))
		chip_broke_rule(chip, "read of the reserved register 0x%02x", address);
	chip->spi.selected = true;
	if (is_receive_register(address))
		chip->spi.latched = chip->pop == POP_ON_SELECT;
	else
		chip->spi.latched = chip->latch == LATCH_ON_SELECT;
	if (chip->spi.latched)
		chip->spi.value = chip_read(chip, address);
}

static bool well_formed(struct chip *chip, const uint8_t *request, size_t length)
{
	if (length < FRAME_BYTES || (length - FRAME_BYTES) % BURST_BYTES)
		chip_broke_rule(chip, "a frame of %zu bytes", length);
	else if (request[4] != check_byte(request, 4))
		chip_broke_rule(chip, "a frame with a wrong CRC");
	else if (request[0] & ~ADDRESS_BITS)
		chip_broke_rule(chip, "reserved bits in the first byte of a frame");
	else if (length > FRAME_BYTES && request[1] != NOP)
		chip_broke_rule(chip, "a write during a burst read");
	else
		return true;
	return false;
}

/* The CRC finds every single flipped bit, so a spoiled request is always dropped. */
static void hear(struct chip *chip, const uint8_t *request, size_t length)
{
	bool spoiled = connected(chip) && spoils(chip, &chip->spoil_requests);
	uint16_t value;

	chip->spi.missed |= spoiled || !connected(chip);
	if (!connected(chip))
		return;
	if (chip->frames && chip->now - chip->heard_at > chip->silence)
		chip->silence = (long)(chip->now - chip->heard_at);
	chip->heard_at = chip->now;
	chip->frames++;
	if (chip->now < chip->awake_at) {
		chip_broke_rule(chip, "a frame within 1 ms of a reset");
		chip->registers[SUPPLY_ALERT_STATUS] |= CAL_MEM_ERR;
		chip->uncalibrated = true;
		return;
	}
	if (!well_formed(chip, request, length) || spoiled) {
		chip->registers[ALERT_STATUS] |= SPI_ERR;
		chip->spi.last_write = 0;
		return;
	}

	value = request[2] << 8 | request[3];
	chip_feed_watchdog(chip);
	chip_write(chip, request[1], value);
	chip->spi.last_write = request[1] << 16 | value;
	if (request[1] == READ_SELECT)
		select_register(chip);
}

/* One period of chip select. Where no chip has anything to say, @reply is junk. */
void chip_bus_transfer(struct chip *chips, long bus, const uint8_t *request, uint8_t *reply,
		       size_t length, int64_t now)
{
	bool broadcast = length > 1 && request[1] == BROADCAST_CMD_KEY;

	fill_with_junk(reply, length);
	for (struct chip *chip = chips; length && chip < chips + CHIPS; chip++) {
		bool addressed = (request[0] & ADDRESS_BITS) >> ADDRESS_SHIFT == chip->address;

		if (!on_bus(chip, bus))
			continue;
		chip_run(chip, now);
		answer(chip, addressed, reply, length);
		if (addressed || broadcast)
			hear(chip, request, length);
	}
}

/* Return: whether any chip of the bus pulls the ALERT line low. */
bool chip_bus_alert(struct chip *chips, long bus, int64_t now)
{
	bool asserted = false;

	for (struct chip *chip = chips; chip < chips + CHIPS; chip++) {
		if (!on_bus(chip, bus))
			continue;
		chip_run(chip, now);
		asserted |= connected(chip) && chip_alerts(chip);
	}
	return asserted;
}

/* Return: when chip_bus_alert() should next be called. */
int64_t chip_bus_next(const struct chip *chips, long bus)
{
	int64_t next = CHIP_NEVER;

	for (const struct chip *chip = chips; chip < chips + CHIPS; chip++) {
		int64_t own = on_bus(chip, bus) ? chip_next(chip) : CHIP_NEVER;

		next = MIN(next, own);
	}
	return next;
}
