/* SPDX-License-Identifier: GPL-2.0 */
/*
 * analog/: a channel's input or output. That is its count and what the count means, the alarms that
 * follow from a sample, and an output's application watchdog.
 */
#ifndef HART_ANALOG_H
#define HART_ANALOG_H

#include "core/device/device.h"

/**
 * struct hart_sample_ops - where a card's samples go; IIO sets these
 * @cycle: the inputs have a new sample each. Returns how many of @cycles could not be stored.
 * @limit: the input has crossed its high or its low limit
 *
 * Both run under the card's lock, and take the same time however many readers there are.
 */
struct hart_sample_ops {
	unsigned int (*cycle)(struct hart_card *card, unsigned int cycles);
	void (*limit)(struct hart_channel *ch, enum hart_alarm kind);
};

/* scaling.c */
s32 hart_value_of(const struct hart_channel *ch, s32 raw);
s32 hart_count_of(const struct hart_channel *ch, s32 value);
void hart_channel_rescale(struct hart_channel *ch, s32 value);

/* input.c */
void hart_input_unlatch(struct hart_channel *ch, u64 alarms);
void hart_input_set_state(struct hart_channel *ch, enum hart_sample_state state);
void hart_input_forget(struct hart_channel *ch);
int hart_input_await_sample(struct hart_channel *ch);
bool hart_input_is_bad(const struct hart_channel *ch);

/* output.c */
s32 hart_output_value(const struct hart_channel *ch);
int hart_output_write(struct hart_channel *ch, s32 raw);
bool hart_output_may_be_live(const struct hart_channel *ch);
void hart_output_switched(struct hart_channel *ch);
void hart_output_arm(struct hart_channel *ch);
void hart_output_keep_armed(struct hart_channel *ch);
void hart_output_watchdog_changed(struct hart_channel *ch);
u64 hart_output_watchdog(struct hart_channel *ch, u64 now);

#endif /* HART_ANALOG_H */
