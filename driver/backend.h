/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a back end gives the HART core, and what it may call.
 *
 * One lock a card guards the core's state and the back end's own. The core
 * holds it around every operation in struct hart_ops. The back end takes it,
 * with hart_card_lock(), around every other call here, except those that
 * allocate and register. Nothing under it may wait for hardware.
 *
 * Times are nanoseconds of hart_now().
 */
#ifndef HART_BACKEND_H
#define HART_BACKEND_H

#include <linux/hart.h>
#include <linux/types.h>

#include "frame.h"

struct device;
struct hart_card;
struct hart_channel;

#define HART_MSEC(ms)	       ((u64)(ms)*1000000)

#define HART_CARD_CHANNELS_MAX 8
#define HART_SETTING_COUNT     (HART_SET_CARD_POLLING + 1)

struct hart_settings {
	s32 value[HART_SETTING_COUNT];
};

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

struct hart_refusal {
	int field;
	char cause[96];
};

/* NAMUR NE 43, in microamps. Beyond its failure currents, the wiring is at fault. */
#define HART_OPEN_BELOW	 1000
#define HART_FAILED_LOW	 3600
#define HART_FAILED_HIGH 21000
#define HART_SHORT_FROM	 22000

#define HART_SHARE_CARD	 255

/**
 * struct hart_model_setting - one setting that a model has
 * @id: &enum hart_setting
 * @share: it is the same in each group of this many channels; 0 if each has its own
 * @num_choices: if not 0, it takes only these many values
 * @choices: those; the first is the default
 */
struct hart_model_setting {
	u8 id;
	u8 share;
	u8 num_choices;
	const s32 *choices;
};

#define HART_CHOICES(...)                        \
	.choices = (const s32[]){ __VA_ARGS__ }, \
	.num_choices = sizeof((const s32[]){ __VA_ARGS__ }) / sizeof(s32)

/* Something that a user waits for the card to do. */
struct hart_job {
	unsigned int id;
	unsigned int channel;
	bool calibrate; /* and not read an object */
	struct hart_calibration calibration;
	struct hart_object object;
};

/* clang-format off */
/* What any channel has whose devices the core scans, and any that is an input. */
#define HART_SCAN_SETTINGS								\
	{ HART_SET_ANALOG_ONLY }, { HART_SET_SCAN_COMMAND }, { HART_SET_SCAN_PERIOD },	\
	{ HART_SET_ACKNOWLEDGE_CHANGES },		\
	{ HART_SET_VARIABLE_COUNT }, { HART_SET_VARIABLE_CODE0 },			\
	{ HART_SET_VARIABLE_CODE0 + 1 },						\
	{ HART_SET_VARIABLE_CODE0 + 2 }, { HART_SET_VARIABLE_CODE0 + 3 },		\
	{ HART_SET_VARIABLE_CODE0 + 4 }, { HART_SET_VARIABLE_CODE0 + 5 },		\
	{ HART_SET_VARIABLE_CODE0 + 6 }, { HART_SET_VARIABLE_CODE0 + 7 }

#define HART_INPUT_SETTINGS								\
	{ HART_SET_LOW_ALARM }, { HART_SET_LOW_LIMIT }, { HART_SET_HIGH_ALARM },	\
	{ HART_SET_HIGH_LIMIT }, { HART_SET_DEADBAND }, { HART_SET_LATCH_ALARMS }
/* clang-format on */

/* Enough for a round of 15 devices, with a search between them. The scan period is added. */
#define HART_SCAN_STALE_MS 20000

/**
 * struct hart_ops - the operations of a back end
 * @check: refuse, with hart_refuse(), what the card cannot do; the core has
 *	   made the checks that hold for any card; optional
 * @configure: the settings have changed; start to apply those of all channels,
 *	       and call hart_card_configured() when the card has judged them
 * @output: hand hart_channel_raw() to the card before returning; if the card is
 *	    away, fail, but keep the value for its return
 * @kick: a request is waiting, or hart_channel_suspended() has changed
 * @rescan: search the loop afresh; optional if the core scans
 * @unlatch: release these alarms, as bits of enum hart_alarm; optional
 * @job: start this in place of any earlier one, and call hart_card_job_done(); optional
 */
struct hart_ops {
	int (*check)(const struct hart_settings *settings, struct hart_refusal *why);
	void (*configure)(void *priv);
	int (*output)(void *priv, unsigned int channel);
	void (*kick)(void *priv, unsigned int channel);
	void (*rescan)(void *priv, unsigned int channel);
	void (*unlatch)(void *priv, unsigned int channel, u64 alarms);
	int (*job)(void *priv, const struct hart_job *job);
};

/**
 * struct hart_model - a kind of card
 * @name: in lower case
 * @ops: its operations
 * @settings: the settings that it has
 * @num_settings: how many
 * @formats: its data formats, if it has an IIO device
 * @num_formats: how many
 * @num_channels: how many channels a card has, up to %HART_CARD_CHANNELS_MAX
 * @type: &enum hart_type
 * @caps: HART_CAP_* bits
 * @max_devices: field devices a loop
 * @max_request: bytes in a frame
 * @max_reply: likewise
 * @stale_ms: the age at which a cached item stops counting as fresh
 * @scanned: the card acquires nothing, so the core finds and polls the devices
 * @own_burst: the card switches burst mode itself, and the core leaves that to it
 * @probe_rest_ms: the pause between probes of an empty loop
 */
struct hart_model {
	const char *name;
	const struct hart_ops *ops;
	const struct hart_model_setting *settings;
	unsigned int num_settings;
	const struct hart_data_format *formats;
	unsigned int num_formats;
	unsigned int num_channels;
	unsigned int type;
	unsigned int caps;
	unsigned int max_devices;
	unsigned int max_request;
	unsigned int max_reply;
	unsigned int stale_ms;
	bool scanned;
	bool may_refuse_late; /* after it has begun to drive the new settings */
	bool own_burst;
	unsigned int probe_rest_ms;
};

u64 hart_now(void);

/* Cards. Both steps are undone when @parent is unbound; its fwnode gives the settings. */
struct hart_card *devm_hart_card_alloc(struct device *parent, const struct hart_model *model,
				       void *priv);
int devm_hart_card_register(struct hart_card *card, const char *rack, u32 slot);
void hart_card_lock(struct hart_card *card);
void hart_card_unlock(struct hart_card *card);
struct hart_channel *hart_card_channel(struct hart_card *card, unsigned int index);

/* The card's health. The core takes back any request that a lost or restarted card had. */
void hart_card_set_lost(struct hart_card *card, bool lost);
void hart_card_restarted(struct hart_card *card);
void hart_card_set_error(struct hart_card *card, u32 error);
void hart_card_alarm(struct hart_card *card, enum hart_alarm kind, bool raised, s32 value);
void hart_card_count(struct hart_card *card, enum hart_counter counter);
/* Call this before feeding the card's watchdog. It may call the output operation. */
void hart_card_watch_outputs(struct hart_card *card, u64 now);

/* Settings and the analog value. */
const struct hart_settings *hart_channel_settings(const struct hart_channel *ch);
void hart_channel_adopt(struct hart_channel *ch, const struct hart_settings *settings, s32 raw);
int hart_channel_preset(struct hart_channel *ch, struct hart_attach *attach);
unsigned int hart_channel_minor(const struct hart_channel *ch);
bool hart_card_configured(struct hart_card *card, int err, const struct hart_refusal *why);
__printf(4, 5) int hart_refuse(struct hart_refusal *why, int err, int field, const char *fmt, ...);
const struct hart_data_format *hart_format_of(const struct hart_data_format *formats, size_t count,
					      const struct hart_settings *settings);
const struct hart_data_format *hart_channel_format(const struct hart_channel *ch);
s32 hart_scaling_to_raw(const struct hart_scaling *scaling, s32 value);
s32 hart_scaling_from_raw(const struct hart_scaling *scaling, s32 raw);
s32 hart_channel_raw(const struct hart_channel *ch);
void hart_channel_readback(struct hart_channel *ch, s32 raw);
void hart_channel_alarm(struct hart_channel *ch, enum hart_alarm kind, bool raised);
void hart_channel_set_status(struct hart_channel *ch, u32 card_status);
void hart_channel_count(struct hart_channel *ch, enum hart_counter counter);
bool hart_channel_suspended(const struct hart_channel *ch);

void hart_card_job_done(struct hart_card *card, unsigned int id, int err,
			const struct hart_object *object);

/*
 * Inputs. For each channel give a count, a value in uA, or the fact that the
 * card has none; with any of them, the alarms that the card itself raises. The
 * core adds its own. Then say how many scans those samples stand for.
 */
void hart_channel_sample(struct hart_channel *ch, s32 raw, u64 alarms, u64 now);
void hart_channel_input(struct hart_channel *ch, s32 value, u64 alarms, u64 now);
void hart_channel_no_sample(struct hart_channel *ch, u64 alarms);
bool hart_card_scanned(struct hart_card *card, unsigned int scans, unsigned int missed, u64 period);

/*
 * Pass-through. A channel has one request out at a time, and from the moment it
 * is taken the core assumes that it may reach the device. Each take is followed
 * by exactly one of:
 *
 * reply: this frame came back; the core checks it
 * relay: likewise, but not from a device on this loop
 * defer: it was not sent; offer it again
 * retry: this attempt failed; @sent says whether the device may have heard it
 * fail:  there is no more to try; the reason is HART_RESULT_UNKNOWN if the device may have acted
 *
 * If the core scans, its own requests come the same way.
 */
size_t hart_request_take(struct hart_channel *ch, u8 *frame);
void hart_request_reply(struct hart_channel *ch, const u8 *frame, size_t length);
void hart_request_relay(struct hart_channel *ch, const u8 *frame, size_t length);
void hart_request_defer(struct hart_channel *ch);
void hart_request_retry(struct hart_channel *ch, bool sent, enum hart_result reason);
void hart_request_fail(struct hart_channel *ch, enum hart_result reason);

/* For a back end that drives the wire itself: more about the request that is out. */
bool hart_request_wanted(const struct hart_channel *ch);
bool hart_request_is_probe(const struct hart_channel *ch);
unsigned int hart_request_preambles(struct hart_channel *ch, const struct hart_frame *request);

/* And what it sees there: any frame, for the record; and a sound one that is not its reply. */
void hart_loop_record(struct hart_channel *ch, const u8 *frame, size_t length, u8 flags,
		      u8 preambles);
void hart_loop_overheard(struct hart_channel *ch, const struct hart_frame *frame);

/* For a card that is scanned, but has knowledge of its own. */
void hart_loop_found(struct hart_channel *ch, const u8 *identity);
void hart_loop_covered(struct hart_channel *ch, bool covered);
bool hart_loop_has(struct hart_channel *ch, const u8 *address);
unsigned int hart_loop_count(const struct hart_channel *ch);

/* Field devices, for a card that acquires by itself. */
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
