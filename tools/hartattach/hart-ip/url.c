// SPDX-License-Identifier: GPL-2.0
/* The server's URL, and the lasting names of its devices. */

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "attach.h"
#include "client.h"
#include "hart-ip.h"

#define SCHEME		 "hart-ip://"
#define DIGITS		 "0123456789"
#define NAME_CHARACTERS	 "abcdefghijklmnopqrstuvwxyz-_." DIGITS
#define HOST_MAX	 253

/* What is left of a port name's 63 characters by "ip-", "-65535-" and the address. */
#define HOST_IN_NAME_MAX 43
#define HASH_DIGITS	 8

/* A URL with a mistake counts too, so that it is not taken for a serial port. */
bool is_url(const char *text)
{
	return strstr(text, "://") || !strncasecmp(text, SCHEME, strlen("hart-ip:"));
}

static void lower_case(char *text)
{
	for (; *text; text++)
		*text = (char)tolower((unsigned char)*text);
}

/* One address can be spelt in many ways. @host gets the usual one, so that names last. */
static bool check_ipv6(char *host, struct cause *why)
{
	char *percent = strchrnul(host, '%'), zone[32];
	struct in6_addr address;

	snprintf(zone, sizeof(zone), "%s", percent);
	if (*percent && (!percent[1] || strlen(percent) >= sizeof(zone) ||
			 percent[1 + strspn(percent + 1, NAME_CHARACTERS)]))
		return refuse(why, "\"%s\" is not the name of a network interface", percent + 1);
	*percent = '\0';
	if (inet_pton(AF_INET6, host, &address) != 1)
		return refuse(why, "\"%s\" is not an IPv6 address", host);

	inet_ntop(AF_INET6, &address, host, INET6_ADDRSTRLEN);
	memcpy(host + strlen(host), zone, sizeof(zone));
	return true;
}

static bool check_name(const char *host, struct cause *why)
{
	bool is_numeric = !host[strspn(host, DIGITS ".")];
	struct in_addr address;

	if (host[strspn(host, NAME_CHARACTERS)])
		return refuse(why, "\"%s\" is not a host's name or address", host);
	/* The resolver would take 10.1 for 10.0.0.1, and 010.0.0.1 for 8.0.0.1. */
	if ((is_numeric || inet_aton(host, &address)) && inet_pton(AF_INET, host, &address) != 1)
		return refuse(why,
			      "\"%s\" is not four numbers from 0 to 255, without leading zeros",
			      host);
	return true;
}

/* Return: what follows the host, or NULL. */
static const char *parse_host(struct url *url, const char *text, struct cause *why)
{
	bool bracketed = *text == '[';
	const char *start = text + bracketed;
	size_t length = strcspn(start, bracketed ? "]" : ":/");

	if (!bracketed && strchr(text, ':') != strrchr(text, ':')) {
		refuse(why, "an IPv6 address needs brackets, as in " SCHEME "[fd00::7]:5094");
	} else if (bracketed && !start[length]) {
		refuse(why, "the closing bracket is missing");
	} else if (!length || length > HOST_MAX) {
		refuse(why, "the host must have 1 to %d characters", HOST_MAX);
	} else {
		memcpy(url->host, start, length);
		lower_case(url->host);
		if (bracketed ? check_ipv6(url->host, why) : check_name(url->host, why))
			return start + length + bracketed;
	}
	return NULL;
}

/* A unit's name cannot have brackets, so systemd-escape writes \x5b. Return: whether it all fits. */
static bool unescape(char *plain, size_t size, const char *text)
{
	for (; *text && size > 1; size--) {
		bool is_escape = !strncmp(text, "\\x", 2) && text[2] >= '2' && text[2] <= '7' &&
				 isxdigit((unsigned char)text[3]);

		if (is_escape) {
			*plain++ = (char)strtoul((char[]){ text[2], text[3], '\0' }, NULL, 16);
			text += strlen("\\x5b");
		} else {
			*plain++ = *text++;
		}
	}
	*plain = '\0';
	return !*text;
}

bool url_parse(struct url *url, const char *given, struct cause *why)
{
	char text[2 * HOST_MAX] = "";
	const char *rest;

	*url = (struct url){ .port = HART_IP_PORT };
	if (!unescape(text, sizeof(text), given))
		return refuse(why, "the URL is too long");
	if (strncasecmp(text, SCHEME, strlen(SCHEME)) != 0)
		return refuse(why, "a server is given as " SCHEME "HOST or " SCHEME "HOST:PORT");
	rest = parse_host(url, text + strlen(SCHEME), why);
	if (!rest)
		return false;

	if (*rest == ':') {
		size_t digits = strspn(++rest, DIGITS);
		unsigned long port = digits ? strtoul(rest, NULL, 10) : 0;

		if (!port || port > UINT16_MAX)
			return refuse(why, "the port must be a number from 1 to 65535");
		url->port = port;
		rest += digits;
	}
	if (*rest && strcmp(rest, "/") != 0)
		return refuse(why, "\"%s\" cannot follow the host and the port", rest);

	snprintf(url->text, sizeof(url->text),
		 strchr(url->host, ':') ? SCHEME "[%s]:%u" : SCHEME "%s:%u", url->host, url->port);
	return true;
}

/* ip-HOST-PORT-ADDRESS. A host that is too long keeps its start, and gets a hash of the whole. */
void url_port_name(const struct url *url, const uint8_t *address, char *name, size_t size)
{
	char host[HOST_IN_NAME_MAX + 1], *percent;

	if (strlen(url->host) > HOST_IN_NAME_MAX)
		snprintf(host, sizeof(host), "%.*s+%08x", HOST_IN_NAME_MAX - HASH_DIGITS - 1,
			 url->host, hash_bytes(url->host, strlen(url->host)));
	else
		snprintf(host, sizeof(host), "%.*s", HOST_IN_NAME_MAX, url->host);

	percent = strchr(host, '%');
	if (percent)
		*percent = '+';
	snprintf(name, size, "ip-%s-%hu-%02x%08x", host, (uint16_t)url->port, address[0],
		 get_be(address + 1, 4));
}
