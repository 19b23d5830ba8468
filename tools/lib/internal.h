/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef LIBHART_INTERNAL_H
#define LIBHART_INTERNAL_H

#include "hart.h"

#define ARRAY_SIZE(a)	 (sizeof(a) / sizeof((a)[0]))

#define DELIMITER_LONG	 0x80
#define ADDRESS_MASK	 0x3f /* of the first byte: all but the master and burst bits */
#define COMMAND_EXTENDED 31
#define CLASS_FOLDER	 "/sys/class/hart"
#define SELECTOR_SIZE	 (2 * HART_ADDRESS_SIZE + 1)

struct hart_chan {
	int fd;
	unsigned int minor;
	char name[16];
	char selector[SELECTOR_SIZE]; /* what followed "@" */
	bool writable;
	struct hart_info info;
};

/* Most significant byte first. */
static inline uint32_t get_big(const uint8_t *bytes, size_t size)
{
	uint32_t value = 0;

	while (size--)
		value = value << 8 | *bytes++;
	return value;
}

/* Return: the N of "hartN", or -1. */
long hart_number_in(const char *name);
/* A selector is a poll address, or the ten hex digits of a long address. An empty one takes any. */
const char *hart_selector_in(const char *name);
bool hart_selects(const char *selector, const struct hart_identity *id);
/* Tell hart_strerror() what was not found. @cause must last. Return: -ENOENT. */
int hart_missing(const char *cause);
const char *hart_served_result_text(enum hart_result result);
const char *hart_served_diagnosis_text(enum hart_diagnosis diagnosis);
/* As strtod() in the C locale. */
double hart_strtod(const char *text, char **end);

#endif /* LIBHART_INTERNAL_H */
