// SPDX-License-Identifier: GPL-2.0
/* Which device each of a port's auto-poll blocks shows. */

#include <err.h>
#include <string.h>

#include "modbus.h"

static bool has_block(const struct field_device *const *shown, const struct field_device *device)
{
	for (size_t n = 0; n < LOOP_DEVICES; n++) {
		if (shown[n] == device)
			return true;
	}
	return false;
}

/* If block @n is vacant and @device has no block yet, show the device there. */
static void offer(struct port *port, const struct field_device **shown, long n,
		  const struct field_device *device)
{
	struct auto_block *block = &port->blocks[n];

	if (shown[n] || !device || !device->known || has_block(shown, device))
		return;
	shown[n] = device;
	memcpy(block->address, device->id.address, HART_ADDRESS_SIZE);
	if (!block->taken || poll_address_of(port->loop, device) != NO_POLL_ADDRESS)
		block->poll_address = poll_address_of(port->loop, device);
	block->taken = true;
}

/* A block keeps its poll address. If no device is there now, it follows its last device. */
static void keep_devices(struct port *port, const struct field_device **shown)
{
	const struct auto_block *blocks = port->blocks;

	for (long n = 0; n < port->config->max_devices; n++) {
		if (blocks[n].taken)
			offer(port, shown, n, device_at(port->loop, blocks[n].poll_address));
	}
	for (long n = 0; n < port->config->max_devices; n++) {
		if (blocks[n].taken)
			offer(port, shown, n, device_named(port->loop, blocks[n].address));
	}
}

/* New transmitters have address 0, so on a loop that starts at 1 such a device is a spare. */
static bool is_spare(const struct port *port, const struct field_device *device)
{
	return port->first_address == 1 && !poll_address_of(port->loop, device);
}

/* Fill the unused blocks: first in the order of poll addresses, then with any device left over. */
static void take_new_devices(struct port *port, const struct field_device **shown)
{
	const struct field_device *devices = port->loop->devices;

	for (size_t i = 0; port->first_address == UNSET && i < LOOP_DEVICES; i++) {
		if (devices[i].known)
			port->first_address = !device_at(port->loop, 0);
	}
	if (port->first_address == UNSET)
		return;

	for (long n = 0; n < port->config->max_devices; n++) {
		if (!port->blocks[n].taken)
			offer(port, shown, n, device_at(port->loop, port->first_address + n));
	}
	for (long n = 0; n < port->config->max_devices; n++) {
		for (size_t i = 0; !port->blocks[n].taken && i < LOOP_DEVICES; i++) {
			if (!is_spare(port, &devices[i]))
				offer(port, shown, n, &devices[i]);
		}
	}
}

/* If one block is empty while a device has no block, the log explains why. */
static void log_left_out(struct port *port, const struct field_device *const *shown)
{
	const struct field_device *left_out = NULL;
	bool any_vacant = false;

	for (long n = 0; n < port->config->max_devices; n++)
		any_vacant |= !shown[n] || !shown[n]->online;
	for (size_t i = 0; any_vacant && i < LOOP_DEVICES; i++) {
		if (port->loop->devices[i].online && !has_block(shown, &port->loop->devices[i]))
			left_out = &port->loop->devices[i];
	}
	if (left_out && !port->logged_left_out)
		warnx("port %zu: device %06x on hart%u has no block, because the blocks are kept for other poll addresses",
		      port->index, left_out->id.device_id, port->loop->number);
	port->logged_left_out = left_out;
}

/* @shown has LOOP_DEVICES entries, all NULL. Each block that has a device gets it in its entry. */
void blocks_assign(struct port *port, const struct field_device **shown)
{
	if (!port->loop)
		return;

	if (port->config->auto_poll == AUTO_POLL_MULTIDROP) {
		for (long n = 0; n < port->config->max_devices; n++)
			shown[n] = device_at(port->loop, 1 + n);
	} else if (port->names_device) {
		shown[0] = port_device(port, 0);
		for (long n = 1; shown[0] && n < port->config->max_devices; n++)
			shown[n] = device_at(port->loop, poll_address_of(port->loop, shown[0]) + n);
	} else if (hart_info(port->loop->files[READ_ONLY])->max_devices == 1) {
		offer(port, shown, 0, &port->loop->devices[0]);
	} else {
		keep_devices(port, shown);
		take_new_devices(port, shown);
		log_left_out(port, shown);
	}
}
