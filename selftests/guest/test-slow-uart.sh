#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# On Arm, with slow-uart.plant.

# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

a_uart_that_cannot_do_the_speed_is_refused() {
	logged 'the UART cannot do a speed of 1200 bit/s'
	same '[]' "$(hartctl list --json)"
}

run_tests a_uart_that_cannot_do_the_speed_is_refused
