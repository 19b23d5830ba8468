// SPDX-License-Identifier: GPL-2.0
/* A ProLinx file is no INI file: it has "Name : value", and rows between START and END. */

#include <err.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "config.h"
#include "parse.h"
#include "textfile.h"

struct config *config;

/* Warn of something in the file that is ignored, but does not make the file unusable. */
void config_warn(const struct config *cfg, int line, const char *fmt, ...)
{
	struct cause warning;
	va_list args;

	va_start(args, fmt);
	vsnprintf(warning.text, sizeof(warning.text), fmt, args);
	va_end(args);
	/* This replaces any control characters that are quoted from the file. */
	refuse(&warning, "%s:%d: %s", cfg->path, line, warning.text);
	hide_keys(warning.text);
	warnx("%s", warning.text);
}

/* @line may go on to the end of the file. */
static bool is_marker(const char *line, const char *marker)
{
	line += strspn(line, BLANKS);
	if (strncasecmp(line, marker, strlen(marker)) != 0)
		return false;
	line += strlen(marker);
	return strchr(COMMENT_MARKS "\n", line[strspn(line, BLANKS "\r\f\v")]);
}

static bool is_start(const char *line)
{
	return is_marker(line, "START");
}

static bool has_key(const char *line)
{
	return has_key_before(line, COMMENT_MARKS "\n");
}

static bool is_about_a_key(const char *line)
{
	return !strchr(COMMENT_MARKS, line[strspn(line, BLANKS)]) &&
	       (parameter_in_line(line, "key") || has_key(line));
}

/* @lines are those after a section's heading. */
static bool section_has(const char *lines, bool (*matches)(const char *line))
{
	while (lines && lines[strspn(lines, BLANKS)] != '[') {
		if (matches(lines))
			return true;
		lines = strchr(lines, '\n');
		if (lines)
			lines++;
	}
	return false;
}

static bool start_client(struct reader *r, char *heading, struct cause *why)
{
	struct client_config *client = client_add(r->config, heading, why);

	if (!client)
		return false;
	client->line = r->line;
	r->section = CLIENT;
	r->object = client;
	r->given = 0;
	return true;
}

/* A ProLinx file may have another protocol's [Client 0]. That has a number, and no key. */
static bool starts_our_client(const struct reader *r, const char *heading)
{
	return after_client_word(heading) &&
	       (!is_numbered_client(heading) || section_has(r->rest, is_about_a_key));
}

static bool start_section(struct reader *r, char *text, struct cause *why)
{
	long number;

	if (starts_our_client(r, text))
		return start_client(r, text, why);
	if (!parse_section(text, &r->section, &number, why))
		return false;
	if (r->section == FOREIGN && is_like_mqtt(text))
		config_warn(r->config, r->line, "%s is passed over; is [MQTT] meant?", text);
	else if (r->section == FOREIGN)
		config_warn(r->config, r->line, "%s is not for HART, and is passed over", text);
	if (r->section >= MODULE)
		return true;
	if (r->seen[r->section][number])
		return refuse(why, "%s is given twice", text);

	r->seen[r->section][number] = true;
	r->given = 0;
	/* A list that has no START begins with its section. */
	r->outside_list = section_has(r->rest, is_start);
	r->list_ended = false;
	r->object = r->config;
	if (r->section == MQTT) {
		r->object = &r->config->mqtt;
		r->config->mqtt_line = r->line;
	} else if (r->section == CARD) {
		r->object = &r->config->cards[number];
		r->config->cards[number].line = r->line;
	} else if (r->section == PORT || r->section == COMMANDS) {
		r->object = &r->config->ports[number];
		if (!r->config->ports[number].line)
			r->config->ports[number].line = r->line;
		r->config->has_ports = true;
	}
	return true;
}

/* If a list's heading is commented out, its rows join the list before it, so warn of that. */
static void take_marker(struct reader *r, bool is_end)
{
	if (!is_end && r->list_ended)
		config_warn(
			r->config, r->line,
			"this START follows an END, so its rows join the list above; is a [section] missing?");
	r->outside_list = is_end;
	r->list_ended = is_end;
}

static bool take_row(struct reader *r, char *text, struct cause *why)
{
	struct port_config *port = r->object;
	struct config *cfg = r->config;

	if (is_marker(text, "START") || is_marker(text, "END")) {
		take_marker(r, is_marker(text, "END"));
		return true;
	}
	if (r->outside_list) {
		config_warn(cfg, r->line, "this row is outside START and END, and never runs");
		if (r->section == COMMANDS)
			r->parked_rows[port - cfg->ports]++;
		return true;
	}

	if (r->section == DATA_MAP) {
		if (cfg->num_copies == COPIES_MAX)
			return refuse(why, "more than %d rows", COPIES_MAX);
		cfg->copies[cfg->num_copies].line = r->line;
		return parse_copy_row(text, &cfg->copies[cfg->num_copies++], why);
	}

	if (port->num_commands == PORT_COMMANDS)
		return refuse(why, "more than %d commands", PORT_COMMANDS);
	port->commands = xgrow(port->commands, port->num_commands + 1, sizeof(*port->commands));
	port->commands[port->num_commands] = (struct command){ .line = r->line };
	return parse_command_row(text, &port->commands[port->num_commands++], why);
}

static char *strip_comment(char *text)
{
	text[strcspn(text, COMMENT_MARKS)] = '\0';
	return trim(text);
}

/*
 * If a client's heading is mistyped or commented out, its key lands in a section where it might be
 * passed over. With no client listed, the gateway would then let everyone in.
 */
static bool is_stray_key(const struct reader *r, const char *line)
{
	return r->section != CLIENT && parameter_in_line(line, "key") && has_key(line);
}

static bool take_line(struct reader *r, char *text, struct cause *why)
{
	text = trim(text);
	if (*text == '[')
		return start_section(r, strip_comment(text), why);
	if (!*text || strchr(COMMENT_MARKS, *text))
		return true;
	if (is_stray_key(r, text))
		return refuse(
			why,
			"this Key is not in a [Client NAME] section; is the heading mistyped?");
	if (r->section >= MODULE)
		return true;
	if (r->section == COMMANDS || r->section == DATA_MAP)
		return take_row(r, strip_comment(text), why);
	return take_parameter(r, text, why);
}

/* 3.2.6: the count includes one for the auto-poll. One that simply counts the rows is taken too. */
static bool counts_rows(long count, long rows)
{
	return count == UNSET || count == rows || count == rows + 1;
}

static bool finish_port(struct port_config *port, long number, long parked_rows, struct cause *why)
{
	long rows = (long)port->num_commands;

	if (port->auto_address == UNSET && number < REGISTERS / BLOCK_WORDS)
		port->auto_address = BLOCK_WORDS * number;
	if (port->auto_address == UNSET && port->auto_poll && port->enabled)
		return refuse(why, "this port needs an Auto-Poll DB Address");
	if (!port->command_count)
		port->num_commands = 0;
	else if (!counts_rows(port->command_count, rows) &&
		 !counts_rows(port->command_count, rows + parked_rows))
		return refuse(why,
			      "Command Count is %ld, but %ld commands need %ld; or leave it out",
			      port->command_count, rows, rows + 1);
	return true;
}

static struct config *config_new(const char *path)
{
	struct config *cfg = xcalloc(1, sizeof(*cfg));

	cfg->path = path;
	for (size_t i = 0; i < PORTS; i++) {
		cfg->cards[i / CARD_PORTS].address = UNSET;
		cfg->ports[i] = (struct port_config){
			.enabled = true,
			.preambles = UNSET,
			.primary = UNSET,
			.handheld = UNSET,
			.retries = UNSET,
			.short_retries = UNSET,
			.long_retries = UNSET,
			.status_address = UNSET,
			.command_count = UNSET,
			.auto_poll = AUTO_POLL_P2P,
			.auto_address = UNSET,
			.max_devices = 1,
		};
	}
	return cfg;
}

static bool parse(struct reader *r, struct cause *why)
{
	struct config *cfg = r->config;

	for (r->line = 1; r->rest; r->line++) {
		if (!take_line(r, strsep(&r->rest, "\n"), why))
			return refuse(why, "%s:%d: %s", cfg->path, r->line, why->text);
	}
	if (cfg->path && !r->section)
		return refuse(why, "%s: there is no [section] in it", cfg->path);
	for (long i = 0; i < PORTS; i++) {
		struct port_config *port = &cfg->ports[i];

		if (!port->line)
			port->enabled = !cfg->has_ports && i < REGISTERS / BLOCK_WORDS;
		if (!finish_port(port, i, r->parked_rows[i], why))
			return refuse(why, "%s:%d: %s", cfg->path, port->line, why->text);
	}
	return clients_check(cfg, why);
}

/* With no @path, the defaults. Return: NULL if the file is wrong. */
struct config *config_read(const char *path, struct cause *why)
{
	char *text = path ? textfile_read(path, why) : NULL;
	struct reader r = { config_new(path), .rest = text };
	bool good = (text || !path) && parse(&r, why);

	free(text);
	if (good)
		return r.config;
	hide_keys(why->text);
	config_free(r.config);
	return NULL;
}

void config_free(struct config *cfg)
{
	for (size_t i = 0; cfg && i < PORTS; i++)
		free(cfg->ports[i].commands);
	free(cfg);
}
