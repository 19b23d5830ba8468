/* SPDX-License-Identifier: GPL-2.0 */
/* Random cases for a property. HART_SEED chooses them, and is the first line of the output. */
#ifndef UNIT_SEED_H
#define UNIT_SEED_H

#include <kselftest_harness.h>

static inline unsigned int seed(void)
{
	return strtoul(getenv("HART_SEED") ?: "1", NULL, 0);
}

/* From @low to @high, with both. */
static inline long long between(long long low, long long high)
{
	return low + random() % (high - low + 1);
}

static inline bool one_in(long n)
{
	return random() % n == 0;
}

static inline void random_bytes(unsigned char *bytes, size_t count)
{
	/* Preambles and zeros are where the trouble is. */
	while (count--)
		*bytes++ = one_in(8) ? 0xff : one_in(8) ? 0 : random();
}

/* clang-format off */
FIXTURE(property) {};
/* clang-format on */

/* Before any failure, since a sanitizer's report ends a test without its teardown. */
static void __attribute__((constructor)) name_seed(void)
{
	ksft_print_msg("HART_SEED=%u\n", seed());
	fflush(stdout);
}

FIXTURE_SETUP(property)
{
	srandom(seed());
}

FIXTURE_TEARDOWN(property)
{
}

#define PROPERTY(name) TEST_F(property, name)

#endif /* UNIT_SEED_H */
