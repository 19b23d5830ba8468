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
	if .key | test("unit$|_name$|^signalling$") then empty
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

decode_a_pasted_line() {
	local reply=86be020c7737230b00002044160000c3160000f9 line

	for line in "$reply AA" "12:00:01.250 RX: 00 FF FF $reply AA" "2026-01-02T03:04:05.678Z rx $reply damaged" \
		"12:00:01 $reply"; do
		same 600 "$(hartctl decode "$line" --json 2>"$work/note" | jq .fields.upper)"
	done
	fails 0 '1 stray byte after the frame: aa' hartctl decode FF FF $reply AA
	# Its data is a sound frame, but it is not one itself.
	fails 1 'check byte' hartctl decode 02 80 c8 05 02 80 00 00 82 00
}

no_captured_frame_has_bytes_left_over() {
	[ -n "$capture" ] || skip "no capture"
	awk -F '\t' '$8 == 3 { print $13 }' "$capture" | xargs -n 1 hartctl --json decode >"$work/all"
	test "$(wc -l <"$work/all")" -ge 36
	same '' "$(jq -c 'select(.rest or .incomplete or .name == null)' "$work/all")"
	same '[38,"Rosemount (Emerson)","wireless gateway"]' "$(jq -c 'select(.command == 0 and .kind == "reply") |
		.fields | [.manufacturer, .manufacturer_name, .profile_name]' "$work/all" | sort -u)"
}

# Card 1, channel 2, and a device's reply to command 1: 100 degC.
decode_shows_the_frame_inside_command_77() {
	local frame=06804d1300000102862600010203010700002042c80000d7

	same '[1,"degC",100]' "$(hartctl decode $frame --json | jq -c '.inner | [.command, .fields.pv_unit, .fields.pv]')"
	hartctl decode $frame | grep -q '^  pv  *100$'
}

a_mistake_gets_the_nearest_words() {
	fails 2 'the nearest is upper' hartctl set hart0 uper=1
	fails 2 'the nearest is square root' hartctl set hart0 transfer-function=squre-root
	fails 2 'upper: "degG" is not a unit; the nearest are degC' hartctl set hart0 upper=1degG
	fails 2 'not a number' hartctl set hart0 upper=nan
	fails 2 'not a number' hartctl set hart0 damping=NaN
	fails 2 'not one number' hartctl set hart0 upper=1 012
	fails 2 degC hartctl set hart0 pv-unit=C
	fails 2 'pv-unit, range-unit' hartctl set hart0 unit=bar
	fails 2 'given twice' hartctl set hart0 tag=A Tag=B
	fails 2 'the nearest is write-range' hartctl send hart0 write-rnge
	fails 2 'the nearest is upper' hartctl send hart0 write-range uper=1
	fails 2 'the nearest is unlatch' hartctl unlach
}

# Two types of device give command 130 different meanings. The replies have the data 82.
words_for_one_type_of_device() {
	local files=(--commands "$work/a.ini" --commands "$work/b.ini")

	printf '[command 130]\nname = wiring\nreply = w:u8@wiring\n[Words wiring]\nBit 1 = two wires\nbit 7 = grounded
		[device]\nmanufacturer = rosemount\ntype = 0x06\n' >"$work/a.ini"
	printf '[device]\ntype = 0xe1a0\n[words gas]\n130 = argon\n[command 130]\nname = gas\nreply = g:u8@gas\n' >"$work/b.ini"
	same 'two wires, grounded' "$(hartctl "${files[@]}" decode 86a606000001820300008224 --json | jq -r .fields.w_name)"
	same argon "$(hartctl "${files[@]}" decode 86a1a0000001820300008285 --json | jq -r .fields.g_name)"
	same 82 "$(hartctl "${files[@]}" decode 86a1a1000001820300008284 --json | jq -r .rest)"
	same '6 57760' "$(hartctl "${files[@]}" commands 130 --json | jq '.[].device_type' | xargs)"

	while IFS='|' read -r text cause; do
		printf '%b\n' "$text" >"$work/a.ini"
		fails 1 "a.ini$cause" hartctl --commands "$work/a.ini" commands
	done <<-'END'
		[device]\ntype = any|: [device] needs a manufacturer too
		[command 130]\nlasts = long|:2: lasts:
		[device]\ntype = 6|: [device] needs a manufacturer too
		[device]\nmanufacturer = Rosemont|:2: manufacturer: "Rosemont" is not a word for this; the nearest
		[status]\n0.8 = x|:2: 0.8: 8 is outside 0 to 7
		[status]\n0.1 = fail: x|:2: 0.1: "fail" is not one of
		[words a]\n1 = x\n0x1 = y|:3: it is called "x" already
		[command 130]\nname = x\nreply = a:u8@none|:1: [command 130]: a: there are no words called none
	END
}

# Users could describe these commands, and take these names, before they were built in.
an_old_description_goes_before_a_new_command() {
	printf '[command 76]\nname = my-lock\nreply = state:u8\n[command 140]\nname = squawk\n' >"$work/c.ini"
	same '["my-lock",1]' "$(hartctl --commands "$work/c.ini" decode 06804c03000001c8 --json | jq -c '[.name, .fields.state]')"
	printf '[command 200]\nname = x\nreply = unit_name:latin1 unit:unit\n' >"$work/d.ini"
	same A "$(hartctl --commands "$work/d.ini" decode 0680c804000041070c --json | jq -r .fields.unit_name)"
	same 140 "$(hartctl --commands <(cat "$work/c.ini") commands squawk --json | jq '.[].command')"
}

# The data are those of Buerkert's printed example for 50 percent, here in long frames.
shipped_commands() {
	local fields='[.name, .fields.source_name, .fields.percent, .fields.flow] | map(values) | join(" ")'

	same 'set-flow serial 50' "$(hartctl decode 82b8ee0000019205014248000049 --json | jq -r "$fields")"
	same 'set-flow serial 50' "$(hartctl decode 86b8ee0000019207000001424800004f --json | jq -r "$fields")"
	same 'set-flow 50' "$(hartctl decode 828a5a000001ec05394248000089 --json | jq -r "$fields")"
	same 50 "$(hartctl decode 828a5a000001ec05fa424800004a --json | jq .fields.flow)"
	same null "$(hartctl decode 82a65a000001ec053942480000a5 --json | jq .name)"
	hartctl commands set-flow >"$work/out"
	same 2 "$(grep -c '^caution .*not tried on an instrument' "$work/out")"
	same 2 "$(grep -c '^effect  *moves' "$work/out")"

	# A user's file from before these were shipped still holds.
	printf '[command 236]\nname = mine\n[command 130]\nname = read-full-scale\n[words unit]\n171 = sccm\n' >"$work/c.ini"
	hartctl --commands "$work/c.ini" commands >/dev/null
	same mine "$(hartctl --commands "$work/c.ini" decode 828a5a000001ec05394248000089 --json | jq -r .name)"
	printf '[device]\nmanufacturer = 10\ntype = 0x5a\n[command 130]\nname = mine\n' >"$work/c.ini"
	same set-flow "$(hartctl --commands "$work/c.ini" decode 828a5a000001ec05394248000089 --json | jq -r .name)"
}

a_layout_of_64_fields() {
	{
		printf '[command 130]\nname = many\nreply ='
		printf ' a_field_with_a_long_name_%d:u8' {1..64}
	} >"$work/c.ini"
	same 64 "$(hartctl --commands "$work/c.ini" commands many --json | jq '.[0].reply | split(" ") | length')"
}

a_dump_without_a_driver_writes_nothing() {
	[ ! -e /sys/class/hart ] || skip "the driver is loaded"
	printf '[hart0]\nlabel = KEEP\n' >"$work/kept.ini"
	fails 1 'nothing was written' hartctl config dump "$work/kept.ini"
	has "$work/kept.ini" KEEP
	fails 1 'the hart driver is not loaded' hartctl read TT-101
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

	printf '[m]\nscan-period = 2 sec\nkey-margin = 1000 µs\n' >"$work/a.ini"
	same 'scan-period = 2000 ms key-margin = 1000 us' "$(hartctl config check "$work/a.ini" | tail -n 2 | xargs)"

	printf '[spi0.0/3]\nfault-value = -2500mV\nfault-mode = off\n[spi0.0/2]\nfault-value = 0\n' >"$work/a.ini"
	same 'fault-mode = off fault-value = -2.5 V [spi0.0/2] fault-mode = value fault-value = 0 mA' \
		"$(hartctl config check "$work/a.ini" | tail -n 6 | xargs)"

	while IFS='|' read -r text cause; do
		printf '[hart0]\n%b\n' "$text" >"$work/a.ini"
		fails 1 "a.ini:$cause" hartctl config check "$work/a.ini"
	done <<-'END'
		high-limit = 12|2: high-limit: "12" needs a unit
		high-limit = 10bar|2: high-limit: "bar" is not a unit of this setting, which takes mA, V, uA or mV
		high-limit = 12,500 mA|2: high-limit: the comma
		fault-value = 30 mA|2: fault-value: 30 mA is outside 0 to 25 mA
		fault-value = 11 V|2: fault-value: 11 V is outside -10.5 to 10.5 V
		range = 0-10V\nfault-value = 4 mA|3: fault-value: is not in the unit
		idle-mode = off|2: idle-mode:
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
	same 1 "$(hartgw --check -c tools/system/hartgw.cfg | grep -c '3950-3999  port 79 auto-poll$')"
}

# mqtt_refuses TEXT LINE...: these lines follow a sound Broker.
mqtt_refuses() {
	printf '%s\n' '[MQTT]' 'Broker : broker.example' "${@:2}" >"$work/gw.cfg"
	fails 1 "$1" hartgw --check -c "$work/gw.cfg"
	lacks "$work/stderr" sesame
}

gateway_mqtt_settings() {
	install -m 600 <(echo sesame) "$work/private"
	install -m 644 <(echo sesame) "$work/public"
	install -m 600 <(echo) "$work/empty"
	mqtt_refuses 'gw.cfg:3: a password goes into a file' 'Password : sesame'
	mqtt_refuses 'a Password File needs a User' 'Password File : private'
	mqtt_refuses "$work/public holds a secret, but others can read it" 'User : a' 'Password File : public'
	mqtt_refuses 'the first line must have the password' 'User : a' 'Password File : empty'
	mqtt_refuses "$work/absent: No such file" 'CA File : absent'
	mqtt_refuses 'Certificate File and Key File go together' 'CA File : public' 'Certificate File : public'
	mqtt_refuses 'needs a CA File' 'Certificate File : public' 'Key File : private'
	mqtt_refuses 'others can read it' 'CA File : public' 'Certificate File : public' 'Key File : public'
	mqtt_refuses 'gw.cfg:3: Name: "a/b" is not' 'Name : a/b'
	mqtt_refuses 'gw.cfg:3: Deadband: "1 bar" must be' 'Deadband : 1 bar'
	mqtt_refuses 'gw.cfg:3: Deadband: must be 0 or more' 'Deadband : -1'
	mqtt_refuses 'gw.cfg:3: Least Interval: must be 0 to 86400' 'Least Interval : -1 s'

	fails 2 'must be HOST:PORT' hartgw --mqtt mqtt://a:sesame@broker.example
	lacks "$work/stderr" sesame
	fails 2 'the port must be a number' hartgw --mqtt broker.example:70000
	fails 2 'is not 1 to 64 letters' hartgw --mqtt-name '#'
}

# offers CHOICES WORD...: the words are as bash splits them, and the cursor is at the end of the last.
offers() {
	COMP_WORDS=(hartctl "${@:2}") COMP_CWORD=$(($# - 1))
	_hart_complete hartctl "${COMP_WORDS[-1]#=}" || true
	same "$1" "${COMPREPLY[*]}"
}

completion() {
	# shellcheck source=tools/system/completion.bash
	. tools/system/completion.bash
	offers write-range send hart0 write-ra
	offers loop-test loo
	offers 'descriptor= date= damping=' set hart0 d
	offers 'transfer-function=' set hart0 damping = 2 tr
	offers linear set hart0 transfer-function = lin
	offers transfer-function=linear set hart0 transfer-function=lin
	offers 'disabled enabled' set hart0 loop-current-mode =
	offers degC --timeout 5 set hart0 pv-unit = degC
	offers square-root-third-power-and-special-curve \
		send hart0 write-transfer-function transfer_function = square-root-third-power-
	offers transfer-function words transfer-f
	offers 'zero current' trim hart0 ''
	offers '' backup --all ''
	COMP_WORDS=(hartattach --parity '') COMP_CWORD=2
	_hart_complete hartattach ''
	same 'none odd' "${COMPREPLY[*]}"
}

run_tests decode_agrees_with_tshark decode decode_a_pasted_line a_layout_of_64_fields \
	a_dump_without_a_driver_writes_nothing a_command_of_the_users config_check a_faulty_backup \
	no_captured_frame_has_bytes_left_over decode_shows_the_frame_inside_command_77 \
	a_mistake_gets_the_nearest_words words_for_one_type_of_device \
	shipped_commands an_old_description_goes_before_a_new_command gateway_check gateway_mqtt_settings \
	completion
