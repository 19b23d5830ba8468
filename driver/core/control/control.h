/* SPDX-License-Identifier: GPL-2.0 */
/*
 * control/: what acts on a channel or a card as a whole, and so on both its loop and its analog
 * side. That is its settings, its calibration, its health, its status and its timer.
 */
#ifndef HART_CONTROL_H
#define HART_CONTROL_H

#include "core/analog/analog.h"
#include "core/loop/loop.h"

/* A change that the card has yet to accept or refuse. It lives on its caller's stack. */
struct hart_change {
	struct hart_refusal *why;
	bool switching_off; /* it switches an output off, and does nothing else */
	int result;
};

/* channel.c */
void hart_channel_timer(struct work_struct *work);
void hart_channel_status(struct hart_channel *ch, struct hart_status *status);
void hart_channel_info(const struct hart_channel *ch, struct hart_info *info);
int hart_channel_suspend(struct hart_channel *ch, bool suspend);
int hart_channel_rescan(struct hart_channel *ch);
int hart_channel_unlatch(struct hart_channel *ch, u64 alarms);

/* change.c */
void hart_config_note_given(struct hart_channel *ch, enum hart_setting id);
void hart_config_install(struct hart_channel *ch, const struct hart_settings *settings);
int hart_config_await_off(struct hart_channel *ch);
int hart_config_change(struct hart_channel *ch, const struct hart_settings *new, u32 flags,
		       struct hart_refusal *why);
bool hart_channels_share(const struct hart_channel *a, const struct hart_channel *b,
			 const struct hart_model_setting *setting);

/* config.c; those that set take the locks themselves */
int hart_config_lock_if_bound(struct hart_card *card);
void hart_config_unlock(struct hart_card *card);
void hart_config_get(const struct hart_channel *ch, struct hart_config *config);
int hart_config_set(struct hart_channel *ch, struct hart_config *config);
int hart_config_set_one(struct hart_channel *ch, enum hart_setting id, s32 value, u32 flags);

/* firmware.c */
int hart_firmware_read(struct hart_card *card);

/* job.c; the first three take the locks themselves */
int hart_job_read_object(struct hart_channel *ch, struct hart_object *object);
int hart_job_calibrate(struct hart_channel *ch, const void *file,
		       const struct hart_calibration *step);
void hart_job_close(struct hart_card *card, const void *file);
void hart_job_fail(struct hart_card *card, int err);
void hart_calibration_end(struct hart_card *card);
void hart_calibration_interrupt(struct hart_channel *ch);

#endif /* HART_CONTROL_H */
