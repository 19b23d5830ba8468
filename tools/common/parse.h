/* SPDX-License-Identifier: GPL-2.0 */
/* Values as people type them. */
#ifndef HART_PARSE_H
#define HART_PARSE_H

#include "util.h"

char *trim(char *text);
bool same_word(const char *a, const char *b);
bool same_unit(const char *text, const char *unit);
bool parse_integer(const char *text, long min, long max, long *value, struct cause *why);
bool parse_real(const char *text, double *value, const char **rest, struct cause *why);
bool parse_seconds(const char *text, double min, double max, double *seconds, struct cause *why);
bool parse_bool(const char *text, bool *value, struct cause *why);
bool parse_word(const char *text, const char *const *words, size_t count, int *index,
		struct cause *why);
bool parse_hex(const char *text, uint8_t *bytes, size_t size, size_t *length, struct cause *why);
bool parse_frame(const char *text, uint8_t *bytes, size_t size, size_t *length, struct cause *why);
char *format_hex(char *text, const uint8_t *bytes, size_t length);

#endif /* HART_PARSE_H */
