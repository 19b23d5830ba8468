/* SPDX-License-Identifier: GPL-2.0 */
/* Between gateway-clients.c and gateway-kernel.c. */
#ifndef UNIT_GATEWAY_HEX_H
#define UNIT_GATEWAY_HEX_H

#include <stddef.h>
#include <stdint.h>

/* Valid until the next call. */
const char *hex_of(const uint8_t *bytes, size_t length);
/* This fills in the byte count, and adds the check byte. Return: the length. */
size_t frame_of(uint8_t *frame, const char *hex);

#endif /* UNIT_GATEWAY_HEX_H */
