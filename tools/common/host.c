// SPDX-License-Identifier: GPL-2.0

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host.h"

#define DIGITS		"0123456789"
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyz-_." DIGITS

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
static const char *parse_host(const char *text, char host[HOST_SIZE], struct cause *why)
{
	bool bracketed = *text == '[';
	const char *start = text + bracketed;
	size_t length = strcspn(start, bracketed ? "]" : ":/");

	if (!bracketed && strchr(text, ':') != strrchr(text, ':')) {
		refuse(why, "an IPv6 address needs brackets, as in [fd00::7]:5094");
	} else if (bracketed && !start[length]) {
		refuse(why, "the closing bracket is missing");
	} else if (!length || length > HOST_MAX) {
		refuse(why, "the host must have 1 to %d characters", HOST_MAX);
	} else {
		snprintf(host, HOST_SIZE, "%.*s", (int)length, start);
		lower_case(host);
		if (bracketed ? check_ipv6(host, why) : check_name(host, why))
			return start + length + bracketed;
	}
	return NULL;
}

/*
 * @text is HOST or HOST:PORT. @host gets the name in lower case, or the address without brackets.
 * If there is no port, @port stays as it is.
 */
bool parse_host_and_port(const char *text, char host[HOST_SIZE], unsigned int *port,
			 struct cause *why)
{
	const char *rest = parse_host(text, host, why);

	if (!rest)
		return false;

	if (*rest == ':') {
		size_t digits = strspn(++rest, DIGITS);
		unsigned long number = digits ? strtoul(rest, NULL, 10) : 0;

		if (!number || number > UINT16_MAX)
			return refuse(why, "the port must be a number from 1 to 65535");
		*port = number;
		rest += digits;
	}
	if (*rest && strcmp(rest, "/") != 0)
		return refuse(why, "\"%s\" cannot follow the host and the port", rest);
	return true;
}
