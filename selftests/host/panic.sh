#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Outputs across a guest's panic, its next boot and its shutdown. The plant outlives the guests.
# Usage: panic.sh KERNEL

work=$(mktemp -d /tmp/hart-panic.XXXXXX)
KTAP_HELPERS=$(selftests/vm/fetch source)/tools/testing/selftests/kselftest/ktap_helpers.sh
# shellcheck source=selftests/guest/shell-lib.sh
. selftests/guest/shell-lib.sh
kernel=$1
export PATH="$PWD/build/guest:$PATH" HART_PLANT_SOCKET="$work/control"

build/bin/hartsim --dir "$work" selftests/vm/plants/faults.plant &
trap 'kill $!; rm -rf "$work"' EXIT
eventually test -S "$work/control"

boot() {
	HART_VM_BARE=yes selftests/vm/run --kernel "$kernel" --plant none \
		--qemu "-chardev socket,id=rack,path=$work/rack0.sock -device ivshmem-doorbell,chardev=rack" \
		--spi "$work/spi0.sock" \
		-- sh -ec "$1"
}

# histories HELD OF4IH OE8H. Channel 0 of each card holds, and channel 2 has values of its own.
histories() {
	eventually plant_is 0.0 'history[2]' "$2"
	eventually plant_is 0.3 'history[2]' "$3"
	plant_is 0.0 'history[0]' "$1"
	plant_is 0.3 'history[0]' "$1"
}

a_panic_drives_the_fault_state() {
	# shellcheck disable=SC2016 # for the guest's shell
	fails 125 'sysrq triggered crash' boot '
		hartctl config set hart2 idle-mode=value idle-value=5mA
		for channel in hart2 hart18; do
			hartctl config set --shared $channel fault-mode=value fault-value=6mA
			hartctl set-output $channel 16mA
		done
		hartctl set-output hart0 12mA
		hartctl set-output hart16 12mA
		hartctl set-output hart28 12mA
		hartctl info hart26 --timeout 40
		echo c >/proc/sysrq-trigger'
	histories '0 12000' '0 16000 6000' '0 16000 6000'
	plant_is chip0 'history[2]' '0 12000'
	plant get chip0 resets >"$work/resets"
}

# An OE8H has no idle state but its fault state. The chip has neither, and holds.
the_next_boot_adopts_and_its_shutdown_idles() {
	boot 'hartctl info hart0 --timeout 40; grep -x 12000 /sys/class/hart/hart28/iio/out_current2_raw'
	plant_is chip0 'history[2]' '0 12000'
	plant_is chip0 resets "$(cat "$work/resets")"
	plant_is chip0 broken-rules 0
	histories '0 12000' '0 16000 6000 16000 5000' '0 16000 6000 16000 6000'
}

run_tests a_panic_drives_the_fault_state the_next_boot_adopts_and_its_shutdown_idles
