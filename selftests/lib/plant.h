/* SPDX-License-Identifier: GPL-2.0 */
/* Steering hartsim from inside the guest. */
#ifndef SELFTESTS_PLANT_H
#define SELFTESTS_PLANT_H

#include "util.h"

bool plant_try(const char *line, char *answer, size_t size);

/* These end the process if the simulator refuses. An answer is valid until the next call. */
__printf(1, 2) void plant_set(const char *fmt, ...);
__printf(1, 2) const char *plant_text(const char *fmt, ...);
#define plant_get(...) strtol(plant_text(__VA_ARGS__), NULL, 0)

#endif /* SELFTESTS_PLANT_H */
