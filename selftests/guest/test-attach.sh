#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# hartattach, and the programs on modem loops, on modem.plant.

# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

gone() {
	test ! -e "$1"
}

the_real_sensor_is_identified() {
	local device

	device=$(hart-line attach 2 --label PT-1 --last-address 0)
	same '["1a8921633f",5,26,137]' \
		"$(hartctl info PT-1 --json | jq -c '[.address, .revision, .manufacturer, .device_type]')"
	same "$(hart-line tty 2)" "/dev/$(hartctl list --json | jq -r '.[] | select(.label == "PT-1") | .port')"

	# The recording has only command 0, so the driver has given its polls up. A new setting restarts them.
	# They have the 7 preambles that the sensor asks for. The command 0 that follows them has 20.
	hartmon --frames --json PT-1 >"$work/frames" &
	eventually test -s "$work/frames"
	hartctl config set PT-1 scan-command=2 --timeout 0.1
	eventually has "$work/frames" '"preambles":7,"frame":"829a8921633f02'
	kill $!

	fails 1 'another program is using it' hartattach "$(hart-line tty 2)"
	kill -KILL "$(cat /run/hart/line2.pid)"
	eventually gone "$device"
}

mistakes() {
	local tty

	tty=$(hart-line tty 2)
	fails 1 'not a serial port' hartattach /dev/null
	fails 2 'retries: 12 is outside 0 to 11' hartattach --retries 12 "$tty"
	fails 2 'is not one of' hartattach --keying magic "$tty"
	fails 1 'no such RS-485 mode' hartattach --keying rs485 "$tty"
	same '[]' "$(hartctl list --json | jq -c 'map(select(.port | startswith("tty")))')"
}

pv_of() {
	hartctl read "$1" --timeout 40 --json | jq .pv.value
}

multidrop_on_a_usb_modem() {
	hart-line attach 1 --label usb --last-address 3
	same 2 "$(pv_of usb@2)"
	same 1 "$(pv_of usb@1)"
	same SECOND "$(hartctl info usb@2 --timeout 40 --json | jq -r .tag)"
	same 3 "$(pv_of "$(hartctl find usb 'Far beyond the search')")"
	same 1 "$(pv_of "$(hartctl find usb first)")"
	same 3 "$(hartctl list --json | jq '.[] | select(.label == "usb") | .devices | length')"
	fails 1 'no device answers to that tag' hartctl find usb NOBODY
	plant_is line1 collisions 0
	plant_is line1 violations 0
}

unplugging_it_in_use() {
	local device

	device=/dev/$(hartctl list --json | jq -r '.[] | select(.label == "usb") | .device')
	hartmon --frames usb >"$work/usb-frames" 2>&1 &
	eventually test -s "$work/usb-frames"
	echo 0 >"$(echo /sys/bus/usb/devices/*-1/authorized)"
	eventually gone "$device"
	eventually grep -q 'the modem has gone' /run/hart/line1.log
	eventually has "$work/usb-frames" 'has been removed'

	echo 1 >"$(echo /sys/bus/usb/devices/*-1/authorized)"
	hart-line attach 1 --label usb
	same 1 "$(pv_of usb@1)"
	hart-line detach 1
}

a_pty() {
	local simulator

	mkdir /tmp/pty
	printf '[line 0]\nport = pty\nsole-master = yes\n[device line0.0]\npv = 7\n' >/tmp/pty.plant
	hartsim --dir /tmp/pty /tmp/pty.plant &
	simulator=$!
	eventually test -S /tmp/pty/control
	hartattach --sole-master /tmp/pty/line0 >/tmp/pty/device &
	eventually test -s /tmp/pty/device
	same 7 "$(pv_of "$(cat /tmp/pty/device)")"

	kill $simulator
	wait $!
	gone "$(cat /tmp/pty/device)"
}

run_tests the_real_sensor_is_identified mistakes multidrop_on_a_usb_modem unplugging_it_in_use a_pty
