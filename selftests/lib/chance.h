/* SPDX-License-Identifier: GPL-2.0 */
/* Seeded chance, and how much of it: $HART_SEED, and $HART_ROUNDS for a soak. */
#ifndef SELFTESTS_CHANCE_H
#define SELFTESTS_CHANCE_H

#include <stdlib.h>
#include <unistd.h>

static inline long chance_seed(void)
{
	return atol(getenv("HART_SEED") ?: "1");
}

/* Return: 0 outside a soak. */
static inline long soak_rounds(void)
{
	return atol(getenv("HART_ROUNDS") ?: "0");
}

/* Each @stream is a sequence of its own. */
static inline void chance_start(unsigned int stream)
{
	srandom(chance_seed() * 1000 + stream);
}

/* Return: 0 to @n - 1. */
static inline unsigned int roll(unsigned int n)
{
	return random() % n;
}

/* A random moment, and not a wait for anything. */
static inline void dawdle(unsigned int most_ms)
{
	usleep(roll(most_ms * 1000));
}

#endif /* SELFTESTS_CHANCE_H */
