// SPDX-License-Identifier: GPL-2.0
/* Putting a file into effect. A port or a row that has not changed keeps running undisturbed. */

#include <stdlib.h>
#include <string.h>

#include "modbus.h"

static bool same_row(const struct command *a, const struct command *b)
{
	return !memcmp(a, b, offsetof(struct command, fixed) + sizeof(a->fixed));
}

static bool same_port(const struct port_config *a, const struct port_config *b)
{
	size_t numbers = offsetof(struct port_config, commands) -
			 offsetof(struct port_config, enabled);

	if (strcmp(a->device, b->device) != 0 || memcmp(&a->enabled, &b->enabled, numbers) != 0)
		return false;
	for (size_t i = 0; i < a->num_commands; i++) {
		if (!same_row(&a->commands[i], &b->commands[i]))
			return false;
	}
	return true;
}

static bool same_devices(const struct port_config *a, const struct port_config *b)
{
	return a && a->enabled && b->enabled && !strcmp(a->device, b->device);
}

/* Return: where the list of @other has row @index of @own, for the same device; or UNSET. */
static long place_in(const struct port_config *other, const struct port_config *own, size_t index)
{
	for (size_t i = 0; same_devices(other, own) && i < other->num_commands; i++) {
		if (same_row(&other->commands[i], &own->commands[index]))
			return (long)i;
	}
	return UNSET;
}

/*
 * A removed row leaves -1 in its status word. If a new row has its done register there, that would
 * read as "done", so clear it.
 */
static void clear_done_registers(const struct port_config *next, const struct config *old)
{
	for (size_t i = 0; next->enabled && i < next->num_commands; i++) {
		long done = next->commands[i].done_address;

		if (done != UNSET && old->filled[done])
			registers[done] = 0;
	}
}

/* Mark each removed row as timed out, because its last values would otherwise look current. */
static void stop_port(struct port *port, const struct port_config *next)
{
	const struct port_config *old = port->config;

	commands_withdraw(port);
	details_withdraw(port);
	for (size_t i = 0; old->enabled && i < old->num_commands; i++) {
		if (place_in(next, old, i) == UNSET)
			store_failure(&old->commands[i], WORD_TIMED_OUT);
	}
}

/* An unchanged row keeps its state, so that no write is sent again. */
static struct row_state *inherit_rows(const struct port *port, const struct port_config *next)
{
	struct row_state *rows = xcalloc(next->num_commands, sizeof(*rows));
	uint16_t *words = status_registers(port->index) + STATUS_COMMAND_ERRORS;
	uint16_t old_words[PORT_COMMANDS];

	memcpy(old_words, words, sizeof(old_words));
	memset(words, 0, sizeof(old_words));
	for (size_t i = 0; next->enabled && i < next->num_commands; i++) {
		long old = place_in(port->config, next, i);

		if (old == UNSET) {
			command_arm(&next->commands[i]);
			continue;
		}
		rows[i] = port->rows[old];
		words[i] = old_words[old];
	}
	return rows;
}

static void start_port(struct port *port, const struct port_config *next)
{
	struct port old = *port;

	*port = (struct port){
		.index = old.index,
		.config = next,
		.found_at = now_us(),
		.first_address = UNSET,
		.blocks = xcalloc(next->max_devices, sizeof(*port->blocks)),
		.rows = inherit_rows(&old, next),
		.status = status_registers(old.index),
	};
	if (!same_devices(old.config, next)) {
		memset(port->status, 0, STATUS_COMMAND_ERRORS * sizeof(*port->status));
	} else if (old.config->auto_poll == next->auto_poll) {
		port->first_address = old.first_address;
		for (long n = 0; n < next->max_devices && n < old.config->max_devices; n++)
			port->blocks[n] = old.blocks[n];
	}
	free(old.rows);
	free(old.blocks);
}

void ports_start(void)
{
	static const struct loop_listener listener = {
		.refreshed = ports_follow,
		.gone = ports_forget,
		.burst = ports_heard_burst,
		.written = ports_written,
	};

	for_each_port(port) {
		port->index = port - ports;
		start_port(port, &config->ports[port->index]);
	}
	for_each_port(port)
		commands_ignore_changes(port);
	loops_start(&listener);
}

/* The caller then fills the blocks, before it serves a client again. */
void ports_reload(const struct config *old)
{
	for_each_port(port)
		commands_note_changes(port);
	for (size_t i = 0; i < REGISTERS; i++) {
		if (old->filled[i] && !config->filled[i])
			registers[i] = 0;
	}
	for_each_port(port) {
		if (!same_port(port->config, &config->ports[port->index]))
			stop_port(port, &config->ports[port->index]);
	}

	for_each_port(port) {
		const struct port_config *next = &config->ports[port->index];

		if (same_port(port->config, next))
			port->config = next;
		else
			start_port(port, next);
		clear_done_registers(next, old);
		port_apply_settings(port);
	}
	for_each_port(port)
		commands_ignore_changes(port);
	copies_reload(old);
	loops_refresh();
}
