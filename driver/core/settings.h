/* SPDX-License-Identifier: GPL-2.0 */
/* The table of settings, and the checks that hold for any card. */
#ifndef HART_SETTINGS_H
#define HART_SETTINGS_H

#include "backend.h"

#define HART_WATCHDOG_MIN_MS 100

/* How a firmware property gives a setting. */
enum hart_property_type {
	HART_PROP_OTHER, /* one of several settings in a property, or implied */
	HART_PROP_FLAG,
	HART_PROP_NOT_FLAG,
	HART_PROP_NUMBER,
	HART_PROP_WORD,
};

struct hart_setting_desc {
	const char *name;
	const char *property; /* NULL if another property implies the setting */

	enum hart_property_type type;
	const char *volts_property; /* the same, for a voltage range */
	const char *const *words; /* of an enumeration, by value */
	s32 min;
	s32 max;
	s32 initial;
	bool zero_is_off; /* 0 is valid, though below @min */
	bool core_only; /* the back end need not hear of a change */
};

/* The nominal ends of a range, in microamps or microvolts. */
struct hart_range_desc {
	s32 low;
	s32 high;
	bool volts;
};

extern const struct hart_range_desc hart_ranges[];
extern const struct hart_setting_desc hart_setting_table[HART_SETTING_COUNT];

const struct hart_model_setting *hart_model_setting(const struct hart_model *model,
						    unsigned int id);
void hart_settings_default(const struct hart_model *model, struct hart_settings *settings);
int hart_settings_check(const struct hart_model *model, const struct hart_settings *settings,
			struct hart_refusal *why);
void hart_settings_scaling(const struct hart_model *model, const struct hart_settings *settings,
			   struct hart_scaling *scaling);
bool hart_model_takes(const struct hart_model *model, unsigned int id, s32 value);
int hart_label_check(const char *label, struct hart_refusal *why);
const char *hart_setting_name(int field);

#endif /* HART_SETTINGS_H */
