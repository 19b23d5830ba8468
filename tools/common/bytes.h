/* SPDX-License-Identifier: GPL-2.0 */
/* Numbers of @size bytes, with the most significant byte first. */
#ifndef HART_BYTES_H
#define HART_BYTES_H

#include <stdint.h>

uint8_t *put_be(uint8_t *at, uint32_t value, int size);
uint32_t get_be(const uint8_t *at, int size);

#endif /* HART_BYTES_H */
