// SPDX-License-Identifier: GPL-2.0
/* Numbers in network byte order, which HART and Modbus both use. */

#include "bytes.h"

/* Return: the place after it. */
uint8_t *put_be(uint8_t *at, uint32_t value, int size)
{
	while (size--)
		*at++ = value >> 8 * size;
	return at;
}

uint32_t get_be(const uint8_t *at, int size)
{
	uint32_t value = 0;

	while (size--)
		value = value << 8 | *at++;
	return value;
}
