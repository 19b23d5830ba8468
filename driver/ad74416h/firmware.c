// SPDX-License-Identifier: GPL-2.0
/* What firmware says about the board and its wiring. The core reads the channels' settings. */

#include <linux/delay.h>
#include <linux/gpio/consumer.h>
#include <linux/property.h>
#include <linux/regulator/consumer.h>
#include <linux/spi/spi.h>

#include "ad74416h.h"

#define SPEED_MAX_HZ  20000000

/* A struct spi_delay has 16 bits. */
#define GAP_MAX_NS    65000

/* The shunt scales only what the ADC measures. An output regulates on a resistor in the chip. */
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

/* The kernel need not know of a supply that is always on. */
static int devm_ad74416h_supply(struct device *dev, const char *name)
{
	int err = devm_regulator_get_enable_optional(dev, name);

	if (err && err != -ENODEV)
		return dev_err_probe(dev, err, "%s-supply: cannot be switched on\n", name);
	return 0;
}

/* The reset pin is only ever released, because a reset would drop the outputs of a running chip. */
static int devm_ad74416h_power_up(struct ad74416h_board *board)
{
	static const char *const supplies[] = { "avdd", "avcc", "dvcc" };
	struct device *dev = &board->spi->dev;
	struct gpio_desc *reset;
	int err = 0;

	/*
	 * Only the property shows an external reference. A request for the supply also succeeds in
	 * a kernel without regulators, and if any regulator on the board is named "refin".
	 */
	board->external_reference = device_property_present(dev, "refin-supply");

	for (size_t i = 0; i < ARRAY_SIZE(supplies) && !err; i++)
		err = devm_ad74416h_supply(dev, supplies[i]);
	if (!err && board->external_reference)
		err = devm_ad74416h_supply(dev, "refin");
	if (err)
		return err;

	reset = devm_gpiod_get_optional(dev, "reset", GPIOD_OUT_LOW);
	if (IS_ERR(reset))
		return dev_err_probe(dev, (int)PTR_ERR(reset), "reset-gpios: cannot be used\n");
	fsleep(AD74416H_RESET_US);
	return 0;
}

/* The SPI core reads the delay's property only since Linux 6.3. */
static int ad74416h_set_up_spi(struct ad74416h_board *board)
{
	const char *const gap = "spi-cs-inactive-delay-ns";
	struct spi_device *spi = board->spi;
	struct fwnode_handle *node = dev_fwnode(&spi->dev);
	u32 gap_ns = 0;
	int err;

	if (spi->max_speed_hz > SPEED_MAX_HZ)
		return ad74416h_refuse(&spi->dev, node, "spi-max-frequency",
				       "must be 20 MHz at most");
	if (!ad74416h_read_number(node, gap, &gap_ns) || gap_ns > GAP_MAX_NS)
		return ad74416h_refuse(&spi->dev, node, gap, "must be one number, up to 65000");
	board->frame_gap_ns = max_t(u32, gap_ns, AD74416H_FRAME_GAP_NS);

	spi->mode = (spi->mode & ~SPI_MODE_X_MASK) | SPI_MODE_2;
	spi->cs_inactive = (struct spi_delay){ board->frame_gap_ns, SPI_DELAY_UNIT_NSECS };
	err = spi_setup(spi);
	if (err)
		return dev_err_probe(&spi->dev, err, "the controller cannot do SPI mode 2\n");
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

	err = ad74416h_set_up_spi(board);
	if (err)
		return err;
	return devm_ad74416h_power_up(board);
}

static bool ad74416h_knows_interrupt_names(struct device *dev)
{
	const char *names[2];
	int count = device_property_string_array_count(dev, "interrupt-names");

	if (count < 1 || count > (int)ARRAY_SIZE(names) ||
	    device_property_read_string_array(dev, "interrupt-names", names, count) != count)
		return false;
	for (int i = 0; i < count; i++) {
		if (strcmp(names[i], "alert") && strcmp(names[i], "adc_rdy"))
			return false;
	}
	return count == 1 || strcmp(names[0], names[1]);
}

/* Return: the interrupt of the ALERT pin, 0 if it has none, or an error. */
int ad74416h_read_interrupt(struct spi_device *spi)
{
	int index, irq;

	if (!device_property_present(&spi->dev, "interrupt-names"))
		return max(spi->irq, 0);
	if (!ad74416h_knows_interrupt_names(&spi->dev))
		return ad74416h_refuse(&spi->dev, dev_fwnode(&spi->dev), "interrupt-names",
				       "must be \"alert\", \"adc_rdy\" or both");

	index = device_property_match_string(&spi->dev, "interrupt-names", "alert");
	if (index < 0)
		return 0;
	irq = fwnode_irq_get(dev_fwnode(&spi->dev), index);
	return irq < 0 ? dev_err_probe(&spi->dev, irq, "interrupts: \"alert\" is missing\n") : irq;
}

static bool ad74416h_is_chip_node(struct fwnode_handle *node)
{
	return str_has_prefix(fwnode_get_name(node), "chip");
}

bool ad74416h_has_chip_nodes(struct device *dev)
{
	struct fwnode_handle *child;
	bool found = false;

	device_for_each_child_node(dev, child)
		found |= ad74416h_is_chip_node(child);
	return found;
}

/* With chip@N nodes, all that describes one chip must be in those, or it would have no effect. */
int ad74416h_check_chip_nodes(struct device *dev)
{
	static const char *const of_one_chip[] = { "adi,device-address", "hart,card-watchdog-ms",
						   "label" };
	const char *const misplaced = "must be in a chip@N node";
	struct fwnode_handle *node = dev_fwnode(dev), *child;
	int err = 0;

	for (size_t i = 0; i < ARRAY_SIZE(of_one_chip); i++) {
		if (fwnode_property_present(node, of_one_chip[i]))
			return ad74416h_refuse(dev, node, of_one_chip[i], misplaced);
	}
	device_for_each_child_node(dev, child) {
		if (!ad74416h_is_chip_node(child))
			err = ad74416h_refuse(dev, node, fwnode_get_name(child), misplaced);
		else if (!fwnode_property_present(child, "reg"))
			err = ad74416h_refuse(dev, child, "reg", "must be an address from 0 to 3");
	}
	return err;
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
