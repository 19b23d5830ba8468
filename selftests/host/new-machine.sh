#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What the rig meets on a new machine: an archive in mid-update, no network, another distribution,
# and a kernel that dies as it boots.

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
KTAP_HELPERS=$(selftests/vm/fetch source)/tools/testing/selftests/kselftest/ktap_helpers.sh
# shellcheck source=selftests/guest/shell-lib.sh
. selftests/guest/shell-lib.sh
unset MAKEFLAGS MAKELEVEL

# package NAME VERSION [ARCH [DEPENDS]]
package() {
	printf 'Package: %s\nVersion: %s\nArchitecture: %s\nDepends: %s\n\n' "$1" "$2" "${3:-amd64}" "${4-}"
}

# headers UPSTREAM FLAVOUR [ARCH]: with their common part and build tools.
headers() {
	package "linux-headers-$1+deb12-$2" "$1-1" "${3:-amd64}" \
		"linux-headers-$1+deb12-common (= $1-1), linux-kbuild-$1+deb12, gcc-12"
	package "linux-headers-$1+deb12-common" "$1-1" all
	package "linux-kbuild-$1+deb12" "$1-1"
}

# kernel UPSTREAM FLAVOUR [ARCH]
kernel() {
	headers "$@"
	package "linux-image-$1+deb12-$2" "$1-1" "${3:-amd64}"
}

chosen() {
	selftests/vm/choose-kernel "$@" <"$work/Packages" | cut -d ' ' -f 1
}

# The signed image lags behind, and the metapackages still name what has been dropped.
an_archive_in_mid_update() {
	{
		package linux-headers-6.12-amd64 6.12.121-1 amd64 linux-headers-6.12.121+deb12-amd64
		package linux-image-6.12-amd64 6.12.121-1 amd64 linux-image-6.12.121+deb12-amd64
		package linux-image-6.12.121+deb12-amd64 6.12.121-1
		headers 6.12.122 amd64
		package linux-image-6.12.122+deb12-amd64-unsigned 6.12.122-1
	} >"$work/Packages"
	same "6.12.122+deb12-amd64 linux-kbuild-6.12.122+deb12=6.12.122-1 \
linux-headers-6.12.122+deb12-amd64=6.12.122-1 linux-headers-6.12.122+deb12-common=6.12.122-1 \
linux-image-6.12.122+deb12-amd64-unsigned=6.12.122-1" \
		"$(selftests/vm/choose-kernel 6.12 amd64 amd64 <"$work/Packages")"
}

the_newest_kernel_that_is_whole() {
	local missing

	for missing in linux-image-6.12.122+deb12-amd64 linux-headers-6.12.122+deb12-common \
		linux-kbuild-6.12.122+deb12; do
		{ kernel 6.12.99 amd64 && kernel 6.12.101 amd64 && kernel 6.12.122 amd64; } |
			awk -v RS= -v ORS='\n\n' -v name=$missing '$2 != name' >"$work/Packages"
		same 6.12.101+deb12-amd64 "$(chosen 6.12 amd64 amd64)"
	done
}

series_flavours_and_architectures_stay_apart() {
	{
		kernel 6.1.9 amd64
		kernel 6.12.5 amd64
		kernel 6.12.6 rt-amd64
		kernel 6.12.7 cloud-amd64
		kernel 6.12.8 armmp armhf
		headers 7.3.8 amd64
		for part in binary-unsigned modules base; do
			package "linux-$part-7.3.8+deb12-amd64" 7.3.8-1
		done
		headers 7.4.1 amd64
		package linux-image-7.4.1+deb12-amd64 7.4.1-1
		package linux-base-7.4.1+deb12-amd64 7.4.1-1
	} >"$work/Packages"
	same 6.1.9+deb12-amd64 "$(chosen 6.1 amd64 amd64)"
	same 6.12.5+deb12-amd64 "$(chosen 6.12 amd64 amd64)"
	same 6.12.6+deb12-rt-amd64 "$(chosen 6.12 rt-amd64 amd64)"
	same 6.12.8+deb12-armmp "$(chosen 6.12 armmp armhf)"
	same 7.3.8+deb12-amd64 "$(chosen any amd64 amd64)"
	fails 1 'no complete Linux 6.12 for arm64' selftests/vm/choose-kernel 6.12 arm64 arm64 <"$work/Packages"
}

an_archive_out_of_reach() {
	mkdir "$work/no-sources"
	printf 'Dir::Etc::%s "%s";\n' sourcelist /dev/null sourceparts "$work/no-sources" >"$work/apt.conf"
	fails 1 'apt has no list' env APT_CONFIG="$work/apt.conf" HART_CACHE="$work/cache" selftests/vm/fetch 6.12
	grep -F 'Check that "apt-get update" works' "$work/stderr"
	grep -F "The whole log is $work/cache/logs/" "$work/stderr"
	test ! -e "$work/cache/6.12/.done"
}

another_distribution() {
	local target

	echo ID=fedora >"$work/os-release"
	for target in demo test; do
		fails 2 'Install podman' env HART_OS_RELEASE="$work/os-release" make -s $target
		grep -F libmodbus "$work/stderr"
	done
}

# qemu_that_fails TIMES [CMDLINE]: for so many boots, its kernel gets this command line. By default
# it finds no init, and panics.
qemu_that_fails() {
	local cmdline=${2:-panic=-1 rdinit=/none}

	mkdir -p "$work/bin"
	: >"$work/boots"
	cat >"$work/bin/qemu-system-x86_64" <<-END
		#!/bin/sh
		echo >>"$work/boots"
		[ "\$(wc -l <"$work/boots")" -gt $1 ] || set -- "\$@" -append 'console=ttyS0 $cmdline'
		exec $(command -v qemu-system-x86_64) "\$@"
	END
	chmod +x "$work/bin/qemu-system-x86_64"
}

run_guest() {
	PATH=$work/bin:$PATH HART_VM_BARE=yes selftests/vm/run -- "$@"
}

# On a busy host, any boot may be given up for its clock. Those do not count.
boots_are() {
	same "$1" $(($(wc -l <"$work/boots") - $(grep -c 'mistimed its clock' "$work/stderr")))
}

a_kernel_that_dies_before_its_init_is_booted_once_more() {
	qemu_that_fails 1
	fails 0 'booting it once more' run_guest plant get 0.0 model
	file_is "$work/stdout" 1769sc-of4ih

	qemu_that_fails 2
	fails 125 'kernel has reported a fault' run_guest true
	boots_are 2
}

# The kernel logs its command line, so words there can stand in for its message about the TSC.
a_boot_with_a_wrong_clock_runs_no_command() {
	local mistimed='no_timer_check message="tsc: Using PIT calibration value"'

	qemu_that_fails 1 "$mistimed"
	fails 0 'mistimed its clock' run_guest echo ran
	file_is "$work/stdout" ran
	boots_are 1

	qemu_that_fails 5 "$mistimed"
	fails 125 'clock was wrong in 5 boots' run_guest echo ran
	file_is "$work/stdout" ''
}

a_later_fault_is_not_tried_again() {
	qemu_that_fails 0
	fails 125 'kernel has reported a fault' run_guest sh -c 'echo c >/proc/sysrq-trigger'
	boots_are 1
	fails 125 'QEMU did not start' selftests/vm/run --qemu '-device no-such-device' -- true
}

run_tests an_archive_in_mid_update the_newest_kernel_that_is_whole \
	series_flavours_and_architectures_stay_apart an_archive_out_of_reach another_distribution \
	a_kernel_that_dies_before_its_init_is_booted_once_more a_later_fault_is_not_tried_again \
	a_boot_with_a_wrong_clock_runs_no_command
