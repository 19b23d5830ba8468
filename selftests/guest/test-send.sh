#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Every command in libhart's table, to the transmitter on hart8 of default.plant and back.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

# A command, its fields, and a line of its reply. The plant has 16 mA, which is 30 m3/h.
table() {
	cat <<-'END'
		read-identity||device_id 66048
		read-pv||pv 30
		read-current||percent 75
		read-dynamic||pv_unit m3/h
		read-classes||sv_class 250
		read-with-status|slot0_code=0 slot1_code=245|slot1 16
		find-tag|tag=ft-120|revision 7
		write-message|message=hello|message HELLO
		read-message||message HELLO
		write-tag|tag=FT-9 descriptor=feed date=2024-02-29|date 2024-02-29
		read-tag||descriptor FEED
		write-long-tag|long-tag=Zulauf-Süd|long_tag Zulauf-Süd
		read-long-tag||long_tag Zulauf-Süd
		find-long-tag|long_tag=Zulauf-Süd|manufacturer 38
		write-final-assembly|final_assembly=0x123456|final_assembly 1193046
		read-final-assembly||final_assembly 1193046
		write-sensor-serial|serial=77|serial 77
		read-sensor||serial 77
		read-variables|slot0_code=0|slot0 30
		write-damping|damping=1,5|damping 1.5
		write-transfer-function|transfer_function=square-root|transfer_function 1 = square root
		write-pv-unit|unit=°C|unit degC
		write-range|unit=degC upper=600 lower=-200|lower -200
		set-upper-range||reply,
		set-lower-range||reply,
		read-range||upper 850
		reset-changed||config_changes
		control-eeprom|control=0|control 0
		fix-current|current=4|status current-fixed
		trim-current-zero|current=4|current 4
		trim-current-gain|current=4|current 4
		trim-output-zero|unit=mA level=4|level 4
		trim-output-gain|unit=mA level=4|unit mA
		read-output||level 4
		fix-output|unit=mA level=nan|level nan
		self-test||reply,
		reset||reply,
		read-more-status||extended_status 0
		write-assignments|pv_code=0|sv_code 250
		read-assignments||pv_code 0
		write-variable-unit|code=0 unit=bar|unit bar
		write-variable-damping|code=0 damping=2|damping 2
		write-variable-serial|code=0 serial=78|serial 78
		read-variable-info|code=0|serial 78
		zero-variable|code=0|code 0
		zero-pv||reply,
		write-unit-tag|tag=U descriptor=D date=2000-01-02|tag U
		read-unit-tag||date 2000-01-02
		write-preambles|preambles=6|preambles 6
		read-dynamic-and-output||level 16
		read-outputs|slot0_code=0|slot0_unit mA
		write-output-damping|damping=3|damping 3
		write-output-range|unit=kPa upper=5 lower=1|unit kPa
		write-output-function|transfer_function=0|transfer_function 0
		read-output-range||damping 3
		read-output-ends||upper 20
		write-burst-period|period=0.5 longest_period=60|longest_period 60
		write-burst-trigger|trigger=1 unit=kPa level=0.25|level 0.25
		write-burst-variables|slot0_code=0|slot0_code 0
		write-burst-command|command=9 message=0|command 9
		control-burst|control=0|control 0
		read-burst|message=0|period 0.5
		read-all-dynamic||pv 0
		lock|lock=temporary|lock 1 = temporary
		read-lock||lock 1 = locked
		squawk||control 2 = once
		find-device||manufacturer 38 = Rosemount
		write-variable|code=0 command_code=normal unit=not-used value=nan|command_code 0 = normal
		write-clock|date=2026-01-02 time=03:04:05|clock_time 03:04:05
		read-trim-points|code=0|upper 1000
		read-trim-guidelines|code=0|least_span 0.5
		read-clock||set_date 2020-01-01
		read-trend-setup||interval 1
		read-statistics||bursts 0
		read-burst-map|message=1|message 1
		read-event-summary||events 1
		read-country||country DE
		write-process-unit|process_unit=Area-7|process_unit Area-7
		read-process-unit||process_unit Area-7
		read-variable-command|code=0|command_code 0
		write-poll-address|poll_address=0 loop_current_mode=1|loop_current_mode 1
		read-poll-address||poll_address 0
	END
}

# The commands of I/O systems and of HART-IP servers are not a transmitter's. The unit tests have them,
# and test-flow.sh has those of flow controllers.
the_table_is_complete() {
	same "$(hartctl commands | awk '$1 !~ /^(74|75|77|8[4-8]|53[23]|543|146|152|196|236)$/ { print $2 }' | sort)" \
		"$(table | cut -d '|' -f 1 | sort)"
}

every_command_makes_a_round_trip() {
	hartctl info hart8 >/dev/null
	hartctl suspend hart8
	table | while IFS='|' read -r command fields line; do
		# shellcheck disable=SC2086 # several words
		hartctl send hart8 "$command" $fields --yes >"$work/reply"
		grep -q "^${line%% *} *${line#* }" "$work/reply" || grep -q "^$line" "$work/reply" ||
			same "$line" "$(cat "$work/reply")"
	done
	hartctl resume hart8
}

errors_warnings_and_questions() {
	fails 2 'upper is missing' hartctl send hart8 write-range unit=degC lower=1
	fails 2 'not a unit' hartctl send hart8 write-pv-unit unit=mPa
	fails 2 'packed ASCII' hartctl send hart8 write-message message=ü
	fails 1 'does not have this command' hartctl send hart8 199
	fails 1 'send fix-current first' hartctl send hart8 45 current=4 --yes
	same warning "$(hartctl send hart8 35 unit=bar upper=1 lower=1 --json | jq -r .outcome)"

	plant set 0.2.0 heard 0
	fails 1 'not changed' hartctl send hart8 reset
	plant_is 0.2.0 'heard[42]' 0
	echo y | hartctl send hart8 reset
	plant_is 0.2.0 'heard[42]' 1
}

a_command_of_the_users() {
	printf '[command 1000]\nname = echo\nrequest = a:s8 b:float\nreply = a:s8 b:float\n' >"$work/c.ini"
	same '{"a":-5,"b":2.5}' "$(hartctl --commands "$work/c.ini" send hart8 echo a=-5 b=2,5 --json | jq -c .fields)"
}

raw_asks_on_a_terminal() {
	command -v script >/dev/null || skip "this guest has no script"
	printf '[command 1000]\nname = stroke\neffect = moves\n' >"$work/moves.ini"
	echo n | script -qec "hartctl --commands $work/moves.ini raw hart8 82BE020C77371F0203E884" \
		/dev/null >"$work/screen" && return 1
	grep -q 'this is stroke' "$work/screen"
	grep -q 'not changed' "$work/screen"
}

run_tests the_table_is_complete every_command_makes_a_round_trip errors_warnings_and_questions \
	a_command_of_the_users raw_asks_on_a_terminal
