#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A name means one device, in every program. On lines 2 to 4 of habits.plant.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

alarms_of() {
	hartctl "$1" "$2" --json | jq -r '.alarms | join(" ")'
}

has_alarm() {
	alarms_of status "$1" | grep -qw "$2"
}

a_device_has_its_own_alarms() {
	plant set line2.0 status 0x80
	eventually has_alarm TT-A malfunction
	has_alarm "$loop" malfunction
	same '' "$(alarms_of status TT-B)$(alarms_of info TT-B)$(alarms_of status "$loop@9")"
	hartctl watch >"$work/table"
	grep -q 'TT-A .*malfunction' "$work/table"
	same 'TT-B' "$(grep -v malfunction "$work/table" | grep -o TT-B)"
	hartmon --active --timeout 0 TT-A | grep -q malfunction
	same '' "$(hartmon --active --timeout 0 TT-B)"
	same '"TT-B"' "$(hartmon --csv --count 1 TT-B | grep ,pv, | cut -d , -f 3)"
	plant set line2.0 status 0
}

a_result_names_its_device() {
	same '["TT-A",11]' "$(hartctl read "$loop" --json | jq -c '[.tag, .pv.value]')"
	hartctl send "$loop" write-damping damping=2 >"$work/out" 2>"$work/err"
	has "$work/out" "$loop@0 (TT-A)"
	has "$work/err" "goes to the first, $loop@0 (TT-A)"
	fails 1 "$loop@3 (TT-B): reset may" hartctl send TT-B reset </dev/null
	fails 1 "another device's address" hartctl raw TT-B 0280000082
}

a_terminal_is_asked_which_device() {
	command -v script >/dev/null || skip "this guest has no script"
	plant set line2.0 heard 0
	echo 2 | script -qec "hartctl send $loop write-damping damping=3" /dev/null >"$work/screen"
	has "$work/screen" "2  $loop@3 (TT-B)"
	plant_is line2.3 'heard[34]' 1
	echo y | script -qec "hartctl send $loop write-damping damping=4" /dev/null >"$work/screen" && return 1
	plant_is line2.3 'heard[34]' 1
	plant_is line2.0 'heard[34]' 0
}

the_named_device_bursts() {
	hartctl burst TT-B on
	plant_is line2.3 bursting yes
	plant_is line2.0 bursting no
	hartctl burst TT-A off
	plant_is line2.3 bursting yes
	hartctl config set TT-B burst=off
	plant_is line2.3 bursting no
}

a_write_does_not_pass_to_the_next_device() {
	plant set line2.3 heard 0
	plant set line2.0 present no
	eventually has_alarm TT-A device-lost
	fails 1 "$loop@0 (TT-A), does not answer" hartctl send "$loop" write-damping damping=5
	plant_is line2.3 'heard[34]' 0
	plant set line2.0 present yes
}

labels_that_clash() {
	hartctl config set hart2 label=TWIN 2>"$work/err"
	same '' "$(cat "$work/err")"
	hartctl config set hart3 label=TWIN 2>"$work/err"
	has "$work/err" 'hart2 has the label TWIN too'
	fails 1 'hart2 hart3' hartctl status TWIN
	hartctl config set hart3 label=TT-B 2>"$work/err"
	has "$work/err" "hides the tag of a device on $loop"
	fails 0 'hides the tag' hartctl list
	fails 0 'hides the tag' hartctl status TT-B
	hartctl config set hart3 label=
}

logs_follow_a_name() {
	first=$(hart-line attach 3)
	second=$(hart-line attach 4)
	channel_of MOVER
	hartmon --csv --interval 0.5 MOVER >"$work/values" &
	values=$!
	plant set line3.0 status 0x01
	forget "$work/alarms"
	hartmon --json --active MOVER >"$work/alarms" &
	alarms=$!
	eventually has "$work/values" "${first#/dev/},\"MOVER\",pv,200"
	eventually has "$work/alarms" pv-out-of-limits

	hart-line detach 3
	hart-line detach 4
	plant set line4.0 status 0x80
	plant set line3.0 status 0x04
	same "$first $second" "$(hart-line attach 4) $(hart-line attach 3)"
	eventually has_alarm OTHER malfunction
	eventually has "$work/values" "${second#/dev/},\"MOVER\",pv,200"
	eventually has "$work/alarms" current-saturated
	kill $values $alarms
	has "$work/alarms" channel-removed
	lacks "$work/alarms" malfunction
	lacks "$work/values" OTHER
}

a_dump_keeps_an_absent_modem() {
	hartctl config set OTHER scan-period=7s
	hartctl config dump "$work/all.ini"
	hart-line detach 4
	fails 0 'is kept' hartctl config dump "$work/all.ini"
	same 1 "$(grep -c '^scan-period = 7000 ms' "$work/all.ini")"
	hartctl config check "$work/all.ini" >/dev/null

	echo 'colour = red' >>"$work/all.ini"
	fails 1 'not written' hartctl config dump "$work/all.ini"
	has "$work/all.ini" colour
}

a_section_that_matches_nothing_is_named() {
	printf '[ttyUSBO]\nlabel = X\n' >"$work/typo.ini"
	fails 0 'no section is for hart0' hartctl config apply --at-boot "$work/typo.ini" hart0
	has "$work/stderr" 'match no channel now: [ttyUSBO]'
}

a_mistyped_tag() {
	fails 1 'no such tag' hartctl read TT-8 --timeout 0.1
	has "$work/stderr" 'the nearest are TT-A, TT-B'
}

loop=$(channel_of TT-B)
run_tests a_device_has_its_own_alarms a_result_names_its_device a_terminal_is_asked_which_device \
	the_named_device_bursts a_write_does_not_pass_to_the_next_device labels_that_clash \
	logs_follow_a_name a_dump_keeps_an_absent_modem a_section_that_matches_nothing_is_named \
	a_mistyped_tag
