// SPDX-License-Identifier: GPL-2.0
/* A port is a section of the file, and the channel that it stands for while that exists. */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "channels.h"
#include "hartgw.h"

/* Bits of the configuration error word. Any mistake in the file itself keeps it from being used. */
#define ERROR_NOT_FOUND		0x2000
#define ERROR_CANNOT_INITIALIZE 0x4000

enum {
	STATE_DATA_POLL = 2,
	STATE_USER_POLL,
	STATE_WAIT_FOR_ID
};

static struct port ports[PORTS];

#define for_each_port(p) for (struct port * (p) = ports; (p) < ports + PORTS; (p)++)

static bool same_row(const struct command *a, const struct command *b)
{
	return !memcmp(a, b, offsetof(struct command, fixed) + sizeof(a->fixed));
}

/* A row that a reload leaves as it was keeps its state, so that no write is sent again. */
static struct row_state *inherit_rows(const struct port *port, const struct port_config *new)
{
	struct row_state *rows = xcalloc(new->num_commands + 1, sizeof(*rows));
	size_t count = port->config && port->config->enabled &&
				       !strcmp(port->config->device, new->device) ?
			       port->config->num_commands :
			       0;

	for (size_t i = 0; i < new->num_commands; i++) {
		size_t old = 0;

		while (old < count && !same_row(&port->config->commands[old], &new->commands[i]))
			old++;
		if (old < count)
			rows[i] = port->rows[old];
		else if (new->enabled)
			command_arm(&new->commands[i], &rows[i]);
	}
	return rows;
}

/* A command that had not gone out is due again. A one-shot that had is over. */
static void withdraw(struct port *port)
{
	bool sent = requests_abandon(port);

	if (port->busy && !sent)
		port->rows[port->row_out].ran = false;
	else if (port->busy && port->config->commands[port->row_out].enable == ENABLE_ONE_SHOT)
		registers[port->config->commands[port->row_out].enable_address] = 0;
}

static bool still_copied(const struct copy *old)
{
	for (const struct copy *c = config->copies; c < config->copies + config->num_copies; c++) {
		if (!memcmp(c, old, offsetof(struct copy, delay)))
			return true;
	}
	return false;
}

/* What the old file filled would otherwise stand still, and look good. */
static void clear_blocks(const struct config *old)
{
	for (const struct port_config *p = old->ports; p < old->ports + PORTS; p++) {
		if (p->enabled && p->auto_poll)
			memset(registers + p->auto_address, 0,
			       sizeof(*registers) * BLOCK_WORDS * p->max_devices);
		for (size_t i = 0; p->enabled && i < p->num_commands; i++) {
			const struct port_config *new = &config->ports[p - old->ports];

			if (!new->enabled || i >= new->num_commands ||
			    !same_row(&p->commands[i], &new->commands[i]))
				split_reply(&p->commands[i], NULL, 0);
		}
	}
	for (const struct copy *c = old->copies; c < old->copies + old->num_copies; c++) {
		if (!still_copied(c))
			memset(registers + c->to, 0, sizeof(*registers) * c->count);
	}
	for (size_t i = 0; i < ARRAY_SIZE(old->cards); i++) {
		if (old->cards[i].address != UNSET)
			memset(registers + old->cards[i].address, 0,
			       sizeof(*registers) * ANALOG_WORDS);
	}
}

void ports_start(const struct config *old)
{
	if (old)
		clear_blocks(old);
	database_clear();
	for_each_port(port) {
		const struct port_config *new = &config->ports[port - ports];
		struct row_state *rows;

		withdraw(port);
		rows = inherit_rows(port, new);
		if (port->loop)
			loop_record(port->loop, false);
		free(port->rows);
		free(port->details);
		*port = (struct port){ port - ports, new, .rows = rows,
				       .status = status_registers(port - ports) };
		port->details = xcalloc(new->enabled ? new->max_devices : 1,
					sizeof(*port->details));
	}
	loops_refresh();
}

static void apply_settings(struct port *port)
{
	const struct port_config *c = port->config;
	long retries = c->retries != UNSET	? c->retries :
		       c->long_retries != UNSET ? c->long_retries :
						  c->short_retries;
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

	for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
		int err = settings[i].given == UNSET ?
				  0 :
				  loop_set(port->loop, settings[i].id, settings[i].value);

		if (err)
			warnx("port %zu: %s: %s", port->index, settings[i].name,
			      err == -EOPNOTSUPP ? "this card decides that itself" :
						   hart_strerror(err));
		if (err && err != -EOPNOTSUPP)
			port->status[STATUS_CONFIGURATION] |= ERROR_CANNOT_INITIALIZE;
	}
	for (size_t i = 0; i < c->num_commands; i++) {
		if (c->commands[i].enable == ENABLE_BURST)
			loop_record(port->loop, true);
	}
}

/* A port without a section can still be part of an analog block. */
struct loop *port_loop(size_t index)
{
	return ports[index].config->enabled ? ports[index].loop : loop_numbered(index);
}

/* A name such as hart4@3 picks one device of a loop, and so has to wait until that is found. */
static struct loop *find_named(struct port *port)
{
	struct hart_chan *chan;
	struct loop *loop;
	int index;

	if (hart_open(&chan, port->config->device, 0))
		return NULL;
	loop = loop_numbered(hart_minor(chan));
	index = hart_device(chan);
	hart_close(chan);
	if (!loop || !strchr(port->config->device, '@'))
		return loop;
	if (index < 0 || !loop->devices[index].known)
		return NULL;
	port->named = poll_address_of(loop, &loop->devices[index]);
	return loop;
}

/* A tag picks one too, wherever on the loop it is. */
static void follow_tag(struct port *port)
{
	const char *name = port->config->device;
	char text[HART_TEXT_SIZE(32)];

	for (size_t i = 0; port->loop && *name && i < LOOP_DEVICES; i++) {
		const struct field_device *d = &port->loop->devices[i];

		if (d->online &&
		    (!strcasecmp(hart_text(text, d->id.tag, sizeof(d->id.tag)), name) ||
		     !strcasecmp(hart_text(text, d->id.long_tag, sizeof(d->id.long_tag)), name)))
			port->named = poll_address_of(port->loop, d);
	}
}

void ports_bind(void)
{
	for_each_port(port) {
		if (port->loop || !port->config->enabled)
			continue;
		port->named = UNSET;
		port->loop = *port->config->device ? find_named(port) : loop_numbered(port->index);
		port->status[STATUS_CONFIGURATION] = port->loop ? 0 : ERROR_NOT_FOUND;
		if (port->loop)
			apply_settings(port);
	}
}

/* Its devices may lose power meanwhile, and the kernel's search takes their word of a cold start. */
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

/* A bit for each poll address. Bit 0, which the manual leaves unused, is for address 0. */
static void update_status(struct port *port)
{
	uint16_t *status = port->status, listed = 0, lost = 0;

	for (unsigned int address = 0; port->loop && address < 16; address++) {
		const struct field_device *device = device_at(port->loop, address);

		listed |= !!device << address;
		lost |= (device && !device->online) << address;
	}
	status[STATUS_IN_ERROR] = listed ? lost : 1;
	status[STATUS_POLL_LIST] = listed;
	status[STATUS_LONG_ADDRESS] = listed;
	status[STATUS_STATE] = listed == lost ? STATE_WAIT_FOR_ID :
			       port->busy     ? STATE_USER_POLL :
						STATE_DATA_POLL;
	status[STATUS_COMM_STATE] = !port->loop ? 0 : port->busy ? 4 : 1;
	if (port->config->status_address != UNSET)
		registers[port->config->status_address] = status[STATUS_IN_ERROR];
}

void ports_tick(int64_t now)
{
	for_each_port(port) {
		if (!port->config->enabled)
			continue;
		follow_tag(port);
		if (port->config->auto_poll)
			auto_poll(port, now);
		update_status(port);
	}
	ports_run_commands(now);
}

void ports_run_commands(int64_t now)
{
	for (size_t i = 0; config->has_ports && i < PORTS; i++) {
		if (ports[i].config->enabled)
			commands_run(&ports[i], now);
	}
}

void ports_heard_burst(const struct loop *loop, const uint8_t *frame, size_t length)
{
	for_each_port(port) {
		if (port->loop == loop)
			commands_heard_burst(port, frame, length);
	}
}

/* Someone may have changed a device on this loop. */
void ports_written(const struct loop *loop)
{
	for_each_port(port) {
		for (long i = 0; port->loop == loop && i < port->config->max_devices; i++)
			port->details[i].renew_at = 0;
	}
}
