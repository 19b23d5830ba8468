/* SPDX-License-Identifier: GPL-2.0 */
/* The host's end of each SPI bus: a socket for its transfers, and one for its ALERT line. */
#ifndef HARTSIM_CHIP_SOCKETS_H
#define HARTSIM_CHIP_SOCKETS_H

#include <poll.h>

#include "chip.h"

/* Two listeners and the SPI connection. */
#define BUS_POLLS	 3

/* A request is a 16-bit length, high byte first, and that many bytes. */
#define BUS_LENGTH_BYTES 2
#define BUS_REQUEST_MAX	 (BUS_LENGTH_BYTES + UINT16_MAX)

/**
 * struct chip_bus - the sockets of one chip select; a file that is not open is -1
 * @chips: all the chips of the plant
 * @number: which bus this is
 * @listener: for the transfers
 * @fd: its connection
 * @alert_listener: for the ALERT line
 * @alert_fd: its connection
 * @told: the byte that @alert_fd got last, or 0
 * @length: how much of @input is filled
 * @input: requests that are not yet whole
 */
struct chip_bus {
	struct chip *chips;
	long number;
	int listener;
	int fd;
	int alert_listener;
	int alert_fd;
	char told;
	size_t length;
	uint8_t input[BUS_REQUEST_MAX];
};

void chip_bus_open(struct chip_bus *bus, struct chip *chips, long number, const char *dir);
int64_t chip_bus_run(struct chip_bus *bus, int64_t now);
void chip_bus_watch(const struct chip_bus *bus, struct pollfd *fds);
void chip_bus_serve(struct chip_bus *bus, const struct pollfd *fds);

#endif /* HARTSIM_CHIP_SOCKETS_H */
