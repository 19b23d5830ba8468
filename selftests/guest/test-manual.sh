#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The commands in the README, the manual and the man pages, as printed. $1 is the checkout.
# With "chip" as $2, only those of the AD74416H's page, which needs the chip as hart0 to hart3.
# test-mqtt.sh runs those of mqtt.rst, which need a broker.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

top=$1

# These need an installed system, a board, a compiler or a HART-IP server. test-installed.sh, host.sh
# and test-hart-ip.sh do their work.
elsewhere='^(sudo )?(make|apt|usermod|systemctl|modprobe|dtc|reboot|cc|selftests/vm/run)( |$)|/boot/|/etc/|/sys/bus/pci/|hart-ip://'

# The lines of each block that has a command. The walk-through, with its "$", has a test of its own.
commands_in() {
	case $1 in
	*.md) sed -n 's/^    //p' "$1" ;;
	*.1) sed -n '/^.SH EXAMPLES/,/^.SH SEE/{s/\\-/-/g;p}' "$1" ;;
	*) awk 'match($0, /[^ ]/) { if (in_block && RSTART > depth) print substr($0, RSTART); else { in_block = /::$/ && !/^ *\.\. /; depth = RSTART + 3 * /^ *[0-9]\. / } }' "$1" ;;
	esac | grep -E '^(sudo |hart[a-z-]+( |$)|iio_|mbpoll |cd |cat |echo )' | grep -vE "$elsewhere" || true
}

sudo() {
	"$@"
}

# A reader stops these two by hand.
mbpoll() {
	command mbpoll -1 "$@"
}

wireshark() {
	test "$(head -c 100 | wc -c)" = 100
}

# What runs in the background has started once it has printed its path, or that it is ready.
run_page() {
	local line
	local started=''

	cd "$work"
	commands_in "$1" >"$work/page"
	while read -r line; do
		echo "$1: $line"
		case $line in
		*' &')
			line=${line#sudo }
			forget "$work/service"
			eval "exec ${line% &}" >"$work/service" 2>&1 </dev/null &
			started="$started $!"
			eventually grep -q '^/dev/hart\|ready' "$work/service"
			;;
		*) eval "$line" </dev/null ;;
		esac
		echo >>"$work/ran"
	done <"$work/page"
	for pid in $started; do
		kill "$pid"
		wait "$pid"
	done
}

the_readme() {
	run_page "$top/README.md"
	test "$(wc -l <"$work/ran")" -ge 4
}

the_manual() {
	command -v iio_readdev >/dev/null || skip "this guest has no iio_readdev"
	: >"$work/ran"
	for page in "$top"/Documentation/*.rst; do
		case ${page##*/} in
		ad74416h.rst | mqtt.rst | rs485.rst) ;;
		*) run_page "$page" ;;
		esac
	done
	test "$(wc -l <"$work/ran")" -ge 17
}

the_page_of_the_chip() {
	run_page "$top/Documentation/ad74416h.rst"
	test "$(wc -l <"$work/ran")" -ge 8
	test "$(plant get chip0 broken-rules)" = 0
}

the_man_pages() {
	: >"$work/ran"
	cp "$top/selftests/vm/plants/habits.plant" "$work/my.plant"
	for page in "$top"/tools/*/*.1; do
		run_page "$page"
	done
	test "$(wc -l <"$work/ran")" -ge 8
}

if [ "${2-}" = chip ]; then
	run_tests the_page_of_the_chip
else
	channel_of TT-101 >/dev/null
	run_tests the_readme the_manual the_man_pages
fi
