#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The released sysfs attributes and JSON keys, on default.plant. $1 is the checkout.
# Add a line for anything new. Never change or remove one.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

export LC_ALL=C
abi=$1/Documentation/ABI

# has FILE: each row of the input is keys, a bar and words. FILE has each "key word" as a line.
has() {
	awk -F '|' '{
		split($1, keys, " ")
		split($2, words, " ")
		for (k in keys)
			for (w in words)
				print keys[k], words[w]
	}' >"$work/released"
	test -s "$work/released"
	same '' "$(awk 'FILENAME == ARGV[1] { now[$0]; next } !($0 in now)' "$1" "$work/released")"
}

# The first channel of each card, and the modem. What the driver core and IIO add is left out.
attributes() {
	cd /sys/class/hart
	for pair in of4ih:hart0 if4ih:hart4 ie8h:hart8 oe8h:hart16 ib-il:hart24 modem:hart26; do
		set -- "${pair#*:}"
		printf "${pair%:*} %s\n" "$1"/* "$1"/iio/* "$1"/iio/events/* "$1"/iio/scan_elements/*
	done | sed -E 's| hart[0-9]+/| |; s/(current|voltage)[0-9]/\1Y/' |
		grep -vE '[ /](\*|dev|device|power|subsystem|uevent|of_node|waiting_for_supplier)$' |
		grep -vE '/(buffer0?|events|scan_elements|current_timestamp_clock)$' | sort -u
}

sysfs_attributes() {
	attributes >"$work/attributes"
	has "$work/attributes" <<-'END'
		of4ih if4ih ie8h oe8h ib-il modem | model channel label state
		of4ih if4ih ie8h oe8h ib-il | rack slot iio iio/name
		modem | port
	END
	sed -n 's| iio/out_current| |p' "$work/attributes" >"$work/outputs"
	has "$work/outputs" <<-'END'
		of4ih oe8h | Y_raw Y_raw_available Y_scale Y_offset Y_powerdown Y_label
		of4ih oe8h | Y_range _range_available Y_format _format_available
	END
	sed -nE 's# iio/(events/|scan_elements/)?in_(current|voltage|timestamp)#:\2 \1#p; t; s| iio/|:card |p' \
		"$work/attributes" >"$work/inputs"
	sed 's/^inputs/if4ih:current if4ih:voltage ie8h:current ib-il:current/' <<-'END' | has "$work/inputs"
		inputs | Y_raw Y_scale Y_offset Y_label Y_range _range_available Y_format _format_available
		inputs | events/Y_thresh_rising_en events/Y_thresh_rising_value events/Y_thresh_rising_hysteresis
		inputs | events/Y_thresh_falling_en events/Y_thresh_falling_value events/Y_thresh_falling_hysteresis
		inputs | scan_elements/Y_en scan_elements/Y_index scan_elements/Y_type
		ie8h:current | Y_input
		if4ih:current if4ih:voltage ie8h:current | Y_filter_low_pass_3db_frequency
		if4ih:current if4ih:voltage ie8h:current | _filter_low_pass_3db_frequency_available
		if4ih:timestamp ie8h:timestamp ib-il:timestamp | scan_elements/_en
		if4ih:card ie8h:card ib-il:card | sampling_frequency
		ib-il:card | oversampling_ratio oversampling_ratio_available
	END
}

uevents() {
	cd /sys/class/hart
	hartctl config set hart26 label=pinned
	grep '' hart0/uevent hart0/device/uevent hart26/uevent | sed 's|/uevent:| |; s/=.*//' >"$work/uevents"
	hartctl config set hart26 label=
	has "$work/uevents" <<-'END'
		hart0 | HART_MODEL HART_RACK HART_SLOT HART_CHANNEL
		hart0/device | MODALIAS
		hart26 | HART_MODEL HART_PORT HART_CHANNEL HART_LABEL
	END
}

the_abi_pages_list_what_there_is() {
	[ -e "$abi" ] || skip "this guest does not see the manual"
	# This plant has no voltage output. One has the same attributes as a current output.
	sed -n 's|/out_voltage|/out_current|; s|^What:.*/iio:deviceX/|iio/|p; s|^What:.*/hartN/||p' "$abi"/* |
		sort -u >"$work/documented"
	attributes | cut -d ' ' -f 2 | sort -u | diff "$work/documented" -
}

# json NAME COMMAND...: in the background, since most of them wait for a loop.
json() {
	local name=$1
	shift

	"$@" --json >"$work/json/$name" 2>"$work/$name.log" </dev/null &
}

# online COMMAND DEV OPERAND...: hartctl, once the driver has described DEV's field device.
online() {
	hartctl info "$2" --timeout 40 >/dev/null
	hartctl "$@" --timeout 40
}

has_output() {
	test -s "$work/json/$1"
}

attach_a_pty() {
	local simulator

	printf '[line 0]\nport = pty\n' >"$work/pty.plant"
	hartsim --dir "$work" "$work/pty.plant" &
	simulator=$!
	eventually test -S "$work/control"
	hartattach --json "$work/line0" >"$work/json/attach" 2>/dev/null &
	eventually has_output attach
	kill $simulator
	wait
}

run_the_programs() {
	printf '[settings]\ntag = OTHER\n' >"$work/backup.ini"
	json diff online diff hart8 "$work/backup.ini"
	json info hartctl info hart26 --timeout 40
	json read online read hart26
	json frames hartmon --frames --count 1 --timeout 40 hart26
	json send online send hart4 read-pv
	json raw online raw hart0 82be020c7737000072
	json find online find hart24 AT-140
	json scan online scan hart24 0
	json loop-test online loop-test hart9 12 --hold 0 --yes
	json object online object hart8 0x66
	json set-output hartctl set-output hart3 off
	json resume hartctl resume hart5
	json get hartctl config get hart0 Fault_Mode
	json config hartctl config get hart26
	json commands hartctl commands read-pv
	json units hartctl commands units
	# Command 1's reply with a byte too many, and with one too few.
	json decode hartctl decode 0680010800002042c80000ab8e
	json short hartctl decode 0680010600002042c8002b
	json alarm hartmon --active --count 1 --timeout 40 hart7
	attach_a_pty &
	wait
	json list hartctl list
	json status hartctl status hart26
	wait
}

json_keys() {
	mkdir "$work/json"
	plant set line0 slack-ms 150
	plant set 0.1.1 status 0x80
	json device-alarm hartmon --active --count 1 --timeout 40 hart5
	run_the_programs
	plant set 0.1.1 status 0

	cd "$work/json"
	# An array's elements count as the array itself, and a modem's port stands for any section.
	jq -r 'input_filename as $name | paths as $path |
		"\($name) \($path | map(strings) | join(".")):\(getpath($path) | type)"' ./* |
		sed 's|^\./||; s/^config .*\./config PORT./' >"$work/keys"
	sed 's/^channel/list info status set-output resume loop-test/' <<-'END' | has "$work/keys"
		channel | device:string label:string model:string channel:number state:string alarms:array
		list set-output resume | rack:string slot:number
		list info status | port:string
		list set-output | output.on:boolean output.value:number output.unit:string
		list loop-test | input.value:number input.unit:string
		list | tag:string alarms:string devices:array devices.address:string devices.tag:string
		list | devices.poll_address:number devices.online:boolean
		info | tag:string long_tag:string descriptor:string message:string date:string
		info | address:string poll_address:number revision:number manufacturer:number
		info | device_type:number device_id:number device_revision:number preambles:number
		info | software_revision:number hardware_revision:number final_assembly:number
		info | range.lower:number range.upper:number range.unit:string range.unit_code:number
		info | quality:string age_ms:number
		read | device:string pv.value:number pv.unit:string pv.unit_code:number pv.quality:string
		read | pv.age_ms:number sv.value:number current.value:number
		read status | device_status:number health:string
		status | card_error:number card_status:number counters.requests:number
		status | counters.card-samples-lost:number
		send decode | kind:string master:string command:number name:string response_code:number
		send decode | response:string outcome:string device_status:number status:array
		send decode | fields.pv:number fields.pv_unit:string fields.pv_unit_code:number
		send find scan | device:string address:string
		decode | poll_address:number rest:string
		short | incomplete:boolean
		raw | device:string reply:string
		scan | poll_address:number revision:number tag:string
		loop-test | fixed:number
		object | device:string data:string
		diff | setting:string file:string device:string
		get | fault-mode:string
		config | PORT.label:string PORT.scan-period:string
		commands | command:number name:string summary:string effect:string request:string reply:string
		units | unit_code:number unit:string
		alarm device-alarm frames | sequence:number time:string
		alarm device-alarm | device:string label:string kind:string raised:boolean value:number
		alarm | dump:boolean
		device-alarm | address:string
		frames | sent:boolean damaged:boolean preambles:number frame:string
		attach | device:string path:string
		list loop-test | input.quality:string
		list | diagnosis:string
		send read | tag:string
		loop-test | address:string
		read | state:string time:string
	END
}

csv_columns() {
	same time,device,tag,variable,value,unit,quality,age_ms \
		"$(hartmon --csv --count 1 hart0 | sed -n 1p | cut -d , -f 1-8)"
}

run_tests sysfs_attributes uevents the_abi_pages_list_what_there_is json_keys csv_columns
