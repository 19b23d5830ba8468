#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A message names the real cause, and a bad value looks bad. On line 8 of habits.plant.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

diagnosis_is() {
	same "$2" "$(hartctl status "$1" --json | jq -r .diagnosis)"
}

# read_says DIAGNOSIS TEXT
read_says() {
	eventually diagnosis_is "$loop" "$1"
	eventually fails 1 "$2" hartctl read "$loop" --timeout 0.1
}

# Noise hits 30 % of the replies, but a hit before the address leaves no damaged record. By estimate,
# 22 % are recorded as damaged, so the 36 replies in 80 frames have none once in 8000 runs.
a_capture_marks_damaged_frames() {
	need_tshark
	plant set line8 noise 300
	hartmon --frames --json --count 80 "$loop" >"$work/frames" &
	hartmon --pcap "$work/noisy.pcap" --count 80 "$loop"
	wait $!
	plant set line8 noise 0
	tshark -n -r "$work/noisy.pcap" -T fields -E separator=, -e hart_ip.message_type -e hart_ip.pt.command \
		-e hart_ip.pt.rsp.pv -e _ws.malformed >"$work/fields"
	has "$work/frames" '"damaged":true'
	# A marked frame is a NAK, and has no value. Every other is whole, and its PV is the true one.
	grep -q '^15,,,' "$work/fields"
	same '' "$(grep -v '^15,,,' "$work/fields" | grep -vE '^[01],[0-9]+,(100)?,$')"
}

a_busy_device() {
	plant set line8.0 fault busy
	read_says busy 'is busy'
	lacks "$work/stderr" '250 ohm'
}

silence() {
	plant set line8.0 fault silent
	read_says silence '250 ohm'
}

an_address_that_the_card_does_not_reach() {
	eventually diagnosis_is hart5 out-of-reach
	fails 1 'reaches only address 0' hartctl read hart5 --timeout 0.1
	fails 1 'reaches only address 0' hartctl scan hart5 0
}

input_is() {
	same "$1" "$(hartctl status hart6 --json | jq -c '.input | [.value, .quality]')"
}

a_failure_current_is_no_value() {
	plant set 0.1.2 signal 3.5
	eventually input_is '[3.5,"bad"]'
	hartmon --csv --count 1 hart6 | grep -q ',analog,,mA,bad,'
	hartctl watch | grep -q '^hart6 .* bad '
}

without_permission() {
	# The setpriv of busybox cannot change the user.
	[ -x /usr/bin/setpriv ] || skip "this guest has no setpriv"
	for command in scan 'read TROUBLE' 'read hart0'; do
		# shellcheck disable=SC2086 # several words
		fails 1 'join the group hart' /usr/bin/setpriv --reuid 4711 --regid 4711 --clear-groups hartctl $command
	done
}

loop=$(channel_of TROUBLE)
run_tests a_capture_marks_damaged_frames a_busy_device silence an_address_that_the_card_does_not_reach \
	a_failure_current_is_no_value without_permission
