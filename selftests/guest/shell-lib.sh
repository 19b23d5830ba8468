# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# For the shell tests. Each test is a function that runs with "set -e".

# shellcheck source=/dev/null
. "${KTAP_HELPERS:-/run/hart/bin/ktap_helpers.sh}"

SKIP=4
: "${work:=/tmp}"
# On a debug kernel, looking more often would leave no time for what is awaited.
[ -e /sys/kernel/debug/kmemleak ] && rest=0.6 || rest=0.1

# same EXPECTED ACTUAL
same() {
	[ "$1" = "$2" ] || {
		echo "expected '$1', got '$2'"
		return 1
	}
}

# eventually COMMAND...: the limit only keeps a failure from hanging.
eventually() {
	local end=$(($(date +%s) + 40))

	until "$@" >"$work/eventually" 2>&1; do
		[ "$(date +%s)" -lt $end ] || {
			echo "never true: $*: $(cat "$work/eventually")"
			return 1
		}
		sleep "$rest"
	done
}

plant_is() {
	same "$3" "$(plant get "$1" "$2")"
}

file_is() {
	same "$2" "$(cat "$1")"
}

# A background command empties its output file only when it gets to run, so a wait could be ended
# by what an earlier command has left there. Call this with the file first.
forget() {
	rm -f "$1"
}

# alarm_comes DEV KIND
alarm_comes() {
	forget "$work/alarms"
	hartmon "$1" --active --json >"$work/alarms" &
	eventually has "$work/alarms" "\"$2\""
	kill $!
}

# fails STATUS TEXT COMMAND...
fails() {
	local expected=$1 text=$2 status=0
	shift 2

	"$@" >"$work/stdout" 2>"$work/stderr" || status=$?
	same "$expected" $status
	grep -qF -- "$text" "$work/stderr" || same "$text" "$(cat "$work/stderr")"
}

# has FILE TEXT
has() {
	grep -qF -- "$2" "$1" || same "$2" "$(cat "$1")"
}

# lacks FILE TEXT
lacks() {
	same '' "$(grep -F -- "$2" "$1")"
}

# channel_of TAG: its hartN, once the driver has found the device.
channel_of() {
	hartctl info "$1" --timeout 60 --json | jq -er .device
}

logged() {
	dmesg | grep -qF -- "$1" || same "$1" "$(dmesg | grep hart)"
}

skip() {
	echo "$1"
	exit $SKIP
}

need_tshark() {
	command -v tshark >/dev/null || skip "this guest has no tshark"
	[ ! -e /sys/kernel/debug/kmemleak ] || skip "tshark takes minutes to start on a debug kernel"
}

run_tests() {
	local name

	ktap_print_header
	ktap_set_plan $#
	for name; do
		(
			set -e
			"$name"
		) >"$work/test-output" 2>&1
		case $? in
		0) ktap_test_pass "$name" ;;
		"$SKIP") ktap_test_skip "$name: $(cat "$work/test-output")" ;;
		*)
			sed 's/^/# /' "$work/test-output"
			ktap_test_fail "$name"
			;;
		esac
	done
	ktap_finished
}
