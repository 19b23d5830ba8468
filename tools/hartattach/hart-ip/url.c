// SPDX-License-Identifier: GPL-2.0
/* The server's URL, and the lasting names of its devices. */

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "attach.h"
#include "client.h"
#include "hart-ip.h"
#include "host.h"

#define SCHEME		 "hart-ip://"

/* What is left of a port name's 63 characters by "ip-", "-65535-" and the address. */
#define HOST_IN_NAME_MAX 43
#define HASH_DIGITS	 8

/* A URL with a mistake counts too, so that it is not taken for a serial port. */
bool is_url(const char *text)
{
	return strstr(text, "://") || !strncasecmp(text, SCHEME, strlen("hart-ip:"));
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

	*url = (struct url){ .port = HART_IP_PORT };
	if (!unescape(text, sizeof(text), given))
		return refuse(why, "the URL is too long");
	if (strncasecmp(text, SCHEME, strlen(SCHEME)) != 0)
		return refuse(why, "a server is given as " SCHEME "HOST or " SCHEME "HOST:PORT");
	if (!parse_host_and_port(text + strlen(SCHEME), url->host, &url->port, why))
		return false;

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
