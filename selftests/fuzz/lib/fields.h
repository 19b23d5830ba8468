/* SPDX-License-Identifier: GPL-2.0 */
/* What must hold for any frame that libhart decodes. */
#ifndef FUZZ_FIELDS_H
#define FUZZ_FIELDS_H

#include "unit/lib/libhart.h"

/* @frame is valid. Return: it decoded, to be freed. */
struct hart_message *decode_checked(const struct hart_catalog *catalog, const uint8_t *frame,
				    size_t length);
/* Is it UTF-8, with no control character but those in @allowed? */
bool is_plain_text(const char *text, const char *allowed);

#endif /* FUZZ_FIELDS_H */
