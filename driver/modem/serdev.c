// SPDX-License-Identifier: GPL-2.0
/* A modem that is part of a board: a "hart,modem" node under its UART. */

#include <linux/gpio/consumer.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/serdev.h>

#include "compat.h"
#include "modem.h"

#define HART_BAUD 1200

struct hart_serdev {
	struct serdev_device *serdev;
	struct gpio_desc *rts; /* optional */
	struct hart_modem *modem;
};

static int hart_serdev_write(struct hart_link *link, const u8 *bytes, size_t count)
{
	struct hart_serdev *hs = hart_link_port(link);

	serdev_device_write_flush(hs->serdev);
	return count ? serdev_device_write_buf(hs->serdev, bytes, count) : 0;
}

static void hart_serdev_set_rts(struct hart_link *link, bool asserted)
{
	struct hart_serdev *hs = hart_link_port(link);

	if (hs->rts)
		gpiod_set_value_cansleep(hs->rts, asserted);
	else
		serdev_device_set_rts(hs->serdev, asserted);
}

static const struct hart_port_ops hart_serdev_port_ops = {
	.write = hart_serdev_write,
	.set_rts = hart_serdev_set_rts,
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

static int hart_serdev_open(struct hart_serdev *hs, const s32 *settings)
{
	struct serdev_device *serdev = hs->serdev;
	struct device *dev = &serdev->dev;
	unsigned int baud;
	int err;

	serdev_device_set_drvdata(serdev, hs);
	serdev_device_set_client_ops(serdev, &hart_serdev_ops);
	err = devm_serdev_device_open(dev, serdev);
	if (err)
		return dev_err_probe(dev, err, "cannot open the UART\n");

	/* Opening has asserted RTS, and a modem that it keys is jamming the loop. */
	serdev_device_set_flow_control(serdev, false);
	if (!hs->rts && settings[HART_SET_KEYING] == HART_KEYING_TIMED)
		serdev_device_set_rts(serdev, settings[HART_SET_KEY_INVERTED]);

	if (!hs->rts && settings[HART_SET_KEYING] == HART_KEYING_TIMED &&
	    settings[HART_SET_KEY_INVERTED])
		dev_warn(dev, "closing the UART will drop RTS and key the modem; use rts-gpios\n");

	baud = serdev_device_set_baudrate(serdev, HART_BAUD);
	if (abs((int)baud - HART_BAUD) > HART_BAUD / 100 ||
	    serdev_device_set_parity(serdev, SERDEV_PARITY_ODD))
		return dev_err_probe(dev, -EINVAL,
				     "the UART cannot do 1200 bit/s with odd parity\n");
	return 0;
}

static int hart_serdev_probe(struct serdev_device *serdev)
{
	struct device *dev = &serdev->dev;
	struct hart_serdev *hs;
	struct hart_adc *adc;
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

	hs->rts = devm_gpiod_get_optional(dev, "rts",
					  settings[HART_SET_KEY_INVERTED] ? GPIOD_OUT_HIGH :
									    GPIOD_OUT_LOW);
	if (IS_ERR(hs->rts))
		return dev_err_probe(dev, PTR_ERR(hs->rts), "rts-gpios\n");

	err = hart_serdev_open(hs, settings) ?:
		      devm_hart_modem_start(hs->modem, &hart_serdev_port_ops, dev_name(dev));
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
