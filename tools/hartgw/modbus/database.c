// SPDX-License-Identifier: GPL-2.0
/* The registers. A block's first byte is the high byte of its first register. */

#include <string.h>

#include "modbus.h"

uint16_t registers[REGISTERS];

static uint16_t status[PORTS * STATUS_WORDS];
static int64_t copied_at[COPIES_MAX];

uint16_t *status_registers(size_t port)
{
	return status + port * STATUS_WORDS;
}

/*
 * The swap codes of 3.3.7. Each is a mask that is XORed into a byte's index. A last word that has
 * no partner can only swap its own two bytes.
 */
void swap_bytes(uint8_t *bytes, size_t size, long code)
{
	static const uint8_t masks[] = { 0, 2, 3, 1 };

	for (size_t i = 0; i < size / 2 * 2; i++) {
		size_t other = i ^ (masks[code] & (i < size / 4 * 4 ? 3 : 1));
		uint8_t byte = bytes[i];

		if (other > i) {
			bytes[i] = bytes[other];
			bytes[other] = byte;
		}
	}
}

/* Write @words registers. @bytes is cut short, or padded with zeros, to fit. */
void store(long address, long words, const uint8_t *bytes, size_t size, long swap)
{
	uint8_t block[256] = {};

	if (words <= 0)
		return;
	memcpy(block, bytes, size < sizeof(block) ? size : sizeof(block));
	swap_bytes(block, 2 * words, swap);
	for (long i = 0; i < words; i++)
		registers[address + i] = get_be(block + 2 * i, 2);
}

void fetch(long address, uint8_t *bytes, size_t size, long swap)
{
	const uint16_t *from = address < STATUS_BASE ? registers + address :
						       status + (address - STATUS_BASE);
	size_t words = (size + 1) / 2;
	uint8_t block[256];

	for (size_t i = 0; i < words; i++)
		put_be(block + 2 * i, from[i], 2);
	swap_bytes(block, 2 * words, swap);
	memcpy(bytes, block, size);
}

/* The ProLinx counts a row's delay in scans of its firmware. Here a scan is a millisecond. */
void copy_due(int64_t now)
{
	uint8_t bytes[200];

	for (size_t i = 0; i < config->num_copies; i++) {
		const struct copy *c = &config->copies[i];

		if (copied_at[i] && now - copied_at[i] < c->delay * 1000LL)
			continue;
		copied_at[i] = now;
		fetch(c->from, bytes, 2 * c->count, 0);
		store(c->to, c->count, bytes, 2 * c->count, c->swap);
	}
}

int64_t copy_made_at(size_t index)
{
	return copied_at[index];
}

/* After a reload, a changed row of the data map copies at once, without waiting for its delay. */
void copies_reload(const struct config *old)
{
	for (size_t i = 0; i < COPIES_MAX; i++) {
		if (memcmp(&old->copies[i], &config->copies[i], offsetof(struct copy, line)) != 0)
			copied_at[i] = 0;
	}
}
