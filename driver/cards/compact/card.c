// SPDX-License-Identifier: GPL-2.0
/* A 1769sc module in a rack: the operations that its models share. */

#include <linux/string.h>

#include "card.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

void compact_configure(void *priv)
{
	struct compact_card *card = priv;

	hart_slot_configure(card->slot);
}

void compact_kick(void *priv, unsigned int channel)
{
	struct compact_card *card = priv;

	hart_slot_kick(card->slot);
}

/*
 * The module has no command to search a loop, but it searches when HART is switched off and on. So
 * one configuration has the channel's HART off, and compact_accepted() switches it on again.
 */
void compact_rescan(void *priv, unsigned int channel)
{
	struct compact_card *card = priv;

	card->rescan |= BIT(channel);
	hart_slot_configure(card->slot);
}

/* Return: bit n set if channel n has HART on in the configuration now being built. */
u8 compact_hart_enables(struct compact_card *card)
{
	u8 enables = 0;

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		if (!compact_setting(&card->hart.channels[i], HART_SET_ANALOG_ONLY))
			enables |= BIT(i);
	}
	card->rescan_encoded = card->rescan;
	return enables & ~card->rescan;
}

void compact_accepted(void *priv)
{
	struct compact_card *card = priv;

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++) {
		struct compact_channel *ch = &card->hart.channels[i];

		if (card->rescan_encoded & BIT(i) || compact_setting(ch, HART_SET_ANALOG_ONLY))
			compact_forget(ch);
	}
	if (card->rescan_encoded) {
		card->rescan &= ~card->rescan_encoded;
		hart_slot_configure(card->slot);
	}
}

/* An input may read its unlatch bits only when it converts, so hold them for a sample period. */
void compact_unlatch(void *priv, unsigned int channel, u64 alarms)
{
	struct compact_card *card = priv;
	s32 period = compact_setting(&card->hart.channels[channel], HART_SET_SAMPLE_PERIOD);

	compact_control_unlatch(&card->control, channel, alarms, hart_now() + HART_MSEC(period));
	hart_slot_kick(card->slot);
}

void compact_reset(void *priv)
{
	struct compact_card *card = priv;
	u16 *out = card->slot->window.out;

	card->rescan = 0;
	memset(card->control.unlatch, 0, sizeof(card->control.unlatch));
	out[card->layout->out_control] = 0;
	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++)
		compact_forget(&card->hart.channels[i]);
	card->hart.packet_id = U16_MAX;
	compact_messages_reset(&card->hart, out + card->layout->out_paging, hart_now());
}

bool compact_plausible(void *priv, const u16 *in)
{
	struct compact_card *card = priv;

	return compact_image_plausible(&card->control, in, card->slot->window.words.in,
				       in[card->layout->in_status], in + card->layout->in_packet);
}

static void compact_read(struct compact_card *card, const u16 *in, u64 now)
{
	const struct compact_layout *layout = card->layout;
	const u16 *packet = in + layout->in_packet;

	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++)
		compact_service_state(&card->hart.channels[i],
				      in[layout->in_status] & COMPACT_OUT_OF_SERVICE(i), now);

	if (packet[0] != card->hart.packet_id)
		trace_hart_packet(&card->slot->dev, packet[0]);
	/* During a rescan the packets may still describe what is to be forgotten. */
	if (!(card->rescan & BIT(compact_packet_channel(packet))))
		compact_packet(&card->hart, packet, now);

	/* Acknowledge the packet. Otherwise the module shows the next only after 500 ms. */
	card->slot->window.out[layout->out_packet] = packet[0];
}

/* Do one pass of the HART side's work. Return: whether the pager waits for an I/O cycle. */
bool compact_service(struct compact_card *card, const u16 *in, bool new_cycle, u64 now)
{
	const struct compact_layout *layout = card->layout;
	const u16 *paging = in ? in + layout->in_paging : NULL;
	struct hart_window *w = &card->slot->window;
	const struct compact_pager *pager = &card->hart.pager;
	u16 before[HART_IMAGE_WORDS];
	size_t size = w->words.out * sizeof(*w->out);

	memcpy(before, w->out, size);
	if (in)
		compact_read(card, in, now);
	w->out[layout->out_control] = compact_control_word(&card->control, &card->hart, new_cycle,
							   now);
	compact_messages_step(&card->hart, paging, new_cycle, now);
	card->slot->driver_error = card->hart.stuck ? HART_CARD_ERROR_HANDSHAKE : 0;

	if (w->out[layout->out_paging] != before[layout->out_paging])
		trace_hart_page(&card->slot->dev, w->out[layout->out_paging],
				card->slot->in[layout->in_paging], pager);
	if (memcmp(before, w->out, size) != 0)
		hart_slot_send(card->slot);

	return pager->state == COMPACT_PAGER_TAKEN ||
	       (pager->state == COMPACT_PAGER_RESET && pager->settle_cycles);
}

int compact_probe(struct hart_slot *slot, const struct hart_model *model,
		  const struct hart_slot_ops *ops, const struct compact_layout *layout)
{
	struct compact_card *card;

	card = devm_kzalloc(&slot->dev, sizeof(*card), GFP_KERNEL);
	if (!card)
		return -ENOMEM;

	card->slot = slot;
	card->layout = layout;
	card->hart.card = devm_hart_card_alloc(&slot->dev, model, card);
	if (IS_ERR(card->hart.card))
		return (int)PTR_ERR(card->hart.card);
	for (unsigned int i = 0; i < COMPACT_CHANNELS; i++)
		card->hart.channels[i].core = hart_card_channel(card->hart.card, i);

	return devm_hart_slot_start(slot, card->hart.card, ops, card);
}

static struct hart_slot_driver *const compact_drivers[] = { &of4ih_driver, &if4ih_driver, NULL };

module_hart_slot_drivers(compact_drivers);

MODULE_DESCRIPTION("Spectrum Controls 1769sc HART analog modules");
MODULE_LICENSE("GPL");
