// SPDX-License-Identifier: GPL-2.0
/* Stands in for the slot bus and the rack's thread. */

#include "rack/rack.h"
#include "rack.h"

unsigned int rack_samples;

static struct hart_slot_driver *drivers[HART_MODEL_IB_IL_AI_2_HART + 1];
static struct hart_rack rack = { .name = "rack" };
struct hart_slot rack_slot;

int hart_slot_drivers_register(struct hart_slot_driver *const *list, struct module *owner)
{
	for (; *list; list++)
		drivers[(*list)->model] = *list;
	return 0;
}

void hart_rack_serve(struct hart_rack *which, unsigned int index, struct hart_slot *served)
{
	which->served[index] = served;
}

void hart_rack_kick(struct hart_rack *which)
{
}

struct hart_card *rack_bind(void *window, u16 model)
{
	rack_slot = (struct hart_slot){ .rack = &rack, .base = window, .model = model };
	if (!drivers[model]->probe(&rack_slot))
		return rack_slot.card;
	rack_unbind();
	return NULL;
}

void rack_unbind(void)
{
	core_unbind();
	rack_slot.card = NULL;
}

static unsigned int count_samples(struct hart_card *card, unsigned int cycles)
{
	rack_samples += cycles;
	return 0;
}

void rack_start_buffer(void)
{
	static const struct hart_sample_ops ops = { .cycle = count_samples };

	rack_slot.card->sample_ops = &ops;
	rack_slot.card->buffering = true;
}

void rack_serve(void)
{
	if (rack.served[0])
		hart_slot_service(rack.served[0]);
}

void rack_advance(u64 ns)
{
	if (rack_slot.card)
		core_advance(rack_slot.card, ns);
	else
		clock_ns += ns;
}
