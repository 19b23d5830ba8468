#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# What only a device-tree modem has, on board.plant. The loop carries 12 mA.

# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

alarms_are() {
	same "$1" "$(hartctl list --json | jq -r '.[] | select(.label == "loop") | .alarms | join(" ")')"
}

gpio_is() {
	grep -q "rts *) out $1 ACTIVE LOW" /sys/kernel/debug/gpio
}

properties() {
	same 12 "$(hartctl read loop --json | jq .current.value)"
	plant_is line0 request-preambles 50
	plant_is line0.0 'heard[3]' 0
	hartmon --frames --count 2 --timeout 30 loop | grep -q ' tx 8221a0'
}

keyed_by_a_gpio() {
	eventually gpio_is lo
	eventually gpio_is hi
}

analog_alarms() {
	alarms_are ''
	plant set 0.0.2 signal 20.9
	eventually alarms_are 'over-range high-limit current-mismatch'
	plant set 0.0.2 signal 3.5
	eventually alarms_are 'under-range failure-current current-mismatch'
	plant set 0.0.2 signal 0.2
	plant set line0 current 0.2
	eventually alarms_are 'under-range open-wire'
}

# The kernel unbinds a consumer before its supplier.
an_adc_that_goes_away() {
	echo 7f000000.rack >/sys/bus/platform/drivers/hart-rack/unbind
	same '[]' "$(hartctl list --json)"
}

run_tests properties keyed_by_a_gpio analog_alarms an_adc_that_goes_away
