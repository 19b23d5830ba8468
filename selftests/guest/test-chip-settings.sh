#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The programs on the chips of chip-settings.plant: names, voltages and saved settings.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

driver=/sys/bus/spi/drivers/hart-ad74416h

# near EXPECTED TOLERANCE COMMAND...
near() {
	local expected=$1 tolerance=$2 value
	shift 2

	value=$("$@")
	echo "$value"
	[ "$value" -ge $((expected - tolerance)) ] && [ "$value" -le $((expected + tolerance)) ]
}

iio_of() {
	echo "/sys/class/hart/$(hartctl status "$1" --json | jq -r .device)/iio"
}

histories() {
	for channel in 1 2 3; do
		plant get chip0 "history[$channel]"
	done
}

# The driver has met the chips once the first input has a sample.
bind_again() {
	echo spi0.0 >$driver/bind
	eventually cat "$(iio_of spi0.0/0)/in_current0_raw"
}

names() {
	same 'spi0.0/0 spi0.0/1 spi0.0/2 spi0.0/3 spi0.0-1/0 spi0.0-1/1 spi0.0-1/2 spi0.0-1/3' \
		"$(hartctl config dump | sed -n 's/^\[\(spi.*\)\]$/\1/p' | head -n 8 | xargs)"
	file_is "$(iio_of spi0.0/3)/label" spi0.0
	file_is "$(iio_of spi0.0-1/1)/label" spi0.0-1
	fails 1 'no such channel' hartctl status spi0.0
	hartctl info TT-301 --timeout 40 >/dev/null
	hartctl report TT-301 --timeout 40 | grep -qF spi0.0/0
}

channels_without_hart() {
	same 'off off off off' "$(hartctl list --json | jq -r '.[] | select(.port == "spi0.0-1") | .state' | xargs)"
	fails 1 'switched off' hartctl raw spi0.0-1/1 0280000082
	fails 1 'this channel has no HART' hartctl config set spi0.0-1/3 analog-only=no
	fails 1 'has no such setting' hartctl config set spi0.0-1/1 range=4-20mA
}

# A step of the DAC is 366 uV in the bipolar range.
properties() {
	[ -e /proc/device-tree ] || skip "no device tree"
	eventually near -2500000 366 plant get chip2 'voltage[0]'
	file_is "$(iio_of spi0.0-2/0)/label" drives
	same '-1 V' "$(hartctl config get spi0.0-2/0 fault-value)"
	same '0 V' "$(hartctl config get spi0.0-2/1 fault-value)"
	same '2000 ms' "$(hartctl config get spi0.0-2/2 card-watchdog)"
	logged 'channel@0: hart,initial-microamp: is not in the unit of the range'
}

a_voltage_output() {
	fails 2 'is not V, mV or %' hartctl set-output spi0.0/3 5mA
	fails 1 '-2.5 V is outside its range of 0 to 10 V' hartctl set-output spi0.0/3 -2.5V
	hartctl config set spi0.0/3 range=+-10V fault-value=-1V app-watchdog=10min
	same '-1 V' "$(hartctl config get spi0.0/3 fault-value)"
	fails 1 'not in the unit' hartctl config set spi0.0/3 fault-value=4mA

	hartctl set-output spi0.0/3 -2.5V | grep -q ': -2.500 V$'
	eventually near -2500000 366 plant get chip0 'voltage[3]'
	same '-2.5 V' "$(hartctl status spi0.0/3 --json | jq -r '.output | "\(.value) \(.unit)"')"
	file_is "$(iio_of spi0.0/3)/out_voltage3_raw" -2500
	hartctl set-output spi0.0/3 75% | grep -q ': 5.000 V$'
	hartctl set-output spi0.0/3 7500mV
	eventually near 7500000 366 plant get chip0 'voltage[3]'
	hartmon --csv --count 1 spi0.0/3 | grep -qF ',analog,7.5,V,good,'
}

a_measured_current() {
	hartctl set-output spi0.0/1 12
	hartctl set-output spi0.0/2 8
	eventually near 12000 10 cat "$(iio_of spi0.0/1)/in_current1_raw"
	file_is "$(iio_of spi0.0/1)/in_current1_scale" 0.001000000
}

# In each file, the first section has the watchdog before any output has its fault mode.
the_watchdog_and_the_fault_modes_change_together() {
	hartctl config dump "$work/holding.ini"
	fails 1 'must be "off"' hartctl config set spi0.0/0 card-watchdog=2s --shared
	fails 1 'takes only 0, 100, 250, 500, 750, 1000 or 2000' \
		hartctl config set spi0.0/0 card-watchdog=300ms --shared
	sed '/^\[spi0.0\/0\]/,/^\[spi0.0-1/ {
		s/^card-watchdog = .*/card-watchdog = 2000 ms/
		s/^fault-mode = .*/fault-mode = off/
	}' "$work/holding.ini" >"$work/watched.ini"

	plant set chip0 history clear
	histories >"$work/before"
	for file in watched holding; do
		hartctl config apply "$work/$file.ini"
		same "$(cat "$work/$file.ini")" "$(hartctl config dump)"
	done
	same "$(cat "$work/before")" "$(histories)"
}

saved_settings_move_no_output_of_a_running_chip() {
	echo spi0.0 >$driver/unbind
	bind_again
	hartctl config apply --at-boot "$work/holding.ini" spi0.0/0
	same "$(cat "$work/holding.ini")" "$(hartctl config dump)"
	same "$(cat "$work/before")" "$(histories)"
}

saved_settings_come_back_after_a_power_cut() {
	echo spi0.0 >$driver/unbind
	plant set chip0 restart yes
	bind_again
	hartctl config apply --at-boot "$work/watched.ini" spi0.0/0
	same "$(cat "$work/watched.ini")" "$(hartctl config dump)"
	eventually near 4000 1 plant get chip0 'current[1]'
	hartctl config apply "$work/holding.ini"
	same '0 0' "$(plant get chip0 broken-rules) $(plant get chip1 broken-rules)"
}

run_tests names channels_without_hart properties a_voltage_output a_measured_current \
	the_watchdog_and_the_fault_modes_change_together saved_settings_move_no_output_of_a_running_chip \
	saved_settings_come_back_after_a_power_cut
