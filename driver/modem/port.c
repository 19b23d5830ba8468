// SPDX-License-Identifier: GPL-2.0
/* The link's operations on a serial port: key the modem, write the frame, and release the modem. */

#include <linux/errno.h>
#include <linux/kernel.h>

#include "port.h"

/* The carrier should be off within five bit times. */
#define LATE_RELEASE	 HART_MSEC(4)
/* Anyone who opens the tty asserts RTS, so an idle port releases it again this often. */
#define RELEASE_INTERVAL HART_MSEC(1000)

static struct hart_port *to_hart_port(struct hart_link *link)
{
	return container_of(link, struct hart_port, link);
}

/* Write the waiting frame. The modem has been keyed by now, or keys itself. */
static void hart_port_write(struct hart_port *port, u64 now)
{
	const u8 *bytes = port->bytes;
	u64 end;

	port->bytes = NULL;
	if (port->ops->write(port, bytes, port->count) != (int)port->count) {
		port->ops->write(port, bytes, 0);
		hart_keyer_release(&port->keyer);
		hart_link_sending_done(&port->link, -EIO, now);
		return;
	}

	end = hart_link_sending_began(&port->link, now);
	port->release_again_at = end + RELEASE_INTERVAL;
	if (port->keyer.sending)
		port->keyer.release_at = end + port->key_margin;
	else
		hart_link_sending_done(&port->link, 0, now);
}

static bool hart_port_start_sending(struct hart_link *link, const u8 *bytes, size_t count)
{
	struct hart_port *port = to_hart_port(link);

	if (!hart_keyer_is_settled(&port->keyer))
		return false;

	port->bytes = bytes;
	port->count = count;
	if (!hart_keyer_start(&port->keyer))
		hart_port_write(port, hart_now());
	return true;
}

static void hart_port_abort_sending(struct hart_link *link)
{
	struct hart_port *port = to_hart_port(link);

	port->bytes = NULL;
	port->keyer.finished_at = 0;
	hart_keyer_release(&port->keyer);
}

static bool hart_port_has_bytes(struct hart_link *link)
{
	struct hart_port *port = to_hart_port(link);

	return port->ops->has_bytes(port);
}

static const struct hart_link_ops hart_port_link_ops = {
	.start_sending = hart_port_start_sending,
	.abort_sending = hart_port_abort_sending,
	.has_bytes = hart_port_has_bytes,
};

/*
 * Apply the channel's settings. Only a change of the keying cuts short a frame that is going out.
 * Return: whether the keying has changed.
 */
bool hart_port_configure(struct hart_port *port, u64 now)
{
	const struct hart_settings *settings = hart_channel_settings(port->link.ch);
	bool new_keying = hart_keyer_configure(&port->keyer, settings);

	port->key_margin = 1000ULL * settings->value[HART_SET_KEY_MARGIN];
	if (new_keying)
		hart_link_abort_sending(&port->link);
	hart_link_configure(&port->link, now);
	return new_keying;
}

/*
 * An RS-485 line normally has no second master, and an adapter that turns the line round by itself.
 * So those are its defaults, unless the user has @chosen_role or @chosen_keying.
 */
void hart_port_default_for_rs485(struct hart_channel *ch, bool chosen_role, bool chosen_keying)
{
	struct hart_settings settings = *hart_channel_settings(ch);

	if (!hart_is_rs485(&settings))
		return;
	if (!chosen_role && !settings.value[HART_SET_SECONDARY_MASTER])
		settings.value[HART_SET_SOLE_MASTER] = 1;
	if (!chosen_keying && !settings.value[HART_SET_KEY_INVERTED])
		settings.value[HART_SET_KEYING] = HART_KEYING_MODEM;
	hart_channel_adopt(ch, &settings, 0);
}

void hart_port_init(struct hart_port *port, struct hart_channel *ch,
		    const struct hart_port_ops *ops)
{
	const struct hart_settings *settings = hart_channel_settings(ch);
	struct hart_link_timing timing = HART_LINK_TIMING_FSK;

	if (hart_is_rs485(settings))
		hart_link_timing_rs485(&timing, settings);

	port->ops = ops;
	port->baud = settings->value[HART_SET_BAUD];
	port->parity = settings->value[HART_SET_PARITY];
	port->keyer.mode = settings->value[HART_SET_KEYING];
	hart_link_init(&port->link, ch, &hart_port_link_ops, &timing);
	hart_port_configure(port, hart_now());
	hart_keyer_release(&port->keyer);
}

/* The owner has set RTS as the keyer asked. It calls hart_port_step() next. */
void hart_port_rts_changed(struct hart_port *port, u64 now)
{
	struct hart_keyer *keyer = &port->keyer;

	keyer->changing = false;
	if (!keyer->finished_at || keyer->change_due)
		return;

	if (now - keyer->finished_at > LATE_RELEASE)
		hart_channel_count(port->link.ch, HART_COUNT_LATE_RELEASES);
	keyer->finished_at = 0;
	hart_link_sending_done(&port->link, 0, now);
}

static void hart_port_release_if_due(struct hart_port *port, u64 now)
{
	struct hart_keyer *keyer = &port->keyer;

	if (keyer->release_at && now >= keyer->release_at)
		hart_keyer_finish(keyer);
	if (keyer->release_at || now < port->release_again_at)
		return;

	if (port->link.state == HART_LINK_IDLE && hart_keyer_is_settled(keyer))
		hart_keyer_release(keyer);
	port->release_again_at = now + RELEASE_INTERVAL;
}

/*
 * Do whatever is due. Afterwards, the keyer may have a change of RTS for the owner to make.
 * Return: when to call again, unless a byte or a request comes first.
 */
u64 hart_port_step(struct hart_port *port, u64 now)
{
	struct hart_keyer *keyer = &port->keyer;
	u64 next;

	hart_port_release_if_due(port, now);
	next = hart_link_step(&port->link, now);
	if (port->bytes && hart_keyer_is_settled(keyer)) {
		hart_port_write(port, now);
		next = hart_link_step(&port->link, now);
	}
	if (keyer->release_at)
		return min(next, keyer->release_at);
	return min(next, port->release_again_at);
}
