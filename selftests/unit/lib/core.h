/* SPDX-License-Identifier: GPL-2.0 */
/* A card of the real core on the host: no files, no netlink, and a clock that tests move. */
#ifndef UNIT_CORE_H
#define UNIT_CORE_H

#include "core/core.h"

extern u64 clock_ns;
extern unsigned int notices[HART_ALARM_COUNT];

struct hart_card *core_card(const struct hart_model *model);
/* Move the clock, and run each timer at the moment that it is due. */
void core_advance(struct hart_card *card, u64 ns);
struct hart_request *core_submit(struct hart_channel *ch, struct hart_client *client,
				 const u8 *frame, size_t length, u32 timeout_ms);

#endif /* UNIT_CORE_H */
