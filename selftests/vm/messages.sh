# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# How the rig's scripts report steps and failures. All of it goes to standard error.

cache=${HART_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/linux-hart}
script=$(realpath "$0")
script=selftests/${script##*/selftests/}

# die STATUS LINE...
die() {
	echo "$script: $2" >&2
	[ $# -lt 3 ] || printf '%s\n' "${@:3}" >&2
	exit "$1"
}

# Use this in place of "set -e", which stops a script without a word.
stop_on_errors() {
	set -Eeuo pipefail
	trap 'die $? "line $LINENO failed: $BASH_COMMAND" \
		"If no message above gives the cause, check the free space in $cache and /tmp."' ERR
}

# step TITLE ADVICE COMMAND...
#
# Print TITLE and run COMMAND, with its output in a log. Every 15 s, print how long it has taken,
# and what the command in $progress says. If COMMAND fails, stop with the log's end and ADVICE.
step() {
	local title=$1 advice=$2 log=$cache/logs/${1//[^A-Za-z0-9.]/-} start=$SECONDS job
	shift 2

	mkdir -p "$cache/logs" || die 1 "cannot write to $cache" "Set HART_CACHE to another folder."
	log=${log:0:${#cache}+80}.log
	echo "$title" >&2
	# A command in the background would ignore Ctrl-C.
	(
		trap 'exit 130' INT
		"$@"
	) >"$log" 2>&1 </dev/null &
	job=$!
	until timeout 15 tail -s 0.05 --pid $job -f /dev/null; do
		echo "  $((SECONDS - start)) s${progress:+, $($progress)}" >&2
	done
	wait $job && return || [ $? != 130 ] || exit 130
	tail -n 25 "$log" | sed 's/^/  | /' >&2
	die "${failure_status:-1}" "this step failed: $title" "$advice The whole log is $log"
}

# take_lock FILE: hold it on descriptor 9.
take_lock() {
	exec 9>"$1"
	flock -w 60 9 || { echo "Waiting for another run, which holds $1" >&2 && flock 9; }
}
