/* SPDX-License-Identifier: GPL-2.0 */
/* Processes that keep every interface of every back end busy, and check what they get. */
#ifndef SELFTESTS_LOAD_H
#define SELFTESTS_LOAD_H

#include "ledger.h"
#include "listener.h"

/* The load writes these two values, in uA, to this channel of each output card. */
#define LOAD_OUTPUT 3
#define LOAD_LOW    8000
#define LOAD_HIGH   16000

/* Shared between the processes. */
struct load {
	bool stop;
	bool calm; /* only pass-through and the listener go on */
	bool of_chips; /* it is on the chips alone, or else on all the other back ends */
	struct ledger ledgers[BACKENDS];
	struct listener listener;
	long calls;
	long attributes;
	long samples;
};

struct load *load_start(bool of_chips);
/* Whether all its processes still run. One that finds a fault says so, and ends. */
bool load_sound(void);
/* Wait for one more control call, attribute and sample. Return: whether they came. */
bool load_makes_progress(void);
/* Return: whether all of them ended well. */
bool load_stop(struct load *load);

#endif /* SELFTESTS_LOAD_H */
