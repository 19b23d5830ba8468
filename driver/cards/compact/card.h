/* SPDX-License-Identifier: GPL-2.0 */
/* A 1769sc module in a rack: what its models have in common. */
#ifndef COMPACT_CARD_H
#define COMPACT_CARD_H

#include "control.h"
#include "rack/slot.h"

#define COMPACT_ERROR_MASK GENMASK(11, 0)

/* clang-format off */
#define COMPACT_SETTINGS								\
	{ HART_SET_ANALOG_ONLY }, { HART_SET_RANGE }, { HART_SET_FORMAT },		\
	{ HART_SET_HANDLE_TIMEOUT, HART_SHARE_CARD },					\
	{ HART_SET_PASS_THROUGH_SCHEME, HART_SHARE_CARD },				\
	{ HART_SET_VARIABLE_COUNT }, { HART_SET_VARIABLE_CODE0 },			\
	{ HART_SET_VARIABLE_CODE0 + 1 },						\
	{ HART_SET_VARIABLE_CODE0 + 2 }, { HART_SET_VARIABLE_CODE0 + 3 }

#define COMPACT_MODEL								\
	.max_devices = 1, .stale_ms = COMPACT_STALE_MS,				\
	.max_request = COMPACT_REQUEST_MAX, .max_reply = COMPACT_REPLY_MAX

#define COMPACT_CAPS (HART_CAP_SUSPEND | HART_CAP_RESCAN | HART_CAP_UNLATCH)
/* clang-format on */

/* Where a model's images have the words that all models share. */
struct compact_layout {
	unsigned int in_status;
	unsigned int in_packet;
	unsigned int in_paging;
	unsigned int out_control;
	unsigned int out_packet;
	unsigned int out_paging;
};

/**
 * struct compact_card - one module
 * @slot: its slot
 * @layout: where its images have the shared words
 * @hart: its HART side
 * @control: the state of its status and control words
 * @rescan: a bit for each channel whose HART is to be switched off once, to make the module search
 * @rescan_encoded: those of them that are off in the configuration last encoded
 */
struct compact_card {
	struct hart_slot *slot;
	const struct compact_layout *layout;
	struct compact_hart hart;
	struct compact_control control;

	u8 rescan;
	u8 rescan_encoded;
};

int compact_probe(struct hart_slot *slot, const struct hart_model *model,
		  const struct hart_slot_ops *ops, const struct compact_layout *layout);

/* For struct hart_ops. */
void compact_configure(void *priv);
void compact_kick(void *priv, unsigned int channel);
void compact_rescan(void *priv, unsigned int channel);
void compact_unlatch(void *priv, unsigned int channel, u64 alarms);

/* For struct hart_slot_ops. */
void compact_accepted(void *priv);
void compact_reset(void *priv);
bool compact_plausible(void *priv, const u16 *in);

u8 compact_hart_enables(struct compact_card *card);
bool compact_service(struct compact_card *card, const u16 *in, bool new_cycle, u64 now);

extern struct hart_slot_driver of4ih_driver, if4ih_driver;

#endif /* COMPACT_CARD_H */
