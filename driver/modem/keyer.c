// SPDX-License-Identifier: GPL-2.0
/*
 * Decides which level RTS should have, and when. To key a modem is to switch its carrier on, which
 * RTS does.
 *
 * Setting RTS on a USB adapter may take seconds. So it is not set here: the modem's thread takes
 * each change from here, and makes it without the card's lock.
 */

#include <linux/kernel.h>

#include "port.h"

static bool hart_keyer_level(const struct hart_keyer *keyer)
{
	/* A modem that keys itself may take its power from the UART's RTS. */
	if (keyer->mode == HART_KEYING_MODEM && !keyer->on_gpio)
		return true;
	return keyer->sending != keyer->inverted;
}

/* Stop sending at once. */
void hart_keyer_release(struct hart_keyer *keyer)
{
	keyer->sending = false;
	keyer->release_at = 0;
	keyer->wait_for_uart = false;
	if (keyer->mode == HART_KEYING_TIMED)
		keyer->change_due = true;
}

/* Return: whether the modem is to be keyed first. If so, wait for hart_keyer_is_settled(). */
bool hart_keyer_start(struct hart_keyer *keyer)
{
	if (keyer->mode != HART_KEYING_TIMED)
		return false;

	keyer->sending = true;
	keyer->change_due = true;
	return true;
}

/* The frame's time is over. Stop sending as soon as the UART confirms that it has finished. */
void hart_keyer_finish(struct hart_keyer *keyer)
{
	keyer->finished_at = keyer->release_at;
	hart_keyer_release(keyer);
	keyer->wait_for_uart = true;
}

/* Return: whether the keying has changed. The caller then releases the modem. */
bool hart_keyer_configure(struct hart_keyer *keyer, const struct hart_settings *settings)
{
	enum hart_keying mode = settings->value[HART_SET_KEYING];
	bool inverted = settings->value[HART_SET_KEY_INVERTED];

	if (mode == keyer->mode && inverted == keyer->inverted)
		return false;

	/* If the driver was keying, it hands RTS over at the level that the new mode needs. */
	hart_keyer_release(keyer);
	keyer->mode = mode;
	keyer->inverted = inverted;
	return true;
}

/* Return: whether RTS has to be set. If so, set it, and then call hart_port_rts_changed(). */
bool hart_keyer_take_change(struct hart_keyer *keyer, struct hart_rts_change *change)
{
	if (!keyer->change_due)
		return false;

	change->asserted = hart_keyer_level(keyer);
	change->wait_for_uart = keyer->wait_for_uart;
	keyer->change_due = false;
	keyer->wait_for_uart = false;
	keyer->changing = true;
	return true;
}

/* Does RTS have the level that it should? */
bool hart_keyer_is_settled(const struct hart_keyer *keyer)
{
	return !keyer->change_due && !keyer->changing;
}
