// SPDX-License-Identifier: GPL-2.0
/* A rack on PCI. Racks have no assigned PCI ID, so the user gives the IDs in a parameter. */

#include <linux/pci.h>

#include "rack.h"

#define HART_PCI_BAR 2

static char *ids[8];
static int num_ids;
module_param_array(ids, charp, &num_ids, 0444);
MODULE_PARM_DESC(ids, "PCI devices that are racks, in hex: vendor:device[,vendor:device...]");

static int hart_pci_probe(struct pci_dev *pdev, const struct pci_device_id *id)
{
	struct device *dev = &pdev->dev;
	struct hart_rack *rack;
	int err, irq = 0;

	if (!(pci_resource_flags(pdev, HART_PCI_BAR) & IORESOURCE_MEM))
		return dev_err_probe(dev, -ENODEV, "not a rack: BAR 2 is not memory\n");

	err = pcim_enable_device(pdev);
	if (!err)
		err = pcim_iomap_regions(pdev, BIT(HART_PCI_BAR), KBUILD_MODNAME);
	if (err)
		return dev_err_probe(dev, err, "cannot map BAR 2\n");

	rack = devm_hart_rack_alloc(dev, pcim_iomap_table(pdev)[HART_PCI_BAR],
				    pci_resource_len(pdev, HART_PCI_BAR));
	if (IS_ERR(rack))
		return (int)PTR_ERR(rack);

	/* The vectors of a managed device are freed with it. */
	if (pci_alloc_irq_vectors(pdev, 1, 1, PCI_IRQ_MSI | PCI_IRQ_MSIX) == 1) {
		pci_set_master(pdev);
		irq = pci_irq_vector(pdev, 0);
	}
	return devm_hart_rack_start(rack, irq);
}

static void hart_pci_shutdown(struct pci_dev *pdev)
{
	hart_rack_stop(pci_get_drvdata(pdev));
}

static struct pci_driver hart_pci_driver = {
	.name = "hart-rack",
	.probe = hart_pci_probe,
	.shutdown = hart_pci_shutdown,
};

int hart_pci_register(void)
{
	u32 vendor[ARRAY_SIZE(ids)], device[ARRAY_SIZE(ids)];
	char junk;
	int err;

	for (int i = 0; i < num_ids; i++) {
		if (sscanf(ids[i], "%4x:%4x%c", &vendor[i], &device[i], &junk) != 2) {
			pr_err("hart-rack: ids: \"%s\" is not vendor:device in hex\n", ids[i]);
			return -EINVAL;
		}
	}

	err = pci_register_driver(&hart_pci_driver);
	if (err)
		return err;

	for (int i = 0; i < num_ids && !err; i++)
		err = pci_add_dynid(&hart_pci_driver, vendor[i], device[i], PCI_ANY_ID, PCI_ANY_ID,
				    0, 0, 0);
	if (err)
		pci_unregister_driver(&hart_pci_driver);
	return err;
}

void hart_pci_unregister(void)
{
	pci_unregister_driver(&hart_pci_driver);
}
