#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# On arm64 with the default plant, whose modem is on the PL011. That UART has an RS-485 mode.

# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

reads() {
	same "$2" "$(hartctl read "$1" --json | jq .pv.value)"
}

keyed_by_the_uart() {
	hart-line detach 0
	channel=$(hart-line attach 0 --keying rs485)
	eventually reads "$channel" 100
	fails 1 'the port is in RS-485 mode' hartctl config set TT-200 keying=timed
}

run_tests keyed_by_the_uart
