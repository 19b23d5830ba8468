/* SPDX-License-Identifier: GPL-2.0 */
/* One of hartsim's cards, without a plant around it. It shows none of the simulator's types. */
#ifndef UNIT_SIM_CARD_H
#define UNIT_SIM_CARD_H

#include <stdbool.h>
#include <stdint.h>

/* In place of a channel, for a key of the slot. */
#define SIM_SLOT (-1)

/* Channel 0 has a HART 7 device, and channel 1 one of HART 5. Return: the window. */
void *sim_card_start(unsigned int model);
void sim_card_stop(void);
void sim_card_scan(int64_t now_us);
/* Return: false if this model lacks the key, or refuses the value. */
bool sim_card_set(int channel, const char *key, const char *value);
long sim_card_get(int channel, const char *key);

#endif /* UNIT_SIM_CARD_H */
