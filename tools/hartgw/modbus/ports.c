// SPDX-License-Identifier: GPL-2.0
/* What the ports do at each tick, and when a client or a loop has done something. */

#include <string.h>

#include "modbus.h"

enum {
	STATE_DATA_POLL = 2,
	STATE_USER_POLL,
	STATE_WAIT_FOR_ID
};

enum {
	COMM_OFF = 0,
	COMM_IDLE = 1,
	COMM_AWAITING_REPLY = 4,
};

struct port ports[PORTS];

/* Where a port names a device, short address 0 means that device. Return: NULL if there is none. */
const struct field_device *port_device(const struct port *port, long short_address)
{
	if (!port->loop)
		return NULL;
	if (port->names_device && !short_address)
		return device_named(port->loop, port->address);
	return device_at(port->loop, short_address);
}

/*
 * The lists have a bit for each short address. The manual leaves bit 0 unused; here it is address
 * 0.
 */
static void update_status(struct port *port)
{
	uint16_t *status = port->status, listed = 0, lost = 0;

	for (unsigned int address = 0; port->loop && address < 16; address++) {
		const struct field_device *device = port_device(port, address);

		listed |= !!device << address;
		lost |= (device && !device->online) << address;
	}
	status[STATUS_IN_ERROR] = listed ? lost : 1;
	status[STATUS_POLL_LIST] = listed;
	status[STATUS_LONG_ADDRESS] = listed;
	if (listed == lost)
		status[STATUS_STATE] = STATE_WAIT_FOR_ID;
	else
		status[STATUS_STATE] = port->busy ? STATE_USER_POLL : STATE_DATA_POLL;
	if (!port->loop)
		status[STATUS_COMM_STATE] = COMM_OFF;
	else
		status[STATUS_COMM_STATE] = port->busy ? COMM_AWAITING_REPLY : COMM_IDLE;
	if (port->config->status_address != UNSET)
		registers[port->config->status_address] = status[STATUS_IN_ERROR];
}

void ports_tick(int64_t now)
{
	for_each_port(port) {
		if (!port->config->enabled)
			continue;
		if (port->config->auto_poll)
			auto_poll(port, now);
		results_review(port, now);
		update_status(port);
	}
	for_each_port(port) {
		if (port->config->enabled)
			commands_run(port, now);
	}
}

/* A client has written these registers, and so may have triggered a row, or withdrawn one. */
void ports_registers_written(long first, long count, int64_t now)
{
	for_each_port(port) {
		if (!port->config->enabled)
			continue;
		commands_check_trigger(port, first, count);
		commands_run(port, now);
	}
}

void ports_heard_burst(const struct loop *loop, const uint8_t *frame, size_t length)
{
	for_each_port(port) {
		if (port->loop == loop && port->config->enabled)
			results_heard_burst(port, frame, length);
	}
}

/* Someone may have changed a device on this loop. */
void ports_written(const struct loop *loop)
{
	for_each_port(port) {
		for (long i = 0; port->loop == loop && i < port->config->max_devices; i++)
			port->blocks[i].details.renew_at = 0;
	}
}
