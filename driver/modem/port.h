/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A serial port with a modem on it, as the link's port. It writes each frame, and keys the modem,
 * which means that it switches the carrier on with RTS.
 *
 * The port has no thread, and does not set RTS itself. Its owner, modem.c, does that, and calls the
 * port with the time under the card's lock.
 */
#ifndef HART_PORT_H
#define HART_PORT_H

#include "link/link.h"

/* keyer.c: RTS */

/**
 * struct hart_keyer - the state of RTS, or of the GPIO in its place
 * @mode: the setting "keying"
 * @inverted: the setting "key-inverted"
 * @on_gpio: the port keys its modem with a GPIO
 * @sending: the modem is keyed, or is about to be
 * @change_due: RTS has to be set
 * @wait_for_uart: but not before the UART has sent its last bit
 * @changing: the port is setting RTS now
 * @release_at: when the frame that is going out will be over; 0 if none is
 * @finished_at: when the release that is under way was due; 0 if none is under way
 */
struct hart_keyer {
	enum hart_keying mode;
	bool inverted;
	bool on_gpio;
	bool sending;
	bool change_due;
	bool wait_for_uart;
	bool changing;
	u64 release_at;
	u64 finished_at;
};

struct hart_rts_change {
	bool asserted;
	bool wait_for_uart;
};

bool hart_keyer_configure(struct hart_keyer *keyer, const struct hart_settings *settings);
bool hart_keyer_start(struct hart_keyer *keyer);
void hart_keyer_finish(struct hart_keyer *keyer);
void hart_keyer_release(struct hart_keyer *keyer);
bool hart_keyer_take_change(struct hart_keyer *keyer, struct hart_rts_change *change);
bool hart_keyer_is_settled(const struct hart_keyer *keyer);

/* port.c */

struct hart_port;

/**
 * struct hart_port_ops - what a tty or a serdev device does for the port
 * @write: drop whatever is still unsent, then queue all of these bytes or none;
 *	   returns how many were queued, or an error
 * @has_bytes: say whether bytes have been received that the link has yet to be given
 * @set_rts: set the level of RTS, or of the GPIO in its place
 * @wait_until_sent: return when the UART has sent its last bit, or after @timeout jiffies
 *
 * The first two run under the card's lock. The last two may sleep, and run without it.
 */
struct hart_port_ops {
	int (*write)(struct hart_port *port, const u8 *bytes, size_t count);
	bool (*has_bytes)(struct hart_port *port);
	void (*set_rts)(struct hart_port *port, bool asserted);
	void (*wait_until_sent)(struct hart_port *port, long timeout);
};

/**
 * struct hart_port - a serial port under a link
 * @link: the link
 * @ops: the serial device's operations
 * @data: for the serial device's own use
 * @baud: the setting "baud", which cannot change
 * @parity: likewise
 * @keyer: RTS
 * @key_margin: how long RTS stays on after a frame's last bit
 * @bytes: a frame that waits for RTS; or NULL
 * @count: how many bytes that has
 * @release_again_at: when RTS is next released in case someone else has asserted it
 */
struct hart_port {
	struct hart_link link;
	const struct hart_port_ops *ops;
	void *data;
	s32 baud;
	enum hart_parity parity;
	struct hart_keyer keyer;
	u64 key_margin;
	const u8 *bytes;
	size_t count;
	u64 release_again_at;
};

void hart_port_default_for_rs485(struct hart_channel *ch, bool chosen_role, bool chosen_keying);
void hart_port_init(struct hart_port *port, struct hart_channel *ch,
		    const struct hart_port_ops *ops);
bool hart_port_configure(struct hart_port *port, u64 now);
u64 hart_port_step(struct hart_port *port, u64 now);
void hart_port_rts_changed(struct hart_port *port, u64 now);

#endif /* HART_PORT_H */
