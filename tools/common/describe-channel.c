// SPDX-License-Identifier: GPL-2.0
/* A channel in JSON. */

#include <math.h>

#include "channels.h"
#include "describe.h"
#include "port-name.h"

#define DEVICE_ALARMS ((2ULL << HART_ALARM_MAINTENANCE_REQUIRED) - (1ULL << HART_ALARM_DEVICE_LOST))

/* @micro is in microamps or microvolts, as the channel's range has it. */
static void describe_level(json_object *object, const struct hart_config *config, float micro)
{
	json_add_float(object, "value", micro / (is_voltage(config) ? 1e6F : 1e3F));
	json_add_string(object, "unit", is_voltage(config) ? "V" : "mA");
}

/* An error code is never a value. */
static void describe_input(json_object *input, const struct hart_config *config,
			   const struct hart_status *status)
{
	bool known = !(status->flags & HART_STATUS_ANALOG_INVALID);

	describe_level(input, config, known ? (float)status->analog : NAN);
	json_add_string(input, "quality", hart_quality_name(analog_quality(status)));
}

/* Leave in @status only the alarms of the channel itself, and of the device with these @values. */
void narrow_alarms(struct hart_status *status, const struct hart_variables *values)
{
	status->alarms &= values ? values->alarms : ~DEVICE_ALARMS;
}

/* Describe a channel's place and its state. */
void describe_channel(json_object *object, struct hart_chan *chan, const struct hart_status *status)
{
	const struct hart_info *info = hart_info(chan);
	struct hart_config config = {};
	json_object *alarms;

	hart_get_config(chan, &config);
	json_add_string(object, "device", hart_name(chan));
	json_add_string(object, "label", config.label);
	json_add_string(object, "model", info->model);
	if (info->slot != HART_SLOT_NONE) {
		json_add_string(object, "rack", info->rack);
		json_add_int(object, "slot", info->slot);
	} else {
		json_add_string(object, "port", info->port);
		if (!place_is_port(info))
			json_add_int(object, "channels", info->num_channels);
	}
	json_add_int(object, "channel", info->channel);
	json_add_string(object, "state", hart_state_name(status->state) ?: "unknown");
	if (status->diagnosis)
		json_add_string(object, "diagnosis", hart_diagnosis_name(status->diagnosis));
	if (info->type == HART_TYPE_OUTPUT) {
		json_object *output = json_add_object(object, "output");

		json_add_bool(output, "on", !config.setting[HART_SET_POWERDOWN]);
		if (status->flags & HART_STATUS_OFF_UNCONFIRMED)
			json_add_bool(output, "unconfirmed", true);
		describe_level(output, &config, (float)status->output);
	} else if (info->type == HART_TYPE_INPUT) {
		describe_input(json_add_object(object, "input"), &config, status);
	}

	alarms = json_add_array(object, "alarms");
	for (unsigned int kind = 0; kind < 64; kind++) {
		if (status->alarms >> kind & 1)
			json_object_array_add(alarms, json_object_new_string(
							      hart_alarm_name(kind) ?: "unknown"));
	}
}
