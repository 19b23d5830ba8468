/* SPDX-License-Identifier: GPL-2.0 */
/* The JSON that hartctl and hartmon print, and that hartgw publishes. */
#ifndef HART_DESCRIBE_H
#define HART_DESCRIBE_H

#include <hart.h>

#include "json.h"
#include "util.h"

#define HAS_TAG		(HART_ID_TAG | HART_ID_FOUND_BY_TAG)
#define DEVICE_SETTINGS 3

/* describe-words.c */
void describe_words(json_object *object, const char *key, const char *words);
void describe_code(json_object *object, const char *key, const struct hart_catalog *known,
		   const char *table, unsigned int code);
bool unit_depends_on_class(unsigned int unit);
unsigned int variable_class(struct hart_chan *chan, const struct hart_identity *id,
			    unsigned int index, uint8_t code);
const char *unit_words(struct hart_chan *chan, const struct hart_identity *id, unsigned int index,
		       const struct hart_variable *var);

/* describe-channel.c */
void narrow_alarms(struct hart_status *status, const struct hart_variables *values);
void describe_channel(json_object *object, struct hart_chan *chan,
		      const struct hart_status *status);

/* describe-device.c */

/* A setting of a channel that is asked of its devices, and what follows if one refuses it. */
struct device_setting {
	const char *name;
	const char *consequence;
};

/* By enum hart_device_setting. */
extern const struct device_setting device_settings[DEVICE_SETTINGS];

bool setting_is_refused(const struct hart_identity *id, size_t setting, struct cause *why);
void describe_refusals(json_object *object, const struct hart_identity *id);
void describe_address(json_object *object, const struct hart_identity *id);
void describe_identity(json_object *object, struct hart_chan *chan, const struct hart_identity *id);
void describe_variables(json_object *object, struct hart_chan *chan, const struct hart_identity *id,
			const struct hart_variables *values);
bool any_fresh(const struct hart_variables *values);
const struct hart_variable *newest_variable(const struct hart_variables *values);
bool counts_as_lost(const struct hart_identity *id, const struct hart_variables *values);
void describe_reading(json_object *object, struct hart_chan *chan, const struct hart_identity *id,
		      const struct hart_variables *values, uint64_t read_ns);

/* describe-alarm.c */

/* A copy of a struct hart_event, which itself lasts only until the monitor's next call. */
struct alarm_event {
	uint64_t sequence;
	uint64_t realtime_ns;
	unsigned int minor;
	enum hart_alarm kind;
	int32_t value;
	bool raised;
	bool from_dump;
	bool has_address;
	uint8_t address[HART_ADDRESS_SIZE];
	char label[HART_LABEL_SIZE];
};

struct alarm_event copy_event(const struct hart_event *event);
void describe_alarm(json_object *object, const struct alarm_event *alarm);
void describe_netlink_overflow(json_object *object);

#endif /* HART_DESCRIBE_H */
