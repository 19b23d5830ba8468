/* SPDX-License-Identifier: GPL-2.0 */
/* The back ends of faults.plant, and the ways to give them a driver and take it away. */
#ifndef SELFTESTS_BACKENDS_H
#define SELFTESTS_BACKENDS_H

#include "rig.h"

enum {
	BACKEND_OF4IH,
	BACKEND_IF4IH,
	BACKEND_IE8H,
	BACKEND_OE8H,
	BACKEND_IB_IL,
	BACKEND_SLOTS,
	BACKEND_CHIP_IN = BACKEND_SLOTS,
	BACKEND_CHIP_OUT,
	BACKEND_CARDS,
	BACKEND_UART = BACKEND_CARDS,
	BACKEND_USB,
	BACKENDS,
};

struct backend {
	const char *name; /* a card in a slot has its model's */
	const char *place; /* in the plant */
	const char *device; /* likewise */
	const char *module;
	unsigned int number; /* of its slot, SPI bus or line */
	bool card;
	bool chip; /* the card is an AD74416H */
	bool output;
};

extern const struct backend backends[BACKENDS];

#define backend_in_slot(b)  ((b) < backends + BACKEND_SLOTS)
#define for_each_backend(b) for (const struct backend *b = backends; b < backends + BACKENDS; b++)

/* clang-format off */
/* Either the chips, or all the other back ends. */
#define for_each_backend_of(b, chips) for_each_backend(b) if ((b)->chip == (chips))

#define BACKEND_VARIANT(fixture, name, index) FIXTURE_VARIANT_ADD(fixture, name) { &backends[index] }
#define OUTPUT_VARIANTS(fixture)				\
	FIXTURE_VARIANT(fixture) { const struct backend *b; };	\
	BACKEND_VARIANT(fixture, of4ih, BACKEND_OF4IH);		\
	BACKEND_VARIANT(fixture, oe8h, BACKEND_OE8H)
#define CARD_VARIANTS(fixture)					\
	OUTPUT_VARIANTS(fixture);				\
	BACKEND_VARIANT(fixture, if4ih, BACKEND_IF4IH);		\
	BACKEND_VARIANT(fixture, ie8h, BACKEND_IE8H);		\
	BACKEND_VARIANT(fixture, ib_il, BACKEND_IB_IL)
#define BACKEND_VARIANTS(fixture)				\
	CARD_VARIANTS(fixture);					\
	BACKEND_VARIANT(fixture, chip_in, BACKEND_CHIP_IN);	\
	BACKEND_VARIANT(fixture, chip_out, BACKEND_CHIP_OUT);	\
	BACKEND_VARIANT(fixture, uart, BACKEND_UART);		\
	BACKEND_VARIANT(fixture, usb, BACKEND_USB)
/* clang-format on */

/* These return 0 or a negative errno. A tty stays attached for as long as this process lives. */
int backend_bind(const struct backend *b);
int backend_unbind(const struct backend *b);
int backend_hang_up(const struct backend *b);
int module_load(const char *name);
int module_unload(const char *name);

/* A chip is polled all the time, which slows a debug kernel. Unbind each but @b, which may be NULL. */
void backend_unbind_other_chips(const struct backend *b);
bool chips_saw_no_broken_rule(void);

/* For all but a modem on a tty: the device's name on its bus, and a file of its driver. */
const char *backend_device_name(const struct backend *b);
const char *backend_driver_file(const struct backend *b, const char *file);

/* The steps of binding a modem on a tty. */
bool backend_has_tty(const struct backend *b);
int backend_open_tty(const struct backend *b);
int backend_attach(int tty);

/* Return: NULL if it is not there at this moment. */
struct hart_chan *backend_open(const struct backend *b, unsigned int channel, unsigned int flags);
const char *backend_iio(const struct backend *b);

/* These wait, and end the process if that is in vain. Both open for writing. */
struct hart_chan *backend_ready(const struct backend *b, unsigned int channel);
struct hart_chan *backend_online(const struct backend *b);
/* Ask an output for @ua. The second also waits until the plant shows that current. */
void backend_switch_on(const struct backend *b, unsigned int channel, long ua);
void backend_drive(const struct backend *b, unsigned int channel, long ua);

#define backend_current(b, channel) plant_get("%s current[%d]", (b)->place, channel)
#define backend_history(b, channel) plant_text("%s history[%d]", (b)->place, channel)

#endif /* SELFTESTS_BACKENDS_H */
