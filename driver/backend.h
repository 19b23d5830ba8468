/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a back end gives the HART core, and what it may call. Documentation/back-ends.rst is the
 * guide, and each function has its kernel-doc where it is defined.
 *
 * Each card has one lock, which guards the core's state and the back end's own. The core holds it
 * around every operation in struct hart_ops. The back end takes it, with hart_card_lock(), around
 * every call that asks for it. Nothing under that lock may wait for hardware.
 *
 * Times are nanoseconds of hart_now().
 */
#ifndef HART_BACKEND_H
#define HART_BACKEND_H

#include <linux/hart.h>
#include <linux/types.h>

#include "frame.h"

struct device;
struct fwnode_handle;
struct hart_card;
struct hart_channel;

#define HART_MSEC(ms)	       ((u64)(ms)*1000000)
#define HART_NEVER	       (~0ULL)

#define HART_CARD_CHANNELS_MAX 8
#define HART_SETTING_COUNT     (HART_SET_TAGS + 2 * HART_TAGS_MAX)

struct hart_settings {
	s32 value[HART_SETTING_COUNT];
};

/* Is the channel on an RS-485 line, and not on a current loop? */
static inline bool hart_is_rs485(const struct hart_settings *settings)
{
	return settings->value[HART_SET_BAUD] > HART_BAUD_FSK ||
	       settings->value[HART_SET_PARITY] != HART_PARITY_ODD;
}

/* How long after a request its reply may begin, if a radio or a multiplexer passes it on. */
#define HART_LONG_WAIT HART_MSEC(1200)

/* A data format: counts are linear in the analog value between the two ends. */
struct hart_scaling {
	s32 raw_low;
	s32 raw_high;
	s32 low; /* uA or uV */
	s32 high;
};

/**
 * struct hart_data_format - a format in one range, as a card has it
 * @range: &enum hart_range
 * @format: &enum hart_format; a square root is of the part above @line.low
 * @code: the card's own number for it
 * @line: for an output, its ends are the limits too
 * @floor: an input that shows this many uA or fewer is open; 0 if only a lower value means that
 */
struct hart_data_format {
	u8 range;
	u8 format;
	u8 code;
	struct hart_scaling line;
	s32 floor;
};

/* Why a change of settings was refused. */
struct hart_refusal {
	int field; /* an enum hart_setting, or HART_CONFIG_FIELD_* */
	char cause[96];
};

/* NAMUR NE 43, in microamps. Beyond its failure currents, the wiring is at fault. */
#define HART_OPEN_BELOW	 1000
#define HART_FAILED_LOW	 3600
#define HART_FAILED_HIGH 21000
#define HART_SHORT_FROM	 22000

#define HART_SHARE_CARD	 255

/**
 * struct hart_model_setting - one setting that a channel has
 * @id: &enum hart_setting
 * @share: it is the same in each group of this many channels; 0 if each has its own
 * @num_choices: if not 0, it takes only these many values
 * @choices: those; the first is the default. Only a channel that lists %HART_SAFE_OFF takes it.
 *     Without @num_choices, it gives only the default.
 */
struct hart_model_setting {
	u8 id;
	u8 share;
	u8 num_choices;
	const s32 *choices;
};

#define HART_DEFAULT(value)     \
	.choices = &(const s32) \
	{                       \
		value           \
	}

#define HART_CHOICES(...)                        \
	.choices = (const s32[]){ __VA_ARGS__ }, \
	.num_choices = sizeof((const s32[]){ __VA_ARGS__ }) / sizeof(s32)

/**
 * struct hart_job - something that a user waits for the card to do
 * @id: for hart_card_job_done()
 * @channel: the channel that it was asked on
 * @calibrate: it is the step in @calibration; otherwise it is a read of @object
 * @calibration: the step
 * @object: the object's index and subindex
 */
struct hart_job {
	unsigned int id;
	unsigned int channel;
	bool calibrate;
	struct hart_calibration calibration;
	struct hart_object object;
};

/* clang-format off */
/* The settings of any channel whose devices the core polls, and those of any input. */
#define HART_POLL_SETTINGS HART_POLL_SETTINGS_WITH_PERIOD(0)

#define HART_POLL_SETTINGS_WITH_PERIOD(ms)						\
	{ HART_SET_ANALOG_ONLY }, { HART_SET_SCAN_COMMAND },				\
	{ HART_SET_SCAN_PERIOD, HART_DEFAULT(ms) }, { HART_SET_ACKNOWLEDGE_CHANGES },	\
	{ HART_SET_VARIABLE_COUNT }, { HART_SET_VARIABLE_CODE0 },			\
	{ HART_SET_VARIABLE_CODE0 + 1 },						\
	{ HART_SET_VARIABLE_CODE0 + 2 }, { HART_SET_VARIABLE_CODE0 + 3 },		\
	{ HART_SET_VARIABLE_CODE0 + 4 }, { HART_SET_VARIABLE_CODE0 + 5 },		\
	{ HART_SET_VARIABLE_CODE0 + 6 }, { HART_SET_VARIABLE_CODE0 + 7 }

#define HART_TAG_SETTING(n) { HART_SET_TAGS + 2 * (n) }, { HART_SET_TAGS + 2 * (n) + 1 }
#define HART_TAG_SETTINGS								\
	HART_TAG_SETTING(0), HART_TAG_SETTING(1), HART_TAG_SETTING(2),			\
	HART_TAG_SETTING(3), HART_TAG_SETTING(4), HART_TAG_SETTING(5),			\
	HART_TAG_SETTING(6), HART_TAG_SETTING(7), HART_TAG_SETTING(8),			\
	HART_TAG_SETTING(9), HART_TAG_SETTING(10), HART_TAG_SETTING(11),		\
	HART_TAG_SETTING(12), HART_TAG_SETTING(13), HART_TAG_SETTING(14)

#define HART_INPUT_SETTINGS								\
	{ HART_SET_LOW_ALARM }, { HART_SET_LOW_LIMIT }, { HART_SET_HIGH_ALARM },	\
	{ HART_SET_HIGH_LIMIT }, { HART_SET_DEADBAND }, { HART_SET_LATCH_ALARMS }
/* clang-format on */

/* Enough for a round of 15 devices, beside other traffic. The scan period is added. */
#define HART_POLL_STALE_MS 20000

/**
 * struct hart_ops - the operations of a back end
 * @configure: the settings have changed; start to apply those of all channels,
 *	       and call hart_card_configured() when the card has accepted or refused them
 * @output: give hart_channel_raw() to the card, and return 0. If the bus sleeps, return
 *	    -EINPROGRESS, and call hart_channel_output_done() later. If the card is away, fail,
 *	    but keep the value for its return.
 * @kick: a transaction may be waiting, or hart_channel_suspended() has changed
 * @rescan: search the loop afresh; optional if the core polls
 * @unlatch: release these alarms, as bits of enum hart_alarm; optional
 * @job: start this in place of any earlier one, and call hart_card_job_done(); optional
 */
struct hart_ops {
	void (*configure)(void *priv);
	int (*output)(void *priv, unsigned int channel);
	void (*kick)(void *priv, unsigned int channel);
	void (*rescan)(void *priv, unsigned int channel);
	void (*unlatch)(void *priv, unsigned int channel, u64 alarms);
	int (*job)(void *priv, const struct hart_job *job);
};

/**
 * struct hart_channel_model - a kind of channel
 * @type: &enum hart_type
 * @caps: HART_CAP_* bits
 * @settings: the settings that it has
 * @num_settings: how many
 * @formats: its data formats; without any, it does not appear in IIO
 * @num_formats: how many
 * @check: refuse, with hart_refuse(), settings that it cannot take; the core has made the checks
 *	   that hold for any channel; optional
 * @measures_current: it is an output, and the back end calls hart_channel_measured() for it
 */
struct hart_channel_model {
	unsigned int type;
	unsigned int caps;
	const struct hart_model_setting *settings;
	unsigned int num_settings;
	const struct hart_data_format *formats;
	unsigned int num_formats;
	int (*check)(const struct hart_settings *settings, struct hart_refusal *why);
	bool measures_current;
};

/**
 * struct hart_model - a kind of card
 * @name: in lower case
 * @ops: its operations
 * @num_channels: how many channels it has, up to %HART_CARD_CHANNELS_MAX
 * @channels: what each of them is. They may differ, but a shared setting must be in all of its
 *     group.
 * @max_devices: field devices a loop, up to 32
 * @max_request: bytes in a frame
 * @max_reply: likewise
 * @stale_ms: the age at which a cached item stops counting as fresh
 * @polled_by_core: the card acquires no HART data by itself, so the core finds and polls the
 *     devices
 * @may_refuse_late: the card may refuse new settings after it has begun to drive them
 * @own_burst: the card switches burst mode itself, and the core leaves that to it
 * @probe_rest_ms: the pause between probes of an empty loop
 *
 * The model must last until the card's device is unbound. It may be built at probe time.
 */
struct hart_model {
	const char *name;
	const struct hart_ops *ops;
	unsigned int num_channels;
	const struct hart_channel_model *channels[HART_CARD_CHANNELS_MAX];
	unsigned int max_devices;
	unsigned int max_request;
	unsigned int max_reply;
	unsigned int stale_ms;
	bool polled_by_core;
	bool may_refuse_late;
	bool own_burst;
	unsigned int probe_rest_ms;
};

/* For the struct hart_model of a card whose channels are all alike. */
#define HART_CHANNELS(count, model) \
	.num_channels = (count), .channels = { [0 ...(count) - 1] = (model) }

/**
 * enum hart_outcome - how one attempt at a transaction ended
 * @HART_OUTCOME_REPLY: a frame came back; the core validates it
 * @HART_OUTCOME_FOREIGN_REPLY: likewise, but from the card itself or from another loop
 * @HART_OUTCOME_SUSPECT_REPLY: likewise, but it may have damage that its check byte cannot show
 * @HART_OUTCOME_SILENCE: the request was sent, and nothing came back
 * @HART_OUTCOME_DAMAGED: the request was sent, and what came back was no valid frame
 * @HART_OUTCOME_LATE: the request was sent, and only the end of a reply to an earlier one was heard
 * @HART_OUTCOME_POSTPONED: it was not sent, and that is nobody's fault; it is offered again
 * @HART_OUTCOME_FAULT_UNSENT: the card failed before it could have sent the request
 * @HART_OUTCOME_FAULT: the card failed, and may have sent the request
 * @HART_OUTCOME_BROKEN: it was not sent, and the card is in no state for another attempt
 * @HART_OUTCOME_NO_DEVICE: it was not sent, because the card knows no such device
 * @HART_OUTCOME_REFUSED: it was not sent, because the card will not take such a request
 * @HART_OUTCOME_LOOP_BUSY: it was not sent, because the loop is never free
 * @HART_OUTCOME_EXPIRED: it was not sent, because it had waited too long in the back end
 *
 * The last five end the transaction. After the others, the core decides whether to try again.
 */
enum hart_outcome {
	HART_OUTCOME_REPLY,
	HART_OUTCOME_FOREIGN_REPLY,
	HART_OUTCOME_SUSPECT_REPLY,
	HART_OUTCOME_SILENCE,
	HART_OUTCOME_DAMAGED,
	HART_OUTCOME_LATE,
	HART_OUTCOME_POSTPONED,
	HART_OUTCOME_FAULT_UNSENT,
	HART_OUTCOME_FAULT,
	HART_OUTCOME_BROKEN,
	HART_OUTCOME_NO_DEVICE,
	HART_OUTCOME_REFUSED,
	HART_OUTCOME_LOOP_BUSY,
	HART_OUTCOME_EXPIRED,
};

u64 hart_now(void);

/* Cards */
struct hart_card *devm_hart_card_alloc(struct device *parent, const struct hart_model *model,
				       void *priv);
struct hart_card *devm_hart_card_alloc_node(struct device *parent, struct fwnode_handle *node,
					    const struct hart_model *model, void *priv);
int devm_hart_card_register(struct hart_card *card, const char *rack, u32 slot);
void hart_card_lock(struct hart_card *card);
void hart_card_unlock(struct hart_card *card);
struct hart_channel *hart_card_channel(struct hart_card *card, unsigned int index);
unsigned int hart_channel_minor(const struct hart_channel *ch);

/* Health, alarms and counters */
void hart_card_set_lost(struct hart_card *card, bool lost);
void hart_card_restarted(struct hart_card *card);
void hart_card_set_error(struct hart_card *card, u32 error);
void hart_card_alarm(struct hart_card *card, enum hart_alarm kind, bool raised, s32 value);
void hart_card_count(struct hart_card *card, enum hart_counter counter);
void hart_channel_alarm(struct hart_channel *ch, enum hart_alarm kind, bool raised);
void hart_channel_set_status(struct hart_channel *ch, u32 card_status);
void hart_channel_count(struct hart_channel *ch, enum hart_counter counter);

/* Settings and jobs */
const struct hart_settings *hart_channel_settings(const struct hart_channel *ch);
int hart_channel_check(struct hart_channel *ch, const struct hart_settings *settings,
		       struct hart_refusal *why);
void hart_channel_adopt(struct hart_channel *ch, const struct hart_settings *settings, s32 raw);
int hart_channel_preset(struct hart_channel *ch, struct hart_attach *attach);
bool hart_card_configured(struct hart_card *card, int err, const struct hart_refusal *why);
__printf(4, 5) int hart_refuse(struct hart_refusal *why, int err, int field, const char *fmt, ...);
void hart_card_job_done(struct hart_card *card, unsigned int id, int err,
			const struct hart_object *object);

/* Data formats */
const struct hart_data_format *hart_format_of(const struct hart_data_format *formats, size_t count,
					      const struct hart_settings *settings);
const struct hart_data_format *hart_channel_format(const struct hart_channel *ch);
s32 hart_scaling_to_raw(const struct hart_scaling *scaling, s32 value);
s32 hart_scaling_from_raw(const struct hart_scaling *scaling, s32 raw);

/* Outputs */
s32 hart_channel_raw(const struct hart_channel *ch);
void hart_channel_output_done(struct hart_channel *ch, s32 raw, int err);
void hart_channel_readback(struct hart_channel *ch, s32 raw);
void hart_channel_measured(struct hart_channel *ch, s32 microamps);
void hart_channel_unmeasured(struct hart_channel *ch);
void hart_channel_unconfirm_off(struct hart_channel *ch);
void hart_card_watch_outputs(struct hart_card *card, u64 now);

/* Inputs */
void hart_channel_sample(struct hart_channel *ch, s32 raw, u64 alarms, u64 now);
void hart_channel_input(struct hart_channel *ch, s32 value, u64 alarms, u64 now);
void hart_channel_no_sample(struct hart_channel *ch, u64 alarms);
bool hart_card_cycle_done(struct hart_card *card, unsigned int cycles, unsigned int missed,
			  u64 period);

/* Transactions: callers' requests, and the core's own polls and probes */
size_t hart_transaction_take(struct hart_channel *ch, u8 *frame, u64 *id);
bool hart_transaction_end(struct hart_channel *ch, u64 id, enum hart_outcome outcome,
			  const u8 *frame, size_t length);
bool hart_transaction_wanted(const struct hart_channel *ch);
unsigned int hart_transaction_preambles(struct hart_channel *ch, const struct hart_frame *request);
bool hart_transaction_is_forwarded(struct hart_channel *ch, const struct hart_frame *request);
bool hart_channel_has_requests(const struct hart_channel *ch);
bool hart_channel_suspended(const struct hart_channel *ch);

/* For a back end that sees the wire */
void hart_loop_record(struct hart_channel *ch, const u8 *frame, size_t length, u8 flags,
		      u8 preambles);
void hart_loop_overheard(struct hart_channel *ch, const struct hart_frame *frame);
void hart_loop_late_reply(struct hart_channel *ch, const struct hart_frame *frame);

/* For a card whose devices the core polls, but which has knowledge of its own */
void hart_loop_found(struct hart_channel *ch, const u8 *identity);
void hart_loop_polled_by_card(struct hart_channel *ch, bool polled);
void hart_loop_report_burst(struct hart_channel *ch, const struct hart_setting_status *status);
bool hart_loop_has(struct hart_channel *ch, const u8 *address);
unsigned int hart_loop_count(const struct hart_channel *ch);
int hart_loop_poll_address(const struct hart_channel *ch);

/* For a card that acquires HART data by itself */
void hart_identity_read(struct hart_identity *id, const u8 *bytes, const u8 *serial);
void hart_loop_searching(struct hart_channel *ch);
void hart_loop_silent(struct hart_channel *ch);
bool hart_loop_starting(const struct hart_channel *ch);
void hart_device_identified(struct hart_channel *ch, unsigned int index,
			    const struct hart_identity *id);
void hart_device_status(struct hart_channel *ch, unsigned int index, u8 code, u8 status);
void hart_device_more_status(struct hart_channel *ch, unsigned int index, const u8 *data,
			     size_t length);
void hart_device_variable(struct hart_channel *ch, unsigned int index, unsigned int var,
			  const struct hart_variable *value);

#endif /* HART_BACKEND_H */
