/* SPDX-License-Identifier: GPL-2.0 */
/* The rig's SPI controller. It is loaded only in the rig's guests, and is never shipped. */
#ifndef RIG_SPI_H
#define RIG_SPI_H

#include <linux/completion.h>
#include <linux/irq_work.h>
#include <linux/spinlock.h>
#include <linux/types.h>

#define RIG_BUSES      4
#define RIG_ADDRESSES  4
#define RIG_CHANNELS   4

/* Two queues for port 0, two for control messages, and two for each of a bus's two ports. */
#define RIG_QUEUES     (4 + 4 * RIG_BUSES)

/* The most that one write to the peer can hold, with the length in front of each frame. */
#define RIG_BATCH_SIZE 4096

#include "compat.h"

/**
 * struct rig_chip - one AD74416H of the board
 * @address: what its pins AD1 and AD0 say
 * @functions: each channel's adi,ch-func
 */
struct rig_chip {
	u32 address;
	u32 functions[RIG_CHANNELS];
};

/**
 * struct rig_alert - a bus's ALERT line, as an interrupt controller with one input
 * @domain: maps that input
 * @work: runs the handler in interrupt context
 * @irq: the input's number in the kernel, or 0 if ALERT is not wired
 * @asserted: the level that the peer has last reported
 * @unmasked: the handler may run
 */
struct rig_alert {
	struct irq_domain *domain;
	struct irq_work work;
	unsigned int irq;
	bool asserted;
	bool unmasked;
};

/**
 * struct rig_bus - one controller with one chip select
 * @dev: the virtio device, which all buses share
 * @number: the bus's number, in the plant and in the kernel
 * @has_interrupt: ALERT is wired
 * @has_reference: the board supplies 2.5 V to REFIO
 * @num_chips: 0 if the board lacks this bus
 * @chips: those that share the chip select
 * @node: the controller's node on a board with a device tree, or else NULL
 * @controller: what the SPI core knows
 * @alert: the ALERT line
 * @to_peer: the queue that takes requests
 * @request: the frames of one write, each behind its length
 * @request_size: the bytes in @request
 * @lock: guards the remaining fields against the queue's callback
 * @reply: the bytes that have come back for @request
 * @received: the bytes in @reply
 * @expected: the bytes that the peer must send for @request
 * @replied: completes when @received reaches @expected
 */
struct rig_bus {
	struct device *dev;
	unsigned int number;
	bool has_interrupt;
	bool has_reference;
	unsigned int num_chips;
	struct rig_chip chips[RIG_ADDRESSES];
	struct fwnode_handle *node;
	struct spi_controller *controller;
	struct rig_alert alert;
	struct virtqueue *to_peer;
	u8 *request;
	size_t request_size;
	spinlock_t lock; /* See above. */
	u8 reply[RIG_BATCH_SIZE];
	size_t received;
	size_t expected;
	struct completion replied;
};

/* alert.c */
int rig_alert_add(struct rig_bus *bus);
void rig_alert_receive(struct rig_bus *bus, const u8 *bytes, size_t count);

/* board.c */
int rig_board_read(struct rig_bus *buses);
int rig_board_find_node(struct rig_bus *bus);
int rig_board_add_chips(struct rig_bus *bus);

/* controller.c */
int rig_controller_init(struct rig_bus *bus);
void rig_controller_receive(struct rig_bus *bus, const u8 *bytes, size_t count);

#endif /* RIG_SPI_H */
