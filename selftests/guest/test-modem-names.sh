#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# How a modem finds its section of channels.ini, without udev, on modem.plant. The guest must be a
# bare one, and have three more USB adapters: sockets 5 and 6 have the serial number TWIN, and
# socket 7 has "A 1/]".

# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

settings=/etc/hart/channels.ini
mkdir -p /etc/hart

port_in() {
	basename /sys/bus/usb/devices/*-"$1":1.0/ttyUSB*
}

# attach SOCKET [OPTION...]: the channel's path goes into $work/device, and hartattach's words into log.
attach() {
	eventually test -e /sys/bus/usb/devices/*-"$1":1.0/ttyUSB*/tty
	forget "$work/device"
	port=$(port_in "$1")
	shift
	hartattach "$@" "/dev/$port" >"$work/device" 2>"$work/log" &
	eventually test -s "$work/device"
	device=$(cat "$work/device")
}

detach() {
	kill $!
	wait $!
}

saved_name() {
	hartctl config get "$device" | sed -n '$!s/^\[\(usb.*\)\]$/\1/p'
}

setting_is() {
	same "$2" "$(hartctl config get "$device" "$1")"
}

a_modem_is_known_by_its_serial_number() {
	attach 7
	same usb/0403:6001/A_1__ "$(saved_name)"
	detach
}

two_with_one_serial_number_are_known_by_their_sockets() {
	local controller

	controller=$(basename "$(dirname "$(readlink -f /sys/bus/usb/devices/usb1)")")
	printf '[usb/0403:6001/TWIN]\nretries = 1\n[usb/%s/6]\nlabel = six\n' "$controller" >$settings
	fails 1 'fits another adapter too' hartattach "/dev/$(port_in 5)"
	attach 6
	same "usb/$controller/6" "$(saved_name)"
	setting_is label six
	detach
}

a_ports_own_name_gives_way_to_a_lasting_one() {
	printf '[%s]\nlabel = old\n' "$(port_in 7)" >$settings
	attach 7
	setting_is label old
	printf '[USB/0403:6001/a_1__]\nlabel = new\n' >>$settings
	hartctl config apply $settings "$device"
	setting_is label new
	detach
}

a_link_of_any_length_is_a_section() {
	local link=/dev/serial/by-id/usb-Some_Maker_GmbH_USB_HART_Modem_with_Loop_Supply_A50285BI-if00-port0

	mkdir -p ${link%/*}
	ln -s "../../$(port_in 7)" $link
	printf '[%s]\nsecondary-master = yes\nretries = 5\n' $link >$settings
	fails 1 'no such channel' hartctl config apply $settings
	attach 7 --retries 6
	setting_is secondary-master yes
	hartctl config apply --at-boot $settings "$device"
	setting_is retries 6
	hartctl config apply $settings "$device"
	setting_is retries 5
	detach
	attach 7 --primary
	setting_is secondary-master no
	detach
}

a_modem_whose_section_is_wrong_stays_off_the_loop() {
	local key

	for key in 'secondry-master = yes' 'powerdown = yes'; do
		printf '[%s]\n%s\n' "$(port_in 7)" "$key" >$settings
		fails 1 "${key%% *}" hartattach "/dev/$(port_in 7)"
	done
	attach 6
	detach
	rm $settings
}

an_ftdi_adapter_gets_1_ms_batches_while_attached() {
	local timer before

	timer=/sys/bus/usb-serial/devices/$(port_in 7)/latency_timer
	before=$(cat "$timer")
	test "$before" != 1
	attach 7
	file_is "$timer" 1
	detach
	file_is "$timer" "$before"
}

# A signal that is ignored is never queued, so the hang-up is dealt with once kill returns.
nohup_keeps_the_channel() {
	trap '' HUP
	attach 7
	kill -HUP $!
	grep -E '^ShdPnd:.0+$' /proc/$!/status
	hartctl suspend "$device"
	detach
}

run_tests a_modem_is_known_by_its_serial_number two_with_one_serial_number_are_known_by_their_sockets \
	a_ports_own_name_gives_way_to_a_lasting_one a_link_of_any_length_is_a_section \
	a_modem_whose_section_is_wrong_stays_off_the_loop \
	an_ftdi_adapter_gets_1_ms_batches_while_attached nohup_keeps_the_channel
