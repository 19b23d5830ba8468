// SPDX-License-Identifier: GPL-2.0
/*
 * A device's variables and status: how old each is, what it is worth, and the alarms that follow.
 */

#include <linux/export.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include "core/device/device.h"

/* A float is its 24 bits of mantissa times 2 to the power of its exponent less 150. */
#define FLOAT_EXPONENT		  0x7f800000
#define FLOAT_FRACTION		  0x007fffff
#define FLOAT_LEADING_ONE	  0x00800000
#define FLOAT_EXPONENT_SHIFT	  23
#define FLOAT_BIAS		  150
/* The exponents of 32.0, and of a number so small that it counts as 0. */
#define EXPONENT_OF_32		  132
#define EXPONENT_NEGLIGIBLE	  100

/* With this warning, a device repeats values that it could not update. */
#define HART_CODE_UPDATE_FAILED	  8

/* The extended status, byte 6 of command 48. */
#define HART_EXTENDED_OFFSET	  6
#define HART_EXTENDED_MAINTENANCE 0x01
#define HART_EXTENDED_FAILURE	  0x08
#define HART_EXTENDED_OUT_OF_SPEC 0x10
#define HART_EXTENDED_CHECK	  0x20

void hart_stamp(struct hart_stamp *stamp)
{
	stamp->time = hart_now();
	stamp->fresh = true;
}

/* @age_ms gets the item's age in any case. */
bool hart_stamp_is_fresh(const struct hart_channel *ch, const struct hart_stamp *stamp, u32 *age_ms)
{
	u32 limit = ch->card->model->stale_ms + hart_setting(ch, HART_SET_SCAN_PERIOD);

	*age_ms = min_t(u64, div_u64(hart_now() - stamp->time, HART_MSEC(1)), U32_MAX);
	return stamp->fresh && *age_ms < limit;
}

void hart_cache_outdate_values(struct hart_device *device)
{
	for (unsigned int i = 0; i < HART_VARIABLES_MAX; i++)
		device->var_stamp[i].fresh = false;
}

/* Data counts only while it is certain whose it is, and that the loop is still being polled. */
static bool hart_device_takes_data(const struct hart_channel *ch, const struct hart_device *device)
{
	return hart_device_online(device) && !hart_channel_suspended(ch);
}

/* Work out the NE 107 category. Its alarms are in the reverse order of enum hart_health. */
static void hart_device_update_health(struct hart_channel *ch, struct hart_device *device)
{
	u8 status = device->extended_status;
	enum hart_health health = HART_HEALTH_GOOD;

	if (status & HART_EXTENDED_FAILURE ||
	    device->values.device_status & HART_DEVICE_STATUS_MALFUNCTION)
		health = HART_HEALTH_FAILURE;
	else if (status & HART_EXTENDED_CHECK)
		health = HART_HEALTH_FUNCTION_CHECK;
	else if (status & HART_EXTENDED_OUT_OF_SPEC)
		health = HART_HEALTH_OUT_OF_SPECIFICATION;
	else if (status & HART_EXTENDED_MAINTENANCE)
		health = HART_HEALTH_MAINTENANCE_REQUIRED;

	device->values.health = health;
	for (unsigned int worst = HART_HEALTH_FAILURE; worst > HART_HEALTH_GOOD; worst--)
		hart_device_alarm(ch, device, HART_ALARM_FAILURE + HART_HEALTH_FAILURE - worst,
				  health == worst, status);
}

/* Before HART 6, that byte of command 48 means something else. */
void hart_cache_extended_status(struct hart_channel *ch, struct hart_device *device, u8 status)
{
	device->extended_status = device->id.revision >= 6 ? status : 0;
	hart_device_update_health(ch, device);
}

/* The two status bytes of a reply. */
void hart_cache_status(struct hart_channel *ch, struct hart_device *device, u8 code, u8 status)
{
	if (!hart_device_takes_data(ch, device))
		return;

	device->values.response_code = code;
	device->values.device_status = status;
	device->values.status_quality = HART_QUALITY_GOOD;
	hart_stamp(&device->status_stamp);
	hart_stamp(&device->id_stamp);
	hart_device_update_health(ch, device);
	for (unsigned int bit = 0; bit < BITS_PER_BYTE; bit++)
		hart_device_alarm(ch, device, HART_ALARM_PV_OUT_OF_LIMITS + bit, status & BIT(bit),
				  status);
}

/**
 * hart_device_more_status() - report a device's reply to command 48
 * @ch: the channel
 * @index: which device on the loop
 * @data: the reply's data, after the status bytes
 * @length: how many bytes that has
 *
 * Context: The card's lock must be held.
 */
void hart_device_more_status(struct hart_channel *ch, unsigned int index, const u8 *data,
			     size_t length)
{
	struct hart_device *device = &ch->devices[index];

	if (!hart_device_takes_data(ch, device))
		return;

	length = min(length, sizeof(device->values.more_status));
	memcpy_and_pad(device->values.more_status, sizeof(device->values.more_status), data, length,
		       0);
	device->values.more_status_length = length;
	hart_cache_extended_status(ch, device, device->values.more_status[HART_EXTENDED_OFFSET]);
}
EXPORT_SYMBOL_GPL(hart_device_more_status);

/* What a value is worth, by itself and by what its device last said of its own state. */
static enum hart_quality hart_value_quality(const struct hart_device *device, unsigned int var)
{
	u8 limit = HART_DEVICE_STATUS_VARIABLE_OUT_OF_LIMITS;
	u32 bits = device->values.var[var].value;

	if (var == HART_VAR_PV || var == HART_VAR_CURRENT || var == HART_VAR_PERCENT)
		limit = HART_DEVICE_STATUS_PV_OUT_OF_LIMITS;

	if ((bits & FLOAT_EXPONENT) == FLOAT_EXPONENT ||
	    device->values.health == HART_HEALTH_FAILURE)
		return HART_QUALITY_BAD;
	if (device->values.device_status & limit)
		return HART_QUALITY_UNCERTAIN;
	return HART_QUALITY_GOOD;
}

/* Command 9 has given the variable this quality. */
void hart_cache_variable_status(struct hart_device *device, unsigned int var, u8 quality)
{
	device->var_status[var] = quality;
	hart_stamp(&device->var_status_stamp[var]);
}

/* Is it certain that this value is the device's, and from after its last change of unit? */
static bool hart_value_is_current(struct hart_device *device, unsigned int var,
				  const struct hart_variable *value)
{
	if (var == HART_VAR_PV && value->unit != device->old_unit)
		device->old_unit = 0;
	if (device->old_unit)
		return false;
	/* A short frame does not say who sent it. After a cold start, that may be a new device. */
	return !hart_device_needs_short_frames(device) || !device->id_in_doubt;
}

/**
 * hart_device_variable() - report the value of one of a device's variables
 * @ch: the channel
 * @index: which device on the loop
 * @var: its place in &struct hart_variables
 * @value: the value. Its quality is absent, or the best that its source can vouch for.
 *
 * Every value comes this way, whether from a poll, a burst, a caller's request or a card. Report
 * the status that came with it first, because that decides its quality.
 *
 * Context: The card's lock must be held.
 */
void hart_device_variable(struct hart_channel *ch, unsigned int index, unsigned int var,
			  const struct hart_variable *value)
{
	struct hart_device *device = &ch->devices[index];
	u32 age_ms;
	u8 quality;

	if (!hart_device_takes_data(ch, device) || !hart_value_is_current(device, var, value))
		return;

	device->values.var[var] = *value;
	quality = min_t(u8, value->quality, hart_value_quality(device, var));
	if (device->values.response_code == HART_CODE_UPDATE_FAILED)
		quality = min_t(u8, quality, HART_QUALITY_UNCERTAIN);
	if (hart_stamp_is_fresh(ch, &device->var_status_stamp[var], &age_ms))
		quality = min(quality, device->var_status[var]);
	device->values.var[var].quality = quality;

	hart_stamp(&device->var_stamp[var]);
	if (var == HART_VAR_PV && quality != HART_QUALITY_ABSENT)
		ch->counters[HART_COUNT_UPDATES]++;
}
EXPORT_SYMBOL_GPL(hart_device_variable);

bool hart_cache_has_values(const struct hart_channel *ch, const struct hart_device *device)
{
	u32 age_ms;

	for (unsigned int i = 0; i < HART_VARIABLES_MAX; i++) {
		if (device->values.var[i].quality != HART_QUALITY_ABSENT &&
		    hart_stamp_is_fresh(ch, &device->var_stamp[i], &age_ms))
			return true;
	}
	return false;
}

int hart_cache_variables(const struct hart_channel *ch, struct hart_variables *values)
{
	u32 index = values->index;
	const struct hart_device *device = hart_cache_at(ch, index);

	if (IS_ERR(device))
		return (int)PTR_ERR(device);

	*values = device->values;
	values->index = index;
	values->alarms = ch->alarms.active | device->alarms.active;
	if (values->status_quality != HART_QUALITY_ABSENT &&
	    !hart_stamp_is_fresh(ch, &device->status_stamp, &values->status_age_ms))
		values->status_quality = HART_QUALITY_STALE;

	for (unsigned int i = 0; i < HART_VARIABLES_MAX; i++) {
		struct hart_variable *var = &values->var[i];

		if (var->quality == HART_QUALITY_ABSENT)
			memset(var, 0, sizeof(*var));
		else if (!hart_stamp_is_fresh(ch, &device->var_stamp[i], &var->age_ms))
			var->quality = HART_QUALITY_STALE;
		else
			var->quality = min_t(u8, var->quality, hart_value_quality(device, i));
	}
	return 0;
}

/*
 * The loop current as its one device reports it. Return: false unless that is a fresh 0 to 32 mA.
 */
bool hart_cache_current(struct hart_channel *ch, s32 *ua)
{
	const struct hart_device *device, *only = NULL;
	u32 bits, exponent, age_ms;
	u64 mantissa;

	hart_for_each_device(device, ch) {
		if (hart_device_online(device) && only)
			return false;
		if (hart_device_online(device))
			only = device;
	}
	if (!only || only->values.var[HART_VAR_CURRENT].quality == HART_QUALITY_ABSENT ||
	    !hart_stamp_is_fresh(ch, &only->var_stamp[HART_VAR_CURRENT], &age_ms))
		return false;

	/* The sign stays with the exponent, so a negative current counts as too large. */
	bits = only->values.var[HART_VAR_CURRENT].value;
	exponent = bits >> FLOAT_EXPONENT_SHIFT;
	mantissa = (bits & FLOAT_FRACTION) | FLOAT_LEADING_ONE;
	if (exponent >= EXPONENT_OF_32)
		return false;

	*ua = 0;
	if (exponent >= EXPONENT_NEGLIGIBLE)
		*ua = (s32)(mantissa * 1000 >> (FLOAT_BIAS - exponent));
	return true;
}
