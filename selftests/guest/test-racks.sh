#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Racks of each size and kind, on racks.plant. The guest also has an ivshmem
# device of 8 KiB that is no rack. $1 is the checkout, where the guest sees it.

# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

top=$1

on_a_board() {
	[ -e /sys/firmware/devicetree ]
}

# The name of the first channel in a slot of the rack with 16 slots.
in_slot() {
	hartctl list --json | jq -r "first(.[] | select(.slot == $1) | .device)"
}

stranger() {
	local device

	for device in /sys/bus/pci/devices/*; do
		[ "$(stat -c %s "$device/resource2" 2>/dev/null)" != 8192 ] || echo "$device"
	done
}

sixteen_slots_polled() {
	logged '16 slots, polled'
	hartctl set-output "$(in_slot 15)" 7
	eventually plant_is 0.15 'current[0]' 7000
	same 86be020c7737230b00002044160000c3160000f9 \
		"$(hartctl raw "$(in_slot 15)" 82BE020C773723092044160000C3160000FF)"
}

interrupts() {
	awk '/hart.rack/ { for (i = 2; $i ~ /^[0-9]+$/; i++) sum += $i } END { print sum + 0 }' /proc/interrupts
}

interrupts_exceed() {
	test "$(interrupts)" -gt "$1"
}

one_slot_with_an_interrupt() {
	logged '1 slots, with an interrupt'
	eventually interrupts_exceed 10
}

# PREEMPT_RT runs the handler in a thread, so it can run again after it has masked the interrupt.
# The rate of interrupts follows the guest's speed, so each wait is for a part of the 3000.
the_interrupt_survives_a_storm() {
	local stuck=no

	plant set 1 storm yes
	for _ in 1 2 3 4 5 6; do
		[ $stuck = yes ] || eventually interrupts_exceed $(($(interrupts) + 500)) || stuck=yes
	done
	plant set 1 storm no
	same no $stuck
	eventually interrupts_exceed $(($(interrupts) + 100))
}

# The guest has slot-objects.asl among its ACPI tables.
a_rack_with_other_acpi_objects_under_its_slot() {
	local rack=/sys/bus/pci/devices/0000:00:06.0

	! on_a_board || skip "no ACPI"
	same 2 "$(cat $rack/firmware_node/*/path | grep -cE '[.](RAIL|PORT)$')"
	same 4 "$(grep -lx "${rack##*/}" /sys/class/hart/*/rack | wc -l)"
}

an_unknown_model_is_logged_once_and_left_alone() {
	same 1 "$(dmesg | grep -c 'unknown model 99')"
	plant_is 0.14 'word[0x40]' 0
	plant_is 0.14 'word[0x42]' 0
}

a_region_without_the_magic_is_not_bound() {
	logged 'not a rack: no slot has the magic'
	test -d "$(stranger)"
	test ! -e "$(stranger)/driver"
}

udev_names_a_channel() {
	local device rack

	command -v udevadm >/dev/null || skip "this guest has no udev"
	device=$(in_slot 15)
	rack=$(cat "/sys/class/hart/$device/rack")
	mkdir -p /run/udev/rules.d
	cp "$top"/tools/system/*.rules /run/udev/rules.d
	udevadm test "/sys/class/hart/$device" 2>/dev/null | grep -F "/dev/hart/by-path/$rack-slot15-channel0"
}

every_property_reaches_the_card() {
	local word

	on_a_board || skip "no device tree"
	# Tables 6-2 and 6-5: percent of 4-20 mA, so 8 mA is 2500 and 1.6 mA/s is 1000.
	for word in 8=0x83ff 9=0x0301 10=2500 11=1875 12=1250 13=8750 14=1000 36=0x0504 \
		16=0x0000 17=0x0200 33=0x1b1e; do
		plant_is 0.1 "config[${word%=*}]" $((${word#*=}))
	done
	# Tables 2.7 to 2.12, for the whole group of four.
	plant_is 0.0 'config[1]' $((2 << 14 | 7 << 9 | 1 << 8 | 5 << 5 | 6 << 1 | 1))
	plant_is 0.1 'word[0x44]' 2500
	plant_is 0.1 'word[0x202]' 1250
	same '["cabinet-a",1,1]' \
		"$(hartctl list --json | jq -c '.[] | select(.label == "FV-7") | [.rack, .slot, .channel]')"
	file_is "/sys/class/hart/$(in_slot 1)/iio/out_current1_label" FV-7
	file_is "/sys/class/hart/$(in_slot 1)/iio/label" valves
	grep -qx HART_LABEL=FV-7 /sys/class/hart/*/uevent
}

an_output_starts_at_its_initial_value() {
	on_a_board || skip "no device tree"
	plant_is 0.1 'history[3]' '0 9000 4500'
	plant_is 0.1 'history[0]' 0
	hartmon --active --timeout 0 | grep -q 'app-watchdog raised'
}

a_bad_property_is_named_and_the_card_left_alone() {
	local slot

	on_a_board || skip "no device tree"
	logged 'channel@0: hart,format: "bananas" is not one of its values'
	logged 'channel@0: hart,fault-value-microamp: 22000 is outside 4000 to 20000'
	logged 'channel@4: reg: not a channel of this card'
	logged 'slot@5: hart,model: the card is a 1769sc-of4ih'
	logged "channel@0: hart,card-watchdog-ms: belongs in the slot's node"
	logged 'channel@0: hart,output-enable: is a flag, and takes no value'
	logged 'channel@0: output-range-microamp: must be'
	for slot in 2 3 4 5 6 7 8; do
		same '' "$(in_slot $slot)"
		plant_is 0.$slot configs 0
		plant_is 0.$slot 'word[0x42]' 0
	done
}

# More entries than one netlink message holds.
a_long_dump_is_whole() {
	local slot

	for slot in $(seq 9 13); do
		plant set "0.$slot" model 1769sc-of4ih
	done
	eventually sh -c 'hartctl list --json | jq -e "any(.slot == 13 and .channel == 3)"'
	for slot in $(seq 0 13) 15; do
		plant set "0.$slot" error 0x220
	done
	plant set 1.0 error 0x220
	eventually all_at_fault
}

all_at_fault() {
	same "$(hartctl list --json | jq length)" \
		"$(hartmon --active --timeout 0 | grep 'card-fault' | sort -u | wc -l)"
}

pci_devices_are_claimed_only_when_named() {
	local device

	! on_a_board || skip "the racks are not on PCI"
	hart-modules unload
	for device in /sys/bus/pci/devices/*; do
		echo >"$device/driver_override"
	done
	hart-modules load poll_us=2000
	same '[]' "$(hartctl list --json)"
	hart-modules unload
	hart-modules load ids=1234:5678,1af4:1110
	test -n "$(in_slot 15)"
}

run_tests sixteen_slots_polled one_slot_with_an_interrupt the_interrupt_survives_a_storm \
	a_rack_with_other_acpi_objects_under_its_slot \
	an_unknown_model_is_logged_once_and_left_alone a_region_without_the_magic_is_not_bound \
	udev_names_a_channel every_property_reaches_the_card an_output_starts_at_its_initial_value \
	a_bad_property_is_named_and_the_card_left_alone a_long_dump_is_whole \
	pci_devices_are_claimed_only_when_named
