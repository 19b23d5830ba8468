#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# report and watch on line 9 of habits.plant, or with "folder" the backups of lines 10 and 11.

# These commands reach every device, so they get a /sys/class/hart that hides the other tests' loops.
[ "${2-}" = alone ] || exec unshare -m "$0" "${1-report}" alone

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

# The wire takes seconds, so looking more often would only slow the tests beside these.
rest=0.6
folder=$work/nightly
file_a=$folder/___X_1106000a00.ini
file_b=$folder/___X_1106000b00.ini

# only CHANNEL...
only() {
	mkdir "$work/class"
	for channel; do
		ln -s "$(realpath "/sys/class/hart/$channel")" "$work/class/$channel"
	done
	mount -o bind "$work/class" /sys/class/hart
}

channel_at() {
	hartctl list --json | jq -er ".[] | select(.devices[].address == \"$1\") | .device"
}

# listed TEXT: jq takes too long to start to be run again and again.
listed() {
	hartctl list --json | grep -qF "$1"
}

# json_is EXPECTED FILTER: of what the last command printed.
json_is() {
	same "$1" "$(jq -c "$2" "$work/stdout")"
}

a_report_has_every_device_with_words() {
	hartctl report --json >"$work/stdout"
	json_is '[["PT-900",0,7],["PT-902",2,5]]' 'map([.tag, .poll_address, .revision])'
	json_is '[38,"Rosemount (Emerson)",0,"linear",1.5,"good",[]]' '.[0] |
		[.manufacturer, .manufacturer_name, .transfer_function, .transfer_function_name, .damping,
		 .health, .problems]'
	json_is '[-4,16,"bar",-1000,1000,-2.5,"good"]' \
		'.[0] | [.range.lower, .range.upper, .range.unit, .sensor.lower, .sensor.upper, .pv.value, .pv.quality]'
}

text_stays_text_in_csv() {
	hartctl report PT-900 "$loop@0" --csv >"$work/csv"
	same 2 "$(wc -l <"$work/csv")"
	has "$work/csv" ",\"'=1+\"\"A\"\",B\","
	has "$work/csv" ',-4,16,"bar",-1000,1000,"bar",'
	fails 2 'is for report' hartctl list --csv
}

a_refusal_and_a_wrong_name_stop_nothing() {
	plant set line9.2 refuses 14:16
	fails 1 '(PT-902): read-sensor failed' hartctl report PT-9000 "$loop" --timeout 8
	plant set line9.2 refuses none
	has "$work/stderr" 'PT-9000: '
	grep -q "^$loop  *PT-900  *Rosemount (Emerson)  *-4 to 16 bar  *-2.5 bar .* good$" "$work/stdout"
	grep -q "^$loop@2  *PT-902 .*(incomplete)$" "$work/stdout"
	same 1 "$(grep -c '^sensor limits' "$work/stdout")"
}

watch_has_devices_first() {
	same "DEVICE $loop $loop@2 hart0" "$(hartctl watch | cut -d ' ' -f 1 | xargs)"
	same "DEVICE $loop $loop@2" "$(hartctl watch --hide-unused | cut -d ' ' -f 1 | xargs)"
}

# screen COMMAND...: for the tmux that has watch in it.
screen() {
	tmux -S "$work/tmux" -u "$@"
}

# shows PATTERN [OPTION]
shows() {
	screen capture-pane -p ${2:+"$2"} | grep -q -- "$1"
}

watch_opens_a_device() {
	command -v tmux >/dev/null || skip "this guest has no tmux"
	plant set line9.2 status 0x80
	screen new-session -d -x 80 -y 40 env -u NO_COLOR TERM=xterm hartctl watch \; \
		new-window -d env NO_COLOR=1 TERM=xterm hartctl watch
	eventually shows '\[31m.*failure' -e
	screen send-keys u
	eventually shows 'rows 1-2 of 2'
	screen send-keys Down Enter
	eventually shows '^tag  *PT-902'
	eventually shows '^failure  *[A-Z].* '
	screen send-keys q
	eventually shows 'rows 1-3 of 3'
	eventually shows 'PT-902.* failure'
	same '' "$(screen capture-pane -p -e | grep '\[3[0-7]m')"
	screen send-keys q
	plant set line9.2 status 0
}

a_lost_device_is_never_good() {
	plant set line9.2 present no
	eventually listed '"online":false'
	fails 1 '(PT-902): this is what was last known' hartctl report --json
	json_is '[["good","good","good"],["stale","stale",null]]' 'map([.quality, .pv.quality, .health])'
	fails 1 PT-902 hartctl report PT-902 --csv
	has "$work/stdout" ',,"%","stale",'
}

each_device_gets_a_file_inside_the_folder() {
	hartctl backup --all "$folder"
	same "$file_a $file_b" "$(echo "$folder"/*)"
	has "$file_a" 'tag = ../X'
	has "$file_b" 'address = 1106000b00'
	same '' "$(hartctl diff all "$folder" || echo failed)"
	fails 2 'no DEV' hartctl backup --all "$first" "$folder"
}

diff_finds_each_kind_of_change() {
	mkdir "$work/edited"
	sed 's/^transfer-function = .*/transfer-function = 1/' "$file_a" >"$work/edited/a.ini"
	sed 's/^address = .*/address = 1106000c00/' "$file_b" >"$work/edited/b.ini"
	sed 's/^address = .*/address = 1106000d00/; s/^tag = .*/tag = GONE/' "$file_b" >"$work/edited/c.ini"
	echo nonsense >"$work/edited/d.ini"
	hartctl diff --all "$work/edited" --json >"$work/stdout" && return 1
	json_is '["bad-file","changed","missing","no-file","replaced"]' 'map(.result) | sort'
	json_is '[{"setting":"transfer-function","file":"1","file_name":"square root","device":"0","device_name":"linear"}]' \
		'.[] | select(.result == "changed") | .differences'
}

a_file_follows_its_device_and_outlasts_a_failure() {
	plant set line10.0 tag NEW
	plant set line11.0 refuses 15:16
	fails 1 '' hartctl diff --all "$folder"
	grep -q '^  tag  *file: ../X  *device: NEW' "$work/stdout"
	grep -q "^unreadable $second@0" "$work/stdout"

	cp "$file_b" "$work/before"
	plant set line11.0 tag LATER
	fails 1 'not saved' hartctl backup --all "$folder"
	cmp "$file_b" "$work/before"
	same 2 "$(find "$folder" -type f | wc -l)"
	has "$folder/NEW_1106000a00.ini" 'tag = NEW'
	hartctl diff "$first" "$folder"
}

if [ "$1" = folder ]; then
	eventually listed 1106000a00 && eventually listed 1106000b00
	first=$(channel_at 1106000a00) second=$(channel_at 1106000b00)
	only "$first" "$second"
	run_tests each_device_gets_a_file_inside_the_folder diff_finds_each_kind_of_change \
		a_file_follows_its_device_and_outlasts_a_failure
else
	loop=$(channel_of PT-902)
	only hart0 "$loop"
	run_tests a_report_has_every_device_with_words text_stays_text_in_csv \
		a_refusal_and_a_wrong_name_stop_nothing watch_has_devices_first watch_opens_a_device \
		a_lost_device_is_never_good
fi
