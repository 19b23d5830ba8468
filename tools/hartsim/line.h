/* SPDX-License-Identifier: GPL-2.0 */
/* A loop behind a serial modem: its wire, its devices, and a handheld. Times are microseconds. */
#ifndef HARTSIM_LINE_H
#define HARTSIM_LINE_H

#include "device.h"

#define LINE_DEVICES 16
#define LINE_QUEUE   1024
#define LINE_NEVER   INT64_MAX

enum port {
	PORT_UART,
	PORT_USB,
	PORT_BOARD, /* a "hart,modem" node where there is a device tree, else a UART */
	PORT_PTY,
};

enum handheld {
	HANDHELD_NONE,
	HANDHELD_SECONDARY,
	HANDHELD_PRIMARY,
};

/* A byte on its way to the host. */
struct character {
	int64_t at;
	uint8_t byte;
	bool bad_parity;
};

struct line {
	bool present;
	int port;
	bool attach;
	bool sole_master; /* the host may leave no pauses */
	bool echo;
	bool junk; /* a stray byte as each carrier comes and goes */
	int handheld;
	long noise; /* frames in a thousand that are damaged */
	long batch_ms;
	long slack_ms;
	double current;
	struct device devices[LINE_DEVICES];

	/* What the host is sending. */
	struct frame from_host;
	long host_preambles;
	int64_t host_start;
	int64_t host_end;
	bool host_collided;

	/* The last whole frame on the wire, from anyone, and what comes next. */
	struct frame last;
	bool last_from_host;
	bool last_damaged;
	int64_t last_start;
	int64_t last_end;
	bool unheard; /* it is a request that has yet to reach the devices */
	bool burst_to_primary;

	struct character queue[LINE_QUEUE];
	size_t head;
	size_t tail;

	/* Measured. */
	long collisions;
	long violations;
	long requests;
	long handheld_requests;
	long bursts;
	long damaged;
	long request_preambles;
	int64_t ideal; /* for the host's transactions so far, at the limit of the wire */
	int64_t spent;
	int64_t open_ideal; /* of the one that is not yet counted */
	int64_t open_start;

	int listener;
	int fd;
};

void line_init(struct line *line);
void line_put(struct line *line, uint8_t byte, int64_t now);
bool line_get(struct line *line, struct character *c, int64_t now);
int64_t line_next(const struct line *line);

#endif /* HARTSIM_LINE_H */
