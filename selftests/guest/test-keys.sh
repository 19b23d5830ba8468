#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# HART-IP version 2 as OpenSSL's own client meets it, on gateway.plant.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

port=15094
file=$work/hartgw.cfg
log=$work/log
reader_key=000102030405060708090a0b0c0d0e0f
writer_key=101112131415161718191a1b1c1d1e1f

# An initiate with an idle limit of a minute, and a close; and the responses to them.
initiate=020000000001000d010000ea60
granted=020100000001000d010000ea60
close=0200010000030008
closed=0201010000030008
# Command 34 sets a damping of 3 s in TC-100, whose long address is 3e 02 0c 77 37.
set_damping=020003000002001582be020c773722044040000054

bytes_of() {
	for byte in $(echo "$1" | sed 's/../& /g'); do
		printf '%b' "\\0$(printf %o "0x$byte")"
	done
}

# s_client NAME KEY HEX [OPTION...]: what comes back until hartgw closes the connection, in hex.
s_client() {
	local name=$1 key=$2 messages=$3
	shift 3

	bytes_of "$messages" |
		openssl s_client -quiet -connect 127.0.0.1:$port -psk_identity "$name" -psk "$key" "$@" |
		od -An -v -tx1 | tr -d ' \n'
}

need_openssl() {
	command -v openssl >/dev/null || skip "this guest has no openssl"
}

the_right_key_completes_a_session() {
	need_openssl
	same $granted$closed "$(s_client reader $reader_key $initiate$close)"
	same $granted$closed "$(s_client reader $reader_key $initiate$close -tls1_2 -cipher PSK-AES128-GCM-SHA256)"
	has "$log" 'HART-IP: reader at 127.0.0.1:'
}

a_wrong_key_gets_no_answer() {
	need_openssl
	same '' "$(s_client reader $writer_key $initiate$close)"
	same '' "$(s_client reader $writer_key $initiate$close -tls1_2)"
	eventually has "$log" 'is refused: it does not have the key of reader'
}

only_a_writer_reaches_the_device() {
	need_openssl
	channel_of TC-100 >/dev/null
	before=$(plant get 0.0.0 'heard[34]')
	s_client reader $reader_key $initiate$set_damping$close >/dev/null
	has "$log" 'may not send command 34 to hart0@3e020c7737 (TC-100)'
	plant_is 0.0.0 'heard[34]' "$before"

	# A close would withdraw the write, so this session ends with the reload.
	s_client writer $writer_key $initiate$set_damping >/dev/null &
	eventually plant_is 0.0.0 damping 3
	grep -q 'writer at 127.0.0.1:[0-9]* sends command 34 to hart0@3e020c7737 (TC-100)' "$log"
	sed -i '/Client writer/,$d' "$file"
	kill -HUP "$gateway"
	wait $!
	has "$log" 'loses its session, because its key is no longer in the file'
}

no_key_is_shown_to_others() {
	hartgw --check -c "$file" >>"$log" 2>&1
	lacks "$log" $reader_key
	lacks "$log" $writer_key
	chmod 644 "$file"
	fails 1 "others can read it; run: chmod o-rw $file" hartgw -c "$file"
}

umask 077
cat >"$file" <<EOF
[Client reader]
Key : $reader_key

[Client writer]
Key : $writer_key
Allow Writes : Y
EOF
hartgw -c "$file" --modbus none --hart-ip $port 2>>"$log" &
gateway=$!
trap 'kill $gateway' EXIT
eventually has "$log" ready
run_tests the_right_key_completes_a_session a_wrong_key_gets_no_answer only_a_writer_reaches_the_device \
	no_key_is_shown_to_others
