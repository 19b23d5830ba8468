#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The programs on flow.plant's RS-485 lines. $1 is the line: buerkert, brooks, short or multiplexer.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

UNTRIED='not tried on an instrument'

# channel_of LINE [OPTION...]: print the line's channel, after attaching it if need be. The lines'
# tests run side by side, so a line that is attached again may get another number.
#
# Polling without rest would take the guest's whole time. The wait for a reply outlasts the plant's
# slack-ms, and a search would spend that long on each empty address.
channel_of() {
	basename "$(hart-line channel "$@" --period 200 --reply-timeout 2000 --last-address 0)"
}

reads() {
	same "$2" "$(hartctl read "$1" --json | jq .pv.value)"
}

has_tags() {
	same "$2" "$(hartctl list --json |
		jq -r ".[] | select(.device == \"$1\") | [.devices[] | select(.online) | .tag] | sort | join(\" \")")"
}

# On Arm these come from the device tree.
the_line_has_its_speed_and_parity() {
	hartctl config get "$channel" >"$work/out"
	has "$work/out" 'baud = 9600'
	has "$work/out" 'parity = none'
	has "$work/out" 'reply-timeout = 2000 ms'
}

the_device_tree_lists_a_tag() {
	[ -e /sys/firmware/devicetree ] || skip "this guest has no device tree"
	same FIC-1 "$(hartctl config get "$channel" tags)"
}

list_info_set_and_backup() {
	eventually has_tags "$channel" FIC-1
	same '120 238' "$(hartctl info FIC-1 --json | jq -r '"\(.manufacturer) \(.device_type)"')"
	hartctl set FIC-1 descriptor=ARGON
	hartctl backup FIC-1 "$work/backup.ini"
	has "$work/backup.ini" 'descriptor = ARGON'
}

a_set_point_needs_consent_and_sense() {
	fails 1 "may move the process (taken from manuals and open code, and $UNTRIED)" \
		hartctl send FIC-1 set-flow percent=50 </dev/null
	fails 2 'percent: must be a number' hartctl send FIC-1 set-flow percent=nan --yes
	fails 2 'percent: must be at most 100' hartctl send FIC-1 set-flow percent=500 --yes
	fails 2 'not a command of this kind of device' hartctl send FIC-1 read-full-scale
	plant_is line0.0 'heard[146]' 0
	plant_is line0.0 'heard[152]' 0
}

a_set_point_is_reported_as_the_device_took_it() {
	plant set line0.0 highest-set-point 80
	fails 1 'the device holds percent 80, and not 90' hartctl send FIC-1 set-flow percent=90 --yes
	has "$work/stdout" "$UNTRIED"
	fails 1 "$channel" hartctl send FIC-1 set-flow-unconfirmed percent=12,5 --yes
	plant_is line0.0 'heard[152]' 1
	eventually reads FIC-1 12.5
}

two_at_address_0_are_found_by_tag() {
	hartctl find "$channel" 20902001
	eventually reads 20902002 0
	eventually has_tags "$channel" '20902001 20902002'
	fails 1 'it has 2 devices' hartctl send "$channel" set-flow percent=50 --yes
}

each_takes_its_own_set_point() {
	# 50 % of 2000 ml/min, and 125 of 500.
	same 1000 "$(hartctl send 20902002 set-flow percent=50 --yes --json | jq .fields.flow)"
	same 25 "$(hartctl send 20902001 set-flow flow=125 --yes --json | jq .fields.percent)"
	eventually reads 20902001 125
	eventually reads 20902002 1000
	hartctl send 20902002 write-flow-unit reference=0 unit=L/min --yes
	same 2 "$(hartctl send 20902002 read-full-scale --json | jq .fields.full_scale)"
}

they_are_saved_and_found_again() {
	mkdir -p /etc/hart
	hartctl config dump /etc/hart/channels.ini
	hart-line detach 1
	channel=$(channel_of 1)
	eventually has_tags "$channel" '20902001 20902002'
	plant_is line1.0 'heard[236]' 1
}

hartmon_logs_values_and_alarms() {
	eventually reads 20902001 125
	hartmon --csv --count 1 20902001 >"$work/out"
	has "$work/out" ,125,
	plant set line1.0 status 0x80
	alarm_comes 20902001 malfunction
}

# Only the list is read, because hartctl would itself look for a tag that it is given as a name.
hartattach_adds_a_tag_to_the_saved_ones() {
	channel=$(channel_of 1)
	hartctl config set "$channel" tags=20902001
	hartctl config dump /etc/hart/channels.ini
	hart-line detach 1
	channel=$(channel_of 1 --tag 20902002)
	eventually has_tags "$channel" '20902001 20902002'
}

# Both frames are printed in Buerkert's manual.
short_frames_as_in_the_manual() {
	eventually reads "$channel" 0
	hartmon --frames "$channel" >"$work/frames" &
	eventually test -s "$work/frames"
	hartctl send "$channel" set-flow percent=50 --yes
	eventually has "$work/frames" 068092070000014248000018
	kill $!
	has "$work/frames" 0280920501424800001e
	eventually reads "$channel" 50
}

# The 8250 driver's own level is 8.
a_16550_passes_each_byte_on_while_attached() {
	local trigger

	trigger=/sys/class/tty/$(basename "$(hart-line tty 2)")/rx_trig_bytes
	file_is "$trigger" 1
	hart-line detach 2
	file_is "$trigger" 8
}

a_device_with_few_commands_has_an_identity() {
	same '120 null' "$(hartctl info "$channel" --json | jq -r '"\(.manufacturer) \(.tag)"')"
}

a_device_behind_a_multiplexer() {
	same 21.5 "$(hartctl send "$channel@21a0000001" read-pv --json | jq .fields.pv)"
	plant set line3.0 forwards-delayed yes
	plant set line3.1 pv 30
	eventually reads "$channel@21a0000001" 30
	hartctl send "$channel@21a0000001" write-final-assembly final_assembly=7
	plant_is line3.1 final-assembly 7
	plant_is line3.1 'heard[19]' 1
}

case $1 in
buerkert)
	channel=$(channel_of 0)
	run_tests the_line_has_its_speed_and_parity the_device_tree_lists_a_tag \
		list_info_set_and_backup a_set_point_needs_consent_and_sense \
		a_set_point_is_reported_as_the_device_took_it
	;;
brooks)
	channel=$(channel_of 1)
	run_tests two_at_address_0_are_found_by_tag each_takes_its_own_set_point \
		they_are_saved_and_found_again hartmon_logs_values_and_alarms \
		hartattach_adds_a_tag_to_the_saved_ones
	;;
short)
	channel=$(channel_of 2)
	run_tests short_frames_as_in_the_manual a_device_with_few_commands_has_an_identity \
		a_16550_passes_each_byte_on_while_attached
	;;
multiplexer)
	channel=$(channel_of 3)
	run_tests a_device_behind_a_multiplexer
	;;
*)
	echo "usage: test-flow.sh buerkert|brooks|short|multiplexer" >&2
	exit 2
	;;
esac
