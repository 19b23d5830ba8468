// SPDX-License-Identifier: GPL-2.0
/* A modem that is part of a board: a "hart,modem" node under its UART. */

#include <linux/gpio/consumer.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/serdev.h>
#include <linux/tty.h>
#include <linux/uaccess.h>

#include "compat.h"
#include "modem.h"

struct hart_serdev {
	struct serdev_device *serdev;
	struct tty_port *port; /* NULL if it was not found */
	struct gpio_desc *rts; /* optional */
	struct hart_modem *modem;
};

static int hart_serdev_write(struct hart_port *port, const u8 *bytes, size_t count)
{
	struct hart_serdev *hs = port->data;

	serdev_device_write_flush(hs->serdev);
	return count ? serdev_device_write_buf(hs->serdev, bytes, count) : 0;
}

static bool hart_serdev_has_bytes(struct hart_port *port)
{
	struct hart_serdev *hs = port->data;

	return hs->port && hart_tty_port_has_bytes(hs->port);
}

static void hart_serdev_wait_until_sent(struct hart_port *port, long timeout)
{
	struct hart_serdev *hs = port->data;

	serdev_device_wait_until_sent(hs->serdev, timeout);
}

static void hart_serdev_set_rts(struct hart_port *port, bool asserted)
{
	struct hart_serdev *hs = port->data;

	if (hs->rts)
		gpiod_set_value_cansleep(hs->rts, asserted);
	else
		serdev_device_set_rts(hs->serdev, asserted);
}

static const struct hart_port_ops hart_serdev_port_ops = {
	.write = hart_serdev_write,
	.has_bytes = hart_serdev_has_bytes,
	.set_rts = hart_serdev_set_rts,
	.wait_until_sent = hart_serdev_wait_until_sent,
};

/* serdev drops the error flags, so only the check byte guards a frame here. */
static HART_SERDEV_COUNT hart_serdev_receive(struct serdev_device *serdev, const u8 *bytes,
					     size_t count)
{
	struct hart_serdev *hs = serdev_device_get_drvdata(serdev);

	hart_modem_receive(hs->modem, bytes, NULL, count);
	return count;
}

static const struct serdev_device_ops hart_serdev_ops = {
	.receive_buf = hart_serdev_receive,
};

/*
 * Find the tty port under a serdev controller. serdev tells a client neither which speed the UART
 * has granted, nor whether bytes are waiting, but that port knows both.
 *
 * The controller's private data starts with a pointer to the port. That is a private detail of
 * serdev-ttyport.c. So the pointer is read without faulting, and is accepted only if the port
 * points back at the controller.
 */
static struct tty_port *hart_serdev_find_port(struct serdev_controller *ctrl)
{
	struct tty_port **first = serdev_controller_get_drvdata(ctrl);
	struct tty_port *port;
	void *client;

	if (get_kernel_nofault(port, first) || !port ||
	    get_kernel_nofault(client, &port->client_data))
		return NULL;
	return client == ctrl ? port : NULL;
}

/* serdev_device_set_baudrate() returns the speed that was asked for, whatever the UART did. */
static int hart_serdev_set_mode(struct hart_serdev *hs)
{
	struct device *dev = &hs->serdev->dev;
	bool odd = hart_modem_setting(hs->modem, HART_SET_PARITY) == HART_PARITY_ODD;
	int wanted = hart_modem_setting(hs->modem, HART_SET_BAUD);
	int baud = (int)serdev_device_set_baudrate(hs->serdev, wanted);
	struct tty_struct *tty = hs->port ? tty_port_tty_get(hs->port) : NULL;

	if (tty)
		baud = (int)tty_get_baud_rate(tty);
	else
		dev_warn(
			dev,
			"cannot see the tty port: its speed is unchecked, and load may cost frames\n");
	tty_kref_put(tty);

	if (abs(baud - wanted) > wanted / 100)
		return dev_err_probe(dev, -EINVAL, "the UART cannot do a speed of %d bit/s\n",
				     wanted);
	if (odd && serdev_device_set_parity(hs->serdev, SERDEV_PARITY_ODD))
		return dev_err_probe(dev, -EINVAL, "the UART cannot do odd parity\n");
	if (!odd && serdev_device_set_parity(hs->serdev, SERDEV_PARITY_NONE))
		return dev_err_probe(dev, -EINVAL, "the UART cannot do without parity\n");
	return 0;
}

/* serdev has no call for RS-485 mode, so the UART's own node has to switch it on. */
static void hart_serdev_find_keying(struct hart_serdev *hs)
{
	struct device *dev = &hs->serdev->dev;
	struct fwnode_handle *uart = fwnode_get_parent(dev_fwnode(dev));
	struct hart_modem *modem = hs->modem;

	hart_modem_default_for_rs485(modem, false,
				     hs->rts || device_property_present(dev, "hart,keying"));
	modem->port.keyer.on_gpio = hs->rts;
	modem->uart_keys = fwnode_property_present(uart, "linux,rs485-enabled-at-boot-time");
	fwnode_handle_put(uart);
	if (!modem->uart_keys && hart_modem_setting(modem, HART_SET_KEYING) == HART_KEYING_RS485)
		dev_warn(dev,
			 "keying is rs485, but the UART lacks linux,rs485-enabled-at-boot-time\n");
}

static int hart_serdev_open(struct hart_serdev *hs, const s32 *settings)
{
	struct serdev_device *serdev = hs->serdev;
	bool rts_keys = !hs->rts && settings[HART_SET_KEYING] == HART_KEYING_TIMED;
	struct device *dev = &serdev->dev;
	int err;

	serdev_device_set_drvdata(serdev, hs);
	serdev_device_set_client_ops(serdev, &hart_serdev_ops);
	err = devm_serdev_device_open(dev, serdev);
	if (err)
		return dev_err_probe(dev, err, "cannot open the UART\n");

	/* Opening the UART has asserted RTS. Release it, or a keyed modem jams the loop. */
	serdev_device_set_flow_control(serdev, false);
	if (rts_keys)
		serdev_device_set_rts(serdev, settings[HART_SET_KEY_INVERTED]);
	if (rts_keys && settings[HART_SET_KEY_INVERTED])
		dev_warn(dev, "closing the UART will drop RTS and key the modem; use rts-gpios\n");

	hs->port = hart_serdev_find_port(serdev->ctrl);
	return hart_serdev_set_mode(hs);
}

static int hart_serdev_probe(struct serdev_device *serdev)
{
	struct device *dev = &serdev->dev;
	struct hart_serdev *hs;
	struct hart_adc *adc;
	enum gpiod_flags idle;
	const s32 *settings;
	int err;

	hs = devm_kzalloc(dev, sizeof(*hs), GFP_KERNEL);
	if (!hs)
		return -ENOMEM;
	hs->serdev = serdev;

	adc = devm_hart_adc_get(dev);
	if (IS_ERR(adc))
		return (int)PTR_ERR(adc);

	hs->modem = devm_hart_modem_alloc(dev, hs, adc);
	if (IS_ERR(hs->modem))
		return (int)PTR_ERR(hs->modem);
	settings = hart_channel_settings(hart_card_channel(hs->modem->card, 0))->value;

	idle = settings[HART_SET_KEY_INVERTED] ? GPIOD_OUT_HIGH : GPIOD_OUT_LOW;
	hs->rts = devm_gpiod_get_optional(dev, "rts", idle);
	if (IS_ERR(hs->rts))
		return dev_err_probe(dev, PTR_ERR(hs->rts), "rts-gpios\n");

	hart_serdev_find_keying(hs);
	err = hart_serdev_open(hs, settings);
	if (!err)
		err = devm_hart_modem_start(hs->modem, &hart_serdev_port_ops, dev_name(dev));
	if (err || !adc)
		return err;
	return devm_hart_adc_start(adc, hs->modem);
}

static const struct of_device_id hart_serdev_ids[] = {
	{ .compatible = "hart,modem" },
	{},
};
MODULE_DEVICE_TABLE(of, hart_serdev_ids);

static struct serdev_device_driver hart_serdev_driver = {
	.driver.name = "hart-modem",
	.driver.of_match_table = hart_serdev_ids,
	.probe = hart_serdev_probe,
};

int hart_serdev_register(void)
{
	return serdev_device_driver_register(&hart_serdev_driver);
}

void hart_serdev_unregister(void)
{
	serdev_device_driver_unregister(&hart_serdev_driver);
}
