/* SPDX-License-Identifier: GPL-2.0 */
/* What a driver on SPI needs beyond host.h. lib/regmap.c and lib/board.c have the functions. */
#ifndef UNIT_HOST_SPI_H
#define UNIT_HOST_SPI_H

#define MILLI			 1000UL
#define NANO			 1000000000UL
#define NSEC_PER_MSEC		 1000000L
#define S32_MAX			 INT_MAX
#define SPI_DELAY_UNIT_NSECS	 1

#define DECLARE_CRC8_TABLE(name) static u8 name[256]

struct spi_device;

struct spi_delay {
	u16 value;
	u8 unit;
};

struct spi_transfer {
	const void *tx_buf;
	void *rx_buf;
	unsigned int len;
	bool cs_change;
	struct spi_delay cs_change_delay;
};

struct regmap_bus {
	int (*read)(void *context, const void *reg, size_t reg_size, void *values, size_t size);
	int (*write)(void *context, const void *data, size_t size);
	int (*gather_write)(void *context, const void *reg, size_t reg_size, const void *values,
			    size_t size);
	size_t max_raw_read;
	size_t max_raw_write;
};

struct regmap_config {
	const char *name;
	int reg_bits;
	int val_bits;
	unsigned int max_register;
	bool disable_locking;
	bool can_sleep;
	bool (*readable_noinc_reg)(struct device *dev, unsigned int reg);
	bool (*writeable_noinc_reg)(struct device *dev, unsigned int reg);
};

void fsleep(unsigned long us);
int spi_sync_transfer(struct spi_device *spi, struct spi_transfer *transfers, unsigned int count);

void crc8_populate_msb(u8 *table, u8 polynomial);
u8 crc8(const u8 *table, const u8 *bytes, size_t count, u8 crc);

struct regmap *devm_regmap_init(struct device *dev, const struct regmap_bus *bus, void *context,
				const struct regmap_config *config);
int regmap_write(struct regmap *map, unsigned int reg, unsigned int value);
int regmap_bulk_read(struct regmap *map, unsigned int reg, void *values, size_t count);
int regmap_noinc_read(struct regmap *map, unsigned int reg, void *values, size_t size);
int regmap_noinc_write(struct regmap *map, unsigned int reg, const void *values, size_t size);

#endif /* UNIT_HOST_SPI_H */
