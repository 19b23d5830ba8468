/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The bus of a rack's slots, as a card's driver sees it. The rack deals with
 * loss, restart, the watchdog and the configuration handshake, and tells the
 * core. The driver gives the images their meaning.
 */
#ifndef HART_SLOT_H
#define HART_SLOT_H

#include <linux/device.h>
#include <linux/module.h>

#include "backend.h"
#include "window.h"

struct hart_rack;

/**
 * struct hart_slot_ops - a card's images; all are called with the card's lock
 * @words: their sizes
 * @error_mask: the bits of the module's error word that mean something
 * @adopt: give the core the settings and values in the window's images;
 *	   return false, having changed nothing, if they make no sense
 * @encode: fill the window's configuration and output images from the core
 * @rejects: is this module error a verdict on the configuration? If so, say why
 * @accepted: the card has found no fault with the configuration last encoded
 * @reset: the card has forgotten every conversation
 * @plausible: could a working card have written this input image?
 * @service: act on @in, or only on the time if it is NULL; return whether
 *	     something waits for the beat
 */
struct hart_slot_ops {
	struct hart_image_sizes words;
	u16 error_mask;
	bool (*adopt)(void *priv);
	void (*encode)(void *priv);
	bool (*rejects)(u16 error, struct hart_refusal *why);
	void (*accepted)(void *priv);
	void (*reset)(void *priv);
	bool (*plausible)(void *priv, const u16 *in);
	bool (*service)(void *priv, const u16 *in, bool scanned, u64 now);
};

struct hart_slot {
	struct device dev;
	struct hart_rack *rack;
	void __iomem *base;
	unsigned int index;
	u16 model;

	/* Set up while a driver is bound, and then guarded by the card's lock. */
	const struct hart_slot_ops *ops;
	void *priv;
	struct hart_card *card;
	struct hart_window window;
	u16 in[HART_IMAGE_WORDS];
	u64 in_at; /* when the input image was last good */
	u32 config_error;
	bool handshake_stuck;
};

struct hart_slot_driver {
	struct device_driver driver;
	u16 model;
	int (*probe)(struct hart_slot *slot);
};

#define HART_SLOT_ALIAS(model) MODULE_ALIAS("hart-slot:m" #model)

int __hart_slot_driver_register(struct hart_slot_driver *driver, struct module *owner);
#define hart_slot_driver_register(driver) __hart_slot_driver_register(driver, THIS_MODULE)
void hart_slot_driver_unregister(struct hart_slot_driver *driver);

int devm_hart_slot_start(struct hart_slot *slot, struct hart_card *card,
			 const struct hart_slot_ops *ops, void *priv);
void hart_slot_configure(struct hart_slot *slot);
int hart_slot_send(struct hart_slot *slot);
void hart_slot_kick(struct hart_slot *slot);

#endif /* HART_SLOT_H */
