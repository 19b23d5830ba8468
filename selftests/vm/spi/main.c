// SPDX-License-Identifier: GPL-2.0
/*
 * The rig's SPI controller, on a virtio-serial device of its own. QEMU joins each port to a socket:
 * port 2B + 1 carries the frames of bus B, and port 2B + 2 its ALERT line.
 *
 * The kernel cannot read or write a port of virtio_console, whose files take only a program's
 * memory. So the guest's init unbinds that driver, and this one works the device's queues.
 */

#include <linux/iopoll.h>
#include <linux/module.h>
#include <linux/scatterlist.h>
#include <linux/virtio.h>
#include <linux/virtio_console.h>

#include "rig-spi.h"

#define RIG_PORTS	  (2 * RIG_BUSES + 1)
#define RIG_CONTROL_QUEUE 3
#define RIG_BUFFERS	  4
#define RIG_BUFFER_SIZE	  512

/**
 * struct rig - the virtio device
 * @vdev: the device
 * @num_queues: the queues up to those of the last bus
 * @queues: by their numbers
 * @buses: by their numbers
 * @control: the control message that is being sent
 * @buffers: what each port receives into
 */
struct rig {
	struct virtio_device *vdev;
	unsigned int num_queues;
	struct virtqueue *queues[RIG_QUEUES];
	struct rig_bus buses[RIG_BUSES];
	struct virtio_console_control control;
	u8 buffers[RIG_PORTS][RIG_BUFFERS][RIG_BUFFER_SIZE];
};

static unsigned int rig_frame_port(const struct rig_bus *bus)
{
	return 2 * bus->number + 1;
}

static unsigned int rig_alert_port(const struct rig_bus *bus)
{
	return 2 * bus->number + 2;
}

/* A port receives on this queue, and sends on the next. */
static unsigned int rig_port_queue(unsigned int port)
{
	return 2 * port + 2;
}

static int rig_offer_buffer(struct virtqueue *queue, u8 *buffer)
{
	struct scatterlist sg;

	sg_init_one(&sg, buffer, RIG_BUFFER_SIZE);
	return virtqueue_add_inbuf(queue, &sg, 1, buffer, GFP_ATOMIC);
}

static void rig_receive(struct virtqueue *queue)
{
	struct rig *rig = queue->vdev->priv;
	unsigned int count, port = queue->index / 2 - 1;
	struct rig_bus *bus = &rig->buses[(port - 1) / 2];
	u8 *buffer;

	while ((buffer = virtqueue_get_buf(queue, &count))) {
		if (port == rig_frame_port(bus))
			rig_controller_receive(bus, buffer, count);
		else if (count)
			rig_alert_receive(bus, buffer, count);
		rig_offer_buffer(queue, buffer);
	}
	virtqueue_kick(queue);
}

/* QEMU passes nothing to a port until the guest has opened it. */
static int rig_open_port(struct rig *rig, unsigned int port)
{
	struct virtqueue *control = rig->queues[RIG_CONTROL_QUEUE];
	struct virtqueue *queue = rig->queues[rig_port_queue(port)];
	struct scatterlist sg;
	unsigned int unused;
	void *sent;
	int err = 0;

	for (unsigned int i = 0; i < RIG_BUFFERS && !err; i++)
		err = rig_offer_buffer(queue, rig->buffers[port][i]);
	if (err)
		return err;

	rig->control.id = cpu_to_virtio32(rig->vdev, port);
	rig->control.event = cpu_to_virtio16(rig->vdev, VIRTIO_CONSOLE_PORT_OPEN);
	rig->control.value = cpu_to_virtio16(rig->vdev, 1);
	sg_init_one(&sg, &rig->control, sizeof(rig->control));
	err = virtqueue_add_outbuf(control, &sg, 1, rig, GFP_KERNEL);
	if (err)
		return err;
	virtqueue_kick(control);
	err = read_poll_timeout(virtqueue_get_buf, sent, sent, USEC_PER_MSEC, 10 * USEC_PER_SEC,
				false, control, &unused);
	virtqueue_notify(queue);
	return err;
}

static void rig_close_queues(void *data)
{
	struct rig *rig = data;

	virtio_reset_device(rig->vdev);
	rig->vdev->config->del_vqs(rig->vdev);
}

static int rig_open_queues(struct rig *rig)
{
	struct virtqueue_info info[RIG_QUEUES] = {};
	int err;

	for (unsigned int i = 0; i < rig->num_queues; i++) {
		info[i].name = "rig-spi";
		if (i > RIG_CONTROL_QUEUE && i % 2 == 0)
			info[i].callback = rig_receive;
	}
	err = virtio_find_vqs(rig->vdev, rig->num_queues, rig->queues, info, NULL);
	if (err)
		return err;
	virtio_device_ready(rig->vdev);

	for (struct rig_bus *bus = rig->buses; bus < rig->buses + RIG_BUSES && !err; bus++) {
		if (!bus->num_chips)
			continue;
		bus->to_peer = rig->queues[rig_port_queue(rig_frame_port(bus)) + 1];
		err = rig_open_port(rig, rig_frame_port(bus));
		if (!err && bus->has_interrupt)
			err = rig_open_port(rig, rig_alert_port(bus));
	}
	if (err)
		rig_close_queues(rig);
	return err;
}

static int rig_prepare_bus(struct rig *rig, struct rig_bus *bus)
{
	int err;

	if (!bus->num_chips)
		return 0;
	rig->num_queues = rig_port_queue(rig_alert_port(bus)) + 2;
	err = rig_board_find_node(bus);
	if (!err && bus->has_interrupt)
		err = rig_alert_add(bus);
	if (err)
		return err;
	return rig_controller_init(bus);
}

static int rig_register_bus(struct rig_bus *bus)
{
	int err;

	if (!bus->num_chips)
		return 0;
	err = devm_spi_register_controller(bus->dev, bus->controller);
	if (err)
		return err;
	return rig_board_add_chips(bus);
}

static int rig_probe(struct virtio_device *vdev)
{
	struct rig *rig = devm_kzalloc(&vdev->dev, sizeof(*rig), GFP_KERNEL);
	int err;

	if (!rig || !devres_open_group(&vdev->dev, rig, GFP_KERNEL))
		return -ENOMEM;
	rig->vdev = vdev;
	vdev->priv = rig;
	for (unsigned int i = 0; i < RIG_BUSES; i++) {
		rig->buses[i].dev = &vdev->dev;
		rig->buses[i].number = i;
	}

	err = rig_board_read(rig->buses);
	for (unsigned int i = 0; i < RIG_BUSES && !err; i++)
		err = rig_prepare_bus(rig, &rig->buses[i]);
	if (err)
		return err;
	if (!rig->num_queues)
		return dev_err_probe(&vdev->dev, -EINVAL, "chips: the board has none\n");

	err = rig_open_queues(rig);
	if (!err)
		err = devm_add_action_or_reset(&vdev->dev, rig_close_queues, rig);
	for (unsigned int i = 0; i < RIG_BUSES && !err; i++)
		err = rig_register_bus(&rig->buses[i]);
	return err;
}

/* The virtio core wants the device reset on return, which is before it would release the rest. */
static void rig_remove(struct virtio_device *vdev)
{
	devres_release_group(&vdev->dev, vdev->priv);
}

static int rig_freeze(struct virtio_device *vdev)
{
	struct rig *rig = vdev->priv;

	for (unsigned int i = 0; i < RIG_BUSES; i++)
		if (rig->buses[i].controller)
			spi_controller_suspend(rig->buses[i].controller);
	rig_close_queues(rig);
	return 0;
}

static int rig_restore(struct virtio_device *vdev)
{
	struct rig *rig = vdev->priv;
	int err = rig_open_queues(rig);

	for (unsigned int i = 0; i < RIG_BUSES && !err; i++)
		if (rig->buses[i].controller)
			err = spi_controller_resume(rig->buses[i].controller);
	return err;
}

static const struct virtio_device_id rig_ids[] = {
	{ VIRTIO_ID_CONSOLE, VIRTIO_DEV_ANY_ID },
	{},
};

static const unsigned int rig_features[] = { VIRTIO_CONSOLE_F_MULTIPORT };

static struct virtio_driver rig_driver = {
	.driver.name = "rig-spi",
	.id_table = rig_ids,
	.feature_table = rig_features,
	.feature_table_size = ARRAY_SIZE(rig_features),
	.probe = rig_probe,
	.remove = rig_remove,
	.freeze = rig_freeze,
	.restore = rig_restore,
};
module_virtio_driver(rig_driver);

MODULE_DESCRIPTION("The SPI controller of linux-hart's test rig");
MODULE_LICENSE("GPL");
