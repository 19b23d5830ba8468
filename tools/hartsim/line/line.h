/* SPDX-License-Identifier: GPL-2.0 */
/* A modem's loop or an RS-485 line, with its devices and a handheld. Times are microseconds. */
#ifndef HARTSIM_LINE_H
#define HARTSIM_LINE_H

#include "port.h"

#define LINE_DEVICES 16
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

/**
 * struct line - a serial loop; a field that the plant sets is named after its key
 * @present: the plant has this line
 * @port: an enum port
 * @attach: whether the rig attaches it when the guest starts
 * @sole_master: the host need not leave pauses for another master
 * @echo: the host hears its own bytes
 * @half_duplex: the host hears nothing while it sends
 * @junk: a stray byte reaches the host as each carrier comes and goes
 * @handheld: an enum handheld
 * @noise: how many frames in a thousand are damaged
 * @slack_ms: how late the host may be
 * @current: the loop current, in mA
 * @unfed: that current is too small for a device without a supply of its own
 * @broken: the wire is open or shorted, so that nobody on it hears anybody
 * @devices: the field devices
 * @now: the time up to which the line has run
 * @from_host: the frame that the host is sending, so far
 * @host_preambles: how many preambles it had
 * @host_start: when its first preamble began
 * @host_end: when its latest byte ends
 * @host_collided: it began while another frame was on the wire
 * @last: the last whole frame on the wire, from anyone
 * @last_from_host: the host sent it
 * @last_damaged: it was damaged, or broke off
 * @last_start: when it began
 * @last_end: when it ends
 * @unheard: it is a request that has not yet reached the devices
 * @burst_to_primary: the master bit of the next burst
 * @host_port: the bytes on their way to the host
 * @collisions: counts the host's frames that collided
 * @violations: counts the host's breaches of the protocol
 * @requests: counts the host's frames
 * @handheld_requests: counts the handheld's
 * @bursts: counts the devices' bursts
 * @damaged: counts the frames that noise has hit
 * @request_preambles: how many preambles the host's last frame had
 * @ideal: the time that the transactions so far would take at the limit of the wire
 * @allowed: the same, with the delays that the port forces on any host
 * @spent: the time that they did take
 * @open_ideal: what the host's latest transaction, and the handheld's after it, add to @ideal
 *	once the host starts the next one
 * @open_allowed: what it adds to @allowed
 * @open_start: when it started
 * @listener: the socket that QEMU connects to, or -1
 * @fd: the connection or the pty, or -1
 */
struct line {
	bool present;
	int port;
	bool attach;
	bool sole_master;
	bool echo;
	bool half_duplex;
	bool junk;
	int handheld;
	long noise;
	long slack_ms;
	double current;
	bool unfed;
	bool broken;
	struct device devices[LINE_DEVICES];
	int64_t now;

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
	bool unheard;
	bool burst_to_primary;

	struct host_port host_port;

	/* Measured. */
	long collisions;
	long violations;
	long requests;
	long handheld_requests;
	long bursts;
	long damaged;
	long request_preambles;
	int64_t ideal;
	int64_t allowed;
	int64_t spent;
	int64_t open_ideal;
	int64_t open_allowed;
	int64_t open_start;

	int listener;
	int fd;
};

void line_init(struct line *line);
void line_run(struct line *line, int64_t now);
void line_put(struct line *line, uint8_t byte, int64_t now);
size_t line_get(struct line *line, struct character *batch, int64_t now);
int64_t line_next(const struct line *line);

#endif /* HARTSIM_LINE_H */
