// SPDX-License-Identifier: GPL-2.0
/* Each port follows the channel or the device that it names, as those come, go and move. */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "modbus.h"

/*
 * Bits of the configuration error word. No others are needed, because a file with a mistake is
 * refused.
 */
#define ERROR_NOT_FOUND		0x2000
#define ERROR_CANNOT_INITIALIZE 0x4000

/* While the driver is still reading tags, a name gets this long to appear before the log says so. */
#define SEARCH_US		5000000

static struct hart_roster *roster;

/* The kernel has one retry count, and the file has three. Return: UNSET if none is given. */
static long retries_of(const struct port_config *c)
{
	if (c->retries != UNSET)
		return c->retries;
	if (c->long_retries != UNSET)
		return c->long_retries;
	return c->short_retries;
}

void port_apply_settings(struct port *port)
{
	const struct port_config *c = port->config;
	long retries = retries_of(c);
	const struct {
		const char *name;
		enum hart_setting id;
		long given;
		int32_t value;
	} settings[] = {
		{ "Preambles", HART_SET_PREAMBLES, c->preambles, (int32_t)c->preambles },
		{ "Primary Master", HART_SET_SECONDARY_MASTER, c->primary, !c->primary },
		{ "Enable Handheld", HART_SET_SOLE_MASTER, c->handheld, !c->handheld },
		{ "Retry Count", HART_SET_RETRIES, retries, retries < 11 ? (int32_t)retries : 11 },
	};

	if (!port->loop || !c->enabled)
		return;

	port->status[STATUS_CONFIGURATION] = 0;
	for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
		int err;

		if (settings[i].given == UNSET)
			continue;
		err = loop_set(port->loop, settings[i].id, settings[i].value);
		if (err)
			warnx("port %zu: %s: %s", port->index, settings[i].name,
			      err == -EOPNOTSUPP ? "this channel decides that itself" :
						   loop_strerror(port->loop, err));
		if (err && err != -EOPNOTSUPP)
			port->status[STATUS_CONFIGURATION] |= ERROR_CANNOT_INITIALIZE;
	}
}

/* A port that is not enabled can still be part of an analog block. */
static bool is_in_use(const struct port *port)
{
	return port->config->enabled || config->cards[port->index / CARD_PORTS].address != UNSET;
}

/* @err is why the port has no channel, or 0. The log gets each change, once. */
static void log_name(struct port *port, int err)
{
	const char *name = port->config->device;
	char text[HART_ERROR_SIZE];
	struct cause line;

	if (!err)
		port->found_at = now_us();
	if (err == port->logged_error || !port->config->line)
		return;
	if (err && *name && !hart_roster_settled(roster) && now_us() < port->found_at + SEARCH_US)
		return;

	/* refuse() replaces any control characters in the name. */
	if (!err)
		refuse(&line, "found on hart%u", port->loop->number);
	else if (*name)
		refuse(&line, "%s: %s", name, hart_roster_explain(roster, name, err, text));
	else
		refuse(&line, "there is no hart%zu", port->index);
	warnx("port %zu: %s", port->index, line.text);
	port->logged_error = err;
}

static bool names_same_device(const struct port *port, const uint8_t *address)
{
	if (!address)
		return !port->names_device;
	return port->names_device && !memcmp(address, port->address, HART_ADDRESS_SIZE);
}

/*
 * Point the port at @loop, and at the device with @address unless that is NULL. Requests that were
 * queued for the old device are withdrawn.
 */
static void move_to(struct port *port, struct loop *loop, const uint8_t *address)
{
	bool same_loop = loop == port->loop;

	if (same_loop && names_same_device(port, address))
		return;

	commands_withdraw(port);
	details_withdraw(port);
	port->loop = loop;
	port->names_device = address;
	if (address)
		memcpy(port->address, address, HART_ADDRESS_SIZE);
	if (!same_loop)
		port_apply_settings(port);
}

static void follow(struct port *port)
{
	unsigned int number = port->index;
	struct hart_identity device;
	struct loop *loop = NULL;
	int found = 0;

	if (*port->config->device)
		found = hart_roster_find(roster, port->config->device, &number, &device);
	if (found >= 0)
		loop = loop_numbered(number);
	if (found >= 0 && !loop)
		found = -ENODEV;

	move_to(port, loop, found > 0 ? device.address : NULL);
	if (!loop)
		port->status[STATUS_CONFIGURATION] = ERROR_NOT_FOUND;
	log_name(port, loop ? 0 : found);
}

/* One snapshot serves all ports, and none is taken if no port has a name. */
static void refresh_roster(void)
{
	for_each_port(port) {
		if (!is_in_use(port) || !*port->config->device)
			continue;
		if (!roster)
			roster = hart_roster_new();
		if (!roster || hart_roster_refresh(roster) == -ENOMEM)
			errx(EXIT_FAILURE, "out of memory");
		return;
	}
}

static bool takes_bursts(const struct port *port)
{
	for (size_t i = 0; port->config->enabled && i < port->config->num_commands; i++) {
		if (port->config->commands[i].enable == ENABLE_BURST)
			return true;
	}
	return false;
}

void ports_follow(void)
{
	refresh_roster();
	for (size_t i = 0; i < num_loops; i++)
		loops[i]->bursts_wanted = false;
	for_each_port(port) {
		if (is_in_use(port))
			follow(port);
		if (port->loop && takes_bursts(port))
			port->loop->bursts_wanted = true;
	}
	for (size_t i = 0; i < num_loops; i++)
		loop_record(loops[i], loops[i]->bursts_wanted);
}

/*
 * @loop has gone. Its devices may lose power before it is back, and the kernel's discovery would
 * then consume their cold-start flag. So count them as lost, which makes Enable 3 rows run again.
 */
void ports_forget(const struct loop *loop)
{
	for_each_port(port) {
		if (port->loop != loop)
			continue;
		port->loop = NULL;
		for (size_t i = 0; i < port->config->num_commands; i++)
			port->rows[i].was_lost = true;
	}
}
