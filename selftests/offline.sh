#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What the programs do without a driver. $1 is the table of captured frames, if there is one.

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
KTAP_HELPERS=$(selftests/vm/fetch source)/tools/testing/selftests/kselftest/ktap_helpers.sh
# shellcheck source=selftests/guest/shell-lib.sh
. selftests/guest/shell-lib.sh
PATH=$PWD/build/bin:$PATH
capture=${1-}

# The values of a reply's fields in their order, in a form that both readers can be brought to.
# shellcheck disable=SC2016 # for jq
ours='.command as $c | [.command, .response_code, .device_status] + [.fields as $f | $f | to_entries[] |
	if .key | test("unit$|^signalling$") then empty
	elif .key == "hardware_revision" then .value * 8 + $f.signalling
	elif .key == "date" then (.value | split("-") | map(tonumber) | .[2], .[1], .[0] - 1900)
	elif .key == "time" then (.value | split(":") | map(tonumber) | (.[0] * 3600 + .[1] * 60 + .[2]) * 32000 | round)
	elif .key == "device_specific" then .value | hex
	else .value end]'
theirs='.[]._source.layers.hart_ip | .. | objects | select(has("hart_ip.pt.response_code")) | to_entries |
	map(select(.key | test("command$|response_code|pt.device_status|rsp")) | .value |
	if . == "nan" then null elif test("^0x") then .[2:] | hex
	elif test("^([0-9a-f]{2}:)+[0-9a-f]{2}$") then gsub(":"; "") | hex else tonumber? // . end)'
# shellcheck disable=SC2016
hex='def hex: explode | reduce .[] as $d (0; . * 16 + ($d | if . > 96 then . - 87 else . - 48 end));'

decode_agrees_with_tshark() {
	[ -n "$capture" ] || skip "no capture"
	tshark -r "${capture%.tsv}.pcap" -Y hart_ip.pt.response_code -T json 2>/dev/null |
		jq -c "$hex $theirs" >"$work/theirs"
	awk -F '\t' '$7 == 1 && $8 == 3 { print $13 }' "$capture" | xargs -n 1 hartctl --json decode |
		jq -c "$hex $ours" >"$work/ours"
	test "$(wc -l <"$work/ours")" -ge 18
	diff "$work/theirs" "$work/ours"
}

# Tables 7-20 and 7-21 of the OF4IH's manual.
decode() {
	same '[35,0,"degC",600,-150]' "$(hartctl decode 0xFF 0xFF 86be020c7737230b00002044160000c3160000f9 --json |
		jq -c '[.command, .response_code, .fields.unit, .fields.upper, .fields.lower]')"
	hartctl decode 82 BE 02 0C 77 37 23 09 20 44 16 00 00 C3 16 00 00 FF | grep -q '^lower  *-150$'
	fails 1 'check byte' hartctl decode 82BE020C7737010072
	fails 2 'not hex' hartctl decode 82BZ
}

a_command_of_the_users() {
	printf '[Command 200]\r\nName = probe\r\nreply = depth:s16 name:latin2\r\n' >"$work/c.ini"
	same '["probe",-2,"é"]' "$(hartctl --commands "$work/c.ini" decode 0680c8060000fffee900a0 --json |
		jq -c '[.name, .fields.depth, .fields.name]')"
	printf '[command 200]\nname = x\n\nreply = depth:s17\n' >"$work/c.ini"
	fails 1 'c.ini:4: reply: "depth:s17"' hartctl --commands "$work/c.ini" commands
	printf '[command 200]\nname = x\n[file]\nformat = 1\n' >"$work/c.ini"
	same x "$(hartctl --commands "$work/c.ini" commands 200 --json | jq -r '.[0].name')"
	printf '[file]\nformat = 2\n' >"$work/c.ini"
	fails 1 'c.ini:2: format: 2 is from a newer release' hartctl --commands "$work/c.ini" commands
	printf '[command 3]\nname = x\n' >"$work/c.ini"
	fails 1 'already known' hartctl --commands "$work/c.ini" commands
}

config_check() {
	local expected

	expected=$(printf '[file]\nformat = 1\n\n[TT-101]\nrange = 4-20mA\nscan-period = 90000 ms\nhigh-limit = 12.5 mA')
	printf '[ TT-101 ]\r\n High_Limit = 12,5 MA \r\nRANGE=4 - 20 mA\r\nscan period = 1.5 min\r\n' >"$work/a.ini"
	iconv -t UTF-16 "$work/a.ini" >"$work/b.ini"
	same "$expected" "$(hartctl config check "$work/b.ini")"
	same "$expected" "$(hartctl config check <(echo "$expected"))"

	while IFS='|' read -r text cause; do
		printf '[hart0]\n%b\n' "$text" >"$work/a.ini"
		fails 1 "a.ini:$cause" hartctl config check "$work/a.ini"
	done <<-'END'
		high-limit = 12|2: high-limit: "12" needs a unit
		high-limit = 12,500 mA|2: high-limit: the comma
		fault-value = 30 mA|2: fault-value: 30 mA is outside 0 to 25 mA
		colour = red|2: colour: not a setting
		range = 0-10V\nlow-limit = 5 mA|3: low-limit: is not in the unit
		low-limit = 9 mA\nhigh-limit = 8 mA|2: low-limit: must be below
		[HART0]|2: [HART0] is given twice
		[file]\nformat = 2|3: format: 2 is from a newer release
	END
	fails 1 '1 MiB' hartctl config check /dev/zero
}

# A backup is read before the channel is opened.
a_faulty_backup() {
	while IFS='|' read -r text cause; do
		printf '[settings]\n%b\n' "$text" >"$work/b.ini"
		fails 1 "b.ini$cause" hartctl diff "$work/b.ini" "$work/b.ini"
	done <<-'END'
		date = 03/04/2024|:2: date: "03/04/2024" is not
		descriptor = Kühler|:2: descriptor: has a character
		upper = 1,200|:2: upper: the comma
		colour = red|:2: colour: not something that a backup has
		[file]\nformat = 2|:3: format: 2 is from a newer release
		|: there are no [settings]
	END
}

gateway_check() {
	cat >"$work/gw.cfg" <<-'FILE'
		[HART Port 1]
		Enabled              : Yes  # as the ProLinx's own software writes it
		Auto-Poll Code       : P
		Auto-Poll DB Address : 100
		Command Count        : 2
		[HART PORT 1 COMMANDS]
		START
		1 150 0 10 0 0 3 160 3 0 1 -1 -1 -1 0 0
		END
	FILE
	same '100-149 port 1 auto-poll 150-159 port 1 command 0 floats 160-162 port 1 command 0 integers' \
		"$(hartgw --check -c "$work/gw.cfg" | xargs)"
	sed -i 's/^1 150/1 149/' "$work/gw.cfg"
	fails 1 'gw.cfg:8: port 1 command 0 floats, at 149, overlaps port 1 auto-poll' hartgw --check -c "$work/gw.cfg"
	sed -i 's/^1 149\(.*\) -1 -1 -1/5 150\1 160 -1 -1/' "$work/gw.cfg"
	fails 1 'enable, at 160, overlaps port 1 command 0 integers' hartgw --check -c "$work/gw.cfg"
	sed -i 's/^5 150/6 150/' "$work/gw.cfg"
	fails 1 'gw.cfg:8: Enable: 6 is outside 0 to 5' hartgw --check -c "$work/gw.cfg"
	same '3950-3999 port 79 auto-poll' "$(hartgw --check -c tools/system/hartgw.cfg | tail -n 1 | xargs)"
}

completion() {
	# shellcheck source=tools/system/completion.bash
	. tools/system/completion.bash
	COMP_WORDS=(hartctl send hart0 write-ra) COMP_CWORD=3
	_hart_complete hartctl write-ra || true
	same write-range "${COMPREPLY[*]}"
	COMP_WORDS=(hartctl loo) COMP_CWORD=1
	_hart_complete hartctl loo || true
	same loop-test "${COMPREPLY[*]}"
}

run_tests decode_agrees_with_tshark decode a_command_of_the_users config_check a_faulty_backup \
	gateway_check completion
