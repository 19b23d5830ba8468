#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# hartgw's topics as stock mosquitto_sub sees them through Debian's Mosquitto, on gateway.plant.
# Usage: test-mqtt.sh wire|topics|outages|access|manual CHECKOUT
#
# "wire" counts requests, so it runs alone. The other parts have ports of their own, and can run
# side by side: "topics" changes the modem's device, and "outages" the card's inputs.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

# Each look starts two or three programs, which would crowd out what is awaited.
rest=0.5
# TC-100's, from its manufacturer, type and ID in the plant.
OVEN=3e020c7737
INLET=$(hartctl info hart4 --timeout 60 --json | jq -er .address)
channel_of TC-100 >/dev/null

# Each test has a folder of its own, and ends what it has started.
begin() {
	command -v mosquitto >/dev/null || skip "this guest has no Mosquitto"
	cd "$(mktemp -d)"
	umask 077
	started=''
	trap end EXIT
}

end() {
	local status=$?

	# shellcheck disable=SC2086 # several words
	kill -KILL $started 2>/dev/null || true
	[ $status = 0 ] || tail -n 12 ./*.log
	wait
}

# background LOG COMMAND...
background() {
	: >"$1"
	(shift && exec "$@") >>"$1" 2>&1 &
	started="$started $!"
}

# start_broker [LINE...]: with these lines in its file.
start_broker() {
	printf '%s\n' 'user root' "listener $port 127.0.0.1" 'allow_anonymous true' "$@" >broker.conf
	background broker.log mosquitto -c broker.conf
	broker=$!
	eventually has broker.log ' running'
}

stop_broker() {
	kill "$broker"
	wait "$broker"
}

# configure NAME [LINE...]: a gateway's file, with these lines in [MQTT].
configure() {
	printf '%s\n' '[MQTT]' "Name : $1" >"$1.cfg"
	(shift && printf '%s\n' "$@") >>"$1.cfg"
}

# start_gateway NAME [OPTION...]
start_gateway() {
	local name=$1
	shift

	background "$name.log" hartgw -c "$name.cfg" --hart-ip none --modbus none "$@"
	gateway=$!
}

# connected_gateway NAME [LINE...]
connected_gateway() {
	configure "$@" "Broker : 127.0.0.1:$port"
	start_gateway "$1"
	eventually has "$1.log" "MQTT: connected to 127.0.0.1:$port"
}

# reconfigure NAME [LINE...]
reconfigure() {
	configure "$@"
	: >"$1.log"
	kill -HUP "$gateway"
	eventually has "$1.log" reloaded
}

# follow FILE TOPIC [OPTION...]
follow() {
	local file=$1
	shift

	background "$file" mosquitto_sub -h 127.0.0.1 -p "$port" -t "$@"
}

# retained TOPIC [OPTION...]: what a new subscriber gets from the broker's store.
retained() {
	mosquitto_sub -h 127.0.0.1 -p "$port" --retained-only -C 1 -W 30 -t "$@"
}

# status_is GATEWAY STATUS [OPTION...]
status_is() {
	local topic=hart/$1/status status=$2
	shift 2

	same "$status" "$(retained "$topic" "$@")"
}

# retained_is TOPIC FILTER EXPECTED
retained_is() {
	same "$3" "$(retained "$1" | jq -r "$2")"
}

# last_is FILE FILTER EXPECTED
last_is() {
	same "$3" "$(tail -n 1 "$1" | jq -r "$2")"
}

has_lines() {
	test "$(wc -l <"$1")" -ge "$2"
}

# register_is NUMBER HEX
register_is() {
	mbpoll -0 -1 -p $((port + 100)) -r "$1" -t 4:hex 127.0.0.1 >register
	has register "0x$2"
}

# The wire

requests_so_far() {
	local command

	hartctl status hart0 --json | jq -e .counters.requests
	hartctl status hart4 --json | jq -e .counters.requests
	for command in 12 13 14 15 16 20; do
		plant get line0.0 "heard[$command]"
	done
}

# hartgw reads commands 13 to 15 for its Modbus blocks, so MQTT is switched on after that.
mqtt_sends_no_request() {
	local before

	begin
	start_broker
	configure quiet 'Broker : none'
	start_gateway quiet --modbus $((port + 100))
	eventually register_is 0 1F00
	eventually register_is 200 1F00
	before=$(requests_so_far)

	follow values "hart/quiet/$INLET/values"
	reconfigure quiet "Broker : 127.0.0.1:$port"
	eventually retained_is "hart/quiet/$OVEN/identity" .tag TC-100
	eventually retained_is "hart/quiet/$INLET/identity" .tag TT-200
	eventually has_lines values 4
	same "$before" "$(requests_so_far)"

	reconfigure quiet 'Broker : none'
	eventually status_is quiet offline
}

# Topics

# agrees_with_hartctl COMMAND TAG TOPIC: the topic has each key that hartctl prints, but for times.
agrees_with_hartctl() {
	{ hartctl "$1" "$2" --json && retained "$3"; } >both || return
	same '[]' "$(jq -cs 'del(.. | .age_ms?, .time?) | .[1] as $topic |
		[.[0] | to_entries[] | select(.value != $topic[.key])]' both)"
}

identity_and_values_are_retained() {
	begin
	start_broker
	configure file-name
	start_gateway file-name --mqtt "localhost:$port" --mqtt-name plant-1.a
	eventually status_is plant-1.a online

	eventually retained_is "hart/plant-1.a/$OVEN/identity" '"\(.tag) \(.descriptor) \(.revision)"' 'TC-100 OVEN 5'
	eventually retained_is "hart/plant-1.a/$INLET/values" '"\(.pv.value) \(.sv.value) \(.pv.quality)"' '100 24.5 good'
	eventually retained_is "hart/plant-1.a/$INLET/values" 'now - (.time[:19] + "Z" | fromdate) | fabs < 60' true
	eventually agrees_with_hartctl info TT-200 "hart/plant-1.a/$INLET/identity"
	eventually agrees_with_hartctl read TT-200 "hart/plant-1.a/$INLET/values"
}

# A gateway without a deadband shows that the small change was there to be published.
a_deadband_holds_back_only_small_changes() {
	begin
	start_broker
	connected_gateway every
	# TT-200's range is 200 degrees, so this is 10.
	connected_gateway coarse 'Deadband : 5 %'
	follow every "hart/every/$INLET/values"
	follow coarse "hart/coarse/$INLET/values"
	eventually last_is coarse .pv.value 100

	plant set line0.0 pv 107
	eventually last_is every .pv.value 107
	eventually has_lines every $(($(wc -l <every) + 2))
	plant set line0.0 pv 112
	eventually last_is coarse .pv.value 112
	same '100 112' "$(jq .pv.value coarse | uniq | xargs)"
	plant set line0.0 pv 100
}

a_lost_device_is_not_retained_as_good() {
	begin
	start_broker
	connected_gateway loss
	follow alarms hart/loss/alarms -t hart/loss/status
	eventually has alarms online
	eventually retained_is "hart/loss/$INLET/values" .pv.quality good

	plant set line0.0 fault silent
	eventually retained_is "hart/loss/$INLET/values" .state lost
	retained_is "hart/loss/$INLET/values" '[.. | .quality? | select(. == "good")] | length' 0
	eventually retained_is "hart/loss/$INLET/identity" .quality stale
	eventually has alarms '"device-lost"'

	plant set line0.0 fault none
	eventually retained_is "hart/loss/$INLET/values" '.state != "lost" and .pv.quality == "good"' true
}

a_tag_alters_no_topic() {
	# shellcheck disable=SC1003 # the tag ends in a backslash
	local tag='A/#+"'\''\'

	begin
	start_broker
	follow topics '#' -F %t
	connected_gateway text
	hartctl set hart4 "tag=$tag" 'long-tag=../+/#"}' --yes
	eventually retained_is "hart/text/$INLET/identity" '.tag + .long_tag' "$tag"'../+/#"}'
	eventually retained_is "hart/text/$INLET/values" .tag "$tag"
	eventually has topics "hart/text/$INLET/identity"
	same '' "$(grep -vxE "hart/text/(status|alarms|($OVEN|$INLET)/(identity|values))" topics)"
}

# Outages

the_status_follows_the_gateway() {
	begin
	start_broker
	connected_gateway killed
	eventually status_is killed online
	kill -KILL "$gateway"
	eventually status_is killed offline

	connected_gateway stopped
	eventually status_is stopped online
	kill "$gateway"
	wait "$gateway"
	eventually status_is stopped offline
}

# Raise and clear the over-range alarm of hart1, and wait until the kernel has sent both events.
two_alarms() {
	local signal count

	for signal in 21.5 12; do
		count=$(grep -c '"over-range"' kernel) || true
		plant set 0.0.1 signal $signal
		eventually has_over_ranges $((count + 1))
	done
}

has_over_ranges() {
	test "$(grep -c '"over-range"' kernel)" -ge "$1"
}

# QoS 1 may deliver a message twice, so only the first with each number counts.
has_every_alarm() {
	local events='map(select(.kind == "over-range") | del(.number))'

	sed -n "s|^hart/$1/alarms ||p" historian | awk '!seen[$0]++' >received
	same true "$(jq -s 'map(.number) == [range(1; length + 1)]' received)" &&
		same "$(jq -cSs "$events" kernel)" "$(jq -cSs "$events" received)"
}

two_gateways_lose_no_alarm_in_a_restart() {
	begin
	start_broker 'persistence true' "persistence_location $PWD/"
	follow historian 'hart/+/alarms' -t 'hart/+/status' -v -q 1 -c -i historian
	background kernel hartmon hart1 --active --json
	eventually has kernel '"open-wire"'
	mosquitto_pub -h 127.0.0.1 -p "$port" -r -t hart/test/status -m subscribed
	eventually has historian subscribed
	connected_gateway east
	connected_gateway west
	two_alarms
	eventually has_every_alarm east

	stop_broker
	two_alarms
	two_alarms
	start_broker 'persistence true' "persistence_location $PWD/"
	two_alarms

	has_over_ranges 8
	eventually has_every_alarm east
	eventually has_every_alarm west
	eventually status_is east online
	eventually status_is west online
}

cache_has_pv() {
	same "$1" "$(hartctl read TC-100 --json | jq .pv.value)"
}

# With this deadband, only the reconnection can be why the values are published again.
a_broker_that_forgot_is_brought_up_to_date() {
	begin
	plant set 0.0.0 pv 200
	start_broker
	connected_gateway again 'Deadband : 1000'
	eventually retained_is "hart/again/$OVEN/values" .pv.value 200
	kill -KILL "$broker"
	plant set 0.0.0 pv 201
	eventually cache_has_pv 201

	start_broker
	eventually status_is again online
	eventually retained_is "hart/again/$OVEN/identity" .tag TC-100
	eventually retained_is "hart/again/$OVEN/values" .pv.value 201
}

a_device_of_an_earlier_run_is_marked_as_lost() {
	local topic=hart/later/0102030405/values

	begin
	start_broker
	mosquitto_pub -h 127.0.0.1 -p "$port" -q 1 -r -t $topic -m '{"pv":{"value":1,"quality":"good"}}'
	connected_gateway later
	eventually retained_is $topic '"\(.state) \(.pv)"' 'lost null'
}

# The broker stops first before it has accepted the gateway, and then in the middle of its stream.
modbus_answers_while_the_broker_is_stopped() {
	begin
	plant set 0.0.0 pv 200
	start_broker
	kill -STOP "$broker"
	configure stall "Broker : 127.0.0.1:$port"
	start_gateway stall --modbus $((port + 100))
	eventually register_is 30 4348
	kill -CONT "$broker"
	eventually retained_is "hart/stall/$OVEN/values" .pv.value 200

	kill -STOP "$broker"
	plant set 0.0.0 pv 50
	eventually register_is 30 4248
	plant set 0.0.0 pv 25
	eventually register_is 30 41C8
	kill -CONT "$broker"
	eventually retained_is "hart/stall/$OVEN/values" .pv.value 25
}

# Access

a_password_is_checked_and_never_logged() {
	begin
	printf '%s\n' 'gateway:right horse' reader:reader >users
	mosquitto_passwd -U users
	start_broker 'allow_anonymous false' "password_file $PWD/users"
	echo 'wrong horse' >password
	configure login "Broker : 127.0.0.1:$port" 'User : gateway' 'Password File : password'
	start_gateway login
	eventually grep -i 'MQTT: .*not authori[sz]ed' login.log
	lacks login.log horse
	lacks login.log 'connected to'

	printf 'right horse\r\n' >password
	kill -HUP "$gateway"
	eventually status_is login online -u reader -P reader
	lacks login.log horse

	chmod o+r password
	fails 1 password hartgw --check -c login.cfg
}

# certify NAME [OPTION...]: NAME.key and NAME.crt, which is a CA's unless the options name one.
certify() {
	local name=$1
	shift

	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj "/CN=$name" \
		-keyout "$name.key" -out "$name.crt" "$@" 2>openssl.log
}

# tls_is_refused NAME TEXT LINE...: with a log line that has this text.
tls_is_refused() {
	local name=$1 text=$2
	shift 2

	configure "$name" "$@"
	start_gateway "$name"
	eventually grep "MQTT: .*$text" "$name.log"
	kill "$gateway"
	wait "$gateway"
	lacks "$name.log" 'connected to'
}

tls_checks_both_ends() {
	local signed='-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE'
	local tls=$((port + 200)) certificate='Certificate File : client.crt' key='Key File : client.key'

	begin
	certify ca
	certify other-ca
	# shellcheck disable=SC2086 # several words
	certify broker $signed -addext subjectAltName=IP:127.0.0.1
	# shellcheck disable=SC2086
	certify client $signed
	start_broker "listener $tls 127.0.0.1" "cafile $PWD/ca.crt" "certfile $PWD/broker.crt" \
		"keyfile $PWD/broker.key" 'require_certificate true'
	follow statuses 'hart/+/status' -v

	tls_is_refused wrong-ca 'not accepted' "Broker : 127.0.0.1:$tls" 'CA File : other-ca.crt' "$certificate" "$key"
	tls_is_refused wrong-host 'hostname mismatch' "Broker : localhost:$tls" 'CA File : ca.crt' "$certificate" "$key"
	tls_is_refused no-certificate certificate "Broker : 127.0.0.1:$tls" 'CA File : ca.crt'

	configure secure "Broker : 127.0.0.1:$tls" 'CA File : ca.crt' "$certificate" "$key"
	start_gateway secure
	eventually retained_is "hart/secure/$OVEN/identity" .tag TC-100
	eventually file_is statuses 'hart/secure/status online'
}

# The manual

# The commands under a heading of mqtt.rst, for a machine that is its own broker and has /etc here.
commands_under() {
	awk -v heading="$1" '/^---/ { wanted = last == heading } { last = $0 }
		wanted && /^[^ ]/ { in_block = /::$/ } wanted && in_block && sub(/^  /, "")' \
		"$top/Documentation/mqtt.rst" |
		sed "s|/etc/|$PWD/etc/|g; s/broker\.example\.com/localhost/g; s/ -[og] \(mosquitto\|hart\) / /" >page
	test -s page
}

# These stand in for what an installed system has.
sudo() {
	case $* in
	'apt install mosquitto '* | 'systemctl restart mosquitto') restart_packaged_broker ;;
	'systemctl restart hartgw') background hartgw.log hartgw -c etc/hart/hartgw.cfg ;;
	'systemctl enable '*) ;;
	*) "$@" ;;
	esac
}

restart_packaged_broker() {
	[ -z "${broker-}" ] || stop_broker
	mkdir -p etc/mosquitto/conf.d etc/hart
	printf '%s\n' 'user root' 'persistence true' "include_dir $PWD/etc/mosquitto/conf.d" >broker.conf
	background broker.log mosquitto -c broker.conf
	broker=$!
	eventually has broker.log ' running'
}

# run_page HEADING: a reader would stop the last command, mosquitto_sub, by hand.
run_page() {
	commands_under "$1"
	sed -i 's/^mosquitto_sub /background subscriber.log &/; s/^\(hartgw .*\) &$/background hartgw.log \1/' page
	# shellcheck source=/dev/null
	. ./page
}

the_manual_on_one_machine() {
	begin
	run_page 'On one machine'
	# The guest's host name is "(none)".
	eventually has subscriber.log "hart/_none_/$OVEN/values {"
}

the_manual_for_a_plant() {
	local login='-h localhost -p 8883 --cafile broker.crt'

	begin
	run_page 'Several gateways on one broker'
	eventually has subscriber.log 'hart/boilers/status online'
	eventually has subscriber.log "hart/boilers/$OVEN/values {"

	# The ACL lets another gateway's user write only under its own name.
	for name in boilers tanks; do
		# shellcheck disable=SC2086 # several words
		mosquitto_pub $login -u tanks -P "$(cat tanks.password)" -q 1 -t "hart/$name/status" -m 'from tanks'
	done
	eventually has subscriber.log 'hart/tanks/status from tanks'
	lacks subscriber.log 'hart/boilers/status from tanks'
}

top=${2-}
case $1 in
wire)
	port=1801
	run_tests mqtt_sends_no_request
	;;
topics)
	port=1802
	run_tests identity_and_values_are_retained a_deadband_holds_back_only_small_changes \
		a_lost_device_is_not_retained_as_good a_tag_alters_no_topic
	;;
outages)
	port=1803
	run_tests the_status_follows_the_gateway two_gateways_lose_no_alarm_in_a_restart \
		a_broker_that_forgot_is_brought_up_to_date a_device_of_an_earlier_run_is_marked_as_lost \
		modbus_answers_while_the_broker_is_stopped
	;;
access)
	port=1804
	run_tests a_password_is_checked_and_never_logged tls_checks_both_ends
	;;
manual) run_tests the_manual_on_one_machine the_manual_for_a_plant ;;
*) exit 2 ;;
esac
