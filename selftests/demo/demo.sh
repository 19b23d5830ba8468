#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# "make demo", in the guest.
set -e

say() {
	printf '\n== %s\n' "$1"
}

show() {
	printf '$ %s\n' "$1"
	eval "$1"
}

await_state() {
	timeout 30 sh -c "until grep -qx $2 /sys/class/hart/$1/state; do sleep 0.2; done"
}

hartmon hart1 >/tmp/alarms &

say "The drivers are loaded, and have found five simulated cards in a PCI rack, a modem, and an AD74416H on SPI"
show 'hartctl list'

say "Outputs stay off until asked. Drive the valve on channel 1 at 12 mA, through IIO"
show 'cd /sys/class/hart/hart1/iio'
show 'cat name out_current1_scale'
show 'echo 0 >out_current1_powerdown'
show 'echo 12000 >out_current1_raw'

say "The loop now has power, and the card finds the valve's positioner"
show 'hartctl info hart1'

say "Its variables come from the kernel's cache, each with quality and age"
show 'hartctl read hart1'

say "Any HART command goes through by ioctl. This one ranges channel 0's device, -150 to 600 degC"
show 'hartctl raw hart0 82 BE 02 0C 77 37 23 09 20 44 16 00 00 C3 16 00 00 FF'

say "Every back end answers alike: an input card, a multidrop loop, a serial modem"
show 'cat /sys/class/hart/hart8/iio/in_current0_raw'
show 'hartctl send hart8 read-range'
show 'hartctl read hart26'
show 'hartctl watch | grep -v no-device'

say "The AD74416H has inputs and outputs in one IIO device, and a HART modem on each"
show 'cd /sys/class/hart/hart27/iio'
show 'cat name in_current0_raw'
show 'hartctl read hart27 --timeout 30'
show 'hartctl set-output hart29 12mA'
show 'hartctl info hart29 --timeout 30'

say "It measures the current that its output drives"
show 'cat in_current2_raw'

say "Now for trouble: the output at its limit, a device that falls silent, a card pulled"
show 'hartctl set-output hart1 20mA'
show 'plant set 0.0.1 fault silent'
await_state hart1 device-lost
show 'hartctl read hart1 2>&1 || echo "exit status $?"'
show 'plant set 0.0.1 fault none'
show 'plant set 0.0 fault pulled'
await_state hart1 card-lost

say "Back in its slot, the card is configured again, and the output returns to its value"
show 'plant set 0.0 fault none'
await_state hart1 online
show 'hartctl list | head -n 5'

say "hartmon has followed all this on netlink"
cat /tmp/alarms
