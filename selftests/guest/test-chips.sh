#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The AD74416H in a real kernel, on chips.plant. Chip N has the four channels from hart(4 * N).

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

iio=/sys/class/hart/hart0/iio
driver=/sys/bus/spi/drivers/hart-ad74416h

# near EXPECTED MARGIN COMMAND...
near() {
	local actual

	actual=$(shift 2 && "$@")
	[ $((actual >= $1 - $2 && actual <= $1 + $2)) = 1 ] || same "$1" "$actual"
}

# alarms_are DEV WORDS
alarms_are() {
	same "$2" "$(hartctl status "$1" --json | jq -r '.alarms | join(" ")')"
}

has_alarm() {
	hartctl status "$1" --json | jq -e --arg alarm "$2" '.alarms | index($alarm)'
}

tag_is() {
	same "$2" "$(hartctl info "$1" --timeout 40 --json | jq -r .tag)"
}

interrupts() {
	awk '/rig-alert/ { for (i = 2; $i ~ /^[0-9]+$/; i++) sum += $i } END { print sum + 0 }' /proc/interrupts
}

each_chip_is_a_card() {
	same 'spi0.0 spi1.0-1 spi1.0-3' \
		"$(hartctl list --json | jq -r 'map(select(.channel == 3).port)[:3] | join(" ")')"
	same 'ad74416h ad74416h ad74416h' "$(cat /sys/bus/spi/devices/spi[01].0/iio:device*/name | xargs)"
	cd $iio
	same 'in_current0_raw in_current2_raw in_current3_raw in_voltage1_raw out_current2_raw out_voltage3_raw' \
		"$(echo ./*_raw | tr -d ./)"
}

inputs() {
	eventually file_is $iio/in_current0_raw 8000
	eventually file_is $iio/in_voltage1_raw 2500
	eventually file_is /sys/class/hart/hart4/iio/in_current0_raw 6000
	eventually file_is /sys/class/hart/hart8/iio/in_current0_raw 18000
}

hart_with_the_interrupt_and_polled() {
	tag_is hart0 PT-1
	tag_is hart4 FT-3
	tag_is hart8 TT-4
	same 1 "$(grep -c rig-alert /proc/interrupts)"
	test "$(interrupts)" -gt 0
}

# PT-1's current is 8 mA, or 41000000 as a float. Command 3's reply has it after the two status bytes.
frames_are_recorded() {
	local address

	address=$(hartctl info hart0 --json | jq -er '.address[2:]')
	hartmon --frames --json --timeout 40 hart0 >"$work/frames" &
	eventually grep -E "\"sent\":true.*\"frame\":\"82..${address}0300..\"" "$work/frames"
	eventually grep -E "\"sent\":false.*\"frame\":\"86..${address}03..00..41000000" "$work/frames"
	kill $!
}

# A step of the DAC is 0.4 uA, or 0.2 mV.
outputs() {
	plant_is chip0 'history[2]' 0
	echo 0 >$iio/out_current2_powerdown
	eventually plant_is chip0 'current[2]' 4000
	echo 12000 >$iio/out_current2_raw
	eventually near 12000 1 cat $iio/in_current2_raw
	plant_is chip0 'history[2]' '0 4000 12000'
	tag_is hart2 LV-2

	echo 5000 >$iio/out_voltage3_raw
	echo 0 >$iio/out_voltage3_powerdown
	eventually near 5000000 200 plant get chip0 'voltage[3]'
}

chips_on_one_select_keep_apart() {
	hartctl set-output hart7 9mA
	eventually plant_is chip1 'current[3]' 9000
	plant_is chip2 'history[3]' 0
	plant set chip2 restart yes
	eventually plant_is chip2 'function[0]' 12
	tag_is hart8 TT-4
	plant_is chip1 'history[3]' '0 9000'
}

the_buffer_mixes_inputs_and_measured_outputs() {
	for channel in current0 voltage1 current2; do
		echo 1 >$iio/scan_elements/in_${channel}_en
	done
	echo 1 >$iio/buffer/enable
	timeout 40 dd if="/dev/$(basename "$(realpath $iio)")" of="$work/scans" bs=12 count=3
	echo 0 >$iio/buffer/enable
	same 3 "$(od -An -v -td4 -w12 "$work/scans" | grep -cE '^ *8000 +(2500 +12000|12000 +2500)$')"
}

a_threshold_and_broken_wires() {
	echo 16000 >$iio/events/in_current0_thresh_rising_value
	echo 1 >$iio/events/in_current0_thresh_rising_en
	plant set chip0.0.0 signal 17
	plant set chip0.2.0 wiring open
	eventually has_alarm hart0 high-limit
	eventually has_alarm hart2 open-wire
	plant set chip0.0.0 wiring short
	eventually has_alarm hart0 short-circuit
	plant set chip0.0.0 signal 8
	plant set chip0.0.0 wiring good
	plant set chip0.2.0 wiring good
	eventually alarms_are hart0 ''
	eventually alarms_are hart2 ''
}

a_reload_adopts_the_chips() {
	resets=$(plant get chip0 resets)
	plant set chip0 history clear
	plant set chip1 history clear
	hart-modules unload
	hart-modules load
	eventually file_is $iio/out_current2_raw 12000
	file_is $iio/out_voltage3_raw 5000
	tag_is hart2 LV-2
	plant_is chip0 resets "$resets"
	plant_is chip0 'history[2]' 12000
	plant_is chip1 'history[3]' 9000
}

a_reset_is_an_alarm() {
	hartmon --json --timeout 40 hart2 >"$work/events" &
	eventually sh -c "plant set chip0 restart yes; sleep 1; grep card-restarted $work/events"
	kill $!
	eventually plant_is chip0 'current[2]' 12000
	eventually file_is $iio/in_current0_raw 8000
}

a_chip_that_does_not_answer_gives_no_value() {
	plant set chip0 history clear
	for fault in absent ones; do
		plant set chip0 fault $fault
		eventually has_alarm hart0 card-lost
		cat $iio/in_current0_raw && return 1
		plant set chip0 fault none
		eventually file_is $iio/in_current0_raw 8000
	done
	plant_is chip0 'history[2]' 12000
}

a_chip_that_answers_late_is_adopted() {
	for fault in absent ones; do
		echo spi0.0 >$driver/unbind
		plant set chip0 fault $fault
		echo spi0.0 >$driver/bind
		eventually has_alarm hart0 card-lost
		cat $iio/in_current0_raw && return 1
		plant set chip0 fault none
		eventually file_is $iio/out_current2_raw 12000
	done
	logged 'spi0.0: the chip is lost: no valid reply'
	plant_is chip0 'history[2]' 12000
}

the_device_tree() {
	[ -e /sys/firmware/devicetree ] || skip "this guest has none"
	same '19 mA' "$(hartctl config get pressure high-limit)"
	file_is /sys/class/hart/hart8/iio/label upper
	file_is /sys/class/hart/hart11/label damper
	file_is /sys/class/hart/hart11/iio/out_current3_raw 7000
}

a_bad_property_is_named() {
	[ -e /sys/firmware/devicetree ] || skip "this guest has no device tree"
	logged 'channel@1: adi,ch-func'
	logged 'addac@1: hart,card-watchdog-ms: must be in a chip@N node'
	logged 'addac@2: adi,device-address: must be in a chip@N node'
	logged 'addac@3: label: must be in a chip@N node'
	logged 'addac@4: channel@1: must be in a chip@N node'
	logged 'spi2.5: error -EINVAL: chip@1: reg'
	logged 'addac@6: interrupt-names'
	logged 'addac@7: interrupt-names'
	logged 'addac@8: spi-cs-inactive-delay-ns'
	logged 'addac@9: shunt-resistor-micro-ohms'
	same 'spi0.0 spi1.0' "$(cd $driver && echo spi*)"
	plant_is chip3 resets 0
}

# A dump of the registers would feed the chip's watchdog.
debugfs_cannot_reach_the_chips() {
	[ -d /sys/kernel/debug/regmap ] || mount -t debugfs none /sys/kernel/debug
	ls /sys/kernel/debug/regmap >"$work/maps"
	lacks "$work/maps" spi
}

no_rule_was_broken() {
	for chip in chip0 chip1 chip2; do
		plant_is $chip broken-rules 0 || same '' "$chip: $(plant get $chip last-broken-rule)"
	done
}

run_tests each_chip_is_a_card the_device_tree a_bad_property_is_named inputs \
	hart_with_the_interrupt_and_polled frames_are_recorded outputs \
	chips_on_one_select_keep_apart the_buffer_mixes_inputs_and_measured_outputs \
	a_threshold_and_broken_wires a_reload_adopts_the_chips a_reset_is_an_alarm \
	a_chip_that_does_not_answer_gives_no_value a_chip_that_answers_late_is_adopted \
	debugfs_cannot_reach_the_chips no_rule_was_broken
