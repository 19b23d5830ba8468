// SPDX-License-Identifier: GPL-2.0
/* The "Name : value" lines: which names each section has, and how their values are read. */

#include <ctype.h>
#include <hart.h>
#include <string.h>

#include "config.h"
#include "parse.h"

#define FORMAT	       1
#define INTERVAL_MAX_S 86400

enum type {
	NUMBER,
	YES_NO,
	REAL,
	DEVICE_NAME,
	LONG_TAG,
	ENDPOINT,
	POLL_CODE,
	WRITERS,
	KEY,
	BROKER,
	GATEWAY_NAME,
	USER_NAME,
	FILE_NAME,
	SECONDS,
	DEADBAND,
};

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
#define OF_CLIENT(name, type, member)                                      \
	{                                                                  \
		CLIENT, name, type, offsetof(struct client_config, member) \
	}
#define OF_MQTT(name, type, member)                                    \
	{                                                              \
		MQTT, name, type, offsetof(struct mqtt_config, member) \
	}

static const struct parameter parameters[] = {
	OF_GATEWAY("format", NUMBER, format, 1, FORMAT),
	OF_GATEWAY("modbus", ENDPOINT, modbus),
	OF_GATEWAY("hartip", ENDPOINT, hart_ip),
	OF_GATEWAY("longtag", LONG_TAG, long_tag),
	OF_GATEWAY("deviceid", NUMBER, device_id, 1, 0xffffff),
	OF_GATEWAY("allowmodbuswrites", YES_NO, modbus_writes),
	OF_GATEWAY("allowhartwrites", YES_NO, hart_writes),
	OF_GATEWAY("writeclients", WRITERS, writers),
	OF_GATEWAY("allowsessionswithoutkey", YES_NO, keyless_sessions),
	OF_CLIENT("key", KEY, psk),
	OF_CLIENT("allowwrites", YES_NO, may_write),
	OF_MQTT("broker", BROKER, broker),
	OF_MQTT("name", GATEWAY_NAME, name),
	OF_MQTT("user", USER_NAME, user),
	OF_MQTT("passwordfile", FILE_NAME, password_file),
	OF_MQTT("cafile", FILE_NAME, ca_file),
	OF_MQTT("certificatefile", FILE_NAME, certificate_file),
	OF_MQTT("keyfile", FILE_NAME, key_file),
	OF_MQTT("leastinterval", SECONDS, least_interval),
	OF_MQTT("deadband", DEADBAND, deadband),
	OF_PORT("device", DEVICE_NAME, device),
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

static bool parse_yes_no(const char *text, long *value, struct cause *why)
{
	static const char *const answers[] = { "n", "y",   "no", "yes",	  "0",
					       "1", "off", "on", "false", "true" };
	int index;

	if (!parse_word(text, answers, ARRAY_SIZE(answers), &index, why))
		return refuse(why, "\"%s\" is not Y or N", text);
	*value = index % 2;
	return true;
}

static bool parse_poll_code(const char *text, long *value, struct cause *why)
{
	static const char *const spellings[][3] = {
		[AUTO_POLL_OFF] = { "n", "not used", "none" },
		[AUTO_POLL_P2P] = { "p", "p2p", "point-to-point" },
		[AUTO_POLL_MULTIDROP] = { "m", "multidrop", "multi-drop" },
	};
	int index;

	for (*value = AUTO_POLL_OFF; *value <= AUTO_POLL_MULTIDROP; ++*value) {
		if (parse_word(text, spellings[*value], ARRAY_SIZE(*spellings), &index, why))
			return true;
	}
	return refuse(why, "\"%s\" is not p2p, M or Not used", text);
}

/* A relative name starts from the folder of the file that it is in. */
static bool set_file_name(const struct config *cfg, char *place, const char *text,
			  struct cause *why)
{
	const char *slash = strrchr(cfg->path, '/');
	int folder = slash && *text != '/' ? (int)(slash + 1 - cfg->path) : 0;

	if (!*text)
		return refuse(why, "needs a file's name");
	return snprintf(place, NAME_SIZE, "%.*s%s", folder, cfg->path, text) < NAME_SIZE ||
	       refuse(why, "longer than %d bytes, with its folder", NAME_SIZE - 1);
}

static bool set_parameter(struct reader *r, const struct parameter *p, const char *text,
			  struct cause *why)
{
	void *place = (char *)r->object + p->offset;
	struct sockaddr_storage address;
	uint8_t latin1[32];

	switch (p->type) {
	case NUMBER:
		return parse_integer(text, p->min, p->max, place, why);
	case YES_NO:
		return parse_yes_no(text, place, why);
	case POLL_CODE:
		return parse_poll_code(text, place, why);
	case REAL:
		return parse_real(text, place, NULL, why);
	case WRITERS:
		return parse_writers(text, r->config, why);
	case KEY:
		return psk_set_key(place, text, why);
	case BROKER:
		return set_broker(r->object, text, why);
	case GATEWAY_NAME:
		return set_gateway_name(r->object, text, why);
	case DEADBAND:
		return set_deadband(r->object, text, why);
	case SECONDS:
		return parse_seconds(text, 0, INTERVAL_MAX_S, place, why);
	case FILE_NAME:
		return set_file_name(r->config, place, text, why);
	case USER_NAME:
		break;
	case ENDPOINT:
		if (!parse_endpoint(text, 1, &address, why))
			return false;
		break;
	case LONG_TAG:
		if (hart_pack_latin1(latin1, sizeof(latin1), text))
			return refuse(why, "must be at most 32 characters of Latin-1");
		break;
	case DEVICE_NAME:
		if (!text[strspn(text, BLANKS)])
			return refuse(why, "needs a name; leave it out for port x to be hartx");
		break;
	}
	return snprintf(place, NAME_SIZE, "%s", text) < NAME_SIZE ||
	       refuse(why, "longer than %d bytes", NAME_SIZE - 1);
}

static bool addresses_follow(const char *mark)
{
	return *mark == ';' && is_writer_list(mark + 1, strcspn(mark + 1, COMMENT_MARKS));
}

/* Return: where the comment starts. In "a; b" the semicolon joins two addresses. */
static char *end_of_writers(const struct reader *r, char *value)
{
	char *mark = value + strcspn(value, COMMENT_MARKS);

	while (mark > value && !strchr(BLANKS, mark[-1]) && addresses_follow(mark))
		mark += 1 + strcspn(mark + 1, COMMENT_MARKS);
	if (*mark == ';' && isdigit((unsigned char)mark[1 + strspn(mark + 1, BLANKS)]))
		config_warn(r->config, r->line,
			    "\"%s\" is taken for a comment; put commas between addresses", mark);
	return mark;
}

static bool is_free_text(enum type type)
{
	return type == DEVICE_NAME || type == LONG_TAG || type == USER_NAME || type == FILE_NAME;
}

/* Return: the value without its quotes and its comment. */
static char *bare_value(const struct reader *r, const struct parameter *p, char *value)
{
	char *quoted = inside_quotes(value), *comment;

	if (quoted)
		return quoted;

	comment = value + strcspn(value, COMMENT_MARKS);
	if (p->type == WRITERS)
		comment = end_of_writers(r, value);
	if (is_free_text(p->type) && *comment && isalnum((unsigned char)comment[1]))
		config_warn(r->config, r->line,
			    "\"%s\" is taken for a comment; put a name that has %c in quotes",
			    comment, *comment);
	*comment = '\0';
	return trim(value);
}

/* @text is a line "Name : value" of the present section. */
bool take_parameter(struct reader *r, char *text, struct cause *why)
{
	char *separator = strpbrk(text, ":=" COMMENT_MARKS), *key, name[TEXT_MAX];

	if (!separator || strchr(COMMENT_MARKS, *separator))
		return refuse(why, "neither a [section] nor a Name : value");
	*separator = '\0';
	key = trim(text);
	squeeze(name, key);
	for (size_t i = 0; i < ARRAY_SIZE(parameters); i++) {
		const struct parameter *p = &parameters[i];

		if (p->section != r->section || strcmp(p->name, name) != 0)
			continue;
		if (r->given >> i & 1)
			return refuse(why, "%s is given twice", key);
		r->given |= 1ULL << i;
		return set_parameter(r, p, bare_value(r, p, trim(separator + 1)), why) ||
		       refuse(why, "%s: %s", key, why->text);
	}
	/* In a client's section, the text before a misplaced colon may be part of the key. */
	if (r->section == CLIENT)
		return refuse(why, "a client has only Key : HEX and Allow Writes : Y or N");
	if (r->section == MQTT && !strcmp(name, "password"))
		return refuse(why,
			      "a password goes into a file of its own; name it in Password File");
	return refuse(why,
		      r->section ? "%s is not a parameter of this section" :
				   "%s comes before any [section]",
		      key);
}
