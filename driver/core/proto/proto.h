/* SPDX-License-Identifier: GPL-2.0 */
/*
 * proto/: frames, replies, data formats and the table of settings. Nothing here has state or needs
 * a lock, and nothing here calls another folder. The frame functions are in driver/frame.h, because
 * back ends use them too.
 */
#ifndef HART_PROTO_H
#define HART_PROTO_H

#include "backend.h"

#define HART_WATCHDOG_MIN_MS 100
/* In microamps. */
#define HART_CURRENT_MAX     25000
/* In microvolts. */
#define HART_VOLTAGE_MAX     10500000

/* How a firmware property gives a setting. */
enum hart_property_type {
	HART_PROP_OTHER, /* one of several settings in a property, or implied */
	HART_PROP_FLAG,
	HART_PROP_NOT_FLAG,
	HART_PROP_NUMBER,
	HART_PROP_WORD,
	HART_PROP_ADDRESS, /* a poll address; the setting is one more, so that 0 can mean any */
};

/**
 * struct hart_setting_desc - what a setting is called, and what it may be on any card
 * @name: in messages
 * @property: the firmware property that gives it; NULL if another property implies it
 * @type: how that property gives it
 * @volts_property: takes the place of @property in a voltage range
 * @words: the names of an enumeration's values
 * @min: the least value
 * @max: the greatest
 * @initial: the default, unless the channel's model lists choices
 * @zero_is_off: 0 is valid too, although it is below @min
 * @core_only: the back end need not hear of a change
 */
struct hart_setting_desc {
	const char *name;
	const char *property;
	enum hart_property_type type;
	const char *volts_property;
	const char *const *words;
	s32 min;
	s32 max;
	s32 initial;
	bool zero_is_off;
	bool core_only;
};

/* The nominal ends of a range, in microamps or microvolts. */
struct hart_range_desc {
	s32 low;
	s32 high;
	bool volts;
};

/* reply.c */
bool hart_reply_has_data(const struct hart_frame *reply);
int hart_decode_identity(const struct hart_frame *reply, struct hart_identity *id);

/* tag.c: a tag is held as its six packed bytes, in a number; 0 is none */
#define HART_TAG_LENGTH	  8
#define HART_TAG_SIZE	  6
#define HART_TAG_HALF_MAX 0xffffff

void hart_unpack(u8 *text, const u8 *packed, size_t characters);
u64 hart_tag_from_text(const u8 *text, size_t length);
u64 hart_tag_from_bytes(const u8 *packed);
void hart_tag_to_bytes(u64 tag, u8 *packed);
u64 hart_tag_sought(const struct hart_frame *request);
u64 hart_settings_tag(const s32 *values, unsigned int index);
void hart_settings_set_tag(s32 *values, unsigned int index, u64 tag);

/* formats.c */
extern const struct hart_range_desc hart_ranges[];

bool hart_is_voltage(const struct hart_settings *settings);
s32 hart_start_value(const struct hart_settings *settings);
void hart_settings_scaling(const struct hart_channel_model *model,
			   const struct hart_settings *settings, struct hart_scaling *scaling);
s32 hart_root_from_raw(const struct hart_scaling *scaling, s32 raw);
s32 hart_root_to_raw(const struct hart_scaling *scaling, s32 value);

/* settings.c */
extern const struct hart_setting_desc hart_setting_table[HART_SETTING_COUNT];

const char *hart_setting_name(int field);
const struct hart_model_setting *hart_model_setting(const struct hart_channel_model *model,
						    unsigned int id);
bool hart_model_takes(const struct hart_channel_model *model, unsigned int id, s32 value);
void hart_settings_default(const struct hart_channel_model *model, struct hart_settings *settings);

/* validate.c */
int hart_refuse_missing(const struct hart_model *card, int id, struct hart_refusal *why);
int hart_settings_check(const struct hart_model *card, unsigned int channel,
			const struct hart_settings *settings, struct hart_refusal *why);
int hart_label_check(const char *label, struct hart_refusal *why);

#endif /* HART_PROTO_H */
