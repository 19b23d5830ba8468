/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The bus of a rack's slots, as a card's driver sees it.
 *
 * A card and the host exchange three images, which are arrays of 16-bit words: input, output and
 * configuration. The card reads and writes them once in each of its I/O cycles. The rack handles a
 * card's loss and restart, its watchdog and the configuration handshake, and reports them to the
 * core. The card's driver knows what the words of the images mean.
 */
#ifndef HART_SLOT_H
#define HART_SLOT_H

#include <linux/device.h>
#include <linux/module.h>

#include "backend.h"
#include "window.h"

struct hart_rack;

/**
 * struct hart_slot_ops - how a driver handles a card's images; all run under the card's lock
 * @words: the sizes of the images
 * @harmless: bit n is set if an error word of n is no fault of the card
 * @error_mask: the bits of the module's error word that mean something
 * @two_step: the image is only the first part of a configuration; the driver sends the rest, and
 *     then calls hart_slot_configured()
 * @conversion_words: for a card with a sample period, how many words at the start of its input
 *     image a conversion writes
 * @adopt: give the core the settings and values that an earlier driver left in the window's images;
 *     if they are invalid, change nothing and return false
 * @encode: fill the window's configuration and output images from the core's settings and values
 * @rejects: return whether this error word means that the card has rejected the configuration; if
 *     so, fill in @why
 * @accepted: the card has acknowledged the configuration last encoded, and has not rejected it
 * @reset: forget every exchange with the card that is under way, because the card was lost or has
 *     restarted, or because the driver is starting or stopping
 * @plausible: return whether a working card could have written this input image; optional
 * @sample: give the core an input card's values; called only while their format is certain
 * @service: do the driver's work of one pass. @in is a new input image, or NULL. @new_cycle says
 *     whether the card has finished an I/O cycle since the last pass. Return true if the driver
 *     waits for another cycle: a cycle alone raises no interrupt, so the rack then polls.
 */
struct hart_slot_ops {
	struct hart_image_sizes words;
	u16 harmless;
	u16 error_mask;
	bool two_step;
	unsigned int conversion_words;
	bool (*adopt)(void *priv);
	void (*encode)(void *priv);
	bool (*rejects)(u16 error, struct hart_refusal *why);
	void (*accepted)(void *priv);
	void (*reset)(void *priv);
	bool (*plausible)(void *priv, const u16 *in);
	void (*sample)(void *priv, const u16 *in, u64 now);
	bool (*service)(void *priv, const u16 *in, bool new_cycle, u64 now);
};

/**
 * struct hart_slot - a card in a rack, as a device on the hart-slot bus
 * @dev: the device
 * @rack: its rack
 * @base: its window
 * @index: its position in the rack
 * @model: &enum hart_model_code
 * @asleep: the system is suspended, so the slot is not served; guarded by the rack's lock
 * @switched_off: a bit for each output that was set off when the last driver left, if that driver
 *     could not reach the card to tell it
 * @probe_again: a probe failed because the card was away; the hot-plug work repeats it
 * @ops: the driver's operations. This field and the rest are set up while a driver is bound, and
 *     the card's lock guards them.
 * @priv: passed to @ops
 * @card: the core's side of the card
 * @window: the state of the handshakes with the card
 * @in: the input image that was read last
 * @in_at: when the input image was last valid
 * @config_error: why the card is not configured: its error word, %HART_CARD_ERROR_UNCONFIGURED, or
 *     0
 * @driver_error: a fault that the card's driver has found, or 0
 * @configured: the card has accepted a configuration, and has not since been lost, restarted, or
 *     refused a user's change
 * @configured_at: the window's count of cycles when it last accepted one
 * @unsampled_cycles: the I/O cycles of an input card that have yet to be reported to the core
 * @sampled_seq: the sequence word of the input image at the last such report
 * @period: the measured time of one I/O cycle; 0 until it is known
 * @period_since: when the running measurement of @period began; 0 if none has
 * @period_cycles: how many cycles that measurement has counted
 * @converted: for a card with a sample period, its conversion words as last seen
 * @converted_at: when that card is taken to have converted last
 */
struct hart_slot {
	struct device dev;
	struct hart_rack *rack;
	void __iomem *base;
	unsigned int index;
	u16 model;
	bool asleep;
	u8 switched_off;
	atomic_t probe_again;

	const struct hart_slot_ops *ops;
	void *priv;
	struct hart_card *card;
	struct hart_window window;
	u16 in[HART_IMAGE_WORDS];
	u64 in_at;
	u32 config_error;
	u32 driver_error;
	bool configured;
	unsigned int configured_at;

	unsigned int unsampled_cycles;
	u16 sampled_seq;
	u64 period;
	u64 period_since;
	unsigned int period_cycles;
	u16 converted[HART_CARD_CHANNELS_MAX + 1];
	u64 converted_at;
};

struct hart_slot_driver {
	struct device_driver driver;
	u16 model;
	int (*probe)(struct hart_slot *slot);
};

/* Return: the module's error word, or 0 if that shows no fault of the card. */
static inline u16 hart_slot_module_error(const struct hart_slot *slot)
{
	u16 error = slot->window.error & slot->ops->error_mask;

	if (error < 16 && slot->ops->harmless & BIT(error))
		return 0;
	return error;
}

#define HART_SLOT_ALIAS(model) MODULE_ALIAS("hart-slot:m" #model)

int hart_slot_drivers_register(struct hart_slot_driver *const *drivers, struct module *owner);
void hart_slot_drivers_unregister(struct hart_slot_driver *const *drivers);

#define hart_slot_register_array(array)	  hart_slot_drivers_register(*(array), THIS_MODULE)
#define hart_slot_unregister_array(array) hart_slot_drivers_unregister(*(array))
#define module_hart_slot_drivers(drivers) \
	module_driver(drivers, hart_slot_register_array, hart_slot_unregister_array)

int devm_hart_slot_start(struct hart_slot *slot, struct hart_card *card,
			 const struct hart_slot_ops *ops, void *priv);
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
