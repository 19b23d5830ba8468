#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# hartgw's registers as stock mbpoll sees them, on gateway.plant. This runs after test-gateway.

# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

file=/tmp/hartgw.cfg

# words FIRST COUNT [TYPE]
words() {
	mbpoll -0 -1 -p 1502 -r "$1" -c "$2" -t "${3:-4:hex}" -B 127.0.0.1 |
		sed -n 's/^\[[0-9]*\]:[[:space:]]*\(0x\)\{0,1\}//p' | xargs
}

words_are() {
	same "$2" "$(words "$1" "$(echo "$2" | wc -w)")"
}

put() {
	local first=$1
	shift
	mbpoll -0 -1 -p 1502 -r "$first" 127.0.0.1 "$@" >/dev/null
}

reload() {
	: >/tmp/gateway.log
	kill -HUP "$gateway"
	eventually grep -q "$1" /tmp/gateway.log
}

need_mbpoll() {
	command -v mbpoll >/dev/null || skip "this guest has no mbpoll"
}

the_default_blocks() {
	need_mbpoll
	# The table of 2.3.3: status, identity, units, "TC-100" and "OVEN".
	eventually words_are 0 '1F00 00BE 0205 0502 0320 000C 7737 0000 0000 0020 0000 0054 432D 3130 3020 204F 5645 4E20'
	same '200 nan nan nan 1000 -1000 0.5 400 0 2' "$(words 30 10 4:float)"
	eventually words_are 230 '42C8 0000 41C4 0000'
}

a_lost_device_is_no_frozen_value() {
	need_mbpoll
	plant set line0.0 fault silent
	eventually words_are 230 '7FA0 0000'
	eventually words_are 200 0000
	plant set line0.0 fault none
	eventually words_are 230 '42C8 0000'
}

a_bad_file_changes_nothing() {
	need_mbpoll
	printf '[HART PORT 0]\nPreambles : 99\n' >$file
	reload 'hartgw.cfg:2: Preambles: 99 is outside 2 to 50; the running configuration stays'
	words_are 30 '4348 0000'
}

reads_swaps_and_the_data_map() {
	need_mbpoll
	cat >$file <<-'FILE'
		[HART PORT 0]
		Auto-Poll Swap Float : 1
		[Analog HART Card 0]
		Database Register : 100
		CH1 Low  : -50
		CH1 High : 150,0
		[HART PORT 1]
		Device : TT-200
		Auto-Poll Code : Not used
		Preambles : 9
		DB Address Status : 120
		[HART PORT 1 COMMANDS]
		START
		# En Float Poll Cnt Swap Addr Func Int Cnt Swap Long Enable Done Write Swap Bytes Fixed
		1 300 0 4 0 0 3   304 2 0 1 -1  -1  -1  0 0
		3 310 0 2 2 0 1   312 0 0 1 -1  -1  -1  0 0
		3 0   0 0 0 0 13  320 3 3 1 -1  -1  -1  0 0
		1 0   9 -1 0 0 1  330 4 0 1 -1  -1  -1  0 0
		3 0   0 0 0 0 199 335 1 0 1 -1  -1  -1  0 0
		5 0   0 0 0 0 19  0   0 0 1 400 401 -1  0 3 01 02 03
		5 0   0 0 0 0 200 410 2 0 1 401 402 -1  0 2 AB CD
		2 0   0 0 0 0 34  0   0 0 1 -1  -1  420 1 4
		4 0   0 0 0 0 16  430 3 0 1 403 -1  -1  0 0
		0 440 0 2 0 0 1   0   0 0 1 -1  -1  -1  0 0
		END
		[Data Map]
		11004 500 1 0 100
		302   502 2 3 100
	FILE
	reload reloaded
	eventually words_are 300 '4140 0000 42C8 0000 0000 2020'
	eventually words_are 310 '0000 C842'
	eventually words_are 320 '0000 5454 322D'
	eventually words_are 330 '0000 2042 C800 0000'
	eventually words_are 335 4000
	eventually words_are 500 '4000 0000 C842 0000'
	words_are 30 '0000 4348'
	words_are 100 2EE0
	same 50 "$(words 108 1 4:float)"
	words_are 120 0000
	plant_is line0 request-preambles 9
}

one_shots_in_a_chain() {
	need_mbpoll
	plant set line0.0 heard 0
	put 400 65535
	eventually words_are 400 '0000 0000 FFFF'
	same ABCD "$(words 411 1)"
	plant_is line0.0 final-assembly $((0x010203))
	plant_is line0.0 'heard[19]' 1
}

on_change_and_while_enabled() {
	need_mbpoll
	plant_is line0.0 'heard[34]' 0
	put 420 0 $((0x4020))
	eventually plant_is line0.0 damping 2.5
	words_are 431 '0000 0000'
	put 403 65535
	eventually words_are 431 '0102 0300'
	put 403 0
	sed -i 's/^2 0   0/2 0   1/' $file
	reload reloaded
	eventually words_are 300 '4140 0000'
	plant_is line0.0 'heard[34]' 1
}

a_bursting_devices_data() {
	need_mbpoll
	words_are 440 '7FA0 0000'
	hartctl burst TT-200 on 1
	eventually words_are 440 '42C8 0000'
	hartctl burst TT-200 off
	eventually words_are 440 '7FA0 0000'
}

# The first device has 100.0, and the second 25.0.
a_name_picks_its_device_on_a_multidrop_loop() {
	need_mbpoll
	plant set line0.1 tag SECOND
	plant set line0.1 pv 25
	plant set line0.1 present yes
	# "hartctl find" would leave the poll address to the driver's own search, which is slow.
	hartctl scan hart4 1 >/dev/null 2>&1
	printf '[HART PORT %s]\nDevice : %s\n' 0 hart4 1 SECOND 2 hart4@1 >$file
	reload reloaded
	eventually words_are 30 42C8
	eventually words_are 80 41C8
	eventually words_are 130 41C8
}

tshark_finds_nothing_malformed() {
	need_tshark
	text2pcap -q -D -u 49152,5094 /tmp/conversation /tmp/conversation.pcap
	tshark -n -r /tmp/conversation.pcap -T fields -e hart_ip.pt.command -e _ws.malformed >/tmp/fields
	test "$(wc -l </tmp/fields)" -ge 20
	same '' "$(grep -v '^[0-9][0-9,]*	$' /tmp/fields)"
}

echo '[Gateway]' >$file
hartgw -c $file --modbus 1502 --allow-modbus-writes 2>>/tmp/gateway.log &
gateway=$!
run_tests the_default_blocks a_lost_device_is_no_frozen_value a_bad_file_changes_nothing \
	reads_swaps_and_the_data_map one_shots_in_a_chain on_change_and_while_enabled \
	a_bursting_devices_data a_name_picks_its_device_on_a_multidrop_loop tshark_finds_nothing_malformed
