#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# hartctl set, on line 12 of habits.plant. With "trim", the trims and the words, on line 13.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

# writes COMMAND...: how often the device of line 12 has heard each, since "heard" was cleared.
writes() {
	for command; do
		plant get line12.0 "heard[$command]"
	done | xargs
}

a_tag_alone_keeps_the_descriptor_and_asks_nothing() {
	dev=$(channel_of SET-ME)
	date=$(plant get line12.0 date)
	plant set line12.0 heard 0
	hartctl set "$dev" tag=tt-9 damping=0 </dev/null >"$work/out"
	grep -q '^tag  *SET-ME -> TT-9$' "$work/out"
	grep -q '^damping  *0 s (unchanged)$' "$work/out"
	has "$work/out" 'written and read back: tag'
	same '1 0' "$(writes 18 34)"
	plant get line12.0 descriptor | grep -qx 'AS FOUND *'
	plant_is line12.0 date "$date"

	hartctl set TT-9 tag=TT-9 | grep -qx 'nothing to write'
	same 1 "$(writes 18)"
}

# 212 degF is 100 degC, and 0 degC is 32 degF.
words_and_units() {
	hartctl set TT-9 upper=212 degF 'transfer-function=Square Root' damping=1500ms --yes --json >"$work/out"
	same '[["upper","200","100",null],["damping","0","1.5",null],["transfer-function","0","1","square root"]]' \
		"$(jq -c '.settings | map([.setting, .old, .now, .now_name])' "$work/out")"
	plant_is line12.0 range-high 100
	plant_is line12.0 range-low 0

	hartctl set TT-9 range-unit=degF --yes
	plant_is line12.0 range-high 212
	plant_is line12.0 range-low 32
}

what_is_refused_changes_nothing() {
	plant set line12.0 heard 0
	fails 1 'not changed; --yes' hartctl set TT-9 message=NO upper=50 </dev/null
	fails 1 "beyond the sensor's limits, -1000 to 1000 degF" hartctl set TT-9 message=NO upper=1001 --yes
	fails 1 'would both be 32' hartctl set TT-9 upper=32 --yes
	fails 2 'cannot be converted' hartctl set TT-9 upper=2bar --yes
	fails 2 'so give lower too' hartctl set TT-9 range-unit=bar upper=2 --yes
	same '0 0' "$(writes 17 35)"
}

a_failure_says_which_writes_were_made() {
	plant set line12.0 refuses 34:7
	fails 1 'write-protected' hartctl set TT-9 final-assembly=77 damping=3 transfer-function=linear --yes
	plant set line12.0 refuses none
	same 'written and read back: final-assembly|failed: damping|not tried: transfer-function' \
		"$(tail -n 3 "$work/stdout" | paste -sd '|')"
	same 0 "$(writes 47)"
}

a_value_that_the_device_keeps_is_no_rounding() {
	plant set line12.0 round-to 1.5
	fails 1 'damping reads back as 1.5 s' hartctl set TT-9 damping=2
	has "$work/stdout" 'failed: damping'
	plant set line12.0 round-to 0
}

a_channel_with_several_devices_names_none() {
	dev=$(channel_of NEXT-TO)
	fails 1 'so name one by its tag' hartctl set "$dev" tag=GUESS --yes
	fails 1 'so name one by its tag' hartctl trim "$dev" zero --yes
}

# The simulated device does not convert its range to a new unit.
a_unit_that_is_relabelled_or_kept_is_found_out() {
	fails 0 'it is now 32 degR to 212 degR' hartctl set TT-9 pv-unit=degR --yes
	plant set line12.0 keeps-unit yes
	fails 1 'pv-unit reads back as degR' hartctl set TT-9 pv-unit=K --yes
	has "$work/stdout" 'failed: pv-unit'
}

a_unit_that_depends_on_the_class() {
	same '["unit-174",174,"hPa"]' \
		"$(hartctl read TRIM-ME --timeout 60 --json | jq -c '.pv | [.unit, .unit_code, .unit_name]')"
	same '[38,"Rosemount (Emerson)"]' "$(hartctl info TRIM-ME --json | jq -c '[.manufacturer, .manufacturer_name]')"
}

has_conditions() {
	hartctl --commands "$work/own.ini" --commands "$work/other.ini" status TRIM-ME >"$work/out"
	same 'failure The sensor is broken.
out-of-specification Its power supply is out of range.
maintenance-required The device needs maintenance.
note Bit 0 of its status byte 1 is set; see the device'\''s manual.' "$(grep -A 4 ^health "$work/out" | tail -n 4 | tr -s ' ')"
}

status_in_sentences_the_worst_first() {
	printf '[device]\ntype = 0xe1b0\n[status]\n0.3 = failure: The sensor is broken.\n' >"$work/own.ini"
	printf '[device]\ntype = 0xe1b1\n[status]\n1.0 = failure: Not of this type.\n' >"$work/other.ini"
	plant set line13.0 more-status '080100000000 01 00 10'
	plant set line13.0 status 0x10
	eventually has_conditions
	plant set line13.0 status 0
}

# The answers: go on; zero it; at 4 mA a slip, a reading, and right; at 20 mA a reading, and right.
both_trims() {
	plant set line13.0 heard 0
	printf 'y\ny\n40\n4,02 mA\n\n19.9\n20\n' | hartctl trim TRIM-ME --json >"$work/out" 2>"$work/log"
	same '[[1.5,0],[4,4.02],[20,19.9]]' \
		"$(jq -c '.steps | map([.before // .fixed, .after // .measured])' "$work/out")"
	has "$work/log" 'more than 1 mA off'
	for command in 43 45 46; do
		plant_is line13.0 "heard[$command]" 1
	done
	plant_is line13.0 fixed-current 0
}

a_trim_that_is_cut_short_lets_the_current_go() {
	plant set line13.0 heard 0
	fails 1 'the input ended' hartctl trim TRIM-ME --yes </dev/null
	plant_is line13.0 'heard[43]' 0
	fails 1 'the input ended' hartctl trim TRIM-ME current --yes </dev/null
	plant_is line13.0 fixed-current 0

	mkfifo "$work/answers"
	hartctl trim TRIM-ME current --yes <>"$work/answers" 2>"$work/log" &
	eventually plant_is line13.0 fixed-current 4
	kill $!
	wait $! && return 1
	has "$work/log" interrupted
	plant_is line13.0 fixed-current 0
}

if [ "${1-}" = trim ]; then
	run_tests a_unit_that_depends_on_the_class status_in_sentences_the_worst_first both_trims \
		a_trim_that_is_cut_short_lets_the_current_go a_channel_with_several_devices_names_none
else
	run_tests a_tag_alone_keeps_the_descriptor_and_asks_nothing words_and_units \
		what_is_refused_changes_nothing a_failure_says_which_writes_were_made \
		a_value_that_the_device_keeps_is_no_rounding a_unit_that_is_relabelled_or_kept_is_found_out
fi
