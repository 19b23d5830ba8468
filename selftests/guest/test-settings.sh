#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# hartctl config, watch and the CSV log, on the two 1769sc cards and the OE8H of default.plant.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

get_and_set() {
	hartctl config set hart5 High_Limit=12,5 mA filter=28.5Hz label=level
	same '12.5 mA' "$(hartctl config get level high-limit)"
	file_is /sys/class/hart/hart5/iio/events/in_current1_thresh_rising_value 12500
	fails 1 'has no such setting' hartctl config set hart5 ramp=1mA/s
	fails 1 'not in the unit' hartctl config set hart5 low-limit=1V
	fails 1 'channels 4 to 5 of this card share it' hartctl config set hart20 fault-mode=minimum
	hartctl config set hart20 fault-mode=minimum --shared
	same minimum "$(hartctl config get hart21 fault-mode)"
}

a_dump_is_in_normal_form() {
	hartctl config dump "$work/all.ini"
	same 31 "$(grep -c '^label' "$work/all.ini")"
	same "$(cat "$work/all.ini")" "$(hartctl config check "$work/all.ini")"
}

apply_is_all_or_nothing() {
	hartctl config get hart6 >"$work/before.ini"
	printf '[hart6]\nformat = pid\nlabel = new\n[hart2]\npowerdown = no\nramp = 2 mA/s\n' >"$work/new.ini"
	plant set 0.0 history clear
	plant set 0.0 reject-next 0x417
	fails 1 'invalid ramp rate; everything is as it was' hartctl config apply "$work/new.ini"
	same "$(cat "$work/before.ini")" "$(hartctl config get hart6)"
	plant_is 0.0 'history[2]' 0

	printf '[hart99]\n' >>"$work/new.ini"
	fails 1 'new.ini:7: hart99: no such channel' hartctl config apply "$work/new.ini"
	# As udev calls it: one card's sections, and the others need not exist.
	hartctl config apply "$work/new.ini" hart4
	same 'pid yes' "$(hartctl config get hart6 format) $(hartctl config get hart2 powerdown)"
	hartctl config apply "$work/before.ini"
	same "$(cat "$work/before.ini")" "$(hartctl config get hart6)"
}

a_range_that_needs_its_neighbour() {
	printf '[hart%s]\nrange = 0-20 mA\nanalog-only = yes\n' 22 23 >"$work/pair.ini"
	hartctl config apply "$work/pair.ini"
	file_is /sys/class/hart/hart23/iio/out_current7_range 0-20mA
}

a_tag_is_no_formula() {
	plant set 0.1.1 tag '=1+"A"'
	plant set 0.1.1 status 0x40
	eventually sh -c 'hartmon --csv --count 1 hart5 | grep -F ",hart5,\"'\''=1+\"\"A\"\"\",pv,50,%,good,"'
}

watch() {
	hartctl watch | grep -q '^hart4  *PT-110  *4 bar .* 8.000 mA'
	same '' "$(hartctl watch --hide-unused | grep '^hart15 ')"
	command -v tmux >/dev/null || skip "this guest has no tmux"
	for columns in 80 160; do
		LC_ALL=C.UTF-8 tmux -S "$work/$columns" -u new-session -d -x $columns -y 24 hartctl watch
		eventually sh -c "tmux -S $work/$columns capture-pane -p | grep '^hart4 .*▄▄'"
		tmux -S "$work/$columns" send-keys NPage
		eventually sh -c "tmux -S $work/$columns capture-pane -p | grep '^hart30 '"
		tmux -S "$work/$columns" capture-pane -p >"/tmp/watch-$columns"
		tmux -S "$work/$columns" send-keys q
		eventually sh -c "! tmux -S $work/$columns has-session"
	done
}

run_tests get_and_set a_dump_is_in_normal_form apply_is_all_or_nothing \
	a_range_that_needs_its_neighbour a_tag_is_no_formula watch
