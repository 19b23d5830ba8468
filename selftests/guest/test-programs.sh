#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# hartctl and hartmon, as a user and as a script would call them, on of4ih.plant.
# $1 is a table of recorded frames on the host, if there is one.

# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

capture=${1-}
trace=/sys/kernel/tracing

list() {
	same '["hart3","1769sc-of4ih",3,"powered-down"]' \
		"$(hartctl list --json | jq -c '.[3] | [.device, .model, .channel, .state]')"
	same 4 "$(hartctl --json list | jq length)"
	hartctl list | grep -q '^hart3 .* powered-down  *off'
}

info_waits_for_the_search() {
	same '["TC-100","OVEN SETPOINT","3e020c7737",5,"2024-03-15"]' \
		"$(hartctl info /dev/hart0 --json | jq -c '[.tag, .descriptor, .address, .revision, .date]')"
	hartctl info hart0 | grep -q '^range  *0 to 400 degC$'
}

set_output() {
	local value

	for value in 12 12.0mA '12,0 MA' 12000uA 50%; do
		plant set 0.0 history clear
		same 'hart1: 12.000 mA' "$(hartctl set-output hart1 "$value")"
		eventually plant_is 0.0 'current[1]' 12000
		hartctl set-output hart1 off
		plant_is 0.0 'history[1]' '0 12000 0'
	done
	fails 1 'outside its range of 4 to 20 mA' hartctl set-output hart1 21
	fails 2 'is not mA' hartctl set-output hart1 5V
	fails 2 'thousands or decimals' hartctl set-output hart1 12,000 uA
	plant_is 0.0 'current[1]' 0
}

variables_are() {
	same "$1" "$(hartctl read hart1 --json | jq -c '[(.pv, .sv | {value, unit}), has("qv")]')"
}

# The card repeats what it last polled, so the PV follows the output only with its next poll.
read_values() {
	hartctl set-output hart1 8
	eventually variables_are '[{"value":25,"unit":"%"},{"value":4.2,"unit":"bar"},false]'
	hartctl read hart1 | grep -q '^tv  *31.5 degC  *good'
}

pv_is_null() {
	same null "$(hartctl read hart1 --json | jq .pv.value)"
}

not_a_number_is_null() {
	plant set 0.0.1 pv nan
	eventually pv_is_null
	hartctl read hart1 | grep -q '^pv  *unavailable'
	plant set 0.0.1 pv loop
}

raw() {
	same 86be020c7737230b00002044160000c3160000f9 \
		"$(hartctl raw hart0 82BE020C773723092044160000C3160000FF)"
	same 86be020c7737 "$(hartctl raw hart0 ff ff 0x82 be 02 0c 77 37 01 00 73 --json | jq -r '.reply[:12]')"
	fails 1 'incomplete' hartctl raw hart0 82 95 02 0D 91 43 00 01 CB
	fails 1 'check byte' hartctl raw hart0 82BE020C7737010072
	fails 1 'start with 82' hartctl raw hart0 0280000082
	fails 2 'odd number' hartctl raw hart0 82B
}

wrong_usage() {
	fails 2 'no command' hartctl
	fails 2 'unknown command' hartctl frobnicate
	fails 2 'usage: hartctl info DEV' hartctl info
	fails 2 '--count' hartmon --count none
	fails 1 'no such channel' hartctl read hart99
	fails 1 'not a HART channel' hartctl read /dev/null
	fails 1 'the output is off' hartctl read hart2 --timeout 0.2
	fails 1 'cannot write' sh -c 'hartctl list >/dev/full'
}

stale_values_are_a_failure() {
	plant set 0.0.1 fault garbled
	eventually file_is /sys/class/hart/hart1/state device-lost
	fails 1 "check the loop's power" hartctl read hart1 --json
	same stale "$(jq -r .pv.quality /tmp/stdout)"
}

a_devices_text_stays_text() {
	plant set 0.0.1 descriptor 'A"B\C'
	plant set 0.0.1 fault none
	eventually file_is /sys/class/hart/hart1/state online
	same 'A"B\C' "$(hartctl info hart1 --json | jq -r .descriptor)"
}

monitor() {
	hartctl set-output hart3 20
	eventually sh -c 'hartmon --active --timeout 0 | grep -q "hart3 over-range raised, 20.000 mA"'

	# The dump's line shows that hartmon is listening.
	hartmon --json --active --count 2 --timeout 60 hart3 >/tmp/events &
	eventually test -s /tmp/events
	hartctl set-output hart3 10
	wait $!
	same '["hart3","over-range",true,20000] ["hart3","over-range",false,10000]' \
		"$(jq -c '[.device, .kind, .raised, .value]' /tmp/events | tr '\n' ' ' | sed 's/ $//')"
	fails 1 'timed out' hartmon --count 1 --timeout 0.1 hart3
}

tracepoints() {
	echo 1 >$trace/events/hart/enable
	hartctl raw hart0 82BE020C7737010073
	eventually grep -q 'hart_packet: .* channel=3 packet=4' $trace/trace
	echo 0 >$trace/events/hart/enable
	cp $trace/trace /tmp/trace
	grep -q 'hart_frame: hart0 tx 82be020c7737010073' /tmp/trace
	grep -q 'hart_frame: hart0 rx 86be020c773701' /tmp/trace
	grep -q 'hart_page: .* command=01 length=11 host=0001' /tmp/trace
	grep -q 'hart_handle: hart0 handle=[0-9]* finish result=1' /tmp/trace
}

# The values are those that tshark reads from the capture.
a_recorded_device() {
	[ -n "$capture" ] || skip "no capture"
	plant set 0.0.3 replay "$capture"
	plant set 0.0.3 present yes
	eventually file_is /sys/class/hart/hart3/state online

	same '["264e0000d2",7,9806]' \
		"$(hartctl info hart3 --json | jq -c '[.address, .revision, .device_type]')"
	same '[0,"none",32.5,"degC",32,"degC",208]' \
		"$(hartctl read hart3 --json | jq -c '[(.pv, .tv, .qv | .value, .unit), .device_status]')"
	# Command 20 gives "wihartgw".
	same "86264e0000d2142200d07769686172746777$(printf '%048d' 0)db" \
		"$(hartctl raw hart3 82264e0000d214002c)"
}

an_output_is_off_only_when_its_card_says_so() {
	hartctl set-output hart1 12
	plant set 0.0 fault deaf
	fails 1 hart1 hartctl set-output hart1 off
	same '{"on":false,"unconfirmed":true}' "$(hartctl status hart1 --json | jq -c '.output | {on, unconfirmed}')"
	hartctl list | grep -q '^hart1 .*may be live'
	fails 1 hart1 hartctl config set hart1 powerdown=yes
	plant set 0.0 fault none
	hartctl config set hart1 powerdown=yes
	hartctl list | grep -q '^hart1 .* off '
}

run_tests list info_waits_for_the_search set_output read_values not_a_number_is_null raw \
	wrong_usage stale_values_are_a_failure a_devices_text_stays_text monitor tracepoints \
	a_recorded_device an_output_is_off_only_when_its_card_says_so
