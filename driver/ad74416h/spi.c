// SPDX-License-Identifier: GPL-2.0
/*
 * SPI frames as a regmap bus, and register access on top of that.
 *
 * A frame has five bytes: the chip's address, a register, a 16-bit value and a CRC. To read a
 * register, one frame selects it, and the next frame's reply has its value. That next frame may
 * select another register, so n registers take n + 1 frames.
 */

#include <linux/crc8.h>
#include <linux/device.h>
#include <linux/regmap.h>
#include <linux/spi/spi.h>

#include "ad74416h.h"
#include "compat.h"

#define FRAME_BYTES    5
#define FRAMES_MAX     (AD74416H_FIFO_SIZE + 1)
#define CRC_POLYNOMIAL 0x07

/* The first byte of a frame. Only a reply has the mark. */
#define HEADER_ADDRESS GENMASK(5, 4)
#define HEADER_MARK    BIT(7)
#define HEADER_FLAGS   GENMASK(3, 0)
#define HEADER_ALERT   BIT(3)

/* How often a register is read or written before the chip counts as failing. */
#define TRIES	       4

DECLARE_CRC8_TABLE(ad74416h_crc_table);

/**
 * struct ad74416h_frames - the frames of one SPI message
 * @chip: the chip
 * @out: what is sent; allocated by itself, for DMA
 * @in: the replies; likewise
 * @transfers: one for each frame
 */
struct ad74416h_frames {
	struct ad74416h *chip;
	u8 *out;
	u8 *in;
	struct spi_transfer transfers[FRAMES_MAX];
};

void ad74416h_crc_init(void)
{
	crc8_populate_msb(ad74416h_crc_table, CRC_POLYNOMIAL);
}

static u8 ad74416h_crc(const u8 *frame)
{
	return crc8(ad74416h_crc_table, frame, FRAME_BYTES - 1, 0);
}

static void ad74416h_put_frame(struct ad74416h_frames *frames, size_t i, u8 reg, u16 value)
{
	u8 *frame = frames->out + i * FRAME_BYTES;

	frame[0] = FIELD_PREP(HEADER_ADDRESS, frames->chip->address);
	frame[1] = reg;
	put_unaligned_be16(value, frame + 2);
	frame[FRAME_BYTES - 1] = ad74416h_crc(frame);
}

static int ad74416h_exchange(struct ad74416h_frames *frames, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		frames->transfers[i] = (struct spi_transfer){
			.tx_buf = frames->out + i * FRAME_BYTES,
			.rx_buf = frames->in + i * FRAME_BYTES,
			.len = FRAME_BYTES,
			.cs_change = i + 1 < count,
			.cs_change_delay = { frames->chip->board->frame_gap_ns,
					     SPI_DELAY_UNIT_NSECS },
		};
	}
	return spi_sync_transfer(frames->chip->board->spi, frames->transfers, count);
}

/* Five zeros have a correct CRC, so it is the mark that shows a bus which is stuck low. */
static bool ad74416h_is_reply(const struct ad74416h *chip, const u8 *frame, u8 reg)
{
	u8 header = HEADER_MARK | FIELD_PREP(HEADER_ADDRESS, chip->address);

	return (frame[0] & ~HEADER_FLAGS) == header && frame[1] == reg &&
	       frame[FRAME_BYTES - 1] == ad74416h_crc(frame);
}

static bool ad74416h_is_fifo(struct device *dev, unsigned int reg)
{
	for (unsigned int n = 0; n < AD74416H_CHANNELS; n++) {
		if (reg == AD74416H_HART_RX(n) || reg == AD74416H_HART_TX(n))
			return true;
	}
	return false;
}

/* Return: the register of word @i of an access that starts at @first. */
static u8 ad74416h_register_of(u8 first, size_t i)
{
	return ad74416h_is_fifo(NULL, first) ? first : first + i;
}

static int ad74416h_bus_read(void *context, const void *reg, size_t reg_size, void *values,
			     size_t size)
{
	struct ad74416h_frames *frames = context;
	size_t count = size / sizeof(__be16);
	u8 first = *(const u8 *)reg;
	int err;

	for (size_t i = 0; i < count; i++)
		ad74416h_put_frame(frames, i, AD74416H_READ_SELECT, ad74416h_register_of(first, i));
	/*
	 * The last frame selects the chip's id. A FIFO that stayed selected might lose characters,
	 * and any other register would give a valid old reply if its next select were dropped.
	 */
	ad74416h_put_frame(frames, count, AD74416H_READ_SELECT, AD74416H_ID);

	err = ad74416h_exchange(frames, count + 1);
	if (err)
		return err;

	for (size_t i = 0; i < count; i++) {
		const u8 *reply = frames->in + (i + 1) * FRAME_BYTES;

		if (!ad74416h_is_reply(frames->chip, reply, ad74416h_register_of(first, i)))
			return -EBADMSG;
		memcpy(values + i * sizeof(__be16), reply + 2, sizeof(__be16));
		frames->chip->alerts.pin = reply[0] & HEADER_ALERT;
	}
	return 0;
}

static int ad74416h_bus_gather_write(void *context, const void *reg, size_t reg_size,
				     const void *values, size_t size)
{
	size_t count = size / sizeof(__be16);
	u8 first = *(const u8 *)reg;

	for (size_t i = 0; i < count; i++)
		ad74416h_put_frame(context, i, ad74416h_register_of(first, i),
				   get_unaligned_be16(values + i * sizeof(__be16)));
	return ad74416h_exchange(context, count);
}

static int ad74416h_bus_write(void *context, const void *data, size_t size)
{
	return ad74416h_bus_gather_write(context, data, 1, data + 1, size - 1);
}

static const struct regmap_bus ad74416h_bus = {
	.read = ad74416h_bus_read,
	.write = ad74416h_bus_write,
	.gather_write = ad74416h_bus_gather_write,
	.max_raw_read = AD74416H_FIFO_SIZE * sizeof(__be16),
	.max_raw_write = AD74416H_FIFO_SIZE * sizeof(__be16),
};

int devm_ad74416h_regmap_init(struct ad74416h *chip)
{
	const struct regmap_config config = {
		.name = chip->port,
		.reg_bits = 8,
		.val_bits = 16,
		.max_register = AD74416H_LAST_REGISTER,
		/*
		 * Only one thread uses the map. Without a lock, the map also stays out of debugfs,
		 * where a dump would feed the chip's watchdog, or come between the two reset keys.
		 */
		.disable_locking = true,
		.can_sleep = true,
		.readable_noinc_reg = ad74416h_is_fifo,
		.writeable_noinc_reg = ad74416h_is_fifo,
	};
	struct ad74416h_frames *frames = devm_kzalloc(chip->dev, sizeof(*frames), GFP_KERNEL);

	if (!frames)
		return -ENOMEM;
	frames->chip = chip;
	frames->out = devm_kcalloc(chip->dev, FRAMES_MAX, FRAME_BYTES, GFP_KERNEL);
	frames->in = devm_kcalloc(chip->dev, FRAMES_MAX, FRAME_BYTES, GFP_KERNEL);
	if (!frames->out || !frames->in)
		return -ENOMEM;

	chip->regmap = devm_regmap_init(chip->dev, &ad74416h_bus, frames, &config);
	return PTR_ERR_OR_ZERO(chip->regmap);
}

/* Read @count registers in a row. If a reply is damaged, they are read again. */
int ad74416h_read_row(struct ad74416h *chip, unsigned int reg, u16 *values, size_t count)
{
	int err = -EBADMSG;

	for (int tries = 0; tries < TRIES && err == -EBADMSG; tries++) {
		err = regmap_bulk_read(chip->regmap, reg, values, count);
		chip->alerts.spi_errors += !!err;
	}
	return err;
}

int ad74416h_read(struct ad74416h *chip, unsigned int reg, u16 *value)
{
	return ad74416h_read_row(chip, reg, value, 1);
}

/* Write a register once. Success does not show that the chip has taken the frame. */
int ad74416h_send(struct ad74416h *chip, unsigned int reg, u16 value)
{
	return regmap_write(chip->regmap, reg, value);
}

/*
 * Give the bits of @mask the @value. The register is written only if it differs.
 * Return: 0 once the chip has read the value back.
 */
int ad74416h_update(struct ad74416h *chip, unsigned int reg, u16 mask, u16 value)
{
	for (int writes = 0;; writes++) {
		u16 present;
		int err = ad74416h_read(chip, reg, &present);

		if (err || (present & mask) == value)
			return err;
		if (writes == TRIES)
			return -EIO;
		err = ad74416h_send(chip, reg, (present & ~mask) | value);
		if (err)
			return err;
	}
}

/* Take @count characters from a receive FIFO. After an error, some of them are lost. */
int ad74416h_pop(struct ad74416h *chip, unsigned int reg, u16 *values, size_t count)
{
	__be16 words[AD74416H_FIFO_SIZE];
	int err = regmap_noinc_read(chip->regmap, reg, words, count * sizeof(*words));

	chip->alerts.spi_errors += !!err;
	for (size_t i = 0; i < count && !err; i++)
		values[i] = be16_to_cpu(words[i]);
	return err;
}

/* Put @count bytes into a send FIFO. Only its count shows whether the chip has taken them all. */
int ad74416h_push(struct ad74416h *chip, unsigned int reg, const u8 *bytes, size_t count)
{
	__be16 words[AD74416H_FIFO_SIZE];

	for (size_t i = 0; i < count; i++)
		words[i] = cpu_to_be16(bytes[i]);
	return regmap_noinc_write(chip->regmap, reg, words, count * sizeof(*words));
}
