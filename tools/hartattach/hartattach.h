/* SPDX-License-Identifier: GPL-2.0 */
#ifndef HARTATTACH_H
#define HARTATTACH_H

#include <hart.h>
#include <linux/serial.h>

/* A serial port, and what has to be put back when we let go of it. */
struct port {
	const char *path;
	int fd;
	bool restore_rs485;
	struct serial_rs485 old_rs485;
	bool restore_latency;
	long old_rx_trigger; /* or 0 */
};

/* port.c */
void port_open(struct port *port, const char *path, const struct hart_attach *attach);
void port_close(struct port *port, const struct hart_attach *attach);

/* speed.c */
bool set_speed(int fd, unsigned int baud);

/* saved.c */
bool is_given(const struct hart_attach *attach, unsigned int id);
void give(struct hart_attach *attach, unsigned int id, long value);
bool add_saved_settings(struct hart_attach *attach, const char *tty_path);

#endif /* HARTATTACH_H */
