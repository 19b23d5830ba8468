#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# DKMS with the package that the rig has built for --system. That guest tries it on 6.12.

work=$(mktemp -d /tmp/hart-packages.XXXXXX)
trap 'rm -rf "$work"' EXIT
KTAP_HELPERS=$(selftests/vm/fetch source)/tools/testing/selftests/kselftest/ktap_helpers.sh
# shellcheck source=selftests/guest/shell-lib.sh
. selftests/guest/shell-lib.sh
unset MAKEFLAGS MAKELEVEL

# Only built here. Nothing is installed or loaded on this machine.
dkms_builds_for_the_oldest_and_the_newest_kernel() {
	local kernel dir version

	dpkg -x build/deb/hart-dkms_*.deb "$work/dkms"
	version=$(dpkg -f build/deb/hart-dkms_*.deb Version)
	for kernel in 6.1 latest; do
		dir=$(selftests/vm/fetch $kernel)
		mkdir "$work/tree-$kernel"
		PATH=$PATH:/usr/sbin dkms build "linux-hart/$version" -k "$(cat "$dir/release")" \
			--kernelsourcedir "$dir/build" --sourcetree "$work/dkms/usr/src" \
			--dkmstree "$work/tree-$kernel" --directive "mok_signing_key=$work/key" \
			--directive "mok_certificate=$work/certificate"
		same 9 "$(find "$work/tree-$kernel" -name '*.ko*' | wc -l)"
	done
}

run_tests dkms_builds_for_the_oldest_and_the_newest_kernel
