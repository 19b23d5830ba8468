#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Run tests that wait on different loops at once, and print their results in order.
# Usage: side-by-side.sh COMMAND...

number=0
for command; do
	number=$((number + 1))
	($command || touch /tmp/side-failed) >/tmp/side-$number 2>&1 &
done
wait
for number in $(seq $#); do
	cat "/tmp/side-$number"
done
test ! -e /tmp/side-failed
