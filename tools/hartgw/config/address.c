// SPDX-License-Identifier: GPL-2.0
/* Network addresses. They are numbers only: the gateway asks no name server. */

#include <arpa/inet.h>
#include <event2/util.h>
#include <netdb.h>
#include <string.h>

#include "config.h"
#include "parse.h"

#define DIGITS	   "0123456789"
#define SEPARATORS " \t,;"

/* Return: what follows the address, which is nothing for an IPv6 address without brackets. */
static const char *after_address(const char *text)
{
	const char *bracket = strchr(text, ']'), *colon = strchr(text, ':');

	if (bracket)
		return bracket + 1;
	if (colon && colon == strrchr(text, ':'))
		return colon;
	return "";
}

/* ADDRESS:PORT, ADDRESS, or a PORT on loopback. "none" gives AF_UNSPEC. */
bool parse_endpoint(const char *text, unsigned int default_port, struct sockaddr_storage *address,
		    struct cause *why)
{
	struct sockaddr_in *in = (struct sockaddr_in *)address;
	const char *rest = after_address(text);
	int size = sizeof(*address);
	long port = default_port;
	char host[NAME_SIZE];

	*address = (struct sockaddr_storage){};
	if (same_word(text, "none"))
		return true;

	snprintf(host, sizeof(host), "%.*s", (int)(strlen(text) - strlen(rest)), text);
	if (!text[strspn(text, DIGITS)])
		rest = text;
	if (!text[strspn(text, DIGITS)] || same_word(host, "localhost"))
		snprintf(host, sizeof(host), "127.0.0.1");
	if (evutil_parse_sockaddr_port(host, (struct sockaddr *)address, &size) ||
	    (*rest && *rest != ':' && rest != text))
		return refuse(
			why,
			"\"%s\" is not none, or a numeric address such as 127.0.0.1:502 or [::1]:502",
			text);
	if (*rest && !parse_integer(rest + (*rest == ':'), 1, UINT16_MAX, &port, why))
		return refuse(why, "the port of \"%s\": %s", text, why->text);

	/* Both families keep their port in the same place. */
	in->sin_port = htons(port);
	return true;
}

static struct in6_addr mapped(const struct in_addr *v4)
{
	struct in6_addr v6 = { .s6_addr = { [10] = 0xff, [11] = 0xff } };

	memcpy(v6.s6_addr + 12, v4, sizeof(*v4));
	return v6;
}

/* ADDRESS, or ADDRESS/BITS. */
static bool parse_network(char *text, struct network *network, struct cause *why)
{
	const char *address = strsep(&text, "/");
	struct in_addr v4;
	long width = 128;

	if (inet_pton(AF_INET, address, &v4) == 1) {
		network->address = mapped(&v4);
		width = 32;
	} else if (inet_pton(AF_INET6, address, &network->address) != 1) {
		return refuse(why, "\"%s\" is not a numeric address", address);
	}

	network->bits = width;
	if (text && !parse_integer(text, 0, width, &network->bits, why))
		return false;
	network->bits += 128 - width;
	return true;
}

static bool parse_networks(const char *text, size_t length, struct network networks[WRITERS_MAX],
			   size_t *count, struct cause *why)
{
	char copy[1024], *state;

	if (length >= sizeof(copy))
		return refuse(why, "too long");
	snprintf(copy, sizeof(copy), "%.*s", (int)length, text);
	*count = 0;
	for (char *word = strtok_r(copy, SEPARATORS, &state); word;
	     word = strtok_r(NULL, SEPARATORS, &state)) {
		if (*count == WRITERS_MAX)
			return refuse(why, "more than %d addresses", WRITERS_MAX);
		if (!parse_network(word, &networks[(*count)++], why))
			return false;
	}
	/* An empty list would mean everyone. */
	return *count || refuse(why, "needs an address; leave it out to allow any");
}

bool parse_writers(const char *text, struct config *cfg, struct cause *why)
{
	return parse_networks(text, strlen(text), cfg->writers, &cfg->num_writers, why);
}

bool is_writer_list(const char *text, size_t length)
{
	struct network networks[WRITERS_MAX];
	struct cause why;
	size_t count;

	return parse_networks(text, length, networks, &count, &why);
}

bool is_writer(const struct config *cfg, const struct sockaddr *peer)
{
	struct in6_addr address = peer->sa_family == AF_INET ?
					  mapped(&((const struct sockaddr_in *)peer)->sin_addr) :
					  ((const struct sockaddr_in6 *)peer)->sin6_addr;

	for (const struct network *n = cfg->writers; n < cfg->writers + cfg->num_writers; n++) {
		long bit = 0;

		while (bit < n->bits && !((address.s6_addr[bit / 8] ^ n->address.s6_addr[bit / 8]) &
					  0x80 >> bit % 8))
			bit++;
		if (bit == n->bits)
			return true;
	}
	return !cfg->num_writers;
}

/* Valid until the next call. */
const char *endpoint_text(const struct sockaddr *address)
{
	char host[TEXT_MAX] = "?", port[8] = "?";
	static char text[sizeof(host) + sizeof(port) + 3];

	getnameinfo(address,
		    address->sa_family == AF_INET ? sizeof(struct sockaddr_in) :
						    sizeof(struct sockaddr_in6),
		    host, sizeof(host), port, sizeof(port), NI_NUMERICHOST | NI_NUMERICSERV);
	snprintf(text, sizeof(text), address->sa_family == AF_INET ? "%s:%s" : "[%s]:%s", host,
		 port);
	return text;
}
