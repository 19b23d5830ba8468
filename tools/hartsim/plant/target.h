/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The names of things: R, R.S, R.S.C and R.S.C.D; lineN and lineN.D; chipN, chipN.C and chipN.C.D;
 * serverN and serverN.D.
 */
#ifndef HARTSIM_TARGET_H
#define HARTSIM_TARGET_H

#include "plant.h"

enum {
	RACK,
	SLOT,
	DEVICE,
	DEPTHS,
	LINE = DEPTHS,
	CHIP,
	LOOP,
	SERVER,
	KINDS
};

struct target {
	int depth; /* what the name stands for: one of the kinds */
	long numbers[DEPTHS]; /* of the rack, the slot and the channel */
	long drop; /* which device of a multidrop loop */
	struct rack *rack;
	struct slot *slot;
	struct chip *chip;
	struct line *line; /* also a chip's loop */
	struct server *server;
	struct member *member;
	struct device *device;
};

extern const char *const target_kinds[KINDS];

bool target_is(const char *name, int kind);
bool target_resolve(struct plant *plant, const char *name, struct target *t, struct cause *why);

#endif /* HARTSIM_TARGET_H */
