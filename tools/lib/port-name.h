/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The names of a serial port, and of a channel's place. A "port" here is the kernel's own name for
 * it, such as ttyUSB0.
 * These are for libhart and the project's programs, and the shared library does not export them.
 */
#ifndef HART_PORT_NAME_H
#define HART_PORT_NAME_H

#include <linux/hart.h>
#include <stdbool.h>

#define PORT_NAME_SIZE 160

/* Each is empty if the port has no such name. */
struct usb_names {
	char by_serial[PORT_NAME_SIZE];
	char by_path[PORT_NAME_SIZE];
	char shared[PORT_NAME_SIZE]; /* in place of @by_serial, if another port has the same */
};

bool place_is_port(const struct hart_info *info);
bool place_is_modem(const struct hart_info *info);
void place_name(const struct hart_info *info, char name[PORT_NAME_SIZE]);
struct usb_names port_usb_names(const char *port);
bool is_usb_name(const char *name);
bool usb_names_include(const struct usb_names *names, const char *name);
bool port_at_link(const char *name, char port[PORT_NAME_SIZE]);
bool port_at_path(const char *path, char port[PORT_NAME_SIZE]);
void port_lasting_name(const char *port, char name[PORT_NAME_SIZE]);
bool port_has_alias(const char *port, const char *name);
bool port_shares_name(const char *port, const char *name);

#endif /* HART_PORT_NAME_H */
