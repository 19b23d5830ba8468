// SPDX-License-Identifier: GPL-2.0
/* The sockets that the gateway listens on. */

#include <err.h>
#include <errno.h>
#include <unistd.h>

#include "net.h"

struct event_base *base;

bool same_host(const struct sockaddr_storage *a, const struct sockaddr_storage *b)
{
	if (a->ss_family != b->ss_family)
		return false;
	if (a->ss_family == AF_INET)
		return ((const struct sockaddr_in *)a)->sin_addr.s_addr ==
		       ((const struct sockaddr_in *)b)->sin_addr.s_addr;
	return IN6_ARE_ADDR_EQUAL(&((const struct sockaddr_in6 *)a)->sin6_addr,
				  &((const struct sockaddr_in6 *)b)->sin6_addr);
}

/* Both families keep their port in the same place. */
uint16_t port_of(const struct sockaddr_storage *address)
{
	return ntohs(((const struct sockaddr_in *)address)->sin_port);
}

/* At boot, the address may come after we have started. The socket then waits for it. */
static bool bind_now_or_later(int fd, const struct sockaddr_storage *address)
{
	const struct sockaddr *where = (const struct sockaddr *)address;

	if (!bind(fd, where, sizeof(*address)))
		return true;
	if (errno != EADDRNOTAVAIL ||
	    setsockopt(fd, IPPROTO_IP, IP_FREEBIND, &(int){ 1 }, sizeof(int)))
		return false;

	warnx("%s: this machine has no such address yet; waiting for it", endpoint_text(where));
	return !bind(fd, where, sizeof(*address));
}

/* Return: a bound socket, or -1 and errno. */
int open_socket(const struct sockaddr_storage *address, int type)
{
	int fd = socket(address->ss_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), cause;

	if (fd < 0)
		return -1;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ type == SOCK_STREAM }, sizeof(int));
	if (bind_now_or_later(fd, address) && (type != SOCK_STREAM || !listen(fd, 2 * CLIENTS_MAX)))
		return fd;

	cause = errno;
	close(fd);
	errno = cause;
	return -1;
}
