// SPDX-License-Identifier: GPL-2.0
/* What a field device keeps when it loses power. */

#include <stdlib.h>
#include <string.h>

#include "device.h"

#define RESTORE(member) memcpy(&device->member, &stored->member, sizeof(device->member))

void eeprom_before_write(struct device *device)
{
	if (!(device->flags & FLAG_EEPROM) || device->stored)
		return;
	device->stored = xcalloc(1, sizeof(*device->stored));
	*device->stored = *device;
}

void eeprom_store(struct device *device)
{
	free(device->stored);
	device->stored = NULL;
}

/* Undo the writes that are only in RAM. */
void eeprom_restore(struct device *device)
{
	const struct device *stored = device->stored;

	if (!stored)
		return;

	RESTORE(poll_address);
	RESTORE(reply_preambles);
	RESTORE(output_damping);
	RESTORE(transfer_function);
	RESTORE(assignments);
	RESTORE(unit_tag);
	RESTORE(final_assembly);
	RESTORE(range_low);
	RESTORE(range_high);
	RESTORE(tag);
	RESTORE(descriptor);
	RESTORE(message);
	RESTORE(long_tag);
	RESTORE(date);
	for (size_t i = 0; i < DEVICE_VARIABLES; i++) {
		RESTORE(variables[i].unit);
		RESTORE(variables[i].damping);
		RESTORE(variables[i].serial);
	}
	eeprom_store(device);
}

void device_power_cycle(struct device *device)
{
	eeprom_restore(device);
	device->fixed_current = 0;
	device->delaying = false;
	device->cold_start = true;
}
