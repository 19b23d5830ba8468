// SPDX-License-Identifier: GPL-2.0
/* A served channel's port: a name that no other served channel has, and a device of that name. */

#include <linux/device.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "uhart.h"

#define UHART_DEVICE_PREFIX "hart-user."

struct uhart_port {
	struct list_head node;
	char device_name[sizeof(UHART_DEVICE_PREFIX) + sizeof_field(struct uhart_create, port)];
};

static LIST_HEAD(uhart_ports);
static DEFINE_MUTEX(uhart_ports_lock);

/* Programs look a name up in any letter case, so two ports must differ by more than that. */
static bool uhart_port_is_taken(const struct uhart_port *new)
{
	const struct uhart_port *port;

	list_for_each_entry(port, &uhart_ports, node) {
		if (!strcasecmp(port->device_name, new->device_name))
			return true;
	}
	return false;
}

static struct uhart_port *uhart_port_claim(struct uhart_create *create)
{
	struct uhart_port *port = kzalloc(sizeof(*port), GFP_KERNEL_ACCOUNT);
	bool taken;

	if (!port)
		return ERR_PTR(-ENOMEM);
	snprintf(port->device_name, sizeof(port->device_name), UHART_DEVICE_PREFIX "%s",
		 create->port);

	mutex_lock(&uhart_ports_lock);
	taken = uhart_port_is_taken(port);
	if (!taken)
		list_add(&port->node, &uhart_ports);
	mutex_unlock(&uhart_ports_lock);
	if (!taken)
		return port;

	kfree(port);
	return ERR_PTR(uhart_create_refuse(create, -EEXIST, "port: another channel has this name"));
}

static void uhart_port_release(struct uhart_port *port)
{
	mutex_lock(&uhart_ports_lock);
	list_del(&port->node);
	mutex_unlock(&uhart_ports_lock);
	kfree(port);
}

/* Return: the new channel, or an error pointer. @create gets the cause of a refusal. */
struct uhart_channel *uhart_port_create(struct uhart_server *server, struct uhart_create *create)
{
	struct uhart_channel *uc;
	struct uhart_port *port;
	struct device *dev;
	int err;

	err = uhart_create_check(create);
	if (err)
		return ERR_PTR(err);
	port = uhart_port_claim(create);
	if (IS_ERR(port))
		return ERR_CAST(port);

	dev = root_device_register(port->device_name);
	err = PTR_ERR_OR_ZERO(dev);
	if (err)
		goto err_port;
	dev_set_drvdata(dev, port);

	if (!devres_open_group(dev, port, GFP_KERNEL)) {
		err = -ENOMEM;
		goto err_device;
	}
	uc = devm_uhart_channel_create(dev, server, create);
	err = PTR_ERR_OR_ZERO(uc);
	if (!err)
		return uc;

	devres_release_group(dev, port);
err_device:
	root_device_unregister(dev);
err_port:
	uhart_port_release(port);
	return ERR_PTR(err);
}

void uhart_port_destroy(struct uhart_channel *uc)
{
	struct device *dev = uc->dev;
	struct uhart_port *port = dev_get_drvdata(dev);

	devres_release_group(dev, port);
	root_device_unregister(dev);
	uhart_port_release(port);
}
