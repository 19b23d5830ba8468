/* SPDX-License-Identifier: GPL-2.0 */
/* One slot of a rack on the host, with the real core and the real driver of its card. */
#ifndef UNIT_RACK_H
#define UNIT_RACK_H

#include "core.h"
#include "host-device.h"
#include "rack/slot.h"

extern struct hart_slot rack_slot;

/* Time passes in this while a caller waits for the card. It calls rack_serve(). */
extern void (*rack_meanwhile)(void);

/* Bind the driver of @model to a window. Return: NULL if it will not have the card. */
struct hart_card *rack_bind(void *window, u16 model);
void rack_unbind(void);
/* One pass of the rack's thread. */
void rack_serve(void);
/* As core_advance(), whether or not a driver is bound. */
void rack_advance(u64 ns);

#endif /* UNIT_RACK_H */
