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
 * @harmless: bit n is set if an error word of n is no fault of the card
 * @error_mask: the bits of the module's error word that mean something
 * @two_step: there is more to a configuration than the image; the driver does the
 *	      rest, and then calls hart_slot_configured()
 * @adopt: give the core the settings and values in the window's images;
 *	   return false, having changed nothing, if they make no sense
 * @encode: fill the window's configuration and output images from the core
 * @rejects: is this module error a verdict on the configuration? If so, say why
 * @accepted: the card has found no fault with the configuration last encoded
 * @reset: the card has forgotten every conversation
 * @plausible: could a working card have written this input image? Optional.
 * @sample: give the core an input card's values; called only while their format is certain
 * @service: act on @in, or only on the time if it is NULL; return whether
 *	     something waits for the beat
 */
struct hart_slot_ops {
	struct hart_image_sizes words;
	u16 harmless;
	u16 error_mask;
	bool two_step;
	bool (*adopt)(void *priv);
	void (*encode)(void *priv);
	bool (*rejects)(u16 error, struct hart_refusal *why);
	void (*accepted)(void *priv);
	void (*reset)(void *priv);
	bool (*plausible)(void *priv, const u16 *in);
	void (*sample)(void *priv, const u16 *in, u64 now);
	bool (*service)(void *priv, const u16 *in, bool scanned, u64 now);
};

struct hart_slot {
	struct device dev;
	struct hart_rack *rack;
	void __iomem *base;
	unsigned int index;
	u16 model;
	bool asleep; /* under the rack's lock */
	u8 switched_off; /* outputs that the last driver could not tell the card about */
	atomic_t missed; /* a driver came while the card was away, and is to be tried again */

	/* Set up while a driver is bound, and then guarded by the card's lock. */
	const struct hart_slot_ops *ops;
	void *priv;
	struct hart_card *card;
	struct hart_window window;
	u16 in[HART_IMAGE_WORDS];
	u64 in_at; /* when the input image was last good */
	u32 config_error;
	u32 driver_error; /* a fault that the card's driver has found */
	bool configured; /* since the card started */
	unsigned int configured_at; /* in the window's scans */

	/* For an input card's buffer. */
	unsigned int unseen; /* scans since the last sample */
	u16 sampled_seq;
	u64 period;
	u64 period_since;
	unsigned int period_scans;
};

struct hart_slot_driver {
	struct device_driver driver;
	u16 model;
	int (*probe)(struct hart_slot *slot);
};

static inline u16 hart_slot_module_error(const struct hart_slot *slot)
{
	u16 error = slot->window.error & slot->ops->error_mask;

	return error < 16 && slot->ops->harmless & BIT(error) ? 0 : error;
}

#define HART_SLOT_ALIAS(model) MODULE_ALIAS("hart-slot:m" #model)

/* @drivers ends in NULL. */
int hart_slot_drivers_register(struct hart_slot_driver *const *drivers, struct module *owner);
void hart_slot_drivers_unregister(struct hart_slot_driver *const *drivers);

#define hart_slot_register_array(array)	  hart_slot_drivers_register(*(array), THIS_MODULE)
#define hart_slot_unregister_array(array) hart_slot_drivers_unregister(*(array))
#define module_hart_slot_drivers(drivers) \
	module_driver(drivers, hart_slot_register_array, hart_slot_unregister_array)

int devm_hart_slot_start(struct hart_slot *slot, struct hart_card *card,
			 const struct hart_slot_ops *ops, void *priv);
/* For an adopt operation. @decode_output returns the count, and is NULL for an input card. */
bool hart_slot_adopt_each(struct hart_slot *slot,
			  bool (*decode)(const u16 *config, unsigned int channel,
					 struct hart_settings *settings),
			  s32 (*decode_output)(const u16 *out, unsigned int channel,
					       struct hart_settings *settings));
void hart_slot_configure(struct hart_slot *slot);
void hart_slot_configured(struct hart_slot *slot, int err, const struct hart_refusal *why);
int hart_slot_send(struct hart_slot *slot);
void hart_slot_kick(struct hart_slot *slot);

#endif /* HART_SLOT_H */
