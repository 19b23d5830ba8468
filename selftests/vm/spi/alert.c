// SPDX-License-Identifier: GPL-2.0
/* A bus's ALERT line: a level-triggered interrupt. The peer sends '1' or '0' at each change. */

#include <linux/irq.h>
#include <linux/irqdomain.h>

#include "rig-spi.h"

static void rig_alert_fire(struct irq_work *work)
{
	struct rig_alert *alert = container_of(work, struct rig_alert, work);

	if (READ_ONCE(alert->asserted) && READ_ONCE(alert->unmasked))
		generic_handle_domain_irq(alert->domain, 0);
}

/* The level and the mask change on different processors, and one of the two must see both. */
static void rig_alert_update(struct rig_alert *alert)
{
	smp_mb(); /* Pairs with itself. */
	if (READ_ONCE(alert->asserted) && READ_ONCE(alert->unmasked))
		irq_work_queue(&alert->work);
}

void rig_alert_receive(struct rig_bus *bus, const u8 *bytes, size_t count)
{
	WRITE_ONCE(bus->alert.asserted, bytes[count - 1] == '1');
	rig_alert_update(&bus->alert);
}

static void rig_alert_mask(struct irq_data *data)
{
	struct rig_alert *alert = irq_data_get_irq_chip_data(data);

	WRITE_ONCE(alert->unmasked, false);
}

static void rig_alert_unmask(struct irq_data *data)
{
	struct rig_alert *alert = irq_data_get_irq_chip_data(data);

	WRITE_ONCE(alert->unmasked, true);
	rig_alert_update(alert);
}

static int rig_alert_set_type(struct irq_data *data, unsigned int type)
{
	if (type != IRQ_TYPE_LEVEL_LOW)
		return -EINVAL;
	return 0;
}

static const struct irq_chip rig_alert_chip = {
	.name = "rig-alert",
	.irq_mask = rig_alert_mask,
	.irq_unmask = rig_alert_unmask,
	.irq_set_type = rig_alert_set_type,
	.flags = IRQCHIP_SKIP_SET_WAKE,
};

static int rig_alert_map(struct irq_domain *domain, unsigned int irq, irq_hw_number_t input)
{
	irq_set_chip_data(irq, domain->host_data);
	irq_set_chip_and_handler(irq, &rig_alert_chip, handle_level_irq);
	irq_set_noprobe(irq);
	return 0;
}

static const struct irq_domain_ops rig_alert_ops = {
	.map = rig_alert_map,
	.xlate = irq_domain_xlate_twocell,
};

static void rig_alert_remove(void *data)
{
	struct rig_alert *alert = data;

	irq_work_sync(&alert->work);
	irq_dispose_mapping(alert->irq);
	irq_domain_remove(alert->domain);
}

int rig_alert_add(struct rig_bus *bus)
{
	struct rig_alert *alert = &bus->alert;
	int err;

	alert->work = IRQ_WORK_INIT_HARD(rig_alert_fire);
	alert->domain = irq_domain_create_linear(bus->node, 1, &rig_alert_ops, alert);
	if (!alert->domain)
		return -ENOMEM;
	alert->irq = irq_create_mapping(alert->domain, 0);
	err = devm_add_action_or_reset(bus->dev, rig_alert_remove, alert);
	if (err)
		return err;
	if (!alert->irq)
		return -ENOMEM;
	return irq_set_irq_type(alert->irq, IRQ_TYPE_LEVEL_LOW);
}
