// SPDX-License-Identifier: GPL-2.0
/* What firmware says about the board and its wiring. The core reads the channels' settings. */

#include <linux/delay.h>
#include <linux/gpio/consumer.h>
#include <linux/property.h>
#include <linux/regulator/consumer.h>
#include <linux/spi/spi.h>

#include "ad74416h.h"

#define SPEED_MAX_HZ  20000000

#define SHUNT_DEFAULT 12000000
#define SHUNT_MIN     1000000
/* With a larger shunt, the ADC's range would end below the 22 mA of a short circuit. */
#define SHUNT_MAX     14000000

static int ad74416h_refuse(struct device *dev, struct fwnode_handle *node, const char *property,
			   const char *cause)
{
	return dev_err_probe(dev, -EINVAL, "%pfwP: %s: %s\n", node, property, cause);
}

/* Return: false if the property is there, but is not one number. If it is absent, @value stays. */
static bool ad74416h_read_number(struct fwnode_handle *node, const char *property, u32 *value)
{
	if (!fwnode_property_present(node, property))
		return true;
	return fwnode_property_count_u32(node, property) == 1 &&
	       !fwnode_property_read_u32(node, property, value);
}

/* Return: 1 if the board has this supply, which is now on; 0 if it has none; or an error. */
static int devm_ad74416h_supply(struct device *dev, const char *name)
{
	int err = devm_regulator_get_enable_optional(dev, name);

	if (err == -ENODEV)
		return 0;
	return err ? dev_err_probe(dev, err, "%s-supply: cannot be switched on\n", name) : 1;
}

/* The reset pin is only ever released, because a reset would drop the outputs of a running chip. */
static int devm_ad74416h_power_up(struct ad74416h_board *board)
{
	static const char *const supplies[] = { "avdd", "avcc", "dvcc" };
	struct device *dev = &board->spi->dev;
	struct gpio_desc *reset;
	int ret;

	for (size_t i = 0; i < ARRAY_SIZE(supplies); i++) {
		ret = devm_ad74416h_supply(dev, supplies[i]);
		if (ret < 0)
			return ret;
	}
	ret = devm_ad74416h_supply(dev, "refin");
	if (ret < 0)
		return ret;
	board->external_reference = ret;

	reset = devm_gpiod_get_optional(dev, "reset", GPIOD_OUT_LOW);
	if (IS_ERR(reset))
		return dev_err_probe(dev, (int)PTR_ERR(reset), "reset-gpios: cannot be used\n");
	fsleep(AD74416H_RESET_US);
	return 0;
}

/* Read what all the chips on the chip select have in common, and switch them on. */
int devm_ad74416h_read_board(struct ad74416h_board *board)
{
	const char *const shunt = "shunt-resistor-micro-ohms";
	struct spi_device *spi = board->spi;
	struct fwnode_handle *node = dev_fwnode(&spi->dev);
	int err;

	if (!node)
		return dev_err_probe(&spi->dev, -EINVAL,
				     "no firmware node says how the channels are wired\n");

	board->shunt_micro_ohms = SHUNT_DEFAULT;
	if (!ad74416h_read_number(node, shunt, &board->shunt_micro_ohms) ||
	    board->shunt_micro_ohms < SHUNT_MIN || board->shunt_micro_ohms > SHUNT_MAX)
		return ad74416h_refuse(&spi->dev, node, shunt,
				       "must be one number, from 1 to 14 ohm");
	if (spi->max_speed_hz > SPEED_MAX_HZ)
		return ad74416h_refuse(&spi->dev, node, "spi-max-frequency",
				       "must be 20 MHz at most");

	spi->mode = (spi->mode & ~SPI_MODE_X_MASK) | SPI_MODE_2;
	spi->cs_inactive = (struct spi_delay){ AD74416H_FRAME_GAP_NS, SPI_DELAY_UNIT_NSECS };
	err = spi_setup(spi);
	if (err)
		return dev_err_probe(&spi->dev, err, "the controller cannot do SPI mode 2\n");
	return devm_ad74416h_power_up(board);
}

/* Return: the interrupt of the ALERT pin, 0 if it has none, or an error. */
int ad74416h_read_interrupt(struct spi_device *spi)
{
	int index, irq;

	if (!device_property_present(&spi->dev, "interrupt-names"))
		return max(spi->irq, 0);

	index = device_property_match_string(&spi->dev, "interrupt-names", "alert");
	if (index < 0)
		return 0;
	irq = fwnode_irq_get(dev_fwnode(&spi->dev), index);
	return irq < 0 ? dev_err_probe(&spi->dev, irq, "interrupts: \"alert\" is missing\n") : irq;
}

static int ad74416h_read_channel(struct ad74416h *chip, struct fwnode_handle *node)
{
	u32 index = U32_MAX, function = U32_MAX;

	if (!ad74416h_read_number(node, "reg", &index) || index >= AD74416H_CHANNELS)
		return ad74416h_refuse(chip->dev, node, "reg", "must be a channel from 0 to 3");

	if (!fwnode_property_present(node, "adi,ch-func"))
		function = AD74416H_HIGH_IMPEDANCE;
	if (!ad74416h_read_number(node, "adi,ch-func", &function) || !ad74416h_function(function))
		return ad74416h_refuse(
			chip->dev, node, "adi,ch-func",
			"must be 0 to 5, or 10 to 12 with HART; the driver has no digital or resistance function");

	chip->channels[index].function = function;
	return 0;
}

/* Read a chip's address, from @address_property, and the functions of its channels. */
int ad74416h_read_chip(struct ad74416h *chip, struct fwnode_handle *node,
		       const char *address_property)
{
	struct fwnode_handle *child;
	struct ad74416h_channel *c;

	if (!ad74416h_read_number(node, address_property, &chip->address) ||
	    chip->address >= AD74416H_ADDRESSES)
		return ad74416h_refuse(chip->dev, node, address_property,
				       "must be an address from 0 to 3");

	fwnode_for_each_available_child_node(node, child) {
		int err = ad74416h_read_channel(chip, child);

		if (err) {
			fwnode_handle_put(child);
			return err;
		}
	}

	ad74416h_for_each_channel(c, chip) {
		if (c->function != AD74416H_HIGH_IMPEDANCE)
			return 0;
	}
	return ad74416h_refuse(chip->dev, node, "adi,ch-func", "no channel has a function");
}
