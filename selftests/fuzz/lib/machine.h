/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The kernel, as libhart meets it. hart0 is a modem with three of hartsim's devices, and
 * hart9 a card with one. Their addresses are 21 a0 00 00 01 to 04.
 */
#ifndef FUZZ_MACHINE_H
#define FUZZ_MACHINE_H

#include "fuzz.h"

struct machine {
	uint8_t gone; /* a bit for each channel */
	uint8_t lost; /* and for each device */
	unsigned int handles;
	unsigned int writes; /* requests and settings that could change something */
};

extern struct machine machine;

/*
 * End the oldest request that runs. Without @data, its device gives the reply.
 * Return: the file that has become readable, or -1.
 */
int machine_finish(unsigned int result, const uint8_t *data, size_t count);
/* Take a channel away, or bring it back. */
void machine_plug(unsigned int channel, bool present);

#endif /* FUZZ_MACHINE_H */
