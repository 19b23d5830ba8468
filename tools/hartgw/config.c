// SPDX-License-Identifier: GPL-2.0
/* A ProLinx file is no INI file: it has "Name : value", and rows between START and END. */

#include <ctype.h>
#include <hart.h>
#include <stdlib.h>
#include <string.h>

#include "config.h"
#include "parse.h"
#include "textfile.h"

#define FORMAT 1

enum section {
	NO_SECTION,
	GATEWAY,
	PORT,
	COMMANDS,
	CARD,
	DATA_MAP,
	FOREIGN,
};

enum type {
	NUMBER,
	YES_NO,
	REAL,
	TEXT,
	ENDPOINT,
	POLL_CODE,
	WRITERS,
};

/* Names are compared by their letters and digits alone. */
struct parameter {
	enum section section;
	const char *name;
	enum type type;
	size_t offset;
	long min;
	long max;
};

#define OF_GATEWAY(name, type, member, ...)                                         \
	{                                                                           \
		GATEWAY, name, type, offsetof(struct config, member), ##__VA_ARGS__ \
	}
#define OF_PORT(name, type, member, ...)                                              \
	{                                                                             \
		PORT, name, type, offsetof(struct port_config, member), ##__VA_ARGS__ \
	}
#define OF_CARD(name, type, member, ...)                                              \
	{                                                                             \
		CARD, name, type, offsetof(struct card_config, member), ##__VA_ARGS__ \
	}

static const struct parameter parameters[] = {
	OF_GATEWAY("format", NUMBER, format, 1, FORMAT),
	OF_GATEWAY("modbus", ENDPOINT, modbus),
	OF_GATEWAY("hartip", ENDPOINT, hart_ip),
	OF_GATEWAY("longtag", TEXT, long_tag),
	OF_GATEWAY("deviceid", NUMBER, device_id, 1, 0xffffff),
	OF_GATEWAY("allowmodbuswrites", YES_NO, modbus_writes),
	OF_GATEWAY("allowhartwrites", YES_NO, hart_writes),
	OF_GATEWAY("writeclients", WRITERS, writers),
	OF_PORT("device", TEXT, device),
	OF_PORT("enabled", YES_NO, enabled),
	OF_PORT("preambles", NUMBER, preambles, 2, 50),
	OF_PORT("primarymaster", YES_NO, primary),
	OF_PORT("enablehandheld", YES_NO, handheld),
	OF_PORT("retrycount", NUMBER, retries, 0, 10),
	OF_PORT("shortaddressretries", NUMBER, short_retries, 0, 50),
	OF_PORT("longaddressretries", NUMBER, long_retries, 0, 50),
	OF_PORT("retriesaftererror", NUMBER, retries_after_error, 0, 50),
	OF_PORT("polltimeaftererror", NUMBER, poll_after_error, 0, 10000),
	OF_PORT("dbaddressstatus", NUMBER, status_address, UNSET, REGISTERS - 1),
	OF_PORT("commandcount", NUMBER, command_count, 0, PORT_COMMANDS + 1),
	OF_PORT("autopollcode", POLL_CODE, auto_poll),
	OF_PORT("autopolldbaddress", NUMBER, auto_address, 0, REGISTERS - BLOCK_WORDS),
	OF_PORT("autopollswapfloat", NUMBER, auto_swap, 0, 3),
	OF_PORT("maxdevicecount", NUMBER, max_devices, 1, 15),
	OF_CARD("databaseregister", NUMBER, address, UNSET, REGISTERS - ANALOG_WORDS),
	OF_CARD("ch1low", REAL, low[0]),
	OF_CARD("ch1high", REAL, high[0]),
	OF_CARD("ch2low", REAL, low[1]),
	OF_CARD("ch2high", REAL, high[1]),
	OF_CARD("ch3low", REAL, low[2]),
	OF_CARD("ch3high", REAL, high[2]),
	OF_CARD("ch4low", REAL, low[3]),
	OF_CARD("ch4high", REAL, high[3]),
};

struct reader {
	struct config *config;
	int line;
	enum section section;
	void *object;
	uint64_t given; /* by place in the table above */
	bool seen[FOREIGN][PORTS];
};

static void squeeze(char *to, size_t size, const char *text)
{
	for (; *text && size > 1; text++) {
		if (isalnum((unsigned char)*text)) {
			*to++ = (char)tolower((unsigned char)*text);
			size--;
		}
	}
	*to = '\0';
}

/* "[HART PORT 3 COMMANDS]" has the kind "hartport#commands". */
static bool start_section(struct reader *r, const char *text, struct cause *why)
{
	static const char *const kinds[] = { [GATEWAY] = "gateway",
					     [PORT] = "hartport#",
					     [COMMANDS] = "hartport#commands",
					     [CARD] = "analoghartcard#",
					     [DATA_MAP] = "datamap",
					     [FOREIGN] = "module" };
	char name[TEXT_MAX], *digits, *rest;
	long number = 0;
	int kind;

	squeeze(name, sizeof(name), text);
	digits = strpbrk(name, "0123456789");
	if (digits) {
		number = strtol(digits, &rest, 10);
		*digits = '#';
		memmove(digits + 1, rest, strlen(rest) + 1);
	}
	if (!strchr(text, ']') || !parse_word(name, kinds, ARRAY_SIZE(kinds), &kind, why))
		return refuse(
			why,
			"%s is not [Gateway], [HART PORT x], [HART PORT x COMMANDS], [Analog HART Card x] or [Data Map]",
			text);
	if (number >= (kind == CARD ? PORTS / CARD_PORTS : PORTS))
		return refuse(why, "%s: there are %d ports, and %d to a card", text, PORTS,
			      CARD_PORTS);
	if (kind != FOREIGN && r->seen[kind][number])
		return refuse(why, "%s is given twice", text);

	r->section = kind;
	r->given = 0;
	r->object = r->config;
	if (kind != FOREIGN)
		r->seen[kind][number] = true;
	if (kind == CARD) {
		r->object = &r->config->cards[number];
		r->config->cards[number].line = r->line;
	} else if (kind == PORT || kind == COMMANDS) {
		r->object = &r->config->ports[number];
		r->config->ports[number].line = r->config->ports[number].line ?: r->line;
		r->config->has_ports = true;
	}
	return true;
}

/* @words alternate between no and yes. */
static bool parse_switch(const char *text, const char *const *words, size_t count, long *value,
			 const char *expected, struct cause *why)
{
	int index;

	if (!parse_word(text, words, count, &index, why))
		return refuse(why, "\"%s\" is not %s", text, expected);
	*value = index % 2;
	return true;
}

static bool set_parameter(struct reader *r, const struct parameter *p, const char *text,
			  struct cause *why)
{
	static const char *const answers[] = { "n", "y",   "no", "yes",	  "0",
					       "1", "off", "on", "false", "true" };
	static const char *const codes[] = {
		"n", "p", "not used", "p2p", "none", "point-to-point"
	};
	void *place = (char *)r->object + p->offset;
	struct sockaddr_storage address;
	uint8_t latin1[32];

	switch (p->type) {
	case NUMBER:
		return parse_integer(text, p->min, p->max, place, why);
	case YES_NO:
		return parse_switch(text, answers, ARRAY_SIZE(answers), place, "Y or N", why);
	case POLL_CODE:
		return parse_switch(text, codes, ARRAY_SIZE(codes), place, "p2p or Not used", why);
	case REAL:
		return parse_real(text, place, NULL, why);
	case WRITERS:
		return parse_writers(text, r->config, why);
	default:
		if (p->type == ENDPOINT && !parse_endpoint(text, 1, &address, why))
			return false;
		if (place == r->config->long_tag && hart_pack_latin1(latin1, sizeof(latin1), text))
			return refuse(why, "must be at most 32 characters of Latin-1");
		return snprintf(place, TEXT_MAX, "%s", text) < TEXT_MAX ||
		       refuse(why, "longer than %d bytes", TEXT_MAX - 1);
	}
}

static char *unquote(char *text)
{
	size_t length = strlen(text);

	if (length < 2 || *text != '"' || text[length - 1] != '"')
		return text;
	text[length - 1] = '\0';
	return text + 1;
}

static bool take_parameter(struct reader *r, char *text, struct cause *why)
{
	char *key = trim(strsep(&text, ":=")), name[TEXT_MAX];

	if (!text)
		return refuse(why, "neither a [section] nor a Name : value");
	squeeze(name, sizeof(name), key);
	for (size_t i = 0; i < ARRAY_SIZE(parameters); i++) {
		if (parameters[i].section != r->section || strcmp(parameters[i].name, name) != 0)
			continue;
		if (r->given >> i & 1)
			return refuse(why, "%s is given twice", key);
		r->given |= 1ULL << i;
		return set_parameter(r, &parameters[i], unquote(trim(text)), why) ||
		       refuse(why, "%s: %s", key, why->text);
	}
	return refuse(why,
		      r->section ? "%s is not a parameter of this section" :
				   "%s comes before any [section]",
		      key);
}

static bool take_row(struct reader *r, char *text, struct cause *why)
{
	struct port_config *port = r->object;
	struct config *config = r->config;

	if (same_word(text, "start") || same_word(text, "end"))
		return true;
	if (r->section == DATA_MAP) {
		if (config->num_copies == COPIES_MAX)
			return refuse(why, "more than %d rows", COPIES_MAX);
		config->copies[config->num_copies].line = r->line;
		return parse_copy_row(text, &config->copies[config->num_copies++], why);
	}

	if (port->num_commands == PORT_COMMANDS)
		return refuse(why, "more than %d commands", PORT_COMMANDS);
	port->commands = xgrow(port->commands, port->num_commands + 1, sizeof(*port->commands));
	port->commands[port->num_commands] = (struct command){ .line = r->line };
	return parse_command_row(text, &port->commands[port->num_commands++], why);
}

static bool take_line(struct reader *r, char *text, struct cause *why)
{
	text[strcspn(text, "#;")] = '\0';
	text = trim(text);
	if (*text == '[')
		return start_section(r, text, why);
	if (!*text || r->section == FOREIGN)
		return true;
	return r->section == COMMANDS || r->section == DATA_MAP ? take_row(r, text, why) :
								  take_parameter(r, text, why);
}

/* 3.2.6: the count includes one for the auto-poll. One that simply counts the rows is taken too. */
static bool finish_port(struct port_config *port, long number, struct cause *why)
{
	long rows = (long)port->num_commands;

	if (port->auto_address == UNSET && number < REGISTERS / BLOCK_WORDS)
		port->auto_address = BLOCK_WORDS * number;
	if (port->auto_address == UNSET && port->auto_poll && port->enabled)
		return refuse(why, "this port needs an Auto-Poll DB Address");
	if (!port->command_count)
		port->num_commands = 0;
	else if (port->command_count != UNSET && port->command_count != rows &&
		 port->command_count != rows + 1)
		return refuse(why,
			      "Command Count is %ld, but %ld commands need %ld; or leave it out",
			      port->command_count, rows, rows + 1);
	return true;
}

static struct config *config_new(const char *path)
{
	struct config *config = xcalloc(1, sizeof(*config));

	config->path = path;
	for (size_t i = 0; i < PORTS; i++) {
		config->cards[i / CARD_PORTS].address = UNSET;
		config->ports[i] = (struct port_config){
			.enabled = true,
			.preambles = UNSET,
			.primary = UNSET,
			.handheld = UNSET,
			.retries = UNSET,
			.short_retries = UNSET,
			.long_retries = UNSET,
			.status_address = UNSET,
			.command_count = UNSET,
			.auto_poll = true,
			.auto_address = UNSET,
			.max_devices = 1,
		};
	}
	return config;
}

static bool parse(struct reader *r, char *text, struct cause *why)
{
	struct config *config = r->config;

	for (r->line = 1; text; r->line++) {
		if (!take_line(r, strsep(&text, "\n"), why))
			return refuse(why, "%s:%d: %s", config->path, r->line, why->text);
	}
	if (config->path && !r->section)
		return refuse(why, "%s: there is no [section] in it", config->path);
	for (long i = 0; i < PORTS; i++) {
		struct port_config *port = &config->ports[i];

		if (!port->line)
			port->enabled = !config->has_ports && i < REGISTERS / BLOCK_WORDS;
		if (!finish_port(port, i, why))
			return refuse(why, "%s:%d: %s", config->path, port->line, why->text);
	}
	return true;
}

/* With no @path, the defaults. Return: NULL if the file is wrong. */
struct config *config_read(const char *path, struct cause *why)
{
	char *text = path ? textfile_read(path, why) : NULL;
	struct reader r = { config_new(path) };
	bool good = (text || !path) && parse(&r, text, why);

	free(text);
	if (good)
		return r.config;
	config_free(r.config);
	return NULL;
}

void config_free(struct config *config)
{
	for (size_t i = 0; config && i < PORTS; i++)
		free(config->ports[i].commands);
	free(config);
}
