// SPDX-License-Identifier: GPL-2.0
/* Stands in for the slot bus, the rack's thread, and what registering a card needs. */

#include "rack/rack.h"
#include "rack.h"

void (*rack_meanwhile)(void);

struct class hart_class;
const struct file_operations hart_fops;

static struct hart_slot_driver *drivers[HART_MODEL_IB_IL_AI_2_HART + 1];
static struct hart_rack rack = { .name = "rack" };
struct hart_slot rack_slot;

/* What unbinding undoes, the last first. */
static struct {
	void (*run)(void *data);
	void *data;
} actions[16];
static size_t num_actions;

int devm_add_action_or_reset(struct device *dev, void (*action)(void *data), void *data)
{
	assert(num_actions < ARRAY_SIZE(actions));
	actions[num_actions].run = action;
	actions[num_actions++].data = data;
	return 0;
}

static void release(void *memory)
{
	free(memory);
}

void *host_devm_alloc(size_t size)
{
	void *memory = calloc(1, size);

	devm_add_action_or_reset(NULL, release, memory);
	return memory;
}

bool host_sleep(u64 end)
{
	rack_meanwhile();
	return clock_ns < end;
}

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

int hart_firmware_read(struct hart_card *card)
{
	return 0;
}

int devm_hart_iio_register(struct hart_card *card)
{
	return 0;
}

bool hart_card_scanned(struct hart_card *card, unsigned int scans, unsigned int missed, u64 period)
{
	return false;
}

int hart_alarm_add_channel(struct hart_channel *ch)
{
	return 0;
}

void hart_alarm_remove_channel(struct hart_channel *ch)
{
}

void hart_alarm_set_label(struct hart_channel *ch, const char *label)
{
	snprintf(ch->label, sizeof(ch->label), "%s", label);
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
	while (num_actions) {
		num_actions--;
		actions[num_actions].run(actions[num_actions].data);
	}
	rack_slot.card = NULL;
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
