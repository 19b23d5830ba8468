#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Backups of two HART 5 devices on line 6 of habits.plant, or with "habits" of the one on line 7.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

# settings LINE...: a backup with just these.
settings() {
	printf '%s\n' '[settings]' "$@" >"$work/part.ini"
}

a_hart_5_backup_has_its_maker_and_its_address() {
	hartctl backup MAKER-26 "$work/26.ini"
	has "$work/26.ini" 'manufacturer = 0x26'
	has "$work/26.ini" 'poll-address = 3'
}

another_makers_backup_needs_force() {
	fails 1 'its manufacturer is 0x26' hartctl restore MAKER-11 "$work/26.ini" --yes
	# As the first release wrote it.
	grep -v '^manufacturer\|^poll-address' "$work/26.ini" >"$work/old.ini"
	fails 1 'its manufacturer is 0x26' hartctl restore MAKER-11 "$work/old.ini" --yes
	plant_is line6.0 'heard[18]' 0
	hartctl restore MAKER-26 "$work/old.ini" --yes
}

a_poll_address_that_is_taken() {
	fails 1 '@3 (MAKER-26)' hartctl restore MAKER-11 "$work/26.ini" --yes --force
	plant_is line6.0 'heard[18]' 0
	fails 1 'taken by' hartctl send MAKER-11 write-poll-address poll_address=3 --yes
	plant_is line6.0 poll-address 0

	settings 'poll-address = 4'
	hartctl restore MAKER-11 "$work/part.ini" --yes
	plant_is line6.0 poll-address 4
}

a_restore_outlasts_a_power_cycle() {
	plant set line7.0 round-to 0.5
	settings 'tag = STORED' 'damping = 1.4' "$(printf 'long-tag = A\302\240B')"
	hartctl restore "$single" "$work/part.ini" --yes >"$work/out"
	has "$work/out" 'matches the file, but for its rounding'
	plant set line7.0 power-cycle yes
	hartctl backup "$single" "$work/all.ini"
	has "$work/all.ini" 'tag = STORED'
	has "$work/all.ini" '# date = 2155-255-255'
	has "$work/all.ini" "$(printf 'long-tag = "A\302\240B"')"
	hartctl diff "$single" "$work/all.ini"
}

a_device_that_refuses_its_own_date() {
	plant set line7.0 checks-date yes
	settings 'tag = DATED'
	fails 0 'now has 1900-01-01' hartctl restore "$single" "$work/part.ini" --yes
	plant get line7.0 tag | grep -q DATED
}

a_write_that_is_not_stored_is_a_failure() {
	plant set line7.0 refuses 39:7
	fails 1 'a power cycle will undo it' hartctl send "$single" write-damping damping=2
}

if [ "${1-}" = habits ]; then
	single=$(channel_of EEPROM)
	run_tests a_restore_outlasts_a_power_cycle a_device_that_refuses_its_own_date \
		a_write_that_is_not_stored_is_a_failure
else
	channel_of MAKER-26 >/dev/null
	run_tests a_hart_5_backup_has_its_maker_and_its_address another_makers_backup_needs_force \
		a_poll_address_that_is_taken
fi
