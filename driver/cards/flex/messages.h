/* SPDX-License-Identifier: GPL-2.0 */
/* What messages.c, which sends to the module, shares with responses.c, which reads its answers. */
#ifndef FLEX_MESSAGES_H
#define FLEX_MESSAGES_H

#include "flex.h"

/*
 * Table D.1: each access group has a grant (its lock), a status, the loops' status, and ten
 * buffers. The manual calls each of these an assembly.
 */
#define ATTR_GRANT(g)	   (0x68 + 13 * (g))
#define ATTR_STATUS(g)	   (ATTR_GRANT(g) + 1)
#define ATTR_LOOPS(g)	   (ATTR_GRANT(g) + 2)
#define ATTR_BUFFER(g, n)  (ATTR_GRANT(g) + 3 + (n))
#define ASSEMBLY_BUFFER(g) (12 + 13 * (g))

/* The sizes of a group's buffers. */
static const u8 flex_buffers[] = { 100, 70, 56, 42, 32, 24, 18, 14, 12, 8 };

#define LOOPS_SIZE    16
#define RESUBMIT_TIME HART_MSEC(100)

/* messages.c */
void flex_end(struct flex_channel *ch, enum hart_outcome outcome);
unsigned int flex_outstanding(const struct flex_card *card);
struct flex_channel *flex_by_handle(struct flex_card *card, u8 handle);
void flex_module_answered(struct flex_card *card, const struct hart_frame *reply, u64 now);
unsigned int flex_wanted_group(const struct flex_card *card);

#endif /* FLEX_MESSAGES_H */
