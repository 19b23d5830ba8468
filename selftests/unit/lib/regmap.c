// SPDX-License-Identifier: GPL-2.0
/* Stands in for the kernel's CRC-8, and for a regmap of 16-bit registers without a cache. */

struct regmap {
	const struct regmap_bus *bus;
	void *context;
	const struct regmap_config config;
};

void crc8_populate_msb(u8 *table, u8 polynomial)
{
	for (int byte = 0; byte < 256; byte++) {
		u8 crc = byte;

		for (int bit = 0; bit < 8; bit++)
			crc = crc & 0x80 ? crc << 1 ^ polynomial : crc << 1;
		table[byte] = crc;
	}
}

u8 crc8(const u8 *table, const u8 *bytes, size_t count, u8 crc)
{
	while (count--)
		crc = table[crc ^ *bytes++];
	return crc;
}

struct regmap *devm_regmap_init(struct device *dev, const struct regmap_bus *bus, void *context,
				const struct regmap_config *config)
{
	struct regmap *map = host_devm_alloc(sizeof(*map));

	assert(config->reg_bits == 8 && config->val_bits == 16);
	memcpy(map, &(struct regmap){ bus, context, *config }, sizeof(*map));
	return map;
}

int regmap_write(struct regmap *map, unsigned int reg, unsigned int value)
{
	const u8 bytes[] = { reg, value >> 8, value };

	assert(reg <= map->config.max_register);
	return map->bus->write(map->context, bytes, sizeof(bytes));
}

static int read_bytes(struct regmap *map, u8 reg, void *values, size_t size)
{
	assert(size && size <= map->bus->max_raw_read && reg <= map->config.max_register);
	return map->bus->read(map->context, &reg, 1, values, size);
}

int regmap_bulk_read(struct regmap *map, unsigned int reg, void *values, size_t count)
{
	int err = read_bytes(map, reg, values, count * sizeof(u16));

	for (u16 *value = values; !err && count--; value++)
		*value = get_unaligned_be16(value);
	return err;
}

int regmap_noinc_read(struct regmap *map, unsigned int reg, void *values, size_t size)
{
	assert(map->config.readable_noinc_reg(NULL, reg));
	return read_bytes(map, reg, values, size);
}

int regmap_noinc_write(struct regmap *map, unsigned int reg, const void *values, size_t size)
{
	const u8 address = reg;

	assert(size && size <= map->bus->max_raw_write);
	assert(map->config.writeable_noinc_reg(NULL, reg));
	return map->bus->gather_write(map->context, &address, 1, values, size);
}
