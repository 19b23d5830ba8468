// SPDX-License-Identifier: GPL-2.0
/* Network addresses. They are numbers only: the gateway asks no name server. */

#include <arpa/inet.h>
#include <event2/util.h>
#include <netdb.h>
#include <string.h>

#include "config.h"
#include "parse.h"

/* ADDRESS:PORT, ADDRESS, or a PORT on loopback. "none" gives AF_UNSPEC. */
bool parse_endpoint(const char *text, unsigned int default_port, struct sockaddr_storage *address,
		    struct cause *why)
{
	struct sockaddr_in *in = (struct sockaddr_in *)address;
	int size = sizeof(*address);
	char plain[TEXT_MAX + 16];

	*address = (struct sockaddr_storage){};
	if (same_word(text, "none"))
		return true;
	if (!text[strspn(text, "0123456789")])
		snprintf(plain, sizeof(plain), "127.0.0.1%s%s", *text ? ":" : "", text);
	else if (!strncasecmp(text, "localhost", strlen("localhost")))
		snprintf(plain, sizeof(plain), "127.0.0.1%s", text + strlen("localhost"));
	else
		snprintf(plain, sizeof(plain), "%s", text);

	if (evutil_parse_sockaddr_port(plain, (struct sockaddr *)address, &size))
		return refuse(
			why,
			"\"%s\" is not none, or a numeric address such as 127.0.0.1:502 or [::1]:502",
			text);
	/* Both families keep their port in the same place. */
	in->sin_port = in->sin_port ?: htons(default_port);
	return true;
}

static struct in6_addr mapped(const struct in_addr *v4)
{
	struct in6_addr v6 = { .s6_addr = { [10] = 0xff, [11] = 0xff } };

	memcpy(v6.s6_addr + 12, v4, sizeof(*v4));
	return v6;
}

bool parse_writers(const char *text, struct config *config, struct cause *why)
{
	char copy[1024], *state;

	if (snprintf(copy, sizeof(copy), "%s", text) >= (int)sizeof(copy))
		return refuse(why, "too long");
	for (char *bits = strtok_r(copy, " \t,", &state); bits;
	     bits = strtok_r(NULL, " \t,", &state)) {
		struct network *network = &config->writers[config->num_writers];
		char *address = strsep(&bits, "/");
		struct in_addr v4;
		bool is_v4 = inet_pton(AF_INET, address, &v4) == 1;

		if (config->num_writers++ == WRITERS_MAX)
			return refuse(why, "more than %d addresses", WRITERS_MAX);
		if (is_v4)
			network->address = mapped(&v4);
		else if (inet_pton(AF_INET6, address, &network->address) != 1)
			return refuse(why, "\"%s\" is not a numeric address", address);
		if (!parse_integer(bits		 ?:
					   is_v4 ? "32" :
						   "128",
				   0, is_v4 ? 32 : 128, &network->bits, why))
			return false;
		network->bits += is_v4 ? 96 : 0;
	}
	/* An empty list would mean everyone. */
	return config->num_writers || refuse(why, "needs an address; leave it out to allow any");
}

bool is_writer(const struct config *config, const struct sockaddr *peer)
{
	struct in6_addr address = peer->sa_family == AF_INET ?
					  mapped(&((const struct sockaddr_in *)peer)->sin_addr) :
					  ((const struct sockaddr_in6 *)peer)->sin6_addr;

	for (const struct network *n = config->writers; n < config->writers + config->num_writers;
	     n++) {
		long bit = 0;

		while (bit < n->bits && !((address.s6_addr[bit / 8] ^ n->address.s6_addr[bit / 8]) &
					  0x80 >> bit % 8))
			bit++;
		if (bit == n->bits)
			return true;
	}
	return !config->num_writers;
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
