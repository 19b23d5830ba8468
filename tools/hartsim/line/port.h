/* SPDX-License-Identifier: GPL-2.0 */
/* The host's serial port, from the modem's last pin to its driver. Times are microseconds. */
#ifndef HARTSIM_PORT_H
#define HARTSIM_PORT_H

#include "hartsim/device/device.h"

#define PORT_QUEUE 1024
#define PORT_NEVER INT64_MAX

/* A byte on its way to the host. */
struct character {
	int64_t at; /* the end of its stop bit */
	uint8_t byte;
	bool bad_parity;
};

enum parity {
	PARITY_ODD,
	PARITY_NONE,
};

struct host_port {
	long baud; /* of an RS-485 line; 0 for a modem */
	int parity; /* an enum parity */
	long fifo; /* the receive FIFO's trigger level */
	long batch_ms; /* a USB adapter's latency timer */
	bool flags_batches; /* one bad byte marks all that are delivered with it */

	struct character queue[PORT_QUEUE];
	size_t head;
	size_t tail;
};

int64_t port_characters(const struct host_port *port, long count);
void port_receive(struct host_port *port, uint8_t byte, bool bad_parity, int64_t at);
bool port_garble(struct host_port *port, int64_t at);
void port_lose(struct host_port *port, int64_t from, int64_t until);
int64_t port_next(const struct host_port *port);
int64_t port_last(const struct host_port *port);
int64_t port_longest_wait(const struct host_port *port);
size_t port_deliver(struct host_port *port, struct character *batch, int64_t now);

#endif /* HARTSIM_PORT_H */
