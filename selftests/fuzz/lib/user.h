/* SPDX-License-Identifier: GPL-2.0 */
/* An open file on a channel of the real core, and what must hold for all that it is told. */
#ifndef FUZZ_USER_H
#define FUZZ_USER_H

#include "fuzz.h"
#include "unit/lib/core.h"

/* By then every request has ended. */
#define USER_TIMEOUT_MS 8000

/* Operands: a device, a command, and a block of data. Return: the request, if it was taken. */
const struct hart_request *user_submit(struct hart_channel *ch);
void user_cancel(struct hart_channel *ch);
/* @what is 0 to resume, 1 to suspend, 2 to rescan, and 3 to cancel. */
void user_control(struct hart_channel *ch, u8 what);
/* Fetch the results that wait. */
void user_fetch(struct hart_channel *ch);
void user_read_cache(struct hart_channel *ch);
void user_close(struct hart_channel *ch);

/* Operands: a setting and its value. Return: false if no channel could take that. */
bool input_setting(enum hart_setting *id, s32 *value);
/* Operands: a delimiter, the rest of a header up to the count, and a block. Return: its length. */
size_t input_frame(u8 *frame);
/* Operand: a block, which starts with the status. Return: the length of the reply to @request. */
size_t input_reply(u8 *frame, const u8 *request);

#endif /* FUZZ_USER_H */
