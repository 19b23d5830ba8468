#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Success means that the device did it. On line 5 of habits.plant.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

another_unit_is_a_failure() {
	plant set line5.0 keeps-unit yes
	fails 1 'holds unit m3/h, and not kg/h' hartctl send FT-5 write-range unit=kg/h upper=600 lower=0 --json
	same error "$(jq -r .outcome "$work/stdout")"
	plant set line5.0 keeps-unit no
}

a_rounded_number_is_a_remark() {
	plant set line5.0 round-to 0.5
	fails 0 'rounded upper from 600.2 to 600' hartctl send FT-5 write-range unit=m3/h upper=600.2 lower=0
	plant set line5.0 round-to 0
}

the_cache_follows_a_write() {
	plant set line5.0 hides-changes yes
	hartctl send FT-5 write-pv-unit unit=kg/h
	same kg/h "$(hartctl info FT-5 --json | jq -r .range.unit)"
}

a_refused_burst_is_a_failure() {
	plant set line5.0 refuses '108 109'
	fails 1 'does not have this command' hartctl burst FT-5 on
	same as-found "$(hartctl config get FT-5 burst)"
	fails 1 'burst is refused' hartctl config set FT-5 burst=on scan-period=9s
	same '0 ms' "$(hartctl config get FT-5 scan-period)"
}

refused_variable_codes_are_named() {
	plant set line5.0 refuses 33:5
	fails 0 'command 33: too few data bytes' hartctl config set FT-5 'variable-codes=0 1'
	fails 0 'variable-codes is refused' hartctl read FT-5
	fails 0 'variable-codes is refused' hartctl config get FT-5
	same variable-codes "$(hartctl status FT-5 --json | jq -r '.refused[0].setting')"
	hartctl config set FT-5 variable-codes=none
}

an_ignored_scan_command_is_a_remark() {
	plant set line5.0 ignores 9
	fails 0 'does not answer command 9' hartctl config set FT-5 scan-command=9
	fails 0 'scan-command is refused' hartctl read FT-5
	hartctl config set FT-5 scan-command=3
	plant set line5.0 ignores none
}

a_loop_test_that_is_refused_fixes_nothing() {
	plant set line5.0 refuses 40
	plant set line5.0 heard 0
	fails 1 'does not have this command (code 64); nothing was fixed' hartctl loop-test FT-5 --yes
	lacks "$work/stderr" FIXED
	plant_is line5.0 'heard[40]' 1
	plant set line5.0 refuses none
}

a_hold_is_reported_as_it_begins() {
	forget "$work/out"
	hartctl loop-test FT-5 6 --hold 10min --yes >"$work/out" 2>&1 &
	eventually has "$work/out" 'held at 6.000 mA'
	plant_is line5.0 fixed-current 6
	kill $!
	wait $! || has "$work/out" 'follows the process again'
	plant_is line5.0 fixed-current 0
}

an_address_out_of_reach_needs_force() {
	fails 1 'searches only up to poll address 0' hartctl send PT-110 write-poll-address poll_address=1 --yes
	fails 1 'raise its last-poll-address' hartctl send FT-5 write-poll-address poll_address=20 --yes
	plant_is line5.0 poll-address 0
	hartctl send FT-5 write-poll-address poll_address=20 --yes --force
	plant_is line5.0 poll-address 20
}

channel_of FT-5 >/dev/null
run_tests another_unit_is_a_failure a_rounded_number_is_a_remark the_cache_follows_a_write \
	a_refused_burst_is_a_failure refused_variable_codes_are_named \
	an_ignored_scan_command_is_a_remark a_loop_test_that_is_refused_fixes_nothing \
	a_hold_is_reported_as_it_begins an_address_out_of_reach_needs_force
