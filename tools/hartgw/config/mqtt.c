// SPDX-License-Identifier: GPL-2.0
/* The values of the [MQTT] section, and whether they fit together. */

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "config.h"
#include "parse.h"

#define MQTT_PORT	 1883
#define MQTT_TLS_PORT	 8883
#define DIGITS		 "0123456789"
#define NAME_CHARACTERS	 "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz-_." DIGITS
#define GATEWAY_NAME_MAX 64

/* Like strcpy(), but this clears the rest of @place, so that memcmp() finds equal texts equal. */
static void set_text(char place[NAME_SIZE], const char *text)
{
	memset(place, 0, NAME_SIZE);
	snprintf(place, NAME_SIZE, "%s", text);
}

/* HOST:PORT, HOST, a PORT on loopback, or "none". Without a port, @mqtt's stays 0 for now. */
bool set_broker(struct mqtt_config *mqtt, const char *text, struct cause *why)
{
	bool is_port_alone = *text && !text[strspn(text, DIGITS)];
	char whole[2 * NAME_SIZE], host[HOST_SIZE];
	unsigned int port = 0;

	mqtt->switched_off = same_word(text, "none");
	if (mqtt->switched_off) {
		set_text(mqtt->broker, "");
		return true;
	}
	/* A URL is not quoted, because it may have a password in it. */
	if (strstr(text, "://") || strchr(text, '@'))
		return refuse(
			why, "must be HOST:PORT; the user, the password and TLS are set in [MQTT]");

	snprintf(whole, sizeof(whole), "%s%s", is_port_alone ? "127.0.0.1:" : "", text);
	if (!parse_host_and_port(whole, host, &port, why))
		return false;
	set_text(mqtt->broker, text);
	set_text(mqtt->host, host);
	mqtt->port = port;
	return true;
}

/* The name is one level of a topic, and people type it into shells and brokers' access lists. */
bool set_gateway_name(struct mqtt_config *mqtt, const char *text, struct cause *why)
{
	if (!*text || strlen(text) > GATEWAY_NAME_MAX || text[strspn(text, NAME_CHARACTERS)])
		return refuse(why, "\"%.80s\" is not 1 to %d letters, digits, -, _ or .", text,
			      GATEWAY_NAME_MAX);
	set_text(mqtt->name, text);
	return true;
}

bool set_deadband(struct mqtt_config *mqtt, const char *text, struct cause *why)
{
	const char *unit;

	if (!parse_real(text, &mqtt->deadband, &unit, why))
		return false;
	mqtt->deadband_is_percent = !strcmp(unit, "%");
	if (*unit && !mqtt->deadband_is_percent)
		return refuse(why, "\"%s\" must be a percentage, or a number without a unit", text);
	if (mqtt->deadband < 0 || (mqtt->deadband_is_percent && mqtt->deadband > 100))
		return refuse(why, "must be 0 or more, and at most 100 %%");
	return true;
}

/* A machine that has been given no name is called "(none)", so other characters become "_". */
static void name_after_host(struct mqtt_config *mqtt)
{
	char name[GATEWAY_NAME_MAX + 1] = "";

	gethostname(name, sizeof(name));
	for (char *c = name; *(c += strspn(c, NAME_CHARACTERS));)
		*c = '_';
	set_text(mqtt->name, *name ? name : "hartgw");
}

static bool is_readable_if_given(const char *path, struct cause *why)
{
	return !*path || !access(path, R_OK) || refuse(why, "%s: %s", path, strerror(errno));
}

static bool check_tls(const struct mqtt_config *mqtt, struct cause *why)
{
	if (!*mqtt->certificate_file != !*mqtt->key_file)
		return refuse(why, "Certificate File and Key File go together");
	if (*mqtt->certificate_file && !*mqtt->ca_file)
		return refuse(why, "a Certificate File is for TLS, which needs a CA File");
	return is_readable_if_given(mqtt->ca_file, why) &&
	       is_readable_if_given(mqtt->certificate_file, why) &&
	       is_readable_if_given(mqtt->key_file, why) &&
	       (!*mqtt->key_file || secret_file_is_private(mqtt->key_file, why));
}

static bool read_password(struct mqtt_config *mqtt, struct cause *why)
{
	if (!*mqtt->password_file)
		return true;
	if (!*mqtt->user)
		return refuse(why, "a Password File needs a User");
	return secret_read_password(mqtt->password_file, mqtt->password, sizeof(mqtt->password),
				    why);
}

/* Call this after the file and the options: it fills in the defaults, and reads the password. */
bool mqtt_config_finish(struct config *cfg, struct cause *why)
{
	struct mqtt_config *mqtt = &cfg->mqtt;

	if (cfg->mqtt_line && !*mqtt->broker && !mqtt->switched_off)
		config_warn(cfg, cfg->mqtt_line, "[MQTT] has no Broker, so nothing is published");
	if (!*mqtt->broker)
		return true;

	if (!mqtt->port)
		mqtt->port = *mqtt->ca_file ? MQTT_TLS_PORT : MQTT_PORT;
	if (!*mqtt->name)
		name_after_host(mqtt);
	if (check_tls(mqtt, why) && read_password(mqtt, why))
		return true;
	return refuse(why, "MQTT: %s", why->text);
}
