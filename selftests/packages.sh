#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# "make deb", and what it builds, installed in a guest that does not see the checkout.

work=$(mktemp -d /tmp/hart-packages.XXXXXX)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
KTAP_HELPERS=$(selftests/vm/fetch source)/tools/testing/selftests/kselftest/ktap_helpers.sh
# shellcheck source=selftests/guest/shell-lib.sh
. selftests/guest/shell-lib.sh
unset MAKEFLAGS MAKELEVEL

make_deb() {
	make -s deb >"$work/log" 2>&1 || same '' "$(tail "$work/log")"
	cp build/deb/{hart-dkms,hart-tools,hartgw,libhart0,libhart-dev}_*.deb "$work"
}

# Only built here. Nothing is installed or loaded on this machine.
dkms_builds_for_both_kernels() {
	local kernel dir version

	dpkg -x "$work"/hart-dkms_*.deb "$work/dkms"
	version=$(dpkg -f "$work"/hart-dkms_*.deb Version)
	for kernel in 6.1 6.12; do
		dir=$(selftests/vm/fetch $kernel)
		mkdir "$work/tree-$kernel"
		PATH=$PATH:/usr/sbin dkms build "linux-hart/$version" -k "$(cat "$dir/release")" \
			--kernelsourcedir "$dir/build" --sourcetree "$work/dkms/usr/src" \
			--dkmstree "$work/tree-$kernel" --directive "mok_signing_key=$work/key" \
			--directive "mok_certificate=$work/certificate"
		same 6 "$(find "$work/tree-$kernel" -name '*.ko' | wc -l)"
	done
}

installed_they_read_a_device() {
	cat >"$work/guest.sh" <<-END
		set -ex
		hart-modules unload
		mount -t tmpfs hidden '$PWD'
		for dir in /usr /etc /var; do
			mkdir -p /run/upper\$dir /run/work\$dir
			mount -t overlay -o lowerdir=\$dir,upperdir=/run/upper\$dir,workdir=/run/work\$dir new \$dir
		done
		dpkg -i --no-triggers $work/hart-tools_*.deb $work/hartgw_*.deb $work/libhart*.deb
		rm /run/hart/modules/* /run/hart/bin/hart[acgms]*
		find $work/tree-6.12 -name '*.ko' -exec cp -t /run/hart/modules {} +
		hart-modules load

		udevadm test /sys/class/hart/hart4
		udevadm test /sys/class/hart/hart4/iio/
		test "\$(stat -c %G:%a /dev/hart4)" = hart:660
		test "\$(readlink -f /dev/hart/by-path/*-slot1-channel0)" = /dev/hart4
		member="setpriv --reuid 65534 --regid hart --clear-groups"
		\$member hartctl info hart4 >/dev/null
		\$member hartctl read PT-110 | grep '^pv  *4 bar'
		cc -o /tmp/read /usr/share/doc/libhart-dev/examples/read-value.c \$(pkg-config --cflags --libs libhart)
		\$member /tmp/read PT-110 | grep '^4 bar'
		systemd-analyze verify /lib/systemd/system/hartgw.service hart-config@hart4.service
		# udev has been run for one channel only, and the user sees no other.
		\$member timeout 15 hartgw -c /etc/hart/hartgw.cfg 2>&1 | grep 'ready, with 1 channels'
	END
	local run=$PWD/selftests/vm/run
	cd /
	"$run" -- /bin/sh "$work/guest.sh" >"$work/log" 2>&1 || same '' "$(tail -n 20 "$work/log")"
}

run_tests make_deb dkms_builds_for_both_kernels installed_they_read_a_device
