// SPDX-License-Identifier: GPL-2.0
/*
 * The chips on each bus. An Arm guest has them in its device tree. For an x86 guest, this file
 * makes the same description from software nodes.
 */

#include <linux/module.h>
#include <linux/of.h>
#include <linux/property.h>
#include <linux/regulator/driver.h>
#include <linux/regulator/machine.h>

#include "rig-spi.h"

#define RIG_REFERENCE_UV 2500000
#define RIG_SPI_HZ	 20000000

static char *chips[RIG_BUSES * RIG_ADDRESSES];
static unsigned int num_chips;
module_param_array(chips, charp, &num_chips, 0444);
MODULE_PARM_DESC(chips, "For each chip, BUS:ADDRESS:INTERRUPT:REFERENCE:F0:F1:F2:F3");

/* A software node, with room for its values. The last of @properties stays empty. */
struct rig_node {
	struct software_node node;
	struct property_entry properties[4];
	char name[24];
};

/* Fill in what the parameter "chips" says of each of the RIG_BUSES buses. */
int rig_board_read(struct rig_bus *buses)
{
	for (unsigned int i = 0; i < num_chips; i++) {
		unsigned int number, interrupt, reference;
		struct rig_chip chip;
		struct rig_bus *bus;
		u32 *functions = chip.functions;
		int fields;

		fields = sscanf(chips[i], "%u:%u:%u:%u:%u:%u:%u:%u", &number, &chip.address,
				&interrupt, &reference, &functions[0], &functions[1], &functions[2],
				&functions[3]);
		if (fields != 8 || number >= RIG_BUSES || buses[number].num_chips == RIG_ADDRESSES)
			return dev_err_probe(buses->dev, -EINVAL, "chips: cannot use %s\n",
					     chips[i]);
		bus = &buses[number];
		bus->has_interrupt = interrupt;
		bus->has_reference = reference;
		bus->chips[bus->num_chips++] = chip;
	}
	return 0;
}

static void rig_put_node(void *node)
{
	fwnode_handle_put(node);
}

int rig_board_find_node(struct rig_bus *bus)
{
	struct device_node *node;
	char path[16];

	snprintf(path, sizeof(path), "/spi-%u", bus->number);
	node = of_find_node_by_path(path);
	if (!node)
		return 0;
	bus->node = of_fwnode_handle(node);
	return devm_add_action_or_reset(bus->dev, rig_put_node, bus->node);
}

static int rig_add_reference(struct rig_bus *bus)
{
	static const struct regulator_ops no_controls;
	static const struct regulator_desc desc = {
		.name = "refin",
		.type = REGULATOR_VOLTAGE,
		.owner = THIS_MODULE,
		.ops = &no_controls,
		.n_voltages = 1,
		.fixed_uV = RIG_REFERENCE_UV,
	};
	struct regulator_consumer_supply consumer = { .supply = "refin" };
	struct regulator_init_data init = {
		.constraints.always_on = true,
		.num_consumer_supplies = 1,
		.consumer_supplies = &consumer,
	};
	struct regulator_config config = { .dev = bus->dev, .init_data = &init };

	/* Each bus has a regulator of its own, which is named after the device that it supplies. */
	consumer.dev_name = devm_kasprintf(bus->dev, GFP_KERNEL, "spi%u.0", bus->number);
	if (!consumer.dev_name)
		return -ENOMEM;
	init.constraints.name = consumer.dev_name;
	return PTR_ERR_OR_ZERO(devm_regulator_register(bus->dev, &desc, &config));
}

static void rig_remove_node(void *node)
{
	software_node_unregister(node);
}

/* Register a node named KIND@NUMBER with the first @count of @properties. */
static struct software_node *rig_add_node(struct rig_bus *bus, const struct software_node *parent,
					  const char *kind, unsigned int number,
					  const struct property_entry *properties, size_t count)
{
	struct rig_node *new = devm_kzalloc(bus->dev, sizeof(*new), GFP_KERNEL);
	int err;

	if (!new)
		return ERR_PTR(-ENOMEM);
	snprintf(new->name, sizeof(new->name), "%s@%u", kind, number);
	memcpy(new->properties, properties, count * sizeof(*properties));
	new->node.name = new->name;
	new->node.parent = parent;
	new->node.properties = new->properties;

	err = software_node_register(&new->node);
	if (!err)
		err = devm_add_action_or_reset(bus->dev, rig_remove_node, &new->node);
	if (err)
		return ERR_PTR(err);
	return &new->node;
}

static int rig_add_channels(struct rig_bus *bus, const struct software_node *parent,
			    const struct rig_chip *chip)
{
	for (unsigned int i = 0; i < RIG_CHANNELS; i++) {
		const struct property_entry properties[] = {
			PROPERTY_ENTRY_U32("reg", i),
			PROPERTY_ENTRY_U32("adi,ch-func", chip->functions[i]),
		};
		struct software_node *node = rig_add_node(bus, parent, "channel", i, properties, 2);

		if (IS_ERR(node))
			return PTR_ERR(node);
	}
	return 0;
}

static int rig_add_chip(struct rig_bus *bus, const struct software_node *parent,
			const struct rig_chip *chip)
{
	const struct property_entry reg = PROPERTY_ENTRY_U32("reg", chip->address);
	struct software_node *node = rig_add_node(bus, parent, "chip", chip->address, &reg, 1);

	if (IS_ERR(node))
		return PTR_ERR(node);
	return rig_add_channels(bus, node, chip);
}

/* Returns the SPI device's node. A lone chip has its channels there; several have a node each. */
static struct software_node *rig_describe(struct rig_bus *bus)
{
	struct property_entry properties[3] = {
		PROPERTY_ENTRY_STRING("compatible", "adi,ad74416h"),
	};
	bool alone = bus->num_chips == 1;
	struct software_node *node;
	size_t count = 1;
	int err = 0;

	if (alone)
		properties[count++] = PROPERTY_ENTRY_U32("adi,device-address", bus->chips->address);
	/* The regulator core finds the supply by the device's name, so this needs no value. */
	if (bus->has_reference)
		properties[count++] = PROPERTY_ENTRY_BOOL("refin-supply");

	node = rig_add_node(bus, NULL, "addac", bus->number, properties, count);
	if (IS_ERR(node))
		return node;
	if (alone)
		err = rig_add_channels(bus, node, bus->chips);
	else
		for (unsigned int i = 0; i < bus->num_chips && !err; i++)
			err = rig_add_chip(bus, node, &bus->chips[i]);
	if (err)
		return ERR_PTR(err);
	return node;
}

static void rig_remove_device(void *device)
{
	spi_unregister_device(device);
}

/* With a device tree, the SPI core has already added the device. */
int rig_board_add_chips(struct rig_bus *bus)
{
	struct spi_board_info info = {
		.modalias = "ad74416h",
		.max_speed_hz = RIG_SPI_HZ,
		.mode = SPI_MODE_2,
		.irq = bus->alert.irq,
	};
	struct software_node *node;
	struct spi_device *device;
	int err;

	if (bus->node)
		return 0;
	if (bus->has_reference) {
		err = rig_add_reference(bus);
		if (err)
			return err;
	}
	node = rig_describe(bus);
	if (IS_ERR(node))
		return PTR_ERR(node);
	device = spi_new_device(bus->controller, &info);
	if (!device)
		return -ENODEV;
	err = devm_add_action_or_reset(bus->dev, rig_remove_device, device);
	if (err)
		return err;
	/*
	 * The SPI core would name the device after its node, and not spiB.0 as on a real board. So
	 * the node is added only now, which is still before the chip's driver is loaded.
	 */
	return device_add_software_node(&device->dev, node);
}
