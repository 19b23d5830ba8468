// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * USB adapters are numbered in the order in which they appear, so two of them can swap ttyUSB0 and
 * ttyUSB1. These names last instead. They come from sysfs, and need no running udev.
 *
 *   usb/0403:6001/A50285BI    vendor, product and serial number
 *   usb/0000:00:14.0/1.2      the USB controller, and the sockets that lead to the adapter
 *
 * An adapter with several ports adds /ifN or /portN for each but its first.
 */

#include <ctype.h>
#include <libudev.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "internal.h"
#include "port-name.h"

#define USB_PREFIX "usb/"

/* A chip has a port too, but that alone names none of its channels. */
bool place_is_port(const struct hart_info *info)
{
	return info->slot == HART_SLOT_NONE && info->num_channels <= 1;
}

/* A served channel's port is no serial port, and is a lasting name as it stands. */
bool place_is_modem(const struct hart_info *info)
{
	return place_is_port(info) && !(info->caps & HART_CAP_SERVED);
}

/* A card's RACK/SLOT/CHANNEL, a chip's PORT/CHANNEL, or the port of a modem or a served channel. */
void place_name(const struct hart_info *info, char name[PORT_NAME_SIZE])
{
	if (place_is_port(info))
		snprintf(name, PORT_NAME_SIZE, "%s", info->port);
	else if (info->slot == HART_SLOT_NONE)
		snprintf(name, PORT_NAME_SIZE, "%s/%u", info->port, info->channel);
	else
		snprintf(name, PORT_NAME_SIZE, "%s/%u/%u", info->rack, info->slot, info->channel);
}

static const char *attribute(struct udev_device *device, const char *name)
{
	const char *value = device ? udev_device_get_sysattr_value(device, name) : NULL;

	return value ? value : "";
}

static struct udev_device *usb_parent(struct udev_device *device, const char *type)
{
	return udev_device_get_parent_with_subsystem_devtype(device, "usb", type);
}

static void describe_subport(struct udev_device *tty, char *text, size_t size)
{
	struct udev_device *port = udev_device_get_parent_with_subsystem_devtype(tty, "usb-serial",
										 NULL);
	long interface = strtol(attribute(usb_parent(tty, "usb_interface"), "bInterfaceNumber"),
				NULL, 16);
	long number = strtol(attribute(port, "port_number"), NULL, 10);
	int length = 0;

	*text = '\0';
	if (interface)
		length = snprintf(text, size, "/if%d", (uint8_t)interface);
	if (number)
		snprintf(text + length, size - length, "/port%d", (uint8_t)number);
}

static struct usb_names usb_names_of(struct udev_device *tty)
{
	struct udev_device *adapter = tty ? usb_parent(tty, "usb_device") : NULL,
			   *root_hub = adapter;
	struct usb_names names = {};
	char subport[16], serial[65];

	if (!adapter)
		return names;
	describe_subport(tty, subport, sizeof(subport));

	/* The serial number is the adapter's own text, and may hold anything. */
	snprintf(serial, sizeof(serial), "%s", attribute(adapter, "serial"));
	for (char *c = serial; *c; c++) {
		if (!isalnum((unsigned char)*c) && !strchr("-.:", *c))
			*c = '_';
	}
	if (*serial)
		snprintf(names.by_serial, PORT_NAME_SIZE, USB_PREFIX "%.4s:%.4s/%s%s",
			 attribute(adapter, "idVendor"), attribute(adapter, "idProduct"), serial,
			 subport);

	/* Bus numbers depend on the order in which drivers load. The controller's name does not. */
	while (usb_parent(root_hub, "usb_device"))
		root_hub = usb_parent(root_hub, "usb_device");
	if (udev_device_get_parent(root_hub))
		snprintf(names.by_path, PORT_NAME_SIZE, USB_PREFIX "%.64s/%.32s%s",
			 udev_device_get_sysname(udev_device_get_parent(root_hub)),
			 attribute(adapter, "devpath"), subport);
	return names;
}

/* Return: how many of the machine's ports have this name by serial number. */
static int count_namesakes(struct udev *udev, const char *by_serial)
{
	struct udev_enumerate *scan = udev_enumerate_new(udev);
	struct udev_list_entry *entry;
	int count = 0;

	udev_enumerate_add_match_subsystem(scan, "tty");
	udev_enumerate_add_match_sysname(scan, "tty[A-Z][A-Z]*");
	udev_enumerate_scan_devices(scan);
	udev_list_entry_foreach(entry, udev_enumerate_get_list_entry(scan)) {
		struct udev_device *tty =
			udev_device_new_from_syspath(udev, udev_list_entry_get_name(entry));
		struct usb_names names = usb_names_of(tty);

		count += !strcasecmp(names.by_serial, by_serial);
		udev_device_unref(tty);
	}
	udev_enumerate_unref(scan);
	return count;
}

/*
 * Cheap adapters may share one serial number, which then cannot serve as the name of any of them.
 */
struct usb_names port_usb_names(const char *port)
{
	struct udev *udev = udev_new();
	struct udev_device *tty = udev_device_new_from_subsystem_sysname(udev, "tty", port);
	struct usb_names names = usb_names_of(tty);

	if (*names.by_serial && count_namesakes(udev, names.by_serial) > 1) {
		memcpy(names.shared, names.by_serial, PORT_NAME_SIZE);
		*names.by_serial = '\0';
	}
	udev_device_unref(tty);
	udev_unref(udev);
	return names;
}

/* This opens nothing, because opening a port asserts RTS. Return: whether @path is a port's. */
bool port_at_path(const char *path, char port[PORT_NAME_SIZE])
{
	struct udev_device *device;
	const char *subsystem;
	struct udev *udev;
	struct stat node;
	bool is_port;

	if (stat(path, &node) || !S_ISCHR(node.st_mode))
		return false;

	udev = udev_new();
	device = udev_device_new_from_devnum(udev, 'c', node.st_rdev);
	subsystem = device ? udev_device_get_subsystem(device) : NULL;
	is_port = subsystem && !strcmp(subsystem, "tty");
	if (is_port)
		snprintf(port, PORT_NAME_SIZE, "%s", udev_device_get_sysname(device));
	udev_device_unref(device);
	udev_unref(udev);
	return is_port;
}

/* The name under which a modem's settings are saved. */
void port_lasting_name(const char *port, char name[PORT_NAME_SIZE])
{
	struct usb_names names = port_usb_names(port);
	const char *best = port;

	if (*names.by_serial)
		best = names.by_serial;
	else if (*names.by_path)
		best = names.by_path;
	snprintf(name, PORT_NAME_SIZE, "%s", best);
}

bool is_usb_name(const char *name)
{
	return !strncasecmp(name, USB_PREFIX, strlen(USB_PREFIX));
}

bool usb_names_include(const struct usb_names *names, const char *name)
{
	return !strcasecmp(name, names->by_serial) || !strcasecmp(name, names->by_path);
}

/* @name is a path to a port, or one of udev's links without its folder. */
bool port_at_link(const char *name, char port[PORT_NAME_SIZE])
{
	static const char *const folders[] = { "/dev/serial/by-id/", "/dev/serial/by-path/" };
	char path[PATH_MAX];

	if (*name == '/')
		return port_at_path(name, port);

	for (size_t i = 0; i < ARRAY_SIZE(folders); i++) {
		snprintf(path, sizeof(path), "%s%s", folders[i], name);
		if (port_at_path(path, port))
			return true;
	}
	return false;
}

/* Is @name one of the port's USB names, or a link to it? */
bool port_has_alias(const char *port, const char *name)
{
	char found[PORT_NAME_SIZE];

	if (is_usb_name(name)) {
		struct usb_names names = port_usb_names(port);

		return usb_names_include(&names, name);
	}
	return port_at_link(name, found) && !strcmp(found, port);
}

/* Is @name this port's serial number, and another port's as well? */
bool port_shares_name(const char *port, const char *name)
{
	struct usb_names names;

	if (!is_usb_name(name))
		return false;
	names = port_usb_names(port);
	return !strcasecmp(name, names.shared);
}
