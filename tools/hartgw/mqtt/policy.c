// SPDX-License-Identifier: GPL-2.0
/* Whether a device's values differ enough from earlier ones to be published. */

#include <math.h>

#include "mqtt.h"

#define CURRENT_SPAN_MA 16

/*
 * The kernel gives no time of measurement, but an age in whole milliseconds. So a measurement that
 * repeats the last value shows by being younger than the last one can be by now.
 */
bool has_new_measurement(const struct reading *old, const struct reading *new)
{
	int64_t least_passed_ms = (new->began_us - old->ended_us) / 1000;

	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		const struct hart_variable *was = &old->values.var[i], *is = &new->values.var[i];

		if (is->quality <= HART_QUALITY_STALE)
			continue;
		if (is->value != was->value || is->age_ms + 1LL < was->age_ms + least_passed_ms)
			return true;
	}
	return false;
}

/* Neither the interval nor the deadband holds such a change back. */
bool condition_differs(const struct hart_variables *old, const struct hart_variables *new)
{
	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		const struct hart_variable *was = &old->var[i], *is = &new->var[i];

		if (is->quality != was->quality || is->unit != was->unit || is->code != was->code)
			return true;
	}
	return new->status_quality != old->status_quality || new->health != old->health ||
	       new->device_status != old->device_status;
}

/* Return: the width of the PV's range in the PV's unit, or 0 if that is not known. */
static double span_of(const struct hart_identity *id, const struct hart_variable *pv)
{
	double span = fabs((double)hart_float(id->range_high) - hart_float(id->range_low));

	if (!(id->valid & HART_ID_RANGE) || id->range_unit != pv->unit || !isfinite(span))
		return 0;
	return span;
}

/*
 * The loop current and the percent of range are the PV on other scales. They get the same share of
 * their span as the PV does, or else they would let every change of the PV through.
 */
static double deadband_of(const struct mqtt_config *settings, const struct hart_identity *id,
			  const struct hart_variables *old, size_t index)
{
	double span = span_of(id, &old->var[HART_VAR_PV]);
	double share;

	if (settings->deadband_is_percent)
		share = settings->deadband / 100;
	else if (span && index != HART_VAR_PV)
		share = settings->deadband / span;
	else
		return settings->deadband;

	if (index == HART_VAR_CURRENT)
		return share * CURRENT_SPAN_MA;
	if (index == HART_VAR_PERCENT)
		return share * 100;
	if (!settings->deadband_is_percent)
		return settings->deadband;
	if (index == HART_VAR_PV && span)
		return share * span;
	return share * fabsf(hart_float(old->var[index].value));
}

/* Without a deadband, even a measurement that repeats the last value passes. */
bool passes_deadband(const struct mqtt_config *settings, const struct hart_identity *id,
		     const struct hart_variables *old, const struct hart_variables *new)
{
	if (!settings->deadband)
		return true;
	for (size_t i = 0; i < HART_VARIABLES_MAX; i++) {
		double was = hart_float(old->var[i].value), is = hart_float(new->var[i].value);

		if (isfinite(was) != isfinite(is))
			return true;
		if (isfinite(is) && is != was &&
		    fabs(is - was) >= deadband_of(settings, id, old, i))
			return true;
	}
	return false;
}
