#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A technician's day, on hart24 and the modem of default.plant. $1 is the checkout.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

page=$1/Documentation/commissioning.rst

# answers N: what the page types after the questions of its Nth command. A question ends in "]".
answers() {
	sed -n 's/^  //p' "$page" | awk -v n="$1" '/^\$ / { count++; next } count == n && sub(/.*\] ?/, "")'
}

# Each "$" line of the page is run, and each line under it must be in what that prints.
the_walk_through() {
	[ -e "$page" ] || skip "this guest does not see the manual"
	cd "$work"
	count=0
	sed -n 's/^  //p' "$page" | while read -r line; do
		case $line in
		'$ '*)
			count=$((count + 1))
			answers $count | sh -c "${line#??}" >out 2>&1 || same "$line" "$(cat out)"
			;;
		*) tr -s ' ' <out | grep -qF -- "$(echo "${line%]*}" | tr -s ' ')" || same "$line" "$(cat out)" ;;
		esac
	done
	plant_is 0.4.0 fixed-current 0
}

a_loop_test_that_is_interrupted() {
	for signal in TERM USR1; do
		hartctl loop-test hart24 18 --hold 600 --yes 2>"$work/log" &
		eventually plant_is 0.4.0 fixed-current 18
		kill -$signal $!
		wait $! && return 1
		plant_is 0.4.0 fixed-current 0
		grep -q interrupted "$work/log"
	done
}

swapping_an_instrument() {
	plant set line0.0 message '"A" ; B # C'
	hartctl backup TT-200 "$work/old.ini"
	hartctl diff hart26 "$work/old.ini"

	plant set line0.0 tag SPARE
	plant set line0.0 message NEW
	plant set line0.0 range-high 50
	fails 1 '' sh -c "hartctl diff hart26 $work/old.ini --json && exit; echo >&2; exit 1"
	same 'tag message upper' "$(jq -r 'map(.setting) | join(" ")' "$work/stdout")"
	plant set line0.0 heard 0
	hartctl restore hart26 "$work/old.ini" --yes
	plant get line0.0 message | grep -qx '"A" ; B # C *'
	plant_is line0.0 range-high 200
	plant_is line0.0 'heard[22]' 0

	fails 1 'device type' hartctl restore hart0 "$work/old.ini" --yes
	cp "$work/old.ini" "$work/kept.ini"
	fails 1 'the output is off' hartctl backup hart3 "$work/old.ini" --timeout 0.1
	cmp "$work/old.ini" "$work/kept.ini"
}

burst_and_capture() {
	hartctl burst hart26 on read-pv
	eventually plant_is line0.0 bursting yes
	hartctl burst hart26 off
	eventually plant_is line0.0 bursting no
	fails 1 'no such setting' hartctl burst hart4 on

	hartmon --pcap "$work/loop.pcap" --count 10 --timeout 30 hart26
	need_tshark
	tshark -n -r "$work/loop.pcap" -o ip.check_checksum:TRUE -T fields -e hart_ip.pt.command \
		-e _ws.malformed -e ip.checksum.status >"$work/fields"
	same 10 "$(grep -c '^[0-9][0-9]*		1$' "$work/fields")"
}

plant set line0 slack-ms 150
run_tests the_walk_through a_loop_test_that_is_interrupted swapping_an_instrument burst_and_capture
