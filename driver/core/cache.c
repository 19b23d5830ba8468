// SPDX-License-Identifier: GPL-2.0
/* What is known of each field device, how old it is, and the alarms that follow from it. */

#include <linux/export.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/nospec.h>
#include <linux/string.h>

#include "core.h"

#define HART_FLOAT_EXPONENT	  0x7f800000
/* Time for a device to start, and for the card to notice, once the loop has power. */
#define HART_START_TIME		  HART_MSEC(6000)

/* With this warning, a device repeats values that it could not update. */
#define HART_CODE_UPDATE_FAILED	  8

/* The extended status, byte 6 of command 48. */
#define HART_EXTENDED_OFFSET	  6
#define HART_EXTENDED_MAINTENANCE 0x01
#define HART_EXTENDED_FAILURE	  0x08
#define HART_EXTENDED_OUT_OF_SPEC 0x10
#define HART_EXTENDED_CHECK	  0x20

static void hart_stamp(struct hart_stamp *stamp)
{
	stamp->time = hart_now();
	stamp->fresh = true;
}

/* Return: whether the item may be offered as fresh. */
static bool hart_stamp_read(const struct hart_channel *ch, const struct hart_stamp *stamp,
			    u32 *age_ms)
{
	u32 limit = ch->card->model->stale_ms + hart_setting(ch, HART_SET_SCAN_PERIOD);

	*age_ms = min_t(u64, div_u64(hart_now() - stamp->time, HART_MSEC(1)), U32_MAX);
	return stamp->fresh && *age_ms < limit;
}

/* The device with this long address, whatever its master and burst bits. */
struct hart_device *hart_cache_find(struct hart_channel *ch, const u8 *address)
{
	struct hart_device *device;

	hart_for_each_device(device, ch) {
		if (device->presence != HART_DEVICE_NONE &&
		    device->id.address[0] == (address[0] & HART_ADDRESS_MASK) &&
		    !memcmp(device->id.address + 1, address + 1, HART_ADDRESS_SIZE - 1))
			return device;
	}
	return NULL;
}

static void hart_device_invalidate(struct hart_device *device)
{
	device->id_stamp.fresh = false;
	device->status_stamp.fresh = false;
	for (unsigned int i = 0; i < HART_VARIABLES_MAX; i++)
		device->var_stamp[i].fresh = false;
}

static void hart_device_forget(struct hart_channel *ch, struct hart_device *device)
{
	hart_alarm_clear_all(ch, device);
	memset(&device->values, 0, sizeof(device->values));
	device->extended_status = 0;
	device->presence = HART_DEVICE_NONE;
	hart_share_forget(ch);
}

/* Everything cached is stale until it arrives again. */
void hart_cache_invalidate(struct hart_channel *ch)
{
	struct hart_device *device;

	hart_for_each_device(device, ch)
		hart_device_invalidate(device);
}

void hart_cache_forget(struct hart_channel *ch)
{
	struct hart_device *device;

	hart_for_each_device(device, ch)
		hart_device_forget(ch, device);
	ch->silent = false;
	if (ch->scan)
		hart_scan_restart(ch);
}

/* The user has cut the loop's power, so a device that says nothing is no alarm. */
void hart_cache_expect_silence(struct hart_channel *ch)
{
	struct hart_device *device;

	hart_for_each_device(device, ch) {
		hart_alarm_clear_all(ch, device);
		if (device->presence != HART_DEVICE_NONE)
			device->presence = HART_DEVICE_UNSURE;
		hart_device_invalidate(device);
	}
}

void hart_cache_powered(struct hart_channel *ch)
{
	ch->silent = false;
	ch->powered_at = hart_now();
}

/* Has the loop had power too briefly for its silence to mean anything? */
bool hart_loop_starting(const struct hart_channel *ch)
{
	return ch->powered_at && hart_now() - ch->powered_at < HART_START_TIME;
}
EXPORT_SYMBOL_GPL(hart_loop_starting);

/* The card is looking for devices, or reading their identity again. */
void hart_loop_searching(struct hart_channel *ch)
{
	struct hart_device *device;

	ch->silent = false;
	hart_share_forget(ch);
	hart_for_each_device(device, ch) {
		if (device->presence == HART_DEVICE_ONLINE)
			device->presence = HART_DEVICE_UNSURE;
		hart_device_invalidate(device);
	}
}
EXPORT_SYMBOL_GPL(hart_loop_searching);

void hart_cache_silent(struct hart_channel *ch, struct hart_device *device)
{
	if (hart_setting(ch, HART_SET_POWERDOWN)) {
		hart_cache_expect_silence(ch);
		return;
	}
	if (hart_loop_starting(ch) || device->presence == HART_DEVICE_NONE ||
	    device->presence == HART_DEVICE_LOST)
		return;

	device->presence = HART_DEVICE_LOST;
	hart_device_invalidate(device);
	hart_share_forget(ch);
	ch->counters[HART_COUNT_DEVICE_LOSSES]++;
	hart_alarm_set(ch, device, HART_ALARM_DEVICE_LOST, true, (s32)device->id.device_id);
}

/* Nothing on the loop answers. */
void hart_loop_silent(struct hart_channel *ch)
{
	struct hart_device *device;

	ch->silent = !hart_loop_starting(ch);
	hart_for_each_device(device, ch)
		hart_cache_silent(ch, device);
}
EXPORT_SYMBOL_GPL(hart_loop_silent);

/* The device answers, and this is all that is known of its identity. */
void hart_device_identified(struct hart_channel *ch, unsigned int index,
			    const struct hart_identity *id)
{
	struct hart_device *device = &ch->devices[index];
	enum hart_presence before = device->presence;
	s32 old_id = (s32)device->id.device_id;
	bool replaced = before != HART_DEVICE_NONE &&
			memcmp(device->id.address, id->address, HART_ADDRESS_SIZE) != 0;

	if (replaced)
		hart_device_forget(ch, device);
	hart_alarm_set(ch, device, HART_ALARM_DEVICE_LOST, false, old_id);

	device->id = *id;
	device->presence = HART_DEVICE_ONLINE;
	hart_stamp(&device->id_stamp);
	ch->silent = false;
	ch->powered_at = 0;

	if (replaced)
		hart_alarm_notice(ch, device, HART_ALARM_DEVICE_REPLACED, old_id);
	else if (before == HART_DEVICE_NONE || before == HART_DEVICE_LOST)
		hart_alarm_notice(ch, device, HART_ALARM_DEVICE_FOUND, (s32)id->device_id);
}
EXPORT_SYMBOL_GPL(hart_device_identified);

/* Data counts only while it is certain whose it is, and that the card still polls. */
static struct hart_device *hart_device_acquiring(struct hart_channel *ch, unsigned int index)
{
	struct hart_device *device = &ch->devices[index];

	return device->presence == HART_DEVICE_ONLINE && !hart_channel_suspended(ch) ? device :
										       NULL;
}

static void hart_device_judge(struct hart_channel *ch, struct hart_device *device)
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
		hart_alarm_set(ch, device, HART_ALARM_FAILURE + HART_HEALTH_FAILURE - worst,
			       health == worst, status);
}

/* Before HART 6, that byte of command 48 means something else. */
void hart_cache_extended_status(struct hart_channel *ch, struct hart_device *device, u8 status)
{
	device->extended_status = device->id.revision >= 6 ? status : 0;
	hart_device_judge(ch, device);
}

void hart_device_status(struct hart_channel *ch, unsigned int index, u8 code, u8 status)
{
	struct hart_device *device = hart_device_acquiring(ch, index);

	if (!device)
		return;

	device->values.response_code = code;
	device->values.device_status = status;
	device->values.status_quality = HART_QUALITY_GOOD;
	hart_stamp(&device->status_stamp);
	hart_stamp(&device->id_stamp);
	hart_device_judge(ch, device);
	for (unsigned int bit = 0; bit < BITS_PER_BYTE; bit++)
		hart_alarm_set(ch, device, HART_ALARM_PV_OUT_OF_LIMITS + bit, status & BIT(bit),
			       status);
}
EXPORT_SYMBOL_GPL(hart_device_status);

void hart_device_more_status(struct hart_channel *ch, unsigned int index, const u8 *data,
			     size_t length)
{
	struct hart_device *device = hart_device_acquiring(ch, index);

	if (!device)
		return;

	length = min(length, sizeof(device->values.more_status));
	memcpy_and_pad(device->values.more_status, sizeof(device->values.more_status), data, length,
		       0);
	device->values.more_status_length = length;
	hart_cache_extended_status(ch, device, device->values.more_status[HART_EXTENDED_OFFSET]);
}
EXPORT_SYMBOL_GPL(hart_device_more_status);

/* @value's quality is absent, or the best that the back end can vouch for. */
void hart_device_variable(struct hart_channel *ch, unsigned int index, unsigned int var,
			  const struct hart_variable *value)
{
	struct hart_device *device = hart_device_acquiring(ch, index);

	if (!device)
		return;

	device->values.var[var] = *value;
	if (device->values.response_code == HART_CODE_UPDATE_FAILED)
		device->values.var[var].quality = min_t(u8, value->quality, HART_QUALITY_UNCERTAIN);
	hart_stamp(&device->var_stamp[var]);
	if (var == HART_VAR_PV && value->quality != HART_QUALITY_ABSENT)
		ch->counters[HART_COUNT_UPDATES]++;
}
EXPORT_SYMBOL_GPL(hart_device_variable);

static const struct hart_device *hart_cache_device(const struct hart_channel *ch, u32 index)
{
	u32 count = ch->card->info.max_devices;

	if (index >= count)
		return ERR_PTR(-ERANGE);
	index = array_index_nospec(index, count);
	return ch->devices[index].presence == HART_DEVICE_NONE ? ERR_PTR(-ENODATA) :
								 &ch->devices[index];
}

int hart_cache_identity(const struct hart_channel *ch, struct hart_identity *id)
{
	u32 index = id->index;
	const struct hart_device *device = hart_cache_device(ch, index);

	if (IS_ERR(device))
		return (int)PTR_ERR(device);

	*id = device->id;
	id->index = index;
	id->quality = hart_stamp_read(ch, &device->id_stamp, &id->age_ms) ? HART_QUALITY_GOOD :
									    HART_QUALITY_STALE;
	return 0;
}

static enum hart_quality hart_value_quality(unsigned int var, u32 bits, u8 status)
{
	u8 limit = var == HART_VAR_PV || var == HART_VAR_CURRENT || var == HART_VAR_PERCENT ?
			   HART_DEVICE_STATUS_PV_OUT_OF_LIMITS :
			   HART_DEVICE_STATUS_VARIABLE_OUT_OF_LIMITS;

	if ((bits & HART_FLOAT_EXPONENT) == HART_FLOAT_EXPONENT ||
	    status & HART_DEVICE_STATUS_MALFUNCTION)
		return HART_QUALITY_BAD;
	return status & limit ? HART_QUALITY_UNCERTAIN : HART_QUALITY_GOOD;
}

int hart_cache_variables(const struct hart_channel *ch, struct hart_variables *values)
{
	u32 index = values->index;
	const struct hart_device *device = hart_cache_device(ch, index);

	if (IS_ERR(device))
		return (int)PTR_ERR(device);

	*values = device->values;
	values->index = index;
	if (values->status_quality != HART_QUALITY_ABSENT &&
	    !hart_stamp_read(ch, &device->status_stamp, &values->status_age_ms))
		values->status_quality = HART_QUALITY_STALE;

	for (unsigned int i = 0; i < HART_VARIABLES_MAX; i++) {
		struct hart_variable *var = &values->var[i];

		if (var->quality == HART_QUALITY_ABSENT)
			memset(var, 0, sizeof(*var));
		else if (!hart_stamp_read(ch, &device->var_stamp[i], &var->age_ms))
			var->quality = HART_QUALITY_STALE;
		else
			var->quality =
				min_t(u8, var->quality,
				      hart_value_quality(i, var->value, values->device_status));
	}
	return 0;
}

/* The loop current as its one device reports it. Return: false unless that is a fresh 0 to 32 mA. */
bool hart_cache_current(struct hart_channel *ch, s32 *ua)
{
	const struct hart_device *device, *only = NULL;
	u32 bits, exponent, age_ms;

	hart_for_each_device(device, ch) {
		if (device->presence == HART_DEVICE_ONLINE && only)
			return false;
		if (device->presence == HART_DEVICE_ONLINE)
			only = device;
	}
	if (!only || only->values.var[HART_VAR_CURRENT].quality == HART_QUALITY_ABSENT ||
	    !hart_stamp_read(ch, &only->var_stamp[HART_VAR_CURRENT], &age_ms))
		return false;

	/* A float is its 24 bits of mantissa times 2 to the power of the exponent less 150. */
	bits = only->values.var[HART_VAR_CURRENT].value;
	exponent = bits >> 23;
	if (exponent >= 127 + 5)
		return false;
	*ua = exponent < 100 ? 0 :
			       (s32)(((bits & 0x7fffff) | 0x800000) * 1000ULL >> (150 - exponent));
	return true;
}

bool hart_loop_has(struct hart_channel *ch, const u8 *address)
{
	const struct hart_device *device = hart_cache_find(ch, address);

	return device && device->presence == HART_DEVICE_ONLINE;
}
EXPORT_SYMBOL_GPL(hart_loop_has);

/* How many devices answer. */
unsigned int hart_loop_count(const struct hart_channel *ch)
{
	const struct hart_device *device;
	unsigned int count = 0;

	hart_for_each_device(device, ch)
		count += device->presence == HART_DEVICE_ONLINE;
	return count;
}
EXPORT_SYMBOL_GPL(hart_loop_count);
