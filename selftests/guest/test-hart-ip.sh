#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# hartattach as a HART-IP client, on gateway.plant. Each part has a simulated server of its own, and
# they run side by side. The parts with hartgw come after them, because it would offer their channels.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

# After servers 0 and 1, which hart-ip.plant has.
more_servers() {
	cat <<-'END'
		[server 2]
		devices = 3
		delay-ms = 50
		codes = inner
		[server 3]
		devices = 2
		publish-ms = 300
		[device server3.1]
		pv = 1
		bursting = yes
		[device server3.2]
		pv = 2
		[server 4]
		devices = 1
		[server 5]
		version = 2
		[server 6]
		devices = 1
	END
}

# attach PORT [OPTION...]
attach() {
	local port=$1
	shift

	: >"$work/paths"
	hartattach "$@" "hart-ip://127.0.0.1:$port" >>"$work/paths" 2>"$work/log" </dev/null &
	echo $! >"$work/pid"
}

detach() {
	local pid

	read -r pid <"$work/pid"
	kill "$pid"
	eventually test ! -e "/proc/$pid/fd/0"
}

channels_are() {
	same "$1" "$(wc -l <"$work/paths")"
}

# name_of SERVER DEVICE: its channel's lasting name, from its server and its long address.
name_of() {
	printf 'ip-127.0.0.1-%d-21a0%06x' $((5094 + $1)) "$(plant get "server$1.$2" id)"
}

# pv_is DEV 'VALUE QUALITY'
pv_is() {
	same "$2" "$(hartctl read "$1" --json | jq -r '"\(.pv.value) \(.pv.quality)"')"
}

at_least() {
	test "$(plant get "$2" "$3")" -ge "$1"
}

# the_programs_work DEV DEVICE 'VALUE QUALITY': DEVICE is its name in the plant.
the_programs_work() {
	local channel

	eventually pv_is "$1" "$3"
	channel=$(channel_of "$1")
	has "$work/paths" "/dev/$channel"
	same "hart-ip $(plant get "$2" id)" "$(hartctl info "$1" --json | jq -r '"\(.model) \(.device_id)"')"

	hartctl backup "$1" "$work/backup.ini"
	has "$work/backup.ini" "tag = $(plant get "$2" tag)"
	hartctl send "$1" write-damping damping=4.5
	plant_is "$2" damping 4.5
	plant_is "$2" 'heard[34]' 1

	plant set "$2" status 0x80
	alarm_comes "$channel" malfunction
	plant set "$2" status 0
}

# a_lost_write SERVER DEVICE DEV: a read after the reconnection shows that nothing is still queued.
a_lost_write() {
	local connections

	connections=$(plant get "$1" connections)
	plant set "$1" drop-after 19
	fails 1 'outcome unknown' hartctl send "$3" write-final-assembly final_assembly=4711
	plant_is "$1.$2" final-assembly 4711
	eventually hartctl send "$3" read-final-assembly
	plant_is "$1" connections $((connections + 1))
	plant_is "$1.$2" 'heard[19]' 1
}

# A single device

a_single_device() {
	attach 5095 --period 500
	the_programs_work FT-410 server1.0 '12.5 good'
	hartctl restore FT-410 "$work/backup.ini" --yes
	plant_is server1.0 damping 0
	channels_are 1
	has "$work/log" 'version 1, in clear'
	has "$work/log" 'version 2 device insecure'
}

a_write_to_it_whose_reply_is_lost_is_heard_once() {
	a_lost_write server1 0 FT-410
}

stopping_ends_the_session_and_the_channel() {
	detach
	test ! -e "$(cat "$work/paths")"
	eventually plant_is server1 sessions 0
}

# A gateway

a_gateways_devices() {
	plant set server0 delay-ms 50
	plant set server0 piece-bytes 7
	attach 5094 --period 500
	the_programs_work TT-401 server0.1 '21.5 good'
	eventually pv_is LT-403 '75 good'
	channels_are 3
	plant set server0 piece-bytes 0
	at_least 1 server0 delayed
	plant_is server0 misrouted 0
}

a_write_behind_it_whose_reply_is_lost_is_heard_once() {
	a_lost_write server0 1 TT-401
	detach
}

# A list that changes

a_write_outlasts_busy_and_a_delayed_response() {
	attach 5096 --period 500
	eventually pv_is "$(name_of 2 1)" '50 good'
	eventually pv_is "$(name_of 2 2)" '50 good'
	plant set server2 busy 3
	hartctl send "$(name_of 2 2)" write-final-assembly final_assembly=815
	plant_is server2.2 final-assembly 815
	plant_is server2.2 'heard[19]' 1
}

# The first leaves, so the others have new indexes. Two join, so the count changes.
channels_follow_their_devices_through_a_change_of_the_list() {
	local first third

	first=$(channel_of "$(name_of 2 1)") third=$(channel_of "$(name_of 2 3)")
	plant set server2 devices 5
	plant set server2.1 present no
	plant set server2.3 pv 33
	plant set server2.5 pv 55
	eventually has "$work/log" "no longer has the device of $first"
	eventually pv_is "$(name_of 2 5)" '55 good'
	eventually pv_is "$first" '50 stale'
	eventually pv_is "$third" '33 good'
	channels_are 5
}

a_new_start_gives_the_same_names() {
	detach
	attach 5096
	eventually pv_is "$(name_of 2 3)" '33 good'
	eventually channels_are 4
	detach
}

# A server that publishes, and goes away

published_values_need_no_polling() {
	plant set server3 batch-ms 20
	attach 5097 --period 3600000
	eventually pv_is "$(name_of 3 1)" '1 good'
	plant set server3.1 pv 1.5
	eventually pv_is "$(name_of 3 1)" '1.5 good'
	eventually pv_is "$(name_of 3 2)" '2 good'
}

values_are_stale_while_the_server_is_away() {
	plant set server3 fault down
	alarm_comes "$(name_of 3 1)" card-lost
	pv_is "$(name_of 3 1)" '1.5 stale'
	pv_is "$(name_of 3 2)" '2 stale'
	fails 1 'cannot reach its server' hartctl send "$(name_of 3 2)" write-final-assembly final_assembly=1

	plant set server3.2 pv 2.5
	plant set server3 fault none
	eventually pv_is "$(name_of 3 2)" '2.5 good'
	plant set server3.1 pv 1.75
	eventually pv_is "$(name_of 3 1)" '1.75 good'
	plant_is server3.2 'heard[19]' 0
	channels_are 2
	detach
}

# Limits

# refused KEY VALUE USUAL-VALUE MESSAGE
refused() {
	plant set server4 "$1" "$2"
	fails 1 "$4" hartattach hart-ip://127.0.0.1:5098
	same '' "$(cat "$work/stdout")"
	plant set server4 "$1" "$3"
}

a_bad_server_gets_no_channel_and_a_message() {
	refused claims 65535 0 '65535 in all; the limit is 512 devices'
	refused session-limit 0 5 'all its sessions are in use'
	refused fault down none 'Connection refused'
	refused fault nonsense none 'this is not HART-IP'
	refused fault long-length none 'a message of 65535 bytes; the limits are 8 and 1042'
}

# With the default period, nothing else is sent for longer than the server allows.
keep_alives_hold_an_idle_session() {
	plant set server4 idle-ms 3000
	plant set server4 connections 0
	attach 5098
	eventually at_least 5 server4 keep-alives
	plant_is server4 idle-closes 0
	plant_is server4 connections 1
	detach
}

a_server_that_is_fixed_at_version_2() {
	fails 1 'fixed at HART-IP version 2' hartattach hart-ip://127.0.0.1:5099
}

a_client_with_a_key_refuses_a_server_of_version_1() {
	new_key Reader
	fails 1 'never uses version 1' hartattach --key-file "$work/Reader.key" hart-ip://127.0.0.1:5100
	same '' "$(cat "$work/stdout")"
}

# None of these may reach the server, which would grant a session in clear.
a_key_that_cannot_be_used_ends_the_program() {
	local url=hart-ip://127.0.0.1:5100

	plant set server6 connections 0
	chmod o+r "$work/Reader.key"
	fails 1 'others can read' hartattach --keep-trying --key-file "$work/Reader.key" $url
	ln -s missing "$work/127.0.0.1:5100.key"
	fails 1 'No such file' hartattach --keep-trying --key-dir "$work" $url
	fails 2 'is empty' hartattach --key-dir '' $url
	fails 2 'needs --key-file' hartattach --identity Reader $url
	fails 2 'only for a HART-IP server' hartattach --key-file "$work/Reader.key" /dev/ttyS1
	plant_is server6 connections 0
}

# Version 2, with hartgw

# new_key NAME [LINE]: a file that serves both hartattach and hartgw.
new_key() {
	printf '[Client %s]\nKey : %s\n%s\n' "$1" "$(tr -d - </proc/sys/kernel/random/uuid)" "${2-}" \
		>"$work/$1.key"
	chmod 600 "$work/$1.key"
}

# tls_channel: that of line0.0.
tls_channel() {
	printf 'ip-127.0.0.1-5201-21a0%06x' "$(plant get line0.0 id)"
}

a_listed_client_reads_and_writes_in_tls() {
	channel_of TC-100 && channel_of TT-200
	new_key Reader
	new_key Writer 'Allow Writes : Y'
	cat "$work/Reader.key" "$work/Writer.key" >"$work/hartgw.cfg"
	chmod 600 "$work/hartgw.cfg"
	forget "$work/hartgw"
	hartgw --hart-ip 127.0.0.1:5201 --modbus none -c "$work/hartgw.cfg" 2>"$work/hartgw" &
	echo $! >"$work/hartgw-pid"
	eventually has "$work/hartgw" ready

	attach 5201 --period 1000 --key-file "$work/Writer.key"
	eventually pv_is "$(tls_channel)" '100 good'
	has "$work/log" 'in TLS, as the client "Writer"'
	grep 'HART-IP: Writer at .* has a session' "$work/hartgw"
	hartctl send "$(tls_channel)" write-final-assembly final_assembly=4711
	plant_is line0.0 final-assembly 4711
	grep 'Writer.*command 19' "$work/hartgw"
	detach
}

a_wrong_key_or_none_gets_no_channel_and_a_message() {
	new_key Writer
	fails 1 'the key is wrong' hartattach --key-file "$work/Writer.key" hart-ip://127.0.0.1:5201
	same '' "$(cat "$work/stdout")"
	fails 1 "give this client's key with --key-file" hartattach hart-ip://127.0.0.1:5201
	same '' "$(cat "$work/stdout")"
}

# The key is found as the systemd unit finds it.
a_read_only_client_cannot_write() {
	cp -p "$work/Reader.key" "$work/127.0.0.1:5201.key"
	attach 5201 --period 1000 --key-dir "$work"
	eventually pv_is "$(tls_channel)" '100 good'
	fails 1 'cannot pass such a request on' \
		hartctl send "$(tls_channel)" write-final-assembly final_assembly=815
	has "$work/log" 'refuses to pass command 19'
	plant_is line0.0 'heard[19]' 1
}

a_reload_without_the_client_leaves_its_values_stale() {
	cat "$work/Writer.key" >"$work/hartgw.cfg"
	kill -HUP "$(cat "$work/hartgw-pid")"
	eventually pv_is "$(tls_channel)" '100 stale'
	eventually has "$work/log" 'has no client "Reader"'
	same '' "$(grep -F "$(sed -n 's/^Key : //p' "$work/Reader.key")" "$work/log" "$work/hartgw")"
	detach
	kill "$(cat "$work/hartgw-pid")"
}

# hartgw, which offers the client's own channels too

hartgws_own_devices() {
	local channel

	channel_of TC-100 && channel_of TT-200
	forget "$work/hartgw"
	hartgw --hart-ip 5200 --modbus none --allow-hart-writes 2>"$work/hartgw" &
	eventually has "$work/hartgw" ready
	attach 5200 --period 1000
	eventually channels_are 2
	channel=$(printf 'ip-127.0.0.1-5200-21a0%06x' "$(plant get line0.0 id)")
	echo "$channel" >"$work/channel"
	the_programs_work "$channel" line0.0 '100 good'
}

# If the client's channel were fed from hartgw's copy of it, its value would stay good for ever.
a_channel_is_not_kept_alive_by_its_own_echo() {
	plant set line0.0 fault silent
	eventually pv_is "$(cat "$work/channel")" '100 stale'
	channels_are 2
}

case ${1-} in
device)
	run_tests a_single_device a_write_to_it_whose_reply_is_lost_is_heard_once \
		stopping_ends_the_session_and_the_channel
	;;
gateway) run_tests a_gateways_devices a_write_behind_it_whose_reply_is_lost_is_heard_once ;;
list)
	run_tests a_write_outlasts_busy_and_a_delayed_response \
		channels_follow_their_devices_through_a_change_of_the_list a_new_start_gives_the_same_names
	;;
away) run_tests published_values_need_no_polling values_are_stale_while_the_server_is_away ;;
limits) run_tests a_bad_server_gets_no_channel_and_a_message keep_alives_hold_an_idle_session ;;
version) run_tests a_server_that_is_fixed_at_version_2 ;;
key) run_tests a_client_with_a_key_refuses_a_server_of_version_1 a_key_that_cannot_be_used_ends_the_program ;;
tls)
	run_tests a_listed_client_reads_and_writes_in_tls a_wrong_key_or_none_gets_no_channel_and_a_message \
		a_read_only_client_cannot_write a_reload_without_the_client_leaves_its_values_stale
	;;
*)
	more_servers | cat /run/hart/hart-ip.plant - >"$work/plant"
	hart-server start "$work/plant" || exit
	side-by-side.sh "$0 device" "$0 gateway" "$0 list" "$0 away" "$0 limits" "$0 version" "$0 key"
	status=$?
	"$0" tls || status=1
	(run_tests hartgws_own_devices a_channel_is_not_kept_alive_by_its_own_echo) && exit $status
	;;
esac
