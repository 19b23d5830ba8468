// SPDX-License-Identifier: GPL-2.0
/* The makes of device that are found on RS-485: their identities, and their own commands. */

#include "call.h"

#define BROOKS	      0x0a
#define BUERKERT      0x78
#define PEPPERL_FUCHS 0x5d

static void identify(struct device *device, long manufacturer, long type)
{
	device->revision = 5;
	device->manufacturer = manufacturer;
	device->type = type;
	device->external_power = true;
	device->turnaround_ms = 5;
}

/* Only Buerkert's device type is from a manual. */
void device_set_model(struct device *device, enum device_model model)
{
	device->model = model;
	switch (model) {
	case MODEL_BROOKS:
		identify(device, BROOKS, 0x5a);
		device->variables[0].unit = UNIT_ML_PER_MINUTE;
		device->range_high = 500;
		break;
	case MODEL_BUERKERT:
		identify(device, BUERKERT, 0xee);
		device->frames = FRAMES_BOTH;
		device->preambles = 2;
		device->reply_preambles = 2;
		break;
	case MODEL_MULTIPLEXER:
		identify(device, PEPPERL_FUCHS, 0xf0);
		device->reply_preambles = 4;
		device->habits.refusals[6] = CODE_RESTRICTED;
		break;
	case MODEL_GENERIC:
		break;
	}
}

/* Return: the model's own command of this number, or NULL. */
const struct command *model_command(const struct device *d, uint8_t number)
{
	static const struct command *const tables[] = {
		[MODEL_BROOKS] = brooks_commands,
		[MODEL_BUERKERT] = buerkert_commands,
		[MODEL_MULTIPLEXER] = multiplexer_commands,
	};
	const struct command *table = tables[d->model];

	return table && table[number].run ? &table[number] : NULL;
}
