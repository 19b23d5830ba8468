// SPDX-License-Identifier: GPL-2.0
/*
 * A PC's firmware describes more under a PCI slot than the device in it. These two objects go
 * under slot 6, where an x86 guest has the second rack of racks.plant.
 */
DefinitionBlock ("", "SSDT", 2, "HART", "SLOT", 1)
{
	External (\_SB.PCI0.S30, DeviceObj)

	PowerResource (\_SB.PCI0.S30.RAIL, 0, 0)
	{
		Name (LIVE, One)
		Method (_STA) { Return (LIVE) }
		Method (_ON) { LIVE = One }
		Method (_OFF) { LIVE = Zero }
	}

	Device (\_SB.PCI0.S30.PORT)
	{
		Name (_ADR, One)
	}
}
