// SPDX-License-Identifier: GPL-2.0
/*
 * SPI messages. A frame is one period of chip select. For each frame the peer gets a 16-bit
 * big-endian length and the bytes clocked out, and sends as many bytes back.
 */

#include <linux/delay.h>
#include <linux/module.h>
#include <linux/scatterlist.h>
#include <linux/virtio.h>

#include "rig-spi.h"

#define RIG_LENGTH_SIZE	      2
#define RIG_TIMEOUT_MS	      3000

/* The peer is not told which is active. All but the first are for nodes that a driver refuses. */
#define RIG_CHIP_SELECTS      16

/* A message may ask for a pause between frames. The peer cannot measure one shorter than this. */
#define RIG_SHORTEST_PAUSE_NS (20 * NSEC_PER_USEC)

static bool lock_step;
module_param(lock_step, bool, 0444);
MODULE_PARM_DESC(lock_step, "Send no frame until the peer has answered the previous one");

/* Bytes that nobody has asked for are dropped. */
void rig_controller_receive(struct rig_bus *bus, const u8 *bytes, size_t count)
{
	unsigned long flags;

	spin_lock_irqsave(&bus->lock, flags);
	count = min(count, bus->expected - bus->received);
	memcpy(bus->reply + bus->received, bytes, count);
	bus->received += count;
	if (count && bus->received == bus->expected)
		complete(&bus->replied);
	spin_unlock_irqrestore(&bus->lock, flags);
}

/* Until a late reply has come, nothing is sent, so it cannot pass for a later frame's reply. */
static bool rig_reply_is_overdue(struct rig_bus *bus)
{
	bool overdue;

	spin_lock_irq(&bus->lock);
	overdue = bus->received != bus->expected;
	spin_unlock_irq(&bus->lock);
	return overdue;
}

static void rig_expect(struct rig_bus *bus, size_t count)
{
	spin_lock_irq(&bus->lock);
	bus->received = 0;
	bus->expected = count;
	reinit_completion(&bus->replied);
	spin_unlock_irq(&bus->lock);
}

static int rig_exchange(struct rig_bus *bus, size_t reply_size)
{
	struct scatterlist sg;
	unsigned int unused;
	int err;

	if (!reply_size)
		return 0;
	while (virtqueue_get_buf(bus->to_peer, &unused))
		;
	rig_expect(bus, reply_size);
	sg_init_one(&sg, bus->request, bus->request_size);
	err = virtqueue_add_outbuf(bus->to_peer, &sg, 1, bus, GFP_KERNEL);
	if (err) {
		rig_expect(bus, 0);
		return err;
	}
	virtqueue_kick(bus->to_peer);
	if (wait_for_completion_timeout(&bus->replied, msecs_to_jiffies(RIG_TIMEOUT_MS)))
		return 0;
	dev_err(&bus->controller->dev, "the peer has not answered within %d ms\n", RIG_TIMEOUT_MS);
	return -ETIMEDOUT;
}

static bool rig_ends_frame(struct spi_message *message, struct spi_transfer *transfer)
{
	return transfer->cs_change || list_is_last(&transfer->transfer_list, &message->transfers);
}

static long rig_pause_ns(struct spi_transfer *transfer)
{
	long pause = max(spi_delay_to_ns(&transfer->delay, transfer), 0);

	if (transfer->cs_change)
		pause += max(spi_delay_to_ns(&transfer->cs_change_delay, transfer), 0);
	return pause;
}

/* Add the frame that starts with @transfer to the request. Returns the frame's last transfer. */
static struct spi_transfer *rig_add_frame(struct rig_bus *bus, struct spi_message *message,
					  struct spi_transfer *transfer, size_t *reply_size)
{
	u8 *frame = bus->request + bus->request_size;
	size_t length = 0;

	for (;; transfer = list_next_entry(transfer, transfer_list)) {
		u8 *bytes = frame + RIG_LENGTH_SIZE + length;

		if (transfer->tx_buf)
			memcpy(bytes, transfer->tx_buf, transfer->len);
		else
			memset(bytes, 0, transfer->len);
		length += transfer->len;
		if (rig_ends_frame(message, transfer))
			break;
	}
	if (length) {
		put_unaligned_be16(length, frame);
		bus->request_size += RIG_LENGTH_SIZE + length;
		*reply_size += length;
	}
	return transfer;
}

static void rig_deliver(struct rig_bus *bus, struct spi_message *message,
			struct spi_transfer *transfer, struct spi_transfer *end)
{
	const u8 *bytes = bus->reply;

	for (; transfer != end; transfer = list_next_entry(transfer, transfer_list)) {
		if (transfer->rx_buf)
			memcpy(transfer->rx_buf, bytes, transfer->len);
		bytes += transfer->len;
		message->actual_length += transfer->len;
	}
}

/* A round trip is costly, so one write has every frame up to the next pause. Advances @next. */
static int rig_send_batch(struct rig_bus *bus, struct spi_message *message,
			  struct spi_transfer **next)
{
	struct spi_transfer *first = *next, *last;
	size_t reply_size = 0;
	int err;

	bus->request_size = 0;
	do {
		last = rig_add_frame(bus, message, *next, &reply_size);
		*next = list_next_entry(last, transfer_list);
		if (lock_step || rig_pause_ns(last) >= RIG_SHORTEST_PAUSE_NS)
			break;
	} while (!list_is_last(&last->transfer_list, &message->transfers));

	err = rig_exchange(bus, reply_size);
	if (err)
		return err;
	rig_deliver(bus, message, first, *next);
	if (rig_pause_ns(last) >= RIG_SHORTEST_PAUSE_NS)
		fsleep(DIV_ROUND_UP(rig_pause_ns(last), NSEC_PER_USEC));
	return 0;
}

static int rig_send_message(struct rig_bus *bus, struct spi_message *message)
{
	struct spi_transfer *transfer;
	size_t size = 0;
	int err = 0;

	list_for_each_entry(transfer, &message->transfers, transfer_list)
		size += RIG_LENGTH_SIZE + transfer->len;
	if (size > RIG_BATCH_SIZE)
		return -EMSGSIZE;
	if (rig_reply_is_overdue(bus))
		return -ETIMEDOUT;

	transfer = list_first_entry(&message->transfers, struct spi_transfer, transfer_list);
	while (!err && !list_entry_is_head(transfer, &message->transfers, transfer_list))
		err = rig_send_batch(bus, message, &transfer);
	return err;
}

static int rig_transfer_message(struct spi_controller *controller, struct spi_message *message)
{
	message->status = rig_send_message(spi_controller_get_devdata(controller), message);
	spi_finalize_current_message(controller);
	return 0;
}

/* Prepare @bus for replies. The caller registers the controller once the queues are open. */
int rig_controller_init(struct rig_bus *bus)
{
	struct spi_controller *controller = devm_spi_alloc_host(bus->dev, 0);

	bus->request = devm_kmalloc(bus->dev, RIG_BATCH_SIZE, GFP_KERNEL);
	if (!controller || !bus->request)
		return -ENOMEM;
	spin_lock_init(&bus->lock);
	init_completion(&bus->replied);

	controller->bus_num = bus->number;
	controller->num_chipselect = RIG_CHIP_SELECTS;
	controller->mode_bits = SPI_CPOL | SPI_CPHA;
	controller->bits_per_word_mask = SPI_BPW_MASK(8);
	controller->transfer_one_message = rig_transfer_message;
	device_set_node(&controller->dev, bus->node);
	spi_controller_set_devdata(controller, bus);
	bus->controller = controller;
	return 0;
}
