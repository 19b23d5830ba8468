/* SPDX-License-Identifier: GPL-2.0 */
/* A card of the real core on the host: no files, no netlink, and a clock that tests move. */
#ifndef UNIT_CORE_H
#define UNIT_CORE_H

#include "core/control/control.h"

extern u64 clock_ns;
/* How often each kind of alarm or notice has been raised. */
extern unsigned int notices[HART_ALARM_COUNT];
extern void (*on_record)(const u8 *frame, size_t length, u8 flags);
extern void (*on_handle)(u64 handle, enum hart_handle_step step);
/* Time passes in this while a caller waits for the card. */
extern void (*host_meanwhile)(void);

/* Its channels have every setting's default, whatever their models list, and are switched on. */
struct hart_card *core_card(const struct hart_model *model);
/* Undo what has been done with devm, as when a driver is unbound. */
void core_unbind(void);
/* Move the clock, and run each timer at the moment that it is due. */
void core_advance(struct hart_card *card, u64 ns);
struct hart_request *core_submit(struct hart_channel *ch, struct hart_client *client,
				 const u8 *frame, size_t length, u32 timeout_ms);
/* Return: the caller's request that the back end has now, or NULL. */
struct hart_request *core_request_out(const struct hart_channel *ch);

/* For a test that is the back end itself. It keeps the id of the attempt that was taken last. */
size_t core_take(struct hart_channel *ch, u8 *frame);
void core_end(struct hart_channel *ch, enum hart_outcome outcome);
void core_reply(struct hart_channel *ch, const u8 *frame, size_t length);

#endif /* UNIT_CORE_H */
