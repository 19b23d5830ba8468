#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The programs, on the channel that libhart's example serves. $1 is the checkout.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

top=$1

start_example() {
	forget "$work/path"
	transmitter >"$work/path" &
	echo $! >"$work/pid"
	eventually grep -q /dev/hart "$work/path"
}

it_is_listed_and_read() {
	local device

	device=$(channel_of DEMO)
	same "/dev/$device" "$(cat "$work/path")"
	same "$device - example example-0 - 0 online - DEMO" "$(hartctl list | grep example | xargs)"
	same '3fff000001 7 Made-up transmitter 100 degC null' "$(hartctl info EXAMPLE-0 --json |
		jq -r '"\(.address) \(.revision) \(.long_tag) \(.range.upper) \(.range.unit) \(.channels)"')"
	hartctl read example-0@0 --json | jq -e '.pv.value >= 20 and .pv.value <= 50 and
		.pv.quality == "good" and (.current.value - 4 - 0.16 * .pv.value | fabs) < 0.001'
	hartmon --csv --count 1 DEMO | grep degC
	fails 1 'another channel has this name' transmitter
}

it_is_set_saved_and_restored() {
	hartctl backup DEMO "$work/backup"
	has "$work/backup" 'upper = 100'
	hartctl set example-0 --yes tag=OTHER upper=200 damping=2s
	same 200 "$(hartctl info OTHER --json | jq .range.upper)"
	fails 1 'selection' hartctl send OTHER --yes write-range unit=degF upper=1 lower=0
	hartctl restore OTHER "$work/backup" --yes
	hartctl diff example-0 "$work/backup"
}

its_port_is_its_lasting_name() {
	hartctl config set example-0 label=MADE-UP scan-period=2s
	hartctl config dump "$work/channels.ini"
	sed -n '/^\[example-0\]$/,/^$/p' "$work/channels.ini" >"$work/section"
	has "$work/section" 'label = MADE-UP'
	hartctl config set example-0 label= scan-period=1s
	hartgw --check | grep -F 'Device               : "example-0"'
	hartctl config apply "$work/section"
	same '2000 ms' "$(hartctl config get MADE-UP scan-period)"
}

udev_names_it() {
	command -v udevadm >/dev/null || skip "this guest has no udev"
	mkdir -p /run/udev/rules.d
	cp "$top"/tools/system/*.rules /run/udev/rules.d
	udevadm test "/sys/class/hart/$(channel_of DEMO)" 2>/dev/null >"$work/udev"
	grep -E '/dev/hart/by-path/example-0( |$)' "$work/udev"
	lacks "$work/udev" channel0
}

an_absent_device_gets_no_advice_about_loops() {
	fails 1 'can be reached through this channel' hartctl raw example-0 0281000083
	lacks "$work/stderr" power
}

a_new_start_gets_the_saved_settings() {
	kill "$(cat "$work/pid")"
	eventually fails 1 'no such' hartctl info example-0
	start_example
	hartctl config apply --at-boot "$work/channels.ini" "$(cat "$work/path")"
	same '2000 ms' "$(hartctl config get MADE-UP scan-period)"
}

trap 'kill "$(cat "$work/pid")"' EXIT
start_example
run_tests it_is_listed_and_read it_is_set_saved_and_restored its_port_is_its_lasting_name udev_names_it \
	an_absent_device_gets_no_advice_about_loops a_new_start_gets_the_saved_settings
