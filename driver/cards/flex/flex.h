/* SPDX-License-Identifier: GPL-2.0 */
/* Allen-Bradley FLEX I/O HART modules. Table numbers are those of publication 1794-UM063. */
#ifndef FLEX_H
#define FLEX_H

#include "rack/slot.h"

#define FLEX_CHANNELS	      8
#define FLEX_QUEUE	      4

/* The largest buffer has 100 bytes, and a request starts with its handle. */
#define FLEX_BUFFER_MAX	      100
#define FLEX_REQUEST_MAX      (FLEX_BUFFER_MAX - 1)

#define FLEX_ATTR_EXTENDED    0x66
#define FLEX_ATTR_CALIBRATION 0x67

/* Of the status word: the diagnostic code and the rebuild flag. */
#define FLEX_STATUS_USED      0x008f

/* The diagnostic status, and the module's error word. */
enum flex_diagnostic {
	FLEX_DIAG_CALIBRATION = 1,
	FLEX_DIAG_CONFIGURATION = 2,
	FLEX_DIAG_MESSAGE = 3,
	FLEX_DIAG_LEAD_BREAK = 4,
	FLEX_DIAG_EEPROM = 5,
	FLEX_DIAG_CALCULATION = 8,
	FLEX_DIAG_OUT_OF_RANGE = 11,
};

/* None of these keeps the module from taking a configuration. */
#define FLEX_HARMLESS \
	(BIT(FLEX_DIAG_CALIBRATION) | BIT(FLEX_DIAG_LEAD_BREAK) | BIT(FLEX_DIAG_OUT_OF_RANGE))

/* What the mailbox is doing. */
enum flex_mail {
	FLEX_MAIL_NONE,
	FLEX_MAIL_READ_EXTENDED,
	FLEX_MAIL_WRITE_EXTENDED,
	FLEX_MAIL_JOB,
	FLEX_MAIL_GRANT,
	FLEX_MAIL_REQUEST,
	FLEX_MAIL_STATUS,
	FLEX_MAIL_RESPONSE,
	FLEX_MAIL_LOOPS,
};

struct flex_channel {
	struct hart_channel *core;
	u8 handle; /* of the request that is out, or 0 */
	u8 poll_address; /* that the caller wrote, if the request was a short frame */
	u8 command;
	u64 sent_at;
	u64 not_before;
	u16 loop_status;
	bool listed; /* the module has a transmitter on this loop */
};

/* messages.c */
struct flex_messages {
	unsigned int group; /* 0 or 1 */
	unsigned int refuge; /* the group to use, unless a setting pins one */
	bool fled; /* we have come here from a group that another host has locked */
	bool greeted; /* the group has no cold start and no old response left to tell */
	unsigned int leftovers; /* headers seen before that */

	u8 claimed; /* the groups whose lock may be ours */
	bool locked; /* the module has taken our lock on this group */
	u8 releasing; /* the group, as a bit, whose release is in the mailbox */

	u8 last_handle;
	unsigned int next; /* the channel whose request is tried first */
	unsigned int next_empty; /* likewise, of those that seem to have no device */
	unsigned int sending; /* the channel whose request is in the mailbox */
	u64 barred_since; /* the module allows no request; 0 if it does */
	bool want_loops;
	unsigned int reads_in_a_row;
	int buffer; /* the one to read next, or -1 */
	u64 status_at;
	unsigned int failures;

	/* A response that comes in pieces. */
	u8 frame[HART_FRAME_MAX];
	size_t length;
	u8 frame_handle;
};

/* calibration.c */
struct flex_job {
	bool waiting;
	struct hart_job job;
	u8 command[4];
	unsigned int part; /* of a step that takes several commands */
	enum {
		FLEX_JOB_CHECK,
		FLEX_JOB_WRITE,
		FLEX_JOB_AWAIT
	} phase;
	unsigned int conflicts;
	u64 deadline;
};

/* Calibration values that the module had in RAM, unsaved, before this driver's first command. */
struct flex_unsaved {
	bool examined;
	bool any;
	u8 channels; /* those of the module's last command, until they are calibrated afresh */
};

struct flex_card {
	struct hart_slot *slot;
	struct hart_card *card;
	bool output;
	struct flex_channel channels[FLEX_CHANNELS];
	enum flex_mail mail;
	u64 rebuilding_since;
	u8 diagnostic;
	u32 reserved; /* those bits of the last input image */

	/* The extended configuration as the module has it; all ones if that is not known. */
	u32 extended_there;
	u32 extended_sent;
	u64 extended_after;
	bool extended_unknown; /* to be read and adopted */
	bool extended_due; /* the image has been accepted, and this is the rest */

	bool reset_wanted; /* the output module's global reset */
	unsigned int reset_scans; /* until the last one is over */
	struct flex_messages messages;
	struct flex_job job;
	struct flex_unsaved unsaved;
};

static inline const s32 *flex_settings(const struct flex_card *card, unsigned int channel)
{
	return hart_channel_settings(card->channels[channel].core)->value;
}

/* clang-format off */
#define FLEX_SETTINGS									\
	HART_SCAN_SETTINGS, { HART_SET_ALLOW_SECONDARY }, { HART_SET_CARD_MISMATCH, 4 },	\
	{ HART_SET_MAINS, HART_SHARE_CARD, HART_CHOICES(50, 60) },			\
	{ HART_SET_HART_INDICATORS, HART_SHARE_CARD },					\
	{ HART_SET_STATUS_INHIBIT, HART_SHARE_CARD },					\
	{ HART_SET_ACCESS_GROUP, HART_SHARE_CARD }, { HART_SET_LOCK, HART_SHARE_CARD },	\
	{ HART_SET_HANDLE_TIMEOUT, HART_SHARE_CARD }

#define FLEX_MODEL									\
	.num_channels = FLEX_CHANNELS, .max_devices = 1, .max_request = FLEX_REQUEST_MAX, \
	.max_reply = HART_FRAME_MAX, .stale_ms = HART_SCAN_STALE_MS, .scanned = true,	\
	.probe_rest_ms = 2000,								\
	.caps = HART_CAP_SHORT_FRAME | HART_CAP_SUSPEND | HART_CAP_RESCAN |		\
		HART_CAP_UNLATCH | HART_CAP_READ_OBJECT | HART_CAP_CALIBRATE
/* clang-format on */

/* card.c */
int flex_probe(struct hart_slot *slot, const struct hart_model *model,
	       const struct hart_slot_ops *ops);
void flex_configure(void *priv);
void flex_kick(void *priv, unsigned int channel);
bool flex_rejects(u16 error, struct hart_refusal *why);
void flex_accepted(void *priv);
void flex_reset(void *priv);
void flex_encode_extended(struct flex_card *card);
bool flex_decode_format(const struct hart_data_format *formats, size_t count, unsigned int code,
			struct hart_settings *settings);
bool flex_steady(struct flex_card *card, u32 reserved);
bool flex_read_status(struct flex_card *card, u16 status, const u16 *hart_words, u64 now);
void flex_service(struct flex_card *card, u64 now);
void flex_mail(struct flex_card *card, enum flex_mail what, u8 attribute, const u8 *data,
	       size_t length);

/* messages.c */
void flex_messages_reset(struct flex_card *card);
bool flex_release_start(struct flex_card *card, u8 keep);
void flex_messages_start(struct flex_card *card, bool rebuilding, u64 now);
void flex_messages_done(struct flex_card *card, enum flex_mail what, int err,
			const struct hart_object *response, u64 now);

/* calibration.c */
int flex_job(void *priv, const struct hart_job *job);
bool flex_job_start(struct flex_card *card, u64 now);
void flex_job_done(struct flex_card *card, int err, struct hart_object *response, u64 now);

extern struct hart_slot_driver ie8h_driver, oe8h_driver;

#endif /* FLEX_H */
