// SPDX-License-Identifier: GPL-2.0
/* A rack on a local bus, described by a "hart,rack" node. */

#include <linux/mod_devicetable.h>
#include <linux/platform_device.h>

#include "rack.h"

static int hart_platform_probe(struct platform_device *pdev)
{
	struct hart_rack *rack;
	struct resource *region;
	void __iomem *base;
	int irq;

	base = devm_platform_get_and_ioremap_resource(pdev, 0, &region);
	if (IS_ERR(base))
		return (int)PTR_ERR(base);

	irq = platform_get_irq_optional(pdev, 0);
	if (irq < 0 && irq != -ENXIO)
		return dev_err_probe(&pdev->dev, irq, "cannot find the interrupt\n");

	rack = devm_hart_rack_alloc(&pdev->dev, base, resource_size(region));
	if (IS_ERR(rack))
		return (int)PTR_ERR(rack);
	return devm_hart_rack_start(rack, max(irq, 0));
}

static void hart_platform_shutdown(struct platform_device *pdev)
{
	hart_rack_stop(platform_get_drvdata(pdev));
}

static const struct of_device_id hart_platform_ids[] = {
	{ .compatible = "hart,rack" },
	{},
};
MODULE_DEVICE_TABLE(of, hart_platform_ids);

struct platform_driver hart_platform_driver = {
	.driver.name = "hart-rack",
	.driver.of_match_table = hart_platform_ids,
	.probe = hart_platform_probe,
	.shutdown = hart_platform_shutdown,
};
