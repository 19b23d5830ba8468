/* SPDX-License-Identifier: GPL-2.0 */
/* What every program here needs. */
#ifndef HART_UTIL_H
#define HART_UTIL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(a) (sizeof(a) / sizeof((a)[0]))
#endif
#define BIT(n)	       (1UL << (n))
#define __printf(a, b) __attribute__((format(printf, a, b)))
#define __noreturn     __attribute__((noreturn))

#define EXIT_USAGE     2
#define NSEC_PER_SEC   1000000000

/* Why something was refused, in words for the user. */
struct cause {
	char text[512];
};

size_t printable_length(const char *text);
__printf(2, 3) bool refuse(struct cause *why, const char *fmt, ...);
__printf(1, 2) __noreturn void usage_error(const char *fmt, ...);
__noreturn void usage_hint(void);
void *xcalloc(size_t count, size_t size);
void *xgrow(void *array, size_t count, size_t size);
int64_t now_us(void);
uint64_t realtime_ns(void);
const char *format_time(char *text, size_t size, uint64_t ns);
const char *format_now(char *text, size_t size);
int finish_output(int status);

#endif /* HART_UTIL_H */
