/* SPDX-License-Identifier: GPL-2.0 */
/* One slot of a rack on the host, with the real core and the real driver of its card. */
#ifndef UNIT_RACK_H
#define UNIT_RACK_H

#include "core.h"
#include "rack/slot.h"

extern struct hart_slot rack_slot;

/* What an IIO buffer has got since rack_start_buffer(), and what it has missed. */
extern unsigned int rack_samples;
#define rack_samples_missed (rack_slot.card->counters[HART_COUNT_CARD_SAMPLES_LOST])
void rack_start_buffer(void);

/* Bind the driver of @model to a window. Return: NULL if it will not have the card. */
struct hart_card *rack_bind(void *window, u16 model);
void rack_unbind(void);
/* One pass of the rack's thread. */
void rack_serve(void);
/* As core_advance(), whether or not a driver is bound. */
void rack_advance(u64 ns);

#endif /* UNIT_RACK_H */
